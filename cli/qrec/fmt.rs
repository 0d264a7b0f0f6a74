//! `qrec fmt`: which files, and what is done with the result.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use qre::Failure;
use qre_compiler::{Disk, Files};
use qre_host::Error;
use walkdir::{DirEntry, WalkDir};

use crate::source::Messages;

const STANDARD_INPUT: &str = "-";
/// Well past the limit of a source file, so that the compiler refuses an endless pipe in its own words.
const PIPED_BYTES: u64 = 64 << 20;

#[derive(Args)]
pub(crate) struct FmtArgs {
    /// Files, folders to search for .qre files, or - to go from standard input to standard output
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,

    /// Change nothing: list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    messages: Messages,
}

impl FmtArgs {
    /// Goes on after a file that fails, so that one run does all that can be done.
    pub(crate) fn format(&self) -> Result<(), Failure> {
        if self.paths.len() > 1 && self.paths.iter().any(|path| path == STANDARD_INPUT) {
            return Err(Failure::usage("`-` cannot be given together with other paths"));
        }
        let mut result = Ok(());
        for file in self.paths.iter().flat_map(|path| sources(path)) {
            match file.map_err(Failure::from).and_then(|file| self.format_file(&file)) {
                Ok(()) => {}
                Err(Failure::Error(error)) => {
                    qre::report_error(&error);
                    result = Err(Failure::Reported);
                }
                Err(Failure::ClosedPipe) if self.check => return Err(Failure::Reported),
                Err(failure) => result = Err(failure),
            }
        }
        result
    }

    fn format_file(&self, path: &Path) -> Result<(), Failure> {
        let is_piped = path == STANDARD_INPUT;
        let name = if is_piped { Path::new("<stdin>") } else { path };
        let source = if is_piped { read_piped() } else { Disk.read(path) };
        let source = source.map_err(|error| Error::io("read", name.display(), &error))?;
        let formatted = match qre_compiler::format(name, &source) {
            Ok(formatted) => formatted,
            Err(report) => return self.messages.print(&report),
        };
        match (self.check, formatted == source) {
            (true, false) => qre::print(format_args!("{}\n", name.display())).and(Err(Failure::Reported)),
            (false, _) if is_piped => {
                let mut stdout = io::stdout();
                let written = stdout.write_all(&formatted).and_then(|()| stdout.flush());
                written.map_err(|error| Failure::writing("standard output", &error))
            }
            (false, false) if path.metadata().is_ok_and(|file| file.permissions().readonly()) => {
                Err(Failure::fault(format!("cannot format {}: it is read-only", path.display())))
            }
            (false, false) => Ok(qre_host::write_atomically(path, &formatted)?),
            (_, true) => Ok(()),
        }
    }
}

fn read_piped() -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    io::stdin().take(PIPED_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}

/// `path` itself, or the `.qre` files below it that are neither hidden nor behind a link.
fn sources(path: &Path) -> Vec<Result<PathBuf, Error>> {
    if path == STANDARD_INPUT || !path.is_dir() {
        return vec![Ok(path.to_owned())];
    }
    let is_shown = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let is_source = |entry: &DirEntry| entry.file_type().is_file() && entry.path().extension() == Some("qre".as_ref());
    let entries = WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_shown);
    let found = entries.filter(|entry| entry.as_ref().map_or(true, is_source));
    found.map(|entry| entry.map(DirEntry::into_path).map_err(|error| Error::new(error.to_string()))).collect()
}
