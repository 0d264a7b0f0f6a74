//! A running program: the safe interface over the interpreter.

use crate::format::{FIRST_PARAM_CELL, ITEM_PHASE, NOW_CELL, STOPPED_CELL, WAKE_PHASE};
use crate::interpret::{self, Sink};
use crate::kernels::Simd;
use crate::{Cell, Clock, MemoryTooSmall, ParamError, Program, Routine, StepError};

/// A program with the memory that it runs in.
#[derive(Debug)]
pub struct Machine<'a> {
    program: Program<'a>,
    /// Exactly `program.memory_cells()` long.
    memory: &'a mut [Cell],
    simd: Simd,
}

impl<'a> Machine<'a> {
    /// Starts `program` in the first [`Program::memory_cells`] of `memory`, with each `param` at its default.
    pub fn new(program: &Program<'a>, memory: &'a mut [Cell]) -> Result<Self, MemoryTooSmall> {
        let mut machine = Self::resume(program, memory, Simd::detect())?;
        for (cell, param) in machine.memory.iter_mut().skip(FIRST_PARAM_CELL).zip(program.params()) {
            *cell = param.default;
        }
        machine.reset();
        Ok(machine)
    }

    /// Carries on from the [`state`](Self::state) of a machine of the same program, which `memory` starts with.
    ///
    /// Any other contents give meaningless outputs, but are safe.
    pub fn resume(program: &Program<'a>, memory: &'a mut [Cell], simd: Simd) -> Result<Self, MemoryTooSmall> {
        let (needed, given) = (program.memory_cells(), memory.len());
        let memory = memory.get_mut(..needed).ok_or(MemoryTooSmall { needed, given })?;
        Ok(Self { program: *program, memory, simd })
    }

    /// Everything that carries over from one item to the next, `param`s included.
    pub fn state(&self) -> &[Cell] {
        &self.memory[..self.program.bounds.state_cells]
    }

    /// The program that the machine runs.
    pub fn program(&self) -> &Program<'a> {
        &self.program
    }

    /// How many items the machine has processed.
    pub fn samples(&self) -> u64 {
        self.memory[NOW_CELL].0
    }

    /// Chooses the path for array instructions. Every path gives the same bits.
    pub fn set_simd(&mut self, simd: Simd) {
        self.simd = simd;
    }

    /// Sets a `param` to a value of its own [`Kind`](crate::Kind).
    ///
    /// Before the first item this is the same as building with that default. Later it affects whatever is computed
    /// from then on.
    pub fn set_param(&mut self, name: &str, value: Cell) -> Result<(), ParamError> {
        let mut params = self.program.params().enumerate();
        let (index, param) = params.find(|(_, param)| param.field.name == name).ok_or(ParamError::Unknown)?;
        if !param.allows(value) {
            return Err(ParamError::OutOfRange);
        }
        self.memory[FIRST_PARAM_CELL + index] = value;
        if self.samples() == 0 {
            self.reset();
        } else {
            self.prepare(self.program.derive);
        }
        Ok(())
    }

    /// Goes back to the start of a stream, keeping the `param`s.
    pub fn reset(&mut self) {
        self.memory[..FIRST_PARAM_CELL].fill(Cell::ZERO);
        self.memory[FIRST_PARAM_CELL + self.program.params().count()..].fill(Cell::ZERO);
        self.prepare(self.program.derive);
        self.prepare(self.program.reset);
    }

    /// Processes one item, laid out as [`Program::input`] says, and returns its output if it has one.
    ///
    /// A timed program refuses an item that is earlier than its latest step, or later than it is [`due`](Self::due).
    #[inline]
    pub fn step(&mut self, item: &[Cell]) -> Result<Option<&[Cell]>, StepError> {
        let expected = self.program.input.cells();
        if item.len() != expected {
            return Err(StepError::ItemSize { expected, found: item.len() });
        }
        let mut has_output = false;
        self.process(item, &mut |_, _| has_output = true)?;
        Ok(has_output.then(|| self.output()))
    }

    /// Processes items that lie one after another, and gives `sink` each output with the index of its item.
    ///
    /// The results are those of calling [`step`](Self::step) on each item, in less time.
    pub fn run(&mut self, items: &[Cell], mut sink: impl FnMut(u64, &[Cell])) -> Result<(), StepError> {
        let expected = self.program.input.cells();
        if !items.len().is_multiple_of(expected) {
            return Err(StepError::ItemSize { expected, found: items.len() });
        }
        self.process(items, &mut sink)
    }

    /// The time, in ticks, at which a timed program has asked to be [woken](Self::wake) if no item comes by then.
    pub fn due(&self) -> Option<i64> {
        self.program.clock?.due(self.memory)
    }

    /// Takes the step that is [`due`](Self::due), if there is one, and returns its output if it has one.
    ///
    /// Call it for as long as that time is before the next item's, or before the present on a live stream.
    pub fn wake(&mut self) -> Result<Option<&[Cell]>, StepError> {
        let Some((clock, due)) = self.program.clock.zip(self.due()) else { return self.status().map(|()| None) };
        Ok(self.step_without_item(clock, WAKE_PHASE, due)?.then(|| self.output()))
    }

    /// Takes a step with no item at the present time, for a sample that a host has counted but dropped.
    #[doc(hidden)]
    pub fn idle(&mut self) -> Result<Option<&[Cell]>, StepError> {
        self.status()?;
        let Some(clock) = self.program.clock.filter(|clock| !clock.has_ended(self.memory)) else { return Ok(None) };
        Ok(self.step_without_item(clock, WAKE_PHASE, clock.time(self.memory))?.then(|| self.output()))
    }

    /// Tells the program that its input has ended, and returns the next output that it gives for that. Call it until
    /// it returns `None`.
    ///
    /// It does nothing to a program that does not act on the end, or that has had no item.
    pub fn finish(&mut self) -> Result<Option<&[Cell]>, StepError> {
        self.status()?;
        let Some(clock) = self.program.clock.filter(|_| self.samples() > 0) else { return Ok(None) };
        for done in self.memory[clock.phase].int().max(ITEM_PHASE)..clock.linger.into() {
            if self.step_without_item(clock, done + 1, clock.time(self.memory))? {
                return Ok(Some(self.output()));
            }
        }
        Ok(None)
    }

    /// Returns whether there was an output.
    fn step_without_item(&mut self, clock: Clock, phase: i64, time: i64) -> Result<bool, StepError> {
        let (count, mut has_output) = (self.memory[NOW_CELL], false);
        clock.enter(self.memory, phase, time);
        let sink = &mut |_, _: &[Cell]| has_output = true;
        // SAFETY: the routine is the program's, `resume` sized the memory, and there are no items.
        unsafe { interpret::run(&self.program, &self.program.step, self.memory, &[], self.simd, sink) };
        // Whatever the bytecode wrote there, the phase has moved on, so the steps after the end run out.
        (self.memory[NOW_CELL], self.memory[clock.phase]) = (count, phase.into());
        self.status().map(|()| has_output)
    }

    fn output(&self) -> &[Cell] {
        &self.memory[self.program.bounds.state_cells + self.program.input.cells()..][..self.program.output.cells()]
    }

    /// `items` must be a whole number of items.
    #[inline]
    fn process<'s>(&mut self, items: &[Cell], sink: &'s mut Sink<'s>) -> Result<(), StepError> {
        let (program, simd) = (&self.program, self.simd);
        if let Some(clock) = &program.clock {
            clock.run(self.memory, items, program.input.cells(), |memory, items, shift| {
                let sink = &mut |now: u64, output: &[Cell]| sink(now.wrapping_add(shift), output);
                // SAFETY: as below, and the clock passes on the same memory and whole items.
                unsafe { interpret::run(program, &program.step, memory, items, simd, sink) }
            })?;
        } else if !items.is_empty() && self.memory[STOPPED_CELL] == Cell::ZERO {
            // SAFETY: the routine is the program's, `resume` sized the memory, and both callers checked the items.
            unsafe { interpret::run(program, &program.step, self.memory, items, simd, sink) };
        }
        self.status()
    }

    #[inline]
    fn status(&self) -> Result<(), StepError> {
        match self.memory[STOPPED_CELL].0.checked_sub(1) {
            None => Ok(()),
            Some(stage) => Err(StepError::Stopped { stage: stage as u32, sample: self.samples() }),
        }
    }

    /// Runs the program's derive or reset routine, which does not count as an item.
    fn prepare(&mut self, routine: Routine<'a>) {
        let now = self.memory[NOW_CELL];
        // SAFETY: the routine is the program's, `resume` sized the memory, and there are no items.
        unsafe { interpret::run(&self.program, &routine, self.memory, &[], self.simd, &mut |_, _| {}) };
        self.memory[NOW_CELL] = now;
    }
}
