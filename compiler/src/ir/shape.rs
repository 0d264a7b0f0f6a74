//! The full type of a value, with the lengths of its arrays, and how the value is spread over terms.
//!
//! Each scalar in a type is one *leaf*, held by one term. An array of records is a record of arrays, and nested
//! arrays are flattened row by row.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::rc::Rc;

use qre_vm::Cell;
use qre_vm::format::{DURATION_UNIT, TIME_UNIT};

use super::{Kind, Sort};
use crate::limits::work;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Enum {
    pub(crate) name: Rc<str>,
    pub(crate) variants: Vec<Rc<str>>,
    /// The index of the `else` variant.
    pub(crate) other: Option<usize>,
}

/// What an `int` of ticks stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ticks {
    Time,
    Duration,
}

impl Ticks {
    /// The name of the type, which is also its unit in the bytecode.
    pub(crate) fn name(self) -> &'static str {
        if self == Self::Time { TIME_UNIT } else { DURATION_UNIT }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Bool,
    Int,
    /// An `int` that was declared as a `time` or a `duration`. That matters only in a program's input and output.
    Ticks(Ticks),
    /// With the unit that a signature declares.
    Float(Option<Rc<str>>),
    Enum(Rc<Enum>),
    /// A record, or a tuple with fields named by their positions.
    Fields(Rc<[(Rc<str>, Shape)]>),
    Array(Rc<Shape>, u32),
}

/// A leaf as the bytecode describes it.
#[derive(Debug)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) scalar: Shape,
    /// `None` outside any array.
    pub(crate) len: Option<u32>,
}

impl Shape {
    pub(crate) const FLOAT: Self = Self::Float(None);

    pub(crate) fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        let parts = parts.into_iter().inspect(|_| work::spend(work::ALLOCATION, 1));
        Self::Fields(parts.enumerate().map(|(index, part)| (index.to_string().into(), part)).collect())
    }

    /// The kind of a scalar.
    pub(crate) fn kind(&self) -> Option<Kind> {
        match self {
            Self::Bool => Some(Kind::Bool),
            Self::Int | Self::Ticks(_) => Some(Kind::Int),
            Self::Float(_) => Some(Kind::Float),
            Self::Enum(info) => Some(Kind::Enum(info.variants.len() as u32)),
            Self::Fields(_) | Self::Array(..) => None,
        }
    }

    /// The fields, or the element. Every walk over a shape pays for itself here.
    fn parts(&self) -> impl Iterator<Item = &Self> {
        let (fields, element) = match self {
            Self::Fields(fields) => (&fields[..], None),
            Self::Array(element, _) => (&[][..], Some(&**element)),
            _ => (&[][..], None),
        };
        work::glance(fields.len());
        fields.iter().map(|field| &field.1).chain(element)
    }

    pub(crate) fn has_ticks(&self) -> bool {
        matches!(self, Self::Ticks(_)) || self.parts().any(Self::has_ticks)
    }

    /// The same type with a plain `int` for each `time` and `duration`.
    pub(crate) fn without_ticks(&self) -> Self {
        match self {
            Self::Ticks(_) => Self::Int,
            Self::Fields(fields) => Self::Fields(
                work::each(fields.iter()).map(|(name, shape)| (name.clone(), shape.without_ticks())).collect(),
            ),
            Self::Array(element, len) => Self::Array(element.without_ticks().into(), *len),
            other => other.clone(),
        }
    }

    pub(crate) fn leaves(&self) -> usize {
        if self.kind().is_some() { 1 } else { self.parts().map(Self::leaves).sum() }
    }

    pub(crate) fn depth(&self) -> usize {
        if self.kind().is_some() { 0 } else { 1 + self.parts().map(Self::depth).max().unwrap_or(0) }
    }

    /// How many scalars, tuples, records and arrays the type is written with.
    pub(crate) fn size(&self) -> usize {
        1 + self.parts().map(Self::size).sum::<usize>()
    }

    pub(crate) fn cells(&self) -> u64 {
        match self {
            Self::Fields(_) => self.parts().map(Self::cells).fold(0, u64::saturating_add),
            Self::Array(element, len) => element.cells().saturating_mul((*len).into()),
            _ => 1,
        }
    }

    /// A field's shape, and which of the leaves are its own.
    pub(crate) fn field(&self, name: &str) -> Option<(&Self, Range<usize>)> {
        let Self::Fields(fields) = self else { return None };
        let index = work::each(fields.iter()).position(|field| &*field.0 == name)?;
        // This sum may not be cut short, or the range would be that of other leaves.
        work::glance(index);
        let (start, shape) = (fields[..index].iter().map(|field| field.1.leaves()).sum(), &fields[index].1);
        Some((shape, start..start + shape.leaves()))
    }

    /// For each leaf of `target`, which has the same type, the index of that leaf here. `None` if an array's
    /// length differs.
    pub(crate) fn align(&self, target: &Self) -> Option<Vec<usize>> {
        match (self, target) {
            (Self::Fields(_), Self::Fields(fields)) => {
                let mut order = Vec::new();
                for (name, wanted) in fields.iter() {
                    let (own, leaves) = self.field(name)?;
                    order.extend(own.align(wanted)?.into_iter().map(|leaf| leaves.start + leaf));
                }
                Some(order)
            }
            (Self::Array(own, len), Self::Array(wanted, wanted_len)) => own.align(wanted).filter(|_| len == wanted_len),
            _ => (self.kind() == target.kind()).then(|| vec![0]),
        }
    }

    pub(crate) fn columns(&self) -> Vec<Column> {
        let is_record = matches!(self, Self::Fields(fields) if !is_tuple(fields));
        self.columns_from(if is_record { "" } else { "value" })
    }

    /// The columns of a value that is called `name`.
    pub(crate) fn columns_from(&self, name: &str) -> Vec<Column> {
        let mut columns = Vec::new();
        self.collect(name, None, &mut columns);
        columns
    }

    fn collect(&self, path: &str, len: Option<u32>, columns: &mut Vec<Column>) {
        work::glance(50 + path.len());
        match self {
            Self::Fields(fields) => {
                let dot = if path.is_empty() { "" } else { "." };
                fields.iter().for_each(|(name, shape)| shape.collect(&format!("{path}{dot}{name}"), len, columns));
            }
            Self::Array(element, count) => element.collect(path, Some(len.unwrap_or(1) * count), columns),
            scalar => columns.push(Column { name: path.to_owned(), scalar: scalar.clone(), len }),
        }
    }

    pub(crate) fn sorts(&self) -> Vec<Sort> {
        let sort = |column: Column| Some(Sort { kind: column.scalar.kind()?, len: column.len.unwrap_or(1) });
        self.columns().into_iter().filter_map(sort).collect()
    }

    /// A value as source text, given its cells as the VM lays them out.
    pub(crate) fn show_cells(&self, mut cells: &[Cell]) -> String {
        let leaves = self.sorts().into_iter().map(|sort| cells.split_off(..sort.len as usize).unwrap_or_default());
        self.show(&leaves.collect::<Vec<_>>())
    }

    /// A value as source text, given the cells of each leaf.
    fn show(&self, leaves: &[&[Cell]]) -> String {
        work::spend(work::ALLOCATION, 6);
        match self {
            Self::Bool => leaves[0][0].bool().to_string(),
            Self::Int | Self::Ticks(_) => leaves[0][0].int().to_string(),
            Self::Float(_) => format!("{:?}", leaves[0][0].float()),
            Self::Enum(info) => info.variants.get(leaves[0][0].0 as usize).map_or("?", |name| name).to_owned(),
            Self::Fields(fields) => {
                let parts =
                    fields.iter().filter_map(|(name, _)| self.field(name)).map(|(shape, own)| shape.show(&leaves[own]));
                spell_fields(fields, parts)
            }
            Self::Array(element, len) => {
                let element = |index: usize| {
                    let row = leaves
                        .iter()
                        .map(|cells| cells.chunks(cells.len() / *len as usize).nth(index).unwrap_or(cells));
                    element.show(&row.collect::<Vec<_>>())
                };
                let shown: Vec<_> = (0..*len as usize).take(4).map(element).collect();
                format!("[{}{}]", shown.join(", "), if *len > 4 { ", …" } else { "" })
            }
        }
    }
}

fn is_tuple(fields: &[(Rc<str>, Shape)]) -> bool {
    fields.first().is_none_or(|field| &*field.0 == "0")
}

fn spell_fields(fields: &[(Rc<str>, Shape)], parts: impl Iterator<Item = String>) -> String {
    if is_tuple(fields) {
        return format!("({})", parts.collect::<Vec<_>>().join(", "));
    }
    let named: Vec<_> = fields.iter().zip(parts).map(|((name, _), part)| format!("{name}: {part}")).collect();
    format!("{{ {} }}", named.join(", "))
}

impl Display for Shape {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Int => f.write_str("int"),
            Self::Ticks(ticks) => f.write_str(ticks.name()),
            Self::Float(None) => f.write_str("float"),
            Self::Float(Some(unit)) => write!(f, "float in {unit}"),
            Self::Enum(info) => f.write_str(&info.name),
            Self::Fields(fields) => f.write_str(&spell_fields(fields, fields.iter().map(|field| field.1.to_string()))),
            Self::Array(element, len) => write!(f, "[{element}; {len}]"),
        }
    }
}
