//! One signal of one segment in physical units, with its skew, length and checksum applied.

use qre_machine::Result;
use qre_text::quoted;
use qre_vm::Cell;

use super::file::{SignalFile, Storage};
use super::header::{Header, Signal};
use crate::input::Context;
use crate::units::Conversion;

pub(super) struct SignalReader {
    signal: Signal,
    conversion: Conversion,
    /// `None` once it has been read, or if there is none.
    file: Option<SignalFile>,
    /// How many samples the header declares.
    declared: Option<u64>,
    /// How many have come from the file, and their sum.
    read: u64,
    sum: u16,
    /// Stored samples, of which those from `next` on are still to be given.
    samples: Vec<i32>,
    next: usize,
    /// How many stored samples the skew still discards.
    skip: u64,
    /// How many missing samples follow the stored ones.
    padding: u64,
}

impl SignalReader {
    pub(super) fn open(header: &Header, index: usize, frames: Option<u64>, conversion: Conversion) -> Result<Self> {
        let signal = header.signals[index].clone();
        let declared = frames.map(|frames| frames * signal.per_frame as u64);
        let stored = signal.is_stored();
        let file = stored.then(|| SignalFile::open(Storage::of(header, index)?, signal.initial)).transpose()?;
        let (skip, padding) = (signal.skew * signal.per_frame as u64, if stored { 0 } else { declared.unwrap_or(0) });
        Ok(Self { signal, conversion, file, declared, read: 0, sum: 0, samples: Vec::new(), next: 0, skip, padding })
    }

    /// Adds up to `most` samples to `cells`, and fewer only at the end.
    pub(super) fn read(&mut self, most: usize, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        let end = cells.len() + most;
        while cells.len() < end && (self.next < self.samples.len() || self.refill(context)?) {
            let count = (end - cells.len()).min(self.samples.len() - self.next);
            let (start, samples) = (cells.len(), &self.samples[self.next..][..count]);
            let (Signal { gain, baseline, .. }, invalid) = (&self.signal, self.signal.encoding.invalid());
            cells.extend(samples.iter().map(|&sample| Cell::from((f64::from(sample) - baseline) / gain)));
            if let Some(invalid) = invalid.filter(|invalid| samples.contains(invalid)) {
                let marked = cells[start..].iter_mut().zip(samples).filter(|&(_, &sample)| sample == invalid);
                marked.for_each(|(cell, _)| *cell = f64::NAN.into());
            }
            if self.conversion != Conversion::NONE {
                cells[start..].iter_mut().for_each(|cell| *cell = self.conversion.apply(cell.float()).into());
            }
            self.next += count;
        }
        let padding = self.padding.min((end - cells.len()) as u64);
        self.padding -= padding;
        cells.resize(cells.len() + padding as usize, f64::NAN.into());
        Ok(())
    }

    /// Reads the next stored samples, and says whether the file goes on.
    fn refill(&mut self, context: &Context) -> Result<bool> {
        let Some(file) = &mut self.file else { return Ok(false) };
        let left = self.declared.map_or(u64::MAX, |declared| declared - self.read);
        if left > 0 {
            file.read(&mut self.samples)?;
        }
        self.samples.truncate(left.try_into().unwrap_or(usize::MAX));
        self.read += self.samples.len() as u64;
        self.sum = self.samples.iter().fold(self.sum.into(), |sum: i32, &sample| sum.wrapping_add(sample)) as u16;
        self.next = self.skip.min(self.samples.len() as u64) as usize;
        self.skip -= self.next as u64;
        self.padding += self.next as u64;
        if !self.samples.is_empty() {
            return Ok(true);
        }
        let (path, name, read) = (file.place.path.display(), quoted(&self.signal.name), self.read);
        match (self.declared, self.signal.checksum) {
            (Some(declared), _) if read < declared => {
                context.warn(format!("{path} holds {read} samples of {name}, but the header declares {declared}"));
            }
            // Writers that compute no checksum put 0.
            (Some(_), Some(checksum)) if checksum != self.sum && checksum != 0 => {
                let (found, expected) = (self.sum as i16, checksum as i16);
                context.warn(format!("the checksum of {name} in {path} is {found}, but the header says {expected}"));
            }
            _ => {}
        }
        self.file = None;
        Ok(false)
    }
}
