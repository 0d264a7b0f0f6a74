//! Durations and frequencies, and the warnings for those that cannot mean what they seem to.
//!
//! Types have no units, so the warnings rest on values alone. `1.0 / float(n)` is never between 1 and infinity, and
//! `float(n)` is never between 0 and 1, where frequencies are.

use qre_vm::isa::Op;

use super::Expander;
use super::env::{Data, Env};
use super::flows::{Flows, Origins};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Head, Shape, Stream, Term};
use crate::limits::{WORK, work};
use crate::resolve::{Binding, Builtin};
use crate::source::Span;
use crate::syntax::ast::{DefKind, ExprId};

/// A comparison of a `float` with a limit: a constant, or a `param` at its default.
pub(super) struct Suspect {
    side: ExprId,
    term: Term,
    /// Where the limit's value is written.
    written: Span,
    limit: f64,
}

impl Expander<'_> {
    pub(super) fn duration(&mut self, seconds: f64, span: Span, env: &Env) -> Fallible<Data> {
        let hertz = self.hertz(span, env)?;
        let samples = (seconds * hertz).round() as i64;
        if samples == 0 && seconds > 0.0 && !self.sources.in_library(span) {
            let text = self.sources.snippet(span);
            self.rate.warnings.entry(span).or_insert_with(|| {
                Diagnostic::new(Code::ZeroDuration, format!("`{text}` is 0 samples at {hertz} Hz"))
                    .label(span, "this is less than half a sample")
                    .help(format!("for at least one sample, write `max(1, {text})`; for none, write `0`"))
            });
        }
        Ok(self.int(samples))
    }

    /// Takes back the warning about a duration.
    pub(super) fn excuse(&mut self, duration: ExprId) {
        self.rate.warnings.remove(&self.ast[duration].span);
    }

    /// Keeps those of the user's comparisons that have a frequency, or a number above 1, on one side.
    pub(super) fn watch_comparison(&mut self, sides: &[(ExprId, Data)]) {
        if !sides[0].1.is_float() || self.sources.in_library(self.ast[sides[0].0].span) {
            return;
        }
        for ((side, value), (bound, limit)) in sides.windows(2).flat_map(|it| [(&it[0], &it[1]), (&it[1], &it[0])]) {
            let var = self.terms.as_var(limit.term()).filter(|_| self.terms.is_steady(limit.term()));
            let param = var.and_then(|var| work::each(&self.params).find(|(_, param)| param.var == var));
            let (written, cell) = match param.map(|(def, param)| (&self.ast[*def].kind, param.default)) {
                Some((DefKind::Param { default, .. }, cell)) => (*default, Some(cell)),
                _ => (*bound, self.terms.value(limit.term())),
            };
            let Some(limit) = cell.map(|cell| cell.float()) else { continue };
            let is_frequency = !self.written_unit(written).is_empty();
            let (low, high) = if is_frequency { (0.0, 1.0) } else { (1.0, f64::INFINITY) };
            if low < limit && limit < high {
                let suspect = Suspect { side: *side, term: value.term(), written: self.ast[written].span, limit };
                self.suspects.insert(self.ast[*bound].span, suspect);
            }
        }
    }

    /// Warns of the mistakes of units that show only in the whole program.
    pub(super) fn judge_units(&mut self, stream: &Stream, input: &Shape) {
        if self.suspects.is_empty() && self.meetings.is_empty() {
            return;
        }
        // This has a budget of its own, since no program is refused for the sake of a warning.
        _ = work::metered(WORK / 8, || {
            let flows = Flows::of(stream, &self.stages, input.leaves());
            for (span, suspect) in work::each(std::mem::take(&mut self.suspects)) {
                if let Some(warning) = self.judge(&suspect, &flows) {
                    self.rate.warnings.insert(span, warning);
                }
            }
            self.judge_meetings(&flows, input);
        });
    }

    fn judge(&self, &Suspect { side, term, written, limit }: &Suspect, flows: &Flows) -> Option<Diagnostic> {
        let (terms, span) = (&*self.terms, self.ast[side].span);
        let is_whole = |term: Term| terms[term].head == Head::Op(Op::ToFloat);
        let is_per_sample = |term: Term| {
            terms[term].head == Head::Op(Op::FDiv)
                && terms.value(terms[term].args[0]).is_some_and(|one| one.float() == 1.0)
                && is_whole(terms[term].args[1])
        };
        let Origins { steady, computed, .. } = flows.origins(term, terms, |_| 0).filter(|it| it.inputs.is_empty())?;
        let always = |constant: fn(f64) -> bool, made: &dyn Fn(Term) -> bool| {
            !computed.is_empty()
                && computed.iter().all(|&origin| made(origin))
                && steady.iter().all(|&origin| terms.value(origin).is_some_and(|cell| constant(cell.float())))
        };
        let warning = |what: &str, label: &str| {
            Diagnostic::new(Code::RateMismatch, format!("a frequency is compared with {what}")).label(span, label)
        };
        let per_sample = "this is in cycles per sample, and below 1";
        if limit > 1.0 {
            always(|value| value.abs() <= 1.0, &is_per_sample).then(|| {
                warning("a plain number", "this is in cycles per sample, so it is at most 1")
                    .label(written, format!("this is {limit} cycles in every sample"))
                    .help(format!("give the number its unit, as in `{limit}bpm` or `{limit}Hz`"))
            })
        } else if self.binding(side) == Some(Binding::Builtin(Builtin::Rate)) {
            let help = "compare `rate` with a plain number of hertz; for the heart's, see `std.rhythm.heart_rate`";
            let warning = warning("the sampling rate", "this is the sampling rate in hertz");
            Some(warning.label(written, per_sample).help(help))
        } else {
            always(|value| value.fract() == 0.0, &is_whole).then(|| {
                warning("a whole number", "this is a whole number, such as a count of samples")
                    .label(written, per_sample)
                    .help(crate::types::INTERVAL_AND_RATE)
            })
        }
    }
}
