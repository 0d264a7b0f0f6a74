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

    /// Each run within `scored`, with its length. One that the end of `scored` cuts off does not count.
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
        let mut later = self.events.iter().map(|event| event.0).filter(|&sample| sample >= scored.end);
        match later.next() {
            None => runs.extend(open),
            Some(f64::INFINITY) => {
                runs.extend(open.map(|(span, length)| (Span { end: f64::INFINITY, ..span }, length)))
            }
            Some(_) => {}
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

    /// This side's runs of each size.
    fn confirmed_by(&self, other: &Self, window: f64, scored: &Range<f64>) -> [Count; 3] {
        let mut counts = [Count::default(); 3];
        for (span, length) in self.runs(scored) {
            let Some(size) = SIZES.iter().rposition(|&(_, fewest)| length >= fewest) else { continue };
            let longest = other.longest_run(Span { start: span.start - window, end: span.end + window });
            counts[size].runs += 1;
            counts[size].confirmed += u64::from(longest >= SIZES[size].1);
        }
        counts
    }
}

/// The runs of one size, and how many of them the other side has at that size or more.
#[derive(Clone, Copy, Debug, Default)]
struct Count {
    runs: u64,
    confirmed: u64,
}

/// The counts for each of `SIZES`.
#[derive(Clone, Debug)]
pub(super) struct RunTally {
    labelled: [Count; 3],
    called: [Count; 3],
}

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
        Self {
            labelled: labels.confirmed_by(&program, window, scored),
            called: program.confirmed_by(&labels, window, scored),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        let counts = self.labelled.iter_mut().zip(other.labelled).chain(self.called.iter_mut().zip(other.called));
        for (count, other) in counts {
            count.runs += other.runs;
            count.confirmed += other.confirmed;
        }
    }

    pub(super) fn rows(&self, class: Class) -> impl Iterator<Item = (String, Vec<Column>)> {
        SIZES.iter().enumerate().map(move |(size, (name, _))| {
            let Count { runs: labelled, confirmed: found } = self.labelled[size];
            let Count { runs: called, confirmed: right } = self.called[size];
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
