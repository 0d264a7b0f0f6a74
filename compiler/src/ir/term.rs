//! Pure expressions as one hash-consed graph: equal expressions are the same [`Term`], so shared subexpressions
//! are found by construction. A term's operands always have lower indexes than it has.

use std::ops::Index;
use std::rc::Rc;

use indexmap::IndexSet;
use qre_vm::isa::{Family, Op, Scalar};
use qre_vm::kernels::Reduction;
use qre_vm::{Cell, Precision};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::limits::work;
use crate::source::Span;

index_type!(pub(crate) Term);
index_type!(pub(crate) Var);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Bool,
    Int,
    Float,
    /// With the number of variants.
    Enum(u32),
}

/// A run of cells of one kind. A scalar is a run of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sort {
    pub(crate) kind: Kind,
    pub(crate) len: u32,
}

impl From<Kind> for Sort {
    fn from(kind: Kind) -> Self {
        Self { kind, len: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Now,
    Param,
    /// A leaf of a stage's current item.
    Item,
    /// A value that one run of a query holds.
    Local,
    /// The rounds that a counted repetition has completed.
    Counter,
    /// The index or an accumulator of a loop.
    Bound,
    /// State, as it was before the current step.
    Register,
    /// A register as the current step has left it.
    Updated(Var),
    /// A value that is passed between stages within one step.
    Wire,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Const(Cell),
    Var(Var),
    /// Cells that are written before they are read.
    Undefined,
    /// A scalar instruction. Of the comparisons, only `<`, `==` and the floats' `<=` occur.
    Op(Op),
    /// A `bool` or a variant as an `int`.
    Cast,
    /// Condition, then, otherwise. `and` and `or` are selections too.
    Select,
    Concat,
    /// One scalar, repeated.
    Fill,
    /// Array, offset. The offset is clamped so that the slice fits.
    Slice,
    /// Array, offset, replacement. The offset is clamped so that the replacement fits.
    Splice,
    Reduce(Reduction),
    /// The accumulators' first values, then their next ones. Their variables follow `index`.
    Loop {
        index: Var,
        rounds: u32,
    },
    /// An accumulator of a loop, after the last round.
    Result(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) head: Head,
    pub(crate) args: SmallVec<[Term; 4]>,
    pub(crate) sort: Sort,
}

const READS_NOW: u8 = 1;
const READS_PARAM: u8 = 2;
const READS_OTHER: u8 = 4;

#[derive(Debug)]
pub(crate) struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    reads: Vec<u8>,
    origins: Vec<Option<Span>>,
    vars: Vec<(Sort, Role)>,
    operations: usize,
    /// The source that new terms are put down to.
    pub(crate) origin: Option<Span>,
    /// Whether to apply `simplify.rs`. Expansion only folds constants, so that the reference evaluator can catch a
    /// wrong rule.
    pub(super) simplifying: bool,
    /// The precision of what is computed at run time. Constants are doubles in either case.
    pub(crate) precision: Precision,
    names: FxHashMap<Term, Rc<str>>,
    pub(super) reads_through: FxHashMap<(Term, Term), Term>,
    /// The least and the greatest value of each `param`.
    pub(crate) bounds: FxHashMap<Var, [Cell; 2]>,
}

impl Index<Term> for Terms {
    type Output = Node;

    fn index(&self, term: Term) -> &Node {
        work::glance(1);
        &self.nodes[term.index()]
    }
}

impl Term {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);
    pub(crate) const NOW: Self = Self(2);
}

impl Var {
    pub(crate) const NOW: Self = Self(0);

    /// The variable of an accumulator, if this is a loop's index.
    pub(crate) fn accumulator(self, position: usize) -> Self {
        Self(self.0 + 1 + position as u32)
    }
}

impl Terms {
    pub(crate) fn new() -> Self {
        let mut terms = Self {
            nodes: IndexSet::default(),
            reads: Vec::new(),
            origins: Vec::new(),
            vars: Vec::new(),
            operations: 0,
            origin: None,
            simplifying: false,
            precision: Precision::Double,
            names: FxHashMap::default(),
            reads_through: FxHashMap::default(),
            bounds: FxHashMap::default(),
        };
        terms.constant(Kind::Bool, false.into());
        terms.constant(Kind::Bool, true.into());
        let now = terms.declare(Kind::Int.into(), Role::Now);
        terms.var(now);
        terms
    }

    /// Ends expansion. From here on, terms are simplified as they are made, and computed in `precision`.
    pub(crate) fn start_simplifying(&mut self, precision: Precision) {
        (self.simplifying, self.origin, self.precision) = (true, None, precision);
    }

    /// How many terms there are that would be computed at run time.
    pub(crate) fn operations(&self) -> usize {
        self.operations
    }

    pub(crate) fn declare(&mut self, sort: Sort, role: Role) -> Var {
        Var::push(&mut self.vars, (sort, role))
    }

    pub(crate) fn role(&self, var: Var) -> Role {
        self.vars[var.index()].1
    }

    pub(crate) fn sort_of(&self, var: Var) -> Sort {
        self.vars[var.index()].0
    }

    pub(crate) fn origin_of(&self, term: Term) -> Option<Span> {
        self.origins[term.index()]
    }

    /// The first name that the source gave the term.
    pub(crate) fn name_of(&self, term: Term) -> Option<&Rc<str>> {
        self.names.get(&term)
    }

    pub(crate) fn name_of_var(&self, var: Var) -> Option<&Rc<str>> {
        let node = Node { head: Head::Var(var), args: SmallVec::new(), sort: self.sort_of(var) };
        self.name_of(Term(self.nodes.get_index_of(&node)? as u32))
    }

    pub(crate) fn name(&mut self, term: Term, name: Rc<str>) {
        if !self.is_constant(term) {
            self.names.entry(term).or_insert(name);
        }
    }

    pub(crate) fn unname(&mut self, term: Term) {
        self.names.remove(&term);
    }

    /// Gives a computed value the name of the variable that it is assigned to.
    pub(crate) fn name_after(&mut self, value: Term, var: Var) {
        let (var, is_computed) = (self.var(var), !self[value].args.is_empty());
        self.name_of(var).filter(|_| is_computed).cloned().into_iter().for_each(|name| self.name(value, name));
    }

    /// A new variable that stands for `value`, with its sort and its name.
    pub(crate) fn holder(&mut self, value: Term, role: Role) -> Var {
        let var = self.declare(self[value].sort, role);
        let term = self.var(var);
        self.name_of(value).cloned().into_iter().for_each(|name| self.name(term, name));
        var
    }

    /// A constant as the running program holds it.
    pub(crate) fn held(&self, kind: Kind, value: Cell) -> Cell {
        if kind == Kind::Float { self.precision.cell(value.float()) } else { value }
    }

    /// The term exactly as given.
    pub(super) fn intern(&mut self, head: Head, args: &[Term], sort: Sort) -> Term {
        let (index, is_new) = self.nodes.insert_full(Node { head, args: SmallVec::from_slice(args), sort });
        work::spend(work::PART, 2 + args.len());
        if is_new {
            work::entry(index);
            work::spend(work::VISIT, 2);
            let own = match head {
                Head::Var(var) if self.role(var) == Role::Now => READS_NOW,
                Head::Var(var) if self.role(var) == Role::Param => READS_PARAM,
                Head::Var(_) | Head::Undefined | Head::Loop { .. } => READS_OTHER,
                _ => 0,
            };
            self.reads.push(args.iter().fold(own, |reads, arg| reads | self.reads[arg.index()]));
            self.operations += usize::from(!self.is_steady(Term(index as u32)));
            self.origins.push(self.origin.filter(|_| !args.is_empty()));
        }
        Term(index as u32)
    }

    pub(crate) fn constant(&mut self, kind: Kind, value: Cell) -> Term {
        self.intern(Head::Const(value), &[], kind.into())
    }

    pub(crate) fn int(&mut self, value: i64) -> Term {
        self.constant(Kind::Int, value.into())
    }

    pub(crate) fn float(&mut self, value: f64) -> Term {
        self.constant(Kind::Float, value.into())
    }

    pub(crate) fn var(&mut self, var: Var) -> Term {
        self.intern(Head::Var(var), &[], self.sort_of(var))
    }

    pub(crate) fn undefined(&mut self, sort: Sort) -> Term {
        self.intern(Head::Undefined, &[], sort)
    }

    pub(crate) fn op(&mut self, op: Op, args: &[Term]) -> Term {
        use Scalar::*;
        let Some(Family::Scalar(scalar)) = op.family() else { unreachable!("a term's instruction is a scalar one") };
        let kind = match scalar {
            Not | ILt | ILe | IGt | IGe | IEq | INe | FLt | FLe | FGt | FGe | FEq => Kind::Bool,
            IAdd | ISub | IMul | IDiv | IRem | IMin | IMax | INeg | IAbs | ToInt => Kind::Int,
            And | Or | Xor | Shl | Shr => Kind::Int,
            FAdd | FSub | FMul | FDiv | FMin | FMax | FNeg | FAbs | ToFloat | Narrow | Widen => Kind::Float,
            Sqrt | Floor | Ceil | Round | Exp | Ln | Sin | Cos | Atan | Pow => Kind::Float,
        };
        self.make(Head::Op(op), args, kind.into())
    }

    /// `op` with an integer constant as its second operand.
    pub(crate) fn op_int(&mut self, op: Op, a: Term, b: i64) -> Term {
        let b = self.constant(self[a].sort.kind, b.into());
        self.op(op, &[a, b])
    }

    pub(crate) fn not(&mut self, a: Term) -> Term {
        self.op(Op::Not, &[a])
    }

    pub(crate) fn and(&mut self, a: Term, b: Term) -> Term {
        if b == Term::TRUE { a } else { self.select(a, b, Term::FALSE) }
    }

    pub(crate) fn or(&mut self, a: Term, b: Term) -> Term {
        if b == Term::FALSE { a } else { self.select(a, Term::TRUE, b) }
    }

    /// As [`or`](Self::or), and a constant if `b` is true.
    pub(crate) fn either(&mut self, a: Term, b: Term) -> Term {
        if b == Term::TRUE { b } else { self.or(a, b) }
    }

    pub(crate) fn select(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        self.make(Head::Select, &[condition, then, otherwise], self[then].sort)
    }

    pub(crate) fn concat(&mut self, parts: &[Term]) -> Term {
        let sort = Sort { kind: self[parts[0]].sort.kind, len: parts.iter().map(|&part| self[part].sort.len).sum() };
        self.make(Head::Concat, parts, sort)
    }

    /// `part`, `times` over.
    pub(crate) fn repeat(&mut self, part: Term, times: u32) -> Term {
        let Node { head, sort, .. } = self[part];
        match head {
            Head::Fill => self.make(Head::Fill, &[self[part].args[0]], Sort { len: sort.len * times, ..sort }),
            _ if sort.len == 1 => self.make(Head::Fill, &[part], Sort { len: times, ..sort }),
            _ => self.concat(&vec![part; times as usize]),
        }
    }

    pub(crate) fn slice(&mut self, array: Term, offset: Term, len: u32) -> Term {
        self.make(Head::Slice, &[array, offset], Sort { len, ..self[array].sort })
    }

    pub(crate) fn splice(&mut self, array: Term, offset: Term, replacement: Term) -> Term {
        self.make(Head::Splice, &[array, offset, replacement], self[array].sort)
    }

    /// `index` limited to `0..=last`.
    pub(crate) fn clamp_index(&mut self, index: Term, last: u32) -> Term {
        let low = self.op_int(Op::IMax, index, 0);
        self.op_int(Op::IMin, low, last.into())
    }

    pub(crate) fn value(&self, term: Term) -> Option<Cell> {
        if let Head::Const(value) = self[term].head { Some(value) } else { None }
    }

    pub(crate) fn as_var(&self, term: Term) -> Option<Var> {
        if let Head::Var(var) = self[term].head { Some(var) } else { None }
    }

    /// Whether the term is a constant or an array of them.
    pub(crate) fn is_constant(&self, term: Term) -> bool {
        self.reads[term.index()] == 0
    }

    /// Whether the term depends on nothing but `param`s.
    pub(crate) fn is_steady(&self, term: Term) -> bool {
        self.reads[term.index()] & !READS_PARAM == 0
    }

    pub(crate) fn reads_now(&self, term: Term) -> bool {
        self.reads[term.index()] & READS_NOW != 0
    }
}
