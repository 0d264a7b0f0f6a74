//! Finds, reads and parses the modules of a program, and works out what each top-level name in them means.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Binding, Builtin, ModuleId};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::encoding::{Decoded, decode};
use crate::limits::{MODULES, work};
use crate::source::{FileId, Files, Origin, Sources, Span};
use crate::syntax::ast::{Ast, DefId, Import, Item, Name, Test};
use crate::syntax::claim::Claim;
use crate::syntax::parse_file;

/// How many of a module's names a message lists.
const LISTED: usize = 40;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// `None` for an import that failed, whose uses are then not reported again.
    pub(crate) binding: Option<Binding>,
    pub(crate) span: Span,
    pub(crate) imported: bool,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub(crate) file: FileId,
    pub(crate) origin: Origin,
    /// The path from the root file's folder, or from the library's, without the extension.
    pub(crate) key: Vec<Rc<str>>,
    pub(crate) defs: Vec<DefId>,
    pub(crate) tests: Vec<Test>,
    pub(crate) claims: Vec<Claim>,
    pub(crate) scope: IndexMap<Rc<str>, Entry, FxBuildHasher>,
    pub(crate) imports: Vec<Import>,
    /// What the names in the imports stand for, by their places.
    pub(crate) links: FxHashMap<Span, Binding>,
}

pub(super) struct Loader<'a> {
    pub(super) files: &'a dyn Files,
    pub(super) sources: &'a mut Sources,
    pub(super) ast: &'a mut Ast,
    pub(super) errors: &'a mut Vec<Diagnostic>,
    pub(super) folder: PathBuf,
    pub(super) modules: Vec<Module>,
    pub(super) by_key: FxHashMap<(bool, Vec<Rc<str>>), Option<ModuleId>>,
}

impl Loader<'_> {
    /// Loads the file at `root` as the first module, then `library`, and whatever those import.
    pub(super) fn load(mut self, root: &Path, library: &[(&str, &str)]) -> Option<Vec<Module>> {
        let key = vec![root.file_stem().unwrap_or_default().to_string_lossy().into()];
        let name = root.file_name().unwrap_or_default().to_string_lossy().into_owned();
        match self.files.read(root).map_err(|error| describe(&error)).and_then(|bytes| decode(&bytes)) {
            Ok(text) => drop(self.add(root.to_owned(), name, Origin::User, key, text)),
            Err(reason) => {
                self.errors.push(unreadable(root, &reason));
                return None;
            }
        }
        work::each(library).for_each(|&module| _ = self.add_from_library(module));
        let mut next = 0;
        while let Some(module) = self.modules.get(next).filter(|_| !work::is_spent()) {
            for import in work::each(module.imports.clone()) {
                let binding = self.import(ModuleId(next as u32), &import.path);
                let named = import.path.last().into_iter().chain([&import.name]);
                self.modules[next].links.extend(named.filter_map(|name| Some((name.span, binding?))));
                self.declare(next, &import.name, binding, true);
            }
            next += 1;
        }
        Some(self.modules)
    }

    fn add_from_library(&mut self, (module, text): (&str, &str)) -> ModuleId {
        let name = format!("std/{module}.qre");
        self.add(name.clone().into(), name, Origin::Library, vec![module.into()], text.into())
    }

    fn add(&mut self, path: PathBuf, name: String, origin: Origin, key: Vec<Rc<str>>, text: Decoded) -> ModuleId {
        let file = self.sources.add(path, name, origin, text);
        let items = parse_file(file, &self.sources.file(file).text, self.ast, self.errors);
        let module = Module {
            file,
            origin,
            key: key.clone(),
            defs: Vec::new(),
            tests: Vec::new(),
            claims: Vec::new(),
            scope: IndexMap::default(),
            imports: Vec::new(),
            links: FxHashMap::default(),
        };
        let id = ModuleId::push(&mut self.modules, module);
        self.by_key.insert((origin == Origin::Library, key), Some(id));
        for item in items {
            match item {
                Item::Use(imports) => self.modules[id.index()].imports.extend(imports),
                Item::Test(test) => self.modules[id.index()].tests.push(test),
                Item::Claim(claim) => self.modules[id.index()].claims.push(*claim),
                Item::Def(def) => {
                    self.modules[id.index()].defs.push(def);
                    self.declare(id.index(), &self.ast[def].name.clone(), Some(Binding::Def(def)), false);
                }
            }
        }
        id
    }

    fn declare(&mut self, module: usize, name: &Name, binding: Option<Binding>, imported: bool) {
        let entry = *self.modules[module].scope.entry(name.text.clone()).or_insert(Entry {
            binding,
            span: name.span,
            imported,
        });
        if entry.span != name.span {
            let help = imported.then(|| format!("rename the import: `use … as other_{}`", name.text));
            self.errors.push(super::duplicate(name, entry.span).maybe_help(help));
        }
    }

    fn import(&mut self, from: ModuleId, path: &[Name]) -> Option<Binding> {
        let (last, prefix) = path.split_last()?;
        let owner = self.find(from, prefix);
        self.modules[from.index()].links.extend(prefix.last().map(|name| name.span).zip(owner.map(Binding::Module)));
        if let Some(owner) = owner
            && let Ok(binding) = member(&self.modules[owner.index()], last, self.ast)
        {
            return Some(binding);
        }
        if let Some(module) = self.find(from, path) {
            return Some(Binding::Module(module));
        }
        let error = match owner {
            Some(owner) => *member(&self.modules[owner.index()], last, self.ast).err()?,
            None => self.unknown_module(
                from,
                if path.len() > 2 || path.len() == 2 && &*path[0].text != "std" { prefix } else { path },
            ),
        };
        self.errors.push(error);
        None
    }

    /// Whether `path` leads into the library, and the key that it gives.
    fn key(&self, from: ModuleId, path: &[Name]) -> (bool, Vec<Rc<str>>) {
        let from = &self.modules[from.index()];
        work::spend(work::ALLOCATION, from.key.len() + path.len());
        let (library, mut key, path) = match path {
            [first, rest @ ..] if &*first.text == "std" => (true, Vec::new(), rest),
            _ => (from.origin == Origin::Library, from.key[..from.key.len() - 1].to_vec(), path),
        };
        for name in path {
            match (&*name.text, key.last().map(|last| &**last)) {
                ("super", None | Some("..")) => key.push("..".into()),
                ("super", _) => drop(key.pop()),
                _ => key.push(name.text.clone()),
            }
        }
        (library, key)
    }

    fn find(&mut self, from: ModuleId, path: &[Name]) -> Option<ModuleId> {
        let span = path.first()?.span.to(path.last()?.span);
        let (library, key) = self.key(from, path);
        if let Some(&known) = self.by_key.get(&(library, key.clone())) {
            return known;
        }
        self.by_key.insert((library, key.clone()), None);
        if self.modules.len() >= MODULES {
            let title = format!("the program has more than {MODULES} modules");
            self.errors.push(Diagnostic::new(Code::Limit, title).label(span, "this is one too many"));
            return None;
        }
        let relative = key.join("/");
        if library {
            let module = qre_stdlib::MODULES.iter().find(|(name, _)| *name == relative)?;
            return Some(self.add_from_library(*module));
        }
        let name = format!("{relative}.qre");
        let file = self.folder.join(&name);
        let text = match self.files.read(&file) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return None,
            result => result.map_err(|error| describe(&error)).and_then(|bytes| decode(&bytes)),
        };
        let text = text.unwrap_or_else(|reason| {
            self.errors.push(unreadable(&file, &reason).label(span, "imported here"));
            Decoded::default()
        });
        Some(self.add(file, name, Origin::User, key, text))
    }

    fn unknown_module(&self, from: ModuleId, path: &[Name]) -> Diagnostic {
        let (library, key) = self.key(from, path);
        let (written, relative) = (path.iter().map(|name| &*name.text).collect::<Vec<_>>().join("."), key.join("/"));
        let error = Diagnostic::new(Code::UnknownModule, format!("there is no module `{written}`"));
        let (span, names) =
            (path[0].span.to(path[path.len() - 1].span), qre_stdlib::MODULES.iter().map(|module| module.0));
        if library {
            let help = super::library_import(&relative).or_else(|| did_you_mean(&relative, names.clone()));
            let all = || format!("`std` has the modules {}", list(names, "and"));
            return error.label(span, "not in the standard library").help(help.unwrap_or_else(all));
        }
        let help = names.into_iter().find(|name| *name == written).map(|name| format!("did you mean `std.{name}`?"));
        let file = self.folder.join(format!("{relative}.qre"));
        error.label(span, format!("`{}` does not exist", file.display())).maybe_help(help)
    }
}

/// What `module` offers to others under `name`.
pub(crate) fn member(module: &Module, name: &Name, ast: &Ast) -> Result<Binding, Box<Diagnostic>> {
    let library = if module.origin == Origin::Library { "std." } else { "" };
    let (text, owner) = (&name.text, format!("{library}{}", module.key.join(".")));
    let error = match work::each(&module.defs).find(|&&def| ast[def].name.text == *text) {
        Some(&def) if ast[def].public => return Ok(Binding::Def(def)),
        Some(&def) => Diagnostic::new(Code::Private, format!("`{text}` is private to `{owner}`"))
            .label(name.span, "used here")
            .label(ast[def].name.span, "defined here")
            .maybe_help(library.is_empty().then(|| "write `pub` before its definition".to_owned())),
        None => {
            let public = module.defs.iter().filter(|&&def| ast[def].public).map(|&def| &*ast[def].name.text);
            let built_in = Builtin::named(text).map(|_| format!("`{text}` is built in, and needs no import"));
            let all = || {
                let names: Vec<_> = public.clone().take(LISTED).map(|name| format!("`{name}`")).collect();
                let lines: Vec<_> = names.chunks(8).map(|line| line.join(", ")).collect();
                let more = if public.clone().nth(LISTED).is_some() { " and more" } else { "" };
                (!names.is_empty()).then(|| format!("it has {}{more}", lines.join(",\n")))
            };
            let help = match (built_in, super::library_import(text)) {
                (Some(built_in), Some(import)) => Some(format!("{built_in}; for the library's, {import}")),
                (built_in, import) => built_in.or(import).or_else(|| did_you_mean(text, public.clone())).or_else(all),
            };
            Diagnostic::new(Code::UnknownName, format!("`{owner}` has no `{text}`"))
                .label(name.span, "not found")
                .maybe_help(help)
        }
    };
    Err(error.into())
}

fn describe(error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    }
}

pub(crate) fn unreadable(path: &Path, reason: &str) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("cannot read `{}`: {reason}", path.display()))
}
