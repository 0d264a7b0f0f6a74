//! Drops the nodes from which a run can neither emit nor finish, and the assignments that nothing reads. Puts the
//! rest in order.

use super::{Action, Automaton, Counter, Node, NodeId, Plan, TooLarge};
use crate::ir::{Role, Term, Terms, Var};
use crate::limits::{AUTOMATON_VALUES, work};

pub(super) fn finish(
    nodes: Vec<Node>,
    start: Option<NodeId>,
    counters: Vec<Counter>,
    terms: &Terms,
) -> Result<Automaton, TooLarge> {
    let successors = |id: NodeId| nodes[id.index()].next.into_iter().flatten();
    let reachable = closure(nodes.len(), start, successors);
    let ids = || (0..nodes.len() as u32).map(NodeId).filter(|id| reachable[id.index()]);

    let emits =
        ids().filter_map(|id| if let Action::Emit(emit) = &nodes[id.index()].action { Some(emit) } else { None });
    let outputs = emits.filter(|emit| !emit.is_note);
    let mut overriding: Vec<_> = outputs.flat_map(|emit| emit.overridden_by.iter().copied()).collect();
    overriding.sort_unstable();
    overriding.dedup();

    let mut predecessors = vec![Vec::new(); nodes.len()];
    ids().for_each(|id| successors(id).for_each(|next| predecessors[next.index()].push(id)));
    let matters = |id: &NodeId| match &nodes[id.index()].action {
        Action::LeaveFirst(id) => overriding.binary_search(id).is_ok(),
        Action::Emit(emit) => !emit.is_note,
        action => matches!(action, Action::End),
    };
    let useful = closure(nodes.len(), ids().filter(matters), |id| predecessors[id.index()].iter().copied());

    let order = topological(&nodes, &useful);
    let mut renumbered = vec![None; nodes.len()];
    order.iter().enumerate().for_each(|(new, old)| renumbered[old.index()] = Some(NodeId(new as u32)));
    let renumber = |id: Option<NodeId>| renumbered[id?.index()];
    let mut kept: Vec<_> = order.iter().map(|old| nodes[old.index()].clone()).collect();
    kept.iter_mut().for_each(|node| node.next = node.next.map(renumber));

    let live = liveness(&kept, terms)?;
    for node in &mut kept {
        if let Action::Assign(assignment) = &mut node.action {
            assignment
                .retain(|(var, _)| node.next[0].is_some_and(|next| live[next.index()].binary_search(var).is_ok()));
        }
    }
    Ok(Automaton {
        nodes: kept,
        start: renumber(start),
        live,
        counters,
        overriding,
        restarts: false,
        plan: Plan::default(),
    })
}

/// Which of `count` nodes can be reached from `roots`.
fn closure<I: Iterator<Item = NodeId>>(
    count: usize,
    roots: impl IntoIterator<Item = NodeId>,
    edges: impl Fn(NodeId) -> I,
) -> Vec<bool> {
    let (mut seen, mut pending) = (vec![false; count], Vec::from_iter(roots));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut seen[id.index()], true) {
            pending.extend(edges(id));
        }
    }
    seen
}

/// Kahn's algorithm, depth first so that a loop's atoms come before those after it, and are tested first.
fn topological(nodes: &[Node], kept: &[bool]) -> Vec<NodeId> {
    let moves = |id: NodeId| {
        let node = &nodes[id.index()];
        node.next
            .into_iter()
            .rev()
            .flatten()
            .filter(|next| kept[next.index()] && !matches!(node.action, Action::Atom(_)))
    };
    let ids = || (0..nodes.len() as u32).map(NodeId).filter(|id| kept[id.index()]);
    let mut waiting = vec![0; nodes.len()];
    ids().flat_map(moves).for_each(|next| waiting[next.index()] += 1);
    let (mut ready, mut order): (Vec<_>, Vec<_>) = (ids().filter(|id| waiting[id.index()] == 0).collect(), Vec::new());
    while let Some(id) = ready.pop() {
        order.push(id);
        for next in moves(id) {
            waiting[next.index()] -= 1;
            ready.extend((waiting[next.index()] == 0).then_some(next));
        }
    }
    order
}

/// A variable is live only if a guard or an output needs it, not just because it feeds its own next value.
fn liveness(nodes: &[Node], terms: &Terms) -> Result<Vec<Vec<Var>>, TooLarge> {
    let reads = |roots: &[Term]| -> Vec<Var> {
        terms
            .vars(roots.iter().copied())
            .into_iter()
            .filter(|&var| matches!(terms.role(var), Role::Local | Role::Counter))
            .collect()
    };
    let uses = |node: &Node| match &node.action {
        Action::Atom(condition) | Action::Test(condition) => vec![(None, reads(&[*condition]))],
        Action::Emit(emit) => vec![(None, reads(&[emit.when])), (None, reads(&emit.values))],
        Action::Assign(assignment) => assignment.iter().map(|&(var, value)| (Some(var), reads(&[value]))).collect(),
        _ => Vec::new(),
    };
    let uses: Vec<Vec<(Option<Var>, Vec<Var>)>> = nodes.iter().map(uses).collect();
    let mut predecessors = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.next.iter().flatten().for_each(|next| predecessors[next.index()].push(index));
    }
    let (mut live, mut total) = (vec![Vec::<Var>::new(); nodes.len()], 0);
    let mut pending: std::collections::BTreeSet<_> = (0..nodes.len()).collect();
    while let Some(index) = pending.pop_last() {
        let after: Vec<_> =
            nodes[index].next.iter().flatten().flat_map(|next| live[next.index()].iter().copied()).collect();
        work::glance(after.len() * (5 + uses[index].len() / 4));
        work::check()?;
        let mut before = after.clone();
        before.retain(|&var| uses[index].iter().all(|(assigned, _)| *assigned != Some(var)));
        let needed = uses[index].iter().filter(|(assigned, _)| assigned.is_none_or(|var| after.contains(&var)));
        before.extend(needed.flat_map(|(_, reads)| reads));
        work::list(2 * before.len());
        before.sort();
        before.dedup();
        if before != live[index] {
            total += before.len();
            if total > AUTOMATON_VALUES {
                return Err(TooLarge);
            }
            live[index] = before;
            pending.extend(&predecessors[index]);
        }
    }
    work::check()?;
    Ok(live)
}
