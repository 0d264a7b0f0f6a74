//! Proofs by abstract interpretation: facts about a program's state that hold at the start, and that every step keeps.
//! `docs/invariants.md` says what that can prove.
//!
//! | module | job |
//! |---|---|
//! | `terms`, `unfold`, `model` | turn the lines of a step into one expression for each cell |
//! | `system` | keeps what the question depends on, and finds a range for each value by itself |
//! | `front` | narrows those ranges by what is assumed of the input |
//! | `cone`, `search`, `slice` | choose the few registers that an attempt follows closely |
//! | `path`, `facts` | take one step from a set of states |
//! | `fixpoint`, `state` | repeat that until nothing new is reached |
//! | `frequency` | uses an invariant to bound how often a line runs |
//! | `range`, `transfer`, `zone`, `order` | the facts: ranges, differences of integers, and the order of floats |

mod bounds;
mod cone;
mod facts;
mod fixpoint;
mod frequency;
mod front;
mod model;
mod order;
mod path;
mod range;
mod search;
mod slice;
mod state;
mod system;
mod terms;
mod transfer;
mod unfold;
mod zone;

pub(crate) use bounds::{Bounds, bounds};
pub(crate) use frequency::Frequencies;
use model::Model;
pub(crate) use model::Routines;
use qre_vm::SourceMap;
use search::{Search, Unproved};
use slice::Goal;
use system::System;

use crate::limits::{INVARIANT_WORK, STEP_POWER};
use crate::report::several;
use crate::verify::engines::{Gap, Outcome, Proof};
use crate::verify::product::{FAILS, OUTSIDE, Product, STOPPED};

/// The reason that is given if more work might find an invariant.
pub(crate) const OUT_OF_WORK: &str = "no invariant was found within the limit of work";

/// Looks briefly for an invariant under which no step of the product fails. `map` is that of its first program.
pub(crate) fn prove(product: &Product<'_>, map: Option<SourceMap<'_>>) -> Outcome {
    prove_with(product, map, INVARIANT_WORK / 100)
}

/// The same with all the work that is allowed, which is worth it once no counter-example has turned up.
pub(crate) fn prove_at_length(product: &Product<'_>, map: Option<SourceMap<'_>>) -> Outcome {
    prove_with(product, map, INVARIANT_WORK)
}

fn prove_with(product: &Product<'_>, map: Option<SourceMap<'_>>, work: u64) -> Outcome {
    let Product { step, start, memory, params, inputs, .. } = product;
    let Some(mut model) = Model::new(&Routines { step, start: Some(start), memory, params, inputs }) else {
        return Outcome::Open("the step is too large to look for an invariant in".to_owned().into());
    };
    let [fails, outside, stops] = [FAILS, OUTSIDE, STOPPED].map(|wanted| model.stopping(|number| number == wanted));
    let mut system = System::new(&model, &[fails, outside, stops, model.has_output]);
    let [sought, outside, ends, triggers] = system.roots[..] else { unreachable!("there is a root for each term") };
    let goal = Goal { outside, sought, ends };
    if system.can_hold(sought) {
        front::narrow(&mut system, goal);
    }
    let can = |id: usize| (!system.can_hold(id)).then_some(false);
    let how = if can(sought) == Some(false) {
        "The range of each value shows it.".to_owned()
    } else {
        match Search::new(&system, goal, work).prove() {
            Ok((plan, parts)) => {
                let cells = several(plan.followed().count() as u64, "cell");
                format!("An invariant of {cells}, in {}, shows it.", several(parts as u64, "case"))
            }
            Err(unproved) => return Outcome::Open(gap(product, &system, map, &unproved)),
        }
    };
    Outcome::Proved(Proof {
        method: "invariant",
        how: vec![how],
        assumes: vec![format!("The input is taken to last for at most 2^{STEP_POWER} steps.")],
        can_pass: None,
        can_trigger: can(triggers),
        can_stop: can(ends),
    })
}

/// Says where the nearest attempt lost track: at the last test of the program's own on its way to a failure.
fn gap(product: &Product<'_>, system: &System, map: Option<SourceMap<'_>>, unproved: &Unproved) -> Gap {
    let place = |&id: &usize| {
        let line = Some(system.origins[id]).filter(|line| product.parts[0].lines.contains(line))?;
        let place = map?.instruction(product.step.lines[line].offset)?;
        Some(format!("{}:{}", qre_text::printable(place.file), place.line))
    };
    let place = unproved.nearest.as_ref().and_then(|nearest| nearest.1.iter().rev().find_map(place));
    let reason = match unproved.ran_out {
        true => OUT_OF_WORK,
        false => "no invariant of ranges, differences and order rules a failure out",
    };
    Gap {
        reason: reason.to_owned(),
        help: place
            .map(|place| format!("The nearest invariant could not bound the values that are tested at {place}.")),
    }
}
