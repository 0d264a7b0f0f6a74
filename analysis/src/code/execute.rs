//! Runs lines on values that may be unknown. On known ones it gives the VM's bits, by the VM's own arithmetic.

#![deny(clippy::wildcard_enum_match_arm)]

use qre_decode::{Address, Effect, Operation, Source, Value as Operand, View};
use qre_vm::format::NOW_CELL;
use qre_vm::isa::Op;
use qre_vm::kernels::{Element, Simd, reduce_single};
use qre_vm::{Cell, Precision};

use super::Code;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Known(Cell),
    /// What it stands for is up to an [`Algebra`].
    Symbol(u32),
}

impl Value {
    pub(crate) const ZERO: Self = Self::Known(Cell::ZERO);

    /// For work that needs the number. It fails on a symbol, and the error says which.
    pub(crate) fn known(self) -> Result<Cell, Self> {
        if let Self::Known(cell) = self { Ok(cell) } else { Err(self) }
    }
}

/// Arithmetic on symbols.
pub(crate) trait Algebra {
    /// A scalar instruction or `select`, at least one of whose operands is a symbol.
    fn apply(&mut self, op: Op, operands: &[Value]) -> Value;

    /// Says what a float is in the next instruction.
    fn set_precision(&mut self, _precision: Precision) {}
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
        let known = |cell: Address| memory[cell as usize].known();
        match line.operation {
            Operation::Effect(Effect::Assign(to, ref source)) => {
                let value = |operand| read(operand, memory);
                memory[to as usize] = match *source {
                    Source::Value(a) => value(a),
                    Source::Unary(_, a) => self.apply(index, line.op, &[value(a)], algebra),
                    Source::Binary(_, [a, b]) => self.apply(index, line.op, &[value(a), value(b)], algebra),
                    Source::Select(operands) => self.apply(index, line.op, &operands.map(value), algebra),
                    Source::Element(view) if view.in_data => constant(self.data[address(view, memory)?]),
                    Source::Element(view) => memory[address(view, memory)?],
                    Source::Reduce(reduction, length, [a, b]) => {
                        let (a, b) = (self.elements(a, length, memory)?, self.elements(b, length, memory)?);
                        Value::Known(if self.precisions[index] == Precision::Single {
                            reduce_single(reduction, &a, &b)
                        } else {
                            Simd::PORTABLE.reduce(reduction, &a, &b).into()
                        })
                    }
                };
            }
            Operation::Effect(Effect::Copy { length, to, from }) => {
                let (to, start, length) = (address(to, memory)?, address(from, memory)?, length as usize);
                if from.in_data {
                    let data = &self.data[start..];
                    memory[to..to + length].iter_mut().zip(data).for_each(|(cell, &bytes)| *cell = constant(bytes));
                } else {
                    memory.copy_within(start..start + length, to);
                }
            }
            Operation::Effect(Effect::Fill { length, to, value }) => {
                let (to, value) = (address(to, memory)?, read(value, memory));
                memory[to..to + length as usize].fill(value);
            }
            Operation::Effect(Effect::Push(ring, value)) => {
                let (head, value) = (known(ring.head)?.0.min(u64::from(ring.length) - 1) as u32, read(value, memory));
                memory[(ring.base + head) as usize] = value;
                if ring.is_mirrored {
                    memory[(ring.base + ring.length + head) as usize] = value;
                }
                memory[ring.head as usize] = Value::Known(Cell(((head + 1) % ring.length).into()));
            }
            Operation::Jump(target) => return Ok(Flow::Line(target)),
            Operation::Branch { on, when, target } if known(on)?.bool() == when => return Ok(Flow::Line(target)),
            Operation::Branch { .. } => {}
            Operation::Switch { on, ref targets } => {
                return Ok(Flow::Line(targets[known(on)?.0.min(targets.len() as u64 - 1) as usize]));
            }
            Operation::Repeat { count, index, .. } => {
                (memory[count as usize], memory[index as usize]) = (Value::ZERO, Value::ZERO);
            }
            Operation::Next { count, index, rounds, target } => {
                let done = Cell(known(count)?.0 + 1);
                (memory[count as usize], memory[index as usize]) = (Value::Known(done), Value::Known(done));
                if done.0 < rounds.into() {
                    return Ok(Flow::Line(target));
                }
            }
            Operation::End { .. } | Operation::Stop(_) => {
                memory[NOW_CELL] = self.apply(index, Op::IAdd, &[memory[NOW_CELL], Value::Known(Cell(1))], algebra);
                let Operation::End { has_output } = line.operation else { return Ok(Flow::Finished(Ending::Stopped)) };
                return Ok(Flow::Finished(if has_output { Ending::Output } else { Ending::Silent }));
            }
        }
        Ok(Flow::Line(index + 1))
    }

    #[inline(always)]
    fn apply(&self, index: usize, op: Op, operands: &[Value], algebra: &mut impl Algebra) -> Value {
        let precision = self.precisions[index];
        let result = match *operands {
            [Value::Known(a)] => precision.apply(op, &[a]),
            [Value::Known(a), Value::Known(b)] => precision.apply(op, &[a, b]),
            [Value::Known(condition), then, otherwise] => return if condition.bool() { then } else { otherwise },
            [_, then, otherwise] if then == otherwise => return then,
            _ => None,
        };
        let unknown = || {
            algebra.set_precision(precision);
            algebra.apply(op, operands)
        };
        result.map_or_else(unknown, Value::Known)
    }

    fn elements(&self, view: View, length: u32, memory: &[Value]) -> Result<Vec<Element>, Value> {
        let start = address(view, memory)?;
        let cells = start..start + length as usize;
        if view.in_data {
            return Ok(self.data[cells].to_vec());
        }
        memory[cells].iter().map(|value| Ok(value.known()?.0.to_le_bytes())).collect()
    }
}

#[inline(always)]
fn read(operand: Operand, memory: &[Value]) -> Value {
    match operand {
        Operand::Cell(cell) => memory[cell as usize],
        Operand::Constant(value) => Value::Known(value),
    }
}

fn constant(bytes: Element) -> Value {
    Value::Known(Cell(u64::from_le_bytes(bytes)))
}

/// Where a view starts, in memory or in the constant data.
fn address(view: View, memory: &[Value]) -> Result<usize, Value> {
    let offset = view.offset.map_or(Ok(Cell::ZERO), |cell| memory[cell as usize].known())?;
    Ok(view.base as usize + offset.int().clamp(0, view.reach.into()) as usize)
}
