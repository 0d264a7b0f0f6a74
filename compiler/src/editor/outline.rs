//! The definitions, tests and claims of a file.

use std::path::Path;

use super::target::Target;
use super::{Analysis, Kind, Stretch};
use crate::source::{Files, Span};

/// A definition, a test, a claim, or a variant.
#[derive(Clone, Debug)]
pub struct Symbol {
    /// As it is written. That of a test or a claim is its title, in quotes.
    pub name: String,
    /// What it is.
    pub kind: Kind,
    /// Of the name.
    pub place: Stretch,
    /// Of all of it.
    pub extent: Stretch,
    /// The variants of an enum.
    pub members: Vec<Symbol>,
}

/// In the order of the file, without those that do not parse.
pub fn symbols(path: &Path, files: &dyn Files) -> Vec<Symbol> {
    Analysis::run(path, files, None, |analysis| Some(analysis.symbols())).unwrap_or_default()
}

impl Analysis {
    fn symbols(&self) -> Vec<Symbol> {
        let symbol = |name: Span, kind, members| Symbol {
            name: self.sources.text(name).to_owned(),
            kind,
            place: Stretch::of(name, &self.sources),
            extent: Stretch::of(if kind == Kind::Variant { name } else { self.extent(name) }, &self.sources),
            members,
        };
        let defs = self.program.root().defs.iter().map(|&def| {
            let variants = self.variants(def).filter_map(|variant| self.origin(&Target::Named(variant)));
            let variants = variants.map(|name| symbol(name, Kind::Variant, Vec::new())).collect();
            symbol(self.program.ast[def].name.span, self.kind(def), variants)
        });
        let tests = self.program.root().tests.iter().map(|test| symbol(test.title.span, Kind::Test, Vec::new()));
        let claims = self.program.root().claims.iter().map(|claim| symbol(claim.title.span, Kind::Test, Vec::new()));
        let mut symbols: Vec<_> = defs.chain(tests).chain(claims).collect();
        symbols.sort_by_key(|symbol| (symbol.place.start.line, symbol.place.start.column));
        symbols
    }
}
