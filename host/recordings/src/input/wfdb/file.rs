//! The stored integers of one signal, out of a file that may interleave several.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use qre_machine::{Error, Result};

use super::encoding::Encoding;
use super::flac::Flac;
use super::header::{Header, MAX_FRAME};
use crate::input::BLOCK_CELLS;

/// Where a signal lies in its file.
pub(super) struct Storage {
    pub(super) path: PathBuf,
    encoding: Encoding,
    offset: u64,
    /// Samples of all signals in a frame.
    frame: usize,
    /// The signal's first sample in a frame, and how many it has there.
    first: usize,
    per_frame: usize,
}

impl Storage {
    pub(super) fn of(header: &Header, index: usize) -> Result<Self> {
        let signal = &header.signals[index];
        let sharing = |end: usize| header.signals[..end].iter().filter(|other| other.file == signal.file);
        let all = sharing(header.signals.len());
        let frame = all.clone().map(|other| other.per_frame).sum();
        let fault = |cause: String| Err(Error::at(header.path.display(), cause));
        if frame > MAX_FRAME {
            return fault(format!("a frame has {frame} samples; the limit is {MAX_FRAME}"));
        }
        let is_flac = matches!(signal.encoding, Encoding::Flac(_));
        if all
            .clone()
            .any(|other| other.encoding != signal.encoding || (is_flac && other.per_frame != signal.per_frame))
        {
            return fault(format!("the signals in {} differ in format", signal.file));
        }
        Ok(Self {
            path: header.locate(&signal.file),
            encoding: signal.encoding,
            offset: all.map(|other| other.offset).max().unwrap_or(0),
            frame,
            first: sharing(index).map(|other| other.per_frame).sum(),
            per_frame: signal.per_frame,
        })
    }

    /// How many of the signal's samples the file holds, if that is known without decoding it.
    pub(super) fn stored(&self) -> Option<u64> {
        match self.encoding {
            Encoding::Null => None,
            Encoding::Flac(_) => Some(open_flac(&self.path).ok()?.samples?.saturating_sub(self.offset)),
            _ => Some(self.own_samples(self.path.metadata().ok()?.len().saturating_sub(self.offset))),
        }
    }

    /// How many of the signal's samples are in `bytes` that start a frame.
    fn own_samples(&self, bytes: u64) -> u64 {
        let [frame, first, per_frame] = [self.frame, self.first, self.per_frame].map(|count| count as u64);
        let samples = self.encoding.samples_in(bytes);
        samples / frame * per_frame + (samples % frame).saturating_sub(first).min(per_frame)
    }
}

pub(super) struct SignalFile {
    pub(super) place: Storage,
    decoder: Decoder,
}

enum Decoder {
    Packed {
        file: File,
        bytes: Vec<u8>,
        last: i32,
    },
    /// A FLAC file's offset counts samples, of which `skip` remain.
    Flac {
        reader: Flac<File>,
        skip: u64,
    },
}

impl SignalFile {
    pub(super) fn open(place: Storage, initial: i32) -> Result<Self> {
        let decoder = if let Encoding::Flac(_) = place.encoding {
            let reader = open_flac(&place.path)?;
            let (found, declared) = (reader.channels, place.frame / place.per_frame);
            if found != declared {
                let cause = format!("it holds {found} signals, but its header declares {declared}");
                return Err(Error::at(place.path.display(), cause));
            }
            Decoder::Flac { reader, skip: place.offset }
        } else {
            let failed = |error| Error::io("read the signal file", place.path.display(), &error);
            let mut file = File::open(&place.path).map_err(failed)?;
            file.seek(SeekFrom::Start(place.offset)).map_err(failed)?;
            Decoder::Packed { file, bytes: Vec::new(), last: initial }
        };
        Ok(Self { place, decoder })
    }

    /// Replaces `samples` with the next ones, or with none at the end.
    pub(super) fn read(&mut self, samples: &mut Vec<i32>) -> Result<()> {
        let place = &self.place;
        match &mut self.decoder {
            Decoder::Packed { file, bytes, last } => {
                let (group, group_bytes) = place.encoding.group();
                let size = (4 * BLOCK_CELLS).div_ceil(place.frame * group) * place.frame * group_bytes;
                bytes.clear();
                bytes.reserve(size + 8);
                let read = file.take(size as u64).read_to_end(bytes);
                let read = read.map_err(|error| Error::io("read", place.path.display(), &error))?;
                bytes.extend([0; 8]);
                samples.resize(place.own_samples(read as u64) as usize, 0);
                if place.per_frame == 1 {
                    place.encoding.unpack(bytes, place.first, place.frame, samples);
                } else {
                    for (frame, samples) in samples.chunks_mut(place.per_frame).enumerate() {
                        place.encoding.unpack(bytes, frame * place.frame + place.first, 1, samples);
                    }
                }
                if place.encoding == Encoding::Differences {
                    for sample in samples {
                        *last = last.wrapping_add(*sample);
                        *sample = *last;
                    }
                }
            }
            Decoder::Flac { reader, skip } => {
                samples.clear();
                while samples.is_empty() {
                    let channel = reader.next(place.first / place.per_frame);
                    let channel = channel.map_err(|error| Error::at(place.path.display(), error))?;
                    if channel.is_empty() {
                        break;
                    }
                    let skipped = (*skip).min(channel.len() as u64);
                    *skip -= skipped;
                    samples.extend(channel[skipped as usize..].iter().map(|&sample| sample as i32));
                }
            }
        }
        Ok(())
    }
}

fn open_flac(path: &Path) -> Result<Flac<File>> {
    let file = File::open(path).map_err(|error| Error::io("read the signal file", path.display(), &error))?;
    Flac::new(file).map_err(|error| Error::at(path.display(), error))
}
