//! QRE's own contenders.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use qre_compiler::{Disk, Files, Options, Style};
use qre_native::Native;
use qre_vm::{Cell, Machine, Program};

use crate::race::{Contender, Entrant, Row, timed};
use crate::{Result, c};

/// The root of the repository.
pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn options(rate: f64) -> Options {
    let mut options = Options::default();
    options.rate = Some(rate);
    options
}

pub(crate) struct Bytecode(pub(crate) Vec<u8>);

impl Bytecode {
    /// Builds a file of the repository.
    pub(crate) fn of_file(path: &str, rate: f64) -> Result<Self> {
        Self::build(&root().join(path), &Disk, rate)
    }

    pub(crate) fn of_source(source: &str, rate: f64) -> Result<Self> {
        Self::build("bench.qre".as_ref(), &[("bench.qre", source)], rate)
    }

    fn build(path: &Path, files: &dyn Files, rate: f64) -> Result<Self> {
        let built = qre_compiler::build(path, files, &options(rate));
        Ok(Self(built.bytecode.ok_or_else(|| built.report.render(Style::Rich))?))
    }

    pub(crate) fn outputs(&self, items: &[Cell]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.interpret(items, &mut rows)?;
        Ok(rows)
    }

    fn interpret(&self, items: &[Cell], rows: &mut Vec<Row>) -> Result<Duration> {
        let program = Program::load(&self.0)?;
        let mut memory = vec![Cell::ZERO; program.memory_cells()];
        let mut machine = Machine::new(&program, &mut memory)?;
        timed(|| Ok(machine.run(items, record(rows))?))
    }
}

/// An entrant for each way to run a file of the repository. Compiling is not timed.
pub(crate) fn entrants(path: &str, rate: f64, items: &[Cell]) -> Result<Vec<Entrant>> {
    let bytecode = Bytecode::of_file(path, rate)?;
    let program = Program::load(&bytecode.0)?;
    let built = qre_compiler::build_c(&root().join(path), &Disk, "p", &options(rate));
    let source = built.c.ok_or_else(|| built.report.render(Style::Rich))?;
    let emitted = c::entrant(path, &source, &program, items)?;
    let (mut native, mut fresh) = (Native::compile(&program)?, vec![Cell::ZERO; program.memory_cells()]);
    Machine::new(&program, &mut fresh)?;
    let (count, items) = (items.len() / program.input().cells(), Rc::<[Cell]>::from(items));
    let shared = Rc::clone(&items);
    let run_native = move |rows: &mut Vec<Row>| {
        let mut memory = fresh.clone();
        timed(|| Ok(native.run(&mut memory, &shared, record(rows))?))
    };
    let mut entrants = vec![
        Entrant::new(Contender::Interpreter, count, move |rows| bytecode.interpret(&items, rows)),
        Entrant::new(Contender::Native, count, run_native),
    ];
    entrants.extend(emitted);
    Ok(entrants)
}

/// Prints how long the native engine takes to compile each file of the repository, built for its rate.
pub(crate) fn time_compiling(files: &[(&str, f64)], rounds: u32) -> Result<()> {
    for &(path, rate) in files {
        let (bytecode, mut best) = (Bytecode::of_file(path, rate)?, Duration::MAX);
        let program = Program::load(&bytecode.0)?;
        for _ in 0..rounds {
            best = best.min(timed(|| Ok(Native::compile(&program).map(drop)?))?);
        }
        println!("native compilation of {path}: {:.1} ms", best.as_secs_f64() * 1e3);
    }
    Ok(())
}

pub(crate) fn record(rows: &mut Vec<Row>) -> impl FnMut(u64, &[Cell]) {
    |sample, output| rows.push((sample, output.first().copied().unwrap_or_default()))
}
