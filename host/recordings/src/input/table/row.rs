//! The fields of one line.

use std::borrow::Cow;
use std::ops::Range;

use crate::encoding::decode;

/// The delimiter of a table with one column. No line holds it outside quotes.
pub(super) const UNDELIMITED: u8 = b'\n';
/// The delimiters that are detected, the likeliest to be meant first.
pub(super) const DELIMITERS: [u8; 5] = *b"\t;|, ";
pub(super) const MAX_COLUMNS: usize = 100_000;

/// Fields without their quotes and padding. Its buffers serve line after line.
#[derive(Clone, Default)]
pub(super) struct Row {
    text: Vec<u8>,
    fields: Vec<Range<usize>>,
}

impl Row {
    /// The fields of `line`, as far as it takes to tell that there are too many.
    pub(super) fn of(line: &[u8], delimiter: u8) -> Self {
        let mut row = Self::default();
        row.split_first(line, delimiter, MAX_COLUMNS + 1);
        row
    }

    /// Takes the fields of `line`. A space as the delimiter stands for any run of spaces and tabs.
    #[inline]
    pub(super) fn split(&mut self, line: &[u8], delimiter: u8) {
        self.split_first(line, delimiter, usize::MAX);
    }

    #[inline]
    fn split_first(&mut self, line: &[u8], delimiter: u8, most: usize) {
        let line = if delimiter == b' ' { line.trim_ascii() } else { line };
        self.clear(0);
        self.text.extend_from_slice(line);
        let ends_field = |byte: u8| byte == delimiter || (delimiter == b' ' && byte == b'\t');
        let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let mut at = 0;
        loop {
            at += line[at..].iter().take_while(|&&byte| is_padding(byte)).count();
            let start = at;
            let unquoted = match line.get(at) {
                Some(b'"') => self.unquote(line, &mut at, b'"'),
                // `rdsamp` puts names with spaces in single quotes.
                Some(b'\'') if delimiter == b' ' => self.unquote(line, &mut at, b'\''),
                _ => None,
            };
            let rest = line[at..].iter().take_while(|&&byte| !ends_field(byte)).count();
            // Text after a closing quote makes the quotes part of the field, so that nothing is dropped.
            let field = unquoted.filter(|_| line[at..at + rest].trim_ascii().is_empty()).unwrap_or(start..at + rest);
            self.fields.push(self.trimmed(field));
            at += rest + 1;
            if at > line.len() || self.fields.len() == most {
                return;
            }
        }
    }

    /// Copies out the quoted text at `at`, where a doubled quote is one, and moves `at` past it.
    fn unquote(&mut self, line: &[u8], at: &mut usize, quote: u8) -> Option<Range<usize>> {
        let (start, mut from) = (self.text.len(), *at + 1);
        loop {
            let Some(length) = memchr::memchr(quote, &line[from..]) else {
                self.text.truncate(start);
                return None;
            };
            self.text.extend_from_slice(&line[from..from + length]);
            from += length + 1;
            if line.get(from) != Some(&quote) {
                *at = from;
                return Some(start..self.text.len());
            }
            self.text.push(quote);
            from += 1;
        }
    }

    #[inline]
    fn trimmed(&self, mut field: Range<usize>) -> Range<usize> {
        /// With no-break spaces, zero-width marks and the end-of-file byte of DOS.
        const PADDING: [&[u8]; 6] = [b" ", b"\t", b"\x1A", b"\xC2\xA0", b"\xE2\x80\x8B", b"\xEF\xBB\xBF"];
        loop {
            let text = &self.text[field.clone()];
            if text.first().is_none_or(u8::is_ascii_graphic) && text.last().is_none_or(u8::is_ascii_graphic) {
                return field;
            } else if let Some(padding) = PADDING.iter().find(|padding| text.starts_with(padding)) {
                field.start += padding.len();
            } else if let Some(padding) = PADDING.iter().find(|padding| text.ends_with(padding)) {
                field.end -= padding.len();
            } else {
                return field;
            }
        }
    }

    /// Leaves `width` empty fields.
    pub(super) fn clear(&mut self, width: usize) {
        self.text.clear();
        self.fields.clear();
        self.fields.resize(width, 0..0);
    }

    /// Drops fields or adds empty ones, and keeps their text.
    pub(super) fn resize(&mut self, width: usize) {
        self.fields.resize(width, 0..0);
    }

    /// Adds text that a field can [`point`](Self::point) to.
    pub(super) fn store(&mut self, text: &[u8]) -> Range<usize> {
        self.text.extend_from_slice(text);
        self.text.len() - text.len()..self.text.len()
    }

    pub(super) fn point(&mut self, index: usize, place: Range<usize>) {
        self.fields[index] = place;
    }

    pub(super) fn place(&self, index: usize) -> Range<usize> {
        self.fields[index].clone()
    }

    pub(super) fn text_at(&self, place: Range<usize>) -> &[u8] {
        &self.text[place]
    }

    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    /// How many fields there are, up to the last that is not empty.
    #[inline]
    pub(super) fn filled(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<&[u8]> {
        self.fields.get(index).map(|field| &self.text[field.clone()])
    }

    /// Empty past the end.
    pub(super) fn string(&self, index: usize) -> Cow<'_, str> {
        decode(self.get(index).unwrap_or_default())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.fields.iter().map(|field| &self.text[field.clone()])
    }
}

/// A line up to a remark such as ` # electrode off` or `<tab>#* rest` that follows a number.
pub(super) fn before_remark(line: &[u8]) -> &[u8] {
    let Some(at) = memchr::memchr(b'#', line) else { return line };
    let before = line[..at].trim_ascii_end();
    let is_apart = before.len() < at && before.last().is_some_and(u8::is_ascii_digit);
    // `Bed 4 #2` and `1<tab>#ff0000` have none.
    if is_apart && matches!(line.get(at + 1), Some(b' ' | b'*')) { before } else { line }
}

/// A line that starts with `#`, unless it is a spreadsheet's `#N/A` or an error such as `#DIV/0!`.
pub(super) fn is_comment(line: &[u8]) -> bool {
    const SPREADSHEET: [&[u8]; 7] = [b"N/A", b"DIV/0!", b"VALUE!", b"REF!", b"NUM!", b"NAME?", b"NULL!"];
    line.trim_ascii_start()
        .strip_prefix(b"#")
        .is_some_and(|rest| !SPREADSHEET.iter().any(|word| rest.starts_with(word)))
}
