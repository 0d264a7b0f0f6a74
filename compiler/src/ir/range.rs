//! Interval arithmetic: the values that a term can have, given those of its operands.
//!
//! Rounding never reverses an order, so an operation that is monotonic in each operand has its extremes where the
//! operands have theirs. Those are computed by the instruction itself, in the program's precision.

use qre_vm::isa::Op;
use qre_vm::{Cell, Precision};

use super::{Head, Kind, Term, Terms, apply};
use crate::limits::work;

/// Some values of one kind. Floats are numbered in order, so that one kind of interval serves all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub(crate) low: i128,
    pub(crate) high: i128,
    pub(crate) nan: bool,
}

/// The place of a value among those of its kind. The two zeros share one.
pub(super) fn ordinal(kind: Kind, value: Cell) -> i128 {
    match kind {
        Kind::Float if value.int() < 0 => -i128::from(value.int() & i64::MAX),
        _ => value.int().into(),
    }
}

/// The value at a place.
pub(super) fn member(kind: Kind, place: i128) -> Cell {
    match kind {
        Kind::Float if place < 0 => Cell(place.unsigned_abs() as u64 | 1 << 63),
        _ => Cell(place as u64),
    }
}

impl Range {
    pub(super) const EMPTY: Self = Self::new(1, 0);
    pub(super) const NAN: Self = Self { nan: true, ..Self::EMPTY };

    pub(crate) const fn new(low: i128, high: i128) -> Self {
        Self { low, high, nan: false }
    }

    pub(super) fn all(kind: Kind) -> Self {
        match kind {
            Kind::Bool => Self::new(0, 1),
            Kind::Enum(variants) => Self::new(0, i128::from(variants) - 1),
            Kind::Int => Self::new(i64::MIN.into(), i64::MAX.into()),
            Kind::Float => {
                Self { nan: true, ..Self::between(kind, [f64::NEG_INFINITY, f64::INFINITY].map(Cell::from)) }
            }
        }
    }

    pub(crate) fn between(kind: Kind, [low, high]: [Cell; 2]) -> Self {
        if kind == Kind::Float && low.float().is_nan() {
            return Self::NAN;
        }
        Self::new(ordinal(kind, low), ordinal(kind, high))
    }

    pub(crate) fn ends(self, kind: Kind) -> [Cell; 2] {
        [self.low, self.high].map(|place| member(kind, place))
    }

    pub(super) fn has_numbers(self) -> bool {
        self.low <= self.high
    }

    pub(super) fn has(self, place: i128) -> bool {
        (self.low..=self.high).contains(&place)
    }

    pub(super) fn is_empty(self) -> bool {
        !self.nan && !self.has_numbers()
    }

    pub(super) fn meet(self, other: Self) -> Self {
        let numbers = Self::new(self.low.max(other.low), self.high.min(other.high));
        Self { nan: self.nan && other.nan, ..if numbers.has_numbers() { numbers } else { Self::EMPTY } }
    }

    fn join(self, other: Self) -> Self {
        let numbers = match (self.has_numbers(), other.has_numbers()) {
            (true, true) => Self::new(self.low.min(other.low), self.high.max(other.high)),
            (true, false) => self,
            (false, _) => other,
        };
        Self { nan: self.nan || other.nan, ..numbers }
    }

    pub(super) fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }

    fn magnitude(self) -> Self {
        Self { low: self.low.max(-self.high).max(0), high: self.high.max(-self.low), ..self }
    }

    fn truth(may_fail: bool, may_hold: bool) -> Self {
        Self::new((!may_fail).into(), may_hold.into())
    }

    /// What an `int` with these exact values holds.
    fn wrapped(self) -> Self {
        let all = Self::all(Kind::Int);
        if !self.has_numbers() || all.has(self.low) && all.has(self.high) { self } else { all }
    }
}

/// The least range with `apply` of each end of `a` and each end of `b`.
fn corners(a: Range, b: Range, apply: impl Fn(i128, i128) -> Range) -> Range {
    let pairs = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
    pairs.into_iter().fold(Range::EMPTY, |range, (x, y)| range.join(apply(x, y)))
}

impl Terms {
    /// The values of a scalar `term`, given those of its operands.
    pub(crate) fn range(&self, term: Term, operands: &[Range]) -> Range {
        let range = self.exact_range(term, operands);
        if self[term].sort.kind == Kind::Int { range.wrapped() } else { range }
    }

    /// As [`range`](Self::range), if this operation did not wrap.
    pub(super) fn exact_range(&self, term: Term, operands: &[Range]) -> Range {
        work::spend(work::VISIT, 1);
        let (node, kind) = (&self[term], self[term].sort.kind);
        let held = |ends: [Cell; 2]| {
            let rounded = |value: Cell| self.precision.value(self.held(kind, value)).into();
            Range::between(kind, if kind == Kind::Float { ends.map(rounded) } else { ends })
        };
        match (node.head, operands) {
            (Head::Const(value), _) => held([value; 2]),
            (Head::Var(var), _) => self.bounds.get(&var).map_or(Range::all(kind), |&ends| held(ends)),
            (Head::Cast, &[a]) => a,
            (Head::Select, &[condition, then, otherwise]) => {
                let arm = |place, range| if condition.has(place) { range } else { Range::EMPTY };
                arm(1, then).join(arm(0, otherwise))
            }
            (Head::Op(op), &[a]) => self.operation(op, [a, a], kind),
            (Head::Op(op @ (Op::FMul | Op::IMul)), &[a, _]) if node.args[0] == node.args[1] && a.has_numbers() => {
                self.operation(op, [a.magnitude(); 2], kind)
            }
            (Head::Op(op), &[a, b]) => self.operation(op, [a, b], kind),
            _ => Range::all(kind),
        }
    }

    /// An instruction of one operand has it twice.
    fn operation(&self, op: Op, [a, b]: [Range; 2], kind: Kind) -> Range {
        let (nan, ordered) = (a.nan || b.nan, a.has_numbers() && b.has_numbers());
        let exact = |apply: fn(i128, i128) -> i128| corners(a, b, |x, y| Range::new(apply(x, y), apply(x, y)));
        let computed = |count: usize| {
            let from = if op.floats().0 { Kind::Float } else { Kind::Int };
            work::spend(work::VISIT, if self.precision == Precision::Double { 2 } else { 8 });
            let range = corners(a, b, |x, y| {
                let value = apply(self.precision, op, &[member(from, x), member(from, y)][..count]);
                value.map_or(Range::all(kind), |value| Range::between(kind, [value; 2]))
            });
            if range.nan { Range::all(kind) } else { Range { nan, ..range } }
        };
        let is_unbounded = |range: Range| range.magnitude().high == Range::all(Kind::Float).high;
        match op {
            Op::ILt | Op::FLt => Range::truth(nan || a.high >= b.low, ordered && a.low < b.high),
            Op::FLe => Range::truth(nan || a.high > b.low, ordered && a.low <= b.high),
            Op::IEq | Op::FEq => {
                Range::truth(nan || a != b || a.low < a.high, ordered && a.low <= b.high && b.low <= a.high)
            }
            Op::FMin | Op::FMax if nan => a.join(b),
            Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::FNeg | Op::FAbs if !ordered => Range::NAN,
            _ if !ordered => Range::all(kind),
            Op::Not => Range::new(1 - a.high, 1 - a.low),
            Op::INeg | Op::FNeg => a.negated(),
            Op::IAbs | Op::FAbs => a.magnitude(),
            Op::IAdd => exact(|x, y| x + y),
            Op::ISub => exact(|x, y| x - y),
            Op::IMul => exact(|x, y| x * y),
            Op::IDiv if !b.has(0) => exact(|x, y| x / y),
            Op::IRem if b.low > 0 => Range::new(a.low.clamp(1 - b.high, 0), a.high.clamp(0, b.high - 1)),
            Op::IMin | Op::FMin => exact(i128::min),
            Op::IMax | Op::FMax => exact(i128::max),
            Op::FAdd | Op::FSub => computed(2),
            Op::FMul if a.has(0) && is_unbounded(b) || b.has(0) && is_unbounded(a) => {
                Range { nan: true, ..computed(2) }
            }
            Op::FMul => computed(2),
            Op::FDiv if !b.has(0) => computed(2),
            Op::Sqrt | Op::Floor | Op::Ceil | Op::Round | Op::ToFloat => computed(1),
            Op::ToInt if !nan => computed(1),
            _ => Range::all(kind),
        }
    }
}
