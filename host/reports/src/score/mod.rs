//! Compares a program's outputs with a recording's reference labels, beat by beat or episode by episode.

mod beats;
mod episodes;
mod intervals;
mod reference;
mod report;
mod sweep;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use qre_machine::{Error, Output, Result, Runner, parse_param, rate_needed};
use qre_recordings::{Items, Mark, Marker};
use qre_text::counted;
use qre_vm::Program;

use beats::BeatTally;
pub(crate) use beats::{Outcome, compare};
pub use episodes::EpisodeOptions;
use episodes::{EpisodeTally, Verdicts};
pub use intervals::{BeatOptions, IntervalReader};
pub(crate) use reference::Reference;
use report::Column;
pub use report::{ScoreFormat, Scoreboard};
pub use sweep::Sweep;

/// How to score.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScoreOptions {
    /// The extension of the reference annotation file.
    pub annotator: String,
    /// The seconds by which a detection may be off its beat.
    pub window: f64,
    /// The seconds at the start that the program sees but is not scored on.
    pub learning: f64,
    /// Scores episodes. Without it, only a program that outputs a rhythm is scored so.
    pub episodes: Option<EpisodeOptions>,
    /// Scores each of several values of a `param`.
    pub sweep: Option<Sweep>,
}

impl Default for ScoreOptions {
    fn default() -> Self {
        Self { annotator: "atr".into(), window: 0.15, learning: 0.0, episodes: None, sweep: None }
    }
}

/// How a program did on one record, to be added to a [`Scoreboard`].
#[derive(Clone, Debug)]
pub struct Score {
    /// For each value of the sweep.
    tallies: Vec<Tally>,
    /// The rhythms that the reference names.
    rhythms: BTreeSet<String>,
}

/// Runs `program` over `items`, which were read from `recording`, and scores it. Each run starts as `runner` is.
pub fn score(
    program: &Program<'_>,
    runner: Runner<'_>,
    mut items: Items,
    recording: &Path,
    options: &ScoreOptions,
) -> Result<Score> {
    let episodes = options.episodes.clone().unwrap_or_default();
    let marker = Marker::of(program);
    let findings = if options.episodes.is_some() || matches!(marker.mark, Mark::Rhythm(..)) {
        Findings::Verdicts(Verdicts::new(program, &episodes)?)
    } else {
        Findings::Beats(marker, Vec::new())
    };
    if items.rate() != items.tick_rate() {
        let error =
            Error::at(recording.display(), "scoring needs a program that counts its samples, and not events or ticks");
        return Err(error.with_help("score a sampled recording, with the program built at its rate"));
    }
    let rate = items.rate().ok_or_else(|| rate_needed(&format!("scoring {}", recording.display())))?;
    let mut trials = vec![(runner, findings); options.sweep.as_ref().map_or(1, |sweep| sweep.values.len())];
    if let Some(Sweep { name, values }) = &options.sweep {
        for ((runner, _), value) in trials.iter_mut().zip(values) {
            runner.set_param(name, parse_param(program, name, value, Some(rate))?)?;
        }
    }
    let reference = Reference::read(recording, &options.annotator, rate)?;
    while let Some(block) = items.next_block()? {
        for (runner, findings) in &mut trials {
            runner.feed(block, |output| findings.observe(output))?;
        }
    }
    for (runner, findings) in &mut trials {
        runner.finish(|output| findings.observe(output))?;
    }

    let read = items.span_read();
    let scored = read.start as f64 + options.learning * rate..read.end as f64;
    if scored.is_empty() {
        let cause = format!("nothing is left to score of its {:.1} s", (read.end - read.start) as f64 / rate);
        return Err(Error::at(recording.display(), cause));
    }
    let scored_beats = beat_span(&items, &reference, options.learning * rate);
    let tally = |(_, findings)| match findings {
        Findings::Verdicts(verdicts) => Tally::Episodes(verdicts.compare(&reference, &episodes, &scored, rate)),
        Findings::Beats(_, mut detections) => {
            let outcomes = compare(&reference, &mut detections, options.window * rate, &scored_beats);
            Tally::Beats(BeatTally::of(&outcomes, rate))
        }
    };
    let rhythms = reference.rhythm_names().map(str::to_owned).collect();
    Ok(Score { tallies: trials.into_iter().map(tally).collect(), rhythms })
}

/// Where beats count, once `items` are read. Only the user narrows it, so a damaged record cannot hide errors.
fn beat_span(items: &Items, reference: &Reference, learning: f64) -> Range<f64> {
    let (asked, read) = (items.span_asked(), items.span_read());
    let start = Some(asked.start as f64 + learning).filter(|&start| start > 0.0).unwrap_or(f64::NEG_INFINITY);
    match reference.beats.iter().filter(|(beat, _)| (read.end as f64..asked.end as f64).contains(beat)).count() {
        0 => {}
        late => {
            items.warn(format!("the signal ends at sample {}, before {}", read.end, counted(late, "reference beat")))
        }
    }
    start..asked.end as f64
}

/// What one run has output so far.
#[derive(Clone)]
enum Findings {
    Beats(Marker, Vec<i64>),
    Verdicts(Verdicts),
}

impl Findings {
    fn observe(&mut self, output: &Output<'_>) {
        match self {
            Self::Beats(marker, detections) => detections.extend(marker.place(output)),
            Self::Verdicts(verdicts) => verdicts.observe(output),
        }
    }
}

#[derive(Clone, Debug)]
enum Tally {
    Beats(BeatTally),
    Episodes(EpisodeTally),
}

impl Tally {
    fn add(&mut self, other: &Self) {
        match (self, other) {
            (Self::Beats(tally), Self::Beats(other)) => tally.add(other),
            (Self::Episodes(tally), Self::Episodes(other)) => tally.add(other),
            _ => unreachable!("one program's scores are all of a kind"),
        }
    }

    fn f1(&self) -> Option<f64> {
        if let Self::Beats(tally) = self { tally.f1() } else { None }
    }

    fn columns(&self) -> Vec<Column> {
        match self {
            Self::Beats(tally) => tally.columns(),
            Self::Episodes(tally) => tally.columns(),
        }
    }
}
