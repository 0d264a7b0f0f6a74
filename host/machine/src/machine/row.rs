//! A program's output, read by the names of its fields.

use qre_text::Type;
use qre_vm::Cell;

use super::layout::{FieldLayout, Layout};
use crate::Result;

/// One output of a [`Machine`](crate::Machine): what `qrevm run` prints as a row.
///
/// ```
/// # fn main() -> qre_machine::Result<()> {
/// let source = "enum Sign { Minus, Plus }
///     main: int -> { sign: Sign, powers: [int; 2] } =
///         iter { x <- any; emit { sign: if x < 0 { Minus } else { Plus }, powers: [x, x * x] } }";
/// # let built = qre_compiler::build("signs.qre".as_ref(), &[("signs.qre", source)], &Default::default());
/// # let mut machine = qre_machine::Machine::load(built.bytecode.unwrap())?;
/// let row = machine.step(-3)?.unwrap();
/// assert_eq!(row.get::<&str>("sign")?, "Minus");
/// assert_eq!(row.get::<Vec<i64>>("powers")?, [-3, 9]);
/// assert!(row.get::<f64>("sign").is_err());
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(super) layout: &'a Layout,
    pub(super) sample: u64,
    pub(super) time: Option<f64>,
    pub(super) cells: &'a [Cell],
}

impl<'a> Row<'a> {
    /// The index of the item that produced the output.
    pub fn sample(&self) -> u64 {
        self.sample
    }

    /// That item's time in seconds, if the program was built for a rate.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// The field called `name`, which is `value` if the output is not a record.
    pub fn get<T: FromField<'a>>(&self, name: &str) -> Result<T> {
        let place = &self.layout.fields[self.layout.find(name)?];
        T::read(sealed::Source(place, &self.cells[place.cells.clone()], place.is_array)).ok_or_else(|| {
            let wanted = std::any::type_name::<T>().replace("alloc::vec::", "");
            place.error(format!("it is {}, which cannot be read as `{wanted}`", place.describe()))
        })
    }

    /// All the fields, laid out as [`Program::output`](qre_vm::Program::output) says.
    pub fn cells(&self) -> &'a [Cell] {
        self.cells
    }
}

/// What [`Row::get`] can return: `f64` for a `float`, `i64` for an `int`, `bool`, `&str` for the name of an enum's
/// variant, and a `Vec` of one of those for an array.
pub trait FromField<'a>: sealed::Read<'a> {}

impl<'a, T: sealed::Read<'a>> FromField<'a> for T {}

mod sealed {
    use super::{Cell, FieldLayout, Type};

    /// A field, some of its cells, and whether they are an array.
    pub struct Source<'a>(pub(super) &'a FieldLayout, pub(super) &'a [Cell], pub(super) bool);

    pub trait Read<'a>: Sized {
        fn read(source: Source<'a>) -> Option<Self>;
    }

    macro_rules! scalars {
        ($($scalar:ty, $kind:pat, $cell:ident => $value:expr;)*) => {$(
            impl<'a> Read<'a> for $scalar {
                fn read(Source(place, cells, is_array): Source<'a>) -> Option<Self> {
                    if let ($kind, &[$cell], false) = (&place.kind, cells, is_array) { $value } else { None }
                }
            }
        )*};
    }

    scalars! {
        f64, Type::Float, cell => Some(cell.float());
        i64, Type::Int, cell => Some(cell.int());
        bool, Type::Bool, cell => Some(cell.bool());
        &'a str, Type::Enum(names), cell => names.names().get(cell.0 as usize).map(String::as_str);
    }

    impl<'a, T: Read<'a>> Read<'a> for Vec<T> {
        fn read(Source(place, cells, is_array): Source<'a>) -> Option<Self> {
            is_array.then(|| cells.chunks(1).map(|cell| T::read(Source(place, cell, false))).collect())?
        }
    }
}
