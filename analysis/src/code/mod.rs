//! A program's step routine as the lines of `qre_decode`, and what the analyses work out from those alone.

mod execute;
mod flow;
mod liveness;
mod longest;

use std::borrow::Cow;
use std::ops::Range;

use qre_decode::{Address, Layout, Line};
use qre_vm::isa::{Instruction, Op};
use qre_vm::kernels::Element;
use qre_vm::{Precision, Program};

pub(crate) use execute::{Algebra, Concrete, Ending, Flow, Value};
pub(crate) use liveness::Liveness;

#[derive(Clone, Debug)]
pub(crate) struct Code<'p> {
    pub(crate) layout: Layout,
    /// The constant arrays.
    pub(crate) data: Cow<'p, [Element]>,
    /// What a float is at each line. Linked programs may differ in that.
    pub(crate) precisions: Vec<Precision>,
    pub(crate) lines: Vec<Line>,
    /// The steps that each line is charged: those of the instruction that starts there.
    pub(crate) steps: Vec<f64>,
}

impl<'p> Code<'p> {
    pub(crate) fn decode(program: &Program<'p>) -> Self {
        let [_, _, step] = program.routines();
        let lines = qre_decode::decode(program, &step);
        let started = |line: &Line| line.starts.and_then(|_| Instruction::decode(&step.code()[line.offset as usize..]));
        let steps = lines.iter().map(|line| started(line).map_or(0.0, |whole| whole.steps() as f64)).collect();
        let precisions = vec![program.precision(); lines.len()];
        Self { layout: Layout::of(program), data: program.data().into(), precisions, lines, steps }
    }

    pub(crate) fn memory_cells(&self) -> usize {
        self.layout.stack.end as usize
    }

    /// How many cells, from the first, last from one step to the next.
    pub(crate) fn state_cells(&self) -> usize {
        self.layout.input.start as usize
    }

    /// The size of the instruction that starts at a line, with the table of a `switch`.
    pub(crate) fn bytes(&self, index: usize) -> usize {
        let line = &self.lines[index];
        let table = if line.op == Op::Switch { line.targets().len() * Op::Jump.bytes() } else { 0 };
        line.starts.map_or(0, Op::bytes) + table
    }

    pub(crate) fn input(&self) -> Range<usize> {
        indexes(&self.layout.input)
    }

    pub(crate) fn output(&self) -> Range<usize> {
        indexes(&self.layout.output)
    }
}

/// The cells that a line may write.
pub(crate) fn writes(line: &Line) -> impl Iterator<Item = Range<usize>> {
    line.accesses.iter().filter(|access| access.writes()).map(|access| indexes(&access.cells))
}

fn indexes(cells: &Range<Address>) -> Range<usize> {
    cells.start as usize..cells.end as usize
}
