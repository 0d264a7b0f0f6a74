//! The body of an `iter`, which must say what becomes of its accumulators.
//!
//! A block without `yield` has the value of its last part. That is often the item, which often has the accumulator's
//! type too, so types alone would let a forgotten `yield` pass.

use super::queries::Piece;
use super::{Checker, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::deeper;
use crate::resolve::Binding;
use crate::syntax::ast::*;

impl Checker<'_> {
    /// The type of the `iter`'s value.
    pub(super) fn rounds(&mut self, accumulators: &[Accumulator], body: ExprId, piece: Piece<'_>) -> Type {
        let (ast, ty) = (self.ast, self.accumulators(accumulators));
        let error = match (accumulators, &ast[body].kind) {
            ([], Expr::Block(stmts)) => match stmts.last() {
                Some(Stmt::Yield(span, _)) => Some(
                    Diagnostic::new(Code::Misplaced, "this `iter` has no accumulator to yield to")
                        .label(*span, "this value would be lost")
                        .help("start with `iter(name = first_value)`, or output the value with `emit`"),
                ),
                _ => None,
            },
            ([], _) => None,
            _ => self.valueless(body).map(|end| self.no_yield(accumulators, end)),
        };
        let Some(error) = error else {
            self.query(body, piece, Some(&ty));
            return ty;
        };
        let before = self.errors.len();
        self.query(body, piece, None);
        // A misspelt `yield`, or a value that stands without one, has an error of its own.
        let is_told =
            self.has_unknown_part(body) || self.errors[before..].iter().any(|it| it.code() == Code::WrongKind);
        if error.code() != Code::NoYield || !is_told {
            self.errors.push(error);
        }
        Type::Error
    }

    /// A part of `expr` through which it can end without stating a value.
    fn valueless(&self, expr: ExprId) -> Option<ExprId> {
        let within = |part| deeper(|| self.valueless(part));
        match &self.ast[expr].kind {
            Expr::Block(stmts) | Expr::Split(stmts) | Expr::Combine(stmts) => match stmts.last() {
                _ if stmts.iter().any(|stmt| matches!(stmt, Stmt::Yield(..))) => None,
                Some(&Stmt::Part(None, last)) => within(last),
                _ => Some(expr),
            },
            Expr::Else(a, b) | Expr::If(_, a, Some(b)) => within(*a).or_else(|| within(*b)),
            Expr::Match(_, arms) => arms.iter().find_map(|arm| within(arm.body)),
            Expr::Iter { accumulators, .. } => accumulators.is_empty().then_some(expr),
            Expr::If(..) | Expr::Empty | Expr::Literal(_) | Expr::Atom { value: None, .. } => Some(expr),
            _ => self.is_constant(expr).then_some(expr),
        }
    }

    /// Whether `expr` names a `const` or a variant, which as a query matches one item.
    pub(super) fn is_constant(&self, expr: ExprId) -> bool {
        match self.binding(expr) {
            Some(Binding::Def(def)) => matches!(self.ast[def].kind, DefKind::Const { .. }),
            binding => matches!(binding, Some(Binding::Variant(..))),
        }
    }

    fn no_yield(&self, accumulators: &[Accumulator], end: ExprId) -> Diagnostic {
        let ast = self.ast;
        let names = accumulators.iter().map(|accumulator| match &ast[accumulator.pattern].kind {
            Pattern::Bind(name) => &name.text,
            _ => "…",
        });
        let names = names.collect::<Vec<_>>().join(", ");
        let kept = if accumulators.len() > 1 { format!("({names})") } else { names };
        let (mut span, mut help) =
            (ast[end].span, format!("end the round with `yield` and the next value; `yield {kept}` keeps it as it is"));
        let label = match &ast[end].kind {
            Expr::If(_, then, None) if self.valueless(*then).is_none() => {
                help = format!("to keep the value as it is, add `else {{ yield {kept} }}`");
                "this gives no value when its condition is false"
            }
            Expr::Block(_) | Expr::Split(_) | Expr::Combine(_) => {
                // The block of an arm may be one statement without braces.
                if self.sources.text(span).ends_with('}') {
                    span.start = span.end - 1;
                }
                "the round ends here, without a `yield`"
            }
            Expr::If(..) | Expr::Iter { .. } | Expr::Empty => "the round ends with this, which gives no value",
            _ => {
                help += ".\nTo store the item, say so: `[x => x]`, or `[x if … => x]`";
                "the round ends with this, whose value is just the item"
            }
        };
        Diagnostic::new(Code::NoYield, format!("this round does not say what `{kept}` becomes"))
            .label(span, label)
            .label(ast[accumulators[0].pattern].span, "each round must give this its next value")
            .help(help)
    }

    /// Whether one of the queries that make up `expr` is a name that is not defined.
    pub(super) fn has_unknown_part(&self, expr: ExprId) -> bool {
        let within = |part| deeper(|| self.has_unknown_part(part));
        match &self.ast[expr].kind {
            Expr::Name(_) => self.binding(expr).is_none(),
            Expr::Block(stmts) | Expr::Split(stmts) | Expr::Combine(stmts) => {
                stmts.iter().any(|stmt| matches!(*stmt, Stmt::Part(_, part) if within(part)))
            }
            Expr::Else(a, b) | Expr::If(_, a, Some(b)) => within(*a) || within(*b),
            Expr::Match(_, arms) => arms.iter().any(|arm| within(arm.body)),
            Expr::If(_, body, None) | Expr::Iter { body, .. } | Expr::Family(_, _, body) | Expr::Call(body, _) => {
                within(*body)
            }
            _ => false,
        }
    }
}
