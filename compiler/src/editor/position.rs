//! Places as editors count them.

use std::path::PathBuf;

use crate::source::{Sources, Span};

/// A line, and a column in UTF-16 code units. Both count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// A stretch of a file.
#[derive(Clone, Debug)]
pub struct Stretch {
    /// For a module of the standard library, this is `std/NAME.qre`.
    pub path: PathBuf,
    /// Whether it is in the standard library, and so not on disk.
    pub in_library: bool,
    /// Of its first character.
    pub start: Position,
    /// Just past its last character.
    pub end: Position,
}

impl Position {
    /// The position of a byte of a text whose lines end with line feeds.
    pub fn of(text: &str, offset: usize) -> Self {
        let line_start = text[..offset].rfind('\n').map_or(0, |feed| feed + 1);
        Self { line: text[..line_start].matches('\n').count() as u32, column: units(&text[line_start..offset]) }
    }

    /// The nearest byte: a position past the end of its line, or of the text, is that end.
    pub(super) fn offset(self, text: &str) -> usize {
        let start: usize = text.split_inclusive('\n').take(self.line as usize).map(str::len).sum();
        let mut column = 0;
        let before = text[start..].chars().take_while(|&c| {
            column += c.len_utf16();
            c != '\n' && column <= self.column as usize
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }
}

impl Stretch {
    pub(super) fn of(span: Span, sources: &Sources) -> Self {
        let file = sources.file(span.file);
        let position = |at: usize| {
            let line = file.line_starts.partition_point(|&start| start <= at) - 1;
            Position { line: line as u32, column: units(&file.text[file.line_starts[line]..at]) }
        };
        let (start, end) = (position(span.start as usize), position(span.end as usize));
        Self { path: file.path.clone(), in_library: sources.in_library(span), start, end }
    }
}

fn units(text: &str) -> u32 {
    text.encode_utf16().count() as u32
}
