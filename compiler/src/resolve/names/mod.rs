//! Walks every definition, keeping track of what is in scope, and binds the names in it.

mod claims;
mod lookup;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::modules::Module;
use super::{Binding, Resolved, TypeName, duplicate};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::{NESTING, VARIANTS, deeper, work};
use crate::source::{Origin, Span};
use crate::syntax::ast::*;
use crate::syntax::claim::{Claim, Seen};
use crate::syntax::too_deep;

struct Binder<'a> {
    ast: &'a Ast,
    modules: &'a [Module],
    module: &'a Module,
    /// The variants of the enums in the module's scope.
    variants: FxHashMap<Rc<str>, Vec<(DefId, u32)>>,
    generics: &'a [(Name, Option<Name>)],
    locals: Vec<(&'a Name, PatternId)>,
    depth: usize,
    /// The places where the names that were used are defined.
    used: FxHashSet<Span>,
    bindings: FxHashMap<ExprId, Binding>,
    type_names: FxHashMap<TypeId, TypeName>,
    /// The claim whose condition is being bound, and the mentions so far of the names that it gives.
    seen: Option<(&'a Claim, Vec<(Seen, Name)>)>,
    mentions: FxHashMap<ExprId, Vec<Seen>>,
    cursor: Option<Span>,
    /// The locals in scope at the name that starts at `cursor`.
    visible: Vec<PatternId>,
    errors: &'a mut Vec<Diagnostic>,
}

pub(super) fn bind(program: &mut Resolved, cursor: Option<Span>, errors: &mut Vec<Diagnostic>) {
    let modules = &program.modules;
    let mut binder = Binder {
        ast: &program.ast,
        modules,
        module: &modules[0],
        variants: FxHashMap::default(),
        generics: &[],
        locals: Vec::new(),
        depth: 0,
        used: FxHashSet::default(),
        bindings: FxHashMap::default(),
        type_names: FxHashMap::default(),
        seen: None,
        mentions: FxHashMap::default(),
        cursor,
        visible: Vec::new(),
        errors,
    };
    for module in modules {
        binder.enter(module);
        for &def in work::each(&module.defs) {
            binder.def(&program.ast[def]);
            program.overrides.get(&def).into_iter().for_each(|&value| binder.expr(value));
        }
        if module.origin == Origin::User {
            for test in &module.tests {
                binder.exprs([test.stream, test.input, test.output]);
                binder.exprs([test.at, test.rate, test.within].into_iter().flatten());
            }
            work::each(&module.claims).for_each(|claim| binder.claim(claim));
            binder.report_unused();
        }
    }
    program.mentions = binder.mentions;
    (program.bindings, program.type_names, program.visible) = (binder.bindings, binder.type_names, binder.visible);
}

impl<'a> Binder<'a> {
    fn enter(&mut self, module: &'a Module) {
        self.module = module;
        self.variants.clear();
        for entry in module.scope.values() {
            if let Some(Binding::Def(def)) = entry.binding {
                for (index, variant) in work::each(self.ast.variants(def)).enumerate() {
                    work::spend(work::VISIT, 3);
                    self.variants.entry(variant.text.clone()).or_default().push((def, index as u32));
                }
            }
        }
    }

    fn report_unused(&mut self) {
        for (name, entry) in self.module.scope.iter().filter(|(_, entry)| !self.used.contains(&entry.span)) {
            let def = match entry.binding {
                Some(Binding::Def(def)) => Some(&self.ast[def]),
                Some(_) => None,
                None => continue,
            };
            let (what, label) = match def {
                // Its variants may be what it was imported for.
                Some(Def { kind: DefKind::Enum(_), .. }) => continue,
                _ if entry.imported => ("import", "it can be removed"),
                Some(Def { kind: DefKind::Param { .. }, public: false, .. }) => {
                    ("`param`", "setting it changes nothing")
                }
                _ => continue,
            };
            self.errors.push(
                Diagnostic::new(Code::Unused, format!("the {what} `{name}` is never used")).label(entry.span, label),
            );
        }
    }

    fn def(&mut self, def: &'a Def) {
        work::begin(work::Task::Reading, Some(def.name.span));
        match &def.kind {
            DefKind::Const { ty, value } => {
                self.types(*ty);
                self.expr(*value);
            }
            DefKind::Param { ty, default, range } => {
                self.ty(*ty);
                self.expr(*default);
                self.exprs(range.iter().flat_map(|range| [range.start, range.end]));
            }
            DefKind::Alias(ty) => self.ty(*ty),
            DefKind::Enum(Variants { names: variants, .. }) if variants.len() > VARIANTS => {
                let error = Diagnostic::new(Code::Limit, format!("an enum may have up to {VARIANTS} variants"));
                self.errors.push(error.label(def.name.span, format!("this has {}", variants.len())));
            }
            DefKind::Enum(Variants { names: variants, .. }) => {
                self.distinct(variants);
                for variant in variants.iter().filter(|variant| !variant.text.starts_with(char::is_uppercase)) {
                    let title = format!("the variant `{}` must start with a capital letter", variant.text);
                    let label = "in a pattern, this name would match anything";
                    self.errors.push(Diagnostic::new(Code::Syntax, title).label(variant.span, label));
                }
            }
            DefKind::Callable(callable) => {
                self.generics = &callable.generics;
                self.distinct(callable.generics.iter().map(|(name, _)| name));
                self.distinct(callable.params.iter().map(|param| &param.name));
                for param in &callable.params {
                    self.ty(param.ty);
                    self.exprs(param.default);
                    self.pattern(param.binder);
                }
                self.types([callable.input, callable.output, callable.emits].into_iter().flatten());
                self.expr(callable.body);
                self.generics = &[];
                self.locals.clear();
            }
        }
    }

    fn distinct(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.errors.push(duplicate(name, first));
            }
        }
    }

    /// Runs `walk` one level down, unless that is too deep. Later phases rely on this bound.
    fn nested(&mut self, span: Span, walk: impl FnOnce(&mut Self)) {
        if self.depth < NESTING {
            self.depth += 1;
            deeper(|| walk(self));
            self.depth -= 1;
        } else if self.errors.last().is_none_or(|last| last.code() != Code::Limit) {
            self.errors.push(too_deep(span));
        }
    }

    fn types(&mut self, types: impl IntoIterator<Item = TypeId>) {
        types.into_iter().for_each(|ty| self.ty(ty));
    }

    fn ty(&mut self, id: TypeId) {
        let ast = self.ast;
        self.nested(ast[id].span, |this| match &ast[id].kind {
            TypeExpr::Named { path, .. } => {
                if let Some(name) = this.type_name(path) {
                    this.type_names.insert(id, name);
                }
            }
            TypeExpr::Tuple(parts) => this.types(parts.iter().copied()),
            TypeExpr::Record(fields) => {
                this.distinct(fields.iter().map(|field| &field.0));
                this.types(fields.iter().map(|field| field.1));
            }
            TypeExpr::Array(element, len) => {
                this.ty(*element);
                this.exprs(*len);
            }
            TypeExpr::Fn(params, result) => this.types(params.iter().chain([result]).copied()),
            TypeExpr::Query { input, value, emits } => this.types([*input, *value].into_iter().chain(*emits)),
            TypeExpr::Stream(input, output) => this.types([*input, *output]),
        });
    }

    /// Brings the pattern's names into scope.
    fn pattern(&mut self, id: PatternId) {
        let outer = self.locals.len();
        self.subpattern(id);
        let bound: Vec<_> = self.locals[outer..].iter().map(|local| local.0).collect();
        self.distinct(bound);
    }

    fn subpattern(&mut self, id: PatternId) {
        let ast = self.ast;
        self.nested(ast[id].span, |this| match &ast[id].kind {
            Pattern::Wildcard => {}
            Pattern::Bind(name) => this.locals.push((name, id)),
            Pattern::Constant(value) => this.expr(*value),
            Pattern::Tuple(parts) => parts.iter().for_each(|&part| this.subpattern(part)),
            Pattern::Record(fields) => fields.iter().for_each(|&(_, part)| this.subpattern(part)),
            Pattern::Either(options) => {
                let outer = this.locals.len();
                options.iter().for_each(|&option| this.subpattern(option));
                if let Some((name, _)) = this.locals.get(outer) {
                    let error = Diagnostic::new(Code::Misplaced, "a pattern with `|` cannot bind a name");
                    this.errors.push(error.label(name.span, "use `_`, or an arm of its own"));
                }
            }
        });
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    /// Binds `inside` with the names of `patterns` in scope.
    fn scoped(&mut self, patterns: impl IntoIterator<Item = PatternId>, inside: impl IntoIterator<Item = ExprId>) {
        let outer = self.locals.len();
        patterns.into_iter().for_each(|pattern| self.pattern(pattern));
        self.exprs(inside);
        self.locals.truncate(outer);
    }

    fn each(&mut self, accumulators: &[Accumulator], each: Option<&Each>, body: ExprId) {
        self.exprs(accumulators.iter().map(|accumulator| accumulator.initial));
        match each.map(|each| each.over) {
            Some(Over::Range(range)) => self.exprs([range.start, range.end]),
            Some(Over::Array(array)) => self.expr(array),
            None => {}
        }
        self.scoped(
            accumulators.iter().map(|accumulator| accumulator.pattern).chain(each.map(|each| each.pattern)),
            [body],
        );
    }

    /// The parts before `parallel` do not see each other's values.
    fn block(&mut self, stmts: &[Stmt], parallel: usize) {
        let (outer, mut held_back, mut lets) = (self.locals.len(), Vec::new(), Vec::new());
        for (index, stmt) in stmts.iter().enumerate() {
            match *stmt {
                Stmt::Let(pattern, ty, value) => {
                    self.types(ty);
                    self.expr(value);
                    let first = self.locals.len();
                    self.pattern(pattern);
                    lets.extend(first..self.locals.len());
                }
                Stmt::Part(pattern, part) => {
                    self.expr(part);
                    held_back.extend(pattern);
                }
                Stmt::Require(value, _) | Stmt::Emit(_, value) | Stmt::Yield(_, value) => self.expr(value),
            }
            if index + 1 >= parallel {
                held_back.drain(..).for_each(|pattern| self.pattern(pattern));
            }
        }
        lets.into_iter().for_each(|index| self.report_unused_let(index));
        self.locals.truncate(outer);
    }

    /// Warns if the local at `index` has not been used.
    fn report_unused_let(&mut self, index: usize) {
        let name = self.locals[index].0;
        let is_written_by_user = self.module.origin == Origin::User && name.span.file == self.module.file;
        if !is_written_by_user || name.text.starts_with('_') || self.used.contains(&name.span) {
            return;
        }
        let warning = Diagnostic::new(Code::Unused, format!("the `let` `{}` is never used", name.text));
        self.errors.push(match work::each(&self.locals[..index]).filter(|outer| outer.0.text == name.text).last() {
            Some((outer, _)) => warning
                .label(name.span, "this is a new name, which ends with its block")
                .label(outer.span, "this one keeps its value")
                .help("values never change: choose one with `let x = if c { a } else { b }`, or `yield` the next"),
            None => {
                warning.label(name.span, "nothing reads it").help(format!("remove it, or call it `_{}`", name.text))
            }
        });
    }

    fn expr(&mut self, id: ExprId) {
        let ast = self.ast;
        self.nested(ast[id].span, |this| match &ast[id].kind {
            Expr::Literal(_) | Expr::Empty => {}
            Expr::Name(name) => {
                if this.cursor == Some(Span { end: name.span.start, ..name.span }) {
                    this.visible = this.locals.iter().map(|local| local.1).collect();
                }
                let binding = this.name(name);
                this.bindings.extend(binding.map(|binding| (id, binding)));
            }
            Expr::Field(owner, name) => {
                this.expr(*owner);
                if let Some(binding) = this.bindings.get(owner).copied().filter(|&binding| this.has_members(binding)) {
                    let member = this.member(binding, name);
                    this.bindings.remove(owner);
                    this.bindings.extend(member.map(|member| (id, member)));
                }
            }
            Expr::Negate(a) | Expr::Not(a) => this.expr(*a),
            Expr::Index(a, b)
            | Expr::And(a, b)
            | Expr::Or(a, b)
            | Expr::Arithmetic(_, a, b)
            | Expr::Fill(a, b)
            | Expr::Else(a, b)
            | Expr::Pipe(a, b) => this.exprs([*a, *b]),
            Expr::Call(callee, args) => this.exprs([*callee].into_iter().chain(args.iter().map(|arg| arg.1))),
            Expr::Compare(first, rest) => this.exprs([*first].into_iter().chain(rest.iter().map(|next| next.1))),
            Expr::Tuple(parts) | Expr::Array(parts) => this.exprs(parts.iter().copied()),
            Expr::Record { ty, base, fields } => {
                this.types(*ty);
                this.distinct(fields.iter().map(|field| &field.0));
                this.exprs(base.iter().copied().chain(fields.iter().map(|field| field.1)));
            }
            Expr::Comprehension(each, body) | Expr::Family(_, each, body) => this.each(&[], Some(each), *body),
            Expr::Fold(accumulators, each, body) => this.each(accumulators, Some(each), *body),
            Expr::Lambda(params, body) => this.scoped(params.iter().copied(), [*body]),
            Expr::If(condition, then, otherwise) => this.exprs([*condition, *then].into_iter().chain(*otherwise)),
            Expr::Match(subject, arms) => {
                this.expr(*subject);
                arms.iter().for_each(|arm| this.scoped([arm.pattern], arm.guard.into_iter().chain([arm.body])));
            }
            Expr::Block(stmts) | Expr::Split(stmts) => this.block(stmts, 0),
            Expr::Combine(stmts) => this.block(stmts, Stmt::after_parts(stmts)),
            Expr::Atom { pattern, guard, value } => this.scoped([*pattern], guard.iter().chain(value).copied()),
            Expr::Iter { count, accumulators, body } => {
                this.exprs(count.exprs());
                this.each(accumulators, None, *body);
            }
            Expr::Lanes(_, lanes) => {
                this.distinct(lanes.iter().filter_map(|lane| lane.0.as_ref()));
                this.exprs(lanes.iter().map(|lane| lane.1));
            }
        });
    }
}
