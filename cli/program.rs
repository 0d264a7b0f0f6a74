//! The program that a command runs, and the flags that set it up.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use clap::Args;
use qre_host::{Bytecode, Engine, InputOptions, Items, Record, Recording, Runner, parse_param};
use qre_vm::Program;

use crate::{Failure, choice, setting};

const ENGINES: &[(&str, Engine)] = &[("interp", Engine::Interp), ("native", Engine::Native)];
/// At how many of a recording's rates a program is tried, to find one at which it compiles.
const PROBES: usize = 4;

/// Compiles for a rate, and prints the diagnostics.
type Build<'a> = dyn Fn(Option<f64>) -> Result<Vec<u8>, Failure> + Sync + 'a;

/// Compiles for a rate in silence, to learn what the program reads.
type Probe<'a> = dyn Fn(Option<f64>) -> Option<Vec<u8>> + Sync + 'a;

/// What has been built for each rate, with `None` for a failure.
type Builds = Mutex<Vec<(Option<f64>, Option<Arc<Bytecode>>)>>;

/// Bytecode, or source that is built once for each rate that it meets.
pub struct ProgramFile<'a> {
    path: &'a Path,
    /// The query or stream that stands in for `main`.
    entry: Option<&'a str>,
    form: Form<'a>,
    probe: Option<(Box<Probe<'a>>, Builds)>,
    /// Whether a warning about the program that only a run can give is an error.
    pub(crate) denies_warnings: bool,
}

enum Form<'a> {
    Built(Arc<Bytecode>),
    Source(Box<Build<'a>>, Builds),
}

impl<'a> ProgramFile<'a> {
    /// Reads and verifies a `.qbc` file.
    pub fn read(path: &'a Path) -> Result<Self, Failure> {
        let bytecode = Bytecode::read(path)?;
        bytecode.program()?;
        Ok(Self { path, entry: None, form: Form::Built(bytecode.into()), probe: None, denies_warnings: false })
    }

    /// The source at `path`, whose `main` or other `entry` is what `build` compiles for a rate.
    pub fn source(
        path: &'a Path,
        entry: Option<&'a str>,
        build: impl Fn(Option<f64>) -> Result<Vec<u8>, Failure> + Sync + 'a,
    ) -> Self {
        Self { path, entry, form: Form::Source(Box::new(build), Mutex::default()), probe: None, denies_warnings: false }
    }

    /// Lets the program's input decide its rate. `probe` compiles as `build` does, but prints nothing.
    pub fn probed(self, probe: impl Fn(Option<f64>) -> Option<Vec<u8>> + Sync + 'a) -> Self {
        Self { probe: Some((Box::new(probe), Mutex::default())), ..self }
    }

    /// Says whether a run that finds the program to mistake a channel's unit fails.
    pub fn denying_warnings(self, denies_warnings: bool) -> Self {
        Self { denies_warnings, ..self }
    }

    pub(crate) fn path(&self) -> &Path {
        self.path
    }

    /// What a plot calls it.
    pub(crate) fn name(&self) -> String {
        let entry = self.entry.filter(|&entry| entry != "main").map(str::to_owned);
        entry.unwrap_or_else(|| self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned())
    }

    /// Opens a record, with the bytecode to run on it.
    pub(crate) fn open(&self, record: &Record, options: &InputOptions) -> Result<(Arc<Bytecode>, Recording), Failure> {
        let mut recording = Recording::open(&record.path, options)?;
        Ok((self.bytecode(&mut recording)?, recording))
    }

    /// The bytecode to run on `recording`.
    pub(crate) fn bytecode(&self, recording: &mut Recording) -> Result<Arc<Bytecode>, Failure> {
        let (build, builds) = match &self.form {
            Form::Built(bytecode) => return Ok(Arc::clone(bytecode)),
            Form::Source(build, builds) => (build, builds),
        };
        let at = |rate| cached(builds, rate, build);
        let probe = |rate| {
            let (probe, probes) = self.probe.as_ref()?;
            cached(probes, rate, |rate| probe(rate).ok_or(Failure::Reported)).ok()
        };
        // Rows that are events have no rate, however evenly they come.
        if recording.format().is_table()
            && recording.given_rate().is_none()
            && let Some(bytecode) = probe(None)
            && bytecode.program()?.input().fields().any(|field| qre_text::counts_ticks(&field))
        {
            return at(None);
        }
        // The program may read channels of another rate than the first, and not even compile at that one.
        let rates = recording.stated_rates()?;
        let likely = match rates.iter().filter(|_| rates.len() > 1).take(PROBES).find_map(|&rate| probe(Some(rate))) {
            Some(bytecode) => bytecode,
            None => {
                let rate = match recording.rate()? {
                    None => recording.rate_across_gaps()?.filter(|_| probe(None).is_none()),
                    rate => rate,
                };
                at(rate).inspect_err(|_| recording.note_doubt())?
            }
        };
        at(recording.rate_for(&likely.program()?)?)
    }
}

/// Builds for `rate`, unless that has been tried.
fn cached(
    builds: &Builds,
    rate: Option<f64>,
    build: impl Fn(Option<f64>) -> Result<Vec<u8>, Failure>,
) -> Result<Arc<Bytecode>, Failure> {
    let mut builds = builds.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, built)) = builds.iter().find(|(known, _)| *known == rate) {
        return built.clone().ok_or(Failure::Reported);
    }
    let built = build(rate).map(|bytes| Arc::new(Bytecode::from(bytes)));
    builds.push((rate, built.as_ref().ok().cloned()));
    built
}

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct MachineArgs {
    /// Set a param. An int may be a duration (200ms), and a float a frequency (8Hz)
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = setting)]
    pub(crate) params: Vec<(String, String)>,

    /// What executes the bytecode
    #[arg(long, value_parser = choice(ENGINES))]
    pub(crate) engine: Option<Engine>,
}

impl MachineArgs {
    /// The program, set up for `recording`, and its items. It carries on from a saved `state` if there is one.
    pub(crate) fn start<'b>(
        &self,
        bytecode: &'b Bytecode,
        recording: Recording,
        state: Option<&Path>,
    ) -> qre_host::Result<(Program<'b>, Runner<'b>, Items)> {
        let program = bytecode.program()?;
        let mut runner = Runner::new(&program, self.engine.unwrap_or_default())?;
        let mut items = recording.bind(&program).map_err(|error| bytecode.explain(error))?;
        if let Some(path) = state {
            qre_host::load_state(path, bytecode, &mut runner, &mut items)?;
        }
        for (name, text) in &self.params {
            runner.set_param(name, parse_param(&program, name, text, items.tick_rate())?)?;
        }
        Ok((program, runner, items))
    }
}
