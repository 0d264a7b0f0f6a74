//! The states that a step routine can reach, numbered in the order in which they are met.
//!
//! States that differ only in dead cells, or in counts too large to matter, are one state.

mod alphabet;
mod counters;
mod packing;
mod symbols;

use indexmap::IndexSet;
use qre_vm::Cell;
use rustc_hash::FxBuildHasher;

use crate::code::{Code, Ending, Liveness, Value};
use crate::limits::{SEARCH_BYTES, SEARCH_CELLS, WORK_PER_STATE};
use crate::report::grouped;
pub use alphabet::Domain;
pub(crate) use alphabet::{Alphabet, Values};
use counters::{Counters, Zone};
use symbols::{Sum, Symbols};

/// What a table and an allocator add to each state.
const BYTES_PER_STATE: usize = 96;

/// Why a search cannot go on.
#[derive(Debug)]
pub(crate) enum Halt {
    /// Every state that it has numbered is void, and it will be started again.
    Refined,
    /// The cap that it has reached, in words.
    Cap(String),
}

pub(crate) struct Space<'a> {
    code: &'a Code<'a>,
    liveness: Liveness,
    fresh: Vec<Value>,
    memory: Vec<Value>,
    counters: Counters,
    symbols: Symbols,
    states: IndexSet<Box<[u8]>, FxBuildHasher>,
    /// The state that was last unpacked, and its cells.
    current: (Option<usize>, Vec<Value>),
    /// The next state as cells and as bytes, kept to save allocating.
    next: (Vec<Value>, Vec<u8>),
    max_states: usize,
    work: usize,
    bytes: usize,
}

impl<'a> Space<'a> {
    /// With `outputs` false, states that take the same branches for ever may be one state. Fails with a cap, in words.
    pub(crate) fn new(code: &'a Code<'a>, fresh: Vec<Value>, outputs: bool, max_states: usize) -> Result<Self, String> {
        if code.memory_cells() > SEARCH_CELLS {
            return Err(format!("the program has more than {} cells of memory", grouped(SEARCH_CELLS as u64)));
        }
        let liveness = Liveness::of(code, outputs);
        Ok(Self {
            code,
            counters: Counters::guess(code, &liveness.cells),
            liveness,
            memory: fresh.clone(),
            fresh,
            symbols: Symbols::default(),
            states: IndexSet::default(),
            current: (None, Vec::new()),
            next: (Vec::new(), Vec::new()),
            max_states,
            work: max_states.max(10_000).saturating_mul(WORK_PER_STATE),
            bytes: 0,
        })
    }

    /// Runs `search` from state 0, the start, and again after each refinement. Fails as `new` does.
    pub(crate) fn search<T>(&mut self, mut search: impl FnMut(&mut Self) -> Result<T, Halt>) -> Result<T, String> {
        loop {
            (self.states, self.current.0, self.bytes, self.counters.stride) = (IndexSet::default(), None, 0, 0);
            self.memory.clone_from(&self.fresh);
            match self.successor().and_then(|_| search(self)) {
                Ok(result) => return Ok(result),
                Err(Halt::Cap(cap)) => return Err(cap),
                Err(Halt::Refined) => {}
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// If counts were left open, the power of two of the items before which none of them can wrap.
    pub(crate) fn horizon(&self) -> Option<u32> {
        (self.counters.stride > 0).then(|| 60 - (self.counters.stride as u64).next_power_of_two().ilog2())
    }

    /// Counts what the search itself holds against the cap on memory, and its `states` against that on states.
    pub(crate) fn hold(&mut self, bytes: usize, states: usize) -> Result<(), Halt> {
        self.bytes += bytes;
        if states > self.max_states {
            Err(Halt::Cap(format!("there are more than {} states (--max-states)", grouped(self.max_states as u64))))
        } else if self.bytes > SEARCH_BYTES {
            Err(Halt::Cap(format!("the states need more than {} MiB", SEARCH_BYTES >> 20)))
        } else {
            Ok(())
        }
    }

    /// Takes `item` in `state`, and tells `visit` of each line that it runs.
    pub(crate) fn step(&mut self, state: usize, item: &[Cell], mut visit: impl FnMut(usize)) -> Result<Ending, Halt> {
        if self.current.0 != Some(state) {
            self.unpack(state);
        }
        let Self { code, liveness, fresh, memory, .. } = self;
        memory.copy_from_slice(fresh);
        liveness.cells.iter().zip(&self.current.1).for_each(|(&cell, &value)| memory[cell] = value);
        memory[code.input()].iter_mut().zip(item).for_each(|(cell, &value)| *cell = Value::Known(value));
        let mut work = 40
            + memory.len() / 2
            + 3 * liveness.cells.len()
            + (4 + self.symbols.counters.len() / 2) * self.symbols.least.len();
        let ending = code.step(memory, &mut self.symbols, |index| {
            work += 1 + code.lines[index].elements.unwrap_or(0);
            visit(index);
        });
        self.work = self.work.checked_sub(work).ok_or_else(|| {
            let most = grouped(self.max_states as u64);
            Halt::Cap(format!("it takes more work than is allowed for {most} states (--max-states)"))
        })?;
        ending.map_err(|symbol| self.undecided(symbol))
    }

    /// A cell of the output that the last step gave.
    pub(crate) fn output(&self, cell: usize) -> Value {
        self.memory[self.code.output().start + cell]
    }

    pub(crate) fn known(&mut self, value: Value) -> Result<Cell, Halt> {
        value.known().map_err(|symbol| self.undecided(symbol))
    }

    fn undecided(&mut self, symbol: Value) -> Halt {
        self.counters.refine(&self.symbols.cause(symbol))
    }

    /// The state that the last step has led to. A new one is numbered `len() - 1`.
    pub(crate) fn successor(&mut self) -> Result<usize, Halt> {
        let (values, bytes) = &mut self.next;
        values.clear();
        self.liveness.clear(&mut self.memory, Value::ZERO);
        values.extend(self.liveness.cells.iter().map(|&cell| self.memory[cell]));
        packing::pack(values, &self.counters.zone(values, &self.symbols)?, bytes);
        if let Some(state) = self.states.get_index_of(&bytes[..]) {
            return Ok(state);
        }
        self.states.insert(bytes[..].into());
        self.hold(BYTES_PER_STATE + self.next.1.len(), self.len())?;
        Ok(self.len() - 1)
    }

    fn unpack(&mut self, state: usize) {
        let Zone { cells, least } = packing::unpack(&self.states[state], &mut self.current.1).closed();
        let (symbols, size) = (&mut self.symbols, cells.len() + 1);
        symbols.forget();
        symbols.counters = cells.iter().map(|&cell| (cell, self.counters.is_tame(cell))).collect();
        symbols.least = least;
        for (atom, cell) in (1..size).zip(cells) {
            // A count is put in terms of the first that it is a fixed distance from, so that equal counts are one symbol.
            let distance = |other| symbols.range(Sum { plus: atom, minus: other, offset: 0 });
            let plus = (1..atom).find(|&other| distance(other).0 == distance(other).1).unwrap_or(atom);
            self.current.1[cell] = symbols.value(Sum { plus, minus: 0, offset: distance(plus).0 });
        }
        self.current.0 = Some(state);
    }
}
