//! Terms as C expressions, after whatever statements they need.

use qre_vm::Precision;
use qre_vm::isa::{Family, Op};

use super::runtime::{self, Helper, Spelling};
use super::text::{declaration, type_name};
use super::writer::Writer;
use crate::emit::plan::{Branch, Planner};
use crate::ir::{Head, Role, Term, Var};
use crate::limits::deeper;

/// An expression longer than this gets a name, to keep lines readable.
const LONG: usize = 90;

/// C text, with how tightly it binds.
#[derive(Default)]
pub(super) struct Expr(pub(super) String, Binding);

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    #[default]
    Loose,
    Comparison,
    Sum,
    Product,
    Unary,
    Atom,
}

impl Expr {
    fn atom(text: String) -> Self {
        Self(text, Binding::Atom)
    }

    /// The text, in brackets unless it binds more tightly than `than`.
    fn above(&self, than: Binding) -> String {
        if self.1 > than { self.0.clone() } else { format!("({})", self.0) }
    }
}

/// Some cells of an array, or a scalar variable if `offset` is `None`.
#[derive(Clone, Default)]
pub(super) struct Cells {
    base: String,
    /// The sum of some expressions and a number.
    offset: Option<(Vec<String>, u32)>,
}

impl Cells {
    pub(super) fn whole(base: String, len: u32) -> Self {
        Self { base, offset: (len > 1).then(Default::default) }
    }

    fn shifted(&self, cells: u32) -> Self {
        Self { offset: self.offset.clone().map(|(parts, fixed)| (parts, fixed + cells)), base: self.base.clone() }
    }

    fn index(&self) -> Option<String> {
        let (parts, fixed) = self.offset.as_ref()?;
        let fixed = (*fixed > 0 || parts.is_empty()).then(|| fixed.to_string());
        Some(parts.iter().cloned().chain(fixed).collect::<Vec<_>>().join(" + "))
    }

    fn element(&self) -> String {
        self.index().map_or_else(|| self.base.clone(), |index| format!("{}[{index}]", self.base))
    }

    fn pointer(&self) -> String {
        let is_first = self.offset.as_ref().is_some_and(|(parts, fixed)| parts.is_empty() && *fixed == 0);
        if is_first { self.base.clone() } else { format!("&{}", self.element()) }
    }
}

impl Writer<'_> {
    pub(super) fn scalar(&mut self, term: Term) -> Expr {
        if let Some(text) = self.recall(term) {
            self.used.insert(text.clone());
            // A literal may have a sign.
            return Expr(text, if self.terms.value(term).is_some() { Binding::Unary } else { Binding::Atom });
        }
        let expr = deeper(|| self.compute(term));
        let is_costly = match self.terms[term].head {
            Head::Op(op) => matches!(spelling(op), Spelling::SlowCall(_)),
            head => matches!(head, Head::Reduce(_)),
        };
        if !self.is_ready(term) && (self.plan.shared.contains(&term) || is_costly || expr.0.len() > LONG) {
            return Expr::atom(self.constant(term, &expr));
        }
        expr
    }

    /// Names the value of a scalar as it is now.
    fn constant(&mut self, term: Term, value: &Expr) -> String {
        let name = self.local(term, "t");
        self.line(format!("const {} = {};", declaration(self.terms[term].sort, "real", &name), value.0), term);
        self.remember(term, name.clone());
        name
    }

    fn compute(&mut self, term: Term) -> Expr {
        let node = self.terms[term].clone();
        match (node.head, &node.args[..]) {
            (Head::Op(op), args) => {
                let operands: Vec<_> = args.iter().map(|&arg| self.scalar(arg)).collect();
                self.operation(op, &operands)
            }
            (Head::Cast, &[value]) => {
                let value = self.scalar(value);
                self.call(Helper::int_of, &[value])
            }
            (Head::Select, _) => self.selection(term),
            (Head::Reduce(reduction), arrays) => {
                let mut operands: Vec<_> = arrays.iter().map(|&array| Expr::atom(self.read(array).pointer())).collect();
                operands.push(Expr::atom(self.terms[arrays[0]].sort.len.to_string()));
                self.call(runtime::reducer(reduction), &operands)
            }
            (Head::Undefined, _) => Expr::atom("0".to_owned()),
            _ => Expr::atom(self.read(term).element()),
        }
    }

    fn operation(&mut self, op: Op, operands: &[Expr]) -> Expr {
        let infix = |symbol: &str, binding: Binding, left: Binding| {
            Expr(format!("{} {symbol} {}", operands[0].above(left), operands[1].above(binding)), binding)
        };
        match spelling(op) {
            Spelling::Sum(symbol) => infix(symbol, Binding::Sum, Binding::Comparison),
            Spelling::Product(symbol) => infix(symbol, Binding::Product, Binding::Sum),
            Spelling::Comparison(symbol) => infix(symbol, Binding::Comparison, Binding::Comparison),
            Spelling::Prefix(symbol) => Expr(format!("{symbol}{}", operands[0].above(Binding::Unary)), Binding::Unary),
            Spelling::Library(name) if self.terms.precision == Precision::Single => call(&format!("{name}f"), operands),
            Spelling::Library(name) => call(name, operands),
            Spelling::Call(helper) | Spelling::SlowCall(helper) => self.call(helper, operands),
        }
    }

    fn call(&mut self, helper: Helper, operands: &[Expr]) -> Expr {
        self.called.insert(helper);
        call(helper.name(), operands)
    }

    /// A scalar selection: an operator if its arms need no statements, and otherwise an `if`.
    fn selection(&mut self, term: Term) -> Expr {
        if let Some(name) = self.prepare(term) {
            self.used.insert(name.clone());
            return Expr::atom(name);
        }
        let [condition, then, otherwise] = [0, 1, 2].map(|index| self.terms[term].args[index]);
        let test = self.scalar(condition);
        let [(mut first, a), (mut second, b)] = [then, otherwise].map(|arm| self.block(|this| this.scalar(arm)));
        if first.is_empty() && second.is_empty() {
            let [test, a, b] = [test, a, b].map(|expr| expr.above(Binding::Loose));
            let text = match (then, otherwise) {
                (_, Term::FALSE) => format!("{test} && {a}"),
                (Term::TRUE, _) => format!("{test} || {b}"),
                _ => format!("{test} ? {a} : {b}"),
            };
            return Expr(text, Binding::Loose);
        }
        let name = self.variable(term);
        first.push(format!("{name} = {};", a.0));
        second.push(format!("{name} = {};", b.0));
        self.branch(&test.0, condition, first, second);
        self.remember(term, name.clone());
        Expr::atom(name)
    }

    /// Computes what the plan puts before a selection. If others share its branch, computes them all, and returns
    /// the name of this one.
    fn prepare(&mut self, selection: Term) -> Option<String> {
        let Branch { mut selections, before } = self.plan.branch(selection)?.clone();
        before.into_iter().rev().for_each(|term| self.force(term));
        if selections.len() == 1 {
            return None;
        }
        selections.retain(|&term| !self.is_ready(term));
        let results: Vec<_> = selections.into_iter().rev().map(|term| (term, self.variable(term))).collect();
        self.choose(self.terms[selection].args[0], |this, holds| {
            for (term, name) in &results {
                this.write(
                    &Cells::whole(name.clone(), this.terms[*term].sort.len),
                    this.terms[*term].args[if holds { 1 } else { 2 }],
                );
            }
        });
        for (term, name) in results {
            if term != selection {
                self.void(&name);
            }
            self.remember(term, name);
        }
        self.recall(selection)
    }

    /// An `if` whose arms `arm` writes.
    pub(super) fn choose(&mut self, condition: Term, mut arm: impl FnMut(&mut Self, bool)) {
        let test = self.scalar(condition);
        let [then, otherwise] = [true, false].map(|holds| self.block(|this| arm(this, holds)).0);
        self.branch(&test.0, condition, then, otherwise);
    }

    fn force(&mut self, term: Term) {
        match self.terms[term].head {
            _ if self.is_ready(term) => {}
            Head::Loop { index, rounds } => self.repeat(term, index, rounds),
            Head::Result(_) => _ = self.place(term),
            _ if self.terms[term].sort.len > 1 => _ = self.place(term),
            _ => _ = self.snapshot(term),
        }
    }

    /// Names a copy of the term, which outlasts the registers that it reads.
    pub(super) fn snapshot(&mut self, term: Term) -> String {
        if self.terms[term].sort.len == 1 {
            let value = self.scalar(term);
            return if self.is_settled(term) && !self.terms.is_constant(term) {
                value.0
            } else {
                self.constant(term, &value)
            };
        }
        let name = self.variable(term);
        self.write(&Cells::whole(name.clone(), 2), term);
        self.remember(term, name.clone());
        name
    }

    /// The cells of a term, for an expression that reads them.
    fn read(&mut self, term: Term) -> Cells {
        let cells = self.place(term);
        self.used.insert(cells.base.clone());
        cells
    }

    fn place(&mut self, term: Term) -> Cells {
        let node = self.terms[term].clone();
        // A literal has no address, so a scalar constant gets a name.
        let known = if self.terms.value(term).is_some() { None } else { self.recall(term) };
        deeper(|| match (known, node.head, &node.args[..]) {
            (Some(name), ..) => Cells::whole(name, node.sort.len),
            (_, Head::Slice, &[array, offset]) => {
                let whole = self.place(array);
                self.within(&whole, self.terms[array].sort.len - node.sort.len, offset)
            }
            (_, Head::Result(position), &[whole]) => {
                self.force(whole);
                Cells::whole(self.accumulators[&whole][position as usize].clone(), node.sort.len)
            }
            _ => Cells::whole(self.snapshot(term), node.sort.len),
        })
    }

    /// `whole`, moved on by `offset` clamped to `reach`.
    pub(super) fn within(&mut self, whole: &Cells, reach: u32, offset: Term) -> Cells {
        if let Some(offset) = self.terms.value(offset) {
            return whole.shifted(offset.int().clamp(0, reach.into()) as u32);
        }
        // A ring's head is always in range.
        let is_head = self
            .terms
            .as_var(offset)
            .is_some_and(|var| matches!(self.terms.role(var), Role::Updated(head) if self.heads.contains(&head)));
        let (index, mut place) = (self.scalar(offset), whole.clone());
        if let Some((parts, _)) = &mut place.offset {
            let reach = Expr::atom(reach.to_string());
            parts.push(if is_head { index.0 } else { self.call(Helper::index_in, &[index, reach]).0 });
        }
        place
    }

    /// Puts a term's cells at `to`. Unless the term is a scalar or a slice, it must not read them.
    pub(super) fn write(&mut self, to: &Cells, term: Term) {
        let (node, is_ready) = (self.terms[term].clone(), self.is_ready(term));
        deeper(|| match (node.head, &node.args[..]) {
            (Head::Undefined, _) => self.lines.push(format!("memset({}, 0, {});", to.pointer(), self.bytes(term))),
            _ if node.sort.len == 1 => {
                let value = self.scalar(term);
                self.line(format!("{} = {};", to.element(), value.0), term);
            }
            (Head::Fill, &[value]) if !is_ready || self.terms.is_constant(value) => {
                let (value, index, mut each) = (self.snapshot(value), self.local(Term::TRUE, "i"), to.clone());
                each.offset.iter_mut().for_each(|offset| offset.0.push(index.clone()));
                self.line(
                    format!(
                        "for (size_t {index} = 0; {index} < {}; {index}++) {} = {value};",
                        node.sort.len,
                        each.element()
                    ),
                    term,
                );
            }
            (Head::Concat, parts) if !is_ready => {
                let mut next = to.clone();
                for &part in parts {
                    self.write(&next, part);
                    next = next.shifted(self.terms[part].sort.len);
                }
            }
            (Head::Select, &[condition, then, otherwise]) if !is_ready => match self.prepare(term) {
                Some(_) => self.copy(to, term),
                None => self.choose(condition, |this, holds| this.write(to, if holds { then } else { otherwise })),
            },
            (Head::Splice, &[array, offset, value]) if !is_ready => {
                self.write(to, array);
                let part = self.within(to, node.sort.len - self.terms[value].sort.len, offset);
                self.write(&part, value);
            }
            _ => self.copy(to, term),
        });
    }

    /// As `write`, for an array that may read the cells at `to`.
    pub(super) fn copy(&mut self, to: &Cells, term: Term) {
        let from = self.place(term);
        self.line(format!("memmove({}, {}, {});", to.pointer(), from.pointer(), self.bytes(term)), term);
    }

    fn bytes(&self, term: Term) -> String {
        format!("{} * sizeof({})", self.terms[term].sort.len, type_name(self.terms[term].sort.kind, "real"))
    }

    fn repeat(&mut self, whole: Term, index: Var, rounds: u32) {
        let args = self.terms[whole].args.clone();
        let (first, next) = args.split_at(args.len() / 2);
        self.invariants(whole).into_iter().for_each(|term| self.force(term));
        let vars: Vec<_> = (0..first.len()).map(|position| index.accumulator(position)).collect();
        let mut names = Vec::new();
        for (&var, &value) in vars.iter().zip(first) {
            let accumulator = self.terms.var(var);
            names.push(self.variable(accumulator));
            self.write(&Cells::whole(names[names.len() - 1].clone(), self.terms[value].sort.len), value);
        }
        let (position, outer) = (self.terms.var(index), self.running.len());
        let counter = self.local(position, "i");
        self.homes.extend(vars.iter().copied().zip(names.clone()).chain([(index, counter.clone())]));
        self.running.extend(vars.iter().copied().chain([index]));
        let targets =
            vars.iter().zip(&names).zip(next).map(|((&var, name), &value)| (Some(var), name.clone(), value)).collect();
        let (body, ()) = self.block(|this| this.assign(targets));
        self.line(format!("for (int64_t {counter} = 0; {counter} < {rounds}; {counter}++) {{"), whole);
        self.nest(body);
        self.lines.push("}".to_owned());
        names.iter().for_each(|name| self.void(name));
        self.running.truncate(outer);
        self.remember(whole, String::new());
        self.accumulators.insert(whole, names);
    }
}

fn call(name: &str, operands: &[Expr]) -> Expr {
    Expr::atom(format!("{name}({})", operands.iter().map(|operand| &*operand.0).collect::<Vec<_>>().join(", ")))
}

fn spelling(op: Op) -> Spelling {
    let Some(Family::Scalar(op)) = op.family() else { unreachable!("a term's instruction is a scalar one") };
    runtime::spelling(op)
}
