//! Durations, frequencies and places in a recording, as people type them.

use std::str::FromStr;

use qre_text::quoted;

use crate::{Error, Result};

/// How many seconds a unit of time such as `ms` or `seconds` is.
pub fn parse_time_unit(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" | "nanoseconds" => 1e-9,
        "us" | "µs" | "μs" | "usec" | "microseconds" => 1e-6,
        "ms" | "msec" | "millis" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "minutes" => 60.0,
        "h" | "hours" => 3600.0,
        _ => return None,
    })
}

/// A finite number and the letters after it.
pub fn split_unit(text: &str) -> Option<(f64, &str)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    Some((number.trim().parse().ok().filter(|x: &f64| x.is_finite())?, &text[number.len()..]))
}

/// The seconds of `200ms` or `1.5 s`.
pub fn parse_duration(text: &str) -> Option<f64> {
    let (number, unit) = split_unit(text)?;
    let seconds = parse_time_unit(unit)?;
    // A power of ten is exact as a divisor but not as a factor.
    Some(if seconds < 1.0 { number / seconds.recip().round() } else { number * seconds })
}

/// The hertz of `8Hz` or `1 kHz`.
pub(crate) fn parse_frequency(text: &str) -> Option<f64> {
    let (number, unit) = split_unit(text)?;
    match unit {
        "kHz" | "khz" | "KHz" => Some(number * 1e3),
        _ => ["hz", "hertz", "sps"].contains(&unit.to_lowercase().as_str()).then_some(number),
    }
}

/// A sampling rate in hertz, such as `360`, `360Hz` or `1kHz`.
pub fn parse_rate(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| parse_frequency(text)).filter(|rate: &f64| rate.is_finite() && *rate > 0.0)
}

/// The seconds of `m:ss` or `h:mm:ss.sss`.
pub fn parse_clock(text: &str) -> Option<f64> {
    let parts = text.split(':');
    if !(2..=3).contains(&parts.clone().count()) || !text.bytes().all(|b| b.is_ascii_digit() || b":.".contains(&b)) {
        return None;
    }
    parts.into_iter().try_fold(0.0, |seconds, part| Some(seconds * 60.0 + part.parse::<f64>().ok()?))
}

/// Whether two rates are the same but for how they were written down.
pub fn same_rate(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a
}

/// The error for something, such as a time, that means nothing without a rate.
pub fn rate_needed(what: &str) -> Error {
    Error::usage(format!("{what} needs the sampling rate, which neither the program nor the input states"))
        .with_help("give it with --rate HZ")
}

/// A place in a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    /// The index of a sample.
    Sample(u64),
    /// Seconds from the first sample.
    Seconds(f64),
}

impl Position {
    /// The first sample at or after this place.
    pub fn sample(self, rate: Option<f64>) -> Result<u64> {
        match (self, rate) {
            (Self::Sample(sample), _) => Ok(sample),
            // The allowance keeps a product such as 0.07 × 100 from rounding up to the next sample.
            (Self::Seconds(seconds), Some(rate)) => Ok((seconds * rate - 1e-6).ceil() as u64),
            (Self::Seconds(seconds), None) => Err(rate_needed(&format!("the time {seconds}s"))),
        }
    }
}

impl FromStr for Position {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let seconds = || parse_duration(text).or_else(|| parse_clock(text)).filter(|&seconds| seconds >= 0.0);
        text.parse().ok().map(Self::Sample).or_else(|| seconds().map(Self::Seconds)).ok_or_else(|| {
            Error::usage(format!("{} is neither a sample such as 3600 nor a time such as 10s or 1:30", quoted(text)))
        })
    }
}
