//! The lengths of arrays: what annotations say of them, and whether values agree.

use std::rc::Rc;

use super::Expander;
use super::env::{Data, Env};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Enum, Role, Shape, Var};
use crate::limits::{ARRAY_CELLS, TYPE_DEPTH, TYPE_SIZE, try_deeper, work};
use crate::resolve::TypeName;
use crate::source::Span;
use crate::syntax::ast::{DefId, DefKind, TypeExpr, TypeId};
use crate::types::Type;

impl Expander<'_> {
    pub(super) fn check_size(&self, shape: &Shape, span: Span, env: &Env) -> Fallible<()> {
        let too_long = matches!(shape, Shape::Array(_, len) if *len > ARRAY_CELLS);
        let label = if too_long || shape.cells() > ARRAY_CELLS.into() {
            format!("it has more than {ARRAY_CELLS} numbers")
        } else if shape.depth() > TYPE_DEPTH || shape.size() > TYPE_SIZE {
            format!("its type has more than {TYPE_SIZE} parts, or is nested more than {TYPE_DEPTH} deep")
        } else {
            return Ok(());
        };
        self.fail(env, Diagnostic::new(Code::Limit, "this value is too large").label(span, label))
    }

    /// Where each leaf of `target` is in `found`.
    pub(super) fn align(&self, found: &Shape, target: &Shape, span: Span, env: &Env) -> Fallible<Vec<usize>> {
        if let Some(order) = found.align(target) {
            return Ok(order);
        }
        let error = Diagnostic::new(Code::Length, format!("expected `{target}`, found `{found}`"));
        self.fail(env, error.label(span, "the lengths of the arrays differ"))
    }

    /// `value` with its fields in the order of `target`'s.
    pub(super) fn conform(&self, value: &Data, target: &Shape, span: Span, env: &Env) -> Fallible<Data> {
        work::glance(target.size());
        work::check()?;
        if value.shape == *target {
            return Ok(value.clone());
        }
        let order = self.align(&value.shape, target, span, env)?;
        let marks = value.marks.moved(|leaf| order.iter().position(|&from| from == leaf));
        Ok(Data { shape: target.clone(), leaves: order.into_iter().map(|leaf| value.leaves[leaf]).collect(), marks })
    }

    /// `value`, held to its annotation.
    pub(super) fn annotated(&mut self, value: Data, ty: Option<TypeId>, span: Span, env: &Env) -> Fallible<Data> {
        match ty.filter(|_| value.shape.kind().is_none()) {
            Some(ty) => {
                self.shape(ty, Some(&value.shape), env).and_then(|target| self.conform(&value, &target, span, env))
            }
            None => Ok(value),
        }
    }

    /// Holds the items of a stream to their annotation.
    pub(super) fn check_shape(&mut self, found: &Shape, ty: Option<TypeId>, env: &Env) -> Fallible<()> {
        let Some(ty) = ty else { return Ok(()) };
        let target = self.shape(ty, Some(found), env)?;
        self.align(found, &target, self.ast[ty].span, env).map(drop)
    }

    /// The shape that an annotation names. Whatever it leaves open is taken from `actual`.
    pub(super) fn shape(&mut self, id: TypeId, actual: Option<&Shape>, env: &Env) -> Fallible<Shape> {
        let (ast, span) = (self.ast, self.ast[id].span);
        work::spend(work::EXPRESSION, 2);
        work::check()?;
        let field = |name: &str| actual.and_then(|actual| actual.field(name)).map(|field| field.0);
        Ok(match (&ast[id].kind, self.program.type_names.get(&id)) {
            (_, Some(TypeName::Bool)) => Shape::Bool,
            (_, Some(TypeName::Int)) => Shape::Int,
            (_, Some(&TypeName::Ticks(ticks))) => Shape::Ticks(ticks),
            (TypeExpr::Named { unit, .. }, Some(TypeName::Float)) => {
                Shape::Float(unit.as_ref().map(|unit| unit.text.clone()))
            }
            (_, Some(&TypeName::Def(def))) => match ast[def].kind {
                DefKind::Alias(ty) => try_deeper(|| self.shape(ty, actual, env))?,
                _ => Shape::Enum(self.enumeration(def)),
            },
            (TypeExpr::Tuple(parts), _) => {
                let parts =
                    parts.iter().enumerate().map(|(index, &part)| self.shape(part, field(&index.to_string()), env));
                Shape::tuple(parts.collect::<Fallible<Vec<_>>>()?)
            }
            (TypeExpr::Record(fields), _) => {
                let fields =
                    fields.iter().map(|(name, ty)| Ok((name.text.clone(), self.shape(*ty, field(&name.text), env)?)));
                Shape::Fields(fields.collect::<Fallible<_>>()?)
            }
            (TypeExpr::Array(element, len), _) => {
                let actual =
                    if let Some(Shape::Array(element, len)) = actual { Some((&**element, *len)) } else { None };
                let len = match (len, actual) {
                    (Some(len), _) => self.constant_int(*len, "the length of an array", env)?,
                    (None, Some((_, len))) => len.into(),
                    (None, None) => return self.fail(env, open_input(span)),
                };
                let element = self.shape(*element, actual.map(|actual| actual.0), env)?;
                self.array_of(&element, len, span, env)?
            }
            _ => actual.cloned().map_or_else(|| self.fail(env, open_input(span)), Ok)?,
        })
    }

    /// The shape of an input whose type was inferred.
    pub(super) fn inferred_shape(&mut self, ty: &Type, span: Span) -> Fallible<Shape> {
        Ok(match ty {
            Type::Bool => Shape::Bool,
            Type::Int => Shape::Int,
            Type::Float => Shape::FLOAT,
            Type::Enum(def) => Shape::Enum(self.enumeration(*def)),
            Type::Tuple(_) | Type::Record(..) => {
                let fields = ty.fields().into_iter().map(|(name, ty)| Ok((name, self.inferred_shape(&ty, span)?)));
                Shape::Fields(fields.collect::<Fallible<_>>()?)
            }
            _ => return Err(open_input(span).into()),
        })
    }

    pub(super) fn enumeration(&mut self, def: DefId) -> Rc<Enum> {
        let info = self.enums.entry(def).or_insert_with(|| {
            let variants = self.ast.variants(def).iter().map(|name| name.text.clone()).collect();
            let other = if let DefKind::Enum(variants) = &self.ast[def].kind { variants.other } else { None };
            Rc::new(Enum { name: self.ast[def].name.text.clone(), variants, other })
        });
        info.clone()
    }

    /// A new variable for each leaf of `shape`, and the value that they make up.
    pub(super) fn variables(&mut self, shape: &Shape, role: Role) -> (Vec<Var>, Data) {
        let vars: Vec<_> = shape.sorts().into_iter().map(|sort| self.terms.declare(sort, role)).collect();
        let leaves = vars.iter().map(|&var| self.terms.var(var)).collect();
        (vars, Data::new(shape.clone(), leaves))
    }
}

fn open_input(span: Span) -> Diagnostic {
    Diagnostic::new(Code::NeedsType, "nothing says how long the input's array is")
        .label(span, "the length is missing")
        .help("write it in the signature, as in `main: [float; 3] -> float = …`")
}
