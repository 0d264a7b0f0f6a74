//! An array output as an image, with a row for each element, in bounded memory.

use qre_text::significant;

/// The most cells that an image has. Beyond it, neighbouring columns are pooled.
const MAX_CELLS: usize = 1 << 24;
/// The level of a cell without a value. Values take the levels above it.
pub(super) const BLANK: u8 = 0;

/// The columns so far.
#[derive(Debug)]
pub(super) struct Columns {
    rows: usize,
    /// Samples to a column.
    step: usize,
    cells: Vec<f32>,
    /// Whether each column has had an output.
    is_filled: Vec<bool>,
}

/// The value of greater magnitude, so that pooling loses no peak.
fn stronger(old: f32, new: f32) -> f32 {
    if old.is_nan() || new.abs() > old.abs() { new } else { old }
}

impl Columns {
    pub(super) fn new(rows: usize) -> Self {
        Self { rows, step: 1, cells: Vec::new(), is_filled: Vec::new() }
    }

    pub(super) fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Adds the column that is `offset` samples into the plot.
    pub(super) fn push(&mut self, offset: usize, values: impl Iterator<Item = f64>) {
        while offset / self.step >= MAX_CELLS / self.rows {
            self.halve();
        }
        let column = offset / self.step;
        if column >= self.is_filled.len() {
            self.is_filled.resize(column + 1, false);
            self.cells.resize((column + 1) * self.rows, f32::NAN);
        }
        self.is_filled[column] = true;
        for (cell, value) in self.cells[column * self.rows..].iter_mut().zip(values) {
            *cell = stronger(*cell, value as f32);
        }
    }

    fn halve(&mut self) {
        let rows = self.rows;
        self.is_filled = self.is_filled.chunks(2).map(|pair| pair.contains(&true)).collect();
        self.cells.resize(2 * self.is_filled.len() * rows, f32::NAN);
        for index in 0..self.cells.len() / 2 {
            let left = index + index / rows * rows;
            self.cells[index] = stronger(self.cells[left], self.cells[left + rows]);
        }
        self.cells.truncate(self.cells.len() / 2);
        self.step *= 2;
    }

    /// The image of a plot that starts at sample `first`.
    pub(super) fn finish(mut self, name: String, first: i64, rate: f64) -> Spectrogram {
        // A program that outputs now and then has each column drawn until its next.
        for column in (1..self.is_filled.len()).filter(|&column| !self.is_filled[column]) {
            self.cells.copy_within((column - 1) * self.rows..column * self.rows, column * self.rows);
        }
        let (low, high) = self.color_range();
        let level = |&cell: &f32| match (f64::from(cell) - low) / (high - low) {
            share if share.is_nan() => BLANK,
            share => 1 + (254.0 * share.clamp(0.0, 1.0)).round() as u8,
        };
        let (levels, start, step) =
            (self.cells.iter().map(level).collect(), first as f64 / rate, self.step as f64 / rate);
        Spectrogram { name, rows: self.rows, pooled: self.step, start, step, low, high, levels }
    }

    /// Leaves out a thousandth at each end, so that one artefact does not darken all the rest.
    fn color_range(&self) -> (f64, f64) {
        let columns = self.cells.chunks(self.rows).step_by(1 + self.cells.len() / (1 << 18));
        let mut values: Vec<_> =
            columns.flatten().filter(|cell| cell.is_finite()).map(|&cell| f64::from(cell)).collect();
        values.sort_unstable_by(f64::total_cmp);
        let (Some(&least), Some(&greatest)) = (values.first(), values.last()) else { return (0.0, 1.0) };
        let tail = values.len() / 1000;
        let ranges = [(values[tail].min(0.0), values[values.len() - 1 - tail]), (least.min(0.0), greatest)];
        ranges.into_iter().find(|(low, high)| low < high).unwrap_or((least, least.max(0.0) + 1.0))
    }
}

#[derive(Debug)]
pub(super) struct Spectrogram {
    pub(super) name: String,
    pub(super) rows: usize,
    /// Samples to a column.
    pooled: usize,
    /// The time of the first column, and between columns.
    pub(super) start: f64,
    pub(super) step: f64,
    /// The values of the darkest and lightest colours.
    low: f64,
    high: f64,
    /// Column after column.
    pub(super) levels: Vec<u8>,
}

impl Spectrogram {
    /// Its name, with what the colours and the columns stand for.
    pub(super) fn caption(&self) -> String {
        let (low, high) = (significant(self.low, 3), significant(self.high, 3));
        let pooled =
            if self.pooled > 1 { format!(", the strongest of each {} samples", self.pooled) } else { "".into() };
        format!("{}: {low:?} (dark) to {high:?} (light){pooled}", self.name)
    }

    /// The level of 0, from which the strongest of several cells is the farthest.
    pub(super) fn zero(&self) -> u8 {
        1 + (254.0 * (-self.low / (self.high - self.low)).clamp(0.0, 1.0)).round() as u8
    }
}

/// The colour of a level.
pub(super) fn color(level: u8) -> u32 {
    if level == BLANK {
        return 0xFFFFFF;
    }
    let color = colorous::VIRIDIS.eval_rational(usize::from(level) - 1, 255);
    u32::from_be_bytes([0, color.r, color.g, color.b])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pooling_keeps_each_rows_strongest_value_in_its_place() {
        let mut columns = Columns::new(2);
        for (offset, column) in [(0, [1.0, -1.0]), (1, [0.5, -2.0]), (4, [2.0, f64::NAN])] {
            columns.push(offset, column.into_iter());
        }
        columns.halve();
        let image = columns.finish("w".into(), 100, 10.0);
        assert_eq!(image.levels, [192, 1, 192, 1, 255, BLANK]);
        assert_eq!((image.start, image.step, image.zero()), (10.0, 0.2, 128));
    }
}
