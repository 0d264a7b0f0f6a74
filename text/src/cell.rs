//! One cell as text, in both directions.

use std::ops::Range;

use qre_vm::format::{DURATION_UNIT, TIME_UNIT};
use qre_vm::{Cell, Field, Kind, Schema};

use crate::{Variants, listed, quoted};

/// The greatest magnitude up to which a float holds every integer.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// What a cell of a [`Field`] holds, owned so that readers need not borrow the program.
#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// A `float`.
    Float,
    /// An `int`.
    Int,
    /// A `bool`.
    Bool,
    /// An enum with these variants.
    Enum(Variants),
}

impl Type {
    /// What each cell of `field` holds.
    pub fn of(field: &Field<'_>) -> Self {
        match field.kind {
            Kind::Float => Self::Float,
            Kind::Bool => Self::Bool,
            Kind::Enum => Self::Enum(Variants::of(field)),
            _ => Self::Int,
        }
    }

    /// Reads a value, with a point as the decimal mark. An enum takes only a word that names a variant.
    #[inline]
    pub fn parse(&self, text: &[u8]) -> Option<Cell> {
        let number = || fast_float2::parse::<f64, _>(text).ok();
        match self {
            // An overflow is no way to write infinity.
            Self::Float => number().filter(|x| x.is_finite() || !text.iter().any(u8::is_ascii_digit)).map(Cell::from),
            Self::Int => match str::from_utf8(text).ok()?.parse::<i64>() {
                Ok(int) => Some(int.into()),
                Err(_) => self.convert(number()?),
            },
            Self::Bool if text.eq_ignore_ascii_case(b"true") => Some(true.into()),
            Self::Bool if text.eq_ignore_ascii_case(b"false") => Some(false.into()),
            Self::Bool => self.convert(number()?),
            Self::Enum(variants) => variants.named(text),
        }
    }

    /// The value that a number stands for exactly. An enum takes a variant's index.
    pub fn convert(&self, number: f64) -> Option<Cell> {
        let whole = (number.fract() == 0.0 && number.abs() < EXACT_INTEGERS).then_some(number as i64);
        let below = |count: usize| whole.filter(|whole| (0..count as i64).contains(whole)).map(Cell::from);
        match self {
            Self::Float => Some(number.into()),
            Self::Int => whole.map(Cell::from),
            Self::Bool => below(2),
            Self::Enum(variants) => below(variants.names().len()),
        }
    }

    /// `float`, `int`, `bool` or `enum`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Int => "int",
            Self::Bool => "bool",
            Self::Enum(_) => "enum",
        }
    }

    /// A value as the output prints it.
    pub fn show(&self, cell: Cell) -> String {
        let mut text = Vec::new();
        self.write(cell, &mut text);
        String::from_utf8_lossy(&text).into_owned()
    }

    /// Completes "… is not".
    pub fn expected(&self) -> String {
        match self {
            Self::Float => "a number".into(),
            Self::Int => "a whole number".into(),
            Self::Bool => "a bool (0, 1, true or false)".into(),
            Self::Enum(variants) => format!("one of {}", listed(variants.names().iter().map(|name| quoted(name)))),
        }
    }

    /// The names of an enum's variants. Other types have none.
    pub fn variants(&self) -> impl Iterator<Item = &str> {
        (if let Self::Enum(variants) = self { variants.names() } else { &[] }).iter().map(String::as_str)
    }

    /// Appends a value as text that [`parse`](Self::parse) reads back exactly.
    #[inline]
    pub fn write(&self, cell: Cell, text: &mut Vec<u8>) {
        match self {
            Self::Float => text.extend_from_slice(zmij::Buffer::new().format(cell.float()).as_bytes()),
            Self::Int => text.extend_from_slice(itoa::Buffer::new().format(cell.int()).as_bytes()),
            Self::Bool => text.extend_from_slice(if cell.bool() { b"true" } else { b"false" }),
            Self::Enum(variants) => match variants.names().get(cell.0 as usize) {
                Some(name) => text.extend_from_slice(name.as_bytes()),
                None => Self::Int.write(cell, text),
            },
        }
    }
}

/// One cell of `field`, as the output prints it.
pub fn show_value(field: &Field<'_>, cell: Cell) -> String {
    match field.kind {
        Kind::Enum => field.variants().nth(cell.0 as usize).map_or_else(|| Type::Int.show(cell), str::to_owned),
        _ => Type::of(field).show(cell),
    }
}

/// The unit that a field declares, or nothing. An enum keeps its `else` variant in that place.
pub fn physical_unit<'a>(field: &Field<'a>) -> &'a str {
    if field.kind == Kind::Enum { "" } else { field.unit }
}

/// Whether a field is a `time` or a `duration`.
pub fn counts_ticks(field: &Field<'_>) -> bool {
    field.kind == Kind::Int && [TIME_UNIT, DURATION_UNIT].contains(&field.unit)
}

/// `number`, rounded to so many significant digits.
pub fn significant(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// Each field of an item, with the cells that it takes there.
pub fn placed_fields(schema: Schema<'_>) -> impl Iterator<Item = (Field<'_>, Range<usize>)> {
    schema.fields().scan(0, |end, field| {
        *end += field.cells();
        Some((field, *end - field.cells()..*end))
    })
}

/// The column of each cell of a field: its name, or `name[0]`, `name[1]`… for an array.
pub fn column_names(name: &str, len: Option<usize>) -> Vec<String> {
    len.map_or_else(|| vec![name.to_owned()], |len| (0..len).map(|index| format!("{name}[{index}]")).collect())
}
