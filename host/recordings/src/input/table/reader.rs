//! Turns a table's rows into a program's items.

use qre_machine::{Block, Error, Result};
use qre_text::{Type, counted, quoted};
use qre_vm::Cell;

use super::labels::is_time_name;
use super::layout::Layout;
use super::lines::{Lines, Next, Wait};
use super::number::{Ambiguous, is_missing, is_number};
use super::row::{Row, UNDELIMITED, is_comment};
use super::time::{Stamp, parse_moment};
use super::timing::Timing;
use crate::input::{BLOCK_CELLS, Context, Reader};
use crate::{Decimal, InputOptions};

const MAX_KEY_BYTES: usize = 1024;

/// The rows of data among a table's lines.
pub(super) struct Rows {
    layout: Layout,
    /// The current row.
    pub(super) row: Row,
    pub(super) ended: bool,
    /// Blank rows since the last row of data.
    blanks: u64,
}

impl Rows {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, row: Row::default(), ended: false, blanks: 0 }
    }

    /// Moves to the next row and returns its line number, unless the table has ended or the wait is over.
    #[inline]
    pub(super) fn next(&mut self, lines: &mut Lines, wait: Wait, context: &Context) -> Result<Option<u64>> {
        self.ended = false;
        loop {
            let (number, text) = match lines.next(wait)? {
                Next::Line(number, text) => (number, text),
                next => {
                    self.ended = matches!(next, Next::End);
                    return Ok(None);
                }
            };
            if number < self.layout.data_line {
                continue;
            }
            if let Some(paths) = &self.layout.json {
                if text.trim_ascii().is_empty() {
                    continue;
                }
                return paths.split(number, text, &mut self.row, context).map(|()| Some(number));
            }
            let (delimiter, width) = (self.layout.delimiter, self.layout.columns.len());
            self.row.split(text, delimiter);
            let filled = self.row.filled();
            // A key may start with `#`, but its row has the table's width and a value.
            if is_comment(text) && !(filled == width && self.row.iter().any(is_number)) {
                continue;
            }
            // pandas writes a missing value in a lone column as `""`.
            if filled == 0 && !(width == 1 && text == b"\"\"") {
                self.blanks += 1;
                continue;
            }
            if filled > width || (filled < width && delimiter == b' ') {
                return Err(self.wrong_width(number, filled, context));
            }
            return Ok(Some(number));
        }
    }

    fn wrong_width(&self, line: u64, found: usize, context: &Context) -> Error {
        let (found, width) = (counted(found, "field"), counted(self.layout.columns.len(), "column"));
        context.error(format!("line {line}: the row has {found}, but the table has {width}"))
    }

    pub(super) fn stamp(&mut self, column: usize) -> Option<Stamp> {
        let field = self.row.get(column)?;
        self.layout.numbers.plain(field).ok().and_then(Stamp::number).or_else(|| parse_moment(field))
    }

    /// The current row's value in a column, or `None` if it is missing.
    #[inline]
    fn value(&mut self, column: usize, kind: &Type, line: u64, context: &Context) -> Result<Option<Cell>> {
        let Some(field) = self.row.get(column) else { return Err(self.wrong_width(line, self.row.len(), context)) };
        let plain = if let Type::Enum(_) = kind { Ok(field) } else { self.layout.numbers.plain(field) };
        match plain.map(|plain| kind.parse(plain)) {
            Ok(Some(cell)) => Ok(Some(cell).filter(|cell| *kind != Type::Float || !cell.float().is_nan())),
            Ok(None) if is_missing(field) => Ok(None),
            Ok(None) => Err(self.not_a_value(column, kind, line, context)),
            Err(Ambiguous) => Err(self
                .fault(column, line, "may have a decimal mark or a thousands separator", context)
                .with_help("name the decimal mark: --decimal point, or --decimal comma")),
        }
    }

    #[cold]
    fn not_a_value(&self, column: usize, kind: &Type, line: u64, context: &Context) -> Error {
        let text = self.row.string(column);
        let error = self.fault(column, line, &format!("is not {}", kind.expected()), context);
        if *kind == Type::Float && is_number(text.as_bytes()) && text.contains([',', '.']) {
            let mark = if self.layout.numbers.mark == Some(Decimal::Comma) { "comma" } else { "point" };
            let hint = if self.layout.delimiter == UNDELIMITED { ", and --delimiter the delimiter" } else { "" };
            error.with_help(format!("the table's decimal mark was taken to be a {mark}; --decimal sets it{hint}"))
        } else if line == self.layout.data_line
            && self.layout.json.is_none()
            && self.row.iter().all(|field| !field.iter().any(u8::is_ascii_digit))
            && text.starts_with(char::is_alphabetic)
            && kind.variants().count() == 0
        {
            error.with_help(format!("if this line is the header, pass --skip-rows {}", line - 1))
        } else {
            error.suggest(&text, kind.variants())
        }
    }

    fn fault(&self, column: usize, line: u64, cause: &str, context: &Context) -> Error {
        let name = &self.layout.columns[column].name;
        let name = if name.is_empty() { String::new() } else { format!(" ({})", quoted(name)) };
        let place = if self.layout.json.is_some() { name } else { format!(", column {}{name}", column + 1) };
        context.error(format!("line {line}{place}: {} {cause}", quoted(&self.row.string(column))))
    }
}

/// How the table will be read.
pub(super) struct Plan {
    pub(super) rows: Rows,
    pub(super) key: Option<usize>,
    pub(super) timing: Option<Timing>,
}

pub(super) struct TableReader {
    context: Context,
    lines: Lines,
    rows: Rows,
    key: Option<usize>,
    timing: Option<Timing>,
    columns: Vec<(usize, Type)>,
    begun: bool,
    /// How many blank rows lay between rows of data.
    blanks: u64,
    warned_of_encoding: bool,
}

impl TableReader {
    pub(super) fn new(context: Context, lines: Lines, plan: Plan, columns: &[(usize, Type)]) -> Self {
        let Plan { rows, key, timing } = plan;
        rows.layout.note.iter().for_each(|note| context.note(note));
        let described = &rows.layout.columns;
        if let [(column, _)] = columns
            && is_time_name(&described[*column].name, &described[*column].unit)
        {
            context.warn(format!(
                "the program reads channel {}, which looks like times",
                described[*column].label(*column)
            ));
        }
        if let Some(timing) = &timing {
            let label = described[timing.column].label(timing.column);
            if timing.rate.is_none() && !timing.gives_times() {
                context.note(format!("channel {label} gives no rate without its unit: --time-unit s, ms, us or ns"));
            }
        }
        let timing = timing.filter(|timing| timing.rate.is_some() || timing.gives_times());
        let columns = columns.to_vec();
        Self { context, lines, rows, key, timing, columns, begun: false, blanks: 0, warned_of_encoding: false }
    }

    #[inline]
    fn add_row(&mut self, line: u64, block: &mut Block) -> Result<()> {
        for (column, kind) in &self.columns {
            let value = self.rows.value(*column, kind, line, &self.context)?;
            if value.is_none() {
                block.gaps.push(block.cells.len());
            }
            block.cells.push(value.unwrap_or_default());
        }
        let lane = self.key.map(|column| self.lane(column, line, block)).transpose()?;
        if let Some(timing) = &mut self.timing {
            let stamp = self.rows.stamp(timing.column).ok_or_else(|| {
                let error = self.rows.fault(timing.column, line, "is not a time", &self.context);
                error.with_help("--time-column names another column, or none")
            })?;
            let time = timing.check(lane.unwrap_or(0), stamp, line, &self.context)?;
            block.times.push(time);
        }
        block.lanes.extend(lane);
        block.lines.push(line);
        Ok(())
    }

    /// The index of the current row's key.
    fn lane(&mut self, column: usize, line: u64, block: &mut Block) -> Result<usize> {
        let key = self.rows.row.string(column);
        if let Some(lane) = block.keys.find(&key) {
            return Ok(lane);
        }
        let fault = |cause: &str| self.rows.fault(column, line, cause, &self.context);
        let limit = self.context.options.table.max_keys.unwrap_or(InputOptions::MAX_KEYS);
        if key.is_empty() {
            return Err(fault("is empty, but every row needs a key"));
        } else if key.len() > MAX_KEY_BYTES {
            return Err(fault(&format!("is longer than the {MAX_KEY_BYTES} bytes that a key may have")));
        } else if block.keys.names.len() >= limit {
            return Err(fault(&format!("is one key more than the limit of {limit}")).with_help("--max-keys raises it"));
        }
        if matches!(key, std::borrow::Cow::Owned(_)) && !std::mem::replace(&mut self.warned_of_encoding, true) {
            let key = quoted(&key);
            self.context.warn(format!("line {line}: the key {key} is read as Windows-1252; --encoding names another"));
        }
        Ok(block.keys.add(&key))
    }
}

impl Reader for TableReader {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        while block.cells.len() < BLOCK_CELLS {
            let wait = if block.cells.is_empty() { Wait::Forever } else { Wait::No };
            let Some(line) = self.rows.next(&mut self.lines, wait, &self.context)? else { break };
            let blanks = std::mem::take(&mut self.rows.blanks);
            self.blanks += if std::mem::replace(&mut self.begun, true) { blanks } else { 0 };
            self.add_row(line, block).inspect_err(|_| block.keep(0..block.lines.len()))?;
        }
        if block.cells.is_empty() && !self.begun {
            self.context.warn("there are no rows of data");
        } else if block.cells.is_empty() && self.blanks > 0 {
            self.context.note(format!("skipped {} within the data", counted(self.blanks, "blank row")));
        }
        Ok(())
    }

    fn has_times(&self) -> bool {
        self.timing.is_some()
    }
}
