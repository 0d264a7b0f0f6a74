//! The intervals between a recording's beats, as labelled or as a detector senses them.

use std::collections::BTreeSet;
use std::path::Path;

use qre_machine::{Engine, Notice, Position, Result, Runner, rate_needed};
use qre_recordings::{FIBRILLATION, Items, Marker};
use qre_vm::Program;

use super::reference::{Reference, absent_rhythms};
use super::spans::Span;

/// Which beats count.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BeatOptions {
    /// The extension of the annotation file.
    pub annotator: String,
    /// Only those within an episode of one of these rhythms, if there are any.
    pub during: Vec<String>,
    /// None within an episode of these.
    pub outside: Vec<String>,
    /// None before this.
    pub from: Option<Position>,
    /// Only those before this.
    pub to: Option<Position>,
}

impl Default for BeatOptions {
    fn default() -> Self {
        Self { annotator: "atr".into(), during: Vec::new(), outside: Vec::new(), from: None, to: None }
    }
}

/// Reads the intervals of one recording after another.
#[derive(Clone, Debug)]
pub struct IntervalReader {
    options: BeatOptions,
    /// The rhythms that the annotations so far have had.
    rhythms: BTreeSet<String>,
    /// What was amiss with their files.
    warnings: Vec<String>,
}

impl IntervalReader {
    /// A reader of the beats that `options` choose.
    pub fn new(options: BeatOptions) -> Self {
        Self { options, rhythms: BTreeSet::new(), warnings: Vec::new() }
    }

    /// The seconds between the labelled beats of a recording of this `rate`, in unbroken runs.
    ///
    /// Fibrillation breaks a run, since its beats are not labelled.
    pub fn labelled(&mut self, recording: &Path, rate: f64) -> Result<Vec<Vec<f64>>> {
        let (reference, mut options) = (self.reference(recording, rate)?, self.options.clone());
        options.outside.push(FIBRILLATION.into());
        runs(&Vec::from_iter(reference.beats.iter().map(|beat| beat.0)), &reference, rate, &options)
    }

    /// The seconds between the outputs of `detector` on a recording's `items`, in unbroken runs.
    ///
    /// An output is at its `at` if it has one. Annotations are read only if the options name a rhythm.
    pub fn sensed(&mut self, recording: &Path, detector: &Program<'_>, mut items: Items) -> Result<Vec<Vec<f64>>> {
        let rate = items.rate().ok_or_else(|| rate_needed("an interval"))?;
        let reference = if self.named().count() > 0 { self.reference(recording, rate)? } else { Reference::default() };
        let (mut runner, mut beats) = (Runner::new(detector, Engine::Auto)?, Vec::new());
        let marker = Marker::of(detector);
        while let Some(block) = items.next_block()? {
            runner.feed(block, |output| beats.push(marker.sample(output) as f64))?;
        }
        runner.finish(|output| beats.push(marker.sample(output) as f64))?;
        beats.sort_unstable_by(f64::total_cmp);
        runs(&beats, &reference, rate, &self.options)
    }

    /// A warning if the options name a rhythm that no recording has had, or if a file of labels was amiss.
    pub fn notice(&self) -> Option<Notice> {
        let absent = self.named().find_map(|name| absent_rhythms(std::slice::from_ref(name), &self.rhythms));
        let all: Vec<_> = self.warnings.iter().cloned().chain(absent).collect();
        (!all.is_empty()).then(|| Notice::Warning(all.join("; ")))
    }

    fn named(&self) -> impl Iterator<Item = &String> {
        self.options.during.iter().chain(&self.options.outside)
    }

    fn reference(&mut self, recording: &Path, rate: f64) -> Result<Reference> {
        let reference = Reference::read(recording, &self.options.annotator, rate)?;
        self.warnings.extend(reference.warning.clone());
        self.rhythms.extend(reference.rhythm_names().map(str::to_owned));
        Ok(reference)
    }
}

fn runs(beats: &[f64], reference: &Reference, rate: f64, options: &BeatOptions) -> Result<Vec<Vec<f64>>> {
    let sample = |place: Option<Position>, or: f64| place.map_or(Ok(or), |place| Ok(place.sample(Some(rate))? as f64));
    let span = sample(options.from, f64::NEG_INFINITY)?..sample(options.to, f64::INFINITY)?;
    let (during, outside) = (reference.episodes(&options.during), reference.episodes(&options.outside));
    // How many starts and ends of episodes have been passed: an odd number within one.
    let edges = |episodes: &[Span], beat: f64| {
        episodes.partition_point(|episode| episode.start <= beat)
            + episodes.partition_point(|episode| episode.end < beat)
    };
    let stretch = |beat: f64| (span.contains(&beat), edges(&during, beat), edges(&outside, beat));
    let is_wanted = |run: &&[f64]| {
        let (in_span, during, outside) = stretch(run[0]);
        in_span && (options.during.is_empty() || during % 2 == 1) && outside % 2 == 0
    };
    let seconds = |run: &[f64]| run.windows(2).map(|pair| (pair[1] - pair[0]) / rate).collect();
    Ok(beats.chunk_by(|&a, &b| stretch(a) == stretch(b)).filter(is_wanted).map(seconds).collect())
}
