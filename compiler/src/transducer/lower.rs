//! The two ways to make an automaton deterministic.

use crate::automaton::{Automaton, Leaf, NodeId, Notes, Outcome, Run, StateId, Subsets, Tree, step};
use crate::ir::{Assignment, Role, Term, Terms};
use crate::limits::DETERMINISED_BRANCHES;
use crate::limits::work::Spent;

/// The work that the subset construction may take for each branch that it is allowed.
const WORK_PER_BRANCH: usize = 200;

/// A decision tree for the start, and one for each state.
#[derive(Debug)]
pub(crate) struct Decisions {
    pub(crate) start: Tree,
    pub(crate) states: Vec<Tree>,
    /// What to assign first, under a condition, so that a trace can see the step.
    pub(super) watch: Option<(Term, Assignment)>,
}

pub(super) fn decisions(automaton: &Automaton, max_states: usize, terms: &mut Terms) -> Result<Decisions, Spent> {
    determinised(automaton, max_states, terms).map_or_else(|| Ok(flagged(automaton, terms)?.0), |found| Ok(found.0))
}

/// A state for each set of positions, so that a step tests only the guards of the runs that exist. It comes
/// with those sets.
pub(crate) fn determinised(
    automaton: &Automaton,
    max_states: usize,
    terms: &mut Terms,
) -> Option<(Decisions, Vec<Vec<NodeId>>)> {
    let mut subsets = Subsets::new(automaton, DETERMINISED_BRANCHES * WORK_PER_BRANCH);
    let (start, mut states, mut size) = (subsets.tree(None, terms).ok()?, Vec::new(), 0);
    while states.len() < subsets.len() {
        if subsets.len() > max_states || size > DETERMINISED_BRANCHES {
            return None;
        }
        let tree = subsets.tree(Some(StateId(states.len() as u32)), terms).ok()?;
        tree.walk(&mut Vec::new(), &mut |_, leaf| size += 1 + leaf.map_or(0, |leaf| leaf.updates.len() / 4));
        states.push(tree);
    }
    let sets = (0..states.len() as u32).map(|state| subsets.atoms(StateId(state)).collect()).collect();
    (size <= DETERMINISED_BRANCHES && states.len() <= max_states)
        .then_some((Decisions { start, states, watch: None }, sets))
}

/// One state, with a flag and registers for each position: the size is linear in the automaton's. It comes with
/// the notes of a step.
pub(super) fn flagged(automaton: &Automaton, terms: &mut Terms) -> Result<(Decisions, Notes), Spent> {
    let first = step(automaton, terms, None, &mut |_, guard| guard)?;
    let register = |terms: &mut Terms, like: Term| {
        let register = terms.holder(like, Role::Register);
        terms.var(register)
    };
    let mut positions: Vec<_> = automaton
        .atoms()
        .map(|atom| {
            let locals: Vec<_> = automaton.live(atom).iter().map(|&var| (var, terms.var(var))).collect();
            let env = locals.into_iter().map(|(var, local)| (var, register(terms, local))).collect();
            (atom, Run { env, active: Term::TRUE })
        })
        .collect();

    // A position such as that of `any*` always has a run and needs no flag. Assume so of each until it is refuted.
    let give_flags = |terms: &mut Terms, positions: &mut [(NodeId, Run)], waiting: &[(NodeId, Run)]| {
        let lapsed = positions.iter_mut().filter(|(atom, run)| {
            run.active == Term::TRUE && at(waiting, *atom).is_none_or(|next| next.active != Term::TRUE)
        });
        lapsed.map(|(_, run)| run.active = register(terms, Term::TRUE)).count() > 0
    };
    give_flags(terms, &mut positions, &first.waiting);
    let mut next = loop {
        let next = step(automaton, terms, Some(&positions), &mut |_, guard| guard)?;
        if !give_flags(terms, &mut positions, &next.waiting) {
            break next;
        }
    };

    let mut leaf = |Outcome { waiting, fired, values, .. }| {
        Tree::Leaf(Leaf { updates: updates(&positions, &waiting, terms), next: StateId(0), fired, values })
    };
    let (consumed, notes) = (next.consumed, std::mem::take(&mut next.notes));
    let start = leaf(first);
    let states = vec![Tree::Split(consumed, Box::new([leaf(next), Tree::Stop]))];
    Ok((Decisions { start, states, watch: None }, notes))
}

fn at(waiting: &[(NodeId, Run)], atom: NodeId) -> Option<&Run> {
    waiting.binary_search_by_key(&atom, |run| run.0).ok().map(|index| &waiting[index].1)
}

fn updates(positions: &[(NodeId, Run)], waiting: &[(NodeId, Run)], terms: &mut Terms) -> Assignment {
    let mut updates = Vec::new();
    for (atom, current) in positions {
        let next = at(waiting, *atom);
        let active = next.map_or(Term::FALSE, |next| next.active);
        updates.extend(terms.as_var(current.active).map(|flag| (flag, active)));
        for (&(_, register), &(_, value)) in current.env.iter().zip(next.iter().flat_map(|next| &next.env)) {
            // Copying a scalar is cheaper than asking whether it is needed.
            let is_cheap = terms[value].args.is_empty() && terms[value].sort.len == 1;
            let value = if is_cheap { value } else { terms.select(active, value, register) };
            updates.extend(terms.as_var(register).map(|register| (register, value)));
        }
    }
    updates
}
