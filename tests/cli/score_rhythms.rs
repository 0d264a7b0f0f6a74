//! `score` and `--annotate` on a program that names rhythms.

use serde_json::{Value, json};

use crate::score::{beats, figures};
use crate::support::{Sandbox, VERDICTS};

const EPISODES: &str = "record,episodes,found,sensitivity,median_delay_s,max_delay_s,alarms,false_alarms,predictivity,\
                        hours,false_per_hour,called,right,episode_predictivity,labelled_s,called_s,\
                        duration_sensitivity,duration_predictivity,duration_specificity,duration_f1\n";

/// Fibrillation from 10 s to 30 s and from 60 s to 62 s, and tachycardia from 100 s, in three minutes.
fn episodes() -> Sandbox {
    let sandbox = Sandbox::with_program(VERDICTS, "--rate 100");
    let verdicts = [(0, 1), (1200, 2), (1500, 3), (1600, 3), (3100, 1), (3500, 3), (3600, 1), (10_400, 2)];
    let labels = [
        (0, "+(N"),
        (1000, "["),
        (1000, "+(VF"),
        (2000, "+(N"),
        (3000, "]"),
        (6000, "["),
        (6200, "]"),
        (10_000, "+(VT"),
    ];
    sandbox.labelled("e", 18_000, &verdicts, &labels);
    sandbox
}

#[test]
fn a_rhythm_is_scored_by_episode() {
    let row = "2,1,50,5,5,2,1,50,0.05,20,2,1,50,22,17,68.18181818181819,88.23529411764706,98.73417721518987,76.92307692307692";
    episodes()
        .run("qrevm score p.qbc e.csv --rate 100 --format csv")
        .prints(&format!("{EPISODES}e,{row}\ngross,{row}\n"));
}

#[test]
fn flags_define_episodes_detections_and_alarms() {
    let sandbox = episodes();
    for (flags, row) in [
        ("--detect Vt,Vf --alarm Vf --min-episode 10s --margin 5s", "e,1,1,100,2,2,2,0,100,0.05,0"),
        ("--episodes VT", "e,1,1,100,4,4,2,1,50,0.05,20"),
        ("--episodes vt,vf --field fast --min-episode 3s", "e,2,2,100,3,4,3,1,66.66666666666667,0.05,20"),
        ("--learning 90s", "e,0,0,,,,0,0,,0.025,0"),
    ] {
        let all = figures(&sandbox, &format!("e.csv {flags}"));
        assert!(all.starts_with(&format!("{row},")), "{flags}: {all}");
    }
    assert!(figures(&sandbox, "e.csv --learning 20s").starts_with("e,2,1,50,0,0,1,1,"));
}

#[test]
fn a_wrong_name_is_explained() {
    let sandbox = episodes();
    let run = |flags| sandbox.run(&format!("qrevm score p.qbc e.csv --rate 100 {flags}"));
    run("--detect Vff").fails(2, "did you mean `Vf`?");
    run("--field slow").fails(2, "--field chooses one of `rhythm`, `fast`");
    run("--episodes AFIB").fails(2, "--detect takes one of `Normal`, `Vt`, `Vf`");
    run("--episodes AFIB --detect Vt")
        .succeeds()
        .says("no record has the rhythm `AFIB`; they have `N`, `VF`, `VT`, `VF` from `[`");
    beats().run("qrevm score p.qbc db --episodes VF").fails(2, "episodes need an enum or a bool");
    beats().run("qrevm score p.qbc db/a.csv --annotator qrs --rate 100").fails(1, "cannot read db/a.qrs");
}

/// Gives a verdict at each sample from 1 to 4, and dates it 3 s back.
const DATED: &str = "enum Rhythm { Normal, Af, Vf, Odd }
main: float -> {rhythm: Rhythm, at: int} = iter {
    [x if not x > 0.0]*
    x <- [x if x > 0.0]
    emit {rhythm: [Normal, Af, Vf, Odd][int(x) - 1], at: max(0, now - 3s)}
}";

fn gross(sandbox: &Sandbox, arguments: &str) -> Value {
    let scores = sandbox.run(&format!("qrevm score p.qbc {arguments} --rate 100 --format json"));
    serde_json::from_str::<Value>(&scores.succeeds().stdout).unwrap()["gross"].take()
}

fn numbers<const N: usize>(scores: &Value, names: [&str; N]) -> [f64; N] {
    names.map(|name| scores[name].as_f64().unwrap_or(f64::NAN))
}

/// Atrial fibrillation from 10 s to 12 s and from 40 s to 60 s, then flutter until 80 s, in 100 s.
fn dated() -> Sandbox {
    let sandbox = Sandbox::with_program(DATED, "--rate 100");
    let verdicts = [(0, 1), (1300, 2), (1500, 1), (4200, 2), (6300, 1), (6800, 2), (7800, 1)];
    let labels = [(0, "+(N"), (1000, "+(AFIB"), (1200, "+(N"), (4000, "+(AFIB"), (6000, "+(AFL"), (8000, "+(NSR")];
    sandbox.labelled("r", 10_000, &verdicts, &labels);
    sandbox
}

#[test]
fn a_verdict_holds_from_its_date_and_its_delay_runs_until_it_is_given() {
    let names = ["found", "max_delay_s", "alarms", "false_alarms", "duration_sensitivity", "called_s"];
    assert_eq!(numbers(&gross(&dated(), "r.csv --episodes Af"), names), [2.0, 3.0, 3.0, 1.0, 100.0, 33.0]);
    let undated = numbers(&gross(&dated(), "r.csv --episodes Af --undated"), names);
    assert_eq!(undated, [1.0, 2.0, 3.0, 2.0, 1800.0 / 22.0, 33.0]);
}

#[test]
fn nothing_counts_during_a_rhythm_that_is_ignored() {
    let names = ["called", "right", "alarms", "false_alarms", "called_s", "duration_specificity"];
    assert_eq!(numbers(&gross(&dated(), "r.csv --episodes AFIB"), names), [3.0, 2.0, 3.0, 1.0, 33.0, 6700.0 / 78.0]);
    let ignoring = numbers(&gross(&dated(), "r.csv --episodes AFIB --ignore AFL"), names);
    assert_eq!(ignoring, [2.0, 2.0, 2.0, 0.0, 23.0, 5700.0 / 58.0]);
}

#[test]
fn a_label_that_is_replaced_at_once_is_no_episode() {
    let sandbox = dated();
    sandbox.labelled("r", 700, &[(0, 1)], &[(100, "+(VF"), (100, "+(N")]);
    assert_eq!(gross(&sandbox, "r.csv")["episodes"], 0);
}

#[test]
fn every_rhythm_and_every_label_has_a_row() {
    let gross = gross(&dated(), "r.csv");
    assert_eq!(numbers(&gross["rhythms"]["AFIB"], ["episodes", "found", "called", "right"]), [2.0, 2.0, 3.0, 2.0]);
    assert_eq!(gross["rhythms"]["N"]["labelled_s"], 58);
    assert_eq!(gross["labels"]["AFL"], json!({"seconds": 20, "Normal": 50, "Af": 50, "Vf": 0, "Odd": 0}));
}

#[test]
fn fibrillation_has_several_spellings_and_the_note_says_which_were_counted() {
    let sandbox = dated();
    let labels = ["+(VF", "+(N", "+(VFIB", "+(N", "+(VFL", "+(VT"];
    sandbox.labelled("r", 700, &[(0, 1)], &Vec::from_iter((0..).step_by(100).zip(labels)));
    assert_eq!(gross(&sandbox, "r.csv")["episodes"], 3);
    assert_eq!(gross(&sandbox, "r.csv --episodes VFIB")["episodes"], 2);
    let scores = sandbox.run("qrevm score p.qbc r.csv --rate 100");
    scores.succeeds().says("counted as episodes: `VF`, `VFIB`, `VFL`; --episodes can choose these others: `N`, `VT`");
}

fn annotations(sandbox: &Sandbox, file: &str) -> Vec<String> {
    let read = qre_host::AnnotationReader::open(&sandbox.path(file)).unwrap().map(Result::unwrap);
    read.map(|it| format!("{} {}{}", it.sample, it.symbol().unwrap(), it.aux)).collect()
}

#[test]
fn annotations_have_the_usual_names_and_bracket_fibrillation() {
    let sandbox = dated();
    sandbox.labelled("r", 900, &[(0, 1), (400, 2), (500, 3), (600, 3), (700, 4)], &[]);
    sandbox.run("qrevm run p.qbc r.csv --rate 100 --annotate r.me").succeeds();
    let expected = ["0 +(N", "100 +(AFIB", "200 +(VF", "200 [", "400 ]", "400 +(Odd"];
    assert_eq!(annotations(&sandbox, "r.me"), expected);
    sandbox.write(
        "back.qre",
        "use std.stream.map\nenum R { Normal, Af, else Other }\nmain: {rhythm: R} -> R = map(|it| it.rhythm)",
    );
    assert!(sandbox.run("qrec run back.qre r.me").succeeds().stdout.contains("0,0.0,Normal\n1,1.0,Af\n2,2.0,Other\n"));
}

#[test]
fn a_program_on_intervals_is_scored_and_annotated_by_their_times() {
    let sandbox = Sandbox::new();
    let source = "use std.stream.map\nmain: float in ms -> {af: bool, at: int} = map(|rr| {af: rr < 700.0, at: max(0, now - 1)})";
    sandbox.write("p.qre", source);
    let beats = [100, 200, 300, 350, 400, 450, 550, 650].map(|sample| (sample, "N"));
    sandbox.labelled("r", 0, &[], &[&beats[..1], &[(150, "~")], &beats[1..]].concat());
    sandbox.write("r.qrs", sandbox.read("r.atr"));
    sandbox.labelled("r", 0, &[], &[(0, "+(N"), (300, "+(AFIB"), (500, "+(N")]);
    sandbox.write("r.hea", "r 0 100\n");
    let scores = sandbox.run("qrec score p.qre r.qrs --format json");
    let scores: Value = serde_json::from_str(&scores.succeeds().stdout).unwrap();
    let names = ["found", "max_delay_s", "duration_sensitivity", "duration_predictivity"];
    assert_eq!(numbers(&scores["gross"], names), [1.0, 0.5, 75.0, 100.0]);
    sandbox.run("qrec run p.qre r.qrs --annotate r.me").succeeds();
    assert_eq!(annotations(&sandbox, "r.me"), ["200 +(N", "300 +(AFIB", "450 +(N"]);
    sandbox.run("qrec run p.qre r.qrs --annotate r.me --from 3.5s").succeeds();
    assert_eq!(annotations(&sandbox, "r.me"), ["350 +(AFIB", "450 +(N"]);
    sandbox.write("p.qre", source.replace("now - 1", "1000 * now"));
    sandbox.run("qrec score p.qre r.qrs").fails(1, "the output for item 2 has an `at` of 2000");
}

/// Four records of 20 s, in which `Af` holds for 17 s, 10 s, 9 s and not at all.
fn folder() -> Sandbox {
    let sandbox = dated();
    let records =
        [("a", vec![(600, 2)]), ("b", vec![(1300, 2)]), ("c", vec![(0, 1), (500, 4), (1400, 2)]), ("d", vec![(0, 1)])];
    for (name, verdicts) in records {
        sandbox.labelled(&format!("db/{name}"), 2000, &verdicts, &[]);
        std::fs::remove_file(sandbox.path(&format!("db/{name}.atr"))).unwrap();
    }
    sandbox.write("db/REFERENCE", "a,A\nb,=O\nc,A\nd,N\n");
    sandbox
}

#[test]
fn a_record_with_one_label_has_the_verdict_that_holds_for_half_of_it() {
    let sandbox = folder();
    let scores = sandbox.run("qrevm score p.qbc db --rate 100 --format csv");
    let rows: Vec<_> = scores.succeeds().says("one label for each record from db/REFERENCE").stdout.lines().collect();
    assert_eq!(rows[0], "record,label,verdict,records,labelled,called,found,sensitivity,predictivity,specificity,f1");
    assert!(rows[2].starts_with("b,'=O,Af,") && rows[3].starts_with("c,A,mixed,"), "{rows:?}");
    assert_eq!(rows[5], "gross,,,4,2,2,1,50,50,50,50");
    assert_eq!(gross(&sandbox, "db")["labels"]["A"], json!({"Normal": 0, "Af": 1, "Vf": 0, "Odd": 0, "mixed": 1}));
    assert_eq!(gross(&sandbox, "db --episodes A --detect Af,Odd")["found"], 2);
    sandbox.run("qrevm score p.qbc db --rate 100 --ignore AFL").fails(2, "--ignore has no meaning");
    sandbox.write("a.csv", sandbox.read("db/a.csv"));
    sandbox.run("qrevm score p.qbc db a.csv --rate 100").fails(2, "labels only the records of its own folder");
}

#[test]
fn a_file_of_labels_may_come_from_a_spreadsheet_but_must_be_clear() {
    let sandbox = folder();
    sandbox.write("l.txt", "\u{feff}record;label\r\n\"db/a\";AF\r\n\r\nb.csv ; af;\r\nc\tN\r\nd N");
    assert_eq!(gross(&sandbox, "db --labels l.txt")["f1"], 100);
    for (text, message) in [
        ("a,A\nb,N,7\n", "l.txt:2: expected a record and its label"),
        ("a,A\n\na,N\n", "l.txt:3: `a` is labelled both `A` and `N`"),
        ("a,A\n", "it has no label for `b`"),
    ] {
        sandbox.write("l.txt", text);
        sandbox.run("qrevm score p.qbc db --rate 100 --labels l.txt").fails(1, message);
    }
    sandbox.run("qrevm score p.qbc db --rate 100 --labels l.txt -o l.txt").fails(2, "would be overwritten");
}

#[test]
fn a_lone_bool_that_is_named_as_a_rhythm_is_a_verdict() {
    let source = "use std.stream.{filter, map}\nmain = filter(|x| x > 0.0) >> map(|x| { bigeminy: x > 1.0 })";
    let sandbox = Sandbox::with_program(source, "");
    sandbox.labelled("r", 500, &[(100, 2), (300, 1)], &[(100, "+(B"), (200, "+(N")]);
    assert_eq!(numbers(&gross(&sandbox, "r.csv"), ["found", "duration_predictivity"]), [1.0, 50.0]);
    sandbox.run("qrevm run p.qbc r.csv --rate 100 --annotate r.me").succeeds();
    assert_eq!(annotations(&sandbox, "r.me"), ["100 +(B", "300 +(N"]);
}
