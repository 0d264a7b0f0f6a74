//! Builds one-line programs on the library, runs them, and makes their inputs.

use fastrand::Rng;
use qre_compiler::{Built, Options, Style};
use qre_vm::{Cell, Machine, Program};

const IMPORTS: &str = "
use std.{array, filter, irregularity, periods, recent, sessions, sliding, spells, temporal, tumbling}
use std.stream.{cascade, debounce, every, map, skip, take}";

/// Compiles `main: {definition}`.
pub(crate) fn compile(definition: &str) -> Built {
    let source = format!("{IMPORTS}\nmain: {definition}\n");
    qre_compiler::build("main.qre".as_ref(), &[("main.qre", source.as_str())], &Options::default())
}

pub(crate) fn build(definition: &str) -> Vec<u8> {
    let built = compile(definition);
    built.bytecode.unwrap_or_else(|| panic!("{}", built.report.render(Style::Rich)))
}

/// The outputs of `main: {definition}`, each with the index of its item.
pub(crate) fn run<T: Copy + Into<Cell>>(definition: &str, input: &[T]) -> Vec<(usize, Vec<Cell>)> {
    let bytecode = build(definition);
    let program = Program::load(&bytecode).unwrap();
    let items: Vec<Cell> = input.iter().map(|&x| x.into()).collect();
    let (mut memory, mut outputs) = (vec![Cell::ZERO; program.memory_cells()], Vec::new());
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    machine.run(&items, |at, cells| outputs.push((at as usize, cells.to_vec()))).unwrap();
    outputs
}

/// Calm stretches with many ties, between bursts of NaNs, infinities and huge values.
pub(crate) fn rough_signal(seed: u64, length: usize) -> Vec<f64> {
    let (mut rng, mut in_burst) = (Rng::with_seed(seed), false);
    let sample = |_| {
        in_burst = rng.f64() < if in_burst { 0.9 } else { 0.003 };
        match (in_burst, rng.u8(..8)) {
            (true, 0..=3) => f64::NAN,
            (true, 4) => f64::INFINITY,
            (true, 5) => f64::NEG_INFINITY,
            (true, _) => (rng.f64() - 0.5) * 1e120,
            (false, 0..=3) => f64::from(rng.i8(-3..=3)),
            (false, _) => (rng.f64() - 0.5) * 10.0,
        }
    };
    (0..length).map(sample).collect()
}

/// Runs of equal flags, from very short to long.
pub(crate) fn flags(seed: u64, length: usize) -> Vec<bool> {
    let (mut rng, mut flags) = (Rng::with_seed(seed), Vec::new());
    while flags.len() < length {
        let longest = 1 << rng.u8(..7);
        flags.extend(vec![rng.bool(); rng.usize(1..=longest)]);
    }
    flags.truncate(length);
    flags
}

/// The elements that are not NaN, in ascending order.
pub(crate) fn sorted_numbers(xs: &[f64]) -> Vec<f64> {
    let mut numbers: Vec<f64> = xs.iter().copied().filter(|x| !x.is_nan()).collect();
    numbers.sort_by(f64::total_cmp);
    numbers
}

pub(crate) fn median(xs: &[f64]) -> f64 {
    let sorted = sorted_numbers(xs);
    if sorted.is_empty() { f64::NAN } else { (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0 }
}

pub(crate) fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || a.is_nan() && b.is_nan() || b.is_finite() && (a - b).abs() <= tolerance
}
