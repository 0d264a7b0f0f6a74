//! Runs a program over blocks of items, with one machine for each key. Only this module uses the engines.

#[cfg(feature = "native")]
use qre_native::{Declined, Tiered};
use qre_text::{placed_fields, quoted};
use qre_vm::format::NOW_CELL;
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
    /// The index, in its stream, of the item that produced the output.
    pub sample: u64,
    /// That item's time in seconds, if it is known.
    pub time: Option<f64>,
    /// The value, laid out as [`Program::output`] says.
    pub cells: &'a [Cell],
}

/// The machine of one stream.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Lane {
    /// The sample that the machine counts as 0.
    pub origin: u64,
    /// The last item, which a missing sample repeats.
    pub last: Vec<Cell>,
    pub memory: Vec<Cell>,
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
    at: Option<usize>,
    /// The memory of a machine that has seen no item.
    #[doc(hidden)]
    pub fresh: Vec<Cell>,
    /// By the index of the key.
    #[doc(hidden)]
    pub lanes: Vec<Lane>,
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
            at: output_cell(program, "at", Kind::Int),
            fresh,
            lanes: Vec::new(),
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

    /// Processes a block and gives `sink` each output, in the order of the items.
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
        let mut shifted = Vec::new();
        for (index, rows) in block.runs(cells.len() / width) {
            let key = block.key(index);
            let (at, Lane { origin, last, memory }) = (self.at, self.lane(block, index)?);
            let (origin, start, items) = (*origin, memory[NOW_CELL].0, &cells[rows.start * width..rows.end * width]);
            items.rchunks_exact(width).take(1).for_each(|item| last.copy_from_slice(item));
            let deliver = |now: u64, cells: &[Cell]| {
                let mut cells = cells;
                if let Some(at) = at.filter(|_| origin != 0) {
                    cells.clone_into(&mut shifted);
                    shifted[at].0 = shifted[at].0.wrapping_add(origin);
                    cells = &shifted;
                }
                let sample = origin.wrapping_add(now);
                let row = rows.start.wrapping_add(now.wrapping_sub(start) as usize);
                sink(row, &Output { key, sample, time: block.time(row, sample), cells });
            };
            self.run(index, items, deliver).map_err(|error| stopped(&self.program, error, origin, key))?;
        }
        Ok(())
    }

    /// Gives `items` to the machine of a lane.
    #[doc(hidden)]
    pub fn run(&mut self, lane: usize, items: &[Cell], sink: impl FnMut(u64, &[Cell])) -> Result<(), StepError> {
        #[cfg(feature = "native")]
        if let Some(tiered) = &mut self.tiered {
            return tiered.run(&mut self.lanes[lane].memory, items, sink);
        }
        self.interpreter(lane).run(items, sink)
    }

    #[doc(hidden)]
    pub fn interpreter(&mut self, lane: usize) -> Machine<'_> {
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
            let origin = if block.key(index).is_some() { 0 } else { block.first() };
            self.lanes.resize(index + 1, self.new_lane(origin));
        }
        Ok(&mut self.lanes[index])
    }

    pub(crate) fn new_lane(&self, origin: u64) -> Lane {
        Lane { origin, last: vec![Cell::ZERO; self.program.input().cells()], memory: self.fresh.clone() }
    }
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

fn stopped(program: &Program<'_>, error: StepError, origin: u64, key: Option<&str>) -> Error {
    let StepError::Stopped { stage, sample } = error else { return Error::new(error.to_string()) };
    let place = program.source_map().and_then(|map| map.stage(stage));
    let stage = place.map_or_else(|| format!("stage {stage}"), |place| format!("the query at {place}"));
    let key = key.map(|key| format!(" of key {}", quoted(key))).unwrap_or_default();
    let sample = origin.wrapping_add(sample);
    Error::new(format!("the program stopped for good at sample {sample}{key}: {stage} cannot match its input"))
        .with_help("`qrec check` shows an input that stops it; a NaN also fails every comparison in a guard")
}
