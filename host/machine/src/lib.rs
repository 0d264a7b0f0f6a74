//! Runs QRE bytecode inside a Rust program.
//!
//! A [`Machine`] takes values of your own and gives named outputs. A [`Runner`] takes whole [`Block`]s, such as those
//! that the crate `qre-recordings` reads from a file.

mod block;
mod bytecode;
mod checkpoint;
mod error;
mod hints;
mod machine;
mod missing;
mod params;
mod quantity;
mod read;
mod runner;
#[doc(hidden)]
pub mod state;
mod timers;

pub use block::Block;
pub use bytecode::Bytecode;
pub use error::{Error, Notice, Result};
pub use machine::{Fields, FromField, Item, Machine, Row, Value};
pub use missing::Missing;
pub use params::{parse_param, parse_value, show_param_in_unit};
pub use qre_text::{column_names, show_value};
pub use quantity::{Position, parse_duration, parse_rate, parse_time_unit};
pub use runner::{Engine, Output, Runner};

// Whatever is hidden from the reference is for the project's own crates, and may change in any release.
#[doc(hidden)]
pub use {
    block::Keys,
    bytecode::{entries, sections},
    checkpoint::Checkpoint,
    hints::{reasons_for_silence, unit_warning},
    quantity::{parse_clock, rate_needed, same_rate, split_unit},
    read::read_limited,
    runner::{Lane, output_cell},
};
