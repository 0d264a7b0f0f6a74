//! Tries one plan after another. Following more is more precise and costs far more, so the plans start from the registers
//! that the goal reads, and go back from there. Each kind of plan gets a little work, and then four times as much.

use std::collections::{BTreeMap, BTreeSet};

use super::cone::{Registers, tails};
use super::fixpoint::{Failure, Invariant};
use super::order::ROOM;
use super::path::{CLOCK, Path};
use super::range::{Kind, Range};
use super::slice::{Goal, Plan, Slice};
use super::system::{Id, System};

/// The most values of an enum that is made a key, and of a count.
const FEW: u64 = 16;
const SEVERAL: u64 = 40;
/// The most counts that are followed at once.
const COUNTS: usize = 100;
/// The most counts of a plan with shapes that is likely to be finished.
const LANE_COUNTS: usize = 12;
/// The work that each kind of plan gets at first, and that finding the range of one count gets.
const FIRST_WORK: u64 = 400_000;
const COUNT_WORK: u64 = 6_000_000;
/// The round, by its work, in which single lanes are first tried.
const LANES_SHARE: u64 = 16 * FIRST_WORK;

/// Which integers a plan keeps apart by their values, besides the `bool`s.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keys {
    /// Those whose ranges show that they have few values.
    Enums,
    /// Those, and the counts that stay small.
    All,
    /// The counts that stay small, which index arrays. The plan has shapes, to tell which elements are known.
    Indexes,
}

/// Plans of one kind, from the one that follows most to the one that follows least.
struct Ladder(Vec<Registers>, Keys);

pub(super) struct Search<'a> {
    pub(super) system: &'a System,
    goal: Goal,
    /// What each count lies in, if only it is followed.
    alone: BTreeMap<usize, Range>,
    pub(super) work: u64,
}

/// Why no attempt succeeded.
pub(super) struct Unproved {
    pub(super) ran_out: bool,
    /// The most registers of an attempt that was finished, and the nodes on which its failing path was split.
    pub(super) nearest: Option<(usize, Vec<Id>)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(system: &'a System, goal: Goal, work: u64) -> Self {
        Self { system, goal, alone: BTreeMap::new(), work }
    }

    /// The plan of an invariant under which no step is sought, and how many parts that has.
    pub(super) fn prove(&mut self) -> Result<(Plan, usize), Unproved> {
        let (system, mut unproved) = (self.system, Unproved { ran_out: false, nearest: None });
        let [ints, all] = [false, true].map(|with_floats| system.levels(self.goal, with_floats));
        let ladder = |sets: Vec<Registers>, keys| Ladder(sets.into_iter().rev().collect(), keys);
        let [int_tails, all_tails] = [&ints, &all].map(|levels| ladder(tails(&levels[levels.len() - 1]), Keys::Enums));
        let mut ladders = vec![
            int_tails,
            all_tails,
            ladder(ints, Keys::All),
            ladder(all.clone(), Keys::All),
            ladder(all, Keys::Indexes),
        ];
        let (mut failed, mut share) = (Vec::new(), FIRST_WORK);
        while self.work > 0 && !ladders.is_empty() {
            let mut too_dear = Vec::new();
            for Ladder(sets, keys) in &mut ladders {
                let floor = self.work.saturating_sub(share);
                while let Some(set) = sets.last().filter(|_| self.work > floor) {
                    let Some(plan) = self.plan(set, *keys).filter(|plan| !failed.contains(plan)) else {
                        sets.pop();
                        continue;
                    };
                    if too_dear.contains(&plan) {
                        break;
                    }
                    // A proof seldom needs the order of many floats. But a lane with shapes needs much work to show anything.
                    let is_lane = plan.has_shapes && plan.counts.len() <= LANE_COUNTS && share == LANES_SHARE;
                    let doubt = 1 + plan.floats.len().pow(2) as u64 / 32;
                    let slice = Slice::new(system, &plan, self.goal, &BTreeSet::new());
                    match self.attempt(&slice, true, if is_lane { self.work / 3 * 2 } else { share / doubt }) {
                        Ok(invariant) => return Ok((plan, invariant.parts.len())),
                        Err(Failure::OutOfWork) => too_dear.push(plan),
                        Err(Failure::Found(splits)) => {
                            let splits = splits.into_iter().map(|id| slice.sources[id]).collect();
                            unproved.nearest = unproved.nearest.max(Some((plan.followed().count(), splits)));
                            failed.push(plan);
                        }
                    }
                }
            }
            if share == LANES_SHARE / 4 {
                let has_floats =
                    |lane: &Registers| lane.iter().any(|&it| system.kinds[system.registers[it].node] != Kind::Int);
                ladders.splice(
                    0..0,
                    system
                        .lanes(self.goal)
                        .into_iter()
                        .filter(has_floats)
                        .map(|lane| Ladder(vec![lane], Keys::Indexes)),
                );
            }
            ladders.retain(|ladder| !ladder.0.is_empty());
            share = share.saturating_mul(4);
        }
        Err(Unproved { ran_out: !ladders.is_empty(), ..unproved })
    }

    pub(super) fn attempt<'s>(&mut self, slice: &'s Slice, seeks: bool, share: u64) -> Result<Invariant<'s>, Failure> {
        let given = share.min(self.work);
        let mut left = given;
        let result = Invariant::find(slice, seeks, &mut left);
        let used = if matches!(result, Err(Failure::OutOfWork)) { given } else { given - left };
        self.work = self.work.saturating_sub(used + self.system.nodes.len() as u64);
        result
    }

    /// `None` if it would follow too much.
    pub(super) fn plan(&mut self, followed: &Registers, keys: Keys) -> Option<Plan> {
        let (system, mut plan) = (self.system, Plan { counts: vec![self.system.clock], ..Plan::default() });
        let is_float = |index: &usize| system.kinds[system.registers[*index].node] != Kind::Int;
        plan.floats = followed.iter().copied().filter(is_float).collect();
        if plan.floats.len() > ROOM * 3 / 4 || followed.len() > 2 * COUNTS {
            return None;
        }
        for &index in followed.iter().filter(|index| **index != system.clock && !is_float(index)) {
            let node = system.registers[index].node;
            let width = system.ranges[node].width();
            let is_key = width <= 1
                || !system.is_moment[node]
                    && match keys != Keys::Enums && system.is_counted(index) {
                        true => width < SEVERAL || self.alone(index).width() < SEVERAL,
                        false => width < FEW && keys != Keys::Indexes,
                    };
            if is_key { &mut plan.keys } else { &mut plan.counts }.push(index);
        }
        plan.has_shapes = keys == Keys::Indexes && !plan.floats.is_empty();
        (plan.counts.len() <= COUNTS).then_some(plan)
    }

    fn alone(&mut self, index: usize) -> Range {
        if let Some(&range) = self.alone.get(&index) {
            return range;
        }
        let plan = Plan { counts: vec![self.system.clock, index], ..Plan::default() };
        let slice = Slice::new(self.system, &plan, Goal { sought: self.goal.outside, ..self.goal }, &BTreeSet::new());
        let range = self.attempt(&slice, false, COUNT_WORK.min(self.work / 20)).map_or(Kind::Int.any(), |invariant| {
            let paths =
                invariant.parts.iter().filter_map(|part| Path::new(&slice, Some((&part.key, part.state.as_ref()?))));
            paths.fold(Range::EMPTY, |all, path| all.join(path.facts.ranges[slice.counts[CLOCK].node]))
        });
        *self.alone.entry(index).or_insert(range)
    }
}
