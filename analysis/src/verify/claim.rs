//! Whether a claim holds.

use qre_compiler::{Allowed, Claim};
use qre_machine::{Error, Result};
use qre_vm::{Cell, Kind, Program};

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
    let (question, domain) = (
        Question::Claim(&subject, watchers),
        Domain::new(subject.program(), ranges)?.assuming(&allowed(claim, subject.program())),
    );
    let words = ["Proved: the claim holds on every input", "Refuted: the claim fails", "No counter-example found"];
    Ok(Inquiry::make(&question, &domain, recordings, options)?.verdict(words, &[("the program", &subject)]))
}

/// One of the claim's programs, with those of the fixed `param`s that it has.
fn member<'a>(claim: &Claim, bytecode: &'a [u8]) -> Result<Subject<'a>> {
    let program = Program::load(bytecode).map_err(|error| Error::new(error.to_string()))?;
    let own = claim.params.iter().filter(|(name, _)| program.params().any(|param| param.field.name == name));
    Subject::new(&program, &Vec::from_iter(own.cloned()))
}

/// What the assumption leaves to single fields, once its constants are rounded as the program rounds them.
fn allowed(claim: &Claim, program: &Program<'_>) -> Vec<(usize, Allowed)> {
    let kinds: Vec<_> = program.input().fields().map(|field| field.kind).collect();
    let round = |cell: Cell| program.precision().value(program.precision().cell(cell.float()));
    let rounded = |(field, allowed): &(usize, Allowed)| {
        let allowed = match allowed {
            _ if kinds[*field] != Kind::Float => allowed.clone(),
            Allowed::OneOf(values) => {
                let mut all: Vec<Cell> = Vec::new();
                for value in values.iter().map(|&value| round(value)) {
                    let equals = if value == 0.0 { [0.0, -0.0] } else { [value; 2] };
                    for equal in equals.map(Cell::from) {
                        if !all.contains(&equal) {
                            all.push(equal);
                        }
                    }
                }
                Allowed::OneOf(all)
            }
            &Allowed::Between(low, high) => {
                // An end at 0 takes in both zeros.
                let low = if round(low) == 0.0 { 0f64.next_down() } else { round(low) };
                let high = if round(high) == 0.0 { 0f64.next_up() } else { round(high) };
                (high - low).is_finite().then(|| Allowed::Between(low.into(), high.into()))?
            }
        };
        Some((*field, allowed))
    };
    claim.allowed.iter().filter_map(rounded).collect()
}
