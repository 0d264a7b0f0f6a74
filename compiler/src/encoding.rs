//! Between the bytes of a source file and the text that the compiler reads.

use crate::limits::{SOURCE_BYTES, STORED_BYTES};

const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// Text without a byte-order mark, in which every line ends with a line feed alone.
#[derive(Debug, Default)]
pub(crate) struct Decoded {
    pub(crate) text: String,
    pub(crate) encoding: Encoding,
}

impl From<&str> for Decoded {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), encoding: Encoding::default() }
    }
}

/// How a text was stored.
#[derive(Debug, Default)]
pub(crate) struct Encoding {
    /// For UTF-16, the order of each unit's bytes.
    utf16: Option<fn(u16) -> [u8; 2]>,
    /// How many byte-order marks it started with.
    marks: usize,
    /// The line feeds of the text that had a carriage return before them.
    returns: Vec<usize>,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
pub(crate) fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    let too_large = || Err(format!("it is larger than the limit of {SOURCE_BYTES} bytes"));
    if bytes.len() > STORED_BYTES {
        return too_large();
    }
    if bytes.starts_with(&qre_vm::format::MAGIC) {
        return Err("it is bytecode, not source".to_owned());
    }
    let from_utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text: Option<String> = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect();
        text.filter(|_| rest.is_empty()).ok_or_else(|| "it starts as UTF-16 but is not valid UTF-16".to_owned())
    };
    let from_utf8 = || {
        String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = 1 + bytes[..error.utf8_error().valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
            format!("line {line} is not valid UTF-8; save the file with that encoding")
        })
    };
    let (stored, utf16): (_, Option<fn(_) -> _>) = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => (from_utf16(u16::from_le_bytes)?, Some(u16::to_le_bytes)),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => (from_utf16(u16::from_be_bytes)?, Some(u16::to_be_bytes)),
        _ => (from_utf8()?, None),
    };
    let text = stored.trim_start_matches(BYTE_ORDER_MARK);
    let marks = (stored.len() - text.len()) / BYTE_ORDER_MARK.len_utf8();
    let returns = text.match_indices("\r\n").enumerate().map(|(earlier, (at, _))| at - earlier).collect();
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.len() > SOURCE_BYTES {
        too_large()
    } else {
        Ok(Decoded { text, encoding: Encoding { utf16, marks, returns } })
    }
}

impl Encoding {
    /// The offset in the stored file of the byte `at` of its decoded `text`.
    pub(crate) fn offset(&self, text: &str, at: usize) -> usize {
        let returns = self.returns.partition_point(|&feed| feed < at);
        match self.utf16 {
            Some(_) => 2 * (self.marks + returns + text[..at].encode_utf16().count()),
            None => self.marks * BYTE_ORDER_MARK.len_utf8() + returns + at,
        }
    }
}

impl Decoded {
    /// Encodes `other` as this text was, with the kind of line end that most of its lines had.
    pub(crate) fn encode_alike(&self, other: &str) -> Vec<u8> {
        let Encoding { utf16, marks, ref returns } = self.encoding;
        let line_end = if 2 * returns.len() > self.text.matches('\n').count() { "\r\n" } else { "\n" };
        let stored = BYTE_ORDER_MARK.to_string().repeat(marks.min(1)) + &other.replace('\n', line_end);
        match utf16 {
            Some(bytes) => stored.encode_utf16().flat_map(bytes).collect(),
            None => stored.into_bytes(),
        }
    }
}
