//! The part of a system that one attempt looks at.
//!
//! An attempt *follows* some registers. The others can hold anything in their ranges, anew in each step. A node is *open*
//! if it is made from followed registers in a way that differences and order can describe, and a path looks into its
//! operands. Any other is just a range. Some of the nodes behind those are kept too, so that ranges which contradict
//! each other are noticed.

use std::collections::{BTreeSet, VecDeque};

use qre_vm::isa::Scalar;

use super::range::{Kind, Range};
use super::system::{Id, Node, Register, System};

/// The nodes that are kept behind the open ones. A plan with shapes has so many parts that it gets a quarter.
const BEHIND: usize = 400;
/// The nodes of a system in which paths can afford to look into everything.
const SMALL: usize = 1500;
/// How often a node that reads no followed register may read others, and still be open. That shows a stage
/// to output on every step of one kind.
const UNKNOWNS: u8 = 6;
/// The most moments of a plan that compares them with those that it does not follow.
const MOMENTS: usize = 6;
/// How deep open nodes may nest, since a path goes through them by recursion.
const DEPTH: usize = 200;

/// A range of fewer integers than this is one that the program means, and not just a lack of knowledge.
const MODEST: u64 = 1 << 24;

/// How the followed registers are held.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Plan {
    /// Integers with few values. Each combination of those has an invariant of its own.
    pub(super) keys: Vec<usize>,
    /// Integers whose differences are bounded. The first is the clock.
    pub(super) counts: Vec<usize>,
    /// Floats, with their ranges and their order.
    pub(super) floats: Vec<usize>,
    /// Whether states are also kept apart by which of the floats are finite.
    pub(super) has_shapes: bool,
}

impl Plan {
    pub(super) fn followed(&self) -> impl Iterator<Item = usize> {
        self.keys.iter().chain(&self.counts).chain(&self.floats).copied()
    }
}

/// The nodes that say what becomes of a step.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// Not 0 if there is no such step.
    pub(super) outside: Id,
    /// Not 0 if the step is one of those that are looked for.
    pub(super) sought: Id,
    /// Not 0 if no step follows.
    pub(super) ends: Id,
}

pub(super) struct Slice {
    pub(super) nodes: Vec<Node>,
    pub(super) kinds: Vec<Kind>,
    pub(super) ranges: Vec<Range>,
    pub(super) is_moment: Vec<bool>,
    pub(super) is_open: Vec<bool>,
    pub(super) users: Vec<Vec<Id>>,
    /// The number of each node in the system.
    pub(super) sources: Vec<Id>,
    pub(super) keys: Vec<Register>,
    pub(super) counts: Vec<Register>,
    pub(super) floats: Vec<Register>,
    pub(super) has_shapes: bool,
    pub(super) goal: Goal,
    /// Other nodes that it was asked to have.
    pub(super) extras: Vec<Id>,
}

/// How a node is made from its operands, as far as following them goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Link {
    /// It is one of them.
    Picks,
    /// It is a sum, a product or the like, or compares integers. That says nothing unless all are followed or modest.
    Combines,
    /// It is logic, or compares floats.
    Tests,
    /// Nothing is known of it but its range.
    Hides,
}

impl System {
    pub(super) fn link(&self, id: Id) -> Link {
        use Scalar::*;
        match self.nodes[id] {
            Node::Choice(_) | Node::Apply(IMin | IMax | FMin | FMax | Widen | Narrow, ..) => Link::Picks,
            Node::Apply(IAdd | ISub | INeg | ILt | IEq | FAdd | FSub | FMul | FDiv | FAbs | FNeg, ..) => Link::Combines,
            Node::Apply(And | Or | Xor, _, operands)
                if operands.iter().all(|&it| self.ranges[it].is_within(Range::BOOL)) =>
            {
                Link::Tests
            }
            Node::Apply(FLt | FLe | FEq, ..) => Link::Tests,
            _ => Link::Hides,
        }
    }

    /// Whether a node is a constant, or an integer whose range is narrow enough to say something of a sum. A moment
    /// only has to be too small to wrap, if the plan `has_moments`, but only a few.
    fn is_modest(&self, id: Id, has_moments: bool) -> bool {
        let most = if has_moments && self.is_moment[id] { MODEST << 32 } else { MODEST };
        self.ranges[id].is_constant() || self.kinds[id] == Kind::Int && self.ranges[id].width() < most
    }

    pub(super) fn open_nodes(&self, plan: &Plan, goal: Goal) -> Vec<bool> {
        let moments = plan.followed().filter(|&it| it != self.clock && self.is_moment[self.registers[it].node]);
        let has_moments = (1..=MOMENTS).contains(&moments.count());
        let common = self.read_by(goal.outside);
        let most_unknowns = if plan.followed().any(|index| common.contains(&index)) { UNKNOWNS } else { 0 };
        // The depth of each open node, and 0 for the others.
        let mut depths = vec![0; self.nodes.len()];
        // Whether each node reads a followed register, other than the clock and those that say what kind of step it is.
        // And how often it reads one that is not followed.
        let (mut is_anchored, mut unknowns) = (vec![false; depths.len()], vec![0u8; depths.len()]);
        for index in plan.followed() {
            let node = self.registers[index].node;
            (depths[node], is_anchored[node]) = (1, index != self.clock && !common.contains(&index));
        }
        for (id, node) in self.nodes.iter().enumerate().filter(|node| !self.ranges[node.0].is_constant()) {
            let operands = match node {
                Node::Choice(operands) if self.kinds[id] != Kind::Int => &operands[1..],
                node => node.operands(),
            };
            let is_known = |&operand: &Id| depths[operand] > 0 || self.is_modest(operand, has_moments);
            let has_open = operands.iter().any(|&operand| depths[operand] > 0);
            let is_open = match self.link(id) {
                Link::Picks | Link::Tests => has_open,
                Link::Combines => has_open && operands.iter().all(is_known),
                Link::Hides if matches!(node, Node::Apply(Scalar::IMul | Scalar::IDiv | Scalar::IRem, ..)) => {
                    has_open
                        && operands
                            .iter()
                            .all(|&it| depths[it] > 0 && unknowns[it] == 0 || self.ranges[it].is_constant())
                }
                Link::Hides => matches!(node, Node::Free) || depths[id] > 0,
            };
            let own = u8::from(node.operands().is_empty() && !is_open);
            unknowns[id] = node.operands().iter().fold(own, |sum, &operand| sum.saturating_add(unknowns[operand]));
            is_anchored[id] |= is_open && operands.iter().any(|&operand| is_anchored[operand]);
            // Nearly every stage reads the input or the clock somewhere, so in a large system that is not enough.
            let is_worth = is_anchored[id] || unknowns[id] <= most_unknowns || depths.len() <= SMALL;
            let depth = 1 + node.operands().iter().fold(0, |most, &operand| depths[operand].max(most));
            depths[id] = if is_open && is_worth && depth <= DEPTH { depth } else { 0 };
            is_anchored[id] &= depths[id] > 0;
        }
        depths.into_iter().map(|depth| depth > 0).collect()
    }
}

impl Slice {
    pub(super) fn new(system: &System, plan: &Plan, goal: Goal, extras: &BTreeSet<Id>) -> Self {
        let is_open = system.open_nodes(plan, goal);
        let (mut is_kept, mut is_inner) = (vec![false; is_open.len()], vec![false; is_open.len()]);
        let registers =
            plan.followed().map(|index| system.registers[index]).flat_map(|it| [it.node, it.first, it.next]);
        let mut wanted: VecDeque<_> = [goal.outside, goal.sought, goal.ends]
            .into_iter()
            .chain(registers)
            .chain(extras.iter().copied())
            .map(|id| (id, true))
            .collect();
        let (mut room, mut is_reached) =
            (if plan.has_shapes { BEHIND / 4 } else { BEHIND }, vec![false; is_open.len()]);
        // First the open nodes that a path can reach, and then those behind them from the nearest.
        while let Some((id, is_direct)) = wanted.pop_front() {
            let (operands, is_direct) = (system.nodes[id].operands(), is_direct && is_open[id]);
            if is_direct && !std::mem::replace(&mut is_reached[id], true) {
                (is_kept[id], is_inner[id]) = (true, true);
                operands.iter().for_each(|&it| {
                    if is_open[it] { wanted.push_front((it, true)) } else { wanted.push_back((it, false)) }
                });
            } else if !std::mem::replace(&mut is_kept[id], true) && room > 0 && !system.ranges[id].is_constant() {
                (is_inner[id], room) = (true, room - 1);
                wanted.extend(operands.iter().map(|&operand| (operand, false)));
            }
        }
        let sources: Vec<_> = (0..is_kept.len()).filter(|&id| is_kept[id]).collect();
        let new = |id: Id| sources.binary_search(&id).expect("the operands of an inner node are kept");
        let node = |&id: &Id| if is_inner[id] { system.nodes[id].renumbered(new) } else { Node::Free };
        let (nodes, mut users): (Vec<_>, _) = (sources.iter().map(node).collect(), vec![Vec::new(); sources.len()]);
        nodes
            .iter()
            .enumerate()
            .for_each(|(id, node)| node.operands().iter().for_each(|&operand| users[operand].push(id)));
        let register = |it: Register| Register { node: new(it.node), first: new(it.first), next: new(it.next), ..it };
        let [keys, counts, floats] = [&plan.keys, &plan.counts, &plan.floats]
            .map(|indexes| indexes.iter().map(|&index| register(system.registers[index])).collect());
        Self {
            nodes,
            kinds: sources.iter().map(|&id| system.kinds[id]).collect(),
            ranges: sources.iter().map(|&id| system.ranges[id]).collect(),
            is_moment: sources.iter().map(|&id| system.is_moment[id]).collect(),
            is_open: sources.iter().map(|&id| is_reached[id]).collect(),
            users,
            keys,
            counts,
            floats,
            has_shapes: plan.has_shapes,
            goal: Goal { outside: new(goal.outside), sought: new(goal.sought), ends: new(goal.ends) },
            extras: extras.iter().map(|&id| new(id)).collect(),
            sources,
        }
    }

    /// The ends of the ranges that a count is compared with, as it is or after something is added to it.
    pub(super) fn compared_with(&self, count: Id) -> impl Iterator<Item = i64> {
        let (mut wanted, mut seen, mut ends) = (vec![count], BTreeSet::new(), Vec::new());
        while let Some(id) = wanted.pop().filter(|_| !self.is_moment[count]) {
            for &user in self.users[id].iter().filter(|&&user| seen.insert(user)) {
                match self.nodes[user] {
                    Node::Apply(
                        Scalar::ILt | Scalar::IEq | Scalar::IMin | Scalar::IMax | Scalar::IRem,
                        _,
                        operands,
                    ) => {
                        let others = operands.iter().filter(|&&other| other != id).map(|&other| self.ranges[other]);
                        ends.extend(others.filter(|range| range.width() < MODEST).flat_map(|it| [it.low, it.high]));
                    }
                    Node::Apply(Scalar::IAdd | Scalar::ISub, ..) | Node::Choice(_) => wanted.push(user),
                    _ => {}
                }
            }
        }
        ends.into_iter()
    }

    /// The constants that open nodes use, and the ends of the other ranges that they do, as integers or as the ranks of floats.
    pub(super) fn constants(&self, of_floats: bool) -> impl Iterator<Item = i64> {
        let operands = self.nodes.iter().zip(&self.is_open).filter(|node| *node.1).flat_map(|node| node.0.operands());
        let is_leaf = move |&&id: &&Id| {
            (self.kinds[id] != Kind::Int) == of_floats && (!self.is_open[id] || self.nodes[id].operands().is_empty())
        };
        let ranges = operands.filter(is_leaf).map(|&id| self.ranges[id]).filter(|range| range.has_numbers());
        ranges.filter(move |range| of_floats || range.width() < MODEST).flat_map(|range| [range.low, range.high])
    }
}
