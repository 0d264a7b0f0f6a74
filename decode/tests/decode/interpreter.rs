//! Holds the read sets, the write sets and liveness to what the interpreter does with random bytecode.

use fastrand::Rng;
use qre_decode::{Access, Layout, Line, decode, live_cells};
use qre_vm::format::{NOW_CELL, STOPPED_CELL};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Precision, Program};

use crate::assembler::INPUT;
use crate::generator::{self, FIRST};

const SEEDS: u64 = 3000;

struct Case<'a> {
    seed: u64,
    program: Program<'a>,
    lines: Vec<Line>,
    layout: Layout,
    start: Vec<Cell>,
    items: Vec<Cell>,
}

impl Case<'_> {
    /// The outputs, and the memory afterwards.
    fn run(&self, mut memory: Vec<Cell>) -> (Vec<Vec<Cell>>, Vec<Cell>) {
        let mut outputs = Vec::new();
        let mut machine = Machine::resume(&self.program, &mut memory, Simd::PORTABLE).unwrap();
        // A stop shows in the memory.
        let _ = machine.run(&self.items, |_, cells| outputs.push(cells.to_vec()));
        (outputs, memory)
    }

    /// The start, with every bit flipped in the cells that are not to be kept.
    fn spoilt(&self, is_kept: impl Fn(u32) -> bool) -> Vec<Cell> {
        let spoil = |(cell, value): (u32, &Cell)| if cell < FIRST || is_kept(cell) { *value } else { Cell(!value.0) };
        (0..).zip(&self.start).map(spoil).collect()
    }

    fn touches(&self, cell: u32, writes: bool) -> bool {
        let is_it = |access: &Access| access.writes() == writes && access.cells.contains(&cell);
        self.lines.iter().flat_map(|line| &line.accesses).any(is_it)
    }
}

/// `check` says whether its case was a telling one, which a fair part of them must be.
fn for_each_case(check: impl Fn(&Case<'_>) -> bool) {
    let is_telling = |&seed: &u64| {
        let (mut rng, precision) = (Rng::with_seed(seed), Precision::Double);
        let bytecode = generator::program(if seed % 2 == 0 { 0 } else { 8 }, &mut rng, precision);
        let program = Program::load(&bytecode).unwrap();
        let mut start = generator::values(program.memory_cells() as u32, &mut rng, precision);
        start[STOPPED_CELL] = Cell::ZERO;
        let (lines, items) =
            (decode(&program, &program.routines()[2]), generator::values(8 * INPUT, &mut rng, precision));
        check(&Case { seed, program, lines, layout: Layout::of(&program), start, items })
    };
    let telling = (0..SEEDS).filter(is_telling).count() as u64;
    assert!(telling > SEEDS / 4, "only {telling} cases tell anything");
}

#[test]
fn only_the_cells_that_are_written_change() {
    for_each_case(|case| {
        let (_, end) = case.run(case.start.clone());
        let own = (FIRST..case.layout.stack.start).filter(|cell| !case.layout.input.contains(cell));
        let changed: Vec<_> = own.filter(|&cell| end[cell as usize] != case.start[cell as usize]).collect();
        changed.iter().for_each(|&cell| assert!(case.touches(cell, true), "seed {}: cell {cell}", case.seed));
        !changed.is_empty()
    });
}

#[test]
fn only_the_cells_that_are_read_decide_what_is_written() {
    for_each_case(|case| {
        let spoilt = case.spoilt(|cell| case.touches(cell, false));
        let ((outputs, end), (other_outputs, other_end)) = (case.run(case.start.clone()), case.run(spoilt.clone()));
        assert_eq!(outputs, other_outputs, "seed {}", case.seed);
        for cell in 0..case.layout.stack.start as usize {
            let is_untouched = end[cell] == case.start[cell] && other_end[cell] == spoilt[cell];
            assert!(is_untouched || end[cell] == other_end[cell], "seed {}: cell {cell}", case.seed);
        }
        (FIRST..case.layout.input.start).any(|cell| case.touches(cell, false))
    });
}

#[test]
fn a_dead_cell_affects_no_output_and_no_stop() {
    for_each_case(|case| {
        let live = &live_cells(&case.lines, &case.layout)[0];
        let [expected, found] = [case.start.clone(), case.spoilt(|cell| live.contains(cell))].map(|start| {
            let (outputs, end) = case.run(start);
            (outputs, end[NOW_CELL], end[STOPPED_CELL])
        });
        assert_eq!(found, expected, "seed {}", case.seed);
        let is_read_but_dead = |cell| case.touches(cell, false) && !live.contains(cell);
        !expected.0.is_empty() && (FIRST..case.layout.input.start).any(is_read_but_dead)
    });
}
