//! Reads an ECG at 250 Hz from standard input, one sample in mV a line, and prints each beat with the pulse.

use std::io::{Write, stdin, stdout};

use qre_machine::Machine;

static PULSE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/pulse.qbc"));

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut machine = Machine::load(PULSE)?;
    machine.set_param("floor", 0.1)?;
    writeln!(stdout(), "at,bpm")?;
    for (line, number) in stdin().lines().zip(1..) {
        let millivolts: f64 = line?.trim().parse().map_err(|cause| format!("line {number}: {cause}"))?;
        if let Some(beat) = machine.step(millivolts)? {
            writeln!(stdout(), "{},{:?}", beat.get::<i64>("at")?, beat.get::<f64>("bpm")?)?;
        }
    }
    Ok(())
}
