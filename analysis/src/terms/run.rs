//! Runs a routine on terms, down every path at once. Paths that meet are joined, so the work grows with the code.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeMap;

use qre_decode::{Address, CellSet, Effect, Operation, Source, Value, View, liveness};
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Precision};
use rustc_hash::FxHashMap;

use super::{Name, Term, Terms};
use crate::code::Code;

/// A choice with more ways is sealed before it is used.
pub(super) const WAYS: u32 = 32;

/// Code that is ready to run on terms.
pub(super) struct Routine<'a> {
    code: &'a Code<'a>,
    /// The cells that matter at each line where paths meet.
    live: FxHashMap<usize, CellSet>,
    /// Lines after which some cells never matter again, although no analysis of the lines would show it.
    pub(super) lost: FxHashMap<usize, Vec<usize>>,
}

/// How a routine ends.
pub(super) struct Ending {
    /// The state after an `End`.
    pub(super) memory: Vec<Term>,
    /// Whether it reaches an `End`, one with an output, and a `Stop` of each number.
    pub(super) ends: Term,
    pub(super) has_output: Term,
    pub(super) stops: BTreeMap<u32, Term>,
}

/// The paths that have come to one place.
#[derive(Clone)]
struct Paths {
    /// One of them is taken if all of these hold. Paths that meet have the first few in common, and only the others are
    /// needed to tell them apart.
    conditions: Vec<Condition>,
    memory: Vec<Term>,
}

/// A flag, and one that is equal to it but may be sealed.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Condition {
    exact: Term,
    short: Term,
}

impl From<Term> for Condition {
    fn from(flag: Term) -> Self {
        Self { exact: flag, short: flag }
    }
}

fn all(terms: &mut Terms, conditions: &[Condition]) -> Term {
    conditions.iter().fold(Term::TRUE, |all, condition| terms.and(condition.short, all))
}

impl<'a> Routine<'a> {
    /// Only the `kept` cells of the state come out right.
    pub(super) fn new(code: &'a Code<'a>, kept: &[usize]) -> Self {
        let (Code { lines, layout, .. }, mut live) = (code, FxHashMap::default());
        let mut last = CellSet::new(layout.stack.end);
        kept.iter().for_each(|&cell| last.put(cell as Address..cell as Address + 1, true));
        let successors = |index: usize| lines[index].successors(index);
        liveness::solve(lines.len(), layout.stack.end, successors, |index, cells| {
            if matches!(lines[index].operation, Operation::End { .. }) {
                cells.add(&last);
            }
            cells.undo_line(&lines[index], layout);
            if lines[index].is_target {
                live.insert(index, cells.clone());
            }
            Some(())
        });
        live.insert(lines.len(), last);
        Self { code, live, lost: FxHashMap::default() }
    }

    /// `memory` has every cell. Nothing happens unless the flag `taken` holds.
    pub(super) fn run(&self, terms: &mut Terms, memory: Vec<Term>, taken: Term) -> Ending {
        let (lines, end) = (&self.code.lines, self.code.lines.len());
        let (mut has_output, mut stops, before) = (Term::FALSE, BTreeMap::new(), memory.clone());
        let mut waiting = BTreeMap::from([(0, Paths { conditions: vec![taken.into()], memory })]);
        while let Some((mut index, mut paths)) = waiting.pop_first().filter(|_| !terms.is_spent()) {
            if index == end {
                return Ending { ends: all(terms, &paths.conditions), memory: paths.memory, has_output, stops };
            }
            while let Operation::Effect(effect) = lines[index].operation {
                self.change(terms, effect, self.code.precisions[index], &mut paths);
                index += 1;
                if waiting.contains_key(&index) || terms.is_spent() {
                    break;
                }
            }
            if let Some(cells) = self.lost.get(&index) {
                let lost = terms.unknown(Name::Lost);
                cells.iter().for_each(|&cell| paths.memory[cell] = lost);
            }
            let always = |target: usize| vec![(target, Condition::from(Term::TRUE))];
            let mut exits = match lines[index].operation {
                _ if waiting.contains_key(&index) || terms.is_spent() => always(index),
                Operation::Effect(_) => unreachable!("the loop above takes the effects"),
                Operation::Jump(target) => always(target),
                Operation::Branch { on, when, target } => {
                    let holds = paths.test(terms, on);
                    let fails = Condition { exact: terms.not(holds.exact), short: terms.not(holds.short) };
                    vec![(target, if when { holds } else { fails }), (index + 1, if when { fails } else { holds })]
                }
                Operation::Switch { on, ref targets } => {
                    let value = paths.exact(terms, on);
                    let mut cases = cases(terms, value, targets.len());
                    cases.pop();
                    // Each case is made to exclude the others, so that they add up to 1 where they meet again.
                    let mut rest = Term::TRUE;
                    for case in &mut cases {
                        (*case, rest) = (terms.and(*case, rest), terms.choose(*case, Term::FALSE, rest));
                    }
                    targets.iter().copied().zip(cases.into_iter().chain([rest]).map(Condition::from)).collect()
                }
                Operation::Repeat { count, index: cell, .. } => {
                    (paths.memory[count as usize], paths.memory[cell as usize]) = (Term::FALSE, Term::FALSE);
                    always(index + 1)
                }
                Operation::Next { count, index: cell, rounds, target } => {
                    let done =
                        terms.known(paths.memory[count as usize]).expect("every path is in the same round").0 + 1;
                    let term = terms.constant(Cell(done));
                    (paths.memory[count as usize], paths.memory[cell as usize]) = (term, term);
                    always(if done < rounds.into() { target } else { index + 1 })
                }
                Operation::End { has_output: false } => always(end),
                Operation::End { has_output: true } => {
                    let taken = all(terms, &paths.conditions);
                    has_output = terms.or(has_output, taken);
                    always(end)
                }
                Operation::Stop(number) => {
                    let (taken, stops) = (all(terms, &paths.conditions), stops.entry(number).or_insert(Term::FALSE));
                    *stops = terms.or(*stops, taken);
                    Vec::new()
                }
            };
            for (_, condition) in &mut exits {
                let [exact, short] = [condition.exact, condition.short].map(|flag| paths.narrowed(terms, flag));
                let known = [exact, short].into_iter().find(|&flag| flag <= Term::TRUE);
                *condition = known.map_or(Condition { exact, short }, Condition::from);
            }
            exits.retain(|exit| exit.1.exact != Term::FALSE);
            for (&(target, condition), mut paths) in exits.iter().zip(std::iter::repeat_n(paths, exits.len())) {
                paths.conditions.extend(Some(condition).filter(|condition| condition.exact != Term::TRUE));
                terms.spend(1 + paths.memory.len() / 128);
                if let Some(other) = waiting.remove(&target) {
                    let live = self.live.get(&target);
                    paths.join(terms, &other, |cell| live.is_none_or(|live| live.contains(cell)));
                }
                waiting.insert(target, paths);
            }
        }
        Ending { memory: before, ends: Term::FALSE, has_output, stops }
    }

    fn change(&self, terms: &mut Terms, effect: Effect, precision: Precision, paths: &mut Paths) {
        terms.spend(1);
        match effect {
            Effect::Assign(to, source) => {
                paths.memory[to as usize] = match source {
                    Source::Value(value) => paths.unsealed(terms, value),
                    Source::Unary(op, a) => {
                        let a = paths.read(terms, a);
                        terms.apply(op, precision, a, a)
                    }
                    Source::Binary(op, operands) => {
                        let [a, b] = operands.map(|operand| paths.read(terms, operand));
                        terms.apply(op, precision, a, b)
                    }
                    Source::Select([condition, then, otherwise]) => {
                        let [condition, then, otherwise] =
                            [condition, then, otherwise].map(|it| paths.unsealed(terms, it));
                        let exact = terms.truth(condition);
                        let [then, otherwise] = [(then, exact), (otherwise, terms.not(exact))].map(|(side, flag)| {
                            let side = terms.within(side, flag);
                            terms.sealed(side, WAYS)
                        });
                        let short = terms.sealed(exact, WAYS);
                        terms.choose(short, then, otherwise)
                    }
                    Source::Element(view) => self.load(terms, view, 1, paths)[0],
                    Source::Reduce(reduction, length, views) => {
                        let [a, b] = views.map(|view| self.load(terms, view, length, paths));
                        let [a, b] = [a, b].map(|all| Vec::from_iter(all.into_iter().map(|it| terms.sealed(it, WAYS))));
                        terms.reduce(reduction, precision, &a, &b)
                    }
                }
            }
            Effect::Fill { length, to, value } => {
                let values = vec![paths.unsealed(terms, value); length as usize];
                paths.store(terms, to, &values);
            }
            Effect::Copy { length, to, from } => {
                let values = self.load(terms, from, length, paths);
                paths.store(terms, to, &values);
            }
            Effect::Push(ring, value) => {
                let (value, head) = (paths.read(terms, value), paths.read(terms, Value::Cell(ring.head)));
                let cases = cases(terms, head, ring.length as usize);
                for (cell, &is_head) in ring.span().zip(cases.iter().cycle()) {
                    paths.memory[cell as usize] = terms.choose(is_head, value, paths.memory[cell as usize]);
                }
                let next = terms.int(Scalar::IAdd, head, Term::TRUE);
                paths.memory[ring.head as usize] = terms.choose(cases[cases.len() - 1], Term::FALSE, next);
            }
        }
    }

    fn load(&self, terms: &mut Terms, view: View, length: u32, paths: &Paths) -> Vec<Term> {
        let offset = view.offset.map_or(Term::FALSE, |cell| paths.read(terms, Value::Cell(cell)));
        let fixed = terms.known(offset).map(|offset| view.base + offset.int().clamp(0, view.reach.into()) as u32);
        let span = fixed.map_or(view.base..view.base + view.reach + length, |start| start..start + length);
        terms.spend(span.len());
        let cell = |cell: Address| match view.in_data {
            true => terms.constant(Cell(u64::from_le_bytes(self.code.data[cell as usize]))),
            false => paths.exact(terms, cell),
        };
        let cells: Vec<_> = span.map(cell).collect();
        if fixed.is_some() { cells } else { terms.slice(&cells, offset, length as usize) }
    }
}

impl Paths {
    /// What a cell holds on these paths.
    fn exact(&self, terms: &mut Terms, cell: Address) -> Term {
        self.narrowed(terms, self.memory[cell as usize])
    }

    /// Each condition must itself have been narrowed by those before it, or else the next could undo what they did.
    fn narrowed(&self, terms: &mut Terms, term: Term) -> Term {
        self.conditions.iter().fold(term, |term, condition| {
            let term = terms.within(term, condition.exact);
            terms.within(term, condition.short)
        })
    }

    fn unsealed(&self, terms: &mut Terms, value: Value) -> Term {
        match value {
            Value::Cell(cell) => self.exact(terms, cell),
            Value::Constant(value) => terms.constant(value),
        }
    }

    /// An operand of arithmetic. A flag is sealed late, since it may be what says that another cell holds anything.
    fn read(&self, terms: &mut Terms, value: Value) -> Term {
        let term = self.unsealed(terms, value);
        terms.sealed(term, if terms.is_flag(term) { WAYS * WAYS } else { WAYS })
    }

    /// Whether a cell is not 0.
    fn test(&self, terms: &mut Terms, cell: Address) -> Condition {
        let value = self.exact(terms, cell);
        let exact = terms.truth(value);
        Condition { exact, short: terms.sealed(exact, WAYS) }
    }

    fn store(&mut self, terms: &mut Terms, view: View, values: &[Term]) {
        let offset = view.offset.map_or(Term::FALSE, |cell| self.read(terms, Value::Cell(cell)));
        let reach = i64::from(view.reach);
        let places = terms.known(offset).map(|offset| offset.int().clamp(0, reach)).map_or(0..=reach, |at| at..=at);
        for place in places {
            let op = if place == 0 {
                Scalar::ILe
            } else if place == reach {
                Scalar::IGe
            } else {
                Scalar::IEq
            };
            let constant = terms.constant(place);
            let is_here = terms.int(op, offset, constant);
            terms.spend(values.len());
            if terms.is_spent() {
                return;
            }
            for (cell, &value) in self.memory[view.base as usize + place as usize..].iter_mut().zip(values) {
                *cell = terms.choose(is_here, value, *cell);
            }
        }
    }

    fn join(&mut self, terms: &mut Terms, other: &Self, is_live: impl Fn(Address) -> bool) {
        let common = self.conditions.iter().zip(&other.conditions).take_while(|(own, other)| own == other).count();
        let (own, others) = (all(terms, &self.conditions[common..]), all(terms, &other.conditions[common..]));
        let either = terms.or(own, others);
        let is_own = terms.within(own, either);
        let lost = terms.unknown(Name::Lost);
        for (cell, (own, &other)) in self.memory.iter_mut().zip(&other.memory).enumerate() {
            if *own != other && other != lost && is_live(cell as Address) {
                *own = if *own == lost { other } else { terms.choose(is_own, *own, other) };
            }
        }
        self.conditions.truncate(common);
        self.conditions.extend((either != Term::TRUE).then(|| Condition::from(either)));
    }
}

/// For each of `count` cases, whether `index` picks it. An index that is out of range picks the last.
fn cases(terms: &mut Terms, index: Term, count: usize) -> Vec<Term> {
    let mut compare = |op, case: usize| {
        let case = terms.constant(case as i64);
        terms.int(op, index, case)
    };
    let mut cases: Vec<_> = (0..count - 1).map(|case| compare(Scalar::IEq, case)).collect();
    let (is_below, is_above) = (compare(Scalar::ILt, 0), compare(Scalar::IGe, count - 1));
    cases.push(terms.or(is_below, is_above));
    cases
}
