//! What a plot shows, whatever it is drawn as. Times are seconds, or samples if the rate is unknown.

use std::ops::Range;

use super::spectrogram::Spectrogram;

/// The colours of programs and traces, from Paul Tol's schemes for colour-blind readers. Red and orange are errors.
const COLORS: [u32; 6] = [0x0077BB, 0x009988, 0xAA4499, 0x999933, 0x332288, 0x33BBEE];
pub(super) const INK: u32 = 0x222222;
pub(super) const EXTRA: u32 = 0xCC3311;
pub(super) const MISSED: u32 = 0xEE7733;

#[derive(Debug, Default)]
pub(super) struct Figure {
    pub(super) title: String,
    pub(super) has_rate: bool,
    pub(super) span: Range<f64>,
    /// The first is the signal, which the marks of the rows are also drawn on.
    pub(super) panels: Vec<Panel>,
    pub(super) rows: Vec<Row>,
    colors_used: usize,
}

impl Figure {
    pub(super) fn next_color(&mut self) -> u32 {
        self.colors_used += 1;
        COLORS[(self.colors_used - 1) % COLORS.len()]
    }

    pub(super) fn time_label(&self) -> &'static str {
        if self.has_rate { "time (s)" } else { "sample" }
    }
}

#[derive(Debug)]
pub(super) enum Panel {
    Traces(Vec<Trace>),
    Spectrogram(Spectrogram),
}

#[derive(Debug)]
pub(super) struct Trace {
    pub(super) name: String,
    pub(super) color: u32,
    /// Each value holds until the next, as a count or a verdict does.
    pub(super) is_stepped: bool,
    pub(super) rate: f64,
    /// The first value's sample.
    pub(super) first: i64,
    /// Each value's sample, or nothing as long as they are consecutive.
    pub(super) samples: Vec<i64>,
    pub(super) values: Vec<f64>,
}

impl Trace {
    pub(super) fn new(name: String, color: u32, is_stepped: bool, rate: f64) -> Self {
        Self { name, color, is_stepped, rate, first: 0, samples: Vec::new(), values: Vec::new() }
    }

    pub(super) fn push(&mut self, sample: i64, value: f64) {
        if self.values.is_empty() {
            self.first = sample;
        }
        let next = self.first + self.values.len() as i64;
        if self.samples.is_empty() && sample != next {
            self.samples.extend(self.first..next);
        }
        if !self.samples.is_empty() {
            self.samples.push(sample);
        }
        self.values.push(value);
    }

    /// Puts the values in order of time, which a program's `at` need not follow.
    pub(super) fn sort(&mut self) {
        if !self.samples.is_sorted() {
            let mut points: Vec<_> = self.samples.iter().copied().zip(self.values.iter().copied()).collect();
            points.sort_by_key(|&(sample, _)| sample);
            (self.samples, self.values) = points.into_iter().unzip();
        }
    }

    /// How much of the limit on a plot's size it takes.
    pub(super) fn size(&self) -> usize {
        self.values.len() + 2 * self.samples.len()
    }

    pub(super) fn time(&self, index: usize) -> f64 {
        self.samples.get(index).copied().unwrap_or(self.first + index as i64) as f64 / self.rate
    }
}

/// The least and greatest of the values that are finite.
pub(super) fn extent<'a>(values: impl IntoIterator<Item = &'a f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|&value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// A line of marks: the reference labels, or the outputs of one detector. Each list is in order.
#[derive(Debug, Default)]
pub(super) struct Row {
    pub(super) name: String,
    pub(super) color: u32,
    pub(super) summary: String,
    /// Reference beats, or the detections that are not extra.
    pub(super) beats: Vec<f64>,
    /// A letter for each beat of the reference.
    pub(super) symbols: String,
    pub(super) extra: Vec<f64>,
    pub(super) missed: Vec<f64>,
    pub(super) bands: Vec<Band>,
}

/// A stretch of one rhythm.
#[derive(Debug)]
pub(super) struct Band {
    pub(super) span: Range<f64>,
    pub(super) name: String,
}

impl Band {
    /// Pale, and the same for a name in any row and any letter case.
    pub(super) fn color(&self) -> u32 {
        const PALE: [u32; 5] = [0xBBCCEE, 0xCCEEFF, 0xCCDDAA, 0xEEEEBB, 0xE2CCEE];
        match self.name.to_lowercase().as_str() {
            "n" | "normal" => 0xEEEEEE,
            "vf" => 0xFFCCCC,
            name => PALE[name.bytes().map(usize::from).sum::<usize>() % PALE.len()],
        }
    }
}

/// A colour as CSS and SVG write it.
pub(super) fn hex(color: u32) -> String {
    format!("#{color:06x}")
}
