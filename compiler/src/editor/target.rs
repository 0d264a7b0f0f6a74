//! What a word of the edited file stands for, and where that is defined.

use std::rc::Rc;

use logos::Logos;

use super::{Analysis, Position, ROOT, keywords};
use crate::resolve::{Binding, Builtin, TypeName, member};
use crate::source::Span;
use crate::syntax::ast::{DefId, DefKind, Expr, ExprId, Name, Parameter, Pattern, PatternId, TypeExpr, TypeId};
use crate::syntax::token::Token;
use crate::types::{Owner, Survey};

pub(super) enum Target {
    Named(Binding),
    /// With its type, and its name in the type that declares it.
    Field(Rc<str>, String, Option<Span>),
    /// The parameter with this index, seen from a call.
    Parameter(DefId, usize),
    /// A keyword or a primitive type, with its meaning.
    Keyword(&'static str),
}

impl Analysis {
    /// The name or keyword that the position is in, or else just after.
    pub(super) fn word_at(&self, position: Position) -> Option<Span> {
        let (text, at) = (self.text(), position.offset(self.text()));
        let mut tokens = Token::lexer(text).spanned().take_while(|(_, range)| range.start <= at);
        let (_, range) = tokens.find(|(token, range)| {
            at <= range.end && token.is_ok() && text[range.clone()].starts_with(|c: char| c.is_alphabetic() || c == '_')
        })?;
        Some(Span::new(ROOT, range))
    }

    pub(super) fn target(&self, word: Span, survey: &Survey<'_>) -> Option<Target> {
        let text = self.sources.text(word);
        if let Some(binding) = self.used_at(word).or_else(|| self.defined_at(word)) {
            return Some(Target::Named(binding));
        }
        if let Some(owner) = survey.owner(word) {
            return self.field(&owner, text);
        }
        let mut declared = self.program.ast.types.iter().flat_map(|node| record_fields(&node.kind));
        if let Some((name, ty)) = declared.find(|(name, _)| name.span == word) {
            return Some(Target::Field(
                name.text.clone(),
                self.sources.text(self.program.ast[*ty].span).to_owned(),
                Some(word),
            ));
        }
        if let Some((callee, _)) = self.call_with(|name, _| name.is_some_and(|name| name.span == word)) {
            let index = self.parameters(callee).iter().position(|param| *param.name.text == *text)?;
            return Some(Target::Parameter(callee, index));
        }
        // What is left is no use of a name, or is in a definition that does not parse.
        let (before, after) = (&self.text()[..word.start as usize], &self.text()[word.end as usize..]);
        if after.starts_with(':') {
            return None;
        }
        let keyword = keywords::meaning(text, before).map(Target::Keyword);
        keyword.or_else(|| self.path_ending_at(word.end as usize).map(Target::Named))
    }

    fn used_at(&self, word: Span) -> Option<Binding> {
        let ast = &self.program.ast;
        let is_named =
            |expr: ExprId| matches!(&ast[expr].kind, Expr::Name(name) | Expr::Field(_, name) if name.span == word);
        let value = self.program.bindings.iter().find(|(expr, _)| is_named(**expr)).map(|(_, binding)| *binding);
        let ty = self.program.type_names.iter().find_map(|(&ty, name)| match (&ast[ty].kind, name) {
            (TypeExpr::Named { path, .. }, &TypeName::Def(def)) if path.last()?.span == word => Some(Binding::Def(def)),
            _ => None,
        });
        value.or(ty).or_else(|| self.program.root().links.get(&word).copied())
    }

    fn defined_at(&self, word: Span) -> Option<Binding> {
        let ast = &self.program.ast;
        let local = ast.patterns.iter().position(|node| matches!(node.kind, Pattern::Bind(_)) && node.span == word);
        let mut defined =
            self.program.root().defs.iter().flat_map(|&def| self.variants(def).chain([Binding::Def(def)]));
        let local = local.map(|index| Binding::Local(PatternId(index as u32)));
        local.or_else(|| defined.find(|&binding| self.origin(&Target::Named(binding)) == Some(word)))
    }

    /// The meaning, among the file's top-level names, of the name or dotted path that ends at `end`.
    pub(super) fn path_ending_at(&self, end: usize) -> Option<Binding> {
        let text = &self.text()[..end];
        let mut names = text[text.trim_end_matches(|c| super::repair::is_name(c) || c == '.').len()..]
            .rsplit("..")
            .next()?
            .split('.');
        let (first, nowhere) = (names.next()?, Span::new(ROOT, 0..0));
        let in_scope = self.program.root().scope.get(first).and_then(|entry| entry.binding);
        let builtin = Builtin::named(first).map(Binding::Builtin);
        names.try_fold(in_scope.or(builtin)?, |owner, name| match owner {
            Binding::Module(module) => {
                let name = Name { text: name.into(), span: nowhere };
                member(&self.program.modules[module.index()], &name, &self.program.ast).ok()
            }
            Binding::Def(def) => self.variants(def).find(|&variant| *self.name(variant) == *name),
            _ => None,
        })
    }

    pub(super) fn variants(&self, def: DefId) -> impl Iterator<Item = Binding> + use<> {
        (0..self.program.ast.variants(def).len() as u32).map(move |index| Binding::Variant(def, index))
    }

    pub(super) fn parameters(&self, def: DefId) -> &[Parameter] {
        self.program.ast.callable(def).map_or(&[], |callable| &callable.params)
    }

    /// The definition that is called with such an argument, and all the arguments.
    pub(super) fn call_with(&self, is_wanted: impl Fn(Option<&Name>, ExprId) -> bool) -> Option<(DefId, &Arguments)> {
        self.program.ast.exprs.iter().find_map(|node| match &node.kind {
            Expr::Call(callee, arguments) if arguments.iter().any(|(name, value)| is_wanted(name.as_ref(), *value)) => {
                let &Binding::Def(def) = self.program.bindings.get(callee)? else { return None };
                Some((def, &arguments[..]))
            }
            _ => None,
        })
    }

    /// Records are alike if their fields are, so the declaration is that of the alias, or else any with these fields.
    pub(super) fn field(&self, owner: &Owner, name: &str) -> Option<Target> {
        let (ast, (name, ty)) = (&self.program.ast, owner.fields.iter().find(|field| *field.0 == *name)?);
        let aliased = ast.defs.iter().filter_map(|def| match def.kind {
            DefKind::Alias(ty) if Some(&def.name.text) == owner.name.as_ref() => Some(&ast[ty]),
            _ => None,
        });
        let is_alike = |fields: &&[(Name, _)]| {
            fields.len() == owner.fields.len() && fields.iter().zip(&owner.fields).all(|(a, b)| a.0.text == b.0)
        };
        let declared = aliased.chain(&ast.types).map(|node| record_fields(&node.kind)).find(is_alike);
        let origin = declared.and_then(|fields| fields.iter().find(|field| field.0.text == *name));
        Some(Target::Field(name.clone(), ty.clone(), origin.map(|field| field.0.span)))
    }

    /// The name where it is defined.
    pub(super) fn name(&self, binding: Binding) -> Rc<str> {
        match binding {
            Binding::Builtin(builtin) => builtin.name().into(),
            // Those of a claim are written nowhere.
            Binding::Local(local) if self.program.ast[local].span.range().is_empty() => {
                match &self.program.ast[local].kind {
                    Pattern::Bind(name) => name.text.clone(),
                    _ => "".into(),
                }
            }
            Binding::Module(module) => self.program.modules[module.index()].key.last().cloned().unwrap_or_default(),
            _ => self.origin(&Target::Named(binding)).map_or("", |span| self.sources.text(span)).into(),
        }
    }

    pub(super) fn origin(&self, target: &Target) -> Option<Span> {
        let ast = &self.program.ast;
        match *target {
            Target::Named(Binding::Local(local)) => Some(ast[local].span),
            Target::Named(Binding::Def(def)) => Some(ast[def].name.span),
            Target::Named(Binding::Variant(def, index)) => Some(ast.variants(def)[index as usize].span),
            Target::Named(Binding::Module(module)) => Some(Span::new(self.program.modules[module.index()].file, 0..0)),
            Target::Field(_, _, origin) => origin,
            Target::Parameter(def, index) => Some(self.parameters(def)[index].name.span),
            Target::Named(Binding::Builtin(_)) | Target::Keyword(_) => None,
        }
    }
}

type Arguments = [(Option<Name>, ExprId)];

fn record_fields(ty: &TypeExpr) -> &[(Name, TypeId)] {
    if let TypeExpr::Record(fields) = ty { fields } else { &[] }
}
