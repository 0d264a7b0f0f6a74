//! The operands of arithmetic and of comparisons.
//!
//! All those of `x > 1.5 * p` have one type, so they are checked as one list. A mix of `int` and `float` is then one
//! error, whose advice can be the whole expression put right.

use super::ty::Bound;
use super::{Checker, INTERVAL_AND_RATE, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::deeper;
use crate::resolve::Binding;
use crate::syntax::ast::{Arithmetic, DefKind, Expr, ExprId, Literal};

/// A longer expression is not written out again in advice.
const LONGEST_QUOTED: usize = 80;

impl Checker<'_> {
    /// The one type of the `sides` of `whole`.
    pub(super) fn operands(&mut self, whole: ExprId, sides: &[ExprId], mut bound: Bound) -> Type {
        let (mut pending, mut leaves): (Vec<_>, _) = (sides.iter().rev().copied().collect(), Vec::new());
        while let Some(expr) = pending.pop() {
            match self.ast[expr].kind {
                Expr::Arithmetic(op, a, b) if op != Arithmetic::Remainder => {
                    bound = Bound::Number;
                    pending.extend([b, a]);
                }
                _ => leaves.push(expr),
            }
        }
        let (mut ty, mut ints, mut floats) = (self.unifier.fresh(bound), Vec::new(), Vec::new());
        for leaf in leaves {
            let Some(found) = deeper(|| self.infer(leaf, &ty)) else { continue };
            let (own, before) = (self.unifier.head(&found), self.errors.len());
            match own {
                Type::Int => ints.push(leaf),
                Type::Float => floats.push(leaf),
                _ => {}
            }
            if ints.is_empty() || floats.is_empty() || !matches!(own, Type::Int | Type::Float) {
                self.expect(self.ast[leaf].span, &found, &ty);
            }
            if self.errors.len() > before {
                ty = Type::Error;
            }
        }
        if ints.is_empty() || floats.is_empty() {
            return ty;
        }
        self.errors.push(self.mixed(whole, sides, &ints, floats[0]));
        Type::Error
    }

    fn mixed(&self, whole: ExprId, sides: &[ExprId], ints: &[ExprId], float: ExprId) -> Diagnostic {
        let ast = self.ast;
        let is_compared = matches!(ast[whole].kind, Expr::Compare(..)) && sides.contains(&float);
        if is_compared && self.is_frequency(float) {
            return Diagnostic::new(Code::TypeMismatch, "a duration or a count is compared with a frequency")
                .label(ast[float].span, "this is a `float` in cycles per sample")
                .label(ast[ints[0]].span, "this is an `int`, such as a number of samples")
                .help(INTERVAL_AND_RATE);
        }
        let mut help = match self.converted(whole, ints) {
            Some(converted) => format!("convert with `float(…)`: `{converted}`"),
            None => "convert each `int` with `float(…)`".to_owned(),
        };
        if is_compared && matches!(ast[float].kind, Expr::Literal(Literal::Float(_))) {
            let number = self.sources.snippet(ast[float].span);
            help = format!("if this is a time, give it its unit, as in `{number}s`; otherwise {help}");
        } else if ints.iter().any(|&int| matches!(ast[int].kind, Expr::Literal(Literal::Seconds(_)))) {
            help += "; a duration is an `int` count of samples";
        }
        let (int, float) = ((ast[ints[0]].span, "int"), (ast[float].span, "float"));
        let ((first, expected), (second, found)) = (int.min(float), int.max(float));
        Diagnostic::new(Code::TypeMismatch, format!("expected `{expected}`, found `{found}`"))
            .label(second, format!("this is `{found}`"))
            .label(first, format!("this is `{expected}`"))
            .help(help)
    }

    /// Whether `expr` is written in hertz or the like, or names a `const` or a `param` that is.
    fn is_frequency(&self, expr: ExprId) -> bool {
        let written = match self.binding(expr) {
            Some(Binding::Def(def)) => match self.ast[def].kind {
                DefKind::Const { value, .. } | DefKind::Param { default: value, .. } => value,
                _ => expr,
            },
            _ => expr,
        };
        matches!(self.ast[written].kind, Expr::Literal(Literal::Hertz(_)))
    }

    /// The text of `whole`, with `float(…)` around each of `ints`.
    fn converted(&self, whole: ExprId, ints: &[ExprId]) -> Option<String> {
        let span = self.ast[whole].span;
        let text = Some(self.sources.text(span)).filter(|text| text.len() <= LONGEST_QUOTED && !text.contains('\n'));
        let mut text = text?.to_owned();
        for int in ints.iter().rev().map(|&int| self.ast[int].span) {
            text.insert((int.end - span.start) as usize, ')');
            text.insert_str((int.start - span.start) as usize, "float(");
        }
        Some(text)
    }
}
