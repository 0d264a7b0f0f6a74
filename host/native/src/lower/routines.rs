//! What compiled code calls. Each routine takes words and returns one, so one kind of signature serves all.

use std::{ptr, slice};

use qre_vm::isa::Op;
use qre_vm::kernels::{Element, Reduction, reduce_single};
use qre_vm::{Cell, Precision};

use super::Context;

/// An instruction with one operand ignores `b`.
pub(super) extern "C" fn scalar(context: &Context, op: u64, a: Cell, b: Cell) -> Cell {
    let apply = |op: Op| context.precision.apply(op, [a, b].get(..op.basic().pops.into())?);
    Op::from_byte(op as u8).and_then(apply).expect("the code passes a scalar instruction")
}

/// # Safety
///
/// Both pointers must have `length` cells.
pub(super) unsafe extern "C" fn copy(to: *mut Cell, from: *const Cell, length: usize) -> Cell {
    // SAFETY: `Address`: a view has `length` cells at any offset within its reach. An item and a row are sized by
    // `Native::run`, and the loader's layout check covers the input and output cells.
    unsafe { ptr::copy(from, to, length) };
    Cell::ZERO
}

/// # Safety
///
/// `to` must have `length` cells.
pub(super) unsafe extern "C" fn fill(to: *mut Cell, value: Cell, length: usize) -> Cell {
    // SAFETY: `Address`: the view has `length` cells of memory.
    unsafe { slice::from_raw_parts_mut(to, length) }.fill(value);
    Cell::ZERO
}

type Reducer = unsafe extern "C" fn(&Context, *const Element, *const Element, usize) -> Cell;

/// The routine for a reduction. Both of its pointers must have as many cells as its last argument says.
pub(super) fn reducer(reduction: Reduction) -> Reducer {
    macro_rules! reducers {
        ($($name:ident)*) => {
            match reduction {
                $(Reduction::$name => {
                    unsafe extern "C" fn reduce(context: &Context, a: *const Element, b: *const Element, length: usize) -> Cell {
                        // SAFETY: `Address`: a view has `length` cells at any offset within its reach.
                        let [a, b] = [a, b].map(|view| unsafe { slice::from_raw_parts(view, length) });
                        match context.precision {
                            Precision::Single => reduce_single(Reduction::$name, a, b),
                            _ => context.simd.reduce(Reduction::$name, a, b).into(),
                        }
                    }
                    reduce
                })*
            }
        };
    }
    reducers!(Dot Sum Least Greatest)
}
