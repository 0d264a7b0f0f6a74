//! The flags that ask for a trace, and the place where it goes.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use qre_host::{Block, Bytecode, Engine, Error, Notice, Runner, TraceFormat, TraceOptions, TraceSpan, Tracer};

use crate::outlet::Outlet;
use crate::output::{name_of, names_json};
use crate::signals::Patience;
use crate::{Failure, choice, report_notice};

const FORMATS: &[(&str, TraceFormat)] = &[("text", TraceFormat::Text), ("jsonl", TraceFormat::JsonLines)];
const HEADING: &str = "Tracing";

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(super) struct TraceArgs {
    /// Show what each stage does in a span, such as 3600..3700 or 1:30..1:31 [default: the whole input]
    #[arg(id = "trace", long, value_name = "SPAN", num_args = 0..=1, default_missing_value = "..", help_heading = HEADING)]
    pub(super) span: Option<TraceSpan>,

    /// Show only this stage and those within it. Repeat it for several
    #[arg(long, value_name = "NAME|NUMBER", requires = "trace", help_heading = HEADING)]
    trace_stage: Vec<String>,

    /// Show a stage only when it goes another way than it did with its last item
    #[arg(long, requires = "trace", help_heading = HEADING)]
    trace_changes: bool,

    /// Also show the values and tests within the standard library's functions
    #[arg(long, requires = "trace", help_heading = HEADING)]
    trace_functions: bool,

    /// Write the trace to this file instead of standard error, or with - to standard output
    #[arg(long, value_name = "FILE", requires = "trace", help_heading = HEADING)]
    trace_output: Option<PathBuf>,

    /// The format of the trace [default: text, or jsonl for a file named *.jsonl or *.ndjson]
    #[arg(long, value_name = "FORMAT", value_parser = choice(FORMATS), requires = "trace", help_heading = HEADING)]
    trace_format: Option<TraceFormat>,
}

impl TraceArgs {
    /// Refuses the runs that cannot be traced.
    pub(super) fn check(&self, is_single: bool, is_resumed: bool) -> Result<(), Failure> {
        match self.span {
            Some(_) if !is_single => Err(Failure::usage("a trace follows one recording, so it needs a single input")),
            Some(_) if is_resumed => Err(Error::usage(
                "a trace cannot start from a saved state, which lacks most of the values that it shows",
            )
            .with_help("run from the start of the stream; only the span that --trace names is shown")
            .into()),
            _ => Ok(()),
        }
    }

    pub(super) fn file(&self) -> Option<&Path> {
        self.trace_output.as_deref().filter(|&path| path != Path::new("-"))
    }

    /// Starts a trace of the run that `runner` is about to make, if one was asked for.
    pub(super) fn start<'a>(
        &self,
        bytecode: &'a Bytecode,
        runner: &Runner<'_>,
        rate: Option<f64>,
        engine: Option<Engine>,
    ) -> Result<Option<Trace<'a>>, Failure> {
        let Some(span) = self.span else { return Ok(None) };
        let mut options = TraceOptions::default();
        (options.span, options.rate, options.engine) = (span, rate, engine.unwrap_or_default());
        (options.changes, options.functions) = (self.trace_changes, self.trace_functions);
        options.stages.clone_from(&self.trace_stage);
        let implied = if self.file().is_some_and(names_json) { TraceFormat::JsonLines } else { TraceFormat::Text };
        options.format = self.trace_format.unwrap_or(implied);
        let tracer = Tracer::new(bytecode, runner, &options)?;
        let (name, sink) = match self.file() {
            None if self.trace_output.is_none() => ("standard error".into(), Outlet::stderr(Patience::FOR_TRACE)),
            file => (name_of(file), Outlet::open(file, Patience::FOR_TRACE)?),
        };
        Ok(Some(Trace { tracer, name, sink: Some(BufWriter::new(sink)) }))
    }
}

pub(super) struct Trace<'a> {
    tracer: Tracer<'a>,
    name: String,
    /// `None` once its reader has gone or stalled. The run goes on for the sake of its results.
    sink: Option<BufWriter<Outlet>>,
}

impl Trace<'_> {
    pub(super) fn feed(&mut self, block: &Block) -> Result<(), Failure> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        let mut written = Ok(());
        self.tracer.feed(block, |text| {
            if written.is_ok() {
                written = sink.write_all(text.as_bytes());
            }
        })?;
        match written.and_then(|()| sink.flush()).map_err(|error| Failure::writing(&self.name, &error)) {
            Err(Failure::ClosedPipe) => self.sink = None,
            Err(Failure::Undelivered(_)) => {
                let text =
                    format!("the reader of {} has stalled, so the end of the trace was not delivered", self.name);
                report_notice(Notice::Warning(text));
                self.sink = None;
            }
            result => result?,
        }
        Ok(())
    }

    pub(super) fn finish(&self) {
        self.tracer.notice().into_iter().for_each(report_notice);
    }
}
