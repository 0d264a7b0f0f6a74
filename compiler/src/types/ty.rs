//! Types, and their unification.
//!
//! The length of an array is no part of its type here: lengths are ordinary compile-time values, which expansion
//! works out and checks.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::limits::work::{self, Allowance};
use crate::limits::{TYPE_DEPTH, TYPE_SIZE};
use crate::syntax::ast::DefId;

index_type!(pub(crate) Unknown);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Bool,
    Int,
    Float,
    Enum(DefId),
    Tuple(Rc<[Type]>),
    /// Two records are the same type if they have the same fields. The name is for messages.
    Record(Option<Rc<str>>, Rc<[(Rc<str>, Type)]>),
    Array(Rc<Type>),
    /// A type parameter of the definition that is being checked.
    Generic(u32),
    Unknown(Unknown),
    /// The type of whatever has been reported already. It fits everywhere.
    Error,
}

/// What an unknown or generic type may turn out to be, from the loosest to the strictest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Bound {
    Any,
    /// A number, a `bool` or an enum.
    Scalar,
    Number,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clash {
    Different,
    /// A type would contain itself, or be past the limits.
    TooLarge,
}

impl Type {
    pub(super) fn unit() -> Self {
        Self::Tuple(Rc::new([]))
    }

    pub(super) fn array(element: &Self) -> Self {
        Self::Array(Rc::new(element.clone()))
    }

    pub(super) fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Tuple(parts) => parts.iter().collect(),
            Self::Record(_, fields) => fields.iter().map(|field| &field.1).collect(),
            Self::Array(element) => vec![element],
            _ => Vec::new(),
        }
    }

    /// Those of a tuple are called by their numbers.
    pub(crate) fn fields(&self) -> Vec<(Rc<str>, Self)> {
        match self {
            Self::Record(_, fields) => fields.to_vec(),
            Self::Tuple(parts) => {
                parts.iter().enumerate().map(|(index, ty)| (index.to_string().into(), ty.clone())).collect()
            }
            _ => Vec::new(),
        }
    }

    fn map_parts(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        work::spend(work::VISIT, 1);
        match self {
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(change).collect()),
            Self::Record(name, fields) => {
                Self::Record(name.clone(), fields.iter().map(|(name, ty)| (name.clone(), change(ty))).collect())
            }
            Self::Array(element) => Self::Array(Rc::new(change(element))),
            _ => self.clone(),
        }
    }

    pub(super) fn instantiate(&self, arguments: &[Self]) -> Self {
        match self {
            // A local has no type arguments, and the generics in its type are those of the enclosing definition.
            _ if arguments.is_empty() => self.clone(),
            Self::Generic(index) => arguments[*index as usize].clone(),
            _ => self.map_parts(|part| part.instantiate(arguments)),
        }
    }
}

/// What has been learnt of an unknown type.
#[derive(Debug, PartialEq)]
enum Learnt {
    Open(Bound),
    Settled(Type),
}

#[derive(Debug, Default)]
pub(super) struct Unifier {
    unknowns: Vec<Learnt>,
}

/// Counts one part of a type. Sharing can make a type exponentially larger than its source, so every walk does.
fn visit(parts: &mut Allowance, depth: usize) -> Result<(), Clash> {
    parts.take(1).filter(|()| depth <= TYPE_DEPTH).ok_or(Clash::TooLarge)
}

impl Unifier {
    pub(super) fn fresh(&mut self, bound: Bound) -> Type {
        Type::Unknown(Unknown::push(&mut self.unknowns, Learnt::Open(bound)))
    }

    pub(super) fn bound(&self, unknown: Unknown) -> Bound {
        if let Learnt::Open(bound) = self.unknowns[unknown.index()] { bound } else { Bound::Any }
    }

    /// The bound of `ty`, if that is all that is known of it.
    pub(super) fn open(&self, ty: &Type) -> Option<Bound> {
        if let Type::Unknown(unknown) = self.head(ty) { Some(self.bound(unknown)) } else { None }
    }

    /// Makes an `int` of each number that is still open, as expansion does.
    pub(super) fn settle_numbers(&mut self) {
        self.unknowns
            .iter_mut()
            .filter(|unknown| **unknown == Learnt::Open(Bound::Number))
            .for_each(|unknown| *unknown = Learnt::Settled(Type::Int));
    }

    pub(super) fn settle(&mut self, unknown: Unknown, ty: Type) {
        self.unknowns[unknown.index()] = Learnt::Settled(ty);
    }

    /// `ty` with its outermost part as far as it is known.
    pub(super) fn head<'a>(&'a self, mut ty: &'a Type) -> Type {
        while let Type::Unknown(unknown) = ty
            && let Learnt::Settled(known) = &self.unknowns[unknown.index()]
        {
            work::glance(1);
            ty = known;
        }
        ty.clone()
    }

    /// `ty` with all its parts as far as they are known, or `None` if it is past the limits.
    pub(super) fn resolve(&self, ty: &Type) -> Option<Type> {
        fn walk(unifier: &Unifier, ty: &Type, depth: usize, budget: &mut Allowance, fits: &mut bool) -> Type {
            *fits &= visit(budget, depth).is_ok();
            if *fits {
                unifier.head(ty).map_parts(|part| walk(unifier, part, depth + 1, budget, fits))
            } else {
                Type::Error
            }
        }
        let mut fits = true;
        let resolved = walk(self, ty, 0, &mut Allowance(TYPE_SIZE), &mut fits);
        fits.then_some(resolved)
    }

    /// The parts of `ty` that are still unknown.
    pub(super) fn unknowns(&self, ty: &Type) -> Result<Vec<Unknown>, Clash> {
        let (mut found, mut pending, mut budget) =
            (IndexSet::<_, FxBuildHasher>::default(), vec![(ty.clone(), 0)], Allowance(TYPE_SIZE));
        while let Some((ty, depth)) = pending.pop() {
            visit(&mut budget, depth)?;
            match self.head(&ty) {
                Type::Unknown(unknown) => _ = found.insert(unknown),
                ty => pending.extend(ty.parts().into_iter().map(|part| (part.clone(), depth + 1))),
            }
        }
        Ok(found.into_iter().collect())
    }

    /// `generics` holds the bound of each type parameter in scope.
    pub(super) fn unify(&mut self, a: &Type, b: &Type, generics: &[Bound]) -> Result<(), Clash> {
        self.unify_within(a, b, generics, 0, &mut Allowance(TYPE_SIZE))
    }

    fn unify_within(
        &mut self,
        a: &Type,
        b: &Type,
        generics: &[Bound],
        depth: usize,
        budget: &mut Allowance,
    ) -> Result<(), Clash> {
        visit(budget, depth)?;
        let (a, b) = (self.head(a), self.head(b));
        let pairs: Vec<_> = match (&a, &b) {
            (Type::Unknown(x), Type::Unknown(y)) => {
                // The newer points to the older, which keeps chains short.
                let (older, newer) = (*x.min(y), *x.max(y));
                if older != newer {
                    self.unknowns[older.index()] = Learnt::Open(self.bound(older).max(self.bound(newer)));
                    self.settle(newer, Type::Unknown(older));
                }
                return Ok(());
            }
            (Type::Unknown(unknown), ty) | (ty, Type::Unknown(unknown)) => return self.bind(*unknown, ty, generics),
            (Type::Error, other) | (other, Type::Error) => {
                other.parts().into_iter().map(|part| (part, &Type::Error)).collect()
            }
            (Type::Tuple(x), Type::Tuple(y)) if x.len() == y.len() => x.iter().zip(y.iter()).collect(),
            (Type::Array(x), Type::Array(y)) => vec![(x, y)],
            (Type::Record(_, x), Type::Record(_, y)) if x.len() == y.len() => {
                let partner = |name| work::each(y.iter()).find(|field| field.0 == name).map(|field| &field.1);
                let pairs = x.iter().map(|(name, ty)| Some((ty, partner(name.clone())?)));
                pairs.collect::<Option<_>>().ok_or(Clash::Different)?
            }
            _ if a.parts().is_empty() && a == b => Vec::new(),
            _ => return Err(Clash::Different),
        };
        pairs.into_iter().try_for_each(|(x, y)| self.unify_within(x, y, generics, depth + 1, budget))
    }

    fn bind(&mut self, unknown: Unknown, ty: &Type, generics: &[Bound]) -> Result<(), Clash> {
        let meets = match ty {
            Type::Int | Type::Float | Type::Error => Bound::Number,
            Type::Bool | Type::Enum(_) => Bound::Scalar,
            Type::Generic(index) => generics.get(*index as usize).copied().unwrap_or(Bound::Any),
            _ => Bound::Any,
        };
        if meets < self.bound(unknown) || self.unknowns(ty)?.contains(&unknown) {
            return Err(Clash::Different);
        }
        self.settle(unknown, ty.clone());
        Ok(())
    }
}
