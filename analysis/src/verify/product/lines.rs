//! Writes the lines of a product: those of a program, moved to its cells there, and those that join them.

use std::collections::BTreeMap;
use std::ops::Range;

use qre_decode::{Access, Address, Effect, Layout, Line, Mode, Operation, Ring, Source, Value, View};
use qre_vm::isa::{Op, Scalar};
use qre_vm::kernels::Element;
use qre_vm::{Cell, Precision};

use crate::code::Code;

/// Where the cells of a program lie in a product.
pub(super) struct Placement {
    pub(super) own: Layout,
    /// Where its state, its scratch area, the stack and its constant data start.
    pub(super) state: Address,
    pub(super) scratch: Address,
    pub(super) stack: Address,
    pub(super) data: Address,
    /// The cells that it only reads, and that lie elsewhere because all the programs have them.
    pub(super) shared: BTreeMap<Address, Address>,
    pub(super) precision: Precision,
}

impl Placement {
    pub(super) fn cell(&self, cell: Address) -> Address {
        match self.shared.get(&cell) {
            Some(&shared) => shared,
            None if cell < self.own.input.start => self.state + cell,
            None if cell < self.own.stack.start => self.scratch + (cell - self.own.input.start),
            None => self.stack + (cell - self.own.stack.start),
        }
    }

    pub(super) fn input(&self, index: usize) -> Address {
        self.cell(self.own.input.start + index as Address)
    }

    pub(super) fn output(&self, index: usize) -> Address {
        self.cell(self.own.output.start + index as Address)
    }

    /// Whether the access means the same once it is moved. All that the compiler writes do.
    pub(super) fn allows(&self, access: &Access) -> bool {
        let Range { start, end } = access.cells;
        let is_shared = self.shared.range(start..end).next().is_some();
        let is_split = start < self.own.input.start && end > self.own.input.start;
        !(is_split || is_shared && (access.writes() || end - start > 1))
    }

    fn view(&self, view: View) -> View {
        let base = if view.in_data { self.data + view.base } else { self.cell(view.base) };
        View { base, offset: view.offset.map(|cell| self.cell(cell)), ..view }
    }

    fn effect(&self, effect: Effect) -> Effect {
        let value = |value| if let Value::Cell(cell) = value { Value::Cell(self.cell(cell)) } else { value };
        match effect.map(value, |view| self.view(view)) {
            Effect::Assign(cell, source) => Effect::Assign(self.cell(cell), source),
            Effect::Push(ring, value) => {
                Effect::Push(Ring { base: self.cell(ring.base), head: self.cell(ring.head), ..ring }, value)
            }
            other @ (Effect::Fill { .. } | Effect::Copy { .. }) => other,
        }
    }
}

/// A line that is still to come.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

/// Where a program goes on when it has finished a step.
#[derive(Clone, Copy)]
pub(super) struct Exits {
    pub(super) silent: Label,
    pub(super) output: Label,
    pub(super) stopped: Label,
}

pub(super) fn int(value: impl Into<i64>) -> Value {
    Value::Constant(value.into().into())
}

pub(super) struct Writer {
    layout: Layout,
    data: Vec<Element>,
    lines: Vec<Line>,
    precisions: Vec<Precision>,
    depth: u32,
    /// Whether anything leads to the next line.
    is_reached: bool,
    /// The line of each label, and whether anything jumps there.
    labels: Vec<(usize, bool)>,
    /// The lines whose target is still a label.
    unresolved: Vec<usize>,
    /// Of the lines that join the programs.
    pub(super) precision: Precision,
}

impl Writer {
    /// The levels of the stack that the joining lines need.
    pub(super) const DEPTH: Address = 3;

    pub(super) fn new(layout: Layout, data: Vec<Element>, precision: Precision) -> Self {
        let (lines, precisions, labels, unresolved) = Default::default();
        Self { layout, data, lines, precisions, depth: 0, is_reached: true, labels, unresolved, precision }
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels.push((usize::MAX, false));
        Label(self.labels.len() - 1)
    }

    pub(super) fn exits(&mut self) -> Exits {
        Exits { silent: self.label(), output: self.label(), stopped: self.label() }
    }

    /// Gives the label to the next line, and returns whether anything leads there.
    pub(super) fn place(&mut self, label: Label) -> bool {
        self.labels[label.0].0 = self.lines.len();
        self.is_reached |= self.labels[label.0].1;
        self.is_reached
    }

    fn add(&mut self, op: Op, operation: Operation) {
        let accesses = match operation {
            Operation::Effect(effect) => effect.accesses(),
            Operation::Branch { on, .. } => vec![Access::cell(on, Mode::Read)],
            _ => Vec::new(),
        };
        self.is_reached = op.falls_through();
        if let Operation::Jump(target) | Operation::Branch { target, .. } = operation {
            self.labels[target].1 = true;
            self.unresolved.push(self.lines.len());
        }
        let (is_target, depth, elements, starts) = (false, self.depth, None, None);
        self.lines.push(Line { operation, accesses, is_target, depth, rounds: 1, op, elements, starts, offset: 0 });
        self.precisions.push(self.precision);
    }

    /// Takes `count` values off the stack, and gives the cell of the lowest.
    fn pop(&mut self, count: u32) -> Address {
        self.depth -= count;
        self.layout.stack.start + self.depth
    }

    fn put(&mut self, op: Op, source: Source) -> &mut Self {
        let top = self.pop(0);
        self.depth += 1;
        self.add(op, Operation::Effect(Effect::Assign(top, source)));
        self
    }

    pub(super) fn push(&mut self, value: Value) -> &mut Self {
        self.put(if matches!(value, Value::Cell(_)) { Op::Load } else { Op::Push }, Source::Value(value))
    }

    pub(super) fn load(&mut self, cell: Address) -> &mut Self {
        self.push(Value::Cell(cell))
    }

    /// Pushes the entry of `table` that `cell` indexes, or the cell itself if that comes to the same.
    pub(super) fn look_up(&mut self, cell: Address, table: &[Cell]) -> &mut Self {
        if table.iter().zip(0..).all(|(entry, index)| entry.0 == index) {
            return self.load(cell);
        }
        let (base, reach) = (self.data.len() as Address, table.len() as u32 - 1);
        self.data.extend(table.iter().map(|entry| entry.0.to_le_bytes()));
        let offset = (reach > 0).then_some(cell);
        self.put(Op::LoadAt, Source::Element(View { in_data: true, base, reach, offset, is_within: false }))
    }

    pub(super) fn apply(&mut self, scalar: Scalar) -> &mut Self {
        let pops = Op::from(scalar).basic().pops;
        let first = self.pop(pops.into());
        let [a, b] = [first, first + 1].map(Value::Cell);
        self.put(scalar.into(), if pops == 1 { Source::Unary(scalar, a) } else { Source::Binary(scalar, [a, b]) })
    }

    pub(super) fn store(&mut self, cell: Address) {
        let top = Value::Cell(self.pop(1));
        self.add(Op::Store, Operation::Effect(Effect::Assign(cell, Source::Value(top))));
    }

    /// Jumps if the top of the stack is `when`.
    pub(super) fn branch(&mut self, when: bool, label: Label) {
        let on = self.pop(1);
        self.add(if when { Op::JumpIf } else { Op::JumpUnless }, Operation::Branch { on, when, target: label.0 });
    }

    /// Jumps if `a` compares so with `b`.
    pub(super) fn jump_if(&mut self, a: Address, relation: Scalar, b: Value, label: Label) {
        self.load(a).push(b).apply(relation).branch(true, label);
    }

    pub(super) fn jump(&mut self, label: Label) {
        self.add(Op::Jump, Operation::Jump(label.0));
    }

    pub(super) fn end(&mut self, has_output: bool) {
        self.add(if has_output { Op::Output } else { Op::End }, Operation::End { has_output });
    }

    pub(super) fn stop(&mut self, reason: u32) {
        self.add(Op::Stop, Operation::Stop(reason));
    }

    /// Adds a routine of a program, and returns where it lies.
    pub(super) fn routine(&mut self, lines: &[Line], placement: &Placement, exits: Exits) -> Range<usize> {
        let (first, cell) = (self.lines.len(), |cell| placement.cell(cell));
        for line in lines {
            let operation = match line.operation {
                Operation::End { .. } | Operation::Stop(_) => {
                    self.jump(match line.operation {
                        Operation::End { has_output: true } => exits.output,
                        Operation::End { has_output: false } => exits.silent,
                        _ => exits.stopped,
                    });
                    continue;
                }
                Operation::Effect(effect) => Operation::Effect(placement.effect(effect)),
                Operation::Jump(target) => Operation::Jump(first + target),
                Operation::Branch { on, when, target } => {
                    Operation::Branch { on: cell(on), when, target: first + target }
                }
                Operation::Switch { on, ref targets } => {
                    Operation::Switch { on: cell(on), targets: targets.iter().map(|target| first + target).collect() }
                }
                Operation::Repeat { count, index, rounds } => {
                    Operation::Repeat { count: cell(count), index: cell(index), rounds }
                }
                Operation::Next { count, index, rounds, target } => {
                    Operation::Next { count: cell(count), index: cell(index), rounds, target: first + target }
                }
            };
            let moved = |access: &Access| {
                let start = cell(access.cells.start);
                Access { cells: start..start + access.cells.len() as Address, ..*access }
            };
            self.lines.push(Line { operation, accesses: line.accesses.iter().map(moved).collect(), ..*line });
            self.precisions.push(placement.precision);
        }
        self.is_reached = false;
        first..self.lines.len()
    }

    pub(super) fn finish(mut self) -> Code<'static> {
        for index in self.unresolved {
            if let Operation::Jump(target) | Operation::Branch { target, .. } = &mut self.lines[index].operation {
                let line = self.labels[*target].0;
                *target = line;
                self.lines[line].is_target = true;
            }
        }
        let Self { layout, data, lines, precisions, .. } = self;
        Code { layout, data: data.into(), precisions, steps: vec![0.0; lines.len()], lines }
    }
}
