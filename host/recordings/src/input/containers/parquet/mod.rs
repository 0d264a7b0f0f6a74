//! Apache Parquet. Its rows are written out as CSV as they are asked for, so that times, keys and words are read as
//! in any table.

mod encodings;
mod pages;
mod schema;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};

use parquet_format_safe::thrift::protocol::TCompactInputProtocol;
use parquet_format_safe::{FileMetaData, RowGroup};
use qre_machine::Result;
use qre_text::{listed, quoted};

use super::{Budget, invalid};
use crate::input::stream::Stream;
use crate::input::table::{self, Known, Time};
use crate::input::{Context, Format, Source, labels};
use pages::Chunk;
use schema::Leaf;

const MAX_FOOTER_BYTES: usize = 64 << 20;

pub(in crate::input) fn open(stream: Stream, context: &Context) -> Result<Box<dyn Source>> {
    let file =
        stream.into_file().ok_or_else(|| context.error("Parquet is read from its end, so it must be a plain file"))?;
    let failed = |error| context.read_error(&error);
    let footer = footer(&file).map_err(failed)?;
    let (leaves, others) = schema::leaves(&footer.schema).map_err(failed)?;
    if !others.is_empty() {
        let others = listed(others.iter().map(|name| quoted(name)));
        context.warn(format!("lists and columns of other types than numbers, times and text are not read: {others}"));
    }
    if leaves.is_empty() {
        return Err(context.error("there are no signals in it"));
    }
    let mut columns = labels::channels(&Vec::from_iter(leaves.iter().map(|leaf| leaf.name.clone())));
    let is_named = columns.iter().any(|channel| labels::is_time_name(&channel.name, &channel.unit));
    for (channel, leaf) in columns.iter_mut().zip(&leaves) {
        channel.auxiliary |= leaf.is_text() || leaf.is_moment;
        if !leaf.unit.is_empty() {
            (channel.unit, channel.unit_from) = (leaf.unit.into(), "its type".into());
        }
    }
    let time = leaves.iter().position(|leaf| leaf.is_moment && !is_named).map_or(Time::Auto, Time::Likely);
    let known = Known { delimiter: b',', columns, time, ..Known::default() };
    let (groups, used) = (footer.row_groups.into_iter(), Arc::clone(&known.used));
    let text = Text {
        file,
        leaves,
        used,
        groups,
        chunks: Vec::new(),
        left: 0,
        budget: Budget::new(),
        text: Vec::new(),
        given: 0,
    };
    table::open(Stream::decoded(text, None).map_err(failed)?, Format::Parquet, Some(known), context)
}

fn footer(mut file: &File) -> io::Result<FileMetaData> {
    let (mut length, mut mark) = ([0; 4], [0; 4]);
    let end = file
        .seek(SeekFrom::End(-8))
        .and_then(|end| file.read_exact(&mut length).and(file.read_exact(&mut mark)).map(|()| end));
    let length = u32::from_le_bytes(length) as usize;
    let start = end.ok().and_then(|end| end.checked_sub(length as u64)).filter(|_| &mark == b"PAR1");
    file.seek(SeekFrom::Start(start.ok_or_else(|| invalid("it is cut short or encrypted"))?))?;
    if length > MAX_FOOTER_BYTES {
        return Err(invalid("its footer is longer than the limit of 64 MiB"));
    }
    let bytes = Budget::new().read(file.take(length as u64))?;
    let footer = FileMetaData::read_from_in_protocol(&mut TCompactInputProtocol::new(&bytes[..], 8 * length + 1024));
    footer.map_err(|_| invalid("its footer is damaged, or has a type of column that is not known"))
}

/// The rows as CSV.
struct Text {
    file: File,
    leaves: Vec<Leaf>,
    /// Once it is known which columns are read, the others are left empty.
    used: Arc<OnceLock<Vec<bool>>>,
    groups: std::vec::IntoIter<RowGroup>,
    /// The columns of the current group of rows, and how many of its rows are left.
    chunks: Vec<Chunk>,
    left: i64,
    budget: Budget,
    /// The current row, and how much of it has been given.
    text: Vec<u8>,
    given: usize,
}

impl Text {
    fn write_row(&mut self) -> io::Result<()> {
        while self.left <= 0 {
            let Some(group) = self.groups.next() else { return Ok(()) };
            // A column that is too short would run on into the next one's pages.
            let chunk = |leaf: &Leaf| {
                let column = group.columns.get(leaf.index)?.meta_data.as_ref()?;
                Chunk::new(column).filter(|_| column.num_values == group.num_rows)
            };
            let chunks = self.leaves.iter().map(chunk).collect::<Option<_>>();
            self.chunks =
                chunks.ok_or_else(|| invalid("its footer does not give every column a value for each row"))?;
            (self.left, self.budget) = (group.num_rows, Budget::new());
        }
        self.left -= 1;
        for (index, (chunk, leaf)) in self.chunks.iter_mut().zip(&self.leaves).enumerate() {
            if self.used.get().is_none_or(|used| used[index]) {
                let value = chunk.next(&self.file, leaf, &mut self.budget);
                leaf.write(
                    value.map_err(|error| invalid(format!("column {}: {error}", quoted(&leaf.name))))?,
                    &mut self.text,
                )?;
            }
            self.text.push(b',');
        }
        self.text.pop();
        self.text.push(b'\n');
        Ok(())
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.text.len() {
            self.text.clear();
            self.given = 0;
            self.write_row()?;
        }
        let count = (&self.text[self.given..]).read(buffer)?;
        self.given += count;
        Ok(count)
    }
}
