//! Numbers as spreadsheets write them: either decimal mark, grouped thousands, a typographic minus.

use crate::Decimal;
use crate::encoding::decode;

/// Whether a field stands for no value.
pub(super) fn is_missing(field: &[u8]) -> bool {
    const WORDS: [&[u8]; 10] = [b"", b"-", b"nan", b"-nan", b"na", b"n/a", b"#n/a", b"<na>", b"null", b"none"];
    WORDS.iter().any(|word| field.eq_ignore_ascii_case(word))
}

/// Whether a field is a number under either decimal mark.
pub(super) fn is_number(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit) && [Decimal::Point, Decimal::Comma].iter().any(|&mark| reads(field, mark))
}

fn reads(field: &[u8], mark: Decimal) -> bool {
    let mut plain = Vec::new();
    normalise(field, mark, &mut plain).is_some() && fast_float2::parse::<f64, _>(plain).is_ok()
}

/// Writes `field` with a point and no grouping. Fails if the other mark is not grouping thousands.
fn normalise(field: &[u8], mark: Decimal, plain: &mut Vec<u8>) -> Option<()> {
    plain.clear();
    let (decimal, grouping) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let text = decode(field);
    let unsigned = text.strip_prefix(['-', '−']).inspect(|_| plain.push(b'-')).unwrap_or(&text);
    let unsigned = if plain.is_empty() { unsigned.strip_prefix('+').unwrap_or(unsigned) } else { unsigned };
    let (whole, fraction) = unsigned.split_once(decimal).map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    let separators = [grouping, '\'', '’', ' ', '\u{A0}', '\u{202F}'];
    for (index, group) in whole.split(separators).enumerate() {
        let fits =
            if index == 0 { (1..=3).contains(&group.len()) && !group.starts_with('0') } else { group.len() == 3 };
        if group.len() != whole.len() && !(fits && group.bytes().all(|byte| byte.is_ascii_digit())) {
            return None;
        }
        plain.extend_from_slice(group.as_bytes());
    }
    if let Some(fraction) = fraction {
        plain.push(b'.');
        plain.extend_from_slice(fraction.as_bytes());
    }
    Some(())
}

/// The decimal mark that a field proves, by being a number under that one only.
pub(super) fn proof(field: &[u8]) -> Option<Decimal> {
    match (reads(field, Decimal::Point), reads(field, Decimal::Comma)) {
        (true, false) => Some(Decimal::Point),
        (false, true) => Some(Decimal::Comma),
        _ => None,
    }
}

/// A number such as `1,234` that the table's other numbers do not settle.
pub(super) struct Ambiguous;

/// Reads a table's numbers under one decimal mark.
#[derive(Clone)]
pub(super) struct Numbers {
    /// `None` until an option or a number settles it.
    pub(super) mark: Option<Decimal>,
    /// The user gave the mark, so a lone mark of the other kind groups thousands.
    given: bool,
    /// Semicolons delimit, which they do where commas are decimal.
    semicolons: bool,
    plain: Vec<u8>,
}

impl Numbers {
    pub(super) fn new(given: Option<Decimal>, proved: Option<Decimal>, delimiter: u8) -> Self {
        Self { mark: given.or(proved), given: given.is_some(), semicolons: delimiter == b';', plain: Vec::new() }
    }

    /// The field with a point and no grouping. One that is no number under the table's mark comes back unreadable.
    #[inline]
    pub(super) fn plain<'a>(&'a mut self, field: &'a [u8]) -> Result<&'a [u8], Ambiguous> {
        let usual = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'+');
        if self.mark == Some(Decimal::Point) && field.iter().fold(true, |all, byte| all & usual(byte)) {
            return Ok(field);
        }
        let [points, commas] = [b'.', b','].map(|mark| field.iter().filter(|&&byte| byte == mark).count());
        if points + commas == 0 && field.iter().all(usual) {
            return Ok(field);
        }
        self.mark = self.mark.or_else(|| proof(field));
        let mark = match self.mark {
            Some(mark) => mark,
            None if commas == 0 => Decimal::Point,
            None if self.semicolons => Decimal::Comma,
            None if is_number(field) => return Err(Ambiguous),
            None => return Ok(field),
        };
        if normalise(field, mark, &mut self.plain).is_none() {
            return Ok(b"?");
        }
        // `1.234` among decimal commas may be grouped, or may have come from another source.
        let lone_other = (points, commas) == if mark == Decimal::Point { (0, 1) } else { (1, 0) };
        if lone_other && !self.given && is_number(field) { Err(Ambiguous) } else { Ok(&self.plain) }
    }
}

#[test]
fn a_number_proves_a_mark_only_if_the_other_cannot_read_it() {
    for (field, mark) in [
        ("0,145", Some(Decimal::Comma)),
        ("1,5e-3", Some(Decimal::Comma)),
        ("1.234,5", Some(Decimal::Comma)),
        ("1,234.5", Some(Decimal::Point)),
        ("−1234.567", Some(Decimal::Point)),
        ("1,234", None),
        ("1.234", None),
        ("12", None),
        ("1,2,3", None),
    ] {
        assert_eq!(proof(field.as_bytes()), mark, "{field}");
    }
}
