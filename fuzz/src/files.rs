//! The files that a target writes for the code under test, and the programs that `seeds.py` compiled for it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use qre_host::Bytecode;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().expect("a temporary folder"));

/// Replaces a file of this process's own folder.
pub fn write(name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = FOLDER.path().join(name);
    fs::write(&path, contents).expect("the temporary folder is writable");
    path
}

/// The compiled `programs/*.qre`, in the order of their names.
pub static PROGRAMS: LazyLock<Vec<Bytecode>> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/programs");
    let entries = fs::read_dir(folder).expect("seeds.py has been run");
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| Bytecode::read(path).unwrap()).collect()
});
