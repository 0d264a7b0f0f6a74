//! Holds the native engine to the interpreter: the same outputs, the same error and the same state.

mod assembler;
mod banks;
mod bytecode;
mod generator;
mod programs;

use fastrand::Rng;
use qre_compiler::{Options, Style};
use qre_native::Native;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Program};

fn options() -> Options {
    let mut options = Options::default();
    options.rate = Some(100.0);
    options
}

fn build(source: &str) -> Vec<u8> {
    let built = qre_compiler::build("test.qre".as_ref(), &[("test.qre", source)], &options());
    built.bytecode.unwrap_or_else(|| panic!("{}", built.report.render(Style::Rich)))
}

fn fresh(program: &Program<'_>) -> Vec<Cell> {
    let mut memory = vec![Cell::ZERO; program.memory_cells()];
    Machine::new(program, &mut memory).unwrap();
    memory
}

/// Runs both engines from `start`, on every path and in blocks of random sizes, and returns the number of outputs.
/// Now and then the interpreter takes a block in the native engine's memory.
fn compare(program: &Program<'_>, native: &Native, start: &[Cell], items: &[Cell], rng: &mut Rng, name: &str) -> usize {
    let (mut expected_memory, mut expected) = (start.to_vec(), Vec::new());
    let mut machine = Machine::resume(program, &mut expected_memory, Simd::PORTABLE).unwrap();
    let ending = machine.run(items, |now, cells| expected.push((now, cells.to_vec())));

    for simd in Simd::available() {
        let (mut native, mut memory, mut found, mut result) = (native.clone(), start.to_vec(), Vec::new(), Ok(()));
        native.set_simd(simd);
        let mut rest = items;
        while !rest.is_empty() {
            let longest = rng.choice([1, 30, 200, 2000]).unwrap();
            let block;
            (block, rest) = rest.split_at(rest.len().min(rng.usize(..=longest) * program.input().cells()));
            let sink = |now, cells: &[Cell]| found.push((now, cells.to_vec()));
            result = match rng.u8(..8) {
                0 => Machine::resume(program, &mut memory, simd).unwrap().run(block, sink),
                _ => native.run(&mut memory, block, sink),
            };
        }
        let differs = |&index: &usize| found.get(index) != expected.get(index);
        if let Some(index) = (0..found.len().max(expected.len())).find(differs) {
            panic!("{name}, {simd:?}: output {index} is {:?}, not {:?}", found.get(index), expected.get(index));
        }
        assert_eq!(result, ending, "{name}, {simd:?}");
        assert_eq!(&memory[..machine.state().len()], machine.state(), "{name}, {simd:?}");
    }
    expected.len()
}
