//! The `run` command of both programs.

mod trace;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use qre_host::{Bytecode, HeldRows, InputOptions, Items, JoinedRows, Notice, Record, Recording, Runner};
use qre_text::counted;

use crate::batch::{BatchArgs, check_spared, verdict};
use crate::output::{OutputArgs, Results};
use crate::program::MachineArgs;
use crate::{Failure, InputArgs, ProgramFile, hints, report_error, report_notice, signals};
use trace::{Trace, TraceArgs};

/// The input and flags of a run. Flatten it after the program's own argument.
///
/// It has `--rate`, `--format` and `-o`, so a command that flattens it must declare none of them.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct RunArgs {
    #[command(flatten)]
    batch: BatchArgs,

    #[command(flatten)]
    machine: MachineArgs,

    #[command(flatten)]
    writing: OutputArgs,

    #[command(flatten)]
    reading: InputArgs,

    /// Run an independent machine for each value of this column
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["from", "to"], help_heading = "Streams")]
    key: Option<String>,

    /// How many keys there may be
    #[arg(long, value_name = "N", default_value_t = InputOptions::MAX_KEYS, requires = "key", help_heading = "Streams")]
    max_keys: usize,

    /// Carry on from the state in this file
    #[arg(long, value_name = "FILE", help_heading = "Streams")]
    load_state: Option<PathBuf>,

    /// Save the state when the input ends, or on SIGINT or SIGTERM
    #[arg(long, value_name = "FILE", help_heading = "Streams")]
    save_state: Option<PathBuf>,

    #[command(flatten)]
    tracing: TraceArgs,
}

impl RunArgs {
    /// Whether the run needs bytecode that can be traced.
    pub fn is_traced(&self) -> bool {
        self.tracing.span.is_some()
    }

    /// Runs the program on each input.
    pub fn run(&self, file: &ProgramFile<'_>) -> Result<(), Failure> {
        let options = self.options();
        self.tracing.check(self.batch.is_single(), self.load_state.is_some())?;
        let records = self.batch.records(&options)?;
        if !self.batch.is_single() {
            return self.run_several(file, &records, &options);
        }
        let mut recording = Recording::open(&records[0].path, &options)?;
        let mut outputs = self.writing.paths(&records);
        outputs.extend(self.tracing.file().map(Path::to_owned));
        let written: Vec<_> = outputs.iter().chain(&self.save_state).map(PathBuf::as_path).collect();
        qre_host::check_distinct(recording.files().iter().map(PathBuf::as_path).chain([file.path()]), &written)?;
        qre_host::check_distinct(self.load_state.as_deref(), &written[..outputs.len()])?;
        let bytecode = file.bytecode(&mut recording)?;
        self.save_state.as_deref().map_or(Ok(()), qre_host::check_writable)?;
        if self.save_state.is_some() || self.writing.needs_finishing() {
            signals::catch(&options.stop)?;
        }
        self.run_one(file, &bytecode, &records[0], recording)
    }

    fn run_several(&self, file: &ProgramFile<'_>, records: &[Record], options: &InputOptions) -> Result<(), Failure> {
        if self.load_state.is_some() || self.save_state.is_some() {
            return Err(Failure::usage("a saved state belongs to one stream, so it needs a single input"));
        }
        self.writing.check_several()?;
        check_spared(file, records, options, None, &self.writing.paths(records))?;
        if self.writing.needs_finishing() {
            signals::catch(&options.stop)?;
        }
        let work = |record: &Record, options: &InputOptions| {
            let (bytecode, recording) = file.open(record, options)?;
            let (program, mut runner, mut items) = self.machine.start(&bytecode, recording, None)?;
            hints::check_units(&bytecode, &items, file.denies_warnings)?;
            let mut rows = HeldRows::default();
            let (mut results, header) = self.writing.hold(&mut rows, record, &program, &items)?;
            let ending = match pump(&mut items, &mut runner, &mut results, None, false) {
                // The annotations of a record that was cut short must not pass for whole.
                _ if options.stop.load(Ordering::Relaxed) => Err(Failure::Signal),
                pumped => pumped.and_then(|early| early.map_or(Ok(()), Err)),
            };
            let ending = ending.and_then(|()| conclude(&mut runner, &mut results));
            if ending.is_ok() && results.rows.delivered() == 0 {
                hints::explain_silence(&bytecode, record, &items, options);
            }
            let ending = ending.and_then(move |()| results.finish()).and_then(|()| check_keys(&runner));
            Ok((header, rows, ending))
        };
        // The file is opened with the first rows, so that a call that gives none leaves earlier results alone.
        let mut table = None;
        let failed = self.batch.each(records, options, work, |_, (header, rows, ending)| {
            let table = match &mut table {
                Some(table) => table,
                None => table.insert(JoinedRows::new(self.writing.sink()?)),
            };
            if let Err(error) = table.check(&header) {
                return Ok(Err(error.into()));
            }
            match table.append(&header, rows).map_err(|error| Failure::writing(self.writing.name(), &error)) {
                Err(Failure::ClosedPipe) if self.writing.needs_finishing() => Ok(ending),
                written => written.map(|()| ending),
            }
        })?;
        verdict(&failed, records.len())
    }

    fn options(&self) -> InputOptions {
        let mut options = self.reading.options();
        (options.table.key, options.table.max_keys) = (self.key.clone(), Some(self.max_keys));
        options
    }

    fn run_one(
        &self,
        file: &ProgramFile<'_>,
        bytecode: &Bytecode,
        record: &Record,
        recording: Recording,
    ) -> Result<(), Failure> {
        let state = self.load_state.as_deref();
        let (program, mut runner, mut items) = match self.machine.start(bytecode, recording, state) {
            // A signal during the wait for the first item cuts the input short.
            Err(_) if signals::received().is_some() => return Err(Failure::Signal),
            started => started?,
        };
        hints::check_units(bytecode, &items, file.denies_warnings)?;
        let mut trace = self.tracing.start(bytecode, &runner, items.rate(), self.machine.engine)?;
        let mut results = self.writing.open(record, &program, &items)?;
        let must_rewind = results.can_stall && self.save_state.is_some();
        let early = match pump(&mut items, &mut runner, &mut results, trace.as_mut(), must_rewind) {
            // Ctrl-C ends a whole pipeline. Nobody can tell how many rows the reader took before it went.
            Err(Failure::ClosedPipe) if signals::received().is_some() => {
                let kept = if self.save_state.is_some() { " and the state was not saved" } else { "" };
                let text = format!("the reader of {} has gone, so some rows were not delivered{kept}", results.name);
                return Err(Failure::Undelivered(text));
            }
            early => early?.or(signals::received().map(|_| Failure::Signal)),
        };
        if early.is_none() && self.save_state.is_none() {
            conclude(&mut runner, &mut results)?;
        }
        trace.iter().for_each(Trace::finish);
        if early.is_none() && state.is_none() && results.rows.delivered() == 0 {
            hints::explain_silence(bytecode, record, &items, &self.options());
        }
        if let Some(path) = &self.save_state {
            qre_host::save_state(path, bytecode, &runner, &items)?;
            if early.is_some() {
                report_saved(path, runner.position().filter(|_| self.key.is_none()), results.next_item);
            }
        }
        match early {
            Some(Failure::Error(error)) => Err(bytecode.explain(error).into()),
            early => results.finish().and(early.map_or_else(|| check_keys(&runner), Err)),
        }
    }
}

/// Runs to the end of the input, or returns what ended it early: a fault in the data, or a reader that has stalled.
///
/// Either way the machines are sound. With `must_rewind`, they are then just before the first row that was not delivered.
fn pump(
    items: &mut Items,
    runner: &mut Runner<'_>,
    results: &mut Results<impl Write>,
    mut trace: Option<&mut Trace<'_>>,
    must_rewind: bool,
) -> Result<Option<Failure>, Failure> {
    if items.key_column().is_some() {
        runner.outlast_stops();
    }
    match results.flush() {
        Err(Failure::Undelivered(_)) => return Ok(Some(stalled(&results.name, "no row was delivered"))),
        flushed => flushed?,
    }
    loop {
        let block = match items.next_block() {
            Ok(Some(block)) => block,
            end => return Ok(end.err().map(Failure::from)),
        };
        trace.iter_mut().try_for_each(|trace| trace.feed(block))?;
        let (checkpoint, before) = (must_rewind.then(|| runner.checkpoint(block)), results.rows.delivered());
        let fed = runner.feed(block, |output| results.write(output));
        match (results.flush(), checkpoint) {
            (Err(Failure::Undelivered(_)), Some(checkpoint)) => {
                let item = runner.rewind(&checkpoint, block, (results.rows.delivered() - before) as usize)?;
                let line = block.lines.get(item).map(|line| format!(" (line {line})")).unwrap_or_default();
                results.next_item = block.first() + item as u64;
                let sample = results.next_item;
                let loss = format!("the rows for sample {sample} of the input{line} and later were not delivered");
                return Ok(Some(stalled(&results.name, &loss)));
            }
            (Err(failure @ Failure::Undelivered(_)), None) => return Ok(Some(failure)),
            (flushed, _) => flushed?,
        }
        runner.take_stops().iter().for_each(report_error);
        match (fed, runner.refused_row) {
            (Err(error), Some(row)) if runner.stopped_count() == 0 || block.key(0).is_some() => {
                results.next_item = block.first() + row as u64;
                return Ok(Some(error.within(items.name()).into()));
            }
            (fed, _) => fed?,
        }
        results.next_item = block.first() + block.item_count() as u64;
    }
}

/// Tells the program that its input has ended.
fn conclude(runner: &mut Runner<'_>, results: &mut Results<impl Write>) -> Result<(), Failure> {
    let finished = runner.finish(|output| results.write(output));
    results.flush()?;
    runner.take_stops().iter().for_each(report_error);
    Ok(finished?)
}

/// A key that stopped was reported at the time, and the others went on. The run has failed all the same.
fn check_keys(runner: &Runner<'_>) -> Result<(), Failure> {
    match runner.stopped_count() {
        0 => Ok(()),
        count => Err(Failure::fault(format!(
            "{} of {} stopped for good, and the later items of those were dropped",
            count,
            counted(runner.lanes.len(), "key")
        ))),
    }
}

fn stalled(name: &str, loss: &str) -> Failure {
    Failure::Undelivered(format!("the reader of {name} has stalled, so {loss}"))
}

/// `position` counts from the start of the stream, and `item` from the start of this input.
fn report_saved(path: &Path, position: Option<u64>, item: u64) {
    let next = match position {
        Some(position) if position == item => item.to_string(),
        Some(position) => format!("{item} of this input, which is {position} of the whole stream"),
        None => format!("{item} of this input"),
    };
    report_notice(Notice::Note(format!("saved the state in {}; the next sample is {next}", path.display())));
}

/// Reads the value of `--param` or `--const`.
pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
