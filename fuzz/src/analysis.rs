//! What the targets for TOML files share.

use qre_analysis::Answer;
use qre_compiler::Options;
use qre_vm::Program;
use serde_json::Value;

/// Compiles a program that lasts as long as the process.
pub fn program(source: &str, rate: Option<f64>) -> Program<'static> {
    let mut options = Options::default();
    options.rate = rate;
    let built = qre_compiler::build("fuzz.qre".as_ref(), &[("fuzz.qre", source)], &options);
    Program::load(built.bytecode.expect("the source is sound").leak()).unwrap()
}

/// The answer as JSON. Panics if its text has a NaN, or would pass a file's control characters to a terminal.
pub fn checked(answer: &Answer) -> Value {
    let text = answer.to_string();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "the report {text:?}");
    // The first line has a name from the file.
    assert!(!text.lines().skip(1).any(|line| line.contains("NaN")), "the report {text}");
    answer.json().parse().unwrap()
}
