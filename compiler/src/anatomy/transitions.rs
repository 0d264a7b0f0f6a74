//! The states and transitions of one stage.

use rustc_hash::FxHashMap;

use super::spell::Speller;
use super::{Describer, StageAnatomy, Transition};
use crate::automaton::{Automaton, NodeId, Run, step};
use crate::ir::{Assignment, Form, StageId, Term, Terms};
use crate::limits::work::Spent;
use crate::transducer::determinised;

/// The most positions that are described of a stage that is not determinised.
const POSITIONS: usize = 64;
/// The most updates that are spelt out for one transition.
const UPDATES: usize = 6;

impl Describer<'_> {
    pub(super) fn transducer(&mut self, id: StageId) -> Result<StageAnatomy, Spent> {
        let (automaton, sources) = (&self.automata[id.index()], self.sources);
        let mut speller = Speller::new(self.program, Some(&self.program.stages[id.index()]));
        let sites = automaton.entries().map(|(node, site)| (node, &self.program.sites[site.index()]));
        let spans: FxHashMap<_, _> =
            sites.filter(|(_, site)| site.form == Form::Atom).map(|(atom, site)| (atom, site.span)).collect();
        let waits = |atoms: &[NodeId]| {
            let mut spans: Vec<_> = atoms.iter().map(|atom| spans.get(atom).copied()).collect();
            spans.sort_unstable();
            spans.dedup();
            let show = |span| format!("{}  {}", sources.snippet(span), sources.file_and_line(span));
            let shown: Vec<_> =
                spans.into_iter().map(|span| span.map_or("the parts of a `combine`".to_owned(), show)).collect();
            if shown.is_empty() { vec!["the query has ended".to_owned()] } else { shown }
        };
        let Some((decisions, atoms)) = determinised(automaton, self.max_states, self.terms) else {
            let atoms: Vec<_> = automaton.atoms().collect();
            let (shown, transitions) = positions(automaton, self.terms, &mut speller)?;
            let waits = shown.chunks(1).map(waits).collect();
            let flags = Some(atoms.len());
            return Ok(StageAnatomy { states: 1, flags, waits, transitions, ..StageAnatomy::default() });
        };
        let mut transitions = Vec::new();
        let states = decisions.states.iter().enumerate().map(|(state, tree)| (Some(state), tree));
        for (from, tree) in std::iter::once((None, &decisions.start)).chain(states) {
            tree.walk(&mut Vec::new(), &mut |path, leaf| {
                let guard =
                    path.iter().map(|&(condition, holds)| speller.condition(self.terms, condition, holds)).collect();
                transitions.push(Transition {
                    from,
                    to: leaf.map(|leaf| leaf.next.index()),
                    guard,
                    updates: leaf.map(|leaf| updates(&leaf.updates, self.terms, &mut speller)).unwrap_or_default(),
                    output: leaf.and_then(|leaf| speller.output(self.terms, leaf.fired, &leaf.values)),
                });
            });
        }
        let waits = atoms.iter().map(|atoms| waits(atoms)).collect();
        Ok(StageAnatomy { states: decisions.states.len(), waits, transitions, ..StageAnatomy::default() })
    }
}

fn updates(assignment: &Assignment, terms: &Terms, speller: &mut Speller<'_>) -> Vec<String> {
    let changes = assignment.iter().filter(|&&(var, value)| terms.as_var(value) != Some(var));
    let mut shown: Vec<_> =
        changes.clone().take(UPDATES).map(|&(var, value)| speller.update(terms, var, value)).collect();
    shown.extend(changes.count().checked_sub(UPDATES).filter(|&more| more > 0).map(|more| format!("and {more} more")));
    shown
}

/// The first positions that a run can reach, and where one run goes from each.
fn positions(
    automaton: &Automaton,
    terms: &mut Terms,
    speller: &mut Speller<'_>,
) -> Result<(Vec<NodeId>, Vec<Transition>), Spent> {
    let (mut shown, mut transitions, mut from) = (Vec::<NodeId>::new(), Vec::new(), None);
    while from.is_none_or(|from| from < shown.len()) {
        let run = from.map(|from: usize| {
            let env = automaton.live(shown[from]).iter().map(|&var| (var, terms.var(var))).collect();
            [(shown[from], Run { active: Term::TRUE, env })]
        });
        let outcome = step(automaton, terms, run.as_ref().map(|run| &run[..]), &mut |_, guard| guard)?;
        let mut add = |to, when: Term, env: &Assignment| {
            let guard = Vec::from_iter((when != Term::TRUE).then(|| speller.condition(terms, when, true)));
            let fired = if outcome.fired == when { Term::TRUE } else { outcome.fired };
            let output = speller.output(terms, fired, &outcome.values);
            transitions.push(Transition { from, to, guard, updates: updates(env, terms, speller), output });
        };
        for (atom, run) in &outcome.waiting {
            let known = shown.iter().position(|known| known == atom);
            if known.is_some() || shown.len() < POSITIONS {
                add(Some(known.unwrap_or(shown.len())), run.active, &run.env);
                shown.extend(known.is_none().then_some(*atom));
            }
        }
        if outcome.waiting.is_empty() {
            add(None, outcome.consumed, &Vec::new());
        }
        from = Some(from.map_or(0, |from| from + 1));
    }
    Ok((shown, transitions))
}
