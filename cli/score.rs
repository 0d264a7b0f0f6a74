//! The `score` command of both programs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::Args;
use qre_host::{
    EpisodeOptions, Error, InputOptions, Notice, Record, RecordLabels, ScoreFormat, ScoreOptions, Scoreboard, Sweep,
    write_atomically,
};

use crate::batch::{BatchArgs, check_spared, verdict};
use crate::input::duration;
use crate::program::MachineArgs;
use crate::{Failure, InputArgs, ProgramFile, choice, print, report_notice};

const FORMATS: &[(&str, ScoreFormat)] =
    &[("table", ScoreFormat::Table), ("csv", ScoreFormat::Csv), ("json", ScoreFormat::Json)];
const EPISODES: &str = "Episodes (scored for an output that is a rhythm, or with any of these)";

/// The inputs and flags of scoring. Flatten it after the program's own argument.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct ScoreArgs {
    #[command(flatten)]
    batch: BatchArgs,

    #[command(flatten)]
    machine: MachineArgs,

    /// Score each value of a param: NAME=FROM:TO:STEP or NAME=A,B,C
    #[arg(long, value_name = "NAME=VALUES")]
    sweep: Option<Sweep>,

    #[command(flatten)]
    reference: ReferenceArgs,

    /// Run but do not score this much at the start of each record. EC57 allows 5min
    #[arg(long, value_name = "TIME", value_parser = duration, help_heading = "Reference")]
    learning: Option<f64>,

    /// Score only from each record's first label to its last
    #[arg(long, help_heading = "Reference")]
    labelled_part: bool,

    /// A file with one label for each record, in lines such as A00004,A [default: REFERENCE beside records that have no annotations]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["annotator", "window"], help_heading = "Reference")]
    labels: Option<PathBuf>,

    #[command(flatten)]
    episodes: Option<EpisodeArgs>,

    /// Add the mean of the records' percentages, in which each record weighs the same
    #[arg(long, help_heading = "Output")]
    average: bool,

    /// Write the scores to this file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// The form of the scores [default: table, or as a file named *.csv or *.json says]
    #[arg(long, value_name = "FORMAT", value_parser = choice(FORMATS), help_heading = "Output")]
    format: Option<ScoreFormat>,

    #[command(flatten)]
    reading: InputArgs,
}

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct ReferenceArgs {
    /// The extension of the annotation file beside each record [default: atr]
    #[arg(long, value_name = "EXT", help_heading = "Reference")]
    pub(crate) annotator: Option<String>,

    /// How far a detection may be from its beat
    #[arg(long, value_name = "TIME", default_value = "150ms", value_parser = duration, help_heading = "Reference")]
    pub(crate) window: f64,
}

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None, next_help_heading = EPISODES)]
#[group(conflicts_with = "window")]
struct EpisodeArgs {
    /// The reference rhythms that make an episode [default: VF, which includes flutter and the spans from [ to ]]
    #[arg(long = "episodes", value_name = "RHYTHM,…", value_delimiter = ',')]
    rhythms: Vec<String>,

    /// The reference rhythms during which nothing counts, such as AFL or NOISE
    #[arg(long, value_name = "RHYTHM,…", value_delimiter = ',')]
    ignore: Vec<String>,

    /// The enum or bool output that holds the verdict [default: rhythm, or the only one]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,

    /// The verdicts that find an episode [default: true, or the variants named as the rhythms are]
    #[arg(long, value_name = "VERDICT,…", value_delimiter = ',')]
    detect: Vec<String>,

    /// The verdicts that are false alarms away from an episode [default: those of --detect]
    #[arg(long, value_name = "VERDICT,…", value_delimiter = ',')]
    alarm: Vec<String>,

    /// Do not count episodes shorter than this
    #[arg(long, value_name = "TIME", value_parser = duration)]
    min_episode: Option<f64>,

    /// An alarm this close to an episode is not false
    #[arg(long, value_name = "TIME", value_parser = duration)]
    margin: Option<f64>,

    /// Let a verdict hold from when it is given, and not from its `at`
    #[arg(long)]
    undated: bool,
}

impl ScoreArgs {
    /// Scores the program on each record.
    pub fn score(&self, file: &ProgramFile<'_>) -> Result<(), Failure> {
        let (reading, mut scoring) = (self.reading.options(), self.options());
        if let Some((name, _)) = self.machine.params.iter().find(|(name, _)| self.sweeps(name)) {
            return Err(Failure::usage(format!("both --param and --sweep set `{name}`")));
        }
        let records = self.batch.records(&reading)?;
        let output = self.output.as_deref().filter(|path| path.as_os_str() != "-");
        if let Some(labels) = self.record_labels(&records, &scoring)? {
            qre_host::check_distinct([labels.as_path()], &Vec::from_iter(output))?;
            scoring.labels = Some(RecordLabels::read(&labels)?);
        }
        check_spared(file, &records, &reading, Some(&scoring.annotator), &Vec::from_iter(output.map(PathBuf::from)))?;
        output.map_or(Ok(()), qre_host::check_writable)?;
        let work = |record: &Record, reading: &InputOptions| {
            let (bytecode, recording) = file.open(record, reading)?;
            let (program, runner, items) = self.machine.start(&bytecode, recording, None)?;
            Ok(qre_host::score(&program, runner, items, &record.path, &scoring)?)
        };
        let mut board = Scoreboard::new(&scoring);
        let failed = self.batch.each(&records, &reading, work, |record, score| {
            board.add(&record.name, score);
            Ok(Ok(()))
        })?;
        board.notice().into_iter().for_each(report_notice);
        if !board.is_empty() {
            let named =
                FORMATS.iter().find(|(name, _)| output.and_then(|path| path.extension()) == Some(name.as_ref()));
            let format = self.format.or(named.map(|&(_, format)| format)).unwrap_or(ScoreFormat::Table);
            let text = board.render(format, &failed);
            output.map_or_else(|| print(&text), |path| Ok(write_atomically(path, text.as_bytes())?))?;
        }
        verdict(&failed, records.len())
    }

    /// The file that labels the records as wholes: the one that is named, or one beside records with no annotations.
    fn record_labels(&self, records: &[Record], scoring: &ScoreOptions) -> Result<Option<PathBuf>, Failure> {
        let is_annotated =
            || self.reference.annotator.is_some() || records.iter().any(|it| it.has_labels(&scoring.annotator));
        let beside: BTreeSet<_> = records.iter().map(|record| RecordLabels::beside(&record.path)).collect();
        let path = match (&self.labels, beside.last()) {
            (Some(path), _) => path,
            (None, Some(Some(path))) if !is_annotated() => {
                if beside.len() > 1 {
                    let error = Error::usage(format!("{} labels only the records of its own folder", path.display()));
                    return Err(error
                        .with_help("score one folder at a time, or name one list for all with --labels")
                        .into());
                }
                report_notice(Notice::Note(format!("taking one label for each record from {}", path.display())));
                path
            }
            _ => return Ok(None),
        };
        let episodes = scoring.episodes.clone().unwrap_or_default();
        let flags = [
            ("--labelled-part", scoring.labelled_part),
            ("--ignore", !episodes.ignore.is_empty()),
            ("--alarm", !episodes.alarm.is_empty()),
            ("--min-episode", episodes.min_duration > 0.0),
            ("--margin", episodes.margin > 0.0),
        ];
        match flags.into_iter().find(|&(_, is_given)| is_given) {
            Some((flag, _)) => Err(Failure::usage(format!("{flag} has no meaning where a record has just one label"))),
            None => Ok(Some(path.clone())),
        }
    }

    fn sweeps(&self, name: &str) -> bool {
        self.sweep.as_ref().is_some_and(|sweep| sweep.name() == name)
    }

    fn options(&self) -> ScoreOptions {
        let mut options = ScoreOptions::default();
        options.annotator = self.reference.annotator.clone().unwrap_or(options.annotator);
        (options.window, options.learning) = (self.reference.window, self.learning.unwrap_or(0.0));
        (options.sweep, options.labelled_part, options.average) =
            (self.sweep.clone(), self.labelled_part, self.average);
        options.episodes = self.episodes.clone().map(|args| {
            let mut episodes = EpisodeOptions::default();
            (episodes.rhythms, episodes.field) = (args.rhythms, args.field);
            (episodes.ignore, episodes.undated) = (args.ignore, args.undated);
            (episodes.detect, episodes.alarm) = (args.detect, args.alarm);
            (episodes.min_duration, episodes.margin) = (args.min_episode.unwrap_or(0.0), args.margin.unwrap_or(0.0));
            episodes
        });
        options
    }
}
