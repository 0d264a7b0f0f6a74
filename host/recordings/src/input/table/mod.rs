//! Tables of text: CSV in its many dialects, and JSON Lines.
//!
//! The first lines are read twice, once to learn the table's form and then as data, so a pipe serves as well as a file.

mod echo;
mod json;
mod labels;
mod layout;
mod lines;
mod number;
mod reader;
mod row;
mod rows;
mod time;
mod timing;

use std::time::{Duration, Instant};

use qre_machine::Result;

use super::moment::Moment;
use super::select::{Directory, loose};
use super::stream::Stream;
use super::{Channel, Column, Context, Format, Reader, Source, TimeColumn, Wanted};
use echo::Echo;
pub(super) use labels::is_time_name;
use layout::{Layout, Vocabulary};
use lines::{Line, Lines, Next, Wait};
use reader::{Plan, TableReader, Timekeeping};
use row::Row;
use rows::Rows;
use time::{Spacing, Stamp};
use timing::Timing;

/// How many lines that are not blank show the layout.
const LAYOUT_LINES: usize = 256;
/// The most rows that the rate is measured over.
const RATE_ROWS: usize = 4096;
/// The most text that is read ahead for either purpose.
const AHEAD_BYTES: usize = 1 << 20;
/// How long a pipe is given to show more than its first row of data.
const PATIENCE: Duration = Duration::from_millis(100);

pub(super) fn open(stream: Stream, format: Format, context: &Context) -> Result<Box<dyn Source>> {
    let live = stream.length().is_none();
    let lines = Lines::new(stream, format == Format::Csv, context)?;
    Ok(Box::new(Table { context: context.clone(), format, live, lines, deadline: None, plan: None }))
}

struct Table {
    context: Context,
    format: Format,
    live: bool,
    lines: Lines,
    /// When looking ahead in a pipe ends. It is set by the first row of data.
    deadline: Option<Instant>,
    plan: Option<Plan>,
}

impl Table {
    fn first_lines(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Line>> {
        let words = Vocabulary::new(wanted.slots, &self.context);
        let skip = self.context.options.table.skip_rows.unwrap_or(0);
        let (mut lines, mut wait) = (Vec::new(), Wait::Forever);
        self.lines.rewind();
        while lines.len() < LAYOUT_LINES && (self.lines.offset() < AHEAD_BYTES || lines.len() < 3) {
            if self.lines.offset() > 16 * AHEAD_BYTES {
                return Err(self.context.error("there is no table in its first 16 MiB"));
            }
            let (number, text) = match self.lines.next(wait) {
                Ok(Next::Line(number, text)) => (number, text),
                Err(error) if matches!(wait, Wait::Forever) => return Err(error),
                // A fault further on is met again after the rows before it.
                _ => break,
            };
            if number <= skip || text.trim_ascii().is_empty() {
                continue;
            }
            // With no program to name its variants, any second line may be an enum's data.
            if matches!(wait, Wait::Forever)
                && (self.format == Format::JsonLines
                    || words.may_be_data(text)
                    || (wanted.slots.is_empty() && lines.len() > 1)
                    || (words.is_open() && !lines.is_empty()))
            {
                wait = Wait::Until(*self.deadline.get_or_insert_with(|| Instant::now() + PATIENCE));
            }
            lines.push(Line { number, text: text.to_vec() });
        }
        Ok(lines)
    }

    fn time_column(&self, layout: &Layout, wanted: &Wanted<'_>, key: Option<usize>) -> Result<Option<usize>> {
        let directory = Directory::new(&self.context, &layout.columns);
        let is_read = |index: usize| {
            !wanted.events()
                && wanted.slots.iter().any(|slot| {
                    slot.request.is_none() && matches!(directory.by_name(&slot.name), Ok(Some(found)) if found == index)
                })
        };
        let is_time = |&index: &usize| {
            let Channel { name, unit, .. } = &layout.columns[index];
            labels::is_time_name(name, unit) && layout.columns.len() > 1 && key != Some(index) && !is_read(index)
        };
        match &self.context.options.table.time_column {
            TimeColumn::Auto => Ok((0..layout.columns.len()).find(is_time)),
            TimeColumn::None => Ok(None),
            TimeColumn::Named(name) => directory.by_request(name).map(Some),
        }
    }

    /// The first row of data, or an empty one.
    fn first_row(&mut self, rows: &mut Rows) -> Row {
        self.lines.rewind();
        let found = rows.next(&mut self.lines, self.deadline.map_or(Wait::No, Wait::Until), &self.context);
        if let Ok(Some(_)) = found { rows.row.clone() } else { Row::default() }
    }

    /// A spreadsheet can save a date as its count of days, which would pass for seconds.
    fn warn_of_serial_dates(&mut self, rows: &mut Rows, column: &Column) {
        /// From 1990 to 2100.
        const SERIALS: std::ops::Range<f64> = 32_874.0..73_051.0;
        rows.row = self.first_row(rows);
        let first = rows.number(column.index).and_then(|text| fast_float2::parse::<f64, _>(text).ok());
        if first.is_some_and(|first| SERIALS.contains(&first)) {
            self.context.warn(format!(
                "channel {} is read as seconds, but may be a spreadsheet's count of days; \
                 save it as dates, or confirm with --time-unit s",
                column.label
            ));
        }
    }

    /// How the rows get their times when there is no time column to hold to a rate.
    fn without_timing(&mut self, plan: &mut Plan, columns: &[Column]) -> Timekeeping {
        let Plan { rows, key, time, rate, events, .. } = plan;
        let options = &self.context.options.table;
        let otherwise = if *events { Timekeeping::None } else { Timekeeping::Rate };
        // A timed program's items have their times in them. With no rate, there are none to be invented.
        if columns.iter().any(Column::is_time)
            || options.time_column == TimeColumn::None
            || !(*events || rate.is_some())
        {
            return otherwise;
        }
        let first = self.first_row(rows);
        let is_time = |&index: &usize| {
            let Channel { name, unit, .. } = &rows.layout.columns[index];
            labels::is_time_name(name, unit)
                || first.get(index).and_then(Moment::parse).is_some_and(|it| it.has_date() && it.is_likely())
        };
        let mut read = columns.iter().filter(|column| column.ticks.is_none()).map(|column| column.index);
        let Some(index) = time.filter(|_| *events).or_else(|| read.find(is_time)) else { return otherwise };
        let (stamps, _) = self.first_times(rows, index, *key, false);
        let channel = &rows.layout.columns[index];
        if !*events && !stamps.is_empty() && echo::is_other_quantity(&channel.name, &stamps) {
            return otherwise;
        }
        let declared = columns.iter().find(|column| column.index == index).map_or("", |column| &column.unit);
        let echo = Echo::new((index, channel), declared, &stamps, *rate, &self.context);
        echo.map(Timekeeping::Echo).unwrap_or_else(|| {
            let label = channel.label(index);
            self.context.note(format!(
                "the rows have no `time`, because channel {label} has no unit: --time-unit s, ms, us or ns"
            ));
            Timekeeping::None
        })
    }

    /// The first times of the first key. Faults are left for the reading proper to report in their place.
    fn first_times(&mut self, rows: &mut Rows, column: usize, key: Option<usize>, patient: bool) -> (Vec<Stamp>, bool) {
        let (mut stamps, mut first_key, mut wait) = (Vec::new(), None, self.deadline.map_or(Wait::No, Wait::Until));
        self.lines.rewind();
        while stamps.len() < RATE_ROWS && self.lines.offset() < AHEAD_BYTES {
            match rows.next(&mut self.lines, wait, &self.context) {
                Ok(Some(_)) => {}
                Ok(None) if !rows.ended => {
                    let is_precise = Spacing::measure(&stamps).is_some_and(|spacing| spacing.is_precise());
                    if !patient || is_precise {
                        return (stamps, is_precise);
                    }
                    wait = Wait::Forever;
                    continue;
                }
                _ => break,
            }
            if let Wait::Forever = wait {
                wait = Wait::No;
            }
            let row_key = key.and_then(|key| rows.row.get(key)).unwrap_or_default().to_vec();
            if *first_key.get_or_insert_with(|| row_key.clone()) == row_key {
                let Some(stamp) = rows.stamp(column) else { break };
                stamps.push(stamp);
            }
        }
        (stamps, true)
    }
}

impl Source for Table {
    fn channels(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Channel>> {
        let first_lines = self.first_lines(wanted)?;
        let layout = match self.format {
            _ if first_lines.is_empty() && self.live => layout::of_nothing(wanted.slots, &self.context),
            _ if first_lines.is_empty() => return Err(self.context.error("there are no rows in it")),
            Format::JsonLines => layout::of_json(&first_lines, &self.context)?,
            _ => layout::detect(&first_lines, wanted.slots, &self.context)?,
        };
        let options = &self.context.options;
        let key = options.table.key.as_ref().map(|key| Directory::new(&self.context, &layout.columns).by_request(key));
        let key = key.transpose()?;
        let (mut time, events) = (self.time_column(&layout, wanted, key)?, wanted.events());
        let is_auto = options.table.time_column == TimeColumn::Auto;
        let expected = layout.rate.or(options.rate).or(wanted.rate);
        let (mut rate, mut channels, mut rows) = (layout.rate, layout.columns.clone(), Rows::new(layout));
        let first = self.first_row(&mut rows);
        let moment = |index: usize| first.get(index).and_then(Moment::parse).filter(Moment::has_date);
        if events && is_auto {
            time =
                time.or_else(|| (0..channels.len()).find(|&index| moment(index).is_some_and(|it| it.clock.is_some())));
            time = time.or_else(|| (0..channels.len()).find(|&index| moment(index).is_some_and(|it| it.is_likely())));
        }
        rows.dates = (0..channels.len()).find(|&index| {
            ["date", "day", "datum"].contains(&loose(&channels[index].name).as_str()) && moment(index).is_some()
        });
        let timing = time.filter(|_| !events).and_then(|column| {
            let patient = wanted.needs_rate && expected.is_none();
            let (stamps, sufficient) = self.first_times(&mut rows, column, key, patient);
            // The few rows that a slow pipe has shown tell the kind of its times, but not their rate.
            let stamps = if sufficient { &stamps[..] } else { &stamps[..stamps.len().min(1)] };
            let timing = Timing::new(column, &channels[column].unit, stamps, expected, &self.context);
            rate = timing.rate;
            // A column of plain dates, say, matters only if there is a rate to check.
            (!stamps.is_empty() || expected.is_some()).then(|| timing.held_to_program(wanted.rate))
        });
        for (index, channel) in channels.iter_mut().enumerate() {
            (channel.rate, channel.is_time) = (rate, time == Some(index));
            channel.auxiliary |= [key, time].contains(&Some(index));
        }
        self.plan = Some(Plan { rows, key, time, timing, rate: expected, events });
        Ok(channels)
    }

    fn start(mut self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>> {
        let mut plan = self.plan.take().expect("the channels were described first");
        if let Some(column) = columns.iter().find(|column| column.ticks.is_some_and(|ticks| ticks.assumes_seconds())) {
            self.warn_of_serial_dates(&mut plan.rows, column);
        }
        let timekeeping = match plan.timing.take() {
            Some(timing) if timing.rate.is_some() || timing.gives_times() => Timekeeping::Checked(timing),
            Some(timing) => {
                let label = plan.rows.layout.columns[timing.column].label(timing.column);
                self.context
                    .note(format!("channel {label} gives no rate without its unit: --time-unit s, ms, us or ns"));
                Timekeeping::Rate
            }
            None => self.without_timing(&mut plan, columns),
        };
        self.lines.rewind_and_release();
        Ok(Box::new(TableReader::new(self.context, self.lines, plan, timekeeping, columns)))
    }
}
