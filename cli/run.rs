//! The `run` command of both programs.

mod trace;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use clap::Args;
use qre_host::{Bytecode, Error, HeldRows, InputOptions, Items, JoinedRows, Notice, Record, Recording, Runner};
use qre_vm::Program;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::batch::{BatchArgs, check_spared, verdict};
use crate::output::{OutputArgs, Results};
use crate::program::MachineArgs;
use crate::{Failure, InputArgs, ProgramFile, report_notice};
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
        self.run_one(&*file.bytecode(&mut recording)?, &records[0], recording, &options.stop)
    }

    fn run_several(&self, file: &ProgramFile<'_>, records: &[Record], options: &InputOptions) -> Result<(), Failure> {
        if self.load_state.is_some() || self.save_state.is_some() {
            return Err(Failure::usage("a saved state belongs to one stream, so it needs a single input"));
        }
        self.writing.check_several()?;
        check_spared(file, records, options, None, &self.writing.paths(records))?;
        let signal = Arc::new(AtomicUsize::new(0));
        if self.writing.needs_finishing() {
            stop_on_signals(&options.stop, &signal)?;
        }
        let work = |record: &Record, options: &InputOptions| {
            self.machine.start(file, record, options, |program, mut runner, mut items| {
                let mut rows = HeldRows::default();
                let (mut results, header) = self.writing.hold(&mut rows, record, program, &items)?;
                let ending = match pump(&mut items, &mut runner, &mut results, None) {
                    // The annotations of a record that was cut short must not pass for whole.
                    _ if options.stop.load(Ordering::Relaxed) => {
                        Err(Failure::Signal(signal.load(Ordering::Relaxed) as u8))
                    }
                    Ok(None) => Ok(()),
                    Ok(Some(error)) => Err(error.into()),
                    Err(failure) => Err(failure),
                };
                let ending = ending.and_then(move |()| results.finish());
                Ok((header, rows, ending))
            })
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
        bytecode: &Bytecode,
        record: &Record,
        recording: Recording,
        stop: &Arc<AtomicBool>,
    ) -> Result<(), Failure> {
        self.save_state.as_deref().map_or(Ok(()), qre_host::check_writable)?;
        let signal = Arc::new(AtomicUsize::new(0));
        if self.save_state.is_some() || self.writing.needs_finishing() {
            stop_on_signals(stop, &signal)?;
        }
        let started =
            self.machine.resume_on(bytecode, recording, self.load_state.as_deref(), |program, runner, items| {
                Ok(self.run_started(bytecode, program, record, runner, items, &signal))
            });
        // A signal during the wait for the first item cuts the input short.
        started.map_err(|failure| match signal.load(Ordering::Relaxed) {
            0 => failure,
            signal => Failure::Signal(signal as u8),
        })?
    }

    fn run_started(
        &self,
        bytecode: &Bytecode,
        program: &Program<'_>,
        record: &Record,
        mut runner: Runner<'_>,
        mut items: Items,
        signal: &AtomicUsize,
    ) -> Result<(), Failure> {
        let mut trace = self.tracing.start(bytecode, &runner, items.rate(), self.machine.engine)?;
        let mut results = self.writing.open(record, program, &items)?;
        let ending = pump(&mut items, &mut runner, &mut results, trace.as_mut())?;
        trace.iter().for_each(Trace::finish);

        // After a fault in the data the machines are sound, and every output so far has been written.
        let signal = signal.load(Ordering::Relaxed);
        if let Some(path) = &self.save_state {
            qre_host::save_state(path, bytecode, &runner, &items)?;
            if signal != 0 || ending.is_some() {
                report_saved(path, runner.position().filter(|_| self.key.is_none()));
            }
        }
        match ending {
            Some(error) => Err(bytecode.explain(error).into()),
            None if signal != 0 => results.finish().and(Err(Failure::Signal(signal as u8))),
            None => results.finish(),
        }
    }
}

/// Runs to the end of the input, and returns the fault in the data that ended it, if one did.
fn pump(
    items: &mut Items,
    runner: &mut Runner<'_>,
    results: &mut Results<impl Write>,
    mut trace: Option<&mut Trace<'_>>,
) -> Result<Option<Error>, Failure> {
    results.flush()?;
    loop {
        let block = match items.next_block() {
            Ok(Some(block)) => block,
            end => return Ok(end.err()),
        };
        trace.iter_mut().try_for_each(|trace| trace.feed(block))?;
        let fed = runner.feed(block, |output| results.write(output));
        results.flush()?;
        fed?;
    }
}

/// Makes SIGINT and SIGTERM end the input. A second one does no more, because `timeout` sends two at once.
fn stop_on_signals(stop: &Arc<AtomicBool>, received: &Arc<AtomicUsize>) -> Result<(), Failure> {
    let register = |signal| {
        signal_hook::flag::register_usize(signal, Arc::clone(received), signal as usize)?;
        signal_hook::flag::register(signal, Arc::clone(stop)).map(drop)
    };
    Ok([SIGINT, SIGTERM].into_iter().try_for_each(register).map_err(|error| Error::io("handle", "signals", &error))?)
}

fn report_saved(path: &Path, position: Option<u64>) {
    let next = position.map(|position| format!("; the next sample is {position}")).unwrap_or_default();
    report_notice(Notice::Note(format!("saved the state in {}{next}", path.display())));
}

/// Reads the value of `--param` or `--const`.
pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
