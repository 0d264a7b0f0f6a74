//! `--trace`.

use serde_json::{Value, json};

use crate::support::{Outcome, SPIKES, SUM, Sandbox};

const LANES: &str = "use std.filter.bandpass
use std.stream.{filter, map}
main: float -> (float, [float; 100]) = lanes all {
    smooth: bandpass(8Hz, 30Hz)
    recent: filter(|x| x > 0.0) >> window(100, 0.0)
} >> map(|both| (both.smooth, both.recent))";

fn lines(outcome: &Outcome) -> Vec<Value> {
    outcome.stderr.lines().filter(|line| line.starts_with('{')).map(|line| line.parse().unwrap()).collect()
}

/// The samples that a trace in JSON Lines has, each with the numbers of its stages.
fn shown(outcome: &Outcome) -> Vec<String> {
    let step = |line: &Value| {
        let stages = line["stages"].as_array().unwrap().iter().map(|stage| stage["stage"].as_str().unwrap());
        format!("{}: {}", line["sample"], stages.collect::<Vec<_>>().join(" "))
    };
    lines(outcome.succeeds())[1..].iter().map(step).collect()
}

#[test]
fn the_example_in_the_manual_is_what_bytecode_gives_without_its_source() {
    let page = include_str!("../../docs/tracing.md").replace("\r\n", "\n");
    let block = |kind: &str| page.split_once(&format!("```{kind}\n")).unwrap().1.split_once("```").unwrap().0;
    let ((command, trace), sandbox) = (block("console").split_once('\n').unwrap(), Sandbox::new());
    sandbox.write("sense.qre", block("qre"));
    sandbox.write("ecg.csv", "0.2\n-1.5\n0.3\n1.8\n0.1\n");
    assert_eq!(sandbox.run(&command[2..]).prints("sample,at\n1,1\n").stderr, trace);

    sandbox.run("qrec build sense.qre").succeeds();
    std::fs::remove_file(sandbox.path("sense.qre")).unwrap();
    assert_eq!(sandbox.run("qrevm run sense.qbc ecg.csv --trace 1..4").prints("sample,at\n1,1\n").stderr, trace);
}

#[test]
fn a_span_is_samples_or_times_and_sees_the_state_from_before_it() {
    let sandbox = Sandbox::with_program(SUM, "");
    let trace = |flags| sandbox.pipe(&format!("qrevm run p.qbc - --trace-format jsonl {flags}"), "1\n2\n3\n4\n");
    assert_eq!(shown(&trace("--trace")).len(), 4);
    assert_eq!(shown(&trace("--trace ..1")), ["0: 1"]);
    assert_eq!(shown(&trace("--trace 2")), ["2: 1"]);
    assert_eq!(shown(&trace("--trace 100ms..0:00.3 --rate 10")), ["1: 1", "2: 1"]);
    assert_eq!(lines(&trace("--trace 3.."))[1]["output"], 10.0);
    assert_eq!(lines(&trace("--trace 3.. --from 2"))[1]["output"], 7.0);
    trace("--trace 9..").succeeds().says("nothing was traced");
    trace("--trace 3..3").fails(2, "is empty");
    trace("--trace 1s..").fails(2, "needs the sampling rate");
    trace("--trace 1-2").fails(2, "not a span such as");
}

#[test]
fn json_has_the_params_and_each_event_with_its_values() {
    let sandbox = Sandbox::with_program(SPIKES, "--float 32");
    sandbox.pipe("qrevm run p.qbc - --param level=0.5 --trace 1 --trace-output t.jsonl", "0\n0.7\n").succeeds();
    let text = String::from_utf8(sandbox.read("t.jsonl")).unwrap();
    let lines: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines[0]["params"], json!({"level": 0.5}));
    assert_eq!(lines[1]["output"], json!({"at": 1}));
    let test = json!({"event": "test", "text": "x > level", "file": "p.qre", "line": 2, "column": 64, "result": true,
        "values": {"x": f64::from(0.7f32), "level": 0.5}});
    assert_eq!(lines[1]["stages"][0]["events"][1], test);
}

#[test]
fn stages_are_chosen_by_number_or_name_and_are_silent_without_an_item() {
    let sandbox = Sandbox::with_program(LANES, "--rate 100");
    let trace = |flags| sandbox.pipe(&format!("qrevm run p.qbc - --trace --trace-format jsonl {flags}"), "1\n-1\n");
    assert_eq!(shown(&trace("")), ["0: 1 1.1 1.2 1.2.1 1.2.2 2", "1: 1 1.1 1.2 1.2.1"]);
    for name in ["--trace-stage 1.1", "--trace-stage smooth", "--trace-stage bandpass"] {
        assert_eq!(shown(&trace(name)), ["0: 1.1 1.1.1 1.1.2", "1: 1.1 1.1.1 1.1.2"]);
    }
    assert_eq!(shown(&trace("--trace-stage window --trace-stage 2")), ["0: 1.2.2 2"]);
    trace("--trace-stage bandpas").fails(2, "did you mean `bandpass`?").says("2 `map(|both|");
}

#[test]
fn long_arrays_keep_their_ends() {
    let sandbox = Sandbox::with_program(LANES, "--rate 100");
    let trace = |flags| sandbox.pipe(&format!("qrevm run p.qbc - --trace 1 --trace-stage window {flags}"), "1\n2\n");
    trace("").says("window(100, 0.0): 2.0 -> [0.0, 0.0, 0.0, … 94 more …, 0.0, 1.0, 2.0]");
    let output = &lines(&trace("--trace-format jsonl"))[1]["stages"][0]["output"];
    assert_eq!([&output["#length"], &output["#last"][31]], [&json!(100), &json!(2.0)]);
}

#[test]
fn changes_leave_out_the_items_that_go_the_same_way() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    let outcome = sandbox.pipe("qrevm run p.qbc - --trace --trace-changes --trace-format jsonl", "0\n0.5\n2\n0\n0\n");
    assert_eq!(shown(&outcome), ["0: 1", "2: 1", "3: 1"]);
}

#[test]
fn functions_show_the_branch_that_was_taken_and_the_library_s_only_on_request() {
    let source = "use std.qrs.bridge_gaps
enum Zone { Low, High }
fn zone(x: float) -> Zone = if x < 1.0 { let gap = 1.0 - x; Low } else { let excess = x - 1.0; High }
main: float -> Zone = bridge_gaps >> iter { x <- any; emit zone(x) }";
    let sandbox = Sandbox::with_program(source, "");
    let outcome = sandbox.pipe("qrevm run p.qbc - --trace 1", "0\n3\n");
    outcome.says("3.0 -> High").says("p.qre:3  let excess = 2.0");
    assert!(!outcome.stderr.contains("gap =") && !outcome.stderr.contains("abs(x)"), "{}", outcome.stderr);
    sandbox.pipe("qrevm run p.qbc - --trace 1 --trace-functions", "0\n3\n").says("abs(x) = 3.0");
}

#[test]
fn a_stop_shows_its_item_even_in_a_stage_that_was_not_chosen() {
    let source = "use std.stream.map\nmain: int -> int = map(|x| 2 * x) >> iter { x <- [x if x < 5]; emit x }";
    let outcome = Sandbox::with_program(source, "").pipe("qrevm run p.qbc - --trace --trace-stage 1", "1\n3\n1\n");
    outcome
        .fails(1, "emit x }: 6\n      p.qre:2  stopped for good: no atom takes this item\nerror: the program stopped");
    assert_eq!(outcome.stdout, "sample,value\n0,2\n");
}

#[test]
fn each_key_has_its_own_span_and_values() {
    let command = "qrevm run p.qbc - --key bed --trace 1 --trace-format jsonl";
    let outcome = Sandbox::with_program(SUM, "").pipe(command, "bed,x\na,1\nb,10\nb,20\na,2\na,3\n");
    let steps: Vec<_> = lines(&outcome)[1..].iter().map(|line| json!([line["key"], line["output"]])).collect();
    assert_eq!(steps, [json!(["b", 30.0]), json!(["a", 3.0])]);
}

#[test]
fn a_live_input_is_traced_as_it_arrives() {
    let sandbox = Sandbox::with_program(SUM, "");
    let mut live = sandbox.start("qrevm run p.qbc - --trace --trace-output - -o rows.csv");
    live.send("x\n4\n").expect("trace of main at p.qre:2");
    Outcome::of(live.child).succeeds();
}

#[test]
fn state_is_shared_with_and_without_a_trace_but_cannot_start_one() {
    let sandbox = Sandbox::with_program(SUM, "");
    sandbox.pipe("qrevm run p.qbc - --trace --save-state s", "1\n").succeeds();
    sandbox.pipe("qrec run p.qre - --load-state s", "2\n").prints("sample,value\n1,3.0\n");
    sandbox.pipe("qrevm run p.qbc - --trace --load-state s", "2\n").fails(2, "cannot start from a saved state");
}

#[test]
fn what_cannot_be_traced_is_refused() {
    let sandbox = Sandbox::with_program(SUM, "--strip --rate 250");
    sandbox.write("a.csv", "1\n");
    let stripped = sandbox.run("qrevm run p.qbc a.csv --trace");
    stripped.fails(1, "built with --strip").says("qrec build FILE.qre --rate 250 -o p.qbc");
    sandbox.run("qrec run p.qre a.csv a.csv --trace").fails(2, "needs a single input");
    sandbox.run("qrec run p.qre a.csv --trace --trace-output a.csv").fails(2, "a.csv");
    assert_eq!(sandbox.read("a.csv"), b"1\n");
}

#[test]
fn a_program_that_is_too_large_to_trace_still_builds_and_runs() {
    let source = "main: float -> float = window(40000, 0.0) >> window(20) >> iter { w <- any; emit w[0][0] }";
    let sandbox = Sandbox::with_program(source, "");
    sandbox.pipe("qrevm run p.qbc -", "1\n").succeeds();
    sandbox.pipe("qrevm run p.qbc - --trace", "1\n").fails(1, "too large to trace");
}
