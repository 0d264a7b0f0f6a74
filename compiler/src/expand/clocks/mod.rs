//! Works out the clock of each stream as it is expanded, so that a stage knows when its items come.

mod advice;
mod by_time;
mod lanes;
mod pace;

use indexmap::IndexSet;
use qre_vm::format::Occasion;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Expander;
use super::env::Env;
use super::marks::Mark;
use crate::diagnostic::Fallible;
use crate::ir::{Base, Clock, Clocking, Column, Hint, Join, Shape, SiteId, Stream, Ticks};
use crate::limits::work;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprId, Family};
pub(super) use advice::{Blame, spelt};
use lanes::Stall;
use pace::Pace;

/// What is known of a stream's outputs.
#[derive(Clone, Debug, Default)]
struct Outputs {
    clock: Clock,
    /// Whether its first item is sure to give one.
    is_prompt: bool,
    /// The joins in it that may never output.
    stalls: Vec<Stall>,
}

/// A stream that is being expanded.
#[derive(Default)]
struct Frame {
    input: Clock,
    is_pipe: bool,
    /// The streams within it so far.
    parts: Vec<Outputs>,
    /// The last duration that it used as a count.
    count: Option<Mark>,
    /// What it is given, if it is one of the library's streams that go by time.
    by_time: Option<by_time::Setting>,
}

/// What picks some items out of those of a clock. Stages that are written alike on one clock pick the same.
#[derive(PartialEq, Eq, Hash)]
struct Source {
    input: (Base, u64, Option<u64>),
    text: String,
    /// Where the output is made.
    emit: Option<Span>,
    /// Tells apart the uses of a text that may mean something else each time.
    serial: usize,
}

#[derive(Default)]
pub(super) struct Clocks {
    pub(super) clocking: Clocking,
    frames: Vec<Frame>,
    /// The clock of the items that the latest `instants` reads.
    before_instants: Clock,
    /// Indexed by the numbers of the bases.
    sources: IndexSet<Source, FxBuildHasher>,
    /// The user's calls of `std.periods` so far.
    periods: FxHashSet<Span>,
}

impl Clocks {
    /// The clock of the items that the next stream, or the query being expanded, reads.
    fn current(&self) -> Clock {
        let Some(frame) = self.frames.last() else { return self.clocking.input };
        frame.parts.last().filter(|_| frame.is_pipe).map_or(frame.input, |before| before.clock)
    }
}

impl Expander<'_> {
    /// Settles the clock of the program's `input`, once the length of a tick is settled.
    pub(super) fn choose_clock(&mut self, input: &Shape) {
        let is_time = |column: &Column| column.scalar == Shape::Ticks(Ticks::Time);
        if self.own_rate.is_some() || input.has_ticks() && input.columns().iter().any(is_time) {
            self.clocks.clocking.input = Clock::of(Base::Events(usize::MAX), None);
        }
    }

    pub(super) fn ticks_a_second(&self) -> f64 {
        self.own_rate.or(self.rate.hertz).unwrap_or(1.0)
    }

    /// What durations are counted in.
    pub(super) fn tick_name(&self) -> &'static str {
        match self.own_rate {
            Some(_) => "microsecond",
            None if self.clocks.clocking.input.is_events() => "tick",
            None => "sample",
        }
    }

    /// Runs `expand`, which expands the stream `expr`, and notes when that outputs.
    pub(super) fn clocked(
        &mut self,
        expr: ExprId,
        env: &Env,
        expand: impl FnOnce(&mut Self) -> Fallible<(Stream, Shape)>,
    ) -> Fallible<(Stream, Shape)> {
        if self.observer.is_some() {
            return expand(self);
        }
        let (input, is_pipe) = (self.clocks.current(), matches!(self.ast[expr].kind, Expr::Pipe(..)));
        self.clocks.frames.push(Frame { input, is_pipe, ..Frame::default() });
        let expanded = expand(self)?;
        self.leave(expr, &expanded.0, env);
        Ok(expanded)
    }

    /// Apart from `clocked`, which is on the stack at every level.
    #[inline(never)]
    fn leave(&mut self, expr: ExprId, stream: &Stream, env: &Env) {
        let Some(mut frame) = self.clocks.frames.pop() else { return };
        let outputs = match (&self.ast[expr].kind, frame.parts.len()) {
            (_, 0) => self.machine_outputs(stream, &frame),
            (_, 1) => {
                let clock = frame.by_time.and_then(|setting| self.clock_by_time(setting, frame.input, expr, env));
                let inner = frame.parts.remove(0);
                Outputs { clock: clock.unwrap_or(inner.clock), ..inner }
            }
            (Expr::Pipe(..), _) => frame.parts.into_iter().reduce(Outputs::feeding).unwrap_or_default(),
            (&Expr::Lanes(join, _) | &Expr::Family(Family::Lanes(join), ..), _) => match join {
                Join::All => self.meeting_lanes(expr, frame, env),
                _ => self.merged_lanes(expr, join, frame, env),
            },
            _ => self.chosen_lanes(expr, frame, env),
        };
        match self.clocks.frames.last_mut() {
            Some(outer) => outer.parts.push(outputs),
            None => {
                let hint = |stall| Hint { occasion: Occasion::NoOutput, cell: 0, text: Stall::text(stall) };
                self.clocks.clocking.hints.extend(outputs.stalls.iter().map(hint));
            }
        }
    }

    /// The outputs of a query or a built-in stream.
    fn machine_outputs(&mut self, stream: &Stream, &Frame { input, count, .. }: &Frame) -> Outputs {
        let late = |silent: u32| (Pace::Every { period: 1, silent: Some(silent.into()) }, silent == 0);
        let (site, (pace, is_prompt)) = match stream {
            Stream::Stage(id) => (self.stages[id.index()].site, pace::of(&self.stages[id.index()].query, self.terms)),
            Stream::Window { site, len, fill } => (*site, late(if fill.is_some() { 0 } else { len - 1 })),
            Stream::Delay { site, len, fill } => (*site, late(if fill.is_some() { 0 } else { *len })),
            Stream::Instants { site, .. } => {
                self.clocks.clocking.stages.insert(*site, input);
                self.clocks.before_instants = input;
                return Outputs { clock: self.clocks.clocking.input, ..Outputs::default() };
            }
            Stream::Wake(site) => (*site, late(0)),
            _ => return Outputs { clock: input, ..Outputs::default() },
        };
        self.clocks.clocking.stages.insert(site, input);
        // A test of `is_new` holds nothing back if `instants` gets every sample.
        let may_pass_all = !self.clocks.before_instants.is_slow()
            && matches!(stream, Stream::Stage(id) if self.stages[id.index()].input.field("is_new").is_some());
        let place = |this: &Self| this.sites[site.index()].user_span(this.sources);
        let clock = match pace {
            Pace::Every { period: 1, silent } => input.after(silent),
            Pace::Every { period, silent } => {
                let period = input.period.saturating_mul(period);
                let written = count.filter(|count| count.value == period as f64).map(|count| count.span);
                let cause = input.cause.filter(|_| input.is_events()).or(Some(place(self)));
                Clock { period, cause, written, ..input.after(silent) }
            }
            Pace::Events(emit) => self.picked(input, place(self), Some(emit), !may_pass_all),
            Pace::Unknown => self.picked(input, place(self), None, false),
        };
        Outputs { clock, is_prompt, stalls: Vec::new() }
    }

    /// The clock of some of the items of `input`, which the stream at `place` picks, perhaps `by_data`.
    fn picked(&mut self, input: Clock, place: Span, emit: Option<SiteId>, by_data: bool) -> Clock {
        let text = self.sources.snippet(place);
        work::list(text.len());
        let is_name = text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
        let source = Source {
            input: (input.base, input.period, input.first),
            text,
            emit: emit.map(|site| self.sites[site.index()].span),
            serial: if is_name { 0 } else { 1 + self.clocks.sources.len() },
        };
        let number = self.clocks.sources.insert_full(source).0;
        let base = if by_data || input.is_events() { Base::Events(number) } else { Base::Unknown(number) };
        Clock::of(base, if input.is_events() { input.cause } else { Some(place) })
    }

    /// The library's module and definition whose outputs are the events of `clock`.
    fn maker(&self, clock: Clock) -> Option<(&str, &str)> {
        let Base::Events(number) = clock.base else { return None };
        self.library_definition(self.clocks.sources.get_index(number)?.emit?)
    }

    /// Whether the items of `clock` are samples that a `filter` has let through, so that their number is a time.
    pub(super) fn is_filtered(&self, clock: Clock) -> bool {
        let Base::Events(number) = clock.base else { return false };
        let reads_samples = |source: &Source| matches!(source.input, (Base::Samples, 1, _));
        self.maker(clock) == Some(("stream", "filter"))
            && self.clocks.sources.get_index(number).is_some_and(reads_samples)
    }
}

impl Outputs {
    /// Those of `self >> next`.
    fn feeding(self, next: Self) -> Self {
        let earlier = self.stalls.into_iter().map(|stall| stall.hidden_unless(next.is_prompt));
        let stalls = earlier.chain(next.stalls).take(Stall::KEPT).collect();
        Self { clock: next.clock, is_prompt: self.is_prompt && next.is_prompt, stalls }
    }
}
