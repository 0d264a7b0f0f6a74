//! `qrec test`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use qre::Failure;
use qre_analysis::{Finding, SearchOptions, Verdict};
use qre_compiler::{Claim, Code, Disk, Objection};
use qre_host::{Bytecode, Error, InputOptions, Notice};
use qre_text::{counted, printable};
use qre_vm::Precision;

use crate::analyse::{Effort, Opened, replay_flags};
use crate::source::{Messages, PRECISIONS};

/// The most characters of a title that go into the name of a file.
const NAME_LENGTH: usize = 48;

#[derive(Args)]
pub(crate) struct TestArgs {
    /// The files, whose own tests and claims are checked and not those of what they import
    #[arg(value_name = "FILE.qre", required = true)]
    files: Vec<PathBuf>,

    /// Check only the tests and claims whose titles contain this
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    /// Run the tests, and leave out the claims
    #[arg(long)]
    no_claims: bool,

    /// For each claim that is false, write its program and a counter-example here, for `qrevm run` to replay
    #[arg(short, long, value_name = "FOLDER", conflicts_with = "no_claims")]
    output: Option<PathBuf>,

    /// Also try each claim on this recording, or folder of them, before the random signals
    #[arg(long = "try", value_name = "INPUT", conflicts_with = "no_claims")]
    recordings: Vec<PathBuf>,

    /// The bits of a float at run time
    #[arg(long = "float", value_name = "BITS", default_value = "64", value_parser = qre::choice(PRECISIONS))]
    precision: Precision,

    #[command(flatten)]
    messages: Messages,

    #[command(flatten)]
    effort: Effort,
}

/// Checks claims, and tells of each proof as it comes.
struct Judge<'a> {
    search: SearchOptions,
    recordings: &'a [PathBuf],
    folder: Option<&'a Path>,
    /// Those of the files that have been written.
    names: BTreeSet<String>,
    /// The first failure that is no fault of a claim.
    result: Result<(), Failure>,
}

impl TestArgs {
    pub(crate) fn test(&self) -> Result<(), Failure> {
        let mut options = self.messages.options();
        // A claim's program is built as `qrec build` would.
        (options.only, options.precision, options.trace) = (self.only.clone(), self.precision, true);
        let mut judge = Judge {
            search: self.effort.options()?,
            recordings: &self.recordings,
            folder: self.output.as_deref(),
            names: BTreeSet::new(),
            result: Ok(()),
        };
        let ([mut passed, mut failed, mut proved, mut unproved, mut broken], mut result) = ([0; 5], Ok(()));
        for file in &self.files {
            let tested = match self.no_claims {
                true => qre_compiler::test(file, &Disk, &options),
                false => qre_compiler::test_with_claims(file, &Disk, &options, &mut |claim| judge.judge(claim)),
            };
            (passed, failed) = (passed + tested.passed, failed + tested.failed);
            (proved, unproved) = (proved + tested.proved, unproved + tested.unproved);
            broken += usize::from(tested.failed + tested.unproved == 0 && tested.report.has_errors());
            result = result.and(self.messages.print(&tested.report));
        }
        let (tests, claims) = (passed + failed, proved + unproved);
        let mut parts = Vec::from_iter((tests > 0 || claims == 0).then(|| format!("{passed} passed, {failed} failed")));
        parts.extend((claims > 0).then(|| format!("{proved} of {} proved", counted(claims, "claim"))));
        let unbuilt = format!("{} did not compile", counted(broken, "file"));
        let summary = match (tests + claims, broken) {
            (_, 0) => parts.join(", "),
            (0, _) => format!("no test was run: {unbuilt}"),
            _ => format!("{}, and {unbuilt}", parts.join(", ")),
        };
        if tests + claims + broken == 0 {
            if let Some(only) = &self.only {
                return Err(Failure::fault(format!("no test or claim has `{}` in its title", printable(only))));
            }
            let example = "test \"title\" { stream: main, input: […], output: […] }";
            qre::report_notice(Notice::Warning(format!("there are no tests; one is written `{example}`")));
        }
        judge.result.and(qre::print(format_args!("{summary}\n"))).and(result)
    }
}

impl Judge<'_> {
    fn judge(&mut self, claim: &Claim) -> Result<(), Objection> {
        let objection = |code, label: &str, notes, help| Objection { code, label: label.to_owned(), notes, help };
        let verdict = self.check(claim).map_err(|failure| {
            self.note(Err(failure));
            objection(Code::ClaimOpen, "this could not be checked", Vec::new(), None)
        })?;
        let report = verdict.answer.to_string();
        let notes = vec![report.trim_end().to_owned()];
        Err(match verdict.finding {
            Finding::Proved => {
                let how: String = report.lines().skip(1).map(|line| format!("  {line}\n")).collect();
                self.note(qre::print(format_args!("proved \"{}\"\n{how}", printable(&claim.title))));
                return Ok(());
            }
            Finding::Refuted => {
                objection(Code::ClaimRefuted, "some input breaks this", notes, self.replay(claim, &verdict))
            }
            Finding::Vacuous => {
                let help =
                    "loosen it until some input meets it; to claim that there is no output, write `never: outputs`";
                objection(Code::ClaimVacuous, "nothing comes of this", notes, Some(help.to_owned()))
            }
            _ => {
                let help = "narrow the input with `assume`, or fix `param`s with `params`";
                objection(Code::ClaimOpen, "this was neither proved nor refuted", notes, Some(help.to_owned()))
            }
        })
    }

    fn check(&self, claim: &Claim) -> Result<Verdict, Failure> {
        let bytecode = Bytecode::from(claim.program.clone());
        let opened = Opened::new(self.recordings, InputOptions::default())?;
        Ok(qre_analysis::check_claim(claim, &[], &mut opened.bind(&bytecode), &self.search)?)
    }

    fn note(&mut self, result: Result<(), Failure>) {
        self.result = std::mem::replace(&mut self.result, Ok(())).and(result);
    }

    /// Writes the files for a counter-example if there is a folder for them, and says how to replay it.
    fn replay(&mut self, claim: &Claim, verdict: &Verdict) -> Option<String> {
        let Some((folder, csv)) = self.folder.zip(verdict.counterexample.as_ref()) else {
            return Some("`-o FOLDER` writes the program and this input, for `qrevm run` to replay".to_owned());
        };
        let name = self.name(&claim.title);
        let [program, input] = ["qbc", "csv"].map(|extension| folder.join(&name).with_extension(extension));
        let written = std::fs::create_dir_all(folder)
            .map_err(|error| Error::new(format!("cannot make the folder {}: {error}", folder.display())))
            .and_then(|()| qre_host::write_atomically(&program, &claim.program))
            .and_then(|()| qre_host::write_atomically(&input, csv.as_bytes()));
        let [program, input] = [program, input].map(|path| shell_word(&path.to_string_lossy()));
        let help = written.is_ok().then(|| format!("replay it: qrevm run {program} {input}{}", replay_flags(verdict)));
        self.note(written.map_err(Failure::from));
        help
    }

    /// The words of a title as the name of a file that this run has not written yet.
    fn name(&mut self, title: &str) -> String {
        let words: Vec<_> = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let stem: String = words.join("-").to_lowercase().chars().take(NAME_LENGTH).collect();
        let stem = if stem.is_empty() { "claim" } else { stem.trim_end_matches('-') };
        let mut names = (1..).map(|count| if count == 1 { stem.to_owned() } else { format!("{stem}-{count}") });
        names.find(|name| self.names.insert(name.clone())).unwrap_or_default()
    }
}

/// `text`, in quotes if a shell would not take it as it is.
fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/\\:._-".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', "'\\''")) }
}
