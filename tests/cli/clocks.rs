//! What the commands say of clocks and units, and `--deny-warnings`.

use crate::support::Sandbox;

const IMPORTS: &str = "use std.periods; use std.sessions\nuse std.stream; use std.tumbling\n";

#[test]
fn denied_warnings_fail_every_command_that_compiles() {
    let sandbox = Sandbox::new();
    let test = "test \"late\" { stream: main, rate: 2, input: [1], output: [] }";
    sandbox.write("p.qre", format!("main: int -> int = (any{{2}})* any >> delay(1s)\n{test}"));
    sandbox.write("in.csv", "x\n1\n");
    for command in ["check p.qre", "test p.qre", "run p.qre in.csv --rate 2", "build p.qre --rate 2"] {
        sandbox.run(&format!("qrec {command} --deny-warnings")).fails(1, "error[W0505]");
        assert!(!sandbox.path("p.qbc").exists());
        sandbox.run(&format!("qrec {command}")).succeeds().says("warning[W0505]");
    }
}

#[test]
fn a_run_warns_of_a_column_in_another_unit() {
    let source = "main: { n: int, rr: int } -> bool = any* [beat => beat.rr < 400ms and beat.n > 2]";
    let sandbox = Sandbox::with_program(source, "--rate 360");
    sandbox.write("ms.csv", "n (s),rr (ms)\n3,350\n");
    sandbox.write("bare.csv", "n (s),rr\n3,100\n");
    for command in ["qrevm run p.qbc ms.csv", "qrec run p.qre ms.csv --rate 360"] {
        sandbox
            .run(command)
            .succeeds()
            .says("`rr` is in ms")
            .says("`400ms`, which is 144 samples")
            .says("rr: duration");
    }
    sandbox.run("qrec run p.qre ms.csv --rate 360 --deny-warnings").fails(1, "`rr` is in ms");
    for command in ["qrevm run p.qbc bare.csv", "qrec run p.qre ms.csv --rate 1000"] {
        assert_eq!(sandbox.run(command).succeeds().stderr, "", "{command}");
    }
}

/// What a run of `stream` on the numbers from 0 to 11 says.
fn said_of(stream: &str) -> String {
    let sandbox = Sandbox::with_program(&format!("{IMPORTS}main = stream.map(|x| x + 0 * now) >> {stream}"), "");
    sandbox.write("in.csv", (0..12).map(|x| format!("{x}\n")).collect::<String>());
    sandbox.run("qrevm run p.qbc in.csv").succeeds().stderr.clone()
}

#[test]
fn a_silent_run_names_the_lanes_that_never_met() {
    let apart = "lanes all { a: stream.filter(|x| x == 1), b: tumbling.max(4) }";
    let said = said_of(&format!("{apart} >> stream.changes"));
    assert!(said.contains("no output in 12 items: the `lanes all` at p.qre:3:39 never gave one"), "{said}");
    assert!(said.contains("`a` outputs on events and `b` outputs on every 4th sample"), "{said}");
    assert!(said.contains("`lanes latest`"), "{said}");

    let said = said_of("lanes all { a: stream.every(4), b: tumbling.max(4) }");
    assert!(said.contains("from number 0 and `b` outputs on every 4th sample from number 3"), "{said}");
    assert!(said_of(&format!("{apart} >> stream.filter(|x| x.a > 0)")).contains("may be the cause"));
}

#[test]
fn lanes_that_meet_are_not_blamed() {
    let nothing = "stream.filter(|_| now < 0)";
    for stream in [
        "lanes all { stream.filter(|x| x == 3), tumbling.max(4) }".to_owned(),
        format!("lanes all {{ stream.skip(3) >> stream.every(4), tumbling.max(4) }} >> {nothing}"),
        format!("lanes all {{ stream.every(2), tumbling.max(3) }} >> {nothing}"),
        format!("lanes all {{ stream.changes, stream.changes >> stream.differences }} >> {nothing}"),
        format!("lanes all {{ periods.count(4), periods.bounds(4) }} >> {nothing}"),
        format!("stream.changes >> lanes all {{ sessions.count(4), sessions.sum(4) }} >> {nothing}"),
        "lanes all { stream.filter(|x| x < 0), stream.identity }".to_owned(),
    ] {
        assert_eq!(said_of(&stream), "", "{stream}");
    }
}

#[test]
fn the_cost_of_each_stage_comes_with_its_clock() {
    let sandbox = Sandbox::new();
    let stages = "tumbling.sum(3) >> stream.changes >> stream.every(2) >> delay(1)";
    sandbox.write("p.qre", format!("{IMPORTS}main: int -> int = {stages}"));
    let cost: serde_json::Value = sandbox.run("qrec cost p.qre --json").succeeds().stdout.parse().unwrap();
    let clocks: Vec<_> = cost["stages"].as_array().unwrap().iter().map(|stage| &stage["clock"]).collect();
    assert_eq!(clocks, ["every sample", "every 3rd sample", "events", "every 2nd event"]);
}
