//! A recording's time column: the rate that it gives, whether the rows keep to it, and where samples were lost.

mod arrays;
mod clock;
mod gaps;
mod spacing;

use qre_machine::{Error, Result};
use qre_text::{counted, significant};

use super::select::{Directory, is_field};
use super::{Channel, Context, Wanted, labels};
pub(super) use arrays::with_times;
use clock::{Clock, DRIFT, NOMINAL_DRIFT};
pub(super) use clock::{Stamp, parse_moment, roundest};
use gaps::Manner;
pub(super) use spacing::Spacing;

/// The most rows that the rate is measured over.
pub(super) const RATE_ROWS: usize = 4096;
/// How many periods a row may be early or late.
const JITTER: f64 = 2.0;
/// The most samples in a gap: 18 hours at 1 kHz.
const MAX_GAP: f64 = (1 << 26) as f64;
/// Later gaps are only counted.
const NOTED_GAPS: u64 = 5;
/// How many columns are tried as counters, or as time columns.
const SUSPECTS: usize = 4;
const UNITS: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
const IGNORE_IT: &str = "--time-column none takes the rows as evenly spaced";

/// What the rows are expected to be.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    /// A rate from any other source than the column.
    pub(super) rate: Option<f64>,
    /// The rate that the program was built for.
    pub(super) programs: Option<f64>,
    /// Without such a rate, rows are samples if they are less than so many seconds apart. Only samples can be missing.
    pub(super) sample_seconds: f64,
}

pub(super) struct Timing {
    pub(super) column: usize,
    /// What messages call a row: `line` or `row`.
    pub(super) noun: &'static str,
    /// The seconds in the column's unit. Steps of 1 or more in no stated unit leave several possibilities.
    units: Vec<f64>,
    /// The unit is not merely the last of those to be ruled out.
    unit_is_known: bool,
    /// The rate to hold the rows to.
    pub(super) rate: Option<f64>,
    /// That rate is the program's, so another calls for a rebuild.
    is_programs: bool,
    /// Nothing depends on that rate, which only the first rows suggested.
    is_guess: bool,
    /// Times that go astray are no error, since the column's name did not make it the time column.
    pub(super) is_optional: bool,
    is_abandoned: bool,
    /// The first rows came evenly.
    is_even: bool,
    manner: Manner,
    fills_gaps: bool,
    gaps: u64,
    /// The coming step has been searched for a gap.
    is_bridged: bool,
    /// By the index of the key: its clock, and how many rows have had no time since its last.
    clocks: Vec<Option<(Clock, u64)>>,
    warned: bool,
    /// Some row was out of step, so the rate would not give the rows their times.
    pub(super) is_uneven: bool,
    /// What the first rows leave open, with the flag that settles it.
    pub(super) doubt: Option<String>,
    /// What was made of them, if the user would not expect it.
    pub(super) remark: Option<String>,
}

impl Timing {
    /// Settles the unit and the rate from the first `stamps` of the channel at `column`.
    pub(super) fn new(
        (column, channel): (usize, &Channel),
        stamps: &[Stamp],
        Expected { rate: expected, programs, sample_seconds }: Expected,
        context: &Context,
    ) -> Self {
        let stated = context.options.table.time_unit.or_else(|| labels::time_unit(&channel.name, &channel.unit));
        let stated = if stamps.iter().any(|stamp| stamp.clock) { Some(1.0) } else { stated };
        let unit_of = |spacing: &Option<Spacing>| stated.or_else(|| likely_unit(stamps, spacing.as_ref(), expected));
        let across_gaps = Spacing::across_gaps(stamps);
        let seconds = across_gaps.as_ref().zip(unit_of(&across_gaps)).map_or(0.0, |(it, unit)| it.period * unit);
        let fills_gaps = expected.is_some() || seconds < sample_seconds;
        let spacing = if fills_gaps { across_gaps } else { Spacing::measure(stamps) };
        let likely = unit_of(&spacing);
        // The column may also count samples.
        let mut units =
            stated.map_or_else(|| UNITS.into_iter().chain(expected.map(f64::recip)).collect(), |it| vec![it]);
        if units.len() > UNITS.len() && UNITS.contains(&units[UNITS.len()]) {
            units.pop();
        }
        let suits = |unit: &f64| {
            let Some(period) = expected.map(|rate| (rate * unit).recip()) else { return false };
            spacing.as_ref().is_some_and(|spacing| spacing.is_within(period, NOMINAL_DRIFT))
                || matches!(Manner::of(stamps, period, *unit), Manner::Bursts { .. })
        };
        let (mut rate, label) = (expected, channel.label(column));
        let is_suited = units.iter().any(suits);
        if is_suited {
            units.retain(suits);
        } else if let Some(unit) = likely {
            units = vec![unit];
            rate = spacing.as_ref().map(|spacing| spacing.rate(unit)).filter(|rate| rate.is_normal()).or(expected);
        }
        let (unit, unit_is_known) = (units[0], units.len() == 1);
        let manner = rate.filter(|_| unit_is_known).map(|rate| Manner::of(stamps, (rate * unit).recip(), unit));
        let remark = match (rate, manner, &spacing) {
            (Some(rate), Some(Manner::Bursts { .. }), _) => {
                Some(format!("the times of channel {label} come in bursts, so the rows are taken as {rate} a second"))
            }
            (Some(rate), _, Some(spacing)) if is_suited && !spacing.suits((rate * unit).recip()) => {
                let found = significant(spacing.rate(unit), 5);
                Some(format!("channel {label} runs at {found} Hz, which is taken for a nominal {rate} Hz"))
            }
            _ => None,
        };
        let doubt = match (rate, &spacing) {
            (None, Some(_)) => Some(unit_needed(&label)),
            (Some(rate), Some(_)) if stated.is_none() && !is_suited && unit == 1.0 && rate < 10.0 => Some(format!(
                "channel {label} has no unit, and gives {rate} Hz as seconds; if it is in milliseconds, pass --time-unit ms"
            )),
            _ => None,
        };
        // So long a recording of so slow a signal is the less likely reading.
        let remark = remark.or(doubt.clone().filter(|_| rate.is_none() || stamps.len() == RATE_ROWS));
        Self {
            column,
            noun: "line",
            units,
            unit_is_known,
            rate,
            is_programs: programs.is_some() && programs == rate,
            is_guess: expected.is_none(),
            is_optional: false,
            is_abandoned: false,
            is_even: spacing.is_some(),
            manner: manner.unwrap_or(Manner::Even),
            fills_gaps,
            gaps: 0,
            is_bridged: false,
            clocks: Vec::new(),
            warned: false,
            is_uneven: false,
            doubt,
            remark,
        }
    }

    /// The timing of a column that is not called a time column, if its name allows it and its `stamps` bear it out.
    pub(super) fn infer(
        channels: &[Channel],
        wanted: &Wanted<'_>,
        expected: Expected,
        stamps: &mut dyn FnMut(usize) -> Vec<Stamp>,
        context: &Context,
    ) -> Option<Self> {
        let directory = Directory::new(context, channels);
        let may_be = |&(index, Channel { name, unit, .. }): &(usize, &Channel)| {
            let is_asked = |request: &String| directory.by_request(request).is_ok_and(|it| it == index);
            // Channels with no names may be read by their order.
            let is_first = index == 0 && (name.is_empty() || name.ends_with("[0]")) && wanted.slots.len() <= 1;
            (is_first || labels::may_be_time_name(name, unit))
                && channels.len() > wanted.slots.len().max(1)
                && !is_field(&directory, wanted.slots, index)
                && !wanted.slots.iter().filter_map(|slot| slot.request.as_ref()).any(is_asked)
        };
        let mut candidates: Vec<_> = channels.iter().enumerate().filter(may_be).take(SUSPECTS).collect();
        // A device's own clock has a unit, and that of the phone which received the samples has none.
        candidates.sort_by_key(|(_, channel)| labels::time_unit(&channel.name, &channel.unit).is_none());
        candidates.into_iter().find_map(|(column, channel)| {
            let stamps = stamps(column);
            let timing = Self::new((column, channel), &stamps, expected, context);
            let agrees = expected.rate.is_none_or(|rate| timing.rate == Some(rate) && timing.unit_is_known);
            // With no name, only fractions of a second tell times from a counter.
            let is_timer = labels::may_be_time_name(&channel.name, &channel.unit)
                || (timing.units == [1.0] && timing.rate > Some(1.0));
            let rises = spacing::counts(&stamps) || (stamps.len() > 2 && channel.auxiliary && timing.is_even);
            (rises && agrees && is_timer).then_some(Self { is_optional: true, ..timing })
        })
    }

    /// Whether rows have times in seconds, for want of a rate.
    pub(super) fn gives_times(&self) -> bool {
        self.rate.is_none() && self.unit_is_known
    }

    /// Takes only the longest steps for gaps, for a reader that cannot look ahead.
    pub(super) fn allow_jitter(&mut self) {
        if self.manner == Manner::Even {
            self.manner = Manner::Jittery;
        }
    }

    /// Counts a row that has no time of its own, and says whether the rate gives it one.
    pub(super) fn pass(&mut self, lane: usize) -> bool {
        if let Some(Some((_, unstamped))) = self.clocks.get_mut(lane) {
            *unstamped += 1;
        }
        self.rate.is_some()
    }

    /// Whether a stream has had a time yet.
    pub(super) fn has_begun(&self, lane: usize) -> bool {
        matches!(self.clocks.get(lane), Some(Some(_)))
    }

    /// How many samples are missing before a row for which [`check`](Self::check) gave `None`, and is to be called again.
    ///
    /// `ahead` gives the stamps after it.
    #[cold]
    pub(super) fn bridge(
        &mut self,
        (lane, line): (usize, u64),
        stamp: Stamp,
        ahead: &mut dyn FnMut() -> Option<Stamp>,
        context: &Context,
    ) -> u64 {
        self.is_bridged = true;
        let (Some((clock, unstamped)), Some(rate)) = (&mut self.clocks[lane], self.rate) else { return 0 };
        let (unit, stamp) = (self.units[0], Stamp { rows: *unstamped + 1, ..stamp });
        let nominal = (rate * unit).recip();
        // A long gap is counted by the device's own clock, once that is known well.
        let is_measured = clock.steps > 1000 && clock.resolution < 1e-4 * clock.elapsed;
        let is_bursts = matches!(self.manner, Manner::Bursts { .. });
        let period = if is_measured && !is_bursts { clock.elapsed / clock.steps as f64 } else { nominal };
        let (lost, step) = (self.manner.lost(clock, stamp, period, ahead), clock.clone().advance(stamp));
        if lost == 0.0 && !self.is_guess && (is_bursts || Manner::Jittery.doubts(step, period, clock)) {
            self.manner = self.manner.after_delay(step.excess(period), unit);
        }
        if !(1.0..=MAX_GAP).contains(&lost) {
            return 0;
        }
        *unstamped += lost as u64;
        self.gaps += 1;
        if self.gaps <= NOTED_GAPS {
            let (noun, seconds, lost) = (self.noun, significant(step.time * unit, 4), counted(lost, "missing sample"));
            let more = if self.gaps == NOTED_GAPS { "; later gaps are only counted" } else { "" };
            context.note(format!("{noun} {line}: the time steps by {seconds} s, which leaves {lost}{more}"));
        }
        lost as u64
    }

    /// Checks the next row of a stream, and returns its seconds from the stream's first, or NaN if the rate gives them.
    ///
    /// A row that may follow a gap is left for [`bridge`](Self::bridge).
    #[inline]
    pub(super) fn check(&mut self, lane: usize, stamp: Stamp, line: u64, context: &Context) -> Result<Option<f64>> {
        if self.clocks.len() <= lane {
            self.clocks.resize(lane + 1, None);
        }
        let Some((clock, unstamped)) = &mut self.clocks[lane] else {
            self.clocks[lane] = Some((Clock::new(stamp), 0));
            return Ok(Some(if self.rate.is_some() { f64::NAN } else { 0.0 }));
        };
        let mut next = clock.clone();
        let step = next.advance(Stamp { rows: *unstamped + 1, ..stamp });
        if let (Some(rate), &[unit]) = (self.rate, &self.units[..]) {
            let period = (rate * unit).recip();
            let drift = if self.is_guess { DRIFT } else { NOMINAL_DRIFT };
            let is_usual = !self.is_uneven
                && step.excess(period).abs() <= next.allowance(period, 0.25)
                && next.keeps(period, JITTER * period, drift);
            if !std::mem::take(&mut self.is_bridged) && !is_usual && self.fills_gaps {
                if self.manner.doubts(step, period, &next) && !self.is_abandoned {
                    return Ok(None);
                } else if self.manner == Manner::Even && -step.excess(period) > next.allowance(step.rows * period, 0.25)
                {
                    self.manner = Manner::Jittery;
                }
            }
            if is_usual || self.is_abandoned {
                (*clock, *unstamped) = (next, 0);
                return Ok(Some(f64::NAN));
            }
        }
        (*clock, *unstamped) = (next.clone(), 0);
        self.judge(&next, line, context).map(Some)
    }

    /// The time of a row that is out of step, or that has no rate to keep to.
    fn judge(&mut self, clock: &Clock, line: u64, context: &Context) -> Result<f64> {
        let (noun, step) = (self.noun, clock.step);
        let drift = if self.is_guess { DRIFT } else { NOMINAL_DRIFT };
        let keeps = |manner, rate: f64, unit: f64| {
            let period = (rate * unit).recip();
            match manner {
                Manner::Bursts { slack, .. } => clock.keeps(period, slack, drift),
                _ => clock.keeps(period, JITTER * step.rows * period, drift) && !clock.jumped(period, JITTER),
            }
        };
        let is_kept = self.rate.is_some_and(|rate| self.units.iter().any(|&unit| keeps(self.manner, rate, unit)));
        if !self.unit_is_known && !is_kept && step.time > 0.0 && step.time < 0.99 {
            (self.units, self.unit_is_known) = (vec![1.0], true);
        }
        let unit = self.units[0];
        let own_time = |unit: f64| roundest(clock.elapsed * unit, (clock.resolution / 2.0).min(1e-3) * unit);
        let Some(rate) = self.rate else { return Ok(own_time(unit)) };
        if is_kept {
            self.units.retain(|&unit| keeps(self.manner, rate, unit));
            let (unit, is_bursts) = (self.units[0], matches!(self.manner, Manner::Bursts { .. }));
            if !self.warned && !is_bursts && self.units.len() == 1 && clock.jumped((rate * unit).recip(), 0.5) {
                (self.warned, self.is_uneven) = (true, true);
                context.warn(format!(
                    "{noun} {line}: the time steps unevenly; the program takes the rows as {rate} a second, \
                     and `time` follows the time column"
                ));
            }
            return Ok(if self.is_uneven { own_time(unit) } else { f64::NAN });
        }
        if self.is_guess {
            (self.rate, self.units) = (None, vec![unit]);
            context.warn(format!(
                "{noun} {line}: the rows stop coming {rate} a second, so `time` follows the time column"
            ));
            return Ok(own_time(unit));
        } else if self.is_optional {
            (self.is_abandoned, self.units) = (true, vec![unit]);
            context.warn(format!("{noun} {line}: the times stop keeping to {rate} Hz, and are ignored from here on"));
            return Ok(f64::NAN);
        }
        let steady = step.time > 0.0 && !clock.jumped(clock.elapsed / clock.steps as f64, 0.5);
        let error = if !self.unit_is_known {
            // No unit would make it suit, so to name one would not help.
            context.error(format!("{noun} {line}: the time column does not keep to {rate} Hz in s, ms, us or ns"))
        } else if steady {
            let found = clock.steps as f64 / (clock.elapsed * unit);
            let found = roundest(found, found * (clock.resolution / clock.elapsed).min(0.01));
            if self.is_programs {
                Error::rate_mismatch(format!("by {noun} {line} the time column of {}", context.name), found, rate)
            } else {
                context.error(format!("{noun} {line}: the time column runs at {found} Hz, not {rate} Hz"))
            }
        } else {
            let seconds = roundest(step.time * unit, clock.resolution * unit / 2.0);
            let limit =
                if seconds * rate > MAX_GAP { format!("; the limit is a gap of {MAX_GAP} samples") } else { "".into() };
            context
                .error(format!("{noun} {line}: the time steps by {seconds} s, where rows come {rate} a second{limit}"))
        };
        Err(error.with_help(IGNORE_IT))
    }
}

pub(super) fn unit_needed(label: &str) -> String {
    format!("channel {label} gives no rate without its unit: --time-unit s, ms, us or ns")
}

/// Marks the counters that come before the first signal. `stamps` gives a channel's first values.
pub(super) fn mark_counters(channels: &mut [Channel], stamps: &mut dyn FnMut(usize) -> Vec<Stamp>) {
    let mut signals: Vec<_> =
        channels.iter_mut().enumerate().filter(|(_, it)| !it.auxiliary && !it.is_status).collect();
    signals.pop();
    for (column, channel) in signals.into_iter().take(SUSPECTS) {
        channel.is_status = !labels::is_signal(channel) && spacing::counts(&stamps(column));
        if !channel.is_status {
            return;
        }
    }
}

/// The unit of a column that states none, if its numbers leave little doubt.
fn likely_unit(stamps: &[Stamp], spacing: Option<&Spacing>, expected: Option<f64>) -> Option<f64> {
    /// The seconds since 1970 or 2000 that a recording may have been made at.
    const EPOCH: std::ops::Range<f64> = 5e8..4e9;
    let has_fractions = stamps.iter().any(|stamp| stamp.resolution < 1.0);
    let Some(Spacing { period, .. }) = spacing else { return (has_fractions && expected.is_none()).then_some(1.0) };
    let since_epoch =
        UNITS[1..].iter().copied().find(|unit| EPOCH.contains(&(stamps[0].value * unit)) && period * unit <= 1.0);
    // Nobody sends packets of samples that are seconds apart.
    let in_packets = stamps[1..].iter().all(|stamp| stamp.rows > 1);
    let by_pace = UNITS.into_iter().find(|unit| in_packets && (20.0..20_000.0).contains(&(period * unit).recip()));
    // Steps of 4.0 are likelier milliseconds than seconds, and only a rate can tell.
    since_epoch.or((has_fractions && *period < 0.99).then_some(1.0)).or(by_pace)
}
