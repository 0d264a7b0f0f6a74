//! Several records: their order, their messages and the line of progress.

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};

use clap::Args;
use qre_host::{Error, InputOptions, Notice, Record, listed, printable};

use crate::failure::{report_error, say};
use crate::{Failure, ProgramFile, report_notice};

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct BatchArgs {
    /// WFDB records and annotation files, EDF, BDF, CSV, JSON Lines, WAV or .npy files, folders of them, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// How many records to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = jobs)]
    jobs: Option<NonZeroUsize>,
}

fn jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().ok().filter(|jobs: &NonZeroUsize| jobs.get() <= 1024).ok_or("expected a number from 1 to 1024")
}

impl BatchArgs {
    /// Whether the call names just one recording. A folder is never that, so the output's form is known from the call.
    pub(crate) fn is_single(&self) -> bool {
        matches!(&self.inputs[..], [input] if !input.is_dir())
    }

    pub(crate) fn records(&self, options: &InputOptions) -> Result<Vec<Record>, Failure> {
        Ok(qre_host::find_records(&self.inputs, options)?)
    }

    /// Does `work` on each record, and hands the results to `take` in order. Returns the names of those that failed.
    ///
    /// `take` gives the record's own fault inside its `Ok`. Its `Err` ends the whole batch.
    pub(crate) fn each<T: Send>(
        &self,
        records: &[Record],
        options: &InputOptions,
        work: impl Fn(&Record, &InputOptions) -> Result<T, Failure> + Sync,
        mut take: impl FnMut(&Record, T) -> Result<Result<(), Failure>, Failure>,
    ) -> Result<Vec<String>, Failure> {
        let threads = self.jobs.or_else(|| std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
        let mut log = Log { total: records.len(), is_shown: io::stderr().is_terminal(), ..Log::default() };
        let work = |record: &Record| {
            let (mut options, (sender, notices)) = (options.clone(), mpsc::channel());
            options.on_notice = Some(Arc::new(move |notice| drop(sender.send(notice))));
            (work(record, &options), notices.try_iter().collect::<Vec<_>>())
        };
        log.show_progress();
        let result = qre_host::in_order(records, threads, work, |record, (result, notices)| {
            log.hide_progress();
            notices.into_iter().for_each(|notice| log.notice(record, notice));
            let outcome = result.map_or_else(|failure| Ok(Err(failure)), |value| take(record, value));
            let result = outcome.and_then(|outcome| match outcome {
                Err(failure) if self.is_single() => Err(failure),
                outcome => log.finish(record, outcome),
            });
            result.inspect_err(|_| options.stop.store(true, Ordering::Relaxed))
        });
        log.hide_progress();
        log.report_notes();
        result.map(|()| log.failed)
    }
}

/// Refuses to write over the program, a record or its reference labels.
pub(crate) fn check_spared(
    file: &ProgramFile<'_>,
    records: &[Record],
    options: &InputOptions,
    annotator: Option<&str>,
    written: &[PathBuf],
) -> Result<(), Failure> {
    if written.is_empty() {
        return Ok(());
    }
    let read: Vec<_> = records.iter().flat_map(|record| record.files(options, annotator)).collect();
    let written: Vec<_> = written.iter().map(PathBuf::as_path).collect();
    Ok(qre_host::check_distinct(read.iter().map(PathBuf::as_path).chain([file.path()]), &written)?)
}

/// The end of a batch of `total` records, of which those named have `failed`.
pub(crate) fn verdict(failed: &[String], total: usize) -> Result<(), Failure> {
    let names = listed(failed.iter().map(|name| printable(name)));
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::fault(format!("{} of {total} records failed: {names}", failed.len())))
    }
}

/// What goes to standard error during a batch.
#[derive(Default)]
struct Log {
    total: usize,
    done: usize,
    failed: Vec<String>,
    /// Each note with the records that it is about, since most hold for a whole database.
    notes: Vec<(String, Vec<String>)>,
    is_shown: bool,
}

impl Log {
    fn notice(&mut self, record: &Record, notice: Notice) {
        let prefix = format!("{}: ", record.path.display());
        match &notice {
            Notice::Note(text) if self.total > 1 && text.starts_with(&prefix) => {
                let (text, name) = (&text[prefix.len()..], printable(&record.name));
                match self.notes.iter_mut().find(|(known, _)| known == text) {
                    Some((_, names)) => names.push(name),
                    None => self.notes.push((text.to_owned(), vec![name])),
                }
            }
            _ => report_notice(notice),
        }
    }

    fn report_notes(&self) {
        for (text, names) in &self.notes {
            let names = match names.len() {
                count if count == self.total => "every record".into(),
                0..=3 => names.join(", "),
                count => format!("{} and {} more", names[..2].join(", "), count - 2),
            };
            report_notice(Notice::Note(format!("{names}: {text}")));
        }
    }

    fn finish(&mut self, record: &Record, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let stem = record.path.with_extension("").display().to_string();
        let is_named = |error: &Error| error.to_string().contains(&stem);
        match &outcome {
            Ok(()) | Err(Failure::Reported) => {}
            Err(Failure::Error(error)) if is_named(error) => report_error(error),
            // A wrong flag would fail every record in the same words.
            Err(Failure::Error(error)) if error.is_usage() && self.done == self.failed.len() => return outcome,
            Err(Failure::Error(error)) => report_error(&error.clone().within(record.path.display())),
            Err(Failure::ClosedPipe | Failure::Signal | Failure::Undelivered(_)) => return outcome,
        }
        self.done += 1;
        self.failed.extend(outcome.is_err().then(|| record.name.clone()));
        self.show_progress();
        Ok(())
    }

    fn show_progress(&self) {
        const WIDTH: usize = 24;
        let (done, total) = (self.done, self.total);
        let failed = if self.failed.is_empty() { String::new() } else { format!(", {} failed", self.failed.len()) };
        self.draw(&format!("[{:<WIDTH$}] {done}/{total} records{failed}", "=".repeat(WIDTH * done / total.max(1))));
    }

    fn hide_progress(&self) {
        self.draw("");
    }

    /// Leaves the cursor at the start of the line, so that a diagnostic from another thread takes the line over.
    fn draw(&self, line: &str) {
        if self.is_shown && self.total > 1 {
            say(format!("{line:<70}\r"));
        }
    }
}
