//! A spectrogram in SVG.

use std::ops::Range;

use super::{INNER, LEFT};
use crate::plot::figure::hex;
use crate::plot::spectrogram::{self, BLANK, Spectrogram};

/// A spectrogram as one path for each of 64 colours, which is far smaller than a rectangle for each cell.
pub(super) fn paths(image: &Spectrogram, span: &Range<f64>, inside: &Range<i32>) -> String {
    let shown = (((span.end - span.start) / image.step).round() as usize).max(1);
    let (width, height) = (shown.min(INNER as usize / 2), image.rows.min(inside.len()));
    let (mut grid, zero) = (vec![BLANK; width * height], image.zero());
    for (index, &level) in
        image.levels.iter().enumerate().take(shown * image.rows).filter(|(_, level)| **level != BLANK)
    {
        let cell = &mut grid[index % image.rows * height / image.rows * width + index / image.rows * width / shown];
        if *cell == BLANK || level.abs_diff(zero) > cell.abs_diff(zero) {
            *cell = level;
        }
    }
    let mut strokes = vec![String::new(); 64];
    for (y, row) in grid.chunks(width).enumerate() {
        let mut x = 0;
        for run in row.chunk_by(|&a, &b| a / 4 == b / 4 && (a == BLANK) == (b == BLANK)) {
            if run[0] != BLANK {
                strokes[usize::from(run[0] / 4)] += &format!("M{x} {y}.5h{}", run.len());
            }
            x += run.len();
        }
    }
    let (across, up) = (f64::from(INNER) / width as f64, inside.len() as f64 / height as f64);
    let mut group =
        format!("<g shape-rendering=\"crispEdges\" transform=\"matrix({across} 0 0 -{up} {LEFT} {})\">\n", inside.end);
    for (shade, stroke) in (0..).zip(strokes).filter(|(_, stroke)| !stroke.is_empty()) {
        group += &format!("<path stroke=\"{}\" d=\"{stroke}\"/>\n", hex(spectrogram::color(4 * shade + 2)));
    }
    group + "</g>\n"
}
