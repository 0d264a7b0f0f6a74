//! A Rust value on its way into a cell.

use qre_text::{Type, quoted};
use qre_vm::{Cell, Field, Kind};

/// A scalar of an item, or the value of a `param`. Rust's numbers, `bool` and `&str` convert into it.
///
/// A number is accepted wherever it is exact: `3` for a `float`, `3.0` for an `int`, 0 or 1 for a `bool`, and an index
/// for a variant. Nothing is ever rounded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// The name of an enum's variant, in any of the spellings that a table may have.
    Text(&'a str),
}

impl<'a> Value<'a> {
    /// What `cell` means in `field`.
    pub fn of(field: &Field<'a>, cell: Cell) -> Self {
        match field.kind {
            Kind::Bool => Self::Bool(cell.bool()),
            Kind::Float => Self::Float(cell.float()),
            _ => field.variants().nth(cell.0 as usize).map_or(Self::Int(cell.int()), Self::Text),
        }
    }

    /// The cell of a `kind` that means exactly this, or why there is none.
    #[inline]
    pub(super) fn cell(self, kind: &Type) -> Result<Cell, String> {
        let cell = match (self, kind) {
            (Self::Float(float), Type::Float) => Some(float.into()),
            (Self::Float(float), _) => kind.convert(float),
            (Self::Int(int), Type::Int) => Some(int.into()),
            (Self::Int(int), _) => kind.convert(int as f64).filter(|_| int as f64 as i128 == i128::from(int)),
            (Self::Bool(bool), Type::Bool) => Some(bool.into()),
            (Self::Bool(_), _) => None,
            (Self::Text(text), Type::Enum(variants)) => variants.read(text.as_bytes()),
            (Self::Text(_), _) => None,
        };
        cell.ok_or_else(|| self.refusal(kind))
    }

    #[cold]
    pub(super) fn refusal(self, kind: &Type) -> String {
        match (self, kind) {
            (Self::Int(int), Type::Float) => format!("{int} is too large to be exactly a float"),
            (Self::Int(int), _) => format!("{int} is not {}", kind.expected()),
            (Self::Float(float), _) => format!("{float:?} is not exactly {}", kind.expected()),
            (Self::Bool(bool), _) => format!("{bool} is not {}", kind.expected()),
            (Self::Text(text), Type::Enum(variants)) => {
                format!("{} {}", quoted(text), variants.refusal(text.as_bytes()))
            }
            (Self::Text(text), _) => format!("{} is text, which only an enum takes", quoted(text)),
        }
    }
}

macro_rules! convert {
    ($($variant:ident: $($scalar:ty),*;)*) => {$($(
        impl<'a> From<$scalar> for Value<'a> {
            #[inline]
            fn from(scalar: $scalar) -> Self {
                Self::$variant(scalar.into())
            }
        }
    )*)*};
}

convert! {
    Bool: bool;
    Int: i8, i16, i32, i64, u8, u16, u32;
    Float: f32, f64;
    Text: &'a str;
}
