//! Which cells of a state can still affect a branch or an output.
//!
//! A register that its stage has finished with keeps its last value, which would multiply the states of a search. So
//! liveness is worked out for each value of each cell that the code branches on, such as a stage's state. It is the
//! strong kind: a copy into a dead cell keeps nothing alive.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use qre_vm::Cell;
use qre_vm::format::NOW_CELL;
use rustc_hash::FxHashMap;

use super::{Act, Code, Ending, Value};

/// The words of sets that the analysis may go through. What it has not settled by then counts as live.
const WORK: usize = 40_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Set(Vec<u64>);

impl Set {
    fn has(&self, cell: usize) -> bool {
        self.0[cell / 64] >> (cell % 64) & 1 == 1
    }

    fn put(&mut self, cells: Range<usize>, is_in: bool) {
        for cell in cells {
            self.0[cell / 64] = self.0[cell / 64] & !(1 << (cell % 64)) | u64::from(is_in) << (cell % 64);
        }
    }

    fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
    }
}

#[derive(Debug)]
pub(crate) struct Liveness {
    /// In ascending order, the cells of the state that a step can change and a later one can use.
    pub(crate) cells: Vec<usize>,
    /// For a control cell and each of its values, those of `cells` that are then dead.
    dead: Vec<(usize, BTreeMap<Cell, Vec<usize>>)>,
}

impl Liveness {
    /// With `outputs` false, only branches count as uses.
    pub(crate) fn of(code: &Code<'_>, outputs: bool) -> Self {
        let mut analysis = Analysis { code, outputs, is_target: vec![false; code.lines.len()], work: WORK };
        code.lines.iter().flat_map(|line| line.targets()).for_each(|&target| analysis.is_target[target] = true);
        let state = code.program.bounds().state_cells;
        let written: BTreeSet<_> =
            code.lines.iter().flat_map(|line| line.writes().0).map(|r| (r.start, r.end)).collect();
        let mut changes = analysis.empty();
        written.into_iter().for_each(|(start, end)| changes.put(start..end, true));
        changes.put(NOW_CELL..NOW_CELL + 1, true);
        let always = analysis.solve(None, &[]).and_then(|mut live| live.pop());
        let is_live = |&cell: &usize| changes.has(cell) && always.as_ref().is_none_or(|live| live.has(cell));
        let cells: Vec<_> = (0..state).filter(is_live).collect();

        let tested: BTreeSet<_> = (0..code.lines.len()).filter_map(|index| analysis.tested(index)).collect();
        let mut dead = Vec::new();
        for control in tested.into_iter().filter(|cell| cells.binary_search(cell).is_ok()) {
            let stored = (0..code.lines.len()).filter_map(|index| analysis.stored(index, control));
            let values = Vec::from_iter(stored.chain([Cell(0), Cell(1)]).collect::<BTreeSet<_>>());
            let Some(live) = analysis.solve(Some(control), &values) else { break };
            let unused =
                |live: &Set| cells.iter().copied().filter(|&cell| cell != control && !live.has(cell)).collect();
            let table: BTreeMap<_, Vec<_>> = values.into_iter().zip(live.iter().map(unused)).collect();
            dead.extend(table.values().any(|cells| !cells.is_empty()).then_some((control, table)));
        }
        Self { cells, dead }
    }

    /// Puts `filler` in the cells that are dead in this state.
    pub(crate) fn clear(&self, memory: &mut [Value], filler: Value) {
        for (control, table) in &self.dead {
            let cells = memory[*control].known().ok().and_then(|value| table.get(&value));
            cells.into_iter().flatten().for_each(|&cell| memory[cell] = filler);
        }
    }
}

struct Analysis<'a> {
    code: &'a Code<'a>,
    outputs: bool,
    is_target: Vec<bool>,
    work: usize,
}

/// What is live at the start of a step and, so far as is known, wherever a pass cannot see ahead.
#[derive(Clone, PartialEq)]
struct Facts {
    /// For each value of the control cell, and last for a value that is not known.
    entries: Vec<Set>,
    /// After a line that writes the control cell.
    after_writes: FxHashMap<usize, Set>,
    /// At the start of a loop's body, for each value.
    bodies: FxHashMap<(usize, usize), Set>,
}

impl Analysis<'_> {
    fn empty(&self) -> Set {
        Set(vec![0; self.code.program.memory_cells().div_ceil(64)])
    }

    /// The line before, if it is the only way to this one.
    fn before(&self, index: usize) -> Option<&Act> {
        index.checked_sub(1).filter(|_| !self.is_target[index]).map(|before| &self.code.lines[before].act)
    }

    /// The cell whose value this line branches on.
    fn tested(&self, index: usize) -> Option<usize> {
        match (&self.code.lines[index].act, self.before(index)) {
            (&Act::Switch { on, .. }, _) => Some(on),
            (&Act::Branch { on, .. }, Some(&Act::Move { to, from })) if to == on => Some(from),
            _ => None,
        }
    }

    /// The constant that this line stores in `cell`.
    fn stored(&self, index: usize, cell: usize) -> Option<Cell> {
        match (&self.code.lines[index].act, self.before(index)?) {
            (&Act::Move { to, from }, &Act::Constant { to: top, value }) if to == cell && from == top => Some(value),
            _ => None,
        }
    }

    /// The entries of the least fixed point.
    fn solve(&mut self, control: Option<usize>, values: &[Cell]) -> Option<Vec<Set>> {
        let entries = vec![self.empty(); values.len() + 1];
        let mut facts = Facts { entries, after_writes: FxHashMap::default(), bodies: FxHashMap::default() };
        loop {
            let before = facts.clone();
            (0..=values.len()).rev().try_for_each(|case| self.pass(control, values, case, &mut facts))?;
            if facts == before {
                return Some(facts.entries);
            }
        }
    }

    /// One backward pass, supposing at every line that the control cell holds the value at `case`.
    fn pass(&mut self, control: Option<usize>, values: &[Cell], case: usize, facts: &mut Facts) -> Option<()> {
        let (code, mut live, mut at_targets) = (self.code, self.empty(), FxHashMap::<usize, Set>::default());
        for (index, line) in code.lines.iter().enumerate().rev() {
            let ((written, is_sure), read) = (line.writes(), line.reads());
            let cells: usize = written.iter().chain(&read).map(Range::len).sum();
            let sets = line.targets().len() + usize::from(self.is_target[index] || !line.falls_through());
            self.work = self.work.checked_sub(1 + cells + sets * live.0.len())?;

            let value = values.get(case).filter(|_| control.is_some() && self.tested(index) == control);
            let (targets, falls_through) = match (&line.act, value) {
                (Act::Switch { targets, .. }, Some(value)) => {
                    (std::slice::from_ref(&targets[value.0.min(targets.len() as u64 - 1) as usize]), false)
                }
                (Act::Branch { when, .. }, Some(value)) if value.bool() == *when => (line.targets(), false),
                (Act::Branch { .. }, Some(_)) => (&[][..], true),
                _ => (line.targets(), line.falls_through()),
            };
            if !falls_through {
                live.0.fill(0);
            }
            for target in targets {
                at_targets.get(target).or(facts.bodies.get(&(case, *target))).into_iter().for_each(|set| live.add(set));
            }
            if let Act::Finish(ending @ (Ending::Silent | Ending::Output)) = line.act {
                live.add(&facts.entries[case]);
                live.put(code.output(), self.outputs && ending == Ending::Output);
            }
            if let Some(control) = control.filter(|cell| written.iter().any(|cells| cells.contains(cell))) {
                let stored = self.stored(index, control).and_then(|value| values.binary_search(&value).ok());
                if stored.unwrap_or(values.len()) == case {
                    facts.after_writes.insert(index, live.clone());
                }
                live = facts.after_writes.get(&index).cloned().unwrap_or_else(|| self.empty());
            }
            let is_used =
                !line.targets().is_empty() || written.iter().flat_map(Range::clone).any(|cell| live.has(cell));
            written.into_iter().filter(|_| is_sure).for_each(|cells| live.put(cells, false));
            read.into_iter().filter(|_| is_used).for_each(|cells| live.put(cells, true));
            if index > 0 && matches!(code.lines[index - 1].act, Act::Repeat { .. }) {
                facts.bodies.insert((case, index), live.clone());
            }
            if self.is_target[index] {
                at_targets.insert(index, live.clone());
            }
        }
        live.put(code.input().start..code.program.memory_cells(), false);
        facts.entries[case] = live;
        Some(())
    }
}
