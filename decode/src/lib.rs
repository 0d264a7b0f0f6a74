//! Verified bytecode in a form that is easy to reason about, for the native engine and the analyses.
//!
//! Bytecode keeps its values on a stack. [`decode`] gives each level of the stack a cell of its own, so that every
//! operation names what it reads and writes, which is known as three-address form. If the stack starts at cell 9:
//!
//! | bytecode | operation |
//! |---|---|
//! | `load 2` | `cell 9 = cell 2` |
//! | `push 1` | `cell 10 = 1` |
//! | `iadd` | `cell 9 = cell 9 + cell 10` |
//! | `store 2` | `cell 2 = cell 9` |
//!
//! Each row is a [`Line`]. [`live_cells`] then says which cells still matter at each.
//!
//! ```
//! use qre_decode::{Layout, decode, live_cells};
//! use qre_vm::Program;
//!
//! /// The cells that a program must remember from one item to the next.
//! fn remembered(program: &Program<'_>) -> Vec<u32> {
//!     let ([_derive, _reset, step], layout) = (program.routines(), Layout::of(program));
//!     let live = live_cells(&decode(program, &step), &layout);
//!     (0..layout.input.start).filter(|&cell| live[0].contains(cell)).collect()
//! }
//! ```
//!
//! What the machine does around a routine has no line: it puts each item in the input cells, adds 1 to `now` after
//! it, and records a stop.

#![deny(clippy::wildcard_enum_match_arm)]

mod lines;
pub mod liveness;
mod operation;

use std::ops::Range;

pub use lines::{Line, decode, instructions};
pub use liveness::{CellSet, live_cells};
pub use operation::{Access, Effect, Mode, Operation, Relation, Ring, Source, Value, View};
use qre_vm::Program;

/// The number of a cell.
pub type Address = u32;

/// Where the parts of a machine's memory lie.
#[derive(Clone, Debug)]
pub struct Layout {
    /// It starts where the state ends.
    pub input: Range<Address>,
    /// It follows the input, and the program's temporaries follow it.
    pub output: Range<Address>,
    /// The last cells, one for each level.
    pub stack: Range<Address>,
}

impl Layout {
    /// The layout of a machine that runs `program`.
    pub fn of(program: &Program<'_>) -> Self {
        let bounds = program.bounds();
        let input = bounds.state_cells as Address;
        let output = input + program.input().cells() as Address;
        Self {
            input: input..output,
            output: output..output + program.output().cells() as Address,
            stack: input + bounds.scratch_cells as Address..program.memory_cells() as Address,
        }
    }
}
