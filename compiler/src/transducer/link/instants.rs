//! The streams that run on every step, whether or not they get an item.
//!
//! Most streams are placed where their input is made, and so cost nothing without one. One that contains `instants` is
//! *restless*: it stands outside those conditions, and is told by a term whether its item is there.

use qre_vm::Cell;
use qre_vm::format::ITEM_PHASE;
use qre_vm::isa::Op;

use super::{Linker, Next, after, when};
use crate::ir::{Kind, Role, Shape, Sort, Stream, Substitution, Term};
use crate::limits::deeper;
use crate::transducer::{Block, Stmt};

impl Linker<'_> {
    /// Declares the cells that the machine keeps the clock in, and returns whether a step is for an item.
    pub(super) fn start_clock(&mut self) -> Term {
        if self.program.timing.is_none() {
            return Term::TRUE;
        }
        self.clock = ["phase", "latest"].map(|name| self.declare(name, Kind::Int.into(), Role::Register)).into();
        self.find_restless(&self.program.stream);
        let phase = self.terms.var(self.clock[0]);
        self.terms.op_int(Op::IEq, phase, ITEM_PHASE)
    }

    fn find_restless(&mut self, stream: &Stream) -> bool {
        let parts = match stream {
            Stream::Pipe(parts) => &parts[..],
            Stream::Lanes { lanes, .. } => lanes,
            Stream::Gate(_, inner) => std::slice::from_ref(&**inner),
            _ => &[],
        };
        let restless_parts = deeper(|| parts.iter().filter(|part| self.find_restless(part)).count());
        (restless_parts > 0 || matches!(stream, Stream::Instants { .. })) && self.restless.insert(stream)
    }

    /// The code of `stream` for a place that every step passes. `item` means something only if it is `present`, and
    /// is empty if the stages before never output.
    pub(super) fn every_step(&mut self, stream: &Stream, present: Term, item: &[Term], next: Next<'_>) -> Block {
        if !self.restless.contains(&std::ptr::from_ref(stream)) {
            return if present == Term::FALSE { Vec::new() } else { when(present, self.stream(stream, item, next)) };
        }
        deeper(|| match stream {
            Stream::Pipe(parts) if self.restless.contains(&std::ptr::from_ref(&parts[1])) => {
                let mut code = Vec::new();
                let (present, item) = match self.lane(&parts[0], false, present, item, &mut code) {
                    Some((fired, _, values)) => (fired, Some(values)),
                    None => (Term::FALSE, None),
                };
                code.extend(self.every_step(&parts[1], present, &item.unwrap_or_default(), next));
                code
            }
            Stream::Pipe(parts) => self.every_step(&parts[0], present, item, Next::Stream(&parts[1], &next)),
            Stream::Lanes { join, lanes, stacked } => self.lanes(*join, lanes, *stacked, present, item, next),
            Stream::Gate(open, inner) => {
                when(Substitution::default().apply(self.terms, *open), self.every_step(inner, present, item, next))
            }
            Stream::Instants { site, input, after: taken, linger } => {
                let item = self.item_or_zeros(input, present, item);
                after(Stmt::Of(*site), self.instants((*taken).into(), (taken + linger).into(), present, item, next))
            }
            _ => Vec::new(),
        })
    }

    fn item_or_zeros(&mut self, input: &Shape, present: Term, item: &[Term]) -> Vec<Term> {
        let leaf = |(index, sort): (usize, Sort)| {
            let zero = self.terms.constant(sort.kind, Cell::ZERO);
            let zeros = self.terms.repeat(zero, sort.len);
            item.get(index).map_or(zeros, |&leaf| self.terms.select(present, leaf, zeros))
        };
        input.sorts().into_iter().enumerate().map(leaf).collect()
    }

    /// `values` are the item's. Its own steps after the end are those past `taken`, up to `last`.
    fn instants(&mut self, taken: i64, last: i64, present: Term, mut values: Vec<Term>, next: Next<'_>) -> Block {
        let (phase, terms) = (self.terms.var(self.clock[0]), &mut *self.terms);
        let steps_ended = terms.op_int(Op::IMax, phase, ITEM_PHASE);
        values.extend([present, terms.op_int(Op::IGt, phase, taken), terms.op(Op::ISub, &[Term::NOW, steps_ended])]);
        let is_last = self.program.timing.is_some_and(|timing| i64::from(timing.linger) == last);
        let is_open = if is_last { Term::TRUE } else { terms.op_int(Op::ILe, phase, last) };
        // These cannot change within the step, and most steps read few of them. So scalars are worked out where they are read.
        let has_arrays = values.iter().any(|&value| terms[value].sort.len > 1);
        when(is_open, if has_arrays { self.settle(Vec::new(), &values, next) } else { self.deliver(values, next) })
    }

    /// Sets a timer to `time`. Where each sample is a step, there is no need.
    pub(super) fn wake(&mut self, time: Term, next: Next<'_>) -> Block {
        if !self.program.is_timed() {
            return self.deliver(vec![time], next);
        }
        let timer = self.declare("timer", Kind::Int.into(), Role::Register);
        self.clock.push(timer);
        self.reset.push(Stmt::Assign(vec![(timer, self.terms.int(i64::MIN))]));
        self.settle(vec![(timer, time)], &[time], next)
    }
}
