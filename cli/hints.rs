//! Says what the compiler left for a run to say.

use qre_host::{Bytecode, Error, InputOptions, Items, Notice, Record, reasons_for_silence, several};

use crate::Failure;

/// Warns of each channel whose unit the program mistakes, or fails at the first if warnings `are_denied`.
pub(crate) fn check_units(bytecode: &Bytecode, items: &Items, are_denied: bool) -> Result<(), Failure> {
    for warning in items.unit_warnings(bytecode) {
        if are_denied {
            let (cause, help) = warning.split_once("\n  help: ").unwrap_or((&warning, ""));
            return Err(Error::new(cause).with_help(help).into());
        }
        items.warn(warning);
    }
    Ok(())
}

/// For a run that has read all its `items` and given no output.
pub(crate) fn explain_silence(bytecode: &Bytecode, record: &Record, items: &Items, options: &InputOptions) {
    let (read, Some(notify)) = (items.span_read(), &options.on_notice) else { return };
    for reason in reasons_for_silence(bytecode).filter(|_| !read.is_empty()) {
        let count = several(read.end - read.start, "item");
        notify(Notice::Note(format!("{}: there was no output in {count}: {reason}", record.name)));
    }
}
