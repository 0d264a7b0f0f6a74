//! Runs a program over blocks of items, with one machine for each key. Only this module uses the engines.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

#[cfg(feature = "native")]
use qre_native::{Declined, Tiered};
use qre_text::{placed_fields, quoted};
use qre_vm::format::{NOW_CELL, STOPPED_CELL};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Kind, Machine, Program, StepError};

use crate::{Block, Error, Result};

/// The most memory that the machines of all keys may take together.
const MAX_KEYED_BYTES: usize = 768 << 20;

/// What executes the bytecode. Every engine gives the same bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The interpreter at first, and machine code once the input has been long enough to repay compiling.
    #[default]
    Auto,
    /// The interpreter that a device runs.
    Interp,
    /// Machine code, compiled at load. A program that is too large to compile quickly is interpreted.
    ///
    /// It needs the feature `native`. Without that, [`Auto`](Self::Auto) always interprets.
    Native,
}

/// One output of a program.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Output<'a> {
    /// The key of the stream, if the input has keys.
    pub key: Option<&'a str>,
    /// The index, in its stream, of the item that produced the output. If time or the end of the input did, it is that
    /// of the latest item.
    pub sample: u64,
    /// The time of the output in seconds, if it is known.
    pub time: Option<f64>,
    /// The value, laid out as [`Program::output`] says.
    pub cells: &'a [Cell],
}

/// The machine of one stream.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Lane {
    pub key: Option<Arc<str>>,
    /// The sample that the machine counts as 0.
    pub origin: u64,
    /// The last item, which a missing sample repeats.
    pub last: Vec<Cell>,
    /// That item's time in seconds, if it is known.
    pub time: Option<f64>,
    pub memory: Vec<Cell>,
}

impl Lane {
    pub fn is_stopped(&self) -> bool {
        self.memory[STOPPED_CELL].bool()
    }

    pub(crate) fn latest_sample(&self) -> u64 {
        self.origin.wrapping_add(self.memory[NOW_CELL].0).wrapping_sub(1)
    }
}

/// A running program.
#[derive(Clone, Debug)]
pub struct Runner<'p> {
    #[doc(hidden)]
    pub program: Program<'p>,
    simd: Simd,
    /// `None` for [`Engine::Interp`].
    #[cfg(feature = "native")]
    tiered: Option<Tiered<'p>>,
    /// The output cell of an int field called `at`, which holds a sample's index.
    pub(crate) at: Option<usize>,
    /// The memory of a machine that has seen no item.
    #[doc(hidden)]
    pub fresh: Vec<Cell>,
    /// By the index of the key.
    #[doc(hidden)]
    pub lanes: Vec<Lane>,
    /// The time that each lane is due at, with its index. `None` until it is needed, and after `lanes` was replaced.
    pub(crate) agenda: Option<BTreeSet<(i64, usize)>>,
    /// `None` if a stop is an error.
    pub(crate) stops: Option<Vec<Error>>,
    /// The row of a block at which a call failed because of an item's time. The items before it were taken.
    #[doc(hidden)]
    pub refused_row: Option<usize>,
}

impl<'p> Runner<'p> {
    /// Starts `program` with each `param` at its default.
    pub fn new(program: &Program<'p>, engine: Engine) -> Result<Self> {
        if engine == Engine::Native && cfg!(not(feature = "native")) {
            return Err(Error::usage("this build has no native engine").with_help("turn on the feature `native`"));
        }
        let mut fresh = vec![Cell::ZERO; program.memory_cells()];
        Machine::new(program, &mut fresh).expect("the memory has the program's size");
        Ok(Self {
            program: *program,
            simd: Simd::detect(),
            #[cfg(feature = "native")]
            tiered: tiered(program, engine)?,
            at: output_cell(program, "at", Kind::Int).filter(|_| program.time_cell().is_none()),
            fresh,
            lanes: Vec::new(),
            agenda: None,
            stops: None,
            refused_row: None,
        })
    }

    /// Sets a `param` in every stream, present and future. [`parse_param`](crate::parse_param) gives the value.
    pub fn set_param(&mut self, name: &str, value: Cell) -> Result<()> {
        self.lanes.iter_mut().map(|lane| &mut lane.memory).chain([&mut self.fresh]).try_for_each(|memory| {
            let set = machine(&self.program, memory, self.simd).set_param(name, value);
            set.map_err(|cause| Error::usage(format!("param {}: {cause}", quoted(name))))
        })
    }

    /// The index that the next item of a stream without keys will have, once the stream has begun.
    pub fn position(&self) -> Option<u64> {
        self.lanes.first().map(|lane| lane.origin.wrapping_add(lane.memory[NOW_CELL].0))
    }

    /// Processes a block and gives `sink` each output, in the order of the items. Before each item of a timed program,
    /// every stream that is due earlier is woken.
    ///
    /// A stream's machine counts `now` from the first item that it sees. If that is not the recording's first, then
    /// an output's `sample`, `time` and `at` are shifted so that they still count from the start of the recording.
    pub fn feed(&mut self, block: &Block, mut sink: impl FnMut(&Output<'_>)) -> Result<()> {
        self.feed_cells(block, block.cells(), &mut |_, output| sink(output))
    }

    /// As `feed`, with `cells` in place of the block's own, which spares a caller that has them from copying.
    /// `sink` also gets the index of the item in the block.
    ///
    /// It is not generic, so the engines' loops are compiled once, here, however little the caller is optimised.
    pub(crate) fn feed_cells(
        &mut self,
        block: &Block,
        cells: &[Cell],
        sink: &mut dyn FnMut(usize, &Output<'_>),
    ) -> Result<()> {
        let width = self.program.input().cells();
        self.at = self.at.filter(|_| !block.has_places);
        self.pass_skipped(block, &mut |output| sink(0, output))?;
        for (index, rows) in block.runs(cells.len() / width) {
            let Some(time) = self.program.time_cell() else {
                self.feed_rows(block, cells, index, rows, sink)?;
                continue;
            };
            for row in rows {
                self.wake_before(cells[row * width + time].int(), &mut |output| sink(row, output))
                    .map_err(|error| self.refused(block, row, error))?;
                self.feed_rows(block, cells, index, row..row + 1, sink)?;
            }
        }
        Ok(())
    }

    /// Gives some `rows` of a block to the machine of their key. A timed program takes one, and must not be due before it.
    #[doc(hidden)]
    pub fn feed_rows(
        &mut self,
        block: &Block,
        cells: &[Cell],
        index: usize,
        rows: Range<usize>,
        sink: &mut dyn FnMut(usize, &Output<'_>),
    ) -> Result<()> {
        let (program, at, key) = (self.program, self.at, block.key(index));
        let (width, goes_on) = (program.input().cells(), self.stops.is_some());
        let lane = self.lane(block, index)?;
        if goes_on && lane.is_stopped() {
            return Ok(());
        }
        let (origin, start, items) =
            (lane.origin, lane.memory[NOW_CELL].0, &cells[rows.start * width..rows.end * width]);
        let time = |row: usize, sample: u64| match program.time_cell() {
            Some(cell) => seconds(&program, items[cell].int()),
            None => block.time(row, sample),
        };
        let (due, mut shifted) = (self.due(index), Vec::new());
        let ran = self.run(index, items, |now: u64, cells: &[Cell]| {
            let (sample, row) = (origin.wrapping_add(now), rows.start.wrapping_add(now.wrapping_sub(start) as usize));
            sink(row, &Output { key, sample, time: time(row, sample), cells: shift(cells, at, origin, &mut shifted) });
        });
        self.reschedule(index, due);
        if let Err(error @ (StepError::Backwards { .. } | StepError::Ended)) = ran {
            return Err(self.refused(block, rows.start, self.explain(index, error)));
        }
        if let Some(item) = items.rchunks_exact(width).next() {
            let lane = &mut self.lanes[index];
            lane.last.copy_from_slice(item);
            lane.time = time(rows.end - 1, origin.wrapping_add(start).wrapping_add(rows.len() as u64 - 1));
        }
        ran.or_else(|error| self.stop(index, error))
    }

    /// Lets the other keys go on when one stops for good. Such a stop is then no error of the call that meets it, but
    /// waits for [`take_stops`](Self::take_stops), and the key's later items are dropped.
    pub fn outlast_stops(&mut self) {
        self.stops.get_or_insert_default();
    }

    /// The errors of the keys that have stopped since the last call.
    pub fn take_stops(&mut self) -> Vec<Error> {
        self.stops.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// How many streams have stopped for good.
    pub fn stopped_count(&self) -> usize {
        self.lanes.iter().filter(|lane| lane.is_stopped()).count()
    }

    /// Fails with a lane's `error`, unless the others are to go on.
    pub(crate) fn stop(&mut self, lane: usize, error: StepError) -> Result<()> {
        let error = self.explain(lane, error);
        self.stops.as_mut().map_or(Err(error.clone()), |stops| {
            stops.push(error);
            Ok(())
        })
    }

    /// Notes that the item in `row` was not taken, and puts its line in the error.
    fn refused(&mut self, block: &Block, row: usize, error: Error) -> Error {
        self.refused_row = Some(row);
        block.lines.get(row).map_or(error.clone(), |line| error.within(format_args!("line {line}")))
    }

    fn explain(&self, lane: usize, error: StepError) -> Error {
        let Lane { origin, key, .. } = &self.lanes[lane];
        let of_key = key.as_ref().map(|key| format!(" of key {}", quoted(key))).unwrap_or_default();
        match error {
            StepError::Stopped { stage, sample } => {
                let place = self.program.source_map().and_then(|map| map.stage(stage));
                let stage = place.map_or_else(|| format!("stage {stage}"), |place| format!("the query at {place}"));
                let sample = origin.wrapping_add(sample);
                Error::new(format!(
                    "the program stopped for good at sample {sample}{of_key}: {stage} cannot match its input"
                ))
                .with_help("`qrec check` shows an input that stops it; a NaN also fails every comparison in a guard")
            }
            StepError::Backwards { sample, time, latest } => {
                let [time, latest] = [time, latest].map(|ticks| seconds(&self.program, ticks).unwrap_or_default());
                let sample = origin.wrapping_add(sample);
                let help = match key {
                    Some(_) => {
                        "sort the rows by time, over all keys together, since any key's rows can time another out"
                    }
                    None => "sort the rows by time; if they are of several streams, name their column with --key",
                };
                Error::new(format!("time runs backwards at sample {sample}{of_key}, from {latest} s to {time} s"))
                    .with_help(help)
            }
            StepError::Ended => Error::usage("the stream has been finished, and takes no more items until it is reset"),
            _ => Error::new(error.to_string()),
        }
    }

    /// Gives `items` to the machine of a lane.
    fn run(&mut self, lane: usize, items: &[Cell], sink: impl FnMut(u64, &[Cell])) -> Result<(), StepError> {
        #[cfg(feature = "native")]
        if let Some(tiered) = &mut self.tiered {
            return tiered.run(&mut self.lanes[lane].memory, items, sink);
        }
        self.interpreter(lane).run(items, sink)
    }

    pub(crate) fn interpreter(&mut self, lane: usize) -> Machine<'_> {
        machine(&self.program, &mut self.lanes[lane].memory, self.simd)
    }

    pub(crate) fn has_room_for(&self, lanes: usize) -> bool {
        lanes.saturating_mul(size_of_val(&self.fresh[..])) <= MAX_KEYED_BYTES
    }

    /// The lane of the key with this index in `block`, which starts if it has not yet.
    #[doc(hidden)]
    pub fn lane(&mut self, block: &Block, index: usize) -> Result<&mut Lane> {
        if index >= self.lanes.len() {
            if !self.has_room_for(index + 1) {
                let bytes = size_of_val(&self.fresh[..]);
                let message = format!("{} keys of {bytes} bytes each exceed the limit of 768 MiB", index + 1);
                return Err(Error::new(message).with_help("divide the keys among several runs"));
            }
            let origin = if block.key(index).is_some() { 0 } else { block.first() - block.skipped.len() as u64 };
            for index in self.lanes.len()..=index {
                self.lanes.push(self.new_lane(origin, block.key(index)));
            }
        }
        Ok(&mut self.lanes[index])
    }

    pub(crate) fn new_lane(&self, origin: u64, key: Option<&str>) -> Lane {
        let (key, last) = (key.map(Arc::from), vec![Cell::ZERO; self.program.input().cells()]);
        Lane { key, origin, last, time: None, memory: self.fresh.clone() }
    }
}

/// An output whose cell `at`, if it has one, counts from the start of the recording and not from `origin`.
#[inline]
pub(crate) fn shift<'a>(cells: &'a [Cell], at: Option<usize>, origin: u64, buffer: &'a mut Vec<Cell>) -> &'a [Cell] {
    let Some(at) = at.filter(|_| origin != 0) else { return cells };
    cells.clone_into(buffer);
    buffer[at].0 = buffer[at].0.wrapping_add(origin);
    buffer
}

pub(crate) fn seconds(program: &Program<'_>, ticks: i64) -> Option<f64> {
    Some(ticks as f64 / program.tick_rate()?)
}

#[cfg(feature = "native")]
fn tiered<'p>(program: &Program<'p>, engine: Engine) -> Result<Option<Tiered<'p>>> {
    let mut tiered = (engine != Engine::Interp).then(|| Tiered::new(program));
    if engine == Engine::Native
        && let Some(Err(cause @ Declined::Unsupported(_))) = tiered.as_mut().map(Tiered::compile)
    {
        return Err(Error::usage(cause.to_string()).with_help("use --engine interp"));
    }
    Ok(tiered)
}

fn machine<'a>(program: &Program<'a>, memory: &'a mut [Cell], simd: Simd) -> Machine<'a> {
    Machine::resume(program, memory, simd).expect("the memory has the program's size")
}

/// The place in an output of the scalar field with this name and kind.
pub fn output_cell(program: &Program<'_>, name: &str, kind: Kind) -> Option<usize> {
    let mut scalars = placed_fields(program.output()).filter(|(field, _)| field.len.is_none());
    scalars.find(|(field, _)| field.name == name && field.kind == kind).map(|(_, cells)| cells.start)
}
