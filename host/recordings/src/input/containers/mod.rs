//! Compressed input, and the formats that may hold compressed data: `.npz`, MATLAB and Parquet.

pub(super) mod matlab;
pub(super) mod npz;
pub(super) mod parquet;
mod variables;

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;
use qre_machine::Result;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::Context;
use super::stream::Stream;

/// The most that is held in memory of a file that cannot be streamed, once it has been expanded.
const MAX_EXPANDED_BYTES: u64 = 1 << 30;
/// The most of its own output that a zstd stream may refer back to.
const MAX_WINDOW_BYTES: u64 = 128 << 20;

/// What `stream` holds, given the name of its compression.
pub(super) fn decompressed(stream: Stream, compression: &str, context: &Context) -> Result<Stream> {
    let (stop, source) = (stream.is_live().then_some(&context.options.stop), BufReader::with_capacity(1 << 16, stream));
    let stream = match compression {
        "gzip" => Stream::decoded(MultiGzDecoder::new(source), stop),
        _ => Stream::decoded(Zstd::new(source), stop),
    };
    stream.map_err(|error| context.read_error(&error))
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, qre_text::printable(&cause.to_string()))
}

/// How much more may be held in memory.
struct Budget(u64);

impl Budget {
    fn new() -> Self {
        Self(MAX_EXPANDED_BYTES)
    }

    fn spend(&mut self, bytes: u64) -> io::Result<()> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| invalid("it expands to more than the limit of 1 GiB"))?;
        Ok(())
    }

    /// All that `source` holds, unless that is too much.
    fn read(&mut self, source: impl Read) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        source.take(self.0 + 1).read_to_end(&mut bytes)?;
        self.spend(bytes.len() as u64).map(|()| bytes)
    }
}

/// Any number of zstd frames, one after another, each held to its checksum.
struct Zstd<R> {
    source: R,
    decoder: FrameDecoder,
}

impl<R: BufRead> Zstd<R> {
    fn new(source: R) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW_BYTES);
        Self { source, decoder }
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { source, decoder } = self;
        while decoder.can_collect() == 0 {
            if !decoder.is_finished() {
                let decoded = decoder.decode_blocks(&mut *source, BlockDecodingStrategy::UptoBlocks(1));
                decoded.map_err(|_| invalid("its zstd data is damaged or cut short"))?;
            } else if decoder.get_checksum_from_data().is_some_and(|sum| Some(sum) != decoder.get_calculated_checksum())
            {
                return Err(invalid("its zstd checksum is wrong"));
            } else if source.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                match decoder.reset(&mut *source) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        io::copy(&mut source.take(length.into()), &mut io::sink())?;
                    }
                    Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                        return Err(invalid("its zstd window is more than the limit of 128 MiB"));
                    }
                    result => result.map_err(|_| invalid("its zstd data is damaged or cut short"))?,
                }
            }
        }
        decoder.read(buffer)
    }
}
