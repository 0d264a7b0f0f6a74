//! Streams: each form is expanded for the shape of its input, and gives the shape of its output.

use super::env::Env;
use super::values::Context;
use super::{Current, Expander, calls};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Role, Shape, Stage, StageId, Stream, Term};
use crate::limits::{STAGES, try_deeper};
use crate::resolve::{Binding, Builtin};
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprId, Family, Join, Name, Stmt};

/// What a stream reads.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub(super) shape: &'a Shape,
    /// Whether it is the program's own input.
    pub(super) is_first: bool,
}

impl Expander<'_> {
    pub(super) fn stream(&mut self, expr: ExprId, input: Input<'_>, env: &Env) -> Fallible<(Stream, Shape)> {
        self.spend(1, self.ast[expr].span)?;
        let expand = |this: &mut Self| this.clocked(expr, env, |this| this.stream_form(expr, input, env));
        try_deeper(|| self.stream_noted(expr, input.shape, env, expand))
    }

    fn stream_form(&mut self, expr: ExprId, input: Input<'_>, env: &Env) -> Fallible<(Stream, Shape)> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        if let Some(&emits) = self.typed.stages.get(&expr) {
            return self.stage(expr, emits, input, env);
        }
        if let Expr::Call(callee, ref arguments) = ast[expr].kind
            && let (Some(Binding::Builtin(Builtin::Afresh)), &[(_, pattern)]) = (self.binding(callee), &arguments[..])
        {
            return self.afresh(pattern, input, env);
        }
        let callee = if let Expr::Call(callee, _) = ast[expr].kind { callee } else { expr };
        if let Some(Binding::Builtin(builtin)) = self.binding(callee) {
            self.count_machine(span, env)?;
            return match builtin {
                Builtin::Instants => self.instants(expr, input.shape, env),
                Builtin::Wake => Ok((self.wake(span, env), Shape::Int)),
                _ => self.history(builtin, expr, input.shape, env),
            };
        }
        if let Some((body, inner, callable)) = self.matcher(expr, Context::Stream, env)? {
            self.check_shape(input.shape, callable.and_then(|callable| callable.input), &inner)?;
            let (stream, output) = self.stream(body, input, &inner)?;
            self.check_shape(&output, callable.and_then(|callable| callable.output), &inner)?;
            return Ok((stream, output));
        }
        match &ast[expr].kind {
            Expr::Pipe(first, second) => {
                let (first, between) = self.stream(*first, input, env)?;
                let (second, output) = self.stream(*second, Input { shape: &between, is_first: false }, env)?;
                Ok((Stream::Pipe(Box::new([first, second])), output))
            }
            Expr::If(..) | Expr::Match(..) => self.choice(expr, input, env),
            Expr::Block(stmts) => {
                let Some((locals, last)) = Stmt::lone_part(stmts) else { return self.impossible(span) };
                let inner = self.locals(locals, Context::Stream, env)?;
                self.stream(last, input, &inner)
            }
            Expr::Lanes(join, lanes) => self.lanes(*join, lanes, input, span, env),
            Expr::Family(Family::Lanes(join), each, body) => {
                let (members, mut lanes) = (self.members(each, Context::Stream, env)?, Vec::new());
                for index in 0..members.count {
                    self.label_next(|| index.to_string());
                    let index = self.terms.int(index);
                    let inner = self.with_member(&members, index, env)?;
                    lanes.push(self.stream(*body, input, &inner)?);
                }
                let (lanes, lane) = self.alike(lanes, span, env)?;
                let stacked = *join != Join::First;
                let output = if stacked { self.array_of(&lane, members.count, span, env)? } else { lane };
                Ok((Stream::Lanes { join: *join, lanes, stacked }, output))
            }
            _ => self.impossible(span),
        }
    }

    /// Where `param`s choose the branch, each is a lane that gets the items only while it is chosen.
    fn choice(&mut self, expr: ExprId, input: Input<'_>, env: &Env) -> Fallible<(Stream, Shape)> {
        let (span, branches) = (self.ast[expr].span, self.branches(expr, Context::Stream, env)?);
        let (mut lanes, mut undecided) = (Vec::new(), Term::TRUE);
        for (index, branch) in branches.iter().enumerate() {
            let condition = if index + 1 < branches.len() { branch.condition } else { Term::TRUE };
            let Some(body) = branch.body else { return self.impossible(span) };
            if !self.terms.is_steady(condition) {
                return self.not_constant(Term::NOW, span, "the choice between streams", env);
            }
            if branches.len() > 1 {
                self.set_whole(false);
            }
            let (stream, output) = self.stream(body, input, &branch.env)?;
            if branches.len() == 1 {
                return Ok((stream, output));
            }
            lanes.push((Stream::Gate(self.terms.and(undecided, condition), Box::new(stream)), output));
            undecided = self.terms.select(condition, Term::FALSE, undecided);
        }
        let (lanes, output) = self.alike(lanes, span, env)?;
        Ok((Stream::Lanes { join: Join::First, lanes, stacked: false }, output))
    }

    fn count_machine(&mut self, span: Span, env: &Env) -> Fallible<()> {
        self.machines += 1;
        if self.machines <= STAGES {
            return Ok(());
        }
        let error = Diagnostic::new(Code::Limit, format!("the program has more than {STAGES} stages"));
        self.fail(env, error.label(span, "this is one too many").help("one stage can work on a whole array"))
    }

    /// A query as a stream of what it `emits`, or else of its value.
    pub(super) fn stage(
        &mut self,
        expr: ExprId,
        emits: bool,
        input: Input<'_>,
        env: &Env,
    ) -> Fallible<(Stream, Shape)> {
        let span = self.ast[expr].span;
        self.count_machine(span, env)?;
        let (item, value) = self.variables(input.shape, Role::Item);
        self.current = Current { item: Some(value), ..Current::default() };
        let site = self.site(span, env);
        self.current.site = Some(site);
        let (query, ()) = self.detached(|this| {
            let value = this.query(expr, env)?;
            if emits { Ok(()) } else { this.emit(&value, span, env) }
        })?;
        let Current { emitted: Some(output), notes, .. } = std::mem::take(&mut self.current) else {
            let error = Diagnostic::new(Code::Interface, "this stream has no output");
            return self.fail(env, error.label(span, "every `emit` in it is ruled out at compile time"));
        };
        let stage =
            Stage { site, input: input.shape.clone(), item, query, is_first: input.is_first, restarts: false, notes };
        Ok((Stream::Stage(StageId::push(&mut self.stages, stage)), output))
    }

    fn afresh(&mut self, pattern: ExprId, input: Input<'_>, env: &Env) -> Fallible<(Stream, Shape)> {
        self.set_whole(true);
        let (stream, output) = self.stream(pattern, input, env)?;
        let Stream::Stage(id) = stream else {
            let error = Diagnostic::new(Code::StreamInQuery, "`afresh` takes one query")
                .label(self.ast[pattern].span, "this is a stream that cannot start again")
                .help("keep the other stages outside it, as in `f >> afresh(g)`");
            return self.fail(env, error);
        };
        self.stages[id.index()].restarts = true;
        Ok((stream, output))
    }

    fn lanes(
        &mut self,
        join: Join,
        written: &[(Option<Name>, ExprId)],
        input: Input<'_>,
        span: Span,
        env: &Env,
    ) -> Fallible<(Stream, Shape)> {
        let expand = |(name, lane): &(Option<Name>, ExprId)| {
            self.label_next(|| name.as_ref().map(|name| name.text.to_string()).unwrap_or_default());
            self.stream(*lane, input, env)
        };
        let expanded = written.iter().map(expand).collect::<Fallible<Vec<_>>>()?;
        let names: Vec<_> = written.iter().filter_map(|lane| Some(lane.0.as_ref()?.text.clone())).collect();
        let (lanes, output) = if join == Join::First || names.is_empty() && written.len() == 1 {
            self.alike(expanded, span, env)?
        } else {
            let (lanes, shapes): (Vec<_>, Vec<_>) = expanded.into_iter().unzip();
            (
                lanes,
                if names.is_empty() {
                    Shape::tuple(shapes)
                } else {
                    Shape::Fields(names.into_iter().zip(shapes).collect())
                },
            )
        };
        self.check_size(&output, span, env)?;
        Ok((Stream::Lanes { join, lanes, stacked: false }, output))
    }

    /// The lanes with their outputs in the shape of the first one's.
    fn alike(&self, lanes: Vec<(Stream, Shape)>, span: Span, env: &Env) -> Fallible<(Vec<Stream>, Shape)> {
        let Some(shape) = lanes.first().map(|lane| lane.1.clone()) else {
            return self.fail(
                env,
                Diagnostic::new(Code::OutOfRange, "this family has no lanes").label(span, "its range is empty"),
            );
        };
        let lanes = lanes.into_iter().map(|lane| self.reshaped(lane, &shape, span, env));
        Ok((lanes.collect::<Fallible<_>>()?, shape))
    }

    pub(super) fn reshaped(
        &self,
        (stream, found): (Stream, Shape),
        target: &Shape,
        span: Span,
        env: &Env,
    ) -> Fallible<Stream> {
        let order = self.align(&found, target, span, env)?;
        Ok(if order.is_sorted() { stream } else { Stream::Pipe(Box::new([stream, Stream::Reorder(order)])) })
    }

    /// `window` or `delay`.
    fn history(&mut self, builtin: Builtin, call: ExprId, input: &Shape, env: &Env) -> Fallible<(Stream, Shape)> {
        let span = self.ast[call].span;
        let arguments = calls::values(self.arguments(call, &[], Context::Stream, env)?);
        let Some(len) = arguments.first() else { return self.impossible(span) };
        self.counts_items(len, span, env);
        let len = self.known_int(len.term(), span, &format!("the length of a `{}`", builtin.name()), env)?;
        let fill = arguments
            .get(1)
            .map(|fill| self.conform(fill, input, span, env))
            .transpose()?
            .map(|fill| fill.leaves.to_vec());
        let least = i64::from(builtin == Builtin::Window);
        if len < least {
            let error = Diagnostic::new(
                Code::OutOfRange,
                format!("the length of a `{}` must be at least {least}", builtin.name()),
            );
            return self.fail(env, error.label(span, format!("it is {len}")));
        }
        let array = self.array_of(input, len.max(1), span, env)?;
        let site = self.site(span, env);
        Ok(match builtin {
            Builtin::Window => (Stream::Window { site, len: len as u32, fill }, array),
            _ => (Stream::Delay { site, len: len as u32, fill }, input.clone()),
        })
    }
}
