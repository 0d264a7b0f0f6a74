//! RIFF WAVE files of integer or float samples. Integers are scaled so that full scale is 1.

use std::io::{self, Read};

use qre_machine::Result;

use super::interleaved::Interleaved;
use super::sample_type::Class;
use super::{SampleType, header_bytes};
use crate::input::stream::Stream;
use crate::input::{Context, Source};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
/// The real encoding is then at the start of the sub-format's identifier.
const EXTENSIBLE: u64 = 0xFFFE;
/// The most bytes that may precede the samples.
const MAX_HEADER_BYTES: u64 = 64 << 20;
/// The most chunks that they may be in.
const MAX_CHUNKS: usize = 10_000;
/// What writers that cannot seek back put for a length: nothing, or about the most that fits.
const UNKNOWN_LENGTHS: [u64; 5] = [0, 0x7FFF_F000, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFF];

pub(in crate::input) fn open(mut stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let head = header_bytes(&mut stream, 12, context)?;
    if !matches!(&head[..4], b"RIFF" | b"RIFX" | b"RF64") || &head[8..] != b"WAVE" {
        return Err(context.error("this is not a WAV file: it does not start with RIFF and WAVE"));
    }
    let big_endian = head.starts_with(b"RIFX");
    let (mut offset, mut format, mut long_length) = (12, None, None);
    for _ in 0..MAX_CHUNKS {
        let chunk = header_bytes(&mut stream, 8, context)?;
        let length = integer(&chunk[4..], big_endian);
        offset += 8;
        if chunk.starts_with(b"data") {
            let (mut layout, frame): (Interleaved, u64) =
                format.ok_or_else(|| context.error("its samples come before their format"))?;
            let length = long_length.or(Some(length).filter(|length| !UNKNOWN_LENGTHS.contains(length)));
            layout.frames = length.map(|length| length / frame);
            return Ok(layout.open(stream, offset, context));
        }
        let padded = length + length % 2;
        offset += padded;
        if offset > MAX_HEADER_BYTES {
            return Err(context.error("its header is longer than the limit of 64 MiB"));
        }
        let contents = header_bytes(&mut stream, padded.min(40) as usize, context)?;
        io::copy(&mut (&mut stream).take(padded.saturating_sub(40)), &mut io::sink())
            .map_err(|error| context.read_error(&error))?;
        match &chunk[..4] {
            b"fmt " => format = Some(read_format(&contents, big_endian, context)?),
            b"ds64" => long_length = contents.get(8..16).map(|bytes| integer(bytes, false)).filter(|&bytes| bytes > 0),
            _ => {}
        }
    }
    Err(context.error(format!("its header has more than the limit of {MAX_CHUNKS} chunks")))
}

/// The layout, and the bytes in a frame.
fn read_format(chunk: &[u8], big_endian: bool, context: &Context) -> Result<(Interleaved, u64)> {
    let field = |at: usize, size: usize| {
        let bytes = chunk.get(at..at + size).ok_or_else(|| context.error("its format chunk is cut short"));
        bytes.map(|bytes| integer(bytes, big_endian))
    };
    let (tag, channels, rate, frame) = (field(0, 2)?, field(2, 2)?, field(4, 4)?, field(12, 2)?);
    let bytes = frame.checked_div(channels).filter(|bytes| bytes * channels == frame).unwrap_or(0) as usize;
    let class = match if tag == EXTENSIBLE { field(24, 4)? } else { tag } {
        PCM if bytes == 1 => Class::Unsigned,
        PCM => Class::Signed,
        FLOAT => Class::Float,
        tag => {
            return Err(context
                .error(format!("its samples are compressed (format {tag})"))
                .with_help("convert it to PCM"));
        }
    };
    let sample = SampleType::new(class, bytes, big_endian)
        .ok_or_else(|| context.error(format!("a frame of {frame} bytes cannot hold {channels} channels")))?;
    let mut layout = Interleaved::uniform(sample, channels as usize, context)?;
    layout.rate = (rate > 0).then_some(rate as f64);
    layout.zero = if class == Class::Unsigned { 128.0 } else { 0.0 };
    layout.step = if class == Class::Float { 1.0 } else { 0.5f64.powi(8 * bytes as i32 - 1) };
    Ok((layout, frame))
}

fn integer(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}
