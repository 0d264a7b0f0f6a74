//! Turns decoded lines into a graph. Short loops are written out, and a value goes from where it is loaded to where it
//! is used without passing through the stack's cells.

use std::collections::HashMap;
use std::ops::Range;

use qre_decode::{Line, Operation, Relation};
use qre_vm::isa::{Op, Scalar};
use qre_vm::{Cell, Program};

use super::{Action, Address, Block, Effect, Exit, Graph, Interval, Layout, Source, Value};

/// The most basic instructions that a loop may come to and be written out.
const UNROLLED: usize = 128;
/// The same for a loop with a `dot`, which must be written out for its kernels to join a bank.
const UNROLLED_WITH_DOT: usize = 8192;
/// Every store looks through the stack, so a deep one would take quadratic time.
const DEEPEST_STACK: usize = 1024;

/// `None` if the routine comes to more than `budget` basic instructions.
pub(crate) fn lift(program: &Program<'_>, budget: usize) -> Option<Graph> {
    let [_, _, step] = program.routines();
    let mut parts = qre_decode::instructions(&step).flat_map(|(_, instruction)| instruction.op.parts());
    if parts.nth(budget).is_some() || program.bounds().stack_cells > DEEPEST_STACK {
        return None;
    }
    let lines = &qre_decode::decode(program, &step);
    let graph = Graph { blocks: Vec::new(), layout: Layout::of(program), precision: program.precision() };
    let mut lifter = Lifter { lines, graph, budget, open: Some(Vec::new()), stack: Vec::new(), jumps: HashMap::new() };
    lifter.sequence(0..lines.len())?;
    Some(lifter.graph)
}

/// Jumps to a line that is still ahead.
#[derive(Default)]
struct Jumps {
    depth: usize,
    /// Each as a block and a position in its `next`.
    edges: Vec<(usize, usize)>,
}

struct Lifter<'a> {
    lines: &'a [Line],
    graph: Graph,
    budget: usize,
    /// The actions of the block being built, or `None` between blocks.
    open: Option<Vec<Action>>,
    /// An entry is a constant, a cell that has not changed since it was loaded, or the entry's own cell.
    stack: Vec<Value>,
    jumps: HashMap<usize, Jumps>,
}

impl Lifter<'_> {
    fn sequence(&mut self, mut indexes: Range<usize>) -> Option<()> {
        while let Some(index) = indexes.next() {
            self.budget = self.budget.checked_sub(1)?;
            self.arrive(index);
            let line = &self.lines[index];
            match line.operation {
                Operation::Effect(effect) => self.effect(effect, line.depth as usize),
                Operation::Jump(target) => self.leave(Exit::Jump, [Some(target)]),
                Operation::Branch { when, target, .. } => {
                    let compares =
                        |source: &Source| matches!(*source, Source::Binary(op, _) if Relation::of(op).is_some());
                    let exit = match self.pop_source(compares) {
                        Source::Binary(op, values) => Exit::Compare(op, values),
                        Source::Value(value) => Exit::Compare(Scalar::INe, [value, Value::Constant(Cell::ZERO)]),
                        _ => unreachable!("only a comparison is taken back"),
                    };
                    self.leave(exit, if when { [Some(target), None] } else { [None, Some(target)] });
                }
                Operation::Switch { on, ref targets } => {
                    self.leave(Exit::Switch(on), targets.iter().copied().map(Some))
                }
                Operation::Repeat { index: cell, .. } => indexes.start = self.repeat(cell, indexes.start)?,
                Operation::Next { .. } => unreachable!("`repeat` lifts the end of its loop"),
                Operation::End { has_output } => {
                    let Range { start, end } = self.graph.layout.output;
                    self.open.get_or_insert_default().extend(has_output.then_some(Action::Output(start, end)));
                    self.leave(Exit::End, []);
                }
                Operation::Stop(stage) => self.leave(Exit::Stop(stage), []),
            }
        }
        Some(())
    }

    /// Lifts the loop that clears `cell` and whose body starts at line `start`. Returns the line after it.
    fn repeat(&mut self, cell: Address, start: usize) -> Option<usize> {
        let (last, count, index, rounds) = (start..self.lines.len()).find_map(|at| match self.lines[at].operation {
            Operation::Next { count, index, rounds, target } if target == start => Some((at, count, index, rounds)),
            _ => None,
        })?;
        let body = &self.lines[start..last];
        let limit = if body.iter().any(|line| line.op == Op::Dot) { UNROLLED_WITH_DOT } else { UNROLLED };
        let cases: usize = body.iter().filter(|line| line.op == Op::Switch).map(|line| line.targets().len()).sum();
        let number = |round: u32| Value::Constant(Cell(round.into()));
        self.act(Effect::Assign(cell, Source::Value(number(0))));
        self.stack.push(number(0));
        if rounds as usize <= limit / (body.len() + cases + 1) {
            for round in 1..=rounds {
                self.sequence(start..last)?;
                self.arrive(last);
                self.act(Effect::Assign(index, Source::Value(number(round))));
            }
            self.stack.pop();
        } else {
            self.leave(Exit::Jump, [None]);
            let first = self.graph.blocks.len();
            self.sequence(start..last)?;
            self.arrive(last);
            self.act(Effect::Assign(count, Source::Binary(Scalar::IAdd, [Value::Cell(count), number(1)])));
            self.act(Effect::Assign(index, Source::Value(Value::Cell(count))));
            self.stack.pop();
            self.leave(Exit::Test(count, Interval::up_to((rounds - 1).into())), [None, None]);
            self.graph.blocks.last_mut()?.next[0] = first;
        }
        Some(last + 1)
    }

    /// Starts a block if the line is the target of a jump.
    fn arrive(&mut self, line: usize) {
        let Some(Jumps { depth, edges }) = self.jumps.remove(&line) else { return };
        if self.open.is_some() {
            self.leave(Exit::Jump, [None]);
        }
        let index = self.graph.blocks.len();
        edges.into_iter().for_each(|(block, position)| self.graph.blocks[block].next[position] = index);
        self.stack = self.graph.layout.stack.clone().take(depth).map(Value::Cell).collect();
        self.open = Some(Vec::new());
    }

    /// Ends the block. A target is a line, or `None` for the block that comes next.
    fn leave(&mut self, exit: Exit, targets: impl IntoIterator<Item = Option<usize>>) {
        self.settle(|_| true);
        let index = self.graph.blocks.len();
        let (actions, mut next) = (self.open.take().unwrap_or_default(), Vec::new());
        for target in targets {
            match target {
                Some(line) => {
                    let jumps = self.jumps.entry(line).or_default();
                    jumps.depth = self.stack.len();
                    jumps.edges.push((index, next.len()));
                }
                None => self.open = Some(Vec::new()),
            }
            next.push(index + 1);
        }
        if matches!(exit, Exit::End) {
            next.push(0);
        }
        self.graph.blocks.push(Block { actions, exit, next, weight: 0.0 });
    }

    /// Moves the chosen entries of the stack into their own cells.
    fn settle(&mut self, is_chosen: impl Fn(Value) -> bool) {
        for (entry, slot) in self.stack.iter_mut().zip(self.graph.layout.stack.clone()) {
            if *entry != Value::Cell(slot) && is_chosen(*entry) {
                let value = std::mem::replace(entry, Value::Cell(slot));
                self.open.get_or_insert_default().push(Action::assign(slot, Source::Value(value)));
            }
        }
    }

    /// Adds an effect, after saving the entries of the stack that it would change.
    fn act(&mut self, effect: Effect) {
        let action = Action::Effect(effect);
        for cells in action.writes() {
            self.settle(|entry| matches!(entry, Value::Cell(cell) if cells.contains(&cell)));
        }
        self.open.get_or_insert_default().push(action);
    }

    /// Pops a value, and takes back the action that computed it if that was the last.
    fn pop_source(&mut self, is_wanted: impl Fn(&Source) -> bool) -> Source {
        let value = self.stack.pop().expect("the verifier's `Stack` check found a value here");
        let (slot, actions) =
            (self.graph.layout.stack.start + self.stack.len() as Address, self.open.get_or_insert_default());
        match actions.last().copied() {
            Some(Action::Effect(Effect::Assign(cell, source)))
                if cell == slot && value == Value::Cell(slot) && is_wanted(&source) =>
            {
                actions.pop();
                source
            }
            _ => Source::Value(value),
        }
    }

    /// Lifts an effect that leaves `depth` entries on the stack.
    fn effect(&mut self, effect: Effect, depth: usize) {
        let bottom = self.graph.layout.stack.start;
        let entry = |value| match value {
            Value::Cell(cell) if cell >= bottom => self.stack[(cell - bottom) as usize],
            Value::Cell(_) | Value::Constant(_) => value,
        };
        match effect.map(entry, |view| view) {
            // A store, which may keep its value on the stack.
            Effect::Assign(cell, _) if cell < bottom => {
                let source = self.pop_source(|_| true);
                self.act(Effect::Assign(cell, source));
                self.stack.resize(depth, Value::Cell(cell));
            }
            Effect::Assign(_, Source::Value(value)) => self.stack.push(value),
            effect @ Effect::Assign(slot, _) => {
                self.stack.truncate(depth - 1);
                self.act(effect);
                self.stack.push(Value::Cell(slot));
            }
            effect @ (Effect::Fill { .. } | Effect::Copy { .. } | Effect::Push(..)) => {
                self.stack.truncate(depth);
                self.act(effect);
            }
        }
    }
}
