//! Saving a run's state and resuming from it.

use crate::support::{MARKS, Outcome, SUM, Sandbox};

/// The rows of a run, without their header.
fn rows(sandbox: &Sandbox, flags: &str, input: &str) -> String {
    sandbox.pipe(&format!("qrevm run p.qbc {flags}"), input).succeeds().stdout.split_once('\n').unwrap().1.to_owned()
}

#[test]
fn a_stream_cut_anywhere_resumes_exactly_on_either_engine() {
    let mut random = fastrand::Rng::with_seed(11);
    let line = |_| {
        let value = if random.u8(..4) == 0 { "NA".into() } else { (2.0 * random.f64()).to_string() };
        format!("k{},{value}\n", random.u8(..6))
    };
    let lines: Vec<_> = (0..120).map(line).collect();
    for (source, param) in [(SUM, "--param gain=0.3"), (MARKS, "")] {
        let sandbox = Sandbox::with_program(source, "");
        for key in ["", "--key id"] {
            let flags = format!("- --rate 50 --channel x {key}");
            let whole = rows(&sandbox, &format!("{flags} {param}"), &format!("id,x\n{}", lines.concat()));
            let (mut joined, mut start, mut resume) = (String::new(), 0, param);
            while start < lines.len() {
                let end = (start + random.usize(..20)).min(lines.len());
                let piece = if start == end { String::new() } else { format!("id,x\n{}", lines[start..end].concat()) };
                let engine = if random.bool() { "interp" } else { "native" };
                joined += &rows(&sandbox, &format!("{flags} {resume} --engine {engine} --save-state s"), &piece);
                (start, resume) = (end, "--load-state s");
            }
            assert!(whole.lines().count() > 30);
            assert_eq!(joined, whole);
        }
    }
}

#[test]
fn one_file_resumes_by_span() {
    let sandbox = Sandbox::with_program(MARKS, "");
    sandbox.write("a.csv", "0\n2\n0\n2\n0\n2\n");
    assert_eq!(rows(&sandbox, "a.csv --from 2 --to 4 --save-state s", ""), "3,2\n");
    assert_eq!(rows(&sandbox, "a.csv --from 4 --load-state s", ""), "5,4\n");
    sandbox.run("qrevm run p.qbc a.csv --from 5 --load-state s").says("carries on from sample 4");
}

#[test]
fn a_param_can_change_on_resuming_even_after_a_bad_row() {
    let sandbox = Sandbox::with_program(SUM, "");
    sandbox.pipe("qrevm run p.qbc - --save-state s", "1\noops\n").fails(1, "the next sample is 1");
    assert_eq!(rows(&sandbox, "- --load-state s --param gain=5", "1\n"), "1,6.0\n");
    let second = sandbox.pipe("qrevm run p.qbc - --load-state s --save-state s", "1\n2\noops\n");
    second.fails(1, "the next sample is 2 of this input, which is 3 of the whole stream");
}

#[test]
fn state_that_does_not_fit_is_refused() {
    let sandbox = Sandbox::with_program(SUM, "");
    rows(&sandbox, "- --save-state s", "1\n");
    let load = |flags: &str| sandbox.pipe(&format!("qrevm run p.qbc - --load-state {flags}"), "id,x\na,1\n");
    let good = sandbox.read("s");
    for at in (0..good.len()).step_by(5) {
        let mut flipped = good.clone();
        flipped[at] ^= 1;
        for bytes in [&flipped[..], &good[..at]] {
            sandbox.write("bad", bytes);
            load("bad").fails(1, "error: bad: ");
        }
    }
    load("s --key id").fails(2, "saved without --key");
    load("s --save-state nowhere/s").fails(1, "cannot write nowhere/s");
    sandbox.write("q.qre", MARKS);
    sandbox.run("qrec build q.qre -o p.qbc").succeeds();
    load("s").fails(1, "saved by another program");
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_state_without_the_unfinished_line() {
    let sandbox = Sandbox::with_program(SUM, "");
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let mut live = sandbox.start("qrevm run p.qbc - --save-state s");
        live.send("1\n2\n40").expect("sample,value").expect("0,1.0").expect("1,3.0");
        sandbox.write("kill.sh", format!("kill -{signal} {}", live.child.id()));
        sandbox.run("sh kill.sh").succeeds();
        let _still_open = live.child.stdin.take();
        Outcome::of(live.child).fails(status, "the next sample is 2");
        assert_eq!(rows(&sandbox, "- --load-state s", "4\n"), "2,7.0\n");
    }
}

#[cfg(unix)]
#[test]
fn a_kill_during_a_save_leaves_the_previous_state() {
    let sandbox = Sandbox::with_program(SUM, "");
    rows(&sandbox, "- --key id --save-state s", "id,x\na,1\n");
    sandbox.write("many.csv", (0..500).fold("id,x\n".to_owned(), |text, key| format!("{text}{key},1\n")));
    // The limit on a file's size kills the process partway through writing the state.
    let qrevm = env!("CARGO_BIN_EXE_qrevm");
    let run =
        format!("ulimit -c 0; ulimit -f 1; exec '{qrevm}' run p.qbc many.csv --key id --load-state s --save-state s");
    sandbox.write("run.sh", run);
    let killed = sandbox.run("sh run.sh");
    assert!(killed.status != Some(0) && killed.stdout.lines().count() == 501, "{killed:?}");
    assert_eq!(rows(&sandbox, "- --key id --load-state s", "id,x\na,2\n7,2\n"), "a,1,3.0\n7,0,2.0\n");
}
