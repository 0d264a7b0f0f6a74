//! Where each field of an input or an output lies among its cells.

use std::ops::Range;

use qre_text::{Type, listed, placed_fields, quoted};
use qre_vm::{Cell, Schema};

use super::Value;
use crate::{Error, Missing, Result};

/// A [`Schema`], decoded once.
#[derive(Debug)]
pub(super) struct Layout {
    /// `input` or `output`.
    role: &'static str,
    /// The type as it would be written in source.
    pub(super) text: String,
    pub(super) fields: Vec<FieldLayout>,
}

#[derive(Debug)]
pub(super) struct FieldLayout {
    pub(super) name: String,
    pub(super) kind: Type,
    pub(super) is_array: bool,
    pub(super) cells: Range<usize>,
}

impl Layout {
    pub(super) fn of(schema: Schema<'_>, role: &'static str) -> Self {
        let fields = placed_fields(schema).map(|(field, cells)| FieldLayout {
            name: field.name.to_owned(),
            kind: Type::of(&field),
            is_array: field.len.is_some(),
            cells,
        });
        Self { role, text: schema.text().to_owned(), fields: fields.collect() }
    }

    /// The index of the field called `name`.
    pub(super) fn find(&self, name: &str) -> Result<usize> {
        let names = self.fields.iter().map(|place| place.name.as_str());
        names.clone().position(|known| known == name).ok_or_else(|| {
            let known = listed(names.clone().map(quoted));
            Error::usage(format!("the {} has no field {}: it has {known}", self.role, quoted(name)))
                .suggest(name, names)
        })
    }

    fn width(&self) -> usize {
        self.fields.last().map_or(0, |place| place.cells.end)
    }

    /// Refuses a bool or an enum that is out of range, and a NaN if that is an error. `first` is the first item's index.
    pub(super) fn check(&self, items: &[Cell], first: u64, missing: Missing) -> Result<()> {
        for place in &self.fields {
            let find = |is_bad: &dyn Fn(Cell) -> bool| {
                let mut items = items.chunks_exact(self.width()).enumerate();
                items
                    .find_map(|(row, item)| Some((row, *item[place.cells.clone()].iter().find(|&&cell| is_bad(cell))?)))
            };
            let count = match &place.kind {
                Type::Bool => 2,
                kind => kind.variants().count() as u64,
            };
            let fault = match place.kind {
                Type::Float if missing == Missing::Error => {
                    find(&|cell| cell.float().is_nan()).map(|(row, _)| (row, "the sample is missing (NaN)".into()))
                }
                Type::Float | Type::Int => None,
                // No early exit, so that the usual case is one vector loop.
                _ if items.iter().fold(0, |bits, cell| bits | cell.0) < count => None,
                _ => {
                    find(&|cell| cell.0 >= count).map(|(row, cell)| (row, Value::from(cell.int()).refusal(&place.kind)))
                }
            };
            if let Some((row, cause)) = fault {
                return Err(place.error(cause).within(format_args!("sample {}", first.wrapping_add(row as u64))));
            }
        }
        Ok(())
    }

    /// Replaces each NaN with the same cell of the item before, and counts them. The first item follows
    /// `before`, or else zeros.
    pub(super) fn hold(&self, items: &mut [Cell], before: Option<&[Cell]>) -> u64 {
        let floats = self.fields.iter().filter(|place| place.kind == Type::Float).flat_map(|place| place.cells.clone());
        if floats.clone().next().is_none() || !has_nan(items) {
            return 0;
        }
        let mut count = 0;
        for index in floats {
            let mut last = before.map_or(Cell::ZERO, |before| before[index]);
            for cell in items[index..].iter_mut().step_by(self.width()) {
                if cell.float().is_nan() {
                    (*cell, count) = (last, count + 1);
                }
                last = *cell;
            }
        }
        count
    }
}

/// Only a NaN's magnitude exceeds infinity's, so only it carries into the sign bit. Without an early exit or a
/// comparison, this is a vector loop of three instructions.
pub(super) fn has_nan(cells: &[Cell]) -> bool {
    const MAGNITUDE: u64 = u64::MAX >> 1;
    cells.iter().fold(0, |bits, cell| bits | ((cell.0 & MAGNITUDE) + (MAGNITUDE - f64::INFINITY.to_bits()))) > MAGNITUDE
}

impl FieldLayout {
    pub(super) fn error(&self, cause: String) -> Error {
        Error::at(format_args!("field {}", quoted(&self.name)), cause)
    }

    /// Completes "it is …".
    pub(super) fn describe(&self) -> String {
        let kind = self.kind.name();
        let article = if kind.starts_with(['e', 'i']) { "an" } else { "a" };
        if self.is_array { format!("an array of {} {kind}s", self.cells.len()) } else { format!("{article} {kind}") }
    }
}
