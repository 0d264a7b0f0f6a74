//! Beats, errors and rhythms in SVG: in their rows, and on the signal.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::{Area, Chart, FONT, INNER, LEFT, LINE, Result, column, rgb, width_of, write};
use crate::plot::figure::{Band, Beats, CONFUSED, EXTRA, INK, MISSED, Row};
use crate::plot::labels::Sort;
use crate::plot::trace::Trace;

pub(super) fn draw_row(root: &Area<'_>, top: i32, row: &Row, span: &Range<f64>) -> Result {
    write(root, &row.name, row.color, (LEFT - 14, top + LINE / 2), HPos::Right)?;
    row.bands.iter().try_for_each(|band| draw_band(root, top, band, span))?;
    row.beats.iter().try_for_each(|beats| draw_beats(root, top + LINE / 2, beats, row.color, span))
}

/// Under a verdict that was dated back, a line runs to a dot where it was given.
fn draw_band(root: &Area<'_>, top: i32, band: &Band, span: &Range<f64>) -> Result {
    let ([left, right], rhythm) = ([band.span.start, band.span.end].map(|time| column(time, span)), band.rhythm());
    let strength = if right - left < 8 && rhythm.sort != Sort::Usual { 0.9 } else { 0.3 };
    root.draw(&Rectangle::new(
        [(left, top + 4), (right + 1, top + LINE - 4)],
        rgb(rhythm.color).mix(strength).filled(),
    ))?;
    let mut texts = vec![band.name.clone()];
    if let Some(wait) = band.wait.as_ref().filter(|wait| wait.end >= span.start) {
        let (given, y) = (column(wait.end.min(span.end), span), top + LINE - 4);
        if given - left >= 8 {
            root.draw(&PathElement::new([(left, y), (given, y)], rgb(rhythm.color).stroke_width(4)))?;
            if wait.end <= span.end {
                root.draw(&Circle::new((given, y), 6, rgb(rhythm.color).filled()))?;
            }
            texts.insert(0, format!("{}, known after {:.1} s", band.name, wait.end - wait.start));
        }
    }
    let text = texts.into_iter().find(|text| right - left > width_of(text) + 16);
    text.into_iter().try_for_each(|text| write(root, &text, INK, (left + 8, top + LINE / 2), HPos::Left))
}

fn draw_beats(root: &Area<'_>, middle: i32, beats: &Beats, color: u32, span: &Range<f64>) -> Result {
    let mut marks: Vec<_> = true_beats(beats).map(|(index, time)| (column(time, span), beats.kind(index))).collect();
    marks.dedup_by_key(|(x, kind)| (*x, kind.map(|kind| kind.color)));
    // Where ticks overlap, the rarer kinds must show.
    marks.sort_by_key(|(_, kind)| kind.is_some_and(|kind| kind.class != Some('N')));
    for (x, kind) in marks {
        match kind {
            Some(kind) if is_sparse(beats) => write(root, &kind.symbol, kind.color, (x, middle), HPos::Center)?,
            _ => {
                let style = rgb(kind.map_or(color, |kind| kind.color)).stroke_width(3);
                root.draw(&PathElement::new([(x, middle - 10), (x, middle + 10)], style))?;
            }
        }
    }
    let places = |times: &[f64]| {
        let mut places: Vec<_> = times.iter().map(|&time| (column(time, span), middle)).collect();
        places.dedup();
        places
    };
    for place in places(&Vec::from_iter(beats.confused.iter().map(|&(time, _)| time))) {
        root.draw(&(EmptyElement::at(place) + square()))?;
    }
    for place in places(&beats.missed) {
        root.draw(&Circle::new(place, 10, rgb(MISSED).stroke_width(4)))?;
    }
    for place in places(&beats.extra) {
        root.draw(&Cross::new(place, 9, rgb(EXTRA).stroke_width(4)))?;
    }
    Ok(())
}

/// The mark of a wrong kind. Plotters would draw a rectangle's edge too thin.
fn square() -> PathElement<(i32, i32)> {
    let corners = [(0, -17), (17, -17), (17, 17), (-17, 17), (-17, -17), (0, -17)];
    PathElement::new(corners, rgb(CONFUSED).stroke_width(4))
}

/// The index and time of each beat that is not extra.
fn true_beats(beats: &Beats) -> impl Iterator<Item = (usize, f64)> {
    let mut extra = beats.extra.iter().peekable();
    beats.times.iter().copied().enumerate().filter(move |(_, time)| {
        while extra.next_if(|&extra| extra < time).is_some() {}
        extra.next_if_eq(&time).is_none()
    })
}

/// Whether there is room to draw each mark by itself.
fn is_sparse(beats: &Beats) -> bool {
    beats.times.len() + beats.missed.len() <= (INNER / FONT) as usize
}

/// Rings each detection on the signal. Each row's rings are wider than the last's, so that all can be seen.
pub(super) fn mark_signal(chart: &mut Chart<'_, '_>, signal: &Trace, rows: &[Row]) -> Result {
    let on_signal = |time: f64| Some((time, signal.value_at(time).filter(|value| value.abs() <= 1e300)?));
    let detectors = rows.iter().filter(|row| row.program.is_some());
    let detectors = detectors.filter_map(|row| Some((row.beats.as_ref()?, row.color)));
    for (rank, (beats, color)) in (0..).zip(detectors).filter(|(_, (beats, _))| is_sparse(beats)) {
        let ring = |place| Circle::new(place, 8 + 4 * rank, rgb(color).stroke_width(3));
        chart.draw_series(true_beats(beats).filter_map(|(_, time)| on_signal(time)).map(ring))?;
        let boxed = |place| EmptyElement::at(place) + square();
        chart.draw_series(beats.confused.iter().filter_map(|&(time, _)| on_signal(time)).map(boxed))?;
        let [missed, extra] = [&beats.missed, &beats.extra].map(|times| times.iter().copied().filter_map(on_signal));
        chart.draw_series(missed.map(|place| Circle::new(place, 18, rgb(MISSED).stroke_width(4))))?;
        chart.draw_series(extra.map(|place| Cross::new(place, 11, rgb(EXTRA).stroke_width(4))))?;
    }
    Ok(())
}
