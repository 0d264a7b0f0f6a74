//! Whether a condition or a claim always holds, and whether two programs always agree.
//!
//! A `Question` is linked into one `Product`, which the `engines` reason about. A `Trial` puts it to the VM instead, which
//! confirms every failure.

mod claim;
pub(crate) mod engines;
mod exhaustive;
mod pairing;
pub(crate) mod product;
mod question;
mod replay;
mod search;
mod signals;
mod trial;
mod verdict;
mod witness;

use qre_machine::Result;

use crate::limits::DEFAULT_STATES;
use crate::{Answer, Domain, Recordings, Solver, Subject};
pub use claim::check_claim;
use engines::Inquiry;
use pairing::Pairing;
use question::Question;
pub(crate) use {
    engines::{Candidate, Gap, Outcome, Proof},
    product::{FAILS, Part, Product},
};

/// How hard [`prove`] and [`diff`] look.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The most states to visit.
    pub max_states: usize,
    /// The random signals to try. By default there are as many as take a few seconds.
    pub runs: Option<u64>,
    /// The items in each.
    pub length: Option<usize>,
    /// Their seed.
    pub seed: u64,
    /// For [`diff`], how far apart two floats may be. By default they must have the same bits, or both be NaN.
    pub within: Option<f64>,
    /// What is asked last, if nothing else gives an answer. By default there is none.
    pub solver: Option<Solver>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { max_states: DEFAULT_STATES, runs: None, length: None, seed: 0, within: None, solver: None }
    }
}

/// How a question came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// No input of the domain fails.
    Proved,
    /// No input of the domain gives any output, or puts the claim to the test, so none fails.
    Vacuous,
    /// An input fails.
    Refuted,
    /// None was found that does.
    Open,
}

/// The result of [`prove`], [`diff`] or [`check_claim`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// How it came out.
    pub finding: Finding,
    /// The report.
    pub answer: Answer,
    /// The input that fails, as CSV, unless it is too long to hold.
    pub counterexample: Option<String>,
    /// The further arguments that `qrevm run` needs to replay it.
    pub replay_flags: Vec<String>,
}

/// Whether every output of `condition` is true. It is `subject` followed by a test of each output.
pub fn prove(
    subject: &Subject<'_>,
    condition: &Subject<'_>,
    domain: &Domain<'_>,
    recordings: Recordings<'_>,
    options: &SearchOptions,
) -> Result<Verdict> {
    condition.check_is_condition()?;
    let words =
        ["Proved: the condition holds on every output", "Refuted: the condition fails", "No counter-example found"];
    let question = Question::Always(condition);
    Ok(Inquiry::make(&question, domain, recordings, options)?.verdict(words, &[("the program", subject)]))
}

/// Whether two programs give the same outputs on the same items, and stop on the same. `domain` is that of `old`.
pub fn diff(
    old: &Subject<'_>,
    new: &Subject<'_>,
    domain: &Domain<'_>,
    recordings: Recordings<'_>,
    options: &SearchOptions,
) -> Result<Verdict> {
    let pairing = Pairing::new(old.program(), new.program(), options.within)?;
    let question = Question::Same([old, new], pairing);
    let equal = match options.within {
        Some(within) => format!("Proved: the programs agree to within {within} on every input"),
        None => "Equivalent: the programs agree on every input".to_owned(),
    };
    let words = [&equal, "Different: the programs disagree", "No difference found"];
    Ok(Inquiry::make(&question, domain, recordings, options)?
        .verdict(words, &[("the old program", old), ("the new one", new)]))
}
