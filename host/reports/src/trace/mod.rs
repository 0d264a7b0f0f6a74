//! Shows what each stage of a program does with each item.
//!
//! The code that a run executes has lost its names and most of its values. So bytecode carries a second, observable
//! build, which copies them to a record in its state. A trace runs that build beside the real one.

mod json;
mod section;
mod text;
mod value;
mod view;

use std::collections::HashMap;
use std::ops::Range;
use std::str::FromStr;

use qre_machine::{Block, Bytecode, Engine, Error, Notice, Position, Result, Runner};
use qre_text::{Type, quoted};
use qre_vm::Cell;
use qre_vm::format::{FIRST_PARAM_CELL, NOW_CELL, Tag};

use section::Section;
use value::{Record, Shape};
use view::{Entry, Path, View};

/// The samples to trace, written `FROM..TO`, `FROM..`, `..TO`, `..`, or as one place. `TO` is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TraceSpan {
    from: Option<Position>,
    to: Option<Position>,
    is_one: bool,
}

impl FromStr for TraceSpan {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let place = |text: &str| Some(text.trim()).filter(|text| !text.is_empty()).map(str::parse).transpose();
        let span = match text.split_once("..") {
            Some((from, to)) => place(from).and_then(|from| Ok(Self { from, to: place(to)?, is_one: false })),
            None => text.parse().map(|from| Self { from: Some(from), to: None, is_one: true }),
        };
        span.map_err(|_| Error::usage(format!("{} is not a span such as 3600..3700, 10s..11s or 1:30..", quoted(text))))
    }
}

impl TraceSpan {
    fn samples(self, rate: Option<f64>) -> Result<Range<u64>> {
        let from = self.from.map_or(Ok(0), |from| from.sample(rate))?;
        let to =
            self.to.map_or(Ok(if self.is_one { from.saturating_add(1) } else { u64::MAX }), |to| to.sample(rate))?;
        if from >= to {
            return Err(Error::usage(format!("the span to trace, from sample {from} up to {to}, is empty")));
        }
        Ok(from..to)
    }
}

/// How a trace is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFormat {
    /// Lines for people.
    #[default]
    Text,
    /// One JSON object for the program, and then one for each sample.
    JsonLines,
}

/// What a trace shows. `docs/tracing.md` describes each choice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// The samples.
    pub span: TraceSpan,
    /// The input's rate in hertz, for a span of times.
    pub rate: Option<f64>,
    /// The names or numbers of the stages to show, with those within them. None stands for the program's own.
    pub stages: Vec<String>,
    /// Whether to show a stage only when it goes another way than it did with its last item.
    pub changes: bool,
    /// Whether to show what happens within the standard library's functions.
    pub functions: bool,
    /// The form of the text.
    pub format: TraceFormat,
    /// What runs the samples before the span.
    pub engine: Engine,
}

/// A `param` with its value.
type Setting<'a> = (&'a str, Type, Cell);

/// What a program did with one item.
struct Step<'a> {
    key: Option<&'a str>,
    sample: u64,
    time: Option<f64>,
    whole: Entry<'a>,
    entries: Vec<Entry<'a>>,
}

/// What a trace remembers of one stream, by the index of the stage.
#[derive(Debug, Default)]
struct Memory {
    paths: HashMap<usize, Path>,
    said: HashMap<usize, text::Said>,
}

/// Follows a run. Give it the blocks that the [`Runner`] gets.
#[derive(Debug)]
pub struct Tracer<'a> {
    observable: Runner<'a>,
    record: Range<usize>,
    shapes: Vec<Shape<'a>>,
    views: Vec<View<'a>>,
    span: Range<u64>,
    changes: bool,
    format: TraceFormat,
    /// Until the first sample of the span.
    header: Option<String>,
    /// By the index of the key.
    memories: HashMap<usize, Memory>,
}

impl<'a> Tracer<'a> {
    /// Starts a trace of `runner`, which runs `bytecode`, has its `param`s set, and has seen no item.
    pub fn new(bytecode: &'a Bytecode, runner: &Runner<'_>, options: &TraceOptions) -> Result<Self> {
        if !runner.lanes.is_empty() {
            return Err(Error::usage("a trace must start with the stream"));
        }
        let Section { observable, record, shapes, stages } = section(bytecode, runner)?;
        let values = &runner.fresh[FIRST_PARAM_CELL..];
        let params = observable.params().zip(values).map(|(it, &value)| (it.field.name, Type::of(&it.field), value));
        let (params, views): (Vec<_>, _) = (params.collect(), View::all(stages, options)?);
        let mut observable = Runner::new(&observable, options.engine)?;
        observable.outlast_stops();
        params.iter().try_for_each(|&(name, _, value)| observable.set_param(name, value))?;
        let header = Some(match options.format {
            TraceFormat::Text => text::header(&views, &params),
            TraceFormat::JsonLines => json::header(&views, &params),
        });
        let (span, changes, format) = (options.span.samples(options.rate)?, options.changes, options.format);
        Ok(Self { observable, record, shapes, views, span, changes, format, header, memories: HashMap::new() })
    }

    /// Processes a block, and gives `sink` the lines for each of its samples that is in the span.
    ///
    /// It is no error here if the program stops: the trace ends with the item that stopped it.
    pub fn feed(&mut self, block: &Block, sink: impl FnMut(&str)) -> Result<()> {
        self.follow(block, block.cells(), sink)
    }

    /// As [`feed`](Self::feed), for items of one stream that lie one after another.
    pub fn feed_cells(&mut self, items: &[Cell], sink: impl FnMut(&str)) -> Result<()> {
        let program = self.observable.program;
        if !items.len().is_multiple_of(program.input().cells()) {
            return Err(Error::usage(format!("{} cells are not a whole number of items", items.len())));
        }
        self.follow(&Block::empty(program.input().cells(), program.rate()), items, sink)
    }

    /// What to tell the user when the input has ended.
    pub fn notice(&self) -> Option<Notice> {
        let text = format!("nothing was traced: the run had no sample in the span from {} on", self.span.start);
        self.header.as_ref().map(|_| Notice::Warning(text))
    }

    fn follow(&mut self, block: &Block, cells: &[Cell], mut sink: impl FnMut(&str)) -> Result<()> {
        let (width, time) = (self.observable.program.input().cells(), self.observable.program.time_cell());
        self.observable.pass_skipped(block, &mut |_| {})?;
        for (index, rows) in block.runs(cells.len() / width) {
            let lane = self.observable.lane(block, index)?;
            let first = lane.origin.wrapping_add(lane.memory[NOW_CELL].0);
            let row = |sample: u64| rows.start + sample.saturating_sub(first).min(rows.len() as u64) as usize;
            let watched = row(self.span.start)..row(self.span.end);
            // The items after the span still move a timed program's clock on, for the keys that are within it.
            let end = if time.is_some() { rows.end } else { watched.end };
            let mut row = rows.start;
            while row < end && !self.observable.lanes[index].is_stopped() {
                let (is_watched, sample) = (watched.contains(&row), first.wrapping_add((row - rows.start) as u64));
                let next = if is_watched || time.is_some() { row + 1 } else { watched.start };
                let before = time.map_or(i64::MIN, |cell| cells[row * width + cell].int());
                // A fault of the input is the run's to report.
                let Ok(()) = self.observable.wake_before(before, &mut |_| {}) else { return Ok(()) };
                if self.observable.lanes[index].is_stopped() {
                    break;
                }
                if is_watched {
                    self.header.take().iter().for_each(|header| sink(header));
                    let record = &mut self.observable.lanes[index].memory[self.record.clone()];
                    record.fill(Cell::ZERO);
                    record[0] = true.into();
                }
                let Ok(()) = self.observable.feed_rows(block, cells, index, row..next, &mut |_, _| {}) else {
                    return Ok(());
                };
                if is_watched {
                    self.show(block, index, sample).iter().for_each(|text| sink(text));
                }
                row = next;
            }
        }
        Ok(())
    }

    /// The lines for the step that a lane has just taken, if it has any.
    fn show(&mut self, block: &Block, lane: usize, sample: u64) -> Option<String> {
        let (stopped, time) = (self.observable.lanes[lane].is_stopped(), self.observable.lanes[lane].time);
        let cells = &self.observable.lanes[lane].memory[self.record.clone()];
        let record = Record { shapes: &self.shapes, cells, precision: self.observable.program.precision() };
        // A stop ends the step, so the stage that stopped is the last to have got an item.
        let fatal = self.views.iter().rposition(|view| stopped && view.got_item(record));
        let shown =
            self.views.iter().enumerate().skip(1).filter(|(index, view)| view.is_shown || fatal == Some(*index));
        let mut entries: Vec<_> =
            shown.filter_map(|(index, view)| view.entry(index, record, fatal == Some(index))).collect();
        let memory = self.memories.entry(lane).or_default();
        if self.changes {
            entries.retain(|it| memory.paths.insert(it.index, it.path()) != Some(it.path()) || it.stopped);
        }
        let whole = self.views[0].entry(0, record, false).filter(|_| !entries.is_empty())?;
        let step = Step { key: block.key(lane), sample, time, whole, entries };
        Some(match self.format {
            TraceFormat::Text => text::step(&step, &mut memory.said),
            TraceFormat::JsonLines => json::step(&step),
        })
    }
}

fn section<'a>(bytecode: &'a Bytecode, runner: &Runner<'_>) -> Result<Section<'a>> {
    let error = |cause: &str| match bytecode.path() {
        Some(path) => Error::at(path.display(), cause),
        None => Error::new(cause),
    };
    let unusable = |cause| bytecode.with_rebuild(error(cause), runner.program.rate());
    match bytecode.section(Tag::TRACE) {
        None => {
            Err(unusable("the program cannot be traced, because it was built with --strip, or not by `qrec build`"))
        }
        Some([]) => Err(error("the program is too large to trace")
            .with_help("trace a part of it with `qrec run --entry NAME`, or a smaller one with --const")),
        Some(bytes) => {
            Section::read(bytes, &runner.program).ok_or_else(|| unusable("the section for tracing is damaged"))
        }
    }
}
