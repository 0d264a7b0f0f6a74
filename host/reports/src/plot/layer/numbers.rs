//! The numbers that a program outputs, as traces, and its arrays, as spectrograms.

use std::ops::Range;

use qre_machine::{Error, Output, Result};
use qre_recordings::Marker;
use qre_text::{placed_fields, quoted};
use qre_vm::{Kind, Program};

use super::{MAX_TRACES, number, style};
use crate::plot::figure::{Figure, Panel};
use crate::plot::spectrogram::Columns;
use crate::plot::timeline::{Timeline, View};
use crate::plot::trace::Trace;

/// The longest array that is drawn.
const MAX_ROWS: usize = 4096;

pub(in crate::plot) struct Numbers {
    traces: Vec<(usize, Kind, Trace)>,
    arrays: Vec<(Range<usize>, Kind, String, Columns)>,
}

impl Numbers {
    pub(in crate::plot) fn new(
        name: &str,
        program: &Program<'_>,
        is_overlay: bool,
        view: &View,
        figure: &mut Figure,
    ) -> Result<Self> {
        let mut numbers = Self { traces: Vec::new(), arrays: Vec::new() };
        let fault = |cause: String| Error::usage(format!("cannot draw {}: {cause}", quoted(name)));
        for (field, cells) in placed_fields(program.output()) {
            let label = if field.name == "value" { name.to_owned() } else { format!("{name}.{}", field.name) };
            match field.len {
                None if Marker::of(program).at == Some(cells.start) => {}
                None => {
                    let trace = Trace::new(label, figure.next_color(), style(field.kind), view.rate);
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

    pub(in crate::plot) fn observe(&mut self, output: &Output<'_>, timeline: &Timeline) {
        let (sample, view) = (timeline.about(output), &timeline.view);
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

    pub(in crate::plot) fn bytes(&self) -> usize {
        let traces = self.traces.iter().map(|(.., trace)| trace.bytes());
        traces.chain(self.arrays.iter().map(|(.., columns)| columns.cells())).sum()
    }

    pub(in crate::plot) fn finish(self, is_overlay: bool, view: &View, panels: &mut Vec<Panel>) {
        let traces: Vec<_> = self.traces.into_iter().map(|(.., trace)| trace.sorted()).collect();
        match panels.first_mut() {
            Some(Panel::Traces(signal)) if is_overlay => signal.extend(traces),
            _ => panels.extend((!traces.is_empty()).then_some(Panel::Traces(traces))),
        }
        let images =
            self.arrays.into_iter().map(|(.., name, columns)| columns.finish(name, view.samples.start, view.rate));
        panels.extend(images.map(Panel::Spectrogram));
    }
}
