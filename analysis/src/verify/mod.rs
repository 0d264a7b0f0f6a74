//! Whether a condition always holds, and whether two programs always agree.
//!
//! A `Question` is linked into one `Product`, which the `engines` reason about. A `Trial` puts it to the VM instead, which
//! confirms every failure.

pub(crate) mod engines;
mod exhaustive;
mod pairing;
pub(crate) mod product;
mod question;
mod search;
mod signals;
mod trial;
mod verdict;
mod witness;

use qre_machine::Result;
use qre_vm::Cell;

use crate::limits::DEFAULT_STATES;
use crate::{Answer, Domain, Recordings, Subject};
use engines::Inquiry;
use pairing::Pairing;
use question::Question;
#[allow(unused_imports, reason = "for the engines")]
pub(crate) use {
    engines::{Candidate, Gap, Outcome, Proof},
    product::{FAILS, OUTSIDE, Part, Product, STOPPED},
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
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { max_states: DEFAULT_STATES, runs: None, length: None, seed: 0, within: None }
    }
}

/// How a question came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// No input of the domain fails.
    Proved,
    /// No input of the domain gives any output, so none fails.
    Vacuous,
    /// An input fails.
    Refuted,
    /// None was found that does.
    Open,
}

/// The result of [`prove`] or [`diff`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// How it came out.
    pub finding: Finding,
    /// The report.
    pub answer: Answer,
    /// The input that fails, as CSV, unless it is too long to hold.
    pub counterexample: Option<String>,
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
    let last_step =
        |items: &[Cell]| format!("the program {}", witness::last_step(subject, items.chunks(question.width())));
    Ok(Inquiry::make(&question, domain, recordings, options)?.verdict(words, last_step))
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
    let question = Question::Same([old, new], pairing.clone());
    let equal = match options.within {
        Some(within) => format!("Proved: the programs agree to within {within} on every input"),
        None => "Equivalent: the programs agree on every input".to_owned(),
    };
    let last_step = |items: &[Cell]| {
        let translated = items.chunks(question.width()).map(|item| {
            let mut translated = Vec::new();
            pairing.translate(item, &mut translated);
            translated
        });
        let (old, new) = (witness::last_step(old, items.chunks(question.width())), witness::last_step(new, translated));
        format!("the old program {old}, and the new one {new}")
    };
    let words = [&equal, "Different: the programs disagree", "No difference found"];
    Ok(Inquiry::make(&question, domain, recordings, options)?.verdict(words, last_step))
}
