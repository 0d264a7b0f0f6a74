//! The columns of a Parquet file, and their values as text.

use std::io::{self, Write};

use parquet_format_safe::{ConvertedType, FieldRepetitionType, LogicalType, SchemaElement, TimeUnit, Type};

use crate::input::MAX_CHANNELS;
use crate::input::containers::invalid;

const MAX_DEPTH: usize = 32;

/// A column that has at most one value in each row.
pub(super) struct Leaf {
    /// Its place among all the columns.
    pub(super) index: usize,
    pub(super) name: String,
    pub(super) kind: Type,
    /// The bytes of a value, or 0 if each has its own length.
    pub(super) width: usize,
    /// How many of it and the groups around it may be null.
    pub(super) depth: u32,
    /// That of a time, which is then a whole number.
    pub(super) unit: &'static str,
    /// It says when, to less than a day.
    pub(super) is_moment: bool,
    is_unsigned: bool,
    is_date: bool,
    /// How many digits of a decimal follow its point.
    scale: Option<i32>,
}

/// The columns that can be read, and the names of the others.
pub(super) fn leaves(schema: &[SchemaElement]) -> io::Result<(Vec<Leaf>, Vec<String>)> {
    let (mut leaves, mut others) = (Vec::new(), Vec::new());
    // For each group that is open: how many children are left, its path, its depth, and whether it repeats.
    let mut groups = vec![(i32::MAX, String::new(), 0, false)];
    for element in schema.iter().skip(1) {
        while groups.pop_if(|(left, ..)| *left <= 0).is_some() {}
        let is_deep = groups.len() > MAX_DEPTH;
        let Some((left, path, depth, repeats)) = groups.last_mut().filter(|_| !is_deep && element.name.len() <= 1024)
        else {
            return Err(invalid("the limits are 32 levels of nesting and 1024 bytes in a name"));
        };
        *left -= 1;
        let (name, repetition) = (format!("{path}{}", element.name), element.repetition_type);
        let depth = *depth + u32::from(repetition == Some(FieldRepetitionType::OPTIONAL));
        let repeats = *repeats || repetition == Some(FieldRepetitionType::REPEATED);
        let index = leaves.len() + others.len();
        match element.num_children {
            Some(children @ 1..) => groups.push((children, name + ".", depth, repeats)),
            _ if index == MAX_CHANNELS => {
                return Err(invalid(format!("it has more than the limit of {MAX_CHANNELS} columns")));
            }
            _ => match Leaf::new(element, index, &name, depth).filter(|_| !repeats) {
                Some(leaf) => leaves.push(leaf),
                None => others.push(name),
            },
        }
    }
    Ok((leaves, others))
}

impl Leaf {
    fn new(element: &SchemaElement, index: usize, name: &str, depth: u32) -> Option<Self> {
        let (kind, converted) = (element.type_?, element.converted_type);
        let scale = (converted == Some(ConvertedType::DECIMAL)).then(|| element.scale.unwrap_or(0));
        let width = match kind {
            Type::BOOLEAN => 1,
            Type::INT32 | Type::FLOAT => 4,
            Type::INT64 | Type::DOUBLE => 8,
            Type::INT96 => 12,
            Type::BYTE_ARRAY => 0,
            _ => element.type_length.filter(|length| scale.is_some() && (1..=16).contains(length))? as usize,
        };
        let symbol = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS(_) => "ms",
            TimeUnit::MICROS(_) => "us",
            TimeUnit::NANOS(_) => "ns",
        };
        let unit = match (&element.logical_type, converted) {
            (Some(LogicalType::TIMESTAMP(time)), _) => symbol(&time.unit),
            (Some(LogicalType::TIME(time)), _) => symbol(&time.unit),
            (_, Some(ConvertedType::TIMESTAMP_MILLIS | ConvertedType::TIME_MILLIS)) => "ms",
            (_, Some(ConvertedType::TIMESTAMP_MICROS | ConvertedType::TIME_MICROS)) => "us",
            (_, Some(ConvertedType::DATE)) => "s",
            _ if kind == Type::INT96 => "ns",
            _ => "",
        };
        let is_unsigned = matches!(converted, Some(ConvertedType::UINT_32 | ConvertedType::UINT_64));
        let (name, is_date, is_moment) = (name.into(), unit == "s", unit.len() == 2);
        Some(Self { index, name, kind, width, depth, unit, is_moment, is_unsigned, is_date, scale })
    }

    pub(super) fn is_text(&self) -> bool {
        (self.kind == Type::BYTE_ARRAY && self.scale.is_none()) || self.is_date
    }

    /// Writes a value, which has this column's width, as a field of CSV.
    pub(super) fn write(&self, value: Option<&[u8]>, text: &mut Vec<u8>) -> io::Result<()> {
        let Some(bytes) = value else { return text.write_all(if self.width == 0 { b"\"\"" } else { b"NA" }) };
        let whole = |bytes: &mut dyn Iterator<Item = &u8>, is_signed: bool| {
            let first = bytes.next().map_or(0, |&first| if is_signed { i128::from(first as i8) } else { first.into() });
            bytes.fold(first, |number, &byte| number << 8 | i128::from(byte))
        };
        let little = |bytes: &[u8]| whole(&mut bytes.iter().rev(), !self.is_unsigned);
        let float = match self.kind {
            Type::FLOAT => f32::from_bits(little(bytes) as u32).into(),
            Type::DOUBLE => f64::from_bits(little(bytes) as u64),
            // Nanoseconds from midnight, and the Julian day.
            Type::INT96 => {
                return write!(
                    text,
                    "{}",
                    little(&bytes[..8]) + (little(&bytes[8..]) - 2_440_588) * 86_400_000_000_000
                );
            }
            Type::BYTE_ARRAY if self.scale.is_none() => {
                text.push(b'"');
                for &byte in bytes {
                    // A row stays on one line, so that the line's number is the row's.
                    text.extend(std::iter::repeat_n(byte.max(b' '), 1 + usize::from(byte == b'"')));
                }
                return text.write_all(b"\"");
            }
            kind => {
                let is_big = matches!(kind, Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
                let number = if is_big { whole(&mut bytes.iter(), true) } else { little(bytes) };
                return match self.scale {
                    Some(scale) => write!(text, "{number}e{}", -i64::from(scale)),
                    None => write!(text, "{}", if self.is_date { number.saturating_mul(86_400) } else { number }),
                };
            }
        };
        qre_text::Type::Float.write(float.into(), text);
        Ok(())
    }
}
