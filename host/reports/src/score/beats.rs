//! Beat-by-beat comparison, after ANSI/AAMI EC57.

use std::collections::BTreeMap;
use std::ops::Range;

use super::figures::{Column, Figure, Sheet, percent, ratio};
use super::kinds::KindTally;
use super::pairing::{Outcome, pair};
use super::reference::Reference;

/// The counts of one record, or of several together.
#[derive(Clone, Debug, Default)]
pub(super) struct BeatTally {
    matched: u64,
    missed: u64,
    extra: u64,
    /// How many pairs are each distance apart, by the bits of its milliseconds, which sort as the distances do.
    distances: BTreeMap<u64, u64>,
    total_offset: f64,
    /// Only for a program that names the kinds of its beats.
    kinds: Option<Box<KindTally>>,
}

/// A program's beats, each with its sample and symbol.
#[derive(Clone, Debug)]
pub(super) struct Detections {
    pub(super) beats: Vec<(f64, char)>,
    pub(super) has_kinds: bool,
}

impl BeatTally {
    /// `window` is in samples.
    pub(super) fn of(
        mut found: Detections,
        reference: &Reference,
        window: f64,
        scored: &Range<f64>,
        rate: f64,
    ) -> Self {
        found.beats.sort_by(|a, b| a.0.total_cmp(&b.0));
        let samples: Vec<_> = found.beats.iter().map(|beat| beat.0).collect();
        let outcomes = pair(reference, &samples, window, scored);
        let mut tally = Self::default();
        for outcome in &outcomes {
            match *outcome {
                Outcome::Missed(_) => tally.missed += 1,
                Outcome::Extra(_) => tally.extra += 1,
                Outcome::Matched { beat, detection } => {
                    let offset = 1000.0 * (samples[detection] - reference.beats[beat].0) / rate;
                    tally.matched += 1;
                    tally.total_offset += offset;
                    *tally.distances.entry(offset.abs().to_bits()).or_default() += 1;
                }
            }
        }
        tally.kinds = found.has_kinds.then(|| KindTally::of(&found.beats, reference, &outcomes, window, scored).into());
        tally
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.matched += other.matched;
        self.missed += other.missed;
        self.extra += other.extra;
        self.total_offset += other.total_offset;
        for (&distance, count) in &other.distances {
            *self.distances.entry(distance).or_default() += count;
        }
        if let (Some(kinds), Some(other)) = (&mut self.kinds, &other.kinds) {
            kinds.add(other);
        }
    }

    pub(super) fn sheet(&self) -> Sheet {
        let mut seen = 0;
        let median = self.distances.iter().find_map(|(&distance, count)| {
            seen += count;
            (seen > self.matched / 2).then_some(f64::from_bits(distance))
        });
        let f1 = percent(2 * self.matched, 2 * self.matched + self.missed + self.extra);
        let mut sheet = Sheet::new(f1);
        sheet.table(
            "Beats",
            vec![
                Column::count("beats", "beats", self.matched + self.missed),
                Column::count("matched", "matched", self.matched),
                Column::count("missed", "missed", self.missed),
                Column::count("extra", "extra", self.extra),
                Column::share("sensitivity", "Se %", percent(self.matched, self.matched + self.missed)),
                Column::share("predictivity", "+P %", percent(self.matched, self.matched + self.extra)),
                Column::share("f1", "F1 %", f1),
                Column::new("offset_ms", "offset ms", Figure::Real(median, 1)),
                Column::new("bias_ms", "bias ms", Figure::Real(ratio(self.total_offset, self.matched as f64), 1)),
            ],
        );
        if let Some(kinds) = &self.kinds {
            kinds.add_to(&mut sheet);
        }
        sheet
    }
}
