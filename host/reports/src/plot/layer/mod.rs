//! Gathers one run's inputs or outputs, or the reference labels, into the parts of a figure.

mod marks;
mod numbers;
mod reference;
mod signal;
mod verdicts;

use qre_vm::{Cell, Kind};

pub(super) use marks::{Marks, is_detector};
pub(super) use numbers::Numbers;
pub(super) use reference::{beat_row, intervals, reference_rows};
pub(super) use signal::Signal;

use super::trace::Style;

/// The most channels that are drawn, and the most fields of one program.
const MAX_TRACES: usize = 16;

fn number(kind: Kind, cell: Cell) -> f64 {
    if kind == Kind::Float { cell.float() } else { cell.int() as f64 }
}

fn style(kind: Kind) -> Style {
    if kind == Kind::Float { Style::Line } else { Style::Steps }
}
