//! Text of unknown encoding.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

/// Reads UTF-8, or else Windows-1252, which includes Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// As [`decode`], but a byte-order mark decides.
pub(crate) fn decode_document(bytes: &[u8]) -> Cow<'_, str> {
    Encoding::for_bom(bytes).map_or_else(|| decode(bytes), |(encoding, _)| encoding.decode(bytes).0)
}
