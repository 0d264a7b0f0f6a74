//! A program's step routine in three-address form, which every analysis reads.
//!
//! Fused instructions are taken apart, and each level of the stack becomes a cell after the scratch area.

mod decode;
mod execute;
mod flow;
mod liveness;
mod longest;

use std::ops::Range;

use qre_vm::format::DATA_BIT;
use qre_vm::isa::{Op, View};
use qre_vm::kernels::Reduction;
use qre_vm::{Cell, Program};

pub(crate) use execute::{Algebra, Concrete, Ending, Flow, Value};
pub(crate) use liveness::Liveness;

/// What one basic instruction does. A target is the index of a line.
#[derive(Clone, Debug)]
pub(crate) enum Act {
    Constant {
        to: usize,
        value: Cell,
    },
    Move {
        to: usize,
        from: usize,
    },
    /// A scalar instruction or `select` on the `arity` cells from `at`, with its result in the first of them.
    Apply {
        at: usize,
        arity: usize,
    },
    Copy {
        to: View,
        from: View,
    },
    Fill {
        to: View,
        from: usize,
    },
    Ring {
        ring: View,
        from: usize,
        mirrored: bool,
    },
    Reduce {
        reduction: Reduction,
        to: usize,
        from: [View; 2],
    },
    Jump(usize),
    Branch {
        on: usize,
        when: bool,
        target: usize,
    },
    Switch {
        on: usize,
        targets: Vec<usize>,
    },
    /// Sets both the count on the stack and the loop's index to 0.
    Repeat {
        count: usize,
        index: usize,
    },
    Next {
        count: usize,
        index: usize,
        rounds: u64,
        target: usize,
    },
    Finish(Ending),
}

/// One basic instruction.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) act: Act,
    pub(crate) op: Op,
    /// The instruction, fused or not, that starts with this line.
    pub(crate) starts: Option<Op>,
    /// Where the instruction that it is part of lies in the routine.
    pub(crate) offset: u32,
    /// The size of the instruction that starts here, with the table of a `switch`.
    pub(crate) bytes: usize,
    /// The steps of the instruction that starts here.
    pub(crate) steps: u64,
    /// The instruction's `Length` operand, if it has one.
    pub(crate) elements: Option<usize>,
    /// The depth of the stack after it.
    pub(crate) depth: usize,
    /// How often the loops around it go round.
    pub(crate) rounds: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Code<'p> {
    pub(crate) program: Program<'p>,
    pub(crate) lines: Vec<Line>,
}

impl Code<'_> {
    /// The steps that each line is charged.
    pub(crate) fn steps(&self) -> Vec<f64> {
        self.lines.iter().map(|line| line.steps as f64).collect()
    }

    pub(crate) fn input(&self) -> Range<usize> {
        let start = self.program.bounds().state_cells;
        start..start + self.program.input().cells()
    }

    pub(crate) fn output(&self) -> Range<usize> {
        let start = self.input().end;
        start..start + self.program.output().cells()
    }
}

impl Line {
    fn length(&self) -> usize {
        self.elements.unwrap_or(1)
    }

    /// The cells of memory that `view` can reach here.
    fn span(&self, view: View) -> Range<usize> {
        let base = view.base as usize;
        if view.base & DATA_BIT != 0 { 0..0 } else { base..base + view.reach as usize + self.length() }
    }

    /// The cells that it may write, and whether it is sure to write them all.
    pub(crate) fn writes(&self) -> ([Range<usize>; 2], bool) {
        match self.act {
            Act::Constant { to, .. } | Act::Move { to, .. } | Act::Apply { at: to, .. } | Act::Reduce { to, .. } => {
                ([one(to), 0..0], true)
            }
            Act::Copy { to, .. } | Act::Fill { to, .. } => ([self.span(to), 0..0], to.reach == 0),
            Act::Ring { ring, mirrored, .. } => {
                let Range { start, end } = self.span(ring);
                ([start..if mirrored { 2 * end - start } else { end }, one(ring.offset as usize)], false)
            }
            Act::Repeat { count, index } | Act::Next { count, index, .. } => ([one(count), one(index)], true),
            Act::Jump(_) | Act::Branch { .. } | Act::Switch { .. } | Act::Finish(_) => ([0..0, 0..0], true),
        }
    }

    /// The cells that it may read, apart from those of an output. The first are values, and no offsets.
    fn reads(&self) -> [Range<usize>; 4] {
        let offset = |view: View| if view.reach == 0 { 0..0 } else { one(view.offset as usize) };
        let only = |cells| [cells, 0..0, 0..0, 0..0];
        match self.act {
            Act::Move { from: cell, .. }
            | Act::Branch { on: cell, .. }
            | Act::Switch { on: cell, .. }
            | Act::Next { count: cell, .. } => only(one(cell)),
            Act::Apply { at, arity } => only(at..at + arity),
            Act::Copy { to, from } => [self.span(from), offset(from), offset(to), 0..0],
            Act::Fill { to, from } | Act::Ring { ring: to, from, .. } => [one(from), offset(to), 0..0, 0..0],
            Act::Reduce { from: [a, b], .. } => [self.span(a), offset(a), self.span(b), offset(b)],
            Act::Constant { .. } | Act::Jump(_) | Act::Repeat { .. } | Act::Finish(_) => only(0..0),
        }
    }

    /// Where it may jump to.
    pub(crate) fn targets(&self) -> &[usize] {
        match &self.act {
            Act::Jump(target) | Act::Branch { target, .. } | Act::Next { target, .. } => std::slice::from_ref(target),
            Act::Switch { targets, .. } => targets,
            _ => &[],
        }
    }

    pub(crate) fn falls_through(&self) -> bool {
        !matches!(self.act, Act::Jump(_) | Act::Switch { .. } | Act::Finish(_))
    }
}

fn one(cell: usize) -> Range<usize> {
    cell..cell + 1
}
