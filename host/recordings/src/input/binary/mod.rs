//! Single files of binary samples. Each is a header and then frames of one size, so each can come through a pipe.

pub(super) mod edf;
mod frames;
mod interleaved;
pub(super) mod npy;
mod sample_type;
pub(super) mod wav;

use std::io::{ErrorKind, Read};

use qre_machine::{Error, Result};

use super::stream::Stream;
use super::{Context, Source};
use interleaved::Interleaved;
pub use sample_type::SampleType;
#[cfg(feature = "containers")]
pub(super) use {interleaved::check_count, npy::is_transposed};

pub(super) fn open_raw(stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let sample = context.options.sample_type.ok_or_else(|| {
        Error::usage(format!("{}: raw samples do not say how they are encoded", context.name))
            .with_help("pass --sample-type, such as i16 or f32, and --channel-count if there are several channels")
    })?;
    let layout = Interleaved::uniform(sample, context.options.channel_count.unwrap_or(1), context)?;
    Ok(layout.open(stream, 0, context))
}

/// The next `count` bytes of a header.
fn header_bytes(stream: &mut dyn Read, count: usize, context: &Context) -> Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    stream.read_exact(&mut bytes).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => context.error("it ends within its header"),
        _ => context.read_error(&error),
    })?;
    Ok(bytes)
}
