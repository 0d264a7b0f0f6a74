//! Parallel assignment: every value is computed from the variables as they were.
//!
//! Targets are written in an order that needs few copies. Arrays are updated in place, and targets that share a
//! condition share one branch.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Address, View};
use super::generate::Generator;
use crate::emit::plan::Planner;
use crate::emit::stores::{Store, settled_arrays, stores};
use crate::ir::{Head, Term, Var};
use crate::limits::work;

/// The variable, unless nothing reads the place, with its address and its new value.
pub(super) type Target = (Option<Var>, Address, Term);

/// How deeply shared branches nest. Past this, the code that both arms repeat could grow exponentially.
const BRANCH_DEPTH: usize = 6;
/// Past this many targets, looking for shared branches would take quadratic time and save little.
const MANY: usize = 256;
/// Up to this many targets, a cycle among them is broken by copying one value instead of all.
const FEW: usize = 16;

struct Pending {
    target: Target,
    stores: Vec<Store>,
    /// The other targets' variables that the stores read.
    reads: Vec<Var>,
}

impl Generator<'_> {
    pub(super) fn assign(&mut self, targets: Vec<Target>) {
        let outer = std::mem::take(&mut self.plan);
        self.assign_within(targets, 0);
        self.plan = outer;
    }

    fn is_unchanged(&self, var: Option<Var>, value: Term) -> bool {
        var.is_some() && self.terms.as_var(value) == var
    }

    fn selection(&self, term: Term) -> Option<[Term; 3]> {
        self.terms.operands(term, Head::Select).filter(|_| !self.is_ready(term))
    }

    fn assign_within(&mut self, mut targets: Vec<Target>, depth: usize) {
        targets.retain(|&(var, _, value)| !self.is_unchanged(var, value));
        while depth < BRANCH_DEPTH && targets.len() <= MANY && !self.is_full() && self.branch_out(&mut targets, depth) {
        }
        self.write_in_order(targets);
    }

    /// Writes the targets that select on one condition under a single branch, if that saves work.
    fn branch_out(&mut self, targets: &mut Vec<Target>, depth: usize) -> bool {
        let test = |this: &Self, target: &Target| this.selection(target.2).map(|[condition, ..]| condition);
        let is_worth = |&(var, _, value): &Target| {
            let [condition, then, otherwise] = self.selection(value)?;
            let keeps = |arm| {
                self.is_unchanged(var, arm)
                    || self.selection(arm).is_some_and(|inner| inner.iter().any(|&arm| self.is_unchanged(var, arm)))
            };
            let sharers = targets.iter().filter(|other| test(self, other) == Some(condition)).count();
            (sharers > 1 || self.terms[value].sort.len == 1 && (keeps(then) || keeps(otherwise))).then_some(condition)
        };
        // The earliest condition first, since later ones are often computed from its results.
        let Some(condition) = targets.iter().filter_map(is_worth).min() else { return false };
        let (group, rest): (Vec<_>, Vec<_>) = targets.iter().partition(|target| test(self, target) == Some(condition));
        let values = |targets: &[Target]| targets.iter().map(|target| target.2).collect::<Vec<_>>();
        let arms = [1, 2].map(|arm| {
            group.iter().map(|&(var, address, value)| (var, address, self.terms[value].args[arm])).collect::<Vec<_>>()
        });
        let is_read = |this: &Self, written: &[Target], roots: Vec<Term>| {
            let reads = this.reads(roots);
            written.iter().any(|target| target.0.is_some_and(|var| reads.contains(&var)))
        };
        let is_array = |value: &Term| self.terms[*value].sort.len > 1;
        if is_read(self, &group, values(&rest).into_iter().filter(is_array).collect()) {
            return false;
        }

        let outside: Vec<_> = self.terms.reachable(values(&rest), |term| self.is_settled(term));
        let is_fellow =
            |&term: &Term| self.selection(term).is_some_and(|[test, ..]| test == condition) && self.needs_branch(term);
        work::glance(group.len() * outside.len() / 16);
        if outside.iter().any(is_fellow) || values(&group).iter().any(|value| outside.contains(value)) {
            // The others need the results, or work that is done only under the condition. The plan sees to both.
            return false;
        }
        self.share([values(&arms[0]), values(&arms[1]), values(&rest)]);
        let goes_last = is_read(self, &group, values(&rest));
        if goes_last && is_read(self, &rest, values(&group)) {
            self.plan = self.plan_for(&values(&rest));
            let stale: Vec<_> = values(&rest).into_iter().filter(|&value| is_read(self, &group, vec![value])).collect();
            stale.into_iter().for_each(|value| _ = self.snapshot(value));
            *targets = rest;
        } else if goes_last {
            self.assign_within(rest, depth + 1);
            targets.clear();
        } else {
            *targets = rest;
        }
        self.plan = self.plan_for(&[condition]);
        let [then, otherwise] = arms;
        self.choose(
            condition,
            |this| this.assign_within(then, depth + 1),
            |this| this.assign_within(otherwise, depth + 1),
        );
        true
    }

    /// Computes the scalars and loops that more than one of the `groups` needs.
    fn share(&mut self, groups: [Vec<Term>; 3]) {
        let (mut owners, mut shared) = (FxHashMap::default(), Vec::new());
        for (group, mut pending) in groups.into_iter().enumerate() {
            while let Some(term) = work::pop(&mut pending) {
                match if self.is_ready(term) { Some(group) } else { owners.insert(term, group) } {
                    Some(owner) if owner == group => {}
                    Some(_) if self.terms[term].sort.len == 1 => shared.push(term),
                    _ => pending.extend(self.operands(term)),
                }
            }
        }
        shared.sort_unstable();
        self.plan = self.plan_for(&shared);
        shared.into_iter().for_each(|term| self.force(term));
    }

    fn write_in_order(&mut self, targets: Vec<Target>) {
        let pending = |target: Target| {
            let settled = settled_arrays(self, target.2);
            Pending { stores: stores(self.terms, target.0, target.2, &settled), reads: Vec::new(), target }
        };
        let mut pending: Vec<_> = targets.into_iter().map(pending).collect();
        self.plan = self.plan_for(&pending.iter().flat_map(|pending| pending.stores.concat()).collect::<Vec<_>>());
        while !pending.is_empty() && !self.is_full() {
            let before = pending.len();
            work::spend(work::ALLOCATION, 2 * before);
            let written: FxHashSet<_> = pending.iter().filter_map(|pending| pending.target.0).collect();
            let mut readers = FxHashMap::<Var, usize>::default();
            for next in pending.iter_mut().filter(|_| !written.is_empty()) {
                next.reads = self
                    .reads(next.stores.concat())
                    .into_iter()
                    .filter(|var| written.contains(var) && Some(*var) != next.target.0)
                    .collect();
                next.reads.sort_unstable();
                next.reads.iter().for_each(|&var| *readers.entry(var).or_default() += 1);
            }
            pending = self.write_unread(pending, readers);
            if pending.len() == before {
                let blocking = pending.iter().filter(|next| !next.reads.is_empty());
                let is_scalar = |next: &&Pending| self.terms[next.target.2].sort.len == 1;
                let mut chosen: Vec<_> =
                    blocking.clone().filter(is_scalar).take(if before <= FEW { 1 } else { before }).collect();
                chosen.extend(blocking.take(usize::from(chosen.is_empty())));
                chosen.into_iter().for_each(|next| self.secure(&next.stores, &next.reads));
            }
        }
    }

    /// Writes each target once no other reads its variable, and returns those that are left.
    fn write_unread(&mut self, pending: Vec<Pending>, mut readers: FxHashMap<Var, usize>) -> Vec<Pending> {
        let position: FxHashMap<_, _> =
            pending.iter().enumerate().filter_map(|(index, next)| Some((next.target.0?, index))).collect();
        let is_free = |next: &Pending| next.target.0.is_none_or(|var| !readers.contains_key(&var));
        let mut ready: std::collections::BTreeSet<_> =
            (0..pending.len()).filter(|&index| is_free(&pending[index])).collect();
        let mut pending: Vec<_> = pending.into_iter().map(Some).collect();
        while let Some(next) = ready.pop_first().filter(|_| !self.is_full()).and_then(|index| pending[index].take()) {
            self.write_target(&next);
            for var in next.reads {
                let left = readers.entry(var).or_default();
                *left -= 1;
                ready.extend((*left == 0).then(|| position[&var]));
            }
        }
        pending.into_iter().flatten().collect()
    }

    /// Copies out whatever `stores` would read of `vars`, which are about to change.
    fn secure(&mut self, stores: &[Store], vars: &[Var]) {
        for term in stores.concat() {
            let reads = self.reads([term]);
            if vars.iter().any(|var| reads.contains(var)) {
                self.snapshot(term);
            }
        }
    }

    fn write_target(&mut self, Pending { target: (var, address, value), stores, .. }: &Pending) {
        self.secure(stores.get(1..).unwrap_or_default(), var.as_slice());
        let len = self.terms[*value].sort.len;
        for &[condition, offset, part] in stores {
            let store = |this: &mut Self| {
                let place = this.within(View::from(*address), len - this.terms[part].sort.len, offset);
                let overlaps =
                    this.terms[part].sort.len > 1 && var.is_some_and(|var| this.reads([part]).contains(&var));
                if overlaps { this.copy(place, part) } else { this.write(place, part) }
            };
            if condition == Term::TRUE { store(self) } else { self.choose(condition, store, |_| {}) }
        }
        if !self.terms[*value].args.is_empty() && !self.terms.is_constant(*value) {
            self.remember(*value, *address);
        }
    }
}
