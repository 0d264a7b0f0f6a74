//! `fold` and array comprehensions.
//!
//! A loop is run at compile time for as long as its results are constant. Otherwise a long one becomes a loop in
//! the bytecode, unless its body needs the index as a constant or would do less work with it.

use qre_vm::format::MAX_LOOP_DEPTH;
use qre_vm::isa::Op;

use super::Expander;
use super::env::{Data, Env};
use super::values::Context;
use crate::diagnostic::Fallible;
use crate::ir::{Head, Kind, Role, Shape, Term};
use crate::source::Span;
use crate::syntax::ast::{Accumulator, Each, ExprId, Over, PatternId};

/// A loop of up to this many rounds is unrolled, unless that would take more than `UNROLLED_TERMS`.
const UNROLLED: i64 = 8;
const UNROLLED_TERMS: usize = 256;

/// Gives the next accumulator from the index and the current one.
type Body<'b, 'a> = dyn FnMut(&mut Expander<'a>, Term, &Data) -> Fallible<Data> + 'b;

/// What a `for` goes over.
pub(super) struct Members {
    pattern: PatternId,
    pub(super) count: i64,
    source: Collection,
}

enum Collection {
    Array(Data),
    /// With its first number.
    Range(i64),
}

impl<'a> Expander<'a> {
    pub(super) fn members(&mut self, each: &Each, context: Context, env: &Env) -> Fallible<Members> {
        let (count, source) = match each.over {
            Over::Range(range) => {
                let start = self.constant_int(range.start, "the range of a `for`", env)?;
                let end = self.constant_int(range.end, "the range of a `for`", env)?;
                (end.saturating_sub(start).saturating_add(range.inclusive.into()).max(0), Collection::Range(start))
            }
            Over::Array(array) => {
                let array = self.kept(array, context, env)?;
                (super::arrays::parts(&array).1.into(), Collection::Array(array))
            }
        };
        Ok(Members { pattern: each.pattern, count, source })
    }

    /// `env` with the member at `index` bound.
    pub(super) fn with_member(&mut self, members: &Members, index: Term, env: &Env) -> Fallible<Env> {
        let member = match &members.source {
            Collection::Array(array) => self.element(array, index),
            Collection::Range(start) => Data::scalar(Shape::Int, self.terms.op_int(Op::IAdd, index, *start)),
        };
        let mut env = env.clone();
        self.pattern(members.pattern, &member, &mut env).map(|_| env)
    }

    /// The first value of the lone accumulator, or a tuple of them all.
    pub(super) fn initial(&mut self, accumulators: &[Accumulator], env: &Env) -> Fallible<Data> {
        let mut values = accumulators
            .iter()
            .map(|accumulator| self.value(accumulator.initial, env))
            .collect::<Fallible<Vec<_>>>()?;
        Ok(if values.len() == 1 { values.remove(0) } else { Data::tuple(values) })
    }

    pub(super) fn with_accumulators(&mut self, accumulators: &[Accumulator], value: &Data, env: &Env) -> Fallible<Env> {
        let mut env = env.clone();
        for (index, accumulator) in accumulators.iter().enumerate() {
            let part = if accumulators.len() > 1 { value.field(&index.to_string()) } else { None };
            self.pattern(accumulator.pattern, part.as_ref().unwrap_or(value), &mut env)?;
        }
        Ok(env)
    }

    pub(super) fn fold(
        &mut self,
        accumulators: &[Accumulator],
        each: &Each,
        body: ExprId,
        env: &Env,
    ) -> Fallible<Data> {
        let (initial, members) = (self.initial(accumulators, env)?, self.members(each, Context::Value, env)?);
        self.rounds(members.count, initial, (self.ast[body].span, env), &mut |this, index, value| {
            let inner = this.with_accumulators(accumulators, value, env)?;
            let inner = this.with_member(&members, index, &inner)?;
            this.value(body, &inner)
        })
    }

    pub(super) fn rounds(
        &mut self,
        count: i64,
        mut value: Data,
        (span, env): (Span, &Env),
        body: &mut Body<'_, 'a>,
    ) -> Fallible<Data> {
        let mut may_loop = true;
        for round in 0..count {
            self.spend(1, span)?;
            let (index, heavy, was_constant) = (self.terms.int(round), self.heavy, self.is_constant(&value));
            let (before, next) = (self.terms.operations(), body(self, index, &value)?);
            // A round that starts from constants may fold more than the later ones, so it is no guide to their work.
            if !was_constant && count - round > 1 && self.is_long(count, before) && std::mem::take(&mut may_loop) {
                let allowance = self.heavy - heavy;
                if let Some(result) = self.looped(round..count, &value, allowance, (span, env), body)? {
                    return Ok(result);
                }
            }
            value = next;
        }
        Ok(value)
    }

    pub(super) fn comprehension(&mut self, expr: ExprId, each: &Each, body: ExprId, env: &Env) -> Fallible<Data> {
        let (span, members) = (self.ast[expr].span, self.members(each, Context::Value, env)?);
        let element =
            |this: &mut Self, index| this.with_member(&members, index, env).and_then(|inner| this.value(body, &inner));
        let (mut elements, mut may_loop) = (Vec::new(), members.count > 1);
        for round in 0..members.count {
            let (index, heavy) = (self.terms.int(round), self.heavy);
            let (before, value) = (self.terms.operations(), element(self, index)?);
            let shape = self.array_of(&value.shape, members.count, span, env)?;
            if !self.is_constant(&value) && self.is_long(members.count, before) && std::mem::take(&mut may_loop) {
                let leaves = shape.sorts().into_iter().map(|sort| self.terms.undefined(sort)).collect();
                let blank = Data::new(shape, leaves);
                let looped = self.looped(
                    0..members.count,
                    &blank,
                    self.heavy - heavy,
                    (span, env),
                    &mut |this, index, array| {
                        element(this, index).and_then(|value| this.set(array, index, &value, span, env))
                    },
                );
                if let Some(array) = looped? {
                    return Ok(array);
                }
            }
            elements.push(value);
        }
        self.pack(&elements, span, env)
    }

    /// Whether `count` rounds are too many to unroll, if each is like the one since there were `before` operations.
    fn is_long(&self, count: i64, before: usize) -> bool {
        count > UNROLLED || (self.terms.operations() - before) * count as usize > UNROLLED_TERMS
    }

    fn is_constant(&self, value: &Data) -> bool {
        value.leaves.iter().all(|&leaf| self.terms.is_constant(leaf))
    }

    /// The rounds as a loop in the bytecode, or `None` if they must be unrolled. `allowance` is how much heavy
    /// work the body does when its index is known.
    fn looped(
        &mut self,
        rounds: std::ops::Range<i64>,
        initial: &Data,
        allowance: usize,
        (span, env): (Span, &Env),
        body: &mut Body<'_, 'a>,
    ) -> Fallible<Option<Data>> {
        let Ok(count) = u32::try_from(rounds.end - rounds.start) else { return Ok(None) };
        if self.loop_depth == MAX_LOOP_DEPTH {
            return Ok(None);
        }
        let index = self.terms.declare(Kind::Int.into(), Role::Bound);
        let current = self.variables(&initial.shape, Role::Bound).1;
        let position = self.terms.var(index);
        let (position, heavy) = (self.terms.op_int(Op::IAdd, position, rounds.start), self.heavy);
        self.loop_depth += 1;
        let next = body(self, position, &current).and_then(|next| self.conform(&next, &initial.shape, span, env));
        self.loop_depth -= 1;
        let next = match next {
            Ok(next) if self.heavy - heavy <= allowance => next,
            _ => {
                self.heavy = heavy;
                return Ok(None);
            }
        };
        self.heavy = heavy + 1;
        let args = [&initial.leaves[..], &next.leaves].concat();
        let whole = self.terms.make(Head::Loop { index, rounds: count }, &args, Kind::Int.into());
        let results =
            initial.leaves.iter().enumerate().map(|(position, &leaf)| {
                self.terms.make(Head::Result(position as u32), &[whole], self.terms[leaf].sort)
            });
        Ok(Some(Data::new(initial.shape.clone(), results.collect())))
    }
}
