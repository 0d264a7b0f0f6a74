//! Looks for a failure on given recordings and on random signals. Finding none proves nothing.

use std::hash::BuildHasher;

use fastrand::Rng;
use qre_machine::Result;
use qre_vm::Cell;
use rustc_hash::FxBuildHasher;

use super::SearchOptions;
use super::product::Product;
use super::question::Question;
use super::signals::Signals;
use super::trial::{Step, Trial};
use super::witness::{Origin, Witness};
use crate::limits::{HELD_CELLS, RANDOM_WORK};
use crate::matching::History;
use crate::{Domain, Meter, Recordings, Subject};

/// The fewest and the most random signals that are tried unless the call says how many.
const RUNS: (f64, f64) = (50.0, 1000.0);
/// How often an item that an assumption rules out is changed before its signal is ended.
const AMENDMENTS: u32 = 100;
/// The signals on which the cells of two programs are watched.
const HISTORIES: u32 = 16;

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
        let (members, signals) = (question.members(), Signals::new(question, domain));
        let work =
            |items: f64| members.iter().map(|subject| subject.work(items)).sum::<f64>() + items * 50.0 * width as f64;
        let usual = usual.min((10.0 * RANDOM_WORK / RUNS.0 / (work(1.0) - work(0.0))) as usize);
        self.length = options.length.unwrap_or(usual).min(HELD_CELLS / width).max(1);
        // A detector's usual step is far shorter than its longest, which leaves time for more signals.
        let saved = |subject: &&Subject<'_>| {
            let (mut meter, items) =
                (Meter::new(subject), signals.generate(usual.min(2000), false, &mut Rng::with_seed(0)));
            items.chunks(width).for_each(|item| _ = meter.step(item));
            (f64::from(subject.program().bounds().steps) - meter.mean()).max(0.0) * self.length as f64
        };
        let runs = options.runs.unwrap_or_else(|| {
            let work = work(self.length as f64) - subjects.iter().map(saved).sum::<f64>();
            (RANDOM_WORK / work).clamp(RUNS.0, RUNS.1) as u64 / 10 * 10
        });
        while self.runs < runs {
            // An ordinary counter-example says more than one with a NaN, so those are looked for first.
            let is_harsh = self.runs * 4 >= runs * 3;
            let (mut items, setting) = (signals.generate(self.length, is_harsh, &mut rng), signals.setting(&mut rng));
            self.runs += 1;
            let fails = question.run(&setting, |trial| {
                let fails = play(trial, &signals, &mut items, width, &mut rng);
                self.outputs += trial.triggers();
                fails || self.finish(trial)
            });
            // An item that was refused may have woken a timer, which the items that are left do not.
            if let Some(count) = fails.then(|| question.fails_on(&setting, &items)).flatten() {
                let items = Some(shortened(question, &setting, &items[..count * width]));
                return Some(Witness { setting, items, origin: Origin::Random });
            }
        }
        None
    }
}

/// Whether one of `items` fails. They are changed to meet a claim's assumption, and cut off where they fail or cannot.
fn play(trial: &mut Trial<'_>, signals: &Signals<'_>, items: &mut Vec<Cell>, width: usize, rng: &mut Rng) -> bool {
    for start in (0..items.len()).step_by(width) {
        let (earlier, item) = items[..start + width].split_at_mut(start);
        let (mut step, mut tries) = (trial.step(item), 0);
        while step == Step::Outside && tries < AMENDMENTS {
            signals.amend(item, earlier.rchunks(width).next(), tries, rng);
            (step, tries) = (trial.step(item), tries + 1);
        }
        if step != Step::Passes {
            items.truncate(if step == Step::Fails { start + width } else { start });
            return step == Step::Fails;
        }
    }
    false
}

/// What each cell of the product's state holds on some random signals. `None` if one of them fails.
pub(super) fn histories(question: &Question<'_>, domain: &Domain<'_>, product: &Product<'_>) -> Option<Vec<History>> {
    let (signals, mut rng, width) = (Signals::new(question, domain), Rng::with_seed(0), question.width());
    let rate = question.subjects().iter().find_map(|subject| subject.program().rate()).unwrap_or(0.0);
    let work: f64 = question.subjects().iter().map(|subject| subject.work(1.0)).sum();
    let length = (20.0 * rate).max(300.0).min(RANDOM_WORK / 4.0 / work).min((HELD_CELLS / width) as f64) as usize;
    let (mut found, mut last) = (vec![History::default(); product.step.state_cells()], Vec::new());
    for run in 0..HISTORIES {
        question.run(&[], |trial| {
            last = trial.states().map(<[Cell]>::to_vec).collect();
            for (index, item) in signals.generate(length, false, &mut rng).chunks(width).enumerate() {
                (trial.step(item) != Step::Fails).then_some(())?;
                for ((state, last), part) in trial.states().zip(&mut last).zip(&product.parts) {
                    // Few cells change in a step, so they are first compared in blocks.
                    let blocks =
                        state.chunks(32).zip(last.chunks_mut(32)).zip(found[part.state.clone()].chunks_mut(32));
                    for ((state, last), found) in blocks.filter(|((state, last), _)| differ(state, last)) {
                        for ((&cell, last), history) in state.iter().zip(last).zip(found).filter(|it| it.0.0 != it.0.1)
                        {
                            history.hash = FxBuildHasher.hash_one((history.hash, run, index, cell)) | 1;
                            (history.is_wide, *last) = (history.is_wide || cell.0 > 1, cell);
                        }
                    }
                }
            }
            Some(())
        })?;
    }
    Some(found)
}

fn differ(a: &[Cell], b: &[Cell]) -> bool {
    a.iter().zip(b).fold(0, |bits, (a, b)| bits | (a.0 ^ b.0)) != 0
}

/// Of `items`, which fail at their end, a short last part that fails too.
fn shortened(question: &Question<'_>, setting: &[Cell], items: &[Cell]) -> Vec<Cell> {
    let lengths = std::iter::successors(Some(1), |length| Some(length + length / 2 + 1));
    let mut parts = lengths.map_while(|length| items.get(items.len().checked_sub(length * question.width())?..));
    let failing = parts.find_map(|part| Some(&part[..question.fails_on(setting, part)? * question.width()]));
    failing.unwrap_or(items).to_vec()
}
