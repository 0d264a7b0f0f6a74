//! The smallest sound routine around any one instruction, which a test can then spoil.
//!
//! What each basic instruction touches is written out again here, so that a slip in the VM's table fails a test.

use qre_vm::isa::Op;

use crate::file::{Code, File};
use crate::{END, LOAD, STORE};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Cell,
    Constant,
    Number,
    Target,
    Length,
    Read,
    Written,
    Ring,
    Mirror,
}

/// The operands of a basic instruction, and how many values it pops and pushes.
fn signature(op: Op) -> (&'static [Role], u32, u32) {
    use Op::*;
    use Role::{Cell, Constant, Length, Number, Read, Target, Written};
    match op {
        End | Output => (&[], 0, 0),
        Stop => (&[Number], 0, 0),
        Jump => (&[Target], 0, 0),
        JumpIf | JumpUnless => (&[Target], 1, 0),
        Load => (&[Cell], 0, 1),
        Push => (&[Constant], 0, 1),
        Store => (&[Cell], 1, 0),
        Tee => (&[Cell], 1, 1),
        Select => (&[], 3, 1),
        LoadAt => (&[Read], 0, 1),
        StoreAt => (&[Written], 1, 0),
        Copy => (&[Length, Written, Read], 0, 0),
        Fill => (&[Length, Written], 1, 0),
        Ring => (&[Role::Ring], 1, 0),
        Mirror => (&[Role::Mirror], 1, 0),
        Dot => (&[Length, Read, Read], 0, 1),
        Sum | Least | Greatest => (&[Length, Read], 0, 1),
        INeg | IAbs | Not | ToFloat | FNeg | FAbs | Sqrt | Floor | Ceil | Round | ToInt => (&[], 1, 1),
        Exp | Ln | Sin | Cos | Atan | Narrow | Widen => (&[], 1, 1),
        IAdd | ISub | IMul | IDiv | IRem | IMin | IMax | And | Or | Xor | Shl | Shr => (&[], 2, 1),
        ILt | ILe | IGt | IGe | IEq | INe | FLt | FLe | FGt | FGe | FEq => (&[], 2, 1),
        FAdd | FSub | FMul | FDiv | FMin | FMax | Pow => (&[], 2, 1),
        _ => panic!("give {op:?} a signature here"),
    }
}

/// The length of every array, and the reach of every view.
pub(crate) const LENGTH: u32 = 5;
pub(crate) const REACH: u32 = 3;

#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub(crate) role: Role,
    pub(crate) words: Vec<u32>,
    /// For a view, how many cells it spans at any one offset.
    pub(crate) length: u32,
    /// The depth of the stack after the operand's part.
    depth: u32,
}

/// The routine loads the values that `op` needs and runs it. Then each way out stores what is left, and ends.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub(crate) op: Op,
    pub(crate) operands: Vec<Operand>,
    /// The depth of the stack before the instruction, at its deepest, and after it.
    pub(crate) before: u32,
    pub(crate) deepest: u32,
    pub(crate) after: u32,
    /// Whether it finishes the item, and whether the next instruction can follow it.
    pub(crate) finishes: bool,
    pub(crate) goes_on: bool,
}

/// One for each opcode but `switch`, `repeat` and `next`, which cannot stand alone and have tests of their own.
pub(crate) fn probes() -> impl Iterator<Item = Probe> {
    Op::ALL.iter().filter(|op| !matches!(op, Op::Switch | Op::Loop | Op::Next)).map(|&op| Probe::new(op))
}

impl Probe {
    fn new(op: Op) -> Self {
        let parts = Vec::from_iter(op.parts().map(|part| part.op));
        let needed = |needed: u32, (_, pops, pushes): (_, u32, u32)| needed.saturating_sub(pushes) + pops;
        let before = parts.iter().rev().map(|&part| signature(part)).fold(0, needed);
        let (mut operands, mut depth, mut deepest) = (Vec::new(), before, before);
        for (roles, pops, pushes) in parts.iter().map(|&part| signature(part)) {
            depth = depth - pops + pushes;
            deepest = deepest.max(depth);
            let length = if roles.contains(&Role::Length) { LENGTH } else { 1 };
            operands.extend(roles.iter().map(|&role| {
                let words = match role {
                    Role::Cell | Role::Number | Role::Target => vec![2],
                    Role::Constant => vec![7, 0],
                    Role::Length => vec![LENGTH],
                    Role::Read | Role::Written | Role::Ring | Role::Mirror => vec![10, REACH, 3],
                };
                Operand { role, words, length, depth }
            }));
        }
        let finishes = matches!(parts[parts.len() - 1], Op::End | Op::Output | Op::Stop);
        let goes_on = !finishes && !parts.contains(&Op::Jump);
        Self { op, operands, before, deepest, after: depth, finishes, goes_on }
    }

    /// The instruction's offset, and that of the next.
    pub(crate) fn offset(&self) -> u32 {
        5 * self.before
    }

    pub(crate) fn next_offset(&self) -> u32 {
        self.offset() + 1 + self.operands.iter().map(|operand| 4 * operand.words.len() as u32).sum::<u32>()
    }

    /// The steps up to the end of the instruction.
    pub(crate) fn steps(&self) -> u32 {
        self.before + 1 + LENGTH * self.having(&[Role::Length]).count() as u32
    }

    /// The operands that have one of the roles, with their indexes.
    pub(crate) fn having(&self, roles: &[Role]) -> impl Iterator<Item = (usize, &Operand)> {
        self.operands.iter().enumerate().filter(move |(_, operand)| roles.contains(&operand.role))
    }

    /// Has a label for each target, in order, with exact claims.
    pub(crate) fn file(&self) -> File {
        self.file_with(usize::MAX, &[])
    }

    /// The same, with other words for one operand.
    pub(crate) fn file_with(&self, changed: usize, other: &[u32]) -> File {
        let leave = |code: &mut Code, depth| {
            code.bytes.extend(Code::of(&[vec![STORE; depth as usize], vec![END]].concat()).bytes);
        };
        let (mut rest, mut words) = (Code::default(), Vec::new());
        if self.goes_on {
            leave(&mut rest, self.after);
        }
        for (index, operand) in self.operands.iter().enumerate() {
            let mut own = operand.words.clone();
            if operand.role == Role::Target {
                own = vec![self.next_offset() + rest.here()];
                rest.labels.push([own[0], operand.depth, 0, self.steps()]);
                leave(&mut rest, operand.depth);
            }
            words.extend(if index == changed { other } else { &own });
        }
        let mut code = Code::of(&vec![LOAD; self.before as usize]);
        code.add(self.op, &words);
        File::new(Code { labels: rest.labels, bytes: [code.bytes, rest.bytes].concat() })
    }
}
