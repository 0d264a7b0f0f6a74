//! One column of one group of rows, a page at a time.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::MultiGzDecoder;
use parquet_format_safe::thrift::protocol::TCompactInputProtocol;
use parquet_format_safe::{ColumnMetaData, CompressionCodec, Encoding, PageHeader};

use super::encodings::{self, Values};
use super::schema::Leaf;
use crate::input::containers::{Budget, Zstd, invalid};

/// Statistics are all that makes a page's header long.
const MAX_HEADER_BYTES: usize = 1 << 20;

pub(super) struct Chunk {
    codec: CompressionCodec,
    /// Where the next page is.
    offset: u64,
    dictionary: Values,
    page: Page,
}

#[derive(Default)]
struct Page {
    /// For each row, how many of the column and the groups around it are there.
    levels: Vec<u32>,
    /// The values of the rows that are not null, or their indices in the dictionary.
    values: Values,
    indices: Option<Vec<u32>>,
    /// The next row, and the next value.
    next: (usize, usize),
    /// What it took from the budget.
    cost: u64,
}

fn damaged() -> io::Error {
    invalid("a page is damaged or cut short")
}

impl Chunk {
    pub(super) fn new(column: &ColumnMetaData) -> Option<Self> {
        let offset = column.dictionary_page_offset.filter(|&offset| offset > 0).unwrap_or(column.data_page_offset);
        Some(Self {
            codec: column.codec,
            offset: offset.try_into().ok()?,
            dictionary: Values::default(),
            page: Page::default(),
        })
    }

    /// The bytes of the next row's value, or `None` if it is null.
    pub(super) fn next(&mut self, file: &File, leaf: &Leaf, budget: &mut Budget) -> io::Result<Option<&[u8]>> {
        while self.page.next.0 == self.page.levels.len() {
            budget.0 += std::mem::take(&mut self.page).cost;
            self.read_page(file, leaf, budget)?;
        }
        let Page { levels, values, indices, next: (row, value), .. } = &mut self.page;
        *row += 1;
        if levels[*row - 1] < leaf.depth {
            return Ok(None);
        }
        *value += 1;
        let bytes = match indices {
            Some(indices) => self.dictionary.get(indices[*value - 1] as usize, leaf.width),
            None => values.get(*value - 1, leaf.width),
        };
        bytes.map(Some).ok_or_else(damaged)
    }

    fn read_page(&mut self, mut file: &File, leaf: &Leaf, budget: &mut Budget) -> io::Result<()> {
        file.seek(SeekFrom::Start(self.offset))?;
        let mut reader = BufReader::new(file);
        let header = PageHeader::read_from_in_protocol(&mut TCompactInputProtocol::new(&mut reader, MAX_HEADER_BYTES));
        let (header, size) = (header.map_err(|_| damaged())?, |size: i32| usize::try_from(size).map_err(|_| damaged()));
        let (stored, expanded) = (size(header.compressed_page_size)?, size(header.uncompressed_page_size)?);
        let (count, encoding) =
            match (&header.data_page_header, &header.data_page_header_v2, &header.dictionary_page_header) {
                (Some(page), ..) => (size(page.num_values)?, page.encoding),
                (_, Some(page), _) => (size(page.num_values)?, page.encoding),
                (.., Some(page)) => (size(page.num_values)?, Encoding::PLAIN),
                _ => (0, Encoding::PLAIN),
            };
        // A value takes a level, and an index or a number that its few bits have been widened to.
        let cost = stored.max(expanded) as u64 + 12 * count as u64;
        budget.spend(cost)?;
        self.offset = reader.stream_position()? + stored as u64;
        let bytes = Budget::new().read(reader.take(stored as u64))?;
        // In version 2 the levels come first, and are not compressed.
        let (levels, bytes) = match &header.data_page_header_v2 {
            Some(page) => {
                let repetitions = size(page.repetition_levels_byte_length)?;
                let length = repetitions + size(page.definition_levels_byte_length)?;
                let (levels, rest) = bytes.split_at_checked(length).ok_or_else(damaged)?;
                let codec = if page.is_compressed == Some(false) || rest.is_empty() {
                    CompressionCodec::UNCOMPRESSED
                } else {
                    self.codec
                };
                (Some(&levels[repetitions..]), expand(rest, codec, expanded.saturating_sub(length))?)
            }
            None => (None, expand(&bytes, self.codec, expanded)?),
        };
        if header.dictionary_page_header.is_some() {
            self.dictionary = encodings::values(&bytes, encoding, leaf, count, budget)?.ok_or_else(damaged)?;
            return Ok(());
        }
        let (levels, bytes) = match levels {
            _ if leaf.depth == 0 || count == 0 => (Some(vec![0; count]), &bytes[..]),
            Some(levels) => (encodings::runs(levels, leaf.depth.ilog2() + 1, count), &bytes[..]),
            None => {
                let (levels, rest) = encodings::prefixed(&bytes).ok_or_else(damaged)?;
                (encodings::runs(levels, leaf.depth.ilog2() + 1, count), rest)
            }
        };
        let (levels, before) = (levels.ok_or_else(damaged)?, budget.0);
        let present = levels.iter().filter(|&&level| level >= leaf.depth).count();
        let mut page = Page { levels, ..Page::default() };
        match encoding {
            _ if present == 0 => {}
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => {
                let indices =
                    bytes.split_first().and_then(|(&width, runs)| encodings::runs(runs, width.into(), present));
                page.indices = Some(indices.ok_or_else(damaged)?);
            }
            _ => page.values = encodings::values(bytes, encoding, leaf, present, budget)?.ok_or_else(damaged)?,
        }
        self.page = Page { cost: cost + before - budget.0, ..page };
        Ok(())
    }
}

/// The `length` bytes that were compressed.
fn expand(bytes: &[u8], codec: CompressionCodec, length: usize) -> io::Result<Vec<u8>> {
    let expanded = match codec {
        CompressionCodec::UNCOMPRESSED => Ok(bytes.to_vec()),
        CompressionCodec::SNAPPY if snap::raw::decompress_len(bytes) != Ok(length) => Err(damaged()),
        CompressionCodec::SNAPPY => snap::raw::Decoder::new().decompress_vec(bytes).map_err(invalid),
        CompressionCodec::GZIP => Budget(length as u64).read(MultiGzDecoder::new(bytes)),
        CompressionCodec::ZSTD => Budget(length as u64).read(Zstd::new(bytes)),
        _ => return Err(invalid("its compression is not read; save it with snappy, gzip, zstd or none")),
    };
    expanded.ok().filter(|expanded| expanded.len() == length).ok_or_else(damaged)
}
