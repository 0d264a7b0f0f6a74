//! `score` and `--annotate` on a program that names the kinds of its beats.

use serde_json::{Value, json};

use crate::support::Sandbox;

/// Each sample from 1 to 5 is a beat of that kind.
const KINDS: &str = "enum Kind { Normal, S, Pvc, F, Odd }
main: float -> {at: int, kind: Kind} = iter {
    [x if not x > 0.0]*
    x <- [x if x > 0.0]
    emit {at: now, kind: [Normal, S, Pvc, F, Odd][int(x) - 1]}
}";

/// A record with a label and a verdict each second. A `-` is none, and `{` and `}` bound atrial fibrillation.
fn record(labels: &str, called: &str) -> Sandbox {
    let sandbox = Sandbox::with_program(KINDS, "--rate 100");
    let labels: Vec<_> = (1..)
        .zip(labels.split_inclusive(|_| true))
        .filter(|&(_, label)| label != "-")
        .map(|(second, label)| {
            (100 * second, [("{", "+(AFIB"), ("}", "+(N")].iter().find(|it| it.0 == label).map_or(label, |it| it.1))
        })
        .collect();
    let values =
        (1..).zip(called.chars()).filter_map(|(second, kind)| Some((100 * second, "NSVFQ".find(kind)? as i32 + 1)));
    sandbox.labelled("r", 100 * (called.len() + 2), &values.collect::<Vec<_>>(), &labels);
    sandbox
}

fn gross(sandbox: &Sandbox) -> Value {
    let scores = sandbox.run("qrevm score p.qbc r.csv --rate 100 --format json");
    serde_json::from_str::<Value>(&scores.succeeds().stdout).unwrap()["gross"].take()
}

/// The labelled runs of a size, those found, those called and those right.
fn runs(labels: &str, called: &str, size: &str) -> [u64; 4] {
    let gross = gross(&record(labels, called));
    ["labelled", "found", "called", "right"].map(|count| gross["runs"][size][count].as_u64().unwrap())
}

#[test]
fn the_matrix_counts_each_label_by_the_kind_that_it_was_given() {
    let gross = gross(&record("NNNNVVVVAAF/-N", "NNNVVVN-SVVVVQ"));
    assert_eq!(gross["matrix"]["N"], json!({"N": 3, "S": 0, "V": 1, "F": 0, "Q": 1, "missed": 0}));
    assert_eq!(gross["matrix"]["V"], json!({"N": 1, "S": 0, "V": 2, "F": 0, "Q": 0, "missed": 1}));
    assert_eq!(gross["matrix"]["extra"]["V"], 1);
    // `V` is wrong for the normal, the atrial and the extra beat, but not for the fusion or the paced one.
    let figures = ["v_beats", "v_sensitivity", "v_predictivity", "s_sensitivity", "s_predictivity"];
    assert_eq!(figures.map(|name| gross[name].as_f64().unwrap()), [4.0, 50.0, 40.0, 50.0, 100.0]);
    assert_eq!(gross["v_false_rate"], 37.5);
}

#[test]
fn a_run_is_confirmed_by_one_of_its_size_or_more() {
    let (labels, called) = ("NVVNVFNVVVNNVVVVVVVN", "NVVVNVNVVNNNVVVVVVNN");
    assert_eq!(runs(labels, called, "V couplets"), [2, 1, 1, 1]);
    assert_eq!(runs(labels, called, "V short"), [1, 0, 1, 0]);
    assert_eq!(runs(labels, called, "V long"), [1, 1, 1, 1]);
    assert_eq!(runs("NAAAVAAN", "NSSSNSNN", "S short"), [1, 1, 1, 1]);
    assert_eq!(runs("NAAAVAAN", "NSSSNSNN", "S couplets"), [1, 0, 0, 0]);
}

#[test]
fn a_run_may_last_to_the_end() {
    assert_eq!(runs("NVVV", "NNNN", "V short"), [1, 0, 0, 0]);
    assert_eq!(runs("N[------", "N-VVVVVV", "V long"), [1, 1, 1, 1]);
}

#[test]
fn fibrillation_is_a_long_run() {
    assert_eq!(runs("N[------]N", "N-VVVVVV-N", "V long"), [1, 1, 1, 1]);
    assert_eq!(runs("N[------]N", "N-VVVNVV-N", "V long"), [1, 0, 0, 0]);
    assert_eq!(runs("N{NNN}N", "N-SSN-N", "S couplets"), [0, 0, 1, 1]);
    assert_eq!(runs("N{NNN}N", "N-SSN-N", "S long"), [1, 0, 0, 0]);
}

#[test]
fn annotations_have_the_kinds_and_score_as_the_program_does() {
    let sandbox = record("", "NSVFQ");
    sandbox.run("qrevm run p.qbc r.csv --rate 100 --annotate r.me").succeeds();
    let symbols =
        qre_host::AnnotationReader::open(&sandbox.path("r.me")).unwrap().map(|it| it.unwrap().symbol().unwrap());
    assert_eq!(symbols.collect::<String>(), "NSVFQ");
    sandbox.write("r.atr", sandbox.read("r.me"));
    let gross = gross(&sandbox);
    assert!(["N", "S", "V", "F", "Q"].iter().all(|kind| gross["matrix"][kind][kind] == 1), "{gross}");
}

#[test]
fn a_kind_with_no_normal_beat_is_not_taken_for_one_of_beat() {
    let sandbox = Sandbox::with_program(&KINDS.replace("Normal", "A"), "--rate 100");
    sandbox.labelled("r", 200, &[(100, 3)], &[(100, "V")]);
    assert!(gross(&sandbox).get("matrix").is_none());
}

#[test]
fn a_program_that_is_not_told_the_places_of_labels_counts_them() {
    let sandbox = record("N~NN", "");
    sandbox.write("r.hea", "r 0 100\n");
    sandbox.write(
        "p.qre",
        "use std.stream.{filter, map}\nmain: bool -> {at: int} = filter(|it| it) >> map(|_| {at: now})",
    );
    let scores = sandbox.run("qrec score p.qre r.atr --from 2s --format csv");
    assert!(scores.succeeds().stdout.contains("\nr,2,2,0,0,"), "{scores:?}");
}

#[test]
fn the_five_classes_read_the_beats_of_an_annotation_file() {
    let sandbox = record("N{A~/V", "");
    sandbox.write("p.qre", "use std.kinds.Beat\nuse std.stream.map\nmain: Beat -> Beat = map(|beat| beat)");
    sandbox.run("qrec run p.qre r.atr").prints("sample,at,kind\n0,100,N\n1,300,S\n2,500,Q\n3,600,V\n");
}
