//! A set of states that agree on the keys.

use std::collections::BTreeSet;

use super::order::Order;
use super::path::CLOCK;
use super::range::{Kind, Range, rank};
use super::slice::Slice;
use super::system::Register;
use super::zone::{FAR, ZERO, Zone};

const HUGE: i128 = 1 << 40;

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

    /// Keeps only what `old` holds too, as far as the zone goes. A bound that is still huge stays as it was, or else it
    /// would creep down by one in each round.
    pub(super) fn meet(&mut self, old: &Self) {
        for (own, &old) in self.zone.bounds.iter_mut().zip(&old.zone.bounds) {
            *own = if *own > HUGE { old } else { old.min(*own) };
        }
    }

    pub(super) fn bytes(&self) -> usize {
        200 + 16 * self.zone.bounds.len() + 56 * self.floats.len()
    }

    /// For each float, 0 if it can be anything, 1 if it is NaN, and 2 if it is finite. Then for each count, 1 if it
    /// is 0, which sets the steps after the end of the input apart.
    pub(super) fn shape(&self) -> Vec<u8> {
        let is_zero = |count| u8::from(self.zone.bound(count, ZERO) <= 0 && self.zone.bound(ZERO, count) <= 0);
        self.floats
            .iter()
            .map(|&range| u8::from(range == Range::NAN) + 2 * u8::from(range.is_within(Range::FINITE)))
            .chain((CLOCK + 1..self.zone.size()).map(is_zero))
            .collect()
    }

    /// How many bounds it has.
    pub(super) fn size(&self) -> usize {
        self.zone.bounds.len() + self.floats.len()
    }
}

/// Makes bounds that keep growing jump to the program's constants, and past the last of those to infinity.
pub(super) struct Widening {
    /// For each count that is compared with constants, the bounds that its own range stops at.
    ranges: Vec<Vec<i128>>,
    /// Those for the other bounds of the zone, and for floats.
    differences: Vec<i128>,
    floats: Vec<i64>,
    /// How often a bound may grow before it jumps.
    patience: u8,
}

/// The most counts of a slice for which every constant is worth stopping at. Each stop costs a pass over the parts.
const SMALL: usize = 12;

fn sorted<T: Ord>(stops: impl Iterator<Item = T>) -> Vec<T> {
    stops.collect::<BTreeSet<_>>().into_iter().collect()
}

impl Widening {
    pub(super) fn new(slice: &Slice) -> Self {
        let signed = |size: i128| [size, -size];
        let compared = |count: &Register| {
            let near = slice.compared_with(count.node).flat_map(|it| [-1, 0, 1].map(|by| i128::from(it) + by));
            sorted(near.flat_map(signed))
        };
        let mut sizes = sorted(slice.constants(false).map(|constant| i128::from(constant).abs()));
        if slice.counts.len() > SMALL || slice.has_shapes {
            sizes.reverse();
            sizes.dedup_by(|size, larger| 3 * *size > *larger);
        }
        let floats = slice.constants(true).chain([f64::MAX, 0.0].map(rank)).flat_map(|constant| [constant, !constant]);
        Self {
            ranges: slice.counts.iter().map(compared).collect(),
            differences: sorted(sizes.into_iter().flat_map(signed).map(|constant| constant + 1).chain([0])),
            floats: sorted(floats),
            patience: if slice.has_shapes { 1 } else { 3 },
        }
    }

    /// Widens a state that has grown from `before`, and returns whether any bound jumped. `growths` has a count for each.
    pub(super) fn apply(&self, state: &mut State, before: &State, growths: &mut [u8]) -> bool {
        let (size, mut has_jumped) = (state.zone.size(), false);
        let (of_zone, of_floats) = growths.split_at_mut(size * size);
        let mut is_due = |growths: &mut u8| {
            // After a jump it may grow again, since it may only be keeping a step ahead of another that jumped.
            let is_due = *growths == self.patience;
            (*growths, has_jumped) = (if is_due { 1 } else { *growths + 1 }, has_jumped || is_due);
            is_due
        };
        for (index, (bound, growths)) in state.zone.bounds.iter_mut().zip(of_zone).enumerate() {
            if *bound > before.zone.bounds[index] && is_due(growths) {
                let (a, b) = (index / size, index % size);
                let stops: &[i128] = match (a.min(b), a.max(b)) {
                    (CLOCK, _) | (_, CLOCK) => &[0],
                    (ZERO, other) if !self.ranges[other - CLOCK].is_empty() => &self.ranges[other - CLOCK],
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
