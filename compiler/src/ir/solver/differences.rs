//! Bounds on the differences between terms, as in `x < m - 1.0` against `x > m + 1.0`. They contradict each other
//! if they form a cycle of negative length, which Bellman and Ford's method finds.
//!
//! The bounds are on exact values, with an infinity as a large enough number. Two facts tie those to floats: rounding
//! never reverses an order, and so a strict order between rounded values holds between the exact ones too.

use qre_vm::isa::Op;

use super::arithmetic::System;
use super::{EQUAL, GREATER, LESS};
use crate::ir::range::{Range, member};
use crate::ir::{Head, Kind};
use crate::limits::work;

/// Lengths are whole numbers, so that they add exactly. This many make 1. A strict bound is 1 shorter.
const UNIT: f64 = (1u128 << 80) as f64;
/// More than the strict bounds in any cycle can add up to.
const GRAIN: i128 = 256;
/// A larger bound is dropped.
const LARGEST: f64 = (1u64 << 40) as f64;

/// Twice a node's place, and one more for its negation.
type Signed = usize;

/// That a node is `base` plus an offset, before any rounding.
#[derive(Clone, Copy)]
struct Offset {
    node: usize,
    base: Signed,
    by: Range,
}

/// Each is `[a, b]` with the most that `a - b` can be.
#[derive(Default)]
struct Bounds(Vec<([Signed; 2], i128)>);

impl Bounds {
    fn add(&mut self, [a, b]: [Signed; 2], most: Option<i128>) {
        self.0.extend(most.into_iter().flat_map(|most| [([a, b], most), ([b ^ 1, a ^ 1], most)]));
    }

    fn order(&mut self, a: Signed, b: Signed) {
        self.add([a, b], Some(0));
    }
}

/// The value at a place, rounded up to a length.
fn length(kind: Kind, place: i128) -> Option<i128> {
    let value = if kind == Kind::Float { member(kind, place).float() } else { place as f64 };
    (value < LARGEST).then(|| (value.max(-LARGEST) * (UNIT / GRAIN as f64)).ceil() as i128 * GRAIN)
}

pub(super) fn are_contradictory(system: &mut System<'_>, ranges: &[Range]) -> bool {
    let (mut bounds, mut offsets) = (Bounds::default(), Vec::new());
    for node in (0..ranges.len()).filter(|&node| !ranges[node].nan) {
        offsets.push(Offset { node, base: 2 * node, by: Range::new(0, 0) });
        definition(system, node, ranges, &mut bounds, &mut offsets);
    }
    for (a, b) in offsets.iter().flat_map(|a| work::each(&offsets).map(move |b| (a, b))) {
        if a.node != b.node && a.base == b.base && a.by.high <= b.by.low {
            bounds.order(2 * a.node, 2 * b.node);
        }
    }
    for &([a, b], allowed) in work::each(&system.relations).filter(|([a, b], _)| !ranges[*a].nan && !ranges[*b].nan) {
        let kind = system.kind(a);
        for (low, high, _) in [(a, b, GREATER), (b, a, LESS)].into_iter().filter(|order| allowed & order.2 == 0) {
            if allowed & EQUAL != 0 {
                bounds.order(2 * low, 2 * high);
                continue;
            }
            let (of, gap) = (|node| offsets.iter().filter(move |offset| offset.node == node), UNIT as i128);
            for (x, y) in of(low).flat_map(|x| of(high).map(move |y| (x, y))) {
                let most = length(kind, y.by.high).zip(length(kind, -x.by.low)).map(|(y, x)| x + y);
                bounds.add([x.base, y.base], most.map(|most| most - if kind == Kind::Float { 1 } else { gap }));
            }
        }
    }

    let mut distances = vec![0i128; 2 * ranges.len()];
    (0..=distances.len()).all(|_| {
        work::glance(bounds.0.len());
        system.steps += bounds.0.len() / 8;
        let mut is_shorter = false;
        for &([a, b], most) in &bounds.0 {
            let through = distances[b].checked_add(most).unwrap_or(distances[a]);
            is_shorter |= through < distances[a];
            distances[a] = distances[a].min(through);
        }
        is_shorter
    })
}

/// What a node's operation says of it and its operands.
fn definition(system: &System<'_>, node: usize, ranges: &[Range], bounds: &mut Bounds, offsets: &mut Vec<Offset>) {
    let (term, kind, operands) = (system.nodes[node].term, system.kind(node), &system.nodes[node].operands[..]);
    let Head::Op(op) = system.terms[term].head else { return };
    let exact = system.terms.exact_range(term, &system.operands(node, ranges));
    if kind == Kind::Int && system.wraps && exact != exact.meet(Range::all(kind))
        || operands.iter().any(|&operand| ranges[operand].nan)
    {
        return;
    }
    let own = 2 * node;
    match (op, operands) {
        (Op::INeg | Op::FNeg, &[a]) => {
            [(own, 2 * a + 1), (2 * a + 1, own)].into_iter().for_each(|(a, b)| bounds.order(a, b))
        }
        (Op::IAbs | Op::FAbs, &[a]) => {
            for (signed, is_equal) in [(2 * a, ranges[a].low >= 0), (2 * a + 1, ranges[a].high <= 0)] {
                bounds.order(signed, own);
                bounds.add([own, signed], is_equal.then_some(0));
            }
        }
        (Op::IMin | Op::FMin, _) => operands.iter().for_each(|operand| bounds.order(own, 2 * operand)),
        (Op::IMax | Op::FMax, _) => operands.iter().for_each(|operand| bounds.order(2 * operand, own)),
        (Op::IAdd | Op::FAdd | Op::ISub | Op::FSub, &[a, b]) => {
            let is_difference = matches!(op, Op::ISub | Op::FSub);
            let (x, y) = (2 * a, 2 * b + usize::from(is_difference));
            let added = if is_difference { ranges[b].negated() } else { ranges[b] };
            for (base, by) in [(x, added), (y, ranges[a])] {
                offsets.push(Offset { node, base, by });
                if kind == Kind::Int {
                    bounds.add([own, base], length(kind, by.high));
                    bounds.add([base, own], length(kind, -by.low));
                }
            }
            // An exact sum is less than the float that follows the most that it is rounded to.
            let most = |place| match kind {
                Kind::Float => length(kind, system.at_least(node, place + 1)).map(|most| most - 1),
                _ => length(kind, place),
            };
            bounds.add([x, y ^ 1], most(ranges[node].high));
            bounds.add([y ^ 1, x], most(-ranges[node].low));
        }
        _ => {}
    }
}
