//! A question put to the VM. Each program runs on a machine of its own, just as it was built, so a trial shares nothing
//! with the product that the engines reason about, and can confirm what they find.

use qre_vm::format::NOW_CELL;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Program, StepError};

use super::question::Question;
use crate::Subject;
use crate::limits::TRIAL_WAKES;

/// How an item, or the end of the input, came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Passes,
    /// The question is not about this item: the claim's assumption rules it out, or its time is too early or too far
    /// ahead. It was not taken, and another may be tried in its place.
    Outside,
    Fails,
}

/// Which step a trial is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Moment {
    Item,
    /// That for a timer, with its time.
    Timer(i64),
    /// One after the end of the input, with how many outputs the end has given before. It is an `Err` if the machine
    /// passes over it for having no output.
    End(Result<usize, usize>),
}

/// What a program did in one step.
type Done<'a> = Result<Option<&'a [Cell]>, StepError>;

impl Question<'_> {
    /// Runs the VM from the start, with this `setting` of the free `param`s, on whatever `feed` gives the trial.
    pub(crate) fn run<T>(&self, setting: &[Cell], feed: impl FnOnce(&mut Trial<'_>) -> T) -> T {
        let (members, free) = (self.members(), self.free_params());
        let start = |member: &&Subject<'_>| {
            let mut memory = Vec::new();
            let mut machine = member.start(&mut memory);
            // A member need not have every one.
            free.iter().zip(setting).for_each(|(param, &value)| _ = machine.set_param(param.field.name, value));
            memory
        };
        let mut memories: Vec<_> = members.iter().map(start).collect();
        let (own, watching) = memories.split_at_mut(self.subjects().len());
        let (simd, mut members) = (Simd::detect(), members.iter().map(|member| member.program()));
        let machines =
            own.iter_mut().zip(members.by_ref()).map(|(memory, program)| resume(program, memory, simd)).collect();
        let mut watchers = watching.iter_mut().zip(members).map(|(memory, program)| Watcher { program, memory, simd });
        let (observer, gate) = (watchers.next(), watchers.next());
        let judge = Judge { question: self, observer, spare: Vec::new(), triggers: 0, moment: Moment::Item };
        feed(&mut Trial { machines, gate, judge, spare: Vec::new(), latest: None, wakes: 0, has_stopped: false })
    }

    /// How many of `items` it takes to fail, if they do. It takes them all if they fail only once they have ended.
    pub(crate) fn fails_on(&self, setting: &[Cell], items: &[Cell]) -> Option<usize> {
        self.run(setting, |trial| {
            for (index, item) in items.chunks(self.width()).enumerate() {
                match trial.step(item) {
                    Step::Passes => {}
                    Step::Outside => return None,
                    Step::Fails => return Some(index + 1),
                }
            }
            (trial.finish() == Step::Fails).then_some(items.len() / self.width())
        })
    }
}

fn resume<'a>(program: &Program<'a>, memory: &'a mut [Cell], simd: Simd) -> Machine<'a> {
    Machine::resume(program, memory, simd).expect("the memory has the program's size")
}

/// A claim's gate or observer, which is told the time.
struct Watcher<'a> {
    program: &'a Program<'a>,
    memory: &'a mut [Cell],
    simd: Simd,
}

impl Watcher<'_> {
    /// The first and the last cell of its output, if it gives one.
    fn step(&mut self, now: i64, item: &[Cell]) -> Result<Option<(bool, bool)>, StepError> {
        self.memory[NOW_CELL] = now.into();
        let mut machine = resume(self.program, self.memory, self.simd);
        Ok(machine.step(item)?.map(|cells| (cells[0].bool(), cells[cells.len() - 1].bool())))
    }
}

/// Says whether a step passes.
struct Judge<'a> {
    question: &'a Question<'a>,
    observer: Option<Watcher<'a>>,
    spare: Vec<Cell>,
    triggers: u64,
    moment: Moment,
}

impl Judge<'_> {
    /// `other` is what the new program did, if there is one.
    fn passes(&mut self, now: i64, item: Option<&[Cell]>, done: Done<'_>, other: Done<'_>) -> bool {
        let output = done.ok().flatten();
        let (holds, is_triggered) = match (self.question, &mut self.observer) {
            (Question::Claim(subject, _), Some(observer)) => {
                self.spare.clear();
                for (cells, schema) in [(item, subject.program().input()), (output, subject.program().output())] {
                    let end = self.spare.len() + schema.cells();
                    self.spare.extend(cells.unwrap_or_default());
                    self.spare.resize(end, Cell::ZERO);
                }
                let has_ended = matches!(self.moment, Moment::End(_));
                self.spare.extend([item.is_some(), output.is_some(), done.is_err(), has_ended].map(Cell::from));
                observer.step(now, &self.spare).map_or((false, false), |found| found.unwrap_or((true, false)))
            }
            (Question::Same(_, pairing), _) => match (done, other) {
                (Ok(Some(old)), Ok(Some(new))) => (pairing.agree(old, new), true),
                (done, other) => (matches!((done, other), (Ok(None), Ok(None)) | (Err(_), Err(_))), false),
            },
            _ => (output != Some(&[Cell::ZERO]), output.is_some()),
        };
        self.triggers += u64::from(holds && is_triggered);
        holds
    }
}

/// The programs of a question, running on the VM.
pub(crate) struct Trial<'a> {
    machines: Vec<Machine<'a>>,
    gate: Option<Watcher<'a>>,
    judge: Judge<'a>,
    spare: Vec<Cell>,
    /// The time of the latest step.
    latest: Option<i64>,
    wakes: u64,
    has_stopped: bool,
}

impl Trial<'_> {
    /// How many steps have put the question to the test, and passed. Without an observer, those are the outputs.
    pub(crate) fn triggers(&self) -> u64 {
        self.judge.triggers
    }

    /// Takes `items`, which fail at the last or once they have ended, and tells at which step.
    pub(super) fn moment_of_failure(&mut self, items: &[Cell]) -> Moment {
        if items.chunks(self.judge.question.width()).all(|item| self.step(item) == Step::Passes) {
            self.finish();
        }
        self.judge.moment
    }

    /// The state of each program that is asked about.
    pub(crate) fn states(&self) -> impl Iterator<Item = &[Cell]> {
        self.machines.iter().map(Machine::state)
    }

    /// Takes the steps for the timers that are due before `item`, and then that for the item.
    pub(crate) fn step(&mut self, item: &[Cell]) -> Step {
        let time = self.judge.question.program().time_cell().map(|cell| item[cell].int());
        if time.is_some() && time < self.latest {
            return Step::Outside;
        }
        while let Some(due) =
            time.and_then(|time| self.machines.iter().filter_map(Machine::due).min().filter(|&due| due < time))
        {
            self.wakes += 1;
            if self.wakes > TRIAL_WAKES {
                return Step::Outside;
            }
            let mut done = self.machines.iter_mut().map(|it| if it.due() == Some(due) { it.wake() } else { Ok(None) });
            let [done, other] = [(); 2].map(|()| done.next().unwrap_or(Ok(None)));
            (self.latest, self.has_stopped) = (Some(due), done.is_err());
            self.judge.moment = Moment::Timer(due);
            if !self.judge.passes(due, None, done, other) {
                return Step::Fails;
            }
        }
        if self.has_stopped {
            return Step::Passes;
        }
        let now = time.unwrap_or(self.machines[0].samples() as i64);
        self.judge.moment = Moment::Item;
        if let Some(gate) = &mut self.gate {
            self.spare.clear();
            self.spare.extend(&gate.memory[..gate.program.bounds().state_cells]);
            match gate.step(now, item) {
                Err(_) => return Step::Fails,
                Ok(Some((false, _))) => {
                    gate.memory[..self.spare.len()].copy_from_slice(&self.spare);
                    return Step::Outside;
                }
                Ok(_) => {}
            }
        }
        let (first, others) = self.machines.split_at_mut(1);
        let (done, mut other) = (first[0].step(item), Ok(None));
        if let Question::Same(_, pairing) = self.judge.question {
            pairing.translate(item, &mut self.spare);
            other = others[0].step(&self.spare);
        }
        (self.latest, self.has_stopped) = (Some(now), done.is_err());
        if self.judge.passes(now, Some(item), done, other) { Step::Passes } else { Step::Fails }
    }

    /// Ends the input, and takes the steps that follow. Two programs agree on those if they give the same outputs in
    /// the same order, since all of them are reported for the last item.
    pub(crate) fn finish(&mut self) -> Step {
        let Some(time) = self.latest.filter(|_| !self.has_stopped && self.judge.question.linger() > 0) else {
            return Step::Passes;
        };
        let (first, others) = self.machines.split_at_mut(1);
        let (machine, mut taken, mut outputs) = (&mut first[0], 0, 0);
        loop {
            let done = machine.finish().map(|output| output.map(<[Cell]>::to_vec));
            let done = done.as_ref().map(Option::as_deref).map_err(|error| *error);
            let other = others.first_mut().map_or(Ok(None), Machine::finish);
            // The machine passes over the steps with no output, which an observer must see too.
            let phase = machine.program().clock().map_or(0, |clock| machine.state()[clock.cells().start].int());
            self.judge.moment = Moment::End(Err(outputs));
            let mut passes =
                (taken + 1..phase).all(|silent| self.judge.passes(time.wrapping_add(silent), None, Ok(None), Ok(None)));
            if passes && (phase > taken || self.judge.observer.is_none()) {
                self.judge.moment = Moment::End(Ok(outputs));
                passes = self.judge.passes(time.wrapping_add(phase), None, done, other);
            }
            if !passes || !matches!(done, Ok(Some(_))) {
                return if passes { Step::Passes } else { Step::Fails };
            }
            (taken, outputs) = (phase, outputs + 1);
        }
    }
}
