//! What could be written at the cursor.

use std::io;
use std::path::{Path, PathBuf};

use logos::Logos;
use rustc_hash::FxHashSet;

use super::keywords::{JOINS, KEYWORDS, PRIMITIVES};
use super::repair::{HOLE, Repaired, repair, starts_definition};
use super::target::Target;
use super::{Analysis, Description, Kind, Position};
use crate::encoding::decode;
use crate::resolve::{Binding, Builtin, Module, ModuleId};
use crate::source::{Files, Origin, Span};
use crate::syntax::ast::{Expr, ExprId, Name, Pattern, TypeExpr};
use crate::syntax::token::Token;
use crate::types::Survey;

/// The choices at one place, likeliest first.
#[derive(Debug)]
pub struct Completions {
    /// Where the word starts that a choice replaces, up to the cursor.
    pub start: Position,
    /// No two have the same text and import.
    pub choices: Vec<Completion>,
}

/// One thing that could be written.
#[derive(Debug)]
pub struct Completion {
    /// The name or keyword.
    pub text: String,
    /// What it is.
    pub description: Description,
    /// For a name of the library that the file has not imported: its module, and a text to insert somewhere.
    pub import: Option<(String, Position, String)>,
}

/// `list` gives the modules and the folders in a folder, by their names in a `use`.
pub fn complete(
    path: &Path,
    files: &dyn Files,
    list: &dyn Fn(&Path) -> Vec<String>,
    position: Position,
) -> Option<Completions> {
    let text = decode(&files.read(path).ok()?).ok()?.text;
    let cursor = position.offset(&text);
    let repaired = repair(&text, cursor)?;
    let (hole, mut choices) = (repaired.hole, Vec::new());
    let ask = |text: &str, gather: &dyn Fn(&mut Offers<'_, '_>)| {
        Analysis::run(path, &Replaced { path, text, files }, Some(hole.start as usize), |analysis| {
            let mut choices = Vec::new();
            analysis.survey(hole, |survey| gather(&mut Offers { analysis, survey, hole, choices: &mut choices }));
            Some(choices)
        })
    };
    // `{ x }` is a block, so a record's first field is found only by trying the hole with a colon.
    let before = &text[..hole.start as usize];
    if before.trim_end().ends_with('{') {
        let head = format!("{before}{HOLE}: ");
        let labelled = repair(&format!("{head}{}", &text[cursor..]), head.len())?;
        choices = ask(&labelled.text, &|offers| _ = offers.fields()).unwrap_or_default();
    }
    choices.extend(ask(&repaired.text, &|offers| offers.gather(&repaired, path, list))?);
    // A name hides later ones, but the library may have several to choose from.
    let mut seen = FxHashSet::default();
    choices.retain(|choice| {
        if choice.import.is_some() { !seen.contains(&choice.text) } else { seen.insert(choice.text.clone()) }
    });
    Some(Completions { start: Position::of(&text, before.len()), choices })
}

/// `files`, but for one.
struct Replaced<'a> {
    path: &'a Path,
    text: &'a str,
    files: &'a dyn Files,
}

impl Files for Replaced<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path == self.path { Ok(self.text.into()) } else { self.files.read(path) }
    }
}

struct Offers<'a, 'b> {
    analysis: &'a Analysis,
    survey: &'a mut Survey<'b>,
    hole: Span,
    choices: &'a mut Vec<Completion>,
}

/// What the grammar wants of a name at the hole.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Type,
    Pattern,
    Anything,
}

impl Offers<'_, '_> {
    fn gather(&mut self, repaired: &Repaired, path: &Path, list: &dyn Fn(&Path) -> Vec<String>) {
        let (analysis, hole) = (self.analysis, self.hole);
        let (ast, before) = (&analysis.program.ast, &analysis.text()[..hole.start as usize]);
        let ends_in_hole = |path: &[Name]| path.last().is_some_and(|name| name.span == hole);
        if let Some(import) = analysis.program.root().imports.iter().find(|import| ends_in_hole(&import.path)) {
            return self.importable(&import.path[..import.path.len() - 1], path, list);
        }
        if !repaired.fields.is_empty() {
            let fields = repaired.fields.iter().map(|&(name, meaning)| (format!("{name}: "), meaning));
            return fields.for_each(|(text, meaning)| self.word(&text, Kind::Field, meaning));
        }
        if before.trim_end().ends_with("lanes") && before.ends_with(' ') {
            return JOINS.iter().for_each(|(name, meaning)| self.word(name, Kind::Keyword, meaning));
        }
        let wanted =
            if ast.types.iter().any(|node| matches!(&node.kind, TypeExpr::Named { path, .. } if ends_in_hole(path))) {
                Some(Wanted::Type)
            } else if ast.patterns.iter().any(|node| matches!(node.kind, Pattern::Bind(_)) && node.span == hole) {
                // After `let` or `for`, a name is new and cannot be a variant.
                repaired.expected.iter().flatten().any(|token| token == "NUMBER").then_some(Wanted::Pattern)
            } else {
                let is_used = ast
                    .exprs
                    .iter()
                    .any(|node| matches!(&node.kind, Expr::Name(name) | Expr::Field(_, name) if name.span == hole));
                (is_used || repaired.expected.is_none()).then_some(Wanted::Anything)
            };
        let has_fields = self.fields();
        if let Some(owner) = before.strip_suffix('.').filter(|owner| !owner.ends_with('.')) {
            if let (Some(owner), false) = (analysis.path_ending_at(owner.len()), has_fields) {
                self.members(owner, wanted.unwrap_or(Wanted::Anything));
            }
            return;
        }
        if wanted == Some(Wanted::Anything) {
            self.arguments();
            self.locals(repaired.expected.is_none());
        }
        wanted.into_iter().for_each(|wanted| self.in_scope(wanted));
        let is_expected = |keyword: &str| {
            repaired
                .expected
                .as_ref()
                .is_none_or(|expected| expected.iter().any(|token| token.eq_ignore_ascii_case(keyword)))
        };
        KEYWORDS
            .iter()
            .filter(|entry| is_expected(entry.0))
            .for_each(|(name, meaning)| self.word(name, Kind::Keyword, meaning));
        wanted.into_iter().for_each(|wanted| self.unimported(wanted));
    }

    fn push(&mut self, text: &str, description: Description) {
        self.choices.push(Completion { text: text.to_owned(), description, import: None });
    }

    fn word(&mut self, text: &str, kind: Kind, docs: &str) {
        self.push(text, Description { docs: docs.to_owned(), ..Description::bare(kind) });
    }

    fn describe(&mut self, binding: Binding, wanted: Wanted) -> Option<Description> {
        let description = self.analysis.describe(&Target::Named(binding), self.survey);
        let fits = match wanted {
            Wanted::Type => matches!(description.kind, Kind::Type | Kind::Enum | Kind::Module),
            Wanted::Pattern => matches!(description.kind, Kind::Variant | Kind::Enum | Kind::Const),
            Wanted::Anything => true,
        };
        fits.then_some(description)
    }

    fn binding(&mut self, name: &str, binding: Binding, wanted: Wanted) {
        if let Some(description) = self.describe(binding, wanted) {
            self.push(name, description);
        }
    }

    /// Returns whether the hole is a field of something known. In a record, those already given are left out.
    fn fields(&mut self) -> bool {
        let Some(owner) = self.survey.owner(self.hole) else { return false };
        let given = self.analysis.program.ast.exprs.iter().find_map(|node| match &node.kind {
            Expr::Record { fields, .. } if fields.iter().any(|field| field.0.span == self.hole) => Some(fields),
            _ => None,
        });
        for (name, _) in &owner.fields {
            if let Some(field) = self.analysis.field(&owner, name)
                && !given.into_iter().flatten().any(|field| field.0.text == *name)
            {
                let description = self.analysis.describe(&field, self.survey);
                self.push(name, description);
            }
        }
        !owner.fields.is_empty()
    }

    /// The parameters that the call around the hole has not been given.
    fn arguments(&mut self) {
        let (analysis, hole) = (self.analysis, self.hole);
        let is_hole = |name: Option<&Name>, value: ExprId| name.is_none() && analysis.program.ast[value].span == hole;
        let Some((def, given)) = analysis.call_with(is_hole) else { return };
        let placed = given.iter().take_while(|(name, value)| name.is_none() && !is_hole(None, *value)).count();
        for (index, param) in analysis.parameters(def).iter().enumerate().skip(placed) {
            if !given.iter().any(|(name, _)| name.as_ref().is_some_and(|name| name.text == param.name.text)) {
                let description = analysis.describe(&Target::Parameter(def, index), self.survey);
                self.push(&format!("{}: ", param.name.text), description);
            }
        }
    }

    /// Innermost first. In a definition that is past repair, any unknown name before the hole may be one.
    fn locals(&mut self, is_broken: bool) {
        let analysis = self.analysis;
        for &local in analysis.program.visible.iter().rev() {
            self.binding(&analysis.name(Binding::Local(local)), Binding::Local(local), Wanted::Anything);
        }
        for line in analysis.text()[..self.hole.start as usize].rsplit('\n').take_while(|_| is_broken) {
            for (token, range) in Token::lexer(line).spanned() {
                if let Ok(Token::Name(name)) = token
                    && !line[..range.start].ends_with('.')
                    && !name.starts_with(char::is_uppercase)
                    && !analysis.program.root().scope.contains_key(name)
                    && Builtin::named(name).is_none()
                {
                    self.word(name, Kind::Local, "");
                }
            }
            if starts_definition(line) {
                break;
            }
        }
    }

    fn in_scope(&mut self, wanted: Wanted) {
        let analysis = self.analysis;
        for (name, entry) in &analysis.program.root().scope {
            entry.binding.into_iter().for_each(|binding| self.binding(name, binding, wanted));
            if let Some(owner @ Binding::Def(_)) = entry.binding {
                self.members(owner, wanted);
            }
        }
        match wanted {
            Wanted::Type => PRIMITIVES.iter().for_each(|(name, meaning)| self.word(name, Kind::Type, meaning)),
            Wanted::Pattern => {}
            Wanted::Anything => {
                Builtin::ALL
                    .iter()
                    .for_each(|&builtin| self.binding(builtin.name(), Binding::Builtin(builtin), wanted));
            }
        }
    }

    /// The public definitions of a module, or the variants of an enum.
    fn members(&mut self, owner: Binding, wanted: Wanted) {
        let analysis = self.analysis;
        let members: Vec<_> = match owner {
            Binding::Module(module) => analysis.public(&analysis.program.modules[module.index()]).collect(),
            Binding::Def(def) => analysis.variants(def).collect(),
            _ => Vec::new(),
        };
        members.into_iter().for_each(|member| self.binding(&analysis.name(member), member, wanted));
    }

    /// What could follow `prefix` in a `use` of the file at `path`.
    fn importable(&mut self, prefix: &[Name], path: &Path, list: &dyn Fn(&Path) -> Vec<String>) {
        let (analysis, names) = (self.analysis, prefix.iter().map(|name| &*name.text).collect::<Vec<_>>());
        if let Some(&owner) = prefix.last().and_then(|last| analysis.program.root().links.get(&last.span)) {
            self.members(owner, Wanted::Anything);
        }
        match names[..] {
            ["std"] => {
                for module in analysis.library().map(|(id, _)| Binding::Module(id)) {
                    self.binding(&analysis.name(module), module, Wanted::Anything);
                }
                return;
            }
            ["std", ..] => return,
            [] => self.word("std", Kind::Module, "The standard library."),
            _ => {}
        }
        let steps: PathBuf = names.iter().map(|&name| if name == "super" { ".." } else { name }).collect();
        for name in list(&path.with_file_name(steps)) {
            let is_own = names.is_empty() && path.file_stem().is_some_and(|own| *own == *name);
            if !is_own && Token::lexer(&name).eq([Ok(Token::Name(&name))]) {
                self.word(&name, Kind::Module, "");
            }
        }
        if names.iter().all(|&name| name == "super") {
            self.word("super", Kind::Module, "The folder above.");
        }
    }

    /// The names of the library that are not in scope, each with the `use` that brings it in.
    fn unimported(&mut self, wanted: Wanted) {
        let analysis = self.analysis;
        let (offset, [before, after]) = analysis.import_place(self.hole);
        let position = Position::of(analysis.text(), offset);
        for (_, module) in analysis.library().filter(|_| wanted != Wanted::Pattern) {
            let path = format!("std.{}", module.key.join("."));
            for binding in analysis.public(module) {
                let text = analysis.name(binding).to_string();
                if let Some(description) = self.describe(binding, wanted) {
                    let import = Some((path.clone(), position, format!("{before}use {path}.{text}{after}")));
                    self.choices.push(Completion { text, description, import });
                }
            }
        }
    }
}

impl Analysis {
    fn library(&self) -> impl Iterator<Item = (ModuleId, &Module)> {
        (0..).map(ModuleId).zip(&self.program.modules).filter(|(_, module)| module.origin == Origin::Library)
    }

    fn public(&self, module: &Module) -> impl Iterator<Item = Binding> {
        module.defs.iter().copied().filter(|&def| self.program.ast[def].public).map(Binding::Def)
    }

    /// Where a new `use` goes, and the line ends around it: below the last one before `hole`, or above all definitions.
    fn import_place(&self, hole: Span) -> (usize, [&'static str; 2]) {
        let text = &self.text()[..hole.start as usize];
        if let Some(import) = self.program.root().imports.iter().rfind(|import| import.name.span < hole) {
            let end = self.extent(import.name.span).end as usize;
            return (end + text[end..].find('\n').unwrap_or_default(), ["\n", ""]);
        }
        let lines: Vec<_> = text.split_inclusive('\n').collect();
        let preamble = lines.iter().take_while(|line| line.trim().is_empty() || line.starts_with("//")).count();
        let header = lines[..preamble].iter().rposition(|line| line.trim().is_empty() || line.starts_with("//!"));
        (lines[..header.map_or(0, |last| last + 1)].concat().len(), ["", "\n\n"])
    }
}
