//! The QRE virtual machine: the bytecode format, its verifier and an interpreter.
//!
//! Nothing here allocates. A [`Program`] borrows verified bytes, which may sit in flash, and a
//! [`Machine`] borrows its memory from the caller.
//!
//! ```
//! use qre_vm::{Cell, Machine, Program};
//!
//! fn count_beats(bytecode: &[u8], samples: &[f64]) -> Option<usize> {
//!     let program = Program::load(bytecode).ok()?;
//!     let mut memory = [Cell::ZERO; 64];
//!     let mut machine = Machine::new(&program, &mut memory).ok()?;
//!     let mut beats = 0;
//!     for &sample in samples {
//!         beats += usize::from(machine.step(&[sample.into()]).ok()?.is_some());
//!     }
//!     Some(beats)
//! }
//! # assert_eq!(count_beats(b"not bytecode", &[]), None);
//! ```

#![no_std]

mod cell;
mod clock;
mod error;
pub mod format;
mod interpret;
pub mod isa;
pub mod kernels;
mod machine;
mod math;
mod program;
mod reader;
pub mod scalar;
mod schema;
mod source_map;
mod verify;

pub use cell::Cell;
#[doc(hidden)]
pub use clock::Clock;
pub use error::{LoadError, MemoryTooSmall, ParamError, StepError, Violation};
pub use machine::Machine;
pub use program::{Bounds, Program, Routine};
pub use scalar::Precision;
pub use schema::{Field, Kind, Param, Schema};
pub use source_map::{Location, SourceMap};
