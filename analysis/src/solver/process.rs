//! Finds a solver, and puts one script to it in a process of its own.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use std::{env, thread};

use qre_machine::{Error, Result};
use qre_text::quoted;
use qre_vm::Cell;

use crate::limits::{SOLVER_MEBIBYTES, SOLVER_REPLY_BYTES, SOLVER_SECONDS};

/// The solvers that are looked for, in this order.
const KNOWN: [&str; 3] = ["z3", "cvc5", "bitwuzla"];
/// The most characters of a reply that a message quotes.
const QUOTED: usize = 80;

/// An SMT solver: a program that reads SMT-LIB on its standard input, and knows bit-vectors and floats.
#[derive(Clone, Debug)]
pub struct Solver {
    path: PathBuf,
    /// How long it may take over one question, in all.
    pub time_limit: Duration,
}

/// What a solver says of a script.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Impossible,
    /// With the values that the script asks for.
    Possible(Vec<Cell>),
    /// It ran out of time or memory, or gave up.
    Undecided,
}

impl Solver {
    /// The first of `z3`, `cvc5` and `bitwuzla` that is on `PATH`.
    pub fn find() -> Option<Self> {
        KNOWN.into_iter().find_map(|name| Self::named(name).ok())
    }

    /// The program of this name on `PATH`, or at this path.
    pub fn named(name: impl AsRef<Path>) -> Result<Self> {
        let name = name.as_ref();
        let is_path = name.components().count() > 1;
        let mut file = name.as_os_str().to_owned();
        file.push(if name.extension().is_none() { env::consts::EXE_SUFFIX } else { "" });
        let folders = env::var_os("PATH").unwrap_or_default();
        // A relative folder would let whatever lies beside the user's files be run.
        let folders = env::split_paths(&folders).filter(|folder| folder.is_absolute());
        let mut paths = if is_path { vec![name.to_owned()] } else { folders.map(|it| it.join(&file)).collect() };
        paths.retain(|path| path.is_file());
        let path = paths.into_iter().next().ok_or_else(|| {
            let place = if is_path { "" } else { " on PATH" };
            Error::usage(format!("there is no solver {}{place}", quoted(&name.to_string_lossy())))
                .with_help("`pip install z3-solver` installs z3")
        })?;
        Ok(Self { path, time_limit: Duration::from_secs(SOLVER_SECONDS) })
    }

    /// The name of its file.
    pub fn name(&self) -> String {
        qre_text::printable(&self.path.file_stem().unwrap_or_default().to_string_lossy()).to_string()
    }

    /// A solver is also given a limit of its own, so that it ends even if this process is killed.
    fn arguments(&self, limit: Duration) -> Vec<String> {
        let seconds = limit.as_secs().min(1_000_000) + 2;
        match self.name().as_str() {
            "z3" => vec!["-in".into(), format!("-T:{seconds}"), format!("-memory:{SOLVER_MEBIBYTES}")],
            "cvc5" => vec!["--lang=smt2".into(), format!("--tlimit={seconds}000")],
            "bitwuzla" => vec!["--time-limit".into(), format!("{seconds}000")],
            _ => Vec::new(),
        }
    }

    /// `script` asks for so many `values`. A failure is in words that follow the solver's name.
    pub(super) fn ask(&self, script: String, values: usize, limit: Duration) -> Result<Reply, String> {
        let mut command = Command::new(&self.path);
        command.args(self.arguments(limit)).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().map_err(|cause| format!("could not be started: {cause}"))?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        // Either pipe can block for as long as the solver likes, so neither thread is waited for.
        let (sender, receiver) = channel();
        thread::spawn(move || input.write_all(script.as_bytes()));
        thread::spawn(move || {
            let mut bytes = Vec::new();
            _ = output.take(SOLVER_REPLY_BYTES).read_to_end(&mut bytes);
            sender.send(bytes)
        });
        let received = receiver.recv_timeout(limit);
        _ = child.kill();
        _ = child.wait();
        match received {
            Err(RecvTimeoutError::Timeout) => Ok(Reply::Undecided),
            received => read(&String::from_utf8_lossy(&received.unwrap_or_default()), values),
        }
    }
}

/// Only a reply that opens with the answer counts: after an error, a solver answers for what is left of the script.
fn read(reply: &str, values: usize) -> Result<Reply, String> {
    let (first, rest) = reply.trim_start().split_once('\n').unwrap_or((reply, ""));
    match first.trim() {
        "" => Err("ended without an answer".to_owned()),
        "unsat" => Ok(Reply::Impossible),
        "unknown" | "timeout" | "(error \"out of memory\")" => Ok(Reply::Undecided),
        "sat" => {
            let number = |word: &str| match word.split_at_checked(2)? {
                ("#x", digits) => u64::from_str_radix(digits, 16).ok(),
                ("#b", digits) => u64::from_str_radix(digits, 2).ok(),
                _ => None,
            };
            let words = rest.split(|letter: char| letter.is_whitespace() || "()".contains(letter));
            let found: Vec<_> = words.filter_map(number).map(Cell).collect();
            (found.len() == values).then_some(Reply::Possible(found)).ok_or_else(|| "gave no usable values".to_owned())
        }
        other => Err(format!("answered {}", quoted(&other.chars().take(QUOTED).collect::<String>()))),
    }
}
