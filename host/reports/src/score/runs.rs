//! Couplets and runs of ectopic beats, as WFDB's `rxr` counts them.
//!
//! Each run of one side is set against the longest run that the other side has in the same stretch. From the labels'
//! side that gives the sensitivity, and from the program's the positive predictivity.

use std::ops::Range;

use qre_recordings::FIBRILLATION;

use super::figures::{Column, percent};
use super::kinds::Class;
use super::reference::Reference;
use super::spans::{Span, is_near, overlap};

/// No run is counted as longer. Fibrillation counts as a run of this length.
const LONG: usize = 6;

/// Each size of run, with its fewest beats.
const SIZES: [(&str, usize); 3] = [("couplets", 2), ("short", 3), ("long", LONG)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    FibrillationEnds,
    FibrillationBegins,
    /// A beat of the kind that makes the runs.
    Ectopic,
    /// Any other beat, or an unreadable signal.
    Break,
}

/// What one side says about the runs of one class.
struct Side {
    /// In order.
    events: Vec<(f64, Event)>,
    /// Ventricular for ventricular runs, and atrial for supraventricular ones.
    fibrillation: Vec<Span>,
}

impl Side {
    fn new(class: Class, beats: &[(f64, char)], unreadable: &[f64], fibrillation: Vec<Span>) -> Self {
        let is_ectopic = |sample, symbol| match (class, Class::of(symbol)) {
            (Class::Ventricular, Class::Fusion) => true,
            (Class::Supraventricular, Class::Normal) => {
                is_near(&fibrillation, Span { start: sample, end: sample }, 0.0)
            }
            (_, own) => own == class,
        };
        let beats = beats
            .iter()
            .map(|&(sample, symbol)| (sample, if is_ectopic(sample, symbol) { Event::Ectopic } else { Event::Break }));
        let bounds = |span: &Span| [(span.start, Event::FibrillationBegins), (span.end, Event::FibrillationEnds)];
        let breaks = unreadable.iter().map(|&sample| (sample, Event::Break));
        let mut events: Vec<_> = beats.chain(fibrillation.iter().flat_map(bounds)).chain(breaks).collect();
        events.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        Self { events, fibrillation }
    }

    /// Each run that ends within `scored`, with its length.
    fn runs(&self, scored: &Range<f64>) -> Vec<(Span, usize)> {
        let start = Span { start: scored.start, end: scored.start };
        let (mut open, mut runs) = (is_near(&self.fibrillation, start, 0.0).then_some((start, LONG)), Vec::new());
        for &(sample, event) in self.events.iter().filter(|(sample, _)| scored.contains(sample)) {
            let here = Span { start: sample, end: sample };
            match (event, &mut open) {
                (Event::Break, _) => runs.extend(open.take()),
                (Event::Ectopic, None) => open = Some((here, 1)),
                (Event::Ectopic, Some((span, length))) => (span.end, *length) = (sample, LONG.min(*length + 1)),
                (Event::FibrillationBegins, None) => open = Some((here, LONG)),
                (Event::FibrillationEnds, Some((span, _))) => span.end = sample,
                (Event::FibrillationBegins, Some(_)) | (Event::FibrillationEnds, None) => {}
            }
        }
        runs
    }

    fn longest_run(&self, within: Span) -> usize {
        if overlap(&self.fibrillation, within) > 0.0 {
            return LONG;
        }
        let first = self.events.partition_point(|event| event.0 < within.start);
        let events = &self.events[first..self.events.partition_point(|event| event.0 <= within.end).max(first)];
        let beats = |run: &[(f64, Event)]| run.iter().filter(|event| event.1 == Event::Ectopic).count();
        events.split(|event| event.1 == Event::Break).map(beats).max().unwrap_or(0)
    }

    /// For each size, how many runs this side has, and how many of them `other` has at that size or more.
    fn confirmed_by(&self, other: &Self, window: f64, scored: &Range<f64>) -> [[u64; 2]; 3] {
        let mut counts = [[0; 2]; 3];
        for (span, length) in self.runs(scored) {
            let Some(size) = SIZES.iter().rposition(|&(_, fewest)| length >= fewest) else { continue };
            let longest = other.longest_run(Span { start: span.start - window, end: span.end + window });
            counts[size][0] += 1;
            counts[size][1] += u64::from(longest >= SIZES[size].1);
        }
        counts
    }
}

/// For the labels and then the program, and for each size, the runs and how many of them the other side confirms.
#[derive(Clone, Debug)]
pub(super) struct RunTally([[[u64; 2]; 3]; 2]);

impl RunTally {
    pub(super) fn of(
        class: Class,
        found: &[(f64, char)],
        reference: &Reference,
        window: f64,
        scored: &Range<f64>,
    ) -> Self {
        let rhythms: &[&str] = if class == Class::Ventricular { &[FIBRILLATION] } else { &["AFIB", "AFL"] };
        let labels = Side::new(class, &reference.beats, &reference.unreadable, reference.episodes(rhythms));
        let program = Side::new(class, found, &[], Vec::new());
        Self([labels.confirmed_by(&program, window, scored), program.confirmed_by(&labels, window, scored)])
    }

    pub(super) fn add(&mut self, other: &Self) {
        let counts = self.0.as_flattened_mut().as_flattened_mut().iter_mut();
        counts.zip(other.0.as_flattened().as_flattened()).for_each(|(count, other)| *count += other);
    }

    pub(super) fn rows(&self, class: Class) -> impl Iterator<Item = (String, Vec<Column>)> {
        SIZES.iter().enumerate().map(move |(size, (name, _))| {
            let [[labelled, found], [called, right]] = self.0.map(|side| side[size]);
            let columns = vec![
                Column::count("labelled", "labelled", labelled),
                Column::count("found", "found", found),
                Column::share("sensitivity", "Se %", percent(found, labelled)),
                Column::count("called", "called", called),
                Column::count("right", "right", right),
                Column::share("predictivity", "+P %", percent(right, called)),
            ];
            (format!("{} {name}", class.letter()), columns)
        })
    }
}
