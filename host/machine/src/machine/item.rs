//! Rust values as a program's input items.

use qre_text::counted;
use qre_vm::Cell;

use super::Value;
use super::layout::{FieldLayout, Layout};
use crate::{Error, Result};

/// What a [`Machine`](crate::Machine) can take as one item.
///
/// A scalar, an array or a slice is an item of a program whose input has one field. For a record, name the fields:
///
/// ```
/// use qre_machine::{Fields, Item, Machine, Result};
///
/// struct Reading {
///     celsius: f32,
///     door_open: bool,
/// }
///
/// impl Item for Reading {
///     fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
///         fields.set("celsius", self.celsius)?;
///         fields.set("door_open", self.door_open)
///     }
/// }
/// # let source = "main: { celsius: float, door_open: bool } -> { thawing: bool } =
/// #     iter { r <- any; emit { thawing: r.door_open and r.celsius > -5.0 } }";
/// # let built = qre_compiler::build("door.qre".as_ref(), &[("door.qre", source)], &Default::default());
/// # let mut machine = Machine::load(built.bytecode.unwrap())?;
///
/// let row = machine.step(Reading { celsius: -2.5, door_open: true })?.unwrap();
/// assert!(row.get::<bool>("thawing")?);
/// # Result::<()>::Ok(())
/// ```
pub trait Item {
    /// Sets every field of the program's input.
    fn write(&self, fields: &mut Fields<'_>) -> Result<()>;
}

/// The fields of an item that is being written, in any order.
///
/// They have the names that `qrevm info` lists: `peak.height` within a nested record, and `value.0` within a tuple.
#[derive(Debug)]
pub struct Fields<'a> {
    layout: &'a Layout,
    cells: &'a mut [Cell],
    /// The fields before this one are set. Counting them spares the usual order an allocation.
    next: usize,
    /// The later fields that are set.
    ahead: Vec<usize>,
}

impl Fields<'_> {
    /// Sets a scalar field.
    pub fn set<'v>(&mut self, name: &str, value: impl Into<Value<'v>>) -> Result<()> {
        self.put(self.layout.find(name)?, &[value.into()], false)
    }

    /// Sets an array field. Nested arrays are flattened row by row.
    pub fn set_array<'v>(&mut self, name: &str, values: &[impl Into<Value<'v>> + Copy]) -> Result<()> {
        self.put(self.layout.find(name)?, values, true)
    }

    #[inline]
    pub(super) fn fill(layout: &Layout, cells: &mut [Cell], item: &impl Item) -> Result<()> {
        let mut fields = Fields { layout, cells, next: 0, ahead: Vec::new() };
        item.write(&mut fields)?;
        let unset = (fields.next..layout.fields.len()).find(|index| !fields.ahead.contains(index));
        unset.map_or(Ok(()), |index| Err(layout.fields[index].error("the item does not set it".into())))
    }

    #[inline]
    fn put_only<'v>(&mut self, values: &[impl Into<Value<'v>> + Copy], is_array: bool) -> Result<()> {
        if self.layout.fields.len() > 1 {
            let cause = format!("the input is `{}`, so an item must set its fields by name", self.layout.text);
            return Err(Error::usage(cause).with_help("implement `Item` for a type of your own"));
        }
        self.put(0, values, is_array)
    }

    #[inline]
    fn put<'v>(&mut self, index: usize, values: &[impl Into<Value<'v>> + Copy], is_array: bool) -> Result<()> {
        let place = &self.layout.fields[index];
        if (place.is_array, place.cells.len()) != (is_array, values.len()) {
            return Err(wrong_shape(place, is_array.then_some(values.len())));
        }
        for (cell, &value) in self.cells[place.cells.clone()].iter_mut().zip(values) {
            *cell = value.into().cell(&place.kind).map_err(|cause| place.error(cause))?;
        }
        if index == self.next {
            self.next += 1;
        } else {
            self.ahead.push(index);
        }
        Ok(())
    }
}

#[cold]
fn wrong_shape(place: &FieldLayout, len: Option<usize>) -> Error {
    let given = len.map_or("a scalar".into(), |len| format!("an array of {}", counted(len, "value")));
    place.error(format!("it is {}, but was given {given}", place.describe()))
}

macro_rules! scalar_items {
    ($($scalar:ty),*) => {$(
        impl Item for $scalar {
            #[inline]
            fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
                fields.put_only(&[*self], false)
            }
        }
    )*};
}

scalar_items!(bool, i8, i16, i32, i64, u8, u16, u32, f32, f64, Value<'_>);

impl Item for str {
    fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
        fields.put_only(&[self], false)
    }
}

impl<'v, T: Into<Value<'v>> + Copy> Item for [T] {
    fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
        fields.put_only(self, true)
    }
}

impl<'v, T: Into<Value<'v>> + Copy, const N: usize> Item for [T; N] {
    fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
        fields.put_only(self, true)
    }
}

impl<T: Item + ?Sized> Item for &T {
    #[inline]
    fn write(&self, fields: &mut Fields<'_>) -> Result<()> {
        T::write(self, fields)
    }
}
