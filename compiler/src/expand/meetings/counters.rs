//! Tells the values that go up or down by one for each item.

use qre_vm::isa::Op;

use crate::expand::Expander;
use crate::expand::flows::{Flows, Origins};
use crate::ir::{Clock, Head, Kind, Term};
use crate::limits::work;

impl Expander<'_> {
    /// Whether `term` adds one to its first operand or takes one away, perhaps under a condition.
    fn is_step(&self, term: Term) -> bool {
        let terms = &*self.terms;
        let is_one = |one: Term| match (terms[one].head, terms[one].sort.kind) {
            (Head::Const(cell), Kind::Float) => cell.float().abs() == 1.0,
            (Head::Const(cell), _) => cell.int().unsigned_abs() == 1,
            (head, _) => head == Head::Cast,
        };
        match (terms[term].head, &terms[term].args[..]) {
            (Head::Op(Op::IAdd | Op::FAdd), &[a, b]) => is_one(a) || is_one(b),
            (Head::Op(Op::ISub | Op::FSub), &[_, b]) => is_one(b),
            _ => false,
        }
    }

    /// The term that counts for `term`, if that is never anything but a counter.
    pub(super) fn counter(&self, term: Term, flows: &Flows) -> Option<(Term, Origins)> {
        let follow = |from: Term| {
            flows.origins(from, self.terms, |term| match self.terms[term].head {
                _ if self.is_step(term) => 2,
                Head::Op(Op::IMin | Op::IMax) => 2,
                Head::Op(Op::IRem | Op::ToFloat) => 1,
                _ => 0,
            })
        };
        let origins = follow(term).filter(|origins| origins.inputs.is_empty())?;
        if origins.computed.iter().any(|&origin| self.terms[origin].head != Head::Cast) {
            return None;
        }
        let feeds_itself = |step: &Term| {
            self.terms[*step].args.iter().any(|&before| follow(before).is_some_and(|it| it.passed.contains(step)))
        };
        let step = origins.passed.iter().copied().filter(|&term| self.is_step(term)).take(4).find(feeds_itself)?;
        Some((step, origins))
    }

    /// The slow clock whose items `term` counts, unless there is a sign that the count is a time after all.
    pub(super) fn counted_clock(&self, term: Term, flows: &Flows, others: &[[Term; 2]]) -> Option<Clock> {
        let (step, origins) = self.counter(term, flows)?;
        let stage = self.terms.vars([step]).into_iter().find_map(|var| flows.stage_of(var))?;
        let clock = Some(self.clocks.clocking.clock(stage)).filter(|clock| clock.is_slow())?;
        // The number of samples that have passed a filter is the time for which its test has held.
        let restarts = |&term: &Term| matches!(self.terms[term].head, Head::Select | Head::Op(Op::IRem));
        if self.is_filtered(clock) && !origins.passed.iter().any(restarts) {
            return None;
        }
        // A limit that creeps by one sample at each beat is compared with what it limits.
        let is_limit = |&[a, b]: &[Term; 2]| match [a, b].map(|side| self.counter(side, flows)) {
            [Some((_, own)), None] | [None, Some((_, own))] => own.passed.contains(&step),
            _ => false,
        };
        (!work::each(others).any(is_limit)).then_some(clock)
    }
}
