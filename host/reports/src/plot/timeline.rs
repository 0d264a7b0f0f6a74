//! Where on a plot's axis the items and outputs of one run belong.
//!
//! The axis counts samples. Events, such as annotations, have no samples, so theirs counts those of their record,
//! or else ticks.

use std::ops::Range;

use qre_machine::{Block, Error, Output, Position, Result, parse_time_unit};
use qre_recordings::{Items, Marker};
use qre_text::counts_ticks;
use qre_vm::{Kind, Program};

use super::figure::Band;

/// What a channel may be called that lists the intervals between beats.
const INTERVAL_NAMES: [&str; 5] = ["rr", "nn", "ibi", "interval", "rrinterval"];

/// The part of the axis that is shown.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub(super) samples: Range<i64>,
    pub(super) rate: f64,
}

impl View {
    pub(super) fn bounds(&self) -> Range<f64> {
        self.samples.start as f64..self.samples.end as f64
    }

    /// The part of a rhythm that is shown, if any is.
    pub(super) fn band(&self, start: f64, end: f64, name: &str) -> Option<Band> {
        let span = start.max(self.bounds().start) / self.rate..end.min(self.bounds().end) / self.rate;
        (!span.is_empty()).then(|| Band { span, name: name.to_owned(), wait: None })
    }
}

/// How one item follows another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pace {
    /// At a rate.
    Sampled,
    /// Nothing says, so they are only counted.
    Unknown,
    /// Each has its time.
    Timed,
    /// Each is the interval since the last, in a unit of so many seconds.
    Intervals(f64),
}

impl Pace {
    pub(super) fn of(items: &Items, program: &Program<'_>) -> Self {
        let unit = || {
            let ([title], field) = (items.titles(), program.input().fields().next()?) else { return None };
            let (name, unit) = title.strip_suffix(')')?.rsplit_once('(')?;
            let name: String = name.chars().filter(char::is_ascii_alphabetic).collect();
            let are_intervals = field.kind == Kind::Float && INTERVAL_NAMES.contains(&&*name.to_lowercase());
            parse_time_unit(unit).filter(|_| are_intervals)
        };
        match Self::of_signal(items) {
            Self::Unknown => unit().map_or(Self::Unknown, Self::Intervals),
            pace => pace,
        }
    }

    pub(super) fn of_signal(items: &Items) -> Self {
        match items.rate() {
            Some(_) => Self::Sampled,
            None if items.has_times() => Self::Timed,
            None => Self::Unknown,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Timeline {
    pub(super) view: View,
    pub(super) pace: Pace,
    /// The items are the labels of an annotation file.
    pub(super) are_labels: bool,
    /// The place of each event so far.
    pub(super) events: Vec<i64>,
    /// The time in seconds at which the axis starts, once it is known.
    origin: Option<f64>,
    /// The ends of the view that are events yet to come, by their indices.
    awaited: [Option<u64>; 2],
    /// The cell of the outputs' `at`.
    at: Option<usize>,
    /// How many of what `at` counts make a second, unless it counts items.
    at_rate: Option<f64>,
}

impl Timeline {
    /// `rate` is that of the axis, if it has seconds.
    pub(super) fn new(pace: Pace, rate: Option<f64>, [from, to]: [Option<Position>; 2]) -> Result<Self> {
        let has_events = matches!(pace, Pace::Timed | Pace::Intervals(_));
        let end = |place: Option<Position>, otherwise: i64| match place {
            None => Ok((otherwise, None)),
            Some(Position::Sample(index)) if has_events => Ok((i64::MAX, Some(index))),
            Some(place) => place.sample(rate).map(|sample| (sample.min(i64::MAX as u64) as i64, None)),
        };
        let ((start, first), (end, last)) = (end(from, 0)?, end(to, i64::MAX)?);
        let asked = first.zip(last).map_or((start, end), |(first, last)| (first as i64, last as i64));
        if asked.0 >= asked.1 && first.is_some() == last.is_some() {
            return Err(Error::usage(format!("--from is sample {}, not before --to at sample {}", asked.0, asked.1)));
        }
        Ok(Self {
            view: View { samples: start..end, rate: rate.unwrap_or(1.0) },
            pace,
            are_labels: false,
            events: Vec::new(),
            origin: (pace != Pace::Timed).then_some(0.0),
            awaited: [first, last],
            at: None,
            at_rate: None,
        })
    }

    /// For another run on the same items that cannot tell their times itself, and so places them as this one did.
    pub(super) fn alike(&self) -> Self {
        let pace = if self.pace == Pace::Unknown { Pace::Unknown } else { Pace::Sampled };
        Self { pace, at: None, at_rate: None, ..self.clone() }
    }

    /// Learns what the `at` of a program's outputs counts.
    pub(super) fn dated_by(mut self, program: &Program<'_>, items: &Items) -> Self {
        let is_tick = program.output().fields().any(|field| field.name == "at" && counts_ticks(&field));
        let reads_samples = program.input().fields().any(|field| field.name == "at" && !counts_ticks(&field));
        self.at = Marker::of(program).at;
        self.at_rate = items.tick_rate().filter(|_| program.time_cell().is_some());
        if items.are_labels() && self.pace == Pace::Timed {
            (self.are_labels, self.origin) = (true, Some(0.0));
            self.at_rate = if reads_samples && !is_tick { Some(self.view.rate) } else { self.at_rate };
        }
        self
    }

    /// Takes note of a block, before the program reads it.
    pub(super) fn observe(&mut self, block: &Block) {
        if matches!(self.pace, Pace::Sampled | Pace::Unknown) {
            return;
        }
        let mut last = self.events.last().copied().unwrap_or(0);
        // Rows that were dropped still count as items.
        self.events.resize(block.first() as usize, last);
        for row in 0..block.item_count() {
            let place = match self.pace {
                Pace::Intervals(unit) => {
                    last.saturating_add((block.cells()[row].float() * unit * self.view.rate).round() as i64)
                }
                _ => {
                    let time = block.times.get(row).copied().filter(|time| time.is_finite());
                    self.origin = self.origin.or(time);
                    time.map_or(last, |time| self.of_time(time))
                }
            };
            last = place.clamp(last, i64::MAX / 2);
            self.events.push(last);
        }
        let Range { start, end } = &mut self.view.samples;
        for (awaited, end) in self.awaited.iter().zip([start, end]) {
            *end = awaited.and_then(|index| self.events.get(index as usize).copied()).unwrap_or(*end);
        }
    }

    /// Ends the view no later than the recording, which had `length` items.
    pub(super) fn finish(&mut self, length: u64) {
        self.view.samples.end = self.view.samples.end.min(self.of_item(length as i64 - 1) + i64::from(length > 0));
    }

    fn of_time(&self, seconds: f64) -> i64 {
        ((seconds - self.origin.unwrap_or(0.0)) * self.view.rate).round() as i64
    }

    #[inline]
    pub(super) fn of_item(&self, index: i64) -> i64 {
        match self.events.len() as i64 {
            0 => index,
            count => self.events[index.clamp(0, count - 1) as usize],
        }
    }

    /// When an output was given.
    pub(super) fn given(&self, output: &Output<'_>) -> i64 {
        match output.time {
            Some(time) if self.pace == Pace::Timed => self.of_time(time),
            _ => self.of_item(output.sample as i64),
        }
    }

    /// The place that an output is about: its `at`, or else when it was given.
    pub(super) fn about(&self, output: &Output<'_>) -> i64 {
        match (self.at.map(|cell| output.cells[cell].int()), self.at_rate) {
            (None, _) => self.given(output),
            (Some(at), None) => self.of_item(at),
            (Some(at), Some(rate)) => self.of_time(at as f64 / rate),
        }
    }
}
