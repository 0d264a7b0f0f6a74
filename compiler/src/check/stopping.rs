//! Looks for an input after which no run of an automaton is left. NaN is disregarded.

use rustc_hash::FxHashSet;

use super::paths;
use super::search::{Count, Edge, Graph, Requirement, Target, shortest};
use super::witness::Example;
use crate::automaton::{Action, Automaton, NodeId, StateId, Subsets, TooLarge, lookup, step};
use crate::ir::{Floats, Program, Solver, Stage, Term, Terms};
use crate::limits::CHECK_STEPS;
use crate::limits::work::{self, Allowance};

/// The atoms at which the runs waited for an item.
pub(super) type Waiting = Vec<NodeId>;

struct States<'a> {
    subsets: Subsets<'a>,
    terms: &'a mut Terms,
    solver: Solver,
    immortal: FxHashSet<NodeId>,
}

pub(super) fn find(
    (program, stage, automaton): (&Program, &Stage, &Automaton),
    terms: &mut Terms,
) -> Result<Option<Example<Waiting>>, TooLarge> {
    let mut solver = Solver::new(Floats::Numbers);
    let mut immortal = immortal(automaton, terms, &mut solver)?;
    if automaton.restarts {
        // An output ends even those runs, so they tell something only if one is always among the first.
        let first = step(automaton, terms, None, &mut |_, guard| guard)?.waiting;
        if !first.iter().any(|(atom, run)| run.active == Term::TRUE && immortal.contains(atom)) {
            immortal.clear();
        }
    }
    let mut states = States { subsets: Subsets::new(automaton, CHECK_STEPS / 2), terms, solver, immortal };
    let route = shortest(&mut states, Allowance(CHECK_STEPS))?;
    Ok(route.map(|route| Example::of(&mut states, route, true, (program, stage, automaton))))
}

/// The atoms from which a run goes on whatever the input, as in `any*`. They spare the search most subsets.
fn immortal(automaton: &Automaton, terms: &mut Terms, solver: &mut Solver) -> Result<FxHashSet<NodeId>, TooLarge> {
    let (mut budget, mut ways) = (Allowance(CHECK_STEPS), vec![Vec::new(); automaton.nodes.len()]);
    let mut sources = vec![Vec::new(); automaton.nodes.len()];
    for atom in automaton.atoms() {
        for path in paths::from(automaton, Some(atom), terms, &mut budget)? {
            // The run that wins an `else` may have other values, and so take another branch of a later `if`.
            let mut actions = path.trail.iter().map(|&node| &automaton.node(node).action);
            let is_unsure = actions.any(|action| matches!(action, Action::LeaveSecond(_)))
                && actions.any(|action| matches!(action, Action::Test(_)));
            if let Some(target) = path.target.filter(|_| !is_unsure) {
                let conditions =
                    path.conditions.iter().map(|entry| entry.1).chain(path.requires.iter().map(|entry| entry.2));
                let taken = conditions.fold(Term::TRUE, |all, condition| terms.and(all, condition));
                ways[atom.index()].push((target, terms.not(taken)));
                sources[target.index()].push(atom);
            }
        }
    }
    let (mut immortal, mut pending): (FxHashSet<_>, Vec<_>) =
        (automaton.atoms().collect(), automaton.atoms().collect());
    while let Some(atom) = work::pop(&mut pending) {
        let closed: Vec<_> =
            work::each(&ways[atom.index()]).filter(|way| immortal.contains(&way.0)).map(|way| way.1).collect();
        if immortal.contains(&atom) && solver.possible(terms, &closed) {
            immortal.remove(&atom);
            pending.extend(&sources[atom.index()]);
        }
    }
    Ok(immortal)
}

impl Graph for States<'_> {
    type Label = Waiting;

    fn terms(&mut self) -> &mut Terms {
        self.terms
    }

    fn edges(&mut self, state: Option<u32>, _: &mut Allowance) -> Result<Vec<Edge<Waiting>>, TooLarge> {
        let state = state.map(StateId);
        let waiting: Vec<_> = state.into_iter().flat_map(|state| self.subsets.atoms(state)).collect();
        if waiting.iter().any(|atom| self.immortal.contains(atom)) {
            return Ok(Vec::new());
        }
        let slots = state.map_or_else(Vec::new, |state| self.subsets.counters(state, self.terms));
        let (tree, mut edges) = (self.subsets.tree(state, self.terms)?, Vec::new());
        tree.walk(&mut Vec::new(), &mut |path, leaf| {
            let (mut requires, mut conditions) = (Vec::new(), Vec::new());
            for &(condition, holds) in path {
                match Requirement::of(condition, holds, &slots, self.terms) {
                    Some(required) => requires.push(required),
                    None => conditions.push(if holds { condition } else { self.terms.not(condition) }),
                }
            }
            if !self.solver.possible(self.terms, &conditions) {
                return;
            }
            work::list(25 + waiting.len() / 2 + 3 * leaf.map_or(0, |leaf| leaf.updates.len()));
            let mut updates = leaf.map_or_else(Vec::new, |leaf| leaf.updates.clone());
            updates.sort_unstable();
            let counters = leaf.map_or_else(Vec::new, |leaf| self.subsets.counters(leaf.next, self.terms));
            let counts = counters.iter().map(|&register| {
                let value = lookup(&updates, register).unwrap_or_else(|| self.terms.var(register));
                Count::of(value, &slots, self.terms)
            });
            let counts = counts.collect();
            updates.retain(|update| counters.binary_search(&update.0).is_err());
            edges.push(Edge {
                requires,
                equal: Vec::new(),
                target: leaf.map_or(Target::Goal, |leaf| Target::State(leaf.next.0)),
                counts,
                conditions,
                updates,
                label: waiting.clone(),
            });
        });
        Ok(edges)
    }
}
