//! Streams: expressions that run on every prefix of the input.

use super::calls::Mention;
use super::mismatch::Aspect;
use super::queries::Piece;
use super::{Checker, Sort, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::resolve::Binding;
use crate::syntax::ast::*;

impl Checker<'_> {
    pub(super) fn stream(&mut self, expr: ExprId, input: &Type, output: &Type) {
        let (ast, span) = (self.ast, self.ast[expr].span);
        if let Expr::Block(stmts) = &ast[expr].kind
            && let Some((locals, last)) = Stmt::lone_part(stmts)
        {
            locals.iter().for_each(|stmt| self.local(stmt));
            return self.stream(last, input, output);
        }
        let found = match &ast[expr].kind {
            Expr::Pipe(first, second) => {
                let between = self.fresh();
                self.stream(*first, input, &between);
                return self.stream(*second, &between, output);
            }
            Expr::If(_, _, Some(_)) | Expr::Match(..) => {
                return self.branches(expr).into_iter().for_each(|branch| self.stream(branch, input, output));
            }
            Expr::Lanes(join, lanes) => self.lanes(*join, lanes, input),
            Expr::Family(Family::Lanes(join), each, body) => {
                self.each(each);
                let lane = self.lane(*body, input);
                if *join == Join::First { lane } else { Type::array(&lane) }
            }
            _ if self.names_stream(expr) => match self.mention(expr, 0) {
                Some(ref mention @ Mention { sort: Sort::Stream(ref reads, ref gives), .. }) => {
                    self.expect_as(Aspect::Input, span, reads, input);
                    self.check_arguments(mention);
                    gives.clone()
                }
                _ => Type::Error,
            },
            _ => {
                let emits = self.emits(expr);
                self.typed.stages.insert(expr, emits);
                let piece = Piece { input, emits: if emits { Ok(output) } else { Err(None) }, within: None };
                return self.query(expr, piece, (!emits).then_some(output));
            }
        };
        self.expect_as(Aspect::Output, span, &found, output);
    }

    /// Whether `expr` can be nothing but a stream.
    pub(super) fn is_stream(&self, expr: ExprId) -> bool {
        matches!(self.ast[expr].kind, Expr::Pipe(..) | Expr::Lanes(..)) || self.names_stream(expr)
    }

    fn names_stream(&self, expr: ExprId) -> bool {
        let callee = if let Expr::Call(callee, _) = self.ast[expr].kind { callee } else { expr };
        match self.binding(callee) {
            Some(Binding::Def(def)) => self.ast.callable(def).is_some_and(|callable| callable.form == Form::Stream),
            Some(Binding::Local(local)) => matches!(self.locals.get(&local), Some(Sort::Stream(..))),
            binding => matches!(binding, Some(Binding::Builtin(builtin)) if builtin.is_stream()),
        }
    }

    fn lane(&mut self, expr: ExprId, input: &Type) -> Type {
        let output = self.fresh();
        self.stream(expr, input, &output);
        output
    }

    fn lanes(&mut self, join: Join, lanes: &[(Option<Name>, ExprId)], input: &Type) -> Type {
        let named = join != Join::First && lanes[0].0.is_some();
        if let Some((_, odd)) = lanes.iter().find(|lane| lane.0.is_some() != named) {
            let (title, label) = match join {
                Join::First => ("the lanes of `lanes first` have no names", "its output is passed on as it is"),
                _ => ("name every lane or none", "named lanes give a record, and the others a tuple"),
            };
            self.errors.push(Diagnostic::new(Code::Misplaced, title).label(self.ast[*odd].span, label));
            return Type::Error;
        }
        if join == Join::First || !named && lanes.len() == 1 {
            let output = self.fresh();
            lanes.iter().for_each(|&(_, lane)| self.stream(lane, input, &output));
            return output;
        }
        let types: Vec<_> = lanes.iter().map(|&(_, lane)| self.lane(lane, input)).collect();
        let names = lanes.iter().filter_map(|lane| Some(lane.0.as_ref()?.text.clone()));
        if named { Type::Record(None, names.zip(types).collect()) } else { Type::Tuple(types.into()) }
    }
}
