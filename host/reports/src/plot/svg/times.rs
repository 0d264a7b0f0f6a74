//! The axis of time in SVG, marked as a clock is.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::{Area, GRID, INNER, LEFT, LINE, Result, column, rgb, write};
use crate::plot::figure::{Figure, INK};

const MOST_TICKS: f64 = 12.0;
/// The steps in seconds that suit a clock. Shorter and longer ones are round decimals.
const CLOCK_STEPS: [f64; 13] =
    [10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 10800.0, 21600.0];

/// The time of each tick, with its text.
fn ticks(figure: &Figure) -> impl Iterator<Item = (f64, String)> {
    let Range { start, end } = figure.span;
    let least = ((end - start) / MOST_TICKS).max(if figure.has_seconds { 1e-6 } else { 1.0 });
    let round = |least: f64| {
        let power = 10f64.powf(least.log10().floor());
        [1.0, 2.0, 5.0].into_iter().map(|step| step * power).find(|&step| step >= least).unwrap_or(10.0 * power)
    };
    let step = match CLOCK_STEPS.into_iter().find(|&step| step >= least) {
        _ if !figure.has_seconds || least < 5.0 => round(least),
        step => step.unwrap_or_else(|| 3600.0 * round(least / 3600.0)),
    };
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as u32;
    let times = ((start / step - 1e-9).ceil() as i64..=(end / step + 1e-9) as i64).map(move |tick| tick as f64 * step);
    times.map(move |time| (time, if figure.has_seconds { clock(time, decimals) } else { format!("{time:.0}") }))
}

/// A time as `h:mm:ss`, with so many decimals.
fn clock(time: f64, decimals: u32) -> String {
    let (unit, width) = (10u64.pow(decimals), decimals as usize);
    let parts = (time * unit as f64).round() as u64;
    let (seconds, fraction) = (parts / unit, parts % unit);
    let whole = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if decimals == 0 { whole } else { format!("{whole}.{fraction:0width$}") }
}

pub(super) fn draw_grid(root: &Area<'_>, figure: &Figure, heights: &Range<i32>) -> Result {
    for (time, _) in ticks(figure) {
        let x = column(time, &figure.span);
        root.draw(&PathElement::new([(x, heights.start), (x, heights.end)], rgb(GRID).stroke_width(2)))?;
    }
    Ok(())
}

pub(super) fn draw_axis(root: &Area<'_>, figure: &Figure, top: i32) -> Result {
    root.draw(&PathElement::new([(LEFT, top), (LEFT + INNER, top)], rgb(INK)))?;
    for (time, text) in ticks(figure) {
        write(root, &text, INK, (column(time, &figure.span), top + LINE / 2), HPos::Center)?;
    }
    let name = if figure.has_seconds { "time (h:mm:ss)" } else { "sample" };
    write(root, name, INK, (LEFT + INNER / 2, top + 3 * LINE / 2 - 6), HPos::Center)
}
