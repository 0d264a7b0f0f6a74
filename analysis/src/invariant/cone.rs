//! Sets of registers that may be worth following. These are guesses: whatever is followed, a proof is sound.

use std::collections::BTreeSet;

use qre_decode::Relation;
use qre_vm::isa::Scalar;

use super::range::Kind;
use super::slice::{Goal, Link};
use super::system::{Id, Node, System};

/// Indexes of registers, which are in the order of their stages.
pub(super) type Registers = BTreeSet<usize>;

/// The most times that a set is extended by what it reads.
const LEVELS: usize = 12;
/// The most registers of a lane, of what a claim keeps to watch the input, and of what a simple register reads.
const LANE: usize = 120;
const WATCH: usize = 4;
const SIMPLE: usize = 6;
/// How many of the last registers may be a claim's own.
const LAST: usize = 12;

/// What counts as reading a register.
#[derive(Clone, Copy)]
struct Reading {
    /// Whether it must be the value, give or take a constant, and not just be tested.
    only_values: bool,
    with_floats: bool,
}

/// Ever longer ends of a set, which are ever more of the last stages.
pub(super) fn tails(all: &Registers) -> Vec<Registers> {
    let sizes = std::iter::successors(Some(0), |&size| (size < all.len()).then_some(size + 2 + size / 3));
    sizes.map(|size| all.iter().rev().take(size).copied().collect()).collect()
}

impl System {
    /// Ever larger sets: what the goal reads, then what that reads too, and so on. There is at least one.
    pub(super) fn levels(&self, goal: Goal, with_floats: bool) -> Vec<Registers> {
        let (reading, mut levels) = (Reading { only_values: false, with_floats }, Vec::new());
        let mut set = self.sources([goal.sought, goal.outside], reading);
        while levels.len() < LEVELS {
            // What a register is a copy of comes with it.
            set = self.closure(set, Reading { only_values: true, ..reading }, usize::MAX);
            if levels.last() == Some(&set) {
                break;
            }
            levels.push(set.clone());
            set.extend(self.feeding(&set, reading));
        }
        levels
    }

    /// Where the goal reads several lanes, one of them may settle it whatever the others do. Each set is a small lane
    /// with all that it reads, the registers between it and the goal, and those at the end that only watch the input.
    pub(super) fn lanes(&self, goal: Goal) -> Vec<Registers> {
        let reading = Reading { only_values: false, with_floats: true };
        let near = self.levels(goal, false).swap_remove(0);
        let is_moment = |index: usize| self.is_moment[self.registers[index].node];
        let cones: Vec<_> = near.iter().map(|&index| self.closure([index].into(), reading, LANE)).collect();
        let reads: Vec<_> = near.iter().map(|&index| self.feeding(&[index].into(), reading)).collect();
        let watching: Registers =
            cones.iter().rev().take(LAST).filter(|cone| cone.len() <= WATCH).flatten().copied().collect();
        let verdicts = near.iter().zip(&cones).filter(|(index, cone)| !is_moment(**index) && cone.len() <= LANE);
        let small = || verdicts.clone().map(|verdict| verdict.1);
        let mut lanes = Vec::new();
        for cone in small().filter(|cone| !small().any(|other| other.len() > cone.len() && cone.is_subset(other))) {
            // What most lanes read, such as the kind of a step, leads everywhere.
            let is_own = |index: &&usize| small().all(|other| other.is_subset(cone) || !other.contains(index));
            let mut lane: Registers = cone.iter().filter(is_own).filter(|it| !watching.contains(it)).copied().collect();
            for (&index, reads) in near.iter().zip(&reads) {
                lane.extend((!is_moment(index) && !reads.is_disjoint(&lane)).then_some(index));
            }
            lanes.push(lane.iter().chain(cone).chain(&watching).copied().collect());
        }
        lanes.dedup();
        lanes
    }

    /// The integer registers that a node reads.
    pub(super) fn read_by(&self, id: Id) -> Registers {
        self.sources([id], Reading { only_values: false, with_floats: false })
    }

    /// Whether a register reads only a few integers, however far back, as the count of a stage that thins its input does.
    pub(super) fn is_simple(&self, index: usize) -> bool {
        self.closure([index].into(), Reading { only_values: false, with_floats: false }, SIMPLE).len() <= SIMPLE
    }

    /// A set with all that it reads, or with more than `most` of that.
    fn closure(&self, mut set: Registers, reading: Reading, most: usize) -> Registers {
        let mut new = set.clone();
        while !new.is_empty() && set.len() <= most {
            new = &self.feeding(&new, reading) - &set;
            set.extend(&new);
        }
        set
    }

    fn feeding(&self, set: &Registers, reading: Reading) -> Registers {
        self.sources(set.iter().map(|&index| self.registers[index]).flat_map(|it| [it.first, it.next]), reading)
    }

    /// The registers that some nodes read, other than constants and summaries.
    fn sources(&self, from: impl IntoIterator<Item = Id>, Reading { only_values, with_floats }: Reading) -> Registers {
        let (mut wanted, mut is_seen, mut found) =
            (Vec::from_iter(from), vec![false; self.nodes.len()], BTreeSet::new());
        while let Some(id) = wanted.pop() {
            let (is_float, link) = (self.kinds[id] != Kind::Int, self.link(id));
            if std::mem::replace(&mut is_seen[id], true) || self.ranges[id].is_constant() || is_float && !with_floats {
                continue;
            }
            let is_value = |op| link == Link::Picks || !is_float && link != Link::Tests && Relation::of(op).is_none();
            match self.nodes[id] {
                Node::Register(index) => found.extend((!self.registers[index].is_summary).then_some(index)),
                Node::Choice([_, a, b]) if only_values => wanted.extend([a, b]),
                Node::Apply(op, ..) if only_values && !is_value(op) => {}
                Node::Apply(Scalar::IRem, _, [a, _]) if self.is_count(a) => wanted.push(a),
                node if link != Link::Hides => wanted.extend(node.operands()),
                _ => {}
            }
        }
        found
    }

    /// Whether a node is a register, give or take a constant.
    fn is_count(&self, id: Id) -> bool {
        match self.nodes[id] {
            Node::Apply(Scalar::IAdd, _, [a, b]) => {
                self.ranges[b].is_constant() && matches!(self.nodes[a], Node::Register(_))
            }
            node => matches!(node, Node::Register(_)),
        }
    }

    /// Whether a register's next value is ever the result of a sum.
    pub(super) fn is_counted(&self, index: usize) -> bool {
        let (mut wanted, mut seen) = (vec![self.registers[index].next], BTreeSet::new());
        while let Some(id) = wanted.pop() {
            match self.nodes[id] {
                Node::Choice([_, a, b]) if seen.insert(id) => wanted.extend([a, b]),
                Node::Apply(Scalar::IAdd | Scalar::ISub | Scalar::IRem, ..) => return true,
                _ => {}
            }
        }
        false
    }
}
