//! A recording bound to a program: its span, in the program's units, with missing samples filled in.

use std::ops::Range;
use std::sync::atomic::Ordering;

use qre_machine::{Block, Error, Missing, Result, Runner};
use qre_text::{Type, counted, quoted};
use qre_vm::Cell;

use super::select::{Directory, Selection, Slot};
use super::{Context, Reader, Recording};
use crate::units::Conversion;

/// A program's input, a block at a time.
pub struct Items {
    context: Context,
    reader: Box<dyn Reader>,
    live: bool,
    slots: Vec<Slot>,
    /// What messages call each slot's channel.
    labels: Vec<String>,
    /// What a plot calls each slot's channel, with the unit that it is given in.
    titles: Vec<String>,
    /// The slots whose unit differs from their channel's.
    conversions: Vec<(usize, Conversion)>,
    key_column: Option<String>,
    span: Range<u64>,
    length: Option<u64>,
    pub(crate) block: Block,
    /// The last item of each stream, one after another.
    held: Vec<Cell>,
    /// How many items the reader has given.
    position: u64,
    missing: u64,
    /// How the input ended, once it has. It is reported after the items before it.
    end: Option<Result<()>>,
}

impl Items {
    pub(super) fn start(recording: Recording, slots: Vec<Slot>, selection: Selection) -> Result<Self> {
        let Recording { context, live, source, .. } = recording;
        let Selection { channels, indices, rate, note } = selection;
        let options = &context.options;
        let labels: Vec<_> = indices.iter().map(|&index| channels[index].label(index)).collect();
        let mut conversions = Vec::new();
        for (cell, slot) in slots.iter().enumerate().filter(|(_, slot)| !slot.unit.is_empty()) {
            let unit = options.unit.as_ref().unwrap_or(&channels[indices[cell]].unit);
            match Conversion::between(unit, &slot.unit) {
                Some(Conversion::NONE) => {}
                Some(conversion) if slot.kind == Type::Float => conversions.push((cell, conversion)),
                _ if unit.is_empty() => {}
                _ => {
                    let (label, unit, wanted) = (&labels[cell], quoted(unit), &slot.unit);
                    let cause =
                        format!("channel {label} is in {unit}, which cannot be converted to the program's `{wanted}`");
                    let help =
                        format!("choose another with --channel, or take its numbers as they are with --unit {wanted}");
                    return Err(context.error(cause).with_help(help));
                }
            }
        }
        if options.unit.is_some() && slots.iter().all(|slot| slot.unit.is_empty()) {
            context.warn("--unit has no effect, because the program declares no unit");
        }
        let span = options.from.map_or(Ok(0), |from| from.sample(rate))?
            ..options.to.map_or(Ok(u64::MAX), |to| to.sample(rate))?;
        if span.start > span.end {
            return Err(Error::usage(format!("--from is sample {}, after --to at sample {}", span.start, span.end)));
        }
        let key = options.table.key.as_ref().map(|key| Directory::new(&context, &channels).by_request(key));
        let key_column = key.transpose()?.map(|index| match channels[index].name.as_str() {
            "" => "key".to_owned(),
            name => name.to_owned(),
        });
        note.into_iter().for_each(|note| context.note(note));
        let title = |(&index, slot): (&usize, &Slot)| {
            let name = if channels[index].name.is_empty() { &slot.name } else { &channels[index].name };
            let unit = [&slot.unit]
                .into_iter()
                .chain(&options.unit)
                .chain([&channels[index].unit])
                .find(|unit| !unit.is_empty());
            unit.map_or_else(|| name.clone(), |unit| format!("{name} ({unit})"))
        };
        let titles = indices.iter().zip(&slots).map(title).collect();
        let columns: Vec<_> = indices.iter().zip(&slots).map(|(&index, slot)| (index, slot.kind.clone())).collect();
        Ok(Self {
            reader: source.start(&columns)?,
            length: channels[indices[0]].samples.map(|samples| samples.min(span.end).saturating_sub(span.start)),
            block: Block::empty(slots.len(), rate),
            held: Vec::new(),
            position: 0,
            missing: 0,
            end: None,
            context,
            live,
            slots,
            labels,
            titles,
            conversions,
            key_column,
            span,
        })
    }

    /// Items a second, if the input, the options or the program says.
    pub fn rate(&self) -> Option<f64> {
        self.block.rate
    }

    /// Whether outputs will have a time.
    pub fn has_times(&self) -> bool {
        self.rate().is_some() || self.reader.has_times()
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
        self.span.start..self.position.clamp(self.span.start, self.span.end)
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
        self.report_missing();
        self.position
    }

    #[doc(hidden)]
    pub fn warn(&self, text: String) {
        self.context.warn(text);
    }

    /// Carries on from the streams of a runner whose state was loaded.
    pub(crate) fn resume(&mut self, runner: &Runner<'_>) {
        self.held = runner.lanes.iter().flat_map(|lane| &lane.last).copied().collect();
        let start = self.span.start;
        if let Some(position) = runner.position().filter(|&position| start > 0 && start != position) {
            self.context.warn(format!(
                "--from is sample {start}, but the saved state carries on from sample {position}; \
                 that is right only if the stream did not begin with this input"
            ));
        }
    }

    /// The next items, or `None` at the end. An error comes after all the items before its place.
    pub fn next_block(&mut self) -> Result<Option<&Block>> {
        loop {
            if let Some(end) = &mut self.end {
                let end = std::mem::replace(end, Ok(()));
                self.report_missing();
                return end.map(|()| None);
            }
            self.read();
            if !self.block.cells.is_empty() {
                return Ok(Some(&self.block));
            }
        }
    }

    fn read(&mut self) {
        self.block.keep(0..0);
        self.block.first = self.position;
        // A pipe stops by itself, once it has handed over what it has received.
        if self.position >= self.span.end || (!self.live && self.context.options.stop.load(Ordering::Relaxed)) {
            self.end = Some(Ok(()));
            return;
        }
        let result = self.reader.read(&mut self.block);
        let (first, count) = (self.position, self.block.item_count() as u64);
        self.position += count;
        self.end = match result {
            _ if self.position >= self.span.end => Some(Ok(())),
            Err(error) => Some(if error.interrupted { Ok(()) } else { Err(error) }),
            Ok(()) if count == 0 && self.position < self.span.start => {
                let (start, length) = (self.span.start, counted(self.position, "sample"));
                Some(Err(self.context.error(format!("--from is sample {start}, but it has only {length}"))))
            }
            Ok(()) => (count == 0).then_some(Ok(())),
        };
        let row = |position: u64| position.saturating_sub(first).min(count) as usize;
        self.block.keep(row(self.span.start)..row(self.span.end));
        for &(slot, conversion) in &self.conversions {
            let cells = self.block.cells.iter_mut().skip(slot).step_by(self.slots.len());
            cells.for_each(|cell| *cell = conversion.apply(cell.float()).into());
        }
        if let Err((row, error)) = self.fill_gaps() {
            self.block.keep(0..row);
            self.end = Some(Err(error));
        }
    }

    /// Fails with the row whose gap cannot be filled.
    fn fill_gaps(&mut self) -> Result<(), (usize, Error)> {
        let (width, mut cells) = (self.slots.len(), std::mem::take(&mut self.block.cells));
        self.held.resize(self.block.keys.names.len().max(1) * width, Cell::ZERO);
        let mut gaps = self.block.gaps.iter().copied().peekable();
        let mut result = Ok(());
        'runs: for (lane, rows) in self.block.runs(cells.len() / width).filter(|(_, rows)| !rows.is_empty()) {
            let held = &mut self.held[lane * width..][..width];
            while let Some(gap) = gaps.next_if(|&gap| gap < rows.end * width) {
                let (row, slot) = (gap / width, gap % width);
                cells[gap] = match self.context.options.missing {
                    Missing::Hold if row == rows.start => held[slot],
                    Missing::Hold => cells[gap - width],
                    Missing::Nan if self.slots[slot].kind == Type::Float => f64::NAN.into(),
                    _ => {
                        if row > rows.start {
                            held.copy_from_slice(&cells[(row - 1) * width..][..width]);
                        }
                        result = Err((row, self.missing_error(row, slot)));
                        break 'runs;
                    }
                };
                self.missing += 1;
            }
            held.copy_from_slice(&cells[(rows.end - 1) * width..][..width]);
        }
        self.block.cells = cells;
        result
    }

    fn missing_error(&self, row: usize, slot: usize) -> Error {
        let line = self.block.lines.get(row).map(|line| format!("line {line}: ")).unwrap_or_default();
        let sample = self.block.first + row as u64;
        let error = self.context.error(format!("{line}sample {sample} of channel {} is missing", self.labels[slot]));
        error.with_help(match self.context.options.missing {
            Missing::Nan => "only a float can be NaN; --missing hold repeats the last valid sample",
            _ => "--missing hold repeats the last valid sample, and --missing nan passes NaN",
        })
    }

    fn report_missing(&mut self) {
        let fate =
            if self.context.options.missing == Missing::Hold { "held at the last valid value" } else { "read as NaN" };
        match std::mem::take(&mut self.missing) {
            0 => {}
            count => self.context.warn(format!("{} {fate}", counted(count, "missing sample"))),
        }
    }
}
