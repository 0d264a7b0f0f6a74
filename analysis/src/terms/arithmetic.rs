//! The VM's instructions on terms.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeMap;

use qre_vm::Precision;
use qre_vm::isa::{Op, Reduction, Scalar};
use qre_vm::kernels::LANES;

use super::{LARGEST, Node, Task, Term, Terms};

/// Arithmetic on two choices among constants is done on each way, up to this many.
const TABLE_WAYS: u32 = 64;

impl Terms {
    /// An instruction that takes no floats.
    pub(crate) fn int(&mut self, op: Scalar, a: Term, b: Term) -> Term {
        self.apply(op, Precision::Double, a, b)
    }

    /// An instruction that takes one operand is given it twice.
    pub(crate) fn apply(&mut self, op: Scalar, precision: Precision, a: Term, b: Term) -> Term {
        if let (Some(a), Some(b)) = (self.known(a), self.known(b)) {
            let result = precision.apply(op.into(), &[a, b][..usize::from(Op::from(op).basic().pops)]);
            return self.constant(result.expect("a scalar instruction takes what it pops"));
        }
        let [x, y] = [a, b].map(|operand| self.shapes[operand.index()]);
        let ways = if a == b { x.ways } else { x.ways.saturating_mul(y.ways) };
        let is_small = x.is_flag && y.is_flag || a == b || x.ways.min(y.ways) == 1 || ways <= TABLE_WAYS;
        if ways == 1 || !(x.is_table && y.is_table && is_small || ways <= self.spread) {
            return self.whole(op, precision, a, b);
        }
        self.remembered(Task::Apply(op, precision == Precision::Single), [a, b, b], |terms| {
            let (test, sides) = terms.split([a, b]);
            let [then, otherwise] = sides.map(|[a, b]| terms.apply(op, precision, a, b));
            terms.on(test, then, otherwise)
        })
    }

    /// An instruction on operands that are not taken apart. Of the comparisons, only `<`, `<=` and `==` on floats, and `<`
    /// and `==` on integers, are left as nodes.
    fn whole(&mut self, op: Scalar, precision: Precision, a: Term, b: Term) -> Term {
        use Scalar::*;
        let is_single = precision == Precision::Single && Op::from(op).floats() != (false, false);
        let node = |terms: &mut Self, op, a, b| terms.add(Node::Apply(op, is_single, [a, b]));
        let test = |terms: &mut Self, op, a, b| {
            let test = node(terms, op, a, b);
            terms.holds(test)
        };
        let opposite = |terms: &mut Self, op, a, b| {
            let flag = terms.int(op, a, b);
            terms.not(flag)
        };
        let (low, high) = (a.min(b), a.max(b));
        // Dividing by a power of two is multiplying by another.
        let inverse = self.known(b).map(|b| precision.value(b)).filter(|b| (1e-9..1e9).contains(&b.abs()));
        let inverse = inverse.filter(|b| b.to_bits() << 12 == 0).map(f64::recip);
        match (op, self.known(a), self.known(b)) {
            (IAdd, ..) => self.sum(&[(a, 1), (b, 1)], 0),
            (ISub, ..) => self.sum(&[(a, 1), (b, -1)], 0),
            (INeg, ..) => self.sum(&[(a, -1)], 0),
            (IMul, Some(factor), _) => self.sum(&[(b, factor.int())], 0),
            (IMul, _, Some(factor)) => self.sum(&[(a, factor.int())], 0),
            (ILt, ..) => self.less(a, b),
            (IGt, ..) => self.less(b, a),
            (ILe, ..) => opposite(self, ILt, b, a),
            (IGe, ..) => opposite(self, ILt, a, b),
            (IEq, ..) => self.equal(a, b),
            (INe, ..) => opposite(self, IEq, a, b),
            (Not, ..) => {
                let flag = self.truth(a);
                self.not(flag)
            }
            (IMin | IMax, ..) => {
                let is_less = self.less(low, high);
                if op == IMin { self.choose(is_less, low, high) } else { self.choose(is_less, high, low) }
            }
            (IAbs, ..) => {
                let (is_negative, negated) = (self.less(a, Term::FALSE), self.sum(&[(a, -1)], 0));
                self.choose(is_negative, negated, a)
            }
            (FMin | FMax, ..) => {
                let is_beyond = if op == FMin { test(self, FLt, b, a) } else { test(self, FLt, a, b) };
                // The instruction clears the half of the cell that a single does not use.
                let [a, b] = [a, b].map(|operand| self.cleaned(operand, precision));
                self.choose(is_beyond, b, a)
            }
            (FLt | FLe, ..) => test(self, op, a, b),
            (FGt, ..) => test(self, FLt, b, a),
            (FGe, ..) => test(self, FLe, b, a),
            (FEq, ..) => test(self, op, low, high),
            (FAdd, ..) if a == b => self.scaled(a, 2.0, precision),
            (FDiv, ..) if inverse.is_some() => self.scaled(a, inverse.unwrap_or_default(), precision),
            (FMul, Some(one), _) if precision.value(one) == 1.0 => self.cleaned(b, precision),
            (FMul, _, Some(one)) if precision.value(one) == 1.0 => self.cleaned(a, precision),
            (And, ..) if low == Term::FALSE => Term::FALSE,
            (IMul | And | Or | Xor | FAdd | FMul, ..) => node(self, op, low, high),
            (IDiv | IRem | Shl | Shr | FSub | FDiv | FNeg | FAbs | Sqrt | Floor | Ceil | Round, ..) => {
                node(self, op, a, b)
            }
            (Exp | Ln | Sin | Cos | Atan | Pow | ToFloat | ToInt | Narrow | Widen, ..) => node(self, op, a, b),
        }
    }

    fn scaled(&mut self, term: Term, factor: f64, precision: Precision) -> Term {
        let factor = self.constant(precision.cell(factor));
        self.apply(Scalar::FMul, precision, term, factor)
    }

    /// A float with nothing else in its cell.
    fn cleaned(&mut self, term: Term, precision: Precision) -> Term {
        if precision == Precision::Double {
            return term;
        }
        let mask = self.constant(i64::from(u32::MAX));
        self.map_leaves(term, &mut |terms, leaf| {
            let is_clean = matches!(*terms.node(leaf), Node::Apply(op, is_single, operands)
                if op == Scalar::And && operands.contains(&mask) || super::precision(is_single).of_floats(op)[1] == Some(precision));
            if is_clean { leaf } else { terms.int(Scalar::And, leaf, mask) }
        })
    }

    /// A term as multiples of others, and a constant.
    pub(crate) fn multiples(&self, term: Term) -> (Vec<(Term, i64)>, i64) {
        if let Node::Sum(multiples, constant) = self.node(term) {
            return (multiples.to_vec(), *constant);
        }
        self.known(term).map_or_else(|| (vec![(term, 1)], 0), |value| (Vec::new(), value.int()))
    }

    fn sum(&mut self, parts: &[(Term, i64)], mut constant: i64) -> Term {
        let mut factors = BTreeMap::<Term, i64>::new();
        for &(part, factor) in parts {
            let (multiples, own) = self.multiples(part);
            constant = constant.wrapping_add(own.wrapping_mul(factor));
            for (term, own) in multiples {
                let total = factors.entry(term).or_default();
                *total = total.wrapping_add(own.wrapping_mul(factor));
            }
        }
        let multiples: Box<[_]> = factors.into_iter().filter(|multiple| multiple.1 != 0).collect();
        match (&*multiples, constant) {
            ([], _) => self.constant(constant),
            (&[(term, 1)], 0) => term,
            _ => self.add(Node::Sum(multiples, constant)),
        }
    }

    /// The least and the greatest that an integer can be.
    fn range(&self, term: Term) -> (i64, i64) {
        let (multiples, constant) = self.multiples(term);
        let bounded = multiples.into_iter().try_fold((constant, constant), |(low, high), (term, factor)| {
            let &Node::Large { least, .. } = self.node(term) else { return None };
            let (a, b) = (least.checked_mul(factor)?, LARGEST.checked_mul(factor)?);
            Some((low.checked_add(a.min(b))?, high.checked_add(a.max(b))?))
        });
        bounded.unwrap_or((i64::MIN, i64::MAX))
    }

    fn less(&mut self, a: Term, b: Term) -> Term {
        let ((a_low, a_high), (b_low, b_high)) = (self.range(a), self.range(b));
        if a == b || a_high < b_low || a_low >= b_high {
            return self.constant(a_high < b_low);
        }
        if a_low == a_high {
            // With the constant on the right, `3 < n` and `n < 4` are one test.
            let next = self.constant(a_low + 1);
            let is_at_most = self.less(b, next);
            return self.not(is_at_most);
        }
        let test = self.add(Node::Apply(Scalar::ILt, false, [a, b]));
        self.holds(test)
    }

    fn equal(&mut self, a: Term, b: Term) -> Term {
        let difference = self.sum(&[(a, 1), (b, -1)], 0);
        let ((multiples, constant), (low, high)) = (self.multiples(difference), self.range(difference));
        let Some(&(first, factor)) = multiples.first().filter(|_| low <= 0 && high >= 0) else {
            return self.constant(difference == Term::FALSE);
        };
        // With the first term alone on the left, `a == b` and `b - a == 0` are one test.
        let sign = if factor < 0 { -1 } else { 1 };
        let rest: Vec<_> = multiples[1..].iter().map(|&(term, factor)| (term, factor.wrapping_mul(-sign))).collect();
        let sides = [self.sum(&[(first, factor.wrapping_mul(sign))], 0), self.sum(&rest, constant.wrapping_mul(-sign))];
        if sides[1] == Term::FALSE {
            return self.int(Scalar::Not, sides[0], sides[0]);
        }
        let test = self.add(Node::Apply(Scalar::IEq, false, sides));
        self.holds(test)
    }

    /// The `length` cells that start at `offset` in `cells`, or at the nearest place where they fit.
    pub(super) fn slice(&mut self, cells: &[Term], offset: Term, length: usize) -> Vec<Term> {
        let (reach, array) = (cells.len() - length, self.add(Node::Array(cells.into())));
        let are_flags = cells.iter().all(|&cell| self.is_flag(cell));
        let element = |first: usize| {
            let mut pick = |terms: &mut Self, offset: Term| match terms.known(offset) {
                Some(offset) => cells[first + offset.int().clamp(0, reach as i64) as usize],
                None => terms.add(Node::Element { array, first: first as u32, offset, reach: reach as u32 }),
            };
            let is_split = self.shapes[offset.index()].ways <= self.spread;
            let element = if is_split { self.map_leaves(offset, &mut pick) } else { pick(self, offset) };
            if are_flags { self.truth(element) } else { element }
        };
        (0..length).map(element).collect()
    }

    /// A reduction, in the order of `qre_vm::kernels`.
    pub(super) fn reduce(&mut self, reduction: Reduction, precision: Precision, a: &[Term], b: &[Term]) -> Term {
        let (join, identity) = match reduction {
            Reduction::Dot | Reduction::Sum => (Scalar::FAdd, -0.0),
            Reduction::Least => (Scalar::FMin, f64::INFINITY),
            Reduction::Greatest => (Scalar::FMax, f64::NEG_INFINITY),
        };
        let identity = self.constant(precision.cell(identity));
        let joined = |terms: &mut Self, a: Term, b: Term| match join == Scalar::FAdd && a == identity {
            true => terms.cleaned(b, precision),
            false if b == identity => a,
            false => terms.apply(join, precision, a, b),
        };
        let mut partial = [identity; LANES];
        for (index, (&a, &b)) in a.iter().zip(b).enumerate() {
            let element = if reduction == Reduction::Dot { self.apply(Scalar::FMul, precision, a, b) } else { a };
            partial[index % LANES] = joined(self, partial[index % LANES], element);
        }
        for half in [8, 4, 2, 1] {
            (0..half).for_each(|lane| partial[lane] = joined(self, partial[lane], partial[lane + half]));
        }
        partial[0]
    }
}
