//! Bounds on how often a line can run in the long run, as a share of the steps.
//!
//! Take a moment that never gets far ahead of the clock, such as the time of the latest beat. If on every cycle among an
//! invariant's parts it moves on by `n` for each run of the line, then the line runs in at most one step in `n`. The clock
//! itself is such a moment, and so is the one at which the line last ran.

use std::collections::{BTreeMap, BTreeSet};

use qre_decode::Address;
use qre_vm::isa::Scalar;

use super::cone::Registers;
use super::fixpoint::Invariant;
use super::model::{Model, Routines};
use super::path::{CLOCK, Path};
use super::range::Kind;
use super::search::{Keys, Search};
use super::slice::{Goal, Plan, Slice};
use super::system::{Id, Node, System};
use super::terms::{Form, Terms};
use super::zone::FAR;
use crate::limits::FREQUENCY_WORK;

/// Longer than any gap between runs that matters, and far shorter than the clock can count.
const LONG: i64 = 1 << 24;
/// How often a moment may be found further ahead before it is given up.
const GROWTHS: u8 = 30;
/// Spacings are found to one part in this many of a step.
const FINE: i128 = 16;
/// The work of one attempt.
const SHARE: u64 = FREQUENCY_WORK / 8;
/// How far back from a line the registers are followed.
const LEVELS: usize = 3;
/// How many of the last moments that a line depends on are followed.
const MOMENTS: usize = 5;
/// A share that is small enough, and how many lines of such a share a new one is compared with.
const RARE: f64 = 0.05;
const RIVALS: usize = 8;

pub(crate) struct Frequencies {
    system: System,
    /// For each line that can run, the node that says whether it does, and the cell that says when it last did.
    gates: BTreeMap<usize, (Id, Address)>,
    /// Whether each node is a moment that is never far ahead of the clock.
    is_behind: Vec<bool>,
    known: BTreeMap<Id, f64>,
    /// Whether each register is simple, once that has been asked.
    simple: BTreeMap<usize, bool>,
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
        Some(Self {
            is_behind: behind(&system),
            system,
            gates,
            known: BTreeMap::new(),
            simple: BTreeMap::new(),
            work: FREQUENCY_WORK,
        })
    }

    /// A bound for one of the lines. It is 1 once the work has run out. Moments are followed only for a line that
    /// `is_dear`.
    pub(crate) fn of(&mut self, line: usize, is_dear: bool) -> f64 {
        let (system, (sought, ghost)) = (&self.system, self.gates[&line]);
        if !system.can_hold(sought) {
            return 0.0;
        } else if let Some(&known) = self.known.get(&sought) {
            return known;
        }
        let goal = Goal { outside: system.roots[0], sought, ends: system.roots[1] };
        // A later stage is behind a flag of its own, which says that an earlier one has output.
        let mut rare: Vec<_> = self.known.iter().filter(|known| *known.1 <= RARE).collect();
        rare.sort_by(|a, b| a.1.total_cmp(b.1));
        let mut search = Search::new(system, goal, self.work);
        let plan = Plan { counts: vec![system.clock], ..Plan::default() };
        let inherited = rare.into_iter().take(RIVALS).find(|&(&outside, _)| {
            let slice = Slice::new(system, &plan, Goal { outside, ..goal }, &BTreeSet::new());
            search.attempt(&slice, true, SHARE / 100).is_ok()
        });
        if let Some((_, &bound)) = inherited {
            self.work = search.work;
            return bound;
        }
        let ghost = system.registers.iter().position(|register| register.cell == ghost);
        let (levels, mut least) = (system.levels(goal, false), 1.0);
        let near = &levels[levels.len().min(LEVELS) - 1];
        let mut is_simple = |index: usize| *self.simple.entry(index).or_insert_with(|| system.is_simple(index));
        let node = |index: usize| system.registers[index].node;
        let counts: Registers =
            near.iter().copied().filter(|&it| !system.is_moment[node(it)] && is_simple(it)).collect();
        let mut telling: Registers =
            levels[0].iter().copied().filter(|&it| system.ranges[node(it)].width() <= 1).collect();
        telling.extend(levels[0].iter().rev().filter(|&&it| self.is_behind[node(it)]).take(MOMENTS));
        let moments = is_dear.then_some((telling, Keys::Enums));
        for (followed, keys) in [(counts, Keys::All)].into_iter().chain(moments) {
            let Some(mut plan) = search.plan(&followed, keys).filter(|_| search.work > 0 && least > RARE) else {
                continue;
            };
            // If every count is a key, the cycles say all that there is to say.
            plan.counts.extend(ghost.filter(|_| plan.counts.len() > 1));
            let slice = Slice::new(system, &plan, goal, &BTreeSet::new());
            let found = search.attempt(&slice, false, SHARE).ok();
            least = found
                .and_then(|found| share(&slice, &found, &self.is_behind, &mut search.work))
                .map_or(least, |it| it.min(least));
        }
        self.work = search.work;
        *self.known.entry(sought).or_insert(least)
    }
}

/// Finds the moments that are at most [`LONG`] ahead of the clock, from how far ahead their operands can be.
fn behind(system: &System) -> Vec<bool> {
    let high = |id: Id| i128::from(system.ranges[id].high);
    // The clock is never below 0, so no value is further ahead than it is high.
    let mut leads: Vec<_> =
        (0..system.nodes.len()).map(|id| if system.is_moment[id] { -FAR } else { high(id) }).collect();
    let (mut growths, mut has_grown) = (vec![0; leads.len()], true);
    while std::mem::take(&mut has_grown) {
        for id in (0..leads.len()).filter(|&id| system.is_moment[id]) {
            let can_wrap = system.ranges[id] == Kind::Int.any();
            let lead = match system.nodes[id] {
                Node::Register(index) if index == system.clock => 0,
                Node::Register(index) => high(system.registers[index].first).max(leads[system.registers[index].next]),
                Node::Apply(Scalar::IAdd, _, [a, b]) if !can_wrap => (leads[a] + high(b)).min(leads[b] + high(a)),
                Node::Apply(Scalar::ISub, _, [a, b]) if !can_wrap => leads[a] - i128::from(system.ranges[b].low),
                Node::Apply(Scalar::IMin, _, [a, b]) => leads[a].min(leads[b]),
                Node::Apply(Scalar::IMax, _, [a, b]) | Node::Choice([_, a, b]) => leads[a].max(leads[b]),
                _ => FAR,
            };
            if lead > leads[id] && leads[id] < FAR {
                growths[id] += 1;
                (leads[id], has_grown) = (if growths[id] > GROWTHS { FAR } else { lead }, true);
            }
        }
    }
    leads.into_iter().zip(&system.is_moment).map(|(lead, &is_moment)| is_moment && lead <= LONG.into()).collect()
}

/// A bound on the share of the steps that are sought. `None` if `work` runs out.
fn share(slice: &Slice, invariant: &Invariant<'_>, is_behind: &[bool], work: &mut u64) -> Option<f64> {
    let starts_near = |variable: usize| slice.ranges[slice.counts[variable - CLOCK].first].low >= -LONG;
    let moments = (CLOCK..=slice.counts.len())
        .filter(|&it| is_behind[slice.sources[slice.counts[it - CLOCK].node]] && starts_near(it));
    let mut moves: BTreeMap<_, _> = moments.map(|moment| (moment, Moves::new())).collect();
    let indexes: BTreeMap<_, _> = invariant.parts.iter().map(|part| &part.key).zip(0..).collect();
    for (from, part) in invariant.parts.iter().enumerate() {
        let Some(path) = part.state.as_ref().and_then(|state| Path::new(slice, Some((&part.key, state)))) else {
            continue;
        };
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
