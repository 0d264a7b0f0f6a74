//! Builds an example, runs it, and compares its beats with the true ones.

use std::ops::RangeBounds;
use std::path::Path;

use qre_compiler::{Options, Style};
use qre_vm::{Cell, Machine, Program};

use crate::ecg::Ecg;

/// The bound that the manual states for `beats`, in seconds. The other detectors are held to it too.
const MAX_LATENCY: f64 = 2.0;

pub(crate) struct Detector {
    name: &'static str,
    rate: f64,
    bytecode: Vec<u8>,
}

/// A reported beat, in seconds.
pub(crate) struct Detection {
    pub(crate) at: f64,
    pub(crate) latency: f64,
}

impl Detector {
    /// The compiler is handed the one file, so the example must stand alone.
    pub(crate) fn build(name: &'static str, rate: f64) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{name}.qre"));
        let source = std::fs::read_to_string(path).unwrap();
        let mut options = Options::default();
        options.rate = Some(rate);
        let built = qre_compiler::build("main.qre".as_ref(), &[("main.qre", source.as_str())], &options);
        assert_eq!(built.report.render(Style::Rich), "", "{name} at {rate} Hz");
        Self { name, rate, bytecode: built.bytecode.unwrap() }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        Program::load(&self.bytecode).unwrap().memory_cells() * size_of::<Cell>()
    }

    /// Each output with its time in seconds. The samples of several channels are interleaved.
    pub(crate) fn rows(&self, samples: &[f64]) -> Vec<(f64, Vec<i64>)> {
        let program = Program::load(&self.bytecode).unwrap();
        let (mut memory, mut rows) = (vec![Cell::ZERO; program.memory_cells()], Vec::new());
        let record = |sample: u64, row: &[Cell]| {
            rows.push((sample as f64 / self.rate, row.iter().map(|cell| cell.int()).collect()));
        };
        Machine::new(&program, &mut memory).unwrap().run(Cell::from_floats(samples), record).unwrap();
        rows
    }

    /// Also checks what holds on any input: the machine never stops, and beats come in order and in time.
    #[track_caller]
    pub(crate) fn run(&self, ecg: &Ecg) -> Vec<Detection> {
        assert_eq!(ecg.rate, self.rate);
        let detection = |(time, row): (f64, Vec<i64>)| {
            let at = row[0] as f64 / self.rate;
            Detection { at, latency: time - at }
        };
        let found: Vec<Detection> = self.rows(&ecg.samples).into_iter().map(detection).collect();
        assert!(found.is_sorted_by(|a, b| a.at < b.at), "{}: beats out of order", self.name);
        for Detection { at, latency } in &found {
            assert!(*at >= 0.0 && (0.0..=MAX_LATENCY).contains(latency), "{}: {at} s came {latency} s late", self.name);
        }
        found
    }

    /// Asserts that within `span` the detections are the true beats, each to `tolerance` seconds.
    #[track_caller]
    pub(crate) fn assert_finds(&self, ecg: &Ecg, span: impl RangeBounds<f64>, tolerance: f64) {
        let found: Vec<f64> = self.run(ecg).iter().map(|beat| beat.at).collect();
        let unmatched = |times: &[f64], others: &[f64]| -> Vec<f64> {
            let is_alone = |t: &f64| span.contains(t) && others.iter().all(|other| (t - other).abs() > tolerance);
            times.iter().copied().filter(is_alone).collect()
        };
        assert!(ecg.beats.iter().any(|t| span.contains(t)), "the span holds no beat");
        let (missed, extra) = (unmatched(&ecg.beats, &found), unmatched(&found, &ecg.beats));
        let (name, rate) = (self.name, self.rate);
        assert!(missed.is_empty() && extra.is_empty(), "{name} at {rate} Hz: missed {missed:.2?}, extra {extra:.2?}");
    }
}
