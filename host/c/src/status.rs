//! How a call reports its failure, with neither a heap nor a panic.

use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The result of a call: `QRE_OK`, or one of the codes below it. Later versions may add codes.
pub type Status = i32;

/// Success.
pub const QRE_OK: Status = 0;
/// A pointer is null.
pub const QRE_NULL_POINTER: Status = 1;
/// A pointer is not aligned for its type, or a machine's memory not to 8 bytes.
pub const QRE_MISALIGNED: Status = 2;
/// The memory is smaller than `qre_memory_size` says.
pub const QRE_MEMORY_TOO_SMALL: Status = 3;
/// The bytes are not bytecode, are of another version, are damaged, or fail the verifier.
pub const QRE_BAD_BYTECODE: Status = 4;
/// The pointer is not one that `qre_start` gave.
pub const QRE_NOT_A_MACHINE: Status = 5;
/// No field, param or variant has that name or index.
pub const QRE_NOT_FOUND: Status = 6;
/// The param is of another type.
pub const QRE_WRONG_TYPE: Status = 7;
/// A param is outside its range, or a bool or an enum of an item outside its type.
pub const QRE_OUT_OF_RANGE: Status = 8;
/// The number of cells is not that of whole items.
pub const QRE_ITEM_SIZE: Status = 9;
/// The program met an item that it cannot match. It stays stopped until `qre_reset`.
pub const QRE_STOPPED: Status = 10;
/// A sink used the machine that called it.
pub const QRE_BUSY: Status = 11;
/// A defect of this library. The machine must be started again.
pub const QRE_INTERNAL: Status = 12;
/// An item was not taken: its time runs backwards or is later than `qre_due` says, or the input has ended.
pub const QRE_OUT_OF_TURN: Status = 13;

const MESSAGE_BYTES: usize = 256;

thread_local!(static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) });

/// What a status means, as a constant string.
#[unsafe(no_mangle)]
pub extern "C" fn qre_status_message(status: Status) -> *const c_char {
    let message = match status {
        QRE_OK => c"success",
        QRE_NULL_POINTER => c"a pointer is null",
        QRE_MISALIGNED => c"a pointer is misaligned",
        QRE_MEMORY_TOO_SMALL => c"the memory is too small for the program",
        QRE_BAD_BYTECODE => c"the bytecode is not valid",
        QRE_NOT_A_MACHINE => c"the pointer is not a started machine",
        QRE_NOT_FOUND => c"there is no such field, param or variant",
        QRE_WRONG_TYPE => c"the param is of another type",
        QRE_OUT_OF_RANGE => c"a value is out of range",
        QRE_ITEM_SIZE => c"the cells are not whole items",
        QRE_STOPPED => c"the program has stopped for good",
        QRE_BUSY => c"the machine is in the middle of a call",
        QRE_INTERNAL => c"an internal error",
        QRE_OUT_OF_TURN => c"the item is out of turn",
        _ => c"an unknown status",
    };
    message.as_ptr()
}

/// The place and cause of this thread's latest failure, or "" before the first. The next failure overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn qre_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

/// Keeps `message` for `qre_last_error`, cut short if need be, and returns `status`.
#[cold]
pub(crate) fn fail(status: Status, message: impl Display) -> Status {
    let mut bytes = [0; MESSAGE_BYTES];
    if write!(&mut bytes[..MESSAGE_BYTES - 1], "{message}").is_err()
        && let Err(cut) = str::from_utf8(&bytes)
    {
        bytes[cut.valid_up_to()] = 0;
    }
    MESSAGE.set(bytes);
    status
}

/// Runs the body of an exported function.
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Status>) -> Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => result.err().unwrap_or(QRE_OK),
        Err(_) => fail(QRE_INTERNAL, "an internal error of the QRE library"),
    }
}
