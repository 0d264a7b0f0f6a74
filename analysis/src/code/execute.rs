//! Runs lines on values that may be unknown. On known ones it gives the VM's bits, by the VM's own arithmetic.

use qre_vm::format::{DATA_BIT, NOW_CELL};
use qre_vm::isa::{Op, View};
use qre_vm::kernels::{Simd, reduce_single};
use qre_vm::{Cell, Precision};

use super::{Act, Code, Line};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Known(Cell),
    /// What it stands for is up to an [`Algebra`].
    Symbol(u32),
}

impl Value {
    pub(crate) const ZERO: Self = Self::Known(Cell::ZERO);

    /// The value itself is the error.
    pub(crate) fn known(self) -> Result<Cell, Self> {
        if let Self::Known(cell) = self { Ok(cell) } else { Err(self) }
    }
}

/// Arithmetic on symbols.
pub(crate) trait Algebra {
    /// A scalar instruction or `select`, at least one of whose operands is a symbol.
    fn apply(&mut self, op: Op, operands: &[Value]) -> Value;
}

/// Knows nothing of any symbol.
pub(crate) struct Concrete;

impl Concrete {
    pub(crate) const UNKNOWN: Value = Value::Symbol(0);
}

impl Algebra for Concrete {
    fn apply(&mut self, op: Op, operands: &[Value]) -> Value {
        if op == Op::And && operands.contains(&Value::ZERO) { Value::ZERO } else { Self::UNKNOWN }
    }
}

/// How a step ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Silent,
    Output,
    Stopped,
}

/// What follows a line.
pub(crate) enum Flow {
    Line(usize),
    Finished(Ending),
}

impl Code<'_> {
    /// Takes one item, which is in its cells already, and tells `visit` of each line. Fails as `execute` does.
    pub(crate) fn step(
        &self,
        memory: &mut [Value],
        algebra: &mut impl Algebra,
        mut visit: impl FnMut(usize),
    ) -> Result<Ending, Value> {
        let mut index = 0;
        loop {
            visit(index);
            match self.execute(index, memory, algebra)? {
                Flow::Line(next) => index = next,
                Flow::Finished(ending) => return Ok(ending),
            }
        }
    }

    /// Fails, with nothing written, on a symbol that a branch, an index or a reduction needs the value of.
    #[inline(always)]
    pub(crate) fn execute(
        &self,
        index: usize,
        memory: &mut [Value],
        algebra: &mut impl Algebra,
    ) -> Result<Flow, Value> {
        let line = &self.lines[index];
        match line.act {
            Act::Constant { to, value } => memory[to] = Value::Known(value),
            Act::Move { to, from } => memory[to] = memory[from],
            Act::Apply { at, arity } => memory[at] = self.apply(line.op, &memory[at..at + arity], algebra),
            Act::Jump(target) => return Ok(Flow::Line(target)),
            Act::Branch { on, when, target } if memory[on].known()?.bool() == when => return Ok(Flow::Line(target)),
            Act::Branch { .. } => {}
            Act::Switch { on, ref targets } => {
                return Ok(Flow::Line(targets[memory[on].known()?.0.min(targets.len() as u64 - 1) as usize]));
            }
            Act::Repeat { count, index } => (memory[count], memory[index]) = (Value::ZERO, Value::ZERO),
            Act::Next { count, index, rounds, target } => {
                let done = Cell(memory[count].known()?.0 + 1);
                (memory[count], memory[index]) = (Value::Known(done), Value::Known(done));
                if done.0 < rounds {
                    return Ok(Flow::Line(target));
                }
            }
            Act::Finish(ending) => {
                memory[NOW_CELL] = self.apply(Op::IAdd, &[memory[NOW_CELL], Value::Known(Cell(1))], algebra);
                return Ok(Flow::Finished(ending));
            }
            Act::Copy { .. } | Act::Fill { .. } | Act::Ring { .. } | Act::Reduce { .. } => {
                self.on_arrays(line, memory)?
            }
        }
        Ok(Flow::Line(index + 1))
    }

    #[inline(always)]
    fn apply(&self, op: Op, operands: &[Value], algebra: &mut impl Algebra) -> Value {
        let result = match *operands {
            [Value::Known(a)] => self.program.precision().apply(op, &[a]),
            [Value::Known(a), Value::Known(b)] => self.program.precision().apply(op, &[a, b]),
            [Value::Known(condition), then, otherwise] => return if condition.bool() { then } else { otherwise },
            [_, then, otherwise] if then == otherwise => return then,
            _ => None,
        };
        result.map_or_else(|| algebra.apply(op, operands), Value::Known)
    }

    fn on_arrays(&self, line: &Line, memory: &mut [Value]) -> Result<(), Value> {
        let length = line.length();
        match line.act {
            Act::Copy { to, from } => {
                let (to, start) = (address(to, memory)?, address(from, memory)?);
                if from.base & DATA_BIT == 0 {
                    memory.copy_within(start..start + length, to);
                } else {
                    for (cell, bytes) in memory[to..to + length].iter_mut().zip(&self.program.data()[start..]) {
                        *cell = Value::Known(Cell(u64::from_le_bytes(*bytes)));
                    }
                }
            }
            Act::Fill { to, from } => {
                let (to, value) = (address(to, memory)?, memory[from]);
                memory[to..to + length].fill(value);
            }
            Act::Ring { ring, from, mirrored } => {
                let (base, reach, value) = (ring.base as usize, ring.reach as usize, memory[from]);
                let head = memory[ring.offset as usize].known()?.0.min(reach as u64) as usize;
                memory[base + head] = value;
                if mirrored {
                    memory[base + head + reach + 1] = value;
                }
                memory[ring.offset as usize] = Value::Known(Cell(if head == reach { 0 } else { head as u64 + 1 }));
            }
            Act::Reduce { reduction, to, from: [a, b] } => {
                let (a, b) = (self.elements(a, length, memory)?, self.elements(b, length, memory)?);
                memory[to] = Value::Known(match self.program.precision() {
                    Precision::Single => reduce_single(reduction, &a, &b),
                    _ => Simd::PORTABLE.reduce(reduction, &a, &b).into(),
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn elements(&self, view: View, length: usize, memory: &[Value]) -> Result<Vec<[u8; 8]>, Value> {
        let start = address(view, memory)?;
        if view.base & DATA_BIT != 0 {
            return Ok(self.program.data()[start..start + length].to_vec());
        }
        memory[start..start + length].iter().map(|value| Ok(value.known()?.0.to_le_bytes())).collect()
    }
}

/// Where a view starts, in memory or in the constant data.
fn address(view: View, memory: &[Value]) -> Result<usize, Value> {
    let offset = if view.reach == 0 { 0 } else { memory[view.offset as usize].known()?.int() };
    Ok((view.base & !DATA_BIT) as usize + offset.clamp(0, view.reach.into()) as usize)
}
