//! What surrounds the QRE virtual machine on a computer: signal files in, tables of results out.
//!
//! To run a program on values of your own, use a [`Machine`].
//!
//! To run it on a file, open a [`Recording`], bind it to the program's input, and feed its blocks to a [`Runner`]:
//!
//! ```no_run
//! use qre_host::{Bytecode, Engine, InputOptions, Recording, Runner};
//!
//! # fn main() -> qre_host::Result<()> {
//! let bytecode = Bytecode::read("beats.qbc".as_ref())?;
//! let program = bytecode.program()?;
//! let mut items = Recording::open("mitdb/100".as_ref(), &InputOptions::default())?.bind(&program)?;
//! let mut runner = Runner::new(&program, Engine::Auto)?;
//! while let Some(block) = items.next_block()? {
//!     runner.feed(block, |output| println!("beat at {}", output.cells[0].int()))?;
//! }
//! # Ok(())
//! # }
//! ```

mod annotation;
mod batch;
mod bytecode;
mod error;
mod files;
mod input;
mod machine;
mod output;
mod params;
mod plot;
mod quantity;
mod runner;
mod score;
mod state;
mod table;
mod text;
mod trace;
mod units;
mod value;

pub use annotation::{Annotation, AnnotationReader, AnnotationWriter};
pub use batch::{HeldRows, JoinedRows, Record, find_records, in_order};
pub use bytecode::Bytecode;
pub use error::{Error, Notice, Result};
pub use files::{check_distinct, check_writable, read_text, write_atomically};
pub use input::{
    Block, Channel, Decimal, FileKind, Format, InputOptions, Items, Missing, Recording, SampleType, TableOptions,
    TimeColumn,
};
pub use machine::{Fields, FromField, Item, Machine, Row, Value};
pub use output::{OutputFormat, RowWriter};
pub use params::{parse_param, parse_value, show_param_in_unit};
pub use plot::{Plot, PlotOptions, Role};
pub use quantity::{Position, parse_duration, parse_rate, parse_time_unit};
pub use runner::{Engine, Output, Runner};
pub use score::{BeatOptions, IntervalReader};
pub use score::{EpisodeOptions, Score, ScoreFormat, ScoreOptions, Scoreboard, Sweep, score};
pub use state::{load_state, save_state};
pub use trace::{TraceFormat, TraceOptions, TraceSpan, Tracer};
pub use value::{column_names, show_value};

// The wording that the project's own crates share. It is no part of the interface, and may change in any release.
#[doc(hidden)]
pub use error::{counted, listed, printable, quoted};
#[doc(hidden)]
pub use table::aligned;
