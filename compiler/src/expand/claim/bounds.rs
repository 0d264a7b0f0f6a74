//! What a claim's assumption says of single fields of the input, so that a search need try no other values.
//!
//! The gate still tests the whole assumption, so these may allow too much, but never too little.

use qre_vm::Cell;

use super::super::Expander;
use super::super::env::{Data, Env};
use crate::diagnostic::Fallible;
use crate::ir::{Shape, Term};
use crate::limits::try_deeper;
use crate::resolve::{Binding, Builtin};
use crate::syntax::ast::{Comparison, Expr, ExprId};

/// The values of a field of the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Allowed {
    /// From one number to another, both included.
    Between(Cell, Cell),
    /// These alone.
    OneOf(Vec<Cell>),
}

/// What is known of a field so far.
#[derive(Clone, Default)]
struct Known {
    low: Option<Cell>,
    high: Option<Cell>,
    values: Option<Vec<Cell>>,
}

impl Expander<'_> {
    /// Each field of `input` that the assumption narrows, by its index.
    pub(super) fn allowed(&mut self, assumption: ExprId, input: &Data, env: &Env) -> Fallible<Vec<(usize, Allowed)>> {
        let mut known = vec![Known::default(); input.leaves.len()];
        self.conjuncts(assumption, &input.leaves, &mut known, env)?;
        let allowed = |(field, (known, column)): (usize, (Known, crate::ir::Column))| {
            let allowed = match (column.scalar, known) {
                (Shape::Float(_), Known { values: Some(values), .. }) => {
                    let both_zeros =
                        |value: Cell| if value.float() == 0.0 { vec![0.0.into(), (-0.0).into()] } else { vec![value] };
                    Allowed::OneOf(values.into_iter().flat_map(both_zeros).collect())
                }
                (_, Known { values: Some(values), .. }) => Allowed::OneOf(values),
                (Shape::Float(_), Known { low: Some(low), high: Some(high), .. }) => {
                    // An end at 0 takes in both zeros.
                    let low = if low.float() == 0.0 { 0f64.next_down() } else { low.float() };
                    let high = if high.float() == 0.0 { 0f64.next_up() } else { high.float() };
                    (low <= high && (high - low).is_finite()).then(|| Allowed::Between(low.into(), high.into()))?
                }
                (Shape::Int, Known { low: Some(low), high: Some(high), .. }) if low.int() <= high.int() => {
                    Allowed::Between(low, high)
                }
                _ => return None,
            };
            column.len.is_none().then_some((field, allowed))
        };
        Ok(known.into_iter().zip(input.shape.columns()).enumerate().filter_map(allowed).collect())
    }

    fn conjuncts(&mut self, expr: ExprId, fields: &[Term], known: &mut [Known], env: &Env) -> Fallible<()> {
        if let Some((field, values)) = self.choices(expr, fields, env)? {
            known[field].values = Some(values);
        }
        match &self.ast[expr].kind {
            &Expr::And(a, b) => {
                [a, b].into_iter().try_for_each(|part| try_deeper(|| self.conjuncts(part, fields, known, env)))
            }
            Expr::Compare(first, rest) => {
                let lefts = [*first].into_iter().chain(rest.iter().map(|next| next.1));
                lefts.zip(rest).try_for_each(|(left, &(comparison, right))| match comparison {
                    Comparison::Less | Comparison::LessEqual => self.at_most(left, right, fields, known, env),
                    Comparison::Greater | Comparison::GreaterEqual => self.at_most(right, left, fields, known, env),
                    Comparison::Equal | Comparison::NotEqual => Ok(()),
                })
            }
            _ => Ok(()),
        }
    }

    /// Notes that `a` is at most `b`.
    fn at_most(&mut self, a: ExprId, b: ExprId, fields: &[Term], known: &mut [Known], env: &Env) -> Fallible<()> {
        let ((left, low), (right, high)) =
            (self.field_or_constant(a, fields, env)?, self.field_or_constant(b, fields, env)?);
        left.zip(high).into_iter().for_each(|(field, high)| known[field].high = Some(high));
        right.zip(low).into_iter().for_each(|(field, low)| known[field].low = Some(low));
        // The magnitude of the least `int` wraps, so this holds only of floats.
        if let Expr::Call(callee, ref arguments) = self.ast[a].kind
            && self.binding(callee) == Builtin::named("abs").map(Binding::Builtin)
            && let Some((field, high)) = self.field_or_constant(arguments[0].1, fields, env)?.0.zip(high)
            && self.value(a, env)?.is_float()
        {
            (known[field].low, known[field].high) = (Some((-high.float()).into()), Some(high));
        }
        Ok(())
    }

    /// The field and the constants of `x == a or x == b …`.
    fn choices(&mut self, expr: ExprId, fields: &[Term], env: &Env) -> Fallible<Option<(usize, Vec<Cell>)>> {
        Ok(match self.ast[expr].kind {
            Expr::Or(a, b) => {
                let both =
                    try_deeper(|| self.choices(a, fields, env))?.zip(try_deeper(|| self.choices(b, fields, env))?);
                both.filter(|(a, b)| a.0 == b.0).map(|(a, b)| (a.0, [a.1, b.1].concat()))
            }
            Expr::Compare(a, ref rest) if matches!(rest[..], [(Comparison::Equal, _)]) => {
                let (a, b) = (self.field_or_constant(a, fields, env)?, self.field_or_constant(rest[0].1, fields, env)?);
                a.0.zip(b.1).or(b.0.zip(a.1)).map(|(field, value)| (field, vec![value]))
            }
            _ => None,
        })
    }

    /// The field that a scalar is, or its value if it is constant.
    fn field_or_constant(
        &mut self,
        expr: ExprId,
        fields: &[Term],
        env: &Env,
    ) -> Fallible<(Option<usize>, Option<Cell>)> {
        let value = self.value(expr, env)?;
        let term = value.shape.kind().map(|_| value.term());
        Ok((fields.iter().position(|&field| Some(field) == term), term.and_then(|term| self.terms.value(term))))
    }
}
