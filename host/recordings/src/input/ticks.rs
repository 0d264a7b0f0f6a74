//! Times and durations as whole ticks of a program's clock. They pass through integers, so that no digit is lost.

use qre_machine::parse_time_unit;
use qre_vm::Cell;

/// Nanoseconds in a second.
pub(super) const NANOS: i128 = 1_000_000_000;
/// The most ticks either side of 0, which leaves room to add one time to another.
const MAX_TICKS: u128 = 1 << 62;
/// A time of so many seconds is past the year 5000, so a column that has one is in another unit.
const ABSURD_SECONDS: i128 = 100_000_000_000;

/// What an `int` of a program's input stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    Time,
    Duration,
}

/// Why a field is no time or duration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Unreadable,
    DateOrder,
    NoDate,
    NoUnit,
    /// As seconds it is absurd, and this unit is likely.
    NotSeconds(&'static str),
    TooLarge,
}

impl Fault {
    /// The rest of a sentence about the field, and what to do.
    pub(super) fn explain(self, measure: Measure) -> (String, String) {
        let (cause, help) = match (self, measure) {
            (Self::Unreadable, Measure::Time) => {
                ("is not a time", "a time is a number, a clock time such as 10:44:18.5, or 2024-05-04T10:44:18Z")
            }
            (Self::Unreadable, Measure::Duration) => ("is not a duration", "a duration is a number, 800ms or 1:02.5"),
            (Self::DateOrder, _) => (
                "has a date that can be read in more than one way",
                "write dates with the year first, as in 2024-05-04",
            ),
            (Self::NoDate, _) => ("has no date beside it", "every row needs a date in the column of dates"),
            (Self::NoUnit, Measure::Time) => {
                ("is in no unit of time", "name one with --time-unit s, ms, us, ns, min or h")
            }
            (Self::NoUnit, Measure::Duration) => {
                ("is in no unit of time, which a `duration` needs", "name one with --unit s, ms, us, ns, min or h")
            }
            (Self::NotSeconds(unit), _) => {
                let help = format!("name the column's unit, which looks like --time-unit {unit}");
                return ("would be past the year 5000 as seconds".into(), help);
            }
            (Self::TooLarge, _) => {
                ("is more than the limit of 2^62 ticks", "check the unit, or build with a lower --rate")
            }
        };
        (cause.into(), help.into())
    }
}

/// Turns one channel's values into ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ticks {
    pub(super) measure: Measure,
    /// Ticks a second.
    rate: f64,
    unit: Unit,
}

#[derive(Clone, Copy, Debug)]
enum Unit {
    Nanos(i128),
    /// Seconds, for want of any other.
    Assumed,
    Unknown,
}

impl Ticks {
    /// `given` is the seconds in a unit that the user names, and `stated` the channel's own unit.
    pub(super) fn new(measure: Measure, rate: f64, given: Option<f64>, stated: &str) -> Self {
        let unit = match given.or_else(|| parse_time_unit(stated)) {
            Some(seconds) => Unit::Nanos(nanos_in(seconds)),
            None if stated.is_empty() && measure == Measure::Time => Unit::Assumed,
            None => Unit::Unknown,
        };
        Self { measure, rate, unit }
    }

    /// Reads a number in the channel's unit, unless `suffix` is a unit of its own.
    pub(super) fn of_number(&self, number: &[u8], suffix: &[u8]) -> Result<Cell, Fault> {
        let unit = match suffix.trim_ascii() {
            b"" | b"." => self.unit,
            own => Unit::Nanos(nanos_in(str::from_utf8(own).ok().and_then(parse_time_unit).ok_or(Fault::Unreadable)?)),
        };
        let nanos =
            scaled(number, if let Unit::Nanos(nanos) = unit { nanos } else { NANOS }).ok_or(Fault::Unreadable)?;
        match (unit, nanos.abs() / (ABSURD_SECONDS * NANOS)) {
            (Unit::Unknown, _) => Err(Fault::NoUnit),
            (Unit::Nanos(_), _) | (_, 0) => self.of_nanos(nanos),
            (_, 1..1000) => Err(Fault::NotSeconds("ms")),
            (_, 1000..1_000_000) => Err(Fault::NotSeconds("us")),
            _ => Err(Fault::NotSeconds("ns")),
        }
    }

    /// Whether a plain number is taken as seconds only for want of a unit.
    pub(super) fn assumes_seconds(&self) -> bool {
        matches!(self.unit, Unit::Assumed)
    }

    /// The nearest tick.
    pub(super) fn of_nanos(&self, nanos: i128) -> Result<Cell, Fault> {
        checked(if self.rate.fract() == 0.0 {
            nanos.saturating_mul(self.rate as i128).saturating_add(NANOS / 2).div_euclid(NANOS)
        } else {
            (seconds(nanos) * self.rate).round() as i128
        })
    }

    /// The tick that is nearest to a sample of a signal at `rate`.
    pub(super) fn of_sample(&self, sample: i64, rate: f64) -> Result<Cell, Fault> {
        checked(if rate == self.rate { sample.into() } else { (sample as f64 * self.rate / rate).round() as i128 })
    }

    pub(super) fn seconds(&self, ticks: Cell) -> f64 {
        ticks.int() as f64 / self.rate
    }
}

fn checked(ticks: i128) -> Result<Cell, Fault> {
    if ticks.unsigned_abs() <= MAX_TICKS { Ok((ticks as i64).into()) } else { Err(Fault::TooLarge) }
}

pub(super) fn nanos_in(seconds: f64) -> i128 {
    (seconds * 1e9).round() as i128
}

/// The nearest float, as long as the time is whole microseconds or within 104 days of 0.
pub(super) fn seconds(nanos: i128) -> f64 {
    if nanos % 1000 == 0 { (nanos / 1000) as f64 / 1e6 } else { nanos as f64 / 1e9 }
}

/// A decimal number such as `-1.5e3` times `factor`, without its fraction. It stops growing at 10³⁶.
pub(super) fn scaled(text: &[u8], factor: i128) -> Option<i128> {
    const MOST: i128 = 10i128.pow(36);
    let (digits, exponent) = match text.iter().position(|&byte| byte | 0x20 == b'e') {
        Some(at) => (&text[..at], str::from_utf8(&text[at + 1..]).ok()?.parse::<i16>().ok()?),
        None => (text, 0),
    };
    let unsigned = digits.strip_prefix(b"-").or(digits.strip_prefix(b"+")).unwrap_or(digits);
    let (mut mantissa, mut exponent, mut in_fraction) = (0i128, i64::from(exponent), false);
    for &byte in unsigned {
        match byte {
            b'.' | b',' if !in_fraction => in_fraction = true,
            // Digits after the first 24 are worth less than a nanosecond of any time that fits.
            b'0'..=b'9' if mantissa >= 10i128.pow(24) => exponent += i64::from(!in_fraction),
            b'0'..=b'9' => {
                (mantissa, exponent) = (10 * mantissa + i128::from(byte - b'0'), exponent - i64::from(in_fraction));
            }
            _ => return None,
        }
    }
    let (product, power) = (mantissa.saturating_mul(factor), 10i128.pow(exponent.unsigned_abs().min(38) as u32));
    let size = if exponent < 0 { product / power } else { product.saturating_mul(power) }.clamp(0, MOST);
    unsigned.iter().any(u8::is_ascii_digit).then_some(if digits.starts_with(b"-") { -size } else { size })
}
