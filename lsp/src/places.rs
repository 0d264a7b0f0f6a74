//! Between the compiler's paths and positions and those of the protocol.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use lsp_types::{Location, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use qre_compiler::editor::{LIBRARY, Position, Stretch};

use crate::documents::{Documents, without_dots};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

fn uri_of(path: &Path) -> Option<Uri> {
    let path = without_dots(path).to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let slashes = if path.starts_with("//") {
        ""
    } else if path.starts_with('/') {
        "//"
    } else {
        "///"
    };
    format!("file:{slashes}{}", utf8_percent_encode(&path, ESCAPED)).parse().ok()
}

pub(crate) fn position(position: lsp_types::Position) -> Position {
    Position { line: position.line, column: position.character }
}

pub(crate) fn range(start: Position, end: Position) -> Range {
    let [start, end] = [start, end].map(|at| lsp_types::Position::new(at.line, at.column));
    Range { start, end }
}

/// An open file keeps the URI by which the editor knows it.
pub(crate) fn location(place: &Stretch, documents: &Documents) -> io::Result<Location> {
    let path = if place.in_library { library_file(&place.path)? } else { place.path.clone() };
    let uri = documents.get(&path).map(|document| document.uri.clone()).or_else(|| uri_of(&path));
    let uri = uri.ok_or_else(|| io::Error::other(format!("{} has no URI", path.display())))?;
    Ok(Location { uri, range: range(place.start, place.end) })
}

/// Copies a module of the embedded library to the user's cache, read-only, so that an editor can open it.
/// Each state of the library has a folder of its own there.
fn library_file(path: &Path) -> io::Result<PathBuf> {
    let text =
        LIBRARY.iter().find(|(name, _)| path.file_stem() == Some(name.as_ref())).ok_or(io::ErrorKind::NotFound)?.1;
    let mut hasher = DefaultHasher::new();
    LIBRARY.hash(&mut hasher);
    let file = cache()?.join(format!("qre/{}-{:08x}", env!("CARGO_PKG_VERSION"), hasher.finish() as u32)).join(path);
    if fs::read(&file).is_ok_and(|stored| stored == text.as_bytes()) {
        return Ok(file);
    }
    let failed = |error: io::Error| io::Error::other(format!("cannot write {}: {error}", file.display()));
    write_read_only(&file, text).map_err(failed)?;
    Ok(file)
}

fn cache() -> io::Result<PathBuf> {
    let named = ["XDG_CACHE_HOME", "LOCALAPPDATA"].into_iter().filter_map(env::var_os).map(PathBuf::from);
    let mut folders = named.chain(env::home_dir().map(|home| home.join(".cache")));
    folders
        .find(|folder| folder.is_absolute())
        .ok_or_else(|| io::Error::other("there is no cache folder: set XDG_CACHE_HOME"))
}

/// In one step, because another server may be reading the file.
fn write_read_only(path: &Path, text: &str) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::NotFound)?;
    fs::create_dir_all(folder)?;
    let mut temporary = tempfile::NamedTempFile::new_in(folder)?;
    temporary.write_all(text.as_bytes())?;
    let file = temporary.persist(path)?;
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(true);
    file.set_permissions(permissions)
}
