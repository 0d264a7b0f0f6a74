//! Lines that hold a run of samples: a list in JSON, a list in one cell, or a row of numbers.
//!
//! Each sample becomes a row of its own, which repeats the line's other fields.

use std::ops::Range;

use qre_machine::{Result, parse_rate};
use qre_text::quoted;

use super::Head;
use super::facts::Rate;
use super::layout::{Layout, Time};
use super::number::{is_missing, is_number};
use super::row::Row;
use crate::input::labels::{self, member};
use crate::input::select::{Directory, Slot, loose};
use crate::input::ticks::Measure;
use crate::input::{Channel, Context};

/// A shorter list is likelier one sample of several channels, such as x, y and z.
pub(super) const USUAL_PACKET: usize = 8;
/// So few lines that are so long may be a channel each.
const CHANNELS_ACROSS: (usize, usize) = (32, 256);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The outermost arrays of JSON.
    Members,
    Cells,
    /// The fields from the table's last column on.
    Run,
}

/// Where a line has its samples.
pub(super) struct Packing {
    pub(super) kind: Kind,
    /// Whether each column is a list.
    pub(super) is_list: Vec<bool>,
    /// The lists that are read, the longest of which says how many rows a line makes.
    pub(super) read: Vec<usize>,
    /// The column that states the rate, and that rate.
    pub(super) rate: Option<(usize, f64)>,
}

/// A sample's place in its list, and in the row's text.
type Sample = (usize, Range<usize>);

/// The samples of the current line.
#[derive(Clone, Default)]
pub(super) struct Packet {
    /// By column: its samples, and how many of them have been given.
    lists: Vec<(Vec<Sample>, usize)>,
    /// How many rows have been given, and how many there are.
    pub(super) given: usize,
    count: usize,
}

impl Packet {
    pub(super) fn clear(&mut self, width: usize) {
        self.lists.resize_with(width, Default::default);
        for (samples, next) in &mut self.lists {
            samples.clear();
            *next = 0;
        }
        (self.given, self.count) = (0, 0);
    }

    pub(super) fn add(&mut self, column: usize, index: usize, text: Range<usize>) {
        self.lists[column].0.push((index, text));
    }

    /// Takes the lists out of a row of CSV.
    pub(super) fn gather(&mut self, row: &mut Row, packing: &Packing) {
        let width = packing.is_list.len();
        self.clear(width);
        for column in (0..width.min(row.len())).filter(|&column| packing.is_list[column]) {
            if packing.kind == Kind::Run {
                (column..row.filled()).for_each(|field| self.add(column, field - column, row.place(field)));
            } else {
                let start = row.place(column).start;
                let samples = elements(row.get(column).unwrap_or_default()).enumerate();
                samples.for_each(|(index, it)| self.add(column, index, start + it.start..start + it.end));
            }
        }
        row.resize(width);
    }

    /// Readies the rows, once the samples have been added.
    pub(super) fn close(&mut self, packing: &Packing) {
        self.count = packing.read.iter().map(|&column| self.length(column)).max().unwrap_or(0);
    }

    fn length(&self, column: usize) -> usize {
        self.lists[column].0.last().map_or(0, |(index, _)| index + 1)
    }

    pub(super) fn is_spent(&self) -> bool {
        self.given == self.count
    }

    /// Goes back to when so many rows had been given.
    pub(super) fn back_to(&mut self, given: usize) {
        self.given = given;
        for (samples, next) in &mut self.lists {
            *next = samples.partition_point(|(index, _)| *index < given);
        }
    }

    /// Makes `row` the next sample's, if there is another.
    #[inline]
    pub(super) fn advance(&mut self, row: &mut Row, packing: &Packing) -> bool {
        if self.is_spent() {
            return false;
        }
        for (column, (samples, next)) in self.lists.iter_mut().enumerate().filter(|&(it, _)| packing.is_list[it]) {
            let sample = samples.get(*next).filter(|(index, _)| *index <= self.given);
            *next += usize::from(sample.is_some());
            row.point(column, sample.map_or(0..0, |(_, text)| text.clone()));
        }
        self.given += 1;
        true
    }

    /// A list's numbers, with NaN for anything else.
    fn numbers(&self, column: usize, row: &Row) -> Vec<f64> {
        let number =
            |text: &[u8]| fast_float2::parse(crate::encoding::decode(text).replace(',', ".")).unwrap_or(f64::NAN);
        self.lists[column].0.iter().map(|(_, place)| number(row.text_at(place.clone()))).collect()
    }
}

/// Where the elements of `[1, 2, 3]`, `1;2;3` or `1 2 3` lie.
fn elements(cell: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let is_bracket = |byte: &&u8| b"[]{}()".contains(byte) || byte.is_ascii_whitespace();
    let mut at = cell.iter().take_while(is_bracket).count();
    let end = cell.len() - cell[at..].iter().rev().take_while(is_bracket).count();
    let separator = b";|,".iter().find(|separator| cell.contains(separator)).copied();
    std::iter::from_fn(move || {
        at += cell.get(at..end)?.iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        let is_within = |byte: &&u8| separator.map_or(!byte.is_ascii_whitespace(), |it| **byte != it);
        let (start, length) = (at, cell[at..end].iter().take_while(is_within).count());
        at += length + 1;
        (start < end).then(|| start..start + cell[start..start + length].trim_ascii_end().len())
    })
}

/// Whether a cell is a list of numbers in brackets.
pub(super) fn is_bracketed(cell: &[u8]) -> bool {
    cell.starts_with(b"[") && cell.ends_with(b"]") && starts_as_list(cell, 2)
}

fn starts_as_list(cell: &[u8], least: usize) -> bool {
    let first = elements(cell).take(USUAL_PACKET).map(|place| &cell[place]);
    first.take_while(|text| is_number(text) || text.eq_ignore_ascii_case(b"nan")).count() >= least
}

/// The channels that the program or the options ask for by name or index, and whether each is such a request.
pub(super) fn asked<'a>(slots: &'a [Slot], context: &'a Context) -> Vec<(&'a str, bool)> {
    let given = context.options.channels.iter().map(|it| (it.split_once('=').map_or(it.as_str(), |it| it.1), true));
    let signals = slots.iter().filter(|slot| slot.measure != Some(Measure::Time));
    let named =
        signals.map(|slot| (slot.request.as_deref().unwrap_or(&slot.name), slot.request.is_some() || slot.named));
    if slots.is_empty() { given.collect() } else { named.collect() }
}

/// Finds the packets of a CSV table, if it has any and they are what is wanted.
pub(super) fn find(layout: &mut Layout, head: &Head, slots: &[Slot], context: &Context) -> Result<()> {
    let data = head.lines.iter().filter(|line| line.number >= layout.data_line);
    let mut rows: Vec<_> =
        data.map(|line| Row::of(&line.text, layout.delimiter)).filter(|row| row.filled() > 0).collect();
    let (Some(first), mut columns) = (rows.first(), layout.columns.clone()) else { return Ok(()) };
    let is_list = |cell: &[u8]| is_bracketed(cell) || starts_as_list(cell, USUAL_PACKET);
    let mut is_list: Vec<_> = (0..columns.len()).map(|column| first.get(column).is_some_and(is_list)).collect();
    let kind = if is_list.contains(&true) { Kind::Cells } else { Kind::Run };
    if kind == Kind::Run {
        // The samples have no names, or one name and their numbers.
        let stem = |channel: &Channel| {
            channel.name.trim_end_matches(|c: char| c.is_ascii_digit() || "[]_ ".contains(c)).to_owned()
        };
        let (name, is_forced) = (stem(&columns[columns.len() - 1]), context.options.table.packets == Some(true));
        let length = columns.iter().rev().take_while(|it| !it.auxiliary && (is_forced || stem(it) == name)).count();
        let mut start = columns.len() - length;
        if name.is_empty() && length > 1 && starts_with_stamp(&rows, start) {
            (columns[start].auxiliary, start) = (true, start + 1);
        }
        if length == 0 || (!is_forced && (length < USUAL_PACKET / 2 || labels::is_channel_stem(&name))) {
            return Ok(());
        }
        columns.truncate(start + 1);
        is_list.truncate(start + 1);
        (columns[start].name, is_list[start]) = (name, true);
    }
    let packing = Packing { kind, is_list, read: Vec::new(), rate: None };
    let gather = |row: &mut Row| {
        let mut packet = Packet::default();
        packet.gather(row, &packing);
        (std::mem::take(row), packet)
    };
    let packets: Vec<_> = rows.iter_mut().map(gather).collect();
    adopt(layout, columns, packing, (&packets, head.is_whole), slots, context).map(drop)
}

/// Whether the field at `column` rises from row to row, and stands apart from the samples after it.
fn starts_with_stamp(rows: &[Row], column: usize) -> bool {
    let numbers = |column| rows.iter().filter_map(move |row| fast_float2::parse::<f64, _>(row.get(column)?).ok());
    let rises = |column| numbers(column).zip(numbers(column).skip(1)).all(|(before, after)| before < after);
    rows.len() >= 4 && rises(column) && !rises(column + 1)
}

/// Makes `layout` one of packets with these `columns`, if the reader's needs and the first `packets` call for that.
///
/// `is_whole` says that no more follow, which the first line of a live stream does not show.
pub(super) fn adopt(
    layout: &mut Layout,
    mut columns: Vec<Channel>,
    mut packing: Packing,
    (packets, is_whole): (&[(Row, Packet)], bool),
    slots: &[Slot],
    context: &Context,
) -> Result<bool> {
    let (forced, asked) = (context.options.table.packets, asked(slots, context));
    let is_time = |channel: &Channel| {
        labels::is_time_name(member(&channel.name), &channel.unit) || loose(&channel.name).contains("timestamp")
    };
    let first = |column: usize| packets.iter().map(move |(row, _)| row.string(column)).find(|text| !text.is_empty());
    let samples = |column: usize| packets.iter().map(|(row, packet)| packet.numbers(column, row)).collect::<Vec<_>>();
    let lists = (0..columns.len()).filter(|&column| packing.is_list[column] && !is_time(&columns[column]));
    let size = |&column: &usize| samples(column).iter().flatten().filter(|number| !number.is_nan()).count();
    let sized = lists.map(|column| (size(&column), columns[column].is_status, column)).filter(|(size, ..)| *size > 0);
    let longest = sized.rev().max_by_key(|&(size, is_status, _)| (!is_status, size)).map(|(.., column)| column);
    let Some(longest) = longest.filter(|_| forced != Some(false) && !asked.iter().any(|(name, _)| name.contains('[')))
    else {
        return Ok(false);
    };
    let directory = Directory::new(context, &columns);
    let find = |&(name, is_explicit): &(&str, bool)| match name.parse::<usize>() {
        Ok(index) if is_explicit => Some(index).filter(|&it| packing.kind == Kind::Cells && it < columns.len()),
        _ => directory.by_name(name).ok().flatten().filter(|&column| is_explicit || !packing.is_list[column]),
    };
    let found: Vec<_> = asked.iter().filter_map(find).collect();
    packing.read = found.iter().copied().filter(|&column| packing.is_list[column]).collect();
    if packing.read.is_empty() {
        let picks_column = packing.kind == Kind::Run && asked.iter().any(|&(_, is_explicit)| is_explicit);
        let is_signal = |it: usize| {
            !(packing.is_list[it] || columns[it].auxiliary || columns[it].is_status || is_time(&columns[it]))
        };
        let has_others = (0..columns.len()).any(|it| is_signal(it) && !labels::is_rate_member(&columns[it].name));
        let (samples, name) = (samples(longest), loose(member(&columns[longest].name)));
        let length = samples.iter().map(Vec::len).max().unwrap_or(0);
        let is_few_and_long = (2..=CHANNELS_ACROSS.0).contains(&samples.len()) && length >= CHANNELS_ACROSS.1;
        let differs = |&it: &usize| is_few_and_long && packets[0].0.get(it) != packets[1].0.get(it);
        let is_label = |&it: &usize| ["name", "label", "lead", "channel"].contains(&&*loose(member(&columns[it].name)));
        let label = (0..columns.len())
            .filter(is_label)
            .find(differs)
            .filter(|_| forced.is_none() && context.options.table.key.is_none());
        if let Some(label) = label.filter(|_| found.is_empty()) {
            let (rows, label) = (samples.len(), quoted(&columns[label].name));
            return Err(context
                .error(format!("its {rows} lists of samples differ in {label}, so each may be a channel"))
                .with_help(format!(
                    "--key {label} runs each as a stream of its own, and --packets yes one after another"
                )));
        }
        let are_packets = match (forced, runs_on(&samples)) {
            _ if !found.is_empty() || asked.len() > 1 => false,
            (Some(true), _) => true,
            _ if picks_column => false,
            _ if name.ends_with("samples") || name == "sample" => true,
            (_, Some(runs_on)) if packing.kind != Kind::Cells => {
                runs_on && length >= if has_others { USUAL_PACKET } else { USUAL_PACKET / 2 }
            }
            _ if is_few_and_long && ["", "value"].contains(&&*name) => {
                let rows = samples.len();
                return Err(context
                    .error(format!("its {rows} rows of {length} numbers may be one signal, or a channel each"))
                    .with_help("--packets yes reads the rows one after another, and --packets no reads a column")
                    .with_help("for a channel in each row, save the table transposed, or as .npy"));
            }
            _ => {
                packing.kind != Kind::Run && (length >= USUAL_PACKET || (is_whole && packets.len() == 1 && !has_others))
            }
        };
        if !are_packets {
            return Ok(false);
        }
        packing.read = vec![longest];
    }
    let (list, mut unit) = (packing.read[0], None);
    for (column, channel) in columns.iter().enumerate().filter(|&(column, _)| !packing.is_list[column]) {
        let Some(text) = first(column).filter(|text| !is_missing(text.as_bytes())) else { continue };
        if let Some(hertz) = parse_rate(&text).filter(|_| labels::is_rate_member(&channel.name)) {
            if packing.rate.is_none() || !labels::is_vague_rate(&channel.name) {
                packing.rate = Some((column, hertz));
                layout.rate = Some(Rate { hertz, place: quoted(&channel.name), is_sure: true });
            }
        } else if labels::is_unit_name(member(&channel.name)) && !is_number(text.as_bytes()) {
            unit = Some((text.into_owned(), quoted(&channel.name)));
        }
    }
    // Of several sensors' times, those beside the list have the most of its path.
    let nearness = |&column: &usize| {
        let shared = columns[column].name.split('.').zip(columns[list].name.split('.')).take_while(|(a, b)| a == b);
        (packing.is_list[column], shared.count())
    };
    let is_stamp =
        |&it: &usize| is_time(&columns[it]) || (it + 1 == list && columns[it].auxiliary && columns[it].name.is_empty());
    // One time tells nothing, and is likelier that of the whole recording.
    let stamps = (0..columns.len()).filter(is_stamp).filter(|&it| packing.is_list[it] || packets.len() > 1);
    layout.time = stamps.rev().max_by_key(nearness).map_or(Time::None, Time::Likely);
    for (column, channel) in columns.iter_mut().enumerate() {
        channel.auxiliary = is_time(channel) || !packing.read.contains(&column);
        if let Some((unit, place)) = unit.clone().filter(|_| !channel.auxiliary && channel.unit.is_empty()) {
            (channel.unit, channel.unit_from) = (unit, place);
        }
    }
    let what = match columns[list].name.as_str() {
        "" | "value" => "the numbers".into(),
        name => quoted(name),
    };
    layout.form.push(format!("a run of samples in {what} of each row"));
    if packets.len() > 1 {
        layout.notes.push(format!("reading {what} of each row as a run of samples; --packets no reads one from each"));
    }
    (layout.columns, layout.packing) = (columns, Some(packing));
    Ok(true)
}

/// Whether each list carries on where the one before it ended, if their numbers tell.
///
/// Neighbouring samples of a signal are alike. In packets, they lie side by side and across the end of a line.
/// With a channel in each place, they lie one above the other.
fn runs_on(lists: &[Vec<f64>]) -> Option<bool> {
    let lists: Vec<_> = lists.iter().filter(|list| !list.is_empty()).collect();
    let mean = |pairs: &mut dyn Iterator<Item = (&f64, &f64)>| {
        let steps = pairs.map(|(a, b)| (a - b).abs()).filter(|step| step.is_finite());
        let (sum, count) = steps.fold((0.0, 0.0), |(sum, count), step| (sum + step, count + 1.0));
        sum / count
    };
    let along = mean(&mut lists.iter().flat_map(|list| list.iter().zip(&list[1..])));
    let seam = mean(&mut lists.windows(2).map(|two| (&two[0][two[0].len() - 1], &two[1][0])));
    let down = mean(&mut lists.windows(2).flat_map(|two| two[0].iter().zip(two[1])));
    match lists.len() {
        ..4 => None,
        _ if seam < 0.5 * down && along < 0.5 * down => Some(true),
        _ if down < 0.5 * seam.min(along) || along < 0.1 * seam => Some(false),
        _ => None,
    }
}
