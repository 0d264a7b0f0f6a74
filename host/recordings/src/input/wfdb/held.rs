//! A signal at the rate of a faster one, with each sample held until the next.

use qre_machine::Result;
use qre_vm::Cell;

use super::signal::SignalReader;
use crate::input::Context;

pub(super) struct Held {
    reader: SignalReader,
    /// The signal's samples in a frame, and the items.
    own: usize,
    items: usize,
    /// The next item's place in its frame.
    phase: usize,
    /// The last sample that was given, and then those that have just been read.
    samples: Vec<Cell>,
}

impl Held {
    pub(super) fn new(reader: SignalReader, own: usize, items: usize) -> Self {
        Self { reader, own, items, phase: 0, samples: vec![Cell::ZERO] }
    }

    /// Adds up to `most` items to `cells`, and fewer only at the end.
    pub(super) fn read(&mut self, most: usize, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        if self.own == self.items {
            return self.reader.read(most, cells, context);
        }
        // How many samples the items before this one show, from the start of the frame.
        let shown = |item: usize| {
            item.checked_sub(1).map_or(0, |last| (last as u64 * self.own as u64 / self.items as u64) as usize + 1)
        };
        let (before, start) = (shown(self.phase), cells.len());
        self.reader.read(shown(self.phase + most) - before, &mut self.samples, context)?;
        cells.extend((1..=most).map_while(|count| self.samples.get(shown(self.phase + count) - before)));
        self.phase = (self.phase + cells.len() - start) % self.items;
        self.samples.drain(..self.samples.len() - 1);
        Ok(())
    }
}
