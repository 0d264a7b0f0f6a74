//! Terms to basic instructions: onto the stack, into a branch, or into memory.
//!
//! Every scalar that is computed is also kept in a temporary, in case it is needed again. `tidy` removes the
//! copies that never are.

use qre_vm::isa::Op;

use super::code::{Address, Class, Label, Operand, View};
use super::generate::Generator;
use crate::emit::plan::{Branch, Planner};
use crate::ir::{Head, Term, Var};
use crate::limits::deeper;

impl Generator<'_> {
    pub(super) fn push(&mut self, term: Term) {
        if let Some(value) = self.terms.value(term) {
            return self.emit(Op::Push, &[Operand::Constant(self.terms.held(self.terms[term].sort.kind, value))]);
        }
        if let Some(address) = self.location(term) {
            return self.load(address.into());
        }
        if self.compute(term) {
            let copy = self.temporary(term);
            self.emit(Op::Tee, &[Operand::Cell(copy)]);
            self.remember(term, copy);
        }
    }

    /// A place as the address of a cell, if an instruction can name it so.
    fn direct(&self, place: View) -> Option<Address> {
        Some(place.base).filter(|&base| place.index.is_none() && !matches!(self.areas.class(base), Class::Data(_)))
    }

    pub(super) fn load(&mut self, place: View) {
        match self.direct(place) {
            Some(address) => self.emit(Op::Load, &[Operand::Cell(address)]),
            None => self.emit(Op::LoadAt, &[Operand::View(place)]),
        }
    }

    pub(super) fn store(&mut self, place: View) {
        match self.direct(place) {
            Some(address) => self.emit(Op::Store, &[Operand::Cell(address)]),
            None => self.emit(Op::StoreAt, &[Operand::View(place)]),
        }
    }

    /// Pushes a scalar that is not ready, and returns whether that was more work than a load.
    fn compute(&mut self, term: Term) -> bool {
        let (node, origin) = (self.terms[term].clone(), self.terms.origin_of(term).or(self.origin));
        self.origin = origin;
        let mut is_work = true;
        deeper(|| match (node.head, &node.args[..]) {
            _ if self.is_full() => {}
            (Head::Op(_), _) => {
                let op = self.operation(term, false);
                self.origin = origin;
                op.into_iter().for_each(|op| self.emit(op, &[]));
            }
            (Head::Cast, &[value]) => self.push(value),
            (Head::Select, &[condition, then, otherwise]) => {
                self.select(term, condition, then, otherwise);
                is_work = !self.is_ready(term);
            }
            (Head::Reduce(reduction), arrays) => {
                let mut operands = vec![Operand::Number(self.terms[arrays[0]].sort.len)];
                operands.extend(arrays.iter().map(|&array| Operand::View(self.place(array))));
                self.origin = origin;
                self.emit(reduction.into(), &operands);
            }
            _ => {
                let place = self.place(term);
                is_work = self.direct(place).is_none();
                self.load(place);
            }
        });
        is_work
    }

    /// Pushes the operands of a scalar instruction, and returns what turns them into its result or, if `negated`,
    /// the opposite.
    fn operation(&mut self, term: Term, negated: bool) -> Vec<Op> {
        let (Head::Op(mut op), args) = (self.terms[term].head, self.terms[term].args.clone()) else {
            return Vec::new();
        };
        let is_integer_test =
            |this: &Self, term| matches!(this.terms[term].head, Head::Op(Op::ILt | Op::IEq)) && this.is_inline(term);
        let &[mut a, mut b] = &args[..] else {
            if op == Op::Not && is_integer_test(self, args[0]) {
                return self.operation(args[0], !negated);
            }
            self.push(args[0]);
            return vec![op];
        };
        // Fused instructions take their simplest operand last.
        if let Some(mirror) = mirrored(op).filter(|_| self.simplicity(a) > self.simplicity(b)) {
            (op, a, b) = (mirror, b, a);
        }
        if let (Op::IGt, Some(next)) = (op, self.terms.value(b).and_then(|bound| bound.int().checked_add(1))) {
            (op, b) = (Op::IGe, self.terms.int(next));
        }
        self.push(a);
        self.push(b);
        match (op, negated) {
            (_, false) => vec![op],
            (Op::ILt, true) => vec![Op::IGe],
            (Op::IGe, true) => vec![Op::ILt],
            (Op::IGt, true) => vec![Op::ILe],
            (Op::IEq, true) => vec![Op::INe],
            (_, true) => vec![op, Op::Not],
        }
    }

    fn simplicity(&self, term: Term) -> u8 {
        match self.terms.operands(term, Head::Op(Op::FMul)) {
            _ if self.terms.is_constant(term) => 3,
            _ if self.is_ready(term) => 2,
            Some([a, b]) if self.is_ready(a) && self.is_ready(b) => 1,
            _ => 0,
        }
    }

    /// Whether the term is computed at its one use, and so need never be a value of its own.
    fn is_inline(&self, term: Term) -> bool {
        let has_fellows = self.plan.branch(term).is_some_and(|branch| branch.selections.len() > 1);
        !self.is_ready(term) && !self.plan.shared.contains(&term) && !has_fellows
    }

    fn select(&mut self, term: Term, condition: Term, then: Term, otherwise: Term) {
        if let Some(address) = self.prepare(term) {
            return self.load(address.into());
        }
        if self.needs_branch(term) {
            return self.choose(condition, |this| this.push(then), |this| this.push(otherwise));
        }
        let (op, operands) = match (then, otherwise) {
            (_, Term::FALSE) => (Op::And, vec![condition, then]),
            (Term::TRUE, _) => (Op::Or, vec![condition, otherwise]),
            _ => (Op::Select, vec![condition, then, otherwise]),
        };
        operands.into_iter().for_each(|operand| self.push(operand));
        self.emit(op, &[]);
    }

    /// Computes what the plan puts before a selection. If others share its branch, computes them all, and returns
    /// where this one is.
    fn prepare(&mut self, selection: Term) -> Option<Address> {
        let Branch { mut selections, before } = self.plan.branch(selection)?.clone();
        before.into_iter().rev().for_each(|term| self.force(term));
        if self.plan.branch(selection)?.selections.len() == 1 {
            return None;
        }
        selections.retain(|&term| !self.is_ready(term));
        let results: Vec<_> = selections.into_iter().rev().map(|term| (term, self.temporary(term))).collect();
        let arm = |index: usize| {
            let results = &results;
            move |this: &mut Self| {
                results.iter().for_each(|&(term, to)| this.write(to.into(), this.terms[term].args[index]))
            }
        };
        self.choose(self.terms[selection].args[0], arm(1), arm(2));
        results.into_iter().for_each(|(term, address)| self.remember(term, address));
        self.recall(selection)
    }

    /// Jumps to `target` if the condition is `wanted`.
    pub(super) fn branch(&mut self, condition: Term, wanted: bool, target: Label) {
        let node = self.terms[condition].clone();
        self.origin = self.terms.origin_of(condition).or(self.origin);
        let jump = |this: &mut Self, op| this.emit(op, &[Operand::Target(target)]);
        deeper(|| match (node.head, &node.args[..]) {
            (Head::Const(value), _) if value.bool() == wanted => jump(self, Op::Jump),
            (Head::Const(_), _) => {}
            (Head::Op(Op::Not), &[inner]) if self.is_inline(condition) => self.branch(inner, !wanted, target),
            (Head::Op(Op::ILt | Op::IEq), _) if self.is_inline(condition) => {
                self.operation(condition, wanted).into_iter().for_each(|op| self.emit(op, &[]));
                jump(self, Op::JumpUnless);
            }
            (Head::Select, &[test, then, otherwise]) if self.is_inline(condition) => {
                self.prepare(condition);
                let (end, arm) = (self.label(), |arm| move |this: &mut Self| this.branch(arm, wanted, target));
                let exit = |constant| if constant == Term(wanted.into()) { target } else { end };
                // With a constant arm this is `and` or `or`, and the test alone can decide.
                match [(then, true, otherwise), (otherwise, false, then)]
                    .into_iter()
                    .find(|arm| self.terms.is_constant(arm.0))
                {
                    Some((constant, holds, rest)) => {
                        self.branch(test, holds, exit(constant));
                        self.scoped(arm(rest));
                    }
                    None => self.choose(test, arm(then), arm(otherwise)),
                }
                self.bind(end);
            }
            _ => {
                self.push(condition);
                jump(self, if wanted { Op::JumpIf } else { Op::JumpUnless });
            }
        });
    }

    /// Makes the term ready, or for a slice of an array the parts that it is found by.
    pub(super) fn force(&mut self, term: Term) {
        match self.terms[term].head {
            _ if self.is_ready(term) || self.is_full() => {}
            Head::Loop { index, rounds } => self.repeat(term, index, rounds),
            _ if self.terms[term].sort.len > 1 => _ = self.place(term),
            _ => _ = self.cell(term),
        }
    }

    /// The address of a scalar.
    fn cell(&mut self, term: Term) -> Address {
        let is_view = self.is_ready(term) || matches!(self.terms[term].head, Head::Slice | Head::Result(_));
        let place = (is_view && !self.terms.is_constant(term)).then(|| self.place(term));
        place.and_then(|place| self.direct(place)).unwrap_or_else(|| self.snapshot(term))
    }

    /// Copies a term to a temporary of its own, where it outlasts the registers that it reads.
    pub(super) fn snapshot(&mut self, term: Term) -> Address {
        let copy = self.temporary(term);
        self.write(copy.into(), term);
        self.remember(term, copy);
        copy
    }

    /// Where a term's cells are. They are computed first if they are nowhere yet.
    pub(super) fn place(&mut self, term: Term) -> View {
        if let Some(address) = self.location(term) {
            return address.into();
        }
        let node = self.terms[term].clone();
        let view = deeper(|| {
            Some(match (node.head, &node.args[..]) {
                (Head::Slice, &[array, offset]) => {
                    let whole = self.place(array);
                    self.within(whole, self.terms[array].sort.len - node.sort.len, offset)
                }
                (Head::Result(position), &[whole]) => {
                    self.force(whole);
                    let results = self.recall(whole).and_then(|index| self.results.get(&index));
                    results.map(|results| results[position as usize]).unwrap_or_else(|| self.temporary(term)).into()
                }
                _ => self.snapshot(term).into(),
            })
        });
        view.unwrap_or_else(|| self.temporary(term).into())
    }

    /// `whole`, moved on by `offset` clamped to `reach`.
    pub(super) fn within(&mut self, whole: View, reach: u32, offset: Term) -> View {
        if let Some(offset) = self.terms.value(offset) {
            return whole.shifted(offset.int().clamp(0, reach.into()) as u32);
        }
        let inner = (self.cell(offset), reach);
        let Some(outer) = whole.index else { return View { index: Some(inner), ..whole } };
        for (cell, reach) in [outer, inner] {
            self.load(cell.into());
            for (bound, op) in [(0, Op::IMax), (i64::from(reach), Op::IMin)] {
                self.emit(Op::Push, &[Operand::Constant(bound.into())]);
                self.emit(op, &[]);
            }
        }
        self.emit(Op::IAdd, &[]);
        let sum = self.temporary(offset);
        self.store(sum.into());
        View { index: Some((sum, outer.1 + reach)), ..whole }
    }

    /// Puts a term's cells at `to`. Unless the term is a scalar or a slice, it must not read them.
    pub(super) fn write(&mut self, to: View, term: Term) {
        let node = self.terms[term].clone();
        let (len, is_ready) = (Operand::Number(node.sort.len), self.is_ready(term));
        deeper(|| match (node.head, &node.args[..]) {
            (Head::Undefined, _) => {}
            _ if self.is_full() => {}
            _ if node.sort.len == 1 => {
                self.push(term);
                self.store(to);
            }
            (Head::Fill, &[value]) if !is_ready || self.terms.is_constant(value) => {
                self.push(value);
                self.emit(Op::Fill, &[len, Operand::View(to)]);
            }
            (Head::Concat, parts) if !is_ready => {
                let mut next = to;
                for &part in parts {
                    self.write(next, part);
                    next = next.shifted(self.terms[part].sort.len);
                }
            }
            (Head::Select, &[condition, then, otherwise]) if !is_ready => match self.prepare(term) {
                Some(_) => self.copy(to, term),
                None => self.choose(condition, |this| this.write(to, then), |this| this.write(to, otherwise)),
            },
            (Head::Splice, &[array, offset, value]) if !is_ready => {
                self.write(to, array);
                let part = self.within(to, node.sort.len - self.terms[value].sort.len, offset);
                self.write(part, value);
            }
            _ => self.copy(to, term),
        });
    }

    /// As `write`, for a term that may read the cells at `to`.
    pub(super) fn copy(&mut self, to: View, term: Term) {
        let from = self.place(term);
        self.emit(Op::Copy, &[Operand::Number(self.terms[term].sort.len), Operand::View(to), Operand::View(from)]);
    }

    fn repeat(&mut self, whole: Term, index: Var, rounds: u32) {
        let args = self.terms[whole].args.clone();
        let (first, next) = args.split_at(args.len() / 2);
        self.invariants(whole).into_iter().for_each(|term| self.force(term));
        let accumulators: Vec<_> = first.iter().map(|&value| self.temporary(value)).collect();
        accumulators.iter().zip(first).for_each(|(&address, &value)| self.write(address.into(), value));

        let (counter, start, outer) = (self.areas.add(Class::Temporary, 1), self.label(), self.running.len());
        let vars = (0..first.len()).map(|position| index.accumulator(position));
        self.homes.extend(vars.clone().zip(accumulators.iter().copied()).chain([(index, counter)]));
        self.running.extend(vars.clone().chain([index]));
        self.emit(Op::Loop, &[Operand::Cell(counter), Operand::Number(rounds)]);
        self.bind(start);
        let targets =
            vars.zip(&accumulators).zip(next).map(|((var, &address), &value)| (Some(var), address, value)).collect();
        self.scoped(|this| this.assign(targets));
        self.emit(Op::Next, &[Operand::Cell(counter), Operand::Number(rounds), Operand::Target(start)]);
        self.running.truncate(outer);
        self.results.insert(counter, accumulators);
        self.remember(whole, counter);
    }
}

/// The instruction that gives the same result with its operands swapped, if one is known to.
fn mirrored(op: Op) -> Option<Op> {
    use Op::*;
    let is_commutative = [IAdd, IMul, IMin, IMax, And, Or, Xor, IEq, FAdd, FMul, FEq].contains(&op);
    let turned = [(ILt, IGt), (FLt, FGt), (FLe, FGe)].into_iter().find(|pair| pair.0 == op);
    turned.map(|pair| pair.1).or(is_commutative.then_some(op))
}
