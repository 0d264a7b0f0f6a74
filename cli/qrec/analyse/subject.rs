//! The program that a question is about, and the recordings that it is tried on.

use std::path::{Path, PathBuf};

use clap::{Arg, Args};
use qre::{Failure, InputArgs};
use qre_compiler::{Anatomy, Claim, Disk, Report};
use qre_host::{Bytecode, Error, FileKind, InputOptions, Items, Record, Recording};

use crate::source::SourceArgs;

/// Describes the argument that names the program. Unlike `mut_arg`, this leaves it in its place among the others.
pub(super) fn described(name: &'static str, help: &'static str) -> impl Fn(Arg) -> Arg {
    move |arg| if arg.get_id() == "file" { arg.value_name(name).help(help) } else { arg }
}

#[derive(Args)]
#[command(mut_args(described("PROGRAM", "FILE.qre, FILE.qre:NAME or, where the source is not needed, FILE.qbc")))]
pub(super) struct SubjectArgs {
    #[command(flatten)]
    pub(super) given: SourceArgs,

    /// Set a param. An int may be a duration (200ms), and a float a frequency (8Hz)
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = qre::setting)]
    pub(super) params: Vec<(String, String)>,
}

impl SubjectArgs {
    pub(super) fn source(&self) -> SourceArgs {
        self.given.variant(&self.given.file, &[])
    }
}

fn is_bytecode(path: &Path) -> bool {
    path.extension().is_none_or(|extension| extension != "qre") && FileKind::of(path) == FileKind::Bytecode
}

pub(super) fn needs_source(path: &Path, what: &str) -> Failure {
    Error::usage(format!("{} is bytecode, and {what} needs the source", path.display()))
        .with_help("give the `.qre` file")
        .into()
}

/// Builds the source, or reads the bytecode that stands in its place.
pub(super) fn load(source: &SourceArgs, rate: Option<f64>) -> Result<Bytecode, Failure> {
    if !is_bytecode(&source.file) {
        return Ok(source.build(&source.options(rate))?.into());
    }
    if source.is_configured() {
        return Err(needs_source(&source.file, "--const, --entry or --float"));
    }
    let bytecode = Bytecode::read(&source.file)?;
    match bytecode.program()?.rate().zip(rate).filter(|rates| rates.0 != rates.1) {
        Some((own, rate)) => {
            Err(Failure::fault(format!("{} was built for {own} Hz, not {rate} Hz", source.file.display())))
        }
        None => Ok(bytecode),
    }
}

/// The source, which is known to build, followed by a test of each output.
pub(super) fn with_condition(source: &SourceArgs, rate: Option<f64>, condition: &str) -> Result<Bytecode, Failure> {
    if is_bytecode(&source.file) {
        return Err(needs_source(&source.file, "a condition"));
    }
    let built = qre_compiler::build_condition(&source.file, &Disk, condition, &source.options(rate));
    built.bytecode.map(Bytecode::from).ok_or_else(|| failure(source, &built.report))
}

/// Prints the report of a question that does not compile. That of one that does has only the program's own warnings,
/// which have been shown.
fn failure(source: &SourceArgs, report: &Report) -> Failure {
    source.messages.print(report).err().unwrap_or(Failure::Reported)
}

pub(super) enum Asked {
    /// The program followed by a test of each output.
    Condition(Bytecode),
    Claim(Claim),
}

/// Compiles a question about the source, which is known to build. One that `is_plain` has a condition and no more, and
/// becomes a claim only if that needs the names of one.
pub(super) fn asked(
    source: &SourceArgs,
    rate: Option<f64>,
    clauses: &[(&str, &str)],
    is_plain: bool,
) -> Result<Asked, Failure> {
    if is_bytecode(&source.file) {
        return Err(needs_source(&source.file, "a condition"));
    }
    let options = source.options(rate);
    let tested = is_plain.then(|| qre_compiler::build_condition(&source.file, &Disk, clauses[0].1, &options));
    if let Some(bytecode) = tested.and_then(|built| built.bytecode) {
        return Ok(Asked::Condition(bytecode.into()));
    }
    let claim = qre_compiler::build_claim(&source.file, &Disk, clauses, &options);
    claim.map(Asked::Claim).map_err(|report| failure(source, &report))
}

pub(super) struct Loaded {
    pub(super) bytecode: Bytecode,
    /// `None` for a program that was given as bytecode.
    pub(super) anatomy: Option<Anatomy>,
}

impl Loaded {
    pub(super) fn with_anatomy(source: &SourceArgs, rate: Option<f64>) -> Result<Self, Failure> {
        if is_bytecode(&source.file) {
            return Ok(Self { bytecode: load(source, rate)?, anatomy: None });
        }
        let described = qre_compiler::anatomy(&source.file, &Disk, &source.options(rate));
        source.messages.print(&described.report)?;
        let anatomy = described.anatomy.ok_or(Failure::Reported)?;
        Ok(Self { bytecode: anatomy.bytecode.clone().into(), anatomy: Some(anatomy) })
    }
}

#[derive(Args)]
pub(super) struct Inputs {
    /// Recordings to run it on too, or folders of them. The first gives the rate, unless --rate does
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    reading: InputArgs,
}

/// Recordings, of which the first may be open already: a pipe can be opened only once.
pub(crate) struct Opened {
    pub(super) records: Vec<Record>,
    pub(super) options: InputOptions,
    first: Option<Recording>,
}

impl Inputs {
    pub(super) fn open(&self) -> Result<Opened, Failure> {
        Opened::new(&self.inputs, self.reading.options())
    }
}

impl Opened {
    pub(crate) fn new(inputs: &[PathBuf], options: InputOptions) -> Result<Self, Failure> {
        let records = qre_host::find_records(inputs, &options)?;
        let first = records.first().map(|record| Recording::open(&record.path, &options)).transpose()?;
        Ok(Self { records, options, first })
    }

    pub(super) fn rate(&mut self) -> Result<Option<f64>, Failure> {
        Ok(self.first.as_mut().map_or(Ok(self.options.rate), Recording::rate)?)
    }

    /// Refuses to write over any of the recordings or the `others`, or to fail to write after the work is done.
    pub(super) fn check_spared<'a>(
        &self,
        others: impl IntoIterator<Item = &'a Path>,
        written: &Path,
    ) -> Result<(), Failure> {
        let mut read: Vec<_> =
            self.records.iter().flat_map(|record| record.files(&self.options, Some("atr"))).collect();
        read.extend(others.into_iter().map(Path::to_owned));
        qre_host::check_distinct(read.iter().map(PathBuf::as_path), &[written])?;
        Ok(qre_host::check_writable(written)?)
    }

    pub(super) fn each(self) -> impl Iterator<Item = Result<(Record, Recording), Error>> {
        let Self { records, options, mut first } = self;
        records.into_iter().map(move |record| {
            first.take().map_or_else(|| Recording::open(&record.path, &options), Ok).map(|opened| (record, opened))
        })
    }

    pub(crate) fn bind(self, bytecode: &Bytecode) -> impl Iterator<Item = Result<(String, Items), Error>> {
        self.each().map(|opened| {
            let (record, recording) = opened?;
            Ok((record.name, recording.bind(&bytecode.program()?).map_err(|error| bytecode.explain(error))?))
        })
    }
}

/// The rate of a program that is given as bytecode.
pub(super) fn built_rate(path: &Path) -> Option<f64> {
    is_bytecode(path).then(|| Bytecode::read(path).ok()?.program().ok()?.rate())?
}
