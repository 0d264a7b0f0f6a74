//! The flags that say how to read a recording.

use std::sync::Arc;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use qre_host::{Decimal, Format, InputOptions, Missing, Position, SampleType, TimeColumn};

use crate::report_notice;

const FORMATS: &[(&str, Format)] = &[
    ("csv", Format::Csv),
    ("jsonl", Format::JsonLines),
    ("wfdb", Format::Wfdb),
    ("edf", Format::Edf),
    ("wav", Format::Wav),
    ("npy", Format::Npy),
    ("npz", Format::Npz),
    ("mat", Format::Matlab),
    ("parquet", Format::Parquet),
    ("raw", Format::Raw),
    ("annotations", Format::Annotations),
];
const ANSWERS: &[(&str, bool)] = &[("yes", true), ("no", false)];
const DECIMALS: &[(&str, Decimal)] = &[("point", Decimal::Point), ("comma", Decimal::Comma)];

/// How to read a recording. It has `--rate`, so a command that flattens this must not declare another.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct InputArgs {
    /// The channel or column to read, counting from 0. For a record, repeat it as FIELD=CHANNEL
    #[arg(long, value_name = "INDEX|NAME", help_heading = "Input")]
    channel: Vec<String>,

    /// The sampling rate of an input that does not state one, or the ticks a second of a timed program
    #[arg(long, value_name = "HZ", value_parser = rate, help_heading = "Input")]
    rate: Option<f64>,

    /// The unit of the samples or durations, such as uV or ms, in place of what the input states
    #[arg(long, help_heading = "Input")]
    unit: Option<String>,

    /// What to do about a missing value [default: hold a sample, and skip a row that lacks a field of an event]
    #[arg(long, value_name = "RULE", value_parser = choice(Missing::WORDS), help_heading = "Input")]
    missing: Option<Missing>,

    /// Start at this sample (3600) or time (10s, 1:30)
    #[arg(long, value_name = "PLACE", help_heading = "Input")]
    from: Option<Position>,

    /// Stop before this sample or time
    #[arg(long, value_name = "PLACE", help_heading = "Input")]
    to: Option<Position>,

    /// The input's format, in place of detecting it
    #[arg(long, value_name = "FORMAT", value_parser = choice(FORMATS), help_heading = "Input")]
    input_format: Option<Format>,

    /// Read raw binary samples of this type: i16, u8, i24, f32, f64be…
    #[arg(long, value_name = "TYPE", help_heading = "Input")]
    sample_type: Option<SampleType>,

    /// How many channels there are in raw samples or a two-dimensional array
    #[arg(long, value_name = "N", help_heading = "Input")]
    channel_count: Option<usize>,

    /// The character between fields, or comma, semicolon, tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = TABLES)]
    delimiter: Option<u8>,

    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = choice(DECIMALS), help_heading = TABLES)]
    decimal: Option<Decimal>,

    /// The text encoding, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = TABLES)]
    encoding: Option<String>,

    /// How many lines precede the header, or the data if there is none
    #[arg(long, value_name = "N", help_heading = TABLES)]
    skip_rows: Option<u64>,

    /// Whether a row names the columns
    #[arg(long, value_name = "ANSWER", value_parser = choice(ANSWERS), help_heading = TABLES)]
    header: Option<bool>,

    /// Whether a row holds a run of samples, and not one sample of each channel
    #[arg(long, value_name = "ANSWER", value_parser = choice(ANSWERS), help_heading = TABLES)]
    packets: Option<bool>,

    /// The column of times, or none
    #[arg(long, value_name = "INDEX|NAME|none", help_heading = TABLES)]
    time_column: Option<String>,

    /// The unit of the times: s, ms, us, ns, min or h
    #[arg(long, value_name = "UNIT", value_parser = time_unit, help_heading = TABLES)]
    time_unit: Option<f64>,
}

const TABLES: &str = "Text input (detected unless given)";

impl InputArgs {
    /// The options that the flags stand for, with notices going to standard error.
    pub fn options(&self) -> InputOptions {
        let mut options = InputOptions::default();
        options.format = self.input_format;
        options.channels = self.channel.clone();
        options.rate = self.rate;
        options.unit = self.unit.clone();
        options.missing = self.missing.unwrap_or(Missing::Auto);
        (options.from, options.to) = (self.from, self.to);
        (options.sample_type, options.channel_count) = (self.sample_type, self.channel_count);
        options.on_notice = Some(Arc::new(report_notice));
        let table = &mut options.table;
        (table.delimiter, table.decimal, table.encoding) = (self.delimiter, self.decimal, self.encoding.clone());
        (table.skip_rows, table.header, table.time_unit) = (self.skip_rows, self.header, self.time_unit);
        table.packets = self.packets;
        table.time_column = match self.time_column.as_deref() {
            None => TimeColumn::Auto,
            Some("none") => TimeColumn::None,
            Some(name) => TimeColumn::Named(name.to_owned()),
        };
        options
    }
}

/// A flag's parser that takes one of some words.
pub fn choice<T: Copy + Send + Sync>(words: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.iter().map(|&(word, _)| word))
        .map(|given| words.iter().find(|(word, _)| *word == given).expect("only these words pass").1)
}

/// Reads the value of `--rate`.
pub fn rate(text: &str) -> Result<f64, &'static str> {
    qre_host::parse_rate(text).ok_or("expected a number of hertz above 0, such as 360")
}

/// Reads a length of time, in seconds.
pub(crate) fn duration(text: &str) -> Result<f64, &'static str> {
    let seconds = if text == "0" { Some(0.0) } else { qre_host::parse_duration(text) };
    seconds.filter(|&seconds| seconds >= 0.0).ok_or("expected a time with its unit, such as 150ms, 10s or 5min")
}

/// Reads a unit of time, as its seconds.
pub fn time_unit(text: &str) -> Result<f64, &'static str> {
    qre_host::parse_time_unit(text).ok_or("expected s, ms, us, ns, min or h")
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        b"tab" | br"\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one punctuation character, or comma, semicolon, tab or space"),
    }
}
