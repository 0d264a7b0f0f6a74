//! Looks for two runs that output on the same input, in the product of an automaton with itself.
//!
//! A variable is known to be the same in both runs only for as long as they have given it the same terms. That
//! errs toward rejection. The same search finds the counters that can hold two counts at once.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::paths::{self, Path, counters};
use super::search::{Count, Edge, Graph, Route, Target, shortest};
use crate::automaton::{Action, Automaton, ElseId, NodeId, TooLarge, lookup};
use crate::ir::{Floats, SiteId, Solver, Substitution, Term, Terms, Var};
use crate::limits::CHECK_STEPS;
use crate::limits::work::{self, Allowance};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Parting {
    /// The two are one run.
    Together,
    /// The first run took the first branch of this `else`, the second run took the second, and neither has left.
    Within(ElseId),
    Parted,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Pair {
    atoms: [NodeId; 2],
    /// The variables that have the same value in both runs, in ascending order.
    shared: Vec<Var>,
    parting: Parting,
}

/// What is wrong at the last step, with the position in each run's trail after the node that shows it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    TwoOutputs([usize; 2]),
    /// The first run emits in the second branch of an `else`, as the other leaves the first from another start.
    Undecided {
        emit: SiteId,
    },
}

#[derive(Debug)]
pub(super) struct Step {
    pub(super) paths: [Rc<Path>; 2],
    pub(super) fault: Option<Fault>,
    crowded: Vec<Var>,
}

struct Product<'a> {
    automaton: &'a Automaton,
    terms: &'a mut Terms,
    solver: Solver,
    pairs: IndexSet<Pair, FxBuildHasher>,
    paths: FxHashMap<Option<NodeId>, Vec<Rc<Path>>>,
    /// The second run's name for each variable.
    primed: FxHashMap<Var, Var>,
    crowded: FxHashSet<Var>,
    edges: Vec<Edge<Step>>,
}

/// The shortest input with two meanings, and the repetitions whose counters two runs can need at once.
pub(super) fn find(automaton: &Automaton, terms: &mut Terms) -> (Result<Option<Route<Step>>, TooLarge>, Vec<SiteId>) {
    let mut product = Product {
        automaton,
        terms,
        solver: Solver::new(Floats::Any),
        pairs: IndexSet::default(),
        paths: FxHashMap::default(),
        primed: FxHashMap::default(),
        crowded: FxHashSet::default(),
        edges: Vec::new(),
    };
    let result = shortest(&mut product, Allowance(CHECK_STEPS));
    let crowded = automaton.counters.iter().filter(|counter| product.crowded.contains(&counter.var));
    (result, crowded.map(|counter| counter.site).collect())
}

impl Graph for Product<'_> {
    type Label = Step;

    fn edges(&mut self, state: Option<u32>, budget: &mut Allowance) -> Result<Vec<Edge<Step>>, TooLarge> {
        let pair = state.map(|state| self.pairs[state as usize].clone());
        let first = self.paths(pair.as_ref().map(|pair| pair.atoms[0]), budget)?;
        let second = match &pair {
            Some(pair) => self.second_paths(pair, budget)?,
            None => first.clone(),
        };
        let parting = pair.map_or(Parting::Together, |pair| pair.parting);
        for (index, a) in first.iter().enumerate() {
            let together = parting == Parting::Together;
            for (other, b) in second.iter().enumerate().skip(if together { index } else { 0 }) {
                let (work, edges) = (self.solver.work, self.edges.len());
                if together && other == index {
                    self.alone(a, b);
                } else {
                    self.combine([a, b], parting);
                }
                let work = 1 + (self.solver.work - work) / 8 + (self.edges.len() - edges) * (8 + a.env.len());
                budget.take(work + a.trail.len() / 32).ok_or(TooLarge)?;
            }
        }
        Ok(std::mem::take(&mut self.edges))
    }

    fn taken(&mut self, step: &Step) {
        self.crowded.extend(&step.crowded);
    }
}

/// Two paths, and what is known of them before their emits are compared.
#[derive(Clone)]
struct Joint {
    paths: [Rc<Path>; 2],
    /// How much of their trails is one run's.
    common: usize,
    parting: Parting,
    /// The second run's emits up to this position are overridden by the first's.
    weaker_until: usize,
    /// And those up to this one are void.
    void_until: usize,
    equal: Vec<[Count; 2]>,
    crowded: Vec<Var>,
}

impl Joint {
    fn new(paths: [&Rc<Path>; 2], common: usize, parting: Parting) -> Self {
        let paths = paths.map(Rc::clone);
        Self { paths, common, parting, weaker_until: 0, void_until: 0, equal: Vec::new(), crowded: Vec::new() }
    }
}

impl Product<'_> {
    fn paths(&mut self, atom: Option<NodeId>, budget: &mut Allowance) -> Result<Vec<Rc<Path>>, TooLarge> {
        if let Some(known) = self.paths.get(&atom) {
            return Ok(known.clone());
        }
        let paths: Vec<_> = paths::from(self.automaton, atom, self.terms, budget)?.into_iter().map(Rc::new).collect();
        self.paths.insert(atom, paths.clone());
        Ok(paths)
    }

    fn prime(&mut self, var: Var) -> Var {
        *self.primed.entry(var).or_insert_with(|| self.terms.declare(self.terms.sort_of(var), self.terms.role(var)))
    }

    fn second_paths(&mut self, pair: &Pair, budget: &mut Allowance) -> Result<Vec<Rc<Path>>, TooLarge> {
        let own = self.automaton.live(pair.atoms[1]).iter().filter(|var| pair.shared.binary_search(var).is_err());
        let own: Vec<_> = own.map(|&var| (var, self.prime(var))).collect();
        let mut names: Substitution = own.into_iter().map(|(var, primed)| (var, self.terms.var(primed))).collect();
        let slots = counters(self.automaton, Some(pair.atoms[0]), self.terms).len();
        let paths = self.paths(Some(pair.atoms[1]), budget)?;
        Ok(paths.iter().map(|path| Rc::new(path.renamed(&mut names, slots, self.terms))).collect())
    }

    fn action(&self, path: &Path, position: usize) -> &Action {
        &self.automaton.node(path.trail[position - 1]).action
    }

    /// The position after the first node from `from` on that `wanted` accepts.
    fn passes(&self, path: &Path, from: usize, wanted: impl Fn(&Action) -> bool) -> Option<usize> {
        work::each(from + 1..=path.trail.len()).find(|&position| wanted(self.action(path, position)))
    }

    fn combine(&mut self, [a, b]: [&Rc<Path>; 2], mut parting: Parting) {
        let mut common = 0;
        if parting == Parting::Together {
            common = a.trail.iter().zip(&b.trail).take_while(|(x, y)| x == y).count();
            parting = match self.action(a, common) {
                Action::Fork(Some(id)) => Parting::Within(*id),
                Action::Fork(None) => Parting::Parted,
                _ => return,
            };
        }
        let mut joint = Joint::new([a, b], common, parting);
        if let Parting::Within(id) = parting {
            let first = self.passes(a, common, |action| matches!(action, Action::LeaveFirst(left) if *left == id));
            let second = self.passes(b, common, |action| matches!(action, Action::LeaveSecond(left) if *left == id));
            match (first, second) {
                (Some(_), Some(_)) => return,
                (Some(_), None) => (joint.void_until, joint.parting) = (usize::MAX, Parting::Parted),
                (None, Some(left)) => (joint.weaker_until, joint.parting) = (left, Parting::Parted),
                (None, None) => joint.weaker_until = usize::MAX,
            }
        }
        // Trails ascend, so they can be searched.
        let meeting = (common..a.trail.len())
            .find_map(|i| Some([i, common + b.trail[common..].binary_search(&a.trail[i]).ok()?]));
        match meeting {
            Some(positions) => self.meet(joint, positions),
            None => self.apart(&joint),
        }
    }

    /// Two runs at one node. With different counts they need a node each. With the same counts one of them would
    /// be lost, so they count as two cuts of whatever either goes on to output.
    fn meet(&mut self, joint: Joint, [i, j]: [usize; 2]) {
        let [a, b] = &joint.paths;
        let (mut crowded, mut equal) = (Vec::new(), Vec::new());
        for var in counters(self.automaton, Some(a.trail[i]), self.terms) {
            if let (Some(x), Some(y)) = (a.count(var, i), b.count(var, j))
                && x.0 != y.0
            {
                crowded.push(var);
                equal.push([x.1, y.1]);
            }
        }
        let followers = [[a.clone(), Rc::new(b.following(j, a, i))], [Rc::new(a.following(i, b, j)), b.clone()]];
        for paths in followers {
            let (weaker_until, void_until) = (joint.weaker_until.min(j), joint.void_until.min(j));
            let merged = Joint {
                paths,
                parting: Parting::Parted,
                weaker_until,
                void_until,
                equal: equal.clone(),
                ..joint.clone()
            };
            let overrides =
                |action: &Action| matches!(action, Action::LeaveFirst(id) if self.automaton.overriding.contains(id));
            if let Some(position) = self.passes(&merged.paths[0], i, overrides) {
                self.add(&merged, &[], Some(Fault::TwoOutputs([position, position - i + j])));
            }
            self.apart(&merged);
        }
        if !crowded.is_empty() {
            self.apart(&Joint { crowded, ..joint });
        }
    }

    fn apart(&mut self, joint: &Joint) {
        let [a, b] = &joint.paths;
        let first = || a.emits.iter().filter(|emit| emit.0 > joint.common);
        let second = || b.emits.iter().filter(|emit| emit.0 > joint.common.max(joint.void_until));
        for (x, y) in
            first().flat_map(|x| work::each(second()).filter(|y| y.0 > joint.weaker_until).map(move |y| (x, y)))
        {
            self.add(joint, &[x.1, y.1], Some(Fault::TwoOutputs([x.0, y.0])));
        }
        for (emit, own, other) in first().map(|emit| (emit, a, b)).chain(second().map(|emit| (emit, b, a))) {
            self.undecided(joint, *emit, own, other);
        }
        self.add(joint, &[], None);
    }

    /// One run, as which both paths are the same but for the numbering of their counts.
    fn alone(&mut self, a: &Rc<Path>, b: &Rc<Path>) {
        let joint = Joint::new([a, b], 0, Parting::Together);
        for (index, x) in a.emits.iter().enumerate() {
            for y in work::each(&a.emits[index + 1..]) {
                self.add(&joint, &[x.1, y.1], Some(Fault::TwoOutputs([x.0, y.0])));
            }
            self.undecided(&joint, *x, a, a);
        }
        self.add(&joint, &[], None);
    }

    fn undecided(&mut self, joint: &Joint, (position, when): (usize, Term), own: &Path, other: &Path) {
        let Action::Emit(emit) = self.action(own, position) else { return };
        if self
            .passes(
                other,
                joint.common,
                |action| matches!(action, Action::LeaveFirst(id) if emit.overridden_by.contains(id)),
            )
            .is_some()
        {
            self.add(joint, &[when], Some(Fault::Undecided { emit: emit.site }));
        }
    }

    fn add(&mut self, joint: &Joint, extra: &[Term], fault: Option<Fault>) {
        let [a, b] = &joint.paths;
        let atoms = a.target.zip(b.target).filter(|_| fault.is_none()).map(<[NodeId; 2]>::from);
        let conditions: Vec<_> =
            a.conditions.iter().chain(&b.conditions).map(|entry| entry.1).chain(extra.iter().copied()).collect();
        if atoms.is_none() && fault.is_none() && joint.crowded.is_empty()
            || !self.solver.possible(self.terms, &conditions)
        {
            return;
        }
        work::list(25 + 4 * (b.env.len() + conditions.len()));
        let (mut target, mut counts) = (if fault.is_some() { Target::Goal } else { Target::Nowhere }, Vec::new());
        if let Some(atoms) = atoms {
            let shared =
                a.env.iter().filter(|&&(var, value)| lookup(&b.env, var) == Some(value)).map(|entry| entry.0).collect();
            target = Target::State(self.pairs.insert_full(Pair { atoms, shared, parting: joint.parting }).0 as u32);
            for path in [a, b] {
                let live = counters(self.automaton, path.target, self.terms);
                counts.extend(
                    live.into_iter()
                        .map(|var| path.count(var, usize::MAX).map_or(Count { slot: None, plus: 0 }, |count| count.1)),
                );
            }
        }
        let primed: Vec<_> = b.env.iter().map(|&(var, value)| (self.prime(var), value)).collect();
        self.edges.push(Edge {
            requires: a.requires.iter().chain(&b.requires).map(|required| required.1).collect(),
            equal: joint.equal.clone(),
            target,
            counts,
            conditions,
            updates: [&a.env[..], &primed].concat(),
            label: Step { paths: joint.paths.clone(), fault, crowded: joint.crowded.clone() },
        });
    }
}
