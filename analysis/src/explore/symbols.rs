//! What is known, within one step, of the counters whose values a state leaves open.
//!
//! A symbol is a difference of two atoms plus a constant, where an atom is zero, an open counter, or the result of an
//! operation that is not understood. Equal expressions are the same symbol, so two programs that compute the same from
//! the same counter are seen to agree.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use qre_decode::Relation;
use qre_vm::isa::{Family, Op};
use qre_vm::{Cell, Precision};
use rustc_hash::FxBuildHasher;

use crate::code::{Algebra, Value};

/// A bound that says nothing, beyond any sum of real ones.
pub(super) const UNBOUNDED: i128 = 1 << 100;
/// The greatest constant that is added to a counter, or that a counter starts from.
pub(super) const SMALL: i128 = 1 << 40;

/// `plus - minus + offset`. Atom 0 is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Sum {
    pub(super) plus: usize,
    pub(super) minus: usize,
    pub(super) offset: i128,
}

impl Sum {
    pub(super) const ZERO: Self = Self { plus: 0, minus: 0, offset: 0 };

    /// `None` if more than two atoms are left.
    pub(super) fn less(self, other: Self) -> Option<Self> {
        let (mut plus, mut minus) = ([self.plus, other.minus], [self.minus, other.plus]);
        for atom in &mut plus {
            if let Some(same) = minus.iter_mut().find(|other| **other == *atom) {
                (*atom, *same) = (0, 0);
            }
        }
        let lone = |[a, b]: [usize; 2]| (a == 0 || b == 0).then_some(a + b);
        Some(Self { plus: lone(plus)?, minus: lone(minus)?, offset: self.offset - other.offset })
    }
}

/// Why a symbol has no value.
#[derive(Debug, Default)]
pub(super) struct Cause {
    /// The cells of the counters that it was computed from.
    pub(super) cells: BTreeSet<usize>,
    /// A comparison that would have been decided by knowing one counter, or with `true` a difference, up to this.
    pub(super) comparison: Option<(bool, i128)>,
}

#[derive(Debug, Default)]
pub(super) struct Symbols {
    /// Of atoms 1 and up that are counters: the cell, and whether it is known never to wrap.
    pub(super) counters: Vec<(usize, bool)>,
    /// For zero and the counters, row by row, the least that one minus another can be.
    pub(super) least: Vec<i128>,
    precision: Precision,
    /// The further atoms.
    results: IndexSet<(Op, Vec<Value>, u32), FxBuildHasher>,
    sums: IndexSet<Sum, FxBuildHasher>,
}

impl Symbols {
    pub(super) fn forget(&mut self) {
        self.results.clear();
        self.sums.clear();
    }

    pub(super) fn sum(&self, value: Value) -> Sum {
        match value {
            Value::Known(cell) => Sum { offset: cell.int().into(), ..Sum::ZERO },
            Value::Symbol(index) => self.sums[index as usize],
        }
    }

    /// A sum as a value, which is known if the sum can be only one number.
    pub(super) fn value(&mut self, sum: Sum) -> Value {
        match self.range(sum) {
            (low, high) if low == high => Value::Known(Cell::from(low as i64)),
            _ => Value::Symbol(self.sums.insert_full(sum).0 as u32),
        }
    }

    /// The least and the greatest that a sum can be, if nothing wraps.
    pub(super) fn range(&self, Sum { plus, minus, offset }: Sum) -> (i128, i128) {
        let size = self.counters.len() + 1;
        if plus == minus {
            (offset, offset)
        } else if plus < size && minus < size {
            (offset + self.least[plus * size + minus], offset - self.least[minus * size + plus])
        } else {
            (-UNBOUNDED, UNBOUNDED)
        }
    }

    /// Whether a sum is sure not to have wrapped.
    pub(super) fn is_tame(&self, sum: Sum) -> bool {
        let is_tame = |atom: usize| atom == 0 || self.counters.get(atom - 1).is_some_and(|counter| counter.1);
        is_tame(sum.plus) && is_tame(sum.minus)
    }

    fn result(&self, atom: usize) -> Option<&(Op, Vec<Value>, u32)> {
        self.results.get_index(atom.checked_sub(self.counters.len() + 1)?)
    }

    /// The integer that a float was converted from.
    fn converted(&self, value: Value) -> Option<Sum> {
        let sum = self.sum(value);
        let (op, operands, _) = self.result(sum.plus).filter(|_| sum.minus == 0 && sum.offset == 0)?;
        (*op == Op::ToFloat).then(|| self.sum(operands[0]))
    }

    /// For a comparison: what is compared with zero, or with a float that is then given too.
    fn compared(&self, op: Op, operands: &[Value]) -> Option<(Sum, Option<Cell>)> {
        let (Some(Family::Scalar(scalar)), &[a, b]) = (op.family(), operands) else { return None };
        let relation = Relation::of(scalar);
        let is_equality = matches!(relation, Some(Relation::Equal | Relation::Unequal));
        if op.floats().0 {
            let ((Value::Known(limit), float) | (float, Value::Known(limit))) = (a, b) else { return None };
            let sum = self.converted(float).filter(|&sum| self.is_tame(sum))?;
            return (relation.is_some() && !is_equality).then_some((sum, Some(limit)));
        }
        let (a, b) = (self.sum(a), self.sum(b));
        let difference = a.less(b).filter(|_| relation.is_some() || matches!(op, Op::IMin | Op::IMax))?;
        let (low, high) = self.range(difference);
        (is_equality && low == high || self.is_tame(a) && self.is_tame(b)).then_some((difference, None))
    }

    /// The result of a comparison that comes out the same over its whole range.
    fn decide(&self, op: Op, operands: &[Value]) -> Option<Value> {
        let (sum, limit) = self.compared(op, operands)?;
        let (low, high) = self.range(sum);
        let at = |end: i128| {
            let end = Cell::from(end.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
            let Some(limit) = limit else { return self.precision.apply(op, &[end, Cell::ZERO]) };
            let float = self.precision.apply(Op::ToFloat, &[end])?;
            self.precision.apply(op, &if operands[0].known().is_ok() { [limit, float] } else { [float, limit] })
        };
        if matches!(op, Op::IMin | Op::IMax) {
            return (high <= 0 || low >= 0).then(|| operands[usize::from((high <= 0) != (op == Op::IMin))]);
        }
        let differs_inside = matches!(op, Op::IEq | Op::INe) && low < 0 && high > 0;
        at(low).filter(|&result| !differs_inside && at(high) == Some(result)).map(Value::Known)
    }

    pub(super) fn cause(&self, value: Value) -> Cause {
        let (mut cause, mut seen, mut pending) = (Cause::default(), BTreeSet::new(), vec![value]);
        while let Some(sum) = pending.pop().map(|value| self.sum(value)) {
            for atom in [sum.plus, sum.minus].into_iter().filter(|&atom| atom > 0 && seen.insert(atom)) {
                let Some((op, operands, _)) = self.result(atom) else {
                    cause.cells.insert(self.counters[atom - 1].0);
                    continue;
                };
                if let Some((sum, limit)) = self.compared(*op, operands) {
                    let limit = limit.map_or(0, |limit| self.precision.value(limit).abs().min(SMALL as f64) as i128);
                    cause.comparison = Some((sum.plus != 0 && sum.minus != 0, sum.offset.abs() + limit + 1));
                }
                pending.extend(operands);
            }
        }
        cause
    }
}

impl Algebra for Symbols {
    fn set_precision(&mut self, precision: Precision) {
        self.precision = precision;
    }

    fn apply(&mut self, op: Op, operands: &[Value]) -> Value {
        let sum = if op == Op::IAdd {
            Sum::ZERO.less(self.sum(operands[1])).and_then(|negated| self.sum(operands[0]).less(negated))
        } else if op == Op::ISub {
            self.sum(operands[0]).less(self.sum(operands[1]))
        } else {
            (op == Op::And && operands.contains(&Value::ZERO)).then_some(Sum::ZERO)
        };
        if let Some(sum) = sum.filter(|sum| sum.offset.abs() <= SMALL) {
            return self.value(sum);
        }
        self.decide(op, operands).unwrap_or_else(|| {
            let bits = if op.floats() == (false, false) { 0 } else { self.precision.bits() };
            let atom = self.counters.len() + 1 + self.results.insert_full((op, operands.to_vec(), bits)).0;
            self.value(Sum { plus: atom, ..Sum::ZERO })
        })
    }
}
