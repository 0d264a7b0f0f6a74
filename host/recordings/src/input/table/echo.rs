//! A time column that no rate governs, whose times the outputs repeat.

use qre_machine::parse_time_unit;

use super::rows::Rows;
use crate::input::moment::Calendar;
use crate::input::select::loose;
use crate::input::ticks::{NANOS, nanos_in, scaled, seconds};
use crate::input::timing::{Spacing, Stamp};
use crate::input::{Channel, Context};

pub(super) struct Echo {
    column: usize,
    /// The nanoseconds in the unit of a plain number.
    unit: i128,
    calendar: Calendar,
    /// If the first rows keep to the rate: that rate, and how many samples make what is read as a second.
    pace: Option<(f64, f64)>,
    first: Option<f64>,
}

impl Echo {
    /// `None` if the unit is unknown. `declared` is the program's unit for the column, and `rate` that of the run.
    pub(super) fn new(
        (column, channel): (usize, &Channel),
        declared: &str,
        stamps: &[Stamp],
        rate: Option<f64>,
        context: &Context,
    ) -> Option<Self> {
        let stated = context.options.table.time_unit.or(parse_time_unit(&channel.unit)).or(parse_time_unit(declared));
        let spacing = rate.zip(Spacing::measure(stamps));
        let suits = |unit: &f64| spacing.as_ref().is_some_and(|(rate, spacing)| spacing.suits((rate * unit).recip()));
        let suited = [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(suits);
        let counts_samples = stated.or(suited).is_none() && rate.is_some_and(|rate| suits(&rate.recip()));
        // With no stamps, the column holds plain dates or nothing.
        let are_seconds = stamps.is_empty() || stamps.iter().any(|stamp| stamp.clock || stamp.resolution < 1.0);
        let unit = stated.or(suited).or((are_seconds || counts_samples).then_some(1.0))?;
        let pace =
            rate.filter(|_| counts_samples || suits(&unit)).map(|rate| (rate, if counts_samples { 1.0 } else { rate }));
        Some(Self { column, unit: nanos_in(unit), calendar: Calendar::new(true), pace, first: None })
    }

    /// The current row's seconds, or NaN if it has no time.
    pub(super) fn time(&mut self, rows: &mut Rows) -> f64 {
        let time = match rows.number(self.column) {
            Some(text) if self.unit == NANOS => fast_float2::parse(text).ok(),
            text => text.and_then(|text| scaled(text, self.unit)).map(seconds),
        };
        let Some(time) = time.or_else(|| rows.moment(self.column, &mut self.calendar).ok().map(seconds)) else {
            return f64::NAN;
        };
        // The samples of a signal count from its first, and lose the column's rounding.
        let Some((rate, scale)) = self.pace else { return time };
        let sample = (time - *self.first.get_or_insert(time)) * scale;
        (if (sample - sample.round()).abs() < 0.25 { sample.round() } else { sample }) / rate
    }
}

/// Whether a column with the name of a time holds something else, as a `t` of temperatures does.
pub(super) fn is_other_quantity(name: &str, stamps: &[Stamp]) -> bool {
    let name = loose(name);
    let is_certain = name.contains("time") || name.starts_with("ts") || stamps.iter().any(|stamp| stamp.clock);
    let advances =
        stamps.is_sorted_by(|a, b| a.value <= b.value) && stamps.windows(2).any(|two| two[0].value < two[1].value);
    !is_certain && !advances
}
