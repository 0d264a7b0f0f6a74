//! `qrevm run`: typed input, `param`s, rates, spans, and what goes wrong.

use crate::support::{MARKS, SUM, Sandbox, echo};

const RUN: &str = "qrevm run p.qbc -";

#[test]
fn a_record_takes_columns_by_name_and_type() {
    let sandbox = Sandbox::with_program(&echo("{on: bool, event: Event, n: int, w: [float; 2]}"), "");
    sandbox
        .pipe(RUN, "w[1],N,unused,Event,w[0],on\n0.1,9007199254740993,x,V,1e-9,1\n-0.0,-2,y,quiet,inf,FALSE\n")
        .prints("sample,on,event,n,w[0],w[1]\n0,true,V,9007199254740993,1e-9,0.1\n1,false,Quiet,-2,inf,-0.0\n");
    let row = |row: &str| sandbox.pipe(RUN, format!("on,event,n,w[0],w[1]\n{row}\n"));
    row("2,V,1,0,0").fails(1, "line 2, column 1 (`on`): `2` is not a bool");
    row("1,Quite,1,0,0").fails(1, "`Quite` is not one of `Quiet`, `V`, `A`").says("did you mean `Quiet`?");
    row("1,V,1.5,0,0").fails(1, "column 3 (`n`): `1.5` is not a whole number");
    sandbox.pipe(RUN, "on,evnt\n1,V\n").fails(1, "no channel is called `event`").says("--channel event=CHANNEL");
}

#[test]
fn channels_can_be_given_to_fields() {
    let sandbox = Sandbox::with_program(&echo("{a: float in mV, v: float in uV}"), "");
    sandbox.write("r.dat", [1, 0, 2, 0, 3, 0]);
    sandbox.write("r.hea", "r 3 100\nr.dat 16 1/mV 16 0 0 0 0 V\nr.dat 16 1/V 16 0 0 0 0 CS\nr.dat 16 1/mmHg\n");
    for flags in ["--channel a=CS", "--channel 1 --channel 0"] {
        sandbox.run(&format!("qrevm run p.qbc r {flags}")).prints("sample,time,a,v\n0,0.0,2000.0,1000.0\n");
    }
    sandbox.run("qrevm run p.qbc r --channel a=2").fails(1, "`mmHg`, which cannot be converted");
    sandbox.run("qrevm run p.qbc r --channel 1").fails(2, "the program reads 2: `a`, `v`");
    sandbox.run("qrevm run p.qbc r --channel a=7").fails(2, "its channels are 0 `V`, 1 `CS`, 2");
}

#[test]
fn an_enum_column_needs_no_header() {
    let sandbox = Sandbox::with_program(&echo("Event"), "");
    for input in ["V\nQuiet\n", "event\nV\nQuiet\n"] {
        sandbox.pipe(RUN, input).prints("sample,value\n0,V\n1,Quiet\n");
        sandbox.pipe("qrec run p.qre -", input).prints("sample,value\n0,V\n1,Quiet\n");
    }
    sandbox.pipe("qrevm run p.qbc - --missing nan", "V\nNA\n").fails(1, "only a float can be NaN");
}

#[test]
fn params_are_converted_and_checked() {
    let source = "param wait: int = 1 in 0..=100\nparam cutoff: float = 0.1\n\
                  main: float -> {wait: int, cutoff: float} = iter { any; emit {wait, cutoff} }";
    let sandbox = Sandbox::with_program(source, "");
    let run = |flags: &str| sandbox.pipe(&format!("{RUN} {flags}"), "0\n");
    run("--param wait=7 --param cutoff=2").prints("sample,wait,cutoff\n0,7,2.0\n");
    run("--rate 250 --param wait=200ms --param cutoff=8Hz").prints("sample,time,wait,cutoff\n0,0.0,50,0.032\n");
    run("--rate 250 --param wait=2s").fails(2, "2s, which is 500 at 250 Hz, is outside its range, 0 to 100");
    run("--param wait=200ms").fails(2, "--rate");
    run("--param cutoff=nan").fails(2, "outside its range");
    run("--param wait=soon").fails(2, "`soon` is not a whole number");
    run("--param cutof=1").fails(2, "did you mean `cutoff`?");
    run("--param wait").fails(2, "NAME=VALUE");
}

#[test]
fn another_rate_is_refused_with_the_command_that_rebuilds() {
    let source = "const WAIT = 1s\nconst N = 1\nmain: float -> int = iter { any; emit N * WAIT }";
    let sandbox = Sandbox::with_program(source, "--rate 360 --const N=2");
    sandbox.write("a.csv", "time,x\n0.000,1\n0.004,1\n0.008,1\n");
    let rebuild = "qrec build p.qre --rate 250 --const N=2 -o p.qbc";
    let refusal = sandbox.run("qrevm run p.qbc a.csv");
    assert_eq!(refusal.fails(1, "built for 360 Hz, but a.csv is sampled at 250 Hz").says(rebuild).stdout, "");
    sandbox.run(rebuild).succeeds();
    sandbox.run("qrevm run p.qbc a.csv --to 1").prints("sample,time,value\n0,0.0,500\n");
}

#[test]
fn a_span_keeps_the_recordings_sample_numbers() {
    let sandbox = Sandbox::with_program(MARKS, "");
    sandbox.write("a.csv", "2\n0\n2\n0\n2\n2\noops\n");
    let run = |flags: &str| sandbox.run(&format!("qrevm run p.qbc a.csv --rate 2 {flags}"));
    for span in ["--from 1 --to 5", "--from 500ms --to 0:02.5"] {
        run(span).prints("sample,time,at\n2,1.0,1\n4,2.0,3\n");
    }
    run("--from 3 --to 2").fails(2, "after --to");
    sandbox.pipe("qrevm run p.qbc - --from 9", "1\n").fails(1, "it has only 1 sample");
}

#[test]
fn a_stopped_program_is_located_after_its_earlier_outputs() {
    let sandbox = Sandbox::with_program("\nmain: float -> float = iter { x <- [y if y < 5.0]; emit x }", "");
    let outcome = sandbox.pipe(RUN, "1\n2\n7\n3\n");
    assert_eq!(
        outcome.fails(1, "stopped for good at sample 2").says("p.qre:2:").stdout,
        "sample,value\n0,1.0\n1,2.0\n"
    );
}

#[test]
fn bad_bytecode_and_missing_files_are_named() {
    let sandbox = Sandbox::with_program(SUM, "");
    let good = sandbox.read("p.qbc");
    let changed =
        |at: usize| good.iter().enumerate().map(|(index, byte)| byte ^ (64 * u8::from(index == at))).collect();
    for (bytes, cause) in [(good[..30].to_vec(), "truncated"), (changed(40), "corrupted"), (changed(4), "version")] {
        sandbox.write("bad.qbc", bytes);
        sandbox.run("qrevm run bad.qbc -").fails(1, "error: bad.qbc: ").says(cause);
    }
    sandbox.run("qrevm run p.qre -").fails(1, "qrec build p.qre");
    sandbox.run("qrevm run gone.qbc -").fails(1, "cannot read gone.qbc: no such file");
    sandbox.write("signal.csv", "1\n");
    sandbox.run("qrevm run p.qbc singal.csv").fails(1, "cannot read singal.csv").says("did you mean `signal.csv`?");
    sandbox.run("qrevm run p.qbc").fails(2, "<INPUT>");
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_under_a_cap_whatever_the_input() {
    let sandbox = Sandbox::with_program(MARKS, "");
    let capped = |feed: &str, flags: &str| {
        let qrevm = env!("CARGO_BIN_EXE_qrevm");
        sandbox.write("run.sh", format!("ulimit -v 262144; {feed} | '{qrevm}' run p.qbc {flags}"));
        sandbox.run("sh run.sh")
    };
    capped("yes 1 | tr -d '\\n'", "-").fails(1, "line 1 is longer than the limit of 4 MiB");
    capped("yes 1 | tr -d '\\n'", "- --input-format jsonl").fails(1, "longer than the limit");
    capped("yes ''", "-").fails(1, "no table in its first");
    capped("yes \"$(printf '%4000s' 0)\" | head -n 80000", "-").prints("sample,at\n");
    capped("head -c 320000000 /dev/zero", "- --sample-type f64 --channel-count 100 --channel 7").prints("sample,at\n");
    sandbox.write("r.dat", [0; 4]);
    sandbox.write("r.hea", "r 1 100 999999999999\nr.dat 16x65536\n");
    capped("true", "r").succeeds().says("holds 2 samples");
}

#[test]
fn a_param_is_shown_and_set_in_the_unit_that_it_was_written_in() {
    let source = "const PAUSE = 2s
param fast: float = 150bpm in 60bpm..=300bpm
param pause: int = PAUSE
param gain: float = 2.0
main: float -> float = iter { any; emit fast }";
    let sandbox = Sandbox::with_program(source, "--rate 250");
    let info = sandbox.run("qrevm info p.qbc").succeeds().stdout.clone();
    for text in ["150bpm (0.01)", "60bpm to 300bpm (0.004 to 0.02)", "2s (500)", " 2.0 "] {
        assert!(info.contains(text), "{info}");
    }
    sandbox.pipe("qrevm run p.qbc - --param fast=120bpm", "0\n").prints("sample,time,value\n0,0.0,0.008\n");
    sandbox.pipe("qrevm run p.qbc - --param fast=40bpm", "0\n").fails(2, "that range is 60bpm to 300bpm");
}
