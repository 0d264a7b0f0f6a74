//! The intervals between a recording's beats, as labelled or as a detector senses them.

use std::path::Path;

use qre_vm::{Kind, Program};

use super::reference::{FIBRILLATION, Reference, Span};
use crate::quantity::rate_needed;
use crate::runner::output_cell;
use crate::{Engine, Items, Position, Result, Runner};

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

/// The seconds between the labelled beats of a recording of this `rate`, in unbroken runs.
///
/// Fibrillation breaks a run, since its beats are not labelled.
pub fn labelled_intervals(recording: &Path, rate: f64, options: &BeatOptions) -> Result<Vec<Vec<f64>>> {
    let (reference, mut options) = (Reference::read(recording, &options.annotator, rate)?, options.clone());
    options.outside.push(FIBRILLATION.into());
    runs(&Vec::from_iter(reference.beats.iter().map(|beat| beat.0)), &reference, rate, &options)
}

/// The seconds between the outputs of `detector` on a recording's `items`, in unbroken runs.
///
/// An output is at its `at` if it has one. Annotations are read only if the options name a rhythm.
pub fn sensed_intervals(
    recording: &Path,
    detector: &Program<'_>,
    mut items: Items,
    options: &BeatOptions,
) -> Result<Vec<Vec<f64>>> {
    let rate = items.rate().ok_or_else(|| rate_needed("an interval"))?;
    let needs_labels = !options.during.is_empty() || !options.outside.is_empty();
    let reference =
        if needs_labels { Reference::read(recording, &options.annotator, rate)? } else { Reference::default() };
    let (mut runner, at, mut beats) =
        (Runner::new(detector, Engine::Auto)?, output_cell(detector, "at", Kind::Int), Vec::new());
    while let Some(block) = items.next_block()? {
        runner.feed(block, |output| beats.push(at.map_or(output.sample as f64, |at| output.cells[at].int() as f64)))?;
    }
    beats.sort_by(f64::total_cmp);
    runs(&beats, &reference, rate, options)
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
