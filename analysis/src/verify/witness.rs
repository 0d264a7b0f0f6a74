//! An input that fails, in words and as a CSV file.

use qre_text::{column_names, show_value};
use qre_vm::{Cell, Schema};

use crate::Subject;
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
#[allow(dead_code, reason = "claims are still to come")]
pub(super) struct Witness {
    /// A value for each free `param`.
    pub(super) setting: Vec<Cell>,
    /// They fail at the last, or once they have ended. `None` if there are too many to hold.
    pub(super) items: Option<Vec<Cell>>,
    pub(super) origin: Origin,
}

/// Each cell of an item as text.
fn texts<'a>(schema: Schema<'a>, item: &'a [Cell]) -> impl Iterator<Item = String> {
    let fields = schema.fields().flat_map(|field| std::iter::repeat_n(field, field.cells()));
    fields.zip(item).map(|(field, &cell)| show_value(&field, cell))
}

fn columns(schema: Schema<'_>) -> impl Iterator<Item = String> {
    schema.fields().flat_map(|field| column_names(field.name, field.len))
}

fn show(schema: Schema<'_>, item: &[Cell]) -> String {
    let named: Vec<_> = columns(schema).zip(texts(schema, item)).take(SHOWN_CELLS).collect();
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
pub(super) fn csv(schema: Schema<'_>, items: &[Cell]) -> String {
    let line = |cells: Vec<String>| cells.join(",") + "\n";
    let rows = items.chunks(schema.cells()).map(|item| line(texts(schema, item).collect()));
    std::iter::once(line(columns(schema).collect())).chain(rows).collect()
}

/// The last of the items, with repeats counted.
pub(super) fn abridged(schema: Schema<'_>, items: &[Cell]) -> String {
    let items: Vec<_> = items.chunks(schema.cells()).collect();
    let mut runs = items.chunk_by(|a, b| a == b).rev();
    let run = |run: &[&[Cell]]| match run.len() {
        1 => show(schema, run[0]),
        count => format!("{} ×{}", show(schema, run[0]), grouped(count as u64)),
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

/// What the VM does on the last of `items`.
pub(super) fn last_step(subject: &Subject<'_>, items: impl Iterator<Item = impl AsRef<[Cell]>>) -> String {
    let mut memory = Vec::new();
    let mut machine = subject.start(&mut memory);
    match items.map(|item| machine.step(item.as_ref()).map(|output| output.map(<[Cell]>::to_vec))).last() {
        Some(Ok(Some(output))) => format!("outputs {}", show(subject.program().output(), &output)),
        Some(Err(_)) => "stops for good".to_owned(),
        _ => "outputs nothing".to_owned(),
    }
}
