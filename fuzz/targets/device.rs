//! Models of a device.

#![no_main]

use std::iter::empty;
use std::sync::LazyLock;

use qre_analysis::{Device, Domain, EnergyOptions, Subject};
use qre_fuzz::analysis::{checked, program};
use qre_fuzz::files::write;
use qre_fuzz::recording::check_error;
use qre_vm::Program;

/// Has branches, fused instructions and one on arrays.
const SOURCE: &str = "main: bool -> float = iter { 0*; 1; x <- any; emit sum([float(x); 20]) }";

static PROGRAM: LazyLock<Program<'static>> = LazyLock::new(|| program(SOURCE, Some(100.0)));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(device) = Device::open(&write("device.toml", input)).inspect_err(check_error) else { return };
    let (subject, domain) = (Subject::new(&PROGRAM, &[]).unwrap(), Domain::new(&PROGRAM, &[]).unwrap());
    let answer = qre_analysis::energy(&subject, &device, &domain, &mut empty(), &EnergyOptions::default());
    let json = checked(&answer.unwrap());
    let [item, mean] = ["worst_item", "worst_mean"].map(|key| json[key]["joules"]["value"].as_f64().unwrap());
    assert!((0.0..=item * (1.0 + 1e-9) + f64::MIN_POSITIVE).contains(&mean), "{json}");
});
