//! Whole files, read up to a limit of size.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// Reads a file, refusing one of more than `limit` bytes. `what` names its kind, as in "a WFDB header".
pub fn read_limited(path: &Path, limit: u64, what: &str) -> Result<Vec<u8>> {
    read_signed(path, &[], limit, what)
}

/// As [`read_limited`], but gives only the first bytes of a file that does not start with `signature`.
pub(crate) fn read_signed(path: &Path, signature: &[u8], limit: u64, what: &str) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read", path.display(), &error);
    let too_long = || Error::at(path.display(), format!("too long for {what}: the limit is {} MiB", limit >> 20));
    let file = File::open(path).map_err(failed)?;
    if file.metadata().map_err(failed)?.len() > limit {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    (&file).take(signature.len() as u64).read_to_end(&mut bytes).map_err(failed)?;
    if bytes == signature {
        file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if bytes.len() as u64 > limit { Err(too_long()) } else { Ok(bytes) }
}
