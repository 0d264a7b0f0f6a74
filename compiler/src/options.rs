//! What a build is told.

use qre_vm::Precision;

use crate::limits::DETERMINISED_STATES;

/// How to build a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The sampling rate in hertz.
    pub rate: Option<f64>,
    /// New values, as source text, for `const`s of the program's own file.
    pub consts: Vec<(String, String)>,
    /// The query or stream of the program's own file to build instead of `main`.
    pub entry: Option<String>,
    /// The precision of the floats that are computed at run time. Constants are worked out in double precision,
    /// and then rounded.
    pub precision: Precision,
    /// Whether the bytecode says where in the source its parts came from.
    pub source_map: bool,
    /// Whether the bytecode also holds what a trace needs. That takes a second build, and several times the space.
    pub trace: bool,
    /// How many states a query may be determinised into before it keeps a flag for each position instead.
    /// The outputs are the same either way.
    pub max_states: usize,
    /// Whether each warning is an error, so that nothing is built.
    pub deny_warnings: bool,
    /// If set, only the tests and claims whose titles contain this are run.
    pub only: Option<String>,
    pub(crate) condition: Option<Condition>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            rate: None,
            consts: Vec::new(),
            entry: None,
            precision: Precision::Double,
            source_map: true,
            trace: false,
            max_states: DETERMINISED_STATES,
            deny_warnings: false,
            only: None,
            condition: None,
        }
    }
}

impl Options {
    pub(crate) fn selects(&self, title: &str) -> bool {
        self.only.as_deref().is_none_or(|part| title.contains(part))
    }
}

/// What the command line asks about a program.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// The fields of a claim, each with an expression.
    pub(crate) clauses: Vec<(String, String)>,
    /// If not, the one clause is a test of each output, which is built in place of the program itself.
    pub(crate) is_claim: bool,
    /// The definition whose outputs it is about, and their fields.
    pub(crate) entry: String,
    pub(crate) fields: Vec<String>,
}
