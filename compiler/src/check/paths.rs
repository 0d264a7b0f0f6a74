//! The ways in which one run can get from an atom, over an item, to the next atom.

use std::rc::Rc;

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
    pub(super) emits: Vec<Output>,
    /// Each counter's first value and then each new one, as a term and for the search.
    pub(super) counts: Vec<(usize, Var, Term, Count)>,
    /// The variables that are live at the target.
    pub(super) env: Assignment,
}

/// An `emit` that a run passes.
#[derive(Clone, Debug)]
pub(super) struct Output {
    /// The one after its node.
    pub(super) position: usize,
    pub(super) when: Term,
    pub(super) values: Rc<[Term]>,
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
                let mut values = values();
                let (when, values) = (values.apply(terms, emit.when), values.apply_all(terms, &emit.values).into());
                path.emits.push(Output { position, when, values });
            }
            _ => {}
        }
        pending.push((node.next[0], path));
    }
    Ok(paths)
}

/// Where `atom` starts the second branch of an `else`, makes the paths that leave it ask that the first does not match
/// the item. A proof needs no such care, but an example does.
pub(super) fn exclude_overridden(
    paths: &mut [Path],
    automaton: &Automaton,
    atom: NodeId,
    terms: &mut Terms,
    budget: &mut Allowance,
) -> Result<(), TooLarge> {
    let passes = |path: &Path, wanted: &dyn Fn(&Action) -> bool| {
        work::each(&path.trail).position(|&node| wanted(&automaton.node(node).action))
    };
    if paths.iter().all(|path| passes(path, &|action| matches!(action, Action::LeaveSecond(_))).is_none()) {
        return Ok(());
    }
    budget.take(automaton.nodes.len() / 8).ok_or(TooLarge)?;
    for node in &automaton.nodes {
        let Action::Fork(Some(id)) = node.action else { continue };
        if !first_atoms(automaton, node.next[1], budget)?.contains(&atom) {
            continue;
        }
        let mut matched = Term::FALSE;
        for rival in first_atoms(automaton, node.next[0], budget)? {
            for path in from(automaton, Some(rival), terms, budget)?.iter().filter(|path| path.requires.is_empty()) {
                if let Some(end) = passes(path, &|action| matches!(action, Action::LeaveFirst(left) if *left == id)) {
                    let conditions = path.conditions.iter().filter(|condition| condition.0 <= end);
                    let all = conditions.fold(Term::TRUE, |all, condition| terms.and(all, condition.1));
                    matched = terms.either(matched, all);
                }
            }
        }
        for path in &mut *paths {
            let end = passes(path, &|action| matches!(action, Action::LeaveSecond(left) if *left == id));
            path.conditions.extend(end.map(|end| (end, terms.not(matched))));
        }
    }
    Ok(())
}

/// The atoms that a run reaches from `start` without computing anything.
fn first_atoms(automaton: &Automaton, start: Option<NodeId>, budget: &mut Allowance) -> Result<Vec<NodeId>, TooLarge> {
    let (mut pending, mut atoms) = (Vec::from_iter(start), Vec::new());
    while let Some(at) = pending.pop() {
        budget.take(1).ok_or(TooLarge)?;
        match automaton.node(at).action {
            Action::Atom(_) => atoms.push(at),
            Action::Enter(_) | Action::Fork(_) => pending.extend(automaton.node(at).next.into_iter().flatten()),
            _ => {}
        }
    }
    Ok(atoms)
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
        let conditions = path.conditions.iter_mut().map(|entry| &mut entry.1);
        let values =
            path.env.iter_mut().map(|entry| &mut entry.1).chain(path.counts.iter_mut().map(|count| &mut count.2));
        conditions.chain(values).for_each(|term| *term = names.apply(terms, *term));
        for emit in &mut path.emits {
            (emit.when, emit.values) = (names.apply(terms, emit.when), names.apply_all(terms, &emit.values).into());
        }
        path.requires.iter_mut().for_each(|required| required.1.slot += slots);
        path.counts.iter_mut().for_each(|count| count.3.slot = count.3.slot.map(|slot| slot + slots));
        path
    }

    /// The variables that the run has assigned when it reaches `position`, in terms of those that it started with.
    pub(super) fn assigned(&self, position: usize, automaton: &Automaton, terms: &mut Terms) -> Assignment {
        let mut env = Assignment::new();
        for &node in work::each(&self.trail[..position]) {
            if let Action::Assign(assignment) = &automaton.node(node).action {
                let assigned = env.iter().copied().collect::<Substitution>().apply_to_values(terms, assignment);
                update(&mut env, assigned);
            }
        }
        env
    }

    /// The path of a run that ends when it reaches `position`.
    pub(super) fn until(&self, position: usize) -> Self {
        let mut path = Self { target: None, ..self.copy() };
        path.trail.truncate(position);
        path.conditions.retain(|condition| condition.0 <= position);
        path.requires.retain(|required| required.0 <= position);
        path.emits.retain(|emit| emit.position <= position);
        path
    }

    /// This path up to the position `own`, where it meets `leader` at `theirs`, and from there on the leader's.
    pub(super) fn following(&self, own: usize, leader: &Self, theirs: usize) -> Self {
        work::list(leader.size());
        let mut path = Self { target: leader.target, env: leader.env.clone(), ..self.until(own) };
        path.trail.extend(&leader.trail[theirs..]);
        let later = leader.emits.iter().filter(|emit| emit.position > theirs);
        path.emits.extend(later.map(|emit| Output { position: emit.position - theirs + own, ..emit.clone() }));
        path.counts = leader.counts.iter().map(|&(_, var, term, count)| (0, var, term, count)).collect();
        path
    }
}
