//! Claims, in `qrec test` and on the command line of `qrec prove`.

use serde_json::Value;

use crate::support::{Outcome, Sandbox};

const IMPORTS: &str = "use std.stream.{filter, map, scan}\nuse std.time.{last, pad, timeout}\nuse std.sliding\n";
const QUICK: &str = "--runs 30 --length 40 --max-states 20000 --solver none";

/// What `qrec test` makes of a claim with these fields about `main`: `proved`, or the code of its error.
fn finding(main: &str, fields: &str) -> (String, Outcome, Sandbox) {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", format!("{IMPORTS}{main}\nclaim \"c\" {{ stream: main, {fields} }}"));
    let outcome = sandbox.run(&format!("qrec test p.qre -o out --message-format plain {QUICK}"));
    let code = outcome.stderr.split_once("error[").map_or("proved", |(_, rest)| &rest[..5]).to_owned();
    assert_eq!(outcome.status, Some((code != "proved").into()), "{outcome:?}");
    (code, outcome, sandbox)
}

/// The first claim is proved, and the second refuted. Returns what the VM prints on replaying the counter-example.
#[track_caller]
fn holds_but_not(main: &str, true_claim: &str, false_claim: &str) -> Outcome {
    let (code, outcome, _) = finding(main, true_claim);
    assert_eq!(code, "proved", "{}", outcome.stderr);
    let (code, outcome, sandbox) = finding(main, false_claim);
    assert_eq!(code, "E0602", "{}", outcome.stderr);
    replay(&sandbox, &outcome)
}

/// Runs the command that a refutation gives.
#[track_caller]
pub(crate) fn replay(sandbox: &Sandbox, refutation: &Outcome) -> Outcome {
    let (_, rest) = refutation.stderr.split_once("replay it: ").unwrap_or_else(|| panic!("{refutation:?}"));
    sandbox.run(rest.lines().next().unwrap())
}

const THIRD: &str = "main: bool -> int = iter { false*; true; emit now; any{2} }";
const LATE: &str = "main: bool -> bool = delay(3, false)";

#[test]
fn a_condition_sees_outputs_inputs_and_what_came_before() {
    holds_but_not(THIRD, "always: output - previous >= 3", "always: output - previous >= 4")
        .prints("sample,value\n0,0\n3,3\n");
    holds_but_not(THIRD, "always: gap >= 3", "never: gap == 3").prints("sample,value\n0,0\n3,3\n");
    holds_but_not(THIRD, "never: outputs and not input", "always: outputs == input").prints("sample,value\n0,0\n");
    holds_but_not(THIRD, "always: latest <= now", "always: now - latest < 5").prints("sample,value\n0,0\n");
    let once = "main: bool -> bool = delay(1, false)";
    holds_but_not(once, "always: output == previous_input", "always: output == input")
        .prints("sample,value\n0,false\n");
}

#[test]
fn a_stream_may_be_claimed_never_to_stop_or_to_output() {
    let stops = holds_but_not("main: bool -> int = true* [_ => 1]", "assume: input, never: stops", "never: stops");
    stops.fails(1, "stop");
    let large = "main: int -> int = filter(|x| x > 5)";
    holds_but_not(large, "assume: 0 <= input <= 5, never: outputs", "assume: 0 <= input <= 6, never: outputs")
        .prints("sample,value\n0,6\n");
}

#[test]
fn a_deadline_and_a_length_are_met_to_the_item() {
    holds_but_not(LATE, "when: input, then: output, within: 3", "when: input, then: output, within: 2");
    holds_but_not(LATE, "when: input, lasting: 3, then: output", "when: input, lasting: 2, then: output");
    holds_but_not(
        LATE,
        "when: input, lasting: 1, then: output, within: 2",
        "when: input, lasting: 1, then: output, within: 1",
    );
    // A later call does not put off the deadline of an earlier one.
    let at_the_fall = "main: bool -> () = any* true false";
    assert_eq!(finding(at_the_fall, "when: input, then: outputs, within: 4").0, "E0602");
    // A stream that has stopped can answer nothing.
    assert_eq!(finding("main: bool -> () = true+", "when: input, then: outputs").0, "E0602");
}

#[test]
fn an_assumption_may_relate_items_and_takes_in_both_zeros() {
    let count = "main: bool -> int = sliding.count(4, partial: true)";
    let apart = "assume: not (input and previous_input), always: output <=";
    holds_but_not(count, &format!("{apart} 2"), &format!("{apart} 1"));
    let inverse = "main: float -> float = map(|x| 1.0 / x)";
    holds_but_not(
        inverse,
        "assume: input == 0.0, always: abs(output) > 0.0",
        "assume: input == 0.0, always: output > 0.0",
    )
    .prints("sample,value\n0,-inf\n");
}

#[test]
fn streams_of_a_claim_read_the_input_and_the_outputs() {
    holds_but_not(
        LATE,
        "beside: delay(1, false) >> delay(2, false), always: output == beside",
        "beside: delay(2, false), always: output == beside",
    );
    let spans = "through: window(3) >> map(|w| w[2] - w[0]), always: output >=";
    holds_but_not(THIRD, &format!("{spans} 6"), &format!("{spans} 7")).prints("sample,value\n0,0\n3,3\n6,6\n");
    let rare = "beside: sliding.count(3, partial: true), assume: beside <= 1, when: input, then: outputs";
    holds_but_not(THIRD, rare, &rare.replace("count(3", "count(2"));
}

#[test]
fn a_param_takes_every_value_unless_it_is_fixed() {
    let scaled = "param gain: int = 1 in 1..=4\nmain: bool -> int = map(|x| gain * int(x))";
    holds_but_not(scaled, "always: output <= gain", "always: output <= 3").prints("sample,value\n0,4\n");
    holds_but_not(scaled, "params: { gain: 3 }, always: output <= 3", "params: { gain: 3 }, always: output <= 2")
        .prints("sample,value\n0,3\n");
    holds_but_not(scaled, "assume: gain < 3, always: output <= 2", "assume: gain < 3, always: output <= 1")
        .prints("sample,value\n0,2\n");
}

#[test]
fn the_steps_after_the_end_are_covered() {
    let padded = "main: bool -> int = pad(2) >> scan(0, |run, x| if x { min(run + 1, 9) } else { 0 })";
    let lone = "assume: not (input and previous_input), always: output <=";
    holds_but_not(padded, &format!("{lone} 3"), &format!("{lone} 2")).prints("sample,value\n0,1\n0,2\n0,3\n");

    let sandbox = Sandbox::new();
    sandbox.write("p.qre", "use std.time.{last, pad}\nmain: bool -> bool = last\nstream silent: bool -> bool = any* [x if false]\nstream padded: bool -> bool = pad(1) >> last");
    let refuted = sandbox.run("qrec prove p.qre value");
    assert!(
        refuted.fails(1, "").stdout.contains("After the end of the input the program outputs false."),
        "{refuted:?}"
    );
    let different = sandbox.run("qrec diff p.qre p.qre:silent");
    assert!(different.fails(1, "").stdout.contains("an input of 1 item, and on none shorter"), "{different:?}");
    assert!(sandbox.run("qrec diff p.qre p.qre --require-proof").succeeds().stdout.starts_with("Equivalent"));
    // The same output, a step later after the end, is no difference.
    sandbox.run(&format!("qrec diff p.qre p.qre:padded {QUICK}")).succeeds();
}

const TIMED: &str = "main: { at: time, on: bool } -> int = timeout(2s) >> map(|event| now - event.at)";

#[test]
fn the_steps_for_timers_are_covered() {
    holds_but_not(TIMED, "always: output >= 2s", "never: outputs").succeeds();
    let (code, outcome, sandbox) = finding(TIMED, "never: outputs");
    outcome.says(" s, before the last item, the program outputs 2000000.");
    assert!(code == "E0602" && replay(&sandbox, &outcome).succeeds().stdout.ends_with(",2000000\n"));

    sandbox.write("q.qre", format!("{IMPORTS}{}", TIMED.replace("2s", "3s")));
    let different = sandbox.run(&format!("qrec diff p.qre q.qre -o d.csv {QUICK}"));
    assert!(
        different.fails(1, "").stdout.contains("the old program outputs 2000000, and the new one outputs nothing"),
        "{different:?}"
    );
    assert_ne!(
        sandbox.run("qrec run p.qre d.csv").succeeds().stdout,
        sandbox.run("qrec run q.qre d.csv").succeeds().stdout
    );
}

#[test]
fn a_claim_that_nothing_puts_to_the_test_fails() {
    for (fields, reason) in [
        ("assume: input and not input, never: outputs", "no item meets the assumption"),
        ("assume: not input, always: output > 0", "no input puts the claim to the test"),
        ("when: outputs, lasting: 1, then: false", "no input puts the claim to the test"),
    ] {
        let (code, outcome, _) = finding(THIRD, fields);
        assert_eq!(code, "E0604", "{fields}");
        outcome.says(reason);
    }
}

#[test]
fn a_length_is_reached_on_a_step_that_when_does_not_see() {
    let changes = "use std.stream.changes\nmain: bool -> int = changes >> map(|x| int(x))";
    holds_but_not(
        changes,
        "when: output == 1, lasting: 4, then: latest == 1",
        "when: output >= 0, lasting: 4, then: outputs",
    );
}

#[test]
fn a_length_is_reached_between_the_steps_of_a_timed_program() {
    // Nothing but an item can raise this alarm, however long the line has been flat.
    let late = "main: { at: time, flat: bool } -> { flat: bool, alarm: bool } = iter(since = 0, was = false) {
        e <- any
        emit { flat: e.flat, alarm: was and e.flat and now - since >= 4s }
        yield (if was { since } else { now }, e.flat)
    }";
    let flat = "when: latest.flat, lasting: 4s, then:";
    holds_but_not(late, "when: latest.flat, lasting: 4s, then: latest.flat", &format!("{flat} latest.alarm"));
    assert_eq!(finding(late, &format!("{flat} latest.alarm, within: 1s")).0, "E0602");

    // The only item with `on` is at 0, so the timer's output is at 2 s, and nothing need happen at 1 s.
    let timer = "main: { at: time, on: bool } -> int = timeout(2s) >> map(|_| 1)";
    let once = "assume: input.at == 0 and input.on or input.at == 9s and not input.on, when: input.on";
    for (lengths, expected) in
        [("lasting: 1s, within: 1s", false), ("lasting: 1s, within: 999ms", true), ("lasting: 1s", true)]
    {
        let sandbox = Sandbox::new();
        let fields = format!("{once}, then: outputs, {lengths}");
        sandbox.write("p.qre", format!("{IMPORTS}{timer}\nclaim \"c\" {{ stream: main, {fields} }}"));
        sandbox.write("in.csv", "at,on\n0,true\n9,false\n");
        let outcome = sandbox.run(&format!("qrec test p.qre --try in.csv --message-format plain {QUICK}"));
        assert_eq!(outcome.stderr.contains("E0602"), expected, "{lengths}: {outcome:?}");
        assert!(expected || outcome.status == Some(0) || outcome.stderr.contains("E0603"), "{outcome:?}");
    }
}

#[test]
fn a_call_after_the_end_is_no_test_of_a_deadline() {
    for (within, expected) in [(0, "E0602"), (5, "E0604")] {
        let fields = format!("when: outputs, then: false, within: {within}");
        assert_eq!(finding("main: bool -> bool = last", &fields).0, expected);
    }
}

#[test]
fn each_part_of_a_condition_is_judged_where_its_own_names_have_values() {
    let stopping = "main: bool -> int = true* [_ => 1]";
    for claim in
        ["never: stops or output < 0", "always: not stops and output >= 0", "always: not (stops or output < 0)"]
    {
        holds_but_not(stopping, &format!("assume: input, {claim}"), claim).fails(1, "stop");
    }
    let rising = "main: bool -> int = iter(n = -5) { any; emit n; yield min(max(n, 0) + 1, 3) }";
    holds_but_not(rising, "always: output >= -5 and output >= previous", "always: output > 0 and output >= previous")
        .prints("sample,value\n0,-5\n");
    for claim in ["never: stops and output > 0", "always: if stops { false } else { gap > 0 }"] {
        finding(stopping, claim).1.fails(1, "this condition would never see the stream stop");
    }
}

#[test]
fn a_name_of_a_claim_does_not_hide_a_value_of_the_file() {
    for value in ["const gap = 10", "param gap: int = 10"] {
        finding(&format!("{value}\n{THIRD}"), "always: output - previous >= gap").1.fails(1, "`gap` has two meanings");
    }
    assert_eq!(finding(&format!("const gap = 10\n{THIRD}"), "always: output - previous >= 3").0, "proved");
}

#[test]
fn an_assumption_is_read_in_the_precision_of_the_build() {
    let sandbox = Sandbox::new();
    let claim = "claim \"c\" { stream: main, assume: input == 1e-50, always: 1.0 / output > 0.0 }";
    sandbox.write("p.qre", format!("{IMPORTS}main: float -> float = map(|x| x)\n{claim}"));
    sandbox.run(&format!("qrec test p.qre {QUICK}")).succeeds();
    // In single precision the constant is 0, which -0 equals.
    sandbox.run(&format!("qrec test p.qre --float 32 {QUICK}")).fails(1, "E0602");
    let range = claim.replace("input == 1e-50", "1e-50 <= input <= 1.0");
    sandbox.write("p.qre", format!("{IMPORTS}main: float -> float = map(|x| x)\n{range}"));
    sandbox.run(&format!("qrec test p.qre --float 32 {QUICK}")).fails(1, "E0602");
}

#[test]
fn a_proof_that_nothing_was_seen_to_test_is_a_warning() {
    let (code, outcome, sandbox) =
        finding("main: int -> int = filter(|x| x * x == 2) >> map(|_| 1)", "always: output == 1");
    assert_eq!(code, "proved");
    outcome.says("warning: the claim \"c\" may say nothing");
    sandbox.run(&format!("qrec test p.qre --deny-warnings {QUICK}")).fails(1, "E0604");
    assert!(!finding(THIRD, "always: gap >= 3").1.stderr.contains("may say nothing"));
}

#[test]
fn the_report_says_when_a_stream_of_the_claim_stops() {
    let main = "query ones: bool -> int = true* [_ => 1]\nmain: bool -> bool = map(|x| x)";
    for fields in ["through: ones, always: output == 1", "beside: ones, assume: beside == 1, always: output == input"] {
        finding(main, fields).1.fails(1, "the claim's own `beside` or `through` stops for good");
    }
}

#[test]
fn diff_refuses_clocks_from_different_fields() {
    let sandbox = Sandbox::new();
    for (name, fields) in [("old", "a: time, b: int"), ("new", "a: int, b: time"), ("moved", "b: int, a: time")] {
        sandbox.write(&format!("{name}.qre"), format!("{IMPORTS}main: {{ {fields} }} -> int = map(|_| now)"));
    }
    sandbox.run("qrec diff old.qre new.qre").fails(1, "take their clocks from different fields");
    sandbox.run(&format!("qrec diff old.qre moved.qre --require-proof {QUICK}")).succeeds();
}

#[test]
fn the_program_of_a_claim_is_the_one_that_ships() {
    for flags in ["", "--float 32"] {
        let sandbox = Sandbox::new();
        let main = "use std.filter.lowpass\nparam unused: int = 1\nmain: float in mV -> float = lowpass(10Hz)";
        sandbox.write("p.qre", format!("{main}\nclaim \"c\" {{ stream: main, rate: 250, never: outputs }}"));
        sandbox.run(&format!("qrec test p.qre -o out {flags} {QUICK}")).fails(1, "E0602");
        sandbox.run(&format!("qrec build p.qre --rate 250 {flags}")).succeeds();
        assert!(sandbox.read("p.qbc") == sandbox.read("out/c.qbc"));
    }
}

#[test]
fn tests_and_claims_are_chosen_by_title_and_claim_is_still_a_name() {
    let sandbox = Sandbox::new();
    let source = "const claim = 3\nmain: bool -> bool = delay(claim, false)
test \"one\" { stream: main, input: [true], output: [false] }
claim \"one more\" { stream: main, never: stops }
claim \"false\" { stream: main, never: output }";
    sandbox.write("p.qre", source);
    let summary =
        |flags: &str| sandbox.run(&format!("qrec test p.qre {flags}")).stdout.lines().last().map(str::to_owned);
    assert_eq!(summary("").unwrap(), "1 passed, 0 failed, 1 of 2 claims proved");
    assert_eq!(summary("--only one").unwrap(), "1 passed, 0 failed, 1 of 1 claim proved");
    assert_eq!(summary("--only false").unwrap(), "0 of 1 claim proved");
    sandbox.run("qrec test p.qre --no-claims").prints("1 passed, 0 failed\n");
    sandbox.run("qrec test p.qre --only other").fails(1, "no test or claim has `other` in its title");
}

#[test]
fn prove_takes_the_questions_of_a_claim() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.qre",
        "param wait: int = 2 in 1..=3\nmain: bool -> { at: int } = iter { false*; true; emit { at: now }; any{2} }",
    );
    sandbox.write("late.qre", format!("const gap = 7\nparam gain: int = 1 in 1..=2\n{LATE}"));
    let finding = |arguments: &str| {
        let answer: Value = sandbox.run(&format!("qrec prove {arguments} --json")).stdout.parse().unwrap();
        answer["finding"].as_str().unwrap().to_owned()
    };
    for (arguments, expected) in [
        ("p.qre at-previous.at>=3", "proved"),
        ("p.qre gap>3", "refuted"),
        ("p.qre gap>wait", "proved"),
        ("p.qre gap>wait --any-params", "refuted"),
        ("p.qre gap>wait --any-params --param wait=1", "proved"),
        ("p.qre outputs --assume input==false", "refuted"),
        ("late.qre value --when input --within 3", "proved"),
        ("late.qre value --when input --lasting 2", "refuted"),
        // A program's own names come first.
        ("late.qre gap==7 --assume input", "proved"),
    ] {
        assert_eq!(finding(arguments), expected, "{arguments}");
    }
    sandbox.run("qrec prove p.qre gap>wait --any-params -o c.csv").fails(1, "replay it with `--param wait=3`");
    sandbox.run("qrec prove p.qre true --assume outputs").fails(1, "an assumption can only be about the input");
    sandbox.run("qrec prove p.qre true --within 3").fails(2, "--when");
}

#[test]
fn a_counter_example_with_durations_is_replayed_as_it_is() {
    let sandbox = Sandbox::new();
    let source = "use std.stream.map
main: { at: time, rr: duration } -> bool = map(|it| it.rr < 400ms)
claim \"calm\" { stream: main, never: output }";
    sandbox.write("p.qre", source);
    sandbox.run("qrec test p.qre -o out --solver none").fails(1, "qrevm run out/calm.qbc out/calm.csv");
    assert!(sandbox.run("qrevm run out/calm.qbc out/calm.csv").succeeds().stdout.ends_with("true\n"));
}
