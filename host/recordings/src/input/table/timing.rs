//! Holds a table's rows to the rate of the run, by their time column.

use qre_machine::{Error, Result, parse_time_unit};

use super::time::{Clock, Spacing, Stamp, roundest};
use crate::input::Context;

/// How many periods a row may be early or late.
const JITTER: f64 = 2.0;
const IGNORE_IT: &str = "--time-column none takes the rows as evenly spaced";

pub(super) struct Timing {
    pub(super) column: usize,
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
    /// By the index of the key.
    clocks: Vec<Option<Clock>>,
    warned: bool,
    /// Some row was out of step, so the rate would not give the rows their times.
    pub(super) is_uneven: bool,
}

impl Timing {
    /// Settles the unit and the rate from the first `stamps`. `expected` is a rate from any other source.
    pub(super) fn new(column: usize, unit: &str, stamps: &[Stamp], expected: Option<f64>, context: &Context) -> Self {
        let stated = context.options.table.time_unit.or_else(|| parse_time_unit(unit));
        let spacing = Spacing::measure(stamps);
        // Steps of 4.0 are likelier milliseconds than seconds, and only a rate can tell.
        let looks_like_seconds = stamps.iter().any(|stamp| stamp.resolution < 1.0)
            && spacing.as_ref().map_or(expected.is_none(), |spacing| spacing.period < 0.99);
        let mut units = match stated {
            _ if stamps.iter().any(|stamp| stamp.clock) => vec![1.0],
            Some(unit) => vec![unit],
            None if looks_like_seconds => vec![1.0],
            // The column may also count samples.
            None => [1.0, 1e-3, 1e-6, 1e-9].into_iter().chain(expected.map(f64::recip)).collect(),
        };
        let mut rate = expected;
        if let Some(spacing) = spacing {
            let suits = |unit: &f64| expected.is_some_and(|rate| spacing.suits((rate * unit).recip()));
            if units.iter().any(suits) {
                units.retain(suits);
            } else if let [unit] = units[..] {
                rate = Some(spacing.rate(unit));
            }
        }
        Self {
            column,
            unit_is_known: units.len() == 1,
            units,
            rate,
            is_programs: false,
            is_guess: expected.is_none(),
            clocks: Vec::new(),
            warned: false,
            is_uneven: false,
        }
    }

    pub(super) fn held_to_program(mut self, rate: Option<f64>) -> Self {
        self.is_programs = rate.is_some() && rate == self.rate;
        self
    }

    /// Whether rows have times in seconds, for want of a rate.
    pub(super) fn gives_times(&self) -> bool {
        self.rate.is_none() && self.unit_is_known
    }

    /// Checks the next row of a stream, and returns its seconds from the stream's first, or NaN if the rate gives them.
    pub(super) fn check(&mut self, lane: usize, stamp: Stamp, line: u64, context: &Context) -> Result<f64> {
        if self.clocks.len() <= lane {
            self.clocks.resize(lane + 1, None);
        }
        let Some(clock) = &mut self.clocks[lane] else {
            self.clocks[lane] = Some(Clock::new(stamp));
            return Ok(if self.rate.is_some() { f64::NAN } else { 0.0 });
        };
        clock.advance(stamp);
        if !self.unit_is_known && clock.step > 0.0 && clock.step < 0.99 {
            (self.units, self.unit_is_known) = (vec![1.0], true);
        }
        let unit = self.units[0];
        let own_time =
            |clock: &Clock, unit: f64| roundest(clock.elapsed * unit, (clock.resolution / 2.0).min(1e-3) * unit);
        let Some(rate) = self.rate else { return Ok(own_time(clock, unit)) };
        let period = |unit: f64| (rate * unit).recip();
        self.units.retain(|&unit| clock.keeps(period(unit), JITTER) && !clock.jumped(period(unit), JITTER));
        let step = || roundest(clock.step * unit, clock.resolution * unit / 2.0);
        if let Some(&unit) = self.units.first() {
            if !self.warned && self.units.len() == 1 && clock.jumped(period(unit), 0.5) {
                (self.warned, self.is_uneven) = (true, true);
                context.warn(format!(
                    "line {line}: the time steps unevenly; the program takes the rows as {rate} a second, \
                     and `time` follows the time column"
                ));
            }
            return Ok(if self.is_uneven { own_time(clock, unit) } else { f64::NAN });
        }
        if self.is_guess {
            (self.rate, self.units) = (None, vec![unit]);
            context
                .warn(format!("line {line}: the rows stop coming {rate} a second, so `time` follows the time column"));
            return Ok(own_time(clock, unit));
        }
        let steady = clock.step > 0.0 && !clock.jumped(clock.elapsed / clock.steps as f64, 0.5);
        let error = if !self.unit_is_known {
            let cause = format!("line {line}: the time column has no unit, and suits {rate} Hz in none");
            context.error(cause).with_help("name it with --time-unit s, ms, us or ns")
        } else if steady {
            let found = clock.steps as f64 / (clock.elapsed * unit);
            let found = roundest(found, found * (clock.resolution / clock.elapsed).min(0.01));
            if self.is_programs {
                Error::rate_mismatch(format!("by line {line} the time column of {}", context.name), found, rate)
            } else {
                context.error(format!("line {line}: the time column runs at {found} Hz, not {rate} Hz"))
            }
        } else {
            context.error(format!("line {line}: the time steps by {} s, where rows come {rate} a second", step()))
        };
        Err(error.with_help(IGNORE_IT))
    }
}
