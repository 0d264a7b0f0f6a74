//! An input that fails, in words and as a CSV file.

use qre_text::{column_names, counts_ticks, show_value};
use qre_vm::format::DURATION_UNIT;
use qre_vm::{Cell, Program, Schema};

use crate::report::grouped;

/// About how many characters of the input, and how many cells of one item, the readable report shows.
const SHOWN_CHARACTERS: usize = 100;
const SHOWN_CELLS: usize = 8;

#[derive(Debug)]
pub(super) enum Origin {
    Shortest,
    /// From an engine that does not promise a shortest one.
    Reasoned,
    Random,
    /// With the sample that fails.
    Recording(String, u64),
}

#[derive(Debug)]
pub(super) struct Witness {
    /// A value for each free `param`.
    pub(super) setting: Vec<Cell>,
    /// They fail at the last, or once they have ended. `None` if there are too many to hold.
    pub(super) items: Option<Vec<Cell>>,
    pub(super) origin: Origin,
}

/// A time or a duration in seconds. That is exact if a tick is a power of ten of them, as it is by default.
pub(super) fn show_ticks(ticks: i64, tick_rate: Option<f64>) -> String {
    let tick_rate = tick_rate.unwrap_or(1.0);
    let Some(digits) = (0..=18).find(|&digits| 10u64.pow(digits) as f64 == tick_rate) else {
        return (ticks as f64 / tick_rate).to_string();
    };
    let (sign, size, unit) = (if ticks < 0 { "-" } else { "" }, ticks.unsigned_abs(), 10u64.pow(digits));
    let text = format!("{sign}{}.{:02$}", size / unit, size % unit, digits as usize);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Each cell of an item as text.
fn texts<'a>(schema: Schema<'a>, tick_rate: Option<f64>, item: &'a [Cell]) -> impl Iterator<Item = String> {
    let fields = schema.fields().flat_map(|field| std::iter::repeat_n(field, field.cells()));
    fields.zip(item).map(move |(field, &cell)| {
        if counts_ticks(&field) { show_ticks(cell.int(), tick_rate) } else { show_value(&field, cell) }
    })
}

fn columns(schema: Schema<'_>) -> impl Iterator<Item = String> {
    schema.fields().flat_map(|field| column_names(field.name, field.len))
}

pub(super) fn show(schema: Schema<'_>, tick_rate: Option<f64>, item: &[Cell]) -> String {
    let named: Vec<_> = columns(schema).zip(texts(schema, tick_rate, item)).take(SHOWN_CELLS).collect();
    match &named[..] {
        [] => "()".to_owned(),
        [(name, value)] if name == "value" => value.clone(),
        _ => {
            let parts: Vec<_> = named.iter().map(|(name, value)| format!("{name}: {value}")).collect();
            format!("{{ {}{} }}", parts.join(", "), if item.len() > SHOWN_CELLS { ", …" } else { "" })
        }
    }
}

/// The items as a table that `qrevm run` reads back exactly.
pub(super) fn csv(program: &Program<'_>, items: &[Cell]) -> String {
    let (schema, tick_rate) = (program.input(), program.tick_rate());
    let line = |cells: Vec<String>| cells.join(",") + "\n";
    let rows = items.chunks(schema.cells()).map(|item| line(texts(schema, tick_rate, item).collect()));
    // A reader takes a bare time to be in seconds, but not a bare duration.
    let header = schema.fields().flat_map(|field| {
        let unit = if counts_ticks(&field) && field.unit == DURATION_UNIT { " (s)" } else { "" };
        column_names(field.name, field.len).into_iter().map(move |name| name + unit)
    });
    std::iter::once(line(header.collect())).chain(rows).collect()
}

/// The last of the items, with repeats counted.
pub(super) fn abridged(program: &Program<'_>, items: &[Cell]) -> String {
    let (schema, tick_rate) = (program.input(), program.tick_rate());
    let items: Vec<_> = items.chunks(schema.cells()).collect();
    let mut runs = items.chunk_by(|a, b| a == b).rev();
    let run = |run: &[&[Cell]]| match run.len() {
        1 => show(schema, tick_rate, run[0]),
        count => format!("{} ×{}", show(schema, tick_rate, run[0]), grouped(count as u64)),
    };
    let mut shown = Vec::<String>::new();
    while shown.iter().map(|text| text.len() + 2).sum::<usize>() < SHOWN_CHARACTERS
        && let Some(next) = runs.next()
    {
        shown.push(run(next));
    }
    shown.extend(runs.next().map(|_| "…".to_owned()));
    shown.reverse();
    shown.join(", ")
}
