//! The verifier: one forward pass over a routine, in constant memory.
//!
//! As with the JVM's stack maps, the file states what holds at each jump target (the stack's depth, the enclosing
//! loop and the most steps taken so far), and the verifier only checks those claims. Each check is named by the
//! [`Violation`] that it reports, and the interpreter's `unsafe` code cites those names.

use crate::format::{DATA_BIT, LABEL_BYTES, MAX_LOOP_DEPTH, MAX_STEPS, Tag};
use crate::isa::{Control, Instruction, Op, Operand, OperandKind, View};
use crate::{LoadError, Program, Routine, Violation};

type Check = Result<(), Violation>;

fn ensure(holds: bool, violation: Violation) -> Check {
    if holds { Ok(()) } else { Err(violation) }
}

struct Label {
    offset: u32,
    depth: u32,
    loop_start: u32,
    steps: u32,
}

impl Label {
    fn read(bytes: &[u8; LABEL_BYTES]) -> Self {
        let word = |index: usize| u32::from_le_bytes(bytes.as_chunks().0[index]);
        Self { offset: word(0), depth: word(1), loop_start: word(2), steps: word(3) }
    }
}

#[derive(Clone, Copy)]
struct Loop {
    /// The offset of the body. The routine itself counts as a loop of one round at offset 0.
    start: u32,
    rounds: u32,
    /// The depth of the stack with the loop's counter on top, which the body may not pop.
    floor: u32,
    /// How often the body runs for one item.
    weight: u64,
}

struct Verifier<'a> {
    program: &'a Program<'a>,
    routine: &'a Routine<'a>,
    offset: u32,
    depth: u32,
    steps: u64,
    reachable: bool,
    /// How many of the next instructions belong to a `switch`.
    cases: u32,
    current: Loop,
    outer: [Loop; MAX_LOOP_DEPTH],
    nesting: usize,
}

pub(crate) fn verify(program: &Program<'_>, routine: &Routine<'_>) -> Result<(), LoadError> {
    let current = Loop { start: 0, rounds: 1, floor: 0, weight: 1 };
    let outer = [current; MAX_LOOP_DEPTH];
    let mut verifier = Verifier {
        program,
        routine,
        offset: 0,
        depth: 0,
        steps: 0,
        reachable: true,
        cases: 0,
        current,
        outer,
        nesting: 0,
    };
    verifier.run().map_err(|violation| LoadError::Code {
        section: routine.tag,
        offset: verifier.offset as usize,
        violation,
    })
}

impl Verifier<'_> {
    fn run(&mut self) -> Check {
        let mut labels = self.routine.labels.iter().map(Label::read).peekable();
        while let Some(code @ [_, ..]) = self.routine.code.get(self.offset as usize..) {
            if let Some(label) = labels.next_if(|label| label.offset == self.offset) {
                self.arrive(&label)?;
            }
            let instruction = Instruction::decode(code).filter(|_| self.reachable).ok_or(Violation::Decode)?;
            self.instruction(&instruction)?;
            self.offset += instruction.op.bytes() as u32;
        }
        // A label that is left over was out of order or not at the start of an instruction.
        ensure(labels.next().is_none(), Violation::Jump)?;
        ensure(!self.reachable, Violation::Decode)
    }

    fn agrees(&self, label: &Label) -> Check {
        ensure(label.depth == self.depth && label.loop_start == self.current.start, Violation::Jump)?;
        ensure(self.steps <= label.steps.into(), Violation::Cost)
    }

    fn arrive(&mut self, label: &Label) -> Check {
        ensure(self.cases == 0, Violation::Jump)?;
        if !self.reachable {
            (self.depth, self.steps) = (label.depth, 0);
        }
        self.agrees(label)?;
        (self.steps, self.reachable) = (label.steps.into(), true);
        self.move_stack(0, 0)
    }

    fn move_stack(&mut self, pops: u8, pushes: u8) -> Check {
        let below = self.depth.checked_sub(pops.into()).filter(|&below| below >= self.current.floor);
        self.depth = below.ok_or(Violation::Stack)?.saturating_add(pushes.into());
        ensure(self.depth as usize <= self.program.bounds.stack_cells, Violation::Stack)
    }

    fn instruction(&mut self, instruction: &Instruction<'_>) -> Check {
        if self.cases > 0 {
            // A `switch` reads its jumps' targets without running them, so they cost it nothing.
            ensure(instruction.op == Op::Jump, Violation::Jump)?;
            self.cases -= 1;
        } else {
            self.steps = self.steps.saturating_add(instruction.steps().saturating_mul(self.current.weight));
        }
        let limit = if self.routine.tag == Tag::STEP { self.program.bounds.steps } else { MAX_STEPS };
        ensure(self.steps <= limit.into(), Violation::Cost)?;

        let mut operands = instruction.operands();
        for part in instruction.op.parts() {
            let (mut length, mut number, mut target) = (1, 0, None);
            for operand in operands.by_ref().take(part.operands.len()) {
                match operand {
                    (OperandKind::Cell, Operand::Word(cell)) => self.in_memory(cell, 1)?,
                    (OperandKind::Length, Operand::Word(word)) => length = word,
                    (OperandKind::Target, Operand::Word(word)) => target = Some(word),
                    (_, Operand::Word(word)) => number = word,
                    (kind, Operand::View(view)) => self.view(kind, view, length)?,
                    (_, Operand::Constant(_)) => {}
                }
            }
            if part.op == Op::Next {
                self.leave_loop(number, target.take())?;
            }
            self.move_stack(part.pops, part.pushes)?;
            if let Some(target) = target {
                self.jump(target)?;
            }
            match part.op.control() {
                Some(Control::Loop) => self.enter_loop(number)?,
                Some(Control::Switch) => {
                    ensure(number > 0, Violation::Jump)?;
                    self.cases = number;
                }
                Some(Control::End | Control::Output | Control::Stop) => {
                    ensure(part.op == Op::End || self.routine.tag == Tag::STEP, Violation::Routine)?;
                    ensure(self.nesting == 0, Violation::Loop)?;
                    ensure(self.depth == 0, Violation::Stack)?;
                }
                Some(Control::Jump | Control::JumpIf | Control::JumpUnless | Control::Next) | None => {}
            }
        }
        self.reachable = instruction.op.falls_through() || self.cases > 0;
        Ok(())
    }

    fn in_memory(&self, base: u32, cells: u64) -> Check {
        let bounds = self.program.bounds;
        ensure(u64::from(base) + cells <= (bounds.state_cells + bounds.scratch_cells) as u64, Violation::Address)
    }

    fn view(&self, kind: OperandKind, view: View, length: u32) -> Check {
        ensure(length > 0, Violation::Address)?;
        self.in_memory(view.offset, 1)?;
        let cells = u64::from(view.reach) + u64::from(length);
        match kind {
            OperandKind::Source if view.base & DATA_BIT != 0 => {
                ensure(u64::from(view.base & !DATA_BIT) + cells <= self.program.data.len() as u64, Violation::Address)
            }
            OperandKind::MirroredRing => self.in_memory(view.base, 2 * cells),
            _ => self.in_memory(view.base, cells),
        }
    }

    fn jump(&self, target: u32) -> Check {
        let labels = self.routine.labels;
        let found = labels.get(labels.partition_point(|label| Label::read(label).offset < target)).map(Label::read);
        self.agrees(&found.filter(|label| label.offset == target && target > self.offset).ok_or(Violation::Jump)?)
    }

    fn enter_loop(&mut self, rounds: u32) -> Check {
        ensure(rounds > 0, Violation::Loop)?;
        *self.outer.get_mut(self.nesting).ok_or(Violation::Loop)? = self.current;
        self.nesting += 1;
        let (start, weight) =
            (self.offset + Op::Loop.bytes() as u32, self.current.weight.saturating_mul(rounds.into()));
        self.current = Loop { start, rounds, floor: self.depth, weight };
        Ok(())
    }

    fn leave_loop(&mut self, rounds: u32, target: Option<u32>) -> Check {
        ensure(rounds == self.current.rounds && target == Some(self.current.start), Violation::Loop)?;
        ensure(self.depth == self.current.floor, Violation::Stack)?;
        self.nesting = self.nesting.checked_sub(1).ok_or(Violation::Loop)?;
        self.current = *self.outer.get(self.nesting).ok_or(Violation::Loop)?;
        Ok(())
    }
}
