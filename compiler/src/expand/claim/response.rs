//! The part of an observer that judges `when`, `lasting`, `then` and `within`.

use qre_vm::isa::Op;

use super::super::Expander;
use super::super::env::Env;
use super::watchers::Watch;
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Shape, Term};
use crate::syntax::ast::ExprId;
use crate::syntax::claim::Claim;

/// A flag, and the time for which it has been set.
struct Stopwatch {
    /// Whether it was set before this step.
    was_running: Term,
    /// If so, since when.
    start: Term,
    /// And for how long, or else 0.
    age: Term,
}

/// A call for `then` that came between the step before and this one, as it can in a timed program.
#[derive(Clone, Copy)]
struct Passed {
    has_come: Term,
    time: Term,
}

impl Expander<'_> {
    /// Whether `then` is late on this step, and whether the step puts the claim to the test.
    pub(super) fn response(
        &mut self,
        claim: &Claim,
        watch: &mut Watch,
        has_ended: Term,
        is_timed: bool,
    ) -> Fallible<(Term, Term)> {
        let Some((when, then)) = claim.when.zip(claim.then) else { return self.impossible(claim.title.span) };
        let ((is_defined, is_true), met) = (self.condition(claim, when, watch)?, self.condition(claim, then, watch)?);
        let (mut is_called, is_met) = (self.terms.and(is_defined, is_true), self.terms.and(met.0, met.1));
        // After the end of the input no time passes.
        let goes_on = self.terms.not(has_ended);
        let (mut passed, mut is_missed) = (Passed { has_come: Term::FALSE, time: Term::NOW }, Term::FALSE);
        if let Some(lasting) = self.length(claim.lasting)? {
            let runs = |this: &mut Self, was| this.terms.select(is_defined, is_true, was);
            let held = self.stopwatch(watch, Term::NOW, runs);
            let parts = [runs(self, held.was_running), self.terms.op(Op::IGe, &[held.age, lasting]), goes_on];
            is_called = self.all_of(parts);
            if is_timed {
                let was_called = self.register(watch, &Shape::Bool, |_, _| vec![is_called]).term();
                let parts = [
                    held.was_running,
                    self.terms.not(was_called),
                    self.terms.op(Op::IGt, &[held.age, lasting]),
                    goes_on,
                ];
                passed = Passed { has_come: self.all_of(parts), time: self.terms.op(Op::IAdd, &[held.start, lasting]) };
                // `now` is the time of this step, so a condition on it says nothing of an earlier moment.
                let met = self.condition(claim, then, &watch.between_steps())?;
                let was_met = if self.terms.reads_now(met.1) { Term::FALSE } else { self.terms.and(met.0, met.1) };
                is_missed = self.terms.select(was_met, Term::FALSE, passed.has_come);
            }
        }
        let is_tested = self.terms.or(is_called, passed.has_come);
        let is_unmet = self.terms.select(is_met, Term::FALSE, is_called);
        let is_late_at_once = self.terms.or(is_unmet, is_missed);
        let Some(within) = self.length(claim.within)? else { return Ok((is_late_at_once, is_tested)) };

        let is_new = self.terms.or(is_called, is_missed);
        let is_open = |this: &mut Self, was: Term| {
            let is_due = this.terms.or(was, is_new);
            this.terms.select(is_met, Term::FALSE, is_due)
        };
        let since = self.terms.select(is_missed, passed.time, Term::NOW);
        let open = self.stopwatch(watch, since, is_open);
        let is_past = if is_timed {
            // There may be more steps at the deadline, and none is sure to come there.
            let waited = self.terms.op(Op::ISub, &[Term::NOW, passed.time]);
            let [old, new] = [(open.was_running, open.age), (is_missed, waited)].map(|(is_open, age)| {
                let is_past = self.terms.op(Op::IGt, &[age, within]);
                self.terms.and(is_open, is_past)
            });
            self.terms.or(old, new)
        } else {
            let parts = [is_open(self, open.was_running), self.terms.op(Op::IGe, &[open.age, within])];
            self.all_of(parts)
        };
        // A call after the end can never be late, so it is no test. A length of 0 is no deadline, and may be a `param`'s.
        let [is_late, is_in_time] = [is_past, is_tested].map(|term| self.terms.and(term, goes_on));
        let zero = self.terms.int(0);
        let waits = self.terms.op(Op::IGt, &[within, zero]);
        Ok((self.terms.select(waits, is_late, is_late_at_once), self.terms.select(waits, is_in_time, is_tested)))
    }

    fn all_of<const N: usize>(&mut self, parts: [Term; N]) -> Term {
        parts.into_iter().fold(Term::TRUE, |all, part| self.terms.and(all, part))
    }

    /// Keeps a flag, whose next value `runs` gives. If this step sets it, its time counts from `since`.
    fn stopwatch(&mut self, watch: &mut Watch, since: Term, runs: impl FnOnce(&mut Self, Term) -> Term) -> Stopwatch {
        let was_running = self.register(watch, &Shape::Bool, |this, was| vec![runs(this, was.term())]).term();
        let start = self
            .register(watch, &Shape::Int, |this, start| vec![this.terms.select(was_running, start.term(), since)])
            .term();
        let (elapsed, zero) = (self.terms.op(Op::ISub, &[Term::NOW, start]), self.terms.int(0));
        Stopwatch { was_running, start, age: self.terms.select(was_running, elapsed, zero) }
    }

    fn length(&mut self, expr: Option<ExprId>) -> Fallible<Option<Term>> {
        let (Some(expr), env) = (expr, Env::default()) else { return Ok(None) };
        let (length, span) = (self.scalar(expr, &env)?, self.ast[expr].span);
        if !self.terms.is_steady(length) {
            return self.not_constant(Term::NOW, span, "a claim's length of time", &env);
        }
        if let Some(length) = self.terms.value(length).filter(|length| length.int() < 0) {
            let error = Diagnostic::new(Code::OutOfRange, "a length of time cannot be negative");
            return Err(error.label(span, format!("it is {}", length.int())).into());
        }
        Ok(Some(length))
    }
}
