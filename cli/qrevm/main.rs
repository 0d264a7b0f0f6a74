//! `qrevm`: runs bytecode on recordings and live streams.

mod info;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use qre::{Failure, PlotArgs, ProgramFile, RunArgs, ScoreArgs};

/// Run compiled QRE detectors on recordings and live streams
#[derive(Parser)]
#[command(name = "qrevm", version)]
enum Command {
    /// Run a program on some recordings, and print a row for each output
    Run {
        /// Bytecode from `qrec build`
        #[arg(value_name = "PROGRAM.qbc")]
        program: PathBuf,

        #[command(flatten)]
        run: Box<RunArgs>,
    },
    /// Compare a program's beats or episodes with the reference labels of some records
    Score {
        /// Bytecode from `qrec build`
        #[arg(value_name = "PROGRAM.qbc")]
        program: PathBuf,

        #[command(flatten)]
        score: Box<ScoreArgs>,
    },
    /// Draw a recording with some programs' detections, errors and values, as a page or an SVG
    Plot {
        /// Bytecode from `qrec build`
        #[arg(value_name = "PROGRAM.qbc")]
        program: PathBuf,

        #[command(flatten)]
        plot: Box<PlotArgs>,
    },
    /// Describe a program, a recording or an annotation file
    Info(Box<info::InfoArgs>),
    /// Print a script that completes this command's arguments in a shell
    Completions(qre::CompletionsArgs),
}

fn main() -> ExitCode {
    qre::exit_code(execute(Command::parse()))
}

fn execute(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run { program, run } => run.run(&ProgramFile::read(&program)?),
        Command::Score { program, score } => score.score(&ProgramFile::read(&program)?),
        Command::Plot { program, plot } => {
            plot.plot(ProgramFile::read(&program)?, |path| ProgramFile::read(path.as_ref()))
        }
        Command::Info(args) => info::info(&args),
        Command::Completions(args) => args.print::<Command>(),
    }
}
