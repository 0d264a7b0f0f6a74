//! Draws a figure as SVG, with Plotters.

mod image;
mod marks;
mod times;

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use qre_text::{printable, significant};

use super::figure::{Figure, INK, Panel};
use super::packed::extent;
use super::trace::{Style, Trace};

// Plotters rounds to whole units, so the picture is drawn at twice the size that it is shown at.
const WIDTH: i32 = 2400;
const LEFT: i32 = 270;
const RIGHT: i32 = 60;
const INNER: i32 = WIDTH - LEFT - RIGHT;
const FONT: i32 = 24;
const LINE: i32 = 44;
const AXIS: i32 = 80;
const GRID: u32 = 0xE4E4E4;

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
            marks::draw_row(&root, LINE * (1 + index as i32), row, &figure.span)?;
        }
        let mut top = LINE + rows_height;
        for (index, panel) in figure.panels.iter().enumerate() {
            let inside = top + LINE..top + panel_height(index);
            let area = root.margin(inside.start, height - inside.end, 0, RIGHT);
            times::draw_grid(&root, figure, &inside)?;
            match panel {
                Panel::Traces(traces) => {
                    caption(&root, top, traces.iter().map(|trace| (trace.name.clone(), trace.color)))?;
                    let mut chart = axes(&area, figure, value_range(traces))?;
                    traces.iter().try_for_each(|trace| draw_trace(&mut chart, trace, &figure.span))?;
                    if index == 0 {
                        marks::mark_signal(&mut chart, &traces[0], &figure.rows)?;
                    }
                }
                Panel::Spectrogram(image) => {
                    caption(&root, top, [(image.caption(), INK)])?;
                    axes(&area, figure, -0.5..image.rows as f64 - 0.5)?;
                    images += &image::paths(image, &figure.span, &inside);
                }
            }
            top = inside.end;
        }
        times::draw_axis(&root, figure, top)?;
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

/// A range that Plotters can divide, whatever the values.
fn value_range(traces: &[Trace]) -> Range<f64> {
    let (low, high) = extent(traces.iter().flat_map(|trace| trace.envelope.as_flattened())).unwrap_or((0.0, 0.0));
    let [low, high] = [low, high].map(|end| end.clamp(-1e300, 1e300));
    let padding =
        if high - low > 1e-12 * high.abs().max(1e-3) { 0.08 * (high - low) } else { (1e-3 * high.abs()).max(1.0) };
    low - padding..high + padding
}

fn axes<'a, 'b>(area: &'a Area<'b>, figure: &Figure, values: Range<f64>) -> Result<Chart<'a, 'b>> {
    let mut chart = ChartBuilder::on(area).y_label_area_size(LEFT).build_cartesian_2d(figure.span.clone(), values)?;
    let label = |value: &f64| format!("{:?}", significant(*value, 12) + 0.0).trim_end_matches(".0").to_owned();
    let mut mesh = chart.configure_mesh();
    mesh.disable_x_mesh().y_labels(7).y_label_formatter(&label).label_style(font(INK));
    mesh.max_light_lines(0).bold_line_style(rgb(GRID).stroke_width(2)).draw()?;
    Ok(chart)
}

/// Keeps the least and greatest value in each column, which looks the same as drawing them all.
fn draw_trace(chart: &mut Chart<'_, '_>, trace: &Trace, span: &Range<f64>) -> Result {
    let style = rgb(trace.color).stroke_width(2);
    let (mut lines, mut points) = (vec![Vec::<(f64, f64)>::new()], trace.points().peekable());
    while let Some(&(start, _)) = points.peek() {
        let here = std::iter::from_fn(|| points.next_if(|&(time, _)| column(time, span) == column(start, span)));
        let finite = here.filter(|(_, value)| value.is_finite());
        let mut here: Vec<_> = finite.map(|(time, value)| (time, value.clamp(-1e300, 1e300))).collect();
        let order = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        match (here.iter().min_by(order), here.iter().max_by(order), here.last(), lines.last_mut()) {
            _ if trace.style == Style::Dots => {
                here.sort_by(|a, b| a.1.total_cmp(&b.1));
                here.dedup_by_key(|point| chart.backend_coord(point).1 / 4);
                lines.extend(here.into_iter().map(|point| vec![point]));
            }
            (Some(&low), Some(&high), Some(&last), Some(line)) => {
                for point in if low.0 <= high.0 { [low, high, last] } else { [high, low, last] } {
                    let held = line.last().filter(|_| trace.style == Style::Steps).map(|&(_, value)| (point.0, value));
                    line.extend(held.into_iter().chain([point]));
                }
            }
            _ => lines.push(Vec::new()),
        }
    }
    lines.iter_mut().for_each(Vec::dedup);
    chart
        .draw_series(lines.iter().filter(|line| line.len() == 1).map(|line| Circle::new(line[0], 3, style.filled())))?;
    chart.draw_series(lines.into_iter().filter(|line| line.len() > 1).map(|line| PathElement::new(line, style)))?;
    Ok(())
}
