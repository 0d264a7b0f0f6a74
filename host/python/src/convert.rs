//! Errors, options, values and outputs, between their Rust and Python forms.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, PyTypeInfo};
use qre_host::{Error, Missing, Value};
use qre_vm::Cell;

pyo3::import_exception!(qre, BytecodeError);
pyo3::import_exception!(qre, InputError);
pyo3::import_exception!(qre, ParamError);
pyo3::import_exception!(qre, StateError);
pyo3::import_exception!(qre, StoppedError);

pub(crate) fn raise<E: PyTypeInfo>(error: Error) -> PyErr {
    let help: String = error.help().into_iter().flat_map(str::lines).flat_map(|line| ["\nhelp: ", line]).collect();
    PyErr::new::<E, _>(format!("{error}{help}"))
}

pub(crate) fn missing(name: &str) -> PyResult<Missing> {
    let rule = Missing::WORDS.iter().find(|(word, _)| *word == name).map(|&(_, rule)| rule);
    rule.ok_or_else(|| {
        PyValueError::new_err(format!(
            "missing must be 'hold', 'nan' or 'error', or for a recording 'skip', not '{name}'"
        ))
    })
}

pub(crate) fn object(py: Python<'_>, value: Value<'_>) -> PyResult<Py<PyAny>> {
    match value {
        Value::Bool(bool) => bool.into_py_any(py),
        Value::Int(int) => int.into_py_any(py),
        Value::Float(float) => float.into_py_any(py),
        Value::Text(text) => text.into_py_any(py),
        _ => Err(PyValueError::new_err(format!("{value:?} has no Python form"))),
    }
}

/// Adds an output as `qre/_outputs.py` reads it: the sample, the time if there is one, then the cells.
#[inline]
pub(crate) fn push_row(rows: &mut Vec<u64>, sample: u64, time: Option<f64>, cells: &[Cell]) {
    rows.push(sample);
    rows.extend(time.map(f64::to_bits));
    rows.extend(cells.iter().map(|cell| cell.0));
}
