//! Which cells are live: those whose values can still affect a branch or an output.
//!
//! After `a = b`, if `a` is live then `b` was live before, and `a` was not. If `a` is dead then the copy keeps nothing
//! alive, which makes this the kind that is known as strong liveness.

use std::collections::HashMap;
use std::ops::Range;

use crate::{Access, Address, Layout, Line, Mode, Operation};

/// A set of cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellSet(Vec<u64>);

impl CellSet {
    /// An empty set, with room for the cells below `end`.
    pub fn new(end: Address) -> Self {
        Self(vec![0; end.div_ceil(64) as usize])
    }

    /// Whether the cell is in the set.
    pub fn contains(&self, cell: Address) -> bool {
        self.0[cell as usize / 64] >> (cell % 64) & 1 == 1
    }

    /// Puts the cells in the set, or takes them out.
    pub fn put(&mut self, cells: Range<Address>, is_in: bool) {
        for cell in cells {
            let word = &mut self.0[cell as usize / 64];
            *word = *word & !(1 << (cell % 64)) | u64::from(is_in) << (cell % 64);
        }
    }

    /// Puts in the cells of a set of the same room.
    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
    }

    /// Turns the cells that are live after some accesses into those that are live before them.
    pub fn undo(&mut self, accesses: &[Access]) {
        for access in accesses.iter().rev().filter(|access| access.mode != Mode::WriteSome) {
            self.put(access.cells.clone(), !access.writes());
        }
    }

    /// The same for a line, unless nothing comes of it. After a line that finishes an item comes the next item.
    pub fn undo_line(&mut self, line: &Line, layout: &Layout) {
        let is_live = |access: &Access| access.writes() && access.cells.clone().any(|cell| self.contains(cell));
        if matches!(line.operation, Operation::End { .. }) {
            self.put(layout.input.clone(), false);
        } else if line.targets().is_empty() && !line.accesses.iter().any(is_live) {
            return;
        }
        self.undo(&line.accesses);
    }
}

/// The cells that are live before each line of a step routine. This takes a bit for each cell at each line.
pub fn live_cells(lines: &[Line], layout: &Layout) -> Vec<CellSet> {
    let mut before = vec![CellSet::new(0); lines.len()];
    let successors = |index: usize| {
        let goes_on = matches!(lines[index].operation, Operation::End { .. });
        lines[index].successors(index).chain(goes_on.then_some(0))
    };
    solve(lines.len(), layout.stack.end, successors, |index, live| {
        live.undo_line(&lines[index], layout);
        before[index].clone_from(live);
        Some(())
    });
    before
}

/// Works out liveness in any graph of `nodes`, for the cells below `end`.
///
/// It goes through the nodes from last to first, until a pass changes nothing. At each, `undo` is given the cells that
/// are live after the node, and must leave those that are live before it. So what `undo` last sees at a node is the
/// answer there. If it gives up by returning `None`, so does this.
pub fn solve<I: Iterator<Item = usize>>(
    nodes: usize,
    end: Address,
    successors: impl Fn(usize) -> I,
    mut undo: impl FnMut(usize, &mut CellSet) -> Option<()>,
) -> Option<()> {
    // A set is kept only at a node that is jumped to. That it has changed matters only if a jump there goes backward.
    let (mut is_target, mut is_behind) = (vec![false; nodes], vec![false; nodes]);
    for node in 0..nodes {
        for next in successors(node).filter(|&next| next != node + 1) {
            (is_target[next], is_behind[next]) = (true, is_behind[next] || next <= node);
        }
    }
    let (mut kept, mut live, mut has_changed) = (HashMap::<usize, CellSet>::new(), CellSet::new(end), true);
    while std::mem::take(&mut has_changed) {
        for node in (0..nodes).rev() {
            if !successors(node).any(|next| next == node + 1) {
                live.0.fill(0);
            }
            let jumps = successors(node).filter(|&next| next != node + 1);
            jumps.filter_map(|next| kept.get(&next)).for_each(|other| live.add(other));
            undo(node, &mut live)?;
            if is_target[node] {
                let old = kept.insert(node, live.clone());
                has_changed |= is_behind[node] && old.as_ref() != Some(&live);
            }
        }
    }
    Some(())
}
