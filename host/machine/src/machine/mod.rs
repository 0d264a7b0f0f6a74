//! A program inside another Rust program: typed items in, named outputs out.

mod item;
mod layout;
mod row;
mod value;

use std::sync::Arc;

use qre_text::{Type, counted, quoted, show_value};
use qre_vm::format::FIRST_PARAM_CELL;
use qre_vm::{Cell, Program, StepError};

use crate::{Block, Bytecode, Engine, Error, Lane, Missing, Output, Result, Runner, parse_param, state};
pub use item::{Fields, Item};
use layout::{Layout, has_nan};
pub use row::{FromField, Row};
pub use value::Value;

/// About how many cells go to the runner at once: few enough that it finds them in the nearest cache.
const BLOCK_CELLS: usize = 2048;

/// A verified program, running on one stream.
///
/// It owns what it needs, so it can be stored or sent to another thread. A clone carries on independently and shares
/// the bytecode and its machine code, which makes cloning the way to start many streams.
///
/// ```
/// use qre_machine::Machine;
///
/// # fn main() -> qre_machine::Result<()> {
/// let source = "param level: float = 1.0 in 0.0..=10.0
///     main: float -> { height: float } = iter { [x if not x > level]*; x <- [x if x > level]; emit { height: x } }";
/// let built = qre_compiler::build("spikes.qre".as_ref(), &[("spikes.qre", source)], &Default::default());
///
/// let mut machine = Machine::load(built.bytecode.unwrap())?;
/// machine.set_param("level", 2.0)?;
/// assert!(machine.step(1.5)?.is_none());
/// let spike = machine.step(2.5)?.unwrap();
/// assert_eq!((spike.sample(), spike.get("height")?), (1, 2.5));
///
/// let saved = machine.save();
/// machine.run([0.0, 3.0], |spike| assert_eq!(spike.sample(), 3))?;
/// machine.restore(&saved)?;
/// assert_eq!(machine.position(), 2);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Machine {
    /// Borrows `loaded.bytecode`, so it comes first and is dropped first. Its lifetime never leaves this type. The box
    /// keeps its references from being asserted valid throughout a function that takes a machine and drops it.
    runner: Box<Runner<'static>>,
    loaded: Arc<Loaded>,
    /// The items that wait to be fed. It is empty between calls.
    block: Block,
    missing: Missing,
    held_count: u64,
    /// The output that `step` lends.
    output: Vec<Cell>,
}

#[derive(Debug)]
struct Loaded {
    bytecode: Bytecode,
    input: Layout,
    output: Layout,
}

impl Machine {
    /// Verifies bytecode and starts it, with each `param` at its default.
    pub fn load(bytecode: impl Into<Bytecode>) -> Result<Self> {
        Self::with_engine(bytecode, Engine::Auto)
    }

    /// As [`load`](Self::load), on a chosen engine.
    pub fn with_engine(bytecode: impl Into<Bytecode>, engine: Engine) -> Result<Self> {
        let bytecode = bytecode.into();
        // SAFETY: the program points into the heap buffer of `bytecode`, which stays in place when `bytecode` moves.
        // Every copy of the runner lies beside an `Arc` that keeps that buffer alive and unchanged.
        let program = unsafe { std::mem::transmute::<Program<'_>, Program<'static>>(bytecode.program()?) };
        let width = program.input().cells();
        Ok(Self {
            runner: Box::new(Runner::new(&program, engine)?),
            block: Block::empty(width, program.rate()),
            missing: Missing::default(),
            held_count: 0,
            output: Vec::new(),
            loaded: Arc::new(Loaded {
                input: Layout::of(program.input(), "input"),
                output: Layout::of(program.output(), "output"),
                bytecode,
            }),
        })
    }

    /// The program, which describes its input, output, `param`s, rate and bounds.
    pub fn program(&self) -> Program<'_> {
        self.runner.program
    }

    /// The value of a `param`.
    pub fn param(&self, name: &str) -> Option<Value<'_>> {
        let (index, param) = self.program().params().enumerate().find(|(_, param)| param.field.name == name)?;
        Some(Value::of(&param.field, self.runner.fresh[FIRST_PARAM_CELL + index]))
    }

    /// Sets a `param`, unless the value is outside its range. It may be done at any point of the stream.
    ///
    /// Text is read as `--param` reads it, so it may be a variant, a duration such as `"200ms"` or a frequency.
    pub fn set_param<'a>(&mut self, name: &str, value: impl Into<Value<'a>>) -> Result<()> {
        let (program, value) = (self.program(), value.into());
        let text = match (value, program.params().find(|param| param.field.name == name)) {
            (Value::Text(text), _) => text.to_owned(),
            (_, None) => String::new(),
            (_, Some(param)) => {
                let refusal = |cause| Error::usage(format!("param {}: {cause}", quoted(name)));
                show_value(&param.field, value.cell(&Type::of(&param.field)).map_err(refusal)?)
            }
        };
        let cell = parse_param(&program, name, &text, program.tick_rate())?;
        self.runner.set_param(name, cell)
    }

    /// Chooses what the program gets in place of a NaN. As for `qrevm run`, the default is [`Missing::Hold`].
    ///
    /// A machine drops no item that it is given, so [`Missing::Skip`] makes a NaN an error.
    pub fn set_missing(&mut self, missing: Missing) {
        self.missing = match missing {
            Missing::Auto => Missing::Hold,
            Missing::Skip => Missing::Error,
            rule => rule,
        };
    }

    /// How many NaNs have been held since the machine was loaded, reset or restored.
    pub fn held_count(&self) -> u64 {
        self.held_count
    }

    /// The index that the next item will have.
    pub fn position(&self) -> u64 {
        self.runner.position().unwrap_or(0)
    }

    /// Whether a stage has met an item that it cannot match. Every item is an error from then on.
    pub fn is_stopped(&self) -> bool {
        self.runner.lanes.first().is_some_and(Lane::is_stopped)
    }

    /// Processes one item, and returns its output if it has one. An item that is refused changes nothing.
    ///
    /// A timed program may have outputs before the item's time. It refuses the item until [`advance`](Self::advance) has
    /// taken those.
    pub fn step(&mut self, item: impl Item) -> Result<Option<Row<'_>>> {
        self.push(&item)?;
        if let Some((cell, due)) = self.program().time_cell().zip(self.due())
            && due < self.block.cells[cell].int()
        {
            self.block.cells.clear();
            let error = Error::usage(StepError::Due { sample: self.position(), due }.to_string());
            return Err(error.with_help("call `advance` with the item's time first, or use `run`, which does"));
        }
        let (mut output, mut place) = (std::mem::take(&mut self.output), None);
        let fed = self.feed(&mut |row| {
            row.cells.clone_into(&mut output);
            place = Some((row.sample, row.time));
        });
        self.output = output;
        fed?;
        Ok(place.map(|(sample, time)| Row { layout: &self.loaded.output, sample, time, cells: &self.output }))
    }

    /// Gives `sink` what [`step`](Self::step) would return for each item, in less time.
    ///
    /// If an item is refused, those before it have been processed.
    pub fn run(&mut self, items: impl IntoIterator<Item: Item>, mut sink: impl FnMut(Row<'_>)) -> Result<()> {
        for item in items {
            let pushed = self.push(&item);
            if pushed.is_err() || self.block.cells().len() >= BLOCK_CELLS {
                self.feed(&mut sink).and(pushed)?;
            }
        }
        self.feed(&mut sink)
    }

    /// As [`run`](Self::run), on items that are already laid out as [`Program::input`] says. It is the fastest way in,
    /// and [`Cell::from_floats`] costs nothing.
    ///
    /// If an item is refused for its values, none has been processed. If it is for its time, those before it have.
    pub fn run_cells(&mut self, cells: &[Cell], mut sink: impl FnMut(Row<'_>)) -> Result<()> {
        let width = self.block.width;
        if !cells.len().is_multiple_of(width) {
            let given = counted(cells.len(), "cell");
            return Err(Error::usage(format!("an item takes {width} cells, so {given} cannot be whole items")));
        }
        self.loaded.input.check(cells, self.position(), self.missing)?;
        cells.chunks(BLOCK_CELLS.next_multiple_of(width)).try_for_each(|chunk| {
            if self.missing == Missing::Hold && has_nan(chunk) {
                self.block.cells.extend_from_slice(chunk);
                return self.feed(&mut sink);
            }
            self.feed_whole(chunk, &mut sink)
        })
    }

    /// The time, in ticks, at which a timed program has something to do even if no item comes.
    pub fn due(&self) -> Option<i64> {
        self.runner.lanes.first().and_then(|_| self.runner.due(0))
    }

    /// Says that no item earlier than `time`, in ticks, will come, and gives `sink` the outputs that are due before then.
    pub fn advance(&mut self, time: i64, mut sink: impl FnMut(Row<'_>)) -> Result<()> {
        self.runner.advance(time, |output| sink(row(&self.loaded.output, output)))
    }

    /// Says that the input has ended, and gives `sink` what the program outputs for that, such as its last period.
    ///
    /// A program that acts on the end takes no more items until it is [reset](Self::reset).
    pub fn finish(&mut self, mut sink: impl FnMut(Row<'_>)) -> Result<()> {
        self.runner.finish(|output| sink(row(&self.loaded.output, output)))
    }

    /// Goes back to the start of a stream, keeping the `param`s.
    pub fn reset(&mut self) {
        self.runner.lanes.clear();
        self.runner.agenda = None;
        self.held_count = 0;
    }

    /// The state of the stream with its `param`s, as `--save-state` writes it.
    pub fn save(&self) -> Vec<u8> {
        state::encode(&self.loaded.bytecode, &self.runner, None)
    }

    /// Carries on from what [`save`](Self::save) or `--save-state` gave for the same bytecode.
    ///
    /// A state that is refused changes nothing.
    pub fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (keyed, body) = state::open(saved, &self.loaded.bytecode)?;
        if keyed {
            return Err(Error::usage("the state was saved with --key, but a machine runs one stream"));
        }
        let mut restored = self.clone();
        restored.reset();
        body.restore(&mut restored.runner, None)?;
        *self = restored;
        Ok(())
    }

    /// Adds an item to the block, whole or not at all.
    #[inline]
    fn push(&mut self, item: &impl Item) -> Result<()> {
        let (start, width, position) = (self.block.cells().len(), self.block.width, self.position());
        let (cells, input) = (&mut self.block.cells, &self.loaded.input);
        let sample = || position.wrapping_add((start / width) as u64);
        cells.resize(start + width, Cell::ZERO);
        let mut pushed = Fields::fill(input, &mut cells[start..], item)
            .map_err(|error| error.within(format_args!("sample {}", sample())));
        if pushed.is_ok() && self.missing == Missing::Error {
            pushed = input.check(&cells[start..], sample(), self.missing);
        }
        pushed.inspect_err(|_| cells.truncate(start))
    }

    /// Runs the items of the block, and empties it.
    fn feed(&mut self, sink: &mut impl FnMut(Row<'_>)) -> Result<()> {
        let mut cells = std::mem::take(&mut self.block.cells);
        if self.missing == Missing::Hold {
            let last = self.runner.lanes.first().map(|lane| &lane.last[..]);
            self.held_count += self.loaded.input.hold(&mut cells, last);
        }
        let fed = self.feed_whole(&cells, sink);
        cells.clear();
        self.block.cells = cells;
        fed
    }

    /// Runs items in which nothing is left to hold.
    fn feed_whole(&mut self, cells: &[Cell], sink: &mut impl FnMut(Row<'_>)) -> Result<()> {
        if cells.is_empty() {
            return Ok(());
        }
        let layout = &self.loaded.output;
        self.runner.feed_cells(&self.block, cells, &mut |_, output| sink(row(layout, output)))
    }
}

fn row<'a>(layout: &'a Layout, output: &Output<'a>) -> Row<'a> {
    Row { layout, sample: output.sample, time: output.time, cells: output.cells }
}
