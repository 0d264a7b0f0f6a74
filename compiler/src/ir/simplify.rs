//! Algebraic rules. Each keeps every bit of the result, NaN payloads aside: floats are never reassociated.

use qre_vm::Cell;
use qre_vm::isa::Op;

use super::{Head, Kind, Sort, Term, Terms};
use crate::limits::deeper;

impl Terms {
    pub(super) fn simplify(&mut self, head: Head, args: &[Term], sort: Sort) -> Option<Term> {
        match (head, args) {
            (Head::Op(Op::Not), &[a]) => self.operands(a, Head::Op(Op::Not)).map(|[inner]| inner),
            (Head::Op(op), &[a, b]) => self.binary(op, a, b).or_else(|| self.through_selection(op, a, b)),
            (Head::Select, &[condition, then, otherwise]) => self.selection(condition, then, otherwise),
            (Head::Slice, &[array, offset]) => self.read(array, offset, sort.len),
            _ => None,
        }
    }

    /// The operands of `term`, if it has this head.
    pub(crate) fn operands<const N: usize>(&self, term: Term, head: Head) -> Option<[Term; N]> {
        self[term].args[..].try_into().ok().filter(|_| self[term].head == head)
    }

    /// A float constant as the precision of run time has it.
    fn rounded(&mut self, term: Term) -> Term {
        match self.value(term).filter(|value| self[term].sort.kind == Kind::Float && !value.float().is_nan()) {
            Some(value) => self.float(self.precision.value(self.held(Kind::Float, value))),
            None => term,
        }
    }

    fn binary(&mut self, op: Op, a: Term, b: Term) -> Option<Term> {
        // The rules and the solver must see the constants that the program will compare with.
        let rounded = [a, b].map(|term| self.rounded(term));
        if rounded != [a, b] {
            return Some(self.op(op, &rounded));
        }
        if self.value(a).is_some() && matches!(op, Op::IAdd | Op::IMul | Op::IEq | Op::FAdd | Op::FMul | Op::FEq) {
            return Some(self.op(op, &[b, a]));
        }
        match op {
            Op::IEq if a == b => return Some(Term::TRUE),
            Op::ILt | Op::FLt if a == b => return Some(Term::FALSE),
            Op::IMin | Op::IMax | Op::FMin | Op::FMax if a == b => return Some(a),
            _ => {}
        }
        let constant = self.value(b)?;
        let (int, float) = (constant.int(), constant.float());
        match op {
            Op::IAdd if int == 0 => Some(a),
            Op::IMul | Op::IDiv if int == 1 => Some(a),
            Op::IMul if int == 0 => Some(b),
            Op::ISub => Some(self.op_int(Op::IAdd, a, int.wrapping_neg())),
            Op::IAdd => {
                let [base, first] = self.operands(a, Head::Op(Op::IAdd))?;
                Some(self.op_int(Op::IAdd, base, self.value(first)?.int().wrapping_add(int)))
            }
            Op::IEq if self[a].sort.kind == Kind::Bool => Some(if constant.bool() { a } else { self.not(a) }),
            Op::FMul | Op::FDiv if float == 1.0 => Some(a),
            Op::FSub if !float.is_nan() => {
                let negated = self.float(-float);
                Some(self.op(Op::FAdd, &[a, negated]))
            }
            Op::FAdd if float.to_bits() == (-0.0f64).to_bits() => Some(a),
            // The reciprocal of a power of two is exact.
            Op::FDiv if (1e-30..1e30).contains(&float.abs()) && float.to_bits() << 12 == 0 => {
                let reciprocal = self.float(float.recip());
                Some(self.op(Op::FMul, &[a, reciprocal]))
            }
            _ => None,
        }
    }

    /// Moves a comparison with a constant into a selection that has a constant arm, where the solver can see it.
    fn through_selection(&mut self, op: Op, a: Term, b: Term) -> Option<Term> {
        let side = usize::from(self.value(a).is_some());
        let mut args = [a, b];
        self.value(args[1 - side]).filter(|_| matches!(op, Op::IEq | Op::ILt | Op::FEq | Op::FLt | Op::FLe))?;
        let cast = self.operands(args[side], Head::Cast).filter(|&[flag]| self[flag].sort.kind == Kind::Bool);
        let cast = cast.map(|[flag]| [flag, self.int(1), self.int(0)]);
        let [condition, then, otherwise] = cast.or(self.operands(args[side], Head::Select))?;
        let constants = [then, otherwise].iter().filter(|&&arm| self.value(arm).is_some()).count();
        if constants < if op == Op::IEq { 1 } else { 2 } {
            return None;
        }
        let [then, otherwise] = [then, otherwise].map(|arm| {
            args[side] = arm;
            deeper(|| Some(self.op(op, &args)))
        });
        Some(self.select(condition, then?, otherwise?))
    }

    fn selection(&mut self, condition: Term, then: Term, otherwise: Term) -> Option<Term> {
        if let Some([inner]) = self.operands(condition, Head::Op(Op::Not)) {
            return Some(self.select(inner, otherwise, then));
        }
        let negated =
            self.operands(then, Head::Op(Op::Not)).into_iter().chain(self.operands(otherwise, Head::Op(Op::Not)));
        let negated = negated.map(|[inner]| inner).any(|inner| inner == condition).then(|| self.not(condition));
        let within = |arm: Term, holds: bool| match self.operands(arm, Head::Select) {
            Some([inner, a, b]) if inner == condition => {
                if holds {
                    a
                } else {
                    b
                }
            }
            _ if arm == condition => Term(holds.into()),
            _ if Some(arm) == negated => Term((!holds).into()),
            _ => arm,
        };
        match (within(then, true), within(otherwise, false)) {
            (a, b) if a == b || self[b].head == Head::Undefined => Some(a),
            (a, b) if self[a].head == Head::Undefined => Some(b),
            (Term::TRUE, Term::FALSE) => Some(condition),
            (a, b)
                if self[a].sort.kind == Kind::Int
                    && [a, b].map(|arm| self.value(arm)) == [Some(Cell(1)), Some(Cell(0))] =>
            {
                Some(self.make(Head::Cast, &[condition], Kind::Int.into()))
            }
            (Term::FALSE, Term::TRUE) => Some(self.not(condition)),
            (a, b) => ((a, b) != (then, otherwise)).then(|| self.select(condition, a, b)),
        }
    }

    /// Reads an element from before the updates of an array, which can then be made in place and last.
    fn read(&mut self, array: Term, offset: Term, len: u32) -> Option<Term> {
        if let Some([whole, start]) = self.operands(array, Head::Slice) {
            let start = self.offset(start, whole, self[array].sort.len)? + self.offset(offset, array, len)?;
            let start = self.int(start.into());
            return Some(self.slice(whole, start, len));
        }
        if len > 1 {
            return None;
        }
        if let Some(&known) = self.reads_through.get(&(array, offset)) {
            return Some(known);
        }
        let element = |terms: &mut Self, array| deeper(|| Some(terms.slice(array, offset, 1)));
        let result = match (self[array].head, self[array].args.as_slice()) {
            (Head::Select, &[condition, then, otherwise]) => {
                let (then, otherwise) = (element(self, then)?, element(self, otherwise)?);
                self.select(condition, then, otherwise)
            }
            (Head::Splice, &[old, written, value]) if self[value].sort.len == 1 => {
                let last = self[array].sort.len - 1;
                let places = [written, offset].map(|index| self.clamp_index(index, last));
                let (same, old) = (self.op(Op::IEq, &places), element(self, old)?);
                self.select(same, value, old)
            }
            _ => return None,
        };
        self.reads_through.insert((array, offset), result);
        Some(result)
    }
}
