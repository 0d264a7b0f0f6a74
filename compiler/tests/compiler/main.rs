//! Tests of the compiler through its public interface.

mod bytecode;
mod clocks;
mod diagnostics;
mod format;
mod limits;
mod manual;
mod patterns;
mod semantics;

use std::path::{Path, PathBuf};

use qre_compiler::{Built, Options, Style};
use qre_vm::{Cell, Machine, Program};

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The files with this extension in a folder and below it.
fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !path.ends_with("target") && !path.ends_with("node_modules") && !path.ends_with(".git") {
            found.extend(files_in(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

fn try_build(source: &str) -> Built {
    qre_compiler::build("main.qre".as_ref(), &[("main.qre", source)], &Options::default())
}

/// The bytecode of a program that draws no diagnostic.
fn build(source: &str) -> Vec<u8> {
    let built = try_build(source);
    assert_eq!(built.report.render(Style::Plain), "");
    built.bytecode.unwrap()
}

/// Each output's item and first cell.
fn run(bytecode: &[u8], items: impl IntoIterator<Item = impl Into<Cell>>) -> Vec<(u64, Cell)> {
    let program = Program::load(bytecode).unwrap();
    let (mut memory, mut outputs) = (vec![Cell::ZERO; program.memory_cells()], Vec::new());
    let items: Vec<_> = items.into_iter().map(Into::into).collect();
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    machine.run(&items, |item, cells| outputs.push((item, cells.first().copied().unwrap_or_default()))).unwrap();
    outputs
}
