//! The example agrees with `qrec` and `qrevm`, which `cargo test` at the workspace's root builds beside it.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; run `cargo build` first"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_example_prints_the_beats_of_qrevm_run() {
    let this = std::env::current_exe().unwrap();
    let built_in = this.parent().and_then(Path::parent).unwrap();
    let (embedded, signal) = (concat!(env!("OUT_DIR"), "/pulse.qbc"), "../data/synthetic_ecg.csv");

    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let built = scratch.join("pulse.qbc");
    output(
        Command::new(built_in.join("qrec")).args(["build", "qre/pulse.qre", "--rate=250", "--strip", "-o"]).arg(&built),
    );
    assert!(fs::read(built).unwrap() == fs::read(embedded).unwrap());

    let table = output(Command::new(built_in.join("qrevm")).args(["run", embedded, signal, "--param=floor=0.1"]));
    let expected: Vec<_> = table.lines().map(|row| row.splitn(3, ',').nth(2).unwrap()).collect();
    assert!(expected.len() > 5, "{table}");

    let (csv, samples) = (fs::read_to_string(signal).unwrap(), scratch.join("samples.txt"));
    let column: Vec<_> = csv.lines().skip(2).map(|row| row.split_once(',').unwrap().1).collect();
    fs::write(&samples, column.join("\n")).unwrap();
    let printed = output(Command::new(built_in.join("examples/pulse")).stdin(File::open(samples).unwrap()));
    assert_eq!(printed.lines().collect::<Vec<_>>(), expected);
}
