//! The warning for a duration or a frequency on a stage that does not get every sample, and the form to use instead.

use qre_text::{grouped, several, significant};

use super::by_time;
use crate::diagnostic::{Code, Diagnostic, Trace};
use crate::expand::Expander;
use crate::expand::env::{Data, Env};
use crate::expand::marks::{Mark, Measure};
use crate::ir::Clock;
use crate::limits::work;
use crate::source::Span;
use crate::syntax::ast::Parameter;

/// The modules of the library that have no durations or frequencies of their own.
const GENERAL: [&str; 5] = ["sliding", "tumbling", "temporal", "stream", "filter"];
/// What `std.recent` and `std.periods` have under the names that `std.sliding` and `std.tumbling` do.
const STATISTICS: [&str; 7] = ["count", "sum", "mean", "variance", "min", "max", "reduce"];

/// Where in the user's source a marked number was put to use.
#[derive(Clone, Copy)]
pub(in crate::expand) struct Blame {
    /// The use itself, or the call that led to it if it lies in the library.
    pub(in crate::expand) place: Span,
    /// A place in the library's definition that is called there.
    called: Option<Span>,
    /// Whether the number is written in that place, or in a call that led there.
    is_at_hand: bool,
}

impl Blame {
    /// Adds what is `said` of the number to a warning, with what is said of its `usage` if that lies elsewhere.
    pub(in crate::expand) fn label(self, warning: Diagnostic, mark: Mark, said: String, usage: &str) -> Diagnostic {
        match (self.place.contains(mark.span), self.is_at_hand) {
            (true, _) => warning.label(mark.span, said),
            (false, true) => warning.label(mark.span, said).label(self.place, usage),
            (false, false) => warning.label(self.place, usage).label(mark.span, said),
        }
    }
}

/// A length of time in the unit that suits it.
pub(in crate::expand) fn spelt(seconds: f64) -> String {
    let units = [("days", 86_400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3)];
    let (unit, size) = units.into_iter().find(|unit| seconds >= 2.0 * unit.1).unwrap_or(("us", 1e-6));
    format!("{} {unit}", significant(seconds / size, 3))
}

impl Expander<'_> {
    /// The library's module and definition in which `span` lies.
    pub(in crate::expand) fn library_definition(&self, span: Span) -> Option<(&str, &str)> {
        let module = self.sources.library_module(span)?;
        let names = work::each(&self.ast.defs).map(|def| &def.name);
        let before = names.filter(|name| name.span.file == span.file && name.span.start <= span.start);
        Some((module, &before.max_by_key(|name| name.span.start)?.text))
    }

    /// `None` if the use at `span` is the business of a module that measures time itself.
    pub(in crate::expand) fn blame(&self, mark: Mark, span: Span, trace: &Trace) -> Option<Blame> {
        let (mut chain, mut called) = (work::each(std::iter::once(span).chain(trace.calls())), None);
        loop {
            let place = chain.next()?;
            match self.sources.library_module(place) {
                Some(module) if by_time::MODULES.contains(&module) => return None,
                Some(_) => called = Some(place),
                None => {
                    let is_at_hand = place.contains(mark.span) || chain.any(|call| call.contains(mark.span));
                    return Some(Blame { place, called, is_at_hand });
                }
            }
        }
    }

    /// Notes that `value` is used at `span` as a number of the current stream's items.
    pub(in crate::expand) fn counts_items(&mut self, value: &Data, span: Span, env: &Env) {
        let Some(mark) = value.mark().filter(|mark| mark.measure == Measure::Duration) else { return };
        self.clocks.frames.last_mut().into_iter().for_each(|frame| frame.count = Some(mark));
        self.check_clock(mark, self.clocks.current(), span, &env.trace);
    }

    /// Checks the argument of a library's parameter that takes a count or a frequency. `env` is that of its body.
    pub(in crate::expand) fn check_argument(&mut self, param: &Parameter, value: &Data, env: &Env) {
        if !env.in_function {
            self.note_setting(param, value);
        }
        let (Some(mark), span) = (value.mark(), param.name.span) else { return };
        match (self.sources.library_module(span), &*param.name.text) {
            // A window that is far too long is refused before anything counts with its length.
            (Some("sliding"), "n") if !env.in_function => self.counts_items(value, span, env),
            (Some("filter"), "cutoff" | "low" | "high" | "frequency" | "taps")
                if mark.measure == Measure::Frequency && !env.in_function =>
            {
                self.check_clock(mark, self.clocks.current(), span, &env.trace);
            }
            (Some("rhythm"), "limit") | (Some("chambers"), "margin") => self.check_frequency(mark, span, env),
            _ => {}
        }
    }

    /// Warns if `mark`, which is used at `span` as if each item were a sample, is used on a `clock` where it is not.
    pub(in crate::expand) fn check_clock(&mut self, mark: Mark, clock: Clock, span: Span, trace: &Trace) {
        let Some(blame) = clock.is_slow().then(|| self.blame(mark, span, trace)).flatten() else { return };
        let key = if blame.is_at_hand { mark.span } else { blame.place };
        if self.rate.warnings.contains_key(&key) {
            return;
        }
        // A constant of the library may be the user's own choice, as in `sliding.mean(LOOK)`.
        let module = blame.called.and_then(|called| self.sources.library_module(called));
        let is_chosen = !self.sources.in_library(mark.span) || module.is_none_or(|module| GENERAL.contains(&module));
        let warning = match mark.measure {
            _ if !is_chosen => self.needs_samples(mark, clock, blame),
            Measure::Frequency => self.detuned(mark, clock, blame),
            _ => self.miscounted(mark, clock, blame),
        };
        let ticks = if clock.is_events() { "events".to_owned() } else { clock.describe() };
        let warning = match clock.cause {
            Some(cause) if !cause.contains(key) => warning.label(cause, format!("this outputs only on {ticks}")),
            Some(_) => warning,
            None => warning.note("the items of this program's input are events, and not samples at a rate"),
        };
        self.rate.warnings.insert(key, warning);
    }

    /// `text` as the left side of a product.
    fn operand(&self, span: Span) -> String {
        let text = self.sources.snippet(span);
        if text.contains(['+', '-']) { format!("({text})") } else { text }
    }

    fn needs_samples(&self, mark: Mark, clock: Clock, blame: Blame) -> Diagnostic {
        let (name, text) = (self.sources.snippet(blame.place), self.sources.snippet(mark.span));
        let title = format!("`{name}` needs every sample, but runs on {}", clock.describe());
        Diagnostic::new(Code::WrongClock, title)
            .label(blame.place, "this takes each item for one sample")
            .note(format!("its own durations and frequencies, such as `{text}`, are worked out for the program's rate"))
            .help("put it before the stage that drops samples, or in a lane beside that stage")
    }

    fn detuned(&self, mark: Mark, clock: Clock, blame: Blame) -> Diagnostic {
        let (text, period) = (self.sources.snippet(mark.span), clock.period);
        let (title, said, help) = if clock.is_events() {
            (
                format!("`{text}` is no frequency here, because this filter runs on events"),
                format!(
                    "this is one cycle in {} events, however far apart they are",
                    significant(mark.value.recip(), 3)
                ),
                "a filter needs evenly spaced items: put it before the events are picked out, or give it\n\
                 the latest event on every sample with `hold` of `std.stream`"
                    .to_owned(),
            )
        } else {
            let hertz = significant(mark.value * self.ticks_a_second() / period as f64, 3);
            let factor =
                clock.written.map_or(format!("{period}.0"), |it| format!("float({})", self.sources.snippet(it)));
            (
                format!("`{text}` acts as {hertz} Hz here, because this filter runs on {}", clock.describe()),
                "this is in cycles per sample, and the filter takes it as cycles per item".to_owned(),
                format!("scale it to the slower clock: `{} * {factor}`", self.operand(mark.span)),
            )
        };
        blame.label(Diagnostic::new(Code::WrongClock, title), mark, said, "the filter is here").help(help)
    }

    fn miscounted(&self, mark: Mark, clock: Clock, blame: Blame) -> Diagnostic {
        let (text, count) = (self.sources.snippet(mark.span), mark.value as u64);
        let (title, said, help) = if clock.is_events() {
            (
                format!("`{text}` counts {} here, and measures no time", several(count, "event")),
                format!("this is {}, and each event is taken for one", several(count, self.tick_name())),
                self.form_by_time(&text, blame),
            )
        } else {
            let taken = spelt(mark.value * clock.period as f64 / self.ticks_a_second());
            let divisor = clock.written.map_or(clock.period.to_string(), |written| self.operand(written));
            let divisor =
                if divisor.contains('*') && !divisor.starts_with('(') { format!("({divisor})") } else { divisor };
            (
                format!("`{text}` lasts {taken} here, because it counts {}", clock.describe()),
                format!("this is {}, each {} samples after the last", several(count, "item"), grouped(clock.period)),
                format!("scale it to the slower clock: `{} / {divisor}`", self.operand(mark.span)),
            )
        };
        let warning = blame.label(Diagnostic::new(Code::WrongClock, title), mark, said, "it counts items here");
        let example = (clock.is_events() && self.ticks_a_second() != 1.0)
            .then(|| format!("at one event a second, that many take {}", spelt(mark.value)));
        example.into_iter().fold(warning, Diagnostic::note).help(help)
    }

    /// What measures the duration `text` on events, in place of the form that counted with it.
    fn form_by_time(&self, text: &str, blame: Blame) -> String {
        let from = |form: String, module: &str| format!("to measure time, write `{form}`, with `use std.{module}`");
        let recent = |name: &str, more: &str| {
            let form = from(format!("recent.{name}({text}, {more}most: …)"), "recent");
            format!("{form};\n`most` is the most events that can come in that time")
        };
        let more = |name| if name == "reduce" { "…, " } else { "" };
        let advice = match blame.called.and_then(|called| self.library_definition(called)) {
            Some(("sliding", name)) if STATISTICS.contains(&name) => recent(name, more(name)),
            Some(("sliding", "x_of_y")) => recent("count", ""),
            Some(("tumbling", "reduce")) => from(format!("periods.reduce({text}, …)"), "periods"),
            Some(("tumbling", name)) if STATISTICS.contains(&name) => {
                from(format!("periods.{name}({text})"), "periods")
            }
            Some(("tumbling", "x_of_y")) => from(format!("periods.count({text})"), "periods"),
            Some(("temporal", "once_within")) => from(format!("recent.once({text})"), "recent"),
            Some(("temporal", "historically_within")) => from(format!("recent.historically({text})"), "recent"),
            Some(("temporal", "since_within")) => from(format!("recent.since(…, {text})"), "recent"),
            Some(("stream", "skip")) if !self.clocks.clocking.input.is_events() => {
                format!("to drop the events of the first {text}, write `filter(|_| now >= {text})`")
            }
            Some(("stream", "take")) if !self.clocks.clocking.input.is_events() => {
                format!("to keep the events of the first {text}, write `filter(|_| now < {text})`")
            }
            Some(("stream", "debounce")) if !self.clocks.clocking.input.is_events() => {
                "give it the latest event on every sample, as in `hold(events, start) >> debounce(…)`".to_owned()
            }
            Some(("tumbling", _) | ("stream", "every")) => {
                format!("`std.periods` cuts events by time, as in `periods.mean({text})`")
            }
            Some(("sliding", _)) => format!("`std.recent` has windows by time, as in `recent.mean({text}, most: …)`"),
            None if ["window(", "delay("].iter().any(|name| self.sources.text(blame.place).starts_with(name)) => {
                format!("`std.recent` has windows by time, as in `recent.reduce({text}, …, most: …)`")
            }
            _ => format!(
                "to measure time, keep `now` as `start` and test `now - start >= {text}`;\n\
                 `recent.historically({text})` of `std.recent` says whether something has held for that long"
            ),
        };
        format!("{advice}.\nTo count events, write a plain number")
    }
}
