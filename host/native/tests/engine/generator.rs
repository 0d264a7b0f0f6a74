//! Random bytecode: any instruction on any cell, whatever it last held.

use fastrand::Rng;
use qre_vm::format::{DATA_BIT, FIRST_PARAM_CELL};
use qre_vm::isa::{Basic, Op, OperandKind};
use qre_vm::{Cell, Precision};

use crate::assembler::{Assembler, INPUT, SCRATCH, STATE};

const CELLS: u32 = STATE + SCRATCH;
pub(crate) const FIRST: u32 = FIRST_PARAM_CELL as u32;
const DATA_CELLS: u32 = 48;

fn value(rng: &mut Rng, precision: Precision) -> Cell {
    match rng.u8(..10) {
        0..5 => rng.i64(-1..4).into(),
        5 => rng.choice([i64::MIN, i64::MAX, 63, 64, 1 << 32]).unwrap().into(),
        6 => precision.cell(rng.choice([f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, 2.5, 1e300]).unwrap()),
        _ => precision.cell(8.0 * rng.f64() - 4.0),
    }
}

struct Generator {
    rng: Rng,
    code: Assembler,
    /// Few, so that instructions meet each other's cells.
    cells: Vec<u32>,
    /// How long an array may be, or 0 for a program without any, whose cells can all leave memory.
    longest: u32,
}

impl Generator {
    fn cell(&mut self) -> u32 {
        *self.rng.choice(&self.cells).unwrap()
    }

    /// The operands of a basic instruction, apart from its target.
    fn operands(&mut self, part: Basic) -> Vec<u32> {
        let (mut words, mut length) = (Vec::new(), 1);
        for &kind in part.operands {
            match kind {
                OperandKind::Cell if part.op == Op::Load && self.rng.u8(..20) == 0 => words.push(0),
                OperandKind::Cell => words.push(self.cell()),
                OperandKind::Constant => {
                    let bits = value(&mut self.rng, self.code.precision).0;
                    words.extend([bits as u32, (bits >> 32) as u32]);
                }
                OperandKind::Length => {
                    length = self.rng.u32(1..=self.longest);
                    words.push(length);
                }
                OperandKind::Number | OperandKind::Target => {}
                _ => {
                    let reach = if self.rng.bool() { 0 } else { self.rng.u32(..5) };
                    let cells = (reach + length) * if kind == OperandKind::MirroredRing { 2 } else { 1 };
                    let base = match kind {
                        OperandKind::Source if self.rng.bool() => DATA_BIT | self.rng.u32(..=DATA_CELLS - cells),
                        _ => self.cell().saturating_sub(self.rng.u32(..3)).clamp(FIRST, CELLS - cells),
                    };
                    words.extend([base, reach, self.cell()]);
                }
            }
        }
        words
    }

    fn pick(&mut self, is_wanted: impl Fn(&Basic) -> bool) -> Basic {
        let basics = Op::ALL.iter().filter(|op| op.meaning().is_some()).map(|op| op.basic());
        let is_scalar = |part: &Basic| part.operands.iter().all(|kind| kind.bytes() < 12);
        let choices =
            basics.filter(|part| part.op > Op::Next && is_wanted(part) && (self.longest > 0 || is_scalar(part)));
        let choices: Vec<_> = choices.collect();
        choices[self.rng.usize(..choices.len())]
    }

    /// An instruction after the expressions for its values.
    fn instruction(&mut self, part: Basic, size: u32) {
        // The bits of a computed NaN may differ between engines, so `fmax` replaces one with minus infinity.
        let hides_nan = matches!(part.op, Op::Dot | Op::Sum)
            || (Op::FAdd..=Op::Pow).contains(&part.op)
                && !(Op::FMin..=Op::FAbs).contains(&part.op)
                && part.op != Op::ToInt;
        if hides_nan {
            let bits = self.code.precision.cell(f64::NEG_INFINITY).0;
            self.code.emit(Op::Push, &[bits as u32, (bits >> 32) as u32]);
        }
        (0..part.pops).for_each(|_| self.expression(size / 2));
        let operands = self.operands(part);
        self.code.emit(part.op, &operands);
        if hides_nan {
            self.code.emit(Op::FMax, &[]);
        }
    }

    fn expression(&mut self, size: u32) {
        match if size == 0 { 0 } else { self.rng.u8(..12) } {
            0..3 => {
                let op = if self.rng.u8(..3) == 0 { Op::Push } else { Op::Load };
                self.instruction(op.basic(), 0);
            }
            3 => self.branch(size, Self::expression),
            4 => {
                self.expression(size / 2);
                self.statement(size / 2);
            }
            _ => {
                let part = self.pick(|part| part.pushes == 1);
                self.instruction(part, size);
            }
        }
    }

    fn branch(&mut self, size: u32, side: fn(&mut Self, u32)) {
        match self.rng.u8(..4) {
            0 => self.expression(size / 2),
            1 => self.instruction(Op::Load.basic(), 0),
            _ => {
                let (part, cell) = (self.pick(|part| (Op::ILt..=Op::INe).contains(&part.op)), self.cell());
                self.code.emit(Op::Load, &[cell]);
                self.instruction(Op::Push.basic(), 0);
                self.code.emit(part.op, &[]);
            }
        }
        let other = self.code.jump(if self.rng.bool() { Op::JumpIf } else { Op::JumpUnless }, &[]);
        let depth = self.code.depth;
        side(self, size / 2);
        let done = self.code.jump(Op::Jump, &[]);
        self.code.depth = depth;
        self.code.land(other);
        side(self, size / 2);
        self.code.land(done);
    }

    fn switch(&mut self, mut case: impl FnMut(&mut Self)) {
        let (cell, cases) = (self.cell(), self.rng.choice([1, 2, 3, 4, 10]).unwrap());
        self.code.emit(Op::Switch, &[cell, cases]);
        for patch in (0..cases).map(|_| self.code.jump(Op::Jump, &[])).collect::<Vec<_>>() {
            self.code.land(patch);
            case(self);
        }
    }

    fn statement(&mut self, size: u32) {
        match if size == 0 { 0 } else { self.rng.u8(..12) } {
            0..3 => self.instruction(Op::Store.basic(), size),
            3..5 => self.branch(size, Self::statement),
            5 => {
                let mut exits = Vec::new();
                self.switch(|this| {
                    this.statement(size / 4);
                    exits.push(this.code.jump(Op::Jump, &[]));
                });
                exits.into_iter().for_each(|exit| self.code.land(exit));
            }
            6 if self.code.loops.len() < 2 => {
                let (first, second, rounds) = (self.cell(), self.cell(), self.rng.choice([1, 3, 50]).unwrap());
                self.code.open_loop(first, rounds);
                self.statement(size / 2);
                self.code.close_loop(second);
            }
            7..9 => (0..2).for_each(|_| self.statement(size / 2)),
            _ => {
                let part = self.pick(|part| part.pushes == 0);
                self.instruction(part, size);
            }
        }
    }

    /// Code that finishes the item. It sets and tests cells as a state machine does.
    fn ending(&mut self, size: u32) {
        for _ in 0..self.rng.u8(..3) {
            let size = if self.rng.bool() { 0 } else { 12 };
            self.statement(size);
        }
        match if size == 0 { 4 } else { self.rng.u8(..5) } {
            0 => self.switch(|this| this.ending(size / 4)),
            1..4 => {
                let (cell, limit) = (self.cell(), self.rng.u32(..4));
                self.code.emit(Op::Load, &[cell]);
                self.code.emit(Op::Push, &[limit, 0]);
                self.code.emit(if self.rng.bool() { Op::ILt } else { Op::IEq }, &[]);
                let other = self.code.jump(Op::JumpUnless, &[]);
                self.ending(size / 2);
                self.code.land(other);
                self.ending(size / 2);
            }
            _ => match self.rng.u8(..60) {
                0 => self.code.emit(Op::Stop, &[self.rng.u32(..)]),
                1..20 => self.code.emit(Op::End, &[]),
                _ => self.code.emit(Op::Output, &[]),
            },
        }
    }
}

pub(crate) fn values(count: u32, rng: &mut Rng, precision: Precision) -> Vec<Cell> {
    (0..count).map(|_| value(rng, precision)).collect()
}

/// A file whose step routine grows with `size`. At 0 it has at most two statements.
pub(crate) fn program(size: u32, rng: &mut Rng, precision: Precision) -> Vec<u8> {
    let mut cells = vec![STATE, STATE + INPUT];
    cells.extend((0..rng.choice([1, 4, 30]).unwrap()).map(|_| rng.u32(FIRST..CELLS)));
    let longest = rng.choice([0, 0, 4, 40]).unwrap();
    let mut generator = Generator { rng: rng.fork(), code: Assembler::default(), cells, longest };
    generator.code.precision = precision;
    generator.ending(size);
    generator.code.finish(rng.choice([1, 3, 20]).unwrap(), &values(DATA_CELLS, rng, precision))
}
