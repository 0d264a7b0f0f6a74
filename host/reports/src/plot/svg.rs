//! Draws a figure as SVG, with Plotters.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use qre_text::{printable, significant};

use super::figure::{EXTRA, Figure, INK, MISSED, Panel, Row, Trace, extent, hex};
use super::spectrogram::{self, BLANK, Spectrogram};

// Plotters rounds to whole units, so the picture is drawn at twice the size that it is shown at.
const WIDTH: i32 = 2400;
const LEFT: i32 = 210;
const RIGHT: i32 = 40;
const INNER: i32 = WIDTH - LEFT - RIGHT;
const FONT: i32 = 24;
const LINE: i32 = 44;
const AXIS: i32 = 80;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

pub(super) fn render(figure: &Figure) -> Result<String> {
    let panel_height = |index: usize| if index == 0 { 520 } else { 320 };
    let rows_height = LINE * figure.rows.len() as i32;
    let height = LINE + rows_height + (0..figure.panels.len()).map(panel_height).sum::<i32>() + AXIS;
    let (mut svg, mut images) = (String::new(), String::new());
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        let summaries = figure.rows.iter().filter(|row| !row.summary.is_empty());
        let summaries = summaries.map(|row| (format!("{}: {}", row.name, row.summary), row.color));
        caption(&root, 0, [(figure.title.clone(), INK)].into_iter().chain(summaries))?;
        for (index, row) in figure.rows.iter().enumerate() {
            draw_row(&root, LINE * (1 + index as i32), row, &figure.span)?;
        }
        let mut top = LINE + rows_height;
        for (index, panel) in figure.panels.iter().enumerate() {
            let (inside, is_last) = (top + LINE..top + panel_height(index), index + 1 == figure.panels.len());
            let area = root.margin(inside.start, height - inside.end - if is_last { AXIS } else { 0 }, 0, RIGHT);
            match panel {
                Panel::Traces(traces) => {
                    caption(&root, top, traces.iter().map(|trace| (trace.name.clone(), trace.color)))?;
                    let mut chart = axes(&area, figure, value_range(traces), is_last)?;
                    traces.iter().try_for_each(|trace| draw_trace(&mut chart, trace, &figure.span))?;
                    if index == 0 {
                        figure
                            .rows
                            .iter()
                            .enumerate()
                            .try_for_each(|(rank, row)| mark_signal(&mut chart, &traces[0], row, rank))?;
                    }
                }
                Panel::Spectrogram(image) => {
                    caption(&root, top, [(image.caption(), INK)])?;
                    axes(&area, figure, -0.5..image.rows as f64 - 0.5, is_last)?;
                    images += &paths(image, &figure.span, &inside);
                }
            }
            top = inside.end;
        }
        root.present()?;
    }
    let size = |scale: i32| format!("width=\"{}\" height=\"{}\"", WIDTH / scale, height / scale);
    Ok(svg.replacen(&size(1), &size(2), 1).replace("</svg>", &(images + "</svg>")))
}

fn rgb(color: u32) -> RGBColor {
    let [_, red, green, blue] = color.to_be_bytes();
    RGBColor(red, green, blue)
}

fn font(color: u32) -> TextStyle<'static> {
    // Plotters takes a size for the height of a line, which is this much more than the letters'.
    ("sans-serif", 1.24 * f64::from(FONT)).into_font().color(&rgb(color))
}

fn write(area: &Area<'_>, text: &str, color: u32, place: (i32, i32), anchor: HPos) -> Result {
    // XML has no way to write control characters, nor these two.
    let text = printable(text).replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}");
    Ok(area.draw_text(&text, &font(color).pos(Pos::new(anchor, VPos::Center)), place)?)
}

/// About how wide a text is.
fn width_of(text: &str) -> i32 {
    text.chars().take(1000).count() as i32 * FONT * 3 / 5
}

fn caption(root: &Area<'_>, top: i32, parts: impl IntoIterator<Item = (String, u32)>) -> Result {
    let mut left = LEFT;
    for (text, color) in parts {
        write(root, &text, color, (left, top + LINE / 2), HPos::Left)?;
        left += width_of(&text) + FONT;
    }
    Ok(())
}

fn column(time: f64, span: &Range<f64>) -> i32 {
    LEFT + (f64::from(INNER) * (time - span.start) / (span.end - span.start)) as i32
}

fn draw_row(root: &Area<'_>, top: i32, row: &Row, span: &Range<f64>) -> Result {
    let middle = top + LINE / 2;
    write(root, &row.name, row.color, (LEFT - 14, middle), HPos::Right)?;
    for band in &row.bands {
        let [left, right] = [band.span.start, band.span.end].map(|time| column(time, span));
        root.draw(&Rectangle::new([(left, top + 4), (right + 1, top + LINE - 4)], rgb(band.color()).filled()))?;
        if right - left > width_of(&band.name) + 16 {
            write(root, &band.name, INK, (left + 8, middle), HPos::Left)?;
        }
    }
    let places = |times: &[f64]| {
        let mut places: Vec<_> = times.iter().map(|&time| (column(time, span), middle)).collect();
        places.dedup();
        places
    };
    if !row.symbols.is_empty() && is_sparse(row) {
        for (&time, symbol) in row.beats.iter().zip(row.symbols.chars()) {
            write(root, &symbol.to_string(), row.color, (column(time, span), middle), HPos::Center)?;
        }
    } else {
        for (x, y) in places(&row.beats) {
            root.draw(&PathElement::new([(x, y - 10), (x, y + 10)], rgb(row.color).stroke_width(3)))?;
        }
    }
    places(&row.missed)
        .into_iter()
        .try_for_each(|place| root.draw(&Circle::new(place, 10, rgb(MISSED).stroke_width(4))))?;
    Ok(places(&row.extra)
        .into_iter()
        .try_for_each(|place| root.draw(&Cross::new(place, 9, rgb(EXTRA).stroke_width(4))))?)
}

/// Whether there is room to draw each mark by itself.
fn is_sparse(row: &Row) -> bool {
    row.beats.len() + row.extra.len() + row.missed.len() <= (INNER / FONT) as usize
}

/// A range that Plotters can divide, whatever the values.
fn value_range(traces: &[Trace]) -> Range<f64> {
    let (low, high) = extent(traces.iter().flat_map(|trace| &trace.values)).unwrap_or((0.0, 0.0));
    let [low, high] = [low, high].map(|end| end.clamp(-1e300, 1e300));
    let padding =
        if high - low > 1e-12 * high.abs().max(1e-3) { 0.08 * (high - low) } else { (1e-3 * high.abs()).max(1.0) };
    low - padding..high + padding
}

fn axes<'a, 'b>(area: &'a Area<'b>, figure: &Figure, values: Range<f64>, is_last: bool) -> Result<Chart<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.y_label_area_size(LEFT).x_label_area_size(if is_last { AXIS } else { 0 });
    let mut chart = builder.build_cartesian_2d(figure.span.clone(), values)?;
    let label = |value: &f64| format!("{:?}", significant(*value, 12) + 0.0).trim_end_matches(".0").to_owned();
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(16).y_labels(7).x_label_formatter(&label).y_label_formatter(&label).label_style(font(INK));
    mesh.max_light_lines(0).bold_line_style(rgb(0xE4E4E4).stroke_width(2)).x_desc(figure.time_label()).draw()?;
    Ok(chart)
}

/// Keeps the least and greatest value in each column, which looks the same as drawing them all.
fn draw_trace(chart: &mut Chart<'_, '_>, trace: &Trace, span: &Range<f64>) -> Result {
    let (mut lines, mut start) = (vec![Vec::<(f64, f64)>::new()], 0);
    while start < trace.values.len() {
        let is_here = |&index: &usize| column(trace.time(index), span) == column(trace.time(start), span);
        let end = (start..trace.values.len()).find(|index| !is_here(index)).unwrap_or(trace.values.len());
        let mut finite = (start..end).filter(|&index| trace.values[index].is_finite());
        let order = |a: &usize, b: &usize| trace.values[*a].total_cmp(&trace.values[*b]);
        match (finite.clone().min_by(order), finite.clone().max_by(order), finite.next_back(), lines.last_mut()) {
            (Some(low), Some(high), Some(last), Some(line)) => {
                for index in [low.min(high), low.max(high), last] {
                    let held = line.last().filter(|_| trace.is_stepped).map(|&(_, value)| (trace.time(index), value));
                    line.extend(
                        held.into_iter().chain([(trace.time(index), trace.values[index].clamp(-1e300, 1e300))]),
                    );
                }
            }
            _ => lines.push(Vec::new()),
        }
        start = end;
    }
    lines.iter_mut().for_each(Vec::dedup);
    let style = rgb(trace.color).stroke_width(2);
    chart
        .draw_series(lines.iter().filter(|line| line.len() == 1).map(|line| Circle::new(line[0], 3, style.filled())))?;
    chart.draw_series(lines.into_iter().filter(|line| line.len() > 1).map(|line| PathElement::new(line, style)))?;
    Ok(())
}

/// Rings each detection on the signal. Each row's rings are wider than the last's, so that all can be seen.
fn mark_signal(chart: &mut Chart<'_, '_>, signal: &Trace, row: &Row, rank: usize) -> Result {
    if !row.symbols.is_empty() || !is_sparse(row) {
        return Ok(());
    }
    let on_signal = |times: &[f64]| -> Vec<_> {
        let value = |time: f64| signal.values.get(((time * signal.rate).round() as i64 - signal.first) as usize);
        times.iter().filter_map(|&time| Some((time, *value(time).filter(|value| value.abs() <= 1e300)?))).collect()
    };
    let ring = |place| Circle::new(place, 5 + 3 * rank as i32, rgb(row.color).stroke_width(3));
    chart.draw_series(on_signal(&row.beats).into_iter().map(ring))?;
    chart.draw_series(
        on_signal(&row.missed).into_iter().map(|place| Circle::new(place, 18, rgb(MISSED).stroke_width(4))),
    )?;
    chart.draw_series(
        on_signal(&row.extra).into_iter().map(|place| Cross::new(place, 11, rgb(EXTRA).stroke_width(4))),
    )?;
    Ok(())
}

/// A spectrogram as one path for each of 64 colours, which is far smaller than a rectangle for each cell.
fn paths(image: &Spectrogram, span: &Range<f64>, inside: &Range<i32>) -> String {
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
