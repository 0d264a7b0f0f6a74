//! Finds an invariant of a slice: sets of states that hold the first state, and that no step leads out of.
//!
//! The sets grow until they are closed, with widening to make sure that they get there. That can overshoot, so they are
//! then replaced by what one step leads to from them, for as long as that makes them smaller. Every such round still
//! holds each state that can be reached (Cousot and Cousot, 1977).

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::path::{Halt, Path};
use super::slice::Slice;
use super::state::{State, Widening};
use super::system::Id;
use crate::limits::INVARIANT_BYTES;

/// The rounds that make the sets smaller.
const ROUNDS: usize = 80;

/// The states that agree on the keys, and on the shape if the slice has shapes.
pub(super) struct Part {
    pub(super) key: Vec<i64>,
    shape: Vec<u8>,
    /// `None` if there turn out to be none.
    pub(super) state: Option<State>,
    /// The state that `image` was made from.
    stepped: Option<State>,
    growths: Vec<u8>,
    /// What a step leads to, in each part.
    image: BTreeMap<usize, State>,
    /// The nodes that were split on, in a step from here that is sought.
    found: Option<Vec<Id>>,
}

pub(super) struct Invariant<'a> {
    slice: &'a Slice,
    pub(super) parts: Vec<Part>,
    by_key: FxHashMap<Vec<i64>, Vec<usize>>,
    first: BTreeMap<usize, State>,
    /// Whether a run ends with a step that is sought.
    seeks: bool,
    bytes: usize,
}

/// Why an attempt proves nothing.
pub(super) enum Failure {
    OutOfWork,
    /// A step that is sought seems possible. These are the nodes that it was split on.
    Found(Vec<Id>),
}

impl<'a> Invariant<'a> {
    /// If it `seeks`, it is an invariant under which no step is one that is sought. Otherwise it is as tight as can be.
    pub(super) fn find(slice: &'a Slice, seeks: bool, work: &mut u64) -> Result<Self, Failure> {
        let (parts, by_key, first) = Default::default();
        let mut this = Self { slice, parts, by_key, first, seeks, bytes: 0 };
        let mut first = BTreeMap::new();
        let started = Path::new(slice, None).map_or(Some(()), |path| {
            path.explore(work, |path| path.state(|it| it.first).map(|(key, state)| this.put(&mut first, key, state)))
        });
        started.ok_or(Failure::OutOfWork)?;
        this.first = first;
        this.grow(work)?;
        // A part that is covered relies on its cover to stay as large as it is.
        if !slice.has_shapes {
            this.shrink(work)?;
        }
        this.found().map_or(Ok(this), |splits| Err(Failure::Found(splits)))
    }

    fn found(&self) -> Option<Vec<Id>> {
        self.parts.iter().filter_map(|part| part.found.clone()).min_by_key(Vec::len)
    }

    /// Another part that holds all of a state. Only one of a vaguer shape can.
    fn cover(&self, key: &[i64], shape: &[u8], state: &State) -> Option<usize> {
        let covers = |part: &Part| {
            part.shape != shape
                && part.shape.iter().zip(shape).all(|(own, other)| *own == 0 || own == other)
                && part.state.as_ref().is_some_and(|own| state.is_within(own))
        };
        self.by_key.get(key)?.iter().copied().find(|&index| covers(&self.parts[index]))
    }

    /// Adds a state to an image.
    fn put(&mut self, image: &mut BTreeMap<usize, State>, key: Vec<i64>, state: State) {
        let shape = if self.slice.has_shapes { state.shape() } else { Vec::new() };
        let own = || self.by_key.get(&key)?.iter().copied().find(|&index| self.parts[index].shape == shape);
        let index = self.cover(&key, &shape, &state).or_else(own).unwrap_or_else(|| {
            self.by_key.entry(key.clone()).or_default().push(self.parts.len());
            let (growths, image) = (vec![0; state.size()], BTreeMap::new());
            self.parts.push(Part { key, shape, state: None, stepped: None, growths, image, found: None });
            self.bytes += 2 * state.bytes();
            self.parts.len() - 1
        });
        match image.get_mut(&index) {
            Some(all) => all.join(&state),
            None => {
                self.bytes += state.bytes();
                image.insert(index, state);
            }
        }
    }

    /// Works out the image of a part.
    fn step(&mut self, index: usize, work: &mut u64) -> Result<(), Failure> {
        let (part, goal) = (&mut self.parts[index], self.slice.goal);
        self.bytes -= part.image.values().map(State::bytes).sum::<usize>();
        part.stepped.clone_from(&part.state);
        let (key, state, mut image, mut found) = (part.key.clone(), part.state.clone(), BTreeMap::new(), None);
        if let Some(state) = state {
            // The steps from a part that covers this one include those from here.
            let is_covered = self.cover(&key, &self.parts[index].shape, &state).is_some();
            if let Some(path) = Path::new(self.slice, Some((&key, &state))).filter(|_| !is_covered) {
                let explored = path.explore(work, |path| {
                    path.deny(goal.outside)?;
                    if self.seeks && path.truth(goal.sought)? {
                        found.get_or_insert_with(|| path.splits.clone());
                        return Err(Halt::Impossible);
                    }
                    path.deny(goal.ends)?;
                    path.state(|it| it.next).map(|(key, state)| self.put(&mut image, key, state))
                });
                explored.filter(|()| self.bytes <= INVARIANT_BYTES).ok_or(Failure::OutOfWork)?;
            }
        }
        (self.parts[index].image, self.parts[index].found) = (image, found);
        Ok(())
    }

    fn grow(&mut self, work: &mut u64) -> Result<(), Failure> {
        let (widening, mut has_jumped) = (Widening::new(self.slice), false);
        // Vague shapes go first, since they may cover the others. Among equals, the parts take turns.
        let (mut waiting, mut is_waiting, mut turn) = (BTreeSet::new(), BTreeSet::new(), 0);
        let mut image = self.first.clone();
        loop {
            for (target, state) in image {
                let part = &mut self.parts[target];
                if part.state.as_ref().is_some_and(|own| state.is_within(own)) {
                    continue;
                }
                part.state.get_or_insert_with(|| state.clone()).join(&state);
                turn += 1;
                let finite = part.shape.iter().filter(|&&class| class == 2).count();
                waiting.extend(is_waiting.insert(target).then_some((finite, turn, target)));
            }
            let Some((_, _, index)) = waiting.pop_first() else { return Ok(()) };
            is_waiting.remove(&index);
            if let Part { state: Some(state), stepped: Some(before), growths, .. } = &mut self.parts[index] {
                has_jumped |= widening.apply(state, before, growths);
            }
            self.step(index, work)?;
            if let Some(splits) = self.parts[index].found.clone().filter(|_| !has_jumped || self.slice.has_shapes) {
                return Err(Failure::Found(splits));
            }
            image = self.parts[index].image.clone();
        }
    }

    fn shrink(&mut self, work: &mut u64) -> Result<(), Failure> {
        for _ in 0..ROUNDS {
            if self.seeks && self.parts.iter().all(|part| part.found.is_none()) {
                break;
            }
            let mut states = vec![None::<State>; self.parts.len()];
            for (&target, state) in self.parts.iter().flat_map(|part| &part.image).chain(&self.first) {
                *work = work.checked_sub(1 + state.size() as u64 / 32).ok_or(Failure::OutOfWork)?;
                states[target].get_or_insert_with(|| state.clone()).join(state);
            }
            // A part is only ever made smaller, or else a bound that nothing holds back would creep on.
            let mut changed = Vec::new();
            for (index, (part, mut state)) in self.parts.iter_mut().zip(states).enumerate() {
                if let (Some(new), Some(old)) = (&mut state, &part.state) {
                    new.meet(old);
                }
                changed.extend((part.state != state).then_some(index));
                part.state = state;
            }
            if changed.is_empty() {
                break;
            }
            changed.into_iter().try_for_each(|index| self.step(index, work))?;
        }
        Ok(())
    }
}
