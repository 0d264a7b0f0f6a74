//! Carries what is assumed of the input forward through the first stages, so that the ranges behind them gain by it.
//!
//! If each sample equals the one before, say, then a stage that subtracts the first sample gives zeros, and so does every
//! filter after it. No invariant has to follow those filters.

use std::collections::BTreeSet;

use super::path::Path;
use super::range::{Kind, Range};
use super::search::{Keys, Search};
use super::slice::{Goal, Slice};
use super::system::{Id, System};
use crate::limits::INVARIANT_WORK;

/// How many registers are followed besides those of the assumption, in turn.
const SIZES: [usize; 4] = [0, 4, 8, 12];
const WORK: u64 = INVARIANT_WORK / 300;

pub(super) fn narrow(system: &mut System, goal: Goal) {
    let goal = Goal { sought: goal.outside, ..goal };
    let Some(assumed) = system.levels(goal, true).pop().filter(|_| system.can_hold(goal.outside)) else {
        return;
    };
    for size in SIZES {
        // The registers are in the order of their stages.
        let varies = |index: &usize| {
            !system.ranges[system.registers[*index].node].is_constant() && !system.registers[*index].is_summary
        };
        let others = (0..system.registers.len()).filter(|index| varies(index) && !assumed.contains(index));
        let followed = others.take(size).chain(assumed.iter().copied()).collect();
        let Some(known) = seen(system, goal, &followed) else { return };
        let mut narrowed = system.clone();
        narrowed.find_ranges(&known);
        // An assumption that no input meets is left to the search.
        if narrowed.ranges.iter().any(|range| range.is_empty()) {
            return;
        }
        *system = narrowed;
    }
}

/// The range of each node in the steps that there are, under an invariant of some registers.
fn seen(system: &System, goal: Goal, followed: &BTreeSet<usize>) -> Option<Vec<Range>> {
    let mut search = Search::new(system, goal, WORK);
    let plan = search.plan(followed, Keys::Enums)?;
    let is_open = system.open_nodes(&plan, goal);
    let closed = system.nodes.iter().zip(&is_open).filter(|node| !*node.1).flat_map(|node| node.0.operands());
    let border: BTreeSet<Id> = closed.copied().filter(|&id| is_open[id] && system.kinds[id] != Kind::Int).collect();
    let slice = Slice::new(system, &plan, goal, &border);
    let invariant = search.attempt(&slice, false, WORK).ok()?;

    let mut ranges = vec![Range::EMPTY; slice.nodes.len()];
    for path in invariant.parts.iter().filter_map(|part| Path::new(&slice, Some((&part.key, part.state.as_ref()?)))) {
        path.explore(&mut search.work, |path| {
            path.deny(slice.goal.outside)?;
            slice.extras.iter().try_for_each(|&id| path.place(id).map(drop))?;
            ranges.iter_mut().zip(&path.facts.ranges).for_each(|(all, own)| *all = all.join(*own));
            Ok(())
        })?;
    }
    // The assumption's own tests must not become constants, or a search could learn nothing more from them.
    let mut is_assumed = vec![false; system.nodes.len()];
    is_assumed[goal.outside] = true;
    for id in (0..system.nodes.len()).rev() {
        let is_test = is_assumed[id] && system.kinds[id] == Kind::Int;
        system.nodes[id].operands().iter().for_each(|&operand| is_assumed[operand] |= is_test);
    }
    let mut known = system.ranges.clone();
    for (&id, range) in slice.sources.iter().zip(ranges) {
        if !is_assumed[id] || system.kinds[id] != Kind::Int || system.nodes[id].operands().is_empty() {
            known[id] = range;
        }
    }
    Some(known)
}
