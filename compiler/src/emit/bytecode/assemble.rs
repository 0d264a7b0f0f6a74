//! Fuses instructions, encodes them, and works out the facts that the verifier will check.

use qre_vm::format::NOW_CELL;
use qre_vm::isa::{self, Op};
use rustc_hash::FxHashMap;

use super::code::{Instruction, Label, Line, Operand};
use super::layout::Layout;
use super::tidy::cases;
use crate::ir::SiteId;
use crate::source::Span;

#[derive(Debug, Default)]
pub(super) struct Routine {
    /// For each jump target: its offset, the stack's depth, the start of its loop, and the most steps before it.
    pub(super) labels: Vec<[u32; 4]>,
    pub(super) code: Vec<u8>,
    pub(super) depth: u32,
    pub(super) steps: u64,
    /// The offsets at which the source changes.
    pub(super) origins: Vec<(u32, Span)>,
    /// And those at which the stage does.
    pub(super) stages: Vec<(u32, SiteId)>,
}

pub(super) fn assemble(lines: &[Line], layout: &Layout) -> Routine {
    let lines = fuse(&without_idle_moves(lines, layout));
    let (mut offsets, mut offset) = (FxHashMap::default(), 0);
    for line in &lines {
        match line {
            Line::Label(label) => _ = offsets.insert(*label, offset),
            Line::Instruction(instruction) => offset += instruction.op.bytes() as u32,
        }
    }

    let mut routine = Routine::default();
    // At each offset that is jumped to, the depth and the most steps.
    let mut arrivals = FxHashMap::<u32, (u32, u64)>::default();
    let (mut depth, mut steps, mut falls_through, mut loops) = (0, 0u64, true, vec![(0, 1u64)]);
    for (instruction, is_case) in
        lines.iter().zip(cases(&lines)).filter_map(|(line, is_case)| Some((line.instruction()?, is_case)))
    {
        let (offset, (start, weight)) = (routine.code.len() as u32, loops[loops.len() - 1]);
        if let Some((their_depth, their_steps)) = arrivals.remove(&offset) {
            (depth, steps) = (their_depth, if falls_through { steps.max(their_steps) } else { their_steps });
            routine.labels.push([offset, depth, start, steps as u32]);
        }
        encode(instruction, layout, &offsets, &mut routine.code);
        let cost = isa::Instruction::decode(&routine.code[offset as usize..])
            .filter(|_| !is_case)
            .map_or(0, |decoded| decoded.steps());
        steps = steps.saturating_add(cost.saturating_mul(weight));
        let mut operands = instruction.operands.iter();
        for part in instruction.op.parts() {
            depth = depth + u32::from(part.pushes) - u32::from(part.pops);
            routine.depth = routine.depth.max(depth);
            match (part.op, operands.by_ref().take(part.operands.len()).last()) {
                (Op::Loop, Some(&Operand::Number(rounds))) => {
                    loops.push((routine.code.len() as u32, weight.saturating_mul(rounds.into())))
                }
                (Op::Next, _) => _ = loops.pop(),
                (_, Some(Operand::Target(label))) => {
                    let arrival = arrivals.entry(offsets[label]).or_insert((depth, steps));
                    arrival.1 = arrival.1.max(steps);
                }
                _ => {}
            }
        }
        (falls_through, routine.steps) = (instruction.op.falls_through(), routine.steps.max(steps));
        note_change(&mut routine.origins, offset, instruction.origin);
        note_change(&mut routine.stages, offset, instruction.stage);
    }
    routine
}

fn note_change<T: PartialEq>(changes: &mut Vec<(u32, T)>, offset: u32, value: Option<T>) {
    let changed = value.filter(|value| changes.last().is_none_or(|last| last.1 != *value));
    changes.extend(changed.map(|value| (offset, value)));
}

/// A temporary that ends in a copy often gives its cell to the one that starts there.
fn without_idle_moves(lines: &[Line], layout: &Layout) -> Vec<Line> {
    let cell = |line: &Line, op: Op| line.cell_of(op).map(|cell| layout.address(cell));
    let mut kept = Vec::new();
    for line in lines {
        let stored = cell(line, Op::Store);
        if kept.pop_if(|last| stored.is_some() && cell(last, Op::Load) == stored).is_none() {
            kept.push(line.clone());
        }
    }
    kept
}

fn encode(instruction: &Instruction, layout: &Layout, offsets: &FxHashMap<Label, u32>, code: &mut Vec<u8>) {
    code.push(instruction.op as u8);
    for operand in &instruction.operands {
        let words = match *operand {
            Operand::Cell(address) => vec![layout.address(address)],
            Operand::Constant(cell) => vec![cell.0 as u32, (cell.0 >> 32) as u32],
            Operand::Number(number) => vec![number],
            Operand::Target(label) => vec![offsets[&label]],
            Operand::View(place) => {
                // With no reach, any cell will do for the offset.
                let (offset, reach) =
                    place.index.map_or((NOW_CELL as u32, 0), |(cell, reach)| (layout.address(cell), reach));
                vec![layout.address(place.base), reach, offset]
            }
        };
        code.extend(words.into_iter().flat_map(u32::to_le_bytes));
    }
}

/// Covers the lines with the fewest instructions of the table, by dynamic programming from the end.
fn fuse(lines: &[Line]) -> Vec<Line> {
    let mut fused_from = FxHashMap::<Op, Vec<Op>>::default();
    Op::ALL
        .iter()
        .for_each(|&op| fused_from.entry(op.parts().next().map_or(op, |first| first.op)).or_default().push(op));
    let mut best = vec![(0, None); lines.len() + 1];
    for (index, line) in lines.iter().enumerate().rev() {
        let fits = |op: &&Op| {
            op.parts().map(|part| Some(part.op)).eq(lines[index..].iter().take(op.parts().len()).map(Line::op))
        };
        let choices = line.op().and_then(|op| fused_from.get(&op)).into_iter().flatten().filter(fits);
        best[index] = choices
            .map(|&op| (1 + best[index + op.parts().len()].0, Some(op)))
            .min()
            .unwrap_or((best[index + 1].0, None));
    }
    let (mut fused, mut index) = (Vec::new(), 0);
    while index < lines.len() {
        let covered = &lines[index..][..best[index].1.map_or(1, |op| op.parts().len())];
        fused.push(best[index].1.map_or_else(
            || covered[0].clone(),
            |op| {
                let parts = covered.iter().filter_map(Line::instruction);
                let origin = parts.clone().rev().find_map(|part| part.origin);
                Line::Instruction(Instruction {
                    // A stage may fetch what the next one works on.
                    stage: parts
                        .clone()
                        .find(|part| !matches!(part.op, Op::Load | Op::Push))
                        .and_then(|part| part.stage),
                    op,
                    operands: parts.flat_map(|part| part.operands.iter().copied()).collect(),
                    origin,
                })
            },
        ));
        index += covered.len();
    }
    fused
}
