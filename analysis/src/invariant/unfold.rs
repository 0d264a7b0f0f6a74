//! Runs a routine on terms, down every branch at once. Loops are unrolled, and where paths meet, a cell in which they
//! differ becomes a choice.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeMap;
use std::ops::Range as Span;
use std::rc::Rc;

use qre_decode::{Address, Effect, Line, Mode, Operation, Source, Value, View};
use qre_vm::Cell;
use qre_vm::isa::{Reduction, Scalar};
use qre_vm::kernels::{Element, LANES};

use super::terms::{Form, Term, Terms};
use crate::code::Code;
use crate::limits::{EXACT_ELEMENTS, EXACT_ITEMS, UNFOLDING_WORK};

const PAGE: usize = 32;
/// How many of the latest branches, and how deep into a choice, the value of a temporary is simplified by.
const CONTEXT: usize = 24;

/// A term for each cell. Copies share their pages until they are written.
#[derive(Clone)]
pub(super) struct Memory(Vec<Rc<[Term; PAGE]>>);

impl Memory {
    pub(super) fn new(cells: usize, mut term: impl FnMut(Address) -> Term) -> Self {
        let page = |page| Rc::new(std::array::from_fn(|index| term((page * PAGE + index) as Address)));
        Self((0..cells.div_ceil(PAGE)).map(page).collect())
    }

    pub(super) fn get(&self, cell: Address) -> Term {
        self.0[cell as usize / PAGE][cell as usize % PAGE]
    }

    pub(super) fn set(&mut self, cell: Address, term: Term) {
        Rc::make_mut(&mut self.0[cell as usize / PAGE])[cell as usize % PAGE] = term;
    }
}

/// What a routine comes to.
pub(super) struct Outcome {
    pub(super) memory: Memory,
    pub(super) has_output: Term,
    /// The number of each `Stop`, with a term that is not 0 if the routine ends there.
    pub(super) stops: Vec<(u32, Term)>,
    /// For each line, a term that is not 0 whenever it runs, unless it never does. That of a loop's body is the loop's.
    pub(super) guards: Vec<Option<Term>>,
}

/// The paths that have come to a line, as one.
struct Path {
    memory: Memory,
    fork: usize,
}

/// A node in the tree of the branches that paths have taken.
struct Fork {
    parent: usize,
    depth: usize,
    /// What holds here, given the parent, and all that holds here.
    test: Term,
    guard: Term,
    /// The children that some path is in.
    children: usize,
}

pub(super) struct Unfolder<'p> {
    pub(super) terms: Terms,
    data: &'p [Element],
    /// The large arrays of the state that have computed indexes, in order. The first cell of each holds the set of all
    /// its elements.
    summaries: Vec<Span<Address>>,
    forks: Vec<Fork>,
    /// That of the path which is being run.
    fork: usize,
    /// As in [`Outcome`], and whether any of them has been met.
    stops: Vec<(u32, Term)>,
    has_stopped: Term,
    /// Where the temporaries start.
    state: Address,
    work: usize,
}

impl<'p> Unfolder<'p> {
    pub(super) fn new(step: &'p Code<'_>) -> Self {
        let state = step.layout.input.start;
        let is_indexed = |line: &&Line| line.accesses.iter().any(|access| access.mode == Mode::Index);
        let arrays =
            step.lines.iter().filter(is_indexed).flat_map(|line| &line.accesses).filter(|access| access.is_array);
        let mut spans: Vec<_> = arrays.map(|access| access.cells.clone()).collect();
        spans.retain(|span| span.len() > EXACT_ELEMENTS);
        for line in &step.lines {
            if let Operation::Effect(Effect::Push(ring, _)) = line.operation {
                spans.extend((ring.length > EXACT_ITEMS).then(|| ring.span()));
            }
        }
        spans.retain(|span| span.end <= state);
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|next, kept| {
            let overlaps = next.start < kept.end;
            kept.end = if overlaps { kept.end.max(next.end) } else { kept.end };
            overlaps
        });
        Self {
            terms: Terms::new(),
            data: &step.data,
            summaries: spans,
            forks: Vec::new(),
            stops: Vec::new(),
            has_stopped: Terms::FALSE,
            fork: 0,
            state,
            work: UNFOLDING_WORK,
        }
    }

    pub(super) fn summary(&self, cell: Address) -> Option<Span<Address>> {
        let next = self.summaries.partition_point(|span| span.end <= cell);
        self.summaries.get(next).filter(|span| span.contains(&cell)).cloned()
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work = self.work.checked_sub(work)?;
        Some(())
    }

    /// `None` if it takes too much work.
    pub(super) fn run(&mut self, Code { lines, precisions, .. }: &Code<'_>, memory: Memory) -> Option<Outcome> {
        self.forks = vec![Fork { parent: 0, depth: 0, test: Terms::TRUE, guard: Terms::TRUE, children: 0 }];
        let (mut waiting, mut guards) =
            (BTreeMap::from([(0, vec![Path { memory, fork: 0 }])]), vec![None; lines.len()]);
        let (mut has_output, mut last) = (Terms::FALSE, None);
        self.has_stopped = Terms::FALSE;
        // The earliest line goes first, so every path of a loop's round has reached its `Next` before that runs.
        while let Some((index, mut paths)) = waiting.pop_first() {
            let mut path = paths.pop()?;
            while let Some(other) = paths.pop() {
                path = self.merged(path, other)?;
            }
            let Some(line) = lines.get(index) else {
                last = Some(path.memory);
                break;
            };
            self.spend(1)?;
            (self.terms.line, self.terms.precision) = (index, precisions[index]);
            self.fork = path.fork;
            let guard = self.forks[path.fork].guard;
            let outside = index.checked_sub(1).filter(|_| line.rounds > 1).and_then(|before| guards[before]);
            guards[index] = guards[index].or(outside).or(Some(if line.rounds > 1 { Terms::TRUE } else { guard }));
            let next = match line.operation {
                Operation::Effect(effect) => {
                    self.effect(effect, &mut path.memory)?;
                    index + 1
                }
                Operation::Jump(target) => target,
                Operation::Branch { on, when, target } => {
                    let on = self.read(&path.memory, on);
                    let test = if when { on } else { self.terms.not(on) };
                    // No step follows a stop, so the path need not part there. Its cells then do not depend on the test.
                    if let Operation::Stop(number) = lines[target].operation {
                        let guard = self.terms.and(guard, test);
                        self.stop(number, guard);
                    } else {
                        let Some(rest) = self.branch(path, test, target, &mut waiting)? else { continue };
                        path = rest;
                    }
                    index + 1
                }
                Operation::Switch { on, ref targets } => {
                    let (on, mut rest) = (self.read(&path.memory, on), Some(path));
                    let (&otherwise, cases) = targets.split_last()?;
                    for (case, &target) in cases.iter().enumerate() {
                        let Some(path) = rest.take() else { break };
                        let test = self.with(Scalar::IEq, on, case as i64);
                        rest = self.branch(path, test, target, &mut waiting)?;
                    }
                    let Some(rest) = rest else { continue };
                    path = rest;
                    otherwise
                }
                Operation::Repeat { count, index: cell, .. } => {
                    [count, cell].into_iter().for_each(|cell| self.write(&mut path.memory, cell, Terms::FALSE));
                    index + 1
                }
                Operation::Next { count, index: cell, rounds, target } => {
                    let done = self.with(Scalar::IAdd, path.memory.get(count), 1);
                    [count, cell].into_iter().for_each(|cell| self.write(&mut path.memory, cell, done));
                    if self.terms.known(done)?.0 < rounds.into() { target } else { index + 1 }
                }
                Operation::End { has_output: false } => lines.len(),
                Operation::End { has_output: true } => {
                    has_output = self.terms.or(guard, has_output);
                    lines.len()
                }
                Operation::Stop(number) => {
                    self.stop(number, guard);
                    last = Some(path.memory);
                    continue;
                }
            };
            waiting.entry(next).or_default().push(path);
        }
        let has_output = self.terms.choice(self.has_stopped, Terms::FALSE, has_output);
        Some(Outcome { memory: last?, has_output, stops: std::mem::take(&mut self.stops), guards })
    }

    /// A path may go on past a stop, so only the first that it meets counts.
    fn stop(&mut self, number: u32, guard: Term) {
        self.stops.push((number, self.terms.choice(self.has_stopped, Terms::FALSE, guard)));
        self.has_stopped = self.terms.or(self.has_stopped, guard);
    }

    /// Sends the part of a path on which `test` holds to `target`, and gives back any other.
    fn branch(
        &mut self,
        path: Path,
        test: Term,
        target: usize,
        waiting: &mut BTreeMap<usize, Vec<Path>>,
    ) -> Option<Option<Path>> {
        let (taken, rest) = match self.terms.known(test).map(Cell::bool) {
            Some(true) => (Some(path), None),
            Some(false) => (None, Some(path)),
            None => {
                self.spend(path.memory.0.len() / 8)?;
                let opposite = self.terms.not(test);
                let taken = Path { memory: path.memory.clone(), fork: self.fork(path.fork, test) };
                (Some(taken), Some(Path { fork: self.fork(path.fork, opposite), ..path }))
            }
        };
        taken.into_iter().for_each(|path| waiting.entry(target).or_default().push(path));
        Some(rest)
    }

    fn fork(&mut self, parent: usize, test: Term) -> usize {
        self.forks[parent].children += 1;
        let guard = self.terms.and(self.forks[parent].guard, test);
        self.forks.push(Fork { parent, depth: self.forks[parent].depth + 1, test, guard, children: 0 });
        self.forks.len() - 1
    }

    fn merged(&mut self, mut path: Path, other: Path) -> Option<Path> {
        // Both climb to where they parted, and leave each fork that no other path is in.
        let mut sides = [path.fork, other.fork].map(|fork| (fork, Terms::TRUE));
        while sides[0].0 != sides[1].0 {
            self.spend(1)?;
            let (fork, tests) = &mut sides[usize::from(self.forks[sides[1].0].depth > self.forks[sides[0].0].depth)];
            let Fork { parent, test, children, .. } = self.forks[*fork];
            self.forks[parent].children -= usize::from(children == 0);
            *tests = if *tests == Terms::TRUE { test } else { self.terms.and(test, *tests) };
            *fork = parent;
        }
        let [(parted, own), (_, others)] = sides;
        for (page, other) in path.memory.0.iter_mut().zip(&other.memory.0).filter(|(a, b)| !Rc::ptr_eq(a, b)) {
            self.spend(4)?;
            for (term, &other) in Rc::make_mut(page).iter_mut().zip(other.iter()).filter(|(a, b)| **a != **b) {
                self.spend(1)?;
                *term = self.terms.choice(own, *term, other);
            }
        }
        let either = self.terms.or(own, others);
        path.fork = if self.forks[parted].children == 0 { parted } else { self.fork(parted, either) };
        Some(path)
    }

    fn with(&mut self, op: Scalar, a: Term, b: i64) -> Term {
        let b = self.terms.constant(b);
        self.terms.apply(op, a, b)
    }

    fn read(&mut self, memory: &Memory, cell: Address) -> Term {
        if let Some(span) = self.summary(cell) {
            return self.terms.draw(memory.get(span.start));
        }
        let term = memory.get(cell);
        if cell < self.state || !matches!(self.terms.forms[term], Form::Choice(..)) {
            return term;
        }
        let forks = std::iter::successors(Some(self.fork), |&fork| Some(self.forks[fork].parent));
        let tests: Vec<_> =
            forks.take_while(|&fork| fork > 0).take(CONTEXT).map(|fork| self.forks[fork].test).collect();
        tests.into_iter().rfold(term, |term, test| self.terms.given(term, test, CONTEXT))
    }

    fn write(&mut self, memory: &mut Memory, cell: Address, term: Term) {
        match self.summary(cell) {
            Some(span) => memory.set(span.start, self.terms.union(memory.get(span.start), term)),
            None => memory.set(cell, term),
        }
    }

    fn value(&mut self, memory: &Memory, value: Value) -> Term {
        match value {
            Value::Cell(cell) => self.read(memory, cell),
            Value::Constant(value) => self.terms.constant(value),
        }
    }

    fn effect(&mut self, effect: Effect, memory: &mut Memory) -> Option<()> {
        match effect {
            Effect::Assign(cell, source) => {
                let term = self.source(source, memory)?;
                self.write(memory, cell, term);
            }
            Effect::Fill { length, to, value } => {
                let (value, offset) = (self.value(memory, value), self.offset(memory, to));
                if to.reach == 0 && self.summary(to.base) == to.span(length) {
                    memory.set(to.base, value);
                } else {
                    self.store(memory, to, offset, &vec![value; length as usize])?;
                }
            }
            Effect::Copy { length, to, from } => {
                let (values, offset) = (self.load(memory, from, length)?, self.offset(memory, to));
                self.store(memory, to, offset, &values)?;
            }
            Effect::Push(ring, value) => {
                let (value, head) = (self.value(memory, value), self.read(memory, ring.head));
                let last = self.terms.constant(i64::from(ring.length) - 1);
                let (is_negative, head) = (self.with(Scalar::ILt, head, 0), self.terms.apply(Scalar::IMin, head, last));
                let head = self.terms.choice(is_negative, last, head);
                for base in ring.span().step_by(ring.length as usize) {
                    let to = View { in_data: false, base, reach: ring.length - 1, offset: None, is_within: true };
                    self.store(memory, to, head, &[value])?;
                }
                let next = self.with(Scalar::IAdd, head, 1);
                let next = self.with(Scalar::IRem, next, ring.length.into());
                self.write(memory, ring.head, next);
            }
        }
        Some(())
    }

    fn source(&mut self, source: Source, memory: &Memory) -> Option<Term> {
        Some(match source {
            Source::Value(a) => self.value(memory, a),
            Source::Unary(op, a) => {
                let a = self.value(memory, a);
                self.terms.apply(op, a, a)
            }
            Source::Binary(op, operands) => {
                let [a, b] = operands.map(|operand| self.value(memory, operand));
                self.terms.apply(op, a, b)
            }
            Source::Select(operands) => {
                let [on, then, otherwise] = operands.map(|operand| self.value(memory, operand));
                self.terms.choice(on, then, otherwise)
            }
            Source::Element(view) => self.load(memory, view, 1)?[0],
            Source::Reduce(reduction, length, [a, b]) => {
                let mut elements = self.load(memory, a, length)?;
                if reduction == Reduction::Dot {
                    for (element, factor) in elements.iter_mut().zip(self.load(memory, b, length)?) {
                        *element = self.terms.apply(Scalar::FMul, *element, factor);
                    }
                }
                self.reduce(reduction, &elements)
            }
        })
    }

    /// Joins the elements in the VM's order.
    fn reduce(&mut self, reduction: Reduction, elements: &[Term]) -> Term {
        let (op, identity) = match reduction {
            Reduction::Dot | Reduction::Sum => (Scalar::FAdd, -0.0),
            Reduction::Least => (Scalar::FMin, f64::INFINITY),
            Reduction::Greatest => (Scalar::FMax, f64::NEG_INFINITY),
        };
        let identity = self.terms.constant(self.terms.precision.cell(identity));
        let mut join = |a, b| if b == identity { a } else { self.terms.apply(op, a, b) };
        let mut partial = [identity; LANES];
        elements
            .iter()
            .zip((0..LANES).cycle())
            .for_each(|(&element, lane)| partial[lane] = join(partial[lane], element));
        for half in [8, 4, 2, 1] {
            (0..half).for_each(|lane| partial[lane] = join(partial[lane], partial[lane + half]));
        }
        partial[0]
    }

    fn offset(&mut self, memory: &Memory, view: View) -> Term {
        view.offset.map_or(Terms::FALSE, |cell| self.read(memory, cell))
    }

    /// The offsets that a view can have.
    fn offsets(&self, view: View, offset: Term) -> Span<Address> {
        let known = self.terms.known(offset).map(|offset| offset.int().clamp(0, view.reach.into()) as Address);
        known.map_or(0..view.reach + 1, |offset| offset..offset + 1)
    }

    /// The summary that holds all of a view.
    fn summary_of(&self, view: View, length: u32) -> Option<Address> {
        let span = view.span(length)?;
        self.summary(span.start).filter(|summary| span.end <= summary.end).map(|summary| summary.start)
    }

    fn load(&mut self, memory: &Memory, view: View, length: u32) -> Option<Vec<Term>> {
        if let Some(summary) = self.summary_of(view, length) {
            self.spend(length as usize)?;
            return Some((0..length).map(|_| self.read(memory, summary)).collect());
        }
        let offset = self.offset(memory, view);
        let offsets = self.offsets(view, offset);
        let cells = view.base + offsets.start..view.base + offsets.end - 1 + length;
        self.spend(cells.len())?;
        let data = self.data;
        let cell = |cell: Address| match view.in_data {
            true => self.terms.add(Form::Constant(Cell(u64::from_le_bytes(data[cell as usize])))),
            false => self.read(memory, cell),
        };
        let cells: Vec<_> = cells.map(cell).collect();
        if offsets.len() > EXACT_ELEMENTS {
            let set = cells.into_iter().reduce(|set, cell| self.terms.union(set, cell))?;
            return Some((0..length).map(|_| self.terms.draw(set)).collect());
        }
        self.spend(offsets.len() * length as usize)?;
        let chosen = |candidates: &[Term]| {
            let (&last, earlier) = candidates.split_last()?;
            Some(earlier.iter().enumerate().rfold(last, |later, (index, &cell)| {
                let is_here = self.with(Scalar::ILt, offset, index as i64 + 1);
                self.terms.choice(is_here, cell, later)
            }))
        };
        cells.windows(offsets.len()).map(chosen).collect()
    }

    fn store(&mut self, memory: &mut Memory, view: View, offset: Term, values: &[Term]) -> Option<()> {
        let is_summary = self.summary_of(view, values.len() as u32).is_some();
        let offsets = if is_summary { 0..1 } else { self.offsets(view, offset) };
        self.spend(offsets.len() * values.len())?;
        for start in offsets.clone() {
            let is_here = match (start == offsets.start, start + 1 == offsets.end) {
                (true, true) => Terms::TRUE,
                (true, false) => self.with(Scalar::ILt, offset, 1),
                (false, true) => self.with(Scalar::IGe, offset, start.into()),
                (false, false) => self.with(Scalar::IEq, offset, start.into()),
            };
            for (cell, &value) in (view.base + start..).zip(values) {
                let old = if is_here == Terms::TRUE { value } else { self.read(memory, cell) };
                let new = self.terms.choice(is_here, value, old);
                self.write(memory, cell, new);
            }
        }
        Some(())
    }
}
