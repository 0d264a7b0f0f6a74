//! The places where a marked number meets a value of run time, and the warnings if their units cannot agree.
//!
//! The two meet where they are compared, added, or given to one variable. Once the whole program is expanded, the
//! value is followed back to see what it is: a counter, the input, or an interval.

mod counters;
mod inputs;
mod plain;

use indexmap::IndexMap;
use qre_vm::isa::Op;
use rustc_hash::FxBuildHasher;

use super::Expander;
use super::clocks::Blame;
use super::env::{Data, Env};
use super::flows::{Flows, Origins};
use super::marks::{Mark, Measure};
use crate::diagnostic::{Diagnostic, Trace};
use crate::ir::{Head, Shape, Term};
use crate::limits::work;
use crate::source::Span;
use crate::syntax::ast::ExprId;

/// How many meetings, and how many other comparisons, are looked into.
const KEPT: usize = 4096;

#[derive(Default)]
pub(super) struct Meetings {
    /// The place of each, by its value and the place of its mark.
    all: IndexMap<(Term, Span), (Mark, Span, Trace), FxBuildHasher>,
    /// The user's comparisons of two values of run time.
    others: Vec<[Term; 2]>,
}

impl Meetings {
    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }
}

impl Expander<'_> {
    pub(super) fn meet(&mut self, term: Term, mark: Mark, span: Span, env: &Env) {
        if term != Term::NOW && self.observer.is_none() && self.meetings.all.len() < KEPT {
            self.meetings.all.entry((term, mark.span)).or_insert_with(|| (mark, span, env.trace.clone()));
        }
    }

    /// Notes the meetings in the comparison at `span`.
    pub(super) fn meet_sides(&mut self, sides: &[(ExprId, Data)], span: Span, env: &Env) {
        for [a, b] in sides.windows(2).map(|pair| [&pair[0].1, &pair[1].1]).filter(|it| it[0].shape.kind().is_some()) {
            match (a.mark(), b.mark()) {
                (Some(mark), None) if !self.terms.is_steady(b.term()) => self.meet(b.term(), mark, span, env),
                (None, Some(mark)) if !self.terms.is_steady(a.term()) => self.meet(a.term(), mark, span, env),
                _ if self.terms.is_steady(a.term()) || self.terms.is_steady(b.term()) => {}
                _ if self.sources.in_library(span) || self.meetings.others.len() == KEPT => {}
                _ => self.meetings.others.push([a.term(), b.term()]),
            }
        }
    }

    pub(super) fn judge_meetings(&mut self, flows: &Flows, input: &Shape) {
        let (Meetings { all, others }, columns) = (std::mem::take(&mut self.meetings), input.columns());
        for ((term, _), (mark, span, trace)) in work::each(all) {
            let Some(blame) = self.blame(mark, span, &trace) else { continue };
            if mark.measure == Measure::Plain {
                self.judge_plain(term, mark, blame, flows, &columns);
                continue;
            }
            if mark.measure == Measure::Duration
                && let Some(clock) = self.counted_clock(term, flows, &others)
            {
                self.check_clock(mark, clock, span, &trace);
            }
            if let Some(Origins { inputs, computed, .. }) = self.in_same_unit(term, flows, true)
                && computed.is_empty()
            {
                inputs.into_iter().for_each(|leaf| self.judge_input(&columns, leaf, mark, blame));
            }
        }
    }

    /// Follows `term` through what keeps a unit, which includes the library's means and may include `differences`.
    fn in_same_unit(&self, term: Term, flows: &Flows, differences: bool) -> Option<Origins> {
        use qre_vm::kernels::Reduction::{Greatest, Least, Sum};
        let in_library = |term| self.terms.origin_of(term).is_some_and(|span| self.sources.in_library(span));
        flows.origins(term, self.terms, |term| match self.terms[term].head {
            Head::Op(Op::IAdd | Op::FAdd | Op::IMin | Op::IMax) => 2,
            Head::Op(Op::ISub | Op::FSub) if differences || self.terms.is_steady(self.terms[term].args[1]) => 2,
            Head::Op(Op::ToFloat | Op::ToInt | Op::IAbs | Op::FAbs | Op::Round | Op::Floor | Op::Ceil) => 1,
            Head::Op(Op::IDiv | Op::FDiv) if in_library(term) => 1,
            Head::Reduce(Sum | Least | Greatest) => 1,
            _ => 0,
        })
    }

    /// As [`Blame::label`], without pointing into the library.
    fn labelled(&self, warning: Diagnostic, mark: Mark, blame: Blame, said: String, usage: &str) -> Diagnostic {
        if self.sources.in_library(mark.span) {
            warning.label(blame.place, usage)
        } else {
            blame.label(warning, mark, said, usage)
        }
    }
}
