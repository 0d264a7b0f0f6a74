//! What a program says of itself, as the arguments of the classes in `qre/_schema.py`.

use pyo3::prelude::*;
use qre_host::{Error, Value};
use qre_text::Type;
use qre_vm::{Field, Program};

use crate::convert::{BytecodeError, object, raise};

type FieldParts<'a> = (&'a str, &'static str, Option<usize>, &'a str, Vec<&'a str>);
type ParamParts<'a> = (FieldParts<'a>, Py<PyAny>, Py<PyAny>, Py<PyAny>);
type Description<'a> = ([Option<f64>; 2], Vec<FieldParts<'a>>, Vec<FieldParts<'a>>, Vec<ParamParts<'a>>);

/// Verifies bytecode, and returns its rate and that of its ticks, its input, output and params.
#[pyfunction]
pub(crate) fn describe<'a>(py: Python<'_>, bytecode: &'a [u8]) -> PyResult<Description<'a>> {
    let program = Program::load(bytecode).map_err(|cause| raise::<BytecodeError>(Error::new(cause.to_string())))?;
    let params = program.params().map(|param| {
        let value = |cell| object(py, Value::of(&param.field, cell));
        Ok((parts(param.field), value(param.default)?, value(param.min)?, value(param.max)?))
    });
    let [input, output] = [program.input(), program.output()].map(|schema| schema.fields().map(parts).collect());
    Ok(([program.rate(), program.tick_rate()], input, output, params.collect::<PyResult<_>>()?))
}

fn parts(field: Field<'_>) -> FieldParts<'_> {
    (field.name, Type::of(&field).name(), field.len, field.unit, field.variants().collect())
}
