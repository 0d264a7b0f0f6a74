//! A stream cut into frames of one size.

use std::io::Read;

use qre_machine::Result;
use qre_text::counted;

use crate::input::Context;
use crate::input::stream::Stream;

pub(super) struct Frames {
    stream: Stream,
    size: usize,
    /// What a warning calls a frame.
    noun: &'static str,
    declared: Option<u64>,
    /// Whole frames after the declared ones are read too.
    may_overrun: bool,
    given: u64,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been read but not given.
    pending: std::ops::Range<usize>,
    ended: bool,
}

impl Frames {
    /// Reads up to `batch` frames of `size` bytes at a time, and no more than `declared` in all.
    pub(super) fn new(stream: Stream, noun: &'static str, size: usize, batch: usize, declared: Option<u64>) -> Self {
        Self {
            stream,
            size,
            noun,
            declared,
            may_overrun: false,
            given: 0,
            buffer: vec![0; size * batch],
            pending: 0..0,
            ended: false,
        }
    }

    /// For a format that has nothing after its frames, so that a header which declares too few is wrong.
    pub(super) fn overrunning(self) -> Self {
        Self { may_overrun: true, ..self }
    }

    /// The whole frames that have arrived, waiting only for the first. After the last comes any incomplete one.
    pub(super) fn next(&mut self, context: &Context) -> Result<&[u8]> {
        let left = self.declared.filter(|_| !self.may_overrun).map_or(u64::MAX, |declared| declared - self.given);
        if left == 0 || self.ended {
            return Ok(&[]);
        }
        self.buffer.copy_within(self.pending.clone(), 0);
        let mut filled = self.pending.len();
        while filled < self.size {
            match self.stream.read(&mut self.buffer[filled..]).map_err(|error| context.read_error(&error))? {
                0 => return Ok(self.end(filled, context)),
                count => filled += count,
            }
        }
        let count = left.min((filled / self.size) as u64);
        self.given += count;
        self.pending = count as usize * self.size..filled;
        Ok(&self.buffer[..self.pending.start])
    }

    /// The bytes that [`next`](Self::next) last gave, which must have been `length` of them.
    pub(super) fn current(&self, length: usize) -> &[u8] {
        &self.buffer[..length]
    }

    fn end(&mut self, partial: usize, context: &Context) -> &[u8] {
        self.ended = true;
        let (found, size) = (counted(self.given, &format!("whole {}", self.noun)), self.size);
        match self.declared {
            // A few more bytes are likelier padding than samples.
            Some(declared) if self.given >= declared => {
                if self.given > declared {
                    context.warn(format!("it holds {found}, and all are read, but its header declares {declared}"));
                }
                return &[];
            }
            Some(declared) => context.warn(format!("it holds {found}, but its header declares {declared}")),
            None if partial > 0 => context.warn(format!("after {found} it ends with {partial} of {size} bytes")),
            None => {}
        }
        &self.buffer[..partial]
    }
}
