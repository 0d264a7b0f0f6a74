//! Queries: each form appends its code to the current sequence and returns its value.

use qre_vm::format::trace::Event;

use super::Expander;
use super::env::{Data, Env};
use super::values::Context;
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Form, Query, Role, Site, SiteId, Term, Var};
use crate::limits::{AUTOMATON_NODES, REPETITIONS, try_deeper};
use crate::source::Span;
use crate::syntax::ast::{Accumulator, Count, Each, Expr, ExprId, Family, Literal, Stmt};

impl Expander<'_> {
    pub(super) fn query(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let span = self.ast[expr].span;
        self.spend(EVALUATION_WEIGHT, span)?;
        let site = self.site(span, env);
        let outer = self.current.site.replace(site);
        let (code, value) = self.detached(|this| try_deeper(|| this.form(expr, site, env)))?;
        self.current.site = outer;
        self.current.code.push(Query::Piece(site, Box::new(code)));
        Ok(if self.typed.discarded.contains(&expr) { Data::unit() } else { value })
    }

    pub(super) fn site(&mut self, span: Span, env: &Env) -> SiteId {
        SiteId::push(
            &mut self.sites,
            Site { span, trace: env.trace.clone(), parent: self.current.site, form: Form::Other },
        )
    }

    /// Runs `expand` on a sequence of its own.
    pub(super) fn detached<T>(&mut self, expand: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<(Query, T)> {
        let outer = std::mem::take(&mut self.current.code);
        let value = expand(self);
        let code = std::mem::replace(&mut self.current.code, outer);
        Ok((Query::Sequence(code), value?))
    }

    fn form(&mut self, expr: ExprId, site: SiteId, env: &Env) -> Fallible<Data> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        if let Some((body, inner, callable)) = self.matcher(expr, Context::Query, env)? {
            let item = self.item(span)?;
            self.check_shape(&item.shape, callable.and_then(|callable| callable.input), &inner)?;
            let value = self.query(body, &inner)?;
            let declared =
                callable.and_then(|callable| callable.output).filter(|_| !self.typed.discarded.contains(&body));
            return self.annotated(value, declared, ast[body].span, &inner);
        }
        match &ast[expr].kind {
            Expr::Empty => Ok(Data::unit()),
            Expr::Block(stmts) | Expr::Split(stmts) => self.block(stmts, 0, env),
            Expr::Combine(stmts) => self.block(stmts, Stmt::after_parts(stmts), env),
            Expr::Else(first, second) => {
                let mut joined = None;
                let first = self.alternative(expr, Some(*first), &mut joined, env)?;
                let second = self.alternative(expr, Some(*second), &mut joined, env)?;
                self.current.code.push(Query::Else(Box::new([first, second])));
                Ok(joined.map_or_else(Data::unit, |joined| joined.1))
            }
            Expr::If(..) | Expr::Match(..) => self.conditional(expr, env),
            Expr::Iter { count, accumulators, body } => {
                self.sites[site.index()].form = Form::Repeat;
                self.iter(*count, accumulators, *body, env)
            }
            Expr::Family(family, each, body) => self.family(expr, *family, each, *body, env),
            _ => {
                self.sites[site.index()].form = Form::Atom;
                self.atom(expr, env)
            }
        }
    }

    fn item(&self, span: Span) -> Fallible<Data> {
        self.current.item.clone().map_or_else(|| self.impossible(span), Ok)
    }

    fn atom(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let item = self.item(self.ast[expr].span)?;
        self.terms.origin = Some(self.ast[expr].span);
        let (start, mut inner) = (self.current.code.len(), env.clone());
        let (guard, value) = match (&self.ast[expr].kind, item.shape.kind()) {
            (Expr::Atom { pattern, guard, value }, _) => {
                let matches = self.pattern(*pattern, &item, &mut inner)?;
                let guard = guard.map_or(Ok(Term::TRUE), |guard| self.scalar(guard, &inner))?;
                (self.terms.and(matches, guard), value.map_or(Ok(item), |value| self.value(value, &inner))?)
            }
            (&Expr::Literal(Literal::Int(bit @ (0 | 1))), Some(kind)) => {
                let cell = if item.is_float() { (bit as f64).into() } else { bit.into() };
                let constant = Data::scalar(item.shape.clone(), self.terms.constant(kind, cell));
                (self.equal(&item, &constant, expr, env)?, item)
            }
            _ => {
                let constant = self.value(expr, env)?;
                (self.equal(&item, &constant, expr, env)?, item)
            }
        };
        // The notes on the guard read the item, so they go after the atom.
        let (tests, span) = (self.current.code.split_off(start), self.ast[expr].span);
        self.note(Event::Waits, span, Vec::new(), env);
        self.current.code.push(Query::Atom(guard));
        self.note_took(span, &inner);
        self.current.code.extend(tests);
        if self.typed.discarded.contains(&expr) {
            return Ok(value);
        }
        // In `first <- [x if …]`, what is held goes by the name `first`.
        let held = self.capture(value.clone());
        let holders = held.leaves.iter().zip(&value.leaves).filter(|(held, read)| held != read);
        holders.for_each(|(&holder, _)| self.terms.unname(holder));
        Ok(held)
    }

    /// Stores the parts of `value` that would change as the query moves on, or be computed again at each use.
    pub(super) fn capture(&mut self, mut value: Data) -> Data {
        let mut assignment = Vec::new();
        for leaf in &mut value.leaves {
            let is_local = self.terms.as_var(*leaf).is_some_and(|var| self.terms.role(var) == Role::Local);
            if !is_local && !self.terms.is_steady(*leaf) {
                let var = self.terms.holder(*leaf, Role::Local);
                assignment.push((var, std::mem::replace(leaf, self.terms.var(var))));
            }
        }
        self.current.code.extend((!assignment.is_empty()).then_some(Query::Assign(assignment)));
        value
    }

    fn assign(&mut self, (vars, target): &(Vec<Var>, Data), value: &Data, span: Span, env: &Env) -> Fallible<()> {
        if !vars.is_empty() {
            let value = self.conform(value, &target.shape, span, env)?;
            for (leaf, mark) in value.marked_leaves().filter(|entry| entry.1.has_unit()) {
                self.meet(target.leaves[leaf], mark, span, env);
            }
            self.current.code.push(Query::Assign(vars.iter().copied().zip(value.leaves).collect()));
        }
        Ok(())
    }

    /// One branch of `choice`, which leaves its value in the variables that all the branches share.
    fn alternative(
        &mut self,
        choice: ExprId,
        body: Option<ExprId>,
        joined: &mut Option<(Vec<Var>, Data)>,
        env: &Env,
    ) -> Fallible<Query> {
        let expand = |this: &mut Self| {
            let Some(body) = body else { return Ok(()) };
            let value = this.query(body, env)?;
            if this.typed.discarded.contains(&choice) {
                return Ok(());
            }
            let joined = joined.get_or_insert_with(|| this.variables(&value.shape, Role::Local));
            this.assign(joined, &value, this.ast[body].span, env)
        };
        Ok(self.detached(expand)?.0)
    }

    fn conditional(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let branches = self.branches(expr, Context::Query, env)?;
        if let [only] = &branches[..] {
            return only.body.map_or_else(|| Ok(Data::unit()), |body| self.query(body, &only.env));
        }
        let (mut joined, mut arms) = (None, Vec::new());
        for branch in &branches {
            arms.push((branch.condition, self.alternative(expr, branch.body, &mut joined, &branch.env)?));
        }
        let last = arms.pop().map(|arm| arm.1);
        let chain = arms
            .into_iter()
            .rev()
            .fold(last, |rest, (condition, arm)| Some(Query::If(condition, Box::new([arm, rest?]))));
        self.current.code.extend(chain);
        Ok(joined.map_or_else(Data::unit, |joined| joined.1))
    }

    /// The parts before `parallel` are those of a `combine`.
    fn block(&mut self, stmts: &[Stmt], parallel: usize, env: &Env) -> Fallible<Data> {
        let (mut env, mut value, mut combined) = (env.clone(), Data::unit(), Vec::new());
        for (index, stmt) in stmts.iter().enumerate() {
            match *stmt {
                Stmt::Part(binder, part) => {
                    let (code, result) = self.detached(|this| {
                        let result = this.query(part, &env)?;
                        let Some(binder) = binder else { return Ok(result) };
                        let result = this.capture(result);
                        // An open repetition ends after each of its rounds, whose own notes tell its value.
                        match this.ast[part].kind {
                            Expr::Iter { count, .. } if !matches!(count, Count::Exactly(_)) => Ok(result),
                            _ => this.note_bound(binder, &result, &env).map(|()| result),
                        }
                    })?;
                    if index < parallel { &mut combined } else { &mut self.current.code }.push(code);
                    if index + 1 == parallel {
                        self.current.code.push(Query::Combine(std::mem::take(&mut combined)));
                    }
                    if let Some(binder) = binder {
                        self.pattern(binder, &result, &mut env)?;
                    }
                    value = result;
                }
                Stmt::Emit(span, expr) => {
                    let output = self.value(expr, &env)?;
                    self.emit(&output, span, &env)?;
                }
                Stmt::Yield(_, expr) => value = self.value(expr, &env)?,
                Stmt::Let(..) | Stmt::Require(..) => {
                    env = self.locals(std::slice::from_ref(stmt), Context::Query, &env)?
                }
            }
        }
        Ok(value)
    }

    pub(super) fn emit(&mut self, output: &Data, span: Span, env: &Env) -> Fallible<()> {
        let shape = self.current.emitted.get_or_insert_with(|| output.shape.clone()).clone();
        let (output, site) = (self.conform(output, &shape, span, env)?, self.site(span, env));
        self.current.code.push(Query::Emit(site, output.leaves.to_vec()));
        Ok(())
    }

    fn iter(&mut self, count: Count, accumulators: &[Accumulator], body: ExprId, env: &Env) -> Fallible<Data> {
        let ((min, max), span) = (self.count(count, env)?, self.ast[body].span);
        let initial = self.initial(accumulators, env)?;
        let accumulator = self.variables(&initial.shape, Role::Local);
        self.assign(&accumulator, &initial, span, env)?;
        let inner = self.with_accumulators(accumulators, &accumulator.1, env)?;
        let (body, ()) = self.rounds_noted(min.max(max.unwrap_or(0)) > 1, |this| {
            let next = this.query(body, &inner)?;
            this.note_next(accumulators, &next, env)?;
            this.assign(&accumulator, &next, span, env)
        })?;
        self.current.code.push(Query::Repeat { min, max, body: Box::new(body) });
        Ok(accumulator.1)
    }

    fn count(&mut self, count: Count, env: &Env) -> Fallible<(u64, Option<u64>)> {
        let mut bound = |expr: ExprId, least: i64| {
            let (count, span) = (self.value(expr, env)?, self.ast[expr].span);
            self.counts_items(&count, span, env);
            let value = self.known_int(count.term(), span, "the count of a repetition", env)?;
            if (least..=REPETITIONS).contains(&value) {
                return Ok(value as u64);
            }
            let error = Diagnostic::new(Code::OutOfRange, format!("this count must be from {least} to {REPETITIONS}"));
            self.fail(env, error.label(span, format!("it is {value}")))
        };
        Ok(match count {
            Count::AtLeast(min) => (min as u64, None),
            Count::Optional => (0, Some(1)),
            Count::Exactly(count) => bound(count, 0).map(|count| (count, Some(count)))?,
            Count::From(min) => (bound(min, 0)?, None),
            Count::Between(range) => {
                let (min, beyond) = (bound(range.start, 0)?, u64::from(!range.inclusive));
                (min, Some(bound(range.end, (min + beyond) as i64)? - beyond))
            }
        })
    }

    fn family(&mut self, expr: ExprId, family: Family, each: &Each, body: ExprId, env: &Env) -> Fallible<Data> {
        let (members, span) = (self.members(each, Context::Query, env)?, self.ast[expr].span);
        if members.count > AUTOMATON_NODES as i64 {
            let error = Diagnostic::new(Code::Limit, format!("a family may have up to {AUTOMATON_NODES} members"));
            return self.fail(
                env,
                error.label(span, format!("this has {}", members.count)).help("use `iter[n]`, which keeps a counter"),
            );
        }
        let (mut parts, mut values) = (Vec::new(), Vec::new());
        for index in 0..members.count {
            let index = self.terms.int(index);
            let inner = self.with_member(&members, index, env)?;
            let (part, value) = self.detached(|this| this.query(body, &inner).map(|value| this.capture(value)))?;
            parts.push(part);
            values.push(value);
        }
        self.current.code.push(if family == Family::Combine { Query::Combine(parts) } else { Query::Sequence(parts) });
        if self.typed.discarded.contains(&expr) { Ok(Data::unit()) } else { self.pack(&values, span, env) }
    }
}

/// A query takes about this many times the memory of a value, and counts so against the limit on expansion.
const EVALUATION_WEIGHT: usize = 16;
