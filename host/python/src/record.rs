//! Runs on recordings in files, as `qrevm run` and `qrevm score` do.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use qre_host::{Bytecode, Engine, InputOptions, Items, Notice, Output, Recording, Runner, parse_param};
use qre_host::{ScoreFormat, ScoreOptions, Scoreboard};
use qre_vm::Program;

use crate::convert::{BytecodeError, InputError, ParamError, StoppedError, missing, push_row, raise};

/// A program, a recording and how to read it.
#[derive(FromPyObject)]
pub(crate) struct Job {
    bytecode: Vec<u8>,
    path: PathBuf,
    params: Vec<(String, String)>,
    channels: Vec<String>,
    unit: Option<String>,
    missing: Option<String>,
}

impl Job {
    /// Returns the result of `work`, and the warnings about the recording.
    fn run<T>(&self, work: impl FnOnce(&Program<'_>, Runner<'_>, Items) -> PyResult<T>) -> PyResult<(T, Vec<String>)> {
        let (sender, warnings) = mpsc::channel();
        let mut options = InputOptions::default();
        (options.channels, options.unit) = (self.channels.clone(), self.unit.clone());
        options.missing = self.missing.as_deref().map_or(Ok(options.missing), missing)?;
        options.on_notice = Some(Arc::new(move |notice| {
            if let Notice::Warning(text) = notice {
                // The receiver outlives the run.
                _ = sender.send(text);
            }
        }));
        let bytecode = Bytecode::from(&self.bytecode[..]);
        let program = bytecode.program().map_err(raise::<BytecodeError>)?;
        let mut runner = Runner::new(&program, Engine::Auto).map_err(raise::<BytecodeError>)?;
        let items = Recording::open(&self.path, &options).and_then(|recording| recording.bind(&program));
        let items = items.map_err(raise::<InputError>)?;
        items.unit_warnings(&bytecode).into_iter().for_each(|warning| items.warn(warning));
        for (name, text) in &self.params {
            let value = parse_param(&program, name, text, items.tick_rate());
            value.and_then(|value| runner.set_param(name, value)).map_err(raise::<ParamError>)?;
        }
        Ok((work(&program, runner, items)?, warnings.try_iter().collect()))
    }
}

/// Returns the outputs, whether they have times, and the warnings.
#[pyfunction]
pub(crate) fn run_record(py: Python<'_>, job: Job) -> PyResult<(Bound<'_, PyArray1<u64>>, bool, Vec<String>)> {
    let ((rows, timed), warnings) = py.detach(|| {
        job.run(|_, mut runner, mut items| {
            let (mut rows, timed) = (Vec::new(), items.has_times());
            let mut push = |output: &Output<'_>| {
                push_row(&mut rows, output.sample, timed.then(|| output.time.unwrap_or(f64::NAN)), output.cells);
            };
            while let Some(block) = items.next_block().map_err(raise::<InputError>)? {
                let fed = runner.feed(block, &mut push);
                fed.map_err(if runner.stopped_count() > 0 { raise::<StoppedError> } else { raise::<InputError> })?;
            }
            runner.finish(push).map_err(raise::<StoppedError>)?;
            Ok((rows, timed))
        })
    })?;
    Ok((rows.into_pyarray(py), timed, warnings))
}

/// Returns the document that `qrevm score --format json` prints, and the warnings.
#[pyfunction]
pub(crate) fn score_record(py: Python<'_>, job: Job, annotator: String) -> PyResult<(String, Vec<String>)> {
    let mut options = ScoreOptions::default();
    options.annotator = annotator;
    py.detach(|| {
        job.run(|program, runner, items| {
            let mut board = Scoreboard::new(&options);
            board.add("", qre_host::score(program, runner, items, &job.path, &options).map_err(raise::<InputError>)?);
            Ok(board.render(ScoreFormat::Json, &[]))
        })
    })
}
