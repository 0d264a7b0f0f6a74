//! Whether a claim holds.

use qre_compiler::Claim;
use qre_machine::{Error, Result};
use qre_vm::Program;

use super::engines::Inquiry;
use super::question::{Question, Watchers};
use super::{SearchOptions, Verdict};
use crate::{Domain, Recordings, Subject};

/// Whether `claim` holds on every input that meets its assumption. `ranges` narrow those as for [`Domain::new`].
pub fn check_claim(
    claim: &Claim,
    ranges: &[String],
    recordings: Recordings<'_>,
    options: &SearchOptions,
) -> Result<Verdict> {
    let (subject, observer) = (member(claim, &claim.program)?, member(claim, &claim.observer)?);
    let gate = claim.gate.as_deref().map(|gate| member(claim, gate)).transpose()?;
    let watchers = Watchers { gate: gate.as_ref(), observer: &observer, frees_params: claim.frees_params };
    let (question, domain) =
        (Question::Claim(&subject, watchers), Domain::new(subject.program(), ranges)?.assuming(&claim.allowed));
    let words = ["Proved: the claim holds on every input", "Refuted: the claim fails", "No counter-example found"];
    Ok(Inquiry::make(&question, &domain, recordings, options)?.verdict(words, &[("the program", &subject)]))
}

/// One of the claim's programs, with those of the fixed `param`s that it has.
fn member<'a>(claim: &Claim, bytecode: &'a [u8]) -> Result<Subject<'a>> {
    let program = Program::load(bytecode).map_err(|error| Error::new(error.to_string()))?;
    let own = claim.params.iter().filter(|(name, _)| program.params().any(|param| param.field.name == name));
    Subject::new(&program, &Vec::from_iter(own.cloned()))
}
