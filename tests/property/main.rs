//! Holds the compiler and every engine to the reference evaluator, on random programs and inputs.
//!
//! `QRE_SEEDS=5000..50000` tries other programs than the usual ones, and `QRE_CC=cc` adds the emitted C.

mod analysis;
mod c;
mod engines;
mod numeric;
mod programs;
mod proofs;
mod tracing;
mod values;

use std::collections::BTreeMap;
use std::path::Path;

use engines::{Trace, canonicalise, traces};
use fastrand::Rng;
use qre_compiler::{Code, Options, Reference, Style};
use qre_native::Native;
use qre_vm::{Cell, Kind, Precision, Program, StepError};

/// The reference evaluator takes exponential time, so its inputs are short.
const SHORT: usize = 7;
const LONG: usize = 150;
/// Fewer programs than this are too few to judge the mix that the generator gives.
const FAIR_SAMPLE: usize = 200;

#[derive(Debug, Default)]
struct Tally {
    generated: usize,
    accepted: usize,
    gave_output: usize,
    outputs_compared: usize,
    stopped: usize,
    /// Of those, how many had no warning, and stopped only on a NaN.
    stopped_by_nan: usize,
    run_as_c: usize,
    /// How many had their two lowerings compared by `diff`, and how many of those were proved equal.
    analysed: usize,
    proved_equal: usize,
    refused_as_ambiguous: usize,
    /// Of those, how many the reference evaluator finds two cuts for.
    shown_ambiguous: usize,
    /// For each form, how many of the programs that gave output have it.
    forms: BTreeMap<&'static str, usize>,
}

#[test]
fn the_engines_agree_with_the_definition() {
    let seeds = std::env::var("QRE_SEEDS").unwrap_or_else(|_| "0..1500".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let (seeds, mut tally) = (first.parse().unwrap()..end.parse().unwrap(), Tally::default());
    for seed in seeds.clone() {
        let (main, source) = programs::program(seed);

        let attempt =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| try_program(seed, &main, &source, &mut tally)));

        assert!(attempt.is_ok(), "seed {seed}:\n{source}");
    }
    println!("{tally:#?}");
    assert!(tally.gave_output * 3 > tally.generated, "too few programs give output for the test to bite");
    if seeds.count() < FAIR_SAMPLE {
        return;
    }
    assert!(tally.shown_ambiguous * 2 > tally.refused_as_ambiguous, "the checker refuses too much that is sound");
    assert!(tally.shown_ambiguous * 50 > tally.generated, "too few programs are ambiguous to test the checker");
    assert!(tally.proved_equal * 2 >= tally.analysed, "too few programs have finite states for `diff` to be tested");
    for form in programs::FORMS {
        assert!(
            tally.forms.get(form).is_some_and(|&count| count * 400 >= tally.generated),
            "too few programs have `{form}`"
        );
    }
}

fn try_program(seed: u64, main: &str, source: &str, tally: &mut Tally) {
    let (path, files, mut rng) = (Path::new("main.qre"), [("main.qre", source)], Rng::with_seed(seed));
    let mut options = Options::default();
    options.precision = if seed % 3 == 2 { Precision::Single } else { Precision::Double };
    let reference = match qre_compiler::reference(path, &files, &options) {
        Ok(reference) => reference,
        // Every `emit` of some stage stood under a condition that is false at compile time.
        Err(report) if report.diagnostics()[0].code() == Code::Interface => return,
        Err(report) => panic!("{}", report.render(Style::Short)),
    };
    let built = qre_compiler::build(path, &files, &options);
    let has = |code| built.report.diagnostics().iter().any(|diagnostic| diagnostic.code() == code);
    tally.generated += 1;

    let Some(determinised) = &built.bytecode else {
        let is_ambiguous = has(Code::Ambiguous) || has(Code::TwoOutputs);
        let is_expected = is_ambiguous || has(Code::EmptyRound) || has(Code::UndecidedEmit) || has(Code::Limit);
        assert!(is_expected, "{}", built.report.render(Style::Short));
        // With the steps that `instants` adds, an input long enough to show two cuts takes the reference too long.
        if is_ambiguous && !has(Code::EmptyRound) && !main.contains("instants") {
            let echo = format!(
                "{}main: {} -> () = any*",
                &source[..source.len() - main.len()],
                &main[6..main.find(" -> ").unwrap()]
            );
            let echo = qre_compiler::build(path, &[("main.qre", echo.as_str())], &options).bytecode.unwrap();
            let echo = Program::load(&echo).unwrap();
            // Few inputs have two cuts whose outputs differ, so it takes more of them to find one.
            let more: Vec<_> = (0..40).map(|_| random_items(&echo, SHORT - 1, &mut rng)).collect();
            let inputs = [short_inputs(&echo, &mut rng), more].concat();
            tally.refused_as_ambiguous += 1;
            tally.shown_ambiguous +=
                usize::from(inputs.iter().any(|items| reference.evaluate(items).ambiguous_at.is_some()));
        }
        return;
    };
    assert_eq!(qre_compiler::build(path, &files, &options).bytecode.as_ref(), Some(determinised), "builds differ");
    options.max_states = 0;
    let fallback = qre_compiler::build(path, &files, &options).bytecode.unwrap();
    let programs = [determinised, &fallback].map(|bytecode| Program::load(bytecode).unwrap());

    let (before, mut inputs) = (tally.outputs_compared, short_inputs(&programs[0], &mut rng));
    let short = inputs.len();
    inputs.push(random_items(&programs[0], LONG, &mut rng));
    let mut natives = programs.map(|program| Native::compile(&program).unwrap());
    let traces: Vec<_> = inputs.iter().map(|items| agreed_trace(&programs, &mut natives, items, &mut rng)).collect();
    for (items, trace) in inputs.iter().zip(&traces).take(short) {
        tally.outputs_compared += hold_to_definition(&reference, &programs[0], items, trace);
    }
    let is_timed = programs[0].time_cell().is_some();
    for (items, trace) in inputs.iter().zip(&traces) {
        assert_eq!(engines::hosted(determinised, items, &mut rng), trace.outputs, "a host, then the VM, on {items:?}");
        programs.iter().filter(|_| !is_timed).for_each(|program| analysis::hold_to_bounds(program, items, trace));
    }
    if seed.is_multiple_of(5) && !is_timed {
        tally.analysed += 1;
        tally.proved_equal += usize::from(analysis::hold_to_analyses(&programs, &inputs));
    }
    if let Ok(compiler) = std::env::var("QRE_CC") {
        options.max_states = if seed.is_multiple_of(4) { 0 } else { Options::default().max_states };
        let emitted = qre_compiler::build_c(path, &files, "p", &options).c.unwrap();
        let twice: Vec<_> = traces.iter().flat_map(|trace| [trace.clone(), trace.clone()]).collect();
        assert!(c::traces(&compiler, &emitted, &programs[0], &inputs) == twice, "the C differs:\n{}", emitted.source);
        tally.run_as_c += 1;
    }
    let stopped = traces.iter().any(|trace| trace.stopped.is_some());
    if stopped && !has(Code::CanStop) {
        // The warning may disregard NaN, and nothing else.
        for (items, _) in inputs.iter().zip(&traces).filter(|(_, trace)| trace.stopped.is_some()) {
            let is_excused = tracing::stops_on_nan(source, options.precision, items);
            assert!(is_excused, "it stopped without a warning on {items:?}");
        }
        tally.stopped_by_nan += 1;
    }

    tally.accepted += 1;
    tally.stopped += usize::from(stopped);
    if tally.outputs_compared > before {
        tally.gave_output += 1;
        programs::FORMS
            .iter()
            .filter(|form| main.contains(*form))
            .for_each(|form| *tally.forms.entry(form).or_default() += 1);
    }
}

/// The trace that both lowerings give on every engine.
fn agreed_trace(programs: &[Program<'_>; 2], natives: &mut [Native; 2], items: &[Cell], rng: &mut Rng) -> Trace {
    let mut agreed = None;
    for ((lowering, program), native) in ["determinised", "fallback"].into_iter().zip(programs).zip(natives) {
        for (engine, trace) in traces(program, native, items, rng) {
            assert_eq!(*agreed.get_or_insert_with(|| trace.clone()), trace, "{lowering}, {engine}, on {items:?}");
        }
    }
    agreed.unwrap()
}

/// Returns how many outputs were compared.
fn hold_to_definition(reference: &Reference, program: &Program<'_>, items: &[Cell], trace: &Trace) -> usize {
    let mut meaning = reference.evaluate(items);
    assert_eq!(meaning.ambiguous_at, None, "an accepted program has two cuts of {items:?}");
    if let Some(StepError::Stopped { stage, sample }) = trace.stopped {
        assert!(
            meaning.last_outputs[stage as usize].is_none_or(|last| last < sample),
            "a live stage stopped on {items:?}"
        );
        meaning.outputs.retain(|output| output.0 < sample);
        // A stop between two items, or after the last, also ends the outputs that go by the earlier one.
        let later = meaning.outputs.iter().skip(trace.outputs.len());
        if program.clock().is_some() && later.into_iter().all(|output| output.0 + 1 == sample) {
            meaning.outputs.truncate(trace.outputs.len());
        }
    }
    canonicalise(program, &mut meaning.outputs);
    assert_eq!(meaning.outputs, trace.outputs, "the definition, then the VM, on {items:?}");
    trace.outputs.len()
}

/// Random inputs and, for a `bool`, every input of five items, which takes in the shorter ones as its prefixes.
fn short_inputs(program: &Program<'_>, rng: &mut Rng) -> Vec<Vec<Cell>> {
    // Timers and the end add steps of their own.
    let len = if program.clock().is_some() { SHORT - 3 } else { SHORT };
    let mut inputs: Vec<_> = (0..8).map(|_| random_items(program, len, rng)).collect();
    if program.input().text() == "bool" && program.clock().is_none() {
        inputs.extend((0..32).map(|bits| (0..5).map(|bit| Cell(bits >> bit & 1)).collect()));
    }
    inputs
}

fn random_items(program: &Program<'_>, len: usize, rng: &mut Rng) -> Vec<Cell> {
    let kinds: Vec<_> = program.input().fields().flat_map(|field| vec![field.kind; field.cells()]).collect();
    let extremes = rng.u32(..4) == 0;
    let mut cell = |kind: &Kind| match kind {
        Kind::Float if extremes && rng.u32(..4) == 0 => {
            rng.choice([f64::NAN, f64::INFINITY, -0.0, 1e308]).unwrap().into()
        }
        Kind::Float => rng.choice([0.0, 0.5, 1.0, 0.1, -1.5, 2.0, 3.25]).unwrap().into(),
        Kind::Int if extremes && rng.u32(..4) == 0 => rng.choice([i64::MIN, i64::MAX, 64]).unwrap().into(),
        Kind::Int => rng.i64(-1..=3).into(),
        Kind::Bool => rng.bool().into(),
        _ => rng.i64(0..3).into(),
    };
    let mut items: Vec<_> = (0..len).flat_map(|_| &kinds).map(&mut cell).collect();
    if let Some(cell) = program.time_cell() {
        let mut time = rng.i64(-4..4);
        for item in items.chunks_mut(kinds.len()) {
            item[cell] = time.into();
            time += rng.choice([0, 1, 1, 2, 3]).unwrap();
        }
    }
    items
}
