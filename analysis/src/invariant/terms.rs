//! Terms: what a step computes, as expressions over the cells that it starts with. Equal terms are one term.

use indexmap::IndexSet;
use qre_decode::Address;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Precision};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::range::{Kind, Range};

/// A term's number. Those of its operands are lower.
pub(super) type Term = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Constant(Cell),
    /// What a cell holds at the start of the step.
    Cell(Address),
    /// A value that is chosen anew in each step. The number tells it from others, as in `Draw`.
    Free(usize, Kind, Range),
    /// An instruction, with what a float is to it. One that takes a single operand has it twice.
    Apply(Scalar, Kind, Term, Term),
    /// The second if the first is not 0, or else the third.
    Choice(Term, Term, Term),
    /// A set, which stands for the elements of a large array: the values of both terms. Only `Draw` makes a value of it.
    Union(Term, Term),
    /// One of the values of a set.
    Draw(usize, Term),
}

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub(super) forms: IndexSet<Form, FxBuildHasher>,
    /// For each term, the line that first made it.
    pub(super) origins: Vec<usize>,
    /// The line that is being run, and its precision.
    pub(super) line: usize,
    pub(super) precision: Precision,
    /// The results of [`Self::given`].
    simplified: FxHashMap<(Term, Term), Term>,
}

impl Terms {
    pub(super) const FALSE: Term = 0;
    pub(super) const TRUE: Term = 1;

    pub(super) fn new() -> Self {
        let forms = [false, true].into_iter().map(|truth| Form::Constant(truth.into())).collect();
        Self { forms, origins: vec![0; 2], line: 0, precision: Precision::Double, simplified: FxHashMap::default() }
    }

    pub(super) fn add(&mut self, form: Form) -> Term {
        let (term, is_new) = self.forms.insert_full(form);
        self.origins.extend(is_new.then_some(self.line));
        term
    }

    pub(super) fn constant(&mut self, value: impl Into<Cell>) -> Term {
        self.add(Form::Constant(value.into()))
    }

    pub(super) fn free(&mut self, kind: Kind, range: Range) -> Term {
        self.add(Form::Free(self.forms.len(), kind, range))
    }

    pub(super) fn draw(&mut self, set: Term) -> Term {
        if self.known(set).is_some() { set } else { self.add(Form::Draw(self.forms.len(), set)) }
    }

    pub(super) fn union(&mut self, a: Term, b: Term) -> Term {
        if a == b { a } else { self.add(Form::Union(a, b)) }
    }

    pub(super) fn known(&self, term: Term) -> Option<Cell> {
        if let Form::Constant(value) = self.forms[term] { Some(value) } else { None }
    }

    pub(super) fn not(&mut self, a: Term) -> Term {
        self.choice(a, Self::FALSE, Self::TRUE)
    }

    /// Not 0 if neither is.
    pub(super) fn and(&mut self, a: Term, b: Term) -> Term {
        self.choice(a, b, Self::FALSE)
    }

    /// Not 0 if either is not.
    pub(super) fn or(&mut self, a: Term, b: Term) -> Term {
        self.choice(a, Self::TRUE, b)
    }

    pub(super) fn choice(&mut self, mut on: Term, mut then: Term, mut otherwise: Term) -> Term {
        while let Form::Choice(inner, a, b) = self.forms[on]
            && let (Some(a), Some(b)) = (self.known(a), self.known(b))
        {
            let arm = |value: Cell| if value.bool() { then } else { otherwise };
            (on, then, otherwise) = (inner, arm(a), arm(b));
        }
        if let Some(value) = self.known(on) {
            return if value.bool() { then } else { otherwise };
        }
        let given = |term: Term, truth: bool| match self.forms[term] {
            Form::Choice(inner, a, b) if inner == on => [b, a][usize::from(truth)],
            _ => term,
        };
        let (then, otherwise) = (given(then, true), given(otherwise, false));
        if then == otherwise { then } else { self.add(Form::Choice(on, then, otherwise)) }
    }

    /// A term that equals `term` wherever `test` is not 0, without the ways of a choice that `test` rules out.
    ///
    /// A stage leaves its output in a cell and sets a flag, and on other paths the cell holds something stale. Both are
    /// choices on the same tests, so behind the flag only the output is left.
    pub(super) fn given(&mut self, term: Term, test: Term, depth: usize) -> Term {
        let (Form::Choice(on, then, otherwise), Some(depth)) = (self.forms[term], depth.checked_sub(1)) else {
            return term;
        };
        if on == test {
            return then;
        }
        let Form::Choice(inner, a, b) = self.forms[test] else { return term };
        if let Some(&known) = self.simplified.get(&(term, test)) {
            return known;
        }
        let simpler = match (inner == on, a, b) {
            (true, Self::FALSE, _) => self.given(otherwise, b, depth),
            (true, _, Self::FALSE) => self.given(then, a, depth),
            (true, ..) => {
                let (then, otherwise) = (self.given(then, a, depth), self.given(otherwise, b, depth));
                self.choice(on, then, otherwise)
            }
            (false, Self::FALSE, rest) => self.given(term, rest, depth),
            (false, rest, Self::FALSE) => {
                let term = self.given(term, inner, depth);
                self.given(term, rest, depth)
            }
            (false, ..) => term,
        };
        self.simplified.insert((term, test), simpler);
        simpler
    }

    /// Integers are compared by `ilt` and `ieq` alone, and floats by `flt`, `fle` and `feq`. An instruction that takes
    /// one operand is given it twice.
    pub(super) fn apply(&mut self, op: Scalar, a: Term, b: Term) -> Term {
        use Scalar::*;
        if let (Some(a), Some(b)) = (self.known(a), self.known(b)) {
            let run = |operands: &[Cell]| self.precision.apply(op.into(), operands);
            let value = run(&[a, b]).or_else(|| run(&[a])).expect("a scalar takes one operand or two");
            return self.constant(value);
        }
        let opposite = |terms: &mut Self, op, a, b| {
            let term = terms.apply(op, a, b);
            terms.not(term)
        };
        let floats = if self.precision.of_floats(op) == [None; 2] { Kind::Int } else { Kind::of(Some(self.precision)) };
        match op {
            Not => self.not(a),
            INe => opposite(self, IEq, a, b),
            IGe => opposite(self, ILt, a, b),
            ILe => opposite(self, ILt, b, a),
            IGt => self.apply(ILt, b, a),
            FGt => self.apply(FLt, b, a),
            FGe => self.apply(FLe, b, a),
            IEq if a == b => Self::TRUE,
            ILt | FLt | ISub if a == b => Self::FALSE,
            FLe if a == b => self.apply(FEq, a, a),
            IEq | FEq if a > b => self.apply(op, b, a),
            // Ranges do not see that the factors of a square have one sign.
            FMul if a == b => {
                let size = self.apply(FAbs, a, a);
                self.add(Form::Apply(FMul, floats, size, size))
            }
            _ => self.add(Form::Apply(op, floats, a, b)),
        }
    }
}
