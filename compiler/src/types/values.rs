//! Expressions that give values.

use super::ty::Bound;
use super::{Checker, PendingField, Sort, Type};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::limits::{deeper, work};
use crate::syntax::ast::*;

impl Checker<'_> {
    pub(super) fn value(&mut self, expr: ExprId, expected: &Type) {
        if let Some(found) = deeper(|| self.infer(expr, expected)) {
            self.expect(self.ast[expr].span, &found, expected);
        }
    }

    fn inferred(&mut self, expr: ExprId, bound: Bound) -> Type {
        let ty = self.unifier.fresh(bound);
        self.value(expr, &ty);
        ty
    }

    /// The expression's type, or `None` if its parts have been checked against `expected` already.
    pub(super) fn infer(&mut self, expr: ExprId, expected: &Type) -> Option<Type> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        if self.is_mention(expr) {
            return Some(self.mentioned_value(expr));
        }
        Some(match &ast[expr].kind {
            Expr::Literal(Literal::Bool(_)) => Type::Bool,
            Expr::Literal(Literal::Float(_) | Literal::Hertz(_)) => Type::Float,
            Expr::Literal(Literal::Seconds(_)) => Type::Int,
            Expr::Literal(Literal::Int(_)) => {
                let ty = self.unifier.fresh(Bound::Number);
                self.frame.literals.push((expr, ty.clone()));
                ty
            }
            Expr::Field(owner, name) => {
                let owner = self.inferred(*owner, Bound::Any);
                self.field(&owner, name)
            }
            Expr::Index(array, index) => {
                let element = self.fresh();
                self.value(*array, &Type::array(&element));
                self.value(*index, &Type::Int);
                element
            }
            Expr::Negate(operand) => self.inferred(*operand, Bound::Number),
            Expr::Not(operand) => self.all(&[*operand], Type::Bool),
            Expr::And(a, b) | Expr::Or(a, b) => self.all(&[*a, *b], Type::Bool),
            Expr::Arithmetic(Arithmetic::Remainder, a, b) => self.all(&[*a, *b], Type::Int),
            Expr::Arithmetic(_, a, b) => self.operands(expr, &[*a, *b], Bound::Number),
            Expr::Compare(first, rest) => {
                let ordered = rest.iter().any(|(op, _)| !matches!(op, Comparison::Equal | Comparison::NotEqual));
                let sides: Vec<_> = [*first].into_iter().chain(rest.iter().map(|next| next.1)).collect();
                self.operands(expr, &sides, if ordered { Bound::Number } else { Bound::Any });
                Type::Bool
            }
            Expr::Tuple(parts) => match self.unifier.head(expected) {
                Type::Tuple(types) if types.len() == parts.len() => {
                    parts.iter().zip(types.iter()).for_each(|(&part, ty)| self.value(part, ty));
                    return None;
                }
                _ => Type::Tuple(parts.iter().map(|&part| self.inferred(part, Bound::Any)).collect()),
            },
            Expr::Record { ty, base, fields } => self.record(expr, *ty, *base, fields, expected),
            Expr::Array(elements) => self.array(elements, expected),
            Expr::Fill(element, len) => {
                self.value(*len, &Type::Int);
                self.array(&[*element], expected)
            }
            Expr::Comprehension(each, body) => {
                self.each(each);
                self.array(&[*body], expected)
            }
            Expr::Fold(accumulators, each, body) => {
                let ty = self.accumulators(accumulators);
                self.each(each);
                self.all(&[*body], ty)
            }
            Expr::If(_, _, None) => {
                let error = Diagnostic::new(Code::TypeMismatch, "an `if` that gives a value needs an `else`");
                self.errors.push(error.label(span, "this has no value when the condition is false"));
                self.branches(expr).into_iter().for_each(|branch| _ = self.inferred(branch, Bound::Any));
                Type::Error
            }
            Expr::If(..) | Expr::Match(..) => {
                self.branches(expr).into_iter().for_each(|branch| self.value(branch, expected));
                return None;
            }
            Expr::Block(stmts) => {
                for stmt in stmts {
                    match stmt {
                        Stmt::Part(_, last) => self.value(*last, expected),
                        _ => self.local(stmt),
                    }
                }
                return None;
            }
            Expr::Lambda(..) => self.not_a_value(expr, "this", "a function"),
            Expr::Pipe(..) | Expr::Lanes(..) | Expr::Family(Family::Lanes(_), ..) => {
                self.not_a_value(expr, "this", "a stream")
            }
            _ => self.not_a_value(expr, "this", "a query"),
        })
    }

    fn all(&mut self, exprs: &[ExprId], ty: Type) -> Type {
        exprs.iter().for_each(|&expr| self.value(expr, &ty));
        ty
    }

    fn array(&mut self, elements: &[ExprId], expected: &Type) -> Type {
        let element = match self.unifier.head(expected) {
            Type::Array(element) => (*element).clone(),
            _ => self.fresh(),
        };
        Type::array(&self.all(elements, element))
    }

    fn mentioned_value(&mut self, expr: ExprId) -> Type {
        let Some(mention) = self.mention(expr, 0) else { return Type::Error };
        self.check_arguments(&mention);
        match mention.sort {
            Sort::Value(ty) => ty,
            other => self.not_a_value(expr, &format!("`{}`", mention.name), other.noun()),
        }
    }

    fn not_a_value(&mut self, expr: ExprId, subject: &str, noun: &str) -> Type {
        let help = match noun {
            "a function" => "call it, with its arguments in brackets",
            "a query" => "inside a query, bind its value with `x <- …`; to name it, write a `query` definition",
            _ => "feed it to the next stage with `>>`; to name it, write a `stream` definition",
        };
        let error = Diagnostic::new(Code::WrongKind, format!("expected a value, but {subject} is {noun}"));
        self.errors.push(error.label(self.ast[expr].span, "not a value").help(help));
        Type::Error
    }

    /// Checks the conditions and patterns of an `if` or a `match`, and returns its branches.
    pub(super) fn branches(&mut self, expr: ExprId) -> Vec<ExprId> {
        match &self.ast[expr].kind {
            Expr::If(condition, then, otherwise) => {
                self.value(*condition, &Type::Bool);
                [*then].into_iter().chain(*otherwise).collect()
            }
            Expr::Match(subject, arms) => {
                let (subject, before) = (self.inferred(*subject, Bound::Any), self.errors.len());
                arms.iter().for_each(|arm| self.pattern(arm.pattern, &subject));
                if self.errors.len() == before {
                    self.frame.matches.push(expr);
                }
                arms.iter().filter_map(|arm| arm.guard).for_each(|guard| self.value(guard, &Type::Bool));
                arms.iter().map(|arm| arm.body).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Checks a `let` or a `require`.
    pub(super) fn local(&mut self, stmt: &Stmt) {
        let ast = self.ast;
        match *stmt {
            Stmt::Let(pattern, ty, value) => match (&ast[value].kind, &ast[pattern].kind, ty) {
                (Expr::Lambda(params, _), Pattern::Bind(_), None) => {
                    let (params, result): (Vec<_>, _) = (params.iter().map(|_| self.fresh()).collect(), self.fresh());
                    self.function(value, &params, &result);
                    self.locals.insert(pattern, Sort::Fn(params, result));
                }
                _ => {
                    let ty = self.annotation(ty);
                    self.value(value, &ty);
                    self.pattern(pattern, &ty);
                }
            },
            Stmt::Require(condition, _) => self.value(condition, &Type::Bool),
            Stmt::Part(..) | Stmt::Emit(..) | Stmt::Yield(..) => {}
        }
    }

    pub(super) fn each(&mut self, each: &Each) {
        let ty = match each.over {
            Over::Range(range) => self.all(&[range.start, range.end], Type::Int),
            Over::Array(array) => {
                let element = self.fresh();
                self.value(array, &Type::array(&element));
                element
            }
        };
        self.pattern(each.pattern, &ty);
    }

    /// The type of the lone accumulator, or a tuple of them all.
    pub(super) fn accumulators(&mut self, accumulators: &[Accumulator]) -> Type {
        let types: Vec<_> =
            accumulators.iter().map(|accumulator| self.inferred(accumulator.initial, Bound::Any)).collect();
        accumulators.iter().zip(&types).for_each(|(accumulator, ty)| self.pattern(accumulator.pattern, ty));
        match &types[..] {
            [only] => only.clone(),
            _ => Type::Tuple(types.into()),
        }
    }

    fn record(
        &mut self,
        expr: ExprId,
        name: Option<TypeId>,
        base: Option<ExprId>,
        fields: &[(Name, ExprId)],
        expected: &Type,
    ) -> Type {
        let ty = match (name, base, self.unifier.head(expected)) {
            (Some(name), ..) => self.written(name),
            (None, Some(_), _) => self.fresh(),
            (None, None, record @ Type::Record(..)) => record,
            (None, None, _) => {
                let fields = fields.iter().map(|(name, value)| (name.text.clone(), self.inferred(*value, Bound::Any)));
                return Type::Record(None, fields.collect());
            }
        };
        base.into_iter().for_each(|base| self.value(base, &ty));
        let before = self.errors.len();
        let types: Vec<_> = work::each(fields).map(|(name, _)| self.field(&ty, name)).collect();
        if let (Type::Record(_, all), None, true) = (&ty, base, self.errors.len() == before) {
            let missing: Vec<_> = all
                .iter()
                .map(|field| &field.0)
                .filter(|name| work::each(fields).all(|given| given.0.text != **name))
                .collect();
            if !missing.is_empty() {
                let error = Diagnostic::new(Code::Field, format!("this record lacks {}", list(missing, "and")));
                self.errors.push(error.label(self.ast[expr].span, format!("expected {}", self.describe(&ty))));
            }
        }
        fields.iter().zip(&types).for_each(|((_, value), ty)| self.value(*value, ty));
        ty
    }

    /// The type of a field of `owner`.
    pub(super) fn field(&mut self, owner: &Type, name: &Name) -> Type {
        if let Some(owners) = &mut self.owners {
            owners.push((name.span, owner.clone()));
        }
        let fields = match self.unifier.head(owner) {
            Type::Error => return Type::Error,
            open if self.unifier.open(&open) == Some(Bound::Any) => {
                let ty = self.fresh();
                self.frame.fields.push(PendingField { owner: owner.clone(), name: name.clone(), ty: ty.clone() });
                return ty;
            }
            owner => owner.fields(),
        };
        work::spend(work::VISIT, 2 * fields.len());
        if let Some((_, ty)) = fields.iter().find(|field| field.0 == name.text) {
            return ty.clone();
        }
        let names = fields.iter().map(|field| &*field.0);
        let label = if fields.is_empty() {
            "it has no fields".to_owned()
        } else {
            format!("it has {}", list(names.clone(), "and"))
        };
        let error = Diagnostic::new(Code::Field, format!("{} has no field `{}`", self.describe(owner), name.text));
        self.errors.push(error.label(name.span, label).maybe_help(did_you_mean(&name.text, names)));
        Type::Error
    }

    /// Looks again at the fields whose owners were unknown, until nothing more is learnt.
    pub(super) fn solve_fields(&mut self) {
        loop {
            let pending = std::mem::take(&mut self.frame.fields);
            work::spend(work::VISIT, pending.len());
            let is_stuck = |field: &PendingField| self.unifier.open(&field.owner) == Some(Bound::Any);
            let (stuck, ready): (Vec<_>, Vec<_>) = work::each(pending).partition(is_stuck);
            if ready.is_empty() {
                if let Some(field) = stuck.first().filter(|_| !self.errors.iter().any(Diagnostic::is_error)) {
                    self.errors.push(
                        Diagnostic::new(
                            Code::NeedsType,
                            format!("nothing says what type has the field `{}`", field.name.text),
                        )
                        .label(field.name.span, "its owner could be any record")
                        .help("write the types of the enclosing definition, as in `name: Input -> Output = …`"),
                    );
                }
                return;
            }
            self.frame.fields = stuck;
            for field in work::each(ready) {
                let ty = self.field(&field.owner, &field.name);
                self.expect(field.name.span, &ty, &field.ty);
            }
        }
    }
}
