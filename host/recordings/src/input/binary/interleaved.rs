//! Frames that hold one sample of each channel.

use qre_machine::Result;
use qre_vm::Cell;

use super::SampleType;
use super::frames::Frames;
use crate::input::numeric::{self, Samples};
use crate::input::stream::Stream;
use crate::input::timing::{RATE_ROWS, with_times};
use crate::input::{BLOCK_CELLS, Channel, Context, MAX_CHANNELS, Source};

pub(super) struct Interleaved {
    /// Each channel and its encoding, in the order of their bytes.
    columns: Vec<(Channel, SampleType)>,
    pub(super) rate: Option<f64>,
    pub(super) frames: Option<u64>,
    /// A sample's value is its stored number less `zero`, times `step`.
    pub(super) zero: f64,
    pub(super) step: f64,
}

impl Interleaved {
    pub(super) fn new(columns: Vec<(Channel, SampleType)>, context: &Context) -> Result<Self> {
        check_count(columns.len() as u64, context)?;
        Ok(Self { columns, rate: None, frames: None, zero: 0.0, step: 1.0 })
    }

    pub(super) fn uniform(sample: SampleType, count: usize, context: &Context) -> Result<Self> {
        Self::new(vec![(Channel::default(), sample); check_count(count as u64, context)?], context)
    }

    /// As [`open`](Self::open), for channels of which one may hold the times of the others.
    pub(super) fn open_with_times(self, mut stream: Stream, offset: u64, context: &Context) -> Box<dyn Source> {
        let size: usize = self.columns.iter().map(|(_, sample)| sample.bytes()).sum();
        let rows = self.frames.unwrap_or(0).min(RATE_ROWS.min((1 << 22) / size) as u64) as usize;
        let rows = if self.columns.len() > 1 { rows } else { 0 };
        // A fault is met again when the samples are read.
        let mut bytes = stream.peek(|bytes| bytes.len() >= rows * size).unwrap_or_default();
        let rows = rows.min(bytes.len() / size);
        let first = |(_, sample): &(Channel, SampleType)| {
            let values = sample.first(bytes, size, rows);
            bytes = bytes.get(sample.bytes()..).unwrap_or_default();
            values
        };
        let first = self.columns.iter().map(first).collect();
        with_times(self.open(stream, offset, context), first, context)
    }

    /// `stream` has been read up to the first frame, which is `offset` bytes into it.
    pub(super) fn open(self, stream: Stream, offset: u64, context: &Context) -> Box<dyn Source> {
        let sizes = self.columns.iter().map(|(_, sample)| sample.bytes());
        let starts: Vec<_> = sizes.clone().scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
        let size: usize = sizes.sum();
        let samples = self.frames.or_else(|| Some(stream.length()?.saturating_sub(offset) / size as u64));
        let describe = |(channel, _): &(Channel, _)| Channel { rate: self.rate, samples, ..channel.clone() };
        let frames = Frames::new(stream, "sample", size, BLOCK_CELLS.div_ceil(self.columns.len()), self.frames);
        numeric::source(context, self.columns.iter().map(describe).collect(), move |selected, _| {
            let selected = selected.into_iter().map(|index| (starts[index], self.columns[index].1)).collect();
            Ok(Reader { frames, size, selected, zero: self.zero, step: self.step })
        })
    }
}

pub(in crate::input) fn check_count(channels: u64, context: &Context) -> Result<usize> {
    let allowed = (1..=MAX_CHANNELS as u64).contains(&channels).then_some(channels as usize);
    allowed.ok_or_else(|| context.error(format!("{channels} channels, where there may be 1 to {MAX_CHANNELS}")))
}

struct Reader {
    frames: Frames,
    size: usize,
    /// Where each selected channel starts in a frame, and its encoding.
    selected: Vec<(usize, SampleType)>,
    zero: f64,
    step: f64,
}

impl Samples for Reader {
    fn read(&mut self, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        let (bytes, width) = (self.frames.next(context)?, self.selected.len());
        if bytes.len() >= self.size {
            cells.resize(bytes.len() / self.size * width, Cell::ZERO);
            for (slot, &(start, sample)) in self.selected.iter().enumerate() {
                let column = cells[slot..].iter_mut().step_by(width);
                sample.decode(&bytes[start..], self.size, column, |number| (number - self.zero) * self.step);
            }
        }
        Ok(())
    }
}
