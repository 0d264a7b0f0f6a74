//! Holds a trace to the run that it explains, on the same random programs.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use qre_compiler::Options;
use qre_host::{Bytecode, Engine, Runner, TraceFormat, TraceOptions, Tracer};
use qre_vm::format::{HEADER_BYTES, checksum};
use qre_vm::{Cell, Field, Kind, Machine, Precision, Program};
use serde_json::Value;

use crate::engines::is_due;
use crate::{programs, random_items};

const ITEMS: usize = 30;

fn build(source: &str, precision: Precision, trace: bool) -> Option<Vec<u8>> {
    let mut options = Options::default();
    (options.precision, options.trace) = (precision, trace);
    qre_compiler::build(Path::new("main.qre"), &[("main.qre", source)], &options).bytecode
}

fn trace(bytecode: &Bytecode, items: &[Cell], from: usize, format: TraceFormat) -> qre_host::Result<String> {
    let (mut options, mut text) = (TraceOptions::default(), String::new());
    (options.span, options.format, options.functions) = (format!("{from}..").parse()?, format, true);
    let runner = Runner::new(&bytecode.program()?, Engine::Interp)?;
    Tracer::new(bytecode, &runner, &options)?.feed_cells(items, |lines| text += lines)?;
    Ok(text)
}

/// Whether the stage that stops on `items` has a NaN at that moment: in its item, or as the latest value of a name.
pub(crate) fn stops_on_nan(source: &str, precision: Precision, items: &[Cell]) -> bool {
    let bytecode = Bytecode::from(build(source, precision, true).unwrap());
    let text = trace(&bytecode, items, 0, TraceFormat::JsonLines).unwrap();
    let steps = Vec::from_iter(text.lines().skip(1).map(|line| line.parse::<Value>().unwrap()));
    let stages = || steps.iter().flat_map(|step| step["stages"].as_array().unwrap());
    let Some(stopped) = stages().find(|stage| stage["stopped"] == true).map(|stage| &stage["stage"]) else {
        // A trace shows only the steps for items, so any float may have been the cause.
        assert!(source.contains("instants"), "the trace stops too");
        return source.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'.')
            || source.contains("float");
    };
    let (mut in_item, mut in_names) = (false, BTreeMap::new());
    for stage in stages().filter(|stage| stage["stage"] == *stopped) {
        let events = stage["events"].as_array().into_iter().flatten();
        // Several runs may each have a value for one name.
        let mut latest = BTreeMap::new();
        for (name, value) in events.flat_map(|event| event["values"].as_object()).flatten() {
            *latest.entry(name).or_default() |= has_nan(value);
        }
        in_names.append(&mut latest);
        in_item = has_nan(&stage["input"]);
    }
    in_item || in_names.into_values().any(|is_nan: bool| is_nan)
}

/// A trace writes NaN as `null`.
fn has_nan(value: &Value) -> bool {
    match value {
        Value::Array(elements) => elements.iter().any(has_nan),
        Value::Object(fields) => fields.values().any(has_nan),
        _ => value.is_null(),
    }
}

#[test]
fn a_stop_is_put_down_to_nan_only_while_the_stage_holds_one() {
    let source = "main: (float, float) -> float = iter(h = 1.0) { x <- [x if x.0 <= h or x.0 < 0.0]; yield x.1 }";
    let is_excused = |items: &[f64]| stops_on_nan(source, Precision::Double, Cell::from_floats(items));
    assert!(is_excused(&[f64::NAN, 1.0]));
    assert!(is_excused(&[0.0, f64::NAN, 0.0, 1.0]));
    assert!(!is_excused(&[f64::INFINITY, 1.0, f64::NAN, 1.0]), "the NaN comes too late");
    assert!(!is_excused(&[0.0, f64::NAN, -1.0, 1.0, 0.0, 1.0, 2.0, 1.0]), "the NaN is gone");
}

/// The scalars of a traced value at a field's path.
fn scalars(value: &Value, path: &[&str], in_arrays: usize, found: &mut Vec<Value>) {
    match (value, path) {
        (Value::Array(elements), _) if in_arrays > 0 => {
            elements.iter().for_each(|element| scalars(element, path, in_arrays - 1, found))
        }
        (Value::Array(parts), [first, rest @ ..]) if first.starts_with(|c: char| c.is_ascii_digit()) => {
            scalars(&parts[first.parse::<usize>().unwrap()], rest, 0, found)
        }
        (Value::Array(elements), _) => elements.iter().for_each(|element| scalars(element, path, 0, found)),
        (_, [first, rest @ ..]) => scalars(&value[first], rest, 0, found),
        (_, []) => found.push(value.clone()),
    }
}

fn json(field: &Field<'_>, cell: Cell) -> Value {
    match field.kind {
        Kind::Float if cell.float().is_infinite() => cell.float().to_string().into(),
        // Through text, as the trace's own floats have come.
        Kind::Float => Value::from(cell.float()).to_string().parse().unwrap(),
        Kind::Bool => cell.bool().into(),
        Kind::Enum => field.variants().nth(cell.0 as usize).into(),
        _ => cell.int().into(),
    }
}

fn assert_same(program: &Program<'_>, mut cells: &[Cell], traced: &Value) {
    let arrays = program.output().text().chars().take_while(|&c| c == '[').count();
    for field in program.output().fields() {
        let (path, mut found) = (field.name.split('.').filter(|&name| name != "value"), Vec::new());
        scalars(traced, &path.collect::<Vec<_>>(), arrays, &mut found);
        let real = cells.split_off(..field.cells()).unwrap().iter().map(|&cell| json(&field, cell));
        assert_eq!(found, real.collect::<Vec<_>>());
    }
}

#[test]
fn a_trace_has_the_outputs_and_the_stop_of_the_real_run() {
    let (mut outputs, mut stops) = (0, 0);
    for seed in 0..700 {
        let (source, mut rng) = (programs::program(seed).1, Rng::with_seed(seed));
        let precision = if seed % 3 == 2 { Precision::Single } else { Precision::Double };
        let Some(plain) = build(&source, precision, false) else { continue };
        let bytecode = Bytecode::from(build(&source, precision, true).unwrap());
        println!("seed {seed}");
        assert!(bytecode.bytes()[HEADER_BYTES..].starts_with(&plain[HEADER_BYTES..]), "the real build differs");

        let (program, from) = (Program::load(&plain).unwrap(), rng.usize(..4));
        let items = random_items(&program, ITEMS, &mut rng);
        let text = trace(&bytecode, &items, from, TraceFormat::JsonLines).unwrap();
        let mut steps = text.lines().skip(1).map(|line| line.parse::<Value>().unwrap());
        let mut memory = vec![Cell::ZERO; program.memory_cells()];
        let mut machine = Machine::new(&program, &mut memory).unwrap();
        for (sample, item) in items.chunks(program.input().cells()).enumerate() {
            while is_due(&machine, item) && machine.wake().is_ok() {}
            if machine.run(&[], |_, _| {}).is_err() {
                break;
            }
            let real = machine.step(item);
            if sample >= from {
                let step = steps.next().unwrap();
                let stopped = step["stages"].as_array().unwrap().iter().any(|stage| stage["stopped"] == true);
                let output = real.ok().flatten();
                assert_eq!((&step["sample"], stopped), (&sample.into(), real.is_err()), "{source}");
                assert_eq!(step.get("output").is_some(), output.is_some(), "{source}");
                output.inspect(|cells| assert_same(&program, cells, &step["output"]));
                (outputs, stops) = (outputs + usize::from(output.is_some()), stops + usize::from(stopped));
            }
            if real.is_err() {
                break;
            }
        }
        assert_eq!(steps.next(), None);
    }
    println!("{outputs} outputs, {stops} stops");
    assert!(outputs > 2000 && stops > 10, "too few for the test to bite");
}

#[test]
fn a_damaged_section_is_refused_or_shown_without_a_panic() {
    let source = "enum Side { Low, High }\nparam level: float = 1.0
        main: float -> int = window(70, 0.0) >> iter(last = [{ at: 0, side: Low }; 4]) {
            w <- [w if w[69] > level] else any
            emit last[0].at
            yield set(last, 0, { at: now, side: High })
        }";
    let (start, whole) =
        (build(source, Precision::Double, false).unwrap().len(), build(source, Precision::Double, true).unwrap());
    let (items, mut rng, mut refused) = ([0.5, 2.0].map(Cell::from), Rng::with_seed(0), 0);
    let tables = whole.windows(4).rposition(|name| name == b"TEXT").unwrap();
    for at in (start + 8..start + 24).chain(tables..whole.len()) {
        let mut bytes = whole.clone();
        bytes[at] = bytes[at].wrapping_add(rng.choice([1, 2, 64, 255]).unwrap());
        let sum = checksum(&bytes[HEADER_BYTES..]).to_le_bytes();
        bytes[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&sum);
        let format = if rng.bool() { TraceFormat::Text } else { TraceFormat::JsonLines };
        if let Err(error) = trace(&bytes.into(), &items, 0, format) {
            assert_eq!(error.to_string(), "the section for tracing is damaged");
            refused += 1;
        }
    }
    assert!(refused > 100);
}

#[test]
fn thousands_of_calls_lose_some_notes_but_not_the_trace() {
    let source = "fn f(n: int, x: float) -> float = if n == 0 { x } else {
            let y = if x > 1.0 { x - 1.0 } else { x * 3.0 }
            f(n - 1, f(n - 1, y))
        }
        main: float -> float = iter { x <- any; emit f(11, x) }";
    let bytecode = build(source, Precision::Double, true).unwrap().into();
    let text = trace(&bytecode, &[0.3.into()], 0, TraceFormat::JsonLines).unwrap();
    assert!((100..2000).contains(&text.matches(r#""event":"test""#).count()));
    assert!(text.contains(r#""output":"#));
}
