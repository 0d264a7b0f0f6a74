//! The values that a trace shows, as source text and as JSON.

use std::fmt::{self, Display, Formatter};

use qre_text::{Type, significant};
use qre_vm::{Cell, Precision};

use crate::output::{json_text, write_json};

/// The significant digits of a float in text.
const DIGITS: usize = 5;
/// In text, an array of more than this many elements shows only `END_ELEMENTS` at each end.
const WHOLE_ELEMENTS: usize = 12;
const END_ELEMENTS: usize = 3;

/// A type. It names those within it by their indexes.
#[derive(Debug)]
pub(super) enum Shape<'a> {
    Scalar(Type),
    /// A tuple's fields are named by their positions.
    Record(Vec<(&'a str, usize)>),
    /// Of `len` elements the record has `kept`: the first half of those, rounded down, and then the last.
    Array {
        element: usize,
        len: usize,
        kept: usize,
    },
}

#[derive(Debug)]
pub(super) enum Value<'a> {
    Scalar(&'a Type, Cell),
    Record(Vec<(&'a str, Value<'a>)>),
    /// The length, and each element that was kept with its index.
    Array(usize, Vec<(usize, Value<'a>)>),
}

/// The notes of one step.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub(super) shapes: &'a [Shape<'a>],
    pub(super) cells: &'a [Cell],
    pub(super) precision: Precision,
}

impl<'a> Record<'a> {
    pub(super) fn value(self, shape: usize, mut leaves: &[usize]) -> Value<'a> {
        self.nth(shape, &mut leaves, 0)
    }

    /// One of the values that lie in the first few of `leaves`, which it takes off.
    fn nth(self, shape: usize, leaves: &mut &[usize], index: usize) -> Value<'a> {
        match self.shapes[shape] {
            Shape::Scalar(ref kind) => {
                let cell = leaves.split_off_first().map_or(Cell::ZERO, |start| self.cells[start + index]);
                Value::Scalar(kind, if *kind == Type::Float { self.precision.value(cell).into() } else { cell })
            }
            Shape::Record(ref fields) => {
                Value::Record(fields.iter().map(|&(name, field)| (name, self.nth(field, leaves, index))).collect())
            }
            Shape::Array { element, len, kept } => {
                let all = *leaves;
                let element = |at: usize| {
                    *leaves = all;
                    (if at < kept / 2 { at } else { at + len - kept }, self.nth(element, leaves, index * kept + at))
                };
                Value::Array(len, (0..kept).map(element).collect())
            }
        }
    }
}

fn is_tuple(fields: &[(&str, Value<'_>)]) -> bool {
    fields.first().is_none_or(|field| field.0 == "0")
}

impl<'a> Value<'a> {
    pub(super) fn is_true(&self) -> bool {
        matches!(self, Self::Scalar(_, cell) if cell.bool())
    }

    /// The elements that text shows.
    pub(super) fn shown(len: usize, elements: &[(usize, Self)]) -> impl Iterator<Item = &(usize, Self)> {
        elements.iter().filter(move |(at, _)| len <= WHOLE_ELEMENTS || *at < END_ELEMENTS || len - at <= END_ELEMENTS)
    }

    pub(super) fn scalars(&self) -> usize {
        match self {
            Self::Scalar(..) => 1,
            Self::Record(fields) => fields.iter().map(|field| field.1.scalars()).sum(),
            Self::Array(_, elements) => elements.iter().map(|element| element.1.scalars()).sum(),
        }
    }

    pub(super) fn json(&self) -> String {
        let array = |parts: &mut dyn Iterator<Item = &Self>| json_array(parts.map(Self::json));
        match self {
            Self::Scalar(kind, cell) => json_scalar(kind, *cell),
            Self::Record(fields) if is_tuple(fields) => array(&mut fields.iter().map(|field| &field.1)),
            Self::Record(fields) => json_object(fields.iter().map(|(name, value)| (*name, value.json()))),
            Self::Array(len, elements) if elements.len() == *len => array(&mut elements.iter().map(|it| &it.1)),
            Self::Array(len, elements) => {
                let ends: [_; 2] = elements.split_at(elements.len() / 2).into();
                let [first, last] = ends.map(|end| array(&mut end.iter().map(|element| &element.1)));
                json_object([("#length", len.to_string()), ("#first", first), ("#last", last)])
            }
        }
    }
}

pub(super) fn json_scalar(kind: &Type, cell: Cell) -> String {
    let mut text = Vec::new();
    write_json(kind, cell, &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

pub(super) fn json_array(elements: impl Iterator<Item = String>) -> String {
    format!("[{}]", elements.collect::<Vec<_>>().join(","))
}

pub(super) fn json_object<'a>(members: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let members = members.into_iter().map(|(name, value)| format!("{}:{value}", json_text(name)));
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}

impl Display for Value<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let list = |parts: &mut dyn Iterator<Item = String>| parts.collect::<Vec<_>>().join(", ");
        match self {
            Self::Scalar(Type::Float, cell) => write!(f, "{:?}", significant(cell.float(), DIGITS)),
            Self::Scalar(kind, cell) => f.write_str(&kind.show(*cell)),
            Self::Record(fields) if is_tuple(fields) => {
                write!(f, "({})", list(&mut fields.iter().map(|field| field.1.to_string())))
            }
            Self::Record(fields) => {
                write!(f, "{{ {} }}", list(&mut fields.iter().map(|(name, value)| format!("{name}: {value}"))))
            }
            Self::Array(len, elements) => {
                let mut parts: Vec<_> = Self::shown(*len, elements).map(|element| element.1.to_string()).collect();
                if parts.len() < *len {
                    parts.insert(parts.len() / 2, format!("… {} more …", len - parts.len()));
                }
                write!(f, "[{}]", parts.join(", "))
            }
        }
    }
}
