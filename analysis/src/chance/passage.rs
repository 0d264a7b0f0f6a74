//! The distribution of the item at which a chain first hits.
//!
//! The chain is followed one item at a time until nothing is left in it, or until what is left has a shape that
//! repeats, after which it only shrinks, geometrically. Nothing is ever subtracted, so a chance of 1e-30 has as many
//! good digits as one of 0.5.

use super::chain::Chain;
use crate::limits::CHAIN_WORK;

/// How closely two shapes must agree, for each node.
const AGREEMENT: f64 = 1e-12;
/// The share of what has hit below which what is left does not matter.
const NEGLIGIBLE: f64 = 1e-19;
/// The most items that are followed.
const MOST_ITEMS: usize = 1 << 22;

/// What one item does.
#[derive(Clone, Copy, Debug)]
struct Moment {
    hit: f64,
    /// The chance of a hit at this item or before.
    hit_by: f64,
    lost: f64,
    seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tail {
    Nothing,
    /// The last `period` moments repeat for ever, each time less by the share `drain`.
    Repeats {
        period: usize,
        drain: f64,
    },
    /// The work ran out with this much left.
    Unknown(f64),
}

#[derive(Debug)]
pub(super) struct Passage {
    /// From moment 0, which takes no item.
    moments: Vec<Moment>,
    tail: Tail,
}

/// The chance of being at each node, and the nodes at which it is not 0.
#[derive(Clone)]
struct Spread {
    chances: Vec<f64>,
    active: Vec<u32>,
    total: f64,
}

impl Spread {
    fn has_the_shape_of(&self, other: &Self, floor: f64) -> bool {
        self.active.iter().chain(&other.active).all(|&node| {
            let (a, b) = (self.chances[node as usize] / self.total, other.chances[node as usize] / other.total);
            (a - b).abs() <= AGREEMENT * a.max(b) + floor
        })
    }
}

impl Passage {
    pub(super) fn of(chain: &Chain) -> Self {
        let mut next = Spread { chances: vec![0.0; chain.nodes.len()], active: Vec::new(), total: 0.0 };
        let mut now = Spread { active: vec![0], total: 1.0, ..next.clone() };
        now.chances[0] = 1.0;
        let (mut moments, mut work, mut hit_by) = (Vec::<Moment>::new(), 0, 0.0);
        // Brent's search for a cycle: the spread at the latest power of two, with what has hit and been lost since.
        let (mut mark, mut marked, mut hit, mut lost) = (now.clone(), 0, 0.0, 0.0);
        let tail = loop {
            let mut moment = Moment { hit: 0.0, hit_by, lost: 0.0, seconds: 0.0 };
            for index in now.active.drain(..) {
                let (node, chance) = (&chain.nodes[index as usize], std::mem::take(&mut now.chances[index as usize]));
                moment.hit += chance * node.hit;
                moment.lost += chance * node.lost;
                moment.seconds += chance * node.seconds;
                work += 4 + node.edges.len() as u64;
                for (to, share) in
                    node.edges.iter().map(|&(to, share)| (to, chance * share)).filter(|edge| edge.1 > 1e-290)
                {
                    next.active.extend((next.chances[to as usize] == 0.0).then_some(to));
                    next.chances[to as usize] += share;
                }
            }
            next.total = next.active.iter().map(|&node| next.chances[node as usize]).sum();
            std::mem::swap(&mut now, &mut next);
            (hit_by, hit, lost) = (hit_by + moment.hit, hit + moment.hit, lost + moment.lost);
            moments.push(Moment { hit_by, ..moment });
            let period = moments.len() - marked;
            if now.total <= NEGLIGIBLE * hit_by {
                break Tail::Nothing;
            } else if 2 * period >= marked && hit > 0.0 && now.has_the_shape_of(&mark, 1e-16 * hit / mark.total) {
                break Tail::Repeats { period, drain: ((hit + lost) / mark.total).min(1.0) };
            } else if work > CHAIN_WORK || moments.len() > MOST_ITEMS {
                break Tail::Unknown(now.total);
            } else if moments.len().is_power_of_two() {
                (mark, marked, hit, lost) = (now.clone(), moments.len(), 0.0, 0.0);
            }
        };
        Self { moments, tail }
    }

    /// How many items were followed, if the answers past them are not known.
    pub(super) fn cut_short(&self) -> Option<u64> {
        matches!(self.tail, Tail::Unknown(_)).then_some(self.moments.len() as u64 - 1)
    }

    /// The sum of `part` over all the moments. It is given each moment with the item that it stands for, on average
    /// over its repetitions.
    fn sum(&self, part: impl Fn(&Moment, f64) -> f64) -> f64 {
        let moments = self.moments.iter().enumerate();
        let followed: f64 = moments.clone().map(|(item, moment)| part(moment, item as f64)).sum();
        let Tail::Repeats { period, drain } = self.tail else { return followed };
        let repeated =
            moments.rev().take(period).map(|(item, moment)| part(moment, item as f64 + period as f64 / drain));
        followed + repeated.sum::<f64>() * (1.0 - drain) / drain
    }

    /// The chance of a hit within `items`. It is too low past what [`cut_short`](Self::cut_short) gives.
    pub(super) fn by(&self, items: u64) -> f64 {
        let last = self.moments.len() - 1;
        let (Tail::Repeats { period, drain }, Some(later @ 1..)) = (self.tail, items.checked_sub(last as u64)) else {
            return self.moments[items.min(last as u64) as usize].hit_by.min(1.0);
        };
        let hits =
            |count: usize| self.moments[last + 1 - period..][..count].iter().map(|moment| moment.hit).sum::<f64>();
        let (whole, rest, shrink) = ((later / period as u64) as f64, later % period as u64, libm::log1p(-drain));
        let repeated =
            if whole == 0.0 { 0.0 } else { hits(period) * (1.0 - drain) * -libm::expm1(whole * shrink) / drain };
        (self.moments[last].hit_by + repeated + hits(rest as usize) * libm::exp((whole + 1.0) * shrink)).min(1.0)
    }

    fn is_certain(&self) -> bool {
        self.moments.iter().all(|moment| moment.lost == 0.0)
    }

    /// The least and the most that the chance of a hit at any time can be.
    pub(super) fn ever(&self) -> (f64, f64) {
        let hit = self.sum(|moment, _| moment.hit).min(1.0);
        match self.tail {
            Tail::Unknown(left) => (hit, (hit + left).min(1.0)),
            _ if self.is_certain() => (1.0, 1.0),
            _ => (hit, hit),
        }
    }

    /// The mean item of the hit, given that there is one. If the work ran out, it is at least that of the hits so far.
    pub(super) fn mean_items(&self) -> f64 {
        self.sum(|moment, item| moment.hit * item) / self.sum(|moment, _| moment.hit)
    }

    /// The mean time to the hit, if there is sure to be one.
    pub(super) fn mean_seconds(&self) -> Option<f64> {
        (self.is_certain() && self.cut_short().is_none()).then(|| self.sum(|moment, _| moment.seconds))
    }

    /// The first item by which a hit has this chance, if there is one.
    pub(super) fn quantile(&self, share: f64) -> Option<u64> {
        let is_reached = |items| self.by(items) >= share * (1.0 - 1e-14);
        let (mut low, mut high) = (0, is_reached(u64::MAX).then_some(u64::MAX)?);
        while low + 1 < high {
            let middle = low.midpoint(high);
            *if is_reached(middle) { &mut high } else { &mut low } = middle;
        }
        Some(high)
    }
}
