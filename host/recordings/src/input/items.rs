//! A recording bound to a program: its span, in the program's units, with missing samples filled in or dropped.

use std::ops::Range;
use std::sync::atomic::Ordering;

use qre_machine::{Block, Error, Position, Result, Runner};
use qre_text::{Type, counted};

use super::columns::columns;
use super::gaps::Gaps;
use super::mistaken::Sizes;
use super::select::{Directory, Selection, Slot};
use super::ticks::Ticks;
use super::{Column, Context, Format, Reader, Recording, Times};
use crate::units::Conversion;

/// A program's input, a block at a time.
pub struct Items {
    context: Context,
    reader: Box<dyn Reader>,
    live: bool,
    format: Format,
    /// What a plot calls each slot's channel, with the unit that it is given in.
    titles: Vec<String>,
    /// The slots whose unit differs from their channel's.
    conversions: Vec<(usize, Conversion)>,
    /// The `time` slot, and the rate of the samples if that gives it its values.
    time: Option<(usize, Ticks, Option<f64>)>,
    /// The slot of the durations that add up to the `time`, with their total so far.
    total: Option<(usize, i64)>,
    times: Times,
    rate: Option<f64>,
    tick_rate: Option<f64>,
    key_column: Option<String>,
    /// An end that is a time is `u64::MAX` until an item has reached it.
    span: Range<u64>,
    /// The seconds of each end of the span that is still to be reached.
    awaited: [Option<f64>; 2],
    length: Option<u64>,
    pub(crate) block: Block,
    pub(super) gaps: Gaps,
    sizes: Sizes,
    /// How many items the reader has given.
    position: u64,
    /// How many items of the stream came before this input.
    earlier: i64,
    /// How the input ended, once it has. It is reported after the items before it.
    end: Option<Result<()>>,
}

impl Items {
    pub(super) fn start(
        recording: Recording,
        slots: Vec<Slot>,
        selection: Selection,
        tick_rate: Option<f64>,
    ) -> Result<Self> {
        let Recording { context, format, live, source, .. } = recording;
        let (options, tick_rate) = (&context.options, tick_rate.or(selection.rate));
        let mut columns = columns(&context, format, &slots, &selection, tick_rate)?;
        let Selection { channels, indices, rate, clock, interval, notes } = selection;
        let key = options.table.key.as_ref().map(|key| Directory::new(&context, &channels).by_request(key));
        let key_column = key.transpose()?.map(|index| match channels[index].name.as_str() {
            "" => "key".to_owned(),
            name => name.to_owned(),
        });
        notes.into_iter().for_each(|note| context.note(note));
        let time = columns.iter().position(Column::is_time);
        let time =
            time.and_then(|slot| Some((slot, columns[slot].ticks?, clock.and(rate).filter(|_| interval.is_none()))));
        let title = |Column { title: (name, unit), .. }: &Column| {
            if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") }
        };
        let (titles, sizes) = (columns.iter().map(title).collect(), Sizes::new(&columns));
        let conversions = columns.iter().map(|column| column.conversion).enumerate();
        let conversions = conversions.filter(|&(_, conversion)| conversion != Conversion::NONE).collect();
        if let Some(slot) = clock {
            // The reader fills this cell with a copy of another, which the time then replaces.
            let other = (0..columns.len()).find(|&other| other != slot).map(|other| columns[other].clone());
            columns[slot] = other.unwrap_or(Column { kind: Type::Float, ticks: None, ..columns[slot].clone() });
        }
        let reader = source.start(&columns)?;
        let times = match reader.times() {
            _ if interval.is_some() => Times::Own { origin: Some(0.0) },
            _ if clock.is_some() => Times::ByRate,
            Times::ByRate | Times::Unknown if time.is_some() => Times::Own { origin: None },
            times => times,
        };
        let has_measure = slots.iter().any(|slot| slot.measure.is_some());
        let are_events = format == Format::Annotations || (times != Times::ByRate && has_measure);
        let rate = rate.filter(|_| !are_events);
        let place = |place: Option<Position>, otherwise| match (place, times) {
            (Some(Position::Seconds(seconds)), Times::Own { .. }) => Ok((u64::MAX, Some(seconds))),
            (Some(Position::Seconds(_)), _) if are_events => Err(Error::usage(format!(
                "--from and --to must count the items of {}, which have no times",
                context.name
            ))),
            _ => Ok((place.map_or(Ok(otherwise), |place| place.sample(rate))?, None)),
        };
        let ((start, from), (end, to)) = (place(options.from, 0)?, place(options.to, u64::MAX)?);
        if let Some((from, to)) = from.zip(to).filter(|(from, to)| from > to) {
            return Err(Error::usage(format!("--from is {from} s, after --to at {to} s")));
        } else if from.is_none() && start > end {
            return Err(Error::usage(format!("--from is sample {start}, after --to at sample {end}")));
        }
        let length = indices.iter().filter_map(|&index| channels[index].samples).max();
        Ok(Self {
            length: length.map(|samples| samples.min(end).saturating_sub(start)),
            block: Block::empty(slots.len(), rate.filter(|_| times == Times::ByRate)),
            gaps: Gaps::new(columns),
            position: 0,
            earlier: 0,
            end: None,
            span: start..end,
            awaited: [from, to],
            context,
            reader,
            live,
            format,
            titles,
            sizes,
            conversions,
            time,
            total: interval.map(|slot| (slot, 0)),
            times,
            rate,
            tick_rate,
            key_column,
        })
    }

    /// Items a second, if the input, the options or the program says. Events have no rate.
    pub fn rate(&self) -> Option<f64> {
        self.rate
    }

    /// How many of the program's ticks or samples make a second, which is what a duration counts.
    pub fn tick_rate(&self) -> Option<f64> {
        self.tick_rate
    }

    /// Whether outputs will have a time.
    pub fn has_times(&self) -> bool {
        self.block.rate.is_some() || matches!(self.times, Times::Own { .. })
    }

    /// The name of the key's column, if the input has keys.
    pub fn key_column(&self) -> Option<&str> {
        self.key_column.as_deref()
    }

    /// How many items there will be, if the input says.
    #[doc(hidden)]
    pub fn expected_items(&self) -> Option<u64> {
        self.length
    }

    /// Whether the input is a pipe, whose blocks end wherever the items so far do.
    pub fn is_live(&self) -> bool {
        self.live
    }

    /// The items that the options select, which end at `u64::MAX` unless they say where.
    #[doc(hidden)]
    pub fn span_asked(&self) -> Range<u64> {
        self.span.clone()
    }

    /// The items that have been given so far.
    #[doc(hidden)]
    pub fn span_read(&self) -> Range<u64> {
        self.span.start..self.position.min(self.span.end).max(self.span.start)
    }

    /// What messages call the input.
    #[doc(hidden)]
    pub fn name(&self) -> &str {
        &self.context.name
    }

    #[doc(hidden)]
    pub fn titles(&self) -> &[String] {
        &self.titles
    }

    /// Gives the warnings that the end would, and returns how many items have been read.
    #[doc(hidden)]
    pub fn finish_early(&mut self) -> u64 {
        self.gaps.report(&self.context);
        self.sizes.report(&self.context);
        self.position
    }

    #[doc(hidden)]
    pub fn warn(&self, text: String) {
        self.context.warn(text);
    }

    /// Whether the items come from an annotation file.
    #[doc(hidden)]
    pub fn are_labels(&self) -> bool {
        self.format == Format::Annotations
    }

    pub(crate) fn untold_times(&self) -> Result<Option<Vec<f64>>> {
        self.reader.untold_times()
    }

    /// Carries on from the streams of a runner whose state was loaded.
    pub(crate) fn resume(&mut self, runner: &Runner<'_>) {
        self.gaps.held = runner.lanes.iter().flat_map(|lane| &lane.last).copied().collect();
        if let (Some((_, total)), Some((slot, ..))) = (&mut self.total, self.time) {
            *total = self.gaps.held.get(slot).map_or(0, |time| time.int());
        }
        let start = if self.awaited[0].is_some() { 0 } else { self.span.start };
        let position = runner.position().filter(|_| self.key_column.is_none());
        self.earlier = position.map_or(0, |position| position.wrapping_sub(start) as i64);
        if let Some(position) = runner.position().filter(|&position| start > 0 && start != position) {
            self.context.warn(format!(
                "--from is sample {start}, but the saved state carries on from sample {position}; \
                 that is right only if the stream did not begin with this input"
            ));
        }
    }

    /// The next items, or `None` at the end. An error comes after all the items before its place.
    ///
    /// A dropped row ends a block, so one may be empty and only tell a [`Runner`] of such rows.
    pub fn next_block(&mut self) -> Result<Option<&Block>> {
        loop {
            self.block.keep(0..0);
            self.block.skipped.clear();
            self.block.passed = None;
            if !self.gaps.has_rows() {
                if let Some(end) = &mut self.end {
                    let end = std::mem::replace(end, Ok(()));
                    self.gaps.report(&self.context);
                    self.sizes.report(&self.context);
                    return end.map(|()| None);
                }
                self.read();
                self.gaps.take(&mut self.block);
            }
            if self.gaps.has_rows() {
                self.gaps.give(&mut self.block);
            }
            if let Err(error) = self.gaps.fill(&mut self.block, &self.context) {
                self.end = Some(Err(error));
            }
            if !self.block.cells.is_empty() || !self.block.skipped.is_empty() || self.block.passed.is_some() {
                return Ok(Some(&self.block));
            }
        }
    }

    fn read(&mut self) {
        self.block.first = self.position;
        // A pipe stops by itself, once it has handed over what it has received.
        if self.position >= self.span.end || (!self.live && self.context.options.stop.load(Ordering::Relaxed)) {
            self.end = Some(Ok(()));
            return;
        }
        let result = self.reader.read(&mut self.block);
        let result = self.set_times().and(result);
        self.find_span();
        let (first, count) = (self.position, self.block.item_count() as u64);
        self.position += count;
        self.end = match result {
            _ if self.position >= self.span.end => Some(Ok(())),
            Err(error) => Some(if error.interrupted { Ok(()) } else { Err(error) }),
            Ok(()) if count == 0 && self.position < self.span.start => {
                Some(Err(self.context.error(match self.awaited[0] {
                    Some(seconds) => format!("--from is {seconds} s, but it ends before that"),
                    None => format!(
                        "--from is sample {}, but it has only {}",
                        self.span.start,
                        counted(self.position, "sample")
                    ),
                })))
            }
            Ok(()) => (count == 0).then_some(Ok(())),
        };
        let row = |position: u64| position.saturating_sub(first).min(count) as usize;
        self.block.keep(row(self.span.start.min(self.span.end))..row(self.span.end));
        for &(slot, conversion) in &self.conversions {
            let cells = self.block.cells.iter_mut().skip(slot).step_by(self.block.width);
            cells.for_each(|cell| *cell = conversion.apply(cell.float()).into());
        }
        self.sizes.watch(&self.block, &self.context);
    }

    /// Makes the block's times and its `time` cells agree, and carries those that count samples on from a saved state.
    fn set_times(&mut self) -> Result<()> {
        let (block, width) = (&mut self.block, self.titles.len());
        if let (Some((interval, total)), Some((slot, ..))) = (&mut self.total, self.time) {
            block.gaps.retain(|gap| gap % width != slot);
            block.times.clear();
            for item in block.cells.chunks_exact_mut(width) {
                *total = total.saturating_add(item[*interval].int());
                item[slot] = (*total).into();
            }
        }
        match self.time {
            Some((slot, ticks, Some(rate))) => {
                block.gaps.retain(|gap| gap % width != slot);
                for row in 0..block.item_count() {
                    let sample = self.earlier.saturating_add_unsigned(block.first + row as u64);
                    block.cells[row * width + slot] = ticks.of_sample(sample, rate).map_err(|fault| {
                        block.keep(0..row);
                        let (cause, help) = fault.explain(ticks.measure);
                        self.context.error(format!("the time of sample {sample} {cause}")).with_help(help)
                    })?;
                }
            }
            Some((slot, ticks, None)) if block.times.is_empty() => {
                block.times.extend(block.cells.iter().skip(slot).step_by(width).map(|&cell| ticks.seconds(cell)));
                block
                    .gaps
                    .iter()
                    .filter(|&gap| gap % width == slot)
                    .for_each(|gap| block.times[gap / width] = f64::NAN);
            }
            _ => {
                if let Some(rate) = block.rate.filter(|_| self.earlier != 0) {
                    block.times.iter_mut().for_each(|time| *time += self.earlier as f64 / rate);
                }
            }
        }
        Ok(())
    }

    /// Looks in the block for the ends of the span that are times.
    fn find_span(&mut self) {
        let Times::Own { origin } = &mut self.times else { return };
        *origin = origin.or_else(|| self.block.times.iter().copied().find(|time| !time.is_nan()));
        for (awaited, end) in self.awaited.iter_mut().zip([&mut self.span.start, &mut self.span.end]) {
            let Some((seconds, origin)) = awaited.zip(*origin) else { continue };
            // The allowance is for the rounding of a time since 1970.
            if let Some(row) = self.block.times.iter().position(|time| time - origin >= seconds - 5e-7) {
                (*awaited, *end) = (None, self.block.first + row as u64);
            }
        }
    }
}
