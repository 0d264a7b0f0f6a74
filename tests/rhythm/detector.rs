//! Builds an example and collects its verdicts.

use std::path::Path;

use qre_compiler::{Disk, Options, Style, build};
use qre_vm::{Cell, Machine, Program};

/// An example, built for one rate.
pub(crate) struct Detector {
    bytecode: Vec<u8>,
    rate: f64,
    params: Vec<(&'static str, f64)>,
}

/// The values that one output field took, each with the second at which it began.
#[derive(Debug, PartialEq)]
pub(crate) struct Course(Vec<(f64, String)>);

/// A row of `monitor.qre`: the verdict, the second at which it was given, and the second to which it is dated.
pub(crate) type Dated = (String, f64, f64);

impl Detector {
    pub(crate) fn new(example: &str, rate: f64) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(example);
        let mut options = Options::default();
        options.rate = Some(rate);
        let built = build(&path, &Disk, &options);
        assert_eq!(built.report.render(Style::Rich), "");
        Self { bytecode: built.bytecode.unwrap(), rate, params: Vec::new() }
    }

    /// Sets a `param` that is a heart rate.
    pub(crate) fn with_bpm(mut self, name: &'static str, bpm: f64) -> Self {
        self.params.push((name, bpm / 60.0 / self.rate));
        self
    }

    pub(crate) fn rhythm(&self, samples: &[f64]) -> Course {
        self.course("rhythm", samples)
    }

    /// The course of an enum in the output. The samples of several channels are interleaved.
    pub(crate) fn course(&self, field: &str, samples: &[f64]) -> Course {
        let names = self.variants(field);
        let named = |(sample, cell): (u64, Cell)| (sample as f64 / self.rate, names[cell.int() as usize].clone());
        let mut changes: Vec<_> = self.column(field, samples).into_iter().map(named).collect();
        changes.dedup_by(|later, earlier| later.1 == earlier.1);
        Course(changes)
    }

    pub(crate) fn dated(&self, samples: &[f64]) -> Vec<Dated> {
        let rows = self.rhythm(samples).0.into_iter().zip(self.column("at", samples));
        rows.map(|((time, name), (_, at))| (name, time, at.int() as f64 / self.rate)).collect()
    }

    pub(crate) fn state_bytes(&self) -> usize {
        Program::load(&self.bytecode).unwrap().bounds().state_cells * size_of::<Cell>()
    }

    fn variants(&self, field: &str) -> Vec<String> {
        let program = Program::load(&self.bytecode).unwrap();
        program.output().fields().find(|found| found.name == field).unwrap().variants().map(str::to_owned).collect()
    }

    /// One field of every output, with the index of the item that gave it. The input then ends.
    pub(crate) fn column(&self, field: &str, samples: &[f64]) -> Vec<(u64, Cell)> {
        let program = Program::load(&self.bytecode).unwrap();
        let column = program.output().fields().position(|found| found.name == field).unwrap();
        let mut memory = vec![Cell::ZERO; program.memory_cells()];
        let mut machine = Machine::new(&program, &mut memory).unwrap();
        for &(name, value) in &self.params {
            machine.set_param(name, value.into()).unwrap();
        }
        let mut found = Vec::new();
        machine.run(Cell::from_floats(samples), |sample, row: &[Cell]| found.push((sample, row[column]))).unwrap();
        let last = machine.samples() - 1;
        while let Some(row) = machine.finish().unwrap() {
            found.push((last, row[column]));
        }
        found
    }
}

impl Course {
    pub(crate) fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(_, name)| name.as_str()).collect()
    }

    /// Every value that is in force at or after a time in seconds.
    pub(crate) fn from(&self, time: f64) -> Vec<&str> {
        self.names().split_off(self.0.iter().rposition(|(start, _)| *start <= time).unwrap())
    }

    /// The value in force at a time in seconds.
    pub(crate) fn at(&self, time: f64) -> &str {
        &self.0.iter().rfind(|(start, _)| *start <= time).unwrap().1
    }
}
