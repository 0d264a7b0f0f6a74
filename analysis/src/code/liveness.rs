//! Which cells of a state can still affect a branch or an output.
//!
//! A register that its stage has finished with keeps its last value, which would multiply the states of a search. So
//! liveness is worked out for each value of each cell that the code branches on, such as a stage's state.

use std::collections::{BTreeMap, BTreeSet};

use qre_decode::{Address, CellSet, Effect, Line, Operation, Source, Value as Operand};
use qre_vm::Cell;
use qre_vm::format::NOW_CELL;

use super::{Code, Value, writes};

/// The words of sets that the analysis may go through. What it has not settled by then counts as live.
const WORK: usize = 40_000_000;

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
        let mut analysis = Analysis { code, outputs, work: WORK };
        let written: BTreeSet<_> = code.lines.iter().flat_map(writes).map(|cells| (cells.start, cells.end)).collect();
        let mut changes = vec![false; code.memory_cells()];
        written.into_iter().for_each(|(start, end)| changes[start..end].fill(true));
        changes[NOW_CELL] = true;
        let always = analysis.solve(None, &[]).and_then(|mut live| live.pop());
        let is_live =
            |&cell: &usize| changes[cell] && always.as_ref().is_none_or(|live| live.contains(cell as Address));
        let cells: Vec<_> = (0..code.state_cells()).filter(is_live).collect();

        let tested: BTreeSet<_> = (0..code.lines.len()).filter_map(|index| analysis.tested(index)).collect();
        let mut dead = Vec::new();
        for control in tested.into_iter().filter(|cell| cells.binary_search(cell).is_ok()) {
            let stored = (0..code.lines.len()).filter_map(|index| analysis.stored(index, control));
            let values = Vec::from_iter(stored.chain([Cell(0), Cell(1)]).collect::<BTreeSet<_>>());
            let Some(live) = analysis.solve(Some(control), &values) else { break };
            let unused = |live: &CellSet| {
                cells.iter().copied().filter(|&cell| cell != control && !live.contains(cell as Address)).collect()
            };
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
    work: usize,
}

impl Analysis<'_> {
    /// The cell that a line sets to an operand, and that operand.
    fn moved(&self, index: usize) -> Option<(usize, Operand)> {
        let Operation::Effect(Effect::Assign(to, Source::Value(from))) = self.code.lines[index].operation else {
            return None;
        };
        Some((to as usize, from))
    }

    /// The operand that the line before puts in `cell`, if that is the only way to this line.
    fn origin(&self, index: usize, cell: Address) -> Option<Operand> {
        let (to, from) = self.moved(index.checked_sub(1).filter(|_| !self.code.lines[index].is_target)?)?;
        (to == cell as usize).then_some(from)
    }

    /// The cell whose value this line branches on.
    fn tested(&self, index: usize) -> Option<usize> {
        let operand = match self.code.lines[index].operation {
            Operation::Switch { on, .. } => Operand::Cell(on),
            Operation::Branch { on, .. } => self.origin(index, on)?,
            _ => return None,
        };
        if let Operand::Cell(cell) = operand { Some(cell as usize) } else { None }
    }

    /// The constant that this line stores in `cell`.
    fn stored(&self, index: usize, cell: usize) -> Option<Cell> {
        let (to, Operand::Cell(top)) = self.moved(index)? else { return None };
        if let Operand::Constant(value) = self.origin(index, top).filter(|_| to == cell)? { Some(value) } else { None }
    }

    /// The targets of a line and whether it falls through, given the `value` that it branches on if that is known. The
    /// end of an item leads to the start of the next.
    fn exits(&self, index: usize, value: Option<&Cell>) -> (&[usize], bool) {
        let line = &self.code.lines[index];
        match (&line.operation, value) {
            (Operation::Switch { targets, .. }, Some(value)) => {
                (std::slice::from_ref(&targets[value.0.min(targets.len() as u64 - 1) as usize]), false)
            }
            (Operation::Branch { when, .. }, Some(value)) if value.bool() == *when => (line.targets(), false),
            (Operation::Branch { .. }, Some(_)) => (&[], true),
            (Operation::End { .. }, _) => (&[0], false),
            _ => (line.targets(), line.falls_through()),
        }
    }

    /// What is live at the start of a step, for each of the `values` of the control cell and last for any other.
    ///
    /// The graph has a copy of the lines for each of those cases, and a write of the control cell leads to another copy.
    fn solve(&mut self, control: Option<usize>, values: &[Cell]) -> Option<Vec<CellSet>> {
        let Code { lines, layout, .. } = self.code;
        let (words, cases) = (layout.stack.end.div_ceil(64) as usize, values.len() + 1);
        let cost = |line: &Line| {
            let sets = line.targets().len() + usize::from(line.is_target || !line.falls_through());
            1 + line.accesses.iter().map(|access| access.cells.len()).sum::<usize>() + sets * words
        };
        let (pass, mut work) = (cases.saturating_mul(lines.iter().map(cost).sum()), std::mem::take(&mut self.work));
        work.checked_sub(pass)?;

        let role = |index: usize| {
            let Some(control) = control else { return (false, None) };
            let stored = self.stored(index, control).and_then(|value| values.binary_search(&value).ok());
            let is_written = writes(&lines[index]).any(|cells| cells.contains(&control));
            (self.tested(index) == Some(control), is_written.then_some(stored.unwrap_or(values.len())))
        };
        // For each line, whether it branches on the control cell, and the case that it leads to if it writes that.
        let roles: Vec<_> = (0..lines.len()).map(role).collect();
        let successors = |node: usize| {
            let (case, index) = (node / lines.len(), node % lines.len());
            let (is_test, next_case) = roles[index];
            let (targets, falls_through) = self.exits(index, values.get(case).filter(|_| is_test));
            let first = next_case.unwrap_or(case) * lines.len();
            targets.iter().copied().chain(falls_through.then_some(index + 1)).map(move |next| first + next)
        };
        let mut entries = vec![CellSet::new(0); cases];
        qre_decode::liveness::solve(cases * lines.len(), layout.stack.end, successors, |node, live| {
            let line = &lines[node % lines.len()];
            work = work.checked_sub(cost(line))?;
            if self.outputs || !matches!(line.operation, Operation::End { .. }) {
                live.undo_line(line, layout);
            }
            if node.is_multiple_of(lines.len()) {
                // Only the state is carried from one step to the next.
                live.put(layout.input.start..layout.stack.end, false);
                entries[node / lines.len()].clone_from(live);
            }
            Some(())
        })?;
        self.work = work;
        Some(entries)
    }
}
