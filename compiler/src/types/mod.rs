//! Phase 3: checks the types of every definition, once, whatever it is later applied to.
//!
//! Signatures are taken as written, and the rest is inferred by unification (Hindley and Milner), with the expected
//! type pushed inward so that an error lands on the smallest expression. Whether an expression is a value, a
//! function, a query or a stream is never inferred: its position says.

mod builtins;
mod calls;
mod claims;
mod defs;
mod exhaustive;
mod mismatch;
mod operands;
mod patterns;
mod queries;
mod rounds;
mod streams;
mod survey;
mod ty;
mod values;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::limits::work;
use crate::resolve::{Binding, Resolved};
use crate::source::{Sources, Span};
use crate::syntax::ast::{Ast, DefId, ExprId, Name, PatternId};
pub(crate) use survey::{Owner, Survey};
pub(crate) use ty::Type;
use ty::{Bound, Unifier};

/// The advice for a duration that meets a frequency.
pub(crate) const INTERVAL_AND_RATE: &str = "compare an interval with a duration, as in `interval > 1200ms`, or ask whether \
                                            it is as fast as a rate\nwith `is_short(interval, 50bpm)` from `std.rhythm`";

/// All that expansion needs to know of a type that inference chose: how to read an integer literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Numeric {
    Int,
    Float,
    Generic(u32),
}

/// What type checking found out that expansion needs.
#[derive(Debug, Default)]
pub(crate) struct Typed {
    /// For each integer literal.
    pub(crate) literals: FxHashMap<ExprId, Numeric>,
    /// For each mention of a generic definition, its type arguments.
    pub(crate) instances: FxHashMap<ExprId, Vec<Numeric>>,
    /// For each call, the argument of each parameter, or `None` for its default.
    pub(crate) arguments: FxHashMap<ExprId, Vec<Option<ExprId>>>,
    /// The queries whose value is not needed, so that their branches need not agree on one.
    pub(crate) discarded: FxHashSet<ExprId>,
    /// The queries that stand as streams, each with whether its outputs come from `emit` and not from its value.
    pub(crate) stages: FxHashMap<ExprId, bool>,
    /// The queries and streams that can be a whole program, having no parameters and no type parameters. Each has
    /// its input type, and whether it is a query that emits.
    pub(crate) entries: FxHashMap<DefId, (Type, bool)>,
    /// The input type of each claim's stream.
    pub(crate) claims: FxHashMap<ExprId, Type>,
}

/// What a name or an argument stands for.
#[derive(Clone, Debug)]
enum Sort {
    Value(Type),
    Fn(Vec<Type>, Type),
    Query { input: Type, value: Type, emits: Option<Type> },
    Stream(Type, Type),
}

#[derive(Clone, Debug)]
struct Param {
    name: Rc<str>,
    sort: Sort,
    optional: bool,
}

#[derive(Clone, Debug)]
struct Signature {
    generics: Vec<Bound>,
    /// `None` for what is not called.
    params: Option<Vec<Param>>,
    result: Sort,
}

/// A field of a value whose type was not known yet when the field was met.
struct PendingField {
    owner: Type,
    name: Name,
    ty: Type,
}

/// What is gathered within one definition and settled at its end.
#[derive(Default)]
struct Frame {
    generic_names: Vec<Rc<str>>,
    generics: Vec<Bound>,
    fields: Vec<PendingField>,
    literals: Vec<(ExprId, Type)>,
    instances: Vec<(ExprId, Vec<Type>)>,
    /// Each `0` or `1` that stands for an item, with the item's type.
    bits: Vec<(Span, Type)>,
    matches: Vec<ExprId>,
}

struct Checker<'a> {
    ast: &'a Ast,
    program: &'a Resolved,
    sources: &'a Sources,
    unifier: Unifier,
    /// `None` while the signature is being worked out.
    signatures: FxHashMap<DefId, Option<Rc<Signature>>>,
    aliases: FxHashMap<DefId, Option<Type>>,
    emitters: FxHashMap<DefId, bool>,
    /// Definitions with a full signature whose bodies are still to be checked.
    unchecked: Vec<(DefId, Rc<Signature>)>,
    locals: FxHashMap<PatternId, Sort>,
    /// For a [`Survey`]: each mention of a field, with the type that should have it.
    owners: Option<Vec<(Span, Type)>>,
    frame: Frame,
    typed: Typed,
    errors: &'a mut Vec<Diagnostic>,
}

/// Checks the user's definitions, and those of the library that they reach.
pub(crate) fn check(program: &Resolved, sources: &Sources, errors: &mut Vec<Diagnostic>) -> Typed {
    let mut checker = Checker::new(program, sources, errors);
    checker.check_all();
    checker.typed
}

impl<'a> Checker<'a> {
    fn new(program: &'a Resolved, sources: &'a Sources, errors: &'a mut Vec<Diagnostic>) -> Self {
        Self {
            ast: &program.ast,
            program,
            sources,
            unifier: Unifier::default(),
            signatures: FxHashMap::default(),
            aliases: FxHashMap::default(),
            emitters: FxHashMap::default(),
            unchecked: Vec::new(),
            locals: FxHashMap::default(),
            owners: None,
            frame: Frame::default(),
            typed: Typed::default(),
            errors,
        }
    }

    fn check_all(&mut self) {
        work::each(self.program.user_defs()).for_each(|&def| self.definition(def));
        work::each(&self.program.root().tests).for_each(|test| self.test(test));
        work::each(&self.program.root().claims).for_each(|claim| self.claim(claim));
        while let Some((def, signature)) = self.unchecked.pop() {
            self.within(def, |this| this.body(def, &signature));
        }
    }

    fn binding(&self, expr: ExprId) -> Option<Binding> {
        self.program.bindings.get(&expr).copied()
    }

    fn fresh(&mut self) -> Type {
        self.unifier.fresh(Bound::Any)
    }
}

impl Sort {
    fn map(&self, change: impl Fn(&Type) -> Type) -> Self {
        match self {
            Self::Value(ty) => Self::Value(change(ty)),
            Self::Fn(params, result) => Self::Fn(params.iter().map(&change).collect(), change(result)),
            Self::Query { input, value, emits } => {
                Self::Query { input: change(input), value: change(value), emits: emits.as_ref().map(&change) }
            }
            Self::Stream(input, output) => Self::Stream(change(input), change(output)),
        }
    }

    fn noun(&self) -> &'static str {
        match self {
            Self::Value(_) => "a value",
            Self::Fn(..) => "a function",
            Self::Query { .. } => "a query",
            Self::Stream(..) => "a stream",
        }
    }
}
