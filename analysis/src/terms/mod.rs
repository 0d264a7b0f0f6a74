//! One step of a program as formulas in the values that it starts from.
//!
//! A *term* stands for the 64 bits of a cell. Each is built once, so two computations that come to the same term always
//! give the same bits. Terms are put in a normal form, which lets that happen even when the code is laid out differently:
//!
//! - A choice among values is an ordered decision diagram (Bryant, 1986). So `if a { if b { x } }` is `if a and b { x }`.
//! - A sum of integers is a list of multiples. So `(n + 1) - n` is 1.
//!
//! Floats are never reassociated. As in the VM, the payload of a NaN is left open.

mod arithmetic;
mod choice;
mod run;
mod step;

use indexmap::IndexSet;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Precision};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use step::{Step, Stepper};

use crate::limits::TERMS;

/// The greatest that a [`Node::Large`] can be.
pub(crate) const LARGEST: i64 = 1 << 62;

/// A term's parts are all less than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(pub(crate) u32);

impl Term {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What an unknown stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Name {
    /// A cell of the state, as the step finds it.
    State(usize),
    /// A cell that has one value for the whole run.
    Param(usize),
    /// A cell of the input, which is new in each step.
    Fresh(usize),
    /// A value that nothing will read.
    Lost,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(Cell),
    /// Any bits.
    Unknown(Name),
    /// A count from `least` to [`LARGEST`].
    Large {
        name: Name,
        least: i64,
    },
    /// Multiples of terms, in ascending order of the terms, plus a constant. It wraps.
    Sum(Box<[(Term, i64)]>, i64),
    /// An instruction, and whether its floats are single. One that takes a single operand has it twice.
    Apply(Scalar, bool, [Term; 2]),
    /// The cells of an array. It has no value of its own.
    Array(Box<[Term]>),
    /// The cell of `array` at `first` plus `offset`, which is clamped to `0..=reach`.
    Element {
        array: Term,
        first: u32,
        offset: Term,
        reach: u32,
    },
    /// The second if the first is not 0, or else the third. The first is its *test*, and is not an `If`.
    If([Term; 3]),
    /// A large choice, which other choices treat as one leaf.
    Sealed(Term),
}

impl Node {
    pub(crate) fn parts(&self) -> Vec<Term> {
        match self {
            Self::Constant(_) | Self::Unknown(_) | Self::Large { .. } => Vec::new(),
            Self::Sum(multiples, _) => multiples.iter().map(|multiple| multiple.0).collect(),
            Self::Apply(_, _, operands) => operands.to_vec(),
            Self::Array(cells) => cells.to_vec(),
            Self::Element { array, offset, .. } => vec![*array, *offset],
            Self::Sealed(term) => vec![*term],
            Self::If(parts) => parts.to_vec(),
        }
    }
}

/// What is kept about each term. Its *leaves* are the terms that its `If`s choose among.
#[derive(Clone, Copy, Debug)]
struct Shape {
    /// Every leaf is 0 or 1.
    is_flag: bool,
    /// Every leaf is a constant.
    is_table: bool,
    /// The ways to a leaf.
    ways: u32,
    /// Its place in the order of tests, or 0 before it has needed one. A later test stands above an earlier.
    rank: u32,
}

/// An operation whose results are remembered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Task {
    Choose,
    Within,
    Truth,
    Apply(Scalar, bool),
}

#[derive(Debug)]
pub(crate) struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    shapes: Vec<Shape>,
    done: FxHashMap<(Task, [Term; 3]), Term>,
    ranks: u32,
    depth: u32,
    /// Arithmetic on choices with up to this many ways in all is done on each way. More gives more equal terms, and
    /// takes more work.
    pub(crate) spread: u32,
    /// The work that is left. Once it is 0, results mean nothing.
    work: usize,
}

impl Terms {
    pub(crate) fn new(work: usize) -> Self {
        let (nodes, shapes, done) = Default::default();
        let mut terms = Self { nodes, shapes, done, ranks: 0, depth: 0, spread: 1, work };
        terms.clear();
        terms
    }

    /// Forgets every term.
    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.shapes.clear();
        self.done.clear();
        self.ranks = 0;
        self.constant(false);
        self.constant(true);
    }

    /// Whether the work has run out. Nothing may be concluded from terms unless this is false afterwards.
    pub(crate) fn is_spent(&self) -> bool {
        self.work == 0
    }

    pub(crate) fn work_left(&self) -> usize {
        self.work
    }

    pub(crate) fn spend(&mut self, work: usize) {
        self.work = if self.nodes.len() + self.done.len() > TERMS { 0 } else { self.work.saturating_sub(work) };
    }

    pub(crate) fn node(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }

    pub(crate) fn constant(&mut self, value: impl Into<Cell>) -> Term {
        self.add(Node::Constant(value.into()))
    }

    pub(crate) fn unknown(&mut self, name: Name) -> Term {
        self.add(Node::Unknown(name))
    }

    pub(crate) fn large(&mut self, name: Name, least: i64) -> Term {
        self.add(Node::Large { name, least })
    }

    /// An unknown that is 0 or 1.
    pub(crate) fn flag(&mut self, name: Name) -> Term {
        let unknown = self.unknown(name);
        self.truth(unknown)
    }

    pub(crate) fn known(&self, term: Term) -> Option<Cell> {
        if let Node::Constant(value) = self.node(term) { Some(*value) } else { None }
    }

    pub(crate) fn is_flag(&self, term: Term) -> bool {
        self.shapes[term.index()].is_flag
    }

    fn ways(&self, term: Term) -> u32 {
        self.shapes[term.index()].ways
    }

    /// The terms that `roots` are made of, in ascending order. `beyond` may add a term that another depends on.
    pub(crate) fn cone(&self, roots: &[Term], beyond: impl Fn(&Node) -> Option<Term>) -> Vec<Term> {
        let (mut is_in, mut pending) = (vec![false; self.nodes.len()], roots.to_vec());
        while let Some(term) = pending.pop() {
            if !std::mem::replace(&mut is_in[term.index()], true) {
                pending.extend(self.node(term).parts().into_iter().chain(beyond(self.node(term))));
            }
        }
        (0..is_in.len() as u32).map(Term).filter(|term| is_in[term.index()]).collect()
    }

    fn add(&mut self, node: Node) -> Term {
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            let leaf = |is_flag, is_table| Shape { is_flag, is_table, ways: 1, rank: 0 };
            let (shape, size) = match &self.nodes[index] {
                Node::Constant(value) => (leaf(value.0 <= 1, true), 0),
                Node::If([_, then, otherwise]) => {
                    let (a, b) = (self.shapes[then.index()], self.shapes[otherwise.index()]);
                    let both = leaf(a.is_flag && b.is_flag, a.is_table && b.is_table);
                    (Shape { ways: a.ways.saturating_add(b.ways), ..both }, 0)
                }
                Node::Sum(multiples, _) => (leaf(false, false), multiples.len()),
                Node::Array(cells) => (leaf(false, false), cells.len()),
                _ => (leaf(false, false), 0),
            };
            self.shapes.push(shape);
            self.spend(1 + size);
        }
        Term(index as u32)
    }

    /// The result of a recursive operation, which is worked out only once.
    fn remembered(&mut self, task: Task, operands: [Term; 3], work_out: impl FnOnce(&mut Self) -> Term) -> Term {
        /// Deeper recursion could overflow a thread's stack.
        const DEPTH: u32 = 1500;
        if let Some(&term) = self.done.get(&(task, operands)) {
            return term;
        }
        self.spend(if self.depth > DEPTH { usize::MAX } else { 1 });
        if self.is_spent() {
            return Term::FALSE;
        }
        self.depth += 1;
        let term = work_out(self);
        self.depth -= 1;
        self.done.insert((task, operands), term);
        term
    }
}

/// The precision that [`Node::Apply`] names.
pub(crate) fn precision(is_single: bool) -> Precision {
    if is_single { Precision::Single } else { Precision::Double }
}
