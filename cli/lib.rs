//! What `qrec` and `qrevm` share: the flags and the course of a run, and how a failure is reported.

#![doc(hidden)]

mod batch;
mod completions;
mod failure;
mod hints;
mod input;
mod outlet;
mod output;
mod plot;
mod program;
mod run;
mod score;
mod signals;

pub use completions::CompletionsArgs;
pub use failure::{Failure, exit_code, print, report_error, report_notice};
pub use input::{InputArgs, choice, rate, time_unit};
pub use plot::PlotArgs;
pub use program::ProgramFile;
pub use qre_host::write_atomically;
pub use run::{RunArgs, setting};
pub use score::ScoreArgs;
