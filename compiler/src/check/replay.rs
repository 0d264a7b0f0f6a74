//! Runs the edges of a search on values, and chooses items that meet their conditions.

use qre_vm::Cell;
use qre_vm::isa::Op;

use super::search::Route;
use crate::automaton::{lookup, update};
use crate::ir::{Assignment, Floats, Head, Kind, Role, Solver, Stage, Substitution, Term, Terms, Var};
use crate::limits::work::{self, Allowance};

/// How often an edge is run before the rest of its rounds have to be shown to be alike.
const REPLAYED: u64 = 2000;
/// What to try for an item that the solver leaves open.
const GUESSES: [f64; 13] = [0.0, 1.0, -1.0, 2.0, 3.0, 0.5, -2.0, 10.0, -10.0, 100.0, 1e3, 1e6, -1e6];
/// How many values are chosen one after another, so that they fit together.
const CHOICES: usize = 8;
/// The steps that trying one item counts as.
const TRIAL: usize = 10;

/// Values are constants in a sorted assignment. A variable that is not there is unknown, and meets no condition.
pub(super) struct Replay<'a> {
    pub(super) stage: &'a Stage,
    /// If not, `now` is left at 0, so that states can repeat.
    pub(super) reads_now: bool,
    pub(super) budget: Allowance,
}

impl Replay<'_> {
    pub(super) fn first_values(setting: &Assignment, terms: &mut Terms) -> Assignment {
        let mut values = vec![(Var::NOW, terms.int(0))];
        update(&mut values, setting.iter().copied());
        values
    }

    /// `setting`, or else values of the same `param`s with which the conditions may hold.
    pub(super) fn setting(conditions: &[Term], setting: &Assignment, terms: &mut Terms) -> Assignment {
        let known = setting.iter().copied().collect::<Substitution>().apply_all(terms, conditions);
        let mut setting = setting.clone();
        if !Solver::new(Floats::Numbers).possible(terms, &known) {
            let is_param = |terms: &Terms, term| terms.as_var(term).is_some_and(|var| terms.role(var) == Role::Param);
            for (term, value) in solution(conditions, is_param, terms) {
                setting
                    .iter_mut()
                    .filter(|entry| terms.as_var(term) == Some(entry.0))
                    .for_each(|entry| entry.1 = value);
            }
        }
        setting
    }

    /// Items that take the route, each with how often it comes. The first edge takes none.
    pub(super) fn follow<Label>(
        &mut self,
        route: &Route<Label>,
        setting: &Assignment,
        terms: &mut Terms,
    ) -> Option<Vec<(Vec<Term>, u64)>> {
        let (mut values, mut items) = (Self::first_values(setting, terms), Vec::<(Vec<Term>, u64)>::new());
        for (index, (edge, times)) in route.iter().enumerate() {
            let mut left = *times;
            while left > 0 {
                let last = items.last().map(|last| &last.0[..]);
                let item = self.items(&edge.conditions, &values, last, 1, terms)?.pop()?;
                let is_still = self.advance(&edge.updates, &values, &item, 1, terms) == values;
                let rounds = if is_still || times - left == REPLAYED { left } else { 1 };
                if rounds > 1 {
                    let lasting = self.lasting(&edge.updates, &values, &item, terms);
                    self.meets(&edge.conditions, &lasting, &item, terms)?.then_some(())?;
                    let now = values[0];
                    values = self.advance(&edge.updates, &lasting, &item, 0, terms);
                    update(&mut values, [(Var::NOW, self.later(now.1, rounds, terms))]);
                } else {
                    values = self.advance(&edge.updates, &values, &item, (index > 0).into(), terms);
                }
                items.extend((index > 0).then_some((item, rounds)));
                left -= rounds;
            }
        }
        (!work::is_spent()).then_some(items)
    }

    /// Those of the values that no number of rounds on this item changes.
    fn lasting(&self, updates: &Assignment, values: &Assignment, item: &[Term], terms: &mut Terms) -> Assignment {
        let mut lasting: Assignment = values.iter().copied().filter(|entry| entry.0 != Var::NOW).collect();
        loop {
            let (next, before) = (self.advance(updates, &lasting, item, 0, terms), lasting.len());
            lasting.retain(|&(var, value)| lookup(&next, var) == Some(value));
            if lasting.len() == before {
                return lasting;
            }
        }
    }

    fn later(&self, now: Term, items: u64, terms: &mut Terms) -> Term {
        terms.op_int(Op::IAdd, now, if self.reads_now { items as i64 } else { 0 })
    }

    /// The values after an edge that takes so many `items`. The search keeps the counts.
    pub(super) fn advance(
        &self,
        updates: &Assignment,
        values: &Assignment,
        item: &[Term],
        items: u64,
        terms: &mut Terms,
    ) -> Assignment {
        let (mut known, mut next) = (self.with(values, item), values.clone());
        let mut updates = known.apply_to_values(terms, updates);
        updates.extend(lookup(values, Var::NOW).map(|now| (Var::NOW, self.later(now, items, terms))));
        update(&mut next, updates);
        next.retain(|&(var, value)| terms.is_constant(value) && terms.role(var) != Role::Counter);
        next
    }

    fn with(&self, values: &Assignment, item: &[Term]) -> Substitution {
        values.iter().copied().chain(self.stage.item.iter().copied().zip(item.iter().copied())).collect()
    }

    /// `None` if the budget is spent.
    fn meets(&mut self, conditions: &[Term], values: &Assignment, item: &[Term], terms: &mut Terms) -> Option<bool> {
        self.budget.take(TRIAL)?;
        let mut values = self.with(values, item);
        Some(conditions.iter().all(|&condition| values.apply(terms, condition) == Term::TRUE))
    }

    /// Up to `most` items that meet the conditions: the `last` again, the solver's, and guesses. `None` if the budget
    /// is spent.
    pub(super) fn items(
        &mut self,
        conditions: &[Term],
        values: &Assignment,
        last: Option<&[Term]>,
        most: usize,
        terms: &mut Terms,
    ) -> Option<Vec<Vec<Term>>> {
        if let Some(last) = last
            && self.meets(conditions, values, last, terms)?
        {
            return Some(vec![last.to_vec()]);
        }
        self.budget.take(4 * TRIAL)?;
        let (known, mut items) = (self.with(values, &[]).apply_all(terms, conditions), Vec::new());
        if !Solver::new(Floats::Any).possible(terms, &known) {
            return Some(items);
        }
        let solved = solution(&known, |terms, term| self.place(term, terms).is_some(), terms);
        let trials = [&solved[..], &[]].into_iter().flat_map(|solved| GUESSES.map(|guess| (solved, guess)));
        for (solved, guess) in trials {
            let item = self.item(guess, solved, terms);
            if !items.contains(&item) && self.meets(conditions, values, &item, terms)? {
                items.push(item);
            }
            if items.len() == most {
                break;
            }
        }
        Some(items)
    }

    /// An item with the `solved` parts, whose other numbers are the `guess`.
    fn item(&self, guess: f64, solved: &[(Term, Term)], terms: &mut Terms) -> Vec<Term> {
        let leaves = self.stage.item.iter().map(|&var| {
            let sort = terms.sort_of(var);
            let element = match sort.kind {
                Kind::Float => guess.into(),
                Kind::Int => (guess as i64).into(),
                Kind::Bool => (guess == 1.0).into(),
                Kind::Enum(variants) => Cell(guess as u64 % u64::from(variants)),
            };
            let element = terms.constant(sort.kind, element);
            terms.repeat(element, sort.len)
        });
        let mut item: Vec<_> = leaves.collect();
        for &(term, value) in solved {
            if let Some((leaf, offset)) = self.place(term, terms) {
                let offset = terms.int(offset);
                item[leaf] = terms.splice(item[leaf], offset, value);
            }
        }
        item
    }

    /// The leaf and the offset of `term`, if it is a scalar in the item.
    fn place(&self, term: Term, terms: &Terms) -> Option<(usize, i64)> {
        let (leaf, offset) = match terms.operands(term, Head::Slice) {
            Some([leaf, offset]) => (leaf, terms.value(offset)?.int()),
            None => (term, 0),
        };
        let var = terms.as_var(leaf).filter(|_| terms[term].sort.len == 1)?;
        Some((work::each(&self.stage.item).position(|&leaf| leaf == var)?, offset))
    }
}

/// Constants for the `wanted` terms that the conditions restrict. NaN is the last resort.
fn solution(conditions: &[Term], wanted: impl Fn(&Terms, Term) -> bool, terms: &mut Terms) -> Vec<(Term, Term)> {
    let (mut conditions, mut solved) = (conditions.to_vec(), Vec::<(Term, Term)>::new());
    let model = |floats, conditions: &[Term], terms: &Terms| Solver::new(floats).model(terms, conditions);
    let floats = if model(Floats::Numbers, &conditions, terms).is_some() { Floats::Numbers } else { Floats::Any };
    let mut open = Vec::new();
    for _ in 0..CHOICES {
        let Some(model) = model(floats, &conditions, terms) else { break };
        open = model
            .into_iter()
            .filter(|entry| wanted(terms, entry.0) && solved.iter().all(|it| it.0 != entry.0))
            .collect();
        let [(term, value), _, ..] = open[..] else { break };
        let kind = terms[term].sort.kind;
        let constant = terms.constant(kind, value);
        solved.push((open.remove(0).0, constant));
        if kind != Kind::Float || !value.float().is_nan() {
            conditions.push(terms.op(if kind == Kind::Float { Op::FEq } else { Op::IEq }, &[term, constant]));
        }
    }
    solved.extend(open.into_iter().map(|(term, value)| (term, terms.constant(terms[term].sort.kind, value))));
    solved
}
