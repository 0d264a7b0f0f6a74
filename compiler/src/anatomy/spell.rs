//! Terms as source text, with the names that the source gave them.

use std::rc::Rc;

use qre_vm::isa::Op;
use qre_vm::kernels::Reduction;
use rustc_hash::FxHashMap;

use crate::ir::{Column, Enum, Head, Kind, Program, Shape, Stage, Term, Terms, Var};
use crate::resolve::Builtin;

/// The operations that are spelt out in one term. The rest go by their names, or are left out.
const OPERATIONS: usize = 10;

/// How tightly a text binds, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    If,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
    Atom,
}

pub(super) struct Speller<'a> {
    program: &'a Program,
    /// The stage's item.
    item: FxHashMap<Var, Column>,
    names: FxHashMap<Var, String>,
    /// The enums that the program's streams carry.
    enums: Vec<Rc<Enum>>,
    left: usize,
}

impl<'a> Speller<'a> {
    pub(super) fn new(program: &'a Program, stage: Option<&Stage>) -> Self {
        let item =
            stage.iter().flat_map(|stage| stage.item.iter().copied().zip(stage.input.columns_from("item"))).collect();
        let (inputs, params) = (stage.map(|stage| &stage.input), program.params.iter().map(|param| &param.shape));
        let later = program.stages.iter().map(|stage| &stage.input).take(100);
        let mut enums = Vec::new();
        for column in inputs.into_iter().chain(params).chain([&program.output]).chain(later).flat_map(Shape::columns) {
            if let Shape::Enum(info) = column.scalar {
                enums.extend((!enums.contains(&info)).then_some(info));
            }
        }
        Self { program, item, names: FxHashMap::default(), enums, left: 0 }
    }

    pub(super) fn condition(&mut self, terms: &Terms, term: Term, holds: bool) -> String {
        self.left = OPERATIONS;
        let (text, level) = if holds { self.spell(terms, term) } else { self.negated(terms, term) };
        if level < Level::And { format!("({text})") } else { text }
    }

    pub(super) fn update(&mut self, terms: &Terms, var: Var, value: Term) -> String {
        self.left = OPERATIONS;
        format!("{} = {}", self.var(terms, var), self.spell(terms, value).0)
    }

    pub(super) fn output(&mut self, terms: &Terms, fired: Term, values: &[Term]) -> Option<String> {
        self.left = OPERATIONS;
        let mut parts: Vec<_> = values.iter().take(6).map(|&value| self.spell(terms, value).0).collect();
        parts.extend((values.len() > 6).then(|| "…".to_owned()));
        let text = if let [only] = &parts[..] { only.clone() } else { format!("({})", parts.join(", ")) };
        match fired {
            Term::FALSE => None,
            Term::TRUE => Some(text),
            _ => Some(format!("{text} if {}", self.condition(terms, fired, true))),
        }
    }

    /// Variables that the source calls alike are numbered.
    fn var(&mut self, terms: &Terms, var: Var) -> String {
        if let Some(name) = self.names.get(&var) {
            return name.clone();
        }
        let param = self.program.params.iter().find(|param| param.var == var).map(|param| &*param.name);
        let given = param.or((var == Var::NOW).then_some("now")).or_else(|| terms.name_of_var(var).map(|name| &**name));
        let base = given.or(self.item.get(&var).map(|column| &*column.name)).unwrap_or("value");
        let mut candidates = std::iter::once(base.to_owned()).chain((2..).map(|rank| format!("{base}#{rank}")));
        let name = candidates.find(|name| self.names.values().all(|taken| taken != name)).unwrap_or_default();
        self.names.insert(var, name.clone());
        name
    }

    fn within(&mut self, terms: &Terms, term: Term, least: Level) -> String {
        let (text, level) = self.spell(terms, term);
        if level < least { format!("({text})") } else { text }
    }

    fn call(&mut self, terms: &Terms, name: &str, args: &[Term]) -> (String, Level) {
        let args: Vec<_> = args.iter().map(|&arg| self.spell(terms, arg).0).collect();
        (format!("{name}({})", args.join(", ")), Level::Atom)
    }

    fn infix(
        &mut self,
        terms: &Terms,
        [a, b]: [Term; 2],
        sign: &str,
        [left, own, right]: [Level; 3],
    ) -> (String, Level) {
        (format!("{} {sign} {}", self.within(terms, a, left), self.within(terms, b, right)), own)
    }

    /// With the item on the left and a constant on the right. `signs` are for the order given and for its reverse.
    fn comparison(&mut self, terms: &Terms, [a, b]: [Term; 2], signs: [&str; 2]) -> (String, Level) {
        let item = |term| terms.as_var(term).and_then(|var| self.item.get(&var));
        let is_turned = terms.is_constant(a) || item(b).is_some() && item(a).is_none();
        let (a, b, sign) = if is_turned { (b, a, signs[1]) } else { (a, b, signs[0]) };
        if let (Some(Column { scalar: Shape::Enum(info), .. }), Some(value)) = (item(a), terms.value(b)) {
            let variant = info.variants[value.0 as usize].clone();
            return (format!("{} {sign} {variant}", self.spell(terms, a).0), Level::Comparison);
        }
        self.infix(terms, [a, b], sign, [Level::Sum, Level::Comparison, Level::Sum])
    }

    /// A comparison of floats has no opposite, because of NaN.
    fn negated(&mut self, terms: &Terms, term: Term) -> (String, Level) {
        match (terms[term].head, &terms[term].args[..]) {
            (Head::Op(Op::Not), &[inner]) => self.spell(terms, inner),
            (Head::Op(Op::ILt), &[a, b]) => self.comparison(terms, [a, b], [">=", "<="]),
            (Head::Op(Op::IEq | Op::FEq), &[a, b]) => self.comparison(terms, [a, b], ["!=", "!="]),
            _ => (format!("not {}", self.within(terms, term, Level::Not)), Level::Not),
        }
    }

    fn constant(&self, kind: Kind, value: qre_vm::Cell) -> String {
        let mut enums = self.enums.iter().filter(|info| kind == Kind::Enum(info.variants.len() as u32));
        match (kind, enums.next(), enums.next()) {
            (Kind::Bool, ..) => value.bool().to_string(),
            (Kind::Float, ..) if value.float().is_nan() => "NAN".to_owned(),
            (Kind::Float, ..) => {
                let (whole, short) = (format!("{:?}", value.float()), format!("{:.5e}", value.float()));
                let short = short.parse::<f64>().ok().filter(|&short| short != value.float());
                short.map_or(whole, |short| format!("{short:?}…")).replace("inf", "INFINITY")
            }
            (Kind::Enum(_), Some(info), None) => info.variants[value.0 as usize].to_string(),
            (Kind::Enum(_), ..) => format!("variant {}", value.int()),
            (Kind::Int, ..) => value.int().to_string(),
        }
    }

    fn spell(&mut self, terms: &Terms, term: Term) -> (String, Level) {
        use Level::{And, Atom, If, Negation, Or, Product, Sum};
        let node = &terms[term];
        if !node.args.is_empty() {
            let name = terms.name_of(term).filter(|_| self.left < OPERATIONS);
            if name.is_some() || self.left == 0 {
                return (name.map_or("…", |name| name).to_owned(), Atom);
            }
            self.left -= 1;
        }
        match (node.head, &node.args[..]) {
            (Head::Const(value), _) => (self.constant(node.sort.kind, value), Negation),
            (Head::Var(var), _) => (self.var(terms, var), Atom),
            (Head::Op(Op::Not), &[inner]) => self.negated(terms, inner),
            (Head::Op(Op::ILt | Op::FLt), &[a, b]) => self.comparison(terms, [a, b], ["<", ">"]),
            (Head::Op(Op::FLe), &[a, b]) => self.comparison(terms, [a, b], ["<=", ">="]),
            (Head::Op(Op::IEq | Op::FEq), &[a, b]) => self.comparison(terms, [a, b], ["==", "=="]),
            (Head::Op(Op::IAdd), &[a, b]) if terms.value(b).is_some_and(|b| b.int() < 0) => {
                let size = terms.value(b).unwrap_or_default().int().unsigned_abs();
                (format!("{} - {size}", self.within(terms, a, Sum)), Sum)
            }
            (Head::Op(Op::IAdd | Op::FAdd), &[a, b]) => self.infix(terms, [a, b], "+", [Sum, Sum, Product]),
            (Head::Op(Op::ISub | Op::FSub), &[a, b]) => self.infix(terms, [a, b], "-", [Sum, Sum, Product]),
            (Head::Op(Op::IMul | Op::FMul), &[a, b]) => self.infix(terms, [a, b], "*", [Product, Product, Negation]),
            (Head::Op(Op::IDiv | Op::FDiv), &[a, b]) => self.infix(terms, [a, b], "/", [Product, Product, Negation]),
            (Head::Op(Op::IRem), &[a, b]) => self.infix(terms, [a, b], "%", [Product, Product, Negation]),
            (Head::Op(Op::INeg | Op::FNeg), &[a]) => (format!("-{}", self.within(terms, a, Atom)), Negation),
            (Head::Op(op), args) => self.call(terms, function(op), args),
            (Head::Cast, args) => self.call(terms, "int", args),
            (Head::Select, &[a, b, Term::FALSE]) => self.infix(terms, [a, b], "and", [And; 3]),
            (Head::Select, &[a, Term::TRUE, b]) => self.infix(terms, [a, b], "or", [Or; 3]),
            (Head::Select, &[condition, then, otherwise]) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| self.spell(terms, part).0);
                (format!("if {condition} {{ {then} }} else {{ {otherwise} }}"), If)
            }
            (Head::Slice, &[array, index]) if node.sort.len == 1 => {
                (format!("{}[{}]", self.within(terms, array, Atom), self.spell(terms, index).0), Atom)
            }
            (Head::Slice, args) => self.call(terms, "slice", args),
            (Head::Splice, args) => self.call(terms, "set", args),
            (Head::Reduce(reduction), args) => {
                let name = match reduction {
                    Reduction::Dot => "dot",
                    Reduction::Sum => "sum",
                    Reduction::Least => "min",
                    Reduction::Greatest => "max",
                };
                self.call(terms, name, args)
            }
            (Head::Concat | Head::Fill, _) => ("[…]".to_owned(), Atom),
            (Head::Loop { .. } | Head::Result(_), _) => ("fold(…)".to_owned(), Atom),
            _ => ("…".to_owned(), Atom),
        }
    }
}

/// The built-in function that an instruction computes.
fn function(op: Op) -> &'static str {
    let builtin = Builtin::ALL.iter().find(|builtin| builtin.instructions().contains(&op));
    builtin.map_or(op.mnemonic(), |builtin| builtin.name())
}
