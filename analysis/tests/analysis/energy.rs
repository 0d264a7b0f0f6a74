use qre_analysis::{Device, Domain, EnergyOptions, Meter, Subject, energy};
use qre_vm::Cell;
use serde_json::Value;

use crate::{assert_close, at, build, json, model, with_file};

/// Only a square root costs anything, besides the item itself.
const DEVICE: &str = "energy_per_instruction = '2 nJ'\nidle_power = '1 uW'\nbattery = '1 mWh'
[cost]\nitem = 1\ndefault = 0\nsqrt = 100\n";

/// Takes a root at each beat, and then ignores nine items.
const BLANKED: &str = "main: TYPE -> float = iter { [x if not TEST]*; [x if TEST]; emit sqrt(float(now)); any{9} }";

fn on_device(source: &str, input: Option<&str>) -> Value {
    let (program, device) = (build(source, None), with_file(DEVICE, Device::open).unwrap());
    let (model, mut options) = (input.map(|input| model(input, &program).unwrap()), EnergyOptions::default());
    options.model = model.as_ref();
    let (subject, domain) = (Subject::new(&program, &[]).unwrap(), Domain::new(&program, &[]).unwrap());
    json(&energy(&subject, &device, &domain, &mut std::iter::empty(), &options).unwrap())
}

#[test]
fn the_worst_mean_spreads_a_dear_item_over_its_blanking() {
    for (input, test, kind) in [("bool", "x", "exact"), ("float", "x > 1.0", "bound")] {
        let answer = on_device(&BLANKED.replace("TYPE", input).replace("TEST", test), None);
        assert_close(at(&answer, "/worst_item/instructions/value"), 101.0);
        assert_close(at(&answer, "/worst_mean/instructions/value"), 11.0);
        assert_close(at(&answer, "/worst_mean/watts/value"), 1e-6 + 11.0 * 2e-9 * 1000.0);
        assert_close(at(&answer, "/worst_mean/battery_seconds/value"), 3.6 / 23e-6);
        assert_eq!(answer["worst_mean"]["battery_seconds"]["kind"], kind);
    }
}

#[test]
fn the_mean_on_a_model_is_that_of_a_renewal() {
    let answer =
        on_device(&BLANKED.replace("TYPE", "bool").replace("TEST", "x"), Some("items = { true = 1, false = 10 }"));
    let [low, high] = ["low", "high"].map(|end| at(&answer, &format!("/model_mean/instructions/{end}")));
    assert!(low < 6.0 && 6.0 < high && high - low < 0.05, "{low} to {high}");
}

#[test]
fn mdt_comes_within_a_tenth_of_its_bound() {
    let program = build(include_str!("../../../examples/mdt.qre"), None);
    let subject = Subject::new(&program, &[]).unwrap();
    let mut meter = Meter::new(&subject);
    let beats = (0..5000).filter_map(|sample| meter.step(&[Cell::from(f64::from(sample % 800 / 20 == 10))])).count();
    let (seen, bound) = (meter.worst_steps() as f64, f64::from(program.bounds().steps));
    assert!(beats == 6 && seen <= bound && bound <= 1.1 * seen, "{beats} beats, and {seen} of {bound} steps");
}

#[test]
fn a_faulty_device_names_its_line_and_cause() {
    for (from, to, message) in [
        ("sqrt", "sqr", "m.toml:7: there is no instruction `sqr`"),
        ("default = 0", "", "m.toml:4: `end` has no cost, and there is no `default`"),
        ("'2 nJ'", "2e-9", "m.toml:1: expected an amount with its unit"),
        ("1 mWh", "220 mAh", "m.toml:3: expected an amount with its unit"),
        ("100", "-1", "m.toml:7: expected a number from 0"),
        ("100", "nan", "m.toml:7: expected a number from 0"),
        ("idle_power", "idle", "m.toml:2: there is no key `idle`"),
        ("[cost]", "[cost", "m.toml:4: this is not TOML"),
    ] {
        let error = with_file(&DEVICE.replace(from, to), Device::open).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(Device::open("cortex-m4".as_ref()).is_ok());
}

#[test]
fn a_huge_program_gets_the_bound_of_its_longest_path() {
    for length in [500_000, 2_000_000] {
        let answer = on_device(&format!("use std.sliding.count\nmain: bool -> int = count({length})"), None);
        assert_eq!(
            (at(&answer, "/worst_mean/instructions/value"), &answer["worst_mean"]["joules"]["kind"]),
            (1.0, &"bound".into())
        );
    }
}
