//! Makes the product of a question.

use std::collections::BTreeMap;
use std::ops::Range;

use qre_decode::{Address, Layout, Line, Operation, Value};
use qre_vm::format::{FIRST_PARAM_CELL, ITEM_PHASE, NOW_CELL, STOPPED_CELL, WAKE_PHASE};
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Kind, Precision};

use super::lines::{Exits, Label, Placement, Writer, int};
use super::{FAILS, OUTSIDE, Part, Product, STOPPED};
use crate::code::Code;
use crate::explore::Values;
use crate::limits::{LINKED_CELLS, TIME_POWER};
use crate::report::grouped;
use crate::verify::pairing::Pairing;
use crate::verify::question::Question;
use crate::{Domain, Subject};

const NOW: Address = NOW_CELL as Address;

/// The cells that do the work of the VM's clock, and those that two programs need.
#[derive(Clone, Copy)]
struct Cells {
    phase: Address,
    /// The time of the latest step.
    latest: Address,
    /// Whether there has been an item.
    has_started: Address,
    /// The time of the next timer of any program, and then of each. These and `ending` are not part of the state.
    due: Address,
    /// How the old program's step ended.
    ending: Address,
}

struct Linker<'a> {
    question: &'a Question<'a>,
    /// In the order of `Question::members`.
    members: Vec<(&'a Subject<'a>, Placement)>,
    input: Address,
    cells: Cells,
    /// Whether some steps are not for items.
    has_phases: bool,
    out: Writer,
    fails: Label,
    outside: Label,
}

impl<'a> Product<'a> {
    /// Fails with the reason in words.
    pub(crate) fn new(question: &'a Question<'a>, domain: &Domain<'_>) -> Result<Self, String> {
        let (width, has_end) = (question.width(), question.linger() > 0);
        if width + question.program().output().cells() > LINKED_CELLS {
            return Err(format!("an item and an output have more than {} values", grouped(LINKED_CELLS as u64)));
        }
        let (members, cells, layout) = arrange(question, width + usize::from(has_end));
        let data: Vec<_> = members.iter().flat_map(|member| member.0.program().data()).copied().collect();
        let writer = || Writer::new(layout.clone(), data.clone(), question.program().precision());

        let (mut start, mut memory) = (writer(), vec![Cell::ZERO; layout.stack.end as usize]);
        let mut named = BTreeMap::new();
        for (member, placement) in members.iter().rev() {
            let [derive, reset, _] = member.program().routines();
            for lines in [derive, reset].map(|routine| qre_decode::decode(member.program(), &routine)) {
                check(&lines, placement)?;
                let next = start.label();
                start.routine(&lines, placement, Exits { silent: next, output: next, stopped: next });
                start.place(next);
            }
            check(&member.code.lines, placement)?;
            for (cell, param) in (FIRST_PARAM_CELL..).zip(member.program().params()) {
                let placed = placement.cell(cell as Address) as usize;
                memory[placed] = member.fresh[cell];
                named.insert(param.field.name, placed);
            }
        }
        start.end(false);

        let has_phases = has_end || question.program().time_cell().is_some();
        let mut out = writer();
        let (fails, outside) = (out.label(), out.label());
        let linker = Linker { question, members, input: layout.input.start, cells, has_phases, out, fails, outside };
        let (step, parts) = linker.link();

        let fields = domain.fields.iter().flat_map(|field| std::iter::repeat_n(field, field.0.cells()));
        let mut inputs: Vec<_> = fields.map(|(field, values, _)| (field.kind, values.clone())).collect();
        if let Some((_, values @ Values::Any)) = question.program().time_cell().map(|cell| &mut inputs[cell]) {
            *values = Values::Between((-1i64 << TIME_POWER).into(), (1i64 << TIME_POWER).into());
        }
        inputs.extend(has_end.then(|| (Kind::Bool, Values::List(vec![false.into(), true.into()]))));
        let params = question.free_params().into_iter().map(|param| (named[param.field.name], param)).collect();
        let phase = has_phases.then_some(cells.phase as usize);
        Ok(Self { step, start: start.finish(), memory, params, inputs, has_end, parts, phase })
    }
}

fn check(lines: &[Line], placement: &Placement) -> Result<(), String> {
    let is_usual = lines.iter().flat_map(|line| &line.accesses).all(|access| placement.allows(access));
    is_usual
        .then_some(())
        .ok_or_else(|| "the bytecode uses the machine's own cells in a way that `qrec` never does".into())
}

/// Lays out the states of the members, an input of `width` cells, their scratch areas and one stack. The first
/// member's state stays where it is.
fn arrange<'a>(question: &'a Question<'a>, width: usize) -> (Vec<(&'a Subject<'a>, Placement)>, Cells, Layout) {
    let members = question.members();
    let starts = |first: Address, size: fn(&Subject<'_>) -> usize| {
        let mut starts = vec![first];
        members.iter().for_each(|member| starts.push(starts[starts.len() - 1] + size(member) as Address));
        starts
    };
    let (states, data) = (starts(0, |it| it.code.state_cells()), starts(0, |it| it.code.data.len()));
    let own = states[members.len()];
    let input = own + 3..own + 3 + width as Address;
    let cells = Cells { phase: own, latest: own + 1, has_started: own + 2, due: input.end, ending: input.end + 3 };
    let scratches = starts(cells.ending + 1, |member| member.program().bounds().scratch_cells);
    let stack = scratches[members.len()];
    let depth =
        members.iter().map(|member| member.code.layout.stack.len() as Address).fold(Writer::DEPTH, Address::max);

    let (mut placed, mut named) = (Vec::new(), BTreeMap::new());
    for (index, member) in members.into_iter().enumerate() {
        let mut shared = BTreeMap::from([NOW, STOPPED_CELL as Address].map(|cell| (cell, cell)));
        for (cell, param) in (FIRST_PARAM_CELL as Address..).zip(member.program().params()) {
            let own = states[index] + cell;
            let is_shared = matches!(question, Question::Claim(..));
            shared.insert(cell, if is_shared { *named.entry(param.field.name).or_insert(own) } else { own });
        }
        // Every step is an item to a watcher, so its own clock stays as it starts.
        if let Some(clock) = member.program().clock().filter(|_| index < question.subjects().len()) {
            shared.extend((clock.cells().start as Address..).zip([cells.phase, cells.latest]));
        }
        let (own, precision) = (member.code.layout.clone(), member.program().precision());
        let (state, scratch, data) = (states[index], scratches[index], data[index]);
        placed.push((member, Placement { own, state, scratch, stack, data, shared, precision }));
    }
    (placed, cells, Layout { output: input.end..input.end, input, stack: stack..stack + depth })
}

impl Linker<'_> {
    fn link(mut self) -> (Code<'static>, Vec<Part>) {
        self.choose_step();
        let exits = self.out.exits();
        let mut parts = vec![self.subject(0, exits)];
        match self.question {
            Question::Always(_) => self.condition(exits),
            Question::Same(_, pairing) => parts.push(self.comparison(exits, pairing)),
            Question::Claim(..) => self.observer(exits),
        }
        for (label, reason) in [(self.fails, FAILS), (self.outside, OUTSIDE)] {
            if self.out.place(label) {
                self.out.stop(reason);
            }
        }
        (self.out.finish(), parts)
    }

    /// Does what the VM does before a step: settles whether it is for an item, a timer or the end, and sets `now`.
    fn choose_step(&mut self) {
        if !self.has_phases {
            return self.gate();
        }
        let Cells { phase, latest, has_started, due, .. } = self.cells;
        let (time, linger) = (self.question.program().time_cell(), self.question.linger());
        let [ends, lingers, wakes, is_in_order, chosen] = [(); 5].map(|()| self.out.label());
        if linger > 0 {
            self.out.load(self.input + self.question.width() as Address).branch(true, ends);
            self.out.jump_if(phase, Scalar::IGt, int(ITEM_PHASE), self.outside);
        }
        if let Some(time) = time.map(|cell| self.input + cell as Address) {
            self.out.load(has_started).branch(false, is_in_order);
            self.out.jump_if(time, Scalar::ILt, Value::Cell(latest), self.outside);
            self.out.place(is_in_order);
            if self.find_due() {
                self.out.jump_if(due, Scalar::ILt, Value::Cell(time), wakes);
            }
            [latest, NOW].into_iter().for_each(|cell| self.out.load(time).store(cell));
        }
        self.out.push(int(ITEM_PHASE)).store(phase);
        self.out.push(int(true)).store(has_started);
        self.gate();
        self.out.jump(chosen);
        if self.out.place(wakes) {
            self.out.push(int(WAKE_PHASE)).store(phase);
            [latest, NOW].into_iter().for_each(|cell| self.out.load(due).store(cell));
            self.out.jump(chosen);
        }
        if self.out.place(ends) {
            self.out.load(has_started).branch(false, self.outside);
            self.out.jump_if(phase, Scalar::IGe, int(linger), self.outside);
            self.out.jump_if(phase, Scalar::IGt, int(ITEM_PHASE), lingers);
            self.out.push(int(ITEM_PHASE)).store(phase);
            if time.is_none() {
                self.out.load(NOW).push(int(1)).apply(Scalar::ISub).store(latest);
            }
            // From here on `now` counts the steps, as each `End` sees to.
            self.out.place(lingers);
            self.out.load(phase).push(int(1)).apply(Scalar::IAdd).store(phase);
        }
        self.out.place(chosen);
    }

    /// Works out when the subjects are due, and returns whether they have any timer.
    fn find_due(&mut self) -> bool {
        let (Cells { latest, due, .. }, mut has_timers) = (self.cells, false);
        let subjects = &self.members[..self.question.subjects().len()];
        for (own, (subject, placement)) in (due + Address::from(subjects.len() > 1)..).zip(subjects) {
            self.out.push(int(i64::MAX)).store(own);
            for timer in subject.program().clock().into_iter().flat_map(|clock| clock.cells().skip(2)) {
                let (timer, next) = (placement.cell(timer as Address), self.out.label());
                self.out.jump_if(timer, Scalar::ILe, Value::Cell(latest), next);
                self.out.load(own).load(timer).apply(Scalar::IMin).store(own);
                self.out.place(next);
                has_timers = true;
            }
        }
        if subjects.len() > 1 {
            self.out.load(due + 1).load(due + 2).apply(Scalar::IMin).store(due);
        }
        has_timers
    }

    fn gate(&mut self) {
        let Some((gate, placement)) = self.members.get(2) else { return };
        let exits = Exits { stopped: self.fails, ..self.out.exits() };
        (0..self.question.width())
            .for_each(|cell| self.out.load(self.input + cell as Address).store(placement.input(cell)));
        self.out.routine(&gate.code.lines, placement, exits);
        if self.out.place(exits.output) {
            self.out.load(placement.output(0)).branch(false, self.outside);
        }
        self.out.place(exits.silent);
    }

    /// A step of one of the programs that are asked about. It is silent if the VM would not run it.
    fn subject(&mut self, index: usize, exits: Exits) -> Part {
        let ((subject, placement), Cells { phase, due, .. }) = (&self.members[index], self.cells);
        if subject.program().linger() < self.question.linger() {
            self.out.jump_if(phase, Scalar::IGt, int(subject.program().linger()), exits.silent);
        }
        if self.question.subjects().len() > 1 && subject.program().time_cell().is_some() {
            let runs = self.out.label();
            self.out.jump_if(phase, Scalar::INe, int(WAKE_PHASE), runs);
            self.out.jump_if(due + 1 + index as Address, Scalar::INe, Value::Cell(due), exits.silent);
            self.out.place(runs);
        }
        let sources: Vec<_> = match self.question {
            Question::Same(_, pairing) if index == 1 => pairing.inputs().map(|source| (source.0, source.2)).collect(),
            _ => (0..self.question.width()).map(|cell| (cell, &[][..])).collect(),
        };
        for (cell, (source, variants)) in sources.into_iter().enumerate() {
            self.out.look_up(self.input + source as Address, variants).store(placement.input(cell));
        }
        let moved = |start: Address, cells: Range<usize>| start as usize..start as usize + cells.len();
        let lines = self.out.routine(&subject.code.lines, placement, exits);
        let stops =
            lines.clone().zip(&subject.code.lines).filter(|line| matches!(line.1.operation, Operation::Stop(_)));
        Part {
            stops: stops.map(|line| line.0).collect(),
            lines,
            state: moved(placement.state, 0..subject.code.state_cells()),
        }
    }

    fn condition(&mut self, exits: Exits) {
        if self.out.place(exits.output) {
            self.out.load(self.members[0].1.output(0)).branch(false, self.fails);
            self.out.end(true);
        }
        self.quiet_endings(exits);
    }

    fn quiet_endings(&mut self, exits: Exits) {
        if self.out.place(exits.silent) {
            self.out.end(false);
        }
        if self.out.place(exits.stopped) {
            self.out.stop(STOPPED);
        }
    }

    fn comparison(&mut self, old: Exits, pairing: &Pairing) -> Part {
        let (ending, next, new, agreed) = (self.cells.ending, self.out.label(), self.out.exits(), self.out.exits());
        for (label, number) in [(old.silent, 0), (old.output, 1), (old.stopped, 2)] {
            if self.out.place(label) {
                self.out.push(int(number)).store(ending);
                self.out.jump(next);
            }
        }
        self.out.place(next);
        let part = self.subject(1, new);
        for (label, number, agreed) in
            [(new.silent, 0, agreed.silent), (new.output, 1, agreed.output), (new.stopped, 2, agreed.stopped)]
        {
            if self.out.place(label) {
                self.out.jump_if(ending, Scalar::INe, int(number), self.fails);
                self.out.jump(agreed);
            }
        }
        if self.out.place(agreed.output) {
            // An output is a double, whatever a program computes in.
            self.out.precision = Precision::Double;
            for (cell, (twin, kind, variants)) in pairing.outputs().enumerate() {
                let (old, new, same) =
                    (self.members[0].1.output(cell), self.members[1].1.output(twin), self.out.label());
                self.out.load(old).look_up(new, variants).apply(Scalar::IEq).branch(true, same);
                if let (Kind::Float, Some(within)) = (kind, pairing.within) {
                    let distance = self.out.load(old).load(new).apply(Scalar::FSub).apply(Scalar::FAbs);
                    distance.push(Value::Constant(within.into())).apply(Scalar::FLe).branch(true, same);
                }
                if kind == Kind::Float {
                    [old, new]
                        .into_iter()
                        .for_each(|it| self.out.jump_if(it, Scalar::FEq, Value::Cell(it), self.fails));
                } else {
                    self.out.jump(self.fails);
                }
                self.out.place(same);
            }
            self.out.end(true);
        }
        self.quiet_endings(agreed);
        part
    }

    /// There is a copy of the observer for each way that a step can end, so that an engine need not keep track of which
    /// it was.
    fn observer(&mut self, exits: Exits) {
        let [(subject, own), (observer, placement), ..] = &self.members[..] else { return };
        let (width, outputs) = (self.question.width(), subject.code.output().len());
        for (label, has_output, has_stopped) in
            [(exits.silent, false, false), (exits.output, true, false), (exits.stopped, false, true)]
        {
            if !self.out.place(label) {
                continue;
            }
            let (has_item, [no_item, told]) = (placement.input(width + outputs), [(); 2].map(|()| self.out.label()));
            if self.has_phases {
                self.out.jump_if(self.cells.phase, Scalar::INe, int(ITEM_PHASE), no_item);
            }
            (0..width).for_each(|cell| self.out.load(self.input + cell as Address).store(placement.input(cell)));
            self.out.push(int(true)).store(has_item);
            if self.has_phases {
                self.out.jump(told);
                self.out.place(no_item);
                (0..width).for_each(|cell| self.out.push(int(0)).store(placement.input(cell)));
                self.out.push(int(false)).store(has_item);
                self.out.place(told);
            }
            for cell in 0..outputs {
                self.out
                    .push(if has_output { Value::Cell(own.output(cell)) } else { int(0) })
                    .store(placement.input(width + cell));
            }
            self.out.push(int(has_output)).store(has_item + 1);
            self.out.push(int(has_stopped)).store(has_item + 2);
            match self.question.linger() {
                0 => self.out.push(int(false)).store(has_item + 3),
                _ => self.out.load(self.cells.phase).push(int(ITEM_PHASE)).apply(Scalar::IGt).store(has_item + 3),
            }

            let judged = Exits { stopped: self.fails, ..self.out.exits() };
            self.out.routine(&observer.code.lines, placement, judged);
            if self.out.place(judged.output) {
                self.out.load(placement.output(0)).branch(false, self.fails);
                if !has_stopped {
                    self.out.load(placement.output(1)).branch(false, judged.silent);
                    self.out.end(true);
                }
            }
            if self.out.place(judged.silent) {
                if has_stopped { self.out.stop(STOPPED) } else { self.out.end(false) }
            }
        }
    }
}
