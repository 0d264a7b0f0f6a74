//! What the lines above a table's data say about the recording: its rate and its units.

use qre_machine::{parse_rate, parse_time_unit};
use qre_text::significant;

use super::lines::Line;
use super::row::Row;
use crate::encoding::decode;
use crate::input::labels::{is_index_name, is_rate_name, is_time_name, is_unit, is_unit_name, time_unit};
use crate::input::select::loose;
use crate::input::timing::{Stamp, roundest};
use crate::units::is_voltage;

/// How "hertz" starts in the world's languages.
const HERTZ: &str =
    "hz her hér гц гер херц ヘルツ 赫 헤르츠 χερτζ הרץ هرتز เฮิรตซ์ हर्ट्ज sps samples/s samplespersec sa/s";
/// A frequency with one of these in its label is not the sampling rate.
const OTHER_FREQUENCIES: &str = "filt notch pass band cut main line power netz secteur hp lp stim carrier clock";
const INTERVALS: &str = "interval sampleinterval samplinginterval sampleperiod samplingperiod dt deltat";

/// A sampling rate that the input states.
#[derive(Clone)]
pub(in crate::input) struct Rate {
    pub(in crate::input) hertz: f64,
    /// Where, as in "line 8".
    pub(in crate::input) place: String,
    /// Otherwise it was told by its value alone, and gives way to `--rate`.
    pub(in crate::input) is_sure: bool,
}

impl Rate {
    pub(super) fn on(line: &Line, hertz: f64) -> Self {
        Self { hertz, place: format!("line {}", line.number), is_sure: true }
    }
}

/// A line such as `Sample Rate,512 hertz` or `# units: uV`.
pub(super) enum Fact {
    Rate(f64),
    Unit(String),
}

/// The label and the value of a line that has both.
pub(super) fn pair(line: &[u8]) -> Option<(String, String)> {
    // Text that runs from right to left has marks of its direction.
    let line = decode(line).replace(['\u{200E}', '\u{200F}', '\u{202A}', '\u{202B}', '\u{202C}', '\u{61C}'], "");
    let (label, value) = line.trim_start_matches(['#', '%', ' ']).split_once([',', ';', '\t', ':', '=', '|', '：'])?;
    Some((label.into(), value.trim_matches(|c: char| c.is_whitespace() || "\",;:=|".contains(c)).into()))
}

/// The fact of a line whose label says what it is.
pub(super) fn fact(line: &[u8]) -> Option<Fact> {
    let Some((label, value)) = pair(line) else { return per_sample(line).map(Fact::Rate) };
    if is_rate_name(&label) {
        let (number, unit) = quantity(&value)?;
        parse_rate(&(number + &unit)).or_else(|| frequency(&value)).map(Fact::Rate)
    } else if INTERVALS.split(' ').any(|known| known == loose(&label)) {
        interval(&value).map(Fact::Rate)
    } else {
        (is_unit_name(&label) && is_unit(&value)).then_some(Fact::Unit(value))
    }
}

/// The number that starts `text`, with a point for its decimal mark, and the word after it.
pub(super) fn quantity(text: &str) -> Option<(String, String)> {
    let is_exponent = |at: usize| text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c));
    let ends =
        |&(at, c): &(usize, char)| !(c.is_ascii_digit() || ".,+-".contains(c) || "eE".contains(c) && is_exponent(at));
    let (number, word) = text.split_at(text.char_indices().find(ends).map_or(text.len(), |(at, _)| at));
    // A comma before a unit is a delimiter, and one among digits is decimal.
    let number = number.trim_end_matches(',').replace(',', ".");
    number
        .parse::<f64>()
        .is_ok()
        .then(|| (number, word.trim_matches(|c: char| c.is_whitespace() || "\",;".contains(c)).into()))
}

/// The hertz of `512 hertz` or `512ヘルツ`.
fn frequency(text: &str) -> Option<f64> {
    let (number, word) = quantity(text)?;
    match loose(&word) {
        word if word == "khz" => parse_rate(&(number + &word)),
        word if word.len() < 24 && HERTZ.split(' ').any(|known| word.starts_with(known)) => parse_rate(&number),
        _ => None,
    }
}

/// The rate of samples that are `2 msec` or `0.00277778 sec` apart.
pub(super) fn interval(text: &str) -> Option<f64> {
    let (number, word) = quantity(text)?;
    let seconds = parse_time_unit(word.split('/').next()?.trim())?;
    let number: f64 = number.parse().ok()?;
    let (shortest, rate) = (number.to_string(), (number * seconds).recip());
    // A number of three digits or more may have been rounded.
    let is_rounded = shortest.trim_matches(['0', '.']).replace('.', "").len() >= 3;
    let error = rate * Stamp::number(shortest.as_bytes())?.resolution / 2.0 / number;
    (rate.is_normal() && rate > 0.0).then(|| if is_rounded { roundest(rate, error) } else { significant(rate, 13) })
}

/// The rate of a line such as `2 msec/sample`.
pub(super) fn per_sample(line: &[u8]) -> Option<f64> {
    interval(decode(line).trim_start_matches(['#', '%', '"', ' ']).split_once("/sample")?.0)
}

/// The rate that these lines state: under a known label, or else as their only frequency.
pub(super) fn rate(lines: &[&Line]) -> Option<Rate> {
    let labelled = |line: &&Line| match fact(&line.text) {
        // An interval may also be that of something else.
        Some(Fact::Rate(hertz)) => Some(Rate {
            is_sure: pair(&line.text).is_none_or(|(label, _)| is_rate_name(&label)),
            ..Rate::on(line, hertz)
        }),
        _ => Some(Rate::on(line, per_sample(&line.text)?)),
    };
    let by_value = |line: &&Line| {
        let (label, value) = pair(&line.text)?;
        let is_other = OTHER_FREQUENCIES.split(' ').any(|word| loose(&label).contains(word));
        let hertz = frequency(&value).or_else(|| per_sample(value.as_bytes())).filter(|_| !is_other)?;
        Some(Rate { is_sure: false, ..Rate::on(line, hertz) })
    };
    lines.iter().find_map(labelled).or_else(|| {
        let mut found = lines.iter().filter_map(by_value);
        found.next().filter(|first| found.all(|other| other.hertz == first.hertz))
    })
}

/// The unit that these lines state, and where: under a known label, or else as a value that is a unit of voltage.
pub(super) fn unit(lines: &[&Line]) -> Option<(String, String)> {
    let labelled =
        |line: &&Line| if let Fact::Unit(unit) = fact(&line.text)? { Some((unit, line.number)) } else { None };
    let by_value = |line: &&Line| Some((unit_by_value(line)?, line.number));
    let (unit, number) = lines.iter().find_map(labelled).or_else(|| lines.iter().find_map(by_value))?;
    Some((unit, format!("line {number}")))
}

/// The unit of a line such as `単位,µV`. `Lead,V` has none, and `time,mV` is a header.
pub(super) fn unit_by_value(line: &Line) -> Option<String> {
    let (label, value) = pair(&line.text)?;
    let is_heading = is_time_name(&label, "") || is_index_name(&label) || time_unit("", &label).is_some();
    (is_voltage(&value) && value.len() > 1 && !is_heading && !is_voltage(&label)).then_some(value)
}

/// A field of a row of units, without its brackets.
pub(super) fn bare_unit(field: &str) -> &str {
    let unit = field.trim_matches('\'').trim();
    let inside = |open, close| unit.strip_prefix(open)?.strip_suffix(close);
    inside('(', ')').or_else(|| inside('[', ']')).unwrap_or(unit).trim()
}

/// Whether a row is one of units, or of dashes in their place. A column of sample numbers has their interval as its unit.
pub(super) fn is_units(row: &Row) -> bool {
    let fields: Vec<_> = row.iter().filter(|field| !field.is_empty()).map(decode).collect();
    let is_step = |text: &str| interval(text).is_some() && !row.iter().any(super::number::is_number) && row.len() > 1;
    let (units, others): (Vec<_>, Vec<_>) = fields.iter().enumerate().partition(|(index, field)| {
        field.starts_with(['(', '[']) || is_unit(bare_unit(field)) || (*index == 0 && is_step(bare_unit(field)))
    });
    if others.iter().all(|(_, field)| field.bytes().all(|byte| byte == b'-')) {
        return !units.is_empty() || row.len() > 1;
    }
    // Some units are unknown here, but `II,V` and `time,mV` are headers.
    units.iter().filter(|(_, unit)| unit.len() > 1).count() >= others.len()
        && !others.iter().any(|(_, name)| is_time_name(name, ""))
}
