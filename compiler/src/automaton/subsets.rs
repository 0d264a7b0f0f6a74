//! The subset construction with registers, after Laurikari's tagged automata (2000), built on demand.
//!
//! A state is the set of atoms at which runs wait, with the register that holds each run's each variable. Runs
//! that are known to hold the same value share its register, so parting costs no copies.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Automaton, NodeId, Run, TooLarge, step};
use crate::ir::{Assignment, Floats, Role, Solver, Term, Terms, Var};
use crate::limits::{deeper, try_deeper, work};

index_type!(pub(crate) StateId);

/// What a state does with an item.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Tree {
    /// The first branch is for when the condition holds.
    Split(Term, Box<[Tree; 2]>),
    Leaf(Leaf),
    /// No run takes the item.
    Stop,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Leaf {
    pub(crate) updates: Assignment,
    pub(crate) next: StateId,
    pub(crate) fired: Term,
    pub(crate) values: Vec<Term>,
}

impl Tree {
    /// Calls `visit` for each leaf, or with `None` for each stop, with the conditions that lead there.
    pub(crate) fn walk<'a>(
        &'a self,
        path: &mut Vec<(Term, bool)>,
        visit: &mut impl FnMut(&[(Term, bool)], Option<&'a Leaf>),
    ) {
        match self {
            Self::Split(condition, branches) => {
                for (holds, branch) in [true, false].into_iter().zip(branches.iter()) {
                    path.push((*condition, holds));
                    deeper(|| branch.walk(path, visit));
                    path.pop();
                }
            }
            Self::Leaf(leaf) => visit(path, Some(leaf)),
            Self::Stop => visit(path, None),
        }
    }
}

/// Each waiting atom with the registers of its live variables.
type State = Vec<(NodeId, Vec<Var>)>;

#[derive(Debug)]
pub(crate) struct Subsets<'a> {
    automaton: &'a Automaton,
    solver: Solver,
    states: IndexSet<State, FxBuildHasher>,
    /// A variable's first, second, … register.
    registers: FxHashMap<(Var, usize), Var>,
    /// The work that is left.
    budget: usize,
}

impl<'a> Subsets<'a> {
    pub(crate) fn new(automaton: &'a Automaton, budget: usize) -> Self {
        Self {
            automaton,
            solver: Solver::new(Floats::Any),
            states: IndexSet::default(),
            registers: FxHashMap::default(),
            budget,
        }
    }

    /// How many states have been met.
    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    pub(crate) fn atoms(&self, state: StateId) -> impl Iterator<Item = NodeId> {
        self.states[state.index()].iter().map(|run| run.0)
    }

    /// The registers that hold counts in `state`, in ascending order.
    pub(crate) fn counters(&self, state: StateId, terms: &Terms) -> Vec<Var> {
        let held = self.states[state.index()]
            .iter()
            .flat_map(|(atom, registers)| self.automaton.live(*atom).iter().zip(registers));
        let mut counters: Vec<_> =
            held.filter(|(var, _)| terms.role(**var) == Role::Counter).map(|(_, register)| *register).collect();
        counters.sort_unstable();
        counters.dedup();
        counters
    }

    /// What `state` does with an item, or with `None` how the first state is reached.
    pub(crate) fn tree(&mut self, state: Option<StateId>, terms: &mut Terms) -> Result<Tree, TooLarge> {
        let run = |(atom, registers): &(NodeId, Vec<Var>)| {
            let env =
                self.automaton.live(*atom).iter().zip(registers).map(|(&var, &register)| (var, terms.var(register)));
            (*atom, Run { active: Term::TRUE, env: env.collect() })
        };
        let waiting: Option<Vec<_>> =
            state.map(|state| &self.states[state.index()]).map(|state| state.iter().map(run).collect());
        self.branch(waiting.as_deref(), &mut Vec::new(), terms)
    }

    /// Takes the step under `assumed`. At the first guard that this leaves open, it splits and starts again.
    fn branch(
        &mut self,
        waiting: Option<&[(NodeId, Run)]>,
        assumed: &mut Vec<Term>,
        terms: &mut Terms,
    ) -> Result<Tree, TooLarge> {
        let (mut open, solver_work) = (None, self.solver.work);
        let outcome = step(self.automaton, terms, waiting, &mut |terms, guard| {
            if terms.value(guard).is_some() || open.is_some() {
                return if open.is_some() { Term::FALSE } else { guard };
            }
            let negated = terms.not(guard);
            let [may_hold, may_fail] =
                [guard, negated].map(|case| self.solver.possible(terms, &[assumed, &[case][..]].concat()));
            open = (may_hold && may_fail).then_some([guard, negated]);
            Term((may_hold && !may_fail).into())
        })?;
        let work = outcome.work
            + waiting.map_or(0, <[_]>::len) * (1 + assumed.len() / 4)
            + (self.solver.work - solver_work) / 4;
        self.budget = self.budget.checked_sub(1 + work).ok_or(TooLarge)?;
        if let Some(cases) = open {
            let mut under = |case| {
                assumed.push(case);
                let tree = try_deeper(|| self.branch(waiting, assumed, terms));
                assumed.pop();
                tree
            };
            let (then, otherwise) = (under(cases[0])?, under(cases[1])?);
            return Ok(if then == otherwise { then } else { Tree::Split(cases[0], Box::new([then, otherwise])) });
        }
        if outcome.consumed == Term::FALSE {
            return Ok(Tree::Stop);
        }
        let (next, updates) = self.allocate(&outcome.waiting, terms);
        work::check()?;
        Ok(Tree::Leaf(Leaf { updates, next, fired: outcome.fired, values: outcome.values }))
    }

    /// The state in which `waiting` are, and the updates that put their values in its registers.
    fn allocate(&mut self, waiting: &[(NodeId, Run)], terms: &mut Terms) -> (StateId, Assignment) {
        let (mut shared, mut taken) = (FxHashMap::default(), FxHashMap::<Var, usize>::default());
        let (mut state, mut updates) = (Vec::new(), Vec::new());
        for (atom, run) in waiting {
            work::glance(run.env.len() * (10 + run.env.len() / 32));
            let mut registers = Vec::new();
            for &(var, value) in work::each(&run.env) {
                // Runs that count the same items in different repetitions share too, as in `(any{n})* any{n}`.
                let kin = (terms.role(var) != Role::Counter).then_some(var);
                let register = shared
                    .get(&(kin, value))
                    .copied()
                    .filter(|register| !registers.contains(register))
                    .unwrap_or_else(|| {
                        let (rank, local) = (taken.entry(var).or_default(), terms.var(var));
                        let register =
                            *self.registers.entry((var, *rank)).or_insert_with(|| terms.holder(local, Role::Register));
                        *rank += 1;
                        shared.insert((kin, value), register);
                        updates.extend((terms.as_var(value) != Some(register)).then_some((register, value)));
                        register
                    });
                registers.push(register);
            }
            state.push((*atom, registers));
        }
        (StateId(self.states.insert_full(state).0 as u32), updates)
    }
}
