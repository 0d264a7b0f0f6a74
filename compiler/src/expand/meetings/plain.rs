//! A number without a unit where an interval or a heart rate needs one.

use qre_text::grouped;
use qre_vm::isa::Op;

use crate::diagnostic::{Code, Diagnostic};
use crate::expand::Expander;
use crate::expand::clocks::{Blame, spelt};
use crate::expand::env::Env;
use crate::expand::flows::{Flows, Origins};
use crate::expand::marks::{Mark, Measure};
use crate::ir::{Column, Head, Kind, Shape, Term, Ticks};
use crate::source::Span;

impl Expander<'_> {
    /// How many differences lie between `term` and the moments that it was made from: 0 for a moment, 1 for an
    /// interval between events and 2 for the change from one interval to the next. `None` if it is none of these.
    fn differences(&self, term: Term, flows: &Flows, columns: &[Column], depth: u32) -> Option<u32> {
        let Origins { inputs, computed, .. } = self.in_same_unit(term, flows, false)?;
        let of_input = |&leaf: &usize| match columns[leaf].scalar {
            Shape::Ticks(ticks) => Some(u32::from(ticks == Ticks::Duration)),
            _ => None,
        };
        let of_computed = |&origin: &Term| {
            if origin == Term::NOW {
                return Some(0);
            }
            let [a, b] = self.terms.operands(origin, Head::Op(Op::ISub)).filter(|_| depth > 0)?;
            let [a, b] = [a, b].map(|side| self.differences(side, flows, columns, depth - 1));
            let module = self.terms.origin_of(origin).and_then(|span| self.sources.library_module(span));
            let mut stages = self.terms.vars([origin]).into_iter().filter_map(|var| flows.stage_of(var));
            // On every sample, `now - start > 1000` may well be meant as it stands.
            let is_of_events = stages.any(|stage| self.clocks.clocking.clock(stage).is_events());
            match (a, b) {
                (Some(1), Some(1)) => Some(2),
                (Some(0), Some(0)) if is_of_events => Some(1),
                _ => (module == Some("rhythm")).then_some(1),
            }
        };
        let mut all = inputs.iter().map(of_input).chain(computed.iter().take(8).map(of_computed));
        let first = all.next()??;
        all.all(|other| other == Some(first)).then_some(first)
    }

    /// For a plain number that is compared with `term`.
    pub(super) fn judge_plain(&mut self, term: Term, mark: Mark, blame: Blame, flows: &Flows, columns: &[Column]) {
        let (number, rate) = (mark.value, self.ticks_a_second());
        // A program that speaks of time nowhere has no reason to think in milliseconds.
        if !self.rate.used && self.own_rate.is_none() || rate < 50.0 || (rate - 1000.0).abs() < 1e-3 {
            return;
        }
        let is_waited = |(step, _): (Term, Origins)| {
            self.terms.origin_of(step).and_then(|span| self.library_definition(span))
                == Some(("rhythm", "intervals_and_pauses"))
        };
        let differences = match self.differences(term, flows, columns, 2) {
            None if self.counter(term, flows).is_some_and(is_waited) => 1,
            Some(differences @ 1..) => differences,
            _ => return,
        };
        // Milliseconds are round and of the size of a heartbeat. Whole seconds, as samples, were worked out on purpose.
        let least = if differences == 1 { 200.0 } else { 50.0 };
        let is_round = number % 50.0 == 0.0 && (least..=5000.0).contains(&number);
        let is_slip = match self.own_rate {
            Some(_) => number < 100_000.0,
            None => is_round && (number % rate != 0.0 || number % 1000.0 == 0.0),
        };
        if !is_slip {
            return;
        }
        let (tick, count) = (self.tick_name(), grouped(number as u64));
        let title = format!("an interval in {tick}s is compared with the plain number {number}");
        let at_rate = if self.own_rate.is_none() { format!(" at {rate} Hz") } else { String::new() };
        let said = format!("this is {count} {tick}s, which is {}{at_rate}", spelt(number / rate));
        let is_float = self.terms[term].sort.kind == Kind::Float;
        let written = if is_float { format!("float({number}ms)") } else { format!("{number}ms") };
        let help = match self.own_rate {
            Some(_) => format!("give it its unit, as in `{written}` or `{}`", written.replace("ms", "s")),
            None => format!("if it is in milliseconds, write `{written}`, which is right at any rate"),
        };
        let warning = blame.label(Diagnostic::new(Code::PlainInterval, title), mark, said, "it meets an interval here");
        self.rate.warnings.entry(mark.span).or_insert(warning.help(help));
    }

    /// Warns if `mark`, which is given at `span` where a heart rate is needed, is none.
    pub(in crate::expand) fn check_frequency(&mut self, mark: Mark, span: Span, env: &Env) {
        let Some(blame) = self.blame(mark, span, &env.trace).filter(|_| mark.measure != Measure::Frequency) else {
            return;
        };
        let (text, number) = (self.sources.snippet(mark.span), mark.value);
        let (what, help) = match mark.measure {
            Measure::Plain => ("a plain number", format!("give the number its unit, as in `{number}bpm`")),
            _ => ("a duration", format!("give a rate, as in `150bpm`, or compare the interval itself with `{text}`")),
        };
        let warning = Diagnostic::new(Code::RateMismatch, format!("{what} is given where a frequency is needed"));
        let said = format!("this is {number} beats in every sample");
        let warning = self.labelled(warning, mark, blame, said, "this takes a heart rate, in beats per sample");
        self.rate.warnings.entry(mark.span).or_insert(warning.help(help));
    }
}
