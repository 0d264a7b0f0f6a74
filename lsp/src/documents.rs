//! The files that the editor has open, which the compiler reads in place of those on disk.

use std::collections::BTreeMap;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use lsp_types::Uri;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use qre_compiler::{Disk, Files};

#[derive(Clone)]
pub(crate) struct Document {
    pub(crate) uri: Uri,
    /// As the editor names it, which is where its imports are looked for.
    pub(crate) path: PathBuf,
    pub(crate) version: i32,
    pub(crate) text: Arc<str>,
}

/// Cheap to clone, so that a check can work on the state at its start.
#[derive(Clone, Default)]
pub(crate) struct Documents(BTreeMap<PathBuf, Document>);

impl Documents {
    pub(crate) fn set(&mut self, uri: Uri, version: i32, text: &str) {
        self.close(&uri);
        let path = path_of(&uri);
        self.0.insert(identity(&path), Document { uri, path, version, text: text.into() });
    }

    pub(crate) fn close(&mut self, uri: &Uri) {
        self.0.retain(|_, document| document.uri != *uri);
    }

    pub(crate) fn get(&self, path: &Path) -> Option<&Document> {
        self.0.get(&identity(path)).or_else(|| self.iter().find(|document| document.path == path))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Document> {
        self.0.values()
    }
}

impl Files for Documents {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let Some(Document { text, .. }) = self.get(path) else { return Disk.read(path) };
        // The compiler drops a byte-order mark, but an editor that sends one counts it as a column.
        Ok(text.strip_prefix('\u{FEFF}').map_or_else(|| text.as_bytes().into(), |rest| format!(" {rest}").into()))
    }
}

/// A buffer that is no file, such as `untitled:1`, gets a path of its own in a folder that does not exist.
pub(crate) fn path_of(uri: &Uri) -> PathBuf {
    if !uri.scheme().is_some_and(|scheme| scheme.as_str().eq_ignore_ascii_case("file")) {
        return Path::new("<unsaved>").join(format!("{}.qre", utf8_percent_encode(uri.as_str(), NON_ALPHANUMERIC)));
    }
    let path = percent_decode_str(uri.path().as_str()).decode_utf8_lossy();
    match uri.authority().map(|authority| authority.as_str()) {
        Some(host) if cfg!(windows) && !host.is_empty() => format!("//{host}{path}").into(),
        _ if cfg!(windows) => path.trim_start_matches('/').into(),
        _ => (*path).into(),
    }
}

/// The same for every path that leads to one file, which need not have been saved yet.
fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| without_dots(path))
}

pub(crate) fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = plain.pop(),
            _ => plain.push(component),
        }
    }
    plain
}

/// The names in `folder` that a `use` could go on with: its source files and its folders.
pub(crate) fn modules_in(folder: &Path) -> Vec<String> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let names = paths.filter_map(|path| match path.file_name()?.to_str()? {
        name if path.is_dir() => Some(name.to_owned()),
        name => name.strip_suffix(".qre").map(str::to_owned),
    });
    let mut names: Vec<_> = names.collect();
    names.sort();
    names
}
