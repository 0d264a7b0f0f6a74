//! What a trace can tell of a program: its streams as they were written, and the notes that runs leave.

use std::rc::Rc;

use qre_vm::format::trace::Event;
use rustc_hash::FxHashMap;

use super::{Shape, SiteId};
use crate::source::Span;

index_type!(pub(crate) PartId);

/// A stream that a trace shows as one stage. It may be made of others.
#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) parent: Option<PartId>,
    /// Its name or index as a lane, if it has one.
    pub(crate) label: String,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Note {
    pub(crate) part: PartId,
    pub(crate) event: Event,
    pub(crate) span: Span,
    pub(crate) in_function: bool,
    /// The leaves of these are the terms of the note's `Emit`.
    pub(crate) values: Vec<(Rc<str>, Shape)>,
}

#[derive(Debug, Default)]
pub(crate) struct Outline {
    /// The whole program first, and each part before those within it.
    pub(crate) parts: Vec<Part>,
    pub(crate) notes: FxHashMap<SiteId, Note>,
}

impl Outline {
    /// How many elements a note keeps of an array that lies in no other: half from each end.
    pub(crate) const KEPT_ELEMENTS: u32 = 64;
    /// How many characters of the source a part or a note quotes.
    pub(crate) const QUOTED: usize = 100;
}
