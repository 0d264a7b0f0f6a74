//! A program's outputs as rows of CSV or JSON Lines.

use std::io::{self, Write};

use qre_machine::Output;
use qre_text::{Type, column_names};
use qre_vm::{Cell, Schema};

const BUFFER_BYTES: usize = 1 << 16;

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Comma-separated values under a header.
    Csv,
    /// One JSON object a line.
    JsonLines,
}

/// Writes a row for each [`Output`]: its key if it has one, `sample`, `time` if it is known, then its fields.
#[derive(Debug)]
pub struct RowWriter<W> {
    sink: W,
    pending: Pending,
    delivered: u64,
    /// The first failure, kept for [`flush`](Self::flush) because a running program cannot be told.
    failure: Option<io::Error>,
}

impl<W: Write> RowWriter<W> {
    /// Starts a table. `key` names the key's column, and `timed` says whether outputs will have a time.
    pub fn new(sink: W, format: OutputFormat, schema: Schema<'_>, key: Option<&str>, timed: bool) -> Self {
        let (mut writer, header) = Self::headless(sink, format, schema, None, key, timed);
        writer.pending.text = header.into_bytes();
        writer
    }

    /// Starts rows that name their `record` if there is one, and returns the header in place of writing it.
    pub fn headless(
        sink: W,
        format: OutputFormat,
        schema: Schema<'_>,
        record: Option<&str>,
        key: Option<&str>,
        timed: bool,
    ) -> (Self, String) {
        let json = format == OutputFormat::JsonLines;
        let own = [record.map(|_| "record"), Some("sample"), timed.then_some("time")];
        // No two columns may share a name.
        let key = key.map(|key| if own.contains(&Some(key)) { format!("key.{key}") } else { key.to_owned() });
        let leading = [own[0], key.as_deref(), own[1], own[2]];
        let mut header: Vec<String> = leading.into_iter().flatten().map(str::to_owned).collect();
        let (leading, mut cells, mut close) = (header.len(), Vec::new(), "");
        for field in schema.fields() {
            let taken = header[..leading].iter().any(|name| name == field.name);
            let name = format!("{}{}", if taken { "value." } else { "" }, field.name);
            let open = if field.len.is_some() { "[" } else { "" };
            let (kind, is_ticks) = (Type::of(&field), qre_text::counts_ticks(&field));
            for index in 0..field.cells() {
                let lead = if json && index == 0 { format!("{close},{}:{open}", json_text(&name)) } else { ",".into() };
                cells.push((lead.into_bytes(), kind.clone(), is_ticks));
            }
            close = if field.len.is_some() { "]" } else { "" };
            header.extend(column_names(&name, field.len));
        }
        let comma = if key.is_some() { "," } else { "" };
        let (lead, end, header) = if json {
            let record = record.map(|name| format!("\"record\":{},", json_text(name))).unwrap_or_default();
            let key = key.map(|key| json_text(&key) + ":").unwrap_or_default();
            ([format!("{{{record}{key}"), format!("{comma}\"sample\":")], format!("{close}}}\n"), String::new())
        } else {
            let names: Vec<_> = header.iter().map(|name| csv_text(name)).collect();
            let record = record.map(|name| csv_text(name) + ",").unwrap_or_default();
            ([record, comma.into()], "\n".into(), names.join(",") + "\n")
        };
        let (lead, end) = (lead.map(String::into_bytes), end.into_bytes());
        let pending =
            Pending { text: Vec::new(), row_ends: Vec::new(), json, timed, tick_rate: None, lead, cells, end };
        (Self { sink, pending, delivered: 0, failure: None }, header)
    }

    /// Writes each `time` and `duration` as seconds, given the ticks in one. Otherwise they are whole ticks.
    pub fn with_tick_rate(mut self, rate: Option<f64>) -> Self {
        self.pending.tick_rate = rate;
        self
    }

    /// Adds a row. A failure to write is reported by the next [`flush`](Self::flush).
    pub fn write(&mut self, output: &Output<'_>) {
        if self.pending.add(output) >= BUFFER_BYTES {
            self.drain();
        }
    }

    /// Hands every row so far to the sink.
    pub fn flush(&mut self) -> io::Result<()> {
        self.drain();
        self.failure.take().map_or_else(|| self.sink.flush(), Err)
    }

    /// How many rows the sink has taken whole.
    #[doc(hidden)]
    pub fn delivered(&self) -> u64 {
        self.delivered
    }

    fn drain(&mut self) {
        let (text, mut taken) = (&self.pending.text, 0);
        while self.failure.is_none() && taken < text.len() {
            match self.sink.write(&text[taken..]) {
                Ok(0) => self.failure = Some(io::ErrorKind::WriteZero.into()),
                Ok(count) => taken += count,
                Err(error) => self.failure = Some(error).filter(|error| error.kind() != io::ErrorKind::Interrupted),
            }
        }
        self.delivered += self.pending.row_ends.partition_point(|&end| end <= taken) as u64;
        self.pending.row_ends.clear();
        self.pending.text.clear();
    }
}

/// The rows that wait for the sink. It is not generic, so it is fast however little its user's crate is optimised.
#[derive(Debug)]
struct Pending {
    text: Vec<u8>,
    /// Where each row ends in `text`.
    row_ends: Vec<usize>,
    json: bool,
    /// The rows have a `time` column.
    timed: bool,
    tick_rate: Option<f64>,
    /// What precedes the key and the sample.
    lead: [Vec<u8>; 2],
    /// What precedes each cell of an output, its type, and whether it counts ticks.
    cells: Vec<(Vec<u8>, Type, bool)>,
    end: Vec<u8>,
}

impl Pending {
    /// Returns how many bytes now wait.
    fn add(&mut self, output: &Output<'_>) -> usize {
        let (text, json) = (&mut self.text, self.json);
        text.extend_from_slice(&self.lead[0]);
        if let Some(key) = output.key {
            text.extend_from_slice(if json { json_text(key) } else { csv_text(key) }.as_bytes());
        }
        text.extend_from_slice(&self.lead[1]);
        text.extend_from_slice(itoa::Buffer::new().format(output.sample).as_bytes());
        if let Some(time) = output.time.filter(|_| self.timed) {
            text.extend_from_slice(if json { b",\"time\":" } else { b"," });
            (if json { write_json } else { Type::write })(&Type::Float, time.into(), text);
        } else if self.timed {
            text.extend_from_slice(if json { b",\"time\":null" } else { b"," });
        }
        for ((lead, kind, is_ticks), &cell) in self.cells.iter().zip(output.cells) {
            let (kind, cell) = match self.tick_rate {
                Some(rate) if *is_ticks => (&Type::Float, Cell::from(cell.int() as f64 / rate)),
                _ => (kind, cell),
            };
            if json {
                text.extend_from_slice(lead);
                write_json(kind, cell, text);
            } else {
                text.push(b',');
                kind.write(cell, text);
            }
        }
        text.extend_from_slice(&self.end);
        self.row_ends.push(text.len());
        text.len()
    }
}

/// JSON has no NaN and no infinity.
pub(crate) fn write_json(kind: &Type, cell: Cell, text: &mut Vec<u8>) {
    match kind {
        Type::Float if cell.float().is_nan() => text.extend_from_slice(b"null"),
        Type::Float if cell.float().is_finite() => kind.write(cell, text),
        Type::Int | Type::Bool => kind.write(cell, text),
        Type::Float | Type::Enum(_) => {
            text.push(b'"');
            kind.write(cell, text);
            text.push(b'"');
        }
    }
}

pub(crate) fn json_text(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// A CSV field that a spreadsheet shows as text, never as a formula.
pub(crate) fn csv_text(text: &str) -> String {
    let guard =
        if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) { "'" } else { "" };
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
