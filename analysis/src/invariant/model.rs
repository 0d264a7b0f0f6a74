//! A step routine as terms: what each cell holds at first and after a step, and how the step ends.

use std::collections::BTreeMap;

use qre_decode::Address;
use qre_vm::format::NOW_CELL;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Param};

use super::range::{Kind, Range};
use super::terms::{Form, Term, Terms};
use super::unfold::{Memory, Outcome, Unfolder};
use crate::code::Code;
use crate::explore::Values;
use crate::limits::SEARCH_CELLS;

const NOW: Address = NOW_CELL as Address;

/// What a [`Model`] is made from. The fields are those of a product.
pub(crate) struct Routines<'a> {
    pub(crate) step: &'a Code<'a>,
    /// `None` if `memory` is ready for the first step.
    pub(crate) start: Option<&'a Code<'a>>,
    pub(crate) memory: &'a [Cell],
    pub(crate) params: &'a [(usize, Param<'a>)],
    pub(crate) inputs: &'a [(qre_vm::Kind, Values)],
}

pub(super) struct Model {
    pub(super) terms: Terms,
    /// The cells of the state. Any other can hold anything when a step starts.
    pub(super) state: BTreeMap<Address, Stored>,
    /// The cell that counts the steps. It is `now`, unless the routine sets that itself.
    pub(super) clock: Address,
    pub(super) has_output: Term,
    /// As in [`Outcome`].
    pub(super) guards: Vec<Option<Term>>,
    stops: Vec<(u32, Term)>,
}

#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub(super) first: Term,
    pub(super) next: Term,
    /// Whether it stands for all the elements of an array.
    pub(super) is_summary: bool,
}

fn kind(kind: qre_vm::Kind) -> Kind {
    if kind == qre_vm::Kind::Float { Kind::Double } else { Kind::Int }
}

/// The values from one to another. Both zeros of a float compare alike, so a range that has one has both.
fn between(kind: Kind, low: Cell, high: Cell) -> Range {
    let range = kind.only(low).join(kind.only(high));
    if kind == Kind::Int { range } else { range.with_both_zeros() }
}

fn any_of(terms: &mut Terms, kind: Kind, values: &Values) -> Term {
    match values {
        Values::Any => terms.free(kind, kind.any()),
        Values::Between(low, high) => terms.free(kind, between(kind, *low, *high)),
        Values::List(list) if list.len() == 1 => terms.constant(list[0]),
        Values::List(list) => terms.free(kind, list.iter().fold(Range::EMPTY, |all, &one| all.join(kind.only(one)))),
    }
}

impl Model {
    /// `None` if the routines are too large.
    pub(super) fn new(Routines { step, start, memory, params, inputs }: &Routines<'_>) -> Option<Self> {
        let (cells, state) = (step.memory_cells(), step.layout.input.start);
        if cells > SEARCH_CELLS {
            return None;
        }
        let mut unfolder = Unfolder::new(step);
        let mut first =
            Memory::new(cells, |cell| unfolder.terms.constant(*memory.get(cell as usize).unwrap_or(&Cell::ZERO)));
        for (cell, param) in *params {
            let kind = kind(param.field.kind);
            first.set(*cell as Address, unfolder.terms.free(kind, between(kind, param.min, param.max)));
        }
        for cell in 0..state {
            if let Some(summary) = unfolder.summary(cell) {
                first.set(summary.start, unfolder.terms.union(first.get(summary.start), first.get(cell)));
            }
        }
        if let Some(start) = start {
            first = unfolder.run(start, first)?.memory;
        }
        first.set(NOW, Terms::FALSE);

        // A cell that no line writes is still the constant that it starts as.
        let mut is_written = vec![false; cells];
        let mut written: Vec<_> = step.lines.iter().flat_map(crate::code::writes).collect();
        written.sort_by_key(|cells| (cells.start, cells.end));
        written.dedup();
        written.into_iter().for_each(|cells| is_written[cells].fill(true));
        let mut before = Memory::new(cells, |cell| {
            let is_fixed =
                cell != NOW && cell < state && !is_written[cell as usize] && unfolder.summary(cell).is_none();
            let known = unfolder.terms.known(first.get(cell)).filter(|_| is_fixed);
            unfolder.terms.add(known.map_or(Form::Cell(cell), Form::Constant))
        });
        for (cell, (own, values)) in step.layout.input.clone().zip(*inputs) {
            before.set(cell, any_of(&mut unfolder.terms, kind(*own), values));
        }
        let now = before.get(NOW);
        let Outcome { memory: after, has_output, stops, guards } = unfolder.run(step, before)?;

        let stored = |cell| Stored {
            first: first.get(cell),
            next: after.get(cell),
            is_summary: unfolder.summary(cell).is_some(),
        };
        let mut state: BTreeMap<_, _> = (0..state).map(|cell| (cell, stored(cell))).collect();
        let own = state.get_mut(&NOW).filter(|now| !now.is_summary)?;
        own.next = unfolder.terms.apply(Scalar::IAdd, own.next, Terms::TRUE);
        let mut model = Self { terms: unfolder.terms, state, clock: NOW, has_output, guards, stops };
        if after.get(NOW) != now {
            model.clock = model.ghost(Terms::FALSE, |terms, count| terms.apply(Scalar::IAdd, count, Terms::TRUE));
        }
        Some(model)
    }

    /// Adds a cell that the routine knows nothing of. `next` is given what it holds.
    pub(super) fn ghost(&mut self, first: Term, next: impl FnOnce(&mut Terms, Term) -> Term) -> Address {
        let cell = Address::MAX - self.state.len() as Address;
        let own = self.terms.add(Form::Cell(cell));
        self.state.insert(cell, Stored { first, next: next(&mut self.terms, own), is_summary: false });
        cell
    }

    /// A term that is not 0 if the step ends in a `Stop` with a number that `counts`.
    pub(super) fn stopping(&mut self, counts: impl Fn(u32) -> bool) -> Term {
        let stops = self.stops.iter().filter(|stop| counts(stop.0));
        stops.fold(Terms::FALSE, |any, stop| self.terms.or(stop.1, any))
    }
}
