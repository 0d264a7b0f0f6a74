//! Turns a table's rows into a program's items.

use qre_machine::{Block, Result};
use qre_text::{Type, counted, quoted};
use qre_vm::Cell;

use super::echo::Echo;
use super::lines::{Lines, Wait};
use super::number::is_missing;
use super::rows::Rows;
use crate::InputOptions;
use crate::input::gaps::NO_KEY;
use crate::input::labels::is_time_name;
use crate::input::moment::Calendar;
use crate::input::timing::{Stamp, Timing};
use crate::input::{BLOCK_CELLS, Column, Context, Reader, Times};

const MAX_KEY_BYTES: usize = 1024;

/// How the table will be read.
pub(super) struct Plan {
    pub(super) rows: Rows,
    pub(super) key: Option<usize>,
    pub(super) time: Option<usize>,
    pub(super) timing: Option<Timing>,
    /// The rate that the table, the options or the program gives.
    pub(super) rate: Option<f64>,
    /// The rows are events, whatever that rate is.
    pub(super) events: bool,
}

/// What gives the rows their times.
pub(super) enum Timekeeping {
    /// The rate, if there is one.
    Rate,
    /// A time column, which must keep to the rate if there is one.
    Checked(Timing),
    /// A time column that need keep to nothing.
    Echo(Echo),
    None,
}

pub(super) struct TableReader {
    context: Context,
    lines: Lines,
    rows: Rows,
    key: Option<usize>,
    timekeeping: Timekeeping,
    columns: Vec<(Column, Calendar)>,
    begun: bool,
    /// The current row's line and key, if it waits for so many missing samples to be given before it.
    gap: Option<(u64, Option<usize>, u64)>,
    /// How many blank rows lay between rows of data.
    blanks: u64,
    warned_of_encoding: bool,
}

impl TableReader {
    pub(super) fn new(
        context: Context,
        lines: Lines,
        plan: Plan,
        timekeeping: Timekeeping,
        columns: &[Column],
    ) -> Self {
        let Plan { mut rows, key, .. } = plan;
        rows.may_lack = columns.iter().any(|column| column.skips);
        rows.layout.notes.iter().for_each(|note| context.note(note));
        if let Some(packing) = &mut rows.layout.packing {
            let lists = Vec::from_iter(columns.iter().map(|column| column.index).filter(|&it| packing.is_list[it]));
            packing.read = if lists.is_empty() { std::mem::take(&mut packing.read) } else { lists };
        }
        let holds_times = |column: &Column| {
            let channel = &rows.layout.columns[column.index];
            column.is_time() || (column.ticks.is_none() && is_time_name(&channel.name, &channel.unit))
        };
        if let [column @ Column { named: false, ticks: None, .. }] = columns
            && holds_times(column)
        {
            context.warn(format!("the program reads channel {}, which looks like times", column.label));
        }
        let is_stamp = |column: &&Column| {
            column.named && column.kind == Type::Int && column.ticks.is_none() && holds_times(column)
        };
        if let Some(column) = columns.iter().find(is_stamp).filter(|_| !columns.iter().any(Column::is_time)) {
            context.note(format!(
                "the program reads channel {} as a plain `int`; with the type `time` it would be the clock, so that \
                 `std.time.timeout` could time a quiet key out, and `std.periods` report the empty periods and the last",
                column.label
            ));
        }
        let columns = columns.iter().map(|column| (column.clone(), Calendar::new(holds_times(column)))).collect();
        Self {
            context,
            lines,
            rows,
            key,
            timekeeping,
            columns,
            begun: false,
            gap: None,
            blanks: 0,
            warned_of_encoding: false,
        }
    }

    #[inline]
    fn add_row(&mut self, line: u64, block: &mut Block) -> Result<()> {
        let mut is_dropped = false;
        for (column, calendar) in &mut self.columns {
            let value = self.rows.value(column, calendar, line, &self.context)?;
            if value.is_none() {
                block.gaps.push(block.cells.len());
                is_dropped |= column.skips;
            }
            block.cells.push(value.unwrap_or_default());
        }
        // A row that is dropped need have neither a key nor a time.
        let lane = match self.key {
            Some(column) if is_dropped && self.rows.row.get(column).is_none_or(<[u8]>::is_empty) => Some(NO_KEY),
            key => key.map(|column| self.lane(column, line, block)).transpose()?,
        };
        match &mut self.timekeeping {
            Timekeeping::Checked(_) if lane == Some(NO_KEY) => block.times.push(f64::NAN),
            Timekeeping::Checked(timing) if is_dropped && self.rows.row.get(timing.column).is_none_or(is_missing) => {
                timing.is_uneven = true;
                block.times.push(f64::NAN);
            }
            Timekeeping::Checked(timing) => match self.rows.stamp(timing.column) {
                Some(stamp) => match timing.check(lane.unwrap_or(0), stamp, line, &self.context)? {
                    Some(time) => block.times.push(time),
                    None => {
                        self.find_gap(stamp, line, lane, block);
                        return Ok(());
                    }
                },
                None => {
                    let (column, lane) = (timing.column, lane.unwrap_or(0));
                    let is_absent = self.rows.repeats(column) || self.rows.row.get(column).is_none_or(is_missing);
                    let is_first = !timing.has_begun(lane);
                    let has_rate = timing.pass(lane);
                    if !is_absent && has_rate && is_first && !self.begun {
                        self.context
                            .warn(format!("line {line}: the first row's time cannot be read, so the rate gives it"));
                    } else if !(self.rows.repeats(column)
                        || timing.is_optional
                        || (is_absent && (has_rate || is_first)))
                    {
                        let error = self.rows.fault(column, line, "is not a time", &self.context);
                        return Err(error.with_help("--time-column names another column, or none"));
                    }
                    block.times.push(f64::NAN);
                }
            },
            Timekeeping::Echo(echo) => block.times.push(echo.time(&mut self.rows)),
            Timekeeping::Rate | Timekeeping::None => {}
        }
        block.lanes.extend(lane);
        block.lines.push(line);
        Ok(())
    }

    /// Takes the current row back, until the samples that were lost before it have been given.
    #[cold]
    fn find_gap(&mut self, stamp: Stamp, line: u64, lane: Option<usize>, block: &mut Block) {
        let Timekeeping::Checked(timing) = &mut self.timekeeping else { return };
        block.keep(0..block.lines.len());
        let (column, context) = (timing.column, &self.context);
        let mut bridge =
            |ahead: &mut dyn FnMut() -> Option<Stamp>| timing.bridge((lane.unwrap_or(0), line), stamp, ahead, context);
        // The rows that follow may be those of any other keys.
        let lost = if lane.is_some() {
            bridge(&mut || None)
        } else {
            self.rows.look_ahead(&mut self.lines, column, context, bridge)
        };
        self.gap = Some((line, lane, lost));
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
            if let Some((line, lane, lost @ 1..)) = &mut self.gap {
                block.gaps.extend(block.cells.len()..block.cells.len() + block.width);
                block.cells.resize(block.cells.len() + block.width, Cell::ZERO);
                block.lines.push(*line);
                block.times.push(f64::NAN);
                block.lanes.extend(*lane);
                *lost -= 1;
                continue;
            }
            let wait = if block.cells.is_empty() { Wait::Forever } else { Wait::No };
            let waiting = self.gap.take().map(|(line, ..)| Ok(Some(line)));
            let Some(line) = waiting.unwrap_or_else(|| self.rows.next(&mut self.lines, wait, &self.context))? else {
                break;
            };
            let blanks = std::mem::take(&mut self.rows.blanks);
            self.blanks += if self.begun { blanks } else { 0 };
            self.add_row(line, block).inspect_err(|_| block.keep(0..block.lines.len()))?;
            self.begun = true;
        }
        if block.cells.is_empty() && !self.begun {
            self.context.warn("there are no rows of data");
        } else if block.cells.is_empty() && self.blanks > 0 {
            self.context.note(format!("skipped {} within the data", counted(self.blanks, "blank row")));
        }
        Ok(())
    }

    fn times(&self) -> Times {
        match &self.timekeeping {
            Timekeeping::Checked(Timing { rate: Some(_), .. }) | Timekeeping::Rate => Times::ByRate,
            Timekeeping::Checked(_) | Timekeeping::Echo(_) => Times::Own { origin: None },
            Timekeeping::None => Times::Unknown,
        }
    }
}
