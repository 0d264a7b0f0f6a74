//! Writes a figure as one HTML page, with its data, uPlot and the scripts beside this file inside it.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::figure::{EXTRA, Figure, MISSED, Panel, Row, Trace, extent, hex};
use super::spectrogram;

pub(super) fn render(figure: &Figure) -> String {
    let data = json!({
        "title": figure.title,
        "hasRate": figure.has_rate,
        "span": [figure.span.start, figure.span.end],
        "colors": { "extra": hex(EXTRA), "missed": hex(MISSED) },
        "panels": figure.panels.iter().map(panel).collect::<Value>(),
        "rows": figure.rows.iter().map(row).collect::<Value>(),
    });
    // Users' text is only here, where no `<` is left to end the element. The scripts never treat it as markup.
    let data = data.to_string().replace('<', "\\u003c");
    [
        include_str!("page.html"),
        "<style>\n",
        include_str!("uplot/uPlot.min.css"),
        include_str!("page.css"),
        "</style>\n<script id=\"figure\" type=\"application/json\">",
        &data,
        "</script>\n<script>\n/*\n",
        include_str!("uplot/LICENSE"),
        "\n*/\n",
        include_str!("uplot/uPlot.iife.min.js"),
        "</script>\n<script>\n",
        include_str!("data.js"),
        include_str!("panels.js"),
        include_str!("main.js"),
        "</script>\n",
    ]
    .concat()
}

fn panel(panel: &Panel) -> Value {
    match panel {
        Panel::Traces(traces) => json!({ "traces": traces.iter().map(trace).collect::<Value>() }),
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

fn trace(trace: &Trace) -> Value {
    json!({
        "name": trace.name,
        "color": hex(trace.color),
        "isStepped": trace.is_stepped,
        "rate": trace.rate,
        "first": trace.first,
        "samples": doubles(trace.samples.iter().map(|&sample| sample as f64)),
        "values": compact(&trace.values),
    })
}

fn row(row: &Row) -> Value {
    let bands = row.bands.iter().map(
        |band| json!({ "start": band.span.start, "end": band.span.end, "name": band.name, "color": hex(band.color()) }),
    );
    let [beats, extra, missed] = [&row.beats, &row.extra, &row.missed].map(|times| doubles(times.iter().copied()));
    json!({
        "name": row.name,
        "color": hex(row.color),
        "summary": row.summary,
        "symbols": row.symbols,
        "beats": beats,
        "extra": extra,
        "missed": missed,
        "bands": bands.collect::<Value>(),
    })
}

fn doubles(values: impl Iterator<Item = f64>) -> Value {
    json!({ "f64": BASE64_STANDARD.encode(values.flat_map(f64::to_le_bytes).collect::<Vec<_>>()) })
}

/// Single precision, unless the loss could be seen.
fn compact(values: &[f64]) -> Value {
    let tolerance = extent(values).map_or(0.0, |(low, high)| 1e-6 * high - 1e-6 * low);
    if values.iter().any(|&value| (f64::from(value as f32) - value).abs() > tolerance) {
        return doubles(values.iter().copied());
    }
    let bytes: Vec<_> = values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect();
    json!({ "f32": BASE64_STANDARD.encode(bytes) })
}
