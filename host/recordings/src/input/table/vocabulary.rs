//! Which fields of a table are values, and which are other text.

use std::collections::HashSet;

use qre_text::{Type, Variants};

use super::packets::is_bracketed;
use super::row::{DELIMITERS, Row, UNDELIMITED, is_comment};
use super::{facts, number};
use crate::encoding::decode;
use crate::input::select::{Slot, loose};
use crate::input::ticks::Measure;
use crate::input::timing::parse_moment;
use crate::input::{Context, labels};

/// Tells values from other text, knowing the words that the program reads.
pub(super) struct Vocabulary {
    enums: Vec<Variants>,
    /// Names that the header must have.
    names: Vec<String>,
}

impl Vocabulary {
    pub(super) fn new(slots: &[Slot], context: &Context) -> Self {
        let kinds = slots.chunk_by(|a, b| a.kind == b.kind).map(|alike| &alike[0].kind);
        let mut enums = Vec::new();
        for kind in kinds {
            if let Type::Enum(variants) = kind
                && !enums.contains(variants)
            {
                enums.push(variants.clone());
            }
        }
        // A `time` reads the time column under any name.
        let by_name = slots.iter().filter(|slot| slot.measure != Some(Measure::Time) || slots.len() == 1);
        let names = by_name.filter_map(|slot| slot.request.as_ref().or(slot.named.then_some(&slot.name)));
        let names = names.chain(&context.options.table.key).filter(|name| name.parse::<usize>().is_err());
        Self { enums, names: names.map(|name| loose(name)).collect() }
    }

    pub(super) fn is_value(&self, field: &[u8]) -> bool {
        number::is_number(field)
            || [&b"inf"[..], b"-inf", b"nan", b"true", b"false"].iter().any(|word| field.eq_ignore_ascii_case(word))
            || self.is_variant(field)
            || parse_moment(field).is_some()
            || is_bracketed(field)
    }

    pub(super) fn is_variant(&self, field: &[u8]) -> bool {
        self.enums.iter().any(|variants| variants.resemble(field))
    }

    /// Whether the program takes words that it does not name, so that any line may be data.
    pub(super) fn is_open(&self) -> bool {
        self.enums.iter().any(|variants| variants.other().is_some())
    }

    pub(super) fn has_value(&self, row: &Row) -> bool {
        row.iter().any(|field| self.is_value(field))
    }

    /// Whether a line could be data under some delimiter.
    pub(super) fn may_be_data(&self, line: &[u8]) -> bool {
        let splits = |&delimiter: &u8| {
            let row = Row::of(line, delimiter);
            // Most titles have a number among their words.
            let values = row.iter().filter(|field| self.is_value(field)).count();
            values > 0 && (delimiter != b' ' || 2 * values >= row.len())
        };
        !is_comment(line) && facts::fact(line).is_none() && DELIMITERS.iter().chain(&[UNDELIMITED]).any(splits)
    }

    pub(super) fn is_header(&self, row: &Row) -> bool {
        let headings = || row.iter().map(|field| loose(&labels::name_and_unit(&decode(field)).0));
        !self.names.is_empty() && {
            let headings: HashSet<_> = headings().collect();
            self.names.iter().all(|name| headings.contains(name))
        }
    }
}
