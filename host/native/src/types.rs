//! Guesses which values are floats, since bytecode does not say.
//!
//! Values that are copied to one another form a class, and each arithmetic use of one is a vote. A wrong guess costs
//! a move between register files and changes no bit. A single-precision float fills only half of a cell, so between
//! instructions it counts as an integer.

use std::collections::HashMap;

use qre_vm::Precision;
use qre_vm::isa::Scalar;

use crate::graph::{Action, Address, Effect, Exit, Graph, Source, Value};

#[derive(Default)]
pub(crate) struct Types {
    precision: Precision,
    /// A union-find forest of classes.
    parents: Vec<usize>,
    /// At each root, the votes for float less those for integer.
    votes: Vec<i32>,
    /// The class of each cell; for a temporary, of the value last seen in it.
    cells: HashMap<Address, usize>,
    /// For each block, the class of the value that each action stores.
    actions: Vec<Vec<usize>>,
}

impl Types {
    pub(crate) fn of(graph: &Graph, is_temporary: impl Fn(Address) -> bool) -> Self {
        let mut types = Self { precision: graph.precision, ..Self::default() };
        for block in &graph.blocks {
            let classes = block.actions.iter().map(|action| types.action(action, &is_temporary)).collect();
            types.actions.push(classes);
            match block.exit {
                Exit::Compare(op, values) => _ = types.operation(op, &values),
                Exit::Test(cell, _) | Exit::Switch(cell) => types.vote(&[Value::Cell(cell)], false),
                Exit::Jump | Exit::End | Exit::Stop(_) => {}
            }
        }
        types
    }

    pub(crate) fn holds_floats(&self, cell: Address) -> bool {
        self.cells.get(&cell).is_some_and(|&class| self.votes[self.root(class)] > 0)
    }

    pub(crate) fn stores_float(&self, block: usize, action: usize) -> bool {
        self.votes[self.root(self.actions[block][action])] > 0
    }

    fn action(&mut self, action: &Action, is_temporary: impl Fn(Address) -> bool) -> usize {
        let (cell, class) = match *action {
            Action::Effect(Effect::Assign(cell, source)) => (cell, self.source(source)),
            Action::Column { cell, .. } => (cell, self.reduced()),
            Action::Effect(Effect::Fill { value, .. } | Effect::Push(_, value)) | Action::Record(value) => {
                return self.class(value);
            }
            Action::Effect(Effect::Copy { .. }) | Action::Output(..) | Action::Advance(_) => return self.fresh(0),
        };
        if is_temporary(cell) {
            self.cells.insert(cell, class);
            return class;
        }
        self.join(class, Value::Cell(cell))
    }

    fn source(&mut self, source: Source) -> usize {
        match source {
            Source::Unary(op, value) => self.operation(op, &[value]),
            Source::Binary(op, values) => self.operation(op, &values),
            Source::Value(value) => self.class(value),
            Source::Select([_, then, otherwise]) => {
                let class = self.class(then);
                self.join(class, otherwise)
            }
            Source::Element(_) => self.fresh(0),
            Source::Reduce(..) => self.reduced(),
        }
    }

    fn reduced(&mut self) -> usize {
        self.fresh(if self.precision == Precision::Double { 1 } else { -1 })
    }

    fn operation(&mut self, op: Scalar, operands: &[Value]) -> usize {
        let [takes, gives] = self.precision.of_floats(op);
        self.vote(operands, takes == Some(Precision::Double));
        self.fresh(if gives == Some(Precision::Double) { 1 } else { -1 })
    }

    fn fresh(&mut self, votes: i32) -> usize {
        self.parents.push(self.votes.len());
        self.votes.push(votes);
        self.votes.len() - 1
    }

    fn root(&self, mut class: usize) -> usize {
        while self.parents[class] != class {
            class = self.parents[class];
        }
        class
    }

    fn class(&mut self, value: Value) -> usize {
        let Value::Cell(cell) = value else { return self.fresh(0) };
        let class = self.cells.get(&cell).map(|&class| self.root(class)).unwrap_or_else(|| self.fresh(0));
        self.cells.insert(cell, class);
        class
    }

    fn join(&mut self, class: usize, value: Value) -> usize {
        let (a, b) = (self.class(value), self.root(class));
        let (older, newer) = (a.min(b), a.max(b));
        if older != newer {
            self.parents[newer] = older;
            self.votes[older] += self.votes[newer];
        }
        older
    }

    fn vote(&mut self, values: &[Value], is_float: bool) {
        for &value in values {
            let class = self.class(value);
            self.votes[class] += if is_float { 1 } else { -1 };
        }
    }
}
