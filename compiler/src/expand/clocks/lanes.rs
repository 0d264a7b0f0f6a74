//! The clock of lanes that are joined, and what to say if a `lanes all` may never output.

use std::rc::Rc;

use super::pace::gcd;
use super::{Frame, Outputs};
use crate::diagnostic::Trace;
use crate::expand::Expander;
use crate::expand::env::Env;
use crate::ir::{Base, Clock, Join};
use crate::limits::work;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprId};

/// A `lanes all` whose lanes may never output on the same item.
#[derive(Clone, Debug)]
pub(super) struct Stall {
    /// What to call it, why it may be silent, and what to do.
    words: Rc<[String; 3]>,
    /// Whether any output of it is sure to give one of the whole stream.
    is_seen: bool,
}

impl Stall {
    /// How many a stream keeps.
    pub(super) const KEPT: usize = 3;

    pub(super) fn hidden_unless(self, is_passed_on: bool) -> Self {
        Self { is_seen: self.is_seen && is_passed_on, ..self }
    }

    /// For a run that has had no output.
    pub(super) fn text(&self) -> String {
        let [name, reason, help] = &*self.words;
        let claim =
            if self.is_seen { "never gave one" } else { "may be the cause, unless a later stage dropped its outputs" };
        format!("{name} {claim}. It outputs only when all its lanes do on the same item, but {reason}\n{help}")
    }
}

/// Whether two clocks are known to tick together again and again.
fn coincide(a: Clock, b: Clock) -> bool {
    let shared = gcd(a.period, b.period);
    a.base == b.base && (shared == 1 || a.first.zip(b.first).is_some_and(|(a, b)| a.abs_diff(b) % shared == 0))
}

fn are_same(lanes: &[Outputs]) -> bool {
    let first = lanes[0].clock;
    work::each(lanes).all(|lane| lane.clock.keeps_pace_with(first) && coincide(lane.clock, first))
}

/// The stalls of several lanes, none of which decides alone whether the whole outputs.
fn hidden_stalls(lanes: Vec<Outputs>) -> Vec<Stall> {
    lanes.into_iter().flat_map(|lane| lane.stalls).map(|stall| stall.hidden_unless(false)).take(Stall::KEPT).collect()
}

impl Expander<'_> {
    pub(super) fn user_span(&self, span: Span, trace: &Trace) -> Span {
        work::each(std::iter::once(span).chain(trace.calls())).find(|&it| !self.sources.in_library(it)).unwrap_or(span)
    }

    /// The outputs of `lanes all`.
    pub(super) fn meeting_lanes(&mut self, expr: ExprId, Frame { input, parts, .. }: Frame, env: &Env) -> Outputs {
        let clocks = || work::each(&parts).map(|lane| lane.clock);
        // A lane with an output for every item holds no other back.
        let sparse: Vec<_> = clocks().enumerate().filter(|lane| !lane.1.keeps_pace_with(input)).collect();
        let slowest = sparse.iter().copied().max_by_key(|lane| lane.1.period).unwrap_or((0, parts[0].clock));
        let apart = sparse.iter().copied().find(|lane| lane.0 != slowest.0 && !coincide(lane.1, slowest.1));
        let clock = if sparse.iter().all(|lane| lane.1.base == slowest.1.base) {
            let lcm = |all: u64, one: u64| (all / gcd(all, one)).saturating_mul(one);
            let period = sparse.iter().map(|lane| lane.1.period).fold(slowest.1.period, lcm);
            let is_slowest = period == slowest.1.period;
            // It starts with the first tick of the slowest lane at which all have started.
            let started = clocks().try_fold(0, |latest, clock| match clock.base == slowest.1.base {
                true => Some(clock.first?.max(latest)),
                false => (clock.first == input.first).then_some(latest),
            });
            let missed =
                started.zip(slowest.1.first).map(|(started, own)| started.saturating_sub(own).div_ceil(period));
            let written = slowest.1.written.filter(|_| is_slowest);
            Clock { period, written, ..slowest.1.after(missed.filter(|_| is_slowest)) }
        } else {
            let place = self.user_span(self.ast[expr].span, &env.trace);
            self.picked(input, place, None, sparse.iter().any(|lane| lane.1.is_events()))
        };
        let is_prompt = parts.iter().all(|lane| lane.is_prompt);
        let own = apart.map(|other| if other.0 < slowest.0 { [other, slowest] } else { [slowest, other] });
        let own = own.map(|pair| self.stall(expr, pair, env));
        Outputs { clock, is_prompt, stalls: hidden_stalls(parts).into_iter().chain(own).collect() }
    }

    /// The outputs of `lanes first` or `lanes latest`.
    pub(super) fn merged_lanes(&mut self, expr: ExprId, join: Join, frame: Frame, env: &Env) -> Outputs {
        let Frame { input, parts, .. } = frame;
        let mut prompts = parts.iter().map(|lane| lane.is_prompt);
        let is_prompt = if join == Join::First { prompts.any(|is| is) } else { prompts.all(|is| is) };
        let is_full = work::each(&parts).any(|lane| lane.clock.keeps_pace_with(input));
        let clock = if is_full {
            input.after(is_prompt.then_some(0))
        } else if are_same(&parts) {
            let shared = parts[0].clock;
            shared.after(parts.iter().all(|lane| lane.clock.first == shared.first).then_some(0))
        } else {
            // Lanes may share the samples out among them, as `filter(p)` and its opposite do. Detectors do not.
            let events: Vec<_> =
                parts.iter().map(|lane| lane.clock).filter(|clock| clock.is_events()).take(8).collect();
            let may_share = |&&clock: &&Clock| self.maker(clock).is_none_or(|maker| maker.0 == "stream");
            let has_gaps = !events.is_empty()
                && events.iter().filter(may_share).count() < 2
                && !parts.iter().any(|lane| matches!(lane.clock.base, Base::Unknown(_)));
            self.picked(input, self.user_span(self.ast[expr].span, &env.trace), None, has_gaps)
        };
        let stalls = if is_full && join == Join::First { Vec::new() } else { hidden_stalls(parts) };
        Outputs { clock, is_prompt, stalls }
    }

    /// The outputs of an `if` or a `match` whose branch `param`s choose.
    pub(super) fn chosen_lanes(&mut self, expr: ExprId, Frame { input, parts, .. }: Frame, env: &Env) -> Outputs {
        let shared = parts[0].clock;
        let clock = if work::each(&parts).all(|lane| lane.clock.keeps_pace_with(shared)) {
            shared.after(parts.iter().all(|lane| lane.clock.first == shared.first).then_some(0))
        } else {
            let place = self.user_span(self.ast[expr].span, &env.trace);
            self.picked(input, place, None, parts.iter().all(|lane| lane.clock.is_events()))
        };
        Outputs { clock, is_prompt: parts.iter().all(|lane| lane.is_prompt), stalls: hidden_stalls(parts) }
    }

    /// For the `lanes all` at `expr`, with two of its lanes by their indexes.
    fn stall(&self, expr: ExprId, lanes: [(usize, Clock); 2], env: &Env) -> Stall {
        let (span, sources) = (self.ast[expr].span, self.sources);
        let (place, in_library) = (self.user_span(span, &env.trace), sources.in_library(span));
        let [(_, a), (_, b)] = lanes;
        let [first, second] = lanes.map(|(index, clock)| {
            let name = match &self.ast[expr].kind {
                Expr::Lanes(_, written) if !in_library => match written.get(index) {
                    Some((Some(name), _)) => Some(name.text.to_string()),
                    lane => lane.map(|lane| sources.snippet(self.ast[lane.1].span)),
                },
                Expr::Lanes(..) => clock.cause.map(|cause| sources.snippet(cause)),
                _ => None,
            };
            let start = clock.first.filter(|_| a.base == b.base).map(|first| format!(" from number {first}"));
            let is_other = index == lanes[1].0 && a.is_events() && a.base != b.base && clock.describe() == "events";
            format!(
                "{} outputs on {}{}{}",
                name.map_or_else(|| format!("lane {index}"), |name| format!("`{name}`")),
                if is_other { "other " } else { "" },
                clock.describe(),
                start.unwrap_or_default()
            )
        });
        let at = sources.file_line_and_column(place);
        let (name, help) = if in_library {
            (
                format!("the `lanes all` within `{}` at {at}", sources.snippet(place)),
                "give it streams with an output for every item, as `hold` of `std.stream` makes them",
            )
        } else {
            (
                format!("the `lanes all` at {at}"),
                "write `lanes latest`, which outputs when any lane does, with the latest value of each",
            )
        };
        work::spend(work::DIAGNOSTIC, 1);
        Stall { words: Rc::new([name, format!("{first} and {second}"), help.to_owned()]), is_seen: true }
    }
}
