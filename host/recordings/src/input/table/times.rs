//! Finds a table's time column, and reads ahead in it.

use qre_machine::Result;

use super::echo::{self, Echo};
use super::layout::{Layout, Time};
use super::lines::Wait;
use super::reader::{Plan, Timekeeping};
use super::row::Row;
use super::rows::Rows;
use super::{AHEAD_BYTES, Table};
use crate::input::moment::Moment;
use crate::input::select::{Directory, is_field};
use crate::input::timing::{Expected, RATE_ROWS, Spacing, Stamp, Timing};
use crate::input::{Channel, Column, TimeColumn, Wanted, labels};

/// How many cells in a row may hold no time.
const BAD_CELLS: u64 = 16;

impl Table {
    /// The time column that the options, the layout or its own name make it.
    pub(super) fn time_column(
        &self,
        layout: &Layout,
        wanted: &Wanted<'_>,
        key: Option<usize>,
    ) -> Result<Option<usize>> {
        let directory = Directory::new(&self.context, &layout.columns);
        let is_free = |&index: &usize| {
            layout.columns.len() > 1
                && key != Some(index)
                && (wanted.events() || !is_field(&directory, wanted.slots, index))
        };
        let is_named = |&index: &usize| labels::is_time_name(&layout.columns[index].name, &layout.columns[index].unit);
        match (&self.context.options.table.time_column, layout.time) {
            (TimeColumn::Named(name), _) => directory.by_request(name).map(Some),
            (TimeColumn::None, _) | (_, Time::None) => Ok(None),
            (_, Time::Likely(index)) => Ok(Some(index).filter(is_free)),
            (_, Time::Auto) => Ok((0..layout.columns.len()).filter(is_named).find(is_free)),
        }
    }

    /// What the first rows make of the time column.
    pub(super) fn timing(
        &mut self,
        rows: &mut Rows,
        (column, key): (usize, Option<usize>),
        wanted: &Wanted<'_>,
        expected: Expected,
    ) -> Option<Timing> {
        let (stamps, sufficient) = self.first_times(rows, column, key, wanted.needs_rate && expected.rate.is_none());
        // The few rows that a slow pipe has shown tell the kind of its times, but not their rate.
        let stamps = if sufficient { &stamps[..] } else { &stamps[..stamps.len().min(1)] };
        let mut timing = Timing::new((column, &rows.layout.columns[column]), stamps, expected, &self.context);
        timing.is_optional = rows.layout.time == Time::Likely(column)
            && !matches!(self.context.options.table.time_column, TimeColumn::Named(_));
        if key.is_some() {
            timing.allow_jitter();
        }
        // A column of plain dates, say, matters only if there is a rate to check.
        (!stamps.is_empty() || expected.rate.is_some()).then_some(timing)
    }

    /// The timing of a column that only its numbers show to be the time column.
    pub(super) fn inferred_timing(
        &mut self,
        rows: &mut Rows,
        wanted: &Wanted<'_>,
        expected: Expected,
    ) -> Option<Timing> {
        let (channels, context) = (rows.layout.columns.clone(), self.context.clone());
        let mut stamps = |column| self.first_times(rows, column, None, false).0;
        Timing::infer(&channels, wanted, expected, &mut stamps, &context)
    }

    /// The first row of data, or an empty one.
    pub(super) fn first_row(&mut self, rows: &mut Rows) -> Row {
        rows.rewind(&mut self.lines);
        let found = rows.next(&mut self.lines, self.deadline.map_or(Wait::No, Wait::Until), &self.context);
        if let Ok(Some(_)) = found { rows.row.clone() } else { Row::default() }
    }

    /// A spreadsheet can save a date as its count of days, which would pass for seconds.
    pub(super) fn warn_of_serial_dates(&mut self, rows: &mut Rows, column: &Column) {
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
    pub(super) fn without_timing(&mut self, plan: &mut Plan, columns: &[Column]) -> Timekeeping {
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
    pub(super) fn first_times(
        &mut self,
        rows: &mut Rows,
        column: usize,
        key: Option<usize>,
        patient: bool,
    ) -> (Vec<Stamp>, bool) {
        let (mut stamps, mut first_key, mut wait) = (Vec::new(), None, self.deadline.map_or(Wait::No, Wait::Until));
        let mut passed = 0;
        rows.rewind(&mut self.lines);
        while stamps.len() < RATE_ROWS && (self.lines.offset() < AHEAD_BYTES || rows.is_within_line()) {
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
                passed += 1;
                match rows.stamp(column) {
                    Some(stamp) => stamps.push(Stamp { rows: std::mem::take(&mut passed), ..stamp }),
                    // A few cells may be bad, but a column of nothing else holds no times.
                    None if passed > BAD_CELLS && !rows.repeats(column) && rows.layout.packing.is_none() => break,
                    None => {}
                }
            }
        }
        (stamps, true)
    }
}
