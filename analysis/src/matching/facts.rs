//! Which cells of a state are equal, and which are 0 or 1.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::terms::{Name, Step, Stepper, Term, Terms};
use crate::verify::Part;

/// The work after which a guess is worth its cost.
const PATIENCE: usize = 500_000;

/// What a cell held in some runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct History {
    /// Of its changes. It is 0 if there were none.
    pub(crate) hash: u64,
    /// Whether it changed to anything but 0 or 1.
    pub(crate) is_wide: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fact {
    pub(crate) cell: usize,
    /// The first cell that it equals, which may be itself.
    pub(crate) leader: usize,
    is_flag: bool,
}

/// One for each of some cells, in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Facts(pub(crate) Vec<Fact>);

impl Facts {
    /// All that holds of `cells` in a state.
    pub(crate) fn of(terms: &Terms, cells: impl IntoIterator<Item = usize>, state: &[Term]) -> Self {
        let mut facts = Self(cells.into_iter().map(|cell| Fact { cell, leader: 0, is_flag: true }).collect());
        facts.weaken(terms, state);
        facts
    }

    /// Drops what does not hold in `state`, and returns whether there was any.
    pub(crate) fn weaken(&mut self, terms: &Terms, state: &[Term]) -> bool {
        let before = self.0.clone();
        self.0.iter_mut().for_each(|fact| fact.is_flag &= terms.is_flag(state[fact.cell]));
        self.split(|cell| state[cell]);
        before != self.0
    }

    /// Drops what the cells' histories contradict.
    pub(super) fn follow(&mut self, history: impl Fn(usize) -> History) {
        self.0.iter_mut().for_each(|fact| fact.is_flag &= !history(fact.cell).is_wide);
        self.split(history);
    }

    /// For each fact, how many cells have its leader.
    fn sizes(&self) -> Vec<usize> {
        let mut sizes = FxHashMap::default();
        self.0.iter().for_each(|fact| *sizes.entry(fact.leader).or_insert(0) += 1);
        self.0.iter().map(|fact| sizes[&fact.leader]).collect()
    }

    /// Takes each set of equal cells that `is_array` for an array in each program, whose cells pair off in order.
    fn pair_off(&mut self, parts: &[Part], is_array: impl Fn(usize) -> bool) {
        let (mut counts, mut places) = (FxHashMap::default(), FxHashMap::default());
        for (_, fact) in self.0.iter_mut().enumerate().filter(|(index, _)| is_array(*index)) {
            let side = parts.iter().position(|part| part.state.contains(&fact.cell));
            places.insert(fact.cell, *counts.entry((fact.leader, side)).and_modify(|count| *count += 1).or_insert(0));
            fact.is_flag = false;
        }
        self.split(|cell| places.get(&cell).copied());
    }

    /// Keeps two cells equal only if they have the same `key`.
    fn split<K: Hash + Eq>(&mut self, key: impl Fn(usize) -> K) {
        let mut leaders = FxHashMap::default();
        for fact in &mut self.0 {
            fact.leader = *leaders.entry((fact.leader, key(fact.cell))).or_insert(fact.cell);
        }
    }

    /// Puts unknowns in the cells of `state`, of which just these facts are known.
    pub(crate) fn assume(&self, terms: &mut Terms, state: &mut [Term]) {
        for fact in &self.0 {
            let name = Name::State(fact.leader);
            state[fact.cell] = if fact.is_flag { terms.flag(name) } else { terms.unknown(name) };
        }
    }
}

/// Facts that hold in every reachable state.
pub(crate) struct Lasting {
    pub(crate) facts: Facts,
    pub(crate) first: Vec<Term>,
    /// Any state of which they hold, and the step from there.
    pub(crate) state: Vec<Term>,
    pub(crate) step: Step,
}

impl Lasting {
    /// Assumes all that holds at first, and drops what a step does not keep until it keeps the rest. This is known as
    /// register correspondence (van Eijk, 2000). `None` if the work runs out.
    ///
    /// A long array can lose one cell in each round. So if that goes on, the facts follow a `guess` at each
    /// history, and what still shrinks in round after round is paired off.
    pub(crate) fn find(stepper: &Stepper<'_>, terms: &mut Terms, guess: impl Fn(usize) -> History) -> Option<Self> {
        let first = stepper.first(terms);
        let mut facts = Facts::of(terms, stepper.liveness.cells.iter().copied(), &first);
        let (impatient_at, mut guess) = (terms.work_left().saturating_sub(PATIENCE), Some(guess));
        let mut has_shrunk = vec![false; facts.0.len()];
        while !terms.is_spent() {
            guess.take_if(|_| terms.work_left() < impatient_at).into_iter().for_each(|guess| facts.follow(guess));
            terms.clear();
            let first = stepper.first(terms);
            let mut state = first.clone();
            facts.assume(terms, &mut state);
            let step = stepper.step(terms, &state);
            let sizes = facts.sizes();
            if !facts.weaken(terms, &step.next) && !terms.is_spent() {
                return Some(Self { facts, first, state, step });
            }
            if guess.is_none() {
                let shrinks: Vec<_> =
                    facts.sizes().iter().zip(sizes).map(|(&size, old)| 2 < size && size < old).collect();
                facts.pair_off(&stepper.product.parts, |index| shrinks[index] && has_shrunk[index]);
                has_shrunk = shrinks;
            }
        }
        None
    }
}
