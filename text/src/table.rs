//! Tables of text for a terminal.

use crate::printable;

/// The widest that a column is made, so that one long name does not push every other row's columns off the screen.
const WIDTH: usize = 48;

/// The rows with their columns lined up: to the left, or to the right for those whose index `is_right`.
pub fn aligned(rows: &[Vec<String>], is_right: impl Fn(usize) -> bool) -> String {
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|text| printable(text)).collect()).collect();
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(|text: &String| text.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).map(|width| width.min(WIDTH)).collect();
    let cell = |(column, text): (usize, &String)| match widths[column] {
        0 => String::new(),
        width if is_right(column) => format!("{text:>width$}  "),
        width => format!("{text:width$}  "),
    };
    rows.iter().map(|row| format!("{}\n", String::from_iter(row.iter().enumerate().map(cell)).trim_end())).collect()
}
