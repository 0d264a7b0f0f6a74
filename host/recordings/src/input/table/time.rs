//! A table's time column: the rate that it implies, and whether it keeps to a rate.

use qre_text::significant;

use crate::input::moment::Moment;
use crate::input::ticks::seconds;

/// How far a recorder's clock may be from its nominal rate.
const DRIFT: f64 = 1e-3;
const DAY: f64 = 86_400.0;
/// From 1970. A nearer origin leaves a float more digits for the fraction of a second.
const DAYS_TO_2000: i32 = 10_957;

/// One row's time, in the column's unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub(super) value: f64,
    /// The worth of its last digit.
    pub(super) resolution: f64,
    /// It was written with colons, so it is in seconds whatever the column says.
    pub(super) clock: bool,
}

impl Stamp {
    /// Reads a number whose decimal mark is a point.
    pub(super) fn number(text: &[u8]) -> Option<Self> {
        let value = fast_float2::parse::<f64, _>(text).ok().filter(|value| value.is_finite())?;
        let mut parts = text.split(|&byte| byte | 0x20 == b'e');
        let digits = parts.next().map_or(0, fraction_digits);
        let exponent: i32 = parts.next().and_then(|text| str::from_utf8(text).ok()?.parse().ok()).unwrap_or(0);
        let resolution = 10f64.powi(exponent.saturating_sub(digits)).max(value.abs() * f64::EPSILON);
        Some(Self { value, resolution, clock: false })
    }
}

fn fraction_digits(text: &[u8]) -> i32 {
    text.iter().rposition(|&byte| byte == b'.').map_or(0, |point| (text.len() - point - 1) as i32)
}

/// Reads a clock time, with or without a date, as seconds from 2000.
///
/// Only a date with its year first counts. Others are ambiguous, and [`Clock`] follows midnight without them.
pub(super) fn parse_moment(field: &[u8]) -> Option<Stamp> {
    memchr::memchr2(b':', b'T', field)?;
    let moment = Moment::parse(field)?;
    let value = moment.plain_days().map_or(0.0, |days| f64::from(days - DAYS_TO_2000) * DAY) + seconds(moment.clock?);
    Some(Stamp { value, resolution: 10f64.powi(-moment.digits).max(value.abs() * f64::EPSILON), clock: true })
}

/// The times of one stream, from its first row.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    first: f64,
    /// How many steps there have been, how long they took in all, and the last of them.
    pub(super) steps: u64,
    pub(super) elapsed: f64,
    pub(super) step: f64,
    /// The finest of any row, since writers drop trailing zeros.
    pub(super) resolution: f64,
}

impl Clock {
    pub(super) fn new(first: Stamp) -> Self {
        Self { first: first.value, steps: 0, elapsed: 0.0, step: 0.0, resolution: first.resolution }
    }

    pub(super) fn advance(&mut self, stamp: Stamp) {
        if stamp.clock && stamp.value < DAY && (stamp.value - self.first - self.elapsed) < -DAY / 2.0 {
            self.first -= DAY;
        }
        let elapsed = stamp.value - self.first;
        (self.step, self.elapsed, self.steps) = (elapsed - self.elapsed, elapsed, self.steps + 1);
        self.resolution = self.resolution.min(stamp.resolution);
    }

    /// Whether the time so far suits rows `period` apart, give or take `jitter` periods.
    pub(super) fn keeps(&self, period: f64, jitter: f64) -> bool {
        let expected = self.steps as f64 * period;
        (self.elapsed - expected).abs() <= jitter * period + self.resolution + DRIFT * expected
    }

    /// Whether the last step is off by more than `periods`.
    pub(super) fn jumped(&self, period: f64, periods: f64) -> bool {
        (self.step - period).abs() > periods * period + self.resolution
    }
}

/// What a column's first times say about its period.
pub(super) struct Spacing {
    clock: Clock,
    /// The slope of the line that fits the times best, which evens out their rounding.
    pub(super) period: f64,
    /// The furthest that a row lies from an even spacing.
    wobble: f64,
}

impl Spacing {
    /// `None` unless the times advance evenly.
    pub(super) fn measure(stamps: &[Stamp]) -> Option<Self> {
        let mut clock = Clock::new(*stamps.first()?);
        let mut elapsed = Vec::new();
        for &stamp in &stamps[1..] {
            clock.advance(stamp);
            elapsed.push(clock.elapsed);
        }
        let period = clock.elapsed / clock.steps as f64;
        let wobble = elapsed.iter().zip(1..).map(|(time, n)| (time - f64::from(n) * period).abs()).fold(0.0, f64::max);
        let allowed = 0.75 * period + if clock.resolution > period { clock.resolution } else { 0.0 };
        let steps = clock.steps as f64;
        let moment: f64 = elapsed.iter().zip(1..).map(|(time, n)| time * (f64::from(n) - steps / 2.0)).sum();
        let period = 12.0 * moment / (steps * (steps + 1.0) * (steps + 2.0));
        (period > 0.0 && clock.elapsed > 0.0 && wobble <= allowed).then_some(Self { clock, period, wobble })
    }

    /// Whether the rows could be `period` apart.
    pub(super) fn suits(&self, period: f64) -> bool {
        self.clock.keeps(period, 2.0 * self.wobble / period)
    }

    /// Whether the rate is known to one part in 2,000.
    pub(super) fn is_precise(&self) -> bool {
        self.clock.resolution.max(2.0 * self.wobble) <= 5e-4 * self.clock.elapsed
    }

    /// The roundest rate that the times allow, given the seconds in their unit.
    pub(super) fn rate(&self, unit: f64) -> f64 {
        let rate = (self.period * unit).recip();
        let noise = self.clock.first.abs() * f64::EPSILON;
        roundest(rate, rate * ((2.0 * self.wobble + noise) / self.clock.elapsed).max(1e-9))
    }
}

/// The number with the fewest digits that is within `error` of `value`.
pub(super) fn roundest(value: f64, error: f64) -> f64 {
    (1..=17).map(|digits| significant(value, digits)).find(|rounded| (rounded - value).abs() <= error).unwrap_or(value)
}

#[test]
fn moments_count_seconds_across_dates_and_zones() {
    let seconds = |text: &str| parse_moment(text.as_bytes()).map(|stamp| stamp.value);
    assert_eq!(seconds("1:02.5"), Some(62.5));
    assert_eq!(seconds("[00:00:01,5 04/05/2004]"), Some(1.5));
    assert_eq!(seconds("1/2/2024 12:00:01 AM"), Some(1.0));
    assert_eq!(seconds("2000-01-01T00:00:00Z"), Some(0.0));
    assert_eq!(seconds("2000-03-01 02:00:00+02:00"), Some(60.0 * DAY));
    assert_eq!(seconds("note: 5"), None);
}
