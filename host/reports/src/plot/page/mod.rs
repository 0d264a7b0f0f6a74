//! Writes a figure as one HTML page, with its data, uPlot and the scripts beside this file inside it.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::figure::{Band, Beats, CONFUSED, EXTRA, Figure, MISSED, Panel, Row, hex};
use super::labels::Sort;
use super::packed::{BLOCK, Packed, fits_singles};
use super::spectrogram;
use super::trace::{STRETCH, Style, Trace};

/// Each may use those before it as it loads.
const SCRIPTS: [&str; 15] = [
    include_str!("packed.js"),
    include_str!("data.js"),
    include_str!("text.js"),
    include_str!("outline.js"),
    include_str!("holter.js"),
    include_str!("view.js"),
    include_str!("tours.js"),
    include_str!("chart.js"),
    include_str!("rows.js"),
    include_str!("signal.js"),
    include_str!("panels.js"),
    include_str!("trend.js"),
    include_str!("episodes.js"),
    include_str!("summary.js"),
    include_str!("main.js"),
];

pub(super) fn render(figure: &Figure) -> String {
    let style = ["<style>\n", include_str!("uplot/uPlot.min.css"), include_str!("page.css"), "</style>\n"];
    let mut page = Page { text: [include_str!("page.html"), &style.concat()].concat(), lists: 0 };
    let data = json!({
        "title": figure.title,
        "hasSeconds": figure.has_seconds,
        "span": [figure.span.start, figure.span.end],
        "colors": { "extra": hex(EXTRA), "missed": hex(MISSED), "confused": hex(CONFUSED) },
        "channels": figure.channels,
        "panels": figure.panels.iter().map(|panel| page.panel(panel)).collect::<Value>(),
        "rows": figure.rows.iter().map(row).collect::<Value>(),
    });
    // Users' text is only here, where no `<` is left to end the element. The scripts never treat it as markup.
    let data = data.to_string().replace('<', "\\u003c");
    page.text.extend([
        "<script id=\"figure\" type=\"application/json\">",
        &data,
        "</script>\n<script>\n/*\n",
        include_str!("uplot/LICENSE"),
        "\n*/\n",
        include_str!("uplot/uPlot.iife.min.js"),
        "</script>\n<script>\n\"use strict\";\n",
        &SCRIPTS.concat(),
        "</script>\n",
    ]);
    page.text
}

struct Page {
    text: String,
    /// How many elements of packed numbers it has.
    lists: usize,
}

impl Page {
    fn panel(&mut self, panel: &Panel) -> Value {
        match panel {
            Panel::Traces(traces) => {
                json!({ "traces": traces.iter().map(|trace| self.trace(trace)).collect::<Value>() })
            }
            Panel::Spectrogram(image) => json!({
                "caption": image.caption(),
                "rows": image.rows,
                "start": image.start,
                "step": image.step,
                "zero": image.zero(),
                "palette": (0..=u8::MAX).map(spectrogram::color).collect::<Value>(),
                "levels": { "u8": BASE64_STANDARD.encode(&image.levels) },
            }),
        }
    }

    fn trace(&mut self, trace: &Trace) -> Value {
        json!({
            "name": trace.name,
            "color": hex(trace.color),
            "style": match trace.style { Style::Line => "line", Style::Steps => "steps", Style::Dots => "dots" },
            "rate": trace.rate,
            "first": trace.first,
            "samples": doubles(trace.samples.iter().map(|&sample| sample as f64)),
            "values": self.packed(&trace.values),
            "stretch": STRETCH,
            "envelope": compact(trace.envelope.as_flattened()),
        })
    }

    /// The blocks go in an element of their own, a line each, where the browser need not parse them.
    fn packed(&mut self, values: &Packed) -> Value {
        self.lists += 1;
        let id = format!("packed-{}", self.lists);
        self.text.extend(["<script id=\"", &id, "\" type=\"text/plain\">"]);
        for block in &values.blocks {
            BASE64_STANDARD.encode_string(block, &mut self.text);
            self.text.push('\n');
        }
        self.text.push_str("</script>\n");
        json!({ "packed": id, "block": BLOCK, "length": values.len(), "tail": compact(&values.tail) })
    }
}

fn row(row: &Row) -> Value {
    json!({
        "name": row.name,
        "program": row.program,
        "color": hex(row.color),
        "summary": row.summary,
        "beats": row.beats.as_ref().map(beats),
        "bands": row.bands.iter().map(band).collect::<Value>(),
    })
}

fn beats(beats: &Beats) -> Value {
    let kinds =
        beats.kinds.iter().map(|kind| json!({ "symbol": kind.symbol, "class": kind.class, "color": hex(kind.color) }));
    let indices = beats.kind_indices.iter().filter(|_| !beats.kinds.is_empty()).map(|&index| index as f64);
    json!({
        "times": doubles(beats.times.iter().copied()),
        "kinds": kinds.collect::<Value>(),
        "kindIndices": compact(&Vec::from_iter(indices)),
        "extra": doubles(beats.extra.iter().copied()),
        "missed": doubles(beats.missed.iter().copied()),
        "confused": doubles(beats.confused.iter().map(|&(time, _)| time)),
        "labelled": String::from_iter(beats.confused.iter().map(|&(_, class)| class)),
    })
}

fn band(band: &Band) -> Value {
    let rhythm = band.rhythm();
    json!({
        "start": band.span.start,
        "end": band.span.end,
        "name": band.name,
        "wait": band.wait.as_ref().map(|wait| [wait.start, wait.end]),
        "color": hex(rhythm.color),
        "sort": match rhythm.sort { Sort::Usual => "usual", Sort::Unreadable => "unreadable", Sort::Other => "other" },
    })
}

fn doubles(values: impl Iterator<Item = f64>) -> Value {
    json!({ "f64": BASE64_STANDARD.encode(values.flat_map(f64::to_le_bytes).collect::<Vec<_>>()) })
}

/// Single precision, unless the loss could be seen.
fn compact(values: &[f64]) -> Value {
    if !fits_singles(values) {
        return doubles(values.iter().copied());
    }
    let bytes: Vec<_> = values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect();
    json!({ "f32": BASE64_STANDARD.encode(bytes) })
}
