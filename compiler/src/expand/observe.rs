//! The notes of the build that a trace watches. In an ordinary build nothing here has any effect.
//!
//! A note is an `Emit` that is no output. Those on a stream's input and output are made by stages of their own, which
//! pass each item on.

use std::rc::Rc;

use qre_vm::format::trace::Event;
use qre_vm::isa::Op;

use super::env::{Data, Env, Value};
use super::{Current, Expander};
use crate::diagnostic::Fallible;
use crate::ir::{Note, Outline, Part, PartId, Query, Role, Shape, Stage, StageId, Stream, Term};
use crate::resolve::Binding;
use crate::source::Span;
use crate::syntax::ast::{Accumulator, Expr, ExprId, Pattern, PatternId};

/// How many of the names in scope an atom shows: the innermost.
const NAMES: usize = 32;
/// The operations that the notes within functions may rest on, each note's counted afresh. Later ones are left out.
const FUNCTION_WORK: usize = 500_000;

type Named = Vec<(Rc<str>, Data)>;

pub(super) struct Observer<'a> {
    outline: &'a mut Outline,
    /// The part that is being expanded.
    part: Option<PartId>,
    /// Whether the next stream is all there is to that part.
    is_whole: bool,
    /// For the next part.
    label: String,
    /// The condition under which the expression that is being expanded has any bearing.
    when: Term,
    /// The number of the round of the innermost repetition, if that has a count.
    round: Option<Data>,
    /// How much of `FUNCTION_WORK` is spent.
    function_work: usize,
}

impl<'a> Expander<'a> {
    /// Makes the program leave notes, which `outline` describes.
    pub(crate) fn observed(self, outline: &'a mut Outline) -> Self {
        let observer = Observer {
            outline,
            part: None,
            is_whole: false,
            label: String::new(),
            when: Term::TRUE,
            round: None,
            function_work: 0,
        };
        Self { observer: Some(observer), ..self }
    }

    pub(super) fn label_next(&mut self, label: impl FnOnce() -> String) {
        if let Some(observer) = &mut self.observer {
            observer.label = label();
        }
    }

    /// Expands the stream `expr`, as a part of its own if it is more than a way to join or name others.
    pub(super) fn stream_noted(
        &mut self,
        expr: ExprId,
        input: &Shape,
        env: &Env,
        expand: impl FnOnce(&mut Self) -> Fallible<(Stream, Shape)>,
    ) -> Fallible<(Stream, Shape)> {
        let Some(observer) = &self.observer else { return expand(self) };
        let (kind, is_query) = (&self.ast[expr].kind, self.typed.stages.contains_key(&expr));
        let is_passed = matches!(self.binding(expr), Some(Binding::Local(binder)) if env.get(binder).is_some());
        let is_wrapper = !is_query && (is_passed || matches!(kind, Expr::Block(_) | Expr::If(..) | Expr::Match(..)));
        let is_pipe = matches!(kind, Expr::Pipe(..));
        let is_part = !observer.label.is_empty() || !(observer.is_whole || is_wrapper || is_pipe);
        let is_single = is_query || !(is_pipe || matches!(kind, Expr::Lanes(..) | Expr::Family(..)));
        let is_whole = (is_part || observer.is_whole) && is_single;
        let within = |this: &mut Self| {
            this.set_whole(is_whole);
            expand(this)
        };
        if is_part { self.part(self.ast[expr].span, input, within) } else { within(self) }
    }

    pub(super) fn set_whole(&mut self, is_whole: bool) {
        if let Some(observer) = &mut self.observer {
            observer.is_whole = is_whole;
        }
    }

    /// Expands a stream between notes of its input and its output.
    pub(super) fn part(
        &mut self,
        span: Span,
        input: &Shape,
        expand: impl FnOnce(&mut Self) -> Fallible<(Stream, Shape)>,
    ) -> Fallible<(Stream, Shape)> {
        let Some(observer) = &mut self.observer else { return expand(self) };
        let (parent, label) = (observer.part, std::mem::take(&mut observer.label));
        observer.part = Some(PartId::push(&mut observer.outline.parts, Part { parent, label, span }));
        let before = self.tap(Event::Input, span, input);
        let (stream, output) = expand(self)?;
        let after = self.tap(Event::Output, span, &output);
        self.observer.iter_mut().for_each(|observer| (observer.part, observer.is_whole) = (parent, false));
        Ok((Stream::Pipe(Box::new([before, Stream::Pipe(Box::new([stream, after]))])), output))
    }

    fn tap(&mut self, event: Event, span: Span, shape: &Shape) -> Stream {
        let (env, (item, value)) = (Env::default(), self.variables(shape, Role::Item));
        let site = self.site(span, &env);
        let code = vec![Query::Atom(Term::TRUE), Query::Emit(site, value.leaves.to_vec())];
        self.current = Current { item: Some(value.clone()), code, ..Current::default() };
        self.note(event, span, vec![("".into(), value)], &env);
        let Current { code, notes, .. } = std::mem::take(&mut self.current);
        let query = Query::Repeat { min: 0, max: None, body: Box::new(Query::Sequence(code)) };
        let stage = Stage { site, input: shape.clone(), item, query, is_first: false, restarts: false, notes };
        Stream::Stage(StageId::push(&mut self.stages, stage))
    }

    fn is_noting(&self) -> bool {
        self.current.item.is_some() && self.observer.as_ref().is_some_and(|observer| observer.when != Term::FALSE)
    }

    /// Runs `expand`, whose notes count only if each of the conditions is as given.
    pub(super) fn noting_if<T>(
        &mut self,
        conditions: impl IntoIterator<Item = (Term, bool)>,
        expand: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(observer) = self.observer.as_mut().filter(|observer| observer.when != Term::FALSE) else {
            return expand(self);
        };
        let outer = observer.when;
        for (condition, holds) in conditions {
            let condition = if holds { condition } else { self.terms.not(condition) };
            observer.when = if condition == Term::FALSE { condition } else { self.terms.and(observer.when, condition) };
        }
        let value = expand(self);
        self.observer.iter_mut().for_each(|observer| observer.when = outer);
        value
    }

    /// For a loop, whose values last only for a round.
    pub(super) fn unnoted<T>(&mut self, expand: impl FnOnce(&mut Self) -> T) -> T {
        self.noting_if([(Term::FALSE, true)], expand)
    }

    /// Expands the body of a repetition. If it `is_counted`, its atoms show the number of the round.
    pub(super) fn rounds_noted(
        &mut self,
        is_counted: bool,
        expand: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<(Query, ())> {
        if !is_counted || !self.is_noting() {
            return self.detached(expand);
        }
        let ((vars, round), first) = (self.variables(&Shape::Int, Role::Local), self.terms.int(1));
        let next = self.terms.op_int(Op::IAdd, round.term(), 1);
        self.current.code.push(Query::Assign(vec![(vars[0], first)]));
        let outer = self.observer.as_mut().and_then(|observer| observer.round.replace(round));
        let (body, ()) = self.detached(expand)?;
        self.observer.iter_mut().for_each(|observer| observer.round.clone_from(&outer));
        Ok((Query::Sequence(vec![body, Query::Assign(vec![(vars[0], next)])]), ()))
    }

    pub(super) fn note_took(&mut self, atom: Span, env: &Env) {
        let Some(observer) = &self.observer else { return };
        let mut names = self.names(env, None);
        names.extend(observer.round.clone().map(|round| ("#round".into(), round)));
        self.note(Event::Took, atom, names, env);
    }

    /// Notes the `result` of `expr` if it is a `bool`, with the `sides` that were compared.
    pub(super) fn note_test(&mut self, expr: ExprId, result: &Data, sides: &[(ExprId, Data)], env: &Env) {
        if !self.is_noting() || result.shape != Shape::Bool || self.terms.is_constant(result.term()) {
            return;
        }
        let is_plain = |side: ExprId| {
            matches!(self.binding(side), Some(Binding::Variant(..)))
                || self.sources.text(self.ast[side].span).parse::<f64>().is_ok()
        };
        let sides = sides.iter().filter(|side| !is_plain(side.0));
        let sides = sides
            .map(|(side, value)| (self.sources.excerpt(self.ast[*side].span, Outline::QUOTED).into(), value.clone()));
        let values = std::iter::once(("".into(), result.clone())).chain(sides).collect();
        self.note(Event::Tested, self.ast[expr].span, values, env);
    }

    pub(super) fn note_bound(&mut self, pattern: PatternId, value: &Data, env: &Env) -> Fallible<()> {
        if self.is_noting() && !value.leaves.iter().all(|&leaf| self.terms.is_constant(leaf)) {
            let mut inner = env.clone();
            self.pattern(pattern, value, &mut inner)?;
            self.note_names(Event::Bound, pattern, &inner, env);
        }
        Ok(())
    }

    pub(super) fn note_next(&mut self, accumulators: &[Accumulator], value: &Data, env: &Env) -> Fallible<()> {
        if let Some(first) = accumulators.first().filter(|_| self.is_noting()) {
            let inner = self.with_accumulators(accumulators, value, env)?;
            self.note_names(Event::Next, first.pattern, &inner, env);
        }
        Ok(())
    }

    fn note_names(&mut self, event: Event, place: PatternId, inner: &Env, outer: &Env) {
        let names = self.names(inner, Some(outer));
        if !names.is_empty() {
            self.note(event, self.ast[place].span, names, outer);
        }
    }

    /// The values that have been named since `earlier` and are not shadowed, in the order of the source.
    fn names(&self, env: &Env, earlier: Option<&Env>) -> Named {
        let mut names = Named::new();
        for (binder, value) in env.since(earlier).take(NAMES) {
            if let (Pattern::Bind(name), Value::Data(value)) = (&self.ast[binder].kind, value)
                && names.iter().all(|known| known.0 != name.text)
            {
                names.insert(0, (name.text.clone(), value.clone()));
            }
        }
        names
    }

    pub(super) fn note(&mut self, event: Event, span: Span, values: Named, env: &Env) {
        let has_room = |observer: &Observer<'_>| !env.in_function || observer.function_work <= FUNCTION_WORK;
        if !self.is_noting() || !self.observer.as_ref().is_some_and(has_room) {
            return;
        }
        let mut leaves = Vec::new();
        values.iter().for_each(|(_, value)| self.abridge(&value.shape, &value.leaves, &mut leaves));
        let site = self.site(span, env);
        let Some(Observer { outline, part: Some(part), when, function_work, .. }) = &mut self.observer else { return };
        // The later phases walk over all that a note rests on, whatever it shares with others.
        let work = self.terms.reachable(leaves.iter().copied().chain([*when]), |_| false).len();
        *function_work += if env.in_function { work } else { 0 };
        let values = values.into_iter().map(|(name, value)| (name, value.shape)).collect();
        outline.notes.insert(site, Note { part: *part, event, span, in_function: env.in_function, values });
        self.current.notes.push(site);
        self.current.code.push(Query::If(*when, Box::new([Query::Emit(site, leaves), Query::Sequence(Vec::new())])));
    }

    /// Adds `leaves` to `kept`, without the middle of long arrays.
    fn abridge(&mut self, shape: &Shape, mut leaves: &[Term], kept: &mut Vec<Term>) {
        match *shape {
            Shape::Fields(ref fields) => {
                for (_, field) in fields.iter() {
                    self.abridge(field, leaves.split_off(..field.leaves()).unwrap_or_default(), kept);
                }
            }
            Shape::Array(_, len) if len > Outline::KEPT_ELEMENTS => {
                for &leaf in leaves {
                    let cells = self.terms[leaf].sort.len;
                    let half = cells / len * Outline::KEPT_ELEMENTS / 2;
                    let ends = [0, cells - half].map(|start| {
                        let start = self.terms.int(start.into());
                        self.terms.slice(leaf, start, half)
                    });
                    kept.push(self.terms.concat(&ends));
                }
            }
            _ => kept.extend(leaves),
        }
    }
}
