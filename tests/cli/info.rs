//! `qrevm info`.

use crate::support::{SUM, Sandbox};

#[test]
fn a_recording_is_described_by_its_channels() {
    let sandbox = Sandbox::new();
    sandbox.write("r.hea", "r 2 100 6150\nr.dat 16x2 1/uV 16 0 0 0 0 II\nr.dat 16\n");
    sandbox.run("qrevm info r").prints(
        "format    WFDB\nchannel   0 `II`, the first\nrate      200 Hz, from the header\nunit      uV, from the header\n\
         duration  0:01:01.500\n\n\
         channel  name  unit  rate    samples\n\
         0        II    uV    200 Hz  12300\n\
         1        -     mV    100 Hz  6150\n",
    );
    let table = sandbox.pipe("qrevm info -", "time,\x1B[2J (mV)\n0.0,1\n0.5,2\n");
    assert!(table.succeeds().stdout.ends_with("1        \\u{1b}[2J  mV    2 Hz  -\n"), "{table:?}");
}

#[test]
fn a_table_says_where_its_rate_and_unit_came_from() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time;seq;ecg_V\n0;7;0,5\n4;8;0,25\n");
    let says = |flags: &str, lines: &[&str]| {
        let outcome = sandbox.run(&format!("qrevm info a.csv {flags}"));
        lines.iter().for_each(|line| assert!(outcome.succeeds().stdout.contains(line), "{line:?} in {outcome:?}"));
    };
    says("", &["a header on line 1; `;` between fields; decimal commas", "2 `ecg_V`, the first that is a signal"]);
    says("", &["V, from its name", "gives no rate without its unit: --time-unit"]);
    says("--time-unit ms --unit mV", &["250 Hz, from channel 0 `time`", "mV, from --unit"]);
    says("--rate 250 --channel seq", &["250 Hz, from --rate", "1 `seq`, from --channel", "not stated"]);
}

#[test]
fn a_program_is_described_by_its_interface() {
    let outcome = Sandbox::with_program(SUM, "").run("qrevm info p.qbc");
    for line in ["source  p.qre", "rate    any", "input   value: float", "gain   float  1.0      0.0 to 10.0"] {
        assert!(outcome.succeeds().stdout.lines().any(|found| found == line), "{line:?} in {outcome:?}");
    }
}
