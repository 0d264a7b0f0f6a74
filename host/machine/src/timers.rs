//! The steps of a runner that are not for an item: wake-ups, in the order of their times over all keys, and the end.

use std::collections::BTreeSet;

use qre_vm::Cell;
use qre_vm::format::NOW_CELL;

use crate::runner::{seconds, shift};
use crate::{Block, Error, Lane, Output, Result, Runner};

/// The most wake-ups between two items. More would mean a wrong time, and a run that seems to hang.
const MAX_WAKES: u64 = 10_000_000;

impl Runner<'_> {
    /// Says that no item earlier than `time`, in ticks, will come. Every stream that is due before then is woken, and
    /// `sink` gets the outputs. [`feed`](Self::feed) does this by itself, so only a live stream that has gone quiet needs it.
    pub fn advance(&mut self, time: i64, mut sink: impl FnMut(&Output<'_>)) -> Result<()> {
        self.wake_before(time, &mut sink)
    }

    /// Tells each stream that its input has ended, and gives `sink` what the program outputs for that. A timed program's
    /// streams are first brought up to the latest time that any has reached.
    ///
    /// Do not call it before saving a state that is to be resumed.
    pub fn finish(&mut self, mut sink: impl FnMut(&Output<'_>)) -> Result<()> {
        let Some(clock) = self.program.clock() else { return Ok(()) };
        // A stream whose rows were all dropped has not begun.
        let has_begun = |lane: &Lane| self.program.time_cell().is_none() || lane.memory[NOW_CELL] != Cell::ZERO;
        let begun: Vec<_> = (0..self.lanes.len()).filter(|&index| has_begun(&self.lanes[index])).collect();
        let latest = begun.iter().map(|&index| clock.time(&self.lanes[index].memory)).max();
        self.wake_before(latest.map_or(i64::MIN, |latest| latest.saturating_add(1)), &mut sink)?;
        for index in begun {
            let lane = &mut self.lanes[index];
            latest.into_iter().for_each(|latest| clock.move_to(&mut lane.memory, latest));
            if self.stops.is_some() && lane.is_stopped() {
                continue;
            }
            let time = match self.program.time_cell() {
                Some(_) => seconds(&self.program, clock.time(&lane.memory)),
                None => lane.time.or_else(|| Some(lane.latest_sample() as f64 / self.program.rate()?)),
            };
            while self.step_without_item(index, time, |machine| machine.finish(), &mut sink)? {}
        }
        self.agenda = None;
        Ok(())
    }

    /// Moves each stream past its rows that were dropped before `block`. Samples keep the input's numbers, and the rows'
    /// time passes as if they had been there.
    #[doc(hidden)]
    pub fn pass_skipped(&mut self, block: &Block, sink: &mut dyn FnMut(&Output<'_>)) -> Result<()> {
        block.passed.map_or(Ok(()), |time| self.wake_before(time, sink))?;
        let is_timed = self.program.time_cell().is_some();
        for &index in &block.skipped {
            let lane = self.lane(block, index)?;
            // A timed machine counts only its own items, since it tells its first by that.
            let count = if is_timed { &mut lane.origin } else { &mut lane.memory[NOW_CELL].0 };
            *count = count.wrapping_add(1);
            if !is_timed && !lane.is_stopped() {
                let sample = lane.latest_sample();
                self.step_without_item(
                    index,
                    block.rate.map(|rate| sample as f64 / rate),
                    |machine| machine.idle(),
                    sink,
                )?;
            }
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn wake_before(&mut self, time: i64, sink: &mut dyn FnMut(&Output<'_>)) -> Result<()> {
        for _ in 0..MAX_WAKES {
            let Some(&(due, index)) = self.agenda().first().filter(|next| next.0 < time) else { return Ok(()) };
            let woken = self.step_without_item(index, seconds(&self.program, due), |machine| machine.wake(), sink);
            self.reschedule(index, Some(due));
            woken?;
        }
        if self.agenda().first().is_none_or(|next| next.0 >= time) {
            return Ok(());
        }
        let time = seconds(&self.program, time).unwrap_or_default();
        Err(Error::new(format!(
            "the program was woken {MAX_WAKES} times on the way to the time {time} s, which is the limit"
        ))
        .with_help("check that time and its unit, or give the program longer periods"))
    }

    /// Returns whether there was an output.
    fn step_without_item(
        &mut self,
        index: usize,
        time: Option<f64>,
        step: impl for<'m> FnOnce(&'m mut qre_vm::Machine<'_>) -> Result<Option<&'m [Cell]>, qre_vm::StepError>,
        sink: &mut dyn FnMut(&Output<'_>),
    ) -> Result<bool> {
        let lane = &self.lanes[index];
        let (key, origin, sample, at) = (lane.key.clone(), lane.origin, lane.latest_sample(), self.at);
        let error = match step(&mut self.interpreter(index)) {
            Ok(None) => return Ok(false),
            Ok(Some(cells)) => {
                sink(&Output { key: key.as_deref(), sample, time, cells: shift(cells, at, origin, &mut Vec::new()) });
                return Ok(true);
            }
            Err(error) => error,
        };
        self.stop(index, error).map(|()| false)
    }

    pub(crate) fn due(&self, lane: usize) -> Option<i64> {
        self.program.clock()?.due(&self.lanes[lane].memory)
    }

    pub(crate) fn due_before(&self, time: i64) -> Vec<usize> {
        match &self.agenda {
            Some(agenda) => agenda.range(..(time, 0)).map(|entry| entry.1).collect(),
            None => (0..self.lanes.len()).filter(|&index| self.due(index).is_some_and(|due| due < time)).collect(),
        }
    }

    fn agenda(&mut self) -> &BTreeSet<(i64, usize)> {
        let entries = || (0..self.lanes.len()).filter_map(|index| Some((self.due(index)?, index))).collect();
        let rebuilt = self.agenda.is_none().then(entries);
        self.agenda.get_or_insert_with(|| rebuilt.unwrap_or_default())
    }

    /// Brings the agenda up to date after a step of a lane that was due at `before`.
    pub(crate) fn reschedule(&mut self, lane: usize, before: Option<i64>) {
        let after = self.due(lane);
        if let Some(agenda) = self.agenda.as_mut().filter(|_| after != before) {
            before.into_iter().for_each(|due| _ = agenda.remove(&(due, lane)));
            agenda.extend(after.map(|due| (due, lane)));
        }
    }
}
