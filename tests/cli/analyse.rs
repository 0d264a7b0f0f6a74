//! `cost`, `graph`, `energy`, `chance`, `learn`, `prove` and `diff`.

use serde_json::{Value, json};

use crate::support::{Outcome, SPIKES, SUM, Sandbox, VERDICTS, echo};

const PIPELINE: &str = "use std.sliding
use std.stream.map
main: float -> float = map(abs)
    >> lanes all { delay(100, 0.0), sliding.median(9) }
    >> map(|(old, middle)| old + middle)";

fn parsed(outcome: &Outcome) -> Value {
    outcome.stdout.parse().unwrap_or_else(|_| panic!("{outcome:?}"))
}

#[test]
fn stages_and_lines_add_up_to_the_totals_of_the_bytecode() {
    let sandbox = Sandbox::with_program(PIPELINE, "");
    sandbox.write("in.csv", "3\n1\n2\n".repeat(9));
    let [source, built] = ["qre", "qbc"].map(|form| parsed(&sandbox.run(&format!("qrec cost p.{form} in.csv --json"))));
    let sum = |list: &str, key: &str| -> u64 {
        source[list].as_array().unwrap().iter().map(|part| part[key]["value"].as_u64().unwrap()).sum()
    };
    let total = |key: &str| source[key]["value"].as_u64().unwrap();
    // Two cells belong to the machine itself.
    assert_eq!(sum("stages", "state_bytes") + 16, total("state_bytes"));
    assert_eq!(sum("lines", "steps"), total("steps"));
    assert!(sum("stages", "steps") >= total("steps") && sum("stages", "code_bytes") <= total("code_bytes"));
    assert!(source["seen"]["worst_steps"]["value"].as_u64().unwrap() <= total("steps"));
    let delay = &source["stages"][1];
    assert_eq!([&delay["name"], &delay["place"]], ["delay(100, 0.0)", "p.qre:4"]);
    assert_eq!(delay["state_bytes"], json!({"kind": "exact", "value": 8 * 102}));
    assert_eq!(
        (&built["steps"], &built["lines"], &built["stages"]),
        (&source["steps"], &source["lines"], &Value::Null)
    );
}

#[test]
fn a_build_over_its_budget_writes_nothing_and_names_the_cause() {
    let sandbox = Sandbox::with_program(PIPELINE, "");
    let cost = parsed(&sandbox.run("qrec cost p.qbc --json"));
    for (flag, key) in [("state", "state_bytes"), ("memory", "memory_bytes"), ("steps", "steps")] {
        let exact = cost[key]["value"].as_u64().unwrap();
        sandbox.run(&format!("qrec build p.qre -o fits.qbc --max-{flag} {exact}")).succeeds();
        sandbox.run(&format!("qrec build p.qre -o over.qbc --max-{flag} {}", exact - 1)).fails(1, "and the budget is");
        sandbox.run(&format!("qrec cost p.qbc --max-{flag} {}", exact - 1)).fails(1, "and the budget is");
    }
    assert!(!sandbox.path("over.qbc").exists());
    sandbox.run("qrec build p.qre --max-state 1kB").fails(1, "816 bytes of state: `delay(100, 0.0)` at p.qre:4");
    sandbox.run("qrec build p.qre --max-state 2k").fails(2, "2KiB");
}

#[test]
fn a_graph_has_guards_in_the_terms_of_the_source() {
    let source = "enum Event { Quiet, A, V }\nmain: Event -> int = iter { [e if e != V]*; V; Quiet{3}; emit now }";
    let sandbox = Sandbox::with_program(source, "");
    let graph = parsed(&sandbox.run("qrec graph p.qre --json"));
    let guards: Vec<_> =
        graph["stages"][0]["transitions"].as_array().unwrap().iter().map(|way| &way["guard"]).collect();
    for guard in [json!(["e != V"]), json!(["e == V"]), json!(["e == Quiet", "rounds < 2"]), json!(["e != Quiet"])] {
        assert!(guards.contains(&&guard), "{guard} is not among {guards:?}");
    }
    sandbox.run("qrec graph p.qbc").fails(2, "a graph needs the source");

    sandbox.write("q.qre", "main: bool -> () = split { require true, \"<b>&amp;\"; any* true any{200}; yield () }");
    sandbox.write("r.qre", "main: bool -> bool = split { require true, \"&lt;\"; any* any }");
    assert!(sandbox.run("qrec graph q.qre").succeeds().stdout.contains("a flag for each of 202 positions"));
    assert!(sandbox.run("qrec graph r.qre").succeeds().stdout.contains(r#"require true, \"&amp;lt;\""#));
}

#[test]
fn qrevm_replays_a_counter_example_of_any_type() {
    for (item, condition, flags, last) in [
        ("bool", "value", "", "0,false"),
        ("Event", "value!=A", "", "0,A"),
        ("float", "value!=0.1", "", "0,0.1"),
        ("{ e: Event, n: int, w: [bool; 2] }", "e!=V", "--range n=-4..-2", "0,V,-4,false,false"),
        ("(int, Event)", "value.0<7", "--range value.0=0..=7", "0,7,Quiet"),
    ] {
        let sandbox = Sandbox::with_program(&echo(item), "");
        sandbox
            .run(&format!("qrec prove p.qre {condition} {flags} -o c.csv"))
            .fails(1, "wrote the counter-example to c.csv");
        assert_eq!(sandbox.run("qrevm run p.qbc c.csv").succeeds().stdout.lines().last(), Some(last));
    }
}

#[test]
fn diff_takes_bytecode_entries_settings_and_recordings() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    sandbox.write("in.csv", "0\n0.2\n1.000001\n0\n");
    assert!(sandbox.run("qrec diff p.qbc p.qre:main in.csv").succeeds().stdout.starts_with("Equivalent"));
    sandbox.write("same.qre", "use std.stream.map\nmain: float -> bool = map(|x| x > 1.0)");
    sandbox.write(
        "wordy.qre",
        "use std.stream.map\nmain: float -> bool = map(|x| x > 1.0 and not cos(x) == cos(2.0 * x) + 1.5 * sin(x))",
    );
    let same = sandbox.run("qrec diff same.qre wordy.qre in.csv --runs 5 --solver none");
    assert!(same.succeeds().stdout.starts_with("No difference found in 4 items of in, and 5 random signals"));
    sandbox.run("qrec diff same.qre wordy.qre --runs 5 --solver none --require-proof").fails(1, "there is no proof");
    sandbox.run("qrec diff p.qbc p.qre --range 0.0,2.0 --require-proof").succeeds();

    let moved = sandbox.run("qrec diff p.qbc p.qbc in.csv --new-param level=1.1 --json");
    assert_eq!(parsed(moved.fails(1, ""))["counterexample"]["sample"], 2);
    assert_eq!(parsed(&moved)["params"], json!({"old level": "default", "new level": "1.1"}));
    sandbox.run("qrec diff p.qbc p.qbc in.csv -o in.csv").fails(2, "would be overwritten");

    sandbox.write("sum.qre", SUM);
    sandbox.run("qrec diff p.qre sum.qre").fails(1, "the old program outputs `{ at: int }`, and the new one `float`");
    sandbox.run("qrec build sum.qre --float 32").succeeds();
    let rounding = |flags| {
        sandbox.run(&format!("qrec diff sum.qre sum.qbc --range 0.0..1.0 --runs 5 --length 20 --solver none {flags}"))
    };
    assert_eq!((rounding("").status, rounding("--within 1e-4").status), (Some(1), Some(0)));
}

#[test]
fn a_faulty_question_names_its_place_and_cause() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    sandbox.run("qrec prove p.qre att>0").fails(1, "did you mean `at`?").says("1 │ att>0");
    sandbox.run("qrec prove p.qre at+1").fails(1, "expected `bool`, found `int`");
    sandbox.run("qrec prove p.qre true)>>(").fails(1, "condition:1:");
    sandbox.run("qrec prove p.qbc at>0").fails(2, "a condition needs the source");
    sandbox.run("qrec prove p.qre true --range x=0..1").fails(2, "there is no field `x`");
    sandbox.run("qrec prove p.qre true --range 2.0..1.0").fails(2, "it is empty");
    sandbox.run("qrec energy p.qre --device m4").fails(1, "or `cortex-m4`");
    sandbox.write("in.csv", "x\n1\n");
    sandbox.run("qrec chance p.qre --model in.csv").fails(1, "`qrec learn` makes a model");
    sandbox.write("m.toml", b"item = 1\n# 5 \xB5V");
    sandbox.run("qrec chance p.qre --model m.toml").fails(1, "m.toml:2: this is not valid UTF-8");
    sandbox.write("m.toml", "item = 'normal(0, 1)'");
    sandbox.run("qrec chance p.qre --model m.toml --by 1s").fails(2, "needs the sampling rate");
    sandbox.run("qrec chance p.qre --model m.toml --by 9000h --rate 360").fails(2, "give --runs to go ahead");
}

#[test]
fn chance_waits_for_a_lone_verdict_and_asks_among_several() {
    let sandbox = Sandbox::with_program(&echo("{ slow: bool }"), "");
    sandbox.write("m.toml", "items = { true = 0.25, false = 0.75 }");
    assert_eq!(
        parsed(&sandbox.run("qrec chance p.qbc --model m.toml --by 1 --json"))["by"][0]["chance"]["value"],
        0.25
    );
    sandbox.write("verdicts.qre", VERDICTS);
    sandbox.run("qrec chance verdicts.qre:main --model m.toml").fails(2, "as in --when 'rhythm == Vf'");
}

#[test]
fn a_proof_about_no_outputs_says_so_and_is_not_enough() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    let vacuous = sandbox.run("qrec prove p.qre false --range 0.0,0.5 --require-proof");
    assert!(vacuous.fails(1, "does not count").stdout.starts_with("Vacuous: no input gives any output, within"));
}

#[test]
fn a_model_is_learned_from_a_table_as_the_program_reads_it() {
    let sandbox = Sandbox::with_program(&echo("{ e: Event, n: int }"), "");
    sandbox.write("in.csv", format!("n,e\n{}", "1,A\n2,V\n2,Quiet\n5,V\n".repeat(5)));
    sandbox.run("qrec learn in.csv --for p.qre -o m.toml").succeeds();
    let answer = parsed(&sandbox.run("qrec chance p.qre --model m.toml --when n==5 --by 1,3,4 --json"));
    let chances: Vec<_> = answer["by"].as_array().unwrap().iter().map(|by| &by["chance"]["value"]).collect();
    assert_eq!(chances, [0.25, 0.75, 1.0]);
}

#[test]
fn intervals_are_learned_from_labels_a_sensor_or_a_column() {
    let sandbox = Sandbox::with_program(SPIKES, "");
    let labels =
        [(10, "N"), (90, "N"), (95, "+(AFIB"), (150, "N"), (200, "N"), (210, "["), (300, "]"), (310, "N"), (380, "N")];
    sandbox.labelled("r", 400, &[(5, 2), (220, 2), (240, 2), (265, 2), (390, 2)], &labels);
    let items = |flags: &str| {
        let outcome = sandbox.run(&format!("qrec learn r.csv --rate 100 --bins 1 {flags}"));
        assert!(outcome.succeeds().stdout.contains("intervals = true"));
        outcome.stdout.lines().last().unwrap().replace(['"', ' '], "")
    };
    assert_eq!(items("--beats"), "items={500ms=1,600ms=1,700ms=1,800ms=1}");
    assert_eq!(items("--beats --during AFIB"), "items={500ms=1,700ms=1}");
    assert_eq!(items("--beats --outside afib"), "items={800ms=1}");
    assert_eq!(items("--beats --from 1s --to 3s"), "items={500ms=1}");
    assert_eq!(items("--sensor p.qre --during VF"), "items={200ms=1,250ms=1}");
    assert_eq!(items("--intervals s --from 5 --to 6"), "items={2000ms=1}");
    sandbox.run("qrec learn r.csv --rate 100 --beats --during VT").fails(1, "nothing to learn from");
    sandbox.run("qrec learn r.csv --rate 100 --beats --outside AFIBB").succeeds().says("they have `AFIB`, `VF`");
}
