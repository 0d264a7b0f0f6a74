//! Zero-copy loading: a [`Program`] exists only for bytes that passed every check.

use crate::format::{FIRST_PARAM_CELL, HEADER_BYTES, LABEL_BYTES, MAGIC, MAX_CELLS, MAX_STEPS, Tag, VERSION, checksum};
use crate::reader::Reader;
use crate::verify::verify;
use crate::{Clock, LoadError, Param, Precision, Schema, SourceMap};

/// What a program can cost at worst. The loader has checked each figure against the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// Cells that carry over from one item to the next.
    pub state_cells: usize,
    /// Cells used within a step, starting with the input and then the output.
    pub scratch_cells: usize,
    /// Cells of operand stack.
    pub stack_cells: usize,
    /// Steps for one item: one for each instruction, and one more for each element of an array instruction.
    pub steps: u32,
}

/// One of a program's three pieces of code.
#[derive(Clone, Copy, Debug)]
pub struct Routine<'a> {
    pub(crate) tag: Tag,
    pub(crate) labels: &'a [[u8; LABEL_BYTES]],
    pub(crate) code: &'a [u8],
}

impl<'a> Routine<'a> {
    /// The section that holds the routine.
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// The instructions.
    pub fn code(&self) -> &'a [u8] {
        self.code
    }
}

/// Verified bytecode.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a> {
    rate: f64,
    pub(crate) precision: Precision,
    pub(crate) bounds: Bounds,
    pub(crate) input: Schema<'a>,
    pub(crate) output: Schema<'a>,
    params: Reader<'a>,
    pub(crate) data: &'a [[u8; 8]],
    pub(crate) derive: Routine<'a>,
    pub(crate) reset: Routine<'a>,
    pub(crate) step: Routine<'a>,
    pub(crate) clock: Option<Clock>,
    source_map: Option<SourceMap<'a>>,
}

impl<'a> Program<'a> {
    /// Checks `bytes`, which need no alignment, and borrows them.
    pub fn load(bytes: &'a [u8]) -> Result<Self, LoadError> {
        let sections = Sections::split(body(bytes)?)?;
        let (rate, bounds, float_bits) = sections.read(Tag::HEAD, head)?;
        let precision = match float_bits {
            64 if cfg!(feature = "double") => Precision::Double,
            32 if cfg!(feature = "single") => Precision::Single,
            _ => return Err(LoadError::Precision(float_bits)),
        };
        let routine = |tag| {
            sections.read(tag, |mut reader| {
                Some(Routine { tag, labels: reader.table(LABEL_BYTES)?.as_chunks().0, code: reader.0 })
            })
        };
        let input = sections.read(Tag::INPUT, |reader| Schema::read(reader).filter(|input| input.cells() > 0))?;
        let program = Self {
            rate,
            precision,
            bounds,
            input,
            output: sections.read(Tag::OUTPUT, Schema::read)?,
            params: sections.read(Tag::PARAMS, |reader| reader.holds_only(Param::read).then_some(reader))?,
            data: sections.read(Tag::DATA, |reader| (reader.0.len() % 8 == 0).then_some(reader.0.as_chunks().0))?,
            derive: routine(Tag::DERIVE)?,
            reset: routine(Tag::RESET)?,
            step: routine(Tag::STEP)?,
            clock: sections.optional(Tag::TIME, |reader| Clock::read(reader, bounds.state_cells, input.cells()))?,
            source_map: sections.optional(Tag::SOURCE_MAP, SourceMap::read)?,
        };
        // The layout check: the cells that the machine itself reads and writes exist.
        if FIRST_PARAM_CELL + program.params().count() > bounds.state_cells
            || program.input.cells() + program.output.cells() > bounds.scratch_cells
        {
            return Err(LoadError::MalformedSection(Tag::HEAD));
        }
        program.routines().iter().try_for_each(|routine| verify(&program, routine))?;
        Ok(program)
    }

    /// The sampling rate in hertz that the program was built for, if it was given one.
    pub fn rate(&self) -> Option<f64> {
        (self.rate > 0.0).then_some(self.rate)
    }

    /// How many *ticks* make a second. Durations, and `now`, count ticks. In a program with a [`rate`](Self::rate), a
    /// tick is a sample.
    pub fn tick_rate(&self) -> Option<f64> {
        self.clock.map(|clock| clock.tick_rate).filter(|&rate| rate > 0.0).or(self.rate())
    }

    /// The place in an item of its field of type `time`. A program that has one is *timed*.
    pub fn time_cell(&self) -> Option<usize> {
        self.clock?.time
    }

    /// The most steps that [`Machine::finish`](crate::Machine::finish) takes in all. It is 0 for a program that does
    /// not act on the end of its input.
    pub fn linger(&self) -> u32 {
        self.clock.map_or(0, |clock| clock.linger)
    }

    #[doc(hidden)]
    pub fn clock(&self) -> Option<Clock> {
        self.clock
    }

    /// The precision that the program computes in.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The type of an input item.
    pub fn input(&self) -> Schema<'a> {
        self.input
    }

    /// The type of an output.
    pub fn output(&self) -> Schema<'a> {
        self.output
    }

    /// The `param`s, in the order of their cells.
    pub fn params(&self) -> impl Iterator<Item = Param<'a>> + Clone + use<'a> {
        self.params.entries(Param::read)
    }

    /// The worst-case memory and time.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// How many cells a [`Machine`](crate::Machine) needs.
    pub fn memory_cells(&self) -> usize {
        self.bounds.state_cells + self.bounds.scratch_cells + self.bounds.stack_cells
    }

    /// The derive, reset and step routines.
    pub fn routines(&self) -> [Routine<'a>; 3] {
        [self.derive, self.reset, self.step]
    }

    /// The cells of the constant arrays, as little-endian bytes.
    pub fn data(&self) -> &'a [[u8; 8]] {
        self.data
    }

    /// The source map, unless the build left it out.
    pub fn source_map(&self) -> Option<SourceMap<'a>> {
        self.source_map
    }
}

/// Checks the header and returns what follows it.
fn body(bytes: &[u8]) -> Result<&[u8], LoadError> {
    if bytes.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
        return Err(LoadError::NotBytecode);
    }
    let mut reader = Reader(bytes);
    let mut word = || reader.u32().ok_or(LoadError::Length { expected: HEADER_BYTES, found: bytes.len() });
    let (_magic, version) = (word()?, word()?);
    if version != VERSION {
        return Err(LoadError::Version(version));
    }
    let (length, sum) = (word()? as usize, word()?);
    if length != bytes.len() {
        return Err(LoadError::Length { expected: length, found: bytes.len() });
    }
    if sum != checksum(reader.0) {
        return Err(LoadError::Checksum);
    }
    Ok(reader.0)
}

fn head(mut reader: Reader<'_>) -> Option<(f64, Bounds, u32)> {
    let rate = f64::from_bits(reader.u64()?);
    let (state, scratch, stack, steps) = (reader.u32()?, reader.u32()?, reader.u32()?, reader.u32()?);
    let float_bits = reader.u32()?;
    let cells = state.checked_add(scratch)?.checked_add(stack)?;
    let bounds =
        Bounds { state_cells: state as usize, scratch_cells: scratch as usize, stack_cells: stack as usize, steps };
    (reader.0.is_empty() && (0.0..f64::INFINITY).contains(&rate) && cells <= MAX_CELLS && steps <= MAX_STEPS)
        .then_some((rate, bounds, float_bits))
}

const KNOWN: [Tag; 10] = [
    Tag::HEAD,
    Tag::INPUT,
    Tag::OUTPUT,
    Tag::PARAMS,
    Tag::DATA,
    Tag::DERIVE,
    Tag::RESET,
    Tag::STEP,
    Tag::TIME,
    Tag::SOURCE_MAP,
];

/// The contents of each of [`KNOWN`].
struct Sections<'a>([Option<&'a [u8]>; KNOWN.len()]);

impl<'a> Sections<'a> {
    fn split(body: &'a [u8]) -> Result<Self, LoadError> {
        let (mut reader, mut sections) = (Reader(body), [None; KNOWN.len()]);
        while !reader.0.is_empty() {
            let tag = Tag(reader.array().unwrap_or(*b"????"));
            let contents = reader.table(1).ok_or(LoadError::MalformedSection(tag))?;
            match KNOWN.iter().zip(&mut sections).find(|(known, _)| **known == tag) {
                Some((_, Some(_))) => return Err(LoadError::MalformedSection(tag)),
                Some((_, section)) => *section = Some(contents),
                None if tag.0[0].is_ascii_lowercase() => {}
                None => return Err(LoadError::UnknownSection(tag)),
            }
        }
        Ok(Self(sections))
    }

    fn read<T>(&self, tag: Tag, parse: impl FnOnce(Reader<'a>) -> Option<T>) -> Result<T, LoadError> {
        parse(self.find(tag).ok_or(LoadError::MissingSection(tag))?).ok_or(LoadError::MalformedSection(tag))
    }

    fn optional<T>(&self, tag: Tag, parse: impl FnOnce(Reader<'a>) -> Option<T>) -> Result<Option<T>, LoadError> {
        self.find(tag).map(|reader| parse(reader).ok_or(LoadError::MalformedSection(tag))).transpose()
    }

    /// One copy serves every section, which saves flash.
    #[inline(never)]
    fn find(&self, tag: Tag) -> Option<Reader<'a>> {
        KNOWN.iter().zip(&self.0).find_map(|(known, contents)| contents.filter(|_| *known == tag)).map(Reader)
    }
}
