//! The ways in which one run can get from an atom, over an item, to the next atom.

use super::search::{Count, Requirement};
use crate::automaton::{Action, Automaton, NodeId, TooLarge, lookup, update};
use crate::ir::{Assignment, Role, Substitution, Term, Terms, Var};
use crate::limits::work::{self, Allowance};

/// Each `usize` is a position in `trail`: what it comes with happens before the run reaches that node.
#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// The nodes that the run passes, in ascending order, with the atom where it ends up.
    pub(super) trail: Vec<NodeId>,
    /// `None` if the run ends.
    pub(super) target: Option<NodeId>,
    pub(super) conditions: Vec<(usize, Term)>,
    /// Tests of counters, also as terms.
    pub(super) requires: Vec<(usize, Requirement, Term)>,
    /// The condition of each `emit`, which is the node just before the position.
    pub(super) emits: Vec<(usize, Term)>,
    /// Each counter's first value and then each new one, as a term and for the search.
    pub(super) counts: Vec<(usize, Var, Term, Count)>,
    /// The variables that are live at the target.
    pub(super) env: Assignment,
}

pub(super) fn counters(automaton: &Automaton, node: Option<NodeId>, terms: &Terms) -> Vec<Var> {
    let live = node.map_or(&[][..], |node| automaton.live(node));
    live.iter().copied().filter(|&var| terms.role(var) == Role::Counter).collect()
}

/// The paths from `atom`, or with `None` from the start, in terms of the item and the run's variables. The first
/// branch of a fork comes first.
pub(super) fn from(
    automaton: &Automaton,
    atom: Option<NodeId>,
    terms: &mut Terms,
    budget: &mut Allowance,
) -> Result<Vec<Path>, TooLarge> {
    let slots = counters(automaton, atom, terms);
    let mut first = Path::default();
    for &var in &slots {
        let term = terms.var(var);
        first.counts.push((0, var, term, Count::of(term, &slots, terms)));
    }
    if let Some(Action::Atom(guard)) = atom.map(|atom| &automaton.node(atom).action) {
        first.conditions.push((0, *guard));
    }
    let (mut pending, mut paths) =
        (vec![(atom.map_or(automaton.start, |atom| automaton.node(atom).next[0]), first)], Vec::new());
    while let Some((at, mut path)) = pending.pop() {
        let Some(at) = at else {
            paths.push(Path { env: Vec::new(), ..path });
            continue;
        };
        path.trail.push(at);
        let (node, position) = (automaton.node(at), path.trail.len());
        let copies = if node.next[1].is_some() { position } else { 0 };
        budget.take(1 + (copies + path.env.len()) / 4).ok_or(TooLarge)?;
        work::spend(work::PART, if copies > 0 { path.size() } else { 0 });
        let values = || path.env.iter().copied().collect::<Substitution>();
        match &node.action {
            Action::Atom(_) => {
                let env = automaton
                    .live(at)
                    .iter()
                    .map(|&var| (var, lookup(&path.env, var).unwrap_or_else(|| terms.var(var))));
                paths.push(Path { env: env.collect(), target: Some(at), ..path });
                continue;
            }
            Action::Test(condition) => {
                let holds = values().apply(terms, *condition);
                for (next, case, below) in [(node.next[1], terms.not(holds), false), (node.next[0], holds, true)] {
                    let mut path = path.clone();
                    match Requirement::of(holds, below, &slots, terms) {
                        Some(required) => path.requires.push((position, required, case)),
                        None => path.conditions.push((position, case)),
                    }
                    pending.extend((case != Term::FALSE).then_some((next, path)));
                }
                continue;
            }
            Action::Fork(_) => {
                pending.extend(node.next.into_iter().rev().flatten().map(|next| (Some(next), path.clone())));
                continue;
            }
            Action::Assign(assignment) => {
                let assigned = values().apply_to_values(terms, assignment);
                let counts = assigned.iter().filter(|(var, _)| terms.role(*var) == Role::Counter);
                path.counts.extend(counts.map(|&(var, value)| (position, var, value, Count::of(value, &slots, terms))));
                update(&mut path.env, assigned);
            }
            // Streams give no output before their first item.
            Action::Emit(emit) if atom.is_some() => {
                let when = values().apply(terms, emit.when);
                path.emits.push((position, when));
            }
            _ => {}
        }
        pending.push((node.next[0], path));
    }
    Ok(paths)
}

impl Path {
    /// About how many numbers it holds beside its trail.
    fn size(&self) -> usize {
        let lists = [self.conditions.len(), self.requires.len(), self.emits.len(), self.counts.len(), self.env.len()];
        5 * lists.iter().sum::<usize>()
    }

    fn copy(&self) -> Self {
        work::list(self.size() + self.trail.len());
        self.clone()
    }

    /// The value of a counter when the run reaches `position`.
    pub(super) fn count(&self, var: Var, position: usize) -> Option<(Term, Count)> {
        work::glance(self.counts.len() / 4);
        self.counts.iter().rfind(|count| count.0 <= position && count.1 == var).map(|count| (count.2, count.3))
    }

    /// The path for a second run, with variables of its own and its counts after the first run's `slots`.
    pub(super) fn renamed(&self, names: &mut Substitution, slots: usize, terms: &mut Terms) -> Self {
        let mut path = self.copy();
        let conditions = path.conditions.iter_mut().chain(&mut path.emits).map(|entry| &mut entry.1);
        let values =
            path.env.iter_mut().map(|entry| &mut entry.1).chain(path.counts.iter_mut().map(|count| &mut count.2));
        conditions.chain(values).for_each(|term| *term = names.apply(terms, *term));
        path.requires.iter_mut().for_each(|required| required.1.slot += slots);
        path.counts.iter_mut().for_each(|count| count.3.slot = count.3.slot.map(|slot| slot + slots));
        path
    }

    /// This path up to the position `own`, where it meets `leader` at `theirs`, and from there on the leader's.
    pub(super) fn following(&self, own: usize, leader: &Self, theirs: usize) -> Self {
        work::list(leader.size());
        let mut path = Self { target: leader.target, env: leader.env.clone(), ..self.copy() };
        path.trail.splice(own.., leader.trail[theirs..].iter().copied());
        path.conditions.retain(|condition| condition.0 <= own);
        path.requires.retain(|required| required.0 <= own);
        path.emits.retain(|emit| emit.0 <= own);
        path.emits.extend(
            leader.emits.iter().filter(|emit| emit.0 > theirs).map(|&(position, when)| (position - theirs + own, when)),
        );
        path.counts = leader.counts.iter().map(|&(_, var, term, count)| (0, var, term, count)).collect();
        path
    }
}
