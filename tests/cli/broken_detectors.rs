//! Each claim about a detector fails once the detector's own source is broken in the matching way, and the VM shows
//! the fault on the counter-example.

use std::f64::consts::TAU;
use std::path::Path;

use crate::claims::replay;
use crate::support::{Outcome, Sandbox};

const RATE: i64 = 360;

fn source(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// The file at `path` as `p.qre`, with one piece of text replaced. That lies in the file itself, or else in the
/// library's `module`, which the file then imports a copy of.
fn broken(path: &str, module: Option<&str>, [right, wrong]: [&str; 2]) -> Sandbox {
    let (sandbox, program) = (Sandbox::new(), source(path));
    let mutated = |text: &str| {
        assert_eq!(text.matches(right).count(), 1, "the source must have `{right}` just once");
        text.replace(right, wrong)
    };
    match module {
        None => sandbox.write("p.qre", mutated(&program)),
        Some(module) => {
            sandbox.write(&format!("{module}.qre"), mutated(&source(&format!("stdlib-qre/{module}.qre"))));
            sandbox.write("p.qre", program.replace(&format!("use std.{module}."), &format!("use {module}.")));
        }
    }
    sandbox
}

/// Refutes the one claim that has `word` in its title, and replays the counter-example.
#[track_caller]
fn refuted(sandbox: &Sandbox, word: &str, flags: &str) -> Outcome {
    let outcome = sandbox.run(&format!("qrec test p.qre --only {word} -o out --message-format plain {flags}"));
    assert!(outcome.fails(1, "error[E0602]").stdout.ends_with("0 of 1 claim proved\n"), "{outcome:?}");
    replay(sandbox, &outcome)
}

/// The column of the output that has this name.
fn column<'a>(run: &'a Outcome, name: &str) -> Vec<&'a str> {
    let mut rows = run.succeeds().stdout.lines().map(|row| row.split(','));
    let index = rows.next().unwrap().position(|column| column == name).unwrap();
    rows.map(|mut row| row.nth(index).unwrap()).collect()
}

fn numbers(run: &Outcome, name: &str) -> Vec<i64> {
    column(run, name).into_iter().map(|number| number.parse().unwrap()).collect()
}

fn least_gap(times: &[i64]) -> i64 {
    times.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap()
}

/// The samples of the counter-example.
fn samples(sandbox: &Sandbox) -> Vec<f64> {
    let mut files = std::fs::read_dir(sandbox.path("out")).unwrap().map(|entry| entry.unwrap().path());
    let csv = std::fs::read_to_string(files.find(|path| path.extension().unwrap() == "csv").unwrap()).unwrap();
    csv.lines().skip(1).map(|sample| sample.parse().unwrap()).collect()
}

/// A recording with 20 s at each of these frequencies.
fn sines(frequencies: &[f64]) -> String {
    let wave = |hertz: f64| (0..20 * RATE).map(move |i| (TAU * hertz * i as f64 / RATE as f64).sin());
    frequencies.iter().copied().flat_map(wave).map(|sample| format!("{sample}\n")).collect()
}

#[test]
fn mdt_with_half_its_blanking() {
    let sandbox = broken("examples/mdt.qre", Some("peaks"), ["iter[blanking](", "iter[blanking / 2]("]);
    assert!(least_gap(&numbers(&refuted(&sandbox, "blanking", ""), "sample")) <= RATE / 5);
}

#[test]
fn mdt_with_a_threshold_that_decays_to_nothing() {
    let sandbox = broken("examples/mdt.qre", Some("peaks"), ["yield max(floor, h * decay)", "yield h * decay"]);
    let peaks = numbers(&refuted(&sandbox, "floor", ""), "at");
    // The counter-example may set the floor.
    let report = sandbox.run("qrec test p.qre --only floor --message-format plain").stderr;
    let floor = report
        .split_once("`floor` = ")
        .map_or(0.12, |(_, rest)| rest.lines().next().unwrap().trim_end_matches('.').parse().unwrap());
    assert!(samples(&sandbox)[*peaks.last().unwrap() as usize] <= floor);
}

#[test]
fn wpb_with_half_its_blanking() {
    let sandbox = broken("examples/wpb.qre", Some("peaks"), ["true any{blanking}", "true any{blanking / 2}"]);
    assert!(least_gap(&numbers(&refuted(&sandbox, "blanking", ""), "sample")) <= RATE / 5);
}

const BEATS: &str = "stdlib-qre/beats.qre";

#[test]
fn heartbeats_with_no_way_on_when_a_wave_is_due() {
    let sandbox =
        broken(BEATS, None, ["item <- [item if is_wave(item) or is_due(search)]", "item <- [item if is_wave(item)]"]);
    refuted(&sandbox, "stops", "").fails(1, "stopped");
}

#[test]
fn heartbeats_that_split_a_complex() {
    let sandbox = broken(BEATS, None, ["const COMPLEX = 190ms", "const COMPLEX = 50ms"]);
    assert!(least_gap(&numbers(&refuted(&sandbox, "apart", ""), "at")) < RATE * 150 / 1000);
}

#[test]
fn heartbeats_that_wait_too_long() {
    let sandbox = broken(BEATS, None, ["const PATIENCE = 1500ms", "const PATIENCE = 2500ms"]);
    let run = refuted(&sandbox, "late", "");
    assert!(numbers(&run, "sample").last().unwrap() - numbers(&run, "at").last().unwrap() > 2 * RATE);
}

#[test]
fn heartbeats_that_report_every_finding() {
    let sandbox = broken(BEATS, None, ["filter(|found| found.is_beat)", "filter(|found| not found.is_beat)"]);
    assert_eq!(numbers(&refuted(&sandbox, "flat", ""), "at").len(), 1);
    assert!(samples(&sandbox).windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn a_monitor_that_is_slow_to_see_a_flat_line() {
    let sandbox = broken("examples/monitor.qre", None, ["flat_line(ARREST, floor)", "flat_line(2 * ARREST, floor)"]);
    sandbox.write("arrest.csv", sines(&[5.0, 0.0]));
    assert_eq!(column(&refuted(&sandbox, "past", "--try arrest.csv"), "flat.holds").last(), Some(&"false"));
    assert!(samples(&sandbox).iter().rev().take(RATE as usize * 9 / 2).all(|&sample| sample == 0.0));
}

#[test]
fn a_monitor_that_calls_a_flat_line_noise() {
    let sandbox = broken("examples/monitor.qre", None, ["(Asystole, flat)", "(Noise, flat)"]);
    assert_eq!(column(&refuted(&sandbox, "asystole", ""), "rhythm").last(), Some(&"Noise"));
}

#[test]
fn an_icd_that_lets_fibrillation_lapse() {
    let edit = ["episode(|found| found == Vf, is_ventricular,", "episode(|found| found == Vf, |found| found == Vf,"];
    let sandbox = broken("examples/icd.qre", Some("rhythm"), edit);
    // No random signal is flutter and then a slower tachycardia.
    sandbox.write("slowing.csv", sines(&[5.0, 3.0]));
    assert!(column(&refuted(&sandbox, "steps", "--try slowing.csv"), "rhythm").ends_with(&["Vf", "Vt"]));
}
