//! The constants of the `.qbc` container, shared by its writer and its reader. `docs/bytecode.md` gives the layout.

use core::fmt::{self, Display, Formatter};

/// The first four bytes of every `.qbc` file.
pub const MAGIC: [u8; 4] = *b"\x89QBC";
/// The format version that this VM reads.
pub const VERSION: u32 = 1;
/// Bytes before the first section: signature, version, length and checksum.
pub const HEADER_BYTES: usize = 16;
/// Bytes in one entry of a routine's label table.
pub const LABEL_BYTES: usize = 16;

/// The most cells of memory that a program may ask for (128 MiB).
pub const MAX_CELLS: u32 = 1 << 24;
/// The most steps that a program may take for one item.
pub const MAX_STEPS: u32 = 1 << 30;
/// The most steps that a program may take after the end of its input.
pub const MAX_LINGER: u32 = 1 << 24;
/// How deeply loops may nest.
pub const MAX_LOOP_DEPTH: usize = 8;

/// The cell that holds the index of the current item.
pub const NOW_CELL: usize = 0;
/// The cell that holds one more than the index of the stage that stopped, or 0.
pub const STOPPED_CELL: usize = 1;
/// The first `param`'s cell. Registers follow the `param`s.
pub const FIRST_PARAM_CELL: usize = 2;
/// The phase of the step for an item. Those after the end of the input count up from it.
pub const ITEM_PHASE: i64 = 0;
/// The phase of a step that the program asked to be woken for.
pub const WAKE_PHASE: i64 = -1;
/// The [`unit`](crate::Field::unit) of an `int` field that is a time, in ticks.
pub const TIME_UNIT: &str = "time";
/// The [`unit`](crate::Field::unit) of an `int` field that is a duration, in ticks.
pub const DURATION_UNIT: &str = "duration";
/// Set in a view's base when it lies in the constant data instead of memory.
pub const DATA_BIT: u32 = 1 << 31;

/// The name of a section. A reader skips an unknown section only if its name starts with a lower-case letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub [u8; 4]);

impl Tag {
    /// The sampling rate and the bounds.
    pub const HEAD: Self = Self(*b"HEAD");
    /// The input's type.
    pub const INPUT: Self = Self(*b"INPT");
    /// The output's type.
    pub const OUTPUT: Self = Self(*b"OUTP");
    /// The `param`s.
    pub const PARAMS: Self = Self(*b"PARM");
    /// Constant arrays.
    pub const DATA: Self = Self(*b"DATA");
    /// The routine that computes what depends on `param`s alone.
    pub const DERIVE: Self = Self(*b"DERV");
    /// The routine that gives the registers their first values.
    pub const RESET: Self = Self(*b"RSET");
    /// The routine that handles one item.
    pub const STEP: Self = Self(*b"STEP");
    /// The clock, in a program that has times or that acts between its items or after them.
    pub const TIME: Self = Self(*b"TIME");
    /// The optional source map.
    pub const SOURCE_MAP: Self = Self(*b"smap");
    /// The optional units that the `param`s were written in, which the VM skips.
    pub const UNITS: Self = Self(*b"unit");
    /// The optional messages for a host to give on an [`Occasion`], which the VM skips.
    pub const HINTS: Self = Self(*b"hint");
    /// The optional section for tracing, which the VM skips.
    pub const TRACE: Self = Self(*b"trac");
}

/// When a message of the [`Tag::HINTS`] section applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occasion {
    /// A run has ended with no output.
    NoOutput = 0,
    /// A cell of the input is read from a channel in a unit of time.
    TimeUnit = 1,
    /// A cell of the input is read from a channel in a unit of frequency.
    FrequencyUnit = 2,
}

/// The constants of the [`Tag::TRACE`] section, which is itself made of sections.
pub mod trace {
    use super::Tag;

    /// The observable build, and the length of its record.
    pub const CODE: Tag = Tag(*b"CODE");
    /// The strings.
    pub const TEXTS: Tag = Tag(*b"TEXT");
    /// The types.
    pub const TYPES: Tag = Tag(*b"TYPE");
    /// The stages.
    pub const STAGES: Tag = Tag(*b"STAG");
    /// The notes.
    pub const NOTES: Tag = Tag(*b"NOTE");

    /// The kind of a type that is a record or a tuple. Those of scalars are as in a field.
    pub const RECORD: u32 = 4;
    /// The kind of a type that is an array.
    pub const ARRAY: u32 = 5;
    /// Set in the flags of a place in the standard library.
    pub const IN_LIBRARY: u32 = 1;
    /// Set in the flags of a place in a function.
    pub const IN_FUNCTION: u32 = 2;
    /// The most scalars, records and arrays that the values of all the notes may have together.
    pub const MAX_PARTS: u64 = 1 << 20;

    /// What a note tells of.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Event {
        /// A stage got an item.
        Input = 0,
        /// A stage gave an output.
        Output = 1,
        /// An atom took the item.
        Took = 2,
        /// A comparison or a call gave a `bool`.
        Tested = 3,
        /// A `let` or a `<-` gave names their values.
        Bound = 4,
        /// A round of an `iter` gave its accumulators their next values.
        Next = 5,
        /// A run waits at an atom for the next item.
        Waits = 6,
    }
}

impl Display for Tag {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.0.escape_ascii())
    }
}

/// The CRC-32 of zlib and PNG, four bits at a time to keep the table out of a small flash.
pub fn checksum(bytes: &[u8]) -> u32 {
    const TABLE: [u32; 16] = {
        let mut table = [0; 16];
        let mut nibble = 0;
        while nibble < 16 {
            let (mut crc, mut bit) = (nibble as u32, 0);
            while bit < 4 {
                crc = (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
                bit += 1;
            }
            table[nibble] = crc;
            nibble += 1;
        }
        table
    };
    let shift = |crc: u32| (crc >> 4) ^ TABLE[(crc & 15) as usize];
    !bytes.iter().fold(!0, |crc, &byte| shift(shift(crc ^ u32::from(byte))))
}

#[test]
fn checksum_has_the_standard_check_value() {
    assert_eq!(checksum(b"123456789"), 0xCBF4_3926);
}
