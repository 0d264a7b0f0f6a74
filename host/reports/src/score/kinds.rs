//! The kinds of beat that a program names, against those of the labels, as WFDB's `bxb` counts them.

use std::ops::Range;

use qre_recordings::{CLASSES, class_of};

use super::figures::{Column, Grid, Sheet, percent};
use super::pairing::Outcome;
use super::reference::Reference;
use super::runs::RunTally;

/// The five classes into which EC57 sorts the kinds of beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Normal,
    Supraventricular,
    Ventricular,
    Fusion,
    Unknown,
}

impl Class {
    /// The class of the beat with this symbol.
    pub(crate) fn of(symbol: char) -> Self {
        [Self::Normal, Self::Supraventricular, Self::Ventricular, Self::Fusion, Self::Unknown][class_of(symbol)]
    }

    pub(crate) fn letter(self) -> &'static str {
        CLASSES[self as usize]
    }

    /// Whether it is no error to give this class to a beat with that `label`, although they differ.
    fn is_excused(self, label: usize) -> bool {
        label == Self::Unknown as usize || (self == Self::Ventricular && label == Self::Fusion as usize)
    }
}

/// The row of the extra detections, and the column of the missed beats.
const NONE: usize = CLASSES.len();
const ECTOPIC: [Class; 2] = [Class::Ventricular, Class::Supraventricular];

/// The counts of one record, or of several together.
#[derive(Clone, Debug)]
pub(super) struct KindTally {
    /// By the label's class, and then the program's.
    matrix: [[u64; NONE + 1]; NONE + 1],
    /// For each of `ECTOPIC`.
    runs: [RunTally; 2],
}

impl KindTally {
    /// `outcomes` pair `found` with the beats of `reference`, within `window` samples.
    pub(super) fn of(
        found: &[(f64, char)],
        reference: &Reference,
        outcomes: &[Outcome<usize>],
        window: f64,
        scored: &Range<f64>,
    ) -> Self {
        let mut matrix = [[0; NONE + 1]; NONE + 1];
        let class = |beats: &[(f64, char)], index: usize| Class::of(beats[index].1) as usize;
        for outcome in outcomes {
            let (label, called) = match *outcome {
                Outcome::Matched { beat, detection } => (class(&reference.beats, beat), class(found, detection)),
                Outcome::Missed(beat) => (class(&reference.beats, beat), NONE),
                Outcome::Extra(detection) => (NONE, class(found, detection)),
            };
            matrix[label][called] += 1;
        }
        Self { matrix, runs: ECTOPIC.map(|class| RunTally::of(class, found, reference, window.round(), scored)) }
    }

    pub(super) fn add(&mut self, other: &Self) {
        let counts = self.matrix.as_flattened_mut().iter_mut().zip(other.matrix.as_flattened());
        counts.for_each(|(count, other)| *count += other);
        self.runs.iter_mut().zip(&other.runs).for_each(|(runs, other)| runs.add(other));
    }

    fn columns(&self, class: Class) -> [Column; 5] {
        let (own, letter) = (class as usize, class.letter());
        let others = || self.matrix.iter().enumerate().filter(move |&(label, _)| label != own);
        let (hits, beats) = (self.matrix[own][own], self.matrix[own].iter().sum());
        let wrong: u64 = others().filter(|&(label, _)| !class.is_excused(label)).map(|(_, row)| row[own]).sum();
        let spared: u64 = others().map(|(_, row)| row[..NONE].iter().sum::<u64>() - row[own]).sum();
        let name = |figure: &str| format!("{}_{figure}", letter.to_lowercase());
        [
            Column::count(name("beats"), format!("{letter} beats"), beats),
            Column::share(name("sensitivity"), "Se %", percent(hits, beats)),
            Column::share(name("predictivity"), "+P %", percent(hits, hits + wrong)),
            Column::share(name("f1"), "F1 %", percent(2 * hits, beats + hits + wrong)),
            Column::share(name("false_rate"), "FPR %", percent(wrong, wrong + spared)),
        ]
    }

    pub(super) fn add_to(&self, sheet: &mut Sheet) {
        sheet.table(
            "Ventricular and supraventricular beats",
            ECTOPIC.into_iter().flat_map(|it| self.columns(it)).collect(),
        );
        let row = |(label, counts): (&str, &[u64; NONE + 1])| {
            let headings = CLASSES.into_iter().chain(["missed"]);
            (label.to_owned(), headings.zip(counts).map(|(name, &count)| Column::count(name, name, count)).collect())
        };
        sheet.grids.push(Grid {
            name: "matrix",
            title: "Beats by their label, and by the kind that they were given",
            corner: "label",
            rows: CLASSES.into_iter().chain(["extra"]).zip(&self.matrix).map(row).collect(),
        });
        sheet.grids.push(Grid {
            name: "runs",
            title: "Runs: a couplet is 2 beats, a short run 3 to 5, and a long run more",
            corner: "run",
            rows: ECTOPIC.into_iter().zip(&self.runs).flat_map(|(class, runs)| runs.rows(class)).collect(),
        });
    }
}
