//! What is asked of each step, put both to the VM and to a search of the states.

use qre_vm::{Cell, Machine};

use super::pairing::Pairing;
use crate::Subject;
use crate::code::{Ending, Value};
use crate::explore::{Halt, Space};

pub(super) enum Question<'a> {
    /// Is every output of this program true?
    Always(&'a Subject<'a>),
    /// Do the old program and the new do the same?
    Same([&'a Subject<'a>; 2], Pairing),
}

/// The answer for one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// It passes, and ends in this way.
    Passes(Ending),
    Fails,
}

impl<'a> Question<'a> {
    pub(super) fn subjects(&self) -> &[&'a Subject<'a>] {
        match self {
            Self::Always(subject) => std::slice::from_ref(subject),
            Self::Same(subjects, _) => subjects,
        }
    }

    /// The cells of an item.
    pub(super) fn width(&self) -> usize {
        self.subjects()[0].program().input().cells()
    }

    pub(super) fn explore(
        &self,
        space: &mut Space<'_>,
        state: usize,
        item: &[Cell],
        spare: &mut Vec<Cell>,
    ) -> Result<Step, Halt> {
        let ending = space.step(state, 0, item, |_| {})?;
        let passes = match self {
            Self::Always(_) => ending != Ending::Output || space.known(space.output(0, 0))?.bool(),
            Self::Same(_, pairing) => {
                pairing.translate(item, spare);
                space.step(state, 1, spare, |_| {})? == ending
                    && (ending != Ending::Output || outputs_agree(space, pairing)?)
            }
        };
        Ok(if passes { Step::Passes(ending) } else { Step::Fails })
    }

    /// Runs the VM from the start on whatever `feed` gives the trial.
    pub(super) fn run<T>(&self, feed: impl FnOnce(&mut Trial<'_>) -> T) -> T {
        let mut memories = vec![Vec::new(); self.subjects().len()];
        let machines = self.subjects().iter().zip(&mut memories).map(|(subject, memory)| subject.start(memory));
        let pairing = if let Self::Same(_, pairing) = self { Some(pairing) } else { None };
        feed(&mut Trial { machines: machines.collect(), pairing, spare: Vec::new() })
    }

    /// How many of `items` it takes to fail, if they do.
    pub(super) fn fails_on(&self, items: &[Cell]) -> Option<usize> {
        self.run(|trial| items.chunks(self.width()).position(|item| trial.step(item) == Step::Fails))
            .map(|index| index + 1)
    }
}

fn outputs_agree(space: &mut Space<'_>, pairing: &Pairing) -> Result<bool, Halt> {
    for (cell, twin, is_variant) in pairing.cells() {
        let (old, new) = (space.output(0, cell), space.output(1, twin));
        let is_known = matches!((old, new), (Value::Known(_), Value::Known(_)));
        let agrees = match is_known || is_variant {
            true => pairing.agree(cell, space.known(old)?, space.known(new)?),
            false => space.are_equal(old, new)?,
        };
        if !agrees {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The programs of a question, running on the VM.
pub(super) struct Trial<'a> {
    machines: Vec<Machine<'a>>,
    pairing: Option<&'a Pairing>,
    spare: Vec<Cell>,
}

impl Trial<'_> {
    pub(super) fn step(&mut self, item: &[Cell]) -> Step {
        let (first, others) = self.machines.split_at_mut(1);
        let old = first[0].step(item);
        let passes = match self.pairing {
            None => !matches!(old, Ok(Some(&[Cell::ZERO]))),
            Some(pairing) => {
                pairing.translate(item, &mut self.spare);
                match (old, others[0].step(&self.spare)) {
                    (Ok(Some(old)), Ok(Some(new))) => {
                        pairing.cells().all(|(cell, twin, _)| pairing.agree(cell, old[cell], new[twin]))
                    }
                    (Ok(None), Ok(None)) | (Err(_), Err(_)) => true,
                    _ => false,
                }
            }
        };
        match old {
            _ if !passes => Step::Fails,
            Ok(Some(_)) => Step::Passes(Ending::Output),
            Ok(None) => Step::Passes(Ending::Silent),
            Err(_) => Step::Passes(Ending::Stopped),
        }
    }
}
