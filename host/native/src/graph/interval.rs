//! Intervals of integers that may wrap around, after Navas et al., "Signedness-Agnostic Program Analysis" (2012).
//!
//! The values that pass a comparison with a constant are one interval, and so are those that fail it.

use qre_decode::Relation;
use qre_vm::Precision;
use qre_vm::isa::Scalar;

/// The `span + 1` values from `start` upward, modulo 2⁶⁴.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) start: u64,
    pub(crate) span: u64,
}

impl Interval {
    pub(crate) fn point(value: u64) -> Self {
        Self { start: value, span: 0 }
    }

    pub(crate) fn up_to(last: u64) -> Self {
        Self { start: 0, span: last }
    }

    pub(crate) fn between(start: u64, last: u64) -> Self {
        Self { start, span: last.wrapping_sub(start) }
    }

    /// The values `x` for which `x op limit` holds, if `op` compares integers and some values pass and some fail.
    pub(crate) fn passing(op: Scalar, limit: u64) -> Option<Self> {
        let takes_integers = Precision::Double.of_floats(op)[0].is_none();
        let relation = Relation::of(op).filter(|_| takes_integers)?;
        let interval = match relation {
            Relation::Equal | Relation::Unequal => Self::point(limit),
            Relation::AtMost | Relation::Greater => Self::between(i64::MIN as u64, limit),
            Relation::AtLeast | Relation::Less => Self::between(limit, i64::MAX as u64),
        };
        let rest = interval.complement()?;
        Some(if matches!(relation, Relation::Equal | Relation::AtMost | Relation::AtLeast) { interval } else { rest })
    }

    pub(crate) fn last(self) -> u64 {
        self.start.wrapping_add(self.span)
    }

    /// The other values, if there are any.
    pub(crate) fn complement(self) -> Option<Self> {
        Some(Self { start: self.last().wrapping_add(1), span: (u64::MAX - self.span).checked_sub(1)? })
    }

    pub(crate) fn contains(self, other: Self) -> bool {
        other.start.wrapping_sub(self.start).checked_add(other.span).is_some_and(|end| end <= self.span)
    }

    /// The values in both, if they are one interval.
    pub(crate) fn intersection(self, other: Self) -> Option<Self> {
        let starts_in = |a: Self, b: Self| b.contains(Self::point(a.start));
        match (starts_in(self, other), starts_in(other, self)) {
            _ if self.contains(other) => Some(other),
            _ if other.contains(self) => Some(self),
            (true, false) => Some(Self::between(self.start, other.last())),
            (false, true) => Some(Self::between(other.start, self.last())),
            _ => None,
        }
    }
}

#[test]
fn intervals_agree_with_the_comparisons() {
    use qre_vm::Cell;

    let edges = [i64::MIN, i64::MIN + 1, -1, 0, 1, 2, 7, i64::MAX - 1, i64::MAX].map(|value| value as u64);
    let holds = |op: Scalar, x, limit| qre_vm::scalar::apply(op.into(), &[Cell(x), Cell(limit)]) == Some(Cell(1));
    let tests = Scalar::ALL
        .iter()
        .flat_map(|&op| edges.map(|limit| Some((op, limit, Interval::passing(op, limit)?))))
        .flatten();
    assert_eq!(tests.clone().filter(|test| test.1 == 0).count(), 6);
    for (op, limit, interval) in tests.clone() {
        for x in edges {
            assert_eq!(interval.contains(Interval::point(x)), holds(op, x, limit), "{x} {op:?} {limit}");
            for (other_op, other_limit, other) in tests.clone() {
                let is_in_both = holds(op, x, limit) && holds(other_op, x, other_limit);
                assert!(
                    interval.intersection(other).is_none_or(|both| both.contains(Interval::point(x)) == is_in_both)
                );
            }
        }
    }
}
