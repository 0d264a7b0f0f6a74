//! The builds that questions about a program need.

use std::path::Path;

use super::{Built, Compilation, Compiled, Options, build};
use crate::anatomy::{Anatomy, Describer};
use crate::diagnostic::Report;
use crate::ir::Shape;
use crate::limits::work;
use crate::options::Condition;
use crate::resolve::CONDITION;
use crate::source::Files;

/// The result of [`anatomy()`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Described {
    /// The program, unless the report has an error.
    pub anatomy: Option<Anatomy>,
    /// The errors and warnings.
    pub report: Report,
}

/// Compiles a program as [`build`] does without a trace, and describes it.
pub fn anatomy(path: &Path, files: &dyn Files, options: &Options) -> Described {
    let (anatomy, report) = Compilation::run(path, files, options, |this, front| {
        let Compiled { program, mut terms, automata, bytecode, owners, .. } = this.compile_entry(front)?;
        this.metered(|this| {
            work::begin(work::Task::Generating, None);
            let (sources, max_states) = (&this.sources, options.max_states);
            let describer =
                Describer { program: &program, automata: &automata, terms: &mut terms, sources, max_states };
            describer.describe(bytecode, &owners).ok()
        })
    });
    Described { anatomy, report }
}

/// Compiles a program that outputs, for each output of the one at `path`, whether `condition` holds of it.
///
/// The condition is a `bool` expression. It sees the output as `value`, a record's fields by their names, and the names
/// of the program's own file. Whatever it does not depend on is left out of the bytecode.
pub fn build_condition(path: &Path, files: &dyn Files, condition: &str, options: &Options) -> Built {
    match Condition::new(vec![("always".to_owned(), condition.to_owned())], false, path, files, options) {
        Ok(it) => {
            build(path, files, &Options { entry: Some(CONDITION.to_owned()), condition: Some(it), ..options.clone() })
        }
        Err(report) => Built { bytecode: None, report },
    }
}

impl Condition {
    /// Expands the program once, to learn the fields of its output.
    pub(super) fn new(
        clauses: Vec<(String, String)>,
        is_claim: bool,
        path: &Path,
        files: &dyn Files,
        options: &Options,
    ) -> Result<Self, Report> {
        let (fields, report) = Compilation::run(path, files, options, |this, front| {
            let Shape::Fields(fields) = this.expand_entry(front)?.0.output else { return Some(Vec::new()) };
            Some(fields.iter().map(|field| field.0.to_string()).filter(|name| name.parse::<u32>().is_err()).collect())
        });
        let entry = options.entry.clone().unwrap_or_else(|| "main".to_owned());
        Ok(Self { clauses, is_claim, entry, fields: fields.ok_or(report)? })
    }
}
