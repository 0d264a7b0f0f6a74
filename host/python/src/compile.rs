//! The compiler.

use std::io;
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use qre_compiler::{Diagnostic, Disk, Files, Options, Style};
use qre_vm::Precision;

/// A diagnostic's code and title, and whether it is an error.
type Summary = (&'static str, String, bool);

/// The file system, with a text in place of one file.
struct Overlay<'a>(&'a Path, Option<&'a str>);

impl Files for Overlay<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.1.filter(|_| path == self.0).map_or_else(|| Disk.read(path), |source| Ok(source.into()))
    }
}

/// Returns the bytecode unless there is an error, the diagnostics as text, and their summaries.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are the keywords of `qre.compile`")]
pub(crate) fn build(
    py: Python<'_>,
    path: PathBuf,
    source: Option<&str>,
    rate: Option<f64>,
    consts: Vec<(String, String)>,
    entry: Option<String>,
    single: bool,
    deny_warnings: bool,
) -> (Option<Vec<u8>>, String, Vec<Summary>) {
    py.detach(|| {
        let mut options = Options::default();
        // So that a saved program is what `qrec build` writes.
        options.trace = true;
        (options.rate, options.consts, options.entry) = (rate, consts, entry);
        options.precision = if single { Precision::Single } else { Precision::Double };
        options.deny_warnings = deny_warnings;
        let built = qre_compiler::build(&path, &Overlay(&path, source), &options);
        let summary = |found: &Diagnostic| (found.code().id(), found.title().to_owned(), found.is_error());
        (built.bytecode, built.report.render(Style::Plain), built.report.diagnostics().iter().map(summary).collect())
    })
}
