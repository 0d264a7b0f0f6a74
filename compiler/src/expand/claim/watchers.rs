//! The programs that run beside the stream of a claim.
//!
//! The *gate* reads each item, and outputs whether it meets the assumption. The *observer* reads a record of each step,
//! and outputs whether the claim holds and whether the step put it to the test. Each ends in one stage with one state,
//! which remembers a few flags, values and times, and only ever compares a time with `now`.

use qre_vm::Cell;
use qre_vm::isa::Op;

use super::super::Expander;
use super::super::env::{Data, Env, Value};
use super::super::streams::Input;
use super::Allowed;
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Assignment, Join, Program, Query, Role, Shape, Stage, StageId, Stream, Term};
use crate::source::Span;
use crate::syntax::ast::ExprId;
use crate::syntax::claim::{Claim, Seen};

/// A value, and whether there is one on this step.
#[derive(Clone)]
struct Maybe {
    value: Data,
    is_there: Term,
}

/// The stage that is being made: the first and the next value of each of its variables, and what its conditions see.
#[derive(Default)]
struct Watch {
    first: Assignment,
    next: Assignment,
    seen: Vec<(Seen, Maybe)>,
}

/// A watcher's input, with the outputs of the claim's own streams after it.
struct Widened {
    lanes: Vec<Stream>,
    fields: Vec<(&'static str, Shape)>,
}

fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Shape)>) -> Shape {
    Shape::Fields(fields.into_iter().map(|(name, shape)| (name.into(), shape)).collect())
}

fn field(record: &Data, name: &str) -> Data {
    record.field(name).expect("a watcher's records have these fields")
}

fn maybe(record: &Data, [value, is_there]: [&str; 2]) -> Maybe {
    Maybe { value: field(record, value), is_there: field(record, is_there).term() }
}

fn flag(term: Term) -> Maybe {
    Maybe { value: Data::scalar(Shape::Bool, term), is_there: Term::TRUE }
}

const INPUT: [&str; 2] = ["input", "has_input"];
const OUTPUT: [&str; 2] = ["output", "has_output"];
/// Those of the output of `instants`.
const INSTANT: [&str; 2] = ["item", "is_new"];

impl Expander<'_> {
    /// With the values that the assumption leaves to single fields of the input.
    pub(crate) fn gate(
        mut self,
        claim: &Claim,
        assumption: ExprId,
        subject: &Program,
    ) -> Fallible<(Program, Vec<(usize, Allowed)>)> {
        self.choose_ticks(&subject.input);
        let (input, mut allowed) = (subject.input.without_ticks(), Vec::new());
        let mut widened = Widened {
            lanes: vec![Stream::Reorder((0..input.leaves()).collect())],
            fields: vec![("input", input.clone())],
        };
        if let Some(beside) = claim.beside.filter(|_| self.program.mentions[&assumption].contains(&Seen::Beside)) {
            self.widen(&mut widened, "beside", beside, None, &input)?;
        }
        let program = self.watcher(claim, subject, input, widened, |this, watch, item| {
            let input = field(item, "input");
            this.see_input(watch, Maybe { value: input.clone(), is_there: Term::TRUE }, item);
            let (is_defined, holds) = this.condition(claim, assumption, watch)?;
            // A condition that is not looked at on some steps allows anything there.
            if is_defined == Term::TRUE {
                allowed = this.allowed(assumption, &input, &Self::locals_of(claim, watch))?;
            }
            Ok(vec![this.terms.select(is_defined, holds, Term::TRUE)])
        })?;
        Ok((program, allowed))
    }

    pub(crate) fn claim_observer(mut self, claim: &Claim, subject: &Program) -> Fallible<Program> {
        self.choose_ticks(&subject.input);
        let values = [("input", subject.input.without_ticks()), ("output", subject.output.without_ticks())];
        let step = record(
            values.into_iter().chain(["has_input", "has_output", "stops", "has_ended"].map(|name| (name, Shape::Bool))),
        );
        let mut widened = Widened {
            lanes: vec![Stream::Reorder((0..step.leaves()).collect())],
            fields: vec![("step", step.clone())],
        };
        for (name, stream, read) in [("beside", claim.beside, INPUT), ("through", claim.through, OUTPUT)] {
            stream.map(|stream| self.widen(&mut widened, name, stream, Some(read), &step)).transpose()?;
        }
        self.watcher(claim, subject, step, widened, |this, watch, item| {
            let step = field(item, "step");
            this.see_input(watch, maybe(&step, INPUT), item);
            this.see_output(
                watch,
                item.field("through").map_or_else(|| maybe(&step, OUTPUT), |it| maybe(&it, INSTANT)),
                claim,
            );
            watch.seen.push((Seen::Stops, flag(field(&step, "stops").term())));
            let Some(condition) = claim.always.or(claim.never) else {
                return this.response(claim, watch, &step, subject.is_timed());
            };
            let (is_defined, value) = this.condition(claim, condition, watch)?;
            let holds = if claim.never.is_some() { this.terms.not(value) } else { value };
            Ok(vec![this.terms.select(is_defined, holds, Term::TRUE), is_defined])
        })
    }

    /// Adds a lane that says on every step what the stream `expr` outputs. That reads the watcher's `input`, or else
    /// the field of it that `read` names, when it is there.
    fn widen(
        &mut self,
        widened: &mut Widened,
        name: &'static str,
        expr: ExprId,
        read: Option<[&str; 2]>,
        input: &Shape,
    ) -> Fallible<()> {
        let (span, env, mut parts, mut shape) = (self.ast[expr].span, Env::default(), Vec::new(), input.clone());
        if let Some(read) = read {
            let (vars, item) = self.variables(input, Role::Item);
            let (Maybe { value, is_there }, site) = (maybe(&item, read), self.site(span, &env));
            let (held, values) = self.held([&[is_there], &value.leaves[..]].concat());
            let emit =
                Query::If(values[0], Box::new([Query::Emit(site, values[1..].to_vec()), Query::Sequence(Vec::new())]));
            parts.push(self.each_item(span, input, vars, Vec::new(), held, emit));
            shape = value.shape;
        }
        let (stream, output) = self.stream(expr, Input { shape: &shape, is_first: false }, &env)?;
        parts.extend([
            stream,
            Stream::Instants { site: self.site(span, &env), input: output.clone(), after: 0, linger: 0 },
        ]);
        self.has_instants = true;
        widened.lanes.extend(parts.into_iter().reduce(|first, second| Stream::Pipe(Box::new([first, second]))));
        let instant = [("item", output), ("is_new", Shape::Bool), ("is_end", Shape::Bool), ("time", Shape::Int)];
        widened.fields.push((name, record(instant)));
        Ok(())
    }

    /// The program that outputs the `bool`s that `judge` makes of each widened item.
    fn watcher(
        mut self,
        claim: &Claim,
        subject: &Program,
        input: Shape,
        Widened { mut lanes, fields }: Widened,
        judge: impl FnOnce(&mut Self, &mut Watch, &Data) -> Fallible<Vec<Term>>,
    ) -> Fallible<Program> {
        if let Some(place) = self.first_wake.filter(|_| subject.is_timed()) {
            let error = Diagnostic::new(Code::Claim, "in a claim about a timed program, only `stream` can set a timer")
                .label(place, "this sets one")
                .help("say it with `when`, `then` and `within`, or make this stage a part of `stream`");
            return Err(error.into());
        }
        let (span, shape, mut watch) = (claim.title.span, record(fields), Watch::default());
        let (vars, item) = self.variables(&shape, Role::Item);
        let verdicts = judge(&mut self, &mut watch, &item)?;
        let output = Shape::tuple(vec![Shape::Bool; verdicts.len()]);
        let (held, verdicts) = self.held(verdicts);
        let emit = Query::Emit(self.site(span, &Env::default()), verdicts);
        let mut stream = self.each_item(span, &shape, vars, watch.first, [watch.next, held].concat(), emit);
        if lanes.len() > 1 {
            let lanes = Stream::Lanes { join: Join::All, lanes: std::mem::take(&mut lanes), stacked: false };
            stream = Stream::Pipe(Box::new([lanes, stream]));
        }
        self.finish(input, stream, output, span)
    }

    /// An assignment of `terms` to new variables, and those variables.
    fn held(&mut self, terms: Vec<Term>) -> (Assignment, Vec<Term>) {
        let held: Assignment = terms.into_iter().map(|term| (self.terms.holder(term, Role::Local), term)).collect();
        let vars = held.iter().map(|held| self.terms.var(held.0)).collect();
        (held, vars)
    }

    /// The stage that makes the `first` assignment, and then for each item makes the `next` and goes on to `last`.
    fn each_item(
        &mut self,
        span: Span,
        input: &Shape,
        item: Vec<crate::ir::Var>,
        first: Assignment,
        next: Assignment,
        last: Query,
    ) -> Stream {
        let site = self.site(span, &Env::default());
        let round = Query::Sequence(vec![Query::Atom(Term::TRUE), Query::Assign(next), last]);
        let rounds = Query::Repeat { min: 0, max: None, body: Box::new(round) };
        let query = Query::Piece(site, Box::new(Query::Sequence(vec![Query::Assign(first), rounds])));
        let stage =
            Stage { site, input: input.clone(), item, query, is_first: false, restarts: false, notes: Vec::new() };
        Stream::Stage(StageId::push(&mut self.stages, stage))
    }

    /// A value that starts as zeros, and that `next` gives the next of.
    fn register(&mut self, watch: &mut Watch, shape: &Shape, next: impl FnOnce(&mut Self, &Data) -> Vec<Term>) -> Data {
        let (vars, value) = self.variables(shape, Role::Local);
        for ((var, sort), next) in vars.into_iter().zip(shape.sorts()).zip(next(self, &value)) {
            let zero = self.terms.constant(sort.kind, Cell::ZERO);
            watch.first.push((var, self.terms.repeat(zero, sort.len)));
            watch.next.push((var, next));
        }
        value
    }

    /// The last value that `current` had on an earlier step.
    fn earlier(&mut self, watch: &mut Watch, current: &Maybe) -> Maybe {
        let value = self.register(watch, &current.value.shape, |this, kept| this.newer(current, kept).leaves.to_vec());
        let is_there =
            self.register(watch, &Shape::Bool, |this, was| vec![this.terms.or(current.is_there, was.term())]);
        Maybe { value, is_there: is_there.term() }
    }

    /// `current` if it is there, and otherwise `kept`.
    fn newer(&mut self, current: &Maybe, kept: &Data) -> Data {
        let pairs = current.value.leaves.iter().zip(&kept.leaves);
        Data::new(kept.shape.clone(), pairs.map(|(&new, &old)| self.terms.select(current.is_there, new, old)).collect())
    }

    fn see_input(&mut self, watch: &mut Watch, input: Maybe, item: &Data) {
        let previous = self.earlier(watch, &input);
        let previous = Maybe { is_there: self.terms.and(input.is_there, previous.is_there), ..previous };
        watch.seen.extend([(Seen::Input, input), (Seen::PreviousInput, previous)]);
        watch.seen.extend(item.field("beside").map(|beside| (Seen::Beside, maybe(&beside, INSTANT))));
    }

    fn see_output(&mut self, watch: &mut Watch, output: Maybe, claim: &Claim) {
        let earlier = self.earlier(watch, &output);
        let time = self.register(watch, &Shape::Int, |this, time| {
            vec![this.terms.select(output.is_there, Term::NOW, time.term())]
        });
        let has_both = self.terms.and(output.is_there, earlier.is_there);
        let gap = Data::scalar(Shape::Int, self.terms.op(Op::ISub, &[Term::NOW, time.term()]));
        let latest = Maybe {
            value: self.newer(&output, &earlier.value),
            is_there: self.terms.or(output.is_there, earlier.is_there),
        };
        for (_, seen) in &claim.seen {
            if let Seen::Field(name) = seen {
                watch.seen.push((seen.clone(), Maybe { value: field(&output.value, name), is_there: output.is_there }));
            }
        }
        watch.seen.extend([
            (Seen::Outputs, flag(output.is_there)),
            (Seen::Output, output),
            (Seen::Previous, Maybe { value: earlier.value, is_there: has_both }),
            (Seen::Gap, Maybe { value: gap, is_there: has_both }),
            (Seen::Latest, latest),
        ]);
    }

    fn locals_of(claim: &Claim, watch: &Watch) -> Env {
        let mut env = Env::default();
        for (local, seen) in &claim.seen {
            let values = watch.seen.iter().filter(|own| own.0 == *seen);
            values.for_each(|own| env.bind(*local, Value::Data(own.1.value.clone())));
        }
        env
    }

    /// Whether all that the condition names is there on this step, and whether it holds.
    fn condition(&mut self, claim: &Claim, expr: ExprId, watch: &Watch) -> Fallible<(Term, Term)> {
        let named = watch.seen.iter().filter(|seen| self.program.mentions[&expr].contains(&seen.0));
        let is_defined = named.fold(Term::TRUE, |all, seen| self.terms.and(all, seen.1.is_there));
        Ok((is_defined, self.scalar(expr, &Self::locals_of(claim, watch))?))
    }

    /// Whether `then` has followed `when` in time so far, and whether `when` calls for it on this step.
    fn response(&mut self, claim: &Claim, watch: &mut Watch, step: &Data, is_timed: bool) -> Fallible<Vec<Term>> {
        let Some((when, then)) = claim.when.zip(claim.then) else { return self.impossible(claim.title.span) };
        let ((is_defined, is_true), then) = (self.condition(claim, when, watch)?, self.condition(claim, then, watch)?);
        let (mut is_called, is_met) = (self.terms.and(is_defined, is_true), self.terms.and(then.0, then.1));
        // After the end of the input no time passes.
        let goes_on = self.terms.not(field(step, "has_ended").term());
        if let Some(lasting) = self.length(claim.lasting)? {
            let (_, age) = self.stopwatch(watch, |this, was| this.terms.select(is_defined, is_true, was));
            let is_long = self.terms.op(Op::IGe, &[age, lasting]);
            is_called = [is_long, goes_on].into_iter().fold(is_called, |all, part| self.terms.and(all, part));
        }
        let is_open = |this: &mut Self, was: Term| {
            let is_due = this.terms.or(was, is_called);
            this.terms.select(is_met, Term::FALSE, is_due)
        };
        let is_late = match self.length(claim.within)? {
            None => is_open(self, Term::FALSE),
            Some(within) => {
                let (was_open, age) = self.stopwatch(watch, is_open);
                // In a timed program there may be more steps at the deadline, and none is sure to come there.
                let (is_open, past) = if is_timed { (was_open, Op::IGt) } else { (is_open(self, was_open), Op::IGe) };
                let is_past = self.terms.op(past, &[age, within]);
                [is_past, goes_on].into_iter().fold(is_open, |all, part| self.terms.and(all, part))
            }
        };
        // A stream that has stopped can answer nothing.
        let fails = self.terms.or(is_late, field(step, "stops").term());
        Ok(vec![self.terms.not(fails), is_called])
    }

    /// Keeps a flag, whose next value `runs` gives. Returns whether it was set before this step, and if so for how long.
    fn stopwatch(&mut self, watch: &mut Watch, runs: impl FnOnce(&mut Self, Term) -> Term) -> (Term, Term) {
        let was = self.register(watch, &Shape::Bool, |this, was| vec![runs(this, was.term())]).term();
        let start =
            self.register(watch, &Shape::Int, |this, start| vec![this.terms.select(was, start.term(), Term::NOW)]);
        let (elapsed, zero) = (self.terms.op(Op::ISub, &[Term::NOW, start.term()]), self.terms.int(0));
        (was, self.terms.select(was, elapsed, zero))
    }

    fn length(&mut self, expr: Option<ExprId>) -> Fallible<Option<Term>> {
        let (Some(expr), env) = (expr, Env::default()) else { return Ok(None) };
        let (length, span) = (self.scalar(expr, &env)?, self.ast[expr].span);
        if !self.terms.is_steady(length) {
            return self.not_constant(Term::NOW, span, "a claim's length of time", &env);
        }
        if let Some(length) = self.terms.value(length).filter(|length| length.int() < 0) {
            let error = Diagnostic::new(Code::OutOfRange, "a length of time cannot be negative");
            return Err(error.label(span, format!("it is {}", length.int())).into());
        }
        Ok(Some(length))
    }
}
