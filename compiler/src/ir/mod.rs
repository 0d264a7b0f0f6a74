//! The first-order core that expansion produces and every later phase reads.
//!
//! No functions, records or generic types are left. A value is a list of [`Term`]s, each a scalar or a flat array,
//! and a query passes values on by assigning variables.

mod clock;
mod fold;
mod outline;
mod range;
mod shape;
mod simplify;
mod solver;
mod term;
mod walk;

use std::rc::Rc;

use qre_vm::Cell;

use crate::diagnostic::Trace;
use crate::limits::work;
use crate::source::{Sources, Span};
pub(crate) use crate::syntax::ast::Join;
pub(crate) use clock::{Base, Clock, Clocking, Hint};
pub(crate) use fold::apply;
pub(crate) use outline::{Note, Outline, Part, PartId};
pub(crate) use range::Range;
pub(crate) use shape::{Column, Enum, Shape, Ticks};
pub(crate) use solver::{Floats, Solver};
pub(crate) use term::{Head, Kind, Role, Sort, Term, Terms, Var};
pub(crate) use walk::Substitution;

index_type!(pub(crate) SiteId);

/// A place where a query was expanded.
#[derive(Debug)]
pub(crate) struct Site {
    pub(crate) span: Span,
    pub(crate) trace: Trace,
    pub(crate) parent: Option<SiteId>,
    pub(crate) form: Form,
}

impl Site {
    /// Its span, or the call that led to it if it lies in the library.
    pub(crate) fn user_span(&self, sources: &Sources) -> Span {
        let mut spans = std::iter::once(self.span).chain(self.trace.calls());
        spans.find(|&span| !sources.in_library(span)).unwrap_or(self.span)
    }
}

/// What stands at a site, as far as messages care.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Atom,
    Repeat,
    Other,
}

/// Variables with their next values, all of which are computed before any is assigned.
pub(crate) type Assignment = Vec<(Var, Term)>;

#[derive(Debug)]
pub(crate) enum Query {
    /// One item that satisfies the guard. The stage's item variables hold it in the guard and in the assignment
    /// that directly follows.
    Atom(Term),
    Assign(Assignment),
    Emit(SiteId, Vec<Term>),
    Sequence(Vec<Query>),
    Else(Box<[Query; 2]>),
    If(Term, Box<[Query; 2]>),
    Repeat {
        min: u64,
        max: Option<u64>,
        body: Box<Query>,
    },
    Combine(Vec<Query>),
    /// Marks a query with its source.
    Piece(SiteId, Box<Query>),
}

impl Query {
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) | Self::Assign(_) | Self::Emit(..) => &[],
            Self::Sequence(parts) | Self::Combine(parts) => parts,
            Self::Else(parts) | Self::If(_, parts) => &parts[..],
            Self::Repeat { body, .. } | Self::Piece(_, body) => std::slice::from_ref(body),
        }
    }
}

/// No fixed room is enough for the deepest queries. Every chain of them passes through these two forms.
impl Drop for Query {
    fn drop(&mut self) {
        match self {
            Self::Sequence(parts) => work::uncounted(|| parts.clear()),
            Self::If(_, branches) => work::uncounted(|| branches[1] = Self::Atom(Term::FALSE)),
            _ => {}
        }
    }
}

index_type!(pub(crate) StageId);

/// A query run on every prefix of its input. One that gives its value ends in an `Emit` of it.
#[derive(Debug)]
pub(crate) struct Stage {
    pub(crate) site: SiteId,
    pub(crate) input: Shape,
    pub(crate) item: Vec<Var>,
    pub(crate) query: Query,
    /// Whether the stage reads the program's own input.
    pub(crate) is_first: bool,
    /// Whether it starts again after each output, as if the input began there.
    pub(crate) restarts: bool,
    /// In ascending order, the sites of the `Emit`s that are no outputs but notes for a trace.
    pub(crate) notes: Vec<SiteId>,
}

#[derive(Debug)]
pub(crate) enum Stream {
    Stage(StageId),
    Pipe(Box<[Stream; 2]>),
    /// The lanes' terms follow one another in the output, unless they are `stacked` into arrays.
    Lanes {
        join: Join,
        lanes: Vec<Stream>,
        stacked: bool,
    },
    /// The last `len` items, oldest first. Without a `fill`, nothing until there are that many.
    Window {
        site: SiteId,
        len: u32,
        fill: Option<Vec<Term>>,
    },
    /// The item `len` back. Without a `fill`, nothing until there is one.
    Delay {
        site: SiteId,
        len: u32,
        fill: Option<Vec<Term>>,
    },
    /// On every step of the program: the item or else zeros, whether there is one, whether the input has ended, and the
    /// time. The stages before it take the first `after` steps that follow the end, and it takes `linger` more.
    Instants {
        site: SiteId,
        input: Shape,
        after: u32,
        linger: u32,
    },
    /// The input, which is a time. In a timed program the latest one is a timer, which gets a step of its own.
    Wake(SiteId),
    /// A stream that runs only while a condition on `param`s holds.
    Gate(Term, Box<Stream>),
    /// The input's terms at these indexes.
    Reorder(Vec<usize>),
}

#[derive(Debug)]
pub(crate) struct Param {
    pub(crate) name: Rc<str>,
    /// Where it is defined.
    pub(crate) place: Span,
    pub(crate) var: Var,
    pub(crate) shape: Shape,
    pub(crate) default: Cell,
    pub(crate) min: Cell,
    pub(crate) max: Cell,
    /// That of the duration or frequency that its default was written as, or else empty.
    pub(crate) unit: String,
}

impl Param {
    pub(crate) fn allows(&self, value: Cell) -> bool {
        match self.shape {
            Shape::Float(_) => (self.min.float()..=self.max.float()).contains(&value.float()),
            _ => (self.min.int()..=self.max.int()).contains(&value.int()),
        }
    }

    pub(crate) fn column(&self) -> Column {
        Column { name: self.name.to_string(), scalar: self.shape.clone(), len: None }
    }

    /// As in `level = 2`.
    pub(crate) fn setting(&self, value: Cell) -> String {
        format!("{} = {}", self.name, self.shape.show_cells(&[value]))
    }
}

/// What a program needs to know of time beyond the count of its items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// Ticks in a second, if the input or the output has a `time` or a `duration`.
    pub(crate) tick_rate: Option<f64>,
    /// The leaf of the input that is its `time`, and that leaf's cell in an item.
    pub(crate) time: Option<(usize, usize)>,
    /// How many steps follow the end of the input.
    pub(crate) linger: u32,
}

#[derive(Debug)]
pub(crate) struct Program {
    /// `None` if it has no `instants`, `time` or `duration`.
    pub(crate) timing: Option<Timing>,
    pub(crate) input: Shape,
    pub(crate) output: Shape,
    pub(crate) params: Vec<Param>,
    pub(crate) stream: Stream,
    pub(crate) stages: Vec<Stage>,
    pub(crate) sites: Vec<Site>,
    pub(crate) clocking: Clocking,
}

impl Program {
    /// Whether its items have a `time`, which `now` then reads.
    pub(crate) fn is_timed(&self) -> bool {
        self.timing.is_some_and(|timing| timing.time.is_some())
    }
}
