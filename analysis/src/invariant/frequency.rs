//! Bounds on how often a line can run in the long run, as a share of the steps.
//!
//! Take a moment that never gets far ahead of the clock, such as the time of the latest beat. If on every cycle among an
//! invariant's parts it moves on by `n` for each run of the line, then the line runs in at most one step in `n`. The clock
//! itself is such a moment, and so is the one at which the line last ran.

use std::collections::{BTreeMap, BTreeSet};

use qre_decode::Address;

use super::fixpoint::Invariant;
use super::model::{Model, Routines};
use super::path::{CLOCK, Path};
use super::search::{FEW, SEVERAL, Search};
use super::slice::{Goal, Slice};
use super::system::{Id, System};
use super::terms::{Form, Terms};
use super::zone::{FAR, ZERO};
use crate::limits::FREQUENCY_WORK;

/// Longer than any gap between runs that matters, and far shorter than the clock can count.
const LONG: i64 = 1 << 24;
/// Spacings are found to one part in this many of a step.
const FINE: i128 = 16;
/// The work of one attempt.
const SHARE: u64 = FREQUENCY_WORK / 25;

pub(crate) struct Frequencies {
    system: System,
    /// For each line that can run, the node that says whether it does, and the cell that says when it last did.
    gates: BTreeMap<usize, (Id, Address)>,
    known: BTreeMap<Id, f64>,
    work: u64,
}

impl Frequencies {
    /// Prepares for questions about some `lines` of a program whose every step is for an item.
    pub(crate) fn new(routines: &Routines<'_>, lines: &[usize]) -> Option<Self> {
        let (mut model, mut ghosts) = (Model::new(routines)?, BTreeMap::new());
        let (now, long_ago) = (model.terms.add(Form::Cell(model.clock)), model.terms.constant(-LONG));
        let (mut roots, mut gates) = (vec![Terms::FALSE, model.stopping(|_| true)], Vec::new());
        for &line in lines {
            let guard = model.guards[line].unwrap_or(Terms::FALSE);
            let ghost = *ghosts
                .entry(guard)
                .or_insert_with(|| model.ghost(long_ago, |terms, last| terms.choice(guard, now, last)));
            gates.push((line, roots.len(), ghost));
            roots.extend([guard, model.terms.add(Form::Cell(ghost))]);
        }
        let system = System::new(&model, &roots);
        let gates = gates.into_iter().map(|(line, root, ghost)| (line, (system.roots[root], ghost))).collect();
        Some(Self { system, gates, known: BTreeMap::new(), work: FREQUENCY_WORK })
    }

    /// A bound for one of the lines. It is 1 once the work has run out.
    pub(crate) fn of(&mut self, line: usize) -> f64 {
        let (system, (sought, ghost)) = (&self.system, self.gates[&line]);
        if !system.can_hold(sought) {
            return 0.0;
        } else if let Some(&known) = self.known.get(&sought) {
            return known;
        }
        let goal = Goal { outside: system.roots[0], sought, ends: system.roots[1] };
        let (mut search, mut least, mut tried) = (Search::new(system, goal, self.work), 1.0, Vec::new());
        let ghost = system.registers.iter().position(|register| register.cell == ghost);
        let levels = search.levels(false);
        for (has_moments, most) in [(false, FEW), (false, SEVERAL), (true, FEW)] {
            for level in &levels {
                let is_wanted = |&index: &usize| has_moments || !system.is_moment[system.registers[index].node];
                let followed: BTreeSet<_> = level.iter().copied().filter(is_wanted).chain(ghost).collect();
                let Some(plan) = search.plan(&followed, most).filter(|_| search.work > 0) else { break };
                if tried.contains(&plan) {
                    continue;
                }
                let slice = Slice::new(system, &plan, goal, &BTreeSet::new());
                let bound =
                    search.attempt(&slice, false, SHARE).ok().and_then(|found| share(&slice, &found, &mut search.work));
                let Some(bound) = bound else { break };
                least = bound.min(least);
                tried.push(plan);
            }
        }
        self.work = search.work;
        *self.known.entry(sought).or_insert(least)
    }
}

/// A bound on the share of the steps that are sought. `None` if `work` runs out.
fn share(slice: &Slice, invariant: &Invariant<'_>, work: &mut u64) -> Option<f64> {
    let starts_near = |variable: usize| slice.ranges[slice.counts[variable - CLOCK].first].low >= -LONG;
    let moments = (CLOCK..=slice.counts.len()).filter(|&it| it == CLOCK || slice.is_age(it) && starts_near(it));
    let mut moves: BTreeMap<_, _> = moments.map(|moment| (moment, Moves::new())).collect();
    let indexes: BTreeMap<_, _> = invariant.parts.iter().map(|part| &part.key).zip(0..).collect();
    for (from, part) in invariant.parts.iter().enumerate() {
        let Some(path) = part.state.as_ref().and_then(|state| Path::new(slice, Some((&part.key, state)))) else {
            continue;
        };
        moves.retain(|&moment, _| path.zone.bound(ZERO, moment) <= LONG.into());
        path.explore(work, |path| {
            path.deny(slice.goal.ends)?;
            let (is_sought, (key, _)) = (path.truth(slice.goal.sought)?, path.state(|it| it.next)?);
            // No state that can be reached leads out of the parts.
            let Some(&to) = indexes.get(&key) else { return Ok(()) };
            for (&moment, moves) in &mut moves {
                let register = slice.counts[moment - CLOCK];
                let moved = path.sum(register.next)?.less(path.sum(register.node)?);
                let least = moves.entry((from, to, is_sought)).or_insert(FAR);
                *least = moved.map_or(-FAR, |moved| path.zone.ends(moved)[0]).min(*least);
            }
            Ok(())
        })?;
    }
    let mut spacing = FINE;
    for moves in moves.values() {
        let mut too_far = FINE * i128::from(LONG);
        let mut guess = spacing + 1;
        while guess > spacing {
            *if is_spaced(moves, invariant.parts.len(), guess, work)? { &mut spacing } else { &mut too_far } = guess;
            guess = (2 * spacing).min(spacing.midpoint(too_far));
        }
    }
    Some(FINE as f64 / spacing as f64)
}

/// The least that a moment moves on in a step from one part to another, which is sought or is not.
type Moves = BTreeMap<(usize, usize, bool), i128>;

/// Whether every cycle moves on by `spacing` for each step that is sought, by the method of Bellman and Ford.
fn is_spaced(moves: &Moves, parts: usize, spacing: i128, work: &mut u64) -> Option<bool> {
    let mut debts = vec![0; parts];
    for _ in 0..=parts {
        *work = work.checked_sub(1 + moves.len() as u64 / 4)?;
        let mut has_grown = false;
        for (&(from, to, is_sought), moved) in moves {
            let debt = debts[from] + spacing * i128::from(is_sought) - FINE * moved;
            has_grown |= debt > debts[to];
            debts[to] = debt.max(debts[to]);
        }
        if !has_grown {
            return Some(true);
        }
    }
    Some(false)
}
