//! A declaration and the documentation for whatever a name stands for.

use super::Analysis;
use super::target::Target;
use crate::resolve::Binding;
use crate::source::{Origin, Span};
use crate::syntax::ast::{DefId, DefKind, Form};
use crate::syntax::claim;
use crate::types::Survey;

/// A constant's value is shown if it is on one line, and no longer than this.
const SHORT_VALUE: usize = 80;

/// What sort of thing a name is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Kind {
    Local,
    Argument,
    Field,
    Variant,
    Const,
    Param,
    Function,
    Query,
    Stream,
    Type,
    Enum,
    Module,
    Test,
    Keyword,
}

/// What there is to say of a name.
#[derive(Clone, Debug)]
pub struct Description {
    /// What it is.
    pub kind: Kind,
    /// Source text with its types. It may be empty.
    pub declaration: String,
    /// Markdown. It may be empty.
    pub docs: String,
}

impl Description {
    pub(super) fn bare(kind: Kind) -> Self {
        Self { kind, declaration: String::new(), docs: String::new() }
    }
}

impl Analysis {
    pub(super) fn describe(&self, target: &Target, survey: &mut Survey<'_>) -> Description {
        let (ast, origin) = (&self.program.ast, self.origin(target));
        let own_docs = || origin.map(|span| self.docs_above(span)).unwrap_or_default();
        let (kind, declaration, docs) = match *target {
            Target::Named(binding @ Binding::Local(local)) => {
                let ty = survey.local(local).unwrap_or_else(|| "_".to_owned());
                let name = self.name(binding);
                let given = claim::NAMES.iter().find(|given| *given.0 == *name && ast[local].span.range().is_empty());
                (Kind::Local, format!("{name}: {ty}"), given.map_or_else(own_docs, |given| given.2.to_owned()))
            }
            Target::Named(Binding::Def(def)) => (self.kind(def), self.declaration(def, survey), self.docs(def)),
            Target::Named(binding @ Binding::Variant(def, _)) => {
                let docs = Some(own_docs()).filter(|docs| !docs.is_empty()).unwrap_or_else(|| self.docs(def));
                (Kind::Variant, format!("{}.{}", ast[def].name.text, self.name(binding)), docs)
            }
            Target::Named(Binding::Builtin(builtin)) => {
                let declaration = survey.builtin(builtin);
                let kind = match declaration.split(' ').next() {
                    Some("fn") => Kind::Function,
                    Some("stream") => Kind::Stream,
                    _ => Kind::Const,
                };
                (kind, declaration, builtin.meaning().to_owned())
            }
            Target::Named(Binding::Module(module)) => {
                let module = &self.program.modules[module.index()];
                let library = if module.origin == Origin::Library { "std." } else { "" };
                let docs = self.sources.file(module.file).text.lines().filter_map(|line| line.strip_prefix("//!"));
                (Kind::Module, format!("use {library}{}", module.key.join(".").replace("...", "super.")), joined(docs))
            }
            Target::Field(ref name, ref ty, _) => (Kind::Field, format!("{name}: {ty}"), own_docs()),
            Target::Parameter(def, index) => {
                let param = &self.parameters(def)[index];
                let default = param.default.map(|value| format!(" = {}", self.sources.text(ast[value].span)));
                let declared = self.sources.text(param.name.span.to(ast[param.ty].span));
                (Kind::Argument, format!("{declared}{}", default.unwrap_or_default()), self.docs(def))
            }
            Target::Keyword(meaning) => (Kind::Keyword, String::new(), meaning.to_owned()),
        };
        Description { kind, declaration, docs }
    }

    pub(super) fn kind(&self, def: DefId) -> Kind {
        match &self.program.ast[def].kind {
            DefKind::Const { .. } => Kind::Const,
            DefKind::Param { .. } => Kind::Param,
            DefKind::Alias(_) => Kind::Type,
            DefKind::Enum(_) => Kind::Enum,
            DefKind::Callable(callable) => match callable.form {
                Form::Fn => Kind::Function,
                Form::Query => Kind::Query,
                Form::Stream => Kind::Stream,
            },
        }
    }

    /// The definition as it was written, without any body, and with the types that it left out.
    fn declaration(&self, def: DefId, survey: &mut Survey<'_>) -> String {
        let ast = &self.program.ast;
        let extent = self.extent(ast[def].name.span);
        let (body, lacks_types, sign) = match &ast[def].kind {
            DefKind::Callable(callable) => {
                (callable.body, callable.output.is_none(), if callable.form == Form::Fn { " ->" } else { ":" })
            }
            DefKind::Const { ty, value } => (*value, ty.is_none(), ":"),
            _ => return self.sources.text(extent).trim_start_matches("pub ").to_owned(),
        };
        let head = self.sources.text(Span { end: ast[body].span.start, ..extent });
        let lines = head.lines().map(|line| line.split("//").next().unwrap_or_default().trim_end());
        let head = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
        let mut text = head.trim_start_matches("pub ").trim_end_matches(['(', '=', ' ', '\n']).to_owned();
        text.extend(survey.result(def).filter(|_| lacks_types).map(|types| format!("{sign} {types}")));
        let value = self.sources.text(ast[body].span);
        if self.kind(def) == Kind::Const && value.len() <= SHORT_VALUE && !value.contains('\n') {
            text += &format!(" = {value}");
        }
        text
    }

    fn docs(&self, def: DefId) -> String {
        self.docs_above(self.extent(self.program.ast[def].name.span))
    }

    /// The `///` lines above `span`, if that starts its line.
    fn docs_above(&self, span: Span) -> String {
        let mut lines = self.sources.file(span.file).text[..span.start as usize].rsplit('\n').map(str::trim_start);
        let starts_line = lines.next().is_some_and(|before| matches!(before, "" | "else "));
        let docs: Vec<_> = lines.map_while(|line| line.strip_prefix("///").filter(|_| starts_line)).collect();
        joined(docs.into_iter().rev())
    }
}

fn joined<'a>(comments: impl Iterator<Item = &'a str>) -> String {
    comments.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n")
}
