//! Times QRE's engines beside their peers, and fails unless all of them give the same outputs.

mod c;
mod commands;
mod engines;
mod process;
mod race;
mod report;
mod rtlola;
mod signal;
mod transform;
mod wasm;
mod workloads;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;

use crate::commands::Commands;
use crate::signal::Signal;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The parts that time `qrec` and `qrevm` as processes.
const COMMANDS: [&str; 4] = ["sleepecg", "length", "jobs", "build"];

#[derive(Parser)]
#[command(about)]
struct Args {
    /// An ECG, such as a WFDB record. Without one, a synthetic signal is used
    record: Option<PathBuf>,

    /// Run just these parts
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(parts()))]
    only: Vec<String>,

    /// How often each contender runs. Its shortest time counts
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,

    /// A Python that has SleepECG. Without one, that comparison is left out
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,

    /// The records on which to time one job and two. Without them, copies of the ECG are used
    #[arg(long, value_name = "FOLDER")]
    records: Option<PathBuf>,
}

fn parts() -> impl Iterator<Item = &'static str> {
    workloads::ALL.iter().map(|workload| workload.0).chain(["transform", "compile"]).chain(COMMANDS)
}

fn main() -> ExitCode {
    let result = match &Vec::from_iter(std::env::args_os())[..] {
        [_, flag, rest @ ..] if flag == process::FLAG => process::report(rest),
        _ => run(&Args::parse()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<()> {
    let signal = args.record.as_deref().map_or_else(|| Ok(Signal::synthetic()), Signal::read)?;
    println!("{} samples at {} Hz, shortest of {} runs\n", signal.samples.len(), signal.rate, args.rounds);
    let is_chosen = |name: &str| args.only.is_empty() || args.only.iter().any(|chosen| chosen == name);

    let mut results = Vec::new();
    for &(name, prepare) in workloads::ALL.iter().filter(|workload| is_chosen(workload.0)) {
        let result = prepare(&signal).and_then(|entrants| race::run(entrants, args.rounds));
        results.push((name, result.map_err(|error| format!("{name}: {error}"))?));
    }
    report::print(&results);

    if is_chosen("transform") {
        transform::run(&signal, args.rounds)?;
    }
    if is_chosen("compile") {
        let files = [("examples/beats.qre", signal.rate), ("bench/programs/wpm_80.qre", workloads::wpm::RATE)];
        engines::time_compiling(&files, args.rounds)?;
    }
    if !COMMANDS.into_iter().any(is_chosen) {
        return Ok(());
    }
    let commands = Commands::build(&signal, args.rounds)?;
    for part in COMMANDS.into_iter().filter(|part| is_chosen(part)) {
        match (part, &args.python) {
            ("sleepecg", Some(python)) => commands.sleepecg(python)?,
            ("sleepecg", None) => println!("SleepECG is left out: name a Python that has it with --python"),
            ("length", _) => commands.length()?,
            ("jobs", _) => commands.jobs(args.records.as_deref())?,
            _ => commands.builds()?,
        }
    }
    Ok(())
}
