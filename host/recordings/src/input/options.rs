//! How to read an input, where the input does not say.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use qre_machine::{Missing, Notice, Position};

use super::SampleType;

/// A kind of input file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A table of text, with any common delimiter.
    Csv,
    /// One JSON value a line, or a JSON document that holds an array.
    JsonLines,
    /// A PhysioNet record.
    Wfdb,
    /// EDF, EDF+ or BDF.
    Edf,
    /// Uncompressed WAV.
    Wav,
    /// A NumPy array.
    Npy,
    /// Samples with no header.
    Raw,
    /// A WFDB annotation file.
    Annotations,
    /// A NumPy archive of arrays.
    Npz,
    /// A MATLAB file of version 5 to 7.
    Matlab,
    /// An Apache Parquet table.
    Parquet,
}

impl Format {
    /// Whether it is rows, which may hold text.
    #[doc(hidden)]
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::JsonLines | Self::Parquet)
    }
}

impl Display for Format {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Csv => "CSV",
            Self::JsonLines => "JSON Lines",
            Self::Wfdb => "WFDB",
            Self::Edf => "EDF",
            Self::Wav => "WAV",
            Self::Npy => "NumPy",
            Self::Raw => "raw",
            Self::Annotations => "WFDB annotations",
            Self::Npz => "NumPy archive",
            Self::Matlab => "MATLAB",
            Self::Parquet => "Parquet",
        })
    }
}

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

/// Which column of a table holds each row's time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum TimeColumn {
    /// One with a name such as `time`, unless the program reads it.
    #[default]
    Auto,
    /// None does.
    None,
    /// The one with this name or index.
    Named(String),
}

/// The form of a text table. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableOptions {
    /// The byte between fields. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// A WHATWG encoding label, such as `windows-1251`.
    pub encoding: Option<String>,
    /// How many lines precede the header, or the data if there is no header.
    pub skip_rows: Option<u64>,
    /// Whether a row names the columns.
    pub header: Option<bool>,
    /// Whether a row holds a run of samples, and not one sample of each channel.
    pub packets: Option<bool>,
    /// The time column.
    pub time_column: TimeColumn,
    /// Seconds in the time column's unit.
    pub time_unit: Option<f64>,
    /// The column whose values divide the rows into independent streams.
    pub key: Option<String>,
    /// How many keys there may be, in place of [`InputOptions::MAX_KEYS`].
    pub max_keys: Option<usize>,
}

/// How to read an input.
#[derive(Clone)]
#[non_exhaustive]
pub struct InputOptions {
    /// The format, in place of detecting it.
    pub format: Option<Format>,
    /// The channels to read, each an index or a name, optionally after `FIELD=`.
    pub channels: Vec<String>,
    /// The sampling rate in hertz. An input that states another is refused.
    pub rate: Option<f64>,
    /// The unit of the samples, in place of the one that the input states.
    pub unit: Option<String>,
    /// The unit to convert a lone float to, for a program that declares none.
    pub wanted_unit: Option<String>,
    /// What stands in for a missing sample. The default is [`Missing::Auto`].
    pub missing: Missing,
    /// The first item to read.
    pub from: Option<Position>,
    /// The item to stop before.
    pub to: Option<Position>,
    /// The form of CSV and JSON Lines.
    pub table: TableOptions,
    /// The encoding of raw samples.
    pub sample_type: Option<SampleType>,
    /// How many channels raw samples interleave, or which axis of a NumPy array is that of the channels.
    pub channel_count: Option<usize>,
    /// Receives notes and warnings as they arise.
    pub on_notice: Option<Arc<dyn Fn(Notice) + Send + Sync>>,
    /// Once set, ends the input after the items that have already arrived.
    pub stop: Arc<AtomicBool>,
}

impl Default for InputOptions {
    fn default() -> Self {
        Self {
            format: None,
            channels: Vec::new(),
            rate: None,
            unit: None,
            wanted_unit: None,
            missing: Missing::Auto,
            from: None,
            to: None,
            table: TableOptions::default(),
            sample_type: None,
            channel_count: None,
            on_notice: None,
            stop: Arc::default(),
        }
    }
}

impl InputOptions {
    /// How many keys there may be by default.
    pub const MAX_KEYS: usize = 100_000;
}
