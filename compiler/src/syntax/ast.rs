//! The syntax tree. Nodes live in arenas, so that later phases can keep tables about them by index.

use std::ops::Index;
use std::rc::Rc;

use super::claim::Claim;
use crate::source::Span;

index_type!(pub(crate) ExprId);
index_type!(pub(crate) PatternId);
index_type!(pub(crate) TypeId);
index_type!(pub(crate) DefId);

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: Rc<str>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Node<T> {
    pub(crate) kind: T,
    pub(crate) span: Span,
}

/// The definitions of every module of a program.
#[derive(Debug, Default)]
pub(crate) struct Ast {
    pub(crate) exprs: Vec<Node<Expr>>,
    pub(crate) patterns: Vec<Node<Pattern>>,
    pub(crate) types: Vec<Node<TypeExpr>>,
    pub(crate) defs: Vec<Def>,
}

macro_rules! index_by {
    ($($id:ty => $arena:ident: $node:ty),*) => {
        $(impl Index<$id> for Ast {
            type Output = $node;

            fn index(&self, id: $id) -> &$node {
                &self.$arena[id.index()]
            }
        })*
    };
}

index_by!(ExprId => exprs: Node<Expr>, PatternId => patterns: Node<Pattern>, TypeId => types: Node<TypeExpr>, DefId => defs: Def);

impl Ast {
    pub(crate) fn callable(&self, def: DefId) -> Option<&Callable> {
        if let DefKind::Callable(callable) = &self[def].kind { Some(callable) } else { None }
    }

    /// An enum has at least one, and any other definition has none.
    pub(crate) fn variants(&self, def: DefId) -> &[Name] {
        if let DefKind::Enum(variants) = &self[def].kind { &variants.names } else { &[] }
    }
}

#[derive(Debug)]
pub(crate) enum Item {
    Use(Vec<Import>),
    Def(DefId),
    Test(Test),
    Claim(Box<Claim>),
}

/// `test "title" { stream: …, input: …, output: … }`.
#[derive(Clone, Debug)]
pub(crate) struct Test {
    /// With its quotes.
    pub(crate) title: Name,
    pub(crate) stream: ExprId,
    pub(crate) input: ExprId,
    pub(crate) output: ExprId,
    /// The index of the item that gives each output.
    pub(crate) at: Option<ExprId>,
    pub(crate) rate: Option<ExprId>,
    /// How far a float may be from the one expected.
    pub(crate) within: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Import {
    pub(crate) path: Vec<Name>,
    /// The name that it gets here.
    pub(crate) name: Name,
}

#[derive(Debug)]
pub(crate) struct Def {
    pub(crate) name: Name,
    pub(crate) public: bool,
    pub(crate) kind: DefKind,
}

#[derive(Debug)]
pub(crate) enum DefKind {
    Const { ty: Option<TypeId>, value: ExprId },
    Param { ty: TypeId, default: ExprId, range: Option<Range> },
    Alias(TypeId),
    Enum(Variants),
    Callable(Callable),
}

#[derive(Debug)]
pub(crate) struct Variants {
    pub(crate) names: Vec<Name>,
    /// The one after `else`, which an input's other words are read as.
    pub(crate) other: Option<usize>,
}

/// A `fn`, a `query`, a `stream` or `main`.
#[derive(Debug)]
pub(crate) struct Callable {
    pub(crate) form: Form,
    /// Each with its bound.
    pub(crate) generics: Vec<(Name, Option<Name>)>,
    pub(crate) params: Vec<Parameter>,
    pub(crate) input: Option<TypeId>,
    pub(crate) output: Option<TypeId>,
    pub(crate) emits: Option<TypeId>,
    pub(crate) body: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Fn,
    Query,
    Stream,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    pub(crate) name: Name,
    pub(crate) binder: PatternId,
    pub(crate) ty: TypeId,
    pub(crate) default: Option<ExprId>,
}

#[derive(Debug)]
pub(crate) enum TypeExpr {
    Named { path: Vec<Name>, unit: Option<Name> },
    Tuple(Vec<TypeId>),
    Record(Vec<(Name, TypeId)>),
    Array(TypeId, Option<ExprId>),
    Fn(Vec<TypeId>, TypeId),
    Query { input: TypeId, value: TypeId, emits: Option<TypeId> },
    Stream(TypeId, TypeId),
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Wildcard,
    Bind(Name),
    /// A literal or a variant.
    Constant(ExprId),
    Tuple(Vec<PatternId>),
    Record(Vec<(Name, PatternId)>),
    Either(Vec<PatternId>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Literal {
    Bool(bool),
    Int(i64),
    Float(f64),
    Seconds(f64),
    Hertz(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

/// Values, queries and streams share one tree, because an argument can be any of them.
#[derive(Debug)]
pub(crate) enum Expr {
    Literal(Literal),
    Name(Name),
    Field(ExprId, Name),
    Index(ExprId, ExprId),
    Call(ExprId, Vec<(Option<Name>, ExprId)>),
    Negate(ExprId),
    Not(ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Arithmetic(Arithmetic, ExprId, ExprId),
    /// `a < b <= c` compares neighbours.
    Compare(ExprId, Vec<(Comparison, ExprId)>),
    Tuple(Vec<ExprId>),
    Record {
        ty: Option<TypeId>,
        base: Option<ExprId>,
        fields: Vec<(Name, ExprId)>,
    },
    Array(Vec<ExprId>),
    Fill(ExprId, ExprId),
    Comprehension(Each, ExprId),
    Fold(Vec<Accumulator>, Each, ExprId),
    Lambda(Vec<PatternId>, ExprId),

    If(ExprId, ExprId, Option<ExprId>),
    Match(ExprId, Vec<Arm>),
    Block(Vec<Stmt>),

    Empty,
    Atom {
        pattern: PatternId,
        guard: Option<ExprId>,
        value: Option<ExprId>,
    },
    Else(ExprId, ExprId),
    /// `split { … }`, and plain sequence.
    Split(Vec<Stmt>),
    /// `iter`, and the regex repetitions.
    Iter {
        count: Count,
        accumulators: Vec<Accumulator>,
        body: ExprId,
    },
    Combine(Vec<Stmt>),
    Family(Family, Each, ExprId),

    Pipe(ExprId, ExprId),
    Lanes(Join, Vec<(Option<Name>, ExprId)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Split,
    Combine,
    Lanes(Join),
}

/// When parallel lanes output, and what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Join {
    /// Every lane's output, when every lane has one.
    All,
    /// The output of the first lane that has one.
    First,
    /// Every lane's latest output, when any lane has one and all have had one.
    Latest,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Count {
    AtLeast(i64),
    Optional,
    Exactly(ExprId),
    From(ExprId),
    Between(Range),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub(crate) start: ExprId,
    pub(crate) end: ExprId,
    pub(crate) inclusive: bool,
}

/// `for pattern in …`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Each {
    pub(crate) pattern: PatternId,
    pub(crate) over: Over,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Over {
    Range(Range),
    Array(ExprId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Accumulator {
    pub(crate) pattern: PatternId,
    pub(crate) initial: ExprId,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arm {
    pub(crate) pattern: PatternId,
    pub(crate) guard: Option<ExprId>,
    pub(crate) body: ExprId,
}

#[derive(Debug)]
pub(crate) enum Stmt {
    Let(PatternId, Option<TypeId>, ExprId),
    Require(ExprId, Rc<str>),
    /// A query with the pattern that binds its value, or the last expression of a block of values.
    Part(Option<PatternId>, ExprId),
    Emit(Span, ExprId),
    Yield(Span, ExprId),
}

impl Stmt {
    /// The index after the last part. In a `combine`, only what comes from there on sees the parts' values.
    pub(crate) fn after_parts(stmts: &[Self]) -> usize {
        stmts.iter().rposition(|stmt| matches!(stmt, Self::Part(..))).map_or(0, |last| last + 1)
    }

    /// For a block of `let`s and `require`s that ends in one part: those, and the part, which may be a stream.
    pub(crate) fn lone_part(stmts: &[Self]) -> Option<(&[Self], ExprId)> {
        let (&Self::Part(None, last), locals) = stmts.split_last()? else { return None };
        locals.iter().all(|stmt| matches!(stmt, Self::Let(..) | Self::Require(..))).then_some((locals, last))
    }
}

impl Count {
    pub(crate) fn exprs(self) -> Vec<ExprId> {
        match self {
            Self::AtLeast(_) | Self::Optional => Vec::new(),
            Self::Exactly(count) | Self::From(count) => vec![count],
            Self::Between(range) => vec![range.start, range.end],
        }
    }
}
