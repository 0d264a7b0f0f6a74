//! A question as one step routine over one set of cells, which is all that an engine needs to know.
//!
//! The lines of each program are moved to cells of their own, and joined by lines that do what the VM does around a
//! step and that judge the result. Those are in the form that `qre_decode` gives, with operands on the stack. As in
//! any routine, only `Next` jumps backward, only the state lasts from step to step, and `End` adds 1 to `now`.
//!
//! Before each step, the cells of [`Product::inputs`] take any of their values. The step then ends in one of these:
//!
//! | last line | meaning |
//! |---|---|
//! | `End { has_output: false }` | it passes |
//! | `End { has_output: true }` | it passes, and put the question to the test. There are no output cells |
//! | `Stop(FAILS)` | it fails |
//! | `Stop(OUTSIDE)` | there is no such step, since it breaks an assumption |
//! | `Stop(STOPPED)` | it passes, and no step follows, since the program has stopped for good |
//!
//! So the answer is yes if no run reaches a `Stop(FAILS)`. The steps for timers and those after the end of the input
//! are steps like any other.

mod lines;
mod link;

use std::ops::Range;

use qre_vm::format::{ITEM_PHASE, NOW_CELL, WAKE_PHASE};
use qre_vm::{Cell, Kind, Param};

use crate::code::{Code, Concrete, Value};
use crate::explore::Values;

pub(crate) const FAILS: u32 = 0;
pub(crate) const OUTSIDE: u32 = 1;
pub(crate) const STOPPED: u32 = 2;

pub(crate) struct Product<'a> {
    pub(crate) step: Code<'a>,
    /// Runs once before the first step, on `memory` with the `params` set. After it `now` is 0, although it has an `End`.
    pub(crate) start: Code<'a>,
    /// Zeros, but for the `param`s.
    pub(crate) memory: Vec<Cell>,
    /// The `param`s that take any value in their ranges, each with its cell, which no line writes.
    pub(crate) params: Vec<(usize, Param<'a>)>,
    /// What each cell of `step.input()` holds. They are those of an item, and then if the product `has_end`, a `bool`
    /// that says that the input has ended instead. A float is a double, and `Values::Any` includes NaN.
    pub(crate) inputs: Vec<(Kind, Values)>,
    pub(crate) has_end: bool,
    /// The programs that are asked about.
    pub(crate) parts: Vec<Part>,
    /// The cell that says which kind of step the latest was, if not all are for items.
    phase: Option<usize>,
}

/// Where a program lies in a product. All have the same cells for `now`, for the kind of a step and for its time.
pub(crate) struct Part {
    /// One for each of its own, in order. Those that finished its step are jumps.
    pub(crate) lines: Range<usize>,
    /// Those at which it stops for good. No step that passes one reaches an `End`.
    pub(crate) stops: Vec<usize>,
    pub(crate) state: Range<usize>,
}

impl Product<'_> {
    /// The memory before the first step, with a value for each of the `params`.
    pub(crate) fn fresh(&self, setting: &[Cell]) -> Vec<Value> {
        let mut memory: Vec<_> = self.memory.iter().copied().map(Value::Known).collect();
        self.params.iter().zip(setting).for_each(|(param, &value)| memory[param.0] = Value::Known(value));
        self.start.step(&mut memory, &mut Concrete, |_| {}).expect("every cell is known");
        memory[NOW_CELL] = Value::ZERO;
        memory
    }

    /// The items that make the VM take these `steps`, each of which is a value for each of the `inputs`.
    pub(crate) fn items(&self, setting: &[Cell], steps: &[Cell]) -> Vec<Cell> {
        let Some(phase) = self.phase else { return steps.to_vec() };
        let (mut memory, mut items) = (self.fresh(setting), Vec::new());
        let mut steps = steps.chunks(self.inputs.len()).peekable();
        while let Some(step) = steps.next() {
            memory[self.step.input()].iter_mut().zip(step).for_each(|(cell, &value)| *cell = Value::Known(value));
            self.step.step(&mut memory, &mut Concrete, |_| {}).expect("every cell is known");
            // A timer's step leaves its item for later, but there must be one to bring it about.
            let is = |kind: i64| memory[phase] == Value::Known(kind.into());
            if is(ITEM_PHASE) || is(WAKE_PHASE) && steps.peek().is_none() {
                items.extend(&step[..step.len() - usize::from(self.has_end)]);
            }
        }
        items
    }
}
