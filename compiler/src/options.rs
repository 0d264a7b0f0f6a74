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
            condition: None,
        }
    }
}

/// A test of each output, which is built in place of the program itself.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// An expression.
    pub(crate) text: String,
    /// The definition whose outputs it is about, and their fields.
    pub(crate) entry: String,
    pub(crate) fields: Vec<String>,
}
