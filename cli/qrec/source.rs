//! The arguments of every command that compiles, and the printing of diagnostics.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Once;

use anstream::{AutoStream, ColorChoice};
use clap::Args;
use qre::{Failure, ProgramFile};
use qre_compiler::{Disk, Options, Report, Style};
use qre_host::Notice;
use qre_vm::Precision;

pub(crate) const PRECISIONS: &[(&str, Precision)] = &[("64", Precision::Double), ("32", Precision::Single)];
const STYLES: &[(&str, Style)] =
    &[("human", Style::Rich), ("plain", Style::Plain), ("short", Style::Short), ("json", Style::Json)];

#[derive(Args, Clone)]
pub(crate) struct SourceArgs {
    /// The program's source
    #[arg(value_name = "FILE.qre")]
    pub(crate) file: PathBuf,

    /// Replace the value of a const of that file
    #[arg(long = "const", value_name = "NAME=VALUE", value_parser = qre::setting)]
    consts: Vec<(String, String)>,

    /// Use this query or stream of that file instead of main
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,

    /// The bits of a float at run time. Choose 32 for a single-precision FPU
    #[arg(long = "float", value_name = "BITS", default_value = "64", value_parser = qre::choice(PRECISIONS))]
    precision: Precision,

    #[command(flatten)]
    pub(crate) messages: Messages,
}

#[derive(Args, Clone)]
pub(crate) struct Messages {
    /// How to print errors and warnings
    #[arg(long, value_name = "FORMAT", default_value = "human", value_parser = qre::choice(STYLES))]
    message_format: Style,

    /// Make each warning about the program an error
    #[arg(long)]
    deny_warnings: bool,
}

/// The parts of `FILE.qre:NAME`.
fn file_and_entry(request: &str) -> Option<(&Path, &str)> {
    request.rsplit_once(':').filter(|(file, _)| file.ends_with(".qre")).map(|(file, entry)| (Path::new(file), entry))
}

impl SourceArgs {
    /// A file, or `FILE.qre:NAME`, with no flags.
    pub(crate) fn named(request: &Path) -> Self {
        let (messages, precision) = (Messages { message_format: Style::Rich, deny_warnings: false }, Precision::Double);
        Self { file: PathBuf::new(), consts: Vec::new(), entry: None, precision, messages }.variant(request, &[])
    }

    /// A file, or `FILE.qre:NAME`, with these flags and with `consts` in place of any of the same names.
    pub(crate) fn variant(&self, request: &Path, consts: &[(String, String)]) -> Self {
        let (file, entry) = request.to_str().and_then(file_and_entry).unzip();
        let shared = self.consts.iter().filter(|shared| consts.iter().all(|own| own.0 != shared.0));
        Self {
            file: file.unwrap_or(request).to_owned(),
            entry: entry.map(str::to_owned).or_else(|| self.entry.clone()),
            consts: shared.chain(consts).cloned().collect(),
            ..self.clone()
        }
    }

    /// Whether any flag changes the build.
    pub(crate) fn is_configured(&self) -> bool {
        !self.consts.is_empty() || self.entry.is_some() || self.precision != Precision::Double
    }

    pub(crate) fn options(&self, rate: Option<f64>) -> Options {
        let mut options = self.messages.options();
        (options.rate, options.consts, options.entry) = (rate, self.consts.clone(), self.entry.clone());
        options.precision = self.precision;
        options
    }

    pub(crate) fn program(&self) -> ProgramFile<'_> {
        self.traceable_program(false)
    }

    pub(crate) fn traceable_program(&self, is_traced: bool) -> ProgramFile<'_> {
        ProgramFile::source(&self.file, self.entry.as_deref(), move |rate| {
            let mut options = self.options(rate);
            options.trace = is_traced;
            self.build(&options)
        })
        .probed(|rate| {
            let mut options = self.options(rate);
            // A warning at a rate that is only tried says nothing of the one that is chosen.
            options.deny_warnings = false;
            qre_compiler::build(&self.file, &Disk, &options).bytecode
        })
        .denying_warnings(self.messages.deny_warnings)
    }

    /// A further program: `FILE.qbc`, `FILE.qre`, `FILE.qre:NAME`, or the `NAME` of a query or stream of this file.
    pub(crate) fn other_program<'a>(&'a self, request: &'a str) -> Result<ProgramFile<'a>, Failure> {
        let (file, entry) = match file_and_entry(request) {
            Some((file, entry)) => (file, Some(entry)),
            None if request.ends_with(".qre") => (Path::new(request), None),
            None if request.chars().all(|c| c.is_alphanumeric() || c == '_') => (self.file.as_path(), Some(request)),
            None => return ProgramFile::read(Path::new(request)),
        };
        Ok(ProgramFile::source(file, entry, move |rate| {
            let mut options = self.options(rate);
            options.entry = entry.map(str::to_owned);
            options.consts.retain(|_| file == self.file);
            self.build_file(file, &options)
        }))
    }

    pub(crate) fn build(&self, options: &Options) -> Result<Vec<u8>, Failure> {
        self.build_file(&self.file, options)
    }

    fn build_file(&self, file: &Path, options: &Options) -> Result<Vec<u8>, Failure> {
        let built = qre_compiler::build(file, &Disk, options);
        self.messages.print(&built.report)?;
        built.bytecode.ok_or(Failure::Reported)
    }
}

impl Messages {
    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        options.deny_warnings = self.deny_warnings;
        options
    }

    pub(crate) fn are_json(&self) -> bool {
        self.message_format == Style::Json
    }

    /// Prints the diagnostics, and fails if one is an error.
    pub(crate) fn print(&self, report: &Report) -> Result<(), Failure> {
        let has_color = AutoStream::choice(&std::io::stderr()) != ColorChoice::Never;
        let style = if has_color && self.message_format == Style::Rich { Style::Colored } else { self.message_format };
        // There is nowhere to report a failure to report.
        let _ = write!(anstream::stderr(), "{}", report.render(style));
        let Some(error) = report.diagnostics().iter().find(|diagnostic| diagnostic.is_error()) else { return Ok(()) };
        if self.message_format == Style::Rich {
            static POINTER: Once = Once::new();
            let pointer = format!("`qrec explain {}` gives the rule, with an example and its fix", error.code().id());
            POINTER.call_once(|| qre::report_notice(Notice::Note(pointer)));
        }
        Err(Failure::Reported)
    }
}
