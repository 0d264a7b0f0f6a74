//! A `Machine` in a Rust program does what `qrevm run` does.

use qre_host::{Engine, Fields, Item, Machine, Missing, Result, Row, Value};
use qre_vm::{Cell, Kind};

use crate::support::{SUM, Sandbox, echo};

const RECORD: &str = "{ level: float, count: int, on: bool, event: Event, pair: [float; 2] }";

fn machine(sandbox: &Sandbox) -> Machine {
    Machine::load(sandbox.read("p.qbc")).unwrap()
}

fn echoing(item: &str) -> Machine {
    machine(&Sandbox::with_program(&echo(item), ""))
}

/// The bits of a row's sample, time and cells.
fn bits(row: Row<'_>) -> Vec<u64> {
    let cells = row.cells().iter().map(|cell| cell.0);
    [row.sample()].into_iter().chain(row.time().map(f64::to_bits)).chain(cells).collect()
}

/// The same, of each row that a command prints for a program that outputs floats and ints.
fn printed_bits(sandbox: &Sandbox, command: &str) -> Vec<Vec<u64>> {
    let machine = machine(sandbox);
    let program = machine.program();
    let fields = program.output().fields().map(|field| field.kind);
    let kinds: Vec<_> = [Kind::Int].into_iter().chain(program.rate().map(|_| Kind::Float)).chain(fields).collect();
    let cell = |(text, kind): (&str, &Kind)| match kind {
        Kind::Float => text.parse::<f64>().unwrap().to_bits(),
        _ => text.parse::<i64>().unwrap() as u64,
    };
    let outcome = sandbox.run(command);
    outcome.succeeds().stdout.lines().skip(1).map(|row| row.split(',').zip(&kinds).map(cell).collect()).collect()
}

/// A synthetic signal: noise, a spike every 200 samples, and a missing sample now and then.
fn signal(length: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(6);
    let spike = |index: usize| 1.5 * (-((index % 200) as f64 - 100.0).powi(2) / 12.0).exp();
    (0..length).map(|index| if index % 512 == 0 { f64::NAN } else { spike(index) + 0.05 * random.f64() }).collect()
}

fn csv(samples: &[f64]) -> String {
    samples.iter().fold("x\n".into(), |text, sample| text + &format!("{sample:?}\n"))
}

fn outputs(machine: &mut Machine, samples: &[f64]) -> Vec<Vec<u64>> {
    let mut rows = Vec::new();
    machine.run(samples, |row| rows.push(bits(row))).unwrap();
    rows
}

fn ending(machine: &mut Machine) -> Vec<Vec<u64>> {
    let mut rows = Vec::new();
    machine.finish(|row| rows.push(bits(row))).unwrap();
    rows
}

#[track_caller]
fn refused<T>(result: Result<T>, text: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(text), "{text:?} is not in {message:?}");
}

#[test]
fn every_way_in_gives_the_bits_of_qrevm_run() {
    let filter = "use std.filter.bandpass\nmain: float -> float = bandpass(8Hz, 30Hz)";
    let samples = signal(5000);
    for source in [filter, include_str!("../../examples/beats.qre"), include_str!("../../examples/wpm.qre")] {
        let sandbox = Sandbox::with_program(source, "--rate 250");
        sandbox.write("in.csv", csv(&samples));
        let expected = printed_bits(&sandbox, "qrevm run p.qbc in.csv");
        assert!(expected.len() > 10);
        for engine in [Engine::Interp, Engine::Native, Engine::Auto] {
            let fresh = Machine::with_engine(sandbox.read("p.qbc"), engine).unwrap();
            let (mut stepped, mut run, mut fed) = (fresh.clone(), fresh.clone(), fresh);
            let rows = Vec::from_iter(samples.iter().filter_map(|x| stepped.step(x).unwrap().map(bits)));
            assert_eq!([rows, ending(&mut stepped)].concat(), expected);
            assert_eq!([outputs(&mut run, &samples), ending(&mut run)].concat(), expected);
            let mut rows = Vec::new();
            fed.run_cells(Cell::from_floats(&samples), |row| rows.push(bits(row))).unwrap();
            assert_eq!([rows, ending(&mut fed)].concat(), expected);
            assert_eq!([stepped, run, fed].map(|machine| (machine.position(), machine.held_count())), [(5000, 10); 3]);
        }
    }
}

#[test]
fn saved_state_passes_to_and_from_qrevm() {
    let (sandbox, samples) = (Sandbox::with_program(SUM, "--rate 250"), signal(1000));
    // The second part starts with a missing sample, so the held value must be in the state.
    let (first, second) = samples.split_at(512);
    sandbox.write("first.csv", csv(first));
    sandbox.write("second.csv", csv(second));
    sandbox.run("qrevm run p.qbc first.csv --param gain=0.3 --save-state saved").succeeds();
    let expected = printed_bits(&sandbox, "qrevm run p.qbc second.csv --load-state saved --param gain=2");

    let mut original = machine(&sandbox);
    original.set_param("gain", 0.3).unwrap();
    outputs(&mut original, first);
    assert_eq!(original.save(), sandbox.read("saved"));

    let mut restored = machine(&sandbox);
    restored.restore(&sandbox.read("saved")).unwrap();
    assert_eq!((restored.position(), restored.param("gain")), (512, Some(Value::Float(0.3))));
    for mut machine in [original, restored] {
        machine.set_param("gain", 2).unwrap();
        assert_eq!(outputs(&mut machine, second), expected);
    }
}

#[test]
fn a_state_that_does_not_fit_changes_nothing() {
    let sandbox = Sandbox::with_program(SUM, "");
    sandbox.pipe("qrevm run p.qbc - --key bed --save-state keyed", "bed,x\na,1\n").succeeds();
    let mut machine = machine(&sandbox);
    machine.step(1.0).unwrap();
    let saved = machine.save();
    refused(machine.restore(&saved[..saved.len() - 1]), "damaged or cut short");
    refused(machine.restore(&echoing("float").save()), "saved by another program");
    refused(machine.restore(&sandbox.read("keyed")), "saved with --key");
    assert_eq!(machine.save(), saved);
}

#[test]
fn params_are_checked_at_any_time_and_outlast_a_reset() {
    let source = "enum Mode { Off, On }
        param wait: int = 5 in 1..=100
        param mode: Mode = Off
        param gain: float = 1.0 in 0.0..=1e30
        main: float -> { wait: int, mode: Mode, x: float } = iter { x <- any; emit { wait, mode, x: gain * x } }";
    let mut machine = machine(&Sandbox::with_program(source, "--rate 250"));
    machine.step(1.0).unwrap();
    refused(machine.set_param("wait", 101), "param `wait`: 101 is outside its range, 1 to 100");
    refused(machine.set_param("wait", 2.5), "param `wait`: 2.5 is not exactly a whole number");
    refused(machine.set_param("gain", f64::NAN), "outside its range");
    refused(machine.set_param("gain", true), "true is not a number");
    refused(machine.set_param("gain", i64::MAX), "too large to be exactly a float");
    refused(machine.set_param("mode", "Of"), "`Of` is not one of `Off`, `On`");
    refused(machine.set_param("gian", 1.0), "no param `gian`");
    machine.set_param("wait", "200ms").unwrap();
    machine.set_param("mode", "On").unwrap();
    machine.reset();
    let row = machine.step(2).unwrap().unwrap();
    assert_eq!((row.sample(), row.get("wait").unwrap(), row.get("mode").unwrap()), (0, 50i64, "On"));
}

/// Sets the fields out of order, and leaves `count` out if it is `None`.
struct Reading(Option<i64>);

impl Item for Reading {
    fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
        fields.set_array("pair", &[0.5f32, -1.0])?;
        fields.set("level", 3)?;
        fields.set("event", "V")?;
        fields.set("on", true)?;
        self.0.map_or(Ok(()), |count| fields.set("count", count))
    }
}

#[test]
fn records_go_in_and_out_by_name() {
    let mut machine = echoing(RECORD);
    refused(machine.step(Reading(None)), "sample 0: field `count`: the item does not set it");
    refused(machine.step(1.0), "an item must set its fields by name");
    let row = machine.step(Reading(Some(i64::MIN))).unwrap().unwrap();
    assert_eq!((row.sample(), row.time()), (0, None));
    assert_eq!((row.get("level").unwrap(), row.get("count").unwrap()), (3.0, i64::MIN));
    assert_eq!((row.get("on").unwrap(), row.get("event").unwrap()), (true, "V"));
    assert_eq!(row.get::<Vec<f64>>("pair").unwrap(), [0.5, -1.0]);
    refused(row.get::<f64>("count"), "field `count`: it is an int, which cannot be read as `f64`");
    refused(row.get::<f64>("pair"), "it is an array of 2 floats");
    refused(row.get::<Vec<f64>>("level"), "cannot be read as `Vec<f64>`");
    refused(row.get::<f64>("levle"), "the output has no field `levle`");
}

#[test]
fn nothing_is_rounded_on_the_way_in() {
    refused(echoing("int").step(0.5), "0.5 is not exactly a whole number");
    refused(echoing("float").step((1i64 << 53) + 1), "too large to be exactly a float");
    refused(echoing("float").step("1.0"), "is text");
    refused(echoing("bool").step(f64::NAN), "NaN is not exactly a bool");
    refused(echoing("bool").step(2), "2 is not a bool");
    refused(echoing("Event").step(3), "3 is not one of `Quiet`, `V`, `A`");
    refused(echoing("[int; 3]").step([1, 2]), "it is an array of 3 ints, but was given an array of 2 values");
    refused(echoing("[int; 3]").run_cells(&[Cell::ZERO; 4], |_| {}), "4 cells cannot be whole items");
}

#[test]
fn a_bad_item_is_named_by_its_place_in_the_stream() {
    let mut machine = echoing("bool");
    let mut rows = 0;
    refused(machine.run([1, 0, 7, 1], |_| rows += 1), "sample 2: field `value`: 7 is not a bool");
    refused(machine.run_cells(&[Cell(1), Cell(2)], |_| rows += 1), "sample 3: field `value`: 2 is not a bool");
    assert_eq!((rows, machine.position()), (2, 2));
}

#[test]
fn a_nan_is_held_passed_or_refused() {
    let mut machine = echoing("[float; 2]");
    machine.step([1.0, 2.0]).unwrap();
    let mut step = |missing| {
        machine.set_missing(missing);
        machine.step([3.0, f64::NAN]).map(|row| row.unwrap().cells()[1].float())
    };
    assert_eq!(step(Missing::Hold).unwrap(), 2.0);
    assert!(step(Missing::Nan).unwrap().is_nan());
    refused(step(Missing::Error), "sample 3: field `value`: the sample is missing");
}

#[test]
fn a_program_that_stops_says_where_until_it_is_reset() {
    let mut machine = machine(&Sandbox::with_program("main: int -> int = iter { x <- [x if x > 0]; emit x }", ""));
    refused(machine.run([1, 0, 1], |_| {}), "stopped for good at sample 1: the query at p.qre:1");
    refused(machine.step(1), "stopped for good at sample 1");
    assert!(machine.is_stopped());
    machine.reset();
    assert!(!machine.is_stopped() && machine.step(1).unwrap().is_some());
}

#[test]
fn a_clone_outlives_its_original_on_another_thread() {
    let mut original = machine(&Sandbox::with_program(SUM, ""));
    original.step(1.0).unwrap();
    let mut clone = original.clone();
    drop(original);
    let total = std::thread::spawn(move || clone.step(2.0).unwrap().unwrap().get::<f64>("value").unwrap());
    assert_eq!(total.join().unwrap(), 3.0);
}

/// Each block is in a file that `cargo test` compiles and runs.
#[test]
fn the_manual_quotes_code_that_runs() {
    let doctest =
        include_str!("../../host/machine/src/machine/item.rs").lines().filter_map(|line| line.strip_prefix("///"));
    let doctest = doctest.map(|line| line.strip_prefix(' ').unwrap_or(line)).filter(|line| !line.starts_with('#'));
    let sources = include_str!("../../examples/rust/build.rs").to_owned()
        + include_str!("../../examples/rust/src/main.rs")
        + &doctest.collect::<Vec<_>>().join("\n");
    let blocks: Vec<_> = include_str!("../../docs/rust.md").split("```rust\n").skip(1).collect();
    assert_eq!(blocks.len(), 3);
    for block in blocks {
        let code = block.split("\n```").next().unwrap();
        assert!(sources.contains(code), "docs/rust.md has code that no test runs:\n{code}");
    }
}
