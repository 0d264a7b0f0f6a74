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
use crate::input::timing::{RATE_ROWS, with_times};
use crate::input::{BLOCK_CELLS, Channel, Context, Source, labels};

const MAX_HEADER_BYTES: usize = 1 << 20;

/// The text of an array's header, and where its numbers start.
pub(in crate::input) fn header_text(stream: &mut dyn Read, context: &Context) -> Result<(String, usize)> {
    let head = header_bytes(stream, 8, context)?;
    let length_bytes = match head.strip_prefix(b"\x93NUMPY") {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(context.error("this is not a .npy file of version 1, 2 or 3")),
    };
    let length = header_bytes(stream, length_bytes, context)?;
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > MAX_HEADER_BYTES {
        return Err(context.error("its header is longer than the limit of 1 MiB"));
    }
    Ok((decode(&header_bytes(stream, length, context)?).replace('"', "'"), 8 + length_bytes + length))
}

/// Whether the `rows` of the array that messages call `name` are its channels, and not its columns.
pub(in crate::input) fn is_transposed(rows: u64, across: u64, name: &str, context: &Context) -> Result<bool> {
    match context.options.channel_count.map(|count| count as u64) {
        Some(count) if count == across || count == rows => Ok(count != across),
        Some(count) => {
            Err(context.error(format!("neither axis of the shape [{rows}, {across}] of {name} has {count} channels")))
        }
        None if across > rows && rows > 1 => {
            context.note(format!(
                "taking the {rows} rows of {name} as channels; --channel-count {across} takes its columns"
            ));
            Ok(true)
        }
        None => Ok(across > rows && rows > 0),
    }
}

pub(in crate::input) fn open(mut stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let (text, offset) = header_text(&mut stream, context)?;
    let (Header { fields, fortran_order, shape }, offset) =
        (parse(&text).map_err(|cause| context.error(cause))?, offset as u64);
    let interleaved = |mut layout: Interleaved, frames, stream| {
        layout.frames = Some(frames);
        Ok(layout.open_with_times(stream, offset, context))
    };
    let (rows, across, sample) = match (&shape[..], &fields[..]) {
        (&[rows], _) => {
            let channels = labels::channels(&Vec::from_iter(fields.iter().map(|field| field.name.clone())));
            let column = |(mut channel, field): (Channel, &Field)| {
                channel.auxiliary &= fields.len() > 1;
                if !field.unit.is_empty() {
                    (channel.unit, channel.unit_from) = (field.unit.into(), "its type".into());
                }
                (channel, field.sample)
            };
            let columns = channels.into_iter().zip(&fields).map(column).collect();
            return interleaved(Interleaved::new(columns, context)?, rows, stream);
        }
        (&[rows, across], [field]) if field.name.is_empty() => (rows, across, field.sample),
        _ => return Err(context.error(format!("its shape is {shape:?}, not (samples) or (samples, channels)"))),
    };
    let transposed = is_transposed(rows, across, "the array", context)?;
    let (samples, channels) = if transposed { (across, rows) } else { (rows, across) };
    let channels = check_count(channels, context)?;
    if transposed == fortran_order || channels == 1 {
        return interleaved(Interleaved::uniform(sample, channels, context)?, samples, stream);
    }
    let mut file = stream
        .into_file()
        .ok_or_else(|| context.error("it holds channel after channel, so it must be a plain file"))?;
    let stored = file.metadata().map_err(|error| context.read_error(&error))?.len().saturating_sub(offset);
    let (stored, declared) = (stored / sample.bytes() as u64, u128::from(samples) * channels as u128);
    if u128::from(stored) < declared {
        return Err(
            context.error(format!("it holds {}, but its header declares {declared}", counted(stored, "number")))
        );
    }
    let described = vec![Channel { samples: Some(samples), ..Channel::default() }; channels];
    let start = move |index: usize| offset + index as u64 * samples * sample.bytes() as u64;
    // Only the first channel can be taken for times.
    let mut bytes = vec![0; samples.min(RATE_ROWS as u64) as usize * sample.bytes()];
    file.seek(SeekFrom::Start(offset))
        .and_then(|_| file.read_exact(&mut bytes))
        .map_err(|error| context.read_error(&error))?;
    let first = vec![sample.first(&bytes, sample.bytes(), bytes.len() / sample.bytes())];
    let source = numeric::source(context, described, move |selected, _| {
        Ok(Planar { file, sample, starts: selected.into_iter().map(start).collect(), left: samples, bytes })
    });
    Ok(with_times(source, first, context))
}

pub(in crate::input) struct Header {
    /// One with no name, unless the array is structured.
    pub(in crate::input) fields: Vec<Field>,
    pub(in crate::input) fortran_order: bool,
    pub(in crate::input) shape: Vec<u64>,
}

pub(in crate::input) struct Field {
    pub(in crate::input) name: String,
    pub(in crate::input) sample: SampleType,
    /// That of a `datetime64` or a `timedelta64`.
    pub(in crate::input) unit: &'static str,
}

/// Reads `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }`.
pub(in crate::input) fn parse(header: &str) -> Result<Header, String> {
    let entry = |key: &str| {
        let after = header.rsplit_once(&format!("'{key}':")).map(|(_, after)| after.trim_start());
        after.ok_or_else(|| format!("its header has no `{key}`"))
    };
    let lengths = entry("shape")?.trim_start_matches('(').split(')').next().unwrap_or_default().split(',');
    let lengths = lengths.map(|length| length.trim().trim_end_matches('L')).filter(|length| !length.is_empty());
    let shape = lengths.map(|length| length.parse().map_err(|_| format!("{} is not a length", quoted(length))));
    let descr = entry("descr")?;
    let fields = match descr.strip_prefix('[') {
        None => vec![field("", descr.split('\'').nth(1).unwrap_or(descr))?],
        Some(fields) => {
            let fields = fields.split(")]").next().unwrap_or_default().split("),");
            let named = |text: &str| match text.split('\'').collect::<Vec<_>>()[..] {
                [_, name, _, code, ""] => field(name, code),
                _ => Err(format!("its field {} is not a plain number", quoted(text.trim()))),
            };
            fields.map(named).collect::<Result<_, _>>()?
        }
    };
    Ok(Header {
        fields,
        fortran_order: entry("fortran_order")?.starts_with("True"),
        shape: shape.collect::<Result<_, _>>()?,
    })
}

fn field(name: &str, code: &str) -> Result<Field, String> {
    let unit = ["s", "ms", "us", "ns"].into_iter().find(|unit| code.ends_with(&format!("8[{unit}]"))).unwrap_or("");
    let parse = || {
        let class = match code.get(1..2)? {
            "i" => Class::Signed,
            "M" | "m" if !unit.is_empty() => Class::Signed,
            "u" | "b" => Class::Unsigned,
            "f" => Class::Float,
            _ => return None,
        };
        let sample = SampleType::new(class, code.get(2..)?.split('[').next()?.parse().ok()?, code.starts_with('>'))?;
        Some(Field { name: name.into(), sample, unit })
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
