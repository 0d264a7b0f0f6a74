//! A bound on the long-run mean from how often the dear parts of a step can run.
//!
//! A *gate* is a line that a branch leads to. The lines that can only be reached through it run no more often than it
//! does. Each line is charged to the rarest of its gates, and each gate for the dearest path through its own lines.

use crate::code::Code;
use crate::invariant::{Frequencies, Routines};
use crate::{Domain, Subject};

/// The most gates that are looked at, and the least share of the bound that one must account for.
const GATES: usize = 400;
const WORTH: f64 = 0.02;
/// The share from which a gate is worth a closer look.
const DEAR: f64 = 0.25;

/// For each line, the last other line that every path to it passes.
fn dominators(code: &Code<'_>) -> Vec<usize> {
    let mut dominators = vec![None; code.lines.len()];
    for (index, line) in code.lines.iter().enumerate() {
        for next in line.successors(index).filter(|&next| next > index) {
            let (mut own, mut other) = (index, dominators[next].unwrap_or(index));
            while own != other {
                (own, other) = (own.min(other), dominators[own.max(other)].unwrap_or(0));
            }
            dominators[next] = Some(own);
        }
    }
    dominators.into_iter().map(|dominator| dominator.unwrap_or(0)).collect()
}

/// The bound, and how many gates were found to be rare. `None` if the program is too large.
pub(super) fn mean(subject: &Subject<'_>, weights: &[f64], domain: &Domain<'_>) -> Option<(f64, usize)> {
    let (code, dominators) = (&subject.code, dominators(&subject.code));
    let mut behind: Vec<_> = code.lines.iter().zip(weights).map(|(line, weight)| weight * line.rounds as f64).collect();
    (1..behind.len()).rev().for_each(|index| behind[dominators[index]] += behind[index]);
    let is_gate = |&index: &usize| {
        code.lines[index].rounds == 1 && code.lines[dominators[index]].successors(dominators[index]).count() > 1
    };
    let mut gates: Vec<_> = (1..behind.len()).filter(is_gate).collect();
    gates.sort_by(|&a, &b| behind[b].total_cmp(&behind[a]));
    gates.truncate(GATES);

    let routines = Routines { step: code, start: None, memory: &subject.fresh, params: &[], inputs: &domain.cells() };
    let mut frequencies = Frequencies::new(&routines, &gates)?;
    let (mut own, mut shares) = (vec![1.0; behind.len()], vec![1.0; behind.len()]);
    let (mut bound, mut rare) = (code.dearest(weights), 0);
    gates.sort_unstable();
    // What a gate is worth depends on those before it, and on how low the bound has come.
    loop {
        let Some(next) = gates.iter().position(|&gate| shares[gate] * behind[gate] > WORTH * bound) else {
            return Some((bound, rare));
        };
        let gate = gates.remove(next);
        own[gate] = frequencies.of(gate, shares[gate] * behind[gate] > DEAR * bound);
        if own[gate] < shares[gate] {
            let mut owners = vec![0; own.len()];
            for index in 1..own.len() {
                let above = dominators[index];
                (owners[index], shares[index]) =
                    if own[index] < shares[above] { (index, own[index]) } else { (owners[above], shares[above]) };
            }
            let charge = |gate: usize| {
                let own: Vec<_> = weights
                    .iter()
                    .zip(&owners)
                    .map(|(&weight, &owner)| if owner == gate { weight } else { 0.0 })
                    .collect();
                shares[gate] * code.dearest(&own)
            };
            bound = (0..own.len()).filter(|&index| owners[index] == index).map(charge).sum::<f64>().min(bound);
            rare += 1;
        }
    }
}
