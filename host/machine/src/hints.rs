//! What the compiler left for a run to say, since only a run knows whether it applies.

use qre_text::{printable, quoted};
use qre_vm::format::{Occasion, Tag};

use crate::quantity::parse_frequency;
use crate::{Bytecode, entries, parse_time_unit, same_rate};

/// The fact and the advice of each hint for an `occasion` and a `cell`. A damaged section has none.
fn hints(bytecode: &Bytecode, occasion: Occasion, cell: usize) -> impl Iterator<Item = (String, String)> {
    let all = bytecode.section(Tag::HINTS).and_then(entries).unwrap_or_default();
    all.into_iter().filter_map(move |entry| {
        let text = entry.strip_prefix(&(occasion as u32).to_le_bytes())?.strip_prefix(&(cell as u32).to_le_bytes())?;
        let (fact, advice) = str::from_utf8(text).ok()?.split_once('\n')?;
        Some((printable(fact), printable(&advice.replace('\n', " "))))
    })
}

/// The warning, if any, for reading the input's `cell` from a `channel` in `unit`, with `rate` ticks a second.
pub fn unit_warning(bytecode: &Bytecode, cell: usize, channel: &str, unit: &str, rate: f64) -> Option<String> {
    let hertz = if unit.eq_ignore_ascii_case("bpm") { Some(1.0 / 60.0) } else { parse_frequency(&format!("1{unit}")) };
    let (occasion, size) = match parse_time_unit(unit) {
        Some(seconds) => (Occasion::TimeUnit, seconds * rate),
        None => (Occasion::FrequencyUnit, hertz? / rate),
    };
    let (fact, advice) = hints(bytecode, occasion, cell).next().filter(|_| !same_rate(size, 1.0))?;
    let (channel, unit) = (quoted(channel), printable(unit));
    Some(format!("{channel} is in {unit}, but the program does not convert it: {fact}\n  help: {advice}"))
}

/// The reasons that the program may have given no output.
pub fn reasons_for_silence(bytecode: &Bytecode) -> impl Iterator<Item = String> {
    hints(bytecode, Occasion::NoOutput, 0).map(|(fact, advice)| format!("{fact}\n  help: {advice}"))
}
