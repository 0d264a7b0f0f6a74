//! Looks for a failure on given recordings and on random signals. Finding none proves nothing.

use fastrand::Rng;
use qre_machine::Result;
use qre_vm::Cell;

use super::SearchOptions;
use super::question::{Question, Step, Trial};
use super::signals::Signals;
use super::witness::{Origin, Witness};
use crate::code::Ending;
use crate::limits::{HELD_CELLS, RANDOM_WORK};
use crate::{Domain, Recordings};

/// The fewest and the most random signals that are tried unless the call says how many.
const RUNS: (f64, f64) = (50.0, 1000.0);

/// What has been tried.
#[derive(Debug, Default)]
pub(super) struct Tried {
    pub(super) recordings: Vec<(String, Option<f64>)>,
    pub(super) recorded_items: u64,
    pub(super) runs: u64,
    pub(super) length: usize,
    /// The outputs that passed.
    pub(super) outputs: u64,
}

impl Tried {
    /// Feeds `items` to the trial, and gives the index of the one that fails.
    fn feed(&mut self, trial: &mut Trial<'_>, items: &[Cell], width: usize) -> Option<usize> {
        items.chunks(width).position(|item| {
            let step = trial.step(item);
            self.outputs += u64::from(step == Step::Passes(Ending::Output));
            step == Step::Fails
        })
    }

    pub(super) fn recordings(
        &mut self,
        question: &Question<'_>,
        recordings: Recordings<'_>,
    ) -> Result<Option<Witness>> {
        let width = question.width();
        for recording in recordings {
            let ((name, mut items), mut held) = (recording?, Some(Vec::new()));
            let failure = question.run(|trial| {
                while let Some(block) = items.next_block()? {
                    let failure = self.feed(trial, block.cells(), width);
                    let taken = &block.cells()[..failure.map_or(block.cells().len(), |index| (index + 1) * width)];
                    self.recorded_items += (taken.len() / width) as u64;
                    held.take_if(|held| held.len() + taken.len() > HELD_CELLS);
                    held.iter_mut().for_each(|held| held.extend(taken));
                    if let Some(index) = failure {
                        return Ok(Some(block.first() + index as u64));
                    }
                }
                qre_machine::Result::Ok(None)
            })?;
            if let Some(sample) = failure {
                let items = held.map(|held| shortened(question, &held));
                return Ok(Some(Witness { items, origin: Origin::Recording(name, sample) }));
            }
            self.recordings.push((name, items.rate()));
        }
        Ok(None)
    }

    pub(super) fn random(
        &mut self,
        question: &Question<'_>,
        domain: &Domain<'_>,
        options: &SearchOptions,
    ) -> Option<Witness> {
        let (subjects, width, mut rng) = (question.subjects(), question.width(), Rng::with_seed(options.seed));
        let rate = subjects.iter().find_map(|subject| subject.program().rate());
        let usual = rate.map_or(0.0, |rate| 30.0 * rate).clamp(2000.0, 100_000.0) as usize;
        let work =
            |items: f64| subjects.iter().map(|subject| subject.work(items)).sum::<f64>() + items * 50.0 * width as f64;
        let usual = usual.min((10.0 * RANDOM_WORK / RUNS.0 / (work(1.0) - work(0.0))) as usize);
        self.length = options.length.unwrap_or(usual).min(HELD_CELLS / width).max(1);
        let runs =
            options.runs.unwrap_or((RANDOM_WORK / work(self.length as f64)).clamp(RUNS.0, RUNS.1) as u64 / 10 * 10);
        let signals = Signals::new(domain, subjects);
        while self.runs < runs {
            let items = signals.generate(self.length, &mut rng);
            self.runs += 1;
            if let Some(index) = question.run(|trial| self.feed(trial, &items, width)) {
                let items = Some(shortened(question, &items[..(index + 1) * width]));
                return Some(Witness { items, origin: Origin::Random });
            }
        }
        None
    }
}

/// Of `items`, which fail at their end, a short last part that fails too.
fn shortened(question: &Question<'_>, items: &[Cell]) -> Vec<Cell> {
    let lengths = std::iter::successors(Some(1), |length| Some(length + length / 2 + 1));
    let mut parts = lengths.map_while(|length| items.get(items.len().checked_sub(length * question.width())?..));
    let failing = parts.find_map(|part| Some(&part[..question.fails_on(part)? * question.width()]));
    failing.unwrap_or(items).to_vec()
}
