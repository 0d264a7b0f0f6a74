//! Unification with an error message, and types as the user would write them.

use std::rc::Rc;

use super::ty::{Bound, Clash};
use super::{Checker, Type};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::limits::{ERRORS, TYPE_DEPTH, TYPE_SIZE, work};
use crate::resolve::library_streams;
use crate::source::Span;

/// Which type of the expression is being compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aspect {
    Value,
    /// The value of a query.
    Yield,
    Input,
    Output,
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, span: Span, found: &Type, expected: &Type) {
        self.expect_as(Aspect::Value, span, found, expected);
    }

    pub(super) fn expect_as(&mut self, aspect: Aspect, span: Span, found: &Type, expected: &Type) {
        match self.unifier.unify(found, expected, &self.frame.generics) {
            Ok(()) => {}
            Err(Clash::TooLarge) => self.too_large(span),
            Err(Clash::Different) => {
                let (is, should) = (self.describe(found), self.describe(expected));
                let (title, label) = match aspect {
                    Aspect::Value => (format!("expected {should}, found {is}"), format!("this is {is}")),
                    Aspect::Yield => {
                        (format!("expected a query whose value is {should}"), format!("its value is {is}"))
                    }
                    Aspect::Input => (format!("this reads {is}, but its input is {should}"), format!("it needs {is}")),
                    Aspect::Output => {
                        (format!("expected outputs of {should}, found {is}"), format!("this outputs {is}"))
                    }
                };
                let help = self.advice(aspect, &self.unifier.head(found), &self.unifier.head(expected));
                self.errors.push(Diagnostic::new(Code::TypeMismatch, title).label(span, label).maybe_help(help));
            }
        }
    }

    pub(super) fn too_large(&mut self, span: Span) {
        let error = Diagnostic::new(Code::Limit, "this type is too large").label(span, "here");
        self.errors.push(error.note(format!("a type may have {TYPE_SIZE} parts, nested {TYPE_DEPTH} deep")));
    }

    fn advice(&self, aspect: Aspect, found: &Type, expected: &Type) -> Option<String> {
        let is_number =
            |ty: &Type| matches!(ty, Type::Int | Type::Float) || self.unifier.open(ty) == Some(Bound::Number);
        let advice = match (aspect, found, expected) {
            (Aspect::Input, ..) => return Some(self.adapter(expected, found)),
            (Aspect::Yield, Type::Tuple(parts), _) if parts.is_empty() => "end the block with `yield` and its value",
            (Aspect::Value, Type::Tuple(parts), _) if parts.is_empty() => {
                "a repetition such as `any{3}` has no value: collect its items with `split for i in 0..3 { any }`,\n\
                 or sum them up with `iter[3](total = 0) { x <- any; yield total + x }`"
            }
            (_, Type::Int, Type::Float) => {
                "convert it with `float(…)`, and before any division, which would drop the fraction:\n\
                 `float(n) / float(1s)`. A duration is an `int` count of samples"
            }
            (Aspect::Value, Type::Array(_), _) if is_number(expected) => {
                "`a[i]` is one element. Arrays are joined with `concat(a, b)` and filled with `[x; n]`,\n\
                 as in `concat([true], [false; 7])`"
            }
            (_, Type::Record(..), Type::Tuple(_)) => {
                "a tuple has its parts in order, as in `(a, b)`; so have the accumulators of an `iter`"
            }
            (_, Type::Record(_, given), Type::Record(_, wanted)) => {
                let lacks = |fields: &[(Rc<str>, Type)], name| work::each(fields).all(|field| field.0 != name);
                let odd = given.iter().find(|field| lacks(wanted, field.0.clone()))?;
                let missing = wanted.iter().filter(|field| lacks(given, field.0.clone()));
                let guess = did_you_mean(&odd.0, missing.map(|field| &*field.0))?;
                return Some(format!("for `{}`, {guess}", odd.0));
            }
            (_, _, Type::Record(_, fields)) if fields.len() == 1 && self.unifier.head(&fields[0].1) == *found => {
                return Some(format!("put it in a record: `{{ {}: … }}`", fields[0].0));
            }
            (_, Type::Float, Type::Int) => {
                "convert it with `int(…)`, which drops the fraction, or convert the other side with `float(…)`"
            }
            (_, Type::Bool, _) if is_number(expected) => {
                "`int(…)` and `float(…)` turn `false` into 0 and `true` into 1"
            }
            (_, _, Type::Bool) if is_number(found) => "a `bool` is `true`, `false` or a comparison such as `x > 0`",
            (_, Type::Generic(index), other) | (_, other, Type::Generic(index))
                if self.unifier.open(other) == Some(Bound::Number) =>
            {
                let name = self.frame.generic_names.get(*index as usize)?;
                return Some(format!("to compute with `{name}`, declare it as `<{name}: Number>`"));
            }
            _ => return None,
        };
        Some(advice.to_owned())
    }

    /// Advice for a stage that reads `wanted` and is given `given`.
    fn adapter(&self, given: &Type, wanted: &Type) -> String {
        // Many streams go from one kind of number to another, so only a type of the library's own says enough.
        let is_from_library = |ty: &Type| match ty {
            Type::Record(Some(name), _) => {
                work::each(self.program.user_defs()).all(|&def| self.ast[def].name.text != *name)
            }
            Type::Enum(def) => self.sources.in_library(self.ast[*def].name.span),
            _ => false,
        };
        if self.errors.len() < ERRORS && (is_from_library(given) || is_from_library(wanted)) {
            let [given, wanted] =
                [given, wanted].map(|ty| self.spell(&self.unifier.resolve(ty).unwrap_or(Type::Error)));
            let streams = library_streams(&given, &wanted);
            if !streams.is_empty() {
                return format!("put a stage from `{given}` to `{wanted}` before it, such as {}", list(streams, "or"));
            }
        }
        "convert the items first, with `map(…) >>` from `std.stream`".to_owned()
    }

    /// The type in a sentence.
    pub(super) fn describe(&self, ty: &Type) -> String {
        match self.unifier.resolve(ty).unwrap_or(Type::Error) {
            ty if self.unifier.open(&ty) == Some(Bound::Number) => "a number".to_owned(),
            ty if self.unifier.open(&ty) == Some(Bound::Scalar) => "a number, `bool` or enum".to_owned(),
            Type::Array(element) if matches!(*element, Type::Unknown(_)) => "an array".to_owned(),
            ty => format!("`{}`", self.spell(&ty)),
        }
    }

    pub(super) fn spell(&self, ty: &Type) -> String {
        let join = |parts: Vec<String>| parts.join(", ");
        match ty {
            Type::Bool => "bool".to_owned(),
            Type::Int => "int".to_owned(),
            Type::Float => "float".to_owned(),
            Type::Enum(def) => self.ast[*def].name.text.to_string(),
            Type::Tuple(parts) => format!("({})", join(parts.iter().map(|part| self.spell(part)).collect())),
            Type::Record(Some(name), _) => name.to_string(),
            Type::Record(None, fields) => {
                format!(
                    "{{ {} }}",
                    join(fields.iter().map(|(name, ty)| format!("{name}: {}", self.spell(ty))).collect())
                )
            }
            Type::Array(element) => format!("[{}]", self.spell(element)),
            Type::Generic(index) => self.frame.generic_names.get(*index as usize).map_or("_", |name| name).to_owned(),
            Type::Unknown(unknown) if self.unifier.bound(*unknown) == Bound::Number => "number".to_owned(),
            Type::Unknown(_) | Type::Error => "_".to_owned(),
        }
    }
}
