//! Channels that are not in the unit that the program takes them to be in.

use qre_machine::{Block, Bytecode, unit_warning};
use qre_text::{Type, significant};

use super::{Column, Context, Items};

impl Items {
    /// A warning for each channel that the program compares with a duration or a frequency in another unit.
    #[doc(hidden)]
    pub fn unit_warnings(&self, bytecode: &Bytecode) -> Vec<String> {
        let Some(rate) = bytecode.program().ok().and_then(|program| program.tick_rate()) else { return Vec::new() };
        let warning = |(cell, Column { title: (name, unit), .. }): (usize, &Column)| {
            unit_warning(bytecode, cell, name, unit, rate)
        };
        self.gaps.columns.iter().enumerate().filter_map(warning).collect()
    }
}

/// A peak, and the likely unit of numbers beyond it.
type Bound = (f64, &'static str);

/// For each unit, the least and the most that a body's signals peak at.
const PLAUSIBLE: [(&str, Bound, Bound); 4] = [
    ("V", (0.0, ""), (50.0, "mV")),
    ("mV", (0.02, "V"), (50.0, "uV")),
    ("uV", (5.0, "mV"), (1e6, "nV")),
    ("µV", (5.0, "mV"), (1e6, "nV")),
];
/// How many items are enough to judge by, and how many are looked at.
const ITEMS: std::ops::RangeInclusive<usize> = 100..=4096;

/// Looks at how large the first samples are, of the voltages that state no unit.
pub(super) struct Sizes {
    /// Each one's slot and column, and its greatest magnitude so far.
    peaks: Vec<(usize, Column, f64)>,
    seen: usize,
}

impl Sizes {
    pub(super) fn new(columns: &[Column]) -> Self {
        let is_watched = |column: &Column| column.is_unit_assumed && column.kind == Type::Float;
        let watched = columns.iter().enumerate().filter(|(_, column)| is_watched(column));
        Self { peaks: watched.map(|(slot, column)| (slot, column.clone(), 0.0)).collect(), seen: 0 }
    }

    pub(super) fn watch(&mut self, block: &Block, context: &Context) {
        let count = block.item_count().min(ITEMS.end() - self.seen);
        for (slot, _, peak) in &mut self.peaks {
            let samples = block.cells.iter().skip(*slot).step_by(block.width).take(count).map(|cell| cell.float());
            *peak = samples.filter(|sample| sample.is_finite()).fold(*peak, |peak, sample| peak.max(sample.abs()));
        }
        self.seen += count;
        if self.seen == *ITEMS.end() {
            self.report(context);
        }
    }

    /// Warns of the first channel whose numbers are absurd, once.
    pub(super) fn report(&mut self, context: &Context) {
        let absurd = |(_, Column { label, unit, .. }, peak): (usize, Column, f64)| {
            let (_, least, most) = PLAUSIBLE.iter().find(|(known, ..)| *known == unit)?;
            let (_, likely) = if peak > most.0 { most } else { Some(least).filter(|it| peak > 0.0 && peak < it.0)? };
            let peak = significant(peak, 3);
            Some(format!(
                "channel {label} states no unit, and as the program's {unit} it would peak at {peak} {unit}; \
                 name its unit, as in --unit {likely}, or confirm with --unit {unit}"
            ))
        };
        if let Some(warning) = self.peaks.drain(..).find_map(absurd).filter(|_| ITEMS.contains(&self.seen)) {
            context.warn(warning);
        }
    }
}
