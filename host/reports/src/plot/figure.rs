//! What a plot shows, whatever it is drawn as. Times are seconds, or else the indices of items.

use std::ops::Range;

use super::labels::{BeatKind, Rhythm};
use super::spectrogram::Spectrogram;
use super::trace::Trace;

/// The colours of programs and traces, from Paul Tol's schemes for colour-blind readers. Red and orange are errors.
const COLORS: [u32; 6] = [0x0077BB, 0x009988, 0xAA4499, 0x999933, 0x332288, 0x33BBEE];
pub(super) const INK: u32 = 0x222222;
pub(super) const EXTRA: u32 = 0xCC3311;
pub(super) const MISSED: u32 = 0xEE7733;
pub(super) const CONFUSED: u32 = 0xEE3377;

#[derive(Debug, Default)]
pub(super) struct Figure {
    pub(super) title: String,
    pub(super) has_seconds: bool,
    pub(super) span: Range<f64>,
    /// The first is the signal, which the marks of the rows are also drawn on.
    pub(super) panels: Vec<Panel>,
    /// How many of the panels, from the first, show the recording itself.
    pub(super) channels: usize,
    pub(super) rows: Vec<Row>,
    colors_used: usize,
}

impl Figure {
    pub(super) fn next_color(&mut self) -> u32 {
        self.colors_used += 1;
        COLORS[(self.colors_used - 1) % COLORS.len()]
    }

    /// Adds a panel for each channel, above those of the programs.
    pub(super) fn add_channels(&mut self, channels: impl IntoIterator<Item = Trace>) {
        for channel in channels {
            self.panels.insert(self.channels, Panel::Traces(vec![channel]));
            self.channels += 1;
        }
    }

    /// Rhythms lie above beats, so that each stands beside the labels that it is to be compared with.
    pub(super) fn add_rows(&mut self, rows: impl IntoIterator<Item = Row>) {
        self.rows.extend(rows);
        self.rows.sort_by_key(|row| row.beats.is_some());
    }
}

#[derive(Debug)]
pub(super) enum Panel {
    Traces(Vec<Trace>),
    Spectrogram(Spectrogram),
}

/// A line of beats, or of rhythms.
#[derive(Debug, Default)]
pub(super) struct Row {
    pub(super) name: String,
    /// The program that it comes from. Labels have none.
    pub(super) program: Option<String>,
    pub(super) color: u32,
    pub(super) summary: String,
    pub(super) beats: Option<Beats>,
    pub(super) bands: Vec<Band>,
}

/// Each list of times is in order.
#[derive(Debug, Default)]
pub(super) struct Beats {
    pub(super) times: Vec<f64>,
    /// The kinds that there can be, if the beats have any.
    pub(super) kinds: Vec<BeatKind>,
    /// Each beat's index in `kinds`.
    pub(super) kind_indices: Vec<usize>,
    /// Those of `times` that the reference lacks.
    pub(super) extra: Vec<f64>,
    pub(super) missed: Vec<f64>,
    /// Those of `times` that the reference puts in another class, with that class.
    pub(super) confused: Vec<(f64, char)>,
}

impl Beats {
    pub(super) fn kind(&self, index: usize) -> Option<&BeatKind> {
        self.kinds.get(*self.kind_indices.get(index)?)
    }
}

/// A stretch of one rhythm.
#[derive(Debug)]
pub(super) struct Band {
    pub(super) span: Range<f64>,
    pub(super) name: String,
    /// If a verdict was dated back: from its `at`, which may be before the plot starts, until it was given.
    pub(super) wait: Option<Range<f64>>,
}

impl Band {
    pub(super) fn rhythm(&self) -> Rhythm {
        Rhythm::named(&self.name)
    }
}

/// A colour as CSS and SVG write it.
pub(super) fn hex(color: u32) -> String {
    format!("#{color:06x}")
}
