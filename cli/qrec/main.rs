//! `qrec`: the compiler's command.

mod analyse;
mod explain;
mod fmt;
mod source;
mod test;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser};
use qre::{Failure, RunArgs};
use qre_host::{Bytecode, Notice};
use source::SourceArgs;

/// Compile Quantitative Regular Expressions
#[derive(Parser)]
#[command(name = "qrec", version)]
enum Command {
    /// Check a program and write its bytecode
    Build(BuildArgs),
    /// Check a program or a module, and write nothing
    Check {
        #[command(flatten)]
        source: SourceArgs,

        /// The sampling rate. Without it, a program that needs one is tried at 360 Hz
        #[arg(long, value_name = "HZ", value_parser = qre::rate)]
        rate: Option<f64>,
    },
    /// Build a program at a recording's rate, and run it there
    Run {
        #[command(flatten)]
        source: SourceArgs,

        #[command(flatten)]
        run: Box<RunArgs>,
    },
    /// Build a program at each record's rate, and compare its beats or episodes with the reference labels
    Score {
        #[command(flatten)]
        source: SourceArgs,

        #[command(flatten)]
        score: Box<qre::ScoreArgs>,
    },
    /// Draw a recording with a program's detections, errors and inner streams, as a page or an SVG
    Plot {
        #[command(flatten)]
        source: SourceArgs,

        #[command(flatten)]
        plot: Box<qre::PlotArgs>,
    },
    /// Run the tests in some files, and prove their claims
    Test(Box<test::TestArgs>),
    #[command(flatten)]
    Analyse(analyse::Command),
    /// List the instructions of a program
    Disasm {
        /// Bytecode from `qrec build`
        #[arg(value_name = "PROGRAM.qbc")]
        program: PathBuf,
    },
    /// Lay source files out in the standard style
    Fmt(fmt::FmtArgs),
    /// Describe an error's code, with an example and its fix
    Explain(explain::ExplainArgs),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp {
        /// Changes nothing. Some editors always pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Print a script that completes this command's arguments in a shell
    Completions(qre::CompletionsArgs),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Bytecode,
    C,
}

const TARGETS: &[(&str, Target)] = &[("bytecode", Target::Bytecode), ("c", Target::C)];

#[derive(Args)]
struct BuildArgs {
    #[command(flatten)]
    source: SourceArgs,

    /// Where to write [default: FILE.qbc, or FILE.c]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// The sampling rate, which turns durations and frequencies into numbers
    #[arg(long, value_name = "HZ", value_parser = qre::rate)]
    rate: Option<f64>,

    /// What to write: bytecode, or a C file with its header beside it
    #[arg(long, value_name = "KIND", default_value = "bytecode", value_parser = qre::choice(TARGETS))]
    emit: Target,

    /// Leave out the source map, which only messages and listings use, and what --trace needs
    #[arg(long)]
    strip: bool,

    #[command(flatten)]
    budget: analyse::BudgetArgs,
}

fn main() -> ExitCode {
    qre::exit_code(execute(Command::parse()))
}

fn execute(command: Command) -> Result<(), Failure> {
    match command {
        Command::Build(args) => build(&args),
        Command::Check { source, rate } => {
            let checked = qre_compiler::check(&source.file, &qre_compiler::Disk, &source.options(rate));
            let result = source.messages.print(&checked.report);
            if let Some(rate) = checked.assumed_rate.filter(|_| !source.messages.are_json()) {
                qre::report_notice(Notice::Note(format!("checked at {rate} Hz; `--rate` chooses another rate")));
            }
            result
        }
        Command::Run { source, run } => run.run(&source.traceable_program(run.is_traced())),
        Command::Score { source, score } => score.score(&source.program()),
        Command::Plot { source, plot } => plot.plot(source.program(), |request| source.other_program(request)),
        Command::Test(args) => args.test(),
        Command::Analyse(command) => command.execute(),
        Command::Disasm { program } => qre::print(qre_compiler::disassemble(&Bytecode::read(&program)?.program()?)),
        Command::Fmt(args) => args.format(),
        Command::Explain(args) => args.print(),
        Command::Lsp { .. } => qre_lsp::serve().map_err(|error| Failure::fault(error.to_string())),
        Command::Completions(args) => args.print::<Command>(),
    }
}

fn build(args: &BuildArgs) -> Result<(), Failure> {
    let mut options = args.source.options(args.rate);
    (options.source_map, options.trace) = (!args.strip, !args.strip);
    let (source, extension) = (&args.source, if args.emit == Target::C { "c" } else { "qbc" });
    let output = args.output.clone().unwrap_or_else(|| source.file.with_extension(extension));
    let files = match args.emit {
        Target::Bytecode => {
            let bytecode = source.build(&options)?;
            args.budget.check(&bytecode, source, args.rate)?;
            vec![(output, bytecode)]
        }
        Target::C => {
            let name = output.file_stem().unwrap_or_default().to_string_lossy();
            let built = qre_compiler::build_c(&source.file, &qre_compiler::Disk, &name, &options);
            source.messages.print(&built.report)?;
            let (c, bytecode) = built.c.zip(built.bytecode).ok_or(Failure::Reported)?;
            args.budget.check(&bytecode, source, args.rate)?;
            vec![(output.with_extension("h"), c.header.into()), (output, c.source.into())]
        }
    };
    let paths: Vec<_> = files.iter().map(|file| file.0.as_path()).collect();
    qre_host::check_distinct([source.file.as_path()], &paths)?;
    paths.into_iter().try_for_each(qre_host::check_writable)?;
    Ok(files.iter().try_for_each(|(path, contents)| qre_host::write_atomically(path, contents))?)
}
