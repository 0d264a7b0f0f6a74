//! The step routine as a graph of blocks whose actions name their operands, and the passes over it.
//!
//! It starts from the lines of `qre_decode`, and adds the actions that filter banks need.

mod facts;
mod interval;
mod lift;
mod loops;
mod simplify;
mod spans;
mod weigh;

use std::ops::Range;

use qre_decode::Mode;
pub(crate) use qre_decode::{Access, Address, Effect, Layout, Ring, Source, Value, View};
use qre_vm::Precision;
use qre_vm::isa::Scalar;

pub(crate) use interval::Interval;
pub(crate) use lift::lift;
pub(crate) use loops::close_loops;
pub(crate) use simplify::simplify;
pub(crate) use spans::Spans;
pub(crate) use weigh::{flow, weigh};

/// Array actions up to this length are written out, and longer ones call a routine.
pub(crate) const INLINE_CELLS: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Effect(Effect),
    /// Appends `now` and the output cells, which lie from the first address up to the second, to the rows.
    Output(Address, Address),
    /// Appends a value to the rows.
    Record(Value),
    /// Moves to the next row of a bank's table.
    Advance(usize),
    /// Sets a cell to a result in the current row of a bank's table.
    Column {
        cell: Address,
        bank: usize,
        column: usize,
    },
}

impl Action {
    fn assign(cell: Address, source: Source) -> Self {
        Self::Effect(Effect::Assign(cell, source))
    }

    /// Everything that the action touches, reads first. An array is reached through a pointer, so it must be in memory.
    pub(crate) fn accesses(&self) -> Vec<Access> {
        match *self {
            Self::Effect(effect) => effect.accesses(),
            Self::Output(start, end) if end - start > INLINE_CELLS => {
                vec![Access { cells: start..end, mode: Mode::Read, is_array: true }]
            }
            Self::Output(start, end) => (start..end).map(|cell| Access::cell(cell, Mode::Read)).collect(),
            Self::Record(value) => Access::of_values(&[value]),
            Self::Advance(_) => Vec::new(),
            Self::Column { cell, .. } => vec![Access::cell(cell, Mode::Write)],
        }
    }

    /// The cells that the action may change.
    pub(crate) fn writes(&self) -> impl Iterator<Item = Range<Address>> + use<> {
        self.accesses().into_iter().filter(Access::writes).map(|access| access.cells)
    }
}

/// How a block chooses among its `next` blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Exit {
    Jump,
    /// The first if the comparison holds, or else the second.
    Compare(Scalar, [Value; 2]),
    /// The first if the cell is in the interval, or else the second.
    Test(Address, Interval),
    /// The one that the cell indexes, or else the last.
    Switch(Address),
    /// Finishes the item. The next item, if there is one, starts at the only next block.
    End,
    Stop(u32),
}

impl Exit {
    pub(crate) fn accesses(&self) -> Vec<Access> {
        match *self {
            Self::Compare(_, values) => Access::of_values(&values),
            Self::Test(cell, _) | Self::Switch(cell) => vec![Access::cell(cell, Mode::Read)],
            Self::Jump | Self::End | Self::Stop(_) => Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) actions: Vec<Action>,
    pub(crate) exit: Exit,
    pub(crate) next: Vec<usize>,
    /// A guess at how often the block runs for an item.
    pub(crate) weight: f32,
}

impl Block {
    /// A block that finishes the item.
    pub(crate) fn end() -> Self {
        Self { actions: Vec::new(), exit: Exit::End, next: vec![0], weight: 0.0 }
    }

    /// The blocks that can follow within the same item.
    pub(crate) fn onward(&self) -> &[usize] {
        if matches!(self.exit, Exit::End) { &[] } else { &self.next }
    }

    pub(crate) fn accesses(&self) -> impl Iterator<Item = Access> {
        self.actions.iter().flat_map(Action::accesses).chain(self.exit.accesses())
    }
}

/// An item starts at block 0. Until [`close_loops`], only the end of a loop or of the item leads backward.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) blocks: Vec<Block>,
    pub(crate) layout: Layout,
    pub(crate) precision: Precision,
}

impl Graph {
    /// Roughly how many instructions the graph becomes.
    pub(crate) fn size(&self) -> usize {
        let size = |action: &Action| match *action {
            Action::Effect(
                Effect::Assign(_, Source::Reduce(_, length, _))
                | Effect::Fill { length, .. }
                | Effect::Copy { length, .. },
            ) => length.min(INLINE_CELLS) as usize,
            Action::Output(start, end) => (end - start).clamp(1, INLINE_CELLS) as usize,
            _ => 1,
        };
        self.blocks.iter().map(|block| block.next.len() + block.actions.iter().map(size).sum::<usize>()).sum()
    }

    /// Drops the blocks that nothing leads to, keeping the order of the rest.
    pub(crate) fn prune(&mut self) {
        let (mut is_reached, mut pending) = (vec![false; self.blocks.len()], vec![0]);
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_reached[index], true) {
                pending.extend(&self.blocks[index].next);
            }
        }
        let count = |kept: &mut usize, &is_kept| Some(std::mem::replace(kept, *kept + usize::from(is_kept)));
        let numbers: Vec<_> = is_reached.iter().scan(0, count).collect();
        let mut is_reached = is_reached.into_iter();
        self.blocks.retain(|_| is_reached.next() == Some(true));
        self.blocks.iter_mut().flat_map(|block| &mut block.next).for_each(|next| *next = numbers[*next]);
    }
}
