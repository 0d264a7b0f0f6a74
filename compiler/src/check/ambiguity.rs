//! Looks for two runs that output on the same input, in the product of an automaton with itself.
//!
//! That is no fault if they have output the same throughout. But the lowerings keep one run at each node, so two that
//! meet must also hold the same values, or else come to nothing.
//!
//! A variable is known to be the same in both runs only for as long as they have given it the same terms. That
//! errs toward rejection. The same search finds the counters that can hold two counts at once.

use std::rc::Rc;

use indexmap::IndexSet;
use qre_vm::isa::Op;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::paths::{self, Output, Path, counters};
use super::search::{Count, Edge, Graph, Route, Target, shortest};
use crate::automaton::{Action, Automaton, ElseId, NodeId, Plan, TooLarge, lookup};
use crate::ir::{Floats, Kind, Role, SiteId, Solver, Substitution, Term, Terms, Var};
use crate::limits::CHECK_STEPS;
use crate::limits::work::{self, Allowance};

/// How many elements of two arrays are compared, to show that they differ.
const COMPARED: u32 = 8;

/// What becomes of two runs that meet but are not alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meeting {
    /// One is lost, as in the lowerings, so any output of either is a fault. This finds every fault.
    Merge,
    /// Both go on, as in the definition. This finds only outputs that differ.
    Pass,
}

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
    /// Whether the runs are known to have output the same so far.
    agrees: bool,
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
    /// Where in each trail one of the runs is lost.
    pub(super) met: Option<[usize; 2]>,
    crowded: Vec<Var>,
}

impl Step {
    /// How much of each trail leads up to the fault.
    pub(super) fn ends(&self) -> Option<[usize; 2]> {
        self.met.or(if let Some(Fault::TwoOutputs(ends)) = self.fault { Some(ends) } else { None })
    }
}

pub(super) struct Product<'a> {
    meeting: Meeting,
    automaton: &'a Automaton,
    terms: &'a mut Terms,
    solver: Solver,
    pairs: IndexSet<Pair, FxBuildHasher>,
    paths: FxHashMap<Option<NodeId>, Vec<Rc<Path>>>,
    /// The second run's name for each variable.
    primed: FxHashMap<Var, Var>,
    /// Gives those names to the variables that the current pair does not share.
    names: Substitution,
    crowded: FxHashSet<Var>,
    /// The counters whose crowding ends the search, since the plan then changes.
    tentative: Vec<Var>,
    edges: Vec<Edge<Step>>,
}

/// The shortest input with two meanings, and the repetitions whose counters two runs can need at once.
pub(super) fn find(
    automaton: &Automaton,
    plan: &Plan,
    terms: &mut Terms,
) -> (Result<Option<Route<Step>>, TooLarge>, Vec<SiteId>) {
    let mut product = Product::new(automaton, Meeting::Merge, Solver::new(Floats::Any), terms);
    product.tentative.extend(automaton.counters.iter().filter(|it| plan.is_tentative(it.site)).map(|it| it.var));
    let result = shortest(&mut product, Allowance(CHECK_STEPS));
    let crowded = automaton.counters.iter().filter(|counter| product.crowded.contains(&counter.var));
    (result, crowded.map(|counter| counter.site).collect())
}

impl Graph for Product<'_> {
    type Label = Step;

    fn terms(&mut self) -> &mut Terms {
        self.terms
    }

    fn edges(&mut self, state: Option<u32>, budget: &mut Allowance) -> Result<Vec<Edge<Step>>, TooLarge> {
        if work::each(&self.tentative).any(|var| self.crowded.contains(var)) {
            return Err(TooLarge);
        }
        let pair = state.map(|state| self.pairs[state as usize].clone());
        let first = self.paths(pair.as_ref().map(|pair| pair.atoms[0]), budget)?;
        self.names = Substitution::default();
        let second = match &pair {
            Some(pair) => self.second_paths(pair, budget)?,
            None => first.clone(),
        };
        let (parting, agrees) = pair.map_or((Parting::Together, true), |pair| (pair.parting, pair.agrees));
        for (index, a) in first.iter().enumerate() {
            let together = parting == Parting::Together;
            for (other, b) in second.iter().enumerate().skip(if together { index } else { 0 }) {
                let (work, edges) = (self.solver.work, self.edges.len());
                if together && other == index {
                    self.alone(a, b);
                } else {
                    self.combine([a, b], parting, agrees);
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
    agrees: bool,
    met: Option<[usize; 2]>,
    /// The second run's emits up to this position are overridden by the first's.
    weaker_until: usize,
    /// And those up to this one are void.
    void_until: usize,
    equal: Vec<[Count; 2]>,
    crowded: Vec<Var>,
}

impl Joint {
    fn new(paths: [&Rc<Path>; 2], common: usize, parting: Parting, agrees: bool) -> Self {
        let (paths, equal, crowded) = (paths.map(Rc::clone), Vec::new(), Vec::new());
        Self { paths, common, parting, agrees, met: None, weaker_until: 0, void_until: 0, equal, crowded }
    }

    /// The emits of one of the runs after they have parted.
    fn emits(&self, run: usize) -> impl Iterator<Item = &Output> {
        work::each(&self.paths[run].emits).filter(|emit| emit.position > self.common)
    }
}

impl<'a> Product<'a> {
    pub(super) fn new(automaton: &'a Automaton, meeting: Meeting, solver: Solver, terms: &'a mut Terms) -> Self {
        let (pairs, paths, primed, names, crowded, tentative, edges) = Default::default();
        Self { meeting, automaton, terms, solver, pairs, paths, primed, names, crowded, tentative, edges }
    }

    fn paths(&mut self, atom: Option<NodeId>, budget: &mut Allowance) -> Result<Vec<Rc<Path>>, TooLarge> {
        if let Some(known) = self.paths.get(&atom) {
            return Ok(known.clone());
        }
        let mut paths = paths::from(self.automaton, atom, self.terms, budget)?;
        if let Some(atom) = atom.filter(|_| self.meeting == Meeting::Pass) {
            paths::exclude_overridden(&mut paths, self.automaton, atom, self.terms, budget)?;
        }
        let paths: Vec<_> = paths.into_iter().map(Rc::new).collect();
        self.paths.insert(atom, paths.clone());
        Ok(paths)
    }

    fn prime(&mut self, var: Var) -> Var {
        *self.primed.entry(var).or_insert_with(|| self.terms.declare(self.terms.sort_of(var), self.terms.role(var)))
    }

    fn second_paths(&mut self, pair: &Pair, budget: &mut Allowance) -> Result<Vec<Rc<Path>>, TooLarge> {
        let own = self.automaton.live(pair.atoms[1]).iter().filter(|var| pair.shared.binary_search(var).is_err());
        let own: Vec<_> = own.map(|&var| (var, self.prime(var))).collect();
        self.names = own.into_iter().map(|(var, primed)| (var, self.terms.var(primed))).collect();
        let slots = counters(self.automaton, Some(pair.atoms[0]), self.terms).len();
        let paths = self.paths(Some(pair.atoms[1]), budget)?;
        Ok(paths.iter().map(|path| Rc::new(path.renamed(&mut self.names, slots, self.terms))).collect())
    }

    fn action(&self, path: &Path, position: usize) -> &Action {
        &self.automaton.node(path.trail[position - 1]).action
    }

    /// The position after the first node from `from` on that `wanted` accepts.
    fn passes(&self, path: &Path, from: usize, wanted: impl Fn(&Action) -> bool) -> Option<usize> {
        work::each(from + 1..=path.trail.len()).find(|&position| wanted(self.action(path, position)))
    }

    fn combine(&mut self, [a, b]: [&Rc<Path>; 2], mut parting: Parting, agrees: bool) {
        let mut common = 0;
        if parting == Parting::Together {
            common = a.trail.iter().zip(&b.trail).take_while(|(x, y)| x == y).count();
            parting = match self.action(a, common) {
                Action::Fork(Some(id)) => Parting::Within(*id),
                Action::Fork(None) => Parting::Parted,
                _ => return,
            };
        }
        let mut joint = Joint::new([a, b], common, parting, agrees);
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
        let meetings = work::each(common..a.trail.len())
            .filter_map(|i| Some([i, common + b.trail[common..].binary_search(&a.trail[i]).ok()?]));
        let mut before = None;
        for positions in meetings {
            let counts = self.counts(&joint, positions);
            let vars: Vec<_> = counts.iter().map(|count| count.0).collect();
            if before.replace(vars.clone()).is_none_or(|before| before != vars) {
                let Some(crowded) = self.meet(&joint, positions, counts) else { return };
                joint.crowded.extend(crowded);
            }
        }
        self.apart(&joint);
    }

    /// The counters in which two runs at one node may differ.
    fn counts(&self, joint: &Joint, [i, j]: [usize; 2]) -> Vec<(Var, [Count; 2])> {
        let [a, b] = &joint.paths;
        let counts = counters(self.automaton, Some(a.trail[i]), self.terms).into_iter().filter_map(|var| {
            let (x, y) = (a.count(var, i)?, b.count(var, j)?);
            (x.0 != y.0).then_some((var, [x.1, y.1]))
        });
        counts.collect()
    }

    /// Two runs at one node, of which one is lost if their `counts` are the same. With different counts they need a
    /// node each. Returns those counters, or `None` if the runs cannot both go on.
    fn meet(&mut self, joint: &Joint, [i, j]: [usize; 2], mut counts: Vec<(Var, [Count; 2])>) -> Option<Vec<Var>> {
        let ([a, b], is_alike) = (&joint.paths, self.is_alike(joint, [i, j]));
        if is_alike {
            let gives_way = |var: Var, path: &Path, position| {
                position > 0 && matches!(self.action(path, position), Action::GiveWay(own) if *own == var)
            };
            counts.retain(|count| !gives_way(count.0, a, i) && !gives_way(count.0, b, j));
        }
        let (crowded, equal): (Vec<_>, Vec<_>) = counts.into_iter().unzip();
        let (weaker_until, void_until) = (joint.weaker_until.min(j), joint.void_until.min(j));
        let merged = Joint { parting: Parting::Parted, weaker_until, void_until, equal, ..joint.clone() };
        if is_alike {
            // Whatever the lost run would go on to do, the other does too, and is paired with itself for.
            self.apart(&Joint { paths: [a.until(i), b.until(j)].map(Rc::new), ..merged });
        } else if self.meeting == Meeting::Pass {
            return Some(crowded);
        } else {
            for paths in [[a.clone(), Rc::new(b.following(j, a, i))], [Rc::new(a.following(i, b, j)), b.clone()]] {
                let merged = Joint { paths, agrees: false, met: Some([i, j]), ..merged.clone() };
                let overrides = |action: &Action| matches!(action, Action::LeaveFirst(id) if self.automaton.overriding.contains(id));
                if let Some(position) = self.passes(&merged.paths[0], i, overrides) {
                    self.add(&merged, &[], Some(Fault::TwoOutputs([position, position - i + j])));
                }
                self.apart(&merged);
            }
        }
        (!crowded.is_empty()).then_some(crowded)
    }

    /// Whether two runs at one node have output the same, and hold the same values apart from their counts.
    fn is_alike(&mut self, joint: &Joint, [i, j]: [usize; 2]) -> bool {
        let [first, second] = [(0, i), (1, j)].map(|(run, position)| {
            joint.emits(run).filter(move |emit| emit.position <= position).map(|emit| (emit.when, &emit.values))
        });
        if !joint.agrees || first.ne(second) {
            return false;
        }
        let [a, b] = &joint.paths;
        let live = work::each(self.automaton.live(a.trail[i])).copied();
        let held: Vec<_> = live.filter(|&var| self.terms.role(var) != Role::Counter).collect();
        if held.is_empty() {
            return true;
        }
        let envs = [(a, i), (b, j)].map(|(path, position)| path.assigned(position, self.automaton, self.terms));
        held.into_iter().all(|var| {
            let [x, y] = envs.each_ref().map(|env| lookup(env, var).unwrap_or_else(|| self.terms.var(var)));
            x == self.names.apply(self.terms, y)
        })
    }

    /// The condition under which two emits give different outputs. Floats that are equal can differ in the sign of a
    /// zero, so where it is in doubt it holds for a proof, and fails for an example.
    fn differ(&mut self, x: &Output, y: &Output) -> Term {
        let (terms, mut differ) = (&mut *self.terms, Term::FALSE);
        for (&a, &b) in work::each(x.values.iter().zip(y.values.iter())).filter(|(a, b)| a != b) {
            let sort = terms[a].sort;
            if self.meeting == Meeting::Merge && (sort.kind == Kind::Float || sort.len > COMPARED) {
                return Term::TRUE;
            }
            for index in 0..sort.len.min(COMPARED) {
                let index = terms.int(index.into());
                let [a, b] = [a, b].map(|array| terms.slice(array, index, 1));
                let unequal = if sort.kind == Kind::Float {
                    let (less, greater) = (terms.op(Op::FLt, &[a, b]), terms.op(Op::FLt, &[b, a]));
                    terms.either(less, greater)
                } else {
                    let equal = terms.op(Op::IEq, &[a, b]);
                    terms.not(equal)
                };
                differ = terms.either(differ, unequal);
            }
        }
        differ
    }

    fn apart(&mut self, joint: &Joint) {
        let ([a, b], mut differ) = (&joint.paths, Term::FALSE);
        for (x, y) in joint.emits(0).flat_map(|x| joint.emits(1).map(move |y| (x, y))) {
            let unequal = if joint.agrees { self.differ(x, y) } else { Term::TRUE };
            if y.position > joint.void_until.max(joint.weaker_until) {
                self.add(joint, &[x.when, y.when, unequal], Some(Fault::TwoOutputs([x.position, y.position])));
            } else {
                let both = [x.when, y.when].into_iter().fold(unequal, |all, when| self.terms.and(all, when));
                differ = self.terms.either(differ, both);
            }
        }
        joint.emits(0).for_each(|emit| self.undecided(joint, emit, a, b));
        joint
            .emits(1)
            .filter(|emit| emit.position > joint.void_until)
            .for_each(|emit| self.undecided(joint, emit, b, a));

        if joint.agrees {
            let [x, y] =
                [0, 1].map(|run| joint.emits(run).fold(Term::FALSE, |any, emit| self.terms.either(any, emit.when)));
            let silent = self.terms.not(y);
            let only_one = if x == y { Term::FALSE } else { self.terms.select(x, silent, y) };
            differ = self.terms.either(differ, only_one);
        }
        if !joint.agrees || differ == Term::FALSE {
            return self.add(joint, &[], None);
        }
        let same = self.terms.not(differ);
        self.add(joint, &[same], None);
        self.add(&Joint { agrees: false, ..joint.clone() }, &[differ], None);
    }

    /// One run, as which both paths are the same but for the numbering of their counts.
    fn alone(&mut self, a: &Rc<Path>, b: &Rc<Path>) {
        let joint = Joint::new([a, b], 0, Parting::Together, true);
        for (index, x) in a.emits.iter().enumerate() {
            for y in work::each(&a.emits[index + 1..]) {
                self.add(&joint, &[x.when, y.when], Some(Fault::TwoOutputs([x.position, y.position])));
            }
            self.undecided(&joint, x, a, a);
        }
        self.add(&joint, &[], None);
    }

    fn undecided(&mut self, joint: &Joint, output: &Output, own: &Path, other: &Path) {
        let Action::Emit(emit) = self.action(own, output.position) else { return };
        let overrides = |action: &Action| matches!(action, Action::LeaveFirst(id) if emit.overridden_by.contains(id));
        if self.passes(other, joint.common, overrides).is_some() {
            self.add(joint, &[output.when], Some(Fault::Undecided { emit: emit.site }));
        }
    }

    /// What keeps two runs from giving an output, which would end them in a query that restarts.
    fn silence(&mut self, joint: &Joint) -> Vec<Term> {
        let emits = joint.paths.iter().flat_map(|path| work::each(&path.emits).map(move |emit| (path, emit)));
        let is_sure = |action: &Action| matches!(action, Action::Emit(emit) if emit.overridden_by.is_empty());
        let sure = emits.filter(|(path, emit)| is_sure(self.action(path, emit.position)));
        let conditions: Vec<_> = sure.map(|(_, emit)| emit.when).collect();
        conditions.into_iter().map(|when| self.terms.not(when)).collect()
    }

    fn add(&mut self, joint: &Joint, extra: &[Term], fault: Option<Fault>) {
        let [a, b] = &joint.paths;
        let atoms = a.target.zip(b.target).filter(|_| fault.is_none()).map(<[NodeId; 2]>::from);
        let mut conditions: Vec<_> =
            a.conditions.iter().chain(&b.conditions).map(|entry| entry.1).chain(extra.iter().copied()).collect();
        if self.automaton.restarts && atoms.is_some() && joint.crowded.is_empty() {
            conditions.extend(self.silence(joint));
        }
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
            target = Target::State(
                self.pairs.insert_full(Pair { atoms, shared, parting: joint.parting, agrees: joint.agrees }).0 as u32,
            );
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
            label: Step { paths: joint.paths.clone(), fault, met: joint.met, crowded: joint.crowded.clone() },
        });
    }
}
