//! How a program describes its input, its output and its `param`s.

use crate::Cell;
use crate::format::MAX_CELLS;
use crate::reader::Reader;

/// What one cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u8)]
pub enum Kind {
    /// 0 or 1.
    Bool = 0,
    /// A 64-bit signed integer.
    Int = 1,
    /// An IEEE binary64 number.
    Float = 2,
    /// An index into [`Field::variants`].
    Enum = 3,
}

/// A named run of cells of one kind.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// The path to the field, such as `at` or `peak.height`. A lone scalar or array is `value`.
    pub name: &'a str,
    /// What each cell holds.
    pub kind: Kind,
    /// The length of an array, with nested arrays flattened row by row. `None` for a scalar.
    pub len: Option<usize>,
    /// The physical unit that the program declares, such as `mV`. Empty if it declares none.
    pub unit: &'a str,
    variants: &'a str,
}

/// Whether `text` is only names, which hosts can then write into tables and messages as they are.
fn is_words(text: &&str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b' ' | 0x80..))
}

impl<'a> Field<'a> {
    fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let name = reader.str().filter(is_words)?;
        let kind = *[Kind::Bool, Kind::Int, Kind::Float, Kind::Enum].get(usize::from(reader.u8()?))?;
        let len = reader.u32().filter(|&len| len <= MAX_CELLS)? as usize;
        let unit = reader.str().filter(is_words)?;
        let variants = reader.str().filter(is_words).filter(|names| names.is_empty() != (kind == Kind::Enum))?;
        Some(Self { name, kind, len: (len > 0).then_some(len), unit, variants })
    }

    /// How many cells the field takes.
    pub fn cells(&self) -> usize {
        self.len.unwrap_or(1)
    }

    /// The names of an enum's variants, by index. Empty for other kinds.
    pub fn variants(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.variants.split_ascii_whitespace()
    }
}

/// The type of a program's input or output: its fields, whose cells lie one after another.
#[derive(Clone, Copy, Debug)]
pub struct Schema<'a> {
    text: &'a str,
    fields: Reader<'a>,
    cells: usize,
}

impl<'a> Schema<'a> {
    pub(crate) fn read(mut reader: Reader<'a>) -> Option<Self> {
        let text = reader.str().filter(|text| !text.bytes().any(|byte| byte.is_ascii_control()))?;
        let cells = reader.entries(Field::read).try_fold(0usize, |cells, field| cells.checked_add(field.cells()))?;
        (reader.holds_only(Field::read) && cells <= MAX_CELLS as usize).then_some(Self { text, fields: reader, cells })
    }

    /// The type as it would be written in source.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// The fields, in the order of their cells.
    pub fn fields(&self) -> impl Iterator<Item = Field<'a>> + Clone + use<'a> {
        self.fields.entries(Field::read)
    }

    /// How many cells one item takes.
    pub fn cells(&self) -> usize {
        self.cells
    }
}

/// A value that can be set without recompiling.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Param<'a> {
    /// Its name and type.
    pub field: Field<'a>,
    /// Its value until it is set.
    pub default: Cell,
    /// The least value allowed.
    pub min: Cell,
    /// The greatest value allowed.
    pub max: Cell,
}

impl<'a> Param<'a> {
    pub(crate) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let field = Field::read(reader)?;
        let param = Self { field, default: Cell(reader.u64()?), min: Cell(reader.u64()?), max: Cell(reader.u64()?) };
        (field.len.is_none() && param.allows(param.default)).then_some(param)
    }

    /// Whether `value` is within the range.
    pub fn allows(&self, value: Cell) -> bool {
        match self.field.kind {
            Kind::Float => (self.min.float()..=self.max.float()).contains(&value.float()),
            Kind::Bool | Kind::Int | Kind::Enum => (self.min.int()..=self.max.int()).contains(&value.int()),
        }
    }
}
