//! What the name of a column or an array says: its unit, and whether it is a signal at all.

use std::collections::HashSet;

use qre_machine::parse_time_unit;

use super::Channel;
use super::select::loose;
use crate::units::is_voltage;

/// The channels that these headings stand for.
pub(super) fn channels(headings: &[String]) -> Vec<Channel> {
    // `V` is a lead or a chamber in `ecg_II,ecg_V` and `egm_A,egm_V`.
    let parts = headings.iter().filter_map(|heading| heading.rsplit_once(['_', '/']));
    let families: HashSet<_> = parts.filter(|(_, end)| end.len() <= 3 && !is_voltage(end)).map(|it| it.0).collect();
    let channel = |heading: &String| {
        let (name, mut unit) = name_and_unit(heading);
        if let Some((stem, end @ ("V" | "v"))) = name.rsplit_once(['_', '/'])
            && unit.is_empty()
            && !families.contains(stem)
            && !has_any(stem, &["lead", "chest"])
        {
            unit = end.to_uppercase();
        }
        let auxiliary = is_time_name(&name, &unit) || is_index_name(&name);
        let unit_from = if unit.is_empty() { "" } else { "its name" }.into();
        Channel { is_status: is_counter_name(&name), name, unit, auxiliary, unit_from, ..Channel::default() }
    };
    headings.iter().map(channel).collect()
}

/// The name and unit of `ECG (mV)`, `'ECG' [mV]`, `ecg_mV`, `time_ms` or `microvolts`.
pub(super) fn name_and_unit(heading: &str) -> (String, String) {
    let heading = heading.trim_matches('\'').trim();
    let bracketed = [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| {
        let (name, unit) = heading.strip_suffix(close)?.rsplit_once(open)?;
        // `w[3]` is a cell of an array, and `ECG (Lead II)` is all name.
        (!name.is_empty() && is_unit(unit.trim())).then_some((name.trim(), unit.trim()))
    });
    let suffixed = match heading.rsplit_once(['_', ' ', '/']) {
        Some((_, unit)) if parse_time_unit(unit).is_some() => Some(unit),
        Some((name, "V")) if has_any(name, &["volt", "amplitude", "potential"]) || name.ends_with(" in") => Some("V"),
        // Any other bare `V` may be a lead.
        _ => heading.rsplit(['_', ' ', '/', '-', '.']).next().filter(|unit| is_voltage(unit) && unit.len() > 1),
    };
    let (name, unit) = bracketed.or(suffixed.map(|unit| (heading, unit))).unwrap_or((heading, ""));
    (name.to_owned(), unit.to_owned())
}

pub(super) fn is_unit(text: &str) -> bool {
    const OTHERS: &str = "mmhg cmh2o kpa nu adu au a.u. % bpm hz g mg ohm °c degc m/s2 samples counts no_units";
    let text = text.to_lowercase();
    is_voltage(&text) || parse_time_unit(&text).is_some() || is_among(&text, OTHERS) || text.starts_with("hh:mm")
}

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

fn has_any(name: &str, parts: &[&str]) -> bool {
    let name = loose(name);
    parts.iter().any(|part| name.contains(part))
}

fn has_word(name: &str, words: &str) -> bool {
    name.split(|c: char| !c.is_alphabetic()).any(|word| is_among(&loose(word), words))
}

/// The last name of a path such as `body.signal`.
pub(super) fn member(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

/// Whether a column with this name is the time column, whatever it holds.
pub(super) fn is_time_name(name: &str, unit: &str) -> bool {
    const NAMES: &str = "t ts time times timestamp elapsed elapsedtime datetime date/time timeanddate sec secs seconds \
                         zeit temps tiempo";
    // A header may be written as a comment.
    let name = name.strip_suffix(unit).unwrap_or(name).trim_end_matches('/').trim_start_matches(['#', '%']);
    is_among(&loose(name), NAMES)
}

/// Whether a column with this name is the time column if it rises evenly.
pub(super) fn may_be_time_name(name: &str, unit: &str) -> bool {
    const PARTS: [&str; 12] =
        ["time", "stamp", "elapsed", "clock", "epoch", "zeit", "tijd", "czas", "время", "時間", "时间", "시간"];
    // These count only as whole words, since `temp_sensor` and `temp_out` are temperatures.
    const WORDS: &str = "temps tempo tiempo";
    time_unit(name, unit).is_some() || (unit.is_empty() && (has_word(name, WORDS) || has_any(name, &PARTS)))
}

/// The seconds in the unit of a column such as `Time (ms)` or `millis`.
pub(super) fn time_unit(name: &str, unit: &str) -> Option<f64> {
    match loose(if unit.is_empty() { name } else { unit }).as_str() {
        "millisec" | "msecs" => Some(1e-3),
        "micros" | "microsec" => Some(1e-6),
        "nanos" => Some(1e-9),
        word => parse_time_unit(word).filter(|_| word.len() > 1 || !unit.is_empty()),
    }
}

/// Whether a column with this name describes the rows instead of measuring anything.
pub(super) fn is_index_name(name: &str) -> bool {
    const NAMES: &str =
        "# n index idx row sample sample# samplenumber sampleindex sampleinterval unnamed:0 indexlevel0";
    let name = loose(name);
    name.is_empty() || is_among(&name, NAMES) || name.contains("timestamp")
}

/// Whether a column with this name is likely to number the rows or their packets.
fn is_counter_name(name: &str) -> bool {
    const NAMES: &str = "id seq nseq seqno seqnum sequence sequencenumber packet packetid packetnumber packetcounter \
                         counter samplecounter samplecount sampleno samplenum sampleid timer uptime millis micros";
    is_among(&loose(member(name)), NAMES)
}

/// Whether a column is a signal even if it rises as evenly as a counter.
pub(super) fn is_signal(Channel { name, unit, .. }: &Channel) -> bool {
    const PARTS: [&str; 8] = ["ecg", "ekg", "eeg", "emg", "ppg", "signal", "value", "lead"];
    let is_temperature = has_word(name, "temp temperature");
    time_unit(name, unit).is_none() && (!unit.is_empty() || has_any(name, &PARTS) || is_temperature)
}

/// Whether a label such as `Sample Rate (Hz)` or `fs` is that of the sampling rate.
pub(super) fn is_rate_name(label: &str) -> bool {
    const NAMES: &str = "fs rate samplerate samplingrate samplefrequency samplingfrequency samplingfreq srate sfreq \
                         abtastrate messrate fréquence";
    let label = loose(label);
    is_among(["(hz)", "[hz]", "hz"].iter().find_map(|unit| label.strip_suffix(unit)).unwrap_or(&label), NAMES)
}

/// Whether a lone number with this name, beside a list of samples, may be their rate.
pub(super) fn is_rate_member(path: &str) -> bool {
    if is_vague_rate(path) {
        !has_any(path, &["filt", "notch", "pass", "mains", "stim", "heart", "pulse", "breath"])
    } else {
        is_rate_name(member(path))
    }
}

/// Whether such a name could be that of any frequency, and so gives way to one such as `fs`.
pub(super) fn is_vague_rate(path: &str) -> bool {
    is_among(&loose(member(path)), "rate frequency freq hz sr")
}

/// Whether columns that have this name and a number are channels, whatever they hold.
pub(super) fn is_channel_stem(stem: &str) -> bool {
    loose(stem) == "ch" || has_any(stem, &["chan", "kanal", "lead", "electrode"])
}

/// Whether a row that starts with this word sums up the rows above it.
pub(super) fn is_summary(word: &str) -> bool {
    is_among(loose(word).trim_end_matches(':'), "total totals grandtotal subtotal sum mean average summe gesamt")
}

/// Whether a label is that of the samples' unit.
pub(super) fn is_unit_name(label: &str) -> bool {
    is_among(&loose(label), "unit units einheit unité unidad")
}
