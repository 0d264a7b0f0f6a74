//! Turns a route through an automaton into an input that a user can try, and replays it to see that it is real.

use qre_vm::Cell;
use rustc_hash::FxHashMap;

use super::search::Route;
use crate::ir::{Assignment, Floats, Head, Kind, Program, Solver, Stage, Substitution, Term, Terms, Var};
use crate::limits::work;

/// How many items are replayed. Beyond that, a repeated step repeats its item unchecked.
const REPLAYED: u64 = 2000;
/// What to try for an item that a guard sees only through arithmetic.
const GUESSES: [f64; 12] = [1.0, -1.0, 2.0, 3.0, 0.5, -2.0, 10.0, -10.0, 100.0, 1e3, 1e6, -1e6];

#[derive(Debug, Default)]
pub(super) struct Witness {
    /// Each item as text, with how often it comes in a row.
    items: Vec<(String, u64)>,
    /// A condition that the items do not meet, because the solver does not understand it.
    pub(super) unmet: Option<Term>,
}

struct Replay<'a> {
    stage: &'a Stage,
    terms: &'a mut Terms,
    values: FxHashMap<Var, Term>,
}

impl Witness {
    /// The first edge takes no item.
    pub(super) fn of<Label>(route: &Route<Label>, program: &Program, stage: &Stage, terms: &mut Terms) -> Self {
        let default =
            |param: &crate::ir::Param| (param.var, terms.constant(terms.sort_of(param.var).kind, param.default));
        let mut replay = Replay { values: program.params.iter().map(default).collect(), stage, terms };
        let (mut witness, mut item, mut now) = (Self::default(), replay.item(|_| Cell::ZERO), 0u64);
        for (index, &(ref step, times)) in route.iter().enumerate() {
            let replayed = times.min(REPLAYED.saturating_sub(now)).max(1);
            for round in work::each(1..=replayed) {
                let position = replay.terms.int(now as i64);
                replay.values.insert(Var::NOW, position);
                item = replay.choose(&step.conditions, item);
                witness.unmet = witness.unmet.or(replay.unmet(&step.conditions, &item));
                replay.advance(&step.updates, &item);
                if index > 0 {
                    let count = if round == replayed { times - replayed + 1 } else { 1 };
                    witness.push(replay.show(&item), count);
                    now += count;
                }
            }
        }
        witness
    }

    fn push(&mut self, item: String, count: u64) {
        match self.items.last_mut() {
            Some(last) if last.0 == item => last.1 += count,
            _ => self.items.push((item, count)),
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.items.iter().map(|item| item.1).sum()
    }

    /// The items in `range`, with long runs and long lists shortened.
    pub(super) fn show(&self, range: std::ops::Range<u64>) -> String {
        let (mut start, mut shown) = (0, Vec::new());
        for (item, count) in &self.items {
            match (start + count).min(range.end).saturating_sub(start.max(range.start)) {
                few @ 0..=4 => shown.extend((0..few).map(|_| item.clone())),
                many => shown.push(format!("{item} ({many} times)")),
            }
            start += count;
        }
        if shown.len() > 24 {
            shown.splice(12..shown.len() - 10, ["…".to_owned()]);
        }
        if shown.is_empty() { "nothing".to_owned() } else { shown.join(", ") }
    }
}

impl Replay<'_> {
    /// An item with the same value throughout each leaf.
    fn item(&mut self, value: impl Fn(Kind) -> Cell) -> Vec<Term> {
        let leaves = self.stage.item.iter().map(|&var| {
            let sort = self.terms.sort_of(var);
            let element = self.terms.constant(sort.kind, value(sort.kind));
            self.terms.repeat(element, sort.len)
        });
        leaves.collect()
    }

    fn with(&self, item: &[Term]) -> Substitution {
        self.values
            .iter()
            .map(|(&var, &value)| (var, value))
            .chain(self.stage.item.iter().copied().zip(item.iter().copied()))
            .collect()
    }

    fn unmet(&mut self, conditions: &[Term], item: &[Term]) -> Option<Term> {
        let mut values = self.with(item);
        conditions.iter().copied().find(|&condition| values.apply(self.terms, condition) != Term::TRUE)
    }

    /// The last item again if it will do, or else the solver's, or else a guess.
    fn choose(&mut self, conditions: &[Term], last: Vec<Term>) -> Vec<Term> {
        if self.unmet(conditions, &last).is_none() {
            return last;
        }
        let known = self.with(&[]).apply_all(self.terms, conditions);
        let model = |floats, conditions| Solver::new(floats).model(self.terms, conditions);
        let model = model(Floats::Numbers, &known)
            .or_else(|| model(Floats::Any, &known))
            .or_else(|| model(Floats::Any, conditions));
        let mut first = None;
        for guess in [0.0].into_iter().chain(GUESSES) {
            let mut item = self.item(|kind| match kind {
                Kind::Float => guess.into(),
                Kind::Int => (guess as i64).into(),
                Kind::Bool | Kind::Enum(_) => Cell::ZERO,
            });
            model.iter().flatten().for_each(|&(term, value)| self.impose(&mut item, term, value));
            if self.unmet(conditions, &item).is_none() {
                return item;
            }
            first.get_or_insert(item);
        }
        first.unwrap_or(last)
    }

    /// Gives `term` its `value`, if it is a part of the item.
    fn impose(&mut self, item: &mut [Term], term: Term, value: Cell) {
        let zero = self.terms.int(0);
        let [leaf, offset] = self.terms.operands(term, Head::Slice).unwrap_or([term, zero]);
        let index = self.stage.item.iter().position(|&var| self.terms.as_var(leaf) == Some(var));
        if let Some(index) = index.filter(|_| self.terms.is_constant(offset)) {
            let value = self.terms.constant(self.terms[term].sort.kind, value);
            item[index] = self.terms.splice(item[index], offset, value);
        }
    }

    fn advance(&mut self, updates: &Assignment, item: &[Term]) {
        let mut values = self.with(item);
        for &(var, value) in updates {
            match values.apply(self.terms, value) {
                value if self.terms.is_constant(value) => self.values.insert(var, value),
                _ => self.values.remove(&var),
            };
        }
    }

    fn show(&self, item: &[Term]) -> String {
        let cells: Vec<_> = item
            .iter()
            .map(|&leaf| self.terms.cells(leaf).unwrap_or_else(|| vec![Cell::ZERO; self.terms[leaf].sort.len as usize]))
            .collect();
        self.stage.input.show_cells(&cells.concat())
    }
}
