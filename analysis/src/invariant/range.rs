//! Ranges of integers and of floats.
//!
//! A float is held as its rank among the doubles, with -0 just below 0. So both kinds of range are two integers, and a
//! range of one float says exactly which. NaN has no rank, and is in a range or not by a flag of its own.

use qre_vm::{Cell, Precision};

/// How the bits of a cell are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Int,
    Double,
    Single,
}

impl Kind {
    pub(super) const ALL: [Self; 3] = [Self::Int, Self::Double, Self::Single];

    pub(super) fn of(precision: Option<Precision>) -> Self {
        precision
            .map_or(Self::Int, |precision| if precision == Precision::Single { Self::Single } else { Self::Double })
    }

    /// That of a float.
    pub(super) fn precision(self) -> Precision {
        if self == Self::Single { Precision::Single } else { Precision::Double }
    }

    /// Every value of the kind.
    pub(super) fn any(self) -> Range {
        if self == Self::Int { Range::new(i64::MIN, i64::MAX) } else { Range::NUMBERS.join(Range::NAN) }
    }

    /// The one value that a cell holds.
    pub(super) fn only(self, cell: Cell) -> Range {
        if self == Self::Int { Range::int(cell.int()) } else { Range::float(self.precision().value(cell)) }
    }
}

/// The values from `low` to `high`, and perhaps NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Range {
    pub(super) low: i64,
    pub(super) high: i64,
    pub(super) nan: bool,
}

/// The place of a float that is not NaN among the others.
pub(super) const fn rank(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// The float of this rank.
pub(super) fn ranked(rank: i64) -> f64 {
    f64::from_bits(if rank < 0 { rank ^ i64::MAX } else { rank } as u64)
}

impl Range {
    pub(super) const EMPTY: Self = Self { low: i64::MAX, high: i64::MIN, nan: false };
    pub(super) const NAN: Self = Self { nan: true, ..Self::EMPTY };
    pub(super) const NUMBERS: Self = Self::new(rank(f64::NEG_INFINITY), rank(f64::INFINITY));
    pub(super) const FINITE: Self = Self::new(rank(f64::MIN), rank(f64::MAX));
    /// The floats from -0 up, and those from 0 down.
    pub(super) const NOT_NEGATIVE: Self = Self::new(rank(-0.0), Self::NUMBERS.high);
    pub(super) const NOT_POSITIVE: Self = Self::new(Self::NUMBERS.low, rank(0.0));
    pub(super) const FALSE: Self = Self::int(0);
    pub(super) const TRUE: Self = Self::int(1);
    pub(super) const BOOL: Self = Self::new(0, 1);

    pub(super) const fn new(low: i64, high: i64) -> Self {
        if low <= high { Self { low, high, nan: false } } else { Self::EMPTY }
    }

    pub(super) const fn int(value: i64) -> Self {
        Self::new(value, value)
    }

    pub(super) fn float(value: f64) -> Self {
        if value.is_nan() { Self::NAN } else { Self::int(rank(value)) }
    }

    /// The integers from `low` to `high` that there are.
    pub(super) fn clipped(low: i128, high: i128) -> Self {
        let (low, high) = (low.max(i64::MIN.into()), high.min(i64::MAX.into()));
        if low <= high { Self::new(low as i64, high as i64) } else { Self::EMPTY }
    }

    /// The integers from `low` to `high`, unless some would wrap.
    pub(super) fn unwrapped(low: i128, high: i128) -> Option<Self> {
        Some(Self::new(low.try_into().ok()?, high.try_into().ok()?))
    }

    /// The truth values that are possible.
    pub(super) fn truths(can_fail: bool, can_hold: bool) -> Self {
        Self::new((!can_fail).into(), can_hold.into())
    }

    pub(super) fn ends(self) -> [i128; 2] {
        [self.low.into(), self.high.into()]
    }

    /// The floats that equal one of these.
    pub(super) fn with_both_zeros(self) -> Self {
        if self.has(-1) || self.has(0) { self.join(Self::new(-1, 0)) } else { self }
    }

    pub(super) fn has_numbers(self) -> bool {
        self.low <= self.high
    }

    pub(super) fn is_empty(self) -> bool {
        !self.has_numbers() && !self.nan
    }

    pub(super) fn has(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Its only value, if it has just one and that is not NaN.
    pub(super) fn single(self) -> Option<i64> {
        (self.low == self.high && !self.nan).then_some(self.low)
    }

    pub(super) fn is_constant(self) -> bool {
        self.single().is_some() || self == Self::NAN
    }

    /// How many integers it holds, less one.
    pub(super) fn width(self) -> u64 {
        self.high.abs_diff(self.low)
    }

    /// What a branch on it does, if that is certain.
    pub(super) fn truth(self) -> Option<bool> {
        if self == Self::FALSE { Some(false) } else { (!self.has(0)).then_some(true) }
    }

    /// The least range that holds all of its integers but 0.
    pub(super) fn without_zero(self) -> Self {
        Self::new(if self.low == 0 { 1 } else { self.low }, if self.high == 0 { -1 } else { self.high })
    }

    pub(super) fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), nan: self.nan || other.nan }
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Self { nan: self.nan && other.nan, ..Self::new(self.low.max(other.low), self.high.min(other.high)) }
    }

    pub(super) fn is_within(self, other: Self) -> bool {
        other.join(self) == other
    }

    /// Moves each end that has passed that of `before` on to the next of some sorted `stops`, or as far as it can go.
    pub(super) fn widened(self, before: Self, stops: &[i64], kind: Kind) -> Self {
        if !before.has_numbers() {
            return self;
        }
        let below = || stops.iter().copied().rfind(|&stop| stop <= self.low).unwrap_or(kind.any().low);
        let above = || stops.iter().copied().find(|&stop| stop >= self.high).unwrap_or(kind.any().high);
        let low = if self.low < before.low { below() } else { self.low };
        Self { low, high: if self.high > before.high { above() } else { self.high }, nan: self.nan }
    }
}
