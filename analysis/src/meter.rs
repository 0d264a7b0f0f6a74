//! Counts what a program really does on given items.

use qre_machine::{Error, Result};
use qre_vm::Cell;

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
    pub fn step(&mut self, item: &[Cell]) -> Option<Vec<Cell>> {
        if self.is_stopped {
            return None;
        }
        let (code, mut cost) = (&self.subject.code, 0.0);
        self.memory[code.input()].iter_mut().zip(item).for_each(|(cell, &value)| *cell = Value::Known(value));
        let ending = code.step(&mut self.memory, &mut Concrete, |line| {
            self.counts[line] += 1;
            cost += self.weights[line];
        });
        (self.items, self.worst, self.total) = (self.items + 1, self.worst.max(cost), self.total + cost);
        self.is_stopped = ending == Ok(Ending::Stopped);
        (ending == Ok(Ending::Output))
            .then(|| self.memory[code.output()].iter().flat_map(|cell| cell.known()).collect())
    }

    /// The most steps that an item has taken.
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

    /// Runs each recording from the start, and gives the name and the rate of each.
    pub(crate) fn read(&mut self, recordings: Recordings<'_>) -> Result<Vec<(String, Option<f64>)>> {
        let mut read = Vec::new();
        for recording in recordings {
            let ((name, mut items), before) = (recording?, self.items);
            self.subject.check_is_untimed()?;
            self.restart();
            while let Some(block) = items.next_block()? {
                block.cells().chunks(self.subject.code.input().len()).for_each(|item| _ = self.step(item));
            }
            if self.is_stopped {
                let error = Error::new(format!("the program stopped for good after {} items", self.items - before - 1));
                return Err(error.within(name).with_help("running it on this input shows where"));
            }
            if self.items == before {
                return Err(Error::new("there are no items").within(name));
            }
            read.push((name, items.rate()));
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
