//! The ranges of a slice's nodes on one path, each narrowed by what is known of its operands and of its users.

use super::range::Range;
use super::slice::Slice;
use super::system::Id;

#[derive(Clone)]
pub(super) struct Facts {
    pub(super) ranges: Vec<Range>,
    /// Whether a node has been narrowed by more than its operands, which may then have to follow.
    pub(super) is_forced: Vec<bool>,
    /// The nodes that have been forced since this was last emptied.
    pub(super) news: Vec<Id>,
    /// A bit for each node whose operands have changed.
    stale: Vec<u64>,
    /// The forced nodes whose operands are still to be narrowed.
    pressing: Vec<Id>,
}

impl Facts {
    pub(super) fn new(slice: &Slice) -> Self {
        let (size, (news, pressing)) = (slice.nodes.len(), Default::default());
        Self {
            ranges: slice.ranges.clone(),
            is_forced: vec![false; size],
            news,
            stale: vec![0; size.div_ceil(64)],
            pressing,
        }
    }

    /// Narrows a node by something that its operands bear out already. `None` if nothing is left, here and below.
    pub(super) fn note(&mut self, slice: &Slice, id: Id, range: Range) -> Option<bool> {
        let (old, new) = (self.ranges[id], self.ranges[id].meet(range));
        if new != old {
            self.ranges[id] = new;
            slice.users[id].iter().for_each(|user| self.stale[user / 64] |= 1 << (user % 64));
        }
        (!new.is_empty()).then_some(new != old)
    }

    /// Narrows a node by an assumption.
    pub(super) fn force(&mut self, slice: &Slice, id: Id, range: Range) -> Option<()> {
        if self.note(slice, id, range)? {
            self.is_forced[id] = true;
            self.news.push(id);
            self.pressing.push(id);
        }
        Some(())
    }

    /// Passes the changes on, and adds the nodes that it visits to `work`. Ranges can narrow each other by one for a very
    /// long time, so it may stop early.
    pub(super) fn settle(&mut self, slice: &Slice, work: &mut u64) -> Option<()> {
        for _ in 0..8 * slice.nodes.len() {
            *work += 1;
            if let Some(id) = self.pressing.pop() {
                let narrower = slice.nodes[id].backward(self.ranges[id], &self.ranges);
                narrower.into_iter().flatten().try_for_each(|(operand, range)| self.force(slice, operand, range))?;
                continue;
            }
            let Some(word) = self.stale.iter().position(|&word| word != 0) else { break };
            let id = 64 * word + self.stale[word].trailing_zeros() as usize;
            self.stale[word] &= self.stale[word] - 1;
            if let Some(range) = slice.nodes[id].forward(&self.ranges) {
                self.note(slice, id, range)?;
                self.pressing.extend(self.is_forced[id].then_some(id));
            }
        }
        Some(())
    }
}
