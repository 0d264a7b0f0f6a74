//! What the words above a table's data mean: names, units, and facts about the recording.

use qre_machine::{parse_rate, parse_time_unit};

use super::row::Row;
use crate::encoding::decode;
use crate::input::select::loose;
use crate::units::is_voltage;

/// The name and unit of `ECG (mV)`, `'ECG' [mV]`, `ecg_mV` or `time_ms`.
pub(super) fn name_and_unit(heading: &str) -> (String, String) {
    let heading = heading.trim_matches('\'').trim();
    let bracketed = [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| {
        let (name, unit) = heading.strip_suffix(close)?.rsplit_once(open)?;
        // `w[3]` is a cell of an array, and `ECG (Lead II)` is all name.
        (!name.is_empty() && is_unit(unit.trim())).then_some((name.trim(), unit.trim()))
    });
    // A bare `v` after a name is likelier a lead than volts.
    let is_suffix = |unit: &str| (is_voltage(unit) && unit.len() > 1) || parse_time_unit(unit).is_some();
    let suffixed = heading.rsplit_once(['_', ' ', '/']).filter(|(_, unit)| is_suffix(unit));
    let (name, unit) = bracketed.or(suffixed.map(|(_, unit)| (heading, unit))).unwrap_or((heading, ""));
    (name.to_owned(), unit.to_owned())
}

fn is_unit(text: &str) -> bool {
    const OTHERS: [&str; 18] = [
        "mmhg", "cmh2o", "kpa", "nu", "adu", "au", "a.u.", "%", "bpm", "hz", "g", "mg", "ohm", "°c", "degc", "m/s2",
        "samples", "counts",
    ];
    let text = text.to_lowercase();
    is_voltage(&text)
        || parse_time_unit(&text).is_some()
        || OTHERS.contains(&text.as_str())
        || text.starts_with("hh:mm")
}

/// A field of a row of units, without its brackets.
pub(super) fn bare_unit(field: &str) -> &str {
    let unit = field.trim_matches('\'').trim();
    let inside = |open, close| unit.strip_prefix(open)?.strip_suffix(close);
    inside('(', ')').or_else(|| inside('[', ']')).unwrap_or(unit).trim()
}

/// Whether a row is one of units, or of dashes in their place.
pub(super) fn is_units(row: &Row) -> bool {
    let fields: Vec<_> = row.iter().filter(|field| !field.is_empty()).map(decode).collect();
    let (units, others): (Vec<_>, Vec<_>) =
        fields.iter().partition(|field| field.starts_with(['(', '[']) || is_unit(bare_unit(field)));
    if others.iter().all(|field| field.bytes().all(|byte| byte == b'-')) {
        return !units.is_empty() || row.len() > 1;
    }
    // Some units are unknown here, but `II,V` and `time,mV` are headers.
    units.iter().filter(|unit| unit.len() > 1).count() >= others.len()
        && !others.iter().any(|name| is_time_name(name, ""))
}

pub(in crate::input) fn is_time_name(name: &str, unit: &str) -> bool {
    const NAMES: [&str; 16] = [
        "t",
        "ts",
        "time",
        "times",
        "timestamp",
        "elapsed",
        "elapsedtime",
        "datetime",
        "date/time",
        "timeanddate",
        "sec",
        "secs",
        "seconds",
        "zeit",
        "temps",
        "tiempo",
    ];
    let name = name.strip_suffix(unit).unwrap_or(name).trim_end_matches('/');
    NAMES.contains(&loose(name).as_str())
}

/// Whether a column with this name describes the rows instead of measuring anything.
pub(super) fn is_index_name(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        "",
        "#",
        "n",
        "index",
        "idx",
        "row",
        "sample",
        "sample#",
        "samplenumber",
        "sampleindex",
        "sampleinterval",
        "unnamed:0",
    ];
    let name = loose(name);
    NAMES.contains(&name.as_str()) || name.contains("timestamp")
}

/// A line such as `Sample Rate,512 hertz` or `# units: uV`.
pub(super) enum Fact {
    Rate(f64),
    Unit(String),
}

pub(super) fn fact(line: &[u8]) -> Option<Fact> {
    const RATES: [&str; 9] = [
        "fs",
        "rate",
        "samplerate",
        "samplingrate",
        "samplefrequency",
        "samplingfrequency",
        "abtastrate",
        "messrate",
        "fréquence",
    ];
    let line = decode(line);
    let (key, value) = line.trim_start_matches(['#', ' ']).split_once([',', ';', '\t', ':', '='])?;
    let key = loose(key);
    let value = value.trim_matches(|c: char| c.is_whitespace() || "\",;:=".contains(c));
    if RATES.contains(&key.trim_end_matches("(hz)").trim_end_matches("[hz]")) {
        // A comma before a unit is a delimiter, and one among digits is decimal.
        let number = value.trim_end_matches(char::is_alphabetic);
        let text = number.trim_end_matches([',', ';', '\t', ' ']).replace(',', ".") + &value[number.len()..];
        parse_rate(&text).map(Fact::Rate)
    } else {
        (["unit", "units", "einheit", "unité", "unidad"].contains(&key.as_str()) && is_unit(value))
            .then(|| Fact::Unit(value.to_owned()))
    }
}
