//! Expressions that give values, and the patterns and branches that queries and streams share with them.

use std::rc::Rc;

use qre_vm::isa::Op;

use super::Expander;
use super::env::{Data, Env, Function, Value};
use super::marks::Marks;
use crate::diagnostic::Fallible;
use crate::ir::{Kind, Shape, Term};
use crate::limits::{try_deeper, work};
use crate::syntax::ast::*;
use crate::types::Numeric;

/// Where a value is being named, which decides what it takes to keep it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Value,
    Query,
    Stream,
}

/// A branch of an `if` or a `match` that is not ruled out at compile time.
pub(super) struct Branch {
    /// Whether it is taken, given that no earlier one is. The last is taken in any case.
    pub(super) condition: Term,
    /// `None` for a missing `else`.
    pub(super) body: Option<ExprId>,
    pub(super) env: Env,
}

impl Expander<'_> {
    pub(super) fn value(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        self.spend(1, self.ast[expr].span)?;
        let outer = self.terms.origin.replace(self.ast[expr].span);
        let value = try_deeper(|| self.evaluate(expr, env));
        self.terms.origin = outer;
        value.inspect(|value| work::glance(value.leaves.len()))
    }

    pub(super) fn scalar(&mut self, expr: ExprId, env: &Env) -> Fallible<Term> {
        Ok(self.value(expr, env)?.term())
    }

    fn values(&mut self, exprs: &[ExprId], env: &Env) -> Fallible<Vec<Data>> {
        exprs.iter().map(|&expr| self.value(expr, env)).collect()
    }

    fn evaluate(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        let boolean = |term| Data::scalar(Shape::Bool, term);
        Ok(match &ast[expr].kind {
            Expr::Literal(literal) => {
                let value = self.literal(expr, *literal, env)?;
                self.mark_literal(value, *literal, span)
            }
            Expr::Field(owner, name) if !self.program.bindings.contains_key(&expr) => {
                self.value(*owner, env)?.field(&name.text).map_or_else(|| self.impossible(span), Ok)?
            }
            Expr::Name(_) | Expr::Field(..) => self.named(expr, env)?,
            Expr::Call(callee, _) => {
                let value = self.call(expr, *callee, env)?;
                self.note_test(expr, &value, &[], env);
                value
            }
            Expr::Index(array, index) => {
                let (array, position) = (self.value(*array, env)?, self.scalar(*index, env)?);
                self.check_index(&array, *index, 1, env)?;
                self.element(&array, position)
            }
            Expr::Negate(operand) => {
                let operand = self.value(*operand, env)?;
                self.numeric((Op::INeg, Op::FNeg), &[&operand])
            }
            Expr::Not(operand) => {
                let operand = self.scalar(*operand, env)?;
                boolean(self.terms.not(operand))
            }
            Expr::And(a, b) | Expr::Or(a, b) => {
                let (first, is_and) = (self.scalar(*a, env)?, matches!(ast[expr].kind, Expr::And(..)));
                let second = if first == Term((!is_and).into()) {
                    first
                } else {
                    self.noting_if([(first, is_and)], |this| this.scalar(*b, env))?
                };
                boolean(if is_and { self.terms.and(first, second) } else { self.terms.or(first, second) })
            }
            Expr::Arithmetic(op, a, b) => {
                let ops = match op {
                    Arithmetic::Add => (Op::IAdd, Op::FAdd),
                    Arithmetic::Subtract => (Op::ISub, Op::FSub),
                    Arithmetic::Multiply => (Op::IMul, Op::FMul),
                    Arithmetic::Divide => (Op::IDiv, Op::FDiv),
                    Arithmetic::Remainder => (Op::IRem, Op::IRem),
                };
                let (a, b) = (self.value(*a, env)?, self.value(*b, env)?);
                let result = self.numeric(ops, &[&a, &b]);
                self.mark_arithmetic(result, expr, [&a, &b], env)
            }
            Expr::Compare(first, rest) => {
                let (mut sides, mut all) = (vec![(*first, self.value(*first, env)?)], Term::TRUE);
                for &(op, next) in rest {
                    let right = self.value(next, env)?;
                    let holds = self.compare(op, &sides[sides.len() - 1].1, &right, next, env)?;
                    all = self.terms.and(all, holds);
                    sides.push((next, right));
                }
                self.note_test(expr, &boolean(all), &sides, env);
                self.watch_comparison(&sides);
                self.meet_sides(&sides, span, env);
                boolean(all)
            }
            Expr::Tuple(parts) => {
                let tuple = Data::tuple(self.values(parts, env)?);
                self.check_size(&tuple.shape, span, env)?;
                tuple
            }
            Expr::Record { ty, base, fields } => self.record(expr, *ty, *base, fields, env)?,
            Expr::Array(elements) => {
                let elements = self.values(elements, env)?;
                self.pack(&elements, span, env)?
            }
            Expr::Fill(element, len) => {
                let (element, len) =
                    (self.value(*element, env)?, self.constant_int(*len, "the length of an array", env)?);
                self.fill(&element, len, span, env)?
            }
            Expr::Comprehension(each, body) => self.unnoted(|this| this.comprehension(expr, each, *body, env))?,
            Expr::Fold(accumulators, each, body) => self.unnoted(|this| this.fold(accumulators, each, *body, env))?,
            Expr::If(..) | Expr::Match(..) => self.selection(expr, env)?,
            Expr::Block(stmts) => {
                let Some((locals, last)) = Stmt::lone_part(stmts) else { return self.impossible(span) };
                let inner = self.locals(locals, Context::Value, env)?;
                self.value(last, &inner)?
            }
            _ => return self.impossible(span),
        })
    }

    pub(super) fn is_float(numeric: Numeric, env: &Env) -> bool {
        match numeric {
            Numeric::Generic(index) => env.floats.get(index as usize) == Some(&true),
            _ => numeric == Numeric::Float,
        }
    }

    fn literal(&mut self, expr: ExprId, literal: Literal, env: &Env) -> Fallible<Data> {
        let span = self.ast[expr].span;
        Ok(match literal {
            Literal::Bool(value) => Data::scalar(Shape::Bool, Term(value.into())),
            Literal::Int(value)
                if self.typed.literals.get(&expr).is_some_and(|&numeric| Self::is_float(numeric, env)) =>
            {
                self.float(value as f64)
            }
            Literal::Int(value) => self.int(value),
            Literal::Float(value) => self.float(value),
            Literal::Seconds(seconds) => self.duration(seconds, span, env)?,
            Literal::Hertz(hertz) => {
                let per_sample = hertz / self.hertz(span, env)?;
                self.float(per_sample)
            }
        })
    }

    pub(super) fn int(&mut self, value: i64) -> Data {
        Data::scalar(Shape::Int, self.terms.int(value))
    }

    pub(super) fn float(&mut self, value: f64) -> Data {
        Data::scalar(Shape::FLOAT, self.terms.float(value))
    }

    /// Applies the first instruction to `int`s, or the second to `float`s.
    pub(super) fn numeric(&mut self, (int, float): (Op, Op), operands: &[&Data]) -> Data {
        let terms = [operands[0].term(), operands[operands.len() - 1].term()];
        let (op, shape) = if operands[0].is_float() { (float, Shape::FLOAT) } else { (int, Shape::Int) };
        Data::scalar(shape, self.terms.op(op, &terms[..operands.len()]))
    }

    fn compare(&mut self, op: Comparison, a: &Data, b: &Data, right: ExprId, env: &Env) -> Fallible<Term> {
        let (low, high) = match op {
            Comparison::Equal => return self.equal(a, b, right, env),
            Comparison::NotEqual => return self.equal(a, b, right, env).map(|equal| self.terms.not(equal)),
            Comparison::Less | Comparison::LessEqual => (a.term(), b.term()),
            Comparison::Greater | Comparison::GreaterEqual => (b.term(), a.term()),
        };
        Ok(match (a.is_float(), matches!(op, Comparison::Less | Comparison::Greater)) {
            (true, true) => self.terms.op(Op::FLt, &[low, high]),
            (true, false) => self.terms.op(Op::FLe, &[low, high]),
            (false, true) => self.terms.op(Op::ILt, &[low, high]),
            (false, false) => {
                let above = self.terms.op(Op::ILt, &[high, low]);
                self.terms.not(above)
            }
        })
    }

    pub(super) fn equal(&mut self, a: &Data, b: &Data, right: ExprId, env: &Env) -> Fallible<Term> {
        let (b, mut all) = (self.conform(b, &a.shape, self.ast[right].span, env)?, Term::TRUE);
        for (&a, &b) in a.leaves.iter().zip(&b.leaves) {
            for index in work::each(0..self.terms[a].sort.len) {
                let index = self.terms.int(index.into());
                let [a, b] = [a, b].map(|array| self.terms.slice(array, index, 1));
                let same = match self.terms[a].sort.kind {
                    Kind::Float => self.terms.op(Op::FEq, &[a, b]),
                    Kind::Int | Kind::Enum(_) => self.terms.op(Op::IEq, &[a, b]),
                    Kind::Bool => {
                        let not_a = self.terms.not(a);
                        self.terms.select(b, a, not_a)
                    }
                };
                all = self.terms.and(all, same);
            }
        }
        Ok(all)
    }

    fn record(
        &mut self,
        expr: ExprId,
        ty: Option<TypeId>,
        base: Option<ExprId>,
        given: &[(Name, ExprId)],
        env: &Env,
    ) -> Fallible<Data> {
        let mut fields: Vec<(Rc<str>, Data)> = Vec::new();
        if let Some(base) = base.map(|base| self.value(base, env)).transpose()?
            && let Shape::Fields(names) = &base.shape
        {
            fields.extend(names.iter().filter_map(|(name, _)| Some((name.clone(), base.field(name)?))));
        }
        for (name, value) in given {
            let value = self.value(*value, env)?;
            let known = work::each(&fields).position(|field| field.0 == name.text);
            match known {
                Some(index) => fields[index].1 = value,
                None => fields.push((name.text.clone(), value)),
            }
        }
        let leaves = fields.iter().flat_map(|field| field.1.leaves.iter().copied()).collect();
        let marks = Marks::side_by_side(fields.iter().map(|field| &field.1));
        let shape = Shape::Fields(fields.into_iter().map(|(name, value)| (name, value.shape)).collect());
        self.check_size(&shape, self.ast[expr].span, env)?;
        self.annotated(Data { shape, leaves, marks }, ty, self.ast[expr].span, env)
    }

    fn selection(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let mut arms: Vec<(Term, Data, _)> = Vec::new();
        for Branch { condition, body, env } in self.branches(expr, Context::Value, env)? {
            let Some(body) = body else { return self.impossible(self.ast[expr].span) };
            let chosen = arms.iter().map(|earlier| (earlier.0, false)).chain([(condition, true)]);
            let value = self.noting_if(chosen, |this| this.value(body, &env))?;
            arms.push((condition, value, self.ast[body].span));
        }
        let Some(((_, first, _), (_, last, span))) = arms.first().zip(arms.last()) else {
            return self.impossible(self.ast[expr].span);
        };
        let mut result = self.conform(last, &first.shape, *span, env)?;
        if arms.len() == 1 {
            return Ok(result);
        }
        let mut values = vec![result.clone()];
        for (condition, value, span) in arms.iter().rev().skip(1) {
            let value = self.conform(value, &result.shape, *span, env)?;
            for (otherwise, &then) in result.leaves.iter_mut().zip(&value.leaves) {
                *otherwise = self.terms.select(*condition, then, *otherwise);
            }
            values.push(value);
        }
        Ok(self.mark_choice(result, &values, self.ast[expr].span, env))
    }

    pub(super) fn branches(&mut self, expr: ExprId, context: Context, env: &Env) -> Fallible<Vec<Branch>> {
        let mut branches = Vec::new();
        let mut add = |condition, body, env| {
            branches.extend((condition != Term::FALSE).then_some(Branch { condition, body, env }));
            condition == Term::TRUE
        };
        match &self.ast[expr].kind {
            Expr::If(condition, then, otherwise) => {
                let is_certain = add(self.scalar(*condition, env)?, Some(*then), env.clone());
                if !is_certain {
                    add(Term::TRUE, *otherwise, env.clone());
                }
            }
            Expr::Match(subject, arms) => {
                let subject = self.kept(*subject, context, env)?;
                for arm in arms {
                    let mut inner = env.clone();
                    let mut condition = self.pattern(arm.pattern, &subject, &mut inner)?;
                    if let Some(guard) = arm.guard.filter(|_| condition != Term::FALSE) {
                        let guard = self.scalar(guard, &inner)?;
                        condition = self.terms.and(condition, guard);
                    }
                    if add(condition, Some(arm.body), inner) {
                        break;
                    }
                }
            }
            _ => {}
        }
        Ok(branches)
    }

    /// Binds the pattern's names in `env`, and returns whether it matches.
    pub(super) fn pattern(&mut self, id: PatternId, value: &Data, env: &mut Env) -> Fallible<Term> {
        work::glance(15 + value.leaves.len());
        work::check()?;
        let (ast, mut all) = (self.ast, Term::TRUE);
        let fields: Vec<_> = match &ast[id].kind {
            Pattern::Wildcard => Vec::new(),
            Pattern::Bind(name) => {
                self.name(value, &name.text);
                env.bind(id, Value::Data(value.clone()));
                Vec::new()
            }
            Pattern::Constant(expr) => {
                return self.value(*expr, env).and_then(|constant| self.equal(value, &constant, *expr, env));
            }
            Pattern::Either(options) => {
                return options.iter().try_fold(Term::FALSE, |any, &option| {
                    self.pattern(option, value, env).map(|matches| self.terms.or(any, matches))
                });
            }
            Pattern::Tuple(parts) => {
                parts.iter().enumerate().map(|(index, &part)| (value.field(&index.to_string()), part)).collect()
            }
            Pattern::Record(parts) => parts.iter().map(|(name, part)| (value.field(&name.text), *part)).collect(),
        };
        for (field, part) in fields {
            let Some(field) = field else { return self.impossible(ast[part].span) };
            let matches = self.pattern(part, &field, env)?;
            all = self.terms.and(all, matches);
        }
        Ok(all)
    }

    /// Names the terms of a value, for the readers of emitted C.
    fn name(&mut self, value: &Data, name: &str) {
        if value.leaves.iter().any(|&leaf| !self.terms.is_constant(leaf) && self.terms.name_of(leaf).is_none()) {
            for (&leaf, column) in value.leaves.iter().zip(value.shape.columns_from(name)) {
                self.terms.name(leaf, column.name.into());
            }
        }
    }

    /// Evaluates an expression that is about to be given a name.
    pub(super) fn kept(&mut self, expr: ExprId, context: Context, env: &Env) -> Fallible<Data> {
        let value = self.value(expr, env)?;
        match (context, value.leaves.iter().any(|&leaf| self.terms.reads_now(leaf))) {
            (Context::Query, _) => Ok(self.capture(value)),
            (Context::Stream, true) => self.not_constant(Term::NOW, self.ast[expr].span, "a stream's setting", env),
            _ => Ok(value),
        }
    }

    /// `env` after some `let`s and `require`s.
    pub(super) fn locals(&mut self, stmts: &[Stmt], context: Context, env: &Env) -> Fallible<Env> {
        let mut env = env.clone();
        for stmt in stmts {
            match *stmt {
                Stmt::Let(binder, _, value) if matches!(self.ast[value].kind, Expr::Lambda(..)) => {
                    env.bind(binder, Value::Function(Function::Lambda(value, env.clone())));
                }
                Stmt::Let(pattern, ty, expr) => {
                    let value = self.kept(expr, context, &env)?;
                    let value = self.annotated(value, ty, self.ast[expr].span, &env)?;
                    self.pattern(pattern, &value, &mut env)?;
                    self.note_bound(pattern, &value, &env)?;
                }
                Stmt::Require(condition, ref message) => self.require(condition, message, &env)?,
                Stmt::Part(..) | Stmt::Emit(..) | Stmt::Yield(..) => {}
            }
        }
        Ok(env)
    }
}
