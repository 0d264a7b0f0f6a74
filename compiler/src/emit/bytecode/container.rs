//! Writes the sections of a `.qbc` file, as `docs/bytecode.md` lays them out.

use std::ops::Range;

use qre_text::Variants;
use qre_vm::format::{HEADER_BYTES, MAGIC, Tag, VERSION, checksum};
use qre_vm::{Cell, Kind};

use super::assemble::Routine;
use super::layout::Layout;
use crate::Options;
use crate::ir::{Column, Hint, Program, Shape, Timing};
use crate::limits::work;
use crate::source::{Sources, Span};

#[derive(Default)]
pub(super) struct Writer(pub(super) Vec<u8>);

impl Writer {
    pub(super) fn words(&mut self, words: impl IntoIterator<Item = u32>) {
        self.0.extend(words.into_iter().flat_map(u32::to_le_bytes));
    }

    fn cells(&mut self, cells: &[Cell]) {
        self.0.extend(cells.iter().flat_map(|cell| cell.0.to_le_bytes()));
    }

    /// What `write` writes, after its length in bytes.
    pub(super) fn sized(&mut self, write: impl FnOnce(&mut Self)) {
        let mut inner = Self::default();
        write(&mut inner);
        self.words([inner.0.len() as u32]);
        self.0.extend(inner.0);
    }

    pub(super) fn str(&mut self, text: &str) {
        work::spend(work::TEXT, text.len());
        self.sized(|writer| writer.0.extend(text.as_bytes()));
    }

    pub(super) fn section(&mut self, tag: Tag, write: impl FnOnce(&mut Self)) {
        self.0.extend(tag.0);
        self.sized(write);
    }

    fn table(&mut self, entries: &[[u32; 4]]) {
        self.words([entries.len() as u32].into_iter().chain(entries.iter().flatten().copied()));
    }

    fn field(&mut self, Column { name, scalar, len }: &Column) {
        let (kind, unit, variants) = match scalar {
            Shape::Float(unit) => (Kind::Float, unit.as_deref(), String::new()),
            Shape::Enum(info) => (Kind::Enum, None, info.variants.join(" ")),
            Shape::Ticks(ticks) => (Kind::Int, Some(ticks.name()), String::new()),
            Shape::Bool => (Kind::Bool, None, String::new()),
            _ => (Kind::Int, None, String::new()),
        };
        self.str(name);
        self.0.push(kind as u8);
        self.words([len.unwrap_or(0)]);
        // An enum has no unit, so that place names its `else` variant.
        let other = if let Shape::Enum(info) = scalar { info.other.map(|index| &*info.variants[index]) } else { None };
        self.str(&other.map_or(unit.unwrap_or_default().to_owned(), |other| [Variants::OTHER, other].concat()));
        self.str(&variants);
    }

    fn schema(&mut self, shape: &Shape) {
        self.str(&shape.to_string());
        work::each(&shape.columns()).for_each(|column| self.field(column));
    }

    fn hint(&mut self, hint: &Hint) {
        self.sized(|writer| {
            writer.words([hint.occasion as u32, hint.cell]);
            writer.0.extend(hint.text.as_bytes());
        });
    }

    fn source_map(&mut self, program: &Program, step: &Routine, sources: &Sources, options: &Options) {
        let entry = |key: u32, span: Span| {
            let (line, column) = sources.position(span);
            [key, span.file.0, line, column]
        };
        self.sized(|writer| sources.files.iter().for_each(|file| writer.str(&file.name)));
        self.sized(|writer| options.consts.iter().for_each(|(name, value)| writer.str(&format!("{name}={value}"))));
        let stages = work::each(&program.stages).map(|stage| program.sites[stage.site.index()].user_span(sources));
        self.table(&(0..).zip(stages).map(|(stage, span)| entry(stage, span)).collect::<Vec<_>>());
        let mut code: Vec<_> = work::each(&step.origins).map(|&(offset, span)| entry(offset, span)).collect();
        code.dedup_by(|next, last| next[1..3] == last[1..3]);
        self.table(&code);
    }
}

/// Where a program keeps what.
pub(super) struct Memory<'a> {
    pub(super) layout: &'a Layout,
    pub(super) stack: u32,
    /// The cells of `Transducer::clock`.
    pub(super) clock: Range<u32>,
    pub(super) data: &'a [Cell],
}

pub(super) fn write(
    program: &Program,
    routines: &[Routine; 3],
    Memory { layout, stack, clock, data }: Memory<'_>,
    sources: &Sources,
    options: &Options,
) -> Vec<u8> {
    let (mut body, step) = (Writer::default(), &routines[2]);
    body.section(Tag::HEAD, |writer| {
        writer.cells(&[options.rate.filter(|_| !program.is_timed()).unwrap_or(0.0).into()]);
        writer.words([
            layout.state_cells as u32,
            layout.scratch_cells as u32,
            stack,
            step.steps as u32,
            options.precision.bits(),
        ]);
    });
    body.section(Tag::INPUT, |writer| writer.schema(&program.input));
    body.section(Tag::OUTPUT, |writer| writer.schema(&program.output));
    body.section(Tag::PARAMS, |writer| {
        for param in work::each(&program.params) {
            writer.field(&param.column());
            writer.cells(&[param.default, param.min, param.max]);
        }
    });
    body.section(Tag::DATA, |writer| writer.cells(data));
    for (tag, routine) in [Tag::DERIVE, Tag::RESET, Tag::STEP].into_iter().zip(routines) {
        body.section(tag, |writer| {
            writer.table(&routine.labels);
            writer.0.extend(&routine.code);
        });
    }
    if let Some(Timing { tick_rate, time, linger }) = program.timing {
        body.section(Tag::TIME, |writer| {
            writer.cells(&[tick_rate.unwrap_or(0.0).into()]);
            writer.words([clock.start, clock.len() as u32 - 2, linger, time.map_or(0, |(_, cell)| cell as u32 + 1)]);
        });
    }
    if options.source_map {
        body.section(Tag::SOURCE_MAP, |writer| writer.source_map(program, step, sources, options));
    }
    if options.source_map && program.params.iter().any(|param| !param.unit.is_empty()) {
        body.section(Tag::UNITS, |writer| program.params.iter().for_each(|param| writer.str(&param.unit)));
    }
    if options.source_map && !program.clocking.hints.is_empty() {
        body.section(Tag::HINTS, |writer| program.clocking.hints.iter().for_each(|hint| writer.hint(hint)));
    }
    sealed(body)
}

/// The file that has these sections.
pub(super) fn sealed(body: Writer) -> Vec<u8> {
    let mut file = Writer(MAGIC.to_vec());
    file.words([VERSION, (HEADER_BYTES + body.0.len()) as u32, checksum(&body.0)]);
    file.0.extend(body.0);
    file.0
}
