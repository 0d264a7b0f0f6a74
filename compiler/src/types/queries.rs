//! Queries: expressions that map a piece of the input to a value.

use super::mismatch::Aspect;
use super::ty::Bound;
use super::{Checker, Sort, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::deeper;
use crate::resolve::Binding;
use crate::source::Span;
use crate::syntax::ast::*;

/// What a query inherits from those around it.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) input: &'a Type,
    /// The type of what may be emitted, or else why nothing may.
    pub(super) emits: Result<&'a Type, Option<&'static str>>,
    /// The innermost form or definition that makes this a query and not a stream.
    pub(super) within: Option<Span>,
}

const IN_COMBINE: &str = "the parts of a `combine` run side by side; `emit` after them, or use `lanes`";

impl Checker<'_> {
    /// `wanted` is the type of the query's value, or `None` if nothing reads it.
    pub(super) fn query(&mut self, expr: ExprId, piece: Piece<'_>, wanted: Option<&Type>) {
        let wanted = wanted.filter(|ty| self.unifier.head(ty) != Type::unit());
        if wanted.is_none() {
            self.typed.discarded.insert(expr);
        }
        if let (Some(found), Some(wanted)) = (deeper(|| self.infer_query(expr, piece, wanted)), wanted) {
            // A name that is not defined may be a misspelt `emit` or `yield`.
            let found = if found == Type::unit() && self.has_unknown_part(expr) { Type::Error } else { found };
            self.expect_as(Aspect::Yield, self.ast[expr].span, &found, wanted);
        }
    }

    /// The type of the query's value, or `None` if its parts have been checked against `wanted` already.
    fn infer_query(&mut self, expr: ExprId, outer: Piece<'_>, wanted: Option<&Type>) -> Option<Type> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        let piece = Piece { within: Some(span), ..outer };
        if self.is_mention(expr) {
            return Some(self.mentioned_query(expr, outer));
        }
        match &ast[expr].kind {
            Expr::Empty => Some(Type::unit()),
            Expr::Literal(Literal::Int(0 | 1)) => {
                let bit = self.unifier.fresh(Bound::Scalar);
                self.expect_as(Aspect::Input, span, &bit, piece.input);
                self.frame.bits.push((span, bit));
                Some(piece.input.clone())
            }
            Expr::Literal(_) => {
                self.value(expr, piece.input);
                Some(piece.input.clone())
            }
            Expr::Atom { pattern, guard, value } => {
                self.pattern(*pattern, piece.input);
                guard.iter().for_each(|&guard| self.value(guard, &Type::Bool));
                let Some(value) = value else { return Some(piece.input.clone()) };
                self.yielded(*value, wanted);
                None
            }
            Expr::Else(first, second) => {
                [*first, *second].into_iter().for_each(|branch| self.query(branch, piece, wanted));
                None
            }
            Expr::If(..) | Expr::Match(..) => {
                let one_sided = matches!(ast[expr].kind, Expr::If(_, _, None));
                self.branches(expr)
                    .into_iter()
                    .for_each(|branch| self.query(branch, outer, wanted.filter(|_| !one_sided)));
                one_sided.then(Type::unit)
            }
            Expr::Block(stmts) => self.block(stmts, outer, 0, wanted),
            Expr::Split(stmts) => match stmts.first() {
                // In `emitt x`, what follows the unknown word need not be a query.
                Some(&Stmt::Part(None, first))
                    if ast[first].span.start == span.start && self.has_unknown_part(first) =>
                {
                    Some(Type::Error)
                }
                _ => self.block(stmts, piece, 0, wanted),
            },
            Expr::Combine(stmts) => self.block(stmts, piece, Stmt::after_parts(stmts), wanted),
            Expr::Iter { count, accumulators, body } => {
                count.exprs().into_iter().for_each(|bound| self.value(bound, &Type::Int));
                Some(self.rounds(accumulators, *body, piece))
            }
            Expr::Family(family @ (Family::Split | Family::Combine), each, body) => {
                self.each(each);
                let emits = if *family == Family::Combine { Err(Some(IN_COMBINE)) } else { piece.emits };
                let element = self.fresh();
                self.query(*body, Piece { emits, ..piece }, wanted.map(|_| &element));
                Some(Type::array(&element))
            }
            Expr::Pipe(..) => Some(self.stream_in_query(span, "`>>`", outer)),
            Expr::Lanes(..) | Expr::Family(..) => Some(self.stream_in_query(span, "`lanes`", outer)),
            _ => Some(self.not_a_query(
                expr,
                "this",
                if matches!(ast[expr].kind, Expr::Lambda(..)) { "a function" } else { "a value" },
            )),
        }
    }

    fn yielded(&mut self, value: ExprId, wanted: Option<&Type>) {
        let ty = wanted.cloned().unwrap_or_else(|| self.fresh());
        self.value(value, &ty);
    }

    /// The parts before `parallel` are those of a `combine`.
    fn block(&mut self, stmts: &[Stmt], piece: Piece<'_>, parallel: usize, wanted: Option<&Type>) -> Option<Type> {
        let yields = stmts.iter().any(|stmt| matches!(stmt, Stmt::Yield(..)));
        let last_part = Stmt::after_parts(stmts);
        for (index, stmt) in stmts.iter().enumerate() {
            let piece = if index < parallel { Piece { emits: Err(Some(IN_COMBINE)), ..piece } } else { piece };
            let passed_on = wanted.filter(|_| !yields && index + 1 == last_part);
            match *stmt {
                Stmt::Part(None, part) => self.query(part, piece, passed_on),
                Stmt::Part(Some(pattern), part) => {
                    let ty = self.fresh();
                    self.query(part, piece, Some(&ty));
                    self.pattern(pattern, &ty);
                    if let Some(wanted) = passed_on {
                        self.expect_as(Aspect::Yield, self.ast[part].span, &ty, wanted);
                    }
                }
                Stmt::Emit(span, value) => {
                    let ty = self.emitted(span, piece);
                    self.value(value, &ty);
                }
                Stmt::Yield(span, value) => {
                    if index + 1 < stmts.len() {
                        let error = Diagnostic::new(Code::Misplaced, "`yield` must come last in its block");
                        let help = "move it to the end; to output something and go on, use `emit`";
                        self.errors.push(error.label(span, "it gives the value of the whole block").help(help));
                    }
                    self.yielded(value, wanted);
                }
                Stmt::Let(..) | Stmt::Require(..) => self.local(stmt),
            }
        }
        (!yields && last_part == 0).then(Type::unit)
    }

    /// The type that an `emit` at `span` must have.
    fn emitted(&mut self, span: Span, piece: Piece<'_>) -> Type {
        piece.emits.cloned().unwrap_or_else(|reason| {
            let reason = reason.unwrap_or("a query that uses itself needs an `emits` clause in order to emit");
            self.errors.push(
                Diagnostic::new(Code::Misplaced, "nothing can be emitted here").label(span, "this emits").help(reason),
            );
            Type::Error
        })
    }

    fn mentioned_query(&mut self, expr: ExprId, piece: Piece<'_>) -> Type {
        let span = self.ast[expr].span;
        let Some(mention) = self.mention(expr, 0) else { return Type::Error };
        let name = format!("`{}`", mention.name);
        match &mention.sort {
            Sort::Query { input, value, emits } => {
                self.expect_as(Aspect::Input, span, input, piece.input);
                self.check_arguments(&mention);
                if let Some(emits) = emits {
                    let expected = self.emitted(span, piece);
                    self.expect_as(Aspect::Output, span, emits, &expected);
                }
                value.clone()
            }
            Sort::Value(ty) if self.is_constant(expr) => {
                self.expect_as(Aspect::Input, span, ty, piece.input);
                ty.clone()
            }
            Sort::Stream(..) => self.stream_in_query(span, &format!("the stream {name}"), piece),
            other => self.not_a_query(expr, &name, other.noun()),
        }
    }

    fn not_a_query(&mut self, expr: ExprId, subject: &str, noun: &str) -> Type {
        let help = match noun {
            "a function" => "to apply a function to every item of a stream, use `map(…)` from `std.stream`",
            _ => "give a value with `yield`, name one with `let`, or match an item with `[x if …]`",
        };
        let error = Diagnostic::new(Code::WrongKind, format!("expected a query, but {subject} is {noun}"));
        self.errors.push(error.label(self.ast[expr].span, "this matches no items").help(help));
        Type::Error
    }

    fn stream_in_query(&mut self, span: Span, what: &str, piece: Piece<'_>) -> Type {
        let mut error = Diagnostic::new(Code::StreamInQuery, format!("{what} cannot stand inside a query"))
            .label(span, "this is a stream, which runs on the whole input")
            .note(
                "`split`, `iter`, `else` and `combine` cut their input into pieces, and a stream has no end to cut at",
            );
        let mut help = "move the stream outside and feed the query from it: `stream >> iter { … }`".to_owned();
        match piece.within {
            Some(name) if self.ast.defs.iter().any(|def| def.name.span == name) => {
                error = error.label(name, "this is declared as a `query`");
                help = format!("define it with `stream` instead of `query`: `stream {} …`", self.sources.text(name));
            }
            // Only what comes before the stream is marked, so that the two labels do not overlap.
            Some(within) if within.start < span.start => {
                let head = self.sources.text(Span { end: span.start, ..within });
                let head = head.split_inclusive('{').next().unwrap_or(head).trim_end();
                error = error.label(Span { end: within.start + head.len() as u32, ..within }, "inside this query");
            }
            Some(within) => error = error.label(within, "inside this query"),
            None => {}
        }
        self.errors.push(error.help(help));
        Type::Error
    }

    /// Whether the query has an `emit` in it, or uses a query that has.
    pub(super) fn emits(&mut self, expr: ExprId) -> bool {
        let ast = self.ast;
        let parts: Vec<_> = match &ast[expr].kind {
            Expr::Block(stmts) | Expr::Split(stmts) | Expr::Combine(stmts) => {
                return stmts.iter().any(|stmt| match *stmt {
                    Stmt::Part(_, part) => self.emits(part),
                    _ => matches!(stmt, Stmt::Emit(..)),
                });
            }
            Expr::Else(a, b) => vec![*a, *b],
            Expr::If(_, then, otherwise) => [*then].into_iter().chain(*otherwise).collect(),
            Expr::Match(_, arms) => arms.iter().map(|arm| arm.body).collect(),
            Expr::Iter { body, .. } | Expr::Family(_, _, body) | Expr::Call(body, _) => vec![*body],
            _ => {
                return match self.binding(expr) {
                    Some(Binding::Def(def)) => self.def_emits(def),
                    Some(Binding::Local(local)) => {
                        matches!(self.locals.get(&local), Some(Sort::Query { emits: Some(_), .. }))
                    }
                    _ => false,
                };
            }
        };
        parts.into_iter().any(|part| self.emits(part))
    }

    pub(super) fn def_emits(&mut self, def: DefId) -> bool {
        let ast = self.ast;
        let DefKind::Callable(callable @ Callable { form: Form::Query, .. }) = &ast[def].kind else { return false };
        if let Some(&known) = self.emitters.get(&def) {
            return known;
        }
        let declares = |param: &Parameter| matches!(ast[param.ty].kind, TypeExpr::Query { emits: Some(_), .. });
        let declared = callable.emits.is_some() || callable.params.iter().any(declares);
        self.emitters.insert(def, declared);
        let emits = declared || deeper(|| self.emits(callable.body));
        self.emitters.insert(def, emits);
        emits
    }
}
