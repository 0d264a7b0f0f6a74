//! The state of a run on a recording, kept in a file.

use std::path::Path;

use qre_machine::{Bytecode, Error, Result, Runner, state};

use crate::{Items, write_atomically};

/// Replaces `path` with the state of a run, once the runner has been fed every block that `items` gave.
pub fn save_state(path: &Path, bytecode: &Bytecode, runner: &Runner<'_>, items: &Items) -> Result<()> {
    write_atomically(path, &state::encode(bytecode, runner, items.key_column().map(|_| &items.block.keys)))
}

/// Makes a new run carry on from the state in `path`, `param`s included. `items` must not have been read yet.
pub fn load_state(path: &Path, bytecode: &Bytecode, runner: &mut Runner<'_>, items: &mut Items) -> Result<()> {
    let bytes = state::read(path)?;
    let in_file = |error: Error| error.within(path.display());
    let (keyed, body) = state::open(&bytes, bytecode).map_err(in_file)?;
    if keyed != items.key_column().is_some() {
        let with = if keyed { "with" } else { "without" };
        return Err(Error::usage(format!("{} was saved {with} --key, and must be loaded {with} it", path.display())));
    }
    body.restore(runner, keyed.then_some(&mut items.block.keys)).map_err(in_file)?;
    items.resume(runner);
    Ok(())
}
