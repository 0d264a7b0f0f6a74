//! Answers questions about QRE bytecode before it runs.
//!
//! | question | function |
//! |---|---|
//! | What does it cost in memory and time? | [`cost`], [`Budget`] |
//! | What are its stages and their states? | [`graph`] |
//! | How much energy does it take on a [`Device`]? | [`energy`] |
//! | How likely is an output, and how soon, if the input follows a [`Model`]? | [`chance`] |
//! | Does a condition hold on every output? | [`prove`] |
//! | Does a `claim` hold on every input? | [`check_claim`] |
//! | Do two programs always agree? | [`diff`] |
//!
//! Every figure of an [`Answer`] says whether it is exact, a bound or an estimate.

mod chance;
mod code;
mod cost;
mod document;
mod energy;
mod explore;
mod graph;
mod invariant;
mod limits;
mod matching;
mod meter;
mod model;
mod report;
mod solver;
mod subject;
mod terms;
mod verify;

pub use chance::{ChanceOptions, Method, chance};
pub use cost::{Budget, cost};
pub use energy::{Device, EnergyOptions, energy};
pub use explore::Domain;
pub use graph::graph;
pub use limits::{MOST_RUNS, MOST_STATES};
pub use meter::Meter;
pub use model::{Learner, Model};
pub use report::Answer;
pub use solver::Solver;
pub use subject::{Recordings, Subject};
pub use verify::{Finding, SearchOptions, Verdict, check_claim, diff, prove};
