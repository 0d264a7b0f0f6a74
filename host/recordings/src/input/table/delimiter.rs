//! Finds the byte between a table's fields.

use qre_machine::Result;
use qre_text::quoted;

use super::facts::{self, Fact};
use super::lines::Line;
use super::number;
use super::row::{DELIMITERS, MAX_COLUMNS, Row, UNDELIMITED, is_comment};
use super::vocabulary::Vocabulary;
use crate::Decimal;
use crate::encoding::decode;
use crate::input::Context;
use crate::input::select::Slot;
use crate::input::timing::parse_moment;

/// The delimiter of a table with these first `lines`, of which those of the `sample` are data.
pub(super) fn detect(
    lines: &[Line],
    sample: &[&Line],
    words: &Vocabulary,
    slots: &[Slot],
    context: &Context,
) -> Result<u8> {
    let options = &context.options.table;
    let mut delimiter = options.delimiter.unwrap_or_else(|| likeliest(lines, sample, words));
    // Under a heading of one word, the spaces are within words such as `error 404`.
    let is_one_word = |line: &Line| Row::of(&line.text, b' ').len() == 1;
    if delimiter == b' '
        && options.delimiter.is_none()
        && words.is_open()
        && slots.len() == 1
        && lines.first().is_some_and(is_one_word)
    {
        delimiter = UNDELIMITED;
    }
    if delimiter == b',' && options.delimiter.is_none() && is_one_column(lines, sample, slots, context)? {
        delimiter = UNDELIMITED;
    }
    if let Some(line) = lines.iter().find(|line| Row::of(&line.text, delimiter).len() > MAX_COLUMNS) {
        return Err(context.error(format!("line {} has more than the limit of {MAX_COLUMNS} columns", line.number)));
    }
    Ok(delimiter)
}

/// The first delimiter that cuts a value out of most data lines, or that the header has if there is no data.
pub(super) fn likeliest(lines: &[Line], sample: &[&Line], words: &Vocabulary) -> u8 {
    let cuts = |delimiter: u8, line: &Line| {
        let row = Row::of(&line.text, delimiter);
        let text = line.text.trim_ascii();
        let whole = delimiter == b' ' && (parse_moment(text).is_some() || words.is_variant(text));
        row.len() > 1 && !whole && (sample.is_empty() || words.has_value(&row))
    };
    let suits = |&delimiter: &u8| match sample {
        [] => delimiter != b' ' && lines.last().is_some_and(|line| cuts(delimiter, line)),
        _ => 2 * sample.iter().filter(|line| cuts(delimiter, line)).count() >= sample.len(),
    };
    DELIMITERS.into_iter().find(suits).unwrap_or(UNDELIMITED)
}

/// Whether lines such as `12,5` are one number with a decimal comma, rather than two whole numbers.
fn is_one_column(lines: &[Line], sample: &[&Line], slots: &[Slot], context: &Context) -> Result<bool> {
    let is_decimal = |line: &Line| {
        let text = line.text.trim_ascii();
        !text.ends_with(b",") && !text.contains(&b'.') && !text.contains(&b' ') && number::is_number(text)
    };
    let Some(example) = sample.iter().find(|line| line.text.contains(&b',')) else { return Ok(false) };
    let pairs = |line: &&Line| is_decimal(line) && memchr::memchr_iter(b',', &line.text).count() <= 1;
    if !sample.iter().all(|line| pairs(line) || number::is_missing(&line.text)) {
        return Ok(false);
    }
    let start = lines.iter().position(is_decimal).unwrap_or(0);
    let above = lines[..start].last().filter(|line| !matches!(facts::fact(&line.text), Some(Fact::Rate(_))));
    let has_fraction = |line: &Line| {
        let text = line.text.trim_ascii();
        text.starts_with(b"-0,") || text.windows(3).any(|three| three.starts_with(b",0") && three[2].is_ascii_digit())
    };
    let options = &context.options;
    match (options.table.decimal, above) {
        (_, Some(above)) if facts::fact(&above.text).is_some() => Ok(true),
        (_, Some(above)) if Row::of(&above.text, b',').filled() > 1 => Ok(false),
        (Some(mark), _) => Ok(mark == Decimal::Comma),
        _ if slots.len() > 1 || options.table.key.is_some() => Ok(false),
        (_, Some(above)) if !is_comment(&above.text) => Ok(true),
        _ if lines[start..].iter().any(has_fraction) => Ok(true),
        // Without a program there is no telling, and the answer does not change the rate.
        _ if !options.channels.is_empty() || slots.is_empty() => Ok(false),
        _ => {
            let (number, text) = (example.number, quoted(&decode(&example.text)));
            Err(context
                .error(format!("line {number}: {text} may be two columns, or one number with a decimal comma"))
                .with_help("say which: --delimiter comma, or --decimal comma"))
        }
    }
}
