//! Phase 5: a query as a nondeterministic automaton whose nodes test guards and update registers.
//!
//! The construction is Thompson's, with three additions. A counted repetition keeps its count in a register.
//! `combine` is the product of its parts. `f else g` is a union with a priority: where both end at once, `f` wins.
//! That is enough, because two runs that leave an `else` together without having entered it together would be two
//! cuts of one input, which the next phase refuses unless it makes no difference which of them goes on.
//!
//! A run waits at an atom between items. Apart from the edges out of atoms the graph has no cycles, and its nodes
//! are numbered so that every other edge goes up.

mod build;
mod counting;
mod prune;
mod step;
mod subsets;

use crate::ir::{Assignment, SiteId, Term, Var};
use crate::limits::work;
pub(crate) use build::{TooLarge, build};
pub(crate) use counting::{Counting, Plan};
pub(crate) use step::{Notes, Outcome, Run, step};
pub(crate) use subsets::{Leaf, StateId, Subsets, Tree};

index_type!(pub(crate) NodeId);
index_type!(
    /// One `else` in the automaton. Each copy of a repeated query has its own.
    pub(crate) ElseId
);

#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// Waits for an item that satisfies the guard.
    Atom(Term),
    Assign(Assignment),
    /// Goes to the first successor if the condition holds, or else to the second.
    Test(Term),
    /// Goes to both successors.
    Fork(Option<ElseId>),
    /// The end of the first branch of an `else`.
    LeaveFirst(ElseId),
    /// The end of the second, which gives way to a run that leaves the first.
    LeaveSecond(ElseId),
    /// The way into a round for a run that gives way to any other, whose count in this variable is the better one.
    GiveWay(Var),
    Emit(Box<Emit>),
    /// The start of a piece of the query. It only serves to show a cut.
    Enter(SiteId),
    /// The end of the query or, during construction, of a part of a `combine`.
    End,
}

impl Action {
    /// How many values it holds.
    fn size(&self) -> usize {
        match self {
            Self::Assign(assignment) => assignment.len(),
            Self::Emit(emit) => emit.values.len() + emit.overridden_by.len(),
            _ => 1,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Emit {
    pub(crate) site: SiteId,
    pub(crate) when: Term,
    pub(crate) values: Vec<Term>,
    /// The `else`s in whose second branch it lies. It is void when their first branch ends.
    pub(crate) overridden_by: Vec<ElseId>,
    /// Higher in the first branch of an `else` than in the second.
    pub(crate) priority: u32,
    /// Whether it only tells a trace that a run has passed. It then has no say in what the query does.
    pub(crate) is_note: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) action: Action,
    /// A run that has no successor to go to ends.
    pub(crate) next: [Option<NodeId>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Counter {
    pub(crate) var: Var,
    pub(crate) site: SiteId,
}

#[derive(Debug)]
pub(crate) struct Automaton {
    pub(crate) nodes: Vec<Node>,
    /// `None` if no run can ever emit or finish.
    pub(crate) start: Option<NodeId>,
    /// For each node, the variables that a run arriving there still needs, in ascending order.
    pub(crate) live: Vec<Vec<Var>>,
    pub(crate) counters: Vec<Counter>,
    /// The `else`s that can override an `emit`.
    pub(crate) overriding: Vec<ElseId>,
    /// Whether each output ends all runs and starts a first one.
    pub(crate) restarts: bool,
    pub(crate) plan: Plan,
}

impl Automaton {
    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub(crate) fn live(&self, id: NodeId) -> &[Var] {
        &self.live[id.index()]
    }

    pub(crate) fn atoms(&self) -> impl Iterator<Item = NodeId> {
        (0..self.nodes.len() as u32).map(NodeId).filter(|&id| matches!(self.node(id).action, Action::Atom(_)))
    }

    /// The conditions, and the values that runs keep.
    pub(crate) fn terms(&self) -> impl Iterator<Item = Term> {
        work::each(&self.nodes).flat_map(|node| match &node.action {
            Action::Atom(condition) | Action::Test(condition) => vec![*condition],
            Action::Assign(assignment) => assignment.iter().map(|entry| entry.1).collect(),
            Action::Emit(emit) => vec![emit.when],
            _ => Vec::new(),
        })
    }

    /// The node at which each piece of the query starts, with its source.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (NodeId, SiteId)> {
        let site = |node: &Node| if let Action::Enter(site) = node.action { Some(site) } else { None };
        work::each(&self.nodes).filter_map(move |node| node.next[0].zip(site(node)))
    }
}

/// Gives `env`'s variables their new values, keeping it sorted.
pub(crate) fn update(env: &mut Assignment, values: impl IntoIterator<Item = (Var, Term)>) {
    for (var, value) in values {
        work::glance(env.len() / 64);
        match env.binary_search_by_key(&var, |entry| entry.0) {
            Ok(index) => env[index].1 = value,
            Err(index) => env.insert(index, (var, value)),
        }
    }
}

/// The value of `var` in a sorted `env`.
pub(crate) fn lookup(env: &[(Var, Term)], var: Var) -> Option<Term> {
    env.binary_search_by_key(&var, |entry| entry.0).ok().map(|index| env[index].1)
}
