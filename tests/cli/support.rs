//! A scratch folder to run the commands in.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use tempfile::TempDir;

/// Sums its input, times a `param`.
pub(crate) const SUM: &str = "param gain: float = 1.0 in 0.0..=10.0
main: float -> float = iter(total = 0.0) { x <- any; emit total + gain * x; yield total + gain * x }";

/// Marks the sample before each that is above 1.
pub(crate) const MARKS: &str =
    "main: float -> {at: int} = iter { iter { [x if not (x > 1.0)] }; [x if x > 1.0]; emit {at: now - 1} }";

/// Marks each sample above a `param`.
pub(crate) const SPIKES: &str = "param level: float = 1.0 in 0.0..=10.0
main: float -> {at: int} = iter { [x if not x > level]*; [x if x > level]; emit {at: now} }";

/// Gives a verdict at each sample of 1, 2 or 3.
pub(crate) const VERDICTS: &str = "enum Rhythm { Normal, Vt, Vf }
main: float -> {rhythm: Rhythm, fast: bool} = iter {
    [x if not x > 0.0]*
    x <- [x if x > 0.0]
    emit {rhythm: if x > 2.0 { Vf } else if x > 1.0 { Vt } else { Normal }, fast: x > 1.0}
}";

/// A program that outputs each item of a type.
pub(crate) fn echo(item: &str) -> String {
    format!("enum Event {{ Quiet, V, A }}\ntype Item = {item}\nmain: Item -> Item = iter {{ x <- any; emit x }}")
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A sandbox with `source` built as `p.qbc`, under these flags of `qrec build`.
    pub(crate) fn with_program(source: &str, flags: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("p.qre", source);
        sandbox.run(&format!("qrec build p.qre -o p.qbc {flags}")).succeeds();
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Writes `NAME.csv`, which is 0 but for `values`, and `NAME.atr` with each label's sample, and its symbol then its text.
    pub(crate) fn labelled(&self, name: &str, length: usize, values: &[(usize, i32)], labels: &[(i32, &str)]) {
        let mut samples = vec![0; length];
        values.iter().for_each(|&(sample, value)| samples[sample] = value);
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let rows: String = samples.iter().map(|sample| format!("{sample}\n")).collect();
        self.write(&format!("{name}.csv"), format!("ecg\n{rows}"));
        let (mut bytes, mut last) = (Vec::new(), 0);
        for &(sample, label) in labels {
            let (symbol, text) = label.split_at(1);
            let codes = [("N", 1), ("V", 5), ("F", 6), ("A", 8), ("/", 12), ("~", 14), ("+", 28), ("[", 32), ("]", 33)];
            let code: u8 = codes.into_iter().find(|&(known, _)| known == symbol).unwrap().1;
            // Every interval is written as a long one, with its high half first.
            let [a, b, c, d] = (sample - std::mem::replace(&mut last, sample)).to_le_bytes();
            bytes.extend([0, 59 << 2, c, d, a, b, 0, code << 2, text.len() as u8, 63 << 2]);
            bytes.extend(text.bytes().chain((text.len() % 2 == 1).then_some(0)));
        }
        self.write(&format!("{name}.atr"), [&bytes[..], &[0, 0]].concat());
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `line` is a command and its arguments, with spaces between.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(match words.next().unwrap() {
            "qrec" => env!("CARGO_BIN_EXE_qrec"),
            "qrevm" => env!("CARGO_BIN_EXE_qrevm"),
            other => other,
        });
        command.args(words).current_dir(self.0.path()).env("NO_COLOR", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Outcome {
        self.pipe(line, "")
    }

    /// Runs a command with `input` as its standard input.
    pub(crate) fn pipe(&self, line: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = self.command(line).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        // A command that fails need not read all of its input.
        std::thread::spawn(move || stdin.write_all(&input).ok());
        Outcome::of(child)
    }

    /// Starts a command whose input stays open.
    pub(crate) fn start(&self, line: &str) -> Live {
        let mut child = self.command(line).spawn().unwrap();
        let (stdout, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || stdout.lines().try_for_each(|line| sender.send(line.unwrap())));
        Live { child, lines }
    }
}

/// A running command.
pub(crate) struct Live {
    pub(crate) child: Child,
    lines: Receiver<String>,
}

impl Live {
    pub(crate) fn send(&mut self, input: impl AsRef<[u8]>) -> &mut Self {
        self.child.stdin.as_mut().unwrap().write_all(input.as_ref()).unwrap();
        self
    }

    /// Waits for the next line of output. The time limit only turns a hang into a failure.
    #[track_caller]
    pub(crate) fn expect(&mut self, line: &str) -> &mut Self {
        assert_eq!(self.lines.recv_timeout(Duration::from_secs(120)).as_deref(), Ok(line));
        self
    }
}

/// What a command did.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    /// Closes the command's input and waits for it.
    pub(crate) fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub(crate) fn succeeds(&self) -> &Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Succeeded with exactly this output.
    #[track_caller]
    pub(crate) fn prints(&self, stdout: &str) -> &Self {
        assert_eq!(self.succeeds().stdout, stdout);
        self
    }

    /// Has `text` on standard error.
    #[track_caller]
    pub(crate) fn says(&self, text: &str) -> &Self {
        assert!(self.stderr.contains(text), "{text:?} is not in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn fails(&self, status: i32, text: &str) -> &Self {
        assert_eq!(self.status, Some(status), "{self:?}");
        self.says(text)
    }
}
