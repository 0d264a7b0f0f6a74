//! `qrec prove` and `qrec diff`.

use std::path::{Path, PathBuf};

use clap::Args;
use qre::Failure;
use qre_analysis::{Domain, Finding, MOST_RUNS, SearchOptions, Subject, Verdict};
use qre_host::Notice;

use super::solver::SolverArgs;
use super::subject::{self, Asked, Inputs, Opened, SubjectArgs};
use super::{Form, states};

const SEARCH: &str = "Search";

#[derive(Args)]
pub(super) struct Ranges {
    /// The values that a field of the input can have: FIELD=0..=3 or FIELD=0.0,0.5,1.0. A lone field needs no name
    #[arg(long = "range", value_name = "[FIELD=]VALUES", allow_hyphen_values = true)]
    pub(super) ranges: Vec<String>,
}

#[derive(Args)]
pub(crate) struct Effort {
    /// The most states to visit
    #[arg(long, value_name = "N", default_value_t = SearchOptions::default().max_states, value_parser = states, help_heading = SEARCH)]
    max_states: usize,

    /// How many random signals to try if that gives no answer [default: up to 1000, as many as take a few seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RUNS), help_heading = SEARCH)]
    runs: Option<u64>,

    /// The items in each [default: 30 s, and at least 2000]
    #[arg(long, value_name = "N", help_heading = SEARCH)]
    length: Option<usize>,

    /// Their seed
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = SEARCH)]
    seed: u64,

    #[command(flatten)]
    solver: SolverArgs,
}

impl Effort {
    pub(crate) fn options(&self) -> Result<SearchOptions, Failure> {
        let mut options = SearchOptions::default();
        (options.max_states, options.runs, options.length, options.seed) =
            (self.max_states, self.runs, self.length, self.seed);
        options.solver = self.solver.solver()?;
        Ok(options)
    }
}

/// What `qrevm run` needs after the program and the counter-example, with a space before each argument.
pub(crate) fn replay_flags(verdict: &Verdict) -> String {
    verdict.replay_flags.iter().map(|flag| format!(" {flag}")).collect()
}

#[derive(Args)]
struct SearchArgs {
    #[command(flatten)]
    ranges: Ranges,

    /// Write the counter-example to this file, for `qrevm run` to replay
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,

    /// Fail unless there is a proof
    #[arg(long)]
    require_proof: bool,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    effort: Effort,

    #[command(flatten)]
    inputs: Inputs,
}

impl SearchArgs {
    fn open<'a>(&self, programs: impl IntoIterator<Item = &'a Path>) -> Result<Opened, Failure> {
        let inputs = self.inputs.open()?;
        self.output.as_deref().map_or(Ok(()), |output| inputs.check_spared(programs, output))?;
        Ok(inputs)
    }

    fn finish(&self, verdict: &Verdict, rate: Option<f64>) -> Result<(), Failure> {
        let note = match (&self.output, &verdict.counterexample) {
            (Some(path), Some(csv)) => {
                qre_host::write_atomically(path, csv.as_bytes())?;
                let rate = rate.map(|rate| format!(", which is at `--rate {rate}`")).unwrap_or_default();
                let flags = Some(replay_flags(verdict)).filter(|flags| !flags.is_empty());
                let flags = flags.map(|flags| format!("; replay it with `{}`", flags.trim_start())).unwrap_or_default();
                Some(format!("wrote the counter-example to {}{rate}{flags}", path.display()))
            }
            (None, Some(_)) if !self.form.json => {
                Some("`-o FILE.csv` writes the counter-example, for `qrevm run` to replay".into())
            }
            (Some(_), None) if verdict.finding == Finding::Refuted => {
                Some("the counter-example is too long to write: replay the recording".into())
            }
            _ => None,
        };
        let printed = self.form.print(&verdict.answer);
        note.into_iter().for_each(|note| qre::report_notice(Notice::Note(note)));
        match verdict.finding {
            Finding::Refuted => Err(Failure::Reported),
            Finding::Vacuous if self.require_proof => Err(Failure::fault("a proof about no outputs does not count")),
            Finding::Open if self.require_proof => Err(Failure::fault("there is no proof")),
            _ => printed,
        }
    }
}

#[derive(Args)]
pub(crate) struct ProveArgs {
    #[command(flatten)]
    subject: SubjectArgs,

    /// What must hold of each output: an expression in its fields, or in the whole as `value`
    condition: String,

    #[command(flatten)]
    search: SearchArgs,

    #[command(flatten)]
    claim: ClaimArgs,
}

const CLAIM: &str = "As in a claim";

#[derive(Args)]
struct ClaimArgs {
    /// What every item is taken to satisfy, such as 'abs(input) <= 10.0'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true, help_heading = CLAIM)]
    assume: Option<String>,

    /// Ask that the condition follows this one, instead of holding always
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true, help_heading = CLAIM)]
    when: Option<String>,

    /// For how long that must have held without a break
    #[arg(long, value_name = "DURATION", requires = "when", help_heading = CLAIM)]
    lasting: Option<String>,

    /// How long the condition may take to follow [default: it must hold at once]
    #[arg(long, value_name = "DURATION", requires = "when", help_heading = CLAIM)]
    within: Option<String>,

    /// Let each param that is not set take every value in its range
    #[arg(long, help_heading = CLAIM)]
    any_params: bool,
}

impl ClaimArgs {
    /// The fields of a claim, of which `condition` is the first.
    fn clauses<'a>(&'a self, condition: &'a str) -> Vec<(&'a str, &'a str)> {
        let given =
            [("assume", &self.assume), ("when", &self.when), ("lasting", &self.lasting), ("within", &self.within)];
        let given = given.into_iter().filter_map(|(name, text)| Some((name, text.as_deref()?)));
        [(if self.when.is_some() { "then" } else { "always" }, condition)].into_iter().chain(given).collect()
    }
}

impl ProveArgs {
    pub(super) fn prove(&self) -> Result<(), Failure> {
        let (source, params) = (&self.subject.source(), &self.subject.params);
        let mut inputs = self.search.open([source.file.as_path()])?;
        let (bytecode, rate) = (subject::load(source, inputs.rate()?)?, inputs.rate()?);
        let program = bytecode.program()?;
        let (subject, ranges) = (Subject::new(&program, params)?, &self.search.ranges.ranges);
        let (options, recordings) = (self.search.effort.options()?, &mut inputs.bind(&bytecode));
        let clauses = self.claim.clauses(&self.condition);
        let is_plain = clauses.len() == 1 && !self.claim.any_params;
        let asked = match is_plain && self.condition.trim() == "value" && program.output().text() == "bool" {
            true => Asked::Condition(bytecode.clone()),
            false => subject::asked(source, rate, &clauses, is_plain)?,
        };
        let verdict = match asked {
            Asked::Condition(tested) => {
                let condition = Subject::new(&tested.program()?, params)?;
                qre_analysis::prove(&subject, &condition, &Domain::new(&program, ranges)?, recordings, &options)?
            }
            Asked::Claim(mut claim) => {
                (claim.params, claim.frees_params) = (params.clone(), self.claim.any_params);
                qre_analysis::check_claim(&claim, ranges, recordings, &options)?
            }
        };
        self.search.finish(&verdict, program.rate())
    }
}

const SIDES: &str = "One side only";

#[derive(Args)]
#[command(mut_args(subject::described("OLD", "A program: FILE.qre, FILE.qre:NAME or FILE.qbc")))]
pub(crate) struct DiffArgs {
    #[command(flatten)]
    subject: SubjectArgs,

    /// The program to compare it with
    new: PathBuf,

    /// How far apart two floats may be [default: they must have the same bits]
    #[arg(long, value_name = "DISTANCE", value_parser = distance)]
    within: Option<f64>,

    /// Replace a const of the old program
    #[arg(long, value_name = "NAME=VALUE", value_parser = qre::setting, help_heading = SIDES)]
    old_const: Vec<(String, String)>,

    /// Replace a const of the new program
    #[arg(long, value_name = "NAME=VALUE", value_parser = qre::setting, help_heading = SIDES)]
    new_const: Vec<(String, String)>,

    /// Set a param of the old program
    #[arg(long, value_name = "NAME=VALUE", value_parser = qre::setting, help_heading = SIDES)]
    old_param: Vec<(String, String)>,

    /// Set a param of the new program
    #[arg(long, value_name = "NAME=VALUE", value_parser = qre::setting, help_heading = SIDES)]
    new_param: Vec<(String, String)>,

    #[command(flatten)]
    search: SearchArgs,
}

fn distance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&distance| distance >= 0.0).ok_or("expected a number that is not negative, such as 1e-9")
}

impl DiffArgs {
    pub(super) fn diff(&self) -> Result<(), Failure> {
        let SubjectArgs { given: source, params } = &self.subject;
        let (old, new) = (source.variant(&source.file, &self.old_const), source.variant(&self.new, &self.new_const));
        let mut inputs = self.search.open([old.file.as_path(), &new.file])?;
        let rate = inputs.rate()?.or_else(|| [&old, &new].into_iter().find_map(|side| subject::built_rate(&side.file)));
        let (old, new) = (subject::load(&old, rate)?, subject::load(&new, rate)?);
        let programs = [old.program()?, new.program()?];
        let subject =
            |side: usize, own: &[(String, String)]| Subject::new(&programs[side], &[&params[..], own].concat());
        let (subjects, mut options) =
            ([subject(0, &self.old_param)?, subject(1, &self.new_param)?], self.search.effort.options()?);
        options.within = self.within;
        let domain = Domain::new(&programs[0], &self.search.ranges.ranges)?;
        let verdict = qre_analysis::diff(&subjects[0], &subjects[1], &domain, &mut inputs.bind(&old), &options)?;
        self.search.finish(&verdict, rate)
    }
}
