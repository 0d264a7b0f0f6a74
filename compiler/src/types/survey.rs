//! What type checking learnt of each name, spelt as the user would write it, for an editor.

use std::rc::Rc;

use super::ty::Bound;
use super::{Checker, Signature, Sort, Type, builtins};
use crate::diagnostic::Diagnostic;
use crate::resolve::{Builtin, Resolved};
use crate::source::{Sources, Span};
use crate::syntax::ast::{DefId, PatternId};

pub(crate) struct Survey<'a>(Checker<'a>);

/// A record or a tuple.
pub(crate) struct Owner {
    /// The alias that names it.
    pub(crate) name: Option<Rc<str>>,
    /// Each field with its type.
    pub(crate) fields: Vec<(Rc<str>, String)>,
}

impl<'a> Survey<'a> {
    /// Type parameters get the names that they have in `within`.
    pub(crate) fn new(
        program: &'a Resolved,
        sources: &'a Sources,
        within: Option<DefId>,
        errors: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let mut checker = Checker::new(program, sources, errors);
        checker.owners = Some(Vec::new());
        checker.check_all();
        checker.unifier.settle_numbers();
        checker.frame.generic_names = within.map(|def| generic_names(program, def)).unwrap_or_default();
        Self(checker)
    }

    pub(crate) fn local(&self, local: PatternId) -> Option<String> {
        self.0.locals.get(&local).map(|sort| self.sort(sort))
    }

    /// The type of a constant or of a function's result, or the two of a query or a stream, if the program uses it.
    pub(crate) fn result(&mut self, def: DefId) -> Option<String> {
        let signature = self.0.signatures.get(&def)?.clone()?;
        Some(self.with_names(generic_names(self.0.program, def), |this| this.arrow(&signature.result)))
    }

    /// What has the field that is named at `span`, or would if the name were right.
    pub(crate) fn owner(&self, span: Span) -> Option<Owner> {
        let (_, owner) = self.0.owners.iter().flatten().rfind(|(name, _)| *name == span)?;
        let owner = self.0.unifier.resolve(owner)?;
        let fields = owner.fields().into_iter().map(|(name, ty)| (name, self.spell(&ty))).collect();
        Some(Owner { name: if let Type::Record(name, _) = owner { name } else { None }, fields })
    }

    /// A line for each way to use it.
    pub(crate) fn builtin(&mut self, builtin: Builtin) -> String {
        let signatures = [2, 1].map(|arguments| builtins::signature(builtin, arguments));
        let mut lines = self.with_names(vec!["T".into()], |this| {
            signatures.iter().map(|signature| this.declaration(builtin.name(), signature)).collect::<Vec<_>>()
        });
        lines.dedup();
        lines.join("\n")
    }

    fn with_names<T>(&mut self, generic_names: Vec<Rc<str>>, work: impl FnOnce(&Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.0.frame.generic_names, generic_names);
        let result = work(self);
        self.0.frame.generic_names = outer;
        result
    }

    fn declaration(&self, name: &str, signature: &Signature) -> String {
        let result = self.arrow(&signature.result);
        let Some(params) = &signature.params else { return format!("{name}: {result}") };
        let params = params.iter().map(|param| {
            format!("{}: {}{}", param.name, self.sort(&param.sort), if param.optional { " = …" } else { "" })
        });
        let params = params.collect::<Vec<_>>().join(", ");
        match (&signature.result, signature.generics[0]) {
            (Sort::Stream(..), _) => format!("stream {name}<T>({params}): {result}"),
            (_, Bound::Number) => format!("fn {name}<T: Number>({params}) -> {result}"),
            _ if params.contains('T') => format!("fn {name}<T>({params}) -> {result}"),
            _ => format!("fn {name}({params}) -> {result}"),
        }
    }

    /// As the type of a parameter.
    fn sort(&self, sort: &Sort) -> String {
        let keyword = match sort {
            Sort::Value(_) => "",
            Sort::Fn(..) => "fn",
            Sort::Query { .. } => "query ",
            Sort::Stream(..) => "stream ",
        };
        format!("{keyword}{}", self.arrow(sort))
    }

    fn arrow(&self, sort: &Sort) -> String {
        let (from, to) = match sort {
            Sort::Value(ty) => return self.spell(ty),
            Sort::Fn(params, result) => (
                format!("({})", params.iter().map(|ty| self.spell(ty)).collect::<Vec<_>>().join(", ")),
                self.spell(result),
            ),
            Sort::Query { input, value, emits: Some(emits) } if *value != Type::unit() => {
                (self.spell(input), format!("{} emits {}", self.spell(value), self.spell(emits)))
            }
            Sort::Query { input, value, emits } => (self.spell(input), self.spell(emits.as_ref().unwrap_or(value))),
            Sort::Stream(input, output) => (self.spell(input), self.spell(output)),
        };
        format!("{from} -> {to}")
    }

    fn spell(&self, ty: &Type) -> String {
        self.0.spell(&self.0.unifier.resolve(ty).unwrap_or(Type::Error))
    }
}

fn generic_names(program: &Resolved, def: DefId) -> Vec<Rc<str>> {
    let Some(callable) = program.ast.callable(def) else { return Vec::new() };
    callable.generics.iter().map(|(name, _)| name.text.clone()).collect()
}
