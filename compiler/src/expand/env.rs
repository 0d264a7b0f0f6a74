//! Compile-time values and the environments that hold them.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::marks::Marks;
use crate::diagnostic::Trace;
use crate::ir::{Shape, Term};
use crate::limits::work;
use crate::resolve::Builtin;
use crate::syntax::ast::{DefId, ExprId, PatternId};

/// A value of the language: a term for each leaf of its shape.
#[derive(Clone, Debug)]
pub(super) struct Data {
    pub(super) shape: Shape,
    pub(super) leaves: SmallVec<[Term; 4]>,
    pub(super) marks: Marks,
}

impl Data {
    pub(super) fn new(shape: Shape, leaves: SmallVec<[Term; 4]>) -> Self {
        Self { shape, leaves, marks: Marks::default() }
    }

    pub(super) fn scalar(shape: Shape, term: Term) -> Self {
        Self::new(shape, smallvec![term])
    }

    pub(super) fn unit() -> Self {
        Self::tuple(Vec::new())
    }

    pub(super) fn tuple(parts: Vec<Self>) -> Self {
        let leaves = parts.iter().flat_map(|part| part.leaves.iter().copied()).collect();
        let marks = Marks::side_by_side(&parts);
        Self { shape: Shape::tuple(parts.into_iter().map(|part| part.shape)), leaves, marks }
    }

    pub(super) fn field(&self, name: &str) -> Option<Self> {
        let (shape, leaves) = self.shape.field(name)?;
        let marks = self.marks.moved(|leaf| leaves.contains(&leaf).then(|| leaf - leaves.start));
        Some(Self { shape: shape.clone(), leaves: SmallVec::from_slice(&self.leaves[leaves]), marks })
    }

    /// The term of a scalar, or of an array of scalars.
    pub(super) fn term(&self) -> Term {
        self.leaves[0]
    }

    pub(super) fn is_float(&self) -> bool {
        matches!(self.shape, Shape::Float(_))
    }
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Data(Data),
    Function(Function),
    /// A query or a stream, not yet expanded.
    Matcher(ExprId, Env),
}

#[derive(Clone, Debug)]
pub(super) enum Function {
    Lambda(ExprId, Env),
    /// With whether each type argument is `float`.
    Def(DefId, Rc<[bool]>),
    Builtin(Builtin),
}

#[derive(Debug)]
struct Local {
    binder: PatternId,
    value: Value,
    outer: Option<Rc<Local>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Env {
    locals: Option<Rc<Local>>,
    /// Whether each type argument of the enclosing definition is `float`.
    pub(super) floats: Rc<[bool]>,
    pub(super) trace: Trace,
    pub(super) in_function: bool,
}

impl Env {
    pub(super) fn new(floats: Rc<[bool]>, trace: Trace) -> Self {
        Self { locals: None, floats, trace, in_function: false }
    }

    pub(super) fn bind(&mut self, binder: PatternId, value: Value) {
        self.locals = Some(Rc::new(Local { binder, value, outer: self.locals.take() }));
    }

    pub(super) fn get(&self, binder: PatternId) -> Option<&Value> {
        self.since(None).find(|local| local.0 == binder).map(|local| local.1)
    }

    /// What has been bound since this was `earlier`, or at all, latest first.
    pub(super) fn since(&self, earlier: Option<&Self>) -> impl Iterator<Item = (PatternId, &Value)> {
        let end = earlier.and_then(|earlier| earlier.locals.as_ref()).map_or(std::ptr::null(), Rc::as_ptr);
        work::each(std::iter::successors(self.locals.as_deref(), |local| local.outer.as_deref()))
            .take_while(move |&local| !std::ptr::eq(local, end))
            .map(|local| (local.binder, &local.value))
    }
}
