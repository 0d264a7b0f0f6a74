//! Follows a value back to where it was computed, through variables, choices, arrays and earlier stages.

use qre_vm::isa::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Head, Join, Query, SiteId, Stage, Stream, Term, Terms, Var};
use crate::limits::{deeper, work};

/// A value that has passed through more terms than this is not followed.
const FOLLOWED: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Term(Term),
    /// A leaf of the program's input.
    Input(usize),
}

/// For each leaf of a stream's items, what it may be.
type Leaves = Vec<Vec<Source>>;

/// Each variable's stage, and what it may be given.
#[derive(Default)]
pub(super) struct Flows(FxHashMap<Var, (SiteId, Vec<Source>)>);

/// Where a value comes from.
#[derive(Default)]
pub(super) struct Origins {
    /// Leaves of the program's input.
    pub(super) inputs: Vec<usize>,
    /// Constants, and what depends on `param`s alone.
    pub(super) steady: Vec<Term>,
    pub(super) computed: Vec<Term>,
    /// The terms on the way to those.
    pub(super) passed: Vec<Term>,
}

impl Flows {
    pub(super) fn of(stream: &Stream, stages: &[Stage], input_leaves: usize) -> Self {
        let mut flows = Self::default();
        flows.stream(stream, stages, &(0..input_leaves).map(|leaf| vec![Source::Input(leaf)]).collect());
        flows
    }

    fn stream(&mut self, stream: &Stream, stages: &[Stage], input: &Leaves) -> Leaves {
        work::glance(input.iter().map(|leaf| 5 + leaf.len() / 4).sum());
        let mut output = Leaves::new();
        deeper(|| match stream {
            Stream::Stage(id) => {
                let stage = &stages[id.index()];
                self.0.extend(stage.item.iter().copied().zip(input.iter().map(|leaf| (stage.site, leaf.clone()))));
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
                merge(&mut output, fill.iter().flatten().map(|&term| vec![Source::Term(term)]));
            }
            Stream::Instants { .. } => {
                output.extend(input.iter().cloned().chain([Vec::new(), Vec::new(), vec![Source::Term(Term::NOW)]]))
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
                for &(var, term) in assignment {
                    self.0.entry(var).or_insert((stage.site, Vec::new())).1.push(Source::Term(term));
                }
            }
            Query::Emit(site, terms) if stage.notes.binary_search(site).is_err() => {
                merge(output, terms.iter().map(|&term| vec![Source::Term(term)]));
            }
            _ => deeper(|| query.parts().iter().for_each(|part| self.query(part, stage, output))),
        }
    }

    /// The stage that a variable belongs to.
    pub(super) fn stage_of(&self, var: Var) -> Option<SiteId> {
        self.0.get(&var).map(|given| given.0)
    }

    /// What `term` is always one of, or `None` if there is too much to follow. `through` says how many of the first
    /// operands of a computation are followed in its place.
    pub(super) fn origins(&self, term: Term, terms: &Terms, through: impl Fn(Term) -> usize) -> Option<Origins> {
        let (mut pending, mut seen, mut origins) = (vec![Source::Term(term)], FxHashSet::default(), Origins::default());
        while let Some(source) = work::pop(&mut pending) {
            if seen.len() + pending.len() >= FOLLOWED {
                return None;
            }
            let term = match source {
                _ if !seen.insert(source) => continue,
                Source::Input(leaf) => {
                    origins.inputs.push(leaf);
                    continue;
                }
                Source::Term(term) => term,
            };
            let (args, waiting) = (terms[term].args.iter().copied().map(Source::Term), pending.len());
            match terms[term].head {
                Head::Var(var) => pending.extend(work::each(self.0.get(&var).into_iter().flat_map(|given| &given.1))),
                Head::Select => pending.extend(args.skip(1)),
                Head::Slice => pending.extend(args.take(1)),
                Head::Splice => pending.extend(args.step_by(2)),
                Head::Concat | Head::Fill | Head::Op(Op::FMin | Op::FMax) => pending.extend(work::each(args)),
                _ if terms.is_steady(term) => {}
                _ => pending.extend(args.take(through(term))),
            }
            match (pending.len() > waiting, terms.is_steady(term)) {
                (true, _) => origins.passed.push(term),
                (false, true) => origins.steady.push(term),
                (false, false) => origins.computed.push(term),
            }
        }
        work::check().ok().map(|()| origins)
    }
}

fn merge(leaves: &mut Leaves, others: impl IntoIterator<Item = Vec<Source>>) {
    for (index, other) in others.into_iter().enumerate() {
        match leaves.get_mut(index) {
            // A list that has reached the limit is never followed, so the rest of it is not needed.
            Some(leaf) => leaf.extend(other.into_iter().take((FOLLOWED + 1).saturating_sub(leaf.len()))),
            None => leaves.push(other),
        }
    }
}
