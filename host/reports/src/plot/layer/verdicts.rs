//! The changes of one enum or bool that a program outputs.

use qre_machine::Output;
use qre_text::Type;
use qre_vm::{Field, Kind};

use crate::plot::figure::Band;
use crate::plot::timeline::{Timeline, View};

/// About what a band takes in a page.
const BAND_BYTES: usize = 128;

struct Change {
    at: i64,
    given: i64,
    value: u64,
}

pub(super) struct Verdicts {
    pub(super) field: String,
    cell: usize,
    /// What the band of each value is called. `false` has none.
    names: Vec<Option<String>>,
    changes: Vec<Change>,
}

impl Verdicts {
    pub(super) fn new(field: &Field<'_>, cell: usize) -> Self {
        let names = match field.kind {
            Kind::Bool => vec![None, Some(field.name.to_owned())],
            _ => Type::of(field).variants().map(|name| Some(name.to_owned())).collect(),
        };
        Self { field: field.name.to_owned(), cell, names, changes: Vec::new() }
    }

    /// Returns whether the output is a change. It replaces the verdicts that are dated as late as it is.
    pub(super) fn observe(&mut self, output: &Output<'_>, timeline: &Timeline) -> bool {
        let value = output.cells[self.cell].0;
        let holds = |changes: &[Change]| changes.last().is_some_and(|last| last.value == value);
        if holds(&self.changes) {
            return false;
        }
        let at = timeline.about(output);
        let is_before_view = at < timeline.view.samples.start;
        let kept = if is_before_view { 0 } else { self.changes.partition_point(|change| change.at < at) };
        self.changes.truncate(kept);
        if !holds(&self.changes) {
            self.changes.push(Change { at, given: timeline.given(output), value });
        }
        true
    }

    pub(super) fn bytes(&self) -> usize {
        BAND_BYTES * self.changes.len()
    }

    /// A band from each change to the next.
    pub(super) fn bands(&self, view: &View) -> Vec<Band> {
        let ends = self.changes.iter().skip(1).map(|change| change.at as f64).chain([f64::INFINITY]);
        let band = |(&Change { at, given, value }, end): (&Change, f64)| {
            let band = view.band(at as f64, end, self.names.get(value as usize)?.as_ref()?)?;
            Some(Band { wait: (at < given).then(|| at as f64 / view.rate..given as f64 / view.rate), ..band })
        };
        self.changes.iter().zip(ends).filter_map(band).collect()
    }
}
