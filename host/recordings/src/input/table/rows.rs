//! The rows of data among a table's lines, and the values of their fields.

use qre_machine::{Error, Result, parse_rate, parse_time_unit};
use qre_text::{Type, counted, quoted};
use qre_vm::Cell;

use super::layout::Layout;
use super::lines::{Lines, Next, Wait};
use super::number::{Ambiguous, is_missing, is_number};
use super::packets::{Kind, Packet};
use super::row::{Row, UNDELIMITED, before_remark, is_comment};
use crate::Decimal;
use crate::encoding::decode;
use crate::input::labels::is_summary;
use crate::input::moment::{Calendar, Moment};
use crate::input::ticks::{Fault, Measure, Ticks, nanos_in, seconds};
use crate::input::timing::{Stamp, parse_moment};
use crate::input::{Column, Context};

pub(super) struct Rows {
    pub(super) layout: Layout,
    /// The current row.
    pub(super) row: Row,
    /// The rest of its line, if that holds a run of samples, and that line's number.
    packet: (Packet, u64),
    pub(super) ended: bool,
    /// Blank rows since the last row of data.
    pub(super) blanks: u64,
    /// The column of dates that goes with a column of clock times.
    pub(super) dates: Option<usize>,
    /// A row may lack any of its fields, and is then dropped.
    pub(super) may_lack: bool,
    /// Rows start with a number or a time, so one that starts with a word such as `Total` is no data.
    pub(super) refuses_totals: bool,
}

impl Rows {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            row: Row::default(),
            packet: Default::default(),
            ended: false,
            blanks: 0,
            dates: None,
            may_lack: false,
            refuses_totals: false,
        }
    }

    /// Goes back to the first row.
    pub(super) fn rewind(&mut self, lines: &mut Lines) {
        lines.rewind();
        (self.packet, self.blanks) = Default::default();
    }

    /// Lets `look` have the stamps after the current row's, and then returns to that row.
    pub(super) fn look_ahead<T>(
        &mut self,
        lines: &mut Lines,
        column: usize,
        context: &Context,
        look: impl FnOnce(&mut dyn FnMut() -> Option<Stamp>) -> T,
    ) -> T {
        let (mark, mut moved) = (lines.mark(), None);
        let (row, given, blanks) = (self.row.clone(), self.packet.0.given, self.blanks);
        let found = look(&mut || {
            // The rest of a line that has a time for each sample is not copied, since it may be the whole recording.
            for rows in 1.. {
                if !self.is_within_line() && moved.is_none() {
                    moved = Some(std::mem::take(&mut self.packet));
                }
                self.next(lines, Wait::Forever, context)
                    .ok()
                    .flatten()
                    .filter(|_| lines.since(mark) < super::AHEAD_BYTES)?;
                if let Some(stamp) = self.stamp(column) {
                    return Some(Stamp { rows, ..stamp });
                } else if !self.repeats(column) {
                    break;
                }
            }
            None
        });
        lines.back_to(mark);
        if let Some(packet) = moved {
            self.packet = packet;
        }
        self.packet.0.back_to(given);
        (self.row, self.blanks) = (row, blanks);
        found
    }

    /// Whether the current line has more rows.
    pub(super) fn is_within_line(&self) -> bool {
        !self.packet.0.is_spent()
    }

    /// Whether the current row's field is only that of an earlier row of the same line.
    #[inline]
    pub(super) fn repeats(&self, column: usize) -> bool {
        self.packet.0.given > 1 && self.layout.packing.as_ref().is_some_and(|packing| !packing.is_list[column])
    }

    /// Moves to the next row and returns its line number, unless the table has ended or the wait is over.
    #[inline]
    pub(super) fn next(&mut self, lines: &mut Lines, wait: Wait, context: &Context) -> Result<Option<u64>> {
        self.ended = false;
        loop {
            if let Some(packing) = &self.layout.packing
                && self.packet.0.advance(&mut self.row, packing)
            {
                return Ok(Some(self.packet.1));
            }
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
                let packet = self.layout.packing.as_ref().map(|_| &mut self.packet.0);
                paths.split(number, text, &mut self.row, packet, self.may_lack, context)?;
                if self.layout.packing.is_none() {
                    return Ok(Some(number));
                }
                self.open_packet(number, context)?;
                continue;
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
            if self.refuses_totals
                && self.row.get(0).and_then(<[u8]>::first).is_some_and(u8::is_ascii_alphabetic)
                && is_summary(&self.row.string(0))
            {
                let error = self.fault(0, number, "starts a row that sums up the others, and is no data", context);
                return Err(error.with_help("delete that row"));
            }
            if let Some(packing) = &self.layout.packing {
                if filled > width && packing.kind == Kind::Cells {
                    return Err(self.wrong_width(number, filled, context));
                }
                self.packet.0.gather(&mut self.row, packing);
                self.open_packet(number, context)?;
                continue;
            }
            if self.layout.restart.is_some_and(|restart| text.starts_with(restart.as_bytes())) {
                let help = format!("--skip-rows {} reads that one, and --to ends the run before it", number - 1);
                return Err(context.error(format!("line {number}: another recording starts here")).with_help(help));
            } else if filled > width || (filled < width && delimiter == b' ') {
                self.drop_remark(number, context)?;
            }
            return Ok(Some(number));
        }
    }

    /// Accepts a row of the wrong width if all that is too much is a remark.
    #[cold]
    fn drop_remark(&mut self, line: u64, context: &Context) -> Result<()> {
        let (width, filled) = (self.layout.columns.len(), self.row.filled());
        let is_value = |field: &[u8]| is_number(field) || is_missing(field) || parse_moment(field).is_some();
        // Plain words may also be the end of a field of text that has the delimiter in it.
        let is_remark = self.row.iter().skip(width).find(|field| !field.is_empty()).is_some_and(|first| {
            is_comment(first)
                || (decode(first).contains(char::is_alphabetic)
                    && !is_value(first)
                    && self.row.iter().take(width).all(is_value))
        });
        if !is_remark {
            return Err(self.wrong_width(line, filled, context));
        }
        self.row.resize(width);
        Ok(())
    }

    fn open_packet(&mut self, line: u64, context: &Context) -> Result<()> {
        let Some(packing) = &self.layout.packing else { return Ok(()) };
        if let Some((column, rate)) = packing.rate
            && parse_rate(&self.row.string(column)).is_some_and(|own| own != rate)
        {
            return Err(self.fault(column, line, &format!("is another rate than the first row's {rate} Hz"), context));
        }
        self.packet.0.close(packing);
        self.packet.1 = line;
        Ok(())
    }

    fn wrong_width(&self, line: u64, found: usize, context: &Context) -> Error {
        let (found, width) = (counted(found, "field"), counted(self.layout.columns.len(), "column"));
        context.error(format!("line {line}: the row has {found}, but the table has {width}"))
    }

    #[inline]
    pub(super) fn stamp(&mut self, column: usize) -> Option<Stamp> {
        let field = self.row.get(column).filter(|_| !self.repeats(column))?;
        self.layout
            .numbers
            .plain(field)
            .ok()
            .and_then(Stamp::number)
            .or_else(|| parse_moment(field).or_else(|| with_unit(field)))
    }

    /// The current row's field with a point and no grouping, if it is a number.
    pub(super) fn number(&mut self, column: usize) -> Option<&[u8]> {
        let plain = self.layout.numbers.plain(self.row.get(column)?).ok()?;
        fast_float2::parse::<f64, _>(plain).is_ok_and(f64::is_finite).then_some(plain)
    }

    /// The nanoseconds of the current row's field, as a date or a clock time.
    pub(super) fn moment(&self, column: usize, calendar: &mut Calendar) -> Result<i128, Fault> {
        let date =
            self.dates.filter(|_| calendar.follows_midnight).map(|dates| self.row.get(dates).unwrap_or_default());
        calendar.nanos(self.row.get(column).unwrap_or_default(), date)
    }

    /// The current row's value in a column, or `None` if it is missing.
    #[inline]
    pub(super) fn value(
        &mut self,
        column: &Column,
        calendar: &mut Calendar,
        line: u64,
        context: &Context,
    ) -> Result<Option<Cell>> {
        let (index, kind) = (column.index, &column.kind);
        let Some(field) = self.row.get(index) else {
            return if self.may_lack { Ok(None) } else { Err(self.wrong_width(line, self.row.len(), context)) };
        };
        let parsed = match (kind, column.ticks) {
            (Type::Enum(variants), _) if is_missing(field) => return Ok(variants.named(field)),
            (Type::Enum(variants), _) => Ok(variants.read(field)),
            (_, Some(_)) if is_missing(field) => return Ok(None),
            (_, Some(ticks)) => return self.ticks(index, ticks, calendar, line, context).map(Some),
            _ => self.layout.numbers.plain(field).map(|plain| kind.parse(plain)),
        };
        // Among plain numbers, a date is a number that a spreadsheet has mangled.
        let holds_moments = calendar.follows_midnight || !calendar.has_had_number;
        calendar.has_had_number |= matches!(parsed, Ok(Some(_)));
        match parsed {
            Ok(Some(cell)) => Ok(Some(cell).filter(|cell| *kind != Type::Float || !cell.float().is_nan())),
            Ok(None) if is_missing(field) => Ok(None),
            Ok(None)
                if *kind == Type::Float
                    && holds_moments
                    && may_be_time(&column.unit)
                    && Moment::parse(field).is_some_and(|it| it.is_likely()) =>
            {
                let nanos = self
                    .moment(index, calendar)
                    .map_err(|fault| self.no_time(index, fault, Measure::Time, line, context))?;
                let unit = parse_time_unit(&column.unit).filter(|&unit| unit != 1.0);
                Ok(Some(unit.map_or(seconds(nanos), |unit| nanos as f64 / nanos_in(unit) as f64).into()))
            }
            Ok(None) if before_remark(field).len() < field.len() => {
                let (start, length) = (self.row.place(index).start, before_remark(field).len());
                self.row.point(index, start..start + length);
                self.value(column, calendar, line, context)
            }
            Ok(None) => Err(self.not_a_value(index, kind, line, context)),
            Err(Ambiguous) => Err(self.ambiguous(index, line, context)),
        }
    }

    fn ticks(
        &mut self,
        column: usize,
        ticks: Ticks,
        calendar: &mut Calendar,
        line: u64,
        context: &Context,
    ) -> Result<Cell> {
        let field = self.row.get(column).unwrap_or_default();
        // A number may have its own unit after it.
        let (number, unit) = field.split_at(field.iter().rposition(u8::is_ascii_digit).map_or(0, |last| last + 1));
        let read = match self.layout.numbers.plain(number).map(|plain| ticks.of_number(plain, unit)) {
            Err(Ambiguous) => return Err(self.ambiguous(column, line, context)),
            Ok(Err(Fault::Unreadable))
                if ticks.measure == Measure::Time || !Moment::parse(field).is_some_and(|it| it.has_date()) =>
            {
                self.moment(column, calendar).and_then(|nanos| ticks.of_nanos(nanos))
            }
            Ok(read) => read,
        };
        read.map_err(|fault| self.no_time(column, fault, ticks.measure, line, context))
    }

    #[cold]
    fn no_time(&self, column: usize, fault: Fault, measure: Measure, line: u64, context: &Context) -> Error {
        let (cause, help) = fault.explain(measure);
        self.fault(column, line, &cause, context).with_help(help)
    }

    #[cold]
    fn ambiguous(&self, column: usize, line: u64, context: &Context) -> Error {
        self.fault(column, line, "may have a decimal mark or a thousands separator", context)
            .with_help("name the decimal mark: --decimal point, or --decimal comma")
    }

    #[cold]
    fn not_a_value(&self, column: usize, kind: &Type, line: u64, context: &Context) -> Error {
        let text = self.row.string(column);
        if let Type::Enum(variants) = kind {
            let error = self.fault(column, line, &variants.refusal(text.as_bytes()), context);
            return error.suggest(&text, kind.variants()).with_help(variants.advice(text.as_bytes()));
        }
        let error = self.fault(column, line, &format!("is not {}", kind.expected()), context);
        if *kind == Type::Float && is_number(text.as_bytes()) && text.contains([',', '.']) {
            let mark = if self.layout.numbers.mark == Some(Decimal::Comma) { "comma" } else { "point" };
            let hint = if self.layout.delimiter == UNDELIMITED { ", and --delimiter the delimiter" } else { "" };
            error.with_help(format!("the table's decimal mark was taken to be a {mark}; --decimal sets it{hint}"))
        } else if line == self.layout.data_line
            && self.layout.json.is_none()
            && self.row.iter().all(|field| !field.iter().any(u8::is_ascii_digit))
            && text.starts_with(char::is_alphabetic)
        {
            error.with_help(format!("if this line is the header, pass --skip-rows {}", line - 1))
        } else if *kind == Type::Int && Moment::parse(text.as_bytes()).is_some_and(|moment| moment.is_likely()) {
            error.with_help("a field of type `time` reads dates and clock times, and a `float` reads them as seconds")
        } else {
            error
        }
    }

    pub(super) fn fault(&self, column: usize, line: u64, cause: &str, context: &Context) -> Error {
        let name = &self.layout.columns[column].name;
        let name = if name.is_empty() { String::new() } else { format!(" ({})", quoted(name)) };
        let place = if self.layout.json.is_some() { name } else { format!(", column {}{name}", column + 1) };
        context.error(format!("line {line}{place}: {} {cause}", quoted(&self.row.string(column))))
    }
}

/// A time such as `4 ms`, in seconds.
#[cold]
fn with_unit(field: &[u8]) -> Option<Stamp> {
    let (number, unit) = super::facts::quantity(&decode(field))?;
    let (stamp, unit) = (Stamp::number(number.as_bytes())?, parse_time_unit(&unit)?);
    Some(Stamp { value: stamp.value * unit, resolution: stamp.resolution * unit, clock: true, ..stamp })
}

/// Whether a column in this unit, which may be none, can hold times.
fn may_be_time(unit: &str) -> bool {
    unit.is_empty() || parse_time_unit(unit).is_some()
}
