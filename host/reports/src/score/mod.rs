//! Compares a program's outputs with a recording's reference labels: beat by beat, episode by episode, or as a whole.

mod beats;
mod episodes;
mod figures;
mod intervals;
mod kinds;
mod pairing;
mod records;
mod reference;
mod report;
mod runs;
mod spans;
mod sweep;
mod verdicts;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use qre_machine::{Error, Output, Result, Runner, parse_param, rate_needed};
use qre_recordings::{FIBRILLATION, Items, Mark, Marker};
use qre_text::counted;
use qre_vm::Program;

use beats::{BeatTally, Detections};
use episodes::EpisodeTally;
use figures::Sheet;
pub use intervals::{BeatOptions, IntervalReader};
pub(crate) use kinds::Class;
pub(crate) use pairing::{Outcome, compare};
pub use records::RecordLabels;
use records::{RecordTally, rhythm_of};
pub(crate) use reference::Reference;
pub use report::{ScoreFormat, Scoreboard};
pub use sweep::Sweep;
pub use verdicts::EpisodeOptions;
use verdicts::Verdicts;

/// A record whose beats are labelled on all but this many seconds at its ends is taken to be labelled in full.
const UNLABELLED_SECONDS: f64 = 30.0;

/// How to score.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScoreOptions {
    /// The extension of the reference annotation file.
    pub annotator: String,
    /// One label for each record, in place of an annotation file.
    pub labels: Option<RecordLabels>,
    /// The seconds by which a detection may be off its beat.
    pub window: f64,
    /// The seconds at the start that the program sees but is not scored on.
    pub learning: f64,
    /// Scores only from a record's first label to its last.
    pub labelled_part: bool,
    /// Scores episodes. Without it, only a program that outputs a rhythm is scored so.
    pub episodes: Option<EpisodeOptions>,
    /// Scores each of several values of a `param`.
    pub sweep: Option<Sweep>,
    /// Also gives the mean of the records' percentages.
    pub average: bool,
}

impl Default for ScoreOptions {
    fn default() -> Self {
        Self {
            annotator: "atr".into(),
            labels: None,
            window: 0.15,
            learning: 0.0,
            labelled_part: false,
            episodes: None,
            sweep: None,
            average: false,
        }
    }
}

/// How a program did on one record, to be added to a [`Scoreboard`].
#[derive(Clone, Debug)]
pub struct Score {
    /// For each value of the sweep.
    tallies: Vec<Tally>,
    /// The rhythms that make an episode, and those that the reference names.
    wanted_rhythms: Vec<String>,
    seen_rhythms: BTreeSet<String>,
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
    let findings = Findings::new(program, Marker::on(program, &items)?, options, &episodes)?;
    let wanted_rhythms = if let Findings::Verdicts(said) = &findings { said.rhythms.clone() } else { Vec::new() };
    let rate = scoring_rate(&items, recording)?;
    let mut trials = vec![(runner, findings); options.sweep.as_ref().map_or(1, |sweep| sweep.values.len())];
    if let Some(Sweep { name, values }) = &options.sweep {
        for ((runner, _), value) in trials.iter_mut().zip(values) {
            runner.set_param(name, parse_param(program, name, value, Some(rate))?)?;
        }
    }
    let label = options.labels.as_ref().map(|labels| labels.of(recording)).transpose()?;
    let reference =
        if label.is_some() { Reference::default() } else { Reference::read(recording, &options.annotator, rate)? };
    reference.warning.iter().for_each(|warning| items.warn(warning.clone()));
    let read = run(&mut trials, &mut items, rate)?;

    let scored = Scored::new(&items, &read, &reference, options, rate);
    if scored.time.is_empty() {
        let cause = format!("nothing is left to score of its {:.1} s", (read.end - read.start) / rate);
        return Err(Error::at(recording.display(), cause));
    }
    if let Some((_, Findings::Beats(..))) = trials.first() {
        warn_of_beats(&items, &reference, &(scored.time.start..read.end), &scored.beats, rate);
    }
    let tally = |(_, findings)| match (findings, label) {
        (Findings::Verdicts(said), Some(label)) => Tally::Records(RecordTally::of(&said, label, &scored.time)),
        (Findings::Verdicts(said), None) => {
            Tally::Episodes(EpisodeTally::of(&said, &reference, &episodes, &scored.time, rate))
        }
        (Findings::Beats(_, found), _) => {
            Tally::Beats(BeatTally::of(found, &reference, options.window * rate, &scored.beats, rate))
        }
    };
    let seen = |label| if wanted_rhythms.iter().any(|wanted| wanted == label) { label } else { rhythm_of(label) };
    let seen_rhythms = reference.rhythm_names().chain(label.map(seen)).map(str::to_owned).collect();
    Ok(Score { tallies: trials.into_iter().map(tally).collect(), wanted_rhythms, seen_rhythms })
}

/// The samples of a record that count.
struct Scored {
    /// For verdicts, which end with the signal.
    time: Range<f64>,
    /// For beats. Only the user narrows this, so that a damaged record cannot hide errors.
    beats: Range<f64>,
}

impl Scored {
    /// `read` is what `items` have covered.
    fn new(items: &Items, read: &Range<f64>, reference: &Reference, options: &ScoreOptions, rate: f64) -> Self {
        let (learning, labelled) = (options.learning * rate, reference.extent().filter(|_| options.labelled_part));
        let narrowed = |range: Range<f64>, slack: f64| {
            labelled.map_or(range.clone(), |part| range.start.max(part.start - slack)..range.end.min(part.end + slack))
        };
        let asked = match items.rate() {
            Some(_) => items.span_asked().start as f64..items.span_asked().end as f64,
            None => read.start..read.end + 1.0,
        };
        let start = Some(asked.start + learning).filter(|&start| start > 0.0).unwrap_or(f64::NEG_INFINITY);
        let window = (options.window * rate).round();
        Self { time: narrowed(read.start + learning..read.end, 0.0), beats: narrowed(start..asked.end, window + 0.5) }
    }
}

/// How many of the counts that place the outputs make a second.
fn scoring_rate(items: &Items, recording: &Path) -> Result<f64> {
    match (items.rate(), items.tick_rate()) {
        (Some(rate), ticks) if ticks != Some(rate) => {
            Err(Error::at(recording.display(), "scoring needs a program that counts its samples, and not ticks")
                .with_help("build the program at the recording's rate"))
        }
        (_, Some(rate)) if items.has_times() => Ok(rate),
        (_, Some(_)) => {
            Err(Error::at(recording.display(), "its events have no times, so they cannot be set against labels"))
        }
        (_, None) => Err(rate_needed(&format!("scoring {}", recording.display()))),
    }
}

/// Runs each trial to the end of `items`, and gives the samples that they cover.
fn run(trials: &mut [(Runner<'_>, Findings)], items: &mut Items, rate: f64) -> Result<Range<f64>> {
    let mut times: Option<Range<f64>> = None;
    while let Some(block) = items.next_block()? {
        if let (Some(&first), Some(&last)) = (block.times.first(), block.times.last()) {
            times = Some(times.map_or(first, |times| times.start)..last);
        }
        for (runner, findings) in &mut *trials {
            runner.feed(block, |output| findings.observe(output))?;
        }
    }
    for (runner, findings) in trials {
        runner.finish(|output| findings.observe(output))?;
        if let Findings::Verdicts(said) = findings {
            said.failure.take().map_or(Ok(()), Err)?;
        }
    }
    Ok(match items.rate() {
        Some(_) => items.span_read().start as f64..items.span_read().end as f64,
        None => times.map_or(0.0..0.0, |times| (times.start * rate).round()..(times.end * rate).round()),
    })
}

/// Warns if the labels and the `signal` do not go together.
fn warn_of_beats(items: &Items, reference: &Reference, signal: &Range<f64>, scored: &Range<f64>, rate: f64) {
    let Some(labels) = reference.extent().filter(|_| !reference.beats.is_empty()) else {
        return items
            .warn("its labels hold no beats, so every detection is extra; --annotator chooses other labels".into());
    };
    match reference.beats.iter().filter(|(beat, _)| *beat > signal.end - 1.0 && scored.contains(beat)).count() {
        late @ 1.. if items.rate().is_some() => {
            items.warn(format!("the signal ends at sample {}, before {}", signal.end, counted(late, "reference beat")));
        }
        _ => {}
    }
    let unlabelled = (labels.start - signal.start).max(signal.end.min(scored.end) - labels.end);
    if unlabelled > UNLABELLED_SECONDS * rate {
        let (from, to) = (labels.start / rate, labels.end.min(signal.end) / rate);
        items.warn(format!("it is labelled only from {from:.0} s to {to:.0} s; --labelled-part scores just that"));
    }
}

/// What one run has output so far.
#[derive(Clone)]
enum Findings {
    Beats(Marker, Detections),
    Verdicts(Verdicts),
}

impl Findings {
    fn new(program: &Program<'_>, marker: Marker, options: &ScoreOptions, episodes: &EpisodeOptions) -> Result<Self> {
        Ok(match (&options.labels, &options.episodes, &marker.mark) {
            (None, None, Mark::Beat | Mark::BeatIf(_)) => {
                let has_kinds = marker.has_kinds();
                Self::Beats(marker, Detections { beats: Vec::new(), has_kinds })
            }
            (None, ..) => Self::Verdicts(Verdicts::new(program, marker, episodes, FIBRILLATION)?),
            (Some(_), ..) => Self::Verdicts(Verdicts::new(program, marker, episodes, "AFIB")?),
        })
    }

    fn observe(&mut self, output: &Output<'_>) {
        match self {
            Self::Beats(marker, found) => {
                found.beats.extend(marker.place(output).map(|sample| (sample as f64, marker.symbol(output))));
            }
            Self::Verdicts(verdicts) => verdicts.observe(output),
        }
    }
}

#[derive(Clone, Debug)]
enum Tally {
    Beats(BeatTally),
    Episodes(EpisodeTally),
    Records(RecordTally),
}

impl Tally {
    fn add(&mut self, other: &Self) {
        match (self, other) {
            (Self::Beats(tally), Self::Beats(other)) => tally.add(other),
            (Self::Episodes(tally), Self::Episodes(other)) => tally.add(other),
            (Self::Records(tally), Self::Records(other)) => tally.add(other),
            _ => unreachable!("one program's scores are all of a kind"),
        }
    }

    fn sheet(&self) -> Sheet {
        match self {
            Self::Beats(tally) => tally.sheet(),
            Self::Episodes(tally) => tally.sheet(),
            Self::Records(tally) => tally.sheet(),
        }
    }
}
