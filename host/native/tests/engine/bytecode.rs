//! Random bytecode from random memory, and bytecode that is declined.
//!
//! `QRE_BYTECODE_SEEDS=50000` tries more programs than usual.

use fastrand::Rng;
use qre_native::{Declined, Native};
use qre_vm::format::STOPPED_CELL;
use qre_vm::isa::Op;
use qre_vm::{Cell, Precision, Program};

use crate::assembler::{Assembler, INPUT, STATE};
use crate::compare;
use crate::generator::{self, FIRST};

#[test]
fn random_bytecode_runs_alike_from_random_memory() {
    let seeds = std::env::var("QRE_BYTECODE_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    let mut with_outputs = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let precision = if seed % 4 == 0 { Precision::Single } else { Precision::Double };
        let bytecode = generator::program(8, &mut rng, precision);
        let values = |count, rng: &mut Rng| generator::values(count, rng, precision);

        let program = Program::load(&bytecode).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (mut start, items) = (values(program.memory_cells() as u32, &mut rng), values(60 * INPUT, &mut rng));
        start[STOPPED_CELL] = Cell::ZERO;
        let native = Native::compile(&program).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        with_outputs += u64::from(compare(&program, &native, &start, &items, &mut rng, &format!("seed {seed}")) > 0);
    }
    assert!(with_outputs > seeds / 2, "only {with_outputs} programs gave an output");
}

#[test]
fn code_that_writes_the_machines_cells_is_declined() {
    for cell in 0..FIRST {
        let mut code = Assembler::default();
        code.emit(Op::Push, &[1, 0]);
        code.emit(Op::Store, &[cell]);
        code.emit(Op::End, &[]);
        let bytecode = code.finish(1, &[]);
        assert_eq!(Native::compile(&Program::load(&bytecode).unwrap()).err(), Some(Declined::Irregular));
    }
}

#[test]
fn very_long_code_is_declined() {
    let mut code = Assembler::default();
    for _ in 0..50_000 {
        code.emit(Op::Load, &[STATE]);
        code.emit(Op::Store, &[FIRST]);
    }
    code.emit(Op::End, &[]);
    let bytecode = code.finish(1, &[]);
    assert_eq!(Native::compile(&Program::load(&bytecode).unwrap()).err(), Some(Declined::TooLarge));
}
