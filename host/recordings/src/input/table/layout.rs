//! Works out from its first lines how a CSV file is laid out: the delimiter, the header, and where the data starts.
//!
//! The last of those lines are taken to be data, and show which columns hold values. The data starts at the first
//! line that has values there, and the header is the line above.

use std::collections::HashSet;

use qre_machine::Result;
use qre_text::{Type, Variants, quoted};

use super::json::{self, Paths};
use super::labels::{self, Fact};
use super::lines::Line;
use super::number::{self, Numbers};
use super::row::{MAX_COLUMNS, Row, UNDELIMITED, is_comment};
use super::time::parse_moment;
use crate::Decimal;
use crate::encoding::decode;
use crate::input::select::{Slot, loose};
use crate::input::ticks::Measure;
use crate::input::{Channel, Context};

const DELIMITERS: [u8; 5] = *b"\t;|, ";

pub(super) struct Layout {
    pub(super) delimiter: u8,
    /// Takes the place of the delimiter in JSON Lines.
    pub(super) json: Option<Paths>,
    pub(super) numbers: Numbers,
    pub(super) columns: Vec<Channel>,
    /// The number of the first line that may hold data.
    pub(super) data_line: u64,
    /// The rate that a line above the header states.
    pub(super) rate: Option<f64>,
    /// What was passed over.
    pub(super) note: Option<String>,
}

/// Tells values from other text, knowing the words that the program reads.
pub(super) struct Vocabulary {
    enums: Vec<Variants>,
    /// Names that the header must have.
    names: Vec<String>,
}

impl Vocabulary {
    pub(super) fn new(slots: &[Slot], context: &Context) -> Self {
        let kinds = slots.chunk_by(|a, b| a.kind == b.kind).map(|alike| &alike[0].kind);
        let mut enums = Vec::new();
        for kind in kinds {
            if let Type::Enum(variants) = kind
                && !enums.contains(variants)
            {
                enums.push(variants.clone());
            }
        }
        // A `time` reads the time column under any name.
        let by_name = slots.iter().filter(|slot| slot.measure != Some(Measure::Time) || slots.len() == 1);
        let names = by_name.filter_map(|slot| slot.request.as_ref().or(slot.named.then_some(&slot.name)));
        let names = names.chain(&context.options.table.key).filter(|name| name.parse::<usize>().is_err());
        Self { enums, names: names.map(|name| loose(name)).collect() }
    }

    fn is_value(&self, field: &[u8]) -> bool {
        number::is_number(field)
            || [&b"inf"[..], b"-inf", b"nan", b"true", b"false"].iter().any(|word| field.eq_ignore_ascii_case(word))
            || self.is_variant(field)
            || parse_moment(field).is_some()
    }

    fn is_variant(&self, field: &[u8]) -> bool {
        self.enums.iter().any(|variants| variants.resemble(field))
    }

    /// Whether the program takes words that it does not name, so that any line may be data.
    pub(super) fn is_open(&self) -> bool {
        self.enums.iter().any(|variants| variants.other().is_some())
    }

    fn has_value(&self, row: &Row) -> bool {
        row.iter().any(|field| self.is_value(field))
    }

    /// Whether a line could be data under some delimiter.
    pub(super) fn may_be_data(&self, line: &[u8]) -> bool {
        let splits = |&delimiter: &u8| {
            let row = Row::of(line, delimiter);
            // Most titles have a number among their words.
            let values = row.iter().filter(|field| self.is_value(field)).count();
            values > 0 && (delimiter != b' ' || 2 * values >= row.len())
        };
        !is_comment(line) && labels::fact(line).is_none() && DELIMITERS.iter().chain(&[UNDELIMITED]).any(splits)
    }

    fn is_header(&self, row: &Row) -> bool {
        let headings = || row.iter().map(|field| loose(&labels::name_and_unit(&decode(field)).0));
        !self.names.is_empty() && {
            let headings: HashSet<_> = headings().collect();
            self.names.iter().all(|name| headings.contains(name))
        }
    }
}

pub(super) fn detect(lines: &[Line], slots: &[Slot], context: &Context) -> Result<Layout> {
    let options = &context.options.table;
    let words = Vocabulary::new(slots, context);
    let data: Vec<_> = lines.iter().filter(|line| words.may_be_data(&line.text)).collect();
    let sample = &data[data.len() / 2..];
    let mut delimiter = options.delimiter.unwrap_or_else(|| delimiter(lines, sample, &words));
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
    let shape = Shape::of(sample, delimiter, &words);
    let lines: Vec<_> = lines.iter().filter(|line| Row::of(&line.text, delimiter).filled() > 0).collect();
    let rows: Vec<_> = lines.iter().map(|line| Row::of(uncommented(&line.text), delimiter)).collect();
    let table = Table { lines: &lines, rows: &rows, shape: &shape, words: &words, delimiter };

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
    let facts: Vec<_> = lines[..first].iter().filter_map(|line| labels::fact(&line.text)).collect();
    let unit = facts.iter().find_map(|fact| if let Fact::Unit(unit) = fact { Some(unit.as_str()) } else { None });
    let units = header.filter(|&header| header + 1 < first).map(|header| &rows[header + 1]);
    let width = match header {
        Some(header) => rows[header].filled().max(shape.filled.min(rows[header].len())),
        None if rows.is_empty() => slots.len().max(1),
        None => rows[first..].iter().take(1).map(Row::filled).fold(shape.filled, usize::max),
    };
    let column = |index| {
        let (name, mut own_unit) =
            labels::name_and_unit(&header.map(|row| rows[row].string(index)).unwrap_or_default());
        if let Some(below) = units.map(|units| units.string(index)).filter(|unit| !["", "-"].contains(&&**unit)) {
            own_unit = labels::bare_unit(&below).to_owned();
        }
        let is_time = labels::is_time_name(&name, &own_unit);
        let is_index = header.is_some() && labels::is_index_name(&name);
        let auxiliary = is_time || is_index || (!sample.is_empty() && shape.texts.get(index) == Some(&true));
        let unit = if own_unit.is_empty() && !auxiliary { unit.unwrap_or_default().to_owned() } else { own_unit };
        Channel { name, unit, auxiliary, ..Channel::default() }
    };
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
    Ok(Layout {
        delimiter,
        json: None,
        numbers: Numbers::new(options.decimal, proved, delimiter),
        columns: (0..width).map(column).collect(),
        data_line: first.checked_sub(1).map_or(options.skip_rows.unwrap_or(0), |above| lines[above].number) + 1,
        rate: facts.iter().find_map(|fact| if let Fact::Rate(rate) = fact { Some(*rate) } else { None }),
        note: lines
            .get(skipped)
            .filter(|_| lines[..skipped].iter().any(|line| !is_comment(&line.text)))
            .map(|line| {
                let what = if header.is_some() { "header" } else { "data" };
                format!(
                    "skipped what precedes the {what} on line {}; --skip-rows sets where the table starts",
                    line.number
                )
            })
            .or(doubt),
    })
}

/// The layout of a pipe that brought no lines. It has every column asked for, so that the run ends in good order.
pub(super) fn of_nothing(slots: &[Slot], context: &Context) -> Layout {
    let names = slots.iter().map(|slot| slot.request.as_ref().unwrap_or(&slot.name)).chain(&context.options.table.key);
    let columns = names.map(|name| Channel { name: name.clone(), ..Channel::default() });
    Layout::plain(columns.collect(), context)
}

pub(super) fn of_json(lines: &[Line], context: &Context) -> Result<Layout> {
    let (paths, columns) = json::detect(lines, context)?;
    Ok(Layout { json: Some(paths), ..Layout::plain(columns, context) })
}

impl Layout {
    /// A layout with these columns, no header and no delimiter.
    fn plain(mut columns: Vec<Channel>, context: &Context) -> Self {
        columns.resize(columns.len().max(1), Channel::default());
        Self {
            delimiter: UNDELIMITED,
            json: None,
            numbers: Numbers::new(None, Some(Decimal::Point), UNDELIMITED),
            columns,
            data_line: context.options.table.skip_rows.unwrap_or(0).saturating_add(1),
            rate: None,
            note: None,
        }
    }
}

/// NumPy writes its header as a comment.
fn uncommented(line: &[u8]) -> &[u8] {
    line.strip_prefix(b"# ").unwrap_or(line)
}

/// The first delimiter that cuts a value out of most data lines, or that the header has if there is no data.
fn delimiter(lines: &[Line], sample: &[&Line], words: &Vocabulary) -> u8 {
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
    let above = lines[..start].last().filter(|line| !matches!(labels::fact(&line.text), Some(Fact::Rate(_))));
    let has_fraction = |line: &Line| {
        let text = line.text.trim_ascii();
        text.starts_with(b"-0,") || text.windows(3).any(|three| three.starts_with(b",0") && three[2].is_ascii_digit())
    };
    let options = &context.options;
    match (options.table.decimal, above) {
        (_, Some(above)) if labels::fact(&above.text).is_some() => Ok(true),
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

/// What the data rows are like.
struct Shape {
    /// Their usual number of fields, up to the last that is not empty.
    filled: usize,
    /// Whether each column mostly holds values.
    values: Vec<bool>,
    /// Whether each column mostly holds dates, clock times or other text.
    texts: Vec<bool>,
}

impl Shape {
    fn of(sample: &[&Line], delimiter: u8, words: &Vocabulary) -> Self {
        let rows: Vec<_> = sample.iter().map(|line| Row::of(&line.text, delimiter)).collect();
        let mut widths: Vec<_> = rows.iter().map(Row::filled).collect();
        widths.sort_unstable();
        let filled = widths.get(widths.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        let mostly = |test: &dyn Fn(&[u8]) -> bool| {
            let count = |index| rows.iter().filter(|row| row.get(index).is_some_and(test)).count();
            (0..filled).map(|index| 2 * count(index) > rows.len()).collect()
        };
        let is_text =
            |field: &[u8]| parse_moment(field).is_some() || !(words.is_value(field) || number::is_missing(field));
        Self { filled, values: mostly(&|field| words.is_value(field)), texts: mostly(&is_text) }
    }
}

struct Table<'a> {
    lines: &'a [&'a Line],
    rows: &'a [Row],
    shape: &'a Shape,
    words: &'a Vocabulary,
    delimiter: u8,
}

impl Table<'_> {
    /// The fields of a row in the columns that hold values.
    fn value_fields(&self, index: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows[index].iter().zip(&self.shape.values).filter(|&(_, &value)| value).map(|(field, _)| field)
    }

    fn is_data(&self, index: usize) -> bool {
        let (row, text, mut fields) = (&self.rows[index], &self.lines[index].text, self.value_fields(index));
        // pandas heads a table with no names `,0,1,2`.
        let is_numbering = row.len() > 1
            && row
                .iter()
                .enumerate()
                .all(|(at, field)| field == at.checked_sub(1).map_or(String::new(), |n| n.to_string()).as_bytes());
        !is_comment(text)
            && labels::fact(text).is_none()
            && !(index == 0 && is_numbering)
            && fields.clone().any(|field| !field.is_empty())
            && fields.all(|field| self.words.is_value(field) || number::is_missing(field))
    }

    fn first_data(&self) -> Option<usize> {
        (0..self.rows.len()).find(|&index| self.is_data(index))
    }

    /// The first row that could be data if any word were a value.
    fn first_full(&self) -> usize {
        (0..self.rows.len()).find(|&index| !is_comment(&self.lines[index].text) && self.fits(index)).unwrap_or(0)
    }

    /// Whether a row is as wide as a header must be, and is not a fact about the recording.
    fn fits(&self, index: usize) -> bool {
        let (row, text) = (&self.rows[index], &self.lines[index].text);
        let is_pair = self.delimiter == UNDELIMITED && b",;\t".iter().any(|&other| Row::of(text, other).filled() > 1);
        let is_remark = is_comment(text) && row.filled() != self.shape.filled;
        row.filled() >= self.shape.filled && !is_pair && !is_remark && labels::fact(text).is_none()
    }

    /// The given header, and the first row after it and its units.
    fn under(&self, header: usize) -> (Option<usize>, usize) {
        let has_units = self.rows.get(header + 1).is_some_and(labels::is_units)
            && !self.value_fields(header + 1).any(|field| self.words.is_value(field));
        (Some(header), header + 1 + usize::from(has_units))
    }

    /// The header if there is one, and the first row of data.
    fn header(&self) -> (Option<usize>, usize) {
        let named = |&index: &usize| self.fits(index) && self.words.is_header(&self.rows[index]);
        if let Some(header) = (0..self.rows.len()).find(named) {
            return self.under(header);
        }
        // With an `else` variant, the rows above the first known word are data too.
        if self.words.is_open() && self.shape.filled <= 1 {
            let first = self.first_full();
            return if self.is_data(first) { (None, first) } else { self.under(first) };
        }
        let Some(first) = self.first_data() else {
            return self.under(self.lines.iter().position(|line| !is_comment(&line.text)).unwrap_or(0));
        };
        // Comments may lie between the header and the data, and only the last can be a header itself.
        let uncommented = (0..first).rev().find(|&index| !is_comment(&self.lines[index].text));
        let Some(mut header) = uncommented.into_iter().chain(first.checked_sub(1)).find(|&index| self.fits(index))
        else {
            return (None, first);
        };
        // A faulty first row must be reported, not taken for the header with the real one for a title.
        while header > 0 && self.fits(header - 1) && !is_comment(&self.lines[header - 1].text) {
            let above = labels::name_and_unit(&self.rows[header - 1].string(0)).0;
            let adjacent = self.lines[header - 1].number + 1 == self.lines[header].number;
            let under_a_name = self.shape.filled == 1 && adjacent && !above.contains([' ', ':', '=']);
            let has_value = self.value_fields(header).any(|field| self.words.is_value(field));
            if labels::is_units(&self.rows[header]) && !has_value {
                return self.under(header - 1);
            } else if !under_a_name && !has_value {
                break;
            }
            header -= 1;
        }
        self.under(header)
    }
}
