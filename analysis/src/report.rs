//! An answer in words and as JSON, and how its figures are written.

use std::fmt::{self, Display, Formatter};

use qre_text::significant;
pub(crate) use qre_text::{grouped, several};
use serde_json::{Value, json};

/// What an analysis found. It displays as a readable report.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(crate) text: String,
    pub(crate) json: Value,
}

impl Answer {
    /// The same as one JSON object, which `docs/analysis.md` describes.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json)
    }
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// How far a figure can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Exact,
    Bound,
    Estimate,
}

impl Kind {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Bound => "bound",
            Self::Estimate => "estimate",
        }
    }

    pub(crate) fn of(self, value: impl Into<Value>) -> Value {
        json!({ "kind": self.word(), "value": value.into() })
    }
}

/// A number, or a range that it lies in. Whatever is not known or has no end is infinite or NaN, and `null` in JSON.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Figure {
    pub(crate) kind: Kind,
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Figure {
    pub(crate) fn exact(value: f64) -> Self {
        Self { kind: Kind::Exact, value, low: value, high: value }
    }

    /// A cost that is at most `value`.
    pub(crate) fn at_most(value: f64) -> Self {
        Self { kind: Kind::Bound, value, low: 0.0, high: value }
    }

    pub(crate) fn at_least(kind: Kind, low: f64) -> Self {
        Self { kind, value: f64::NAN, low, high: f64::INFINITY }
    }

    /// The figure for a monotonic function of the quantity.
    pub(crate) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let [value, a, b] = [self.value, self.low, self.high].map(function);
        Self { kind: self.kind, value, low: a.min(b), high: a.max(b) }
    }

    pub(crate) fn json(self) -> Value {
        json!({ "kind": self.kind.word(), "value": self.value, "low": self.low, "high": self.high })
    }

    /// The value with its interval.
    pub(crate) fn show(self, show: impl Fn(f64) -> String) -> String {
        match self.kind {
            _ if self.value.is_nan() => format!("more than {}", show(self.low)),
            Kind::Exact | Kind::Bound => show(self.value),
            Kind::Estimate if self.high.is_infinite() => format!("{} ({} or more)", show(self.value), show(self.low)),
            Kind::Estimate => format!("{} ({} to {})", show(self.value), show(self.low), show(self.high)),
        }
    }
}

/// To `digits` significant digits, or whole if it has more, without trailing zeros.
pub(crate) fn rounded(number: f64, digits: usize) -> String {
    let short = significant(number, digits);
    match short.abs() {
        size if size != 0.0 && !(1e-4..1e15).contains(&size) => format!("{short:e}"),
        size if size >= 10f64.powi(digits as i32 - 1) && number > 0.0 => grouped(number.round() as u64),
        _ => short.to_string(),
    }
}

/// The prefixes of units, each with its factor.
pub(crate) const PREFIXES: [(&str, f64); 7] =
    [("p", 1e-12), ("n", 1e-9), ("µ", 1e-6), ("m", 1e-3), ("", 1.0), ("k", 1e3), ("M", 1e6)];

/// `20.4 nJ`.
pub(crate) fn with_prefix(number: f64, unit: &str) -> String {
    let fitting = PREFIXES.iter().rev().find(|prefix| number >= prefix.1 * 0.9995);
    let (prefix, factor) = fitting.unwrap_or(if number == 0.0 { &("", 1.0) } else { &PREFIXES[0] });
    format!("{} {prefix}{unit}", rounded(number / factor, 3))
}

/// A length of time in the unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    const UNITS: [(&str, f64); 4] = [("years", 31_557_600.0), ("days", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    match UNITS.iter().find(|unit| seconds >= 2.0 * unit.1) {
        _ if seconds.is_infinite() => "for ever".to_owned(),
        Some((unit, size)) => format!("{} {unit}", rounded(seconds / size, 3)),
        None => with_prefix(seconds, "s"),
    }
}

#[test]
fn numbers_read_well() {
    assert_eq!(
        [0.0, 0.123_456, 12.0, 999.96, 1_234_567.8, 1.5e-7].map(|x| rounded(x, 3)),
        ["0", "0.123", "12", "1,000", "1,234,568", "1.5e-7"]
    );
    assert_eq!([0.0, 2.04e-8, 0.999_96].map(|x| with_prefix(x, "J")), ["0 J", "20.4 nJ", "1 J"]);
    assert_eq!([0.25, 119.0, 7200.0, 1e8].map(duration), ["250 ms", "119 s", "2 h", "3.17 years"]);
}
