//! A running program, on cells that Python has laid out.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use qre_host::{Engine, Value};
use qre_vm::Cell;

use crate::convert::{self, BytecodeError, InputError, ParamError, StateError, StoppedError, object, push_row, raise};

/// A `param`'s new value. The order matters, because a Python `bool` is an `int` and an `int` converts to a `float`.
#[derive(FromPyObject)]
enum Setting {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
}

#[pyclass(module = "qre._native", name = "Machine")]
pub(crate) struct PyMachine {
    machine: qre_host::Machine,
    /// The outputs that have not been taken.
    rows: Vec<u64>,
}

impl PyMachine {
    fn raised(&self, result: qre_host::Result<()>) -> PyResult<()> {
        result.map_err(if self.machine.is_stopped() { raise::<StoppedError> } else { raise::<InputError> })
    }
}

#[pymethods]
impl PyMachine {
    #[new]
    fn new(py: Python<'_>, bytecode: &[u8], engine: Option<&str>) -> PyResult<Self> {
        let load = |engine| py.detach(|| qre_host::Machine::with_engine(bytecode, engine));
        let machine = match engine {
            // Compiling at once pays here, because every run of a program starts from a copy of one machine.
            None => load(Engine::Native).or_else(|_| load(Engine::Interp)),
            Some("native") => load(Engine::Native),
            Some("interp") => load(Engine::Interp),
            Some(name) => {
                return Err(PyValueError::new_err(format!("engine must be 'native' or 'interp', not '{name}'")));
            }
        };
        Ok(Self { machine: machine.map_err(raise::<BytecodeError>)?, rows: Vec::new() })
    }

    fn copy(&self, missing: &str) -> PyResult<Self> {
        let mut machine = self.machine.clone();
        match convert::missing(missing)? {
            qre_host::Missing::Skip => {
                return Err(pyo3::exceptions::PyValueError::new_err(
                    "only a recording's rows can be skipped; drop them from the array",
                ));
            }
            rule => machine.set_missing(rule),
        }
        Ok(Self { machine, rows: Vec::new() })
    }

    fn param(&self, py: Python<'_>, name: &str) -> PyResult<Option<Py<PyAny>>> {
        self.machine.param(name).map(|value| object(py, value)).transpose()
    }

    fn set_param(&mut self, name: &str, value: Setting) -> PyResult<()> {
        let value = match &value {
            Setting::Bool(bool) => Value::Bool(*bool),
            Setting::Int(int) => Value::Int(*int),
            Setting::Float(float) => Value::Float(*float),
            Setting::Text(text) => Value::Text(text),
        };
        self.machine.set_param(name, value).map_err(raise::<ParamError>)
    }

    /// `cells` holds the bits of any kind of cell, not only of floats.
    fn feed(&mut self, py: Python<'_>, cells: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
        let (Self { machine, rows }, cells) = (&mut *self, Cell::from_floats(cells.as_slice()?));
        let fed = py.detach(|| machine.run_cells(cells, |row| push_row(rows, row.sample(), row.time(), row.cells())));
        self.raised(fed)
    }

    fn advance(&mut self, py: Python<'_>, time: i64) -> PyResult<()> {
        let Self { machine, rows } = self;
        let done = py.detach(|| machine.advance(time, |row| push_row(rows, row.sample(), row.time(), row.cells())));
        self.raised(done)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let Self { machine, rows } = self;
        let done = py.detach(|| machine.finish(|row| push_row(rows, row.sample(), row.time(), row.cells())));
        self.raised(done)
    }

    fn take<'py>(&mut self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        self.rows.shrink_to_fit();
        std::mem::take(&mut self.rows).into_pyarray(py)
    }

    fn position(&self) -> u64 {
        self.machine.position()
    }

    fn held_count(&self) -> u64 {
        self.machine.held_count()
    }

    fn reset(&mut self) {
        self.machine.reset();
    }

    fn save(&self) -> Vec<u8> {
        self.machine.save()
    }

    fn restore(&mut self, state: &[u8]) -> PyResult<()> {
        self.machine.restore(state).map_err(raise::<StateError>)
    }
}
