//! The operations, and the cells that each reads and writes.

use std::ops::Range;

use qre_vm::Cell;
use qre_vm::isa::{Reduction, Scalar};

use crate::Address;

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// What this cell holds.
    Cell(Address),
    /// These bits.
    Constant(Cell),
}

/// Part of an array: the cells from `base` plus an offset, which is clamped to `0..=reach`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    /// Whether the array is in the program's constant data, and not in memory.
    pub in_data: bool,
    /// The lowest address.
    pub base: Address,
    /// The greatest offset.
    pub reach: u32,
    /// The cell that holds the offset, or `None` if `reach` is 0.
    pub offset: Option<Address>,
    /// Whether the offset is known to need no clamping. Decoding leaves this for a later pass to find out.
    pub is_within: bool,
}

impl View {
    /// The memory in which `length` cells of the view can lie.
    pub fn span(&self, length: u32) -> Option<Range<Address>> {
        (!self.in_data).then(|| self.base..self.base + self.reach + length)
    }
}

/// A buffer in which each new value replaces the oldest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ring {
    /// The lowest address.
    pub base: Address,
    /// How many values it holds.
    pub length: u32,
    /// The cell that holds the index of the oldest value. Any index outside the ring counts as the last.
    pub head: Address,
    /// Whether a second copy follows the first.
    pub is_mirrored: bool,
}

impl Ring {
    /// Its cells, without the head.
    pub fn span(&self) -> Range<Address> {
        self.base..self.base + self.length * (1 + u32::from(self.is_mirrored))
    }
}

/// What gives a cell its new value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The operand itself.
    Value(Value),
    /// An instruction on one operand.
    Unary(Scalar, Value),
    /// An instruction on two.
    Binary(Scalar, [Value; 2]),
    /// The second if the first is not 0, or else the third.
    Select([Value; 3]),
    /// The first cell of the view.
    Element(View),
    /// A reduction of this many cells. One that takes a single array has it twice.
    Reduce(Reduction, u32, [View; 2]),
}

/// A change to memory. It reads all that it needs before it writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Effect {
    /// Sets one cell.
    Assign(Address, Source),
    /// Stores `value` in `length` cells of `to`.
    Fill { length: u32, to: View, value: Value },
    /// Copies `length` cells between views, which may overlap.
    Copy { length: u32, to: View, from: View },
    /// Stores the value at the ring's head, and advances the head.
    Push(Ring, Value),
}

/// What a line does. A target is the index of a line, and only `Next` has one that is not ahead.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Operation {
    /// Changes memory, and goes on to the next line.
    Effect(Effect),
    /// Goes to the target.
    Jump(usize),
    /// Goes to `target` if the cell `on`, read as a `bool`, is `when`.
    Branch { on: Address, when: bool, target: usize },
    /// Goes to the target that the cell `on` indexes, or else to the last.
    Switch { on: Address, targets: Vec<usize> },
    /// Starts a loop by setting `count` and `index` to 0. Only the loop's `Next` can change `count`.
    Repeat { count: Address, index: Address, rounds: u32 },
    /// Adds 1 to `count` and copies it to `index`. Goes back to `target` if it is below `rounds`.
    Next { count: Address, index: Address, rounds: u32, target: usize },
    /// Finishes the item, with the output cells as its output if it `has_output`.
    End { has_output: bool },
    /// Stops the machine for good, in the name of this stage.
    Stop(u32),
}

/// A use of some cells of memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    /// All that can be touched, whatever an offset is.
    pub cells: Range<Address>,
    /// What is done with them.
    pub mode: Mode,
    /// Whether they are part of an array, and not an operand that is named by its address.
    pub is_array: bool,
}

/// What an [`Access`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Reads values.
    Read,
    /// Reads the offset of a view, or the head of a ring.
    Index,
    /// Writes all the cells.
    Write,
    /// Writes those of the cells that an offset or a head chooses.
    WriteSome,
}

impl Access {
    /// The use of one cell, by its address.
    pub fn cell(cell: Address, mode: Mode) -> Self {
        Self { cells: cell..cell + 1, mode, is_array: false }
    }

    /// The reads of those operands that are cells.
    pub fn of_values(values: &[Value]) -> Vec<Self> {
        let read =
            |value: &Value| if let Value::Cell(cell) = *value { Some(Self::cell(cell, Mode::Read)) } else { None };
        values.iter().filter_map(read).collect()
    }

    fn of_view(view: View, length: u32, mode: Mode) -> Vec<Self> {
        let mode = if mode == Mode::Write && view.reach > 0 { Mode::WriteSome } else { mode };
        let offset = view.offset.map(|offset| Self::cell(offset, Mode::Index));
        offset.into_iter().chain(view.span(length).map(|cells| Self { cells, mode, is_array: true })).collect()
    }

    /// Whether it can change the cells.
    pub fn writes(&self) -> bool {
        matches!(self.mode, Mode::Write | Mode::WriteSome)
    }
}

impl Effect {
    /// Everything that it touches, reads first.
    pub fn accesses(&self) -> Vec<Access> {
        let (values, view) = (Access::of_values, Access::of_view);
        match *self {
            Self::Assign(cell, source) => {
                let mut accesses = match source {
                    Source::Value(value) | Source::Unary(_, value) => values(&[value]),
                    Source::Binary(_, operands) => values(&operands),
                    Source::Select(operands) => values(&operands),
                    Source::Element(from) => view(from, 1, Mode::Read),
                    Source::Reduce(_, length, views) => views.map(|from| view(from, length, Mode::Read)).concat(),
                };
                accesses.push(Access::cell(cell, Mode::Write));
                accesses
            }
            Self::Fill { length, to, value } => [values(&[value]), view(to, length, Mode::Write)].concat(),
            Self::Copy { length, to, from } => [view(from, length, Mode::Read), view(to, length, Mode::Write)].concat(),
            Self::Push(ring, value) => {
                let [read, advance] = [Mode::Index, Mode::Write].map(|mode| Access::cell(ring.head, mode));
                let store = Access { cells: ring.span(), mode: Mode::WriteSome, is_array: true };
                [values(&[value]), vec![read, store, advance]].concat()
            }
        }
    }

    /// The same with each operand and each view replaced.
    pub fn map(self, value: impl Fn(Value) -> Value, view: impl Fn(View) -> View) -> Self {
        let source = |source| match source {
            Source::Value(a) => Source::Value(value(a)),
            Source::Unary(op, a) => Source::Unary(op, value(a)),
            Source::Binary(op, operands) => Source::Binary(op, operands.map(&value)),
            Source::Select(operands) => Source::Select(operands.map(&value)),
            Source::Element(from) => Source::Element(view(from)),
            Source::Reduce(reduction, length, views) => Source::Reduce(reduction, length, views.map(&view)),
        };
        match self {
            Self::Assign(cell, from) => Self::Assign(cell, source(from)),
            Self::Fill { length, to, value: a } => Self::Fill { length, to: view(to), value: value(a) },
            Self::Copy { length, to, from } => Self::Copy { length, to: view(to), from: view(from) },
            Self::Push(ring, a) => Self::Push(ring, value(a)),
        }
    }
}

/// What a comparison asks of its operands, whether they are integers or floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Relation {
    /// `None` if the instruction is not a comparison.
    pub fn of(op: Scalar) -> Option<Self> {
        use Scalar::*;
        match op {
            ILt | FLt => Some(Self::Less),
            ILe | FLe => Some(Self::AtMost),
            IGt | FGt => Some(Self::Greater),
            IGe | FGe => Some(Self::AtLeast),
            IEq | FEq => Some(Self::Equal),
            INe => Some(Self::Unequal),
            IAdd | ISub | IMul | IDiv | IRem | IMin | IMax | INeg | IAbs | And | Or | Xor | Shl | Shr | Not => None,
            FAdd | FSub | FMul | FDiv | FMin | FMax | FNeg | FAbs | Sqrt | Floor | Ceil | Round => None,
            Exp | Ln | Sin | Cos | Atan | Pow | ToFloat | ToInt | Narrow | Widen => None,
        }
    }
}
