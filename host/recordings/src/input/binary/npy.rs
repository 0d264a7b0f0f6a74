//! NumPy's `.npy` arrays: one axis of samples, and either a second of channels or named fields.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use qre_machine::Result;
use qre_text::{counted, quoted};
use qre_vm::Cell;

use super::interleaved::{Interleaved, check_count};
use super::sample_type::Class;
use super::{SampleType, header_bytes};
use crate::encoding::decode;
use crate::input::numeric::{self, Samples};
use crate::input::stream::Stream;
use crate::input::{BLOCK_CELLS, Channel, Context, Source};

const MAX_HEADER_BYTES: usize = 1 << 20;

pub(in crate::input) fn open(mut stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let head = header_bytes(&mut stream, 8, context)?;
    let length_bytes = match head.strip_prefix(b"\x93NUMPY") {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(context.error("this is not a .npy file of version 1, 2 or 3")),
    };
    let length = header_bytes(&mut stream, length_bytes, context)?;
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > MAX_HEADER_BYTES {
        return Err(context.error("its header is longer than the limit of 1 MiB"));
    }
    let offset = (8 + length_bytes + length) as u64;
    let header = decode(&header_bytes(&mut stream, length, context)?).replace('"', "'");
    let (columns, fortran_order, shape) = parse(&header).map_err(|cause| context.error(cause))?;
    let interleaved = |mut layout: Interleaved, frames, stream| {
        layout.frames = Some(frames);
        Ok(layout.open(stream, offset, context))
    };
    let (rows, across, sample) = match (&shape[..], &columns[..]) {
        (&[rows], _) => return interleaved(Interleaved::new(columns, context)?, rows, stream),
        (&[rows, across], [(name, sample)]) if name.is_empty() => (rows, across, *sample),
        _ => return Err(context.error(format!("its shape is {shape:?}, not (samples) or (samples, channels)"))),
    };
    let transposed = match context.options.channel_count.map(|count| count as u64) {
        Some(count) if count == across || count == rows => count != across,
        Some(count) => return Err(context.error(format!("neither axis of its shape {shape:?} has {count} channels"))),
        None => across > rows && rows > 0,
    };
    let (samples, channels) = if transposed { (across, rows) } else { (rows, across) };
    if transposed && channels > 1 && context.options.channel_count.is_none() {
        context.note(format!("taking its {rows} rows as channels; --channel-count {across} takes its columns"));
    }
    let channels = check_count(channels, context)?;
    if transposed == fortran_order || channels == 1 {
        return interleaved(Interleaved::uniform(sample, channels, context)?, samples, stream);
    }
    let file =
        stream.into_file().ok_or_else(|| context.error("it holds channel after channel, so it must be a file"))?;
    let stored = file.metadata().map_err(|error| context.read_error(&error))?.len().saturating_sub(offset);
    let (stored, declared) = (stored / sample.bytes() as u64, u128::from(samples) * channels as u128);
    if u128::from(stored) < declared {
        return Err(
            context.error(format!("it holds {}, but its header declares {declared}", counted(stored, "number")))
        );
    }
    let described = vec![Channel { samples: Some(samples), ..Channel::default() }; channels];
    Ok(numeric::source(context, described, move |selected, _| {
        let starts = selected.iter().map(|&index| offset + index as u64 * samples * sample.bytes() as u64).collect();
        Ok(Planar { file, sample, starts, left: samples, bytes: Vec::new() })
    }))
}

type Columns = Vec<(String, SampleType)>;

/// Reads `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }`.
fn parse(header: &str) -> Result<(Columns, bool, Vec<u64>), String> {
    let entry = |key: &str| {
        let after = header.rsplit_once(&format!("'{key}':")).map(|(_, after)| after.trim_start());
        after.ok_or_else(|| format!("its header has no `{key}`"))
    };
    let lengths = entry("shape")?.trim_start_matches('(').split(')').next().unwrap_or_default().split(',');
    let lengths = lengths.map(|length| length.trim().trim_end_matches('L')).filter(|length| !length.is_empty());
    let shape = lengths.map(|length| length.parse().map_err(|_| format!("{} is not a length", quoted(length))));
    let descr = entry("descr")?;
    let columns = match descr.strip_prefix('[') {
        None => vec![(String::new(), sample_type(descr.split('\'').nth(1).unwrap_or(descr))?)],
        Some(fields) => {
            let fields = fields.split(")]").next().unwrap_or_default().split("),");
            let field = |field: &str| match field.split('\'').collect::<Vec<_>>()[..] {
                [_, name, _, code, ""] => Ok((name.to_owned(), sample_type(code)?)),
                _ => Err(format!("its field {} is not a plain number", quoted(field.trim()))),
            };
            fields.map(field).collect::<Result<_, _>>()?
        }
    };
    Ok((columns, entry("fortran_order")?.starts_with("True"), shape.collect::<Result<_, _>>()?))
}

fn sample_type(code: &str) -> Result<SampleType, String> {
    let parse = || {
        let class = match code.get(1..2)? {
            "i" => Class::Signed,
            "u" | "b" => Class::Unsigned,
            "f" => Class::Float,
            _ => return None,
        };
        SampleType::new(class, code.get(2..)?.parse().ok()?, code.starts_with('>'))
    };
    parse().ok_or_else(|| format!("its dtype {} is not a bool, an integer, float32 or float64", quoted(code)))
}

/// An array that holds all of one channel before the next.
struct Planar {
    file: File,
    sample: SampleType,
    /// Where each selected channel's next sample is.
    starts: Vec<u64>,
    left: u64,
    bytes: Vec<u8>,
}

impl Samples for Planar {
    fn read(&mut self, cells: &mut Vec<Cell>, context: &Context) -> Result<()> {
        let (width, size) = (self.starts.len(), self.sample.bytes());
        let count = self.left.min(BLOCK_CELLS.div_ceil(width) as u64) as usize;
        self.left -= count as u64;
        self.bytes.resize(count * size, 0);
        cells.resize(count * width, Cell::ZERO);
        for (slot, start) in self.starts.iter_mut().enumerate() {
            let read = self.file.seek(SeekFrom::Start(*start)).and_then(|_| self.file.read_exact(&mut self.bytes));
            read.map_err(|error| context.read_error(&error)).inspect_err(|_| cells.clear())?;
            *start += self.bytes.len() as u64;
            self.sample.decode(&self.bytes, size, cells.iter_mut().skip(slot).step_by(width), |number| number);
        }
        Ok(())
    }
}
