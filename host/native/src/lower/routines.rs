//! What compiled code calls. Each routine takes words and returns one, so one kind of signature serves all.

use std::{ptr, slice};

use qre_vm::isa::{Op, Scalar};
use qre_vm::kernels::{Element, Reduction, reduce_single};
use qre_vm::{Cell, Precision};

use super::Context;

/// An instruction with one operand ignores `b`.
pub(super) extern "C" fn scalar(context: &Context, op: usize, a: Cell, b: Cell) -> Cell {
    let op = Op::from(Scalar::ALL[op]);
    context.precision.apply(op, &[a, b][..op.basic().pops.into()]).expect("the table gives the number of operands")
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

/// # Safety
///
/// Both pointers must have `length` cells.
pub(super) unsafe extern "C" fn reduce(
    context: &Context,
    reduction: usize,
    a: *const Element,
    b: *const Element,
    length: usize,
) -> Cell {
    // SAFETY: `Address`: a view has `length` cells at any offset within its reach.
    let [a, b] = [a, b].map(|view| unsafe { slice::from_raw_parts(view, length) });
    match context.precision {
        Precision::Single => reduce_single(Reduction::ALL[reduction], a, b),
        _ => context.simd.reduce(Reduction::ALL[reduction], a, b).into(),
    }
}
