//! The steps that are not for an item, and time that is not a count of items.
//!
//! The step routine has two more uses than items: a *wake-up*, at a time that the program asked for, and the steps
//! after the end of the input. The machine says which it is in the *phase* cell, and lends the cell of `now` to the
//! step's time. So no engine needs an instruction for any of this.

use crate::format::{FIRST_PARAM_CELL, ITEM_PHASE, MAX_LINGER, NOW_CELL, STOPPED_CELL};
use crate::reader::Reader;
use crate::{Cell, StepError};

/// The `TIME` section. Its cells of state are the phase, the time of the latest step, and then the timers.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub(crate) tick_rate: f64,
    pub(crate) phase: usize,
    timers: usize,
    /// How many steps follow the end.
    pub(crate) linger: u32,
    /// The place of the time in an item, if items have one.
    pub(crate) time: Option<usize>,
}

impl Clock {
    /// `state` and `item` are numbers of cells, within which all that the section names must lie.
    pub(crate) fn read(mut reader: Reader<'_>, state: usize, item: usize) -> Option<Self> {
        let (rate_bits, words) = (reader.u64()?, <&[u8; 16]>::try_from(reader.0).ok()?.as_chunks().0);
        let word = |index: usize| u32::from_le_bytes(words[index]);
        let (phase, timers, linger) = (word(0) as usize, word(1) as usize, word(2));
        let time = (word(3) as usize).checked_sub(1);
        let fits = phase >= FIRST_PARAM_CELL && phase.saturating_add(2).saturating_add(timers) <= state;
        // The floats whose bits are below infinity's are those that are finite and not negative.
        let has_rate = rate_bits < f64::INFINITY.to_bits();
        let has_time = time.map_or(timers == 0, |time| time < item && rate_bits > 0);
        (fits && has_rate && has_time && linger <= MAX_LINGER).then_some(Self {
            tick_rate: f64::from_bits(rate_bits),
            phase,
            timers,
            linger,
            time,
        })
    }

    /// The addresses of the phase, the time of the latest step, and the timers.
    pub fn cells(&self) -> core::ops::Range<usize> {
        self.phase..self.phase + 2 + self.timers
    }

    /// The time of the latest item or wake-up.
    pub fn time(&self, memory: &[Cell]) -> i64 {
        if self.time.is_some() { memory[self.phase + 1].int() } else { memory[NOW_CELL].int().wrapping_sub(1) }
    }

    /// Moves a timed program's clock on with no step. It must not be due by then.
    pub fn move_to(&self, memory: &mut [Cell], time: i64) {
        if self.time.is_some() {
            memory[self.phase + 1] = time.into();
        }
    }

    /// The earliest timer that is still to come.
    pub fn due(&self, memory: &[Cell]) -> Option<i64> {
        let [phase, latest, timers @ ..] = memory.get(self.phase..self.phase + 2 + self.timers)? else { return None };
        if memory[STOPPED_CELL] != Cell::ZERO || phase.int() > ITEM_PHASE {
            return None;
        }
        let later = timers.iter().map(|timer| timer.int()).filter(|&timer| timer > latest.int());
        Some(later.fold(i64::MAX, i64::min)).filter(|&due| due < i64::MAX)
    }

    pub fn has_ended(&self, memory: &[Cell]) -> bool {
        memory[self.phase].int() > ITEM_PHASE
    }

    /// Gives `engine` the items of `width` cells, with the amount to add to the index that it reports for an output.
    ///
    /// Items that have a time go one by one, and the first that is out of turn ends the call.
    pub fn run(
        &self,
        memory: &mut [Cell],
        items: &[Cell],
        width: usize,
        mut engine: impl FnMut(&mut [Cell], &[Cell], u64),
    ) -> Result<(), StepError> {
        for items in items.chunks(if self.time.is_some() { width } else { usize::MAX }) {
            let sample = memory[NOW_CELL].0;
            if memory[STOPPED_CELL] != Cell::ZERO {
                break;
            } else if self.has_ended(memory) {
                return Err(StepError::Ended);
            }
            let Some(time) = self.time.map(|cell| items[cell].int()) else {
                memory[self.phase] = ITEM_PHASE.into();
                engine(memory, items, 0);
                break;
            };
            if sample > 0 && time < self.time(memory) {
                return Err(StepError::Backwards { sample, time, latest: self.time(memory) });
            } else if let Some(due) = self.due(memory).filter(|&due| due < time) {
                return Err(StepError::Due { sample, due });
            }
            self.enter(memory, ITEM_PHASE, time);
            engine(memory, items, sample.wrapping_sub(time as u64));
            memory[NOW_CELL].0 = sample.wrapping_add((memory[STOPPED_CELL] == Cell::ZERO).into());
        }
        Ok(())
    }

    /// Prepares a step at `time`. The caller puts the count of items back afterwards.
    pub(crate) fn enter(&self, memory: &mut [Cell], phase: i64, time: i64) {
        (memory[self.phase], memory[self.phase + 1]) = (phase.into(), time.into());
        // After the end `now` goes on counting, so that a detector that waits for it still decides.
        memory[NOW_CELL] = time.wrapping_add(phase.max(0)).into();
    }
}
