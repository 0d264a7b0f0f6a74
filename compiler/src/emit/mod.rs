//! Phase 8: statements become bytecode or C. Both place terms by the same `plan`, and update arrays by the same `stores`.

mod bytecode;
mod c;
mod plan;
mod stores;

pub(crate) use bytecode::{Observable, Owners, bytecode, with_trace};
pub use c::CSource;
pub(crate) use c::c;
