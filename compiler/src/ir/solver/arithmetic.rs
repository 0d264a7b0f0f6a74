//! What follows from some comparisons through the arithmetic in their terms, and through the ranges of `param`s.
//!
//! Each term has a range, which is narrowed from its operands, from its uses and by its comparisons. `abs` is tried
//! with either sign. What intervals cannot show is left to [`super::differences`].

use qre_vm::Precision;
use qre_vm::isa::Op;
use smallvec::SmallVec;

use super::{EQUAL, Facts, Floats, GREATER, LESS, UNORDERED, differences};
use crate::ir::range::{Range, member, ordinal};
use crate::ir::{Head, Kind, Term, Terms};
use crate::limits::work;

/// Beyond this many terms, the solver does not look into their operands.
const TERMS: usize = 48;
/// How often the ranges are narrowed, if they go on changing.
const ROUNDS: usize = 4;
/// How many uses of `abs` are tried with either sign.
const SPLITS: usize = 3;

/// A term, with the places of its operands if they are looked into.
pub(super) struct Node {
    pub(super) term: Term,
    pub(super) operands: SmallVec<[usize; 3]>,
}

pub(super) struct System<'a> {
    pub(super) terms: &'a Terms,
    /// Operands first.
    pub(super) nodes: Vec<Node>,
    /// How two nodes may compare.
    pub(super) relations: Vec<([usize; 2], u8)>,
    holes: Vec<(usize, &'a [i128])>,
    /// Whether an `int` may wrap.
    pub(super) wraps: bool,
    /// How many ranges and bounds have been computed.
    pub(super) steps: usize,
}

impl<'a> System<'a> {
    /// With the first range of each node. `None` if arithmetic has nothing to add to the facts.
    pub(super) fn of(facts: &'a Facts, terms: &'a Terms, floats: Floats, wraps: bool) -> Option<(Self, Vec<Range>)> {
        let is_number = |term: &Term| terms[*term].sort.kind != Kind::Bool && terms[*term].sort.len == 1;
        let compared =
            facts.domains.iter().map(|entry| entry.0).chain(facts.relations.iter().flat_map(|entry| entry.0));
        let mut pending: Vec<_> = work::each(compared).filter(is_number).collect();
        let (mut found, mut is_linked) = (Vec::new(), false);
        while let Some(term) = work::pop(&mut pending) {
            if found.contains(&term) {
                is_linked |= !terms.is_constant(term);
            } else if found.len() < TERMS {
                found.push(term);
                let is_open = is_number(&term) && matches!(terms[term].head, Head::Op(_) | Head::Select | Head::Cast);
                is_linked |= is_open || terms.is_steady(term) && !terms.is_constant(term);
                pending.extend(terms[term].args.iter().filter(|_| is_open));
            }
        }
        if !is_linked {
            return None;
        }
        found.sort_unstable();
        let place = |term: &Term| found.binary_search(term).ok();
        let node = |&term: &Term| {
            let operands = terms[term].args.iter().map(place).collect::<Option<_>>();
            Node { term, operands: operands.unwrap_or_default() }
        };
        let nodes: Vec<_> = found.iter().map(node).collect();
        let first = |node: &Node| {
            let all = Range::all(terms[node.term].sort.kind);
            Range { nan: all.nan && floats == Floats::Any, ..all }
        };
        let (mut ranges, mut holes): (Vec<_>, _) = (nodes.iter().map(first).collect(), Vec::new());
        for (index, domain) in facts.domains.iter().filter_map(|(term, domain)| Some((place(term)?, domain))) {
            ranges[index] = ranges[index].meet(domain.range);
            holes.push((index, &domain.holes[..]));
        }
        let relations = facts.relations.iter().filter_map(|([a, b], allowed)| Some(([place(a)?, place(b)?], *allowed)));
        let steps = nodes.len();
        Some((Self { terms, nodes, relations: relations.collect(), holes, wraps, steps }, ranges))
    }

    /// Narrower ranges in which the facts may hold, or `None` if they cannot.
    pub(super) fn solve(&mut self, ranges: Vec<Range>) -> Option<Vec<Range>> {
        self.cases(ranges, SPLITS)
    }

    fn cases(&mut self, mut ranges: Vec<Range>, splits: usize) -> Option<Vec<Range>> {
        for _ in 0..ROUNDS {
            let before = ranges.clone();
            self.narrow(&mut ranges)?;
            if ranges == before {
                break;
            }
        }
        if differences::are_contradictory(self, &ranges) {
            return None;
        }
        let is_abs = |node: &&Node| matches!(self.terms[node.term].head, Head::Op(Op::IAbs | Op::FAbs));
        let mut operands = self.nodes.iter().filter(is_abs).filter_map(|node| node.operands.first().copied());
        let Some(open) = operands.find(|&at| splits > 0 && ranges[at].low < 0 && 0 < ranges[at].high) else {
            return Some(ranges);
        };
        let whole = ranges[open];
        [Range::new(0, whole.high), Range { high: -1, ..whole }].into_iter().find_map(|half| {
            ranges[open] = half;
            self.cases(ranges.clone(), splits - 1)
        })
    }

    pub(super) fn kind(&self, index: usize) -> Kind {
        self.terms[self.nodes[index].term].sort.kind
    }

    pub(super) fn operands(&self, index: usize, ranges: &[Range]) -> SmallVec<[Range; 3]> {
        self.nodes[index].operands.iter().map(|&operand| ranges[operand]).collect()
    }

    fn result(&mut self, index: usize, operands: &[Range]) -> Range {
        self.steps += 1;
        let term = self.nodes[index].term;
        if self.wraps { self.terms.range(term, operands) } else { self.terms.exact_range(term, operands) }
    }

    fn narrow(&mut self, ranges: &mut [Range]) -> Option<()> {
        for index in 0..ranges.len() {
            let result = self.result(index, &self.operands(index, ranges));
            self.restrict(ranges, index, result)?;
        }
        for &(index, holes) in &self.holes {
            let mut range = ranges[index];
            while work::each(holes).any(|&hole| hole == range.low) {
                range.low += 1;
            }
            while work::each(holes).any(|&hole| hole == range.high) {
                range.high -= 1;
            }
            self.restrict(ranges, index, range)?;
        }
        for &(pair, allowed) in &self.relations {
            self.compare(ranges, pair, allowed)?;
        }
        for index in (0..ranges.len()).rev() {
            for position in 0..self.nodes[index].operands.len() {
                let (operand, range) = (self.nodes[index].operands[position], self.operand(index, position, ranges));
                self.restrict(ranges, operand, range)?;
            }
        }
        Some(())
    }

    fn restrict(&self, ranges: &mut [Range], index: usize, allowed: Range) -> Option<()> {
        let mut range = ranges[index].meet(allowed);
        if range.has_numbers() {
            (range.low, range.high) = (self.at_least(index, range.low), -self.at_least(index, -range.high));
        }
        ranges[index] = range;
        (!range.is_empty()).then_some(())
    }

    /// The first place from `place` on whose value the node can hold. In single precision, most are not.
    pub(super) fn at_least(&self, index: usize, place: i128) -> i128 {
        if self.terms.precision == Precision::Double || self.kind(index) != Kind::Float {
            return place;
        }
        let value = member(Kind::Float, place).float();
        let single = if f64::from(value as f32) < value { (value as f32).next_up() } else { value as f32 };
        if value.is_nan() { place } else { ordinal(Kind::Float, f64::from(single).into()) }
    }

    fn compare(&self, ranges: &mut [Range], [a, b]: [usize; 2], allowed: u8) -> Option<()> {
        let (x, y) = (ranges[a], ranges[b]);
        if allowed & UNORDERED != 0 && (x.nan || y.nan) {
            return Some(());
        }
        if !x.has_numbers() || !y.has_numbers() {
            return None;
        }
        let may_be = |relation: u8, is_possible: bool| if is_possible { allowed & relation } else { 0 };
        let allowed =
            may_be(LESS, x.low < y.high) | may_be(EQUAL, x.meet(y).has_numbers()) | may_be(GREATER, x.high > y.low);
        let (gap, mut x, mut y) =
            (i128::from(allowed & EQUAL == 0), Range { nan: false, ..x }, Range { nan: false, ..y });
        if allowed & GREATER == 0 {
            (x.high, y.low) = (x.high.min(y.high - gap), y.low.max(x.low + gap));
        }
        if allowed & LESS == 0 {
            (y.high, x.low) = (y.high.min(x.high - gap), x.low.max(y.low + gap));
        }
        self.restrict(ranges, a, x).and(self.restrict(ranges, b, y)).filter(|()| allowed != 0)
    }

    /// What is left of an operand without the values at either end that cannot give the node's. Those are found by
    /// bisection, so no operation needs an inverse, and rounding is exact.
    fn operand(&mut self, index: usize, position: usize, ranges: &[Range]) -> Range {
        let (mut operands, whole) = (self.operands(index, ranges), ranges[self.nodes[index].operands[position]]);
        let mut may_give = |part: Range| {
            operands[position] = part;
            !self.result(index, &operands).meet(ranges[index]).is_empty()
        };
        let nan = whole.nan && may_give(Range::NAN);
        if !whole.has_numbers() || !may_give(Range { nan: false, ..whole }) {
            return Range { nan, ..Range::EMPTY };
        }
        let low = first(whole.low, whole.high, |end| may_give(Range::new(whole.low, end)));
        let high = -first(-whole.high, -low, |start| may_give(Range::new(-start, whole.high)));
        Range { low, high, nan }
    }
}

/// A place from `low` to `high` that is `low`, or follows one at which `holds` does not.
fn first(mut low: i128, mut high: i128, mut holds: impl FnMut(i128) -> bool) -> i128 {
    if holds(low) {
        return low;
    }
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *if holds(middle) { &mut high } else { &mut low } = middle;
    }
    high
}
