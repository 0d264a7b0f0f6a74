//! Whole files: reading text, and writing so that nothing is lost or overwritten by mistake.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use qre_machine::{Error, Result, read_limited};
use tempfile::TempPath;

/// Reads a text file of at most `limit` bytes, which is UTF-8 unless a byte-order mark says otherwise.
/// `what` names its kind, as in "a device model".
pub fn read_text(path: &Path, limit: u64, what: &str) -> Result<String> {
    let bytes = read_limited(path, limit, what)?;
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    let Some((before, _)) = text.split_once(char::REPLACEMENT_CHARACTER).filter(|_| is_damaged) else {
        return Ok(text.into_owned());
    };
    let place = format!("{}:{}", path.display(), before.split('\n').count());
    Err(Error::at(place, "this is not valid UTF-8").with_help("save the file with that encoding"))
}

/// Replaces the file at `path` in one step: whatever happens, it holds either its earlier contents or all of `bytes`.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write(bytes);
    file.commit()
}

/// New contents for a file, which take the place of the old on [`commit`](Self::commit) or not at all.
#[derive(Debug)]
pub(crate) struct AtomicFile {
    path: PathBuf,
    /// The first failure stays here until the commit.
    file: io::Result<BufWriter<File>>,
    /// Where the contents are, and where they go. A device or a pipe is written in place.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let attempt = || {
            let existing = fs::metadata(path).ok();
            if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                return Ok((File::create(path)?, None));
            }
            // A symbolic link stays, and its target is replaced.
            let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            // Opening the file here gives it the permissions of any new file, and errors that do not name it.
            let made =
                tempfile::Builder::new().prefix(".qre-").make_in(folder_of(&target), |path| File::create_new(path));
            let (file, temporary) = made?.into_parts();
            if let Some(existing) = existing {
                file.set_permissions(existing.permissions())?;
            }
            Ok((file, Some((temporary, target))))
        };
        let (file, rename) = attempt().map_err(|error| Error::io("write", path.display(), &error))?;
        Ok(Self { path: path.to_owned(), file: Ok(BufWriter::new(file)), rename })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        if let Ok(Err(error)) = self.file.as_mut().map(|file| file.write_all(bytes)) {
            self.file = Err(error);
        }
    }

    pub(crate) fn commit(self) -> Result<()> {
        let attempt = || {
            let file = self.file?.into_inner()?;
            let Some((temporary, target)) = self.rename else { return Ok(()) };
            file.sync_all()?;
            drop(file);
            temporary.persist(target).map_err(|failure| failure.error)
        };
        attempt().map_err(|error| Error::io("write", self.path.display(), &error))
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails now if writing `path` later would fail, so that no run is wasted.
pub fn check_writable(path: &Path) -> Result<()> {
    // Opening a pipe would wait for its reader, and closing it would end the reader's input.
    if path.exists() && !path.is_file() && !path.is_dir() { Ok(()) } else { AtomicFile::create(path).map(drop) }
}

/// Refuses a call that would write over a file that it reads, or write one file twice.
pub fn check_distinct<'a>(read: impl IntoIterator<Item = &'a Path>, written: &[&Path]) -> Result<()> {
    let resolve = |path: &Path| match fs::canonicalize(path) {
        Ok(path) => Some(path).filter(|path| path.is_file()),
        Err(_) => Some(fs::canonicalize(folder_of(path)).ok()?.join(path.file_name()?)),
    };
    let mut used: HashSet<_> = read.into_iter().filter_map(resolve).collect();
    match written.iter().find(|path| resolve(path).is_some_and(|resolved| !used.insert(resolved))) {
        Some(path) => Err(Error::usage(format!("{} would be overwritten, but this run also uses it", path.display()))),
        None => Ok(()),
    }
}
