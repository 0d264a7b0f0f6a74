//! Counts what a program really does on given items.

use qre_machine::{Error, Result};
use qre_vm::Cell;
use qre_vm::format::{ITEM_PHASE, NOW_CELL, WAKE_PHASE};

use crate::code::{Concrete, Ending, Value};
use crate::{Recordings, Subject};

/// Runs a program slowly, and counts every instruction.
#[derive(Clone, Debug)]
pub struct Meter<'a> {
    subject: &'a Subject<'a>,
    /// What each line costs.
    weights: Vec<f64>,
    memory: Vec<Value>,
    is_stopped: bool,
    /// How often each line has run.
    pub(crate) counts: Vec<u64>,
    pub(crate) items: u64,
    pub(crate) worst: f64,
    pub(crate) total: f64,
}

impl<'a> Meter<'a> {
    /// A meter of steps, at the start of a stream.
    pub fn new(subject: &'a Subject<'a>) -> Self {
        Self::weighing(subject, subject.code.steps.clone())
    }

    pub(crate) fn weighing(subject: &'a Subject<'a>, weights: Vec<f64>) -> Self {
        let (memory, counts) = (subject.values(), vec![0; weights.len()]);
        Self { subject, weights, memory, is_stopped: false, counts, items: 0, worst: 0.0, total: 0.0 }
    }

    /// Starts another stream, and goes on counting.
    pub fn restart(&mut self) {
        (self.memory, self.is_stopped) = (self.subject.values(), false);
    }

    /// Takes one item, and gives its output if it has one. Once the program has stopped, items are ignored.
    ///
    /// A timed program is first woken for each timer that is earlier than the item.
    pub fn step(&mut self, item: &[Cell]) -> Option<Vec<Cell>> {
        if self.is_stopped {
            return None;
        }
        self.items += 1;
        if let Some(time) = self.subject.program().time_cell().map(|cell| item[cell].int()) {
            while let Some(due) = self.due().filter(|&due| due < time && !self.is_stopped) {
                self.enter(WAKE_PHASE, due);
                self.run();
            }
            self.enter(ITEM_PHASE, time);
        }
        let code = &self.subject.code;
        self.memory[code.input()].iter_mut().zip(item).for_each(|(cell, &value)| *cell = Value::Known(value));
        (!self.is_stopped && self.run())
            .then(|| self.memory[code.output()].iter().flat_map(|cell| cell.known()).collect())
    }

    /// Takes a step, and returns whether it has an output.
    fn run(&mut self) -> bool {
        let mut cost = 0.0;
        let ending = self.subject.code.step(&mut self.memory, &mut Concrete, |line| {
            self.counts[line] += 1;
            cost += self.weights[line];
        });
        (self.worst, self.total) = (self.worst.max(cost), self.total + cost);
        self.is_stopped = ending == Ok(Ending::Stopped);
        ending == Ok(Ending::Output)
    }

    /// The earliest timer that is later than the latest step. That step's time lies before the timers.
    fn due(&self) -> Option<i64> {
        let (timers, time) = (self.subject.timers(), |cell: usize| self.memory[cell].known().ok().map(Cell::int));
        timers.clone().filter_map(time).filter(|&timer| Some(timer) > time(timers.start - 1)).min()
    }

    /// Tells a timed program the kind of the next step, and its time.
    fn enter(&mut self, phase: i64, time: i64) {
        let timers = self.subject.timers().start;
        for (cell, value) in [(timers - 2, phase), (timers - 1, time), (NOW_CELL, time)] {
            self.memory[cell] = Value::Known(value.into());
        }
    }

    /// The most steps that an item or a timer has taken.
    pub fn worst_steps(&self) -> u64 {
        self.worst as u64
    }

    /// The greatest depth that the stack has had.
    pub fn deepest_stack(&self) -> usize {
        let run = self.subject.code.lines.iter().zip(&self.counts).filter(|line| *line.1 > 0);
        run.map(|(line, _)| line.depth as usize).max().unwrap_or(0)
    }

    pub(crate) fn mean(&self) -> f64 {
        self.total / self.items as f64
    }

    /// Runs each recording from the start, and gives the name of each with its items a second.
    pub(crate) fn read(&mut self, recordings: Recordings<'_>) -> Result<Vec<(String, Option<f64>)>> {
        let mut read = Vec::new();
        for recording in recordings {
            let ((name, mut items), before) = (recording?, self.items);
            let (program, mut span) = (self.subject.program(), None);
            self.restart();
            while let Some(block) = items.next_block()? {
                for item in block.cells().chunks(self.subject.code.input().len()) {
                    if let Some(time) = program.time_cell().map(|cell| item[cell].int()) {
                        let (_, latest) = span.get_or_insert((time, time));
                        if time < std::mem::replace(latest, time) {
                            let error = Error::new(format!("the time goes back after {} items", self.items - before));
                            return Err(error.within(name).with_help("running it on this input shows where"));
                        }
                    }
                    self.step(item);
                }
            }
            if self.is_stopped {
                let error = Error::new(format!("the program stopped for good after {} items", self.items - before - 1));
                return Err(error.within(name).with_help("running it on this input shows where"));
            }
            if self.items == before {
                return Err(Error::new("there are no items").within(name));
            }
            let seconds = span.zip(program.tick_rate()).map(|((first, last), rate)| last.abs_diff(first) as f64 / rate);
            let pace = |seconds: f64| (seconds > 0.0).then(|| (self.items - before - 1) as f64 / seconds);
            read.push((name, seconds.map_or(items.rate(), pace)));
        }
        Ok(read)
    }
}

/// What a report calls some recordings.
pub(crate) fn called(recordings: &[(String, Option<f64>)]) -> String {
    match recordings {
        [(name, _)] => qre_text::printable(name),
        all => format!("{} recordings", all.len()),
    }
}
