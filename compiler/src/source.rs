//! Source files.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::encoding::{Decoded, Encoding};
use crate::limits::{STORED_BYTES, work};
pub(crate) use crate::span::{FileId, Span};

/// Where the compiler gets its files. It touches the file system in no other way.
pub trait Files {
    /// The contents of the file at `path`.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

/// The file system.
#[derive(Clone, Copy, Debug)]
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(STORED_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// Files in memory, each as its path and its text.
impl<const N: usize> Files for [(&str, &str); N] {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let found = self.iter().find(|(name, _)| Path::new(name) == path);
        found.map(|(_, text)| text.as_bytes().to_vec()).ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}

/// Who wrote a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    User,
    Library,
    /// The value of a `--const` flag.
    Flag,
}

#[derive(Debug)]
pub(crate) struct SourceFile {
    /// The path that messages show.
    pub(crate) path: PathBuf,
    /// The name in the source map, which does not depend on where the program is built.
    pub(crate) name: String,
    pub(crate) origin: Origin,
    pub(crate) text: String,
    pub(crate) encoding: Encoding,
    pub(crate) line_starts: Vec<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Sources {
    pub(crate) files: Vec<SourceFile>,
}

impl Sources {
    pub(crate) fn add(&mut self, path: PathBuf, name: String, origin: Origin, text: impl Into<Decoded>) -> FileId {
        let Decoded { text, encoding } = text.into();
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        FileId::push(&mut self.files, SourceFile { path, name, origin, text, encoding, line_starts })
    }

    pub(crate) fn file(&self, file: FileId) -> &SourceFile {
        &self.files[file.index()]
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.range()]
    }

    /// The text of `span`, cut short at the end of its first line or after `most` characters.
    pub(crate) fn excerpt(&self, span: Span, most: usize) -> String {
        let text = self.text(span);
        let line: String = text.chars().take_while(|&c| c != '\n').take(most).collect();
        if line.len() == text.len() {
            line
        } else {
            format!("{} …", line.split("//").next().unwrap_or("").trim_end())
        }
    }

    /// An excerpt that fits in a sentence.
    pub(crate) fn snippet(&self, span: Span) -> String {
        self.excerpt(span, 36)
    }

    /// The part of `span` that is on its first line, which is all that a label needs to underline.
    pub(crate) fn first_line(&self, span: Span) -> Span {
        let line = self.text(span).lines().next().unwrap_or_default().trim_end();
        Span { end: span.start + line.len() as u32, ..span }
    }

    /// The length of the line where `span` starts.
    pub(crate) fn line_bytes(&self, span: Span) -> usize {
        let file = self.file(span.file);
        let next = file.line_starts.partition_point(|&start| start <= span.start as usize);
        file.line_starts.get(next).unwrap_or(&file.text.len()) - file.line_starts[next - 1]
    }

    pub(crate) fn in_library(&self, span: Span) -> bool {
        self.file(span.file).origin == Origin::Library
    }

    /// The module of the standard library in which `span` lies, such as `sliding`.
    pub(crate) fn library_module(&self, span: Span) -> Option<&str> {
        self.file(span.file).name.strip_prefix("std/").filter(|_| self.in_library(span))?.strip_suffix(".qre")
    }

    pub(crate) fn file_line_and_column(&self, span: Span) -> String {
        format!("{}:{}", self.file_and_line(span), self.position(span).1)
    }

    /// `file:line`, with the file's name in the source map.
    pub(crate) fn file_and_line(&self, span: Span) -> String {
        format!("{}:{}", self.file(span.file).name, self.position(span).0)
    }

    /// The line and the column where `span` starts, counted from 1.
    pub(crate) fn position(&self, span: Span) -> (u32, u32) {
        let (file, at) = (self.file(span.file), span.start as usize);
        let line = file.line_starts.partition_point(|&start| start <= at);
        work::glance((at - file.line_starts[line - 1]) / 32);
        (line as u32, file.text[file.line_starts[line - 1]..at].chars().count() as u32 + 1)
    }
}
