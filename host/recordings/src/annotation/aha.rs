//! The AHA format of `annot(5)`, which gives each annotation 16 bytes.

use qre_machine::{Error, Result};

use super::Annotation;
use crate::encoding::decode;

pub(super) const BLOCK: usize = 16;

/// The letters of the format that can start a file.
const LETTERS: &[u8] = b"EFNOPQRUV";

/// Whether a file of `length` bytes that starts with `head` is in this format. WFDB tells by the same two bytes.
pub(super) fn is_aha(head: &[u8], length: u64) -> bool {
    matches!(head, [0, letter, ..] if LETTERS.contains(letter)) && length.is_multiple_of(BLOCK as u64)
}

/// The annotation of a block, or none for the padding that ends a file.
pub(super) fn annotation(block: [u8; BLOCK], place: impl std::fmt::Display) -> Result<Option<Annotation>> {
    let [_, letter, high_0, high_1, low_0, low_1, _, _, subtype, code, text @ ..] = block;
    match (letter, code) {
        (0 | 0xFF, _) => Ok(None),
        // Only WFDB's programs add the code, and only they count samples from the start of the record.
        (_, 0) => {
            Err(Error::at(place, "these labels are in the AHA's tape format, which does not say where they start")
                .with_help("convert them with WFDB's `a2m`"))
        }
        _ => Ok(Some(Annotation {
            sample: i32::from_le_bytes([low_0, low_1, high_0, high_1]).into(),
            code,
            subtype: subtype as i8,
            aux: decode(text.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned(),
            ..Annotation::default()
        })),
    }
}
