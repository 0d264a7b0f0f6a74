//! Chooses what to follow. Following more is more precise and costs far more, so the attempts start from the registers
//! that the goal reads, and go back from there a stage at a time. Each gets a little work, and then eight times as much.

use std::collections::{BTreeMap, BTreeSet};

use super::fixpoint::{Failure, Invariant};
use super::order::ROOM;
use super::path::{CLOCK, Path};
use super::range::{Kind, Range};
use super::slice::{Goal, Plan, Slice};
use super::system::{Id, System};

/// The most values of a register that is always a key, and of a count that may be made one.
pub(super) const FEW: u64 = 16;
pub(super) const SEVERAL: u64 = 40;
/// The most counts that are followed at once.
const COUNTS: usize = 100;
/// The work that each attempt gets at first.
const FIRST_WORK: u64 = 200_000;
/// The most stages that the attempts go back.
const LEVELS: usize = 12;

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

/// Ever longer ends of the last of some sets. The registers are in the order of their stages, so these are the last stages.
fn tails(sets: &[BTreeSet<usize>]) -> Vec<BTreeSet<usize>> {
    let Some(all) = sets.last() else { return Vec::new() };
    let sizes = std::iter::successors(Some(0), |&size| (size < all.len()).then_some(size + 2 + size / 3));
    sizes.map(|size| all.iter().rev().take(size).copied().collect()).collect()
}

impl<'a> Search<'a> {
    pub(super) fn new(system: &'a System, goal: Goal, work: u64) -> Self {
        Self { system, goal, alone: BTreeMap::new(), work }
    }

    /// The plan of an invariant under which no step is sought, and how many parts that has.
    pub(super) fn prove(&mut self) -> Result<(Plan, usize), Unproved> {
        let (mut ladders, mut unproved) = (self.ladders(), Unproved { ran_out: false, nearest: None });
        let (mut failed, mut share) = (Vec::new(), FIRST_WORK);
        while self.work > 0 && ladders.iter().any(|ladder| !ladder.is_empty()) {
            let mut too_dear = Vec::new();
            for ladder in &mut ladders {
                while let Some(plan) = ladder.last().filter(|plan| !too_dear.contains(*plan)) {
                    if !failed.contains(plan) {
                        let slice = Slice::new(self.system, plan, self.goal, &BTreeSet::new());
                        match self.attempt(&slice, true, share) {
                            Ok(invariant) => return Ok((plan.clone(), invariant.parts.len())),
                            Err(Failure::OutOfWork) => {
                                too_dear.push(plan.clone());
                                break;
                            }
                            Err(Failure::Found(splits)) => {
                                let splits = splits.into_iter().map(|id| slice.sources[id]).collect();
                                unproved.nearest = unproved.nearest.take().max(Some((plan.followed().count(), splits)));
                            }
                        }
                    }
                    failed.extend(ladder.pop());
                }
            }
            share *= 8;
        }
        Err(Unproved { ran_out: ladders.iter().any(|ladder| !ladder.is_empty()), ..unproved })
    }

    pub(super) fn attempt<'s>(&mut self, slice: &'s Slice, seeks: bool, share: u64) -> Result<Invariant<'s>, Failure> {
        let given = share.min(self.work);
        let mut left = given;
        let result = Invariant::find(slice, seeks, &mut left);
        let used = if matches!(result, Err(Failure::OutOfWork)) { given } else { given - left };
        if std::env::var_os("QRE_DEBUG").is_some() {
            let c = |r: &[super::system::Register]| r.iter().map(|r| r.cell).collect::<Vec<_>>();
            eprintln!(
                "seeks {seeks} keys {:?} counts {:?} floats {:?} shapes {} nodes {} used {used}: {:?}",
                c(&slice.keys),
                c(&slice.counts),
                c(&slice.floats),
                slice.has_shapes,
                slice.nodes.len(),
                result.as_ref().map(|it| it.parts.len()).map_err(|it| matches!(it, Failure::OutOfWork))
            );
        }
        self.work = self.work.saturating_sub(used + self.system.nodes.len() as u64);
        result
    }

    /// Lists of plans, each from the one that follows most to the one that follows least.
    fn ladders(&mut self) -> Vec<Vec<Plan>> {
        let (ints, all) = (self.levels(false), self.levels(true));
        let mut ladders = Vec::new();
        for (sets, most) in [(&tails(&ints), FEW), (&tails(&all), FEW), (&ints, SEVERAL), (&all, SEVERAL)] {
            ladders.push(sets.iter().rev().filter_map(|set| self.plan(set, most)).collect::<Vec<_>>());
        }
        let shaped = |plan: &Plan| Plan { has_shapes: true, ..plan.clone() };
        ladders.push(ladders[3].iter().filter(|plan| !plan.floats.is_empty()).map(shaped).collect());
        ladders
    }

    /// Ever larger sets of registers, each with what the one before reads.
    pub(super) fn levels(&self, with_floats: bool) -> Vec<BTreeSet<usize>> {
        let (system, mut levels) = (self.system, Vec::<BTreeSet<usize>>::new());
        let nexts = |set: &BTreeSet<usize>| -> Vec<Id> {
            set.iter().map(|&index| system.registers[index]).flat_map(|it| [it.first, it.next]).collect()
        };
        let mut set = system.sources([self.goal.sought, self.goal.outside], false, with_floats);
        while levels.len() < LEVELS {
            // What a register is a copy of comes with it.
            for _ in 0..COUNTS {
                let size = set.len();
                set.extend(system.sources(nexts(&set), true, with_floats));
                if set.len() == size {
                    break;
                }
            }
            if levels.last() == Some(&set) {
                break;
            }
            levels.push(set.clone());
            set.extend(system.sources(nexts(&set), false, with_floats));
        }
        levels
    }

    /// A plan in which the integers of at most `most` values are keys. `None` if it follows too much.
    pub(super) fn plan(&mut self, followed: &BTreeSet<usize>, most: u64) -> Option<Plan> {
        let (system, mut plan) = (self.system, Plan { counts: vec![self.system.clock], ..Plan::default() });
        if followed.len() > 2 * COUNTS {
            return None;
        }
        for &index in followed.iter().filter(|&&index| index != system.clock) {
            let node = system.registers[index].node;
            let is_key = |search: &mut Self| {
                let range = if most > FEW && system.ranges[node].width() >= most {
                    search.alone(index)
                } else {
                    system.ranges[node]
                };
                range.width() < most
            };
            if system.kinds[node] != Kind::Int {
                plan.floats.push(index);
            } else if !system.is_moment[node] && is_key(self) {
                plan.keys.push(index);
            } else {
                plan.counts.push(index);
            }
        }
        (plan.counts.len() <= COUNTS && plan.floats.len() <= ROOM / 2).then_some(plan)
    }

    fn alone(&mut self, index: usize) -> Range {
        if let Some(&range) = self.alone.get(&index) {
            return range;
        }
        let plan = Plan { counts: vec![self.system.clock, index], ..Plan::default() };
        let slice = Slice::new(self.system, &plan, self.goal, &BTreeSet::new());
        let range = self.attempt(&slice, false, 8 * FIRST_WORK).map_or(Kind::Int.any(), |invariant| {
            let paths =
                invariant.parts.iter().filter_map(|part| Path::new(&slice, Some((&part.key, part.state.as_ref()?))));
            paths.fold(Range::EMPTY, |all, path| all.join(path.facts.ranges[slice.counts[CLOCK].node]))
        });
        *self.alone.entry(index).or_insert(range)
    }
}
