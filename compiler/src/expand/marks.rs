//! Where a number was written, and with what unit, carried beside its value.
//!
//! Terms cannot carry that: at 360 Hz, `400ms` and `144` are one term. A mark lasts through names, arguments, records,
//! arrays and the arithmetic that keeps a unit. It ends where the user scales the number, as in `2s / n`.

use std::rc::Rc;

use super::Expander;
use super::env::{Data, Env};
use crate::ir::Term;
use crate::resolve::Builtin;
use crate::source::Span;
use crate::syntax::ast::{Arithmetic, Expr, ExprId, Literal};

/// How many marks one value keeps.
const KEPT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    Duration,
    Frequency,
    /// A number above 1 that the user wrote without a unit.
    Plain,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) span: Span,
    pub(super) measure: Measure,
    /// What is written there comes to this.
    pub(super) value: f64,
}

impl Mark {
    pub(super) fn has_unit(&self) -> bool {
        self.measure != Measure::Plain
    }
}

/// The marks of a value, each with its leaf and its term. In an array, the term tells which element it belongs to.
#[derive(Clone, Debug, Default)]
pub(super) struct Marks(Option<Rc<[(usize, Term, Mark)]>>);

impl FromIterator<(usize, Term, Mark)> for Marks {
    fn from_iter<T: IntoIterator<Item = (usize, Term, Mark)>>(marks: T) -> Self {
        let mut marks = marks.into_iter().take(KEPT).peekable();
        Self(marks.peek().is_some().then(|| marks.collect()))
    }
}

impl Marks {
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Term, Mark)> {
        self.0.iter().flat_map(|marks| marks.iter().copied())
    }

    /// The marks of the leaves that `place` gives a new index.
    pub(super) fn moved(&self, place: impl Fn(usize) -> Option<usize>) -> Self {
        self.iter().filter_map(|(leaf, term, mark)| Some((place(leaf)?, term, mark))).collect()
    }

    /// Those of a tuple or a record of `parts`.
    pub(super) fn side_by_side<'a>(parts: impl IntoIterator<Item = &'a Data>) -> Self {
        let mut end = 0;
        let shifted = |part: &'a Data| {
            let start = end;
            end += part.leaves.len();
            part.marks.iter().map(move |(leaf, term, mark)| (start + leaf, term, mark))
        };
        parts.into_iter().flat_map(shifted).collect()
    }

    /// Those of an array that is made of `parts`.
    pub(super) fn stacked<'a>(parts: impl IntoIterator<Item = &'a Data>) -> Self {
        parts.into_iter().flat_map(|part| part.marks.iter()).filter(|entry| entry.2.has_unit()).collect()
    }
}

impl Data {
    /// The marks of its scalars, each with its leaf.
    pub(super) fn marked_leaves(&self) -> impl Iterator<Item = (usize, Mark)> {
        let is_current = |&(leaf, term, _): &(usize, Term, Mark)| self.leaves.get(leaf) == Some(&term);
        self.marks.iter().filter(is_current).map(|(leaf, _, mark)| (leaf, mark))
    }

    /// The mark of a scalar.
    pub(super) fn mark(&self) -> Option<Mark> {
        self.marked_leaves().next().filter(|_| self.leaves.len() == 1).map(|entry| entry.1)
    }

    pub(super) fn marked(self, mark: Option<Mark>) -> Self {
        Self { marks: mark.into_iter().zip(&self.leaves).map(|(mark, &term)| (0, term, mark)).collect(), ..self }
    }
}

impl Expander<'_> {
    /// The value of a number that is known at compile time.
    fn amount(&self, value: &Data) -> Option<f64> {
        let cell = self.terms.value(*value.leaves.first()?)?;
        Some(if value.is_float() { cell.float() } else { cell.int() as f64 })
    }

    pub(super) fn mark_literal(&self, value: Data, literal: Literal, span: Span) -> Data {
        let (measure, least) = match literal {
            Literal::Seconds(_) => (Measure::Duration, 0.0),
            Literal::Hertz(_) => (Measure::Frequency, 0.0),
            Literal::Int(_) | Literal::Float(_) if !self.sources.in_library(span) => (Measure::Plain, 1.0),
            _ => return value,
        };
        let mark = self.amount(&value).filter(|&amount| amount > least).map(|value| Mark { span, measure, value });
        value.marked(mark)
    }

    /// Marks the `result` of the arithmetic `expr` on two operands.
    pub(super) fn mark_arithmetic(&mut self, result: Data, expr: ExprId, [a, b]: [&Data; 2], env: &Env) -> Data {
        let (ast, span) = (self.ast, self.ast[expr].span);
        let (first, second) = (a.mark().filter(Mark::has_unit), b.mark().filter(Mark::has_unit));
        let (Some(mark), &Expr::Arithmetic(op, left, right)) = (first.or(second), &ast[expr].kind) else {
            return result;
        };
        let (other, other_expr) = if first.is_some() { (b, right) } else { (a, left) };
        if !self.terms.is_steady(other.term()) {
            if !matches!(op, Arithmetic::Multiply | Arithmetic::Divide) {
                self.meet(other.term(), mark, span, env);
            }
            return result;
        }
        let (is_duration, in_library) = (mark.measure == Measure::Duration, self.sources.in_library(span));
        let lasts = match op {
            Arithmetic::Add | Arithmetic::Subtract => true,
            Arithmetic::Multiply => {
                is_duration && first.and(second).is_none() && self.amount(other).is_some_and(|factor| factor >= 1.0)
            }
            // The library's `n / 2` and `1.0 / limit` know nothing of the clock that they run on.
            Arithmetic::Divide => {
                in_library && is_duration == first.is_some() && matches!(ast[other_expr].kind, Expr::Literal(_))
            }
            Arithmetic::Remainder => false,
        };
        // The user's `5 * 1min` is spoken of as a whole.
        let is_whole = !in_library && (op == Arithmetic::Multiply || span.contains(mark.span));
        let whole = self.amount(&result).filter(|_| is_whole).map(|value| Mark { span, value, ..mark });
        result.marked(lasts.then(|| whole.unwrap_or(mark)))
    }

    pub(super) fn mark_builtin(&mut self, result: Data, builtin: Builtin, args: &[Data], at: Span, env: &Env) -> Data {
        use Builtin as B;
        match (builtin, args) {
            (B::Int | B::Float | B::Round | B::Floor | B::Ceil | B::Abs, [only]) => result.marked(only.mark()),
            (B::Min | B::Max | B::Clamp, [_, _, ..]) => {
                let Some(mark) = args.iter().filter_map(Data::mark).find(Mark::has_unit) else { return result };
                if !self.terms.is_steady(result.term()) {
                    self.meet(result.term(), mark, at, env);
                    return result;
                }
                let chosen = args.iter().find(|arg| arg.term() == result.term());
                result.marked(chosen.map_or(Some(mark), Data::mark))
            }
            _ => result,
        }
    }

    /// Marks the `result` of a choice between several `arms` of its shape.
    pub(super) fn mark_choice(&mut self, mut result: Data, arms: &[Data], span: Span, env: &Env) -> Data {
        let mut kept = Vec::new();
        for (leaf, mark) in arms.iter().flat_map(Data::marked_leaves).filter(|entry| entry.1.has_unit()).take(KEPT) {
            if arms.iter().all(|arm| self.terms.is_steady(arm.leaves[leaf])) {
                kept.push((leaf, result.leaves[leaf], mark));
            } else {
                self.meet(result.leaves[leaf], mark, span, env);
            }
        }
        result.marks = kept.into_iter().collect();
        result
    }
}
