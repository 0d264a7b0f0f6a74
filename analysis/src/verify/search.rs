//! Looks for a failure on given recordings and on random signals. Finding none proves nothing.

use fastrand::Rng;
use qre_machine::Result;
use qre_vm::Cell;

use super::SearchOptions;
use super::question::Question;
use super::signals::Signals;
use super::trial::{Step, Trial};
use super::witness::{Origin, Witness};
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
    /// Feeds `items` to the trial, and gives the index of the first that does not pass, with what it does.
    fn feed(&mut self, trial: &mut Trial<'_>, items: &[Cell], width: usize) -> Option<(usize, Step)> {
        let before = trial.triggers();
        let found = items.chunks(width).map(|item| trial.step(item)).enumerate().find(|step| step.1 != Step::Passes);
        self.outputs += trial.triggers() - before;
        found
    }

    /// Whether the trial fails once its input has ended.
    fn finish(&mut self, trial: &mut Trial<'_>) -> bool {
        let before = trial.triggers();
        let fails = trial.finish() == Step::Fails;
        self.outputs += trial.triggers() - before;
        fails
    }

    pub(super) fn recordings(
        &mut self,
        question: &Question<'_>,
        recordings: Recordings<'_>,
    ) -> Result<Option<Witness>> {
        let (width, setting) = (question.width(), question.defaults());
        for recording in recordings {
            let ((name, mut items), mut held) = (recording?, Some(Vec::new()));
            let failure = question.run(&setting, |trial| {
                let mut last = 0;
                while let Some(block) = items.next_block()? {
                    let failure = self.feed(trial, block.cells(), width);
                    let taken = &block.cells()[..failure.map_or(block.cells().len(), |(index, _)| (index + 1) * width)];
                    self.recorded_items += (taken.len() / width) as u64;
                    held.take_if(|held| held.len() + taken.len() > HELD_CELLS);
                    held.iter_mut().for_each(|held| held.extend(taken));
                    last = (block.first() + (taken.len() / width) as u64).saturating_sub(1);
                    if let Some((_, step)) = failure {
                        return Ok((step == Step::Fails).then_some(last));
                    }
                }
                qre_machine::Result::Ok(self.finish(trial).then_some(last))
            })?;
            if let Some(sample) = failure {
                let items = held.map(|held| shortened(question, &setting, &held));
                return Ok(Some(Witness { setting, items, origin: Origin::Recording(name, sample) }));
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
            let (mut items, setting) = (signals.generate(self.length, &mut rng), question.defaults());
            if let Some(cell) = question.program().time_cell() {
                // What was drawn for each time is taken for the gap before it.
                let mut time = 0;
                for value in items.iter_mut().skip(cell).step_by(width) {
                    time += value.int().saturating_abs().min(1 << 36);
                    *value = time.into();
                }
            }
            self.runs += 1;
            let failure = question.run(&setting, |trial| match self.feed(trial, &items, width) {
                Some((index, step)) => (step == Step::Fails).then_some(index + 1),
                None => self.finish(trial).then_some(self.length),
            });
            if let Some(count) = failure {
                let items = Some(shortened(question, &setting, &items[..count * width]));
                return Some(Witness { setting, items, origin: Origin::Random });
            }
        }
        None
    }
}

/// Of `items`, which fail at their end, a short last part that fails too.
fn shortened(question: &Question<'_>, setting: &[Cell], items: &[Cell]) -> Vec<Cell> {
    let lengths = std::iter::successors(Some(1), |length| Some(length + length / 2 + 1));
    let mut parts = lengths.map_while(|length| items.get(items.len().checked_sub(length * question.width())?..));
    let failing = parts.find_map(|part| Some(&part[..question.fails_on(setting, part)? * question.width()]));
    failing.unwrap_or(items).to_vec()
}
