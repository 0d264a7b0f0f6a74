//! A quick guess at which cells of the state are computed from which.
//!
//! It reads the lines in order and ignores the jumps, so it may only guide choices that are all sound.

use std::ops::Range;

use qre_decode::{Effect, Line, Mode, Operation, Source};
use qre_vm::isa::Op;

use super::{Code, indexes, writes};

/// The passes over the code, each of which follows values through one more step.
const ROUNDS: usize = 16;
/// The cells that may be gone through in all.
const WORK: usize = 20_000_000;

impl Code<'_> {
    /// Spreads the `marks` of each cell of memory to whatever is computed from it by instructions that `pass` them,
    /// and adds those that an instruction `gives`.
    pub(crate) fn spread(&self, marks: &mut [u64], pass: impl Fn(Op) -> bool, gives: impl Fn(Op) -> u64) {
        let (state, mut work) = (self.state_cells(), WORK);
        for _ in 0..ROUNDS {
            // Until a temporary has been read, another write of it may be on another path.
            let (before, mut is_spent) = (marks[..state].to_vec(), vec![true; marks.len()]);
            for line in &self.lines {
                let (to, from) = (writes(line).next().unwrap_or_default(), operands(line));
                let Some(left) = work.checked_sub(1 + to.len() + from.len()) else { return };
                let read = from.clone().fold(0, |read, cell| read | marks[cell]);
                let mark = if pass(line.op) && line.op != Op::Next { read } else { 0 } | gives(line.op);
                is_spent[from].fill(true);
                for cell in to {
                    let is_fresh = std::mem::replace(&mut is_spent[cell], false) && cell >= self.output().end;
                    marks[cell] = if is_fresh { mark } else { marks[cell] | mark };
                }
                work = left;
            }
            if before == marks[..state] {
                return;
            }
        }
    }
}

/// The cells that a line's result is taken to come from: no offsets, and only the first array of a reduction. They are
/// together, since several operands are always neighbours on the stack.
fn operands(line: &Line) -> Range<usize> {
    let cells = if let Operation::Effect(Effect::Assign(_, Source::Reduce(_, length, [first, _]))) = line.operation {
        first.span(length)
    } else {
        let reads = line.accesses.iter().filter(|access| access.mode == Mode::Read);
        reads.map(|access| access.cells.clone()).reduce(|first, next| first.start..next.end)
    };
    indexes(&cells.unwrap_or_default())
}
