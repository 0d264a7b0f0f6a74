//! A signal ends a run whose reader has stalled, and the saved state loses no row.

use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Outcome, Sandbox};

/// Two rows for every three items, each so long that a block's rows overfill any pipe.
const WIDE: &str = "main: float -> [float; 24] = iter(total = 0.0) {
    a <- any; b <- any; emit [total + a / 7.0; 24]
    c <- any; emit [total + b + c / 7.0; 24]
    yield total + a + b + c
}";
const ITEMS: usize = 20_000;

/// Rows of a key and a number. Some numbers are missing, and new keys keep coming.
fn lines() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(5);
    let line = |index: usize| {
        let value = if random.u8(..3) == 0 { "NA".into() } else { random.u8(..).to_string() };
        format!("k{},{value}\n", random.usize(..=index / 100))
    };
    (0..ITEMS).map(line).collect()
}

/// Reads `bytes` of the output and no more, sends a signal, and waits for the command without reading on.
fn stall(sandbox: &Sandbox, mut child: Child, bytes: usize, signal: &str) -> Outcome {
    let mut start = vec![0; bytes];
    child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
    sandbox.write("kill.sh", format!("kill -{signal} {}", child.id()));
    sandbox.run("sh kill.sh").succeeds();
    // The time limit only turns a hang into a failure.
    let limit = Instant::now() + Duration::from_secs(120);
    while child.try_wait().unwrap().is_none() {
        assert!(Instant::now() < limit || child.kill().is_err(), "the signal did not end the run");
        std::thread::sleep(Duration::from_millis(20));
    }
    let mut outcome = Outcome::of(child);
    outcome.stdout.insert_str(0, str::from_utf8(&start).unwrap());
    outcome
}

fn first_undelivered(outcome: &Outcome) -> usize {
    let (_, rest) = outcome.says("the rows for sample ").stderr.split_once("the rows for sample ").unwrap();
    rest.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn the_state_resumes_with_the_first_row_that_was_not_delivered() {
    let (sandbox, lines) = (Sandbox::with_program(WIDE, ""), lines());
    let table = |lines: &[String]| format!("id,x\n{}", lines.concat());
    sandbox.write("a.csv", table(&lines));
    for (input, key, bytes, signal, status) in [
        ("a.csv", "", 1000, "INT", 130),
        ("a.csv", "", 3_000_000, "TERM", 143),
        ("a.csv", "--key id", 3_000_000, "INT", 130),
        ("-", "--key id", 1000, "TERM", 143),
    ] {
        let run = |rest: &str| format!("qrevm run p.qbc --channel x {key} {rest}");
        let whole = sandbox.run(&run("a.csv")).succeeds().stdout.clone();
        let mut child = sandbox.command(&run(&format!("{input} --save-state s"))).spawn().unwrap();
        let (mut stdin, text) = (child.stdin.take().unwrap(), table(&lines));
        std::thread::spawn(move || stdin.write_all(text.as_bytes()).ok());
        let first = stall(&sandbox, child, bytes, signal);
        let next = first_undelivered(first.fails(status, "standard output has stalled"));
        first.says(&format!("(line {})", next + 2));
        first.says(&format!("the next sample is {next}{}\n", if key.is_empty() { "" } else { " of this input" }));
        let second = sandbox.pipe(&run("- --load-state s"), table(&lines[next..]));
        let rest = second.succeeds().stdout.split_once('\n').unwrap().1;
        assert!(first.stdout.clone() + rest == whole, "{input} {key}: resuming at {next} gives other rows");
    }
}

#[test]
fn the_run_ends_when_its_messages_go_to_the_same_reader() {
    let sandbox = Sandbox::with_program(WIDE, "");
    sandbox.write("a.csv", format!("id,x\n{}", lines().concat()));
    let qrevm = env!("CARGO_BIN_EXE_qrevm");
    for flags in ["", "--trace", "--trace --trace-output -"] {
        sandbox.write("run.sh", format!("exec '{qrevm}' run p.qbc a.csv --channel x --save-state s {flags} 2>&1"));
        let outcome = stall(&sandbox, sandbox.command("sh run.sh").spawn().unwrap(), 1000, "TERM");
        assert_eq!(outcome.status, Some(143), "{flags}");
        sandbox.pipe("qrevm run p.qbc - --load-state s", "1\n").succeeds();
        std::fs::remove_file(sandbox.path("s")).unwrap();
    }
}

#[test]
fn a_signal_that_ends_the_reader_too_keeps_the_earlier_state() {
    let sandbox = Sandbox::with_program(WIDE, "");
    sandbox.write("a.csv", "1\n".repeat(ITEMS));
    sandbox.write("s", "earlier");
    let mut run = sandbox.command("qrevm run p.qbc a.csv --save-state s").process_group(0).spawn().unwrap();
    let mut rows = run.stdout.take().unwrap();
    rows.read_exact(&mut [0; 1000]).unwrap();
    let (group, rows) = (run.id() as i32, Stdio::from(rows));
    let mut reader = sandbox.command("sleep 600").stdin(rows).process_group(group).spawn().unwrap();
    sandbox.write("kill.sh", format!("kill -TERM -{group}"));
    sandbox.run("sh kill.sh").succeeds();
    reader.wait().unwrap();
    Outcome::of(run).fails(143, "has gone, so some rows were not delivered and the state was not saved");
    assert_eq!(sandbox.read("s"), b"earlier");
}

#[test]
fn a_run_that_annotates_several_records_ends_too() {
    let sandbox = Sandbox::with_program(WIDE, "");
    ["a.csv", "b.csv"].iter().for_each(|name| sandbox.write(name, "1\n".repeat(ITEMS)));
    let child = sandbox.command("qrevm run p.qbc a.csv b.csv --annotate {record}.qrs").spawn().unwrap();
    stall(&sandbox, child, 1000, "INT").fails(130, "some rows were not delivered");
}
