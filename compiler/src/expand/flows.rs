//! Follows a value back to where it was computed, through variables, choices, arrays and earlier stages.

use qre_vm::isa::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Head, Join, Query, Stage, Stream, Term, Terms, Var};
use crate::limits::{deeper, work};

/// A value that has passed through more terms than this is not followed.
const FOLLOWED: usize = 256;

/// For each leaf of a stream's items, the terms that it may be. `None` stands for the program's input.
type Leaves = Vec<Vec<Option<Term>>>;

/// The terms that each variable may be given.
#[derive(Default)]
pub(super) struct Flows(FxHashMap<Var, Vec<Option<Term>>>);

impl Flows {
    pub(super) fn of(stream: &Stream, stages: &[Stage], input_leaves: usize) -> Self {
        let mut flows = Self::default();
        flows.stream(stream, stages, &vec![vec![None]; input_leaves]);
        flows
    }

    fn stream(&mut self, stream: &Stream, stages: &[Stage], input: &Leaves) -> Leaves {
        work::glance(input.iter().map(|leaf| 5 + leaf.len() / 4).sum());
        let mut output = Leaves::new();
        deeper(|| match stream {
            Stream::Stage(id) => {
                let stage = &stages[id.index()];
                self.0.extend(stage.item.iter().copied().zip(input.iter().cloned()));
                self.query(&stage.query, stage, &mut output);
            }
            Stream::Pipe(pair) => {
                let between = self.stream(&pair[0], stages, input);
                output = self.stream(&pair[1], stages, &between);
            }
            Stream::Lanes { join, lanes, stacked } => {
                for lane in lanes {
                    let lane = self.stream(lane, stages, input);
                    if *stacked || *join == Join::First { merge(&mut output, lane) } else { output.extend(lane) }
                }
            }
            Stream::Window { fill, .. } | Stream::Delay { fill, .. } => {
                output.clone_from(input);
                merge(&mut output, fill.iter().flatten().map(|&term| vec![Some(term)]));
            }
            Stream::Instants { .. } => {
                output.extend(input.iter().cloned().chain([vec![None], vec![None], vec![Some(Term::NOW)]]))
            }
            Stream::Wake(_) => output.clone_from(input),
            Stream::Gate(_, inner) => output = self.stream(inner, stages, input),
            Stream::Reorder(order) => {
                output.extend(order.iter().map(|&leaf| input.get(leaf).cloned().unwrap_or_default()));
            }
        });
        output
    }

    fn query(&mut self, query: &Query, stage: &Stage, output: &mut Leaves) {
        match query {
            Query::Assign(assignment) => {
                assignment.iter().for_each(|&(var, term)| self.0.entry(var).or_default().push(Some(term)));
            }
            Query::Emit(site, terms) if stage.notes.binary_search(site).is_err() => {
                merge(output, terms.iter().map(|&term| vec![Some(term)]));
            }
            _ => deeper(|| query.parts().iter().for_each(|part| self.query(part, stage, output))),
        }
    }

    /// The constants and computations of which `term` is always one, or `None` if they are not all known.
    pub(super) fn origins(&self, term: Term, terms: &Terms) -> Option<Vec<Term>> {
        let (mut pending, mut seen, mut origins) = (vec![Some(term)], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            let term = term.filter(|_| seen.len() + pending.len() < FOLLOWED)?;
            if !seen.insert(term) {
                continue;
            }
            let args = terms[term].args.iter().copied().map(Some);
            match terms[term].head {
                Head::Var(var) => pending.extend(work::each(self.0.get(&var)?)),
                Head::Select => pending.extend(args.skip(1)),
                Head::Slice => pending.extend(args.take(1)),
                Head::Splice => pending.extend(args.step_by(2)),
                Head::Concat | Head::Fill | Head::Op(Op::FMin | Op::FMax) => pending.extend(work::each(args)),
                _ => origins.push(term),
            }
        }
        Some(origins)
    }
}

fn merge(leaves: &mut Leaves, others: impl IntoIterator<Item = Vec<Option<Term>>>) {
    for (index, other) in others.into_iter().enumerate() {
        match leaves.get_mut(index) {
            // A list that has reached the limit is never followed, so the rest of it is not needed.
            Some(leaf) => leaf.extend(other.into_iter().take((FOLLOWED + 1).saturating_sub(leaf.len()))),
            None => leaves.push(other),
        }
    }
}
