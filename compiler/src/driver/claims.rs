//! Compiles claims. Whether one holds is for the caller to say.

use std::path::Path;

use super::{Compilation, Front, Options, Tested};
use crate::diagnostic::{Code, Diagnostic, Fallible, Report};
use crate::expand::{Allowed, Expander, Rate};
use crate::ir::{Program, Terms};
use crate::options::Condition;
use crate::resolve::Binding;
use crate::source::Files;
use crate::syntax::claim;

/// A claim as bytecode, for `qre_analysis::check_claim`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Claim {
    /// Without its quotes.
    pub title: String,
    /// The stream that it is about. If the claim names a definition of its own file, such as `main`, this is byte for
    /// byte what [`build`](super::build) makes of that at the claim's rate.
    pub program: Vec<u8>,
    /// The `param`s that it fixes, each with its value as text.
    pub params: Vec<(String, String)>,
    /// Whether each other `param` takes every value in its range, and not just its default.
    pub frees_params: bool,
    #[doc(hidden)]
    pub observer: Vec<u8>,
    #[doc(hidden)]
    pub gate: Option<Vec<u8>>,
    /// The values that the assumption leaves to some fields of the input, by their indexes.
    #[doc(hidden)]
    pub allowed: Vec<(usize, Allowed)>,
}

/// Why a claim does not count as proved.
#[derive(Clone, Debug)]
pub struct Objection {
    /// [`Code::ClaimRefuted`], [`Code::ClaimVacuous`] or [`Code::ClaimOpen`].
    pub code: Code,
    /// A few words, to stand under the claim's condition.
    pub label: String,
    /// The evidence.
    pub notes: Vec<String>,
    /// What to do next.
    pub help: Option<String>,
}

/// As [`test()`](super::test), and then gives each of the file's claims to `judge`. An objection becomes an error.
pub fn test_with_claims(
    path: &Path,
    files: &dyn Files,
    options: &Options,
    judge: &mut dyn FnMut(&Claim) -> Result<(), Objection>,
) -> Tested {
    let (results, report) = Compilation::run(path, files, options, |this, front| {
        let tests = this.tests(front);
        let claims = front.0.root().claims.iter().filter(|claim| options.selects(&claim.title.text));
        let mut check = |claim: &claim::Claim| {
            let compiled = this.unless_hopeless(|this| this.claim(claim, None, front))?;
            judge(&compiled).map_err(|objection| this.found.push(objected(claim, objection, front))).ok()
        };
        Some((tests, claims.map(&mut check).collect::<Vec<_>>()))
    });
    let (tests, claims) = results.unwrap_or_default();
    Tested::new(&tests, &claims, report)
}

/// Compiles a claim about the program at `path` that is given as the names and the texts of its fields, other than
/// `stream` and `rate`. Its conditions also see what those of [`build_condition`](super::build_condition) do.
pub fn build_claim(
    path: &Path,
    files: &dyn Files,
    clauses: &[(&str, &str)],
    options: &Options,
) -> Result<Claim, Report> {
    let clauses = clauses.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect();
    let condition = Some(Condition::new(clauses, true, path, files, options)?);
    let (claim, report) = Compilation::run(path, files, &Options { condition, ..options.clone() }, |this, front| {
        this.claim(front.0.root().claims.last()?, options.rate, front)
    });
    claim.ok_or(report)
}

fn objected(claim: &claim::Claim, Objection { code, label, notes, help }: Objection, front: &Front) -> Diagnostic {
    let (state, condition) = match code {
        Code::ClaimRefuted => ("is false", claim.then),
        Code::ClaimVacuous => ("says nothing", claim.when.or(claim.assume)),
        _ => ("is not proved", claim.then),
    };
    let span = condition.or(claim.always).or(claim.never).map_or(claim.title.span, |expr| front.0.ast[expr].span);
    let error = Diagnostic::new(code, format!("the claim {} {state}", claim.title.text)).label(span, label);
    notes.into_iter().fold(error, Diagnostic::note).maybe_help(help)
}

impl Compilation<'_> {
    /// `rate` is for a claim that states none.
    fn claim(&mut self, claim: &claim::Claim, rate: Option<f64>, front: &Front) -> Option<Claim> {
        let rate = self.expanded(front, |expander| expander.claim_rate(claim))?.0.or(rate);
        let entry = match front.0.bindings.get(&claim.stream) {
            Some(Binding::Def(def)) if front.1.entries.contains_key(def) && front.0.root().defs.contains(def) => {
                Some(front.0.ast[*def].name.text.to_string())
            }
            _ => None,
        };
        let (options, sources) = (Options { rate, entry, ..self.options.clone() }, std::mem::take(&mut self.sources));
        let mut own = Compilation {
            options: &options,
            sources,
            found: Vec::new(),
            rate: Rate { hertz: rate, ..Rate::default() },
        };
        let compiled = own.claim_programs(claim, front);
        self.sources = own.sources;
        // Whether a stream can stop is a thing to claim.
        let found = own.found.into_iter().filter(|found| found.code() != Code::CanStop);
        self.found.extend(found.map(|found| match found.code() {
            Code::NeedsRate if options.condition.is_none() => found.help("give the claim one, as in `rate: 360`"),
            _ => found,
        }));
        compiled
    }

    fn claim_programs(&mut self, claim: &claim::Claim, front: &Front) -> Option<Claim> {
        let is_entry = self.options.entry.is_some();
        let (subject, terms) =
            if is_entry { self.expand_entry(front)? } else { self.expanded(front, |it| it.claimed(claim))? };
        let observer = self.expanded(front, |expander| expander.claim_observer(claim, &subject))?;
        let gate = match claim.assume {
            Some(assumption) => Some(self.expanded(front, |expander| expander.gate(claim, assumption, &subject))?),
            None => None,
        };
        let programs = [&subject, &observer.0].into_iter().chain(gate.iter().map(|gate| &gate.0.0));
        let params: Vec<_> = programs.flat_map(|program| &program.params).collect();
        // The programs share each `param` by its name, so that must be one thing.
        if let Some(twin) = params.iter().find(|a| params.iter().any(|b| a.name == b.name && a.place != b.place)) {
            let error = Diagnostic::new(Code::Duplicate, format!("the claim has two `param`s called `{}`", twin.name));
            self.found.push(error.label(claim.title.span, "its stream reads one, and its conditions another"));
            return None;
        }
        let params = self.expanded(front, |expander| expander.fixed_params(claim, &subject.input, &params))?.0;

        let compiled = self.compile(subject, terms, is_entry)?;
        let program =
            if is_entry && self.options.trace { self.with_trace(compiled, front)? } else { compiled.bytecode };
        let mut watcher = |program: Program, terms| Some(self.compile(program, terms, false)?.bytecode);
        let observer = watcher(observer.0, observer.1)?;
        let (gate, allowed) = match gate {
            Some(((gate, allowed), terms)) => (Some(watcher(gate, terms)?), allowed),
            None => (None, Vec::new()),
        };
        let title = claim.title.text.trim_matches('"').to_owned();
        Some(Claim { title, program, params, frees_params: true, observer, gate, allowed })
    }

    /// What `expand` makes with a new expander, and the terms of that.
    pub(super) fn expanded<T>(
        &mut self,
        front: &Front,
        expand: impl FnOnce(Expander<'_>) -> Fallible<T>,
    ) -> Option<(T, Terms)> {
        let mut terms = Terms::new();
        let expanded = expand(Expander::new(&front.0, &front.1, &self.sources, &mut self.rate, &mut terms));
        self.found.extend(self.rate.take_warnings());
        Some((self.reported(expanded)?, terms))
    }
}
