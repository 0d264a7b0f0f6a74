//! From verified bytecode to lines.

use qre_vm::Program;
use qre_vm::isa::{Basic, Instruction, Op, Operand, OperandKind, View};
use qre_vm::kernels::Reduction;
use rustc_hash::FxHashMap;

use super::{Act, Code, Ending, Line};

impl<'p> Code<'p> {
    /// Leaves out whatever no jump leads to.
    pub(crate) fn decode(program: &Program<'p>) -> Self {
        let [_, _, step] = program.routines();
        let stack = program.bounds().state_cells + program.bounds().scratch_cells;
        let (mut lines, mut first_lines, mut arrivals) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
        let (mut next, mut depth, mut rounds) = (0, Some(0), 1.0);
        let mut take = || {
            let (offset, instruction) = (next, Instruction::decode(&step.code()[next..])?);
            next += instruction.op.bytes();
            Some((offset, instruction))
        };
        while let Some((offset, instruction)) = take() {
            let Some(mut level) = depth.or(arrivals.remove(&offset)) else { continue };
            first_lines.insert(offset, lines.len());
            let mut operands = instruction.operands();
            for (index, part) in instruction.op.parts().enumerate() {
                let own: Vec<_> = operands.by_ref().take(part.operands.len()).collect();
                let mut act = act(part, &own, stack + level - usize::from(part.pops));
                let mut bytes = instruction.op.bytes();
                if let Act::Switch { targets, .. } = &mut act {
                    let cases = (0..word(&own, 1)).map_while(|_| take());
                    targets.extend(cases.map(|(_, jump)| word(&Vec::from_iter(jump.operands()), 0)));
                    bytes += targets.len() * Op::Jump.bytes();
                }
                level = level + usize::from(part.pushes) - usize::from(part.pops);
                let line = Line {
                    act,
                    op: part.op,
                    starts: (index == 0).then_some(instruction.op),
                    offset: offset as u32,
                    bytes: if index == 0 { bytes } else { 0 },
                    steps: if index == 0 { instruction.steps() } else { 0 },
                    elements: (part.operands.first() == Some(&OperandKind::Length)).then(|| word(&own, 0)),
                    depth: level,
                    rounds,
                };
                match part.op {
                    Op::Loop => rounds *= word(&own, 1) as f64,
                    Op::Next => rounds /= word(&own, 1) as f64,
                    _ => {}
                }
                arrivals.extend(line.targets().iter().map(|&target| (target, level)));
                depth = line.falls_through().then_some(level);
                lines.push(line);
            }
        }
        for line in &mut lines {
            let targets = match &mut line.act {
                Act::Jump(target) | Act::Branch { target, .. } | Act::Next { target, .. } => {
                    std::slice::from_mut(target)
                }
                Act::Switch { targets, .. } => targets,
                _ => continue,
            };
            targets.iter_mut().for_each(|target| *target = first_lines[target]);
        }
        Self { program: *program, lines }
    }
}

type Operands = [(OperandKind, Operand)];

fn word(operands: &Operands, index: usize) -> usize {
    let Operand::Word(word) = operands[index].1 else { unreachable!("the table gives this operand four bytes") };
    word as usize
}

fn view(operands: &Operands, index: usize) -> View {
    let Operand::View(view) = operands[index].1 else { unreachable!("the table makes this operand a view") };
    view
}

/// `at` is the cell of the first value popped, or else of the one pushed. Targets are still offsets.
fn act(part: Basic, operands: &Operands, at: usize) -> Act {
    let (word, view) = (|index| word(operands, index), |index| view(operands, index));
    let top = View { base: at as u32, reach: 0, offset: 0 };
    let reduce = |reduction| Act::Reduce { reduction, to: at, from: [view(1), view(operands.len() - 1)] };
    match (part.op, operands) {
        (Op::End, _) => Act::Finish(Ending::Silent),
        (Op::Output, _) => Act::Finish(Ending::Output),
        (Op::Stop, _) => Act::Finish(Ending::Stopped),
        (Op::Jump, _) => Act::Jump(word(0)),
        (Op::JumpIf | Op::JumpUnless, _) => Act::Branch { on: at, when: part.op == Op::JumpIf, target: word(0) },
        (Op::Switch, _) => Act::Switch { on: word(0), targets: Vec::new() },
        (Op::Loop, _) => Act::Repeat { count: at, index: word(0) },
        (Op::Next, _) => Act::Next { count: at, index: word(0), rounds: word(1) as u64, target: word(2) },
        (Op::Load, _) => Act::Move { to: at, from: word(0) },
        (Op::Store | Op::Tee, _) => Act::Move { to: word(0), from: at },
        (Op::Push, &[(_, Operand::Constant(value))]) => Act::Constant { to: at, value },
        (Op::LoadAt, _) => Act::Copy { to: top, from: view(0) },
        (Op::StoreAt, _) => Act::Copy { to: view(0), from: top },
        (Op::Copy, _) => Act::Copy { to: view(1), from: view(2) },
        (Op::Fill, _) => Act::Fill { to: view(1), from: at },
        (Op::Ring | Op::Mirror, _) => Act::Ring { ring: view(0), from: at, mirrored: part.op == Op::Mirror },
        (Op::Dot, _) => reduce(Reduction::Dot),
        (Op::Sum, _) => reduce(Reduction::Sum),
        (Op::Least, _) => reduce(Reduction::Least),
        (Op::Greatest, _) => reduce(Reduction::Greatest),
        _ => Act::Apply { at, arity: part.pops.into() },
    }
}
