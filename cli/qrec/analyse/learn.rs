//! `qrec learn`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use qre::{Failure, InputArgs};
use qre_analysis::Learner;
use qre_host::{BeatOptions, Error, IntervalReader, Record, Recording};

use super::subject::{self, Opened};
use crate::source::SourceArgs;

const BEATS: &str = "Intervals between beats";

#[derive(Args)]
#[command(group(ArgGroup::new("what")), group(ArgGroup::new("timed").args(["beats", "sensor"])))]
pub(crate) struct LearnArgs {
    /// Recordings or tables, or folders of them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// Read the items as this program does: FILE.qre, FILE.qre:NAME or FILE.qbc [default: one column of numbers]
    #[arg(long = "for", value_name = "PROGRAM", group = "what")]
    reader: Option<PathBuf>,

    /// How many bins each number is sorted into
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=4096))]
    bins: u16,

    /// How many items a state remembers. With 0 they are independent
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(..=64))]
    order: u8,

    /// Write the model to this file instead of standard output
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,

    /// Learn the intervals between the beats in each record's annotations
    #[arg(long, group = "what", help_heading = BEATS)]
    beats: bool,

    /// Learn the intervals between this detector's outputs
    #[arg(long, value_name = "PROGRAM", group = "what", help_heading = BEATS)]
    sensor: Option<PathBuf>,

    /// The input is a column of intervals in this unit, such as ms
    #[arg(long, value_name = "UNIT", group = "what", value_parser = qre::time_unit, help_heading = BEATS)]
    intervals: Option<f64>,

    /// Only within the annotated episodes of these rhythms, such as VF or AFIB
    #[arg(long, value_name = "RHYTHM,…", value_delimiter = ',', requires = "timed", help_heading = BEATS)]
    during: Vec<String>,

    /// Only outside those of these rhythms
    #[arg(long, value_name = "RHYTHM,…", value_delimiter = ',', requires = "timed", help_heading = BEATS)]
    outside: Vec<String>,

    /// The extension of the annotation file beside each record [default: atr]
    #[arg(long, value_name = "EXT", requires = "timed", help_heading = BEATS)]
    annotator: Option<String>,

    #[command(flatten)]
    reading: InputArgs,
}

impl LearnArgs {
    pub(super) fn learn(&self) -> Result<(), Failure> {
        let mut inputs = Opened::new(&self.inputs, self.reading.options())?;
        let [reader, sensor] = [&self.reader, &self.sensor].map(|path| path.as_deref().map(SourceArgs::named));
        let programs = reader.iter().chain(&sensor).map(|source| source.file.as_path());
        self.output.as_deref().map_or(Ok(()), |output| inputs.check_spared(programs, output))?;
        let reader = reader.map(|source| subject::load(&source, inputs.rate()?)).transpose()?;
        let program = reader.as_ref().map(|bytecode| bytecode.program()).transpose()?;

        let mut options = BeatOptions::default();
        (options.during, options.outside) = (self.during.clone(), self.outside.clone());
        (options.from, options.to) = (inputs.options.from, inputs.options.to);
        options.annotator = self.annotator.clone().unwrap_or(options.annotator);
        let (mut learner, mut beats) = (Learner::new(program.as_ref()), IntervalReader::new(options));
        for opened in inputs.each() {
            let (record, recording) = opened?;
            let added = match (&program, self.intervals) {
                (Some(program), _) => learner.add_items(&mut recording.bind(program)?),
                (_, Some(seconds)) => learner.add_recorded_intervals(&mut recording.signal("")?, seconds),
                _ if self.beats || sensor.is_some() => intervals(&record, recording, sensor.as_ref(), &mut beats)?
                    .iter()
                    .try_for_each(|run| learner.add_intervals(run)),
                _ => learner.add_items(&mut recording.signal("")?),
            };
            added?;
        }
        beats.notice().into_iter().for_each(qre::report_notice);
        let model = learner.model(self.bins.into(), self.order.into())?;
        self.output
            .as_deref()
            .map_or_else(|| qre::print(&model), |path| Ok(qre_host::write_atomically(path, model.as_bytes())?))
    }
}

fn intervals(
    record: &Record,
    mut recording: Recording,
    sensor: Option<&SourceArgs>,
    beats: &mut IntervalReader,
) -> Result<Vec<Vec<f64>>, Failure> {
    let no_rate = || {
        Error::usage(format!("{} states no sampling rate", record.path.display())).with_help("give it with --rate HZ")
    };
    let rate = recording.rate()?.ok_or_else(no_rate)?;
    let Some(sensor) = sensor else { return Ok(beats.labelled(&record.path, rate)?) };
    let bytecode = subject::load(sensor, Some(rate))?;
    let program = bytecode.program()?;
    Ok(beats.sensed(&record.path, &program, recording.bind(&program)?)?)
}
