//! Local clean-up of a routine: jumps that lead nowhere new, code that nothing reaches, copies that nothing reads.

use qre_vm::isa::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{AreaId, Areas, Class, Instruction, Label, Line, Operand};
use crate::limits::work;

pub(super) fn tidy(lines: &mut Vec<Line>, areas: &Areas) {
    // Each pass can open the way for the other.
    for _ in 0..2 {
        thread_jumps(lines);
        drop_unreachable(lines);
    }
    drop_copies(lines, areas);
}

/// Marks the jumps that belong to a `switch`, which must stay as they are.
pub(super) fn cases(lines: &[Line]) -> Vec<bool> {
    let mut left = 0;
    let is_case = |line: &Line| match line.instruction() {
        Some(Instruction { op: Op::Switch, operands, .. }) => {
            left = if let Operand::Number(cases) = operands[1] { cases } else { 0 };
            false
        }
        _ => left.checked_sub(1).map(|fewer| left = fewer).is_some(),
    };
    lines.iter().map(is_case).collect()
}

/// Goes backward, so that whatever a forward jump lands on is final already.
fn thread_jumps(lines: &mut Vec<Line>) {
    let is_case = cases(lines);
    let (mut landings, mut kept) = (FxHashMap::<Label, Instruction>::default(), Vec::<Line>::new());
    for (line, is_case) in lines.drain(..).zip(is_case).rev().take_while(|_| !work::is_spent()) {
        let next = work::each((0..kept.len()).rev()).find(|&index| kept[index].op().is_some());
        let labels = &kept[next.map_or(0, |next| next + 1)..];
        let following = next.and_then(|next| kept[next].instruction()).cloned();
        let mut instruction = match line {
            Line::Label(label) => {
                landings.extend(following.map(|landing| (label, landing)));
                kept.push(line);
                continue;
            }
            Line::Instruction(instruction) => instruction,
        };
        let is_jump = instruction.op == Op::Jump && !is_case;
        match instruction
            .target()
            .filter(|_| instruction.op != Op::Next)
            .and_then(|label| Some((label, landings.get(&label)?)))
        {
            Some((label, _)) if is_jump && labels.contains(&Line::Label(label)) => continue,
            Some((_, landing)) if is_jump && landing.op == Op::End => instruction = landing.clone(),
            Some((_, landing)) if landing.op == Op::Jump => instruction.operands.clone_from(&landing.operands),
            _ => {}
        }
        // A branch over a jump is the opposite branch.
        if let (
            Op::JumpIf | Op::JumpUnless,
            [.., Line::Label(over), Line::Instruction(jump @ Instruction { op: Op::Jump, .. })],
        ) = (instruction.op, &kept[..])
            && instruction.target() == Some(*over)
        {
            instruction.op = if instruction.op == Op::JumpIf { Op::JumpUnless } else { Op::JumpIf };
            instruction.operands.clone_from(&jump.operands);
            kept.pop();
        } else if let Some(end) =
            following.filter(|next| next.op == Op::End && instruction.op == Op::Store && !labels.is_empty())
        {
            // An `end` of its own can be fused with the store.
            kept.push(Line::Instruction(end));
        }
        kept.push(Line::Instruction(instruction));
    }
    lines.extend(kept.into_iter().rev());
}

fn drop_unreachable(lines: &mut Vec<Line>) {
    let mut is_case = cases(lines).into_iter();
    let (mut targets, mut reachable, mut starts_loop, mut in_switch) = (FxHashSet::default(), true, false, false);
    lines.retain(|line| {
        let is_case = is_case.next() == Some(true);
        match line {
            Line::Label(label) => {
                let is_used = std::mem::take(&mut starts_loop) || targets.contains(label);
                reachable |= is_used;
                is_used
            }
            Line::Instruction(instruction) => {
                let is_kept = if is_case { in_switch } else { reachable };
                if is_kept {
                    targets.extend(instruction.target());
                    (reachable, starts_loop) = (instruction.op.falls_through(), instruction.op == Op::Loop);
                }
                in_switch = is_kept && (is_case || instruction.op == Op::Switch);
                is_kept
            }
        }
    });
}

/// Removes each `tee` that is never read, and each `store` whose only `load` comes next.
fn drop_copies(lines: &mut Vec<Line>, areas: &Areas) {
    let mut reads = FxHashMap::<AreaId, usize>::default();
    for instruction in
        lines.iter().filter_map(Line::instruction).filter(|instruction| !matches!(instruction.op, Op::Store | Op::Tee))
    {
        instruction.areas().for_each(|area| *reads.entry(area).or_default() += 1);
    }
    let temporary = |line: &Line, op: Op, times: usize| {
        let cell = line.cell_of(op).filter(|&cell| areas.class(cell) == Class::Temporary)?;
        (reads.get(&cell.area).copied().unwrap_or(0) == times).then_some(cell)
    };
    let mut kept = Vec::new();
    for line in lines.drain(..).filter(|line| temporary(line, Op::Tee, 0).is_none()) {
        match temporary(&line, Op::Load, 1) {
            Some(cell) if kept.last().and_then(|last| temporary(last, Op::Store, 1)) == Some(cell) => _ = kept.pop(),
            _ => kept.push(line),
        }
    }
    *lines = kept;
}
