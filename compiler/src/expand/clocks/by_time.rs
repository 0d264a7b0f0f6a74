//! The clocks of the library's streams that go by time. Their queries compare timestamps, so their form does not show it.

use super::Source;
use crate::diagnostic::{Code, Diagnostic};
use crate::expand::Expander;
use crate::expand::env::{Data, Env};
use crate::ir::{Base, Clock, Term};
use crate::source::Span;
use crate::syntax::ast::{ExprId, Parameter};

/// The modules of the library that measure time itself, on any clock.
pub(super) const MODULES: [&str; 4] = ["recent", "periods", "sessions", "time"];

/// The length of time that such a stream is given.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    param: Span,
    length: Term,
    written: Option<Span>,
}

impl Expander<'_> {
    /// Notes the argument of a stream that is being entered, if it is such a length.
    pub(super) fn note_setting(&mut self, param: &Parameter, value: &Data) {
        if self.sources.library_module(param.name.span).is_some_and(|module| MODULES.contains(&module))
            && ["span", "gap", "n"].contains(&&*param.name.text)
            && let Some((frame, &length)) = self.clocks.frames.last_mut().zip(value.leaves.first())
        {
            let written = value.mark().filter(|mark| mark.has_unit()).map(|mark| mark.span);
            frame.by_time = Some(Setting { param: param.name.span, length, written });
            if let Some(mark) =
                value.mark().filter(|mark| !mark.has_unit() && &*param.name.text != "n" && self.own_rate.is_some())
            {
                let number = mark.value;
                let warning = Diagnostic::new(
                    Code::PlainInterval,
                    format!("the plain number {number} is given as a length of time"),
                )
                .label(mark.span, "this counts microseconds")
                .help(format!("give it its unit, as in `{number}s` or `{number}ms`"));
                self.rate.warnings.entry(mark.span).or_insert(warning);
            }
        }
    }

    /// Warns if the periods at `place` read the rows of others.
    fn check_periods(&mut self, place: Span, input: Clock) {
        if let Some(first) = input.cause.filter(|&cause| cause != place && self.clocks.periods.contains(&cause)) {
            let warning = Diagnostic::new(Code::WrongClock, "the row of one period falls into the next")
                .label(place, "this counts a row that comes on its boundary toward the later period")
                .label(first, "this outputs when a period has ended, at the first moment of the next")
                .help("give both windows the items themselves, or count the rows, as in `tumbling.sum(24)`");
            self.rate.warnings.entry(place).or_insert(warning);
        }
        self.clocks.periods.insert(place);
    }

    /// The clock of the outputs of the call `expr`, or `None` if its body tells.
    pub(super) fn clock_by_time(&mut self, setting: Setting, input: Clock, expr: ExprId, env: &Env) -> Option<Clock> {
        let (place, steps) = (self.user_span(self.ast[expr].span, &env.trace), self.clocks.clocking.input);
        if self.sources.library_module(setting.param) == Some("periods") {
            self.check_periods(place, input);
        }
        let (module, name) = self.library_definition(setting.param)?;
        let length = self.terms.value(setting.length).and_then(|length| u64::try_from(length.int()).ok());
        let followed = match (module, length) {
            ("time", _) => return (name == "pad").then_some(input),
            ("recent", _) if !input.is_slow() => return Some(input),
            ("periods", Some(period @ 1..)) if !steps.is_events() => {
                return Some(Clock {
                    period,
                    first: Some(period),
                    cause: Some(place),
                    written: setting.written,
                    ..steps
                });
            }
            ("periods", _) => steps,
            _ => input,
        };
        // All the statistics of a module output together, if they have one length.
        let text = format!("{module} {}", setting.length.index());
        let source = Source { input: (followed.base, followed.period, followed.first), text, emit: None, serial: 0 };
        Some(Clock::of(Base::Events(self.clocks.sources.insert_full(source).0), Some(place)))
    }
}
