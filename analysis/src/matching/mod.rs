//! Proves two programs equal by matching the cells of their states, with no solver.
//!
//! If equal cells give equal outputs and stay equal in every step, the programs agree for ever. Steps are compared as
//! [terms](crate::terms), so nothing needs to be known of what a filter does: it is enough that both do the same.
//! Where a stage has been rewritten and its cells match nothing, it is followed through its `cases`.

mod cases;
mod facts;
mod zone;

use std::cell::LazyCell;
use std::collections::BTreeSet;

use cases::{Cases, HORIZON};
use facts::Facts;
pub(crate) use facts::{History, Lasting};
use zone::Zone;

use crate::limits::MATCHING_WORK;
use crate::report::several;
use crate::terms::{Stepper, Term, Terms};
use crate::verify::{Outcome, Product, Proof};

/// The values of `Terms::spread` that are tried in turn.
const SPREADS: [u32; 2] = [1, 16];

/// `histories` runs the programs. It gives one for each cell of the state, or `None` if the programs disagreed.
pub(crate) fn compare(product: &Product<'_>, histories: impl FnOnce() -> Option<Vec<History>>) -> Outcome {
    let stepper = match Stepper::new(product) {
        Ok(stepper) => stepper,
        Err(reason) => return Outcome::Open(reason.into()),
    };
    let (mut terms, seen) = (Terms::new(MATCHING_WORK), LazyCell::new(histories));
    let guess =
        |cell: usize| seen.as_ref().map_or(History { hash: cell as u64, is_wide: true }, |histories| histories[cell]);
    for spread in SPREADS {
        terms.spread = spread;
        let Some(lasting) = Lasting::find(&stepper, &mut terms, guess) else { break };
        if lasting.step.fails == Term::FALSE {
            return Outcome::Proved(proof(product, &lasting.facts, lasting.step.triggers != Term::FALSE));
        }
        let Some(histories) = &*seen else { break };
        let mut zones =
            Vec::from([false, true].map(|idle| Zone::guess(product, &mut terms, &lasting, histories, idle)));
        zones.dedup();
        for zone in zones.iter().filter(|zone| !zone.cells.is_empty()) {
            let Some(cases) = Cases::explore(&stepper, &mut terms, zone, histories) else { continue };
            let mut proof = proof(product, &cases.shared, cases.may_trigger);
            let (cells, count) = (several(zone.cells.len() as u64, "cell"), several(cases.len() as u64, "case"));
            proof.how.push(format!("Where they differ, {cells} were followed through {count}."));
            let wraps = format!("Counts are taken not to wrap, which none can within 2^{HORIZON} items.");
            proof.assumes.extend(cases.has_large_counts().then_some(wraps));
            return Outcome::Proved(proof);
        }
    }
    let reason = if terms.is_spent() { "take too much work to match" } else { "could not be matched" };
    Outcome::Open(format!("the two programs' states {reason}").into())
}

fn proof(product: &Product<'_>, facts: &Facts, may_trigger: bool) -> Proof {
    let of_side = |side: usize| facts.0.iter().filter(move |fact| product.parts[side].state.contains(&fact.cell));
    let leaders: BTreeSet<_> = of_side(1).map(|fact| fact.leader).collect();
    let how = match of_side(0).filter(|fact| leaders.contains(&fact.leader)).count() {
        0 => "In each step they compute the same.".to_owned(),
        pairs => format!("In each step they compute the same, and keep {} equal.", several(pairs as u64, "state cell")),
    };
    let can_trigger = (!may_trigger).then_some(false);
    Proof { method: "matching", how: vec![how], assumes: Vec::new(), can_pass: None, can_trigger, can_stop: None }
}
