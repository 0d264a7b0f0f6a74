//! Phase 2: loads the modules of a program and binds every name in them to its definition.

mod builtin;
mod condition;
mod modules;
mod names;

use std::path::Path;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::ir::Ticks;
use crate::limits::work;
use crate::options::Condition;
use crate::source::{Files, Origin, Sources, Span};
use crate::syntax::ast::{Ast, DefId, DefKind, ExprId, Name, PatternId, TypeId};
use crate::syntax::claim::Seen;
use crate::syntax::parse_value;
pub(crate) use builtin::Builtin;
pub(crate) use condition::CONDITION;
use modules::Loader;
pub(crate) use modules::{Module, member, unreadable};

index_type!(pub(crate) ModuleId);

/// What a name in an expression means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binding {
    Local(PatternId),
    Def(DefId),
    Variant(DefId, u32),
    Builtin(Builtin),
    Module(ModuleId),
}

/// What a name in a type means.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TypeName {
    Bool,
    Int,
    Float,
    Ticks(Ticks),
    Generic(u32),
    Def(DefId),
}

/// A program with its names bound. A name that is not in the tables has been reported.
#[derive(Debug, Default)]
pub(crate) struct Resolved {
    pub(crate) ast: Ast,
    pub(crate) modules: Vec<Module>,
    /// For each name and each path.
    pub(crate) bindings: FxHashMap<ExprId, Binding>,
    pub(crate) type_names: FxHashMap<TypeId, TypeName>,
    pub(crate) main: Option<DefId>,
    /// The values that `--const` gave.
    pub(crate) overrides: FxHashMap<DefId, ExprId>,
    /// For each condition of a claim, which of the claim's own names it uses.
    pub(crate) mentions: FxHashMap<ExprId, Vec<Seen>>,
    /// The locals in scope at an editor's cursor, outermost first.
    pub(crate) visible: Vec<PatternId>,
}

impl Resolved {
    /// The file that is being compiled.
    pub(crate) fn root(&self) -> &Module {
        &self.modules[0]
    }

    /// The definitions of all the modules outside the library.
    pub(crate) fn user_defs(&self) -> impl Iterator<Item = &DefId> {
        self.modules.iter().filter(|module| module.origin == Origin::User).flat_map(|module| &module.defs)
    }
}

/// Gives `None` after errors that would only breed more in later phases.
pub(crate) fn resolve(
    root: &Path,
    files: &dyn Files,
    consts: &[(String, String)],
    condition: Option<&Condition>,
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
) -> Option<Resolved> {
    let mut program = load(root, files, &[], sources, errors)?;
    let fatal = |errors: &[Diagnostic]| {
        work::is_spent()
            || errors.iter().any(|error| matches!(error.code(), Code::Syntax | Code::Unreadable | Code::Limit))
    };
    if fatal(errors) {
        // A name may be missing only because its definition did not parse.
        errors.retain(|error| error.code() != Code::UnknownName);
        return None;
    }
    if let Some(condition) = condition {
        condition::add(condition, &mut program, sources, errors)?;
    }
    for (name, value) in consts {
        add_override(name, value, &mut program, sources, errors);
    }
    names::bind(&mut program, None, errors);
    (!fatal(errors)).then_some(program)
}

/// For an editor: loads the whole library too, and binds whatever parses. `cursor` is where a name starts.
pub(crate) fn resolve_leniently(
    root: &Path,
    files: &dyn Files,
    cursor: Option<Span>,
    sources: &mut Sources,
) -> Option<Resolved> {
    let mut program = load(root, files, qre_stdlib::MODULES, sources, &mut Vec::new())?;
    let mut errors = Vec::new();
    names::bind(&mut program, cursor, &mut errors);
    // Later phases rely on the limits.
    (!work::is_spent() && errors.iter().all(|error| error.code() != Code::Limit)).then_some(program)
}

/// The modules of `library` are loaded whether or not they are imported.
fn load(
    root: &Path,
    files: &dyn Files,
    library: &[(&str, &str)],
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
) -> Option<Resolved> {
    let mut program = Resolved::default();
    let (folder, ast) = (root.parent().unwrap_or(Path::new("")).to_owned(), &mut program.ast);
    let loader = Loader { files, sources, ast, errors, folder, modules: Vec::new(), by_key: FxHashMap::default() };
    program.modules = loader.load(root, library)?;
    program.main = program.root().defs.iter().copied().find(|&def| &*program.ast[def].name.text == "main");
    Some(program)
}

fn add_override(name: &str, value: &str, program: &mut Resolved, sources: &mut Sources, errors: &mut Vec<Diagnostic>) {
    let ast = &program.ast;
    let found = program.root().defs.iter().copied().find(|&def| &*ast[def].name.text == name);
    let Some(def) = found.filter(|&def| matches!(ast[def].kind, DefKind::Const { .. })) else {
        let consts =
            program.root().defs.iter().map(|&def| &ast[def]).filter(|def| matches!(def.kind, DefKind::Const { .. }));
        let names: Vec<_> = consts.map(|def| &*def.name.text).collect();
        let help = match found.map(|def| &ast[def].kind) {
            Some(DefKind::Param { .. }) => Some(format!("it is a `param`: run with `--param {name}={value}`")),
            _ => did_you_mean(name, names.iter().copied()),
        };
        let known = if names.is_empty() { "it has none".to_owned() } else { format!("it has {}", list(names, "and")) };
        let title = format!("`--const {name}`: the program's file has no such `const`");
        return errors.push(Diagnostic::new(Code::UnknownName, title).note(known).maybe_help(help));
    };
    let flag = format!("--const {name}");
    if value.split("//").next().unwrap_or_default().trim_matches([' ', ';']).is_empty() {
        return errors.push(Diagnostic::new(Code::Syntax, format!("`{flag}` has no value after `=`")));
    }
    let file = sources.add(flag.clone().into(), flag, Origin::Flag, value);
    if let Some(expr) = parse_value(file, value, &mut program.ast, errors)
        && program.overrides.insert(def, expr).is_some()
    {
        errors.push(Diagnostic::new(Code::Duplicate, format!("`--const {name}` is given twice")));
    }
}

fn duplicate(name: &Name, first: Span) -> Diagnostic {
    Diagnostic::new(Code::Duplicate, format!("`{}` is defined twice", name.text))
        .label(name.span.max(first), "and again here")
        .label(name.span.min(first), "here")
}

pub(crate) fn cycle(name: &Name, mention: Span) -> Diagnostic {
    Diagnostic::new(Code::Cycle, format!("`{}` is defined in terms of itself", name.text))
        .label(mention, "used here")
        .label(name.span, "while this is being defined")
}

/// The paths of the library's queries and streams whose signatures have these types.
pub(crate) fn library_streams(input: &str, output: &str) -> Vec<String> {
    let signature = format!(": {input} -> {output} =");
    library_heads()
        .filter(|head| head.2.contains(&signature))
        .map(|(name, module, _)| format!("std.{module}.{name}"))
        .collect()
}

/// The name, the module and the first line of each public definition of the library, which starts each at the margin.
fn library_heads() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    static HEADS: LazyLock<Vec<(&str, &str, &str)>> = LazyLock::new(|| {
        let heads = qre_stdlib::MODULES.iter().flat_map(|&(module, text)| {
            let definitions = text.lines().filter_map(|line| line.strip_prefix("pub ")?.split_once(' '));
            definitions.filter_map(move |(_, rest)| {
                Some((rest.split(|c: char| !c.is_alphanumeric() && c != '_').next()?, module, rest))
            })
        });
        heads.collect()
    });
    HEADS.iter().copied()
}

/// Advice to import `name`, if the library has it.
fn library_import(name: &str) -> Option<String> {
    let imports =
        library_heads().filter(|head| head.0 == name).map(|(_, module, _)| format!("use std.{module}.{name}"));
    Some(list(imports, "or")).filter(|imports| !imports.is_empty()).map(|imports| format!("import it: {imports}"))
}
