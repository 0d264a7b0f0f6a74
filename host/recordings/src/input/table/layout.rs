//! How a table is laid out: its columns, where its data starts, and what the lines above that state.

use qre_machine::Result;
use qre_text::{counted, quoted};

use super::devices::Heading;
use super::facts::{self, Rate};
use super::header::{Shape, Top};
use super::json::{self, Paths};
use super::lines::Line;
use super::number::{self, Numbers};
use super::packets::{self, Kind, Packing};
use super::row::{Row, UNDELIMITED, is_comment};
use super::vocabulary::Vocabulary;
use super::{Head, Known, delimiter};
use crate::Decimal;
use crate::input::select::Slot;
use crate::input::{Channel, Context, labels};

pub(super) struct Layout {
    pub(super) delimiter: u8,
    /// Takes the place of the delimiter in JSON.
    pub(super) json: Option<Paths>,
    pub(super) packing: Option<Packing>,
    pub(super) numbers: Numbers,
    pub(super) columns: Vec<Channel>,
    pub(super) time: Time,
    /// The number of the first line that may hold data.
    pub(super) data_line: u64,
    /// How a line starts that begins another recording.
    pub(super) restart: Option<&'static str>,
    pub(super) rate: Option<Rate>,
    /// What was recognised.
    pub(super) form: Vec<String>,
    /// What was passed over, or may have been mistaken.
    pub(super) notes: Vec<String>,
}

/// What the layout says of the time column.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::input) enum Time {
    /// It is found by its name or its numbers.
    #[default]
    Auto,
    Likely(usize),
    None,
}

/// The layout of CSV, by the general rules.
pub(super) fn detect(lines: &[Line], slots: &[Slot], context: &Context) -> Result<Layout> {
    let options = &context.options.table;
    let words = Vocabulary::new(slots, context);
    let data: Vec<_> = lines.iter().filter(|line| words.may_be_data(&line.text)).collect();
    let sample = &data[data.len() / 2..];
    let delimiter = delimiter::detect(lines, sample, &words, slots, context)?;
    let shape = Shape::of(sample, delimiter, &words);
    let lines: Vec<_> = lines.iter().filter(|line| Row::of(&line.text, delimiter).filled() > 0).collect();
    let rows: Vec<_> = lines.iter().map(|line| Row::of(uncommented(&line.text), delimiter)).collect();
    let table = Top { lines: &lines, rows: &rows, shape: &shape, words: &words, delimiter };

    let (header, first) = match (options.header, options.skip_rows) {
        _ if rows.is_empty() => (None, 0),
        (Some(false), Some(_)) => (None, 0),
        (Some(false), None) if words.is_open() => (None, table.first_full()),
        (Some(false), None) => (None, table.first_data().unwrap_or(0)),
        (None, Some(_)) if table.is_data(0) => (None, 0),
        (_, Some(_)) => table.under(0),
        (Some(true), None) => table.under(table.header().0.unwrap_or(table.first_data().unwrap_or(0))),
        (None, None) => table.header(),
    };
    let units = header.filter(|&header| header + 1 < first).map(|header| &rows[header + 1]);
    let width = match header {
        Some(header) => rows[header].filled().max(shape.filled.min(rows[header].len())),
        None if rows.is_empty() => slots.len().max(1),
        None => rows[first..].iter().take(1).map(Row::filled).fold(shape.filled, usize::max),
    };
    let headings = (0..width).map(|index| header.map(|row| rows[row].string(index).into_owned()).unwrap_or_default());
    let (mut columns, mut interval) = (labels::channels(&Vec::from_iter(headings)), None);
    for (index, channel) in columns.iter_mut().enumerate() {
        if let Some(below) = units.map(|units| units.string(index)).filter(|unit| !["", "-"].contains(&&**unit)) {
            let (unit, line) = (facts::bare_unit(&below), lines[first - 1]);
            let unit = if unit == "no_units" { "" } else { unit };
            (channel.unit, channel.unit_from) = (unit.into(), format!("line {}", line.number));
            if let Some(hertz) = facts::interval(unit) {
                (interval, channel.auxiliary) = (Some(Rate::on(line, hertz)), true);
            }
        }
        channel.auxiliary &= header.is_some();
        channel.auxiliary |= labels::is_time_name(&channel.name, &channel.unit)
            || (!sample.is_empty() && shape.texts.get(index) == Some(&true));
    }
    let skipped = header.unwrap_or(first);
    // An `else` variant would take any word, so a heading that the program does not name may be an item.
    let doubted = header
        .filter(|&header| words.is_open() && options.header.is_none() && width == 1 && !words.is_header(&rows[header]));
    let doubt = doubted.map(|header| {
        let (number, word) = (lines[header].number, quoted(&rows[header].string(0)));
        format!("{word} on line {number} is taken for the header; if it is an item, pass --header no")
    });
    let values = rows[first..].iter().flat_map(|row| row.iter().zip(&shape.values)).filter(|&(_, &value)| value);
    let proved = values.into_iter().find_map(|(field, _)| number::proof(field));
    let passed =
        lines.get(skipped).filter(|_| lines[..skipped].iter().any(|line| !is_comment(&line.text))).map(|line| {
            let what = if header.is_some() { "header" } else { "data" };
            format!("skipped what precedes the {what} on line {}; --skip-rows sets where the table starts", line.number)
        });
    let named = header.map_or("no header".into(), |header| format!("a header on line {}", lines[header].number));
    let mut layout = Layout {
        delimiter,
        numbers: Numbers::new(options.decimal, proved, delimiter),
        data_line: first.checked_sub(1).map_or(options.skip_rows.unwrap_or(0), |above| lines[above].number) + 1,
        form: vec![named],
        notes: passed.or(doubt).into_iter().collect(),
        ..Layout::plain(columns, context)
    };
    // Comments may also lie between the header and the data.
    let above = (0..first).filter(|&row| row < skipped || (Some(row) != header && is_comment(&lines[row].text)));
    let above: Vec<_> = above.map(|row| lines[row]).collect();
    layout.state(interval.or_else(|| facts::rate(&above)), facts::unit(&above));
    Ok(layout)
}

/// The layout of CSV under a device's own header.
pub(super) fn under(heading: Heading, lines: &[Line], context: &Context) -> Result<Layout> {
    let Heading { data, mut columns, rate, is_open, fault } = heading;
    if let Some((cause, help)) = fault {
        return Err(context.error(cause).with_help(help));
    }
    let (above, data) = lines.split_at(data.min(lines.len()));
    let (options, words) = (&context.options.table, Vocabulary::new(&[], context));
    let sample: Vec<_> = data.iter().filter(|line| words.may_be_data(&line.text)).collect();
    // A comma in the only column is its decimal mark.
    let is_lone = columns.len() == 1
        && sample.iter().all(|line| {
            let row = Row::of(&line.text, UNDELIMITED);
            row.iter().all(|field| number::is_number(field) && !field.ends_with(b",") && !field.contains(&b' '))
        });
    let likeliest = || if is_lone { UNDELIMITED } else { delimiter::likeliest(data, &sample, &words) };
    let delimiter = options.delimiter.unwrap_or_else(likeliest);
    let spare = Shape::of(&sample, delimiter, &words).filled.saturating_sub(columns.len());
    let mut time = Time::Auto;
    if is_open {
        columns.resize(columns.len() + spare, Channel { is_status: true, ..Channel::default() });
    } else {
        let times = Channel { name: "time".into(), auxiliary: true, ..Channel::default() };
        columns.splice(..0, std::iter::repeat_n(times, spare));
        time = if rate.is_some() { Time::None } else { time };
    }
    let rows: Vec<_> = sample.iter().map(|line| Row::of(&line.text, delimiter)).collect();
    let fields = || rows.iter().flat_map(Row::iter);
    // No device groups thousands.
    let has_commas = fields().any(|field| field.contains(&b',') && number::is_number(field));
    let mark = fields().find_map(number::proof).or(has_commas.then_some(Decimal::Comma));
    let (numbers, data_line) =
        (Numbers::new(options.decimal, mark, delimiter), above.last().map_or(0, |it| it.number) + 1);
    let form = vec![format!("data from line {}", data.first().map_or(data_line, |line| line.number))];
    Ok(Layout { delimiter, numbers, data_line, rate, time, form, ..Layout::plain(columns, context) })
}

/// The layout of a table whose columns are known from elsewhere.
pub(super) fn known(known: &Known, lines: &[Line], context: &Context) -> Result<Layout> {
    let Known { form, delimiter, columns, rate, time, .. } = known.clone();
    let mut layout = Layout { delimiter, rate, time, form: Vec::from_iter(form), ..Layout::plain(columns, context) };
    if let Some(first) = lines.first().filter(|_| delimiter == b'\t') {
        let row = Row::of(&first.text, delimiter);
        if row.filled() > layout.columns.len() {
            let (found, named) = (counted(row.filled(), "column"), layout.columns.len());
            return Err(context.error(format!("it has {found}, but its sidecar names {named}")));
        } else if (0..row.filled()).all(|at| labels::name_and_unit(&row.string(at)).0 == layout.columns[at].name) {
            layout.data_line = first.number + 1;
        }
    }
    Ok(layout)
}

/// The layout of a pipe that brought no lines. It has every column asked for, so that the run ends in good order.
pub(super) fn of_nothing(slots: &[Slot], context: &Context) -> Layout {
    let names = slots.iter().map(|slot| slot.request.as_ref().unwrap_or(&slot.name)).chain(&context.options.table.key);
    let columns = names.map(|name| Channel { name: name.clone(), ..Channel::default() });
    Layout::plain(columns.collect(), context)
}

pub(super) fn of_json(head: &Head, slots: &[Slot], context: &Context) -> Result<Layout> {
    if let Some(((paths, columns, is_list), packets)) = json::detect_packets(&head.lines, context) {
        let mut layout = Layout { json: Some(paths), ..Layout::plain(Vec::new(), context) };
        let packing = Packing { kind: Kind::Members, is_list, read: Vec::new(), rate: None };
        if packets::adopt(&mut layout, columns, packing, (&packets, head.is_whole), slots, context)? {
            return Ok(layout);
        }
    }
    let (paths, columns) = json::detect(&head.lines, context)?;
    Ok(Layout { json: Some(paths), ..Layout::plain(columns, context) })
}

impl Layout {
    /// A layout with these columns, no header and no delimiter.
    pub(super) fn plain(mut columns: Vec<Channel>, context: &Context) -> Self {
        columns.resize(columns.len().max(1), Channel::default());
        Self {
            delimiter: UNDELIMITED,
            json: None,
            packing: None,
            time: Time::Auto,
            restart: None,
            numbers: Numbers::new(None, Some(Decimal::Point), UNDELIMITED),
            columns,
            data_line: context.options.table.skip_rows.unwrap_or(0).saturating_add(1),
            rate: None,
            form: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Takes a rate, and a unit with its place, that are stated for the whole recording.
    pub(super) fn state(&mut self, rate: Option<Rate>, unit: Option<(String, String)>) {
        self.rate = self.rate.take().or(rate);
        let Some(unit) = unit else { return };
        for channel in self.columns.iter_mut().filter(|channel| channel.unit.is_empty() && !channel.auxiliary) {
            (channel.unit, channel.unit_from) = unit.clone();
        }
    }

    /// What was recognised, in words.
    pub(super) fn summary(&self) -> String {
        let delimiter = match self.delimiter {
            UNDELIMITED => None,
            b'\t' => Some("tabs".into()),
            b' ' => Some("spaces".into()),
            other => Some(quoted(&char::from(other).to_string())),
        };
        let delimiter = delimiter.map(|delimiter| format!("{delimiter} between fields"));
        let commas = (self.numbers.mark == Some(Decimal::Comma)).then(|| "decimal commas".into());
        Vec::from_iter(self.form.iter().cloned().chain(delimiter).chain(commas)).join("; ")
    }
}

/// NumPy writes its header as a comment.
fn uncommented(line: &[u8]) -> &[u8] {
    line.strip_prefix(b"# ").unwrap_or(line)
}
