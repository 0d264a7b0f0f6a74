//! Whether two runs on an input are both cuts of it. A run is none if the first branch of an `else` overrides it, or if
//! an earlier output has restarted the query. Either may be the doing of a third run, which the product does not see.

use super::ambiguity::Step;
use super::search::Route;
use super::witness::Witness;
use crate::automaton::{Action, Automaton, ElseId, NodeId, update};
use crate::ir::{Assignment, Stage, Substitution, Term, Terms, Var};
use crate::limits::CHECK_STEPS;
use crate::limits::work::{self, Allowance};

/// The runs of the first branch of an `else` whose second a run is in, or with `None` those of the whole query.
struct Rivals {
    of: Option<ElseId>,
    waiting: Vec<(NodeId, Assignment)>,
    /// What one of them has done on the current item.
    has_left: bool,
    has_emitted: bool,
}

struct Simulation<'a> {
    automaton: &'a Automaton,
    terms: &'a mut Terms,
    /// The `param`s, `now` and the item.
    known: Assignment,
    budget: Allowance,
}

/// `false` too if it would take long to tell.
pub(super) fn are_cuts(
    route: &Route<Step>,
    witness: &Witness,
    (stage, automaton): (&Stage, &Automaton),
    terms: &mut Terms,
) -> bool {
    let has_else = work::each(&automaton.nodes).any(|node| matches!(node.action, Action::Fork(Some(_))));
    let mut simulation = Simulation { automaton, terms, known: Vec::new(), budget: Allowance(CHECK_STEPS) };
    !has_else && !automaton.restarts || (0..2).all(|run| simulation.follow(route, run, witness, stage).is_some())
}

impl Simulation<'_> {
    fn follow(&mut self, route: &Route<Step>, run: usize, witness: &Witness, stage: &Stage) -> Option<()> {
        let trails = route.iter().flat_map(|(edge, times)| (0..*times).map(|_| &edge.label.paths[run].trail[..]));
        let mut items = witness.values.iter().flat_map(|(item, times)| (0..*times).map(move |_| item));
        let (mut env, mut all, last) = (Assignment::new(), Vec::<Rivals>::new(), &route.last()?.0.label);
        self.known = [witness.setting.clone(), vec![(Var::NOW, self.terms.int(0))]].concat();
        if self.automaton.restarts {
            all.push(self.spread(None, vec![(self.automaton.start, Vec::new())])?);
        }
        for (boundary, trail) in (0..).zip(trails) {
            let is_last = boundary == witness.len();
            if boundary > 0 {
                self.known = witness.setting.clone();
                self.known.push((Var::NOW, self.terms.int(boundary as i64 - 1)));
                self.known.extend(stage.item.iter().copied().zip(items.next()?.iter().copied()));
                all = all.into_iter().map(|rivals| self.take_item(rivals)).collect::<Option<_>>()?;
                (is_last || !all.iter().any(|rivals| rivals.of.is_none() && rivals.has_emitted)).then_some(())?;
            }
            let trail =
                &trail[..last.ends().filter(|_| is_last).map_or(trail.len(), |ends| ends[run].min(trail.len()))];
            for (index, &at) in trail.iter().enumerate() {
                self.budget.take(4 + all.len())?;
                let node = self.automaton.node(at);
                match &node.action {
                    Action::Assign(assignment) => self.assign(&mut env, assignment),
                    Action::Fork(Some(id)) if trail.get(index + 1) == node.next[1].as_ref() => {
                        all.push(self.spread(Some(*id), vec![(node.next[0], env.clone())])?);
                    }
                    Action::LeaveSecond(id) => {
                        let rivals = all.remove(all.iter().rposition(|rivals| rivals.of == Some(*id))?);
                        (!rivals.has_left).then_some(())?;
                    }
                    Action::Emit(_) if is_last && index + 1 == trail.len() => {
                        let overrides =
                            |rivals: &Rivals| rivals.of.is_some() && (rivals.has_left || rivals.has_emitted);
                        (!all.iter().any(overrides)).then_some(())?;
                    }
                    _ => {}
                }
            }
        }
        Some(())
    }

    fn values(&self, env: &Assignment) -> Substitution {
        self.known.iter().chain(env).copied().collect()
    }

    fn holds(&mut self, condition: Term, env: &Assignment) -> bool {
        self.values(env).apply(self.terms, condition) != Term::FALSE
    }

    fn assign(&mut self, env: &mut Assignment, assignment: &Assignment) {
        let assigned = self.values(env).apply_to_values(self.terms, assignment);
        update(env, assigned);
    }

    fn take_item(&mut self, rivals: Rivals) -> Option<Rivals> {
        let automaton = self.automaton;
        let takers = rivals.waiting.into_iter().filter_map(|(atom, env)| match automaton.node(atom).action {
            Action::Atom(guard) if self.holds(guard, &env) => Some((automaton.node(atom).next[0], env)),
            _ => None,
        });
        let takers = takers.collect();
        self.spread(rivals.of, takers)
    }

    /// Moves runs on until they wait for an item.
    fn spread(&mut self, of: Option<ElseId>, mut pending: Vec<(Option<NodeId>, Assignment)>) -> Option<Rivals> {
        let mut rivals = Rivals { of, waiting: Vec::new(), has_left: false, has_emitted: false };
        while let Some((at, mut env)) = work::pop(&mut pending) {
            self.budget.take(8 + env.len())?;
            let Some(at) = at else { continue };
            let (node, mut way) = (self.automaton.node(at), 0);
            match &node.action {
                Action::Atom(_) => {
                    env.retain(|entry| self.automaton.live(at).binary_search(&entry.0).is_ok());
                    rivals.waiting.push((at, env));
                    continue;
                }
                Action::LeaveFirst(id) if Some(*id) == of => {
                    rivals.has_left = true;
                    continue;
                }
                Action::Assign(assignment) => self.assign(&mut env, assignment),
                Action::Test(condition) => way = usize::from(!self.holds(*condition, &env)),
                Action::Fork(_) => pending.push((node.next[1], env.clone())),
                Action::Emit(emit) => rivals.has_emitted |= self.holds(emit.when, &env),
                _ => {}
            }
            pending.push((node.next[way], env));
        }
        rivals.waiting.sort_unstable();
        rivals.waiting.dedup();
        Some(rivals)
    }
}
