//! The commands that answer questions about a program.

mod chance;
mod learn;
mod solver;
mod subject;
mod verify;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use qre::Failure;
use qre_analysis::{Answer, Budget, Device, Domain, EnergyOptions, MOST_STATES, Model, Subject};
use qre_host::Bytecode;

use crate::source::SourceArgs;
pub(crate) use subject::Opened;
use subject::{Inputs, Loaded, SubjectArgs};
pub(crate) use verify::{Effort, replay_flags};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Report a program's memory and worst-case time, by stage and by line
    Cost(Box<CostArgs>),
    /// Draw a program's pipeline and each stage's states, as Graphviz DOT
    Graph(Box<GraphArgs>),
    /// Report a program's energy and battery life on a device
    Energy(Box<EnergyArgs>),
    /// Find how likely an output is, and how soon, when the input follows a Markov model
    Chance(Box<chance::ChanceArgs>),
    /// Make a Markov model of an input from recordings or from their beats
    Learn(Box<learn::LearnArgs>),
    /// Prove that a condition holds on every output, or find an input on which it fails
    Prove(Box<verify::ProveArgs>),
    /// Prove that two programs always agree, or find an input on which they differ
    Diff(Box<verify::DiffArgs>),
}

impl Command {
    pub(crate) fn execute(&self) -> Result<(), Failure> {
        match self {
            Self::Cost(args) => args.cost(),
            Self::Graph(args) => args.graph(),
            Self::Energy(args) => args.energy(),
            Self::Chance(args) => args.chance(),
            Self::Learn(args) => args.learn(),
            Self::Prove(args) => args.prove(),
            Self::Diff(args) => args.diff(),
        }
    }
}

#[derive(Args)]
struct Form {
    /// Print JSON instead
    #[arg(long)]
    json: bool,
}

impl Form {
    fn print(&self, answer: &Answer) -> Result<(), Failure> {
        if self.json { qre::print(answer.json()) } else { qre::print(answer) }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Budget")]
pub(crate) struct BudgetArgs {
    /// Fail if more bytes carry over from one item to the next (2048, 2KiB, 2kB)
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    max_state: Option<u64>,

    /// Fail if the state, the scratch area and the stack together take more bytes
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    max_memory: Option<u64>,

    /// Fail if one item can take more steps
    #[arg(long, value_name = "STEPS")]
    max_steps: Option<u64>,
}

impl BudgetArgs {
    fn budget(&self) -> Budget {
        let mut budget = Budget::default();
        (budget.state, budget.memory, budget.steps) = (self.max_state, self.max_memory, self.max_steps);
        budget
    }

    /// Fails if the `bytecode` of `source` is over the budget.
    pub(crate) fn check(&self, bytecode: &[u8], source: &SourceArgs, rate: Option<f64>) -> Result<(), Failure> {
        if self.budget() == Budget::default() {
            return Ok(());
        }
        let bytecode = Bytecode::from(bytecode.to_vec());
        let program = bytecode.program()?;
        // Only a failure compiles again, to name the stages that cost most.
        let anatomy = || qre_compiler::anatomy(&source.file, &qre_compiler::Disk, &source.options(rate)).anatomy;
        Ok(self.budget().check(&program, None).or_else(|_| self.budget().check(&program, anatomy().as_ref()))?)
    }
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let units = [("", 1), ("B", 1), ("kB", 1000), ("KiB", 1 << 10), ("MB", 1_000_000), ("MiB", 1 << 20)];
    let size = units.into_iter().find(|unit| unit.0 == &text[number.len()..]).map(|unit| unit.1);
    let count = number.trim().parse::<u64>().ok();
    count
        .zip(size)
        .and_then(|(count, size)| count.checked_mul(size))
        .ok_or("expected bytes, such as 2048, 2KiB (2048) or 2kB (2000)")
}

fn states(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|states| (1..=MOST_STATES).contains(states))
        .ok_or(format!("expected a number from 1 to {MOST_STATES}"))
}

#[derive(Args)]
pub(crate) struct CostArgs {
    #[command(flatten)]
    subject: SubjectArgs,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    budget: BudgetArgs,
}

impl CostArgs {
    fn cost(&self) -> Result<(), Failure> {
        let mut inputs = self.inputs.open()?;
        let loaded = Loaded::with_anatomy(&self.subject.source(), inputs.rate()?)?;
        let (program, anatomy) = (loaded.bytecode.program()?, loaded.anatomy.as_ref());
        let subject = Subject::new(&program, &self.subject.params)?;
        self.form.print(&qre_analysis::cost(&subject, anatomy, &mut inputs.bind(&loaded.bytecode))?)?;
        Ok(self.budget.budget().check(&program, anatomy)?)
    }
}

#[derive(Args)]
pub(crate) struct GraphArgs {
    #[command(flatten)]
    source: SourceArgs,

    /// The sampling rate
    #[arg(long, value_name = "HZ", value_parser = qre::rate)]
    rate: Option<f64>,

    /// Draw only the pipeline
    #[arg(long)]
    pipeline: bool,

    #[command(flatten)]
    form: Form,
}

impl GraphArgs {
    fn graph(&self) -> Result<(), Failure> {
        let anatomy = Loaded::with_anatomy(&self.source.variant(&self.source.file, &[]), self.rate)?.anatomy;
        let anatomy = anatomy.ok_or_else(|| subject::needs_source(&self.source.file, "a graph"))?;
        self.form.print(&qre_analysis::graph(&anatomy, !self.pipeline))
    }
}

#[derive(Args)]
pub(crate) struct EnergyArgs {
    #[command(flatten)]
    subject: SubjectArgs,

    /// A TOML model of the device, or the one that is built in
    #[arg(long, value_name = "FILE.toml|cortex-m4", default_value = "cortex-m4")]
    device: PathBuf,

    /// Also take the mean on this model of the input
    #[arg(long, value_name = "FILE.toml")]
    model: Option<PathBuf>,

    /// Items a second [default: the pace of the model, or the sampling rate]
    #[arg(long, value_name = "HZ", value_parser = qre::rate)]
    item_rate: Option<f64>,

    #[command(flatten)]
    ranges: verify::Ranges,

    /// How many states may be visited for an exact worst case
    #[arg(long, value_name = "N", default_value_t = EnergyOptions::default().max_states, value_parser = states)]
    max_states: usize,

    /// The seed for the model's runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    inputs: Inputs,
}

impl EnergyArgs {
    fn energy(&self) -> Result<(), Failure> {
        let (device, mut inputs) = (Device::open(&self.device)?, self.inputs.open()?);
        let bytecode = subject::load(&self.subject.source(), inputs.rate()?)?;
        let program = bytecode.program()?;
        let (subject, domain) =
            (Subject::new(&program, &self.subject.params)?, Domain::new(&program, &self.ranges.ranges)?);
        let model = self.model.as_deref().map(|path| Model::read(path, &program)).transpose()?;
        let mut options = EnergyOptions::default();
        (options.model, options.item_rate) = (model.as_ref(), self.item_rate);
        (options.max_states, options.seed) = (self.max_states, self.seed);
        self.form.print(&qre_analysis::energy(&subject, &device, &domain, &mut inputs.bind(&bytecode), &options)?)
    }
}
