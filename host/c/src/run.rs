//! Items in, outputs out.

use std::ffi::c_void;

use qre_vm::{Kind, Program, StepError};

use crate::machine::{Machine, Open, with_machine};
use crate::pointer::{checked, slice};
use crate::status::{QRE_ITEM_SIZE, QRE_NULL_POINTER, QRE_OUT_OF_RANGE, QRE_OUT_OF_TURN, QRE_STOPPED, Status, fail};

/// One scalar. An item or an output is the cells of its fields, one after another.
#[derive(Clone, Copy)]
#[repr(C)]
pub union Cell {
    /// A float.
    pub real: f64,
    /// An int, a bool as 0 or 1, or the index of an enum's variant.
    pub integer: i64,
}

/// Receives an output, which lasts until it returns, with the index of the item that produced it.
///
/// It must return normally: no `longjmp` and no exception.
pub type Sink = Option<unsafe extern "C" fn(context: *mut c_void, sample: u64, output: *const Cell)>;

/// Processes one item of `cells` cells. `*output` becomes its output, or null if it has none.
///
/// The output lasts until the next call that changes the machine. It must not be that call's input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_step(
    machine: *mut Machine,
    item: *const Cell,
    cells: usize,
    output: *mut *const Cell,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        with_machine(machine, |open| {
            let item = slice(item.cast(), cells, "item")?;
            check_ranges(open, item)?;
            one_step(open, output, |vm| vm.step(item))
        })
    }
}

/// Gives the time, in ticks, at which a program whose items have a time has something to do even if no item comes.
/// It is `INT64_MAX` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_due(machine: *mut Machine, due: *mut i64) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        with_machine(machine, |open| checked(due, "due").map(|result| result.write(open.vm.due().unwrap_or(i64::MAX))))
    }
}

/// Takes the step that is due, if there is one. `*output` is as for `qre_step`.
///
/// Call it for as long as `qre_due` is before the next item's time, or before the present on a live stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_wake(machine: *mut Machine, output: *mut *const Cell) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { with_machine(machine, |open| one_step(open, output, |vm| vm.wake())) }
}

/// Says that the input has ended. `*output` becomes the next output that the program gives for that, so call it until
/// that is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_finish(machine: *mut Machine, output: *mut *const Cell) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { with_machine(machine, |open| one_step(open, output, |vm| vm.finish())) }
}

/// # Safety
///
/// `output` must keep the header's rule for pointers.
unsafe fn one_step(
    open: &mut Open<'_>,
    output: *mut *const Cell,
    step: impl for<'m> FnOnce(&'m mut qre_vm::Machine<'_>) -> Result<Option<&'m [qre_vm::Cell]>, StepError>,
) -> Result<(), Status> {
    let result = checked(output, "output")?;
    match step(&mut open.vm) {
        // SAFETY: the caller's promise, and `checked` has found it neither null nor misaligned.
        Ok(output) => unsafe { result.write(output.map_or(std::ptr::null(), |cells| cells.as_ptr().cast())) },
        Err(error) => return Err(refusal(open.vm.program(), error)),
    }
    Ok(())
}

/// Processes the items that fill `cells` cells, and calls `sink` with `context` for each output.
///
/// The results are those of `qre_step` on each item, in less time. If an item is refused, none has been processed,
/// except that `QRE_OUT_OF_TURN` comes after the items before it; `qre_position` then says how far it got.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_run(
    machine: *mut Machine,
    items: *const Cell,
    cells: usize,
    sink: Sink,
    context: *mut c_void,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        with_machine(machine, |open| {
            let items = if cells == 0 { &[] } else { slice(items.cast(), cells, "items")? };
            let sink = sink.ok_or_else(|| fail(QRE_NULL_POINTER, "`sink` is null"))?;
            check_ranges(open, items)?;
            let result = open.vm.run(items, |sample, output| sink(context, sample, output.as_ptr().cast()));
            result.map_err(|error| refusal(open.vm.program(), error))
        })
    }
}

/// Gives the index that the next item will have.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qre_position(machine: *mut Machine, position: *mut u64) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { with_machine(machine, |open| checked(position, "position").map(|result| result.write(open.vm.samples()))) }
}

/// The VM is safe on any bits, but would give a bool of 2 no sensible meaning.
fn check_ranges(open: &Open<'_>, items: &[qre_vm::Cell]) -> Result<(), Status> {
    if !open.has_ranges {
        return Ok(());
    }
    let (input, mut offset) = (open.vm.program().input(), 0);
    for field in input.fields() {
        let cells = offset..offset + field.cells();
        offset = cells.end;
        let last = match field.kind {
            Kind::Bool => 1,
            Kind::Enum => field.variants().count().saturating_sub(1) as u64,
            _ => continue,
        };
        for (row, item) in items.chunks_exact(input.cells()).enumerate() {
            if let Some(cell) = item[cells.clone()].iter().find(|cell| cell.0 > last) {
                let (sample, name, value) = (open.vm.samples().wrapping_add(row as u64), field.name, cell.int());
                let cause = format_args!("sample {sample}: field `{name}`: {value} is outside its range, 0 to {last}");
                return Err(fail(QRE_OUT_OF_RANGE, cause));
            }
        }
    }
    Ok(())
}

fn refusal(program: &Program<'_>, error: StepError) -> Status {
    let stage = match error {
        StepError::Stopped { stage, .. } => stage,
        StepError::ItemSize { .. } => return fail(QRE_ITEM_SIZE, error),
        _ => return fail(QRE_OUT_OF_TURN, error),
    };
    match program.source_map().and_then(|map| map.stage(stage)) {
        Some(place) => fail(QRE_STOPPED, format_args!("{place}: {error}")),
        None => fail(QRE_STOPPED, error),
    }
}
