//! Decides where each shared term is computed, as in Click's global code motion (1995).
//!
//! The arms of a selection are evaluated lazily, and selections on one condition share a branch where they can.
//! A term goes into the innermost arm that holds all its uses, and out of any loop that it does not depend on. So no
//! term is written twice, and none runs without need unless different branches share it.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Head, Kind, Role, Term, Terms, Var};
use crate::limits::work;

/// How many terms are searched to show that a selection can join a branch.
const SEARCH: usize = 2000;

/// The selections that one test of a condition decides.
#[derive(Clone, Debug, Default)]
pub(super) struct Branch {
    pub(super) selections: Vec<Term>,
    /// The terms that the arms use but that belong outside them, last first.
    pub(super) before: Vec<Term>,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    branches: Vec<Branch>,
    branch_of: FxHashMap<Term, usize>,
    users: FxHashMap<Term, Vec<Term>>,
    /// The terms that have several uses.
    pub(super) shared: FxHashSet<Term>,
}

/// An arm of a branch. The first region is the statement itself, and each branch has the next two.
#[derive(Clone, Copy)]
struct Region {
    parent: usize,
    depth: usize,
}

impl Plan {
    pub(super) fn branch(&self, selection: Term) -> Option<&Branch> {
        self.branch_of.get(&selection).map(|&branch| &self.branches[branch])
    }

    /// Whether `branch` may need the value of `term`, counting each branch on the way as one whole.
    fn may_need(&self, branch: usize, term: Term) -> bool {
        let (mut pending, mut seen) = (vec![term], FxHashSet::default());
        while let Some(term) = work::pop(&mut pending) {
            if self.branch_of.get(&term) == Some(&branch) || seen.len() > SEARCH {
                return true;
            }
            let fellows = self.branch(term).map_or(&[][..], |branch| &branch.selections);
            let users = self.users.get(&term).into_iter().flatten().chain(fellows);
            pending.extend(work::each(users).filter(|&&next| seen.insert(next)));
        }
        false
    }
}

/// What a code generator knows at one point of its code, and what follows from that.
pub(super) trait Planner {
    fn terms(&self) -> &Terms;

    /// Whether the term takes no work here, and reads nothing that a statement could overwrite.
    fn is_settled(&self, term: Term) -> bool;

    /// The variables of the loops around this point.
    fn running(&self) -> &[Var];

    fn is_ready(&self, term: Term) -> bool {
        self.terms()[term].args.is_empty() || self.is_settled(term)
    }

    /// The variables that computing `roots` here would read.
    fn reads(&self, roots: impl IntoIterator<Item = Term>) -> FxHashSet<Var> {
        self.terms()
            .reachable(roots, |term| self.is_settled(term))
            .into_iter()
            .filter_map(|term| self.terms().as_var(term))
            .collect()
    }

    fn plan_for(&self, roots: &[Term]) -> Plan {
        let (mut plan, mut regions) = (Plan::default(), vec![Region { parent: 0, depth: 0 }]);
        // For a region and a condition, the branch that a selection may join.
        let mut open = FxHashMap::<(usize, Term), usize>::default();
        // Users have higher indexes than their operands, so a term's uses are all known when its turn comes.
        let mut uses: BTreeMap<Term, Vec<usize>> = BTreeMap::new();
        roots.iter().filter(|&&root| !self.is_ready(root)).for_each(|&root| uses.entry(root).or_default().push(0));
        while let Some((term, places)) = uses.pop_last().filter(|_| !work::is_spent()) {
            work::entry(plan.users.len());
            work::spend(work::ALLOCATION, places.len());
            let home = places.iter().copied().reduce(|a, b| common_ancestor(&regions, a, b)).unwrap_or(0);
            if places.len() > 1 {
                plan.shared.insert(term);
            }
            for mut place in places.into_iter().filter(|&place| place != home) {
                while regions[place].parent != home {
                    work::glance(1);
                    place = regions[place].parent;
                }
                plan.branches[(place - 1) / 2].before.push(term);
            }
            let branch = self.terms().operands::<3>(term, Head::Select).map(|[condition, ..]| {
                let key = self.needs_branch(term).then_some((home, condition));
                let joined = key.and_then(|key| open.get(&key)).copied().filter(|&branch| !plan.may_need(branch, term));
                let branch = joined.unwrap_or_else(|| {
                    regions.extend([Region { parent: home, depth: regions[home].depth + 1 }; 2]);
                    plan.branches.push(Branch::default());
                    plan.branches.len() - 1
                });
                open.extend(key.map(|key| (key, branch)));
                plan.branches[branch].selections.push(term);
                plan.branch_of.insert(term, branch);
                branch
            });
            for (index, operand) in
                self.operands(term).into_iter().enumerate().filter(|&(_, operand)| !self.is_ready(operand))
            {
                uses.entry(operand)
                    .or_default()
                    .push(branch.filter(|_| index > 0).map_or(home, |branch| 2 * branch + index));
                plan.users.entry(operand).or_default().push(term);
            }
        }
        plan
    }

    /// Whether an arm of the selection costs more than a branch around it might.
    fn needs_branch(&self, selection: Term) -> bool {
        let is_cheap = |&arm: &Term| {
            let node = &self.terms()[arm];
            let is_test = matches!(node.head, Head::Op(_)) && node.sort.kind == Kind::Bool;
            self.is_ready(arm) || is_test && node.args.iter().all(|&arg| self.is_ready(arg))
        };
        !self.terms()[selection].args[1..].iter().all(is_cheap)
    }

    /// What must be computed for `term`. For a loop, that is its first values and its invariants.
    fn operands(&self, term: Term) -> Vec<Term> {
        let args = &self.terms()[term].args;
        match self.terms()[term].head {
            Head::Loop { .. } => [&args[..args.len() / 2], &self.invariants(term)].concat(),
            _ => args.to_vec(),
        }
    }

    /// The largest terms in a loop's body that are the same in every round.
    fn invariants(&self, whole: Term) -> Vec<Term> {
        let node = &self.terms()[whole];
        let body = &node.args[node.args.len() / 2..];
        let mut all = self.terms().reachable(body.iter().copied(), |term| self.is_settled(term));
        all.sort_unstable();
        // The terms that read the variables of this loop or of one within it, with those variables.
        let mut varying = FxHashMap::<Term, Vec<Var>>::default();
        for &term in work::each(&all) {
            let node = &self.terms()[term];
            let mut free: Vec<_> = node.args.iter().filter_map(|arg| varying.get(arg)).flatten().copied().collect();
            match node.head {
                Head::Var(var) if self.terms().role(var) == Role::Bound && !self.running().contains(&var) => {
                    free.push(var)
                }
                Head::Loop { index, .. } => {
                    free.retain(|var| !(index..=index.accumulator(node.args.len() / 2 - 1)).contains(var))
                }
                _ => {}
            }
            work::entry(all.len());
            work::spend(work::PART, 2 * free.len());
            free.sort_unstable();
            free.dedup();
            if !free.is_empty() {
                varying.insert(term, free);
            }
        }
        let users = all.iter().filter(|term| varying.contains_key(term)).flat_map(|&term| &self.terms()[term].args);
        let mut invariants: Vec<_> =
            users.chain(body).copied().filter(|&term| !varying.contains_key(&term) && !self.is_ready(term)).collect();
        invariants.sort_unstable();
        invariants.dedup();
        invariants
    }
}

fn common_ancestor(regions: &[Region], mut a: usize, mut b: usize) -> usize {
    while a != b {
        if regions[a].depth < regions[b].depth {
            std::mem::swap(&mut a, &mut b);
        }
        work::glance(1);
        a = regions[a].parent;
    }
    a
}
