//! Each rule of the verifier, on both sides of its boundary. There is a module for each [`Violation`].
//!
//! Whatever is accepted here is also run, from memory of the worst kind.

mod address;
mod clock;
mod cost;
mod decode;
mod file;
mod jump;
mod layout;
mod loops;
mod probe;
mod routine;
mod stack;

use file::{Code, File, Label};
use qre_vm::format::{STOPPED_CELL, Tag};
use qre_vm::isa::Op;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, LoadError, Machine, Program, Violation};

/// The cells outside the stack, and those of constant data, in a [`File::new`].
const MEMORY: u32 = 100;
const DATA: u32 = 50;

// Instructions, with their sizes in bytes.
/// 1 byte.
const END: (Op, &[u32]) = (Op::End, &[]);
/// 5 bytes, and pushes a value.
const LOAD: (Op, &[u32]) = (Op::Load, &[2]);
/// 5 bytes, and pops a value.
const STORE: (Op, &[u32]) = (Op::Store, &[2]);

fn program(instructions: &[(Op, &[u32])], labels: &[Label]) -> File {
    File::new(Code { labels: labels.into(), ..Code::of(instructions) })
}

/// Also runs the file, which must leave alone what lies after its memory.
#[track_caller]
fn accepts(file: &File) {
    let (bytes, guard) = (file.bytes(), Cell(0x5AFE));
    let program = Program::load(&bytes).unwrap_or_else(|error| panic!("{error}: {:?}", file.step));
    for value in [0, 1, -1, i64::MAX, i64::MIN].map(Cell::from) {
        let mut memory = [vec![value; program.memory_cells()], vec![guard; 8]].concat();
        memory[STOPPED_CELL] = Cell::ZERO;
        let mut machine = Machine::resume(&program, &mut memory, Simd::detect()).unwrap();
        _ = machine.run(&vec![value; 3 * file.input as usize], |_, _| {});
        _ = machine.wake();
        _ = machine.finish();
        assert_eq!(memory[program.memory_cells()..], [guard; 8], "{:?}", file.step);
    }
}

/// The file breaks that rule at that offset of the step routine.
#[track_caller]
fn refuses(file: &File, violation: Violation, offset: u32) {
    let expected = LoadError::Code { section: Tag::STEP, offset: offset as usize, violation };
    assert_eq!(error(file), Some(expected), "{:?}", file.step);
}

fn error(file: &File) -> Option<LoadError> {
    Program::load(&file.bytes()).err()
}
