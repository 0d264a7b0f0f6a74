//! Definitions: their signatures, their bodies, and what is settled at the end of each.

use std::rc::Rc;

use super::queries::Piece;
use super::ty::Bound;
use super::{Checker, Frame, Numeric, Param, Signature, Sort, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::{deeper, work};
use crate::resolve::{TypeName, cycle};
use crate::source::Span;
use crate::syntax::ast::{Callable, DefId, DefKind, Form, Test, TypeExpr, TypeId};

impl Checker<'_> {
    pub(super) fn definition(&mut self, def: DefId) {
        let span = self.ast[def].name.span;
        match self.ast[def].kind {
            DefKind::Alias(_) => drop(self.alias(def, span)),
            DefKind::Enum(_) => {}
            _ => drop(self.signature(def, span)),
        }
    }

    pub(super) fn test(&mut self, test: &Test) {
        let (input, output) = (self.fresh(), self.fresh());
        self.value(test.input, &Type::array(&input));
        self.stream(test.stream, &input, &output);
        self.value(test.output, &Type::array(&output));
        test.at.into_iter().for_each(|at| self.value(at, &Type::array(&Type::Int)));
        test.rate.into_iter().chain(test.within).for_each(|number| self.value(number, &Type::Float));
        self.settle_frame();
    }

    /// Runs `work` in a frame of its own, with the type parameters of `def`. `None` if the budget is spent.
    pub(super) fn within<T>(&mut self, def: DefId, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        work::begin(work::Task::Typing, Some(self.ast[def].name.span));
        let mut frame = Frame::default();
        for (name, bound) in self.ast.callable(def).into_iter().flat_map(|callable| &callable.generics) {
            if let Some(bound) = bound.as_ref().filter(|bound| &*bound.text != "Number") {
                let error = Diagnostic::new(Code::UnknownName, format!("there is no bound `{}`", bound.text));
                self.errors.push(error.label(bound.span, "the only bound is `Number`"));
            }
            frame.generic_names.push(name.text.clone());
            frame.generics.push(if bound.is_some() { Bound::Number } else { Bound::Any });
        }
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = deeper(|| Some(work(self)));
        self.settle_frame();
        self.frame = outer;
        result
    }

    /// The signature of a definition that is not a type, or `None` after an error, such as a cycle at `mention`.
    pub(super) fn signature(&mut self, def: DefId, mention: Span) -> Option<Rc<Signature>> {
        if let Some(known) = self.signatures.get(&def).cloned() {
            if known.is_none() {
                let help = matches!(self.ast[def].kind, DefKind::Callable(_))
                    .then(|| "a definition that uses itself must have all its types written out".to_owned());
                self.errors.push(cycle(&self.ast[def].name, mention).maybe_help(help));
            }
            return known;
        }
        self.signatures.insert(def, None);
        let signature = self.within(def, |this| {
            let (mut signature, complete) = this.declared(def);
            if !complete {
                this.body(def, &signature);
                this.solve_fields();
                this.generalise(def, &mut signature);
            }
            let signature = Rc::new(signature);
            if complete {
                this.unchecked.push((def, signature.clone()));
            }
            signature
        })?;
        if let Signature { generics, params: None, result: Sort::Query { input, .. } | Sort::Stream(input, _) } =
            &*signature
            && generics.is_empty()
        {
            let emits = matches!(signature.result, Sort::Query { emits: Some(_), .. });
            self.typed.entries.insert(def, (input.clone(), emits));
        }
        self.signatures.insert(def, Some(signature.clone()));
        Some(signature)
    }

    /// The signature as written, with unknowns for what is left out, and whether nothing is.
    fn declared(&mut self, def: DefId) -> (Signature, bool) {
        let ast = self.ast;
        let (params, result, complete) = match &ast[def].kind {
            DefKind::Callable(callable) => {
                (self.params(callable), self.result(def, callable), callable.output.is_some())
            }
            DefKind::Const { ty, .. } => (None, Sort::Value(self.annotation(*ty)), ty.is_some()),
            DefKind::Param { ty, .. } => (None, Sort::Value(self.written(*ty)), true),
            DefKind::Alias(_) | DefKind::Enum(_) => (None, Sort::Value(Type::Error), true),
        };
        (Signature { generics: self.frame.generics.clone(), params, result }, complete)
    }

    fn params(&mut self, callable: &Callable) -> Option<Vec<Param>> {
        let params = callable.params.iter().map(|param| {
            let sort = match &self.ast[param.ty].kind {
                TypeExpr::Fn(params, result) => {
                    Sort::Fn(params.iter().map(|&ty| self.written(ty)).collect(), self.written(*result))
                }
                TypeExpr::Query { input, value, emits } => Sort::Query {
                    input: self.written(*input),
                    value: self.written(*value),
                    emits: emits.map(|ty| self.written(ty)),
                },
                TypeExpr::Stream(input, output) => Sort::Stream(self.written(*input), self.written(*output)),
                _ => Sort::Value(self.written(param.ty)),
            };
            self.locals.insert(param.binder, sort.clone());
            Param { name: param.name.text.clone(), sort, optional: param.default.is_some() }
        });
        Some(params.collect()).filter(|_| callable.form == Form::Fn || !callable.params.is_empty())
    }

    fn result(&mut self, def: DefId, callable: &Callable) -> Sort {
        let (input, output) = (self.annotation(callable.input), self.annotation(callable.output));
        match (callable.form, callable.emits) {
            (Form::Fn, _) => Sort::Value(output),
            (Form::Query, Some(emits)) => Sort::Query { input, value: output, emits: Some(self.written(emits)) },
            (Form::Query, None) if self.def_emits(def) => {
                Sort::Query { input, value: Type::unit(), emits: Some(output) }
            }
            (Form::Query, None) => Sort::Query { input, value: output, emits: None },
            (Form::Stream, emits) => {
                if let Some(emits) = emits {
                    let error = Diagnostic::new(Code::Misplaced, "a stream has no `emits` clause");
                    self.errors
                        .push(error.label(self.ast[emits].span, "the type after `->` is already that of its outputs"));
                }
                Sort::Stream(input, output)
            }
        }
    }

    pub(super) fn body(&mut self, def: DefId, signature: &Signature) {
        let ast = self.ast;
        match (&ast[def].kind, &signature.result) {
            (DefKind::Const { value, .. }, Sort::Value(ty)) => {
                self.value(*value, ty);
                if let Some(&value) = self.program.overrides.get(&def) {
                    // The flag takes the constant's type and does not change it.
                    self.solve_fields();
                    self.default_to_int(ty);
                    self.value(value, ty);
                }
            }
            (DefKind::Param { default, range, .. }, Sort::Value(ty)) => {
                let bound = self.unifier.fresh(if range.is_some() { Bound::Number } else { Bound::Scalar });
                self.expect(ast[def].name.span, ty, &bound);
                let ends = range.iter().flat_map(|range| [range.start, range.end]);
                ends.chain([*default]).for_each(|value| self.value(value, ty));
            }
            (DefKind::Callable(callable), result) => {
                for (param, checked) in callable.params.iter().zip(signature.params.iter().flatten()) {
                    param.default.into_iter().for_each(|default| self.argument(default, &checked.sort));
                }
                match result {
                    Sort::Query { input, value, emits } => {
                        let piece =
                            Piece { input, emits: emits.as_ref().ok_or(None), within: Some(ast[def].name.span) };
                        self.query(callable.body, piece, Some(value));
                    }
                    sort => self.argument(callable.body, sort),
                }
            }
            _ => {}
        }
    }

    fn default_to_int(&mut self, ty: &Type) {
        for unknown in self.unifier.unknowns(ty).unwrap_or_default() {
            self.unifier.settle(unknown, Type::Int);
        }
    }

    /// Makes a query generic in what its body leaves open about its input. For `main`, that must be settled instead.
    fn generalise(&mut self, def: DefId, signature: &mut Signature) {
        let name = self.ast[def].name.span;
        if let Sort::Query { input, .. } | Sort::Stream(input, _) = &signature.result {
            for unknown in self.unifier.unknowns(input).unwrap_or_default() {
                let ty = match self.unifier.bound(unknown) {
                    bound if Some(def) != self.program.main => {
                        signature.generics.push(bound);
                        Type::Generic(signature.generics.len() as u32 - 1)
                    }
                    Bound::Number => Type::Float,
                    Bound::Scalar => Type::Bool,
                    Bound::Any if self.errors.iter().any(Diagnostic::is_error) => Type::Error,
                    Bound::Any => {
                        self.errors.push(
                            Diagnostic::new(Code::NeedsType, "nothing says what type the program reads")
                                .label(name, "its input could be anything")
                                .help("write the types, as in `main: float -> float = …`"),
                        );
                        Type::Error
                    }
                };
                self.unifier.settle(unknown, ty);
            }
        }
        let types = match &signature.result {
            Sort::Value(output) | Sort::Stream(_, output) | Sort::Fn(_, output) => vec![output],
            Sort::Query { value, emits, .. } => [value].into_iter().chain(emits).collect(),
        };
        types.iter().for_each(|ty| self.default_to_int(ty));
        if types.iter().any(|ty| self.unifier.resolve(ty).is_none()) {
            self.too_large(name);
        }
        signature.result = signature.result.map(|ty| self.unifier.resolve(ty).unwrap_or(Type::Error));
    }

    pub(super) fn settle_frame(&mut self) {
        self.solve_fields();
        let frame = std::mem::take(&mut self.frame);
        let numeric = |ty: &Type| match self.unifier.head(ty) {
            Type::Float => Numeric::Float,
            Type::Generic(index) => Numeric::Generic(index),
            _ => Numeric::Int,
        };
        self.typed.literals.extend(frame.literals.iter().map(|(expr, ty)| (*expr, numeric(ty))));
        self.typed
            .instances
            .extend(frame.instances.iter().map(|(expr, types)| (*expr, types.iter().map(numeric).collect())));
        for (span, item) in &frame.bits {
            if let Type::Enum(_) = self.unifier.head(item) {
                self.expect(*span, &Type::Int, item);
            }
        }
        frame.matches.into_iter().for_each(|expr| self.check_exhaustive(expr));
    }

    fn alias(&mut self, def: DefId, mention: Span) -> Type {
        match self.aliases.get(&def) {
            Some(Some(known)) => return known.clone(),
            Some(None) => {
                self.errors.push(
                    cycle(&self.ast[def].name, mention)
                        .note("values have a fixed size, so a type cannot contain itself"),
                );
                return Type::Error;
            }
            None => {}
        }
        let (DefKind::Alias(ty), name) = (&self.ast[def].kind, &self.ast[def].name) else { return Type::Enum(def) };
        self.aliases.insert(def, None);
        let ty = match self.within(def, |this| this.written(*ty)).unwrap_or(Type::Error) {
            ty if self.unifier.resolve(&ty).is_none() => {
                self.too_large(name.span);
                Type::Error
            }
            Type::Record(_, fields) => Type::Record(Some(name.text.clone()), fields),
            ty => ty,
        };
        self.aliases.insert(def, Some(ty.clone()));
        ty
    }

    pub(super) fn annotation(&mut self, ty: Option<TypeId>) -> Type {
        match ty {
            Some(ty) => self.written(ty),
            None => self.fresh(),
        }
    }

    /// The type of a value that an annotation names.
    pub(super) fn written(&mut self, id: TypeId) -> Type {
        let ast = self.ast;
        match &ast[id].kind {
            TypeExpr::Named { unit, .. } => match (self.program.type_names.get(&id), unit) {
                (Some(TypeName::Float), _) => Type::Float,
                (None, _) => Type::Error,
                (_, Some(unit)) => {
                    let error = Diagnostic::new(Code::Misplaced, "only `float` takes a unit");
                    self.errors.push(error.label(unit.span, "as in `float in mV`"));
                    Type::Error
                }
                (Some(TypeName::Bool), None) => Type::Bool,
                (Some(TypeName::Int | TypeName::Ticks(_)), None) => Type::Int,
                (Some(TypeName::Generic(index)), None) => Type::Generic(*index),
                (Some(TypeName::Def(def)), None) => self.alias(*def, ast[id].span),
            },
            TypeExpr::Tuple(parts) => Type::Tuple(parts.iter().map(|&part| self.written(part)).collect()),
            TypeExpr::Record(fields) => {
                Type::Record(None, fields.iter().map(|(name, ty)| (name.text.clone(), self.written(*ty))).collect())
            }
            TypeExpr::Array(element, len) => {
                len.iter().for_each(|&len| self.value(len, &Type::Int));
                Type::array(&self.written(*element))
            }
            // The grammar allows these only for parameters.
            TypeExpr::Fn(..) | TypeExpr::Query { .. } | TypeExpr::Stream(..) => Type::Error,
        }
    }
}
