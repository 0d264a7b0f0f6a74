//! Looks one name up: among the locals, then the module's names, then variants and builtins. Suggests another if it
//! is not found.

use super::Binder;
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::ir::Ticks;
use crate::limits::{ERRORS, work};
use crate::resolve::modules::member;
use crate::resolve::{Binding, Builtin, TypeName, library_heads, library_import};
use crate::syntax::ast::{DefKind, Name};
use crate::syntax::habits;

const PRIMITIVES: [(&str, TypeName); 3] =
    [("bool", TypeName::Bool), ("int", TypeName::Int), ("float", TypeName::Float)];

/// Unlike the primitives, these give way to a module's own names.
const TICKS: [(&str, TypeName); 2] =
    [("time", TypeName::Ticks(Ticks::Time)), ("duration", TypeName::Ticks(Ticks::Duration))];

impl Binder<'_> {
    fn is_type(&self, binding: Option<Binding>) -> bool {
        matches!(binding, Some(Binding::Def(def)) if matches!(self.ast[def].kind, DefKind::Alias(_) | DefKind::Enum(_)))
    }

    pub(super) fn type_name(&mut self, path: &[Name]) -> Option<TypeName> {
        let (first, rest) = path.split_first()?;
        let generic = work::each(self.generics)
            .position(|(name, _)| name.text == first.text)
            .map(|index| TypeName::Generic(index as u32));
        let primitive = PRIMITIVES.iter().find(|(name, _)| **name == *first.text).map(|primitive| primitive.1);
        if let Some(name) = generic.or(primitive).filter(|_| rest.is_empty()) {
            return Some(name);
        }
        let entry = self.module.scope.get(&first.text);
        if let Some((_, name)) = TICKS.iter().find(|(name, _)| rest.is_empty() && **name == *first.text)
            && !entry.is_some_and(|entry| self.is_type(entry.binding))
        {
            return Some(*name);
        }
        let Some(entry) = entry else {
            let declared = work::each(&self.module.scope)
                .filter(|(_, entry)| self.is_type(entry.binding))
                .map(|(name, _)| &**name);
            let known = declared
                .chain(PRIMITIVES.iter().chain(&TICKS).map(|(name, _)| *name))
                .chain(self.generics.iter().map(|(name, _)| &*name.text));
            let help = match &*first.text {
                "f64" | "f32" | "double" | "real" => Some("did you mean `float`?".to_owned()),
                "i64" | "i32" | "u32" | "u64" | "usize" | "long" | "integer" => Some("did you mean `int`?".to_owned()),
                name if name.len() == 1 => Some(format!("for a generic definition, write `<{name}>` after its name")),
                name => library_import(name).or_else(|| did_you_mean(name, known)).or_else(|| habits::foreign(name)),
            };
            let error = Diagnostic::new(Code::UnknownName, format!("there is no type `{}`", first.text));
            self.errors.push(error.label(first.span, "not defined").maybe_help(help));
            return None;
        };
        self.used.insert(entry.span);
        let mut binding = Some(entry.binding?);
        for name in rest {
            binding = match binding {
                Some(module @ Binding::Module(_)) => Some(self.member(module, name)?),
                _ => None,
            };
        }
        if let (Some(Binding::Def(def)), true) = (binding, self.is_type(binding)) {
            return Some(TypeName::Def(def));
        }
        let last = path.last()?;
        self.errors.push(
            Diagnostic::new(Code::WrongKind, format!("`{}` is not a type", last.text))
                .label(last.span, "a type is needed here"),
        );
        None
    }

    pub(super) fn has_members(&self, binding: Binding) -> bool {
        match binding {
            Binding::Def(def) => matches!(self.ast[def].kind, DefKind::Enum(_)),
            _ => matches!(binding, Binding::Module(_)),
        }
    }

    pub(super) fn member(&mut self, owner: Binding, name: &Name) -> Option<Binding> {
        let error = match owner {
            Binding::Module(module) => match member(&self.modules[module.index()], name, self.ast) {
                Ok(binding) => return Some(binding),
                Err(error) => *error,
            },
            Binding::Def(def) => {
                let variants = self.ast.variants(def);
                if let Some(index) = work::each(variants).position(|variant| variant.text == name.text) {
                    return Some(Binding::Variant(def, index as u32));
                }
                let names = variants.iter().map(|variant| &*variant.text);
                Diagnostic::new(
                    Code::UnknownName,
                    format!("`{}` has no variant `{}`", self.ast[def].name.text, name.text),
                )
                .label(name.span, format!("expected {}", list(names.clone(), "or")))
                .maybe_help(did_you_mean(&name.text, names))
            }
            _ => return None,
        };
        self.errors.push(error);
        None
    }

    pub(super) fn name(&mut self, name: &Name) -> Option<Binding> {
        if let Some(&(own, local)) = work::each(self.locals.iter().rev()).find(|local| local.0.text == name.text) {
            self.used.insert(own.span);
            if let Some((claim, mentions)) = &mut self.seen {
                mentions
                    .extend(claim.seen.iter().find(|seen| seen.0 == local).map(|seen| (seen.1.clone(), name.clone())));
            }
            return Some(Binding::Local(local));
        }
        if let Some(entry) = self.module.scope.get(&name.text) {
            self.used.insert(entry.span);
            return entry.binding;
        }
        let error = match self.variants.get(&name.text).map(Vec::as_slice) {
            Some([(def, index), rest @ ..]) if work::each(rest).all(|other| other.0 == *def) => {
                return Some(Binding::Variant(*def, *index));
            }
            Some(several) => {
                let paths = several.iter().map(|&(def, _)| format!("{}.{}", self.ast[def].name.text, name.text));
                Diagnostic::new(Code::Duplicate, format!("several enums have a variant `{}`", name.text))
                    .label(name.span, "which one?")
                    .help(format!("write {}", list(paths, "or")))
            }
            None => match Builtin::named(&name.text) {
                Some(builtin) => return Some(Binding::Builtin(builtin)),
                None => self.undefined(name),
            },
        };
        self.errors.push(error);
        None
    }

    fn undefined(&self, name: &Name) -> Diagnostic {
        let mut error = Diagnostic::new(Code::UnknownName, format!("`{}` is not defined", name.text))
            .label(name.span, "not found here");
        if self.errors.len() >= ERRORS {
            return error;
        }
        // Only a condition has locals from another file: the output, and then its fields.
        let given: Vec<_> = self.locals.iter().filter(|local| local.0.span.file != name.span.file).collect();
        if let Some((claim, _)) = self.seen {
            let names = self.locals.iter().take(claim.seen.len()).map(|local| &*local.0.text);
            let names = list(names.filter(|&name| name != "beside" || claim.beside.is_some()).chain(["now"]), "and");
            error =
                error.note(format!("a claim's conditions see {names},\nand the definitions and imports of its file"));
            if &*name.text == "value" {
                return error.help("the output is called `output`, and the item `input`");
            }
        } else if let [output, fields @ ..] = &given[..] {
            let fields = list(fields.iter().map(|field| &field.0.text), "and");
            let fields = if fields.is_empty() { fields } else { format!(", its fields as {fields}") };
            error = error.note(format!(
                "a condition sees the output as `{}`{fields}, the item's index as `now`,\n\
                 and the definitions and imports of the program's file",
                output.0.text
            ));
        }
        error.maybe_help(self.suggest(&name.text))
    }

    fn suggest(&self, name: &str) -> Option<String> {
        let declared = self
            .locals
            .iter()
            .map(|(local, _)| &local.text)
            .chain(self.module.scope.keys())
            .chain(self.variants.keys());
        let builtins = Builtin::ALL
            .iter()
            .map(|builtin| builtin.name())
            .chain(["any", "empty", "emit", "yield", "true", "false", "iter"]);
        let from_library = || {
            let guess = did_you_mean(name, library_heads().map(|(known, ..)| known))?;
            Some(format!("{guess} If so, {}", library_import(guess.split('`').nth(1)?)?))
        };
        library_import(name)
            .or_else(|| habits::foreign(name))
            .or_else(|| did_you_mean(name, declared.map(|name| &**name).chain(builtins)))
            .or_else(from_library)
    }
}
