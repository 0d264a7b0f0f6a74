//! Tables of text: CSV in its many dialects, and JSON Lines.
//!
//! The first lines are read twice, once to learn the table's form and then as data, so a pipe serves as well as a file.

mod json;
mod labels;
mod layout;
mod lines;
mod number;
mod reader;
mod row;
mod time;
mod timing;

use std::time::{Duration, Instant};

use qre_machine::Result;
use qre_text::Type;

use super::select::Directory;
use super::stream::Stream;
use super::{Channel, Context, Format, Reader, Source, TimeColumn, Wanted};
use layout::{Layout, Vocabulary};
use lines::{Line, Lines, Next, Wait};
use reader::{Plan, Rows, TableReader};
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
                    || (wanted.slots.is_empty() && lines.len() > 1))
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
            wanted.slots.iter().any(|slot| {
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
        let time = self.time_column(&layout, wanted, key)?;
        let expected = layout.rate.or(options.rate).or(wanted.rate);
        let (mut rate, mut channels, mut rows) = (layout.rate, layout.columns.clone(), Rows::new(layout));
        let timing = time.and_then(|column| {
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
            channel.rate = rate;
            channel.auxiliary |= [key, time].contains(&Some(index));
        }
        self.plan = Some(Plan { rows, key, timing });
        Ok(channels)
    }

    fn start(mut self: Box<Self>, columns: &[(usize, Type)]) -> Result<Box<dyn Reader>> {
        let plan = self.plan.take().expect("the channels were described first");
        self.lines.rewind_and_release();
        Ok(Box::new(TableReader::new(self.context, self.lines, plan, columns)))
    }
}
