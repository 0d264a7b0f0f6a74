//! Patterns.

use super::{Checker, Sort, Type};
use crate::limits::work;
use crate::syntax::ast::{Pattern, PatternId};

impl Checker<'_> {
    /// Checks that the pattern can meet a value of type `ty`, and gives its names their types.
    pub(super) fn pattern(&mut self, id: PatternId, ty: &Type) {
        let ast = self.ast;
        match &ast[id].kind {
            Pattern::Wildcard => {}
            Pattern::Bind(_) => drop(self.locals.insert(id, Sort::Value(ty.clone()))),
            Pattern::Constant(value) => self.value(*value, ty),
            Pattern::Tuple(parts) => {
                let types: Vec<_> = parts.iter().map(|_| self.fresh()).collect();
                self.expect(ast[id].span, &Type::Tuple(types.clone().into()), ty);
                parts.iter().zip(&types).for_each(|(&part, ty)| self.pattern(part, ty));
            }
            Pattern::Record(fields) => {
                for (name, part) in work::each(fields) {
                    let field = self.field(ty, name);
                    self.pattern(*part, &field);
                }
            }
            Pattern::Either(options) => options.iter().for_each(|&option| self.pattern(option, ty)),
        }
    }
}
