//! The loader's layout check: the cells that the machine itself reads and writes exist.

use qre_vm::format::Tag;
use qre_vm::isa::Op;
use qre_vm::{Cell, LoadError, Machine, MemoryTooSmall, Program, StepError};

use crate::file::File;
use crate::{accepts, error, program};

const BAD_HEAD: Option<LoadError> = Some(LoadError::MalformedSection(Tag::HEAD));

/// Has the least memory that a program can have.
fn least() -> File {
    File { state: 2, scratch: 1, stack: 0, input: 1, output: 0, ..program(&[(Op::Output, &[])], &[]) }
}

#[test]
fn the_state_holds_the_machines_two_cells_and_the_params() {
    for params in [0, 3] {
        accepts(&File { params, state: 2 + params as u32, ..least() });
        assert_eq!(error(&File { params, state: 1 + params as u32, ..least() }), BAD_HEAD);
    }
}

#[test]
fn the_scratch_area_holds_the_input_and_the_output() {
    for (input, output) in [(1, 0), (1, 4), (4, 1)] {
        accepts(&File { input, output, scratch: input + output, ..least() });
        assert_eq!(error(&File { input, output, scratch: input + output - 1, stack: 9, ..least() }), BAD_HEAD);
    }
}

#[test]
fn an_item_has_at_least_one_cell() {
    assert_eq!(error(&File { input: 0, ..least() }), Some(LoadError::MalformedSection(Tag::INPUT)));
}

#[test]
fn memory_and_steps_have_limits() {
    let most = File { state: 1 << 23, scratch: 1 << 22, stack: 1 << 22, steps: 1 << 30, ..least() };
    assert_eq!(error(&most), None);
    for file in [
        File { state: most.state + 1, ..most.clone() },
        File { scratch: most.scratch + 1, ..most.clone() },
        File { stack: most.stack + 1, ..most.clone() },
        File { steps: most.steps + 1, ..most.clone() },
        File { scratch: u32::MAX, ..least() },
        File { stack: u32::MAX, ..least() },
    ] {
        assert_eq!(error(&file), BAD_HEAD);
    }
}

#[test]
fn a_machine_takes_only_enough_memory_and_whole_items() {
    let bytes = File { input: 2, scratch: 2, stack: 3, ..least() }.bytes();
    let (program, mut memory) = (Program::load(&bytes).unwrap(), [Cell::ZERO; 7]);
    assert_eq!(Machine::new(&program, &mut memory[..6]).err(), Some(MemoryTooSmall { needed: 7, given: 6 }));

    let mut machine = Machine::new(&program, &mut memory).unwrap();
    for found in 0..6 {
        let (items, wrong) = (vec![Cell::ZERO; found], StepError::ItemSize { expected: 2, found });
        assert_eq!(machine.step(&items).err(), (found != 2).then_some(wrong));
        assert_eq!(machine.run(&items, |_, _| {}).err(), (found % 2 == 1).then_some(wrong));
    }
}
