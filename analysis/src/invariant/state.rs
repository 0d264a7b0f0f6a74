//! A set of states that agree on the keys.

use super::order::Order;
use super::path::CLOCK;
use super::range::{Kind, Range, rank};
use super::slice::Slice;
use super::zone::{FAR, ZERO, Zone};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct State {
    /// Of 0 and the counts.
    pub(super) zone: Zone,
    pub(super) floats: Vec<Range>,
    pub(super) order: Order,
}

impl State {
    pub(super) fn is_within(&self, other: &Self) -> bool {
        self.floats.iter().zip(&other.floats).all(|(own, other)| own.is_within(*other))
            && self.order.implies(&other.order)
            && self.zone.bounds.iter().zip(&other.zone.bounds).all(|(own, other)| own <= other)
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.zone.bounds.iter_mut().zip(&other.zone.bounds).for_each(|(own, other)| *own = (*own).max(*other));
        self.floats.iter_mut().zip(&other.floats).for_each(|(own, other)| *own = own.join(*other));
        self.order.join(&other.order);
    }

    /// Keeps only what `other` holds too, as far as the zone goes.
    pub(super) fn meet(&mut self, other: &Self) {
        self.zone.bounds.iter_mut().zip(&other.zone.bounds).for_each(|(own, other)| *own = (*own).min(*other));
    }

    pub(super) fn bytes(&self) -> usize {
        200 + 16 * self.zone.bounds.len() + 56 * self.floats.len()
    }

    /// For each float, 0 if it can be anything, 1 if it is NaN, and 2 if it is finite.
    pub(super) fn shape(&self) -> Vec<u8> {
        self.floats
            .iter()
            .map(|&range| u8::from(range == Range::NAN) + 2 * u8::from(range.is_within(Range::FINITE)))
            .collect()
    }

    /// How many bounds it has.
    pub(super) fn size(&self) -> usize {
        self.zone.bounds.len() + self.floats.len()
    }
}

/// Makes bounds that keep growing jump to the program's constants, and past the last of those to infinity.
pub(super) struct Widening {
    /// For the range of a count, for an age or a difference, and for a float.
    ranges: Vec<i128>,
    differences: Vec<i128>,
    floats: Vec<i64>,
    is_age: Vec<bool>,
}

/// How often a bound may grow before it jumps.
const PATIENCE: u8 = 3;

impl Widening {
    pub(super) fn new(slice: &Slice) -> Self {
        fn sorted<T: Ord>(stops: impl Iterator<Item = T>) -> Vec<T> {
            stops.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
        }
        let ints =
            || slice.constants(false).chain([0]).flat_map(|constant| [i128::from(constant), -i128::from(constant)]);
        let floats = slice.constants(true).chain([f64::MAX, 0.0].map(rank)).flat_map(|constant| [constant, !constant]);
        Self {
            ranges: sorted(ints().flat_map(|constant| [constant - 1, constant, constant + 1])),
            differences: sorted(ints().map(|constant| constant + 1).chain([0])),
            floats: sorted(floats),
            is_age: (0..=slice.counts.len()).map(|variable| slice.is_age(variable)).collect(),
        }
    }

    /// Widens a state that has grown from `before`, and returns whether any bound jumped. `growths` has a count for each.
    pub(super) fn apply(&self, state: &mut State, before: &State, growths: &mut [u8]) -> bool {
        let (size, mut has_jumped) = (state.zone.size(), false);
        let (of_zone, of_floats) = growths.split_at_mut(size * size);
        let mut is_due = |growths: &mut u8| {
            *growths = growths.saturating_add(1);
            has_jumped |= *growths > PATIENCE;
            *growths > PATIENCE
        };
        for (index, (bound, growths)) in state.zone.bounds.iter_mut().zip(of_zone).enumerate() {
            if *bound > before.zone.bounds[index] && is_due(growths) {
                let (a, b) = (index / size, index % size);
                let stops: &[i128] = match (a.min(b), a.max(b)) {
                    (CLOCK, _) | (_, CLOCK) => &[0],
                    (ZERO, other) if !self.is_age[other] => &self.ranges,
                    _ => &self.differences,
                };
                *bound = stops.get(stops.partition_point(|stop| stop < bound)).copied().unwrap_or(FAR);
            }
        }
        for ((range, before), growths) in state.floats.iter_mut().zip(&before.floats).zip(of_floats) {
            if range != before && is_due(growths) {
                *range = range.widened(*before, &self.floats, Kind::Double);
            }
        }
        has_jumped
    }
}
