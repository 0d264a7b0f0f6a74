//! Taking back the end of a block, for a run whose outputs could not all be delivered.

use std::collections::BTreeMap;

use crate::{Block, Lane, Result, Runner};

/// The machines that one block is about to change, as they were before it.
#[derive(Clone, Debug)]
pub struct Checkpoint {
    /// How many there were in all.
    count: usize,
    lanes: BTreeMap<usize, Lane>,
}

#[doc(hidden)]
impl Runner<'_> {
    /// Remembers enough to [`rewind`](Self::rewind) after `block` has been fed.
    pub fn checkpoint(&self, block: &Block) -> Checkpoint {
        let mut lanes = BTreeMap::new();
        let fed = block.runs(block.item_count()).map(|run| run.0).chain(block.skipped.iter().copied());
        let fed = fed.filter(|&index| index < self.lanes.len());
        // The block's times can wake a stream that it has no item for.
        let times = self
            .program
            .time_cell()
            .and_then(|cell| block.cells().chunks(block.width).map(|item| item[cell].int()).max());
        let woken = times.max(block.passed).map(|latest| self.due_before(latest)).unwrap_or_default();
        for index in fed.chain(woken) {
            lanes.entry(index).or_insert_with(|| self.lanes[index].clone());
        }
        Checkpoint { count: self.lanes.len(), lanes }
    }

    /// Takes back every output of `block` after its first `outputs`, with the items from there on.
    ///
    /// Returns how many of the block's items are kept. Feeding the rest gives the other outputs again.
    pub fn rewind(&mut self, checkpoint: &Checkpoint, block: &Block, outputs: usize) -> Result<usize> {
        let mut rows = Vec::new();
        self.restore(checkpoint);
        let fed = self.feed_cells(block, block.cells(), &mut |row, _| rows.push(row));
        let Some(&kept) = rows.get(outputs) else { return fed.map(|()| block.item_count()) };
        let mut start = block.clone();
        start.keep(0..kept);
        self.restore(checkpoint);
        self.feed(&start, |_| {}).map(|()| kept)
    }

    fn restore(&mut self, checkpoint: &Checkpoint) {
        self.lanes.truncate(checkpoint.count);
        self.agenda = None;
        self.take_stops();
        checkpoint.lanes.iter().for_each(|(&index, lane)| self.lanes[index].clone_from(lane));
    }
}
