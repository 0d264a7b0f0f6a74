//! One step of all the runs of an automaton, on terms instead of values. Both lowerings are built on it.
//!
//! A checked automaton needs at most one run at each node, so a step is a circuit: take the nodes in order, and give
//! each the condition under which a run is there, with that run's variables.

use std::collections::BTreeMap;

use super::{Action, Automaton, ElseId, Emit, NodeId, lookup, update};
use crate::ir::{Assignment, SiteId, Substitution, Term, Terms};
use crate::limits::work::{self, Spent};

#[derive(Clone, Debug)]
pub(crate) struct Run {
    /// Whether the run exists.
    pub(crate) active: Term,
    pub(crate) env: Assignment,
}

/// Each note that a run may pass, in order, with whether one does and its values.
pub(crate) type Notes = Vec<(SiteId, Term, Vec<Term>)>;

#[derive(Debug)]
pub(crate) struct Outcome {
    /// The runs that wait for the next item, each with just its live variables.
    pub(crate) waiting: Vec<(NodeId, Run)>,
    /// Whether any run took the item.
    pub(crate) consumed: Term,
    pub(crate) fired: Term,
    /// The output, if `fired`.
    pub(crate) values: Vec<Term>,
    pub(crate) notes: Notes,
    /// How many nodes were visited.
    pub(crate) work: usize,
}

/// The runs that have arrived at each node, with whether each gives way to the others.
#[derive(Default)]
struct Arrivals(BTreeMap<NodeId, Vec<(bool, Run)>>);

impl Arrivals {
    fn send(&mut self, next: Option<NodeId>, gives_way: bool, run: Run) {
        if let Some(next) = next.filter(|_| run.active != Term::FALSE) {
            work::list(run.env.len() + 4);
            self.0.entry(next).or_default().push((gives_way, run));
        }
    }
}

/// Gives the current item to the `waiting` runs, or with `None` starts the first run. `decide` may replace each
/// guard by a constant.
pub(crate) fn step(
    automaton: &Automaton,
    terms: &mut Terms,
    waiting: Option<&[(NodeId, Run)]>,
    decide: &mut dyn FnMut(&mut Terms, Term) -> Term,
) -> Result<Outcome, Spent> {
    let mut outcome = Outcome {
        waiting: Vec::new(),
        consumed: Term::FALSE,
        fired: Term::FALSE,
        values: Vec::new(),
        notes: Vec::new(),
        work: 0,
    };
    let mut arrivals = Arrivals::default();
    if waiting.is_none() {
        arrivals.send(automaton.start, false, Run { active: Term::TRUE, env: Vec::new() });
        outcome.consumed = Term::TRUE;
    }
    let values = |run: &Run| run.env.iter().copied().collect::<Substitution>();
    for (id, run) in work::each(waiting.unwrap_or_default()) {
        let node = automaton.node(*id);
        let Action::Atom(guard) = node.action else { continue };
        let guard = values(run).apply(terms, guard);
        let guard = decide(terms, guard);
        let active = terms.and(run.active, guard);
        outcome.consumed = terms.either(outcome.consumed, active);
        arrivals.send(node.next[0], false, Run { active, env: run.env.clone() });
    }

    let (mut emits, mut first_left) = (Vec::new(), Vec::new());
    while let Some((id, runs)) = arrivals.0.pop_first() {
        let (node, mut run) = (automaton.node(id), merge(automaton, terms, id, runs));
        outcome.work += 1 + run.env.len() / 4;
        work::check()?;
        match &node.action {
            Action::Atom(_) => {
                outcome.waiting.push((id, run));
                continue;
            }
            Action::Assign(assignment) => {
                let assigned = values(&run).apply_to_values(terms, assignment);
                update(&mut run.env, assigned);
            }
            Action::Test(condition) => {
                let holds = values(&run).apply(terms, *condition);
                let holds = decide(terms, holds);
                let fails = terms.not(holds);
                arrivals.send(node.next[1], false, Run { active: terms.and(run.active, fails), env: run.env.clone() });
                run.active = terms.and(run.active, holds);
            }
            Action::Fork(_) => arrivals.send(node.next[1], false, run.clone()),
            Action::LeaveFirst(id) => first_left.push((*id, run.active)),
            Action::Emit(emit) if waiting.is_some() => {
                let mut values = values(&run);
                let when = values.apply(terms, emit.when);
                let (fires, values) = (terms.and(run.active, when), values.apply_all(terms, &emit.values));
                if emit.is_note {
                    outcome.notes.push((emit.site, fires, values));
                } else {
                    emits.push((&**emit, fires, values));
                }
            }
            Action::Emit(_) | Action::LeaveSecond(_) | Action::GiveWay(_) | Action::Enter(_) | Action::End => {}
        }
        arrivals.send(node.next[0], matches!(node.action, Action::LeaveSecond(_) | Action::GiveWay(_)), run);
    }
    choose_output(terms, emits, &first_left, &mut outcome);
    if automaton.restarts && outcome.fired != Term::FALSE {
        restart(automaton, terms, &mut outcome, decide)?;
    }
    work::check().map(|()| outcome)
}

/// Where there is an output, puts the first runs in the place of those that wait.
fn restart(
    automaton: &Automaton,
    terms: &mut Terms,
    outcome: &mut Outcome,
    decide: &mut dyn FnMut(&mut Terms, Term) -> Term,
) -> Result<(), Spent> {
    outcome.fired = decide(terms, outcome.fired);
    if outcome.fired == Term::FALSE {
        return Ok(());
    }
    let (first, mut arrivals) = (step(automaton, terms, None, decide)?, Arrivals::default());
    outcome.work += first.work;
    for (when, runs) in
        [(outcome.fired, first.waiting), (terms.not(outcome.fired), std::mem::take(&mut outcome.waiting))]
    {
        for (atom, run) in runs {
            arrivals.send(Some(atom), false, Run { active: terms.and(when, run.active), ..run });
        }
    }
    outcome.waiting = arrivals.0.into_iter().map(|(atom, runs)| (atom, merge(automaton, terms, atom, runs))).collect();
    Ok(())
}

fn merge(automaton: &Automaton, terms: &mut Terms, id: NodeId, mut runs: Vec<(bool, Run)>) -> Run {
    runs.sort_by_key(|run| run.0);
    let env = work::each(automaton.live(id)).map(|&var| {
        let undefined = terms.undefined(terms.sort_of(var));
        let value = runs
            .iter()
            .rev()
            .fold(undefined, |rest, (_, run)| terms.select(run.active, lookup(&run.env, var).unwrap_or(rest), rest));
        (var, value)
    });
    Run { env: env.collect(), active: runs.iter().fold(Term::FALSE, |any, (_, run)| terms.either(any, run.active)) }
}

fn choose_output(
    terms: &mut Terms,
    mut emits: Vec<(&Emit, Term, Vec<Term>)>,
    first_left: &[(ElseId, Term)],
    outcome: &mut Outcome,
) {
    emits.sort_by_key(|emit| emit.0.priority);
    for (emit, mut fires, mut values) in work::each(emits) {
        work::glance(first_left.len() * (1 + emit.overridden_by.len()) / 4);
        for &(_, left) in first_left.iter().filter(|(id, _)| emit.overridden_by.contains(id)) {
            fires = terms.select(left, Term::FALSE, fires);
        }
        if fires != Term::FALSE {
            values
                .iter_mut()
                .zip(&outcome.values)
                .for_each(|(value, &weaker)| *value = terms.select(fires, *value, weaker));
            (outcome.fired, outcome.values) = (terms.either(fires, outcome.fired), values);
        }
    }
}
