//! The lines of the result. Words are written in order, and each brings its comments along.

use super::words::Word;
use crate::limits::SOURCE_BYTES;

pub(super) const INDENT: usize = 4;

#[derive(Default)]
struct Line<'a> {
    code: String,
    /// Of `code`, in characters.
    width: usize,
    comment: Option<&'a str>,
}

/// Where empty lines may stand among the comments before a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blanks {
    /// Wherever there was one.
    Kept,
    /// The same, and before the comments if there was none at all.
    Wanted,
    /// Not before the first comment or word.
    NotFirst,
    /// Not before the word, which closes brackets whose items are indented further.
    NotLast,
}

#[derive(Default)]
pub(super) struct Page<'a> {
    lines: Vec<Line<'a>>,
    bytes: usize,
    /// Whether the last line has been started for a word that is still to come.
    fresh: bool,
}

impl<'a> Page<'a> {
    /// The column at which `word` would start on the current line.
    pub(super) fn column_of(&self, word: &Word<'_>) -> usize {
        self.lines.last().map_or(0, |line| line.width) + usize::from(word.spaced && !self.fresh)
    }

    pub(super) fn line_count(&self) -> usize {
        self.lines.len()
    }

    /// Writes the comments before `word`, and starts a line for it.
    pub(super) fn break_before(&mut self, word: &Word<'a>, indent: usize, blanks: Blanks) {
        let mut comments = &word.comments[..];
        if let ([comment, rest @ ..], Some(line)) = (comments, self.lines.last_mut())
            && comment.line_ends == 0
        {
            (line.comment, comments) = (Some(comment.text), rest);
        }
        let gaps = comments.iter().map(|comment| comment.line_ends).chain([word.line_ends]);
        let has_none = gaps.clone().all(|line_ends| line_ends < 2);
        for (index, line_ends) in gaps.enumerate() {
            let comment = comments.get(index);
            let blank = match blanks {
                Blanks::Wanted if has_none => index == 0,
                Blanks::NotFirst if index == 0 => false,
                Blanks::NotLast if comment.is_none() => false,
                _ => line_ends > 1,
            };
            if blank && !self.lines.is_empty() {
                self.lines.push(Line::default());
            }
            self.lines.push(Line::default());
            self.append(&" ".repeat(if blanks == Blanks::NotLast && comment.is_some() {
                indent + INDENT
            } else {
                indent
            }));
            self.append(comment.map_or("", |comment| comment.text));
        }
        self.fresh = true;
    }

    /// Writes a word. If comments stand before it, it goes on a line of its own that continues one at `indent`.
    pub(super) fn word(&mut self, word: &Word<'a>, indent: usize) {
        if !self.fresh && !word.comments.is_empty() {
            self.break_before(word, indent + INDENT, Blanks::NotFirst);
        }
        if !std::mem::take(&mut self.fresh) && word.spaced {
            self.append(" ");
        }
        self.append(word.text);
    }

    pub(super) fn append(&mut self, text: &str) {
        self.bytes += text.len();
        if let Some(line) = self.lines.last_mut().filter(|_| self.bytes <= SOURCE_BYTES) {
            line.code.push_str(text);
            line.width += text.chars().count();
        }
    }

    /// The text, with the comments of neighbouring lines in one column. `None` if it is too large to compile.
    pub(super) fn finish(mut self) -> Option<String> {
        // The last line was started for the word that marks the end.
        while self.lines.pop_if(|line| line.code.is_empty()).is_some() {}
        let mut text = String::new();
        for run in self.lines.chunk_by(|a, b| a.comment.is_some() && b.comment.is_some()) {
            let column = run.iter().map(|line| line.width).max().unwrap_or_default() + 1;
            for line in run {
                text.push_str(&line.code);
                if let Some(comment) = line.comment {
                    text.extend(std::iter::repeat_n(' ', column - line.width).chain(comment.chars()));
                }
                text.push('\n');
                if self.bytes.max(text.len()) > SOURCE_BYTES {
                    return None;
                }
            }
        }
        Some(text)
    }
}
