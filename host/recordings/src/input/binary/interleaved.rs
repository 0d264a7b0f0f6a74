//! Frames that hold one sample of each channel.

use qre_machine::Result;
use qre_vm::Cell;

use super::SampleType;
use super::frames::Frames;
use crate::input::numeric::{self, Samples};
use crate::input::stream::Stream;
use crate::input::{BLOCK_CELLS, Channel, Context, MAX_CHANNELS, Source};

pub(super) struct Interleaved {
    /// Each channel's name and encoding, in the order of their bytes.
    columns: Vec<(String, SampleType)>,
    pub(super) rate: Option<f64>,
    pub(super) frames: Option<u64>,
    /// A sample's value is its stored number less `zero`, times `step`.
    pub(super) zero: f64,
    pub(super) step: f64,
}

impl Interleaved {
    pub(super) fn new(columns: Vec<(String, SampleType)>, context: &Context) -> Result<Self> {
        check_count(columns.len() as u64, context)?;
        Ok(Self { columns, rate: None, frames: None, zero: 0.0, step: 1.0 })
    }

    pub(super) fn uniform(sample: SampleType, count: usize, context: &Context) -> Result<Self> {
        Self::new(vec![(String::new(), sample); check_count(count as u64, context)?], context)
    }

    /// `stream` has been read up to the first frame, which is `offset` bytes into it.
    pub(super) fn open(self, stream: Stream, offset: u64, context: &Context) -> Box<dyn Source> {
        let sizes = self.columns.iter().map(|(_, sample)| sample.bytes());
        let starts: Vec<_> = sizes.clone().scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
        let size: usize = sizes.sum();
        let samples = self.frames.or_else(|| Some(stream.length()?.saturating_sub(offset) / size as u64));
        let describe =
            |(name, _): &(String, _)| Channel { name: name.clone(), rate: self.rate, samples, ..Channel::default() };
        let frames = Frames::new(stream, "sample", size, BLOCK_CELLS.div_ceil(self.columns.len()), self.frames);
        numeric::source(context, self.columns.iter().map(describe).collect(), move |selected, _| {
            let selected = selected.into_iter().map(|index| (starts[index], self.columns[index].1)).collect();
            Ok(Reader { frames, size, selected, zero: self.zero, step: self.step })
        })
    }
}

pub(super) fn check_count(channels: u64, context: &Context) -> Result<usize> {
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
