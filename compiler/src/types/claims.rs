//! The types of a `claim`'s fields, and of the names that its conditions see.

use super::ty::Bound;
use super::{Checker, Type};
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::ast::Name;
use crate::syntax::claim::{Claim, Seen};

impl Checker<'_> {
    pub(super) fn claim(&mut self, claim: &Claim) {
        let (errors, input, mut output, beside) = (self.errors.len(), self.fresh(), self.fresh(), self.fresh());
        self.stream(claim.stream, &input, &output);
        if let Some(through) = claim.through {
            let own = std::mem::replace(&mut output, self.fresh());
            self.stream(through, &own, &output);
        }
        claim.beside.into_iter().for_each(|stream| self.stream(stream, &input, &beside));
        for (local, seen) in &claim.seen {
            let ty = match seen {
                Seen::Input | Seen::PreviousInput => input.clone(),
                Seen::Beside => beside.clone(),
                Seen::Output | Seen::Previous | Seen::Latest => output.clone(),
                Seen::Gap => Type::Int,
                Seen::Outputs | Seen::Stops => Type::Bool,
                Seen::Field(name) => self.field(&output, &Name { text: name.clone(), span: claim.title.span }),
            };
            self.pattern(*local, &ty);
        }
        claim.conditions().for_each(|condition| self.value(condition, &Type::Bool));
        claim.lengths().for_each(|length| self.value(length, &Type::Int));
        claim.rate.into_iter().for_each(|rate| self.value(rate, &Type::Float));
        for &(_, value) in &claim.params {
            let scalar = self.unifier.fresh(Bound::Scalar);
            self.value(value, &scalar);
        }
        self.solve_fields();
        // As for `main`, a number that nothing else settles is a `float`.
        for unknown in self.unifier.unknowns(&input).unwrap_or_default() {
            let ty = match self.unifier.bound(unknown) {
                Bound::Number => Type::Float,
                Bound::Scalar => Type::Bool,
                Bound::Any => {
                    let error = Diagnostic::new(Code::NeedsType, "nothing says what type this stream reads")
                        .label(self.ast[claim.stream].span, "its input could be anything")
                        .help("define it with its types, as in `stream s: float -> float = …`, and name it here");
                    // A stream that is missing has been reported, and is written nowhere.
                    let is_new = self.errors.len() == errors && !self.ast[claim.stream].span.range().is_empty();
                    self.errors.extend(is_new.then_some(error));
                    Type::Error
                }
            };
            self.unifier.settle(unknown, ty);
        }
        self.typed.claims.insert(claim.stream, self.unifier.resolve(&input).unwrap_or(Type::Error));
        self.settle_frame();
    }
}
