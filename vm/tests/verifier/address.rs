//! Every cell that an instruction can touch is in memory or in the constant data.

use qre_vm::Violation::Address;
use qre_vm::format::{DATA_BIT, STOPPED_CELL};
use qre_vm::isa::Op;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Program};

use crate::file::File;
use crate::probe::{Operand, Probe, REACH, Role, probes};
use crate::{DATA, END, MEMORY, accepts, program, refuses};

const VIEWS: &[Role] = &[Role::Read, Role::Written, Role::Ring, Role::Mirror];

/// Gives `test` each operand of each instruction that has one of the roles, and its index.
fn for_each(roles: &[Role], test: impl Fn(&Probe, usize, &Operand)) {
    let count = probes().map(|probe| probe.having(roles).map(|(index, own)| test(&probe, index, own)).count()).sum();
    assert_ne!(0_usize, count);
}

/// How many cells a view covers over all its offsets.
fn extent(view: &Operand, reach: u32) -> u32 {
    if view.role == Role::Mirror { 2 * (reach + 1) } else { reach + view.length }
}

#[test]
fn a_cell_lies_before_the_stack() {
    for_each(&[Role::Cell], |probe, index, _| {
        for cell in [0, MEMORY - 1] {
            accepts(&probe.file_with(index, &[cell]));
        }
        for cell in [MEMORY, DATA_BIT, u32::MAX] {
            refuses(&probe.file_with(index, &[cell]), Address, probe.offset());
        }
    });
}

#[test]
fn so_does_the_cell_of_a_switch_or_a_loop() {
    let switch = |cell| program(&[(Op::Switch, &[cell, 1]), (Op::Jump, &[14]), END], &[[14, 0, 0, 1]]);
    let repeat = |first, next| program(&[(Op::Loop, &[first, 3]), (Op::Next, &[next, 3, 9]), END], &[]);
    accepts(&switch(MEMORY - 1));
    accepts(&repeat(MEMORY - 1, MEMORY - 1));
    for cell in [MEMORY, DATA_BIT, u32::MAX] {
        refuses(&switch(cell), Address, 0);
        refuses(&repeat(cell, 2), Address, 0);
        refuses(&repeat(2, cell), Address, 9);
    }
}

#[test]
fn so_does_the_cell_that_holds_an_offset() {
    for_each(VIEWS, |probe, index, view| {
        for base in if view.role == Role::Read { &[10, DATA_BIT][..] } else { &[10] } {
            accepts(&probe.file_with(index, &[*base, REACH, MEMORY - 1]));
            // The interpreter reads the offset even if there is no reach.
            for (reach, cell) in [(REACH, MEMORY), (0, MEMORY), (REACH, DATA_BIT), (REACH, u32::MAX)] {
                refuses(&probe.file_with(index, &[*base, reach, cell]), Address, probe.offset());
            }
        }
    });
}

#[test]
fn a_view_of_memory_ends_before_the_stack() {
    for_each(VIEWS, |probe, index, view| {
        for reach in [0, 1, 20] {
            let last = MEMORY - extent(view, reach);
            accepts(&probe.file_with(index, &[last, reach, 3]));
            refuses(&probe.file_with(index, &[last + 1, reach, 3]), Address, probe.offset());
            refuses(&probe.file_with(index, &[last, reach + 1, 3]), Address, probe.offset());
        }
    });
}

#[test]
fn a_view_of_constant_data_ends_with_it() {
    for_each(&[Role::Read], |probe, index, view| {
        for reach in [0, 1, 20] {
            let last = DATA_BIT | (DATA - extent(view, reach));
            accepts(&probe.file_with(index, &[last, reach, 3]));
            refuses(&probe.file_with(index, &[last + 1, reach, 3]), Address, probe.offset());
            refuses(&probe.file_with(index, &[last, reach + 1, 3]), Address, probe.offset());
        }
        refuses(&File { data: Vec::new(), ..probe.file_with(index, &[DATA_BIT, 0, 3]) }, Address, probe.offset());
        // Plenty of data makes memory no longer.
        let file = File { data: vec![0; 1000], ..probe.file_with(index, &[MEMORY, 0, 3]) };
        refuses(&file, Address, probe.offset());
    });
}

#[test]
fn constant_data_is_never_written() {
    for_each(&[Role::Written, Role::Ring, Role::Mirror], |probe, index, _| {
        refuses(&probe.file_with(index, &[DATA_BIT | 10, REACH, 3]), Address, probe.offset());
    });
}

#[test]
fn a_view_cannot_wrap_around() {
    for_each(VIEWS, |probe, index, _| {
        let (most, half) = (u32::MAX, u32::MAX / 2);
        for [base, reach] in [[0, most], [10, most - 9], [most, 1], [half, half], [0, half], [DATA_BIT | 1, most]] {
            refuses(&probe.file_with(index, &[base, reach, 3]), Address, probe.offset());
        }
    });
}

#[test]
fn an_array_has_at_least_one_cell_and_fits() {
    for_each(&[Role::Length], |probe, index, _| {
        let longest = MEMORY - 10 - REACH;
        accepts(&probe.file_with(index, &[1]));
        accepts(&probe.file_with(index, &[longest]));
        refuses(&probe.file_with(index, &[0]), Address, probe.offset());
        refuses(&probe.file_with(index, &[longest + 1]), Address, probe.offset());
    });
}

/// The rules above are enough only if the interpreter holds an offset to its reach.
#[test]
fn no_offset_takes_a_view_beyond_what_was_checked() {
    const OFFSET: usize = 4;
    for_each(VIEWS, |probe, index, view| {
        let bytes = probe.file_with(index, &[40, REACH, OFFSET as u32]).bytes();
        let program = Program::load(&bytes).unwrap();
        let state = |offset: i64| {
            let mut memory = Vec::from_iter((0..program.memory_cells()).map(|index| Cell::from(index as f64)));
            (memory[STOPPED_CELL], memory[OFFSET]) = (Cell::ZERO, offset.into());
            Machine::resume(&program, &mut memory, Simd::detect()).unwrap().step(&[Cell::ZERO]).unwrap();
            memory[OFFSET] = Cell::ZERO;
            memory[..MEMORY as usize].to_vec()
        };
        let (first, last) = (state(0), state(REACH.into()));
        let untouched = Vec::from_iter((40 + extent(view, REACH)..80).map(|index| Cell::from(f64::from(index))));
        assert!(last[..80].ends_with(&untouched), "{:?}", probe.op);
        for offset in [i64::from(REACH) + 1, 1 << 32, i64::MAX] {
            assert_eq!(state(offset), last, "{:?} at {offset}", probe.op);
        }
        // The head of a ring has no sign.
        let below = if matches!(view.role, Role::Ring | Role::Mirror) { last } else { first };
        for offset in [-1, i64::MIN] {
            assert_eq!(state(offset), below, "{:?} at {offset}", probe.op);
        }
    });
}
