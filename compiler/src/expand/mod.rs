//! Phase 4: runs all that can be run at compile time, and leaves the first-order core.
//!
//! This is a partial evaluator. Functions are inlined, constants fold as their terms are made, and a query or a
//! stream that is passed as an argument is expanded afresh at each place where it is used.

mod arrays;
mod builtins;
mod calls;
mod claim;
mod clocks;
mod env;
mod flows;
mod interface;
mod loops;
mod marks;
mod meetings;
mod observe;
mod queries;
mod require;
mod shapes;
mod streams;
mod test;
mod timing;
mod units;
mod values;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Enum, Param, Query, Role, Shape, Site, SiteId, Stage, Term, Terms};
use crate::limits::work;
use crate::resolve::Resolved;
use crate::source::{Sources, Span};
use crate::syntax::ast::{Ast, DefId, ExprId};
use crate::types::Typed;
pub use claim::Allowed;
use env::{Data, Env};
pub(crate) use test::Expected;

/// The sampling rate, for the programs that need one.
#[derive(Debug, Default)]
pub(crate) struct Rate {
    pub(crate) hertz: Option<f64>,
    /// It is only for trying the program, since the user gave none.
    pub(crate) is_trial: bool,
    pub(crate) used: bool,
    /// About durations and frequencies, one for each place.
    pub(crate) warnings: BTreeMap<Span, Diagnostic>,
}

impl Rate {
    /// The warnings so far. An expansion that the budget cut short has none, since it might have taken them back.
    pub(crate) fn take_warnings(&mut self) -> impl Iterator<Item = Diagnostic> + use<> {
        work::each(std::mem::take(&mut self.warnings).into_values())
    }
}

/// The stage whose query is being expanded.
#[derive(Default)]
struct Current {
    item: Option<Data>,
    /// The sequence that is being built.
    code: Vec<Query>,
    site: Option<SiteId>,
    /// The shape of the first `emit`, which the others must have too.
    emitted: Option<Shape>,
    notes: Vec<SiteId>,
}

/// Makes one program, with `entry`, `test` or the methods for a claim.
pub(crate) struct Expander<'a> {
    ast: &'a Ast,
    program: &'a Resolved,
    typed: &'a Typed,
    sources: &'a Sources,
    terms: &'a mut Terms,
    rate: &'a mut Rate,
    /// The ticks in a second, if the program's input has settled them in place of `rate`.
    own_rate: Option<f64>,
    has_instants: bool,
    /// Where the user's source first leads to a `wake`, which shows that the program measures time.
    first_wake: Option<Span>,
    /// The values of `const`s and `param`s. `None` while one is being evaluated.
    globals: FxHashMap<DefId, Option<Data>>,
    enums: FxHashMap<DefId, Rc<Enum>>,
    params: Vec<(DefId, Param)>,
    stages: Vec<Stage>,
    sites: Vec<Site>,
    current: Current,
    /// The queries, windows and delays so far.
    machines: usize,
    loop_depth: usize,
    /// The loops and transcendental functions that were left for run time.
    heavy: usize,
    /// The comparisons that may mistake a frequency, by the places of their limits.
    suspects: BTreeMap<Span, units::Suspect>,
    meetings: meetings::Meetings,
    clocks: clocks::Clocks,
    /// Only in the build that a trace watches.
    observer: Option<observe::Observer<'a>>,
}

impl<'a> Expander<'a> {
    pub(crate) fn new(
        program: &'a Resolved,
        typed: &'a Typed,
        sources: &'a Sources,
        rate: &'a mut Rate,
        terms: &'a mut Terms,
    ) -> Self {
        Self {
            ast: &program.ast,
            program,
            typed,
            sources,
            terms,
            rate,
            own_rate: None,
            has_instants: false,
            first_wake: None,
            globals: FxHashMap::default(),
            enums: FxHashMap::default(),
            params: Vec::new(),
            stages: Vec::new(),
            sites: Vec::new(),
            current: Current::default(),
            machines: 0,
            loop_depth: 0,
            heavy: 0,
            suspects: BTreeMap::new(),
            meetings: meetings::Meetings::default(),
            clocks: clocks::Clocks::default(),
            observer: None,
        }
    }

    fn fail<T>(&self, env: &Env, error: Diagnostic) -> Fallible<T> {
        Err(error.traced(&env.trace, self.sources).into())
    }

    /// Counts work at `span` that is like evaluating so many `expressions`.
    fn spend(&self, expressions: usize, span: Span) -> Fallible<()> {
        if !self.sources.in_library(span) {
            work::begin(work::Task::Expanding, Some(span));
        }
        work::spend(work::EXPRESSION, expressions);
        Ok(work::check()?)
    }

    fn hertz(&mut self, span: Span, env: &Env) -> Fallible<f64> {
        if let Some(hertz) = self.own_rate {
            return Ok(hertz);
        }
        self.rate.used = true;
        let error = || {
            Diagnostic::new(Code::NeedsRate, "this program needs a sampling rate")
                .label(span, "this depends on the rate")
                .help("give it in hertz, as in `--rate 360`; `qrec run` takes it from a recording that has one;\nif the items have timestamps, give that field the type `time` instead")
        };
        self.rate.hertz.map_or_else(|| self.fail(env, error()), Ok)
    }

    fn not_constant<T>(&self, term: Term, span: Span, what: &str, env: &Env) -> Fallible<T> {
        let vars = self.terms.vars([term]);
        let param = self.params.iter().find(|(_, param)| vars.contains(&param.var)).map(|(_, param)| &param.name);
        let (label, help) = match param {
            _ if vars.iter().any(|&var| !matches!(self.terms.role(var), Role::Param | Role::Now)) => (
                "this depends on the input".to_owned(),
                "sizes and counts are fixed, so that the cost is known in advance".to_owned(),
            ),
            Some(name) => (
                format!("this depends on the `param` `{name}`"),
                format!("make `{name}` a `const`, which `--const` sets at build time"),
            ),
            None => {
                ("this depends on `now`".to_owned(), "`now` has a value only inside a query or a function".to_owned())
            }
        };
        self.fail(
            env,
            Diagnostic::new(Code::NotConstant, format!("{what} must be known at compile time"))
                .label(span, label)
                .help(help),
        )
    }

    /// The value of an `int` that must be constant. `what` names it in the error.
    fn constant_int(&mut self, expr: ExprId, what: &str, env: &Env) -> Fallible<i64> {
        let term = self.scalar(expr, env)?;
        self.known_int(term, self.ast[expr].span, what, env)
    }

    fn known_int(&self, term: Term, span: Span, what: &str, env: &Env) -> Fallible<i64> {
        self.terms.value(term).map_or_else(|| self.not_constant(term, span, what, env), |value| Ok(value.int()))
    }

    /// For a case that type checking rules out.
    fn impossible<T>(&self, span: Span) -> Fallible<T> {
        Err(Diagnostic::new(Code::WrongKind, "this cannot be used here").label(span, "in this position").into())
    }
}
