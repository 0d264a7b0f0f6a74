//! What is known of particular devices and their apps. No other part of the reader names one.

use serde_json::Value;

use super::facts::{self, Rate};
use super::layout::{Layout, Time};
use super::lines::Line;
use super::number::is_number;
use super::row::{DELIMITERS, Row, is_comment};
use crate::encoding::decode;
use crate::input::Channel;

/// How many lines are searched for a device's marks, and how much of each.
const MARKED: (usize, usize) = (24, 4096);

type ReadHeading = fn(&[Line]) -> Option<Heading>;

pub(super) struct Device {
    pub(super) name: &'static str,
    /// Its first lines have all of these.
    marks: &'static [&'static str],
    /// Reads a header that is not a row of names.
    heading: Option<ReadHeading>,
    /// What a column is, if its name has this in it.
    columns: &'static [(&'static str, Meaning)],
    /// The rate, if its files leave that out.
    rate: Option<f64>,
    /// How a line starts that begins another recording in the same file.
    pub(super) restart: Option<&'static str>,
}

enum Meaning {
    /// A signal in this unit, unless the file states another.
    Signal(&'static str),
    Time,
    Status,
}

const PLAIN: Device = Device { name: "", marks: &[], heading: None, columns: &[], rate: None, restart: None };

/// The first that fits is taken.
static DEVICES: [Device; 12] = [
    Device { name: "Biopac AcqKnowledge", marks: &["/sample", " channel"], heading: Some(biopac), ..PLAIN },
    Device {
        name: "LabChart",
        marks: &["Interval=", "ChannelTitle="],
        heading: Some(labchart),
        restart: Some("Interval="),
        ..PLAIN
    },
    Device { name: "OpenSignals", marks: &["OpenSignals Text File"], heading: Some(opensignals), ..PLAIN },
    Device {
        name: "OpenBCI",
        marks: &["%OpenBCI"],
        heading: Some(openbci),
        columns: &[("EXG Channel", Meaning::Signal("uV")), ("Timestamp", Meaning::Time)],
        ..PLAIN
    },
    Device {
        name: "Shimmer",
        marks: &["Timestamp", "Unix_CAL"],
        columns: &[
            ("Timestamp", Meaning::Time),
            ("Status", Meaning::Status),
            ("Battery", Meaning::Status),
            ("Event_Marker", Meaning::Status),
        ],
        ..PLAIN
    },
    Device { name: "Shimmer", marks: &["Timestamp", "CAL"], heading: Some(shimmer), ..PLAIN },
    Device { name: "Polar Sensor Logger", marks: &["Phone timestamp", "sensor timestamp"], ..PLAIN },
    Device {
        name: "Polar ECGLogger",
        marks: &["time,ecg,hr,rr,marker"],
        columns: &[("ecg", Meaning::Signal("mV"))],
        ..PLAIN
    },
    Device { name: "Movesense", marks: &["\"Samples\"", "\"Timestamp\""], ..PLAIN },
    Device { name: "Fitbit", marks: &["reading_time", "waveform_samples"], rate: Some(250.0), ..PLAIN },
    Device {
        name: "Withings",
        marks: &["wearposition", "signal"],
        columns: &[("signal", Meaning::Signal("uV"))],
        ..PLAIN
    },
    Device { name: "a watch's ECG, as Apple and Samsung export it", heading: Some(watch), ..PLAIN },
];

/// What a header says that is not a row of names.
#[derive(Default)]
pub(super) struct Heading {
    /// The index of the first line of data.
    pub(super) data: usize,
    /// Those of the table's last columns. Any before them hold times that say no more than the rate does.
    pub(super) columns: Vec<Channel>,
    pub(super) rate: Option<Rate>,
    /// The columns are the first ones instead, and any after them have no names.
    pub(super) is_open: bool,
    /// What is wrong with the data, and what to do.
    pub(super) fault: Option<(&'static str, &'static str)>,
}

/// The device that wrote these lines, and its header if the general rules would not read that.
pub(super) fn recognise(lines: &[Line]) -> Option<(&'static Device, Option<Heading>)> {
    let starts = lines.iter().take(MARKED.0).map(|line| decode(&line.text[..line.text.len().min(MARKED.1)]));
    let text = starts.collect::<Vec<_>>().join("\n");
    DEVICES.iter().filter(|device| device.marks.iter().all(|mark| text.contains(mark))).find_map(|device| {
        let heading = device.heading.and_then(|read| read(lines));
        (heading.is_some() || !device.columns.is_empty() || device.heading.is_none()).then_some((device, heading))
    })
}

impl Device {
    /// Adds what the file leaves out.
    pub(super) fn complete(&self, layout: &mut Layout) {
        let known = format!("what is known of {}", self.name);
        // Backwards, so that the first column of times is the one that stands.
        for (index, channel) in layout.columns.iter_mut().enumerate().rev() {
            let Some((_, meaning)) = self.columns.iter().find(|(part, _)| channel.name.contains(part)) else {
                continue;
            };
            match meaning {
                Meaning::Status => channel.is_status = true,
                Meaning::Time => layout.time = Time::Likely(index),
                Meaning::Signal(unit) if channel.unit.is_empty() => {
                    (channel.unit, channel.unit_from) = ((*unit).into(), known.clone());
                }
                Meaning::Signal(_) => {}
            }
        }
        layout.rate = layout.rate.take().or(self.rate.map(|hertz| Rate { hertz, place: known, is_sure: false }));
    }
}

fn signal(name: &str, unit: &str, line: &Line) -> Channel {
    let unit_from = format!("line {}", line.number);
    Channel { name: name.into(), unit: unit.into(), unit_from, ..Channel::default() }
}

/// The fields of a line, under the first delimiter that it has.
fn fields(line: &Line) -> Vec<String> {
    let delimiter = DELIMITERS[..4].iter().find(|delimiter| line.text.contains(delimiter)).unwrap_or(&b'\t');
    let row = Row::of(&line.text, *delimiter);
    (0..row.filled()).map(|index| row.string(index).into_owned()).collect()
}

/// A line with nothing else on it, which a spreadsheet may have padded.
fn lone(line: &Line) -> String {
    decode(&line.text).trim_matches(|c: char| c.is_whitespace() || "\",;|".contains(c)).into()
}

/// The index of the first line from `from` on that starts with a number.
fn first_numbers(lines: &[Line], from: usize) -> usize {
    let is_data = |line: &Line| DELIMITERS.iter().any(|&it| Row::of(&line.text, it).get(0).is_some_and(is_number));
    (from..lines.len()).find(|&index| is_data(&lines[index])).unwrap_or(lines.len())
}

/// `2 msec/sample`, `2 channels`, a name and a unit on a line each for every channel, and then optionally a row such as
/// `sec CH1 CH2` and a row of their lengths.
fn biopac(lines: &[Line]) -> Option<Heading> {
    let (at, hertz) = lines.iter().enumerate().find_map(|(at, line)| Some((at, facts::per_sample(&line.text)?)))?;
    let counted = lines.get(at + 1)?;
    let count: u16 = lone(counted).split_once(" channel")?.0.parse().ok()?;
    let is_names = |line: &Line| {
        fields(line).iter().any(|field| field.strip_prefix("CH").is_some_and(|n| n.parse::<u16>().is_ok()))
    };
    // A channel with no unit leaves its line blank, so the lines are counted by their numbers.
    let last = counted.number + 2 * u64::from(count);
    let is_spaced = counted.number > lines[at].number + 1;
    let nth = |n: usize| match is_spaced {
        true => lines.get(at + 1 + n),
        false => lines.iter().find(|line| line.number == counted.number + n as u64),
    };
    let channel = |index: usize| {
        let [name, unit] = [1, 2].map(|n| nth(2 * index + n));
        signal(&name.map(lone).unwrap_or_default(), &unit.map(lone).unwrap_or_default(), unit.unwrap_or(counted))
    };
    let mut data =
        if is_spaced { at + 2 + 2 * usize::from(count) } else { lines.iter().position(|line| line.number > last)? };
    if is_names(lines.get(data)?) {
        let is_length =
            |field: &String| field.is_empty() || field.trim_end_matches(" samples").parse::<u64>().is_ok_and(|n| n > 0);
        data += 1 + usize::from(lines.get(data + 1).is_some_and(|line| fields(line).iter().all(is_length)));
    }
    let columns = (0..count.into()).map(channel).collect();
    Some(Heading { data, columns, rate: Some(Rate::on(&lines[at], hertz)), is_open: false, fault: None })
}

/// Lines such as `Interval= 0.002 s`, `ChannelTitle= ECG Resp` and `Range= 10.000 mV 10.000 V`.
fn labchart(lines: &[Line]) -> Option<Heading> {
    // A row with a bad first cell is still data.
    let is_row = |line: &&Line| !line.text.contains(&b'=') && fields(line).iter().any(|it| is_number(it.as_bytes()));
    let numbers = first_numbers(lines, 0);
    let data = numbers - lines[..numbers].iter().rev().take_while(is_row).count();
    let entry = |label: &str| {
        lines[..data]
            .iter()
            .map(|line| (line, fields(line)))
            .find(|(_, fields)| fields.first().is_some_and(|it| it == label))
    };
    let ((_, titles), (line, interval)) = (entry("ChannelTitle=")?, entry("Interval=")?);
    let channel = |index: usize| {
        // `UnitName` is `*` for a channel that is not converted from its range's unit.
        let named = entry("UnitName=")
            .and_then(|(line, units)| Some((line, units.get(index).filter(|it| *it != "*")?.clone())));
        let ranged = || entry("Range=").and_then(|(line, ranges)| Some((line, facts::quantity(ranges.get(index)?)?.1)));
        let (line, unit) = named.or_else(ranged).unwrap_or((line, String::new()));
        signal(&titles[index], &unit, line)
    };
    let rate = interval.get(1).and_then(|text| facts::interval(text)).map(|hertz| Rate::on(line, hertz));
    let columns = (titles.len() <= crate::input::MAX_CHANNELS).then(|| (1..titles.len()).map(channel).collect())?;
    Some(Heading { data, columns, rate, is_open: false, fault: None })
}

/// A comment of JSON, with the columns and the rate of each device. Those that have a `label` are the sensors.
fn opensignals(lines: &[Line]) -> Option<Heading> {
    let parse = |line: &Line| {
        let text = decode(&line.text);
        serde_json::from_str::<serde_json::Map<_, _>>(text.get(text.find('{')?..=text.rfind('}')?)?).ok()
    };
    let (at, devices) = lines.iter().take(MARKED.0).enumerate().find_map(|(at, line)| Some((at, parse(line)?)))?;
    let mut devices: Vec<&Value> = devices.values().collect();
    devices.sort_by_key(|device| device["position"].as_u64());
    let mut columns = Vec::new();
    for device in &devices {
        for name in device["column"].as_array()? {
            let is_sensor = match device["label"].as_array() {
                Some(labels)
                    if labels.iter().any(|label| device["column"].as_array().is_some_and(|it| it.contains(label))) =>
                {
                    labels.contains(name)
                }
                _ => !["nSeq", "DI", "I1", "I2", "I3", "I4", "O1", "O2"].contains(&name.as_str()?),
            };
            columns.push(Channel { is_status: !is_sensor, ..signal(name.as_str()?, "", &lines[at]) });
            if columns.len() > 256 {
                return None;
            }
        }
    }
    let hertz = devices.first()?["sampling rate"].as_f64().filter(|hertz| hertz.is_normal() && *hertz > 0.0);
    let rate = hertz.map(|hertz| Rate::on(&lines[at], hertz));
    // A row with a bad first cell is still data.
    let is_remark = |text: &str| is_comment(text.as_bytes()) || !text.contains(|c: char| c.is_ascii_digit());
    let data = at + 1 + lines[at + 1..].iter().take_while(|line| is_remark(&lone(line))).count();
    Some(Heading { data, columns, rate, is_open: true, fault: None })
}

/// Before version 5 of the app there are only comments, and then the sample's index and the channels.
fn openbci(lines: &[Line]) -> Option<Heading> {
    let data =
        lines.iter().position(|line| !lone(line).starts_with('%')).filter(|&at| at == first_numbers(lines, 0))?;
    let comments: Vec<_> = lines[..data].iter().collect();
    let pairs = comments.iter().filter_map(|line| facts::pair(&line.text));
    let count =
        pairs.filter(|(label, _)| label.starts_with("Number of channels")).find_map(|(_, count)| count.parse().ok());
    // Every board has four channels at least.
    let names = (0..count.unwrap_or(4u8)).map(|index| format!("EXG Channel {index}"));
    let columns = crate::input::labels::channels(&Vec::from_iter(["Sample Index".into()].into_iter().chain(names)));
    Some(Heading { data, columns, rate: facts::rate(&comments), is_open: true, fault: None })
}

/// The older apps write four rows: the device, the signal, `RAW` or `CAL`, and the unit.
fn shimmer(lines: &[Line]) -> Option<Heading> {
    let is_forms = |line: &Line| fields(line).iter().all(|field| ["RAW", "CAL", "UNCAL"].contains(&field.as_str()));
    let at = lines.iter().take(4).position(is_forms)?;
    let [names, forms, units] = [at.checked_sub(1)?, at, at + 1].map(|index| lines.get(index).map(fields));
    let described = names?.into_iter().zip(forms?).zip(units?).map(|((name, form), unit)| Channel {
        is_status: form != "CAL" || name.to_lowercase().contains("status"),
        auxiliary: name.contains("Timestamp"),
        // A raw timestamp counts ticks and overflows, so it must not be taken for the time column.
        ..match form.as_str() {
            "CAL" => signal(&name, unit.trim_end_matches('*'), &lines[at + 1]),
            _ => signal(&format!("{} {form}", name.replace("Timestamp", "Ticks")), "", &lines[at + 1]),
        }
    });
    Some(Heading { data: at + 2, columns: described.collect(), rate: None, is_open: true, fault: None })
}

/// Rows of a label and a value in the user's language, among them a rate and a unit, and then one column of samples.
fn watch(lines: &[Line]) -> Option<Heading> {
    let data = Some(first_numbers(lines, 0)).filter(|&data| data < MARKED.0)?;
    let above: Vec<_> = lines[..data].iter().collect();
    let (line, unit) = above.iter().find_map(|line| Some((line, facts::unit_by_value(line)?)))?;
    // Whatever the word for hertz is, no other row has a value such as `512 word`.
    let near_512 = |line: &&Line| {
        let (number, word) = facts::quantity(&facts::pair(&line.text)?.1)?;
        let is_word = !word.is_empty() && !word.contains(|c: char| c.is_ascii_digit());
        number.parse().ok().filter(|hertz| is_word && (490.0..530.0).contains(hertz)).map(|hertz| Rate::on(line, hertz))
    };
    let rate = facts::rate(&above).or_else(|| above.iter().find_map(near_512))?;
    let is_one_column = lines[data..].iter().all(|line| {
        let text = lone(line);
        // `11,074,` is two fields and an empty one.
        let is_padded = line.text.trim_ascii_end().ends_with(b",") && !line.text.contains(&b'"') && text.contains(',');
        !is_padded
            && !text.contains([';', '\t'])
            && !text.contains(", ")
            && (is_number(text.as_bytes()) || !text.contains(','))
    });
    // Any other last row may be a header, over two columns of whole numbers.
    let (is_apple, ends_with_unit) =
        (above.iter().any(|line| decode(&line.text).contains("Watch")), line.number == above[data - 1].number);
    let has_facts = data >= 4 && (ends_with_unit || (is_apple && fields(above[data - 1]).len() >= 2));
    let is_split = !is_one_column && is_apple && ends_with_unit;
    let fault = is_split.then_some((
        "its one column of samples has been split at their decimal commas",
        "use the file as the watch exported it, and not as a spreadsheet saved it",
    ));
    let columns = vec![signal("", &unit, line)];
    ((is_one_column || is_split) && has_facts).then_some(Heading {
        fault,
        data,
        columns,
        rate: Some(Rate { is_sure: true, ..rate }),
        is_open: true,
    })
}
