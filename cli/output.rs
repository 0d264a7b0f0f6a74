//! The flags that say where a run's results go, and the files that they open.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use qre_host::{AnnotationWriter, Error, Items, Output, OutputFormat, Record, RowWriter};
use qre_vm::Program;

use crate::Failure;
use crate::input::choice;
use crate::outlet::Outlet;
use crate::signals::Patience;

const FORMATS: &[(&str, OutputFormat)] = &[("csv", OutputFormat::Csv), ("jsonl", OutputFormat::JsonLines)];
/// What a record's name replaces in the name of an annotation file.
const PLACEHOLDER: &str = "{record}";

#[derive(Args, Clone, Debug)]
pub(crate) struct OutputArgs {
    /// Write the rows to this file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// The format of the rows [default: csv, or jsonl for a file named *.jsonl or *.ndjson]
    #[arg(long, value_name = "FORMAT", value_parser = choice(FORMATS), help_heading = "Output")]
    format: Option<OutputFormat>,

    /// Also write the outputs as a WFDB annotation file, such as 100.qrs, or out/{record}.qrs for each record
    #[arg(long, value_name = "FILE", conflicts_with = "key", help_heading = "Output")]
    annotate: Option<PathBuf>,
}

impl OutputArgs {
    /// The files that will be written for some records.
    pub(crate) fn paths(&self, records: &[Record]) -> Vec<PathBuf> {
        let annotations = records.iter().filter_map(|record| self.annotation_file(record));
        self.file().map(Path::to_owned).into_iter().chain(annotations).collect()
    }

    /// Refuses to put the annotations of several records in one file.
    pub(crate) fn check_several(&self) -> Result<(), Failure> {
        match &self.annotate {
            Some(path) if !path.to_string_lossy().contains(PLACEHOLDER) => {
                let error = Error::usage("--annotate needs a file for each record");
                Err(error
                    .with_help(format!("put {PLACEHOLDER} in its name, as in --annotate {PLACEHOLDER}.qrs"))
                    .into())
            }
            _ => Ok(()),
        }
    }

    fn annotation_file(&self, record: &Record) -> Option<PathBuf> {
        let path = self.annotate.as_ref()?;
        Some(path.to_str().map_or_else(|| path.clone(), |name| name.replace(PLACEHOLDER, &record.name).into()))
    }

    /// Whether a file is complete only once the run has ended in good order.
    pub(crate) fn needs_finishing(&self) -> bool {
        self.annotate.is_some()
    }

    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|&path| path != Path::new("-"))
    }

    /// What messages call the place where rows go.
    pub(crate) fn name(&self) -> String {
        name_of(self.file())
    }

    pub(crate) fn sink(&self) -> qre_host::Result<Outlet> {
        Outlet::open(self.file(), Patience::FOR_ROWS)
    }

    fn format(&self) -> OutputFormat {
        self.format.unwrap_or(if self.file().is_some_and(names_json) {
            OutputFormat::JsonLines
        } else {
            OutputFormat::Csv
        })
    }

    fn annotations(
        &self,
        record: &Record,
        program: &Program<'_>,
        items: &Items,
    ) -> qre_host::Result<Option<AnnotationWriter>> {
        self.annotation_file(record).map(|path| AnnotationWriter::for_items(&path, program, items)).transpose()
    }

    /// The results of a run on one record alone.
    pub(crate) fn open(
        &self,
        record: &Record,
        program: &Program<'_>,
        items: &Items,
    ) -> Result<Results<Outlet>, Failure> {
        let annotations = self.annotations(record, program, items)?;
        let sink = self.sink()?;
        let (can_stall, outlasts_reader) = (sink.can_stall(), annotations.is_some() && !items.is_live());
        let rows = RowWriter::new(sink, self.format(), program.output(), items.key_column(), items.has_times())
            .with_tick_rate(items.tick_rate());
        Ok(Results {
            name: self.name(),
            rows,
            annotations,
            outlasts_reader,
            can_stall,
            next_item: items.span_read().start,
        })
    }

    /// The results of one of several records, and the header of its rows.
    pub(crate) fn hold<W: Write>(
        &self,
        held: W,
        record: &Record,
        program: &Program<'_>,
        items: &Items,
    ) -> Result<(Results<W>, String), Failure> {
        let annotations = self.annotations(record, program, items)?;
        let (name, key) = (Some(record.name.as_str()), items.key_column());
        let (rows, header) = RowWriter::headless(held, self.format(), program.output(), name, key, items.has_times());
        let rows = rows.with_tick_rate(items.tick_rate());
        let name = format!("a temporary file in {}", std::env::temp_dir().display());
        Ok((Results { name, rows, annotations, outlasts_reader: false, can_stall: false, next_item: 0 }, header))
    }
}

/// What messages call a file that is written, or standard output if there is none.
pub(crate) fn name_of(file: Option<&Path>) -> String {
    file.map_or("standard output".into(), |path| path.display().to_string())
}

/// Whether the name of a file says that it holds JSON Lines.
pub(crate) fn names_json(path: &Path) -> bool {
    path.extension().is_some_and(|name| name == "jsonl" || name == "ndjson")
}

/// Where a run's outputs go.
pub(crate) struct Results<W> {
    pub(crate) name: String,
    pub(crate) rows: RowWriter<W>,
    annotations: Option<AnnotationWriter>,
    /// The run goes on for the sake of its annotations when nobody reads its rows.
    outlasts_reader: bool,
    /// The run may have to end before the reader has taken its rows.
    pub(crate) can_stall: bool,
    /// The first item of the input whose row, if it has one, has not been delivered.
    pub(crate) next_item: u64,
}

impl<W: Write> Results<W> {
    pub(crate) fn write(&mut self, output: &Output<'_>) {
        self.rows.write(output);
        if let Some(annotations) = &mut self.annotations {
            annotations.write(output);
        }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        match self.rows.flush().map_err(|error| Failure::writing(&self.name, &error)) {
            Err(Failure::ClosedPipe) if self.outlasts_reader => Ok(()),
            result => result,
        }
    }

    pub(crate) fn finish(self) -> Result<(), Failure> {
        Ok(self.annotations.map_or(Ok(()), AnnotationWriter::finish)?)
    }
}
