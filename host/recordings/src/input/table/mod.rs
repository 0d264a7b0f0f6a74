//! Tables of text: CSV in its many dialects, and JSON.
//!
//! The first lines are read twice, once to learn the table's form and then as data, so a pipe serves as well as a file.

mod across;
mod bids;
mod delimiter;
mod devices;
mod echo;
mod facts;
mod header;
mod json;
mod layout;
mod lines;
mod number;
mod packets;
mod pieces;
mod reader;
mod row;
mod rows;
mod times;
mod vocabulary;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use qre_machine::{Error, Result};
use qre_text::Type;

use super::moment::Moment;
use super::select::{Directory, loose};
use super::stream::Stream;
use super::timing::{mark_counters, parse_moment, unit_needed};
use super::{Channel, Column, Context, Format, Reader, Source, TimeColumn, Wanted};
pub(super) use bids::sidecar;
use facts::Rate;
use layout::Layout;
pub(super) use layout::Time;
use lines::{Line, Lines, Next, Wait};
use pieces::Cut;
use reader::{Plan, TableReader, Timekeeping};
use rows::Rows;
use vocabulary::Vocabulary;

/// How many lines that are not blank show the layout.
const LAYOUT_LINES: usize = 256;
/// The most text that is read ahead for any one purpose.
const AHEAD_BYTES: usize = 1 << 20;
/// How long a pipe is given to show more than its first row of data.
const PATIENCE: Duration = Duration::from_millis(100);

/// What is known of a table with no header before it is read.
#[derive(Clone, Default)]
pub(super) struct Known {
    pub(super) form: Option<String>,
    pub(super) delimiter: u8,
    pub(super) columns: Vec<Channel>,
    pub(super) rate: Option<Rate>,
    pub(super) time: Time,
    /// Whether each column is read, once the reading has started.
    pub(super) used: Arc<OnceLock<Vec<bool>>>,
}

pub(super) fn open(stream: Stream, format: Format, known: Option<Known>, context: &Context) -> Result<Box<dyn Source>> {
    let live = stream.is_live();
    let lines = Lines::new(stream, format != Format::JsonLines, context)?;
    Ok(Box::new(Table { context: context.clone(), format, known, live, lines, deadline: None, plan: None }))
}

struct Table {
    context: Context,
    format: Format,
    known: Option<Known>,
    live: bool,
    lines: Lines,
    /// When looking ahead in a pipe ends. It is set by the first row of data.
    deadline: Option<Instant>,
    plan: Option<Plan>,
}

/// The first lines.
#[derive(Default)]
struct Head {
    lines: Vec<Line>,
    /// There are no more.
    is_whole: bool,
    /// The start of the next, if that is too long to be a line.
    overlong: Option<Line>,
    /// Why that line cannot be read, if no data came before it.
    failure: Option<Error>,
}

impl Table {
    fn head(&mut self, wanted: &Wanted<'_>) -> Result<Head> {
        let words = Vocabulary::new(wanted.slots, &self.context);
        let skip = self.context.options.table.skip_rows.unwrap_or(0);
        let (mut head, mut wait, is_json) = (Head::default(), Wait::Forever, self.format == Format::JsonLines);
        self.lines.rewind();
        while head.lines.len() < LAYOUT_LINES && (self.lines.offset() < AHEAD_BYTES || head.lines.len() < 3) {
            if self.lines.offset() > 16 * AHEAD_BYTES && !(is_json && (1..3).contains(&head.lines.len())) {
                return Err(self.context.error("there is no table in its first 16 MiB"));
            }
            let (number, text) = match self.lines.next(wait) {
                Ok(Next::Line(number, text)) => (number, text),
                Ok(next) => return Ok(Head { is_whole: matches!(next, Next::End), ..head }),
                // A fault further on is met again after the rows before it.
                Err(error) => {
                    (head.overlong, head.failure) =
                        (self.lines.overlong(), matches!(wait, Wait::Forever).then_some(error));
                    return head.failure.take_if(|_| head.overlong.is_none()).map_or(Ok(head), Err);
                }
            };
            if number <= skip || text.trim_ascii().is_empty() {
                continue;
            }
            let text = if is_json { text } else { row::before_remark(text) };
            // With no program to name its variants, any second line may be an enum's data.
            if matches!(wait, Wait::Forever)
                && (is_json
                    || words.may_be_data(text)
                    || (wanted.slots.is_empty() && head.lines.len() > 1)
                    || (words.is_open() && !head.lines.is_empty()))
            {
                wait = Wait::Until(*self.deadline.get_or_insert_with(|| Instant::now() + PATIENCE));
            }
            let text = text.to_vec();
            head.lines.push(Line { number, offset: self.lines.given(), text });
        }
        Ok(head)
    }

    fn find_layout(&mut self, wanted: &Wanted<'_>) -> Result<Layout> {
        self.lines.cut(Cut::Lines, 0, 1);
        let mut head = self.head(wanted)?;
        let is_empty = head.lines.is_empty() && head.overlong.is_none();
        if let Some(known) = &self.known {
            return layout::known(known, &head.lines, &self.context);
        } else if is_empty && self.live {
            return Ok(layout::of_nothing(wanted.slots, &self.context));
        } else if is_empty {
            return Err(self.context.error("there are no rows in it"));
        }
        let (mut layout, device) = if self.format == Format::JsonLines {
            let (layout, lines) = self.json(head, wanted)?;
            (layout, devices::recognise(&lines).map(|(device, _)| device))
        } else {
            let (device, heading) = devices::recognise(&head.lines).unzip();
            let layout = match heading.flatten().filter(|_| self.context.options.table.header.is_none()) {
                Some(heading) => layout::under(heading, &head.lines, &self.context)?,
                None => match self.one_row(&head, wanted.slots) {
                    Some(layout) => layout,
                    None => {
                        head.failure.take().map_or(Ok(()), Err)?;
                        let mut layout = layout::detect(&head.lines, wanted.slots, &self.context)?;
                        packets::find(&mut layout, &head, wanted.slots, &self.context)?;
                        layout
                    }
                },
            };
            (layout, device)
        };
        if let Some(device) = device {
            device.complete(&mut layout);
            layout.form.insert(0, device.name.into());
            layout.restart = device.restart;
        }
        Ok(layout)
    }
}

impl Source for Table {
    fn channels(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Channel>> {
        let mut layout = self.find_layout(wanted)?;
        let options = &self.context.options;
        let key = options.table.key.as_ref().map(|key| Directory::new(&self.context, &layout.columns).by_request(key));
        let key = key.transpose()?;
        let (mut time, events) = (self.time_column(&layout, wanted, key)?, wanted.events());
        let is_auto = options.table.time_column == TimeColumn::Auto;
        let mut rate = layout.rate.take().filter(|rate| rate.is_sure || options.rate.is_none());
        let expected = wanted.expected(rate.as_ref().map(|rate| rate.hertz), options);
        let (mut channels, mut rows) = (layout.columns.clone(), Rows::new(layout));
        let first = self.first_row(&mut rows);
        rows.refuses_totals = key.is_none()
            && first.len() > 1
            && !wanted.slots.iter().any(|slot| matches!(slot.kind, Type::Enum(_)))
            && first.get(0).is_some_and(|field| number::is_number(field) || parse_moment(field).is_some());
        let moment = |index: usize| first.get(index).and_then(Moment::parse).filter(Moment::has_date);
        if events && is_auto {
            time =
                time.or_else(|| (0..channels.len()).find(|&index| moment(index).is_some_and(|it| it.clock.is_some())));
            time = time.or_else(|| (0..channels.len()).find(|&index| moment(index).is_some_and(|it| it.is_likely())));
        }
        rows.dates = (0..channels.len()).find(|&index| {
            ["date", "day", "datum"].contains(&loose(&channels[index].name).as_str()) && moment(index).is_some()
        });
        let timing = match time {
            _ if events => None,
            Some(column) => self.timing(&mut rows, (column, key), wanted, expected),
            None if is_auto && key.is_none() && rows.layout.time == Time::Auto => {
                self.inferred_timing(&mut rows, wanted, expected)
            }
            None => None,
        };
        if let Some(timing) = &timing {
            time = Some(timing.column);
            if let Some(hertz) = timing.rate.filter(|&hertz| Some(hertz) != rate.as_ref().map(|rate| rate.hertz)) {
                let place = format!("channel {}", channels[timing.column].label(timing.column));
                rate = Some(Rate { hertz, place, is_sure: true });
            }
        }
        if let Some(Rate { hertz, place, is_sure: false }) = rate.as_ref().filter(|_| timing.is_none() && !events) {
            rows.layout.notes.push(format!("taking {hertz} Hz, from {place}, for the rate; --rate gives another"));
        }
        for (index, channel) in channels.iter_mut().enumerate() {
            (channel.rate, channel.is_time) = (rate.as_ref().map(|rate| rate.hertz), time == Some(index));
            channel.rate_from = rate.as_ref().map(|rate| rate.place.clone()).unwrap_or_default();
            channel.auxiliary |= [key, time].contains(&Some(index));
        }
        if wanted.reads_any_signal() {
            mark_counters(&mut channels, &mut |column| self.first_times(&mut rows, column, key, false).0);
        }
        self.plan = Some(Plan { rows, key, time, timing, rate: expected.rate, events });
        Ok(channels)
    }

    fn layout(&self) -> Option<String> {
        Some(self.plan.as_ref()?.rows.layout.summary()).filter(|it| !it.is_empty() && self.format != Format::Parquet)
    }

    fn doubt(&self) -> Option<String> {
        self.plan.as_ref()?.timing.as_ref()?.doubt.clone()
    }

    fn start(mut self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>> {
        let mut plan = self.plan.take().expect("the channels were described first");
        if let Some(column) = columns.iter().find(|column| column.ticks.is_some_and(|ticks| ticks.assumes_seconds())) {
            self.warn_of_serial_dates(&mut plan.rows, column);
        }
        let timekeeping = match plan.timing.take() {
            Some(timing) if timing.rate.is_some() || timing.gives_times() => {
                timing.remark.iter().for_each(|remark| self.context.note(remark));
                Timekeeping::Checked(timing)
            }
            Some(timing) => {
                let label = plan.rows.layout.columns[timing.column].label(timing.column);
                self.context.note(unit_needed(&label));
                Timekeeping::Rate
            }
            None => self.without_timing(&mut plan, columns),
        };
        if let Some(known) = &self.known {
            let read = columns
                .iter()
                .map(|column| column.index)
                .chain([plan.key, plan.time, plan.rows.dates].into_iter().flatten());
            let mut used = vec![false; known.columns.len()];
            read.for_each(|index| used[index] = true);
            _ = known.used.set(used);
        }
        plan.rows.rewind(&mut self.lines);
        self.lines.rewind_and_release();
        Ok(Box::new(TableReader::new(self.context, self.lines, plan, timekeeping, columns)))
    }
}
