//! The rows of several records, joined into one table.

use std::io::{self, BufReader, Seek, Write};

use qre_machine::{Error, Result};
use qre_text::quoted;
use tempfile::SpooledTempFile;

/// More than half an hour of beats takes.
const MEMORY_BYTES: usize = 256 << 10;

/// One record's rows while they wait for their turn, in memory if they are few and otherwise in a temporary file.
#[derive(Debug)]
pub struct HeldRows(SpooledTempFile);

impl Default for HeldRows {
    fn default() -> Self {
        Self(SpooledTempFile::new(MEMORY_BYTES))
    }
}

impl Write for HeldRows {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A table that takes its header from the first record, and requires the same of the others.
#[derive(Debug)]
pub struct JoinedRows<W> {
    sink: W,
    header: Option<String>,
}

impl<W: Write> JoinedRows<W> {
    /// Starts a table, with nothing written yet.
    pub fn new(sink: W) -> Self {
        Self { sink, header: None }
    }

    /// Refuses rows that would stand under the wrong names.
    pub fn check(&self, header: &str) -> Result<()> {
        let Some(known) = self.header.as_deref().filter(|&known| known != header) else { return Ok(()) };
        let [own, known] = [header, known].map(|header| quoted(header.trim_end()));
        Err(Error::new(format!("its columns would be {own}, but the table's are {known}"))
            .with_help("use --format jsonl, whose rows may differ, or give --rate if only `time` does"))
    }

    /// Appends a record's rows, whose header has passed [`check`](Self::check).
    pub fn append(&mut self, header: &str, mut rows: HeldRows) -> io::Result<()> {
        if self.header.replace(header.to_owned()).is_none() {
            self.sink.write_all(header.as_bytes())?;
        }
        rows.0.rewind()?;
        io::copy(&mut BufReader::with_capacity(1 << 16, rows.0), &mut self.sink)?;
        self.sink.flush()
    }
}
