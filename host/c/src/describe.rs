//! What a program says of itself. A sink may call all of this.

use std::ffi::c_char;

use qre_vm::Program;

use crate::machine::{Machine, program};
use crate::pointer::{self, checked};
use crate::status::{QRE_NOT_FOUND, Status, fail, guard};

/// A list of fields: `QRE_INPUT`, `QRE_OUTPUT` or `QRE_PARAMS`.
pub type Part = i32;
/// The fields of an item.
pub const QRE_INPUT: Part = 0;
/// The fields of an output.
pub const QRE_OUTPUT: Part = 1;
/// The params.
pub const QRE_PARAMS: Part = 2;

/// What a field's cells hold: `QRE_BOOL`, `QRE_INT`, `QRE_FLOAT` or `QRE_ENUM`.
pub type Kind = i32;
/// 0 or 1, in `integer`.
pub const QRE_BOOL: Kind = 0;
/// A number in `integer`.
pub const QRE_INT: Kind = 1;
/// A number in `real`.
pub const QRE_FLOAT: Kind = 2;
/// The index of a variant, in `integer`.
pub const QRE_ENUM: Kind = 3;

/// UTF-8 within the bytecode. It has no terminating NUL, so print it with "%.*s".
#[repr(C)]
pub struct Text {
    /// The first byte.
    pub start: *const c_char,
    /// How many bytes there are.
    pub length: usize,
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self { start: text.as_ptr().cast(), length: text.len() }
    }
}

/// A named run of cells.
#[repr(C)]
pub struct Field {
    /// Such as `at` or `peak.height`. A lone scalar or array is `value`.
    pub name: Text,
    /// The unit that the program declares, such as `mV`, or empty.
    pub unit: Text,
    /// Its place among the fields.
    pub index: usize,
    /// The place of its first cell in an item or an output.
    pub offset: usize,
    /// How many cells it has: 1, or the length of an array.
    pub cells: usize,
    /// What they hold.
    pub kind: Kind,
}

/// Gives the sampling rate in hertz that the program was built for, or 0 if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_rate(machine: *const Machine, rate: *mut f64) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, rate, "rate", |program| Ok(program.rate().unwrap_or(0.0))) }
}

/// Gives how many ticks make a second, or 0 if the program does not say. A field whose unit is `time` or `duration`
/// counts ticks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_tick_rate(machine: *const Machine, rate: *mut f64) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, rate, "rate", |program| Ok(program.tick_rate().unwrap_or(0.0))) }
}

/// Gives how many cells an item or an output has, or how many params there are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_cell_count(machine: *const Machine, part: Part, count: *mut usize) -> Status {
    let cells = |program: &Program<'_>| Ok(fields(program, part)?.map(|(field, _)| field.cells).sum());
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, count, "count", cells) }
}

/// Gives the field at `index`, or `QRE_NOT_FOUND` after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_field_at(machine: *const Machine, part: Part, index: usize, field: *mut Field) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, field, "field", |program| Ok(nth(program, part, index)?.0)) }
}

/// Gives the field called `name`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_find_field(
    machine: *const Machine,
    part: Part,
    name: *const c_char,
    field: *mut Field,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, field, "field", |program| find(program, part, pointer::name(name)?)) }
}

/// Gives the name of a variant of the enum field at `index`, or `QRE_NOT_FOUND` after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_variant_name(
    machine: *const Machine,
    part: Part,
    index: usize,
    variant: i64,
    name: *mut Text,
) -> Status {
    let text = |program: &Program<'_>| {
        let (_, field) = nth(program, part, index)?;
        let text = usize::try_from(variant).ok().and_then(|variant| field.variants().nth(variant));
        text.map(Text::from)
            .ok_or_else(|| fail(QRE_NOT_FOUND, format_args!("`{}` has no variant {variant}", field.name)))
    };
    // SAFETY: the header's rule for pointers.
    unsafe { describe(machine, name, "name", text) }
}

/// Writes what `answer` says of the machine's program to the argument `result`, which is called `name`.
///
/// # Safety
///
/// The header's rule for pointers.
unsafe fn describe<T>(
    machine: *const Machine,
    result: *mut T,
    name: &str,
    answer: impl FnOnce(&Program<'_>) -> Result<T, Status>,
) -> Status {
    guard(|| {
        // SAFETY: as the caller promises.
        unsafe { checked(result, name)?.write(answer(&program(machine)?)?) };
        Ok(())
    })
}

const PARTS: [&str; 3] = ["input field", "output field", "param"];

pub(crate) fn find(program: &Program<'_>, part: Part, name: &str) -> Result<Field, Status> {
    let found = fields(program, part)?.find_map(|(field, known)| (known.name == name).then_some(field));
    found.ok_or_else(|| fail(QRE_NOT_FOUND, format_args!("the program has no {} `{name}`", PARTS[part as usize])))
}

fn nth<'a>(program: &Program<'a>, part: Part, index: usize) -> Result<(Field, qre_vm::Field<'a>), Status> {
    let found = fields(program, part)?.nth(index);
    found.ok_or_else(|| fail(QRE_NOT_FOUND, format_args!("the program has no {} {index}", PARTS[part as usize])))
}

fn fields<'a>(
    program: &Program<'a>,
    part: Part,
) -> Result<impl Iterator<Item = (Field, qre_vm::Field<'a>)> + use<'a>, Status> {
    let (schema, params) = match part {
        QRE_INPUT => (Some(program.input()), None),
        QRE_OUTPUT => (Some(program.output()), None),
        QRE_PARAMS => (None, Some(program.params())),
        _ => return Err(fail(QRE_NOT_FOUND, format_args!("{part} is not a QrePart"))),
    };
    let params = params.into_iter().flatten().map(|param| param.field);
    let fields = schema.into_iter().flat_map(|schema| schema.fields()).chain(params);
    Ok(fields.enumerate().scan(0, |end, (index, field)| {
        let (offset, cells) = (*end, field.cells());
        *end += cells;
        // In place of a unit, an enum names its `else` variant.
        let unit = if field.kind == qre_vm::Kind::Enum { &field.unit[..0] } else { field.unit };
        let (name, unit) = (field.name.into(), unit.into());
        Some((Field { name, unit, index, offset, cells, kind: field.kind as Kind }, field))
    }))
}
