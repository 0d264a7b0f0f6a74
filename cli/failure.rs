//! How a command ends: its message and its exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use clap::builder::styling::{AnsiColor, Style};
use qre_host::{Error, Notice};

use crate::signals::{self, Patience};

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// An error still to be printed. The status is 2 for a wrong call, and otherwise 1.
    Error(Error),
    /// A fault whose diagnostics have been printed. The status is 1.
    Reported,
    /// The reader of standard output has gone, which ends a command quietly. The status is 0.
    ClosedPipe,
    /// A signal ended the run. The status is 128 more than its number.
    Signal,
    /// The same, but the reader of the results did not get them all. The text says which, and why.
    Undelivered(String),
}

impl Failure {
    /// A fault in the program or the data.
    pub fn fault(message: impl Into<String>) -> Self {
        Error::new(message).into()
    }

    /// A wrong call.
    pub fn usage(message: impl Into<String>) -> Self {
        Error::usage(message).into()
    }

    /// A failure to write results to `name`.
    pub fn writing(name: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            io::ErrorKind::TimedOut if signals::received().is_some() => {
                Self::Undelivered(format!("the reader of {name} has stalled, so some rows were not delivered"))
            }
            _ => Error::io("write", name, error).into(),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Prints a command's failure, if it has one to print, and gives its exit status.
pub fn exit_code(result: Result<(), Failure>) -> ExitCode {
    if let Err(Failure::Undelivered(text)) = &result {
        report_notice(Notice::Warning(text.clone()));
    }
    ExitCode::from(match result {
        Ok(()) | Err(Failure::ClosedPipe) => 0,
        Err(Failure::Reported) => 1,
        Err(Failure::Signal | Failure::Undelivered(_)) => 128 + signals::received().unwrap_or(0),
        Err(Failure::Error(error)) => {
            report_error(&error);
            if error.is_usage() { 2 } else { 1 }
        }
    })
}

/// Writes a result to standard output.
pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    write!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(|error| Failure::writing("standard output", &error))
}

/// Writes a note or a warning to standard error.
pub fn report_notice(notice: Notice) {
    match notice {
        Notice::Note(text) => report("note", AnsiColor::Cyan, text),
        Notice::Warning(text) => report("warning", AnsiColor::Yellow, text),
    }
}

/// Writes an error and its help to standard error.
pub fn report_error(error: &Error) {
    report("error", AnsiColor::Red, error);
    error.help().into_iter().flat_map(str::lines).for_each(|help| report("  help", AnsiColor::Cyan, help));
}

fn report(label: &str, color: AnsiColor, text: impl Display) {
    let style = Style::new().bold().fg_color(Some(color.into()));
    say(format!("{style}{label}:{style:#} {text}\n"));
}

/// Writes to standard error.
pub(crate) fn say(text: String) {
    static PATIENCE: Mutex<Patience> = Mutex::new(Patience::FOR_MESSAGES);
    // There is nowhere to report a failure to report.
    PATIENCE.lock().unwrap_or_else(PoisonError::into_inner).wait(move || write!(anstream::stderr(), "{text}").is_ok());
}
