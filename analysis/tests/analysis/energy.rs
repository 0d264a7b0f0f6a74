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
fn the_worst_mean_uses_what_is_proved_and_is_reached() {
    let roots = |test: &str, next: &str| {
        format!(
            "main: int -> float = iter(last = 0) {{ x <- any; if {test} {{ emit sqrt(float(x)) }}; yield if {test} {{ {next} }} else {{ last }} }}"
        )
    };
    // By the clock, and by a time from the input that may lag it. A time that may run ahead holds nothing back.
    let lagging = "now - clamp(x, 0, 50)";
    for (source, items, mean) in [
        (roots("x > 0 and now - last >= 20", "now"), (|_| 1) as fn(i64) -> i64, 6.0),
        (roots(&format!("{lagging} - last >= 20"), lagging), |_| 7, 6.0),
        (roots("x - last >= 20", "x"), |index| 20 * index, 101.0),
    ] {
        assert_close(at(&on_device(&source, None), "/worst_mean/instructions/value"), mean);
        let program = build(&source, None);
        let subject = Subject::new(&program, &[]).unwrap();
        let mut meter = Meter::new(&subject);
        let roots = (0..20_000).filter_map(|index| meter.step(&[items(index).into()])).count();
        let measured = 1.0 + 100.0 * roots as f64 / 20_000.0;
        assert!(measured <= mean && mean < 1.01 * measured, "{measured} against {mean} for {source}");
    }
}

#[test]
fn a_timed_program_is_woken_and_bounded_by_the_step() {
    let source = "use std.stream.map\nuse std.time.timeout
        main: { at: time } -> float = timeout(30) >> map(|event| sqrt(float(event.at)))";
    let answer = on_device(source, None);
    assert_close(at(&answer, "/worst_item/instructions/value"), 101.0);
    assert!(answer["worst_mean"]["watts"].is_null());
    let program = build(source, None);
    let subject = Subject::new(&program, &[]).unwrap();
    let worst = |times: [i64; 2]| {
        let mut meter = Meter::new(&subject);
        times.into_iter().for_each(|time| _ = meter.step(&[time.into()]));
        meter.worst_steps()
    };
    assert!(worst([5, 100]) > worst([5, 10]));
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
