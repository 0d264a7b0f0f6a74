//! Filter banks: a window and its `dot`s with constant kernels, computed for a whole chunk of items at once.
//!
//! Before a chunk runs, the code that leads up to the window's `mirror` is run ahead on a copy of its cells, and
//! records what it would push. From those values every `dot` is computed with vectors that run across time, into a
//! table. The chunk then runs as usual, except that each `dot` is a load from the table.

mod convolve;
mod find;
mod vector;

use std::ops::Range;

use qre_vm::Cell;
use qre_vm::kernels::{Element, Reduction, Simd};

use crate::graph::{Ring, Spans};
pub(crate) use find::find;

/// The most items in a chunk: a whole number of every path's tiles, and few enough for a table to stay in cache.
pub(crate) const CHUNK: usize = 384;
/// The distance between the columns of a table. An odd number of cache lines spreads a row over the cache's sets.
pub(crate) const COLUMN_CELLS: usize = CHUNK + 8;
/// With fewer pushes than this, most of a tile would be wasted.
const FEWEST_PUSHES: usize = 24;

/// One `dot`, whose results are one column of the table.
pub(crate) struct Kernel {
    /// Where its view starts in the window, counted from the oldest item.
    start: usize,
    /// Its place in the constants.
    taps: Range<usize>,
}

pub(crate) struct Bank {
    ring: Ring,
    pub(crate) kernels: Vec<Kernel>,
    /// The cells that running ahead reads.
    pub(crate) upstream: Spans,
    /// Where its table starts among the tables.
    pub(crate) table: usize,
}

impl Bank {
    /// Where its table ends among the tables.
    pub(crate) fn table_end(&self) -> usize {
        self.table + self.kernels.len() * COLUMN_CELLS
    }

    /// Gives the table a row for each value that is about to be pushed to the ring in `memory`.
    pub(crate) fn tabulate(&self, memory: &[Cell], pushes: &[Cell], constants: &[Cell], space: &mut Space, simd: Simd) {
        let (length, Space { tables, signal }) = (self.ring.length as usize, space);
        let ring = &memory[self.ring.base as usize..][..2 * length];
        let mut head = memory[self.ring.head as usize].0.min(length as u64 - 1) as usize;
        let columns = tables[self.table..].chunks_exact_mut(COLUMN_CELLS).zip(&self.kernels);
        signal.clear();
        // The halves differ only in a state that no run produced, where the window is not simply the latest pushes.
        if pushes.len() >= FEWEST_PUSHES && ring[..length] == ring[length..] {
            signal.extend(&ring[head + 1..head + length]);
            signal.extend(pushes);
            signal.resize(length + CHUNK, Cell::ZERO);
            for (column, Kernel { start, taps }) in columns {
                convolve::convolve(simd, &constants[taps.clone()], &signal[*start..], column, pushes.len());
            }
            return;
        }
        signal.extend(ring);
        let mut columns: Vec<_> = columns.collect();
        for (row, &value) in pushes.iter().enumerate() {
            (signal[head], signal[head + length]) = (value, value);
            head = (head + 1) % length;
            for (column, Kernel { start, taps }) in &mut columns {
                let (window, taps) = (&signal[head + *start..][..taps.len()], &constants[taps.clone()]);
                column[row] = simd.reduce(Reduction::Dot, elements(window), elements(taps)).into();
            }
        }
    }
}

/// The memory that banks work in.
#[derive(Clone, Default)]
pub(crate) struct Space {
    pub(crate) tables: Vec<Cell>,
    signal: Vec<Cell>,
}

fn elements(cells: &[Cell]) -> &[Element] {
    // SAFETY: a `Cell` is eight initialised bytes, and the VM builds only for little-endian targets.
    unsafe { std::slice::from_raw_parts(cells.as_ptr().cast(), cells.len()) }
}
