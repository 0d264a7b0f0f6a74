//! What a program says of itself, as the arguments of the classes in `qre/_schema.py`.

use pyo3::prelude::*;
use qre_host::{Error, Value};
use qre_text::{Type, Variants, physical_unit};
use qre_vm::{Field, Program};

use crate::convert::{BytecodeError, object, raise};

type FieldParts<'a> = (&'a str, &'static str, Option<usize>, &'a str, Vec<&'a str>, Option<&'a str>);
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
    let other = field.unit.strip_prefix(Variants::OTHER);
    (field.name, Type::of(&field).name(), field.len, physical_unit(&field), field.variants().collect(), other)
}

/// The index of the variant that each word stands for, if there is one.
#[pyfunction]
pub(crate) fn read_variants(names: Vec<String>, other: Option<&str>, words: Vec<Vec<u8>>) -> Vec<Option<i64>> {
    let variants = Variants::new(names.iter().map(String::as_str), other);
    words.iter().map(|word| variants.read(word).map(|cell| cell.int())).collect()
}
