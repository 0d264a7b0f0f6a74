//! Runs the phases in order.

mod claims;
mod questions;
mod trace;

use std::path::Path;

use crate::automaton::Automaton;
use crate::diagnostic::{Code, Diagnostic, Fallible, Report, did_you_mean, list};
use crate::emit::{CSource, Owners};
use crate::expand::{Expander, Rate};
use crate::ir::{Program, Terms};
use crate::limits::{WORK, work};
use crate::options::Options;
use crate::reference::Reference;
use crate::resolve::{Resolved, resolve};
use crate::source::{Files, Sources};
use crate::syntax::ast::{DefId, Test};
use crate::syntax::habits;
use crate::transducer::Transducer;
use crate::types::Typed;
use crate::{emit, testing, transducer, types};
pub use claims::{Claim, Objection, build_claim, test_with_claims};
pub use questions::{Described, anatomy, build_condition};

/// The rate at which `check` tries a program that needs one and is given none.
const TRIAL_RATE: f64 = 360.0;

/// The result of [`build`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Built {
    /// The contents of a `.qbc` file, unless the report has an error.
    pub bytecode: Option<Vec<u8>>,
    /// The errors and warnings.
    pub report: Report,
}

/// The result of [`build_c`].
#[derive(Debug)]
#[non_exhaustive]
pub struct BuiltC {
    /// The two files, unless the report has an error.
    pub c: Option<CSource>,
    /// The same program as bytecode, without the section for tracing. It states the program's costs.
    pub bytecode: Option<Vec<u8>>,
    /// The errors and warnings.
    pub report: Report,
}

/// The result of [`check`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The errors and warnings.
    pub report: Report,
    /// The rate that was assumed, if the program needs one and none was given.
    pub assumed_rate: Option<f64>,
}

/// The result of [`test()`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Tested {
    /// How many tests passed.
    pub passed: usize,
    /// How many did not. None is run if the file has an error of syntax, names or types, or after one that passes a
    /// limit.
    pub failed: usize,
    /// How many claims were proved. Only [`test_with_claims`] looks at them.
    pub proved: usize,
    /// How many were not.
    pub unproved: usize,
    /// The errors, with one for each failure, and the warnings.
    pub report: Report,
}

impl Tested {
    fn new(tests: &[Option<()>], claims: &[Option<()>], report: Report) -> Self {
        let [passed, proved] = [tests, claims].map(|results| results.iter().flatten().count());
        Self { passed, failed: tests.len() - passed, proved, unproved: claims.len() - proved, report }
    }
}

/// Compiles the program whose `main` is in the file at `path`. Its modules are looked for beside it.
pub fn build(path: &Path, files: &dyn Files, options: &Options) -> Built {
    let (bytecode, report) = Compilation::run(path, files, options, |this, front| {
        let compiled = this.compile_entry(front)?;
        if options.trace { this.with_trace(compiled, front) } else { Some(compiled.bytecode) }
    });
    Built { bytecode, report }
}

/// Compiles a program to C99. `name` is that of both files without their extensions, and gives the prefix of
/// everything that the header declares.
pub fn build_c(path: &Path, files: &dyn Files, name: &str, options: &Options) -> BuiltC {
    let (built, report) = Compilation::run(path, files, options, |this, front| {
        // The bytecode is made too, so that the same limits hold.
        let Compiled { program, mut terms, mut transducer, bytecode, .. } = this.compile_entry(front)?;
        let c = emit::c(name, &program, transducer.unmarked(), &mut terms, &this.sources, options);
        Some((this.reported(c)?, bytecode))
    });
    let (c, bytecode) = built.unzip();
    BuiltC { c, bytecode, report }
}

/// Reports what [`build`] would, without needing a rate. In a file without `main`, it checks the types of every
/// definition, and the ambiguity of those that take no arguments.
pub fn check(path: &Path, files: &dyn Files, options: &Options) -> Checked {
    let trial = Options { rate: options.rate.or(Some(TRIAL_RATE)), ..options.clone() };
    let mut used_rate = false;
    let (_, report) = Compilation::run(path, files, &trial, |this, front| {
        this.rate.is_trial = options.rate.is_none();
        if front.0.main.is_some() || options.entry.is_some() {
            this.compile_entry(front);
        } else {
            this.library(front);
        }
        // A duration may be long enough at the rate that the program is meant for.
        this.found.retain(|found| options.rate.is_some() || found.code() != Code::ZeroDuration);
        used_rate = this.rate.used;
        Some(())
    });
    Checked { report, assumed_rate: trial.rate.filter(|_| options.rate.is_none() && used_rate) }
}

/// Runs the `test`s of the file at `path`. Each has its own rate, so that of `options` is not used.
pub fn test(path: &Path, files: &dyn Files, options: &Options) -> Tested {
    let (results, report) = Compilation::run(path, files, options, |this, front| Some(this.tests(front)));
    Tested::new(&results.unwrap_or_default(), &[], report)
}

/// Prepares a program for the reference evaluator. It need not be unambiguous.
pub fn reference(path: &Path, files: &dyn Files, options: &Options) -> Result<Reference, Report> {
    let (expanded, report) = Compilation::run(path, files, options, Compilation::expand_entry);
    expanded.map(|(program, terms)| Reference { program, terms, precision: options.precision }).ok_or(report)
}

type Front = (Resolved, Typed);

/// What each phase made of a program, from expansion on.
struct Compiled {
    program: Program,
    terms: Terms,
    automata: Vec<Automaton>,
    transducer: Transducer,
    bytecode: Vec<u8>,
    owners: Owners,
}

struct Compilation<'a> {
    options: &'a Options,
    sources: Sources,
    found: Vec<Diagnostic>,
    rate: Rate,
}

impl<'a> Compilation<'a> {
    /// Runs the phases up to type checking and, if they find no error, `rest`.
    fn run<T>(
        path: &Path,
        files: &dyn Files,
        options: &'a Options,
        rest: impl FnOnce(&mut Self, &Front) -> Option<T>,
    ) -> (Option<T>, Report) {
        let rate = Rate { hertz: options.rate, ..Rate::default() };
        let mut this = Self { options, sources: Sources::default(), found: Vec::new(), rate };
        if let Some(rate) = options.rate.filter(|rate| !(rate.is_finite() && *rate > 0.0)) {
            let title = format!("the rate must be a positive number of hertz, not {rate}");
            this.found.push(Diagnostic::new(Code::OutOfRange, title));
        }
        let result = this.metered(|this| {
            let (consts, condition) = (&options.consts, options.condition.as_ref());
            let program = resolve(path, files, consts, condition, &mut this.sources, &mut this.found)?;
            let typed = types::check(&program, &this.sources, &mut this.found);
            work::check().ok()?;
            if this.found.iter().any(Diagnostic::is_error) { None } else { rest(this, &(program, typed)) }
        });
        let mut report = Report::new(this.sources, this.found);
        let is_denied = options.deny_warnings && report.deny_warnings();
        (result.filter(|_| !is_denied), report)
    }

    /// Runs `phases` with the budget of work for one program.
    fn metered<T>(&mut self, phases: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        work::metered(WORK, || phases(self)).map_err(|spent| self.found.push(spent.into())).ok()?
    }

    /// The result of a phase, or `None` once its error has been noted or if the budget is spent.
    fn reported<T>(&mut self, result: Fallible<T>) -> Option<T> {
        work::check().ok()?;
        result.map_err(|error| self.found.push(*error)).ok()
    }

    /// `main`, or the definition that the options name instead.
    fn entry(&mut self, (program, typed): &Front) -> Option<DefId> {
        let options = self.options;
        let (wanted, path) = (options.entry.as_deref().unwrap_or("main"), self.sources.files[0].path.display());
        let name = |def: &DefId| &*program.ast[*def].name.text;
        let entries = program.root().defs.iter().filter(|def| typed.entries.contains_key(def));
        let error = match program.root().defs.iter().find(|def| name(def) == wanted) {
            Some(def) if typed.entries.contains_key(def) => return Some(*def),
            Some(&def) => Diagnostic::new(Code::NoMain, format!("`{wanted}` cannot be a whole program"))
                .label(
                    program.ast[def].name.span,
                    "it must be a query or a stream with no parameters and a known input type",
                )
                .maybe_help((wanted == "main").then(|| habits::MAIN.to_owned())),
            None if options.entry.is_none() => Diagnostic::new(Code::NoMain, format!("`{path}` has no `main`"))
                .help("say which stream to run, as in `main: float -> float = …`"),
            None => Diagnostic::new(Code::NoMain, format!("`{path}` defines no `{wanted}`"))
                .note(format!("what it can run: {}", list(entries.clone().map(name), "and")))
                .maybe_help(did_you_mean(wanted, entries.map(name))),
        };
        self.found.push(error);
        None
    }

    fn expand(&mut self, entry: DefId, front: &Front) -> Option<(Program, Terms)> {
        self.expanded(front, |expander| expander.entry(entry))
    }

    fn expand_entry(&mut self, front: &Front) -> Option<(Program, Terms)> {
        self.entry(front).and_then(|entry| self.expand(entry, front))
    }

    /// Checks every stage, so that one run reports them all.
    fn automata(&mut self, program: &Program, is_stream: bool, terms: &mut Terms) -> Option<Vec<Automaton>> {
        terms.start_simplifying(self.options.precision);
        let check = |stage| crate::check::check(program, stage, is_stream, terms, &self.sources, &mut self.found);
        let automata: Vec<_> = work::each(&program.stages).map(check).collect();
        work::check().ok()?;
        automata.into_iter().collect()
    }

    /// The phases after expansion. Only a program that `is_stream` is searched for an input that stops it.
    fn compile(&mut self, program: Program, mut terms: Terms, is_stream: bool) -> Option<Compiled> {
        let automata = self.automata(&program, is_stream, &mut terms)?;
        let transducer = transducer::lower(&program, &automata, self.options.max_states, &mut terms).ok()?;
        let emitted = emit::bytecode(&program, &transducer, &mut terms, &self.sources, self.options);
        let (bytecode, owners) = self.reported(emitted)?;
        Some(Compiled { program, terms, automata, transducer, bytecode, owners })
    }

    fn compile_entry(&mut self, front: &Front) -> Option<Compiled> {
        let (program, terms) = self.expand_entry(front)?;
        self.compile(program, terms, true)
    }

    fn tests(&mut self, front: &Front) -> Vec<Option<()>> {
        let options = self.options;
        let tests = front.0.root().tests.iter().filter(|test| options.selects(&test.title.text));
        tests.map(|test| self.unless_hopeless(|this| this.test(test, front))).collect()
    }

    /// As `metered`, but not after a limit was passed: each test or claim could take as long to reach the same one.
    fn unless_hopeless<T>(&mut self, phases: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.found.last().is_some_and(|error| error.code() == Code::Limit) { None } else { self.metered(phases) }
    }

    fn test(&mut self, test: &Test, (program, typed): &Front) -> Option<()> {
        let (mut terms, mut rate) = (Terms::new(), Rate::default());
        let expanded = Expander::new(program, typed, &self.sources, &mut rate, &mut terms).test(test);
        self.found.extend(rate.take_warnings());
        let (expanded, expected) = self.reported(expanded)?;
        let compiled = self.compile(expanded, terms, false)?;
        self.reported(testing::run(test, &program.ast, &compiled.program, &compiled.bytecode, &expected))
    }

    fn library(&mut self, front: &Front) {
        for &def in work::each(&front.0.root().defs).filter(|def| front.1.entries.contains_key(def)) {
            match self.expand(def, front) {
                Some((program, mut terms)) => _ = self.automata(&program, false, &mut terms),
                // What leaves its arrays' lengths or its outputs open can be checked only where it is used.
                None => _ = self.found.pop_if(|error| matches!(error.code(), Code::NeedsType | Code::Interface)),
            }
        }
    }
}
