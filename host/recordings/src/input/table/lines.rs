//! The lines of a text stream, in any common encoding and with any line end.

use std::io::Read;
use std::ops::Range;
use std::time::{Duration, Instant};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use qre_machine::{Error, Result};
use qre_text::quoted;

use crate::input::Context;
use crate::input::stream::Stream;

const MAX_LINE_BYTES: usize = 4 << 20;
const READ_BYTES: usize = 1 << 16;

/// A line that is not blank.
pub(super) struct Line {
    pub(super) number: u64,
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
struct Cursor {
    offset: usize,
    /// How many lines lie before it.
    lines: u64,
    /// A line feed here would only complete the last line's end.
    after_return: bool,
}

pub(super) struct Lines {
    context: Context,
    stream: Stream,
    /// Without one, the text is UTF-8 or a code page, which agree on digits and delimiters.
    decoder: Option<Decoder>,
    quotes: bool,
    raw: Vec<u8>,
    text: Vec<u8>,
    cursor: Cursor,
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
        Ok(Self { context, stream, decoder, quotes, raw, text: Vec::new(), cursor, keep: true, ended: false })
    }

    /// Goes back to the first line.
    pub(super) fn rewind(&mut self) {
        debug_assert!(self.keep);
        self.cursor = Cursor::default();
    }

    /// Goes back to the first line for the last time. From then on memory stays constant.
    pub(super) fn rewind_and_release(&mut self) {
        self.rewind();
        self.keep = false;
    }

    /// How many bytes have been read since the first line, while they are kept.
    pub(super) fn offset(&self) -> usize {
        self.cursor.offset
    }

    #[inline]
    pub(super) fn next(&mut self, wait: Wait) -> Result<Next<'_>> {
        loop {
            if self.cursor.after_return && self.cursor.offset < self.text.len() {
                self.cursor.offset += usize::from(self.text[self.cursor.offset] == b'\n');
                self.cursor.after_return = false;
            }
            let (start, number) = (self.cursor.offset, self.cursor.lines + 1);
            let line: Range<usize> = match self.line_end(&self.text[start..]) {
                Ok((length, inner_lines)) if length <= MAX_LINE_BYTES => {
                    let after_return = self.text[start + length] == b'\r';
                    self.cursor = Cursor { offset: start + length + 1, lines: number + inner_lines, after_return };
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
                    self.cursor = Cursor { offset: self.text.len(), lines: number, after_return: false };
                    start..self.text.len()
                }
                _ if self.fill(wait)? => continue,
                _ => return Ok(Next::NotYet),
            };
            return Ok(Next::Line(number, &self.text[line]));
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
