//! The lines of a text stream, in any common encoding and with any line end.

use std::io::Read;
use std::ops::Range;
use std::time::{Duration, Instant};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use qre_machine::{Error, Result};
use qre_text::quoted;

use super::pieces::{Cut, Scan};
use crate::input::Context;
use crate::input::stream::Stream;

const MAX_LINE_BYTES: usize = 4 << 20;
/// The limit on a JSON value that is not a line, unless it is an array that is read an element at a time.
const MAX_VALUE_BYTES: usize = 64 << 20;
const READ_BYTES: usize = 1 << 16;

/// A line that is not blank.
pub(super) struct Line {
    pub(super) number: u64,
    /// Where it starts in the text.
    pub(super) offset: usize,
    pub(super) text: Vec<u8>,
}

/// How long to wait for a line that has not arrived.
#[derive(Clone, Copy)]
pub(super) enum Wait {
    Forever,
    Until(Instant),
    No,
}

pub(super) enum Next<'a> {
    /// A line's number and text. Quotes may carry it over several lines of the file.
    Line(u64, &'a [u8]),
    NotYet,
    End,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    offset: usize,
    /// How many lines lie before it.
    lines: u64,
    /// A line feed here would only complete the last line's end.
    after_return: bool,
    scan: Scan,
    /// The row or the array that was being cut has ended.
    is_closed: bool,
}

pub(super) struct Lines {
    context: Context,
    stream: Stream,
    /// Without one, the text is UTF-8 or a code page, which agree on digits and delimiters.
    decoder: Option<Decoder>,
    quotes: bool,
    raw: Vec<u8>,
    text: Vec<u8>,
    cut: Cut,
    /// Where the first row is, where the next is, and where the last that was given starts.
    first: Cursor,
    cursor: Cursor,
    given: usize,
    /// All the text so far is kept, for [`rewind`](Self::rewind).
    keep: bool,
    ended: bool,
}

impl Lines {
    /// `quotes` says whether a line end between double quotes is part of a field.
    pub(super) fn new(mut stream: Stream, quotes: bool, context: &Context) -> Result<Self> {
        let head = stream.peek(|head| head.len() >= 4 || head.contains(&b'\n'));
        let head = head.map_err(|error| context.read_error(&error))?;
        if head.starts_with(b"\xFF\xFE\0\0") || head.starts_with(b"\0\0\xFE\xFF") {
            return Err(context.error("the text is UTF-32").with_help("save it as UTF-8 or UTF-16"));
        }
        let named = context.options.table.encoding.as_ref().map(|label| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Error::usage(format!("{} is not a known encoding", quoted(label)))
                    .with_help("use a name such as utf-8, utf-16le, windows-1251 or shift_jis")
            })
        });
        let unmarked = match head {
            [9..=126, 0, 9..=126, 0, ..] => Some(UTF_16LE),
            [0, 9..=126, 0, 9..=126, ..] => Some(UTF_16BE),
            _ => None,
        };
        let encoding = Encoding::for_bom(head).map(|(encoding, _)| encoding).or(named.transpose()?).or(unmarked);
        let is_control = |&byte: &u8| byte < 8 || (14..26).contains(&byte);
        if encoding.is_none_or(|encoding| encoding == UTF_8) && head.iter().take(256).any(is_control) {
            return Err(context.error("this is neither text nor a known kind of recording").with_help(
                "a WFDB signal file needs its .hea beside it; raw samples need --sample-type, such as i16",
            ));
        }
        let (decoder, raw) = (encoding.map(Encoding::new_decoder_with_bom_removal), vec![0; READ_BYTES]);
        let (context, cursor) = (context.clone(), Cursor::default());
        let (text, cut, first) = (Vec::new(), Cut::Lines, cursor);
        Ok(Self { context, stream, decoder, quotes, raw, text, cut, first, cursor, given: 0, keep: true, ended: false })
    }

    /// Makes the rows the pieces of the text from `offset` on, which is on the line of this `number`.
    pub(super) fn cut(&mut self, cut: Cut, offset: usize, number: u64) {
        (self.cut, self.first) = (cut, Cursor { offset, lines: number - 1, ..Cursor::default() });
        self.rewind();
    }

    /// Starts to look ahead. [`back_to`](Self::back_to) returns here.
    pub(super) fn mark(&mut self) -> Cursor {
        self.keep = true;
        self.cursor
    }

    pub(super) fn back_to(&mut self, mark: Cursor) {
        (self.cursor, self.keep) = (mark, false);
    }

    /// How many bytes have been read since a mark.
    pub(super) fn since(&self, mark: Cursor) -> usize {
        self.cursor.offset - mark.offset
    }

    /// Where the last row starts in the text.
    pub(super) fn given(&self) -> usize {
        self.given
    }

    /// The start of the next line, if it has been found to be over the limit.
    pub(super) fn overlong(&self) -> Option<Line> {
        let (Cursor { offset, lines, .. }, rest) = (self.cursor, &self.text[self.cursor.offset..]);
        let is_over =
            self.cut == Cut::Lines && rest.len() > MAX_LINE_BYTES && self.line_end(&rest[..MAX_LINE_BYTES]).is_err();
        let text = rest.get(..READ_BYTES).filter(|text| is_over && !text.trim_ascii().is_empty())?;
        Some(Line { number: lines + 1, offset, text: text.to_vec() })
    }

    /// Goes back to the first line.
    pub(super) fn rewind(&mut self) {
        debug_assert!(self.keep);
        self.cursor = self.first;
    }

    /// Goes back to the first line for the last time. From then on memory stays constant.
    pub(super) fn rewind_and_release(&mut self) {
        self.rewind();
        self.keep = false;
    }

    /// How many bytes have been read since the first line, while they are kept.
    pub(super) fn offset(&self) -> usize {
        self.since(self.first)
    }

    #[inline]
    pub(super) fn next(&mut self, wait: Wait) -> Result<Next<'_>> {
        if self.cut != Cut::Lines {
            return self.next_piece(wait);
        }
        loop {
            if self.cursor.after_return && self.cursor.offset < self.text.len() {
                self.cursor.offset += usize::from(self.text[self.cursor.offset] == b'\n');
                self.cursor.after_return = false;
            }
            let (start, number) = (self.cursor.offset, self.cursor.lines + 1);
            let line: Range<usize> = match self.line_end(&self.text[start..]) {
                Ok((length, inner_lines)) if length <= MAX_LINE_BYTES => {
                    let after_return = self.text[start + length] == b'\r';
                    (self.cursor.offset, self.cursor.lines) = (start + length + 1, number + inner_lines);
                    self.cursor.after_return = after_return;
                    start..start + length
                }
                Err(true) if self.ended || self.text.len() - start > MAX_LINE_BYTES => {
                    return Err(self.context.error(format!("line {number}: a quote is opened and never closed")));
                }
                _ if self.text.len() - start > MAX_LINE_BYTES => {
                    return Err(self.context.error(format!("line {number} is longer than the limit of 4 MiB")));
                }
                _ if self.ended && start == self.text.len() => return Ok(Next::End),
                _ if self.ended => {
                    (self.cursor.offset, self.cursor.lines) = (self.text.len(), number);
                    start..self.text.len()
                }
                _ if self.fill(wait)? => continue,
                _ => return Ok(Next::NotYet),
            };
            self.given = line.start;
            return Ok(Next::Line(number, &self.text[line]));
        }
    }

    fn next_piece(&mut self, wait: Wait) -> Result<Next<'_>> {
        loop {
            let (cursor, cut) = (&mut self.cursor, self.cut);
            if cursor.is_closed && cut == (Cut::Elements { is_last: false }) {
                return Ok(Next::End);
            }
            // What lies between pieces.
            while let Some(&byte) = self.text.get(cursor.offset) {
                match (byte, cut) {
                    (b'\n' | b'\r', Cut::Fields(_)) => cursor.is_closed = true,
                    (b']', Cut::Elements { .. }) if !cursor.is_closed => cursor.is_closed = true,
                    (_, Cut::Fields(delimiter)) if byte == delimiter && byte != b' ' && !cursor.is_closed => break,
                    (b',' | b';', _) if cursor.is_closed => {}
                    (b',', Cut::Elements { .. } | Cut::Values) => {}
                    _ if byte.is_ascii_whitespace() => {}
                    _ => break,
                }
                (cursor.offset, cursor.lines) = (cursor.offset + 1, cursor.lines + u64::from(byte == b'\n'));
            }
            let (start, number, rest) = (cursor.offset, cursor.lines + 1, &self.text[cursor.offset..]);
            let fault = |cause: &str| Err(self.context.error(format!("line {number}: {cause}")));
            let length = match (cursor.scan.end(rest, cut), cut) {
                (_, Cut::Elements { is_last: false }) if cursor.is_closed => continue,
                (_, Cut::Fields(_)) if cursor.is_closed && !rest.is_empty() => {
                    return fault("more follows a row of samples; save each signal as a column");
                }
                _ if cursor.is_closed && !rest.is_empty() => return fault("more follows the end of the JSON array"),
                (Some(length), _) => length,
                _ if rest.len() > MAX_VALUE_BYTES => return fault("a value is longer than the limit of 64 MiB"),
                (_, Cut::Elements { .. }) if self.ended && !cursor.is_closed => {
                    return fault("it ends within a JSON array");
                }
                _ if self.ended && rest.is_empty() => return Ok(Next::End),
                _ if self.ended => rest.len(),
                _ if self.fill(wait)? => continue,
                _ => return Ok(Next::NotYet),
            };
            let (cursor, piece) = (&mut self.cursor, &self.text[start..start + length]);
            let is_delimited = self.text.get(start + length).is_some_and(|&byte| cut == Cut::Fields(byte));
            (cursor.offset, cursor.scan, self.given) =
                (start + length + usize::from(is_delimited), Scan::default(), start);
            cursor.lines += piece.iter().filter(|&&byte| byte == b'\n').count() as u64;
            return Ok(Next::Line(number, if piece.is_empty() { b"NA" } else { piece }));
        }
    }

    /// The length of the first line, and how many line ends it quotes. Without an end: whether a quote is open.
    #[inline]
    fn line_end(&self, text: &[u8]) -> Result<(usize, u64), bool> {
        let (mut from, mut inner_lines) = (0, 0);
        loop {
            let at = from + memchr::memchr3(b'\n', b'\r', b'"', &text[from..]).ok_or(false)?;
            if text[at] != b'"' {
                return Ok((at, inner_lines));
            }
            from = at + 1;
            // A quote within a field or a comment, as in `5" disk`, opens nothing.
            let starts_field = text[..at].trim_ascii_end().last().is_none_or(|before| b",;|".contains(before))
                || text[at - 1] == b'\t';
            if self.quotes && starts_field && text[0] != b'#' {
                loop {
                    let length = memchr::memchr(b'"', &text[from..]).ok_or(true)?;
                    inner_lines += memchr::memchr_iter(b'\n', &text[from..from + length]).count() as u64;
                    from += length + 1;
                    if text.get(from) != Some(&b'"') {
                        break;
                    }
                    from += 1;
                }
            }
        }
    }

    /// Reads more text or the end, and says whether either came in time.
    fn fill(&mut self, wait: Wait) -> Result<bool> {
        let arrived = match wait {
            Wait::Forever => true,
            Wait::Until(deadline) => self.stream.ready(deadline.saturating_duration_since(Instant::now())),
            Wait::No => self.stream.ready(Duration::ZERO),
        };
        if !arrived {
            return Ok(false);
        }
        if !self.keep {
            self.text.drain(..std::mem::take(&mut self.cursor.offset));
        }
        let count = self.stream.read(&mut self.raw).map_err(|error| self.context.read_error(&error))?;
        self.ended = count == 0;
        let Some(decoder) = &mut self.decoder else {
            self.text.extend_from_slice(&self.raw[..count]);
            return Ok(true);
        };
        let start = self.text.len();
        self.text.resize(start + decoder.max_utf8_buffer_length(count).expect("a read is small"), 0);
        let (_, _, written, _) = decoder.decode_to_utf8(&self.raw[..count], &mut self.text[start..], self.ended);
        self.text.truncate(start + written);
        Ok(true)
    }
}
