//! Reads the section for tracing, which `docs/bytecode.md` lays out. Whatever passes can be shown without a check.

use qre_machine::{entries, sections};
use qre_text::Type;
use qre_vm::format::trace::{
    ARRAY, CODE, Event, IN_FUNCTION, IN_LIBRARY, MAX_PARTS, NOTES, RECORD, STAGES, TEXTS, TYPES,
};
use qre_vm::format::{FIRST_PARAM_CELL, Tag};
use qre_vm::{Kind, Program};

use super::value::Shape;

/// Above the depth of any type that the compiler allows.
const MAX_TYPE_DEPTH: usize = 64;

const EVENTS: [Event; 7] =
    [Event::Input, Event::Output, Event::Took, Event::Tested, Event::Bound, Event::Next, Event::Waits];

#[derive(Debug)]
pub(super) struct Excerpt<'a> {
    pub(super) file: &'a str,
    pub(super) line: u32,
    pub(super) column: u32,
    pub(super) text: &'a str,
    pub(super) in_library: bool,
    pub(super) in_function: bool,
}

/// A stream as it was written. The first is the whole program.
#[derive(Debug)]
pub(super) struct Stage<'a> {
    /// An earlier stage, except for the first.
    pub(super) parent: usize,
    pub(super) label: &'a str,
    pub(super) place: Excerpt<'a>,
    pub(super) notes: Vec<Note<'a>>,
}

#[derive(Debug)]
pub(super) struct Note<'a> {
    pub(super) event: Event,
    pub(super) place: Excerpt<'a>,
    /// The cell of the record that says whether a run passed it.
    pub(super) flag: usize,
    pub(super) values: Vec<Slot<'a>>,
}

/// Where a value is in the record.
#[derive(Debug)]
pub(super) struct Slot<'a> {
    pub(super) name: &'a str,
    pub(super) shape: usize,
    /// The first cell of each of its leaves.
    pub(super) leaves: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Section<'a> {
    pub(super) observable: Program<'a>,
    /// Where the record is in the observable build's memory.
    pub(super) record: std::ops::Range<usize>,
    pub(super) shapes: Vec<Shape<'a>>,
    pub(super) stages: Vec<Stage<'a>>,
}

/// What is left of one entry of a table.
struct Row<'a, 't> {
    words: &'a [u8],
    texts: &'t [&'a str],
}

impl<'a> Row<'a, '_> {
    fn word(&mut self) -> Option<u32> {
        self.words.split_off(..4)?.try_into().ok().map(u32::from_le_bytes)
    }

    fn below(&mut self, end: usize) -> Option<usize> {
        self.word().map(|word| word as usize).filter(|&word| word < end)
    }

    fn text(&mut self) -> Option<&'a str> {
        self.texts.get(self.word()? as usize).copied()
    }

    fn place(&mut self) -> Option<Excerpt<'a>> {
        let (file, line, column, text, flags) = (self.text()?, self.word()?, self.word()?, self.text()?, self.word()?);
        let (in_library, in_function) = (flags & IN_LIBRARY != 0, flags & IN_FUNCTION != 0);
        Some(Excerpt { file, line, column, text, in_library, in_function })
    }
}

/// How large a type is.
#[derive(Clone, Copy)]
struct Extent {
    parts: u64,
    depth: usize,
}

impl<'a> Section<'a> {
    /// `None` if `bytes` are not a whole section for `program`.
    pub(super) fn read(bytes: &'a [u8], program: &Program<'_>) -> Option<Self> {
        let all = sections(bytes)?;
        let is_known = |tag: Tag| [CODE, TEXTS, TYPES, STAGES, NOTES].contains(&tag) || tag.0[0].is_ascii_lowercase();
        let find = |tag| all.iter().find(|found| found.0 == tag).map(|found| found.1);
        let (length, code) = find(CODE).filter(|_| all.iter().all(|found| is_known(found.0)))?.split_first_chunk()?;
        let observable = Program::load(code).ok().filter(|observable| has_same_interface(observable, program))?;
        let (start, cells) = (FIRST_PARAM_CELL + program.params().count(), u32::from_le_bytes(*length) as usize);
        let end = start.checked_add(cells).filter(|&end| cells > 0 && end <= observable.bounds().state_cells)?;
        let texts = entries(find(TEXTS)?)?.into_iter().map(|text| str::from_utf8(text).ok());
        let texts: Vec<_> = texts.collect::<Option<_>>()?;
        let rows = |tag| Some(entries(find(tag)?)?.into_iter().map(|words| Row { words, texts: &texts }));

        let mut this = Self { observable, record: start..end, shapes: Vec::new(), stages: Vec::new() };
        let (mut extents, mut room) = (Vec::new(), MAX_PARTS);
        for row in rows(TYPES)? {
            let (shape, extent) = shape(row, &extents)?;
            this.shapes.push(shape);
            extents.push(extent);
        }
        for mut row in rows(STAGES)? {
            let parent = row.below(this.stages.len().max(1))?;
            this.stages.push(Stage { parent, label: row.text()?, place: row.place()?, notes: Vec::new() });
        }
        for mut row in rows(NOTES)? {
            let (stage, event) = (row.below(this.stages.len())?, row.word()?);
            let Some(&event) = EVENTS.get(event as usize) else { continue };
            let (place, flag, mut values) = (row.place()?, row.below(cells)?, Vec::new());
            for _ in 0..row.word()? {
                let (name, shape) = (row.text()?, row.below(extents.len())?);
                room = room.checked_sub(extents[shape].parts)?;
                let mut leaves = Vec::new();
                this.leaves(shape, 1, &mut |len| row.below((cells + 1).checked_sub(len)?).map(|at| leaves.push(at)))?;
                values.push(Slot { name, shape, leaves });
            }
            if values.is_empty() && matches!(event, Event::Input | Event::Output | Event::Tested) {
                return None;
            }
            this.stages[stage].notes.push(Note { event, place, flag, values });
        }
        (!this.stages.is_empty()).then_some(this)
    }

    /// Gives `visit` the cells of each leaf of `count` values of a type.
    fn leaves(&self, shape: usize, count: usize, visit: &mut impl FnMut(usize) -> Option<()>) -> Option<()> {
        match self.shapes[shape] {
            Shape::Scalar(_) => visit(count),
            Shape::Record(ref fields) => fields.iter().try_for_each(|field| self.leaves(field.1, count, visit)),
            Shape::Array { element, kept, .. } => self.leaves(element, count * kept, visit),
        }
    }
}

fn has_same_interface(a: &Program<'_>, b: &Program<'_>) -> bool {
    a.input().cells() == b.input().cells()
        && a.params().map(|param| param.field.name).eq(b.params().map(|param| param.field.name))
}

fn shape<'a>(mut row: Row<'a, '_>, earlier: &[Extent]) -> Option<(Shape<'a>, Extent)> {
    let mut extent = Extent { parts: 1, depth: 0 };
    let mut inner = |row: &mut Row<'_, '_>, count: u32| {
        let index = row.below(earlier.len())?;
        let parts = earlier[index].parts.saturating_mul(count.into());
        extent =
            Extent { parts: extent.parts.saturating_add(parts), depth: extent.depth.max(earlier[index].depth + 1) };
        Some(index)
    };
    let shape = match row.word()? {
        RECORD => {
            let fields = (0..row.word()?).map(|_| Some((row.text()?, inner(&mut row, 1)?)));
            Shape::Record(fields.collect::<Option<_>>()?)
        }
        ARRAY => {
            let (len, kept) = (row.word()?, row.word()?);
            let element = inner(&mut row, kept).filter(|_| (1..=len).contains(&kept))?;
            Shape::Array { element, len: len as usize, kept: kept as usize }
        }
        kind if kind == Kind::Bool as u32 => Shape::Scalar(Type::Bool),
        kind if kind == Kind::Int as u32 => Shape::Scalar(Type::Int),
        kind if kind == Kind::Float as u32 => Shape::Scalar(Type::Float),
        kind if kind == Kind::Enum as u32 => {
            Shape::Scalar(Type::Enum(qre_text::Variants::new(row.text()?.split_ascii_whitespace(), None)))
        }
        _ => return None,
    };
    (extent.depth <= MAX_TYPE_DEPTH).then_some((shape, extent))
}
