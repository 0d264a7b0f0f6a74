//! A product's first state and its step, on terms.

use qre_vm::format::NOW_CELL;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Kind};

use super::run::{Routine, WAYS};
use super::{Name, Term, Terms};
use crate::code::Liveness;
use crate::explore::Values;
use crate::limits::TERM_CELLS;
use crate::report::grouped;
use crate::verify::{FAILS, Product};

pub(crate) struct Stepper<'a> {
    pub(crate) product: &'a Product<'a>,
    /// Its `cells` are those that a step can change and a later one can use. The others keep their first terms.
    pub(crate) liveness: Liveness,
    start: Routine<'a>,
    step: Routine<'a>,
}

pub(crate) struct Step {
    /// One for each of the product's `inputs`, and for each of its `params`.
    pub(crate) inputs: Vec<Term>,
    pub(crate) params: Vec<Term>,
    /// The state afterwards, if it `goes_on`.
    pub(crate) next: Vec<Term>,
    /// Three flags. None holds unless the inputs and the `param`s are within their ranges.
    pub(crate) goes_on: Term,
    pub(crate) triggers: Term,
    pub(crate) fails: Term,
}

impl<'a> Stepper<'a> {
    /// Fails with the reason in words.
    pub(crate) fn new(product: &'a Product<'a>) -> Result<Self, String> {
        if product.memory.len() > TERM_CELLS {
            return Err(format!("formulas are not made for more than {} cells of memory", grouped(TERM_CELLS as u64)));
        }
        let liveness = Liveness::of(&product.step, true);
        let start = Routine::new(&product.start, &Vec::from_iter(0..product.step.state_cells()));
        let mut step = Routine::new(&product.step, &liveness.cells);
        for part in &product.parts {
            let own = liveness.cells.iter().copied().filter(|cell| *cell != NOW_CELL && part.state.contains(cell));
            step.lost.extend(part.stops.iter().map(|&line| (line, own.clone().collect())));
        }
        Ok(Self { product, start, step, liveness })
    }

    /// The state before the first step.
    pub(crate) fn first(&self, terms: &mut Terms) -> Vec<Term> {
        let mut memory: Vec<_> = self.product.memory.iter().map(|&cell| terms.constant(cell)).collect();
        let values = self.params(terms).0;
        self.product.params.iter().zip(values).for_each(|(param, value)| memory[param.0] = value);
        let mut state = self.start.run(terms, memory, Term::TRUE).memory;
        state.truncate(self.product.step.state_cells());
        state[NOW_CELL] = Term::FALSE;
        state
    }

    pub(crate) fn step(&self, terms: &mut Terms, state: &[Term]) -> Step {
        // Only the state lasts from step to step. A leftover may be copied into a register that is not in use, and
        // with zeros two programs copy the same.
        let mut memory = state.to_vec();
        memory.resize(self.product.memory.len(), Term::FALSE);
        let (params, mut is_allowed) = self.params(terms);
        for (cell, (kind, values)) in self.product.step.input().zip(&self.product.inputs) {
            memory[cell] = one_of(terms, Name::Fresh(cell), *kind, values, &mut is_allowed);
        }
        let inputs = memory[self.product.step.input()].to_vec();
        let mut ending = self.step.run(terms, memory, is_allowed);
        ending.memory[NOW_CELL] =
            terms.map_leaves(ending.memory[NOW_CELL], &mut |terms, now| terms.int(Scalar::IAdd, now, Term::TRUE));
        let (mut next, care) = (state.to_vec(), if terms.ways(ending.ends) > WAYS { Term::TRUE } else { ending.ends });
        self.liveness.cells.iter().for_each(|&cell| next[cell] = terms.within(ending.memory[cell], care));
        let fails = ending.stops.get(&FAILS).copied().unwrap_or(Term::FALSE);
        Step { inputs, params, next, goes_on: ending.ends, triggers: ending.has_output, fails }
    }

    /// The free `param`s, and whether they are within their ranges.
    fn params(&self, terms: &mut Terms) -> (Vec<Term>, Term) {
        let mut is_allowed = Term::TRUE;
        let values = self.product.params.iter().map(|(cell, param)| {
            let values = Values::Between(param.min, param.max);
            one_of(terms, Name::Param(*cell), param.field.kind, &values, &mut is_allowed)
        });
        (values.collect(), is_allowed)
    }
}

/// A term that can have any of the `values`. Where it could have others too, `is_allowed` is narrowed.
fn one_of(terms: &mut Terms, name: Name, kind: Kind, values: &Values, is_allowed: &mut Term) -> Term {
    let unknown = terms.unknown(name);
    match *values {
        Values::Any => unknown,
        Values::Between(Cell(0), Cell(1)) if kind != Kind::Float => terms.flag(name),
        Values::Between(low, high) => {
            let ([low, high], is_float) = ([low, high].map(|end| terms.constant(end)), kind == Kind::Float);
            for (a, b) in [(low, unknown), (unknown, high)] {
                let op = if is_float { Scalar::FLe } else { Scalar::ILe };
                let holds = terms.apply(op, qre_vm::Precision::Double, a, b);
                *is_allowed = terms.and(*is_allowed, holds);
            }
            unknown
        }
        Values::List(ref values) => {
            let values: Vec<_> = values.iter().map(|&value| terms.constant(value)).collect();
            let either = values.into_iter().rev().reduce(|others, value| {
                let is_this = terms.int(Scalar::IEq, unknown, value);
                terms.choose(is_this, value, others)
            });
            either.expect("a list has a value")
        }
    }
}
