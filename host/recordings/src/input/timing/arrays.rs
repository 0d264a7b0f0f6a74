//! Arrays of numbers, one of which may hold the times of the others.

use qre_machine::{Block, Result};
use qre_text::Type;
use qre_vm::Cell;

use super::{Stamp, Timing, mark_counters};
use crate::input::labels::{is_time_name, member};
use crate::input::select::{Directory, is_field};
use crate::input::{BLOCK_CELLS, Channel, Column, Context, Reader, Source, TimeColumn, Wanted};

/// Gives `source` the rate and the gaps of its time column. `first` has the first values of its channels.
pub(in crate::input) fn with_times(
    source: Box<dyn Source>,
    first: Vec<Vec<f64>>,
    context: &Context,
) -> Box<dyn Source> {
    Box::new(Arrays { source, first, context: context.clone(), timing: None, lengths: Vec::new() })
}

struct Arrays {
    source: Box<dyn Source>,
    first: Vec<Vec<f64>>,
    context: Context,
    timing: Option<Timing>,
    lengths: Vec<Option<u64>>,
}

impl Source for Arrays {
    fn channels(&mut self, wanted: &Wanted<'_>) -> Result<Vec<Channel>> {
        let (mut channels, context) = (self.source.channels(wanted)?, &self.context);
        let mut stamps = |column: usize| {
            let values = self.first.get(column).into_iter().flatten();
            values.map_while(|&value| Stamp::binary(value)).collect::<Vec<_>>()
        };
        let directory = Directory::new(context, &channels);
        let is_named = |&index: &usize| {
            is_time_name(member(&channels[index].name), &channels[index].unit)
                && channels.len() > 1
                && (wanted.events() || !is_field(&directory, wanted.slots, index))
        };
        let choice = &context.options.table.time_column;
        let time = match choice {
            TimeColumn::Auto => (0..channels.len()).find(is_named),
            TimeColumn::Named(name) => Some(directory.by_request(name)?),
            TimeColumn::None => None,
        };
        let expected = wanted.expected(channels.first().and_then(|channel| channel.rate), &context.options);
        self.timing = match time {
            _ if wanted.events() || *choice == TimeColumn::None => None,
            Some(column) => Some(Timing::new((column, &channels[column]), &stamps(column), expected, context)),
            None => Timing::infer(&channels, wanted, expected, &mut stamps, context),
        };
        if let Some(column) = time.or(self.timing.as_ref().map(|timing| timing.column)) {
            (channels[column].is_time, channels[column].auxiliary) = (true, true);
            let (place, length) = (format!("channel {}", channels[column].label(column)), channels[column].samples);
            let rate = self.timing.as_ref().and_then(|timing| timing.rate);
            for channel in channels.iter_mut().filter(|it| rate.is_some() && it.samples == length && it.rate != rate) {
                (channel.rate, channel.rate_from) = (rate, place.clone());
            }
        }
        if wanted.reads_any_signal() {
            mark_counters(&mut channels, &mut stamps);
        }
        self.lengths = channels.iter().map(|channel| channel.samples).collect();
        Ok(channels)
    }

    fn doubt(&self) -> Option<String> {
        self.timing.as_ref()?.doubt.clone()
    }

    fn start(self: Box<Self>, columns: &[Column]) -> Result<Box<dyn Reader>> {
        let Self { source, context, timing, lengths, .. } = *self;
        let timing = timing.filter(|timing| lengths[timing.column] == lengths[columns[0].index]);
        timing.iter().flat_map(|timing| &timing.remark).for_each(|remark| context.note(remark));
        let Some(mut timing) = timing.filter(|timing| timing.rate.is_some()) else { return source.start(columns) };
        (timing.noun, timing.is_optional) = ("row", context.options.table.time_column == TimeColumn::Auto);
        let time = Column { index: timing.column, kind: Type::Float, ticks: None, ..columns[0].clone() };
        let reader = source.start(&[columns, &[time]].concat())?;
        let rows = Block::empty(columns.len() + 1, None);
        Ok(Box::new(Checked { context, reader, timing, rows, next: (0, 0), lost: 0, end: Ok(()) }))
    }
}

struct Checked {
    context: Context,
    reader: Box<dyn Reader>,
    timing: Timing,
    /// Rows that have been read, each with its time last, and the first of them and of their gaps that is still to be given.
    rows: Block,
    next: (usize, usize),
    /// How many missing samples come before that row.
    lost: u64,
    /// The error that follows those rows.
    end: Result<()>,
}

impl Reader for Checked {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        let (rows, width) = (&mut self.rows, block.width);
        if self.next.0 == rows.item_count() {
            std::mem::replace(&mut self.end, Ok(()))?;
            rows.keep(self.next.0..self.next.0);
            (self.end, self.next) = (self.reader.read(rows), (0, 0));
        }
        let stamp = |row: usize| Stamp::binary(rows.cells.get(row * (width + 1) + width)?.float());
        while block.cells.len() < BLOCK_CELLS && self.next.0 < rows.item_count() {
            let (row, start) = (self.next.0, block.cells.len());
            if self.lost > 0 {
                block.gaps.extend(start..start + width);
                block.cells.resize(start + width, Cell::ZERO);
                block.times.push(f64::NAN);
                self.lost -= 1;
                continue;
            }
            let number = rows.first + row as u64;
            let time = match stamp(row) {
                Some(own) => match self.timing.check(0, own, number, &self.context)? {
                    Some(time) => time,
                    None => {
                        let mut ahead = (row + 1..).map_while(stamp);
                        self.lost = self.timing.bridge((0, number), own, &mut || ahead.next(), &self.context);
                        continue;
                    }
                },
                None => {
                    self.timing.pass(0);
                    f64::NAN
                }
            };
            let first = row * (width + 1);
            let gaps = rows.gaps[self.next.1..].iter().take_while(|&&gap| gap <= first + width);
            block
                .gaps
                .extend(gaps.clone().map(|gap| gap - first).filter(|&cell| cell < width).map(|cell| start + cell));
            block.cells.extend(&rows.cells[first..first + width]);
            block.times.push(time);
            self.next = (row + 1, self.next.1 + gaps.count());
        }
        if block.cells.is_empty() { std::mem::replace(&mut self.end, Ok(())) } else { Ok(()) }
    }
}
