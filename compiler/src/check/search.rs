//! The shortest way to a goal, in a graph whose states carry counts. Both checks use it.
//!
//! Counts are kept concrete, or `(any{n})* any{n}` would look ambiguous. To keep a long repetition cheap, the search
//! (Dijkstra's) jumps over the rounds of a loop in which nothing new can happen.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use indexmap::IndexMap;
use indexmap::map::Entry;
use qre_vm::isa::Op;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::automaton::TooLarge;
use crate::ir::{Assignment, Head, Term, Terms, Var};
use crate::limits::work::{self, Allowance};

type Counts = SmallVec<[u64; 2]>;

/// One of the current state's counts, or none, plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Count {
    pub(super) slot: Option<usize>,
    pub(super) plus: u64,
}

/// That a count is below a bound, or that it is not.
#[derive(Clone, Copy, Debug)]
pub(super) struct Requirement {
    pub(super) slot: usize,
    bound: u64,
    below: bool,
}

impl Count {
    /// Reads a counter's new value, which is a constant or one of `slots` plus a constant.
    pub(super) fn of(term: Term, slots: &[Var], terms: &Terms) -> Self {
        let (base, plus) = terms.operands(term, Head::Op(Op::IAdd)).map_or((term, term), |[base, plus]| (base, plus));
        let slot = terms.as_var(base).and_then(|var| slots.iter().position(|&slot| slot == var));
        Self { slot, plus: terms.value(plus).map_or(0, |plus| plus.0) }
    }

    fn value(self, counts: &[u64]) -> u64 {
        self.slot.map_or(0, |slot| counts[slot]) + self.plus
    }
}

impl Requirement {
    /// Reads a test of one of `slots`, if `condition` is one.
    pub(super) fn of(condition: Term, below: bool, slots: &[Var], terms: &Terms) -> Option<Self> {
        let [count, bound] = terms.operands(condition, Head::Op(Op::ILt))?;
        Some(Self { slot: Count::of(count, slots, terms).slot?, bound: terms.value(bound)?.0, below })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    State(u32),
    Goal,
    /// The edge is only there to be seen.
    Nowhere,
}

#[derive(Debug)]
pub(super) struct Edge<Label> {
    pub(super) requires: Vec<Requirement>,
    /// Counts that must be equal.
    pub(super) equal: Vec<[Count; 2]>,
    pub(super) target: Target,
    pub(super) counts: Vec<Count>,
    /// What it asks of its item, and what it does.
    pub(super) conditions: Vec<Term>,
    pub(super) updates: Assignment,
    pub(super) label: Label,
}

pub(super) trait Graph {
    type Label;

    fn terms(&mut self) -> &mut Terms;

    /// The edges out of a state, each of which takes an item, or with `None` those into the first states.
    fn edges(&mut self, state: Option<u32>, budget: &mut Allowance) -> Result<Vec<Edge<Self::Label>>, TooLarge>;

    /// Hears of every edge that some input takes.
    fn taken(&mut self, _label: &Self::Label) {}
}

/// The edges to a goal, each with how often it is taken. The first is one into a first state.
pub(super) type Route<Label> = Vec<(Rc<Edge<Label>>, u64)>;

struct Visit<Label> {
    items: u64,
    /// The visit before, the edge from it, and how often that was taken.
    from: (Option<usize>, Rc<Edge<Label>>, u64),
}

pub(super) fn shortest<G: Graph>(graph: &mut G, mut budget: Allowance) -> Result<Option<Route<G::Label>>, TooLarge> {
    let mut visits: IndexMap<(u32, Counts), Visit<G::Label>, FxBuildHasher> = IndexMap::default();
    let mut known: FxHashMap<Option<u32>, Vec<_>> = FxHashMap::default();
    let mut queue = BinaryHeap::from([Reverse((0, None::<usize>))]);
    while let Some(Reverse((items, index))) = queue.pop() {
        let (state, counts) = match index.and_then(|index| visits.get_index(index)) {
            Some((_, visit)) if visit.items < items => continue,
            Some(((state, counts), _)) => (Some(*state), counts.clone()),
            None => (None, Counts::new()),
        };
        let edges = match known.entry(state) {
            std::collections::hash_map::Entry::Occupied(entry) => entry.into_mut(),
            std::collections::hash_map::Entry::Vacant(entry) => {
                entry.insert(graph.edges(state, &mut budget)?.into_iter().map(Rc::new).collect())
            }
        };
        work::glance(edges.iter().map(|edge| 1 + edge.requires.len() / 2).sum());
        budget.take(4 + edges.len() / 8).ok_or(TooLarge)?;
        let enabled: SmallVec<[_; 8]> = edges.iter().filter(|edge| edge.is_enabled(&counts)).collect();
        for &edge in work::each(&enabled) {
            graph.taken(&edge.label);
            let target = match edge.target {
                Target::State(target) => target,
                Target::Nowhere => continue,
                Target::Goal => {
                    let earlier =
                        std::iter::successors(index, |&index| visits[index].from.0).map(|index| &visits[index].from);
                    let mut route: Vec<_> =
                        [(edge.clone(), 1)].into_iter().chain(earlier.map(|from| (from.1.clone(), from.2))).collect();
                    route.reverse();
                    return Ok(Some(route));
                }
            };
            work::list(3 * edge.counts.len() + if Some(target) == state { edges.len() } else { 0 });
            let times = if Some(target) == state { edge.stride(&counts, edges, &enabled) } else { 1 };
            let next = edge.counts.iter().map(|count| count.value(&counts) + count.plus * (times - 1)).collect();
            let visit = Visit {
                items: items.saturating_add(if state.is_some() { times } else { 0 }),
                from: (index, edge.clone(), times),
            };
            let (items, entry) = (visit.items, visits.entry((target, next)));
            if !matches!(&entry, Entry::Occupied(best) if best.get().items <= items) {
                work::entry(0);
                queue.push(Reverse((items, Some(entry.insert_entry(visit).index()))));
            }
        }
    }
    work::check()?;
    Ok(None)
}

impl<Label> Edge<Label> {
    fn is_enabled(&self, counts: &[u64]) -> bool {
        self.requires.iter().all(|required| (counts[required.slot] < required.bound) == required.below)
            && self.equal.iter().all(|[a, b]| a.value(counts) == b.value(counts))
    }

    /// How often this loop can be taken at once. While the same edges are enabled, and the others lead to places
    /// that do not depend on the rising counts, the rounds in between add nothing to what this one finds.
    fn stride(&self, counts: &[u64], all: &[Rc<Self>], enabled: &[&Rc<Self>]) -> u64 {
        let rises = |slot: usize| self.counts[slot].plus > 0;
        let only_counts =
            self.counts.iter().enumerate().all(|(slot, count)| count.slot == Some(slot) && count.plus <= 1);
        let keeps_pace = |[a, b]: &[Count; 2]| a.slot.is_some_and(rises) == b.slot.is_some_and(rises);
        let is_alike = |other: &Self| other.target == self.target && other.counts == self.counts;
        let forgets = |other: &Self| other.counts.iter().all(|count| !count.slot.is_some_and(rises));
        if !only_counts
            || !all.iter().flat_map(|edge| &edge.equal).all(keeps_pace)
            || !enabled.iter().all(|other| is_alike(other) || forgets(other))
        {
            return 1;
        }
        let bounds = all.iter().flat_map(|edge| &edge.requires).filter(|required| rises(required.slot));
        bounds
            .filter_map(|required| required.bound.checked_sub(counts[required.slot]))
            .filter(|&left| left > 0)
            .min()
            .unwrap_or(1)
    }
}
