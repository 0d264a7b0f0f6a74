//! What an editor asks of the compiler. This is for `qre-lsp` alone, and may change with any version.
//!
//! Each question runs the front of the compiler afresh, as far as types, and goes on past errors: a definition that
//! does not parse is left out, and the rest is still understood.

mod complete;
mod describe;
mod keywords;
mod outline;
mod position;
mod repair;
mod target;

use std::ops::Range;
use std::path::Path;

use crate::diagnostic::{Code, Report};
use crate::limits::{WORK, work};
use crate::resolve::{Resolved, resolve_leniently};
use crate::source::{FileId, Files, Sources, Span};
use crate::syntax::ast::DefId;
use crate::syntax::layout;
use crate::syntax::token::Token;
use crate::types::Survey;
pub use complete::{Completion, Completions, complete};
pub use describe::{Description, Kind};
pub use outline::{Symbol, symbols};
pub use position::{Position, Stretch};
pub use qre_stdlib::MODULES as LIBRARY;

/// The file that is being edited is the first to be loaded.
const ROOT: FileId = FileId(0);

/// A diagnostic, with its places worked out.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The kind of fault.
    pub code: Code,
    /// Whether it is more than a warning.
    pub is_error: bool,
    /// The fault in one line.
    pub title: String,
    /// The first is the place of the fault.
    pub labels: Vec<(Stretch, String)>,
    /// The notes and the help, each after its word.
    pub remarks: Vec<String>,
}

/// The diagnostics of a report.
pub fn problems(report: &Report) -> Vec<Problem> {
    let problems = report.diagnostics().iter().map(|found| Problem {
        code: found.code(),
        is_error: found.is_error(),
        title: found.title().to_owned(),
        labels: found
            .labels()
            .iter()
            .map(|label| (Stretch::of(label.span, &report.sources), label.message.clone()))
            .collect(),
        remarks: found.remarks().collect(),
    });
    problems.collect()
}

/// The name or keyword at a position, and what it is.
pub fn hover(path: &Path, files: &dyn Files, position: Position) -> Option<(Stretch, Description)> {
    Analysis::run(path, files, None, |analysis| {
        let word = analysis.word_at(position)?;
        let description =
            analysis.survey(word, |survey| Some(analysis.describe(&analysis.target(word, survey)?, survey)))?;
        Some((Stretch::of(word, &analysis.sources), description))
    })
}

/// Where the name at a position is defined.
pub fn definition(path: &Path, files: &dyn Files, position: Position) -> Option<Stretch> {
    Analysis::run(path, files, None, |analysis| {
        let word = analysis.word_at(position)?;
        let target = analysis.survey(word, |survey| analysis.target(word, survey))?;
        Some(Stretch::of(analysis.origin(&target)?, &analysis.sources))
    })
}

struct Analysis {
    sources: Sources,
    program: Resolved,
    /// For each file, the text of each of its definitions, imports and tests.
    extents: Vec<Vec<Range<usize>>>,
}

impl Analysis {
    /// `cursor` is the offset of a name at which the locals in scope are noted.
    fn run<T>(
        path: &Path,
        files: &dyn Files,
        cursor: Option<usize>,
        ask: impl FnOnce(&Self) -> Option<T>,
    ) -> Option<T> {
        let analyse = || {
            let mut sources = Sources::default();
            let program = resolve_leniently(path, files, cursor.map(|at| Span::new(ROOT, at..at)), &mut sources)?;
            let extents = sources.files.iter().map(|file| extents(&file.text)).collect();
            ask(&Self { sources, program, extents })
        };
        work::metered(WORK, analyse).ok()?
    }

    fn text(&self) -> &str {
        &self.sources.file(ROOT).text
    }

    /// The whole of the definition, import or test in which `span` lies.
    fn extent(&self, span: Span) -> Span {
        let extents = &self.extents[span.file.index()];
        let earlier = &extents[..extents.partition_point(|extent| extent.start <= span.start as usize)];
        earlier.last().map_or(span, |extent| Span::new(span.file, extent.clone()))
    }

    /// Checks the types, and asks about them from the point of view of the definition around `span`.
    fn survey<T>(&self, span: Span, ask: impl FnOnce(&mut Survey<'_>) -> T) -> T {
        let extent = self.extent(span).range();
        let is_around = |&def: &DefId| extent.contains(&(self.program.ast[def].name.span.start as usize));
        ask(&mut Survey::new(
            &self.program,
            &self.sources,
            self.program.root().defs.iter().copied().find(is_around),
            &mut Vec::new(),
        ))
    }
}

fn extents(text: &str) -> Vec<Range<usize>> {
    let tokens = layout::tokens(ROOT, text, &mut Vec::new());
    let definitions = tokens.split(|token| token.1 == Token::Definition);
    definitions.filter_map(|tokens| Some(tokens.first()?.0..tokens.last()?.2)).collect()
}
