//! Writes the section for tracing, as `docs/bytecode.md` lays it out.

use indexmap::IndexSet;
use qre_vm::Kind;
use qre_vm::format::trace::{ARRAY, CODE, IN_FUNCTION, IN_LIBRARY, MAX_PARTS, NOTES, RECORD, STAGES, TEXTS, TYPES};
use qre_vm::format::{HEADER_BYTES, Tag};
use rustc_hash::FxBuildHasher;

use super::container::{Writer, sealed};
use crate::ir::{Outline, Shape};
use crate::limits::work;
use crate::source::{Sources, Span};
use crate::transducer::Record;

/// The second build of a program, with what its notes mean.
pub(crate) struct Observable {
    pub(crate) bytecode: Vec<u8>,
    pub(crate) outline: Outline,
    pub(crate) record: Record,
}

/// `bytecode` with the section added. It is empty for a program that is too large to trace.
pub(crate) fn with_trace(bytecode: &[u8], observable: Option<Observable>, sources: &Sources) -> Vec<u8> {
    let mut body = Writer(bytecode[HEADER_BYTES..].to_vec());
    let contents = observable.and_then(|observable| contents(&observable, sources)).unwrap_or_default();
    body.section(Tag::TRACE, |writer| writer.0 = contents.0);
    sealed(body)
}

fn contents(Observable { bytecode, outline, record }: &Observable, sources: &Sources) -> Option<Writer> {
    let mut tables = Tables { sources, texts: IndexSet::default(), types: IndexSet::default() };
    let (mut stages, mut notes, mut parts) = (Vec::new(), Vec::new(), 0u64);
    for part in work::each(&outline.parts) {
        let own = [part.parent.map_or(0, |parent| parent.0), tables.text(part.label.clone())];
        stages.push([&own[..], &tables.place(part.span, 0)].concat());
    }
    for (site, offsets) in work::each(&record.notes) {
        let (note, mut offsets) = (&outline.notes[site], offsets.iter().map(|&offset| offset as u32));
        let mut row = vec![note.part.0, note.event as u32];
        row.extend(tables.place(note.span, if note.in_function { IN_FUNCTION } else { 0 }));
        row.extend([offsets.next()?, note.values.len() as u32]);
        for (name, shape) in &note.values {
            let (kind, size) = tables.kind(shape, Outline::KEPT_ELEMENTS);
            parts = Some(parts.saturating_add(size)).filter(|&parts| parts <= MAX_PARTS)?;
            row.extend([tables.text(name.to_string()), kind]);
            row.extend(offsets.by_ref().take(shape.leaves()));
        }
        notes.push(row);
    }
    let mut writer = Writer::default();
    writer.section(CODE, |writer| {
        writer.words([record.cells as u32]);
        writer.0.extend(bytecode);
    });
    writer.section(TEXTS, |writer| work::each(&tables.texts).for_each(|text| writer.str(text)));
    for (tag, rows) in [(TYPES, Vec::from_iter(tables.types)), (STAGES, stages), (NOTES, notes)] {
        writer.section(tag, |writer| rows.into_iter().for_each(|row| writer.sized(|writer| writer.words(row))));
    }
    Some(writer)
}

struct Tables<'a> {
    sources: &'a Sources,
    texts: IndexSet<String, FxBuildHasher>,
    types: IndexSet<Vec<u32>, FxBuildHasher>,
}

impl Tables<'_> {
    fn text(&mut self, text: String) -> u32 {
        self.texts.insert_full(text).0 as u32
    }

    fn place(&mut self, span: Span, flags: u32) -> [u32; 5] {
        let (sources, (line, column)) = (self.sources, self.sources.position(span));
        let flags = flags | if sources.in_library(span) { IN_LIBRARY } else { 0 };
        let file = self.text(sources.file(span.file).name.clone());
        [file, line, column, self.text(sources.excerpt(span, Outline::QUOTED)), flags]
    }

    /// The index of a type whose arrays keep `most` elements, and the parts of a value of it.
    fn kind(&mut self, shape: &Shape, most: u32) -> (u32, u64) {
        let mut parts = 1u64;
        let row = match shape {
            Shape::Bool => vec![Kind::Bool as u32],
            Shape::Int | Shape::Ticks(_) => vec![Kind::Int as u32],
            Shape::Float(_) => vec![Kind::Float as u32],
            Shape::Enum(info) => vec![Kind::Enum as u32, self.text(info.variants.join(" "))],
            Shape::Fields(fields) => {
                let mut row = vec![RECORD, fields.len() as u32];
                for (name, field) in fields.iter() {
                    let (kind, size) = self.kind(field, most);
                    parts = parts.saturating_add(size);
                    row.extend([self.text(name.to_string()), kind]);
                }
                row
            }
            Shape::Array(element, len) => {
                let ((kind, size), kept) = (self.kind(element, u32::MAX), most.min(*len));
                parts = size.saturating_mul(kept.into()).saturating_add(1);
                vec![ARRAY, *len, kept, kind]
            }
        };
        (self.types.insert_full(row).0 as u32, parts)
    }
}
