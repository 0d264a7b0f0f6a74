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

    /// Returns whether the output is a change. As in a score, it is dated neither after it is given nor before the last.
    pub(super) fn observe(&mut self, output: &Output<'_>, timeline: &Timeline) -> bool {
        let value = output.cells[self.cell].0;
        if self.changes.last().is_some_and(|last| last.value == value) {
            return false;
        }
        let (given, last) = (timeline.given(output), self.changes.last().map_or(i64::MIN, |last| last.at));
        let at = timeline.about(output).min(given).max(last);
        if at < timeline.view.samples.start {
            self.changes.clear();
        }
        self.changes.push(Change { at, given, value });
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
