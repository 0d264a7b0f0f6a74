//! Signal files and their labels, read as the input of a QRE program.
//!
//! Open a [`Recording`], bind it to the program's input, and feed its blocks to a [`Runner`](qre_machine::Runner):
//!
//! ```no_run
//! use qre_machine::{Bytecode, Engine, Runner};
//! use qre_recordings::{InputOptions, Recording};
//!
//! # fn main() -> qre_machine::Result<()> {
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
mod encoding;
mod files;
mod input;
mod ordered;
mod records;
mod state;
mod units;

pub use annotation::{
    Annotation, AnnotationReader, AnnotationWriter, CLASSES, FIBRILLATION, Mark, Marker, class_of, is_fibrillation,
    rhythm_label,
};
pub use files::{check_distinct, check_writable, read_text, write_atomically};
pub use input::{
    Channel, Decimal, Description, EdfAnnotation, FileKind, Format, InputOptions, Items, Recording, SampleType,
    TableOptions, TimeColumn, edf_annotations,
};
pub use ordered::in_order;
pub use records::{Record, find_records};
pub use state::{load_state, save_state};
