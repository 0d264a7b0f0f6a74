//! Decides whether guards can hold together, by a tableau over a small theory.
//!
//! It knows booleans, enums, and comparisons of a term with constants and with other terms. What each case of the
//! tableau implies through [`arithmetic`] is worked out last. Any other test is a free boolean, so "satisfiable" may
//! be wrong but "unsatisfiable" never is.

mod arithmetic;
mod differences;

use qre_vm::Cell;
use qre_vm::isa::Op;
use rustc_hash::FxHashMap;

use super::range::{Range, member, ordinal};
use super::{Head, Kind, Term, Terms};
use crate::limits::{ARITHMETIC_STEPS, SOLVER_STEPS, deeper, work};
use arithmetic::System;

/// Whether a float may be NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Floats {
    Any,
    Numbers,
}

/// How many answers are kept. A larger table is slower to search than most questions are to answer.
const REMEMBERED: usize = 100_000;

// How two values can compare, as a set.
const LESS: u8 = 1;
const EQUAL: u8 = 2;
const GREATER: u8 = 4;
const UNORDERED: u8 = 8;

/// The values left to one term.
#[derive(Clone, Debug)]
struct Domain {
    range: Range,
    holes: Vec<i128>,
}

#[derive(Clone, Debug, Default)]
struct Facts {
    domains: Vec<(Term, Domain)>,
    relations: Vec<([Term; 2], u8)>,
}

#[derive(Debug)]
pub(crate) struct Solver {
    floats: Floats,
    known: FxHashMap<Vec<Term>, bool>,
    budget: usize,
    /// What is left for arithmetic, over all questions. Without it the answers are as sound, but less sharp.
    arithmetic: usize,
    wraps: bool,
    /// The cases tried so far, which callers count against their own limits.
    pub(crate) work: usize,
}

impl Solver {
    pub(crate) fn new(floats: Floats) -> Self {
        Self { floats, known: FxHashMap::default(), budget: 0, arithmetic: ARITHMETIC_STEPS, wraps: true, work: 0 }
    }

    /// A solver that takes no `int` to wrap. It is wrong, and serves only to explain a refusal.
    pub(crate) fn without_wrapping() -> Self {
        Self { wraps: false, ..Self::new(Floats::Any) }
    }

    /// Whether all the conditions may hold at once.
    pub(crate) fn possible(&mut self, terms: &Terms, conditions: &[Term]) -> bool {
        let mut key: Vec<_> = conditions.iter().copied().filter(|&condition| condition != Term::TRUE).collect();
        work::spend(work::PART, 6 + 2 * key.len());
        key.sort_unstable();
        key.dedup();
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let possible = self.solve(terms, &key).is_some();
        if self.known.len() == REMEMBERED {
            self.known.clear();
        }
        work::spend(work::QUESTION, 1);
        self.known.insert(key, possible);
        possible
    }

    /// Whether none of the conditions may hold.
    pub(crate) fn may_all_fail(&mut self, terms: &Terms, conditions: &[Term]) -> bool {
        self.budget = SOLVER_STEPS;
        self.search(terms, Facts::default(), conditions.iter().map(|&condition| (condition, false)).collect()).is_some()
    }

    /// A plain value for each term that the conditions restrict. They need not fit together.
    pub(crate) fn model(&mut self, terms: &Terms, conditions: &[Term]) -> Option<Vec<(Term, Cell)>> {
        let domains = self.solve(terms, conditions)?.domains;
        Some(domains.into_iter().map(|(term, domain)| (term, domain.example(terms[term].sort.kind))).collect())
    }

    fn solve(&mut self, terms: &Terms, conditions: &[Term]) -> Option<Facts> {
        self.budget = SOLVER_STEPS;
        let facts =
            self.search(terms, Facts::default(), conditions.iter().map(|&condition| (condition, true)).collect());
        self.work += SOLVER_STEPS - self.budget;
        facts
    }

    /// Takes in everything that needs no choice, and only then splits on a selection.
    fn search(&mut self, terms: &Terms, mut facts: Facts, mut pending: Vec<(Term, bool)>) -> Option<Facts> {
        let mut choices = Vec::new();
        while let Some((term, holds)) = work::pop(&mut pending) {
            let Some(left) = self.budget.checked_sub(1) else { return Some(facts) };
            self.budget = left;
            work::glance((facts.domains.len() + facts.relations.len()) / 4);
            let refuted = Term((!holds).into());
            let given = |relation: u8| if holds { relation } else { !relation };
            match (terms[term].head, terms[term].args.as_slice()) {
                (Head::Const(_), _) if term == refuted => return None,
                (Head::Const(_), _) => {}
                (Head::Op(Op::Not), &[inner]) => pending.push((inner, !holds)),
                (Head::Select, &[condition, then, otherwise]) => {
                    // Noting the selection itself refutes `p and not p` without looking inside `p`.
                    self.narrow(terms, &mut facts, term, holds.into(), EQUAL)?;
                    match (then == refuted, otherwise == refuted) {
                        (true, _) => pending.extend([(otherwise, holds), (condition, false)]),
                        (_, true) => pending.extend([(then, holds), (condition, true)]),
                        _ => choices.push((term, holds)),
                    }
                }
                (Head::Op(Op::ILt | Op::FLt), &[a, b]) => self.compare(terms, &mut facts, a, b, given(LESS))?,
                (Head::Op(Op::FLe), &[a, b]) => self.compare(terms, &mut facts, a, b, given(LESS | EQUAL))?,
                (Head::Op(Op::IEq | Op::FEq), &[a, b]) => self.compare(terms, &mut facts, a, b, given(EQUAL))?,
                _ => self.narrow(terms, &mut facts, term, holds.into(), EQUAL)?,
            }
        }
        choices.sort_unstable();
        choices.dedup();
        let Some((term, holds)) = choices.pop() else { return self.refine(terms, facts) };
        let args = &terms[term].args;
        [(true, args[1]), (false, args[2])].into_iter().find_map(|(condition, arm)| {
            work::list(choices.len() + 4 * facts.domains.len() + facts.relations.len());
            let pending = [&choices[..], &[(arm, holds), (args[0], condition)]].concat();
            deeper(|| self.search(terms, facts.clone(), pending))
        })
    }

    fn refine(&mut self, terms: &Terms, mut facts: Facts) -> Option<Facts> {
        let system = (self.arithmetic > 0).then(|| System::of(&facts, terms, self.floats, self.wraps)).flatten();
        let Some((mut system, ranges)) = system else { return Some(facts) };
        let ranges = system.solve(ranges);
        self.arithmetic = self.arithmetic.saturating_sub(system.steps);
        let narrowed: Vec<_> = system.nodes.iter().map(|node| node.term).zip(ranges?).collect();
        for (term, range) in narrowed {
            entry(&mut facts.domains, term, || Domain { range, holes: Vec::new() }).range = range;
        }
        Some(facts)
    }

    fn compare(&self, terms: &Terms, facts: &mut Facts, a: Term, b: Term, allowed: u8) -> Option<()> {
        let mirrored = allowed & (EQUAL | UNORDERED) | (allowed & LESS) << 2 | (allowed & GREATER) >> 2;
        match (terms.value(a), terms.value(b)) {
            (_, Some(constant)) => self.narrow(terms, facts, a, constant, allowed),
            (Some(constant), _) => self.narrow(terms, facts, b, constant, mirrored),
            // This is how NaN is tested for.
            _ if a == b && terms[a].sort.kind == Kind::Float => {
                let numbers = if allowed & EQUAL == 0 { 0 } else { LESS | EQUAL | GREATER };
                self.narrow(terms, facts, a, Cell::ZERO, numbers | allowed & UNORDERED)
            }
            _ => {
                let (pair, allowed) = if a < b { ([a, b], allowed) } else { ([b, a], mirrored) };
                let unordered = if self.may_be_nan(terms, a) { UNORDERED } else { 0 };
                let ordered = if a == b { EQUAL } else { LESS | EQUAL | GREATER };
                let relation = entry(&mut facts.relations, pair, || ordered | unordered);
                *relation &= allowed;
                (*relation != 0).then_some(())
            }
        }
    }

    fn may_be_nan(&self, terms: &Terms, term: Term) -> bool {
        self.floats == Floats::Any && terms[term].sort.kind == Kind::Float
    }

    /// Leaves `term` the values that compare with `constant` as `allowed`.
    fn narrow(&self, terms: &Terms, facts: &mut Facts, term: Term, constant: Cell, allowed: u8) -> Option<()> {
        let kind = terms[term].sort.kind;
        if kind == Kind::Float && constant.float().is_nan() {
            return (allowed & UNORDERED != 0).then_some(());
        }
        let range = Range { nan: self.may_be_nan(terms, term), ..Range::all(kind) };
        let Domain { range, holes } = entry(&mut facts.domains, term, || Domain { range, holes: Vec::new() });
        let point = ordinal(kind, constant);
        range.nan &= allowed & UNORDERED != 0;
        if allowed & LESS == 0 {
            range.low = range.low.max(point);
        }
        if allowed & GREATER == 0 {
            range.high = range.high.min(point);
        }
        if allowed & EQUAL == 0 {
            holes.push(point);
        }
        // The low end can have come to lie on a hole only if it is at `point`.
        let is_touched = range.low == point;
        let lowest = |holes: &[i128], low| work::each(holes).position(|&hole| hole == low);
        while is_touched && let Some(hole) = lowest(holes, range.low) {
            holes.swap_remove(hole);
            range.low += 1;
        }
        (!range.is_empty()).then_some(())
    }
}

fn entry<K: PartialEq, V>(entries: &mut Vec<(K, V)>, key: K, new: impl FnOnce() -> V) -> &mut V {
    let index = entries.iter().position(|entry| entry.0 == key).unwrap_or_else(|| {
        entries.push((key, new()));
        entries.len() - 1
    });
    &mut entries[index].1
}

impl Domain {
    /// A member that a person would pick.
    fn example(&self, kind: Kind) -> Cell {
        if !self.range.has_numbers() {
            return f64::NAN.into();
        }
        let [low, high] = self.range.ends(kind);
        let candidates: Vec<Cell> = if kind == Kind::Float {
            let (low, high) = (low.float(), high.float());
            let round = [1.0, 10.0, 100.0, 1e4].map(|scale| {
                let (above, below) = ((low * scale).ceil(), (high * scale).floor());
                [above, below, above + 1.0, below - 1.0].map(|whole| whole / scale)
            });
            let round = round.into_iter().flatten().filter(|value| value.abs() < 1e15);
            [0.0, 1.0].into_iter().chain(round).chain([low.midpoint(high)]).map(Cell::from).collect()
        } else {
            let (near, step) = if self.range.high <= 0 { (self.range.high, -1) } else { (self.range.low, 1) };
            [0, 1, -1, near, near + step].map(|place| member(kind, place)).to_vec()
        };
        let allowed = |point| self.range.has(point) && !self.holes.contains(&point);
        candidates.into_iter().find(|&value| allowed(ordinal(kind, value))).unwrap_or(low)
    }
}
