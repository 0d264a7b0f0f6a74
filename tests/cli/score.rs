//! `score`, on records whose figures can be counted by eye. At 100 Hz the window is 15 samples.

use crate::support::{SPIKES, Sandbox};

const BEATS: &str = "record,beats,matched,missed,extra,sensitivity,predictivity,f1,offset_ms,bias_ms\n";

/// Beats found early, late at the window's edge, just beyond it, and twice.
pub(crate) fn beats() -> Sandbox {
    let sandbox = Sandbox::with_program(SPIKES, "--rate 100");
    let labels = [(100, "N"), (150, "~"), (200, "V"), (300, "N"), (400, "N")];
    sandbox.labelled("db/a", 500, &[(97, 5), (215, 5), (316, 2), (395, 2), (403, 5)], &labels);
    sandbox.labelled("db/b", 500, &[(100, 5)], &[(100, "N")]);
    sandbox
}

/// The first row of figures.
pub(crate) fn figures(sandbox: &Sandbox, arguments: &str) -> String {
    let outcome = sandbox.run(&format!("qrevm score p.qbc {arguments} --rate 100 --format csv"));
    outcome.succeeds().stdout.lines().nth(1).unwrap().to_owned()
}

#[test]
fn a_table_has_each_record_and_the_gross_total() {
    beats().run("qrevm score p.qbc db --rate 100").prints(
        "record  beats  matched  missed  extra    Se %    +P %    F1 %  offset ms  bias ms\n\
         a           4        3       1      2   75.00   60.00   66.67       30.0     50.0\n\
         b           1        1       0      0  100.00  100.00  100.00        0.0      0.0\n\
         gross       5        4       1      2   80.00   66.67   72.73       30.0     37.5\n",
    );
}

#[test]
fn the_window_the_learning_period_and_the_span_choose_what_counts() {
    let sandbox = beats();
    assert!(figures(&sandbox, "db/a.csv --window 160ms").starts_with("a,4,4,0,1,"));
    // The first beat is found before the period ends, and counts because it lies after.
    assert!(figures(&sandbox, "db/a.csv --learning 1s").starts_with("a,4,3,1,2,"));
    assert!(figures(&sandbox, "db/a.csv --learning 3.5s").starts_with("a,1,1,0,1,"));
    assert!(figures(&sandbox, "db/a.csv --from 150 --to 250").starts_with("a,1,1,0,0,"));
    sandbox
        .run("qrevm score p.qbc db/a.csv --rate 100 --learning 5min")
        .fails(1, "nothing is left to score of its 5.0 s");
    sandbox.run("qrevm score p.qbc db/a.csv --learning 300").fails(2, "expected a time with its unit");
}

#[test]
fn a_detection_matches_one_beat_and_fibrillation_has_no_errors() {
    let sandbox = beats();
    sandbox.labelled(
        "c",
        500,
        &[(106, 5), (250, 5), (480, 5)],
        &[(100, "N"), (110, "N"), (200, "["), (300, "]"), (450, "[")],
    );
    assert_eq!(figures(&sandbox, "c.csv"), "c,2,1,1,0,50,100,66.66666666666667,40,-40");
}

#[test]
fn beats_after_a_short_signal_are_missed_with_a_warning() {
    let sandbox = beats();
    sandbox.labelled("c", 50, &[], &[(100, "N")]);
    sandbox
        .run("qrevm score p.qbc c.csv --rate 100 --format csv")
        .prints(&format!("{BEATS}c,1,0,1,0,0,,0,,\ngross,1,0,1,0,0,,0,,\n"))
        .says("the signal ends at sample 50, before 1 reference beat");
}

#[test]
fn a_sweep_gives_what_each_setting_gives_alone() {
    let sandbox = beats();
    let swept = sandbox.run("qrevm score p.qbc db --rate 100 --sweep level=1.9:2.1:0.1 --format csv");
    let mut expected = format!("param.level,{BEATS}");
    for level in ["1.9", "2.0", "2.1"] {
        let alone = sandbox.run(&format!("qrevm score p.qbc db --rate 100 --param level={level} --format csv"));
        expected.extend(alone.stdout.lines().skip(1).map(|row| format!("{level},{row}\n")));
    }
    swept.prints(&expected);
    let table = sandbox.run("qrevm score p.qbc db --rate 100 --sweep level=1,3,6").stdout;
    assert_eq!(table.lines().map(|row| row.ends_with("best")).collect::<Vec<_>>(), [false, false, true, false]);
}

#[test]
fn a_wrong_sweep_is_refused_once() {
    let sandbox = beats();
    for (sweep, message) in [
        ("level=1..2", "expected NAME=FROM:TO:STEP"),
        ("level=2:1:1", "TO at least FROM"),
        ("level=1s:2s:1ms", "the same unit"),
        ("level=0:1:1e-12", "at most 1000 values"),
        ("level=9:11:1", "11 is outside its range"),
        ("levle=1,2", "did you mean `level`?"),
        ("level=1,2 --param level=1", "both --param and --sweep"),
    ] {
        let outcome = sandbox.run(&format!("qrevm score p.qbc db --rate 100 --sweep {sweep}"));
        assert_eq!(outcome.fails(2, message).stderr.matches(message).count(), 1);
    }
}

#[test]
fn json_holds_the_figures_and_the_records_that_failed() {
    let sandbox = beats();
    sandbox.write("db/unlabelled.csv", "1\n2\n");
    sandbox
        .run("qrevm score p.qbc db --rate 100 --sweep level=1,6 -o s.json")
        .fails(1, "cannot read db/unlabelled.atr");
    let json: serde_json::Value = serde_json::from_slice(&sandbox.read("s.json")).unwrap();
    assert_eq!((&json["param"], &json["failed"]), (&"level".into(), &["unlabelled"].into()));
    assert_eq!(json["sweep"][0]["records"][0]["extra"], 2);
    assert_eq!(json["sweep"][1]["value"], 6.0);
    assert!(json["sweep"][1]["gross"]["predictivity"].is_null());
    sandbox.run("qrevm score p.qbc db -o db/a.atr").fails(2, "would be overwritten");
}

#[test]
fn source_is_built_at_each_rate_and_labels_keep_their_own() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.qre", "main: float -> {at: int} = iter { [x if not x > 1.0]*; [x if x > 1.0]; emit {at: now - 1s} }");
    // The second record has two samples in each frame, and its labels count frames.
    for (name, format, spike) in [("a", "80", 200), ("b", "80x2", 400)] {
        sandbox.labelled(name, 0, &[], &[(100, "N")]);
        sandbox.write(&format!("{name}.hea"), format!("{name} 1 100\n{name}.dat {format} 1\n"));
        sandbox
            .write(&format!("{name}.dat"), (0..600).map(|i| if i == spike { 133 } else { 128 }).collect::<Vec<u8>>());
    }
    let row = "1,1,0,0,100,100,100,0,0";
    sandbox
        .run("qrec score p.qre . --format csv")
        .prints(&format!("{BEATS}a,{row}\nb,{row}\ngross,2,2,0,0,100,100,100,0,0\n"));
}

#[test]
fn the_window_is_rounded_to_whole_samples() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    sandbox.labelled("r", 900, &[(138, 5), (439, 5)], &[(100, "N"), (400, "N")]);
    let scores = sandbox.run("qrevm score p.qbc r.csv --rate 250 --format csv");
    assert!(scores.succeeds().stdout.contains("\nr,2,1,1,1,"), "{}", scores.stdout);
}

#[test]
fn in_a_fast_rhythm_a_beat_is_not_paired_with_a_detection_that_has_a_better_one() {
    let sandbox = beats();
    // 111 is nearer to the second beat, but 124 is nearer still.
    sandbox.labelled("c", 200, &[(111, 5), (124, 5)], &[(100, "N"), (120, "N")]);
    assert!(figures(&sandbox, "c.csv").starts_with("c,2,2,0,0,"));
    sandbox.labelled("c", 200, &[(111, 5), (150, 5)], &[(100, "N"), (120, "N")]);
    assert!(figures(&sandbox, "c.csv").starts_with("c,2,1,1,1,"));
}

#[test]
fn beats_that_are_labelled_within_fibrillation_do_not_count() {
    let sandbox = beats();
    let labels = [(100, "N"), (150, "["), (200, "V"), (250, "V"), (300, "]"), (400, "N")];
    sandbox.labelled("c", 500, &[(100, 5), (200, 5), (400, 5)], &labels);
    assert!(figures(&sandbox, "c.csv").starts_with("c,2,2,0,0,"));
}

#[test]
fn a_detection_at_the_very_start_may_be_of_an_earlier_beat() {
    let sandbox = beats();
    for (first, row) in [(15, "c,1,1,0,0,"), (16, "c,1,1,0,1,")] {
        sandbox.labelled("c", 200, &[(first, 5), (100, 5)], &[(100, "N")]);
        assert!(figures(&sandbox, "c.csv").starts_with(row), "{first}");
    }
}

#[test]
fn labels_that_do_not_cover_the_record_draw_a_warning() {
    let sandbox = beats();
    sandbox.labelled("c", 9000, &[(100, 5), (4995, 5), (5105, 5), (8000, 5)], &[(5000, "N"), (5100, "N")]);
    sandbox.run("qrevm score p.qbc c.csv --rate 100").succeeds().says("labelled only from 50 s to 51 s");
    assert!(figures(&sandbox, "c.csv").starts_with("c,2,2,0,2,"));
    assert!(figures(&sandbox, "c.csv --labelled-part").starts_with("c,2,2,0,0,"));
    sandbox.labelled("c", 200, &[(100, 5)], &[(0, "+(N")]);
    sandbox.run("qrevm score p.qbc c.csv --rate 100").succeeds().says("its labels hold no beats");
}

#[test]
fn labels_are_found_under_the_whole_name_of_a_file_and_read_without_their_end() {
    let sandbox = beats();
    let labels = sandbox.read("db/b.atr");
    sandbox.write("db/b.csv.qrs", &labels[..labels.len() - 2]);
    assert!(figures(&sandbox, "db/b.csv --annotator qrs").starts_with("b,1,1,0,0,"));
    sandbox.run("qrevm score p.qbc db/b.csv --rate 100 --annotator qrs").succeeds().says("with no end mark");
}

#[test]
fn the_average_weighs_each_record_the_same() {
    let scores = beats().run("qrevm score p.qbc db --rate 100 --average --format csv");
    let rows: Vec<_> = scores.succeeds().stdout.lines().skip(3).collect();
    assert!(rows[0].starts_with("average,,,,,87.5,80,83.33") && rows[1].starts_with("gross,5,"), "{rows:?}");
}

#[test]
fn labels_may_be_the_annotations_of_an_edf_file() {
    let fields = |width: usize, texts: &[&str]| String::from_iter(texts.iter().map(|text| format!("{text:width$}")));
    let header = [
        fields(184, &["0"]),
        fields(8, &["768"]) + &fields(44, &["EDF+C"]) + &fields(8, &["1", "5"]) + &fields(4, &["2"]),
        fields(16, &["ECG", "EDF Annotations"]) + &fields(88, &["", ""]),
        fields(8, &["0", "0", "9", "9"]).repeat(2) + &fields(80, &["", ""]),
        fields(8, &["500", "30"]) + &fields(32, &["", ""]),
    ];
    let samples = String::from_iter((0..500).map(|at| if [100, 200, 450].contains(&at) { "\x05\0" } else { "\0\0" }));
    let lists = "+0\x14\x14\0+1\x14N\x14\0+2\x14PVC\x14\0+2.5\x14Lights off\x14\0+3\x14QRS\x14";
    let sandbox = beats();
    sandbox.write("e.edf", format!("{}{samples}{lists:\0<60}", header.concat()));
    assert!(figures(&sandbox, "e.edf").starts_with("e,3,2,1,1,"));
}
