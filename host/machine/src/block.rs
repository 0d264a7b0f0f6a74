//! A batch of consecutive input items.

use std::collections::HashMap;
use std::ops::Range;

use qre_vm::Cell;

/// Consecutive items, laid out as the program's input says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Block {
    #[doc(hidden)]
    pub cells: Vec<Cell>,
    /// Cells in an item.
    #[doc(hidden)]
    pub width: usize,
    #[doc(hidden)]
    pub first: u64,
    #[doc(hidden)]
    pub rate: Option<f64>,
    /// The indices in `cells`, in order, of the samples that are missing.
    #[doc(hidden)]
    pub gaps: Vec<usize>,
    /// Each item's line, if the input is text.
    #[doc(hidden)]
    pub lines: Vec<u64>,
    /// Each item's time, if the input has times. NaN leaves it to the rate.
    #[doc(hidden)]
    pub times: Vec<f64>,
    /// Each item's index in `keys`, if the input has keys.
    #[doc(hidden)]
    pub lanes: Vec<usize>,
    /// The index in `keys`, or 0, of each row that was dropped just before the first item.
    #[doc(hidden)]
    pub skipped: Vec<usize>,
    /// The latest `time` of those rows, in ticks.
    #[doc(hidden)]
    pub passed: Option<i64>,
    /// The items say where in a record they are, so an output's `at` does not count items.
    #[doc(hidden)]
    pub has_places: bool,
    /// Every key so far, which outlives the block's items.
    #[doc(hidden)]
    pub keys: Keys,
}

impl Block {
    /// The cells of all the items.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The index of the first item in the input.
    pub fn first(&self) -> u64 {
        self.first
    }
}

#[doc(hidden)]
impl Block {
    /// A block for items of `width` cells that come from no recording.
    pub fn empty(width: usize, rate: Option<f64>) -> Self {
        Self { width, rate, ..Self::default() }
    }

    pub fn item_count(&self) -> usize {
        self.cells.len() / self.width
    }

    /// Each run of items with one key, after that key's index. Without keys, all `items` are one run, of index 0.
    pub fn runs(&self, items: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let keyed = self.lanes.chunk_by(|a, b| a == b).scan(0, |start, run| {
            *start += run.len();
            Some((run[0], *start - run.len()..*start))
        });
        keyed.chain(self.lanes.is_empty().then_some((0, 0..items)))
    }

    pub fn key(&self, index: usize) -> Option<&str> {
        self.keys.names.get(index).map(String::as_str)
    }

    /// The time of the block's item `row`, which is its stream's item `sample`.
    #[inline]
    pub fn time(&self, row: usize, sample: u64) -> Option<f64> {
        self.times.get(row).copied().filter(|time| !time.is_nan()).or_else(|| Some(sample as f64 / self.rate?))
    }

    /// Drops every item outside `rows`.
    pub fn keep(&mut self, rows: Range<usize>) {
        fn keep<T>(values: &mut Vec<T>, range: Range<usize>) {
            values.truncate(range.end);
            values.drain(..range.start.min(values.len()));
        }
        let cells = rows.start * self.width..rows.end * self.width;
        self.gaps.retain(|gap| cells.contains(gap));
        self.gaps.iter_mut().for_each(|gap| *gap -= cells.start);
        self.first += rows.start as u64;
        keep(&mut self.cells, cells);
        keep(&mut self.lines, rows.clone());
        keep(&mut self.times, rows.clone());
        keep(&mut self.lanes, rows);
    }
}

/// Keys, numbered in the order of their first appearance.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Keys {
    pub names: Vec<String>,
    indices: HashMap<String, usize>,
}

#[doc(hidden)]
impl Keys {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    pub fn add(&mut self, name: &str) -> usize {
        self.indices.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        self.names.len() - 1
    }
}
