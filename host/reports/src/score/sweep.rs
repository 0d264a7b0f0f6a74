//! The values that a `param` is tried at.

use std::str::FromStr;

use qre_machine::{Error, Result, split_unit};
use qre_text::quoted;

const MAX_VALUES: usize = 1000;

/// A `param` and its values, written `NAME=FROM:TO:STEP` or `NAME=A,B,C`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    pub(super) name: String,
    /// As text, because a duration's value depends on each record's rate.
    pub(super) values: Vec<String>,
}

impl Sweep {
    /// The `param`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl FromStr for Sweep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::usage("expected NAME=FROM:TO:STEP or NAME=A,B,C, such as floor=0.1:0.5:0.05");
        let (name, values) = text.split_once('=').ok_or_else(malformed)?;
        let values: Vec<_> = match values.split(':').collect::<Vec<_>>()[..] {
            [list] if !list.contains("..") => list.split(',').map(|value| value.trim().to_owned()).collect(),
            [from, to, step] => steps([from, to, step])?,
            _ => return Err(malformed()),
        };
        if values.len() > MAX_VALUES {
            return Err(Error::usage(format!("a sweep may have at most {MAX_VALUES} values")));
        }
        Ok(Self { name: name.trim().to_owned(), values })
    }
}

/// The values of a range with both its ends, or one more than the limit.
fn steps(parts: [&str; 3]) -> Result<Vec<String>> {
    let [from, to, step] = parts
        .map(|part| split_unit(part.trim()).ok_or_else(|| Error::usage(format!("{} is not a number", quoted(part)))));
    let ((from, unit), (to, to_unit), (step, step_unit)) = (from?, to?, step?);
    if unit != to_unit || unit != step_unit {
        return Err(Error::usage("FROM, TO and STEP must have the same unit"));
    }
    if step <= 0.0 || to < from {
        return Err(Error::usage("STEP must be above 0, and TO at least FROM"));
    }
    // Keeping the decimals that were typed makes 0.1 + 2 × 0.1 the 0.3 that was meant.
    let decimals = |number: f64| number.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let decimals = decimals(from).max(decimals(step));
    let last = (((to - from) / step + 1e-9) as usize).min(MAX_VALUES);
    Ok((0..=last).map(|index| format!("{:.decimals$}{unit}", from + index as f64 * step)).collect())
}
