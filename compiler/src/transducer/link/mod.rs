//! Joins stages, lanes and ring buffers into the code of one step.
//!
//! Whatever reads a stream's output is placed right where that output is made, so a pipeline needs no flags and no
//! queues. A stage with several such places passes its output on wires, to keep what follows it from being copied.

mod instants;
mod lanes;
mod rings;
mod stage;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lower::Decisions;
use super::{Block, Stmt, Transducer};
use crate::ir::{Assignment, Head, Join, Kind, Program, Role, Sort, Stream, Substitution, Term, Terms, Var};
use crate::limits::{deeper, work};
use stage::leaves;

/// What happens to a stream's output.
#[derive(Clone, Copy)]
enum Next<'a> {
    Output,
    Stream(&'a Stream, &'a Next<'a>),
    /// It is noted in this entry of `Linker::lanes`.
    Lane(usize),
}

impl Next<'_> {
    /// Whether the step is over unless there is an output. In a lane it is not, since other lanes follow.
    fn is_tail(mut self) -> bool {
        while let Self::Stream(_, next) = self {
            self = *next;
        }
        matches!(self, Self::Output)
    }
}

#[derive(Default)]
struct Lane {
    /// `None` if the lane outputs on every item.
    flag: Option<Var>,
    /// For a lane whose latest output is kept: whether there has been one.
    seen: Option<Var>,
    /// `None` if the lane never outputs.
    values: Option<Vec<Term>>,
}

struct Linker<'a> {
    program: &'a Program,
    decisions: Vec<Decisions>,
    terms: &'a mut Terms,
    reset: Block,
    lanes: Vec<Lane>,
    updated: FxHashMap<Var, Term>,
    /// As `Transducer::clock`.
    clock: Vec<Var>,
    /// The streams that contain `instants`.
    restless: FxHashSet<*const Stream>,
}

pub(super) fn link(program: &Program, decisions: Vec<Decisions>, terms: &mut Terms) -> Transducer {
    let input: Vec<_> = program.input.sorts().into_iter().map(|sort| terms.declare(sort, Role::Item)).collect();
    let item: Vec<_> = input.iter().map(|&var| terms.var(var)).collect();
    let (reset, lanes, updated, clock, restless) = Default::default();
    let mut linker = Linker { program, decisions, terms, reset, lanes, updated, clock, restless };
    let is_item = linker.start_clock();
    let step = linker.every_step(&program.stream, is_item, &item, Next::Output);
    Transducer { input, record: Vec::new(), clock: linker.clock, reset: linker.reset, step }
}

fn when(condition: Term, then: Block) -> Block {
    if condition == Term::TRUE { then } else { vec![Stmt::If(condition, [then, Vec::new()])] }
}

fn after(first: Stmt, rest: Block) -> Block {
    joined(vec![first], rest)
}

/// Moves `rest` up where it lies, since it can be all the later stages of a long pipeline.
fn joined(first: Block, mut rest: Block) -> Block {
    if !first.is_empty() {
        work::glance(rest.len());
        rest.splice(..0, first);
    }
    rest
}

impl Linker<'_> {
    /// `item` must be stable: see `settle`.
    fn stream(&mut self, stream: &Stream, item: &[Term], next: Next<'_>) -> Block {
        deeper(|| match stream {
            Stream::Stage(id) => after(Stmt::Of(self.program.stages[id.index()].site), self.stage(*id, item, next)),
            Stream::Pipe(parts) => self.stream(&parts[0], item, Next::Stream(&parts[1], &next)),
            Stream::Gate(open, inner) => {
                when(Substitution::default().apply(self.terms, *open), self.stream(inner, item, next))
            }
            Stream::Instants { .. } => self.every_step(stream, Term::TRUE, item, next),
            Stream::Wake(site) => after(Stmt::Of(*site), self.wake(item[0], next)),
            Stream::Reorder(order) => self.deliver(order.iter().map(|&leaf| item[leaf]).collect(), next),
            Stream::Lanes { join, lanes, stacked } => self.lanes(*join, lanes, *stacked, Term::TRUE, item, next),
            Stream::Window { len: 1, .. } | Stream::Delay { len: 0, .. } => self.deliver(item.to_vec(), next),
            Stream::Window { site, len, fill } => {
                after(Stmt::Of(*site), self.history(*len, true, fill.as_deref(), item, next))
            }
            Stream::Delay { site, len, fill } => {
                after(Stmt::Of(*site), self.history(len + 1, false, fill.as_deref(), item, next))
            }
        })
    }

    fn deliver(&mut self, values: Vec<Term>, next: Next<'_>) -> Block {
        match next {
            Next::Output => vec![Stmt::Output(values)],
            Next::Stream(stream, next) => self.stream(stream, &values, *next),
            Next::Lane(lane) => {
                let Lane { flag, seen, .. } = self.lanes[lane];
                let mut assignment: Assignment = flag.into_iter().chain(seen).map(|flag| (flag, Term::TRUE)).collect();
                let hold = |value: Term| {
                    let register = self.terms.holder(value, Role::Register);
                    assignment.push((register, value));
                    self.updated(register)
                };
                self.lanes[lane].values =
                    Some(if seen.is_some() { values.into_iter().map(hold).collect() } else { values });
                vec![Stmt::Assign(assignment)]
            }
        }
    }

    fn declare(&mut self, name: &str, sort: Sort, role: Role) -> Var {
        let var = self.terms.declare(sort, role);
        let term = self.terms.var(var);
        self.terms.name(term, name.into());
        var
    }

    fn updated(&mut self, register: Var) -> Term {
        *self.updated.entry(register).or_insert_with(|| {
            let var = self.terms.declare(self.terms.sort_of(register), Role::Updated(register));
            self.terms.var(var)
        })
    }

    /// Makes `updates` and passes `values` on as terms that are stable: free to read, and the same for the rest
    /// of the step.
    fn settle(&mut self, mut updates: Assignment, values: &[Term], next: Next<'_>) -> Block {
        let mut stable = Vec::new();
        for &value in work::each(values) {
            work::glance(updates.len() / 2);
            let view = self
                .terms
                .operands(value, Head::Slice)
                .filter(|_| self.terms[value].sort.len > 1)
                .unwrap_or([value; 2]);
            let is_kept = |term| {
                self.terms.is_steady(term)
                    || self.terms.as_var(term).is_some_and(|var| updates.iter().all(|update| update.0 != var))
            };
            stable.push(match updates.iter().find(|update| update.1 == value) {
                _ if view.into_iter().all(is_kept) => value,
                Some(&(var, _)) if self.terms.role(var) == Role::Wire => self.terms.var(var),
                Some(&(register, _)) => self.updated(register),
                None => {
                    let wire = self.terms.holder(value, Role::Wire);
                    updates.push((wire, value));
                    self.terms.var(wire)
                }
            });
        }
        // The outputs come first, since the updates often reuse them.
        updates.sort_by_key(|update| self.terms.role(update.0) != Role::Wire);
        after(Stmt::Assign(updates), self.deliver(stable, next))
    }

    /// Whether the stream outputs on every item that it does not stop at.
    fn is_total(&self, stream: &Stream) -> bool {
        deeper(|| match stream {
            Stream::Stage(id) => leaves(&self.decisions[id.index()].states).iter().all(|leaf| leaf.fired == Term::TRUE),
            Stream::Pipe(parts) => parts.iter().all(|part| self.is_total(part)),
            Stream::Lanes { join: Join::First, lanes, .. } => lanes.iter().any(|lane| self.is_total(lane)),
            Stream::Lanes { lanes, .. } => lanes.iter().all(|lane| self.is_total(lane)),
            Stream::Window { fill, .. } | Stream::Delay { fill, .. } => fill.is_some(),
            Stream::Gate(..) | Stream::Instants { .. } => false,
            Stream::Reorder(_) | Stream::Wake(_) => true,
        })
    }

    fn flag(&mut self, code: &mut Block) -> Var {
        let flag = self.declare("fired", Kind::Bool.into(), Role::Wire);
        code.push(Stmt::Assign(vec![(flag, Term::FALSE)]));
        flag
    }
}
