//! Ways to cut text into rows other than at its line ends.

use std::ops::Range;

/// What a row is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cut {
    Lines,
    /// A field of one line.
    Fields(u8),
    /// A JSON value, on however many lines.
    Values,
    /// An element of a JSON array. If the array `is_last`, nothing may follow it.
    Elements {
        is_last: bool,
    },
}

/// How far the search for a piece's end has come, so that more text need not start it again.
#[derive(Clone, Copy, Default)]
pub(super) struct Scan {
    length: usize,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Scan {
    /// The length of the piece that starts `text`, if it ends there.
    #[inline]
    pub(super) fn end(&mut self, text: &[u8], cut: Cut) -> Option<usize> {
        for (at, &byte) in text.iter().enumerate().skip(self.length) {
            match (byte, cut) {
                _ if self.is_escaped => self.is_escaped = false,
                (b'"', _) => self.in_string = !self.in_string,
                (b'\n' | b'\r', Cut::Fields(_)) => return Some(at),
                _ if self.in_string => self.is_escaped = byte == b'\\',
                (_, Cut::Fields(delimiter)) if byte == delimiter => return Some(at),
                (_, Cut::Fields(_)) => {}
                (b'[' | b'{', _) => self.depth += 1,
                (b']' | b'}', _) if self.depth == 1 => return Some(at + 1),
                (b']' | b'}', _) if self.depth > 1 => self.depth -= 1,
                (b']' | b'}' | b',' | b'\n' | b'\r', _) if self.depth == 0 => return Some(at.max(1)),
                _ => {}
            }
        }
        self.length = text.len();
        None
    }
}

/// The longest array of a JSON value that is not within another, with its brackets.
pub(super) fn longest_array(text: &[u8]) -> Option<Range<usize>> {
    let (mut longest, mut at, mut in_string) = (0..0, 0, false);
    while let Some(&byte) = text.get(at) {
        let length = match byte {
            b'\\' => 2,
            b'[' if !in_string => Scan::default().end(&text[at..], Cut::Values)?,
            _ => 1,
        };
        in_string ^= byte == b'"';
        if byte == b'[' && length > longest.len().max(1) {
            longest = at..at + length;
        }
        at += length;
    }
    (!longest.is_empty()).then_some(longest)
}
