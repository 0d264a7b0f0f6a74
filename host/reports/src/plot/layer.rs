//! Gathers one run's inputs or outputs into the parts of a figure.

use std::ops::Range;

use qre_machine::{Block, Error, Output, Result};
use qre_recordings::{Items, Mark, Marker};
use qre_text::{placed_fields, quoted};
use qre_vm::{Cell, Kind, Program, Schema};

use super::figure::{Band, Figure, INK, Panel, Row, Trace};
use super::spectrogram::Columns;
use crate::score::{Outcome, Reference, compare};

/// The most channels that are drawn, and the most fields of one program.
const MAX_TRACES: usize = 16;
/// The longest array that is drawn.
const MAX_ROWS: usize = 4096;

/// The samples that are shown, of a signal with some rate.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub(super) samples: Range<i64>,
    pub(super) rate: f64,
}

impl View {
    fn bounds(&self) -> Range<f64> {
        self.samples.start as f64..self.samples.end as f64
    }

    /// The part of a rhythm that is shown, if any is.
    fn band(&self, start: f64, end: f64, name: &str) -> Option<Band> {
        let span = start.max(self.bounds().start) / self.rate..end.min(self.bounds().end) / self.rate;
        (!span.is_empty()).then(|| Band { span, name: name.to_owned() })
    }

    /// A band from each change to the next.
    fn bands(&self, changes: &[(f64, String)]) -> Vec<Band> {
        let ends = changes.iter().skip(1).map(|&(sample, _)| sample).chain([f64::INFINITY]);
        changes.iter().zip(ends).filter_map(|((start, name), end)| self.band(*start, end, name)).collect()
    }

    /// The rows of the reference labels: beats, rhythms and fibrillation, as far as it has them.
    pub(super) fn reference_rows(&self, reference: &Reference) -> impl Iterator<Item = Row> + use<> {
        let shown = reference.beats.iter().filter(|(beat, _)| self.bounds().contains(beat));
        let (beats, symbols) = shown.map(|&(beat, symbol)| (beat / self.rate, symbol)).unzip();
        let spans = reference.fibrillation.iter().filter_map(|span| self.band(span.start, span.end, "VF")).collect();
        let row = |name: &str, bands| Row { name: name.into(), color: INK, bands, ..Row::default() };
        let beats = Row { beats, symbols, ..row("reference", Vec::new()) };
        let rows = [row("rhythm labels", self.bands(&reference.rhythms)), row("fibrillation", spans), beats];
        rows.into_iter().filter(|row| !row.bands.is_empty() || !row.beats.is_empty())
    }
}

fn number(kind: Kind, cell: Cell) -> f64 {
    if kind == Kind::Float { cell.float() } else { cell.int() as f64 }
}

/// The input, as the program reads it.
pub(super) struct Signal {
    width: usize,
    channels: Vec<(Kind, Trace)>,
}

impl Signal {
    pub(super) fn new(input: Schema<'_>, items: &Items, view: &View) -> Self {
        if input.cells() > MAX_TRACES {
            items.warn(format!("drawing the first {MAX_TRACES} of the {} channels that are read", input.cells()));
        }
        let kinds = input.fields().flat_map(|field| std::iter::repeat_n(field.kind, field.cells()));
        let channel =
            |(kind, title): (_, &String)| (kind, Trace::new(title.clone(), INK, kind != Kind::Float, view.rate));
        Self { width: input.cells(), channels: kinds.zip(items.titles()).take(MAX_TRACES).map(channel).collect() }
    }

    pub(super) fn channels(&self) -> usize {
        self.channels.len()
    }

    pub(super) fn observe(&mut self, block: &Block, view: &View) {
        let items = (block.first() as i64..).zip(block.cells().chunks(self.width));
        for (sample, item) in items.filter(|(sample, _)| view.samples.contains(sample)) {
            self.channels
                .iter_mut()
                .zip(item)
                .for_each(|((kind, trace), &cell)| trace.push(sample, number(*kind, cell)));
        }
    }

    pub(super) fn size(&self) -> usize {
        self.channels.iter().map(|(_, trace)| trace.size()).sum()
    }

    pub(super) fn panels(self) -> impl Iterator<Item = Panel> {
        self.channels.into_iter().map(|(_, trace)| Panel::Traces(vec![trace]))
    }
}

/// A detector's beats, or its changes of rhythm.
pub(super) struct Marks {
    marker: Marker,
    color: u32,
    beats: Vec<i64>,
    changes: Vec<(f64, String)>,
}

impl Marks {
    pub(super) fn new(marker: Marker, color: u32) -> Self {
        Self { marker, color, beats: Vec::new(), changes: Vec::new() }
    }

    /// `kept` is a little wider than the view, so that a beat at its edge still finds its detection.
    pub(super) fn observe(&mut self, output: &Output<'_>, kept: &Range<i64>) {
        let Mark::Rhythm(cell, kind) = &self.marker.mark else {
            return self.beats.extend(self.marker.place(output).filter(|sample| kept.contains(sample)));
        };
        let name = kind.variants().nth(output.cells[*cell].0 as usize).unwrap_or_default();
        if self.changes.last().is_none_or(|(_, last)| last != name) {
            if (output.sample as i64) < kept.start {
                self.changes.clear();
            }
            self.changes.push((output.sample as f64, name.to_owned()));
        }
    }

    pub(super) fn size(&self) -> usize {
        2 * self.beats.len() + 16 * self.changes.len()
    }

    /// `window` is in samples.
    pub(super) fn finish(mut self, name: &str, view: &View, reference: Option<&Reference>, window: f64) -> Row {
        let mut row = Row { name: name.into(), color: self.color, bands: view.bands(&self.changes), ..Row::default() };
        match reference.filter(|reference| !reference.beats.is_empty()) {
            _ if matches!(self.marker.mark, Mark::Rhythm(..)) => return row,
            None => {
                row.summary = format!("{} detected", self.beats.iter().filter(|at| view.samples.contains(at)).count())
            }
            Some(reference) => {
                for outcome in compare(reference, &mut self.beats, window, &view.bounds()) {
                    match outcome {
                        Outcome::Missed(beat) => row.missed.push(beat / view.rate),
                        Outcome::Extra(detection) => row.extra.push(detection / view.rate),
                        Outcome::Matched { .. } => {}
                    }
                }
                row.summary = format!("{} missed, {} extra", row.missed.len(), row.extra.len());
            }
        }
        self.beats.sort_unstable();
        let shown = self.beats.iter().filter(|at| view.samples.contains(at)).map(|&at| at as f64 / view.rate);
        let mut extra = row.extra.iter().peekable();
        row.beats = shown.filter(|time| extra.next_if_eq(&time).is_none()).collect();
        row
    }
}

/// The numbers that a program outputs, as traces, and its arrays, as spectrograms.
pub(super) struct Numbers {
    marker: Marker,
    traces: Vec<(usize, Kind, Trace)>,
    arrays: Vec<(Range<usize>, Kind, String, Columns)>,
}

impl Numbers {
    pub(super) fn new(
        name: &str,
        program: &Program<'_>,
        is_overlay: bool,
        view: &View,
        figure: &mut Figure,
    ) -> Result<Self> {
        let mut numbers = Self { marker: Marker::of(program), traces: Vec::new(), arrays: Vec::new() };
        let fault = |cause: String| Error::usage(format!("cannot draw {}: {cause}", quoted(name)));
        for (field, cells) in placed_fields(program.output()) {
            let label = if field.name == "value" { name.to_owned() } else { format!("{name}.{}", field.name) };
            match field.len {
                None if numbers.marker.at == Some(cells.start) => {}
                None => {
                    let trace = Trace::new(label, figure.next_color(), field.kind != Kind::Float, view.rate);
                    numbers.traces.push((cells.start, field.kind, trace));
                }
                Some(_) if is_overlay => {
                    return Err(
                        fault("an array cannot lie on the signal".into()).with_help("--panel draws a spectrogram")
                    );
                }
                Some(rows @ ..=MAX_ROWS) => numbers.arrays.push((cells, field.kind, label, Columns::new(rows))),
                Some(rows) => return Err(fault(format!("it has an array of {rows}; the limit is {MAX_ROWS}"))),
            }
        }
        match numbers.traces.len() + numbers.arrays.len() {
            0 => Err(fault(format!("it outputs {}, which holds no value", quoted(program.output().text())))
                .with_help("--compare draws its detections")),
            1..=MAX_TRACES => Ok(numbers),
            count => Err(fault(format!("it has {count} fields; the limit is {MAX_TRACES}"))),
        }
    }

    pub(super) fn observe(&mut self, output: &Output<'_>, view: &View) {
        let sample = self.marker.sample(output);
        if view.samples.contains(&sample) {
            for (cell, kind, trace) in &mut self.traces {
                trace.push(sample, number(*kind, output.cells[*cell]));
            }
            for (cells, kind, _, columns) in &mut self.arrays {
                let values = output.cells[cells.clone()].iter().map(|&cell| number(*kind, cell));
                columns.push((sample - view.samples.start) as usize, values);
            }
        }
    }

    /// A cell of a spectrogram takes a quarter of what a value of a trace does.
    pub(super) fn size(&self) -> usize {
        let traces = self.traces.iter().map(|(.., trace)| trace.size());
        traces.chain(self.arrays.iter().map(|(.., columns)| columns.cells() / 4)).sum()
    }

    pub(super) fn finish(self, is_overlay: bool, view: &View, panels: &mut Vec<Panel>) {
        let mut traces: Vec<_> = self.traces.into_iter().map(|(.., trace)| trace).collect();
        traces.iter_mut().for_each(Trace::sort);
        match panels.first_mut() {
            Some(Panel::Traces(signal)) if is_overlay => signal.extend(traces),
            _ => panels.extend((!traces.is_empty()).then_some(Panel::Traces(traces))),
        }
        let images =
            self.arrays.into_iter().map(|(.., name, columns)| columns.finish(name, view.samples.start, view.rate));
        panels.extend(images.map(Panel::Spectrogram));
    }
}
