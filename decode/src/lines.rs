//! From verified bytecode to lines.

use std::collections::HashMap;
use std::{iter, slice};

use qre_vm::format::DATA_BIT;
use qre_vm::isa::{self, Basic, Control, Family, Instruction, Op, Operand, OperandKind, Transfer};
use qre_vm::{Program, Routine};

use crate::{Access, Address, Effect, Layout, Mode, Operation, Ring, Source, Value, View};

/// One basic instruction. A fused instruction has a line for each part, and a `switch` includes its jumps.
#[derive(Clone, Debug)]
pub struct Line {
    /// What it does.
    pub operation: Operation,
    /// Every cell that it can touch, reads first.
    pub accesses: Vec<Access>,
    /// Whether a jump leads here. A basic block starts at such a line, and after a line that has targets.
    pub is_target: bool,
    /// The depth of the stack after it.
    pub depth: u32,
    /// How often the loops around it go round in all.
    pub rounds: u64,
    /// The basic instruction.
    pub op: Op,
    /// Its `Length` operand, if it has one.
    pub elements: Option<usize>,
    /// The instruction, fused or not, that starts with this line.
    pub starts: Option<Op>,
    /// Where the instruction that it is part of lies in the routine.
    pub offset: u32,
}

impl Line {
    /// The lines that it may jump to.
    pub fn targets(&self) -> &[usize] {
        match &self.operation {
            Operation::Jump(target) | Operation::Branch { target, .. } | Operation::Next { target, .. } => {
                slice::from_ref(target)
            }
            Operation::Switch { targets, .. } => targets,
            Operation::Effect(_) | Operation::Repeat { .. } | Operation::End { .. } | Operation::Stop(_) => &[],
        }
    }

    /// Whether the next line can follow without a jump.
    pub fn falls_through(&self) -> bool {
        !matches!(
            self.operation,
            Operation::Jump(_) | Operation::Switch { .. } | Operation::End { .. } | Operation::Stop(_)
        )
    }

    /// The lines that can follow within the item, if this one is at `index`.
    pub fn successors(&self, index: usize) -> impl Iterator<Item = usize> {
        self.targets().iter().copied().chain(self.falls_through().then_some(index + 1))
    }
}

/// The instructions of a routine, with their offsets.
pub fn instructions<'a>(routine: &Routine<'a>) -> impl Iterator<Item = (usize, Instruction<'a>)> + use<'a> {
    let code = routine.code();
    let at = move |offset: usize| Some((offset, Instruction::decode(&code[offset..])?));
    iter::successors(at(0), move |(offset, instruction)| at(offset + instruction.op.bytes()))
}

/// The lines of one of the program's routines, which starts at line 0. Code that nothing leads to is left out.
pub fn decode(program: &Program<'_>, routine: &Routine<'_>) -> Vec<Line> {
    let (layout, mut instructions) = (Layout::of(program), instructions(routine));
    let mut lines = Vec::<Line>::new();
    // The depth of the stack at each offset that is jumped to, and here unless no line falls through to here.
    let (mut arrivals, mut depth, mut rounds) = (HashMap::new(), Some(0), 1);
    while let Some((offset, instruction)) = instructions.next() {
        let Some(mut level) = depth.or_else(|| arrivals.get(&offset).copied()) else { continue };
        let mut operands = instruction.operands().map(|operand| operand.1);
        for (index, part) in instruction.op.parts().enumerate() {
            let own = Operands(operands.by_ref().take(part.operands.len()).collect());
            level -= u32::from(part.pops);
            let operation = operation(part, &own, layout.stack.start + level, &mut instructions);
            level += u32::from(part.pushes);
            let line = Line {
                accesses: accesses(&operation, &layout),
                operation,
                is_target: false,
                depth: level,
                rounds,
                op: part.op,
                elements: (part.operands.first() == Some(&OperandKind::Length)).then(|| own.word(0) as usize),
                starts: (index == 0).then_some(instruction.op),
                offset: offset as u32,
            };
            if let Operation::Repeat { rounds: own, .. } = line.operation {
                rounds *= u64::from(own);
            } else if let Operation::Next { rounds: own, .. } = line.operation {
                rounds /= u64::from(own);
            }
            arrivals.extend(line.targets().iter().map(|&target| (target, level)));
            depth = line.falls_through().then_some(level);
            lines.push(line);
        }
    }
    link(&mut lines);
    lines
}

/// Turns each target from an offset into the index of a line.
fn link(lines: &mut [Line]) {
    let offsets: Vec<_> = lines.iter().map(|line| line.offset as usize).collect();
    let resolve = |target: &mut usize| *target = offsets.partition_point(|offset| offset < target);
    for index in 0..lines.len() {
        match &mut lines[index].operation {
            Operation::Jump(target) | Operation::Branch { target, .. } | Operation::Next { target, .. } => {
                resolve(target)
            }
            Operation::Switch { targets, .. } => targets.iter_mut().for_each(resolve),
            Operation::Effect(_) | Operation::Repeat { .. } | Operation::End { .. } | Operation::Stop(_) => {}
        }
        lines[index].targets().to_vec().into_iter().for_each(|target| lines[target].is_target = true);
    }
}

/// The operands of a basic instruction, which the instruction table gives their kinds.
struct Operands(Vec<Operand>);

impl Operands {
    fn word(&self, index: usize) -> u32 {
        let Operand::Word(word) = self.0[index] else { unreachable!("the table makes this operand a word") };
        word
    }

    fn encoded_view(&self, index: usize) -> isa::View {
        let Operand::View(view) = self.0[index] else { unreachable!("the table makes this operand a view") };
        view
    }

    fn view(&self, index: usize) -> View {
        let isa::View { base, reach, offset } = self.encoded_view(index);
        let offset = (reach > 0).then_some(offset);
        View { in_data: base & DATA_BIT != 0, base: base & !DATA_BIT, reach, offset, is_within: false }
    }
}

/// `at` is the cell of the lowest value that is popped, or else of the one that is pushed. Targets are still offsets.
/// A `switch` takes its jumps from `rest`.
fn operation<'a>(
    part: Basic,
    operands: &Operands,
    at: Address,
    rest: impl Iterator<Item = (usize, Instruction<'a>)>,
) -> Operation {
    let (word, view) = (|index| operands.word(index), |index| operands.view(index));
    let [a, b, c] = [at, at + 1, at + 2].map(Value::Cell);
    let result = |source| Effect::Assign(at, source);
    Operation::Effect(match part.op.family().expect("a part is a basic instruction") {
        Family::Control(op) => return control(op, operands, at, rest),
        Family::Transfer(Transfer::Load) => result(Source::Value(Value::Cell(word(0)))),
        Family::Transfer(Transfer::Push) => {
            let Operand::Constant(value) = operands.0[0] else { unreachable!("the table gives `push` a constant") };
            result(Source::Value(Value::Constant(value)))
        }
        Family::Transfer(Transfer::Store | Transfer::Tee) => Effect::Assign(word(0), Source::Value(a)),
        Family::Transfer(Transfer::Select) => result(Source::Select([a, b, c])),
        Family::Transfer(Transfer::LoadAt) => result(Source::Element(view(0))),
        Family::Transfer(Transfer::StoreAt) => Effect::Fill { length: 1, to: view(0), value: a },
        Family::Transfer(Transfer::Copy) => Effect::Copy { length: word(0), to: view(1), from: view(2) },
        Family::Transfer(Transfer::Fill) => Effect::Fill { length: word(0), to: view(1), value: a },
        Family::Transfer(op @ (Transfer::Ring | Transfer::Mirror)) => {
            let isa::View { base, reach, offset: head } = operands.encoded_view(0);
            Effect::Push(Ring { base, length: reach + 1, head, is_mirrored: op == Transfer::Mirror }, a)
        }
        Family::Reduction(op) => result(Source::Reduce(op, word(0), [view(1), view(operands.0.len() - 1)])),
        Family::Scalar(op) if part.pops == 1 => result(Source::Unary(op, a)),
        Family::Scalar(op) => result(Source::Binary(op, [a, b])),
    })
}

fn control<'a>(
    op: Control,
    operands: &Operands,
    at: Address,
    rest: impl Iterator<Item = (usize, Instruction<'a>)>,
) -> Operation {
    let word = |index| operands.word(index);
    match op {
        Control::End => Operation::End { has_output: false },
        Control::Output => Operation::End { has_output: true },
        Control::Stop => Operation::Stop(word(0)),
        Control::Jump => Operation::Jump(word(0) as usize),
        Control::JumpIf => Operation::Branch { on: at, when: true, target: word(0) as usize },
        Control::JumpUnless => Operation::Branch { on: at, when: false, target: word(0) as usize },
        Control::Switch => {
            let jumps = rest.take(word(1) as usize).map(|(_, jump)| jump.operands().map(|operand| operand.1).collect());
            Operation::Switch { on: word(0), targets: jumps.map(|jump| Operands(jump).word(0) as usize).collect() }
        }
        Control::Loop => Operation::Repeat { count: at, index: word(0), rounds: word(1) },
        Control::Next => Operation::Next { count: at, index: word(0), rounds: word(1), target: word(2) as usize },
    }
}

fn accesses(operation: &Operation, layout: &Layout) -> Vec<Access> {
    let (read, write) = (|cell| Access::cell(cell, Mode::Read), |cell| Access::cell(cell, Mode::Write));
    match *operation {
        Operation::Effect(effect) => effect.accesses(),
        Operation::Branch { on, .. } | Operation::Switch { on, .. } => vec![read(on)],
        Operation::Repeat { count, index, .. } => vec![write(count), write(index)],
        Operation::Next { count, index, .. } => vec![read(count), write(count), write(index)],
        Operation::End { has_output: true } => {
            vec![Access { cells: layout.output.clone(), mode: Mode::Read, is_array: true }]
        }
        Operation::Jump(_) | Operation::End { has_output: false } | Operation::Stop(_) => Vec::new(),
    }
}
