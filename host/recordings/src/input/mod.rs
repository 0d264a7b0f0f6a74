//! Recordings in every format, read as blocks of a program's input items in constant memory.
//!
//! A format is a [`Source`] that describes its channels. `select` matches them to the program's fields, the source
//! becomes a [`Reader`] of just those, and [`Items`] applies the span, the units and the rule for missing samples.

mod annotations;
mod binary;
mod columns;
#[cfg(feature = "containers")]
mod containers;
mod description;
mod detect;
mod gaps;
mod items;
mod labels;
mod mistaken;
mod moment;
mod numeric;
mod options;
mod select;
mod stream;
mod table;
mod ticks;
mod timing;
mod wfdb;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use qre_machine::{Block, Error, Notice, Result, same_rate};
use qre_text::{Type, quoted};
use qre_vm::Program;

pub use binary::SampleType;
pub use binary::edf::{EdfAnnotation, edf_annotations};
use columns::Column;
pub use description::Description;
pub use detect::FileKind;
pub(crate) use detect::{extension, header_rate, record_of, without_compression};
pub use items::Items;
pub use options::{Decimal, Format, InputOptions, TableOptions, TimeColumn};
use select::Slot;
use timing::Expected;
pub(crate) use wfdb::segments_of;

/// About how many cells a block holds: enough to hide the cost of a call, few enough to stay in cache.
const BLOCK_CELLS: usize = 8192;
/// The most channels that a binary recording may have.
const MAX_CHANNELS: usize = 4096;

/// A signal of a recording, or a column of a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// Empty if the input gives none.
    pub name: String,
    /// Empty if the input gives none.
    pub unit: String,
    /// Samples a second.
    pub rate: Option<f64>,
    /// How many samples there are, if that is known without reading them.
    pub samples: Option<u64>,
    /// The column holds times, row numbers, keys or remarks, so it is read only on request.
    pub auxiliary: bool,
    /// It says when each item was.
    is_time: bool,
    /// It seems to be a counter or a status word, so a program that reads one signal gets another if there is one.
    is_status: bool,
    /// Where the unit and the rate were found, unless that is the header of a binary format.
    unit_from: String,
    rate_from: String,
}

impl Channel {
    /// What a message calls the channel at `index`.
    fn label(&self, index: usize) -> String {
        if self.name.is_empty() { index.to_string() } else { format!("{index} {}", quoted(&self.name)) }
    }
}

/// An input's name and options, which every part of reading it needs.
#[derive(Clone)]
struct Context {
    name: String,
    options: InputOptions,
}

impl Context {
    fn error(&self, cause: impl Display) -> Error {
        Error::at(&self.name, cause)
    }

    fn read_error(&self, error: &io::Error) -> Error {
        if let Some(cause) = stream::damage(error) {
            return Error::new(format!("cannot read {}: {cause}", self.name));
        }
        let mut failure = Error::io("read", &self.name, error);
        failure.interrupted = stream::is_stop(error);
        failure
    }

    fn note(&self, text: impl Display) {
        self.notify(Notice::Note(format!("{}: {text}", self.name)));
    }

    fn warn(&self, text: impl Display) {
        self.notify(Notice::Warning(format!("{}: {text}", self.name)));
    }

    fn notify(&self, notice: Notice) {
        if let Some(on_notice) = &self.options.on_notice {
            on_notice(notice);
        }
    }
}

/// What is known of the reader's needs. A table uses it to tell its header from its data.
#[derive(Default)]
struct Wanted<'a> {
    /// Empty until there is a program.
    slots: &'a [Slot],
    /// The rate that the program was built for.
    rate: Option<f64>,
    /// Wait on a pipe for as many rows as it takes to measure the rate.
    needs_rate: bool,
    /// The program cannot do without a rate, so the rows are samples however far apart they are.
    are_samples: bool,
}

impl Wanted<'_> {
    /// Whether the program reads a `time` or a `duration`, so that a table's rows are events and not samples.
    fn events(&self) -> bool {
        self.slots.iter().any(|slot| slot.measure.is_some())
    }

    /// Whether the program reads one signal and nothing says which, or there is no program yet.
    fn reads_any_signal(&self) -> bool {
        self.slots.len() <= 1 && self.slots.iter().all(|slot| !slot.named && slot.request.is_none())
    }

    /// What the rows are expected to be, if the input states the rate `stated`.
    fn expected(&self, stated: Option<f64>, options: &InputOptions) -> Expected {
        let reads_floats = self.slots.is_empty() || self.slots.iter().any(|slot| slot.kind == Type::Float);
        let sample_seconds = match self.are_samples {
            _ if !reads_floats || options.table.key.is_some() => 0.0,
            true => f64::INFINITY,
            // A program with no rate may be adding up a log, in which a pause hides nothing.
            false => 0.99,
        };
        Expected { rate: stated.or(options.rate).or(self.rate), programs: self.rate, sample_seconds }
    }
}

/// Where the time of an item comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Times {
    /// From the rate, if there is one, except where a block gives a time from the start of the input.
    ByRate,
    /// From the input. `--from` and `--to` count from `origin`, or else from the first item.
    Own { origin: Option<f64> },
    /// From nowhere, although there may be a rate.
    Unknown,
}

/// An opened input.
trait Source: Send {
    fn channels(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Channel>>;

    /// What the last description recognised, beyond the format.
    fn layout(&self) -> Option<String> {
        None
    }

    /// What it left open about the rate, with the flag that settles it.
    fn doubt(&self) -> Option<String> {
        None
    }

    /// Starts reading the given channels of the last description.
    fn start(self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>>;
}

trait Reader: Send {
    /// Adds items to an empty block, or none at the end. The items before an error stay in the block.
    fn read(&mut self, block: &mut Block) -> Result<()>;

    fn times(&self) -> Times {
        Times::ByRate
    }

    /// The time of every item, if the items are labels and the program is not told where they are.
    fn untold_times(&self) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }
}

/// A file or pipe of samples.
pub struct Recording {
    context: Context,
    format: Format,
    compression: Option<&'static str>,
    files: Vec<PathBuf>,
    live: bool,
    source: Box<dyn Source>,
}

impl Recording {
    /// Opens a file, a WFDB record with or without its `.hea`, or standard input for `-`.
    pub fn open(path: &Path, options: &InputOptions) -> Result<Self> {
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        detect::open(path, Context { name, options: options.clone() })
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The files that it is read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The channels, in the order of their indices.
    pub fn channels(&mut self) -> Result<Vec<Channel>> {
        self.source.channels(&Wanted { needs_rate: true, ..Wanted::default() })
    }

    /// The rate to build a program for: that of the first channel selected, or else of the first of all.
    ///
    /// A record-typed input may name other channels, whose rate [`rate_for`](Self::rate_for) gives.
    pub fn rate(&mut self) -> Result<Option<f64>> {
        if self.context.options.rate.is_some() {
            return Ok(self.context.options.rate);
        }
        let channels = self.channels()?;
        Ok(channels.get(select::first_requested(&self.context, &channels)).and_then(|channel| channel.rate))
    }

    /// The rate of a slow log that has pauses, for a program that cannot be built without one.
    #[doc(hidden)]
    pub fn rate_across_gaps(&mut self) -> Result<Option<f64>> {
        let channels = self.source.channels(&Wanted { needs_rate: true, are_samples: true, ..Wanted::default() })?;
        Ok(channels.get(select::first_requested(&self.context, &channels)).and_then(|channel| channel.rate))
    }

    /// The rates of a binary recording's channels, each once, from the fastest. Nothing is read for them.
    #[doc(hidden)]
    pub fn stated_rates(&mut self) -> Result<Vec<f64>> {
        let channels = if self.format.is_table() { Vec::new() } else { self.channels()? };
        let mut rates: Vec<_> = channels.iter().filter_map(|channel| channel.rate).collect();
        rates.sort_by(|a, b| b.total_cmp(a));
        rates.dedup();
        Ok(rates)
    }

    /// The rate that the options give.
    #[doc(hidden)]
    pub fn given_rate(&self) -> Option<f64> {
        self.context.options.rate
    }

    /// The rate to build `program` for: that of the fastest channel that it would read, unless the options give one.
    pub fn rate_for(&mut self, program: &Program<'_>) -> Result<Option<f64>> {
        let found = self.select(&select::slots(program.input(), &self.context)?, program.rate())?.rate;
        Ok(self.context.options.rate.or(found))
    }

    /// Matches channels to the program's input, and checks their rate and units against it.
    pub fn bind(mut self, program: &Program<'_>) -> Result<Items> {
        let slots = select::slots(program.input(), &self.context)?;
        let mut selection = self.select(&slots, program.rate())?;
        match (selection.rate, program.rate()) {
            (Some(found), Some(built_for)) if !same_rate(found, built_for) => {
                return Err(self.with_doubt(Error::rate_mismatch(&self.context.name, found, built_for)));
            }
            (found, built_for) => selection.rate = found.or(built_for),
        }
        let lacks_time =
            self.format == Format::Annotations && program.clock().is_some() && program.time_cell().is_none();
        let items = Items::start(self, slots, selection, program.tick_rate())?;
        if lacks_time {
            items.warn(
                "the program's input has no field of type `time`, so its clock counts annotations; add `time: time`"
                    .into(),
            );
        }
        Ok(items)
    }

    /// Reads one channel as floats, with no program. The options select it, and `unit` is empty or converts it.
    pub fn signal(mut self, unit: &str) -> Result<Items> {
        let slots = select::lone_float(unit, &self.context)?;
        let selection = self.select(&slots, None)?;
        Items::start(self, slots, selection, None)
    }

    fn select(&mut self, slots: &[Slot], rate: Option<f64>) -> Result<select::Selection> {
        let channels = self.source.channels(&Wanted { slots, rate, ..Wanted::default() })?;
        select::select(&self.context, self.format, slots, channels)
    }

    fn with_doubt(&self, error: Error) -> Error {
        self.source.doubt().into_iter().fold(error, Error::with_help)
    }

    /// Notes what the input leaves open about its rate, for when a program cannot be built for it.
    #[doc(hidden)]
    pub fn note_doubt(&self) {
        self.source.doubt().into_iter().for_each(|doubt| self.context.note(doubt));
    }
}
