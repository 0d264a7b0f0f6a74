//! Follows the cells of a [`Zone`] through each *case*: each combination of small counts that they can hold.
//!
//! Two stages that keep their states in different ways have no cells that are always equal. But once their counts and
//! positions are known, their branches are decided, and what is left of their steps can be compared as terms. Each case
//! has its own [`Facts`] about the zone's other values. The facts about the cells outside it are shared by all.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use qre_vm::format::NOW_CELL;
use qre_vm::isa::Scalar;
use rustc_hash::FxBuildHasher;

use super::facts::{Facts, History};
use super::zone::Zone;
use crate::code::Value;
use crate::limits::CASE_CELLS;
use crate::terms::{LARGEST, Name, Node, Stepper, Term, Terms};

/// Beside the small counts, a case can say of a cell that it is a count above the zone's limit, or anything.
const LARGE: i64 = i64::MAX;
const OTHER: i64 = i64::MIN;
/// A count is `LARGE` only if it starts below the first of these, and grows by no more than the second in a step.
const START: i64 = 1 << 40;
const STRIDE: i64 = 1 << 9;
/// So it cannot pass [`LARGEST`] within 2 to this power of steps.
pub(super) const HORIZON: u32 = ((LARGEST - START) / STRIDE).ilog2();

pub(super) struct Cases<'a> {
    stepper: &'a Stepper<'a>,
    zone: &'a Zone,
    found: IndexMap<Vec<i64>, Facts, FxBuildHasher>,
    /// The cases whose steps are still to be checked.
    pending: BTreeSet<usize>,
    pub(super) shared: Facts,
    /// Whether some step might put the question to the test.
    pub(super) may_trigger: bool,
}

impl<'a> Cases<'a> {
    /// Every case that can be reached. `None` if a step might fail in one, or if the work runs out.
    pub(super) fn explore(
        stepper: &'a Stepper<'a>,
        terms: &mut Terms,
        zone: &'a Zone,
        histories: &[History],
    ) -> Option<Self> {
        terms.clear();
        let first = stepper.first(terms);
        let outside = stepper.liveness.cells.iter().copied().filter(|cell| !zone.cells.contains(cell));
        let (shared, found, pending) = (Facts::of(terms, outside, &first), IndexMap::default(), BTreeSet::new());
        let mut this = Self { stepper, zone, found, pending, shared, may_trigger: false };
        this.shared.follow(|cell| histories[cell]);
        this.arrive(terms, first, Term::TRUE);
        // A step that was checked under facts that have since been dropped must be checked again.
        let mut stale = 0;
        while let Some(index) = this.pending.pop_first() {
            terms.clear();
            let state = this.state(terms, index);
            let step = stepper.step(terms, &state);
            if step.fails != Term::FALSE || terms.is_spent() || this.len() * zone.cells.len() > CASE_CELLS {
                return None;
            }
            this.may_trigger |= step.triggers != Term::FALSE;
            if this.shared.weaken(terms, &step.next) {
                this.pending.insert(index);
                stale = this.len();
            } else {
                this.arrive(terms, step.next, step.goes_on);
            }
            if this.pending.is_empty() {
                this.pending.extend(0..std::mem::take(&mut stale));
            }
        }
        (!terms.is_spent()).then_some(this)
    }

    pub(super) fn len(&self) -> usize {
        self.found.len()
    }

    pub(super) fn has_large_counts(&self) -> bool {
        self.found.keys().flatten().any(|&count| count == LARGE)
    }

    /// Any state that is in a case.
    fn state(&self, terms: &mut Terms, index: usize) -> Vec<Term> {
        let ((counts, facts), mut state) =
            (self.found.get_index(index).expect("it was found"), self.stepper.first(terms));
        self.shared.assume(terms, &mut state);
        facts.assume(terms, &mut state);
        for (fact, &count) in facts.0.iter().zip(counts) {
            state[fact.cell] = match count {
                OTHER => state[fact.cell],
                LARGE => terms.large(Name::State(fact.leader), self.zone.limit + 1),
                _ => terms.constant(count),
            };
        }
        self.turn_times(terms, &mut state);
        state
    }

    /// Turns each time into how long ago it was, or back.
    fn turn_times(&self, terms: &mut Terms, state: &mut [Term]) {
        let now = state[NOW_CELL];
        for &cell in &self.zone.times {
            state[cell] = terms.map_leaves(state[cell], &mut |terms, time| terms.int(Scalar::ISub, now, time));
        }
    }

    /// What a case says of a value that is no choice.
    fn count(&self, terms: &Terms, leaf: Term) -> i64 {
        let (limit, (multiples, constant)) = (self.zone.limit, terms.multiples(leaf));
        match multiples[..] {
            [] if (-limit..=limit).contains(&constant) => constant,
            [] if (0..START).contains(&constant) => LARGE,
            [(term, 1)] if matches!(terms.node(term), Node::Large { .. }) && (0..=STRIDE).contains(&constant) => LARGE,
            _ => OTHER,
        }
    }

    /// Notes every case that `state` can be in where the flag `taken` holds.
    fn arrive(&mut self, terms: &mut Terms, mut state: Vec<Term>, taken: Term) {
        self.turn_times(terms, &mut state);
        let mut ways = Vec::from_iter((taken != Term::FALSE).then_some((taken, Vec::new())));
        for &cell in &self.zone.cells {
            let counts = terms.map_leaves(state[cell], &mut |terms, leaf| terms.constant(self.count(terms, leaf)));
            for (taken, earlier) in std::mem::take(&mut ways) {
                let counts = terms.within(counts, taken);
                for count in terms.leaves(counts) {
                    let is_this = terms.int(Scalar::IEq, counts, count);
                    let count = terms.known(count).map_or(OTHER, |count| count.int());
                    ways.push((terms.and(taken, is_this), [&earlier[..], &[count]].concat()));
                    terms.spend(1 + earlier.len() / 16);
                }
                if terms.is_spent() {
                    return;
                }
            }
        }
        for (taken, mut counts) in ways.into_iter().filter(|way| way.0 != Term::FALSE) {
            let (mut state, mut known) = (state.clone(), vec![Value::Symbol(0); state.len()]);
            terms.spend(state.len() / 16);
            for (&cell, &count) in self.zone.cells.iter().zip(&counts) {
                state[cell] = terms.within(state[cell], taken);
                if ![LARGE, OTHER].contains(&count) && !self.zone.times.contains(&cell) {
                    known[cell] = Value::Known(count.into());
                }
            }
            // What a stage has finished with would multiply the cases, and may be taken for anything.
            self.stepper.liveness.clear(&mut known, Value::Symbol(1));
            for (&cell, count) in self.zone.cells.iter().zip(&mut counts).filter(|it| known[*it.0] == Value::Symbol(1))
            {
                (state[cell], *count) = (Term::FALSE, 0);
            }
            let (entry, mut is_news) = (self.found.entry(counts), false);
            let index = entry.index();
            let facts = entry.or_insert_with(|| {
                is_news = true;
                Facts::of(terms, self.zone.cells.iter().copied(), &state)
            });
            if facts.weaken(terms, &state) || is_news {
                self.pending.insert(index);
            }
        }
    }
}
