//! Beat-by-beat comparison, after ANSI/AAMI EC57.

use std::collections::BTreeMap;
use std::ops::Range;

use super::reference::{Reference, is_near};
use super::report::{Column, Figure, percent, ratio};

/// What became of a reference beat or a detection, each given by its sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Matched { beat: f64, detection: f64 },
    Missed(f64),
    Extra(f64),
}

/// Pairs each beat with the nearest detection within `window` samples, of those that are no nearer to another beat.
///
/// Beats are not labelled reliably during fibrillation, so nothing there is an error. Nor does anything count outside
/// `scored`, where a pair is placed by its beat.
pub(crate) fn compare(reference: &Reference, detections: &mut [i64], window: f64, scored: &Range<f64>) -> Vec<Outcome> {
    detections.sort_unstable();
    let (mut rest, mut outcomes) = (&*detections, Vec::new());
    let extra = |&detection: &i64| Outcome::Extra(detection as f64);
    for (index, &(beat, _)) in reference.beats.iter().enumerate() {
        let midpoint = reference.beats.get(index + 1).map_or(f64::INFINITY, |&(next, _)| (beat + next) / 2.0);
        let near;
        (near, rest) =
            rest.split_at(rest.partition_point(|&detection| detection as f64 <= midpoint.min(beat + window)));
        let distance = |index: &usize| (near[*index] as f64 - beat).abs();
        let best = (0..near.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let best = best.filter(|best| distance(best) <= window);
        outcomes
            .push(best.map_or(Outcome::Missed(beat), |best| Outcome::Matched { beat, detection: near[best] as f64 }));
        outcomes.extend((0..near.len()).filter(|&index| Some(index) != best).map(|index| extra(&near[index])));
    }
    outcomes.extend(rest.iter().map(extra));
    outcomes.retain(|outcome| match *outcome {
        Outcome::Matched { beat, .. } => scored.contains(&beat),
        Outcome::Missed(at) | Outcome::Extra(at) => scored.contains(&at) && !is_near(&reference.fibrillation, at, 0.0),
    });
    outcomes
}

/// The counts of one record, or of several together.
#[derive(Clone, Debug, Default)]
pub(super) struct BeatTally {
    matched: u64,
    missed: u64,
    extra: u64,
    /// How many pairs are each distance apart, by the bits of its milliseconds, which sort as the distances do.
    distances: BTreeMap<u64, u64>,
    total_offset: f64,
}

impl BeatTally {
    pub(super) fn of(outcomes: &[Outcome], rate: f64) -> Self {
        let mut tally = Self::default();
        for outcome in outcomes {
            match outcome {
                Outcome::Missed(_) => tally.missed += 1,
                Outcome::Extra(_) => tally.extra += 1,
                Outcome::Matched { beat, detection } => {
                    let offset = 1000.0 * (detection - beat) / rate;
                    tally.matched += 1;
                    tally.total_offset += offset;
                    *tally.distances.entry(offset.abs().to_bits()).or_default() += 1;
                }
            }
        }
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
    }

    pub(super) fn f1(&self) -> Option<f64> {
        percent(2 * self.matched, 2 * self.matched + self.missed + self.extra)
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let mut seen = 0;
        let median = self.distances.iter().find_map(|(&distance, count)| {
            seen += count;
            (seen > self.matched / 2).then_some(f64::from_bits(distance))
        });
        vec![
            ("beats", "beats", Figure::Count(self.matched + self.missed)),
            ("matched", "matched", Figure::Count(self.matched)),
            ("missed", "missed", Figure::Count(self.missed)),
            ("extra", "extra", Figure::Count(self.extra)),
            ("sensitivity", "Se %", Figure::Real(percent(self.matched, self.matched + self.missed), 2)),
            ("predictivity", "+P %", Figure::Real(percent(self.matched, self.matched + self.extra), 2)),
            ("f1", "F1 %", Figure::Real(self.f1(), 2)),
            ("offset_ms", "offset ms", Figure::Real(median, 1)),
            ("bias_ms", "bias ms", Figure::Real(ratio(self.total_offset, self.matched as f64), 1)),
        ]
    }
}
