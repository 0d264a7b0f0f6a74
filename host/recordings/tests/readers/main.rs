//! Every reader, on small files that the tests make.

mod across;
mod annotations;
mod binary;
#[cfg(feature = "containers")]
mod containers;
mod csv;
mod damage;
mod devices;
mod edf;
mod json;
mod programs;
mod rates;
mod time_column;
mod wfdb;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use qre_machine::{Missing, Notice};
use qre_recordings::{InputOptions, Recording};
use tempfile::TempDir;

/// A folder of files to read, and the options to read them with. Missing samples are NaN.
struct Files {
    folder: TempDir,
    options: InputOptions,
    /// The unit to convert to.
    unit: &'static str,
}

/// What reading one channel gave.
#[derive(Debug, Default)]
struct Reading {
    samples: Vec<f64>,
    rate: Option<f64>,
    /// The warnings, one a line.
    warnings: String,
    /// The error that ended it, with its help.
    error: String,
}

impl Files {
    fn new() -> Self {
        let mut options = InputOptions::default();
        options.missing = Missing::Nan;
        Self { folder: TempDir::new().unwrap(), options, unit: "" }
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    fn with(mut self, change: impl FnOnce(&mut InputOptions)) -> Self {
        change(&mut self.options);
        self
    }

    fn converted_to(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    /// Writes a file and reads its default channel.
    fn read_new(&self, name: &str, contents: impl AsRef<[u8]>) -> Reading {
        self.write(name, contents);
        self.read(name, "")
    }

    /// An empty `channel` is the default one.
    fn read(&self, name: &str, channel: &str) -> Reading {
        let warnings = Arc::new(Mutex::new(String::new()));
        let (mut options, sink) = (self.options.clone(), Arc::clone(&warnings));
        options.channels.extend((!channel.is_empty()).then(|| channel.to_owned()));
        options.on_notice = Some(Arc::new(move |notice| {
            if let Notice::Warning(text) = notice {
                *sink.lock().unwrap() += &format!("{text}\n");
            }
        }));
        let mut reading = Reading::default();
        let result = Recording::open(&self.folder.path().join(name), &options).and_then(|recording| {
            let mut items = recording.signal(self.unit)?;
            reading.rate = items.rate();
            // A damaged header may declare a gap of days.
            while let Some(block) = items.next_block()?.filter(|_| reading.samples.len() < 200_000) {
                reading.samples.extend(block.cells().iter().map(|cell| cell.float()));
            }
            Ok(())
        });
        if let Err(error) = result {
            reading.error = format!("{error}\n{}", error.help().unwrap_or_default());
        }
        reading.warnings = warnings.lock().unwrap().clone();
        reading
    }
}

impl Reading {
    /// These samples, where NaN equals NaN, and no error.
    #[track_caller]
    fn gives(&self, expected: &[f64]) -> &Self {
        assert_eq!((format!("{:?}", self.samples), &*self.error), (format!("{expected:?}"), ""));
        self
    }

    #[track_caller]
    fn at(&self, rate: f64) -> &Self {
        assert_eq!(self.rate, Some(rate), "{self:?}");
        self
    }

    #[track_caller]
    fn warns(&self, text: &str) -> &Self {
        assert!(self.warnings.contains(text), "no warning {text:?} in {self:?}");
        self
    }

    #[track_caller]
    fn quietly(&self) -> &Self {
        assert_eq!(self.warnings, "");
        self
    }

    #[track_caller]
    fn fails(&self, text: &str) -> &Self {
        assert!(self.error.contains(text), "no error {text:?} in {self:?}");
        self
    }
}

const NAN: f64 = f64::NAN;

/// Samples in 16 bits, little-endian.
fn words(samples: &[i16]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}
