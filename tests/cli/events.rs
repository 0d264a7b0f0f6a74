//! Inputs that are events: words, rows that lack a field, annotation files, and channels of different rates.

use crate::support::Sandbox;

/// A sandbox whose `p.qre` outputs each item of a type.
pub(crate) fn echoing(enums: &str, item: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", format!("{enums}\nmain: {item} -> {item} = iter {{ x <- any; emit x }}"));
    sandbox
}

/// The last field of each row.
fn values(rows: &str) -> String {
    Vec::from_iter(rows.lines().skip(1).filter_map(|row| row.rsplit(',').next())).join(" ")
}

const KIND: &str = "enum Kind { Fail, Ok }";

#[test]
fn a_word_names_a_variant_in_any_spelling() {
    let sandbox = echoing("enum Kind { LoginFailed, A, V11, AB, A_b\n else Other }", "{ kind: Kind }");
    let words = "kind\nLOGIN_FAILED\nlogin-failed\nLogin failed\nerror 404\nA-\nv1.1\nv-11\nab\nA_B\nother\n";
    let outcome = sandbox.pipe("qrec run p.qre -", words);
    let expected = "LoginFailed LoginFailed LoginFailed Other Other Other V11 AB A_b Other";
    assert_eq!(values(&outcome.succeeds().stdout), expected);
    sandbox
        .pipe("qrec run p.qre -", "kind\na-b\n")
        .fails(1, "line 2, column 1 (`kind`): `a-b` could be any of `AB`, `A_b`");
    sandbox.run("qrec build p.qre").succeeds();
    assert!(sandbox.run("qrevm info p.qbc").stdout.contains("input   kind: LoginFailed|A|V11|AB|A_b|else Other\n"));
    echoing(KIND, "{ kind: Kind }").pipe("qrec run p.qre -", "kind\nok\nview\n").fails(1, "else Other");
}

#[test]
fn other_words_are_not_taken_for_a_title() {
    let sandbox = echoing("enum Kind { Ok, else Other }", "Kind");
    let words = "event\npage view\nclick here\nok\n";
    assert_eq!(values(&sandbox.pipe("qrec run p.qre -", words).says("--header no").stdout), "Other Other Ok");
    assert_eq!(values(&sandbox.pipe("qrec run p.qre - --header no", words).stdout), "Other Other Other Ok");
}

#[test]
fn a_param_is_not_the_else_variant_by_a_slip() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.qre",
        "enum Mode { VeryFast, else Slow }\nparam mode: Mode = Slow\nmain: int -> Mode = any* [_ => mode]",
    );
    sandbox.pipe("qrec run p.qre - --param mode=very-fast", "1\n").prints("sample,value\n0,VeryFast\n");
    sandbox.pipe("qrec run p.qre - --param mode=fats", "1\n").fails(2, "`fats` is not one of");
}

#[test]
fn an_event_is_not_repeated_unless_that_is_asked_for() {
    let sandbox = echoing(KIND, "{ kind: Kind }");
    sandbox.write("a.jsonl", "{\"up\":1}\n{\"kind\":\"fail\"}\n{\"up\":2}\n{\"kind\":null}\n{\"kind\":\"ok\"}\n");
    let outcome = sandbox.run("qrec run p.qre a.jsonl");
    outcome.prints("sample,kind\n1,Fail\n4,Ok\n").says("skipped 3 rows with a missing field: line 1").says("--missing");
    assert_eq!(values(&sandbox.run("qrec run p.qre a.jsonl --missing hold").stdout), "Fail Fail Fail Fail Ok");
    sandbox.run("qrec run p.qre a.jsonl --missing error").fails(1, "line 1");
    sandbox.write("late.jsonl", "{\"kind\":\"ok\"}\n".repeat(9000) + "{\"up\":1}\n{\"kind\":\"fail\"}\n");
    assert!(sandbox.run("qrec run p.qre late.jsonl").succeeds().stdout.ends_with("8999,Ok\n9001,Fail\n"));
}

#[test]
fn skipped_rows_are_counted_by_sample_now_and_at() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", "main: float -> { at: int } = split { any*; any; let at = now; any; yield { at: at } }");
    for engine in ["interp", "native"] {
        let line = format!("qrec run p.qre - --missing skip --rate 2 --engine {engine}");
        sandbox
            .pipe(&line, "x\nNA\n1\nNA\nNA\n2\n3\n")
            .prints("sample,time,at\n4,2.0,1\n5,2.5,4\n")
            .says("skipped 3 rows");
    }
    sandbox.pipe("qrec run p.qre - --missing skip --trace 4..5", "x\nNA\n1\nNA\nNA\n2.5\n3\n").says("2.5");
}

#[test]
fn skipping_goes_on_across_keys_and_saved_states() {
    let sandbox = echoing(KIND, "{ kind: Kind, x: float }");
    let rows = ["a,,9\n", "a,ok,1\n", ",,0\n", "b,fail,2\n", "a,,7\n", "b\n", "a,fail,\n", "b,ok,3\n"];
    for (flags, expected) in [
        ("--key user", "a,1,Ok,1.0\nb,0,Fail,2.0\na,3,Fail,1.0\nb,2,Ok,3.0\n"),
        ("", "1,Ok,1.0\n3,Fail,2.0\n6,Fail,2.0\n7,Ok,3.0\n"),
    ] {
        for cut in 1..rows.len() {
            let part = |rows: &[&str], state: &str| {
                let outcome = sandbox
                    .pipe(&format!("qrec run p.qre - {flags} {state} s"), format!("user,kind,x\n{}", rows.concat()));
                outcome.succeeds().stdout.split_once('\n').unwrap().1.to_owned()
            };
            assert_eq!(part(&rows[..cut], "--save-state") + &part(&rows[cut..], "--load-state"), expected, "{cut}");
        }
    }
}

/// Writes `r.atr` from each annotation's code, its distance from the one before, and its text.
fn annotate(sandbox: &Sandbox, annotations: &[(u16, u16, &str)]) {
    let bytes = annotations.iter().flat_map(|&(code, step, text)| {
        let words = [code << 10 | step, 63 << 10 | text.len() as u16].map(u16::to_le_bytes).concat();
        [&words, text.as_bytes(), &[0][..text.len() % 2]].concat()
    });
    sandbox.write("r.atr", bytes.chain([0, 0]).collect::<Vec<_>>());
}

/// `N`, a change of rhythm, `A`, `a` and `/`.
const LABELS: [(u16, u16, &str); 5] = [(1, 50, ""), (28, 25, "(AFIB"), (8, 25, ""), (4, 150, ""), (12, 250, "")];

#[test]
fn annotations_are_items_with_their_own_times() {
    let enums = "enum Kind { N, A, Paced, else Other }\nenum Rhythm { Afib, else Rest }";
    let sandbox = echoing(enums, "{ at: int, kind: Kind, is_beat: bool, rhythm: Rhythm }");
    annotate(&sandbox, &LABELS);
    let rows =
        ["50,N,true,Rest", "75,Other,false,Afib", "100,A,true,Afib", "250,Other,true,Afib", "500,Paced,true,Afib"];
    let untimed = String::from_iter((0..).zip(rows).map(|(sample, row)| format!("{sample},{row}\n")));
    sandbox.run("qrec run p.qre r.atr").prints(&format!("sample,at,kind,is_beat,rhythm\n{untimed}"));
    for header in ["r 0 250 0\n", "r 1 250 1000\nabsent.dat 16\n"] {
        sandbox.write("r.hea", header);
        let expected = format!("sample,time,at,kind,is_beat,rhythm\n2,0.4,{}\n3,1.0,{}\n", rows[2], rows[3]);
        sandbox.run("qrec run p.qre r.atr --from 0.4s --to 2s").prints(&expected);
    }
    sandbox.run("qrec build p.qre --rate 360").succeeds();
    sandbox.run("qrec run p.qre r.atr --rate 360").fails(1, "250 Hz");
    sandbox.run("qrec run p.qre r.atr --annotate r.atr").fails(2, "would be overwritten");
}

#[test]
fn annotations_give_intervals_and_ticks() {
    let sandbox = echoing("enum Kind { N }", "Kind");
    annotate(&sandbox, &LABELS);
    sandbox.write("r.hea", "r 0 250\n");
    sandbox.run("qrec run p.qre r.atr").fails(1, "at sample 75: the kind `RhythmChange` (`+`) is not one of `N`");
    sandbox.write("p.qre", "use std.rhythm.intervals\nuse std.stream.map\nmain = intervals >> map(|rr| rr < 700ms)");
    let outcome = sandbox.run("qrec run p.qre r.atr --annotate short.qrs");
    assert_eq!(values(&outcome.succeeds().says("1 annotation other than beats").stdout), "true true true false");
    sandbox.write("p.qre", "main: { when: time } -> int = any* [x => x.when]");
    assert_eq!(values(&sandbox.run("qrec run p.qre short.qrs").succeeds().stdout), "75 100 250");
    sandbox.run("qrec build p.qre").succeeds();
    let both = sandbox.run("qrevm run p.qbc short.qrs r.atr");
    assert!(both.succeeds().stdout.starts_with("record,sample,time,value\nshort,0,0.3,300000\n"), "{both:?}");
    assert!(both.stdout.ends_with("r,4,2.0,2000000\n"), "{both:?}");
}

#[test]
fn a_table_with_the_name_of_an_annotation_file_is_a_table() {
    let sandbox = echoing("", "int");
    sandbox.write("a.qrs", "at\n5\n");
    sandbox.run("qrec run p.qre a.qrs").prints("sample,value\n0,5\n");
}

#[test]
fn a_program_is_built_at_the_rate_of_its_fastest_channel() {
    let sandbox = Sandbox::new();
    sandbox.write("r.hea", "r 2 1 2\nr.dat 16 1 16 0 0 0 0 slow\nr.dat 16x4 1 16 0 0 0 0 fast\n");
    sandbox.write("r.dat", [7i16, 0, 1, 2, 3, 8, 4, 5, 6, 7].map(i16::to_le_bytes).concat());
    let source = "query sum: { slow: int, fast: int } -> int = split {
        require 500ms == 2, \"built at the wrong rate\"
        any*
        [x => 10 * x.slow + x.fast]
    }
    main = sum";
    sandbox.write("p.qre", source);
    let outcome = sandbox.run("qrec run p.qre r");
    assert_eq!(
        values(&outcome.succeeds().says("holding each sample of channel 0 `slow` at 1 Hz").stdout),
        "70 71 72 73 84 85 86 87"
    );
}
