//! Time that is not a count of items: `time` and `duration` in a program's signature, and `instants`.

use qre_vm::format::MAX_LINGER;

use super::env::Env;
use super::values::Context;
use super::{Expander, calls};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Column, Shape, Stream, Ticks, Timing};
use crate::limits::{deeper, work};
use crate::source::Span;
use crate::syntax::ast::ExprId;

/// Ticks in a second, where the input has times or durations and no rate is given.
const MICROSECONDS: f64 = 1e6;

/// The names of a field that surely says when its item was.
const STAMPS: [&str; 4] = ["at", "time", "timestamp", "ts"];

impl Expander<'_> {
    /// Settles the length of a tick for a program with this input. No duration may have been evaluated for it yet.
    pub(super) fn choose_ticks(&mut self, input: &Shape) {
        if (self.rate.hertz.is_none() || self.rate.is_trial) && input.has_ticks() {
            self.own_rate = Some(MICROSECONDS);
        }
        self.choose_clock(input);
    }

    pub(super) fn instants(&mut self, call: ExprId, input: &Shape, env: &Env) -> Fallible<(Stream, Shape)> {
        let span = self.ast[call].span;
        let given = calls::values(self.arguments(call, &[], Context::Stream, env)?);
        let what = "the number of steps after the end";
        let linger = given.first().map_or(Ok(1), |linger| self.known_int(linger.term(), span, what, env))?;
        let Some(linger) = u32::try_from(linger).ok().filter(|&linger| linger <= MAX_LINGER) else {
            let error = Diagnostic::new(Code::OutOfRange, format!("{what} must be from 0 to {MAX_LINGER}"));
            return self.fail(env, error.label(span, format!("it is {linger}")));
        };
        let fields = [("item", input.clone()), ("is_new", Shape::Bool), ("is_end", Shape::Bool), ("time", Shape::Int)];
        let output = Shape::Fields(fields.map(|(name, shape)| (name.into(), shape)).into());
        self.check_size(&output, span, env)?;
        self.has_instants = true;
        Ok((Stream::Instants { site: self.site(span, env), input: input.clone(), after: 0, linger }, output))
    }

    pub(super) fn wake(&mut self, span: Span, env: &Env) -> Stream {
        let site = self.site(span, env);
        self.first_wake.get_or_insert(self.sites[site.index()].user_span(self.sources));
        Stream::Wake(site)
    }

    /// Warns of a program that measures time by counting its items, if its input shows that they are events.
    fn check_is_sampled(&mut self, input: &Shape) {
        let Some(place) = self.first_wake else { return };
        let help = |column: Column| match column.scalar {
            Shape::Ticks(_) => Some(format!(
                "add a field of type `time`, as in `{{ at: time, {}: duration }}`; with no time column, it is the intervals' running total",
                column.name
            )),
            Shape::Int | Shape::Float(_) if STAMPS.contains(&&*column.name) => {
                Some(format!("make the timestamps the clock: declare `{}: time`", column.name))
            }
            _ => None,
        };
        if let Some(help) = input.columns().into_iter().find_map(help) {
            let warning = Diagnostic::new(
                Code::WrongClock,
                "the program's clock counts its items, since its input has no `time`",
            );
            self.rate
                .warnings
                .entry(place)
                .or_insert(warning.label(place, "this takes each item for one tick").help(help));
        }
    }

    /// `span` is the place of the whole program.
    pub(super) fn timing(
        &mut self,
        [input, output]: [&Shape; 2],
        stream: &mut Stream,
        span: Span,
    ) -> Fallible<Option<Timing>> {
        let has_ticks = input.has_ticks() || output.has_ticks();
        if !has_ticks && !self.has_instants {
            return Ok(None);
        }
        let linger = schedule(stream, 0);
        if linger > MAX_LINGER {
            let title = format!("the program takes more than {MAX_LINGER} steps after the end of its input");
            return Err(Diagnostic::new(Code::Limit, title).label(span, "those of stages in a row add up").into());
        }
        let (mut time, mut cell) = (None, 0);
        for (leaf, column) in input.columns().iter().enumerate() {
            if column.scalar == Shape::Ticks(Ticks::Time)
                && (time.replace((leaf, cell)).is_some() || column.len.is_some())
            {
                let error = Diagnostic::new(Code::Interface, "an item can have only one `time`")
                    .label(span, format!("it reads `{input}`"))
                    .help("the `time` is the program's clock; declare any other timestamp as a `float`, which is in seconds");
                return Err(error.into());
            }
            cell += column.len.unwrap_or(1) as usize;
        }
        if time.is_none() {
            self.check_is_sampled(input);
        }
        let tick_rate = has_ticks.then(|| self.hertz(span, &Env::default())).transpose()?;
        Ok(Some(Timing { tick_rate, time, linger }))
    }
}

/// Gives each `instants` the steps that follow those of the stages before it, so that it sees all that they still had to
/// output before it sees the end. `taken` steps are gone already, and the result is how many are gone after `stream`.
fn schedule(stream: &mut Stream, taken: u32) -> u32 {
    work::glance(1);
    deeper(|| match stream {
        Stream::Instants { after, linger, .. } => {
            *after = taken;
            taken.saturating_add(*linger)
        }
        Stream::Pipe(parts) => parts.iter_mut().fold(taken, |taken, part| schedule(part, taken)),
        Stream::Lanes { lanes, .. } => lanes.iter_mut().map(|lane| schedule(lane, taken)).max().unwrap_or(taken),
        Stream::Gate(_, inner) => schedule(inner, taken),
        Stream::Stage(_) | Stream::Window { .. } | Stream::Delay { .. } | Stream::Wake(_) | Stream::Reorder(_) => taken,
    })
}
