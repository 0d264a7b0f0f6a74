//! Values, counts and tables as text, so that every part of QRE writes them alike.
//!
//! This crate is for the project's own use, and may change in any release.

mod cell;
mod table;
mod variants;
mod words;

pub use cell::{Type, column_names, counts_ticks, physical_unit, placed_fields, show_value, significant};
pub use table::aligned;
pub use variants::Variants;
pub use words::{counted, grouped, listed, printable, quoted, several};
