//! What can go wrong while loading and running.

use core::fmt::{self, Display, Formatter};

use crate::format::{Tag, VERSION};

/// Why bytes were refused as a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadError {
    /// The bytes do not start with the `.qbc` signature.
    NotBytecode,
    /// The format version, which this VM does not read.
    Version(u32),
    /// There are fewer or more bytes than the header declares.
    Length {
        /// Bytes that there should be.
        expected: usize,
        /// Bytes that there are.
        found: usize,
    },
    /// The contents do not match their checksum.
    Checksum,
    /// The program's floats have a number of bits that this VM was not built for.
    Precision(u32),
    /// A section that the VM needs is absent.
    MissingSection(Tag),
    /// A section that may not be skipped is unknown to this VM.
    UnknownSection(Tag),
    /// A section is repeated, cut short or inconsistent.
    MalformedSection(Tag),
    /// The verifier refused an instruction.
    Code {
        /// The routine's section.
        section: Tag,
        /// The instruction's offset in the routine.
        offset: usize,
        /// The rule that it breaks.
        violation: Violation,
    },
}

/// A rule of the verifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// Every instruction is known, whole, and either labelled or fallen into. The last one does not fall through.
    Decode,
    /// Every cell that an instruction can touch is in memory or in the constant data.
    Address,
    /// The stack stays between the enclosing loop's counter and the declared depth.
    Stack,
    /// Jumps go forward, within their loop, to a label that agrees with them.
    Jump,
    /// Loops nest, have matching non-zero counts and are left only through their end.
    Loop,
    /// No path takes more steps than declared.
    Cost,
    /// Only the step routine outputs or stops.
    Routine,
}

impl Display for LoadError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotBytecode => f.write_str("not QRE bytecode: the .qbc signature is missing"),
            Self::Version(found) => write!(f, "bytecode format version {found}, but this VM reads version {VERSION}"),
            Self::Length { expected, found } if found < expected => {
                write!(f, "truncated bytecode: {found} bytes where {expected} are needed")
            }
            Self::Length { expected, found } => write!(f, "{} stray bytes after the bytecode", found - expected),
            Self::Checksum => f.write_str("corrupted bytecode: the contents do not match their checksum"),
            Self::Precision(bits) => write!(f, "the bytecode has {bits}-bit floats, which this VM was not built for"),
            Self::MissingSection(tag) => write!(f, "invalid bytecode: section {tag} is missing"),
            Self::UnknownSection(tag) => write!(f, "the bytecode needs section {tag}, which this VM does not know"),
            Self::MalformedSection(tag) => write!(f, "invalid bytecode: section {tag} is malformed"),
            Self::Code { section, offset, violation } => {
                write!(f, "invalid bytecode: at offset {offset} of section {section}, {violation}")
            }
        }
    }
}

impl Display for Violation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Decode => "an instruction is unknown, incomplete, unreachable or missing",
            Self::Address => "an operand lies outside memory",
            Self::Stack => "the stack leaves its bounds",
            Self::Jump => "a jump and its label disagree",
            Self::Loop => "a loop is malformed",
            Self::Cost => "a path is longer than the declared worst case",
            Self::Routine => "an output or stop lies outside the step routine",
        })
    }
}

/// The memory given to a machine is shorter than [`Program::memory_cells`](crate::Program::memory_cells).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryTooSmall {
    /// Cells that the program needs.
    pub needed: usize,
    /// Cells that were given.
    pub given: usize,
}

impl Display for MemoryTooSmall {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "the program needs {} cells of memory but was given {}", self.needed, self.given)
    }
}

/// Why a `param` was not set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParamError {
    /// The program has no `param` of that name.
    Unknown,
    /// The value is outside the declared range, or NaN.
    OutOfRange,
}

impl Display for ParamError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unknown => "the program has no such param",
            Self::OutOfRange => "the value is outside the param's range",
        })
    }
}

/// Why items were not processed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepError {
    /// The cells given are not a whole item, or not a whole number of items.
    ItemSize {
        /// Cells in one item.
        expected: usize,
        /// Cells that were given.
        found: usize,
    },
    /// A stage met an item that it cannot match, so it would never output again.
    /// The machine gives this error until it is [reset](crate::Machine::reset).
    Stopped {
        /// The stage, which [`SourceMap::stage`](crate::SourceMap::stage) locates.
        stage: u32,
        /// The index of the input item.
        sample: u64,
    },
    /// An item's time is before that of the latest step. The item was not taken.
    Backwards {
        /// The index that the item would have had.
        sample: u64,
        /// Its time, in ticks.
        time: i64,
        /// The time of the latest step.
        latest: i64,
    },
    /// The program must be [woken](crate::Machine::wake) before this item, which was not taken.
    Due {
        /// The index that the item would have had.
        sample: u64,
        /// The time that the program asked for, in ticks.
        due: i64,
    },
    /// The program has acted on the [end](crate::Machine::finish) of its input, and takes no more until it is reset.
    Ended,
}

impl Display for StepError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::ItemSize { expected, found } => write!(f, "an item takes {expected} cells, but {found} were given"),
            Self::Stopped { stage, sample } => write!(f, "stage {stage} stopped for good at sample {sample}"),
            Self::Backwards { sample, time, latest } => {
                write!(f, "time runs backwards at sample {sample}, from {latest} to {time} ticks")
            }
            Self::Due { sample, due } => write!(f, "the program must be woken at {due} ticks, before sample {sample}"),
            Self::Ended => f.write_str("the input has ended"),
        }
    }
}

impl core::error::Error for LoadError {}
impl core::error::Error for MemoryTooSmall {}
impl core::error::Error for ParamError {}
impl core::error::Error for StepError {}
