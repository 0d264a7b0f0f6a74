//! The analyses against closed forms and against brute force.

mod chance;
mod energy;
mod invariants;
mod matching;
mod models;
mod verify;

use qre_analysis::{Answer, Model};
use qre_compiler::{Options, Style};
use qre_machine::Result;
use qre_vm::Program;
use serde_json::Value;

/// `source` at 1 kHz, followed by a condition if there is one.
fn build(source: &str, condition: Option<&str>) -> Program<'static> {
    let (files, mut options) = ([("p.qre", source)], Options::default());
    options.rate = Some(1000.0);
    let built = match condition {
        Some(condition) => qre_compiler::build_condition("p.qre".as_ref(), &files, condition, &options),
        None => qre_compiler::build("p.qre".as_ref(), &files, &options),
    };
    Program::load(built.bytecode.unwrap_or_else(|| panic!("{source}\n{}", built.report.render(Style::Plain))).leak())
        .unwrap()
}

fn with_file<T>(text: &str, read: impl FnOnce(&std::path::Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.toml"), text).unwrap();
    read(&folder.path().join("m.toml"))
}

fn model(text: &str, program: &Program<'_>) -> Result<Model> {
    with_file(text, |path| Model::read(path, program))
}

fn json(answer: &Answer) -> Value {
    answer.json().parse().unwrap()
}

/// The number at a JSON pointer.
#[track_caller]
fn at(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {pointer} in {json:#}"))
}

/// Equal to nine digits, which for a probability is also within 1e-9.
#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{found} is not {expected}");
}
