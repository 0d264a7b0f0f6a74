//! `qrec chance`.

use std::path::PathBuf;

use clap::Args;
use qre::Failure;
use qre_analysis::{ChanceOptions, MOST_RUNS, Method, Model, Subject};
use qre_host::{Error, Position};
use qre_vm::{Kind, Program};

use super::subject::{self, SubjectArgs};
use super::{Form, states};

const METHODS: &[(&str, Method)] = &[("auto", Method::Auto), ("exact", Method::Exact), ("simulate", Method::Simulate)];
const SIMULATION: &str = "Simulation";

#[derive(Args)]
pub(crate) struct ChanceArgs {
    #[command(flatten)]
    subject: SubjectArgs,

    /// The model of the input, which `qrec learn` can make
    #[arg(long, value_name = "FILE.toml")]
    model: PathBuf,

    /// A condition on an output's fields, or on the whole as `value` [default: a lone bool, or any output with no verdict in it]
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    when: Option<String>,

    /// Give the chance that it has come within so many items (100) or so much time (10s, 1h)
    #[arg(long, value_name = "LIMIT,…", value_delimiter = ',')]
    by: Vec<Position>,

    /// The quantiles of the wait
    #[arg(long, value_name = "SHARE,…", value_delimiter = ',', value_parser = share, default_values_t = ChanceOptions::default().quantiles)]
    quantiles: Vec<f64>,

    /// The sampling rate
    #[arg(long, value_name = "HZ", value_parser = qre::rate)]
    rate: Option<f64>,

    /// How to find the answers
    #[arg(long, default_value = "auto", value_parser = qre::choice(METHODS))]
    method: Method,

    /// The most states of an exact answer
    #[arg(long, value_name = "N", default_value_t = ChanceOptions::default().max_states, value_parser = states)]
    max_states: usize,

    #[command(flatten)]
    form: Form,

    /// How many runs to make [default: up to 10000, as many as take a few seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(2..=MOST_RUNS), help_heading = SIMULATION)]
    runs: Option<u64>,

    /// How long a run lasts, if --by is not longer [default: 1000, or 10000 without --by]
    #[arg(long, value_name = "LIMIT", help_heading = SIMULATION)]
    horizon: Option<Position>,

    /// How often an interval should cover the true value
    #[arg(long, value_name = "SHARE", default_value_t = ChanceOptions::default().confidence, value_parser = share, help_heading = SIMULATION)]
    confidence: f64,

    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = SIMULATION)]
    seed: u64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&share| 0.0 < share && share < 1.0)
        .ok_or("expected a number between 0 and 1, such as 0.95")
}

impl ChanceArgs {
    /// What to wait for, as a condition and in words, unless it is the program's own `bool`.
    fn condition(&self, program: &Program<'_>) -> Result<Option<(&str, String)>, Failure> {
        let verdict = program.output().fields().find(|field| matches!(field.kind, Kind::Bool | Kind::Enum));
        match (&self.when, verdict) {
            (Some(condition), _) => Ok(Some((condition, format!("an output with `{condition}`")))),
            (None, None) => Ok(Some(("true", "any output".to_owned()))),
            _ if Subject::new(program, &[])?.is_condition() => Ok(None),
            (None, Some(field)) => {
                let error =
                    Error::usage(format!("the program outputs `{}`: say which outputs count", program.output().text()));
                let value = field.variants().last().map(|variant| format!(" == {variant}")).unwrap_or_default();
                Err(error.with_help(format!("as in --when '{}{value}', or --when true for any", field.name)).into())
            }
        }
    }

    pub(super) fn chance(&self) -> Result<(), Failure> {
        let (source, mut options) = (&self.subject.source(), ChanceOptions::default());
        let mut bytecode = subject::load(source, self.rate)?;
        if let Some((condition, event)) = self.condition(&bytecode.program()?)? {
            (bytecode, options.event) = (subject::with_condition(source, self.rate, condition)?, event);
        }
        let program = bytecode.program()?;
        let (subject, model) = (Subject::new(&program, &self.subject.params)?, Model::read(&self.model, &program)?);
        (options.by, options.quantiles) = (self.by.clone(), self.quantiles.clone());
        (options.method, options.max_states) = (self.method, self.max_states);
        (options.runs, options.horizon) = (self.runs, self.horizon);
        (options.confidence, options.seed) = (self.confidence, self.seed);
        self.form.print(&qre_analysis::chance(&subject, &model, &options)?)
    }
}
