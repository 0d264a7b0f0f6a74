//! The time of a row, and of the rows of one stream so far.

use qre_text::significant;

use super::spacing::Step;
use crate::input::moment::Moment;
use crate::input::ticks::seconds;

/// How far a clock may wander from the rate that it began with.
pub(super) const DRIFT: f64 = 1e-3;
/// How far it may be from its nominal rate. The usual rates, such as 128 and 130 Hz, are further apart.
pub(super) const NOMINAL_DRIFT: f64 = 1e-2;
/// The worth of each decimal place.
const DECIMALS: [f64; 10] = [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9];
const DAY: f64 = 86_400.0;
/// From 1970. A nearer origin leaves a float more digits for the fraction of a second.
const DAYS_TO_2000: i32 = 10_957;

/// One row's time, in the column's unit.
#[derive(Clone, Copy, Debug)]
pub(in crate::input) struct Stamp {
    pub(in crate::input) value: f64,
    /// The worth of its last digit.
    pub(in crate::input) resolution: f64,
    /// It was written with colons or its own unit, so it is in seconds whatever the column says.
    pub(in crate::input) clock: bool,
    /// How many rows it is after the last stamp, which is more than 1 if a packet of samples has one time.
    pub(in crate::input) rows: u64,
}

impl Stamp {
    /// A time that a binary file holds, which may be a rounded one.
    #[inline]
    pub(in crate::input) fn binary(value: f64) -> Option<Self> {
        let is_whole = |scale: f64| ((value * scale).round() / scale) == value;
        let digit = [1.0, 1e3].into_iter().find(|&scale| is_whole(scale)).map(f64::recip);
        let precision = if f64::from(value as f32) == value { f32::EPSILON.into() } else { f64::EPSILON };
        let resolution = digit.map_or(value.abs() * precision, |digit| digit.max(value.abs() * f64::EPSILON));
        value.is_finite().then_some(Self { value, resolution, clock: false, rows: 1 })
    }

    /// Reads a number whose decimal mark is a point.
    #[inline]
    pub(in crate::input) fn number(text: &[u8]) -> Option<Self> {
        let value = fast_float2::parse::<f64, _>(text).ok().filter(|value| value.is_finite())?;
        let digits = text.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let worth = match text[..text.len() - digits].last() {
            None => 1.0,
            Some(b'.') if digits < DECIMALS.len() => DECIMALS[digits],
            _ => last_digit(text),
        };
        let resolution = worth.max(value.abs() * f64::EPSILON);
        Some(Self { value, resolution, clock: false, rows: 1 })
    }
}

/// The worth of the last digit of any number.
fn last_digit(text: &[u8]) -> f64 {
    let mut parts = text.split(|&byte| byte | 0x20 == b'e');
    let digits = parts.next().and_then(|text| text.iter().rev().position(|&byte| byte == b'.')).unwrap_or(0);
    let exponent: i32 = parts.next().and_then(|text| str::from_utf8(text).ok()?.parse().ok()).unwrap_or(0);
    10f64.powi(exponent.saturating_sub(digits as i32))
}

/// Reads a clock time, with or without a date, as seconds from 2000.
///
/// Only a date with its year first counts. Others are ambiguous, and [`Clock`] follows midnight without them.
pub(in crate::input) fn parse_moment(field: &[u8]) -> Option<Stamp> {
    memchr::memchr2(b':', b'T', field)?;
    let moment = Moment::parse(field)?;
    let value = moment.plain_days().map_or(0.0, |days| f64::from(days - DAYS_TO_2000) * DAY) + seconds(moment.clock?);
    Some(Stamp { value, resolution: 10f64.powi(-moment.digits).max(value.abs() * f64::EPSILON), clock: true, rows: 1 })
}

/// The times of one stream, from its first row.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    pub(super) first: f64,
    /// How many rows have followed the first, how long they took in all, and the last step.
    pub(super) steps: u64,
    pub(super) elapsed: f64,
    pub(super) step: Step,
    /// The finest of any row, since writers drop trailing zeros.
    pub(super) resolution: f64,
}

impl Clock {
    pub(super) fn new(first: Stamp) -> Self {
        Self {
            first: first.value,
            steps: 0,
            elapsed: 0.0,
            step: Step { time: 0.0, rows: 1.0 },
            resolution: first.resolution,
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, stamp: Stamp) -> Step {
        if stamp.clock && stamp.value < DAY && (stamp.value - self.first - self.elapsed) < -DAY / 2.0 {
            self.first -= DAY;
        }
        let elapsed = stamp.value - self.first;
        self.step = Step { time: elapsed - self.elapsed, rows: stamp.rows as f64 };
        (self.elapsed, self.steps) = (elapsed, self.steps + stamp.rows);
        self.resolution = self.resolution.min(stamp.resolution);
        self.step
    }

    /// Whether the time so far suits rows `period` apart, give or take `slack` and the fraction `drift`.
    #[inline]
    pub(super) fn keeps(&self, period: f64, slack: f64, drift: f64) -> bool {
        let expected = self.steps as f64 * period;
        (self.elapsed - expected).abs() <= slack + self.resolution + drift * expected
    }

    /// Whether the last step is off by more than `times` its proper length.
    pub(super) fn jumped(&self, period: f64, times: f64) -> bool {
        self.step.excess(period).abs() > times * self.step.rows * period + self.resolution
    }

    /// A fraction of a step's length, or as much as rounding could change it by.
    #[inline]
    pub(super) fn allowance(&self, length: f64, fraction: f64) -> f64 {
        (fraction * length).max(1.001 * self.resolution)
    }
}

/// The number with the fewest digits that is within `error` of `value`.
pub(in crate::input) fn roundest(value: f64, error: f64) -> f64 {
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
