//! The input, as a program reads it.

use qre_machine::Block;
use qre_recordings::Items;
use qre_text::placed_fields;
use qre_vm::{Kind, Program};

use super::{MAX_TRACES, number, style};
use crate::plot::figure::INK;
use crate::plot::timeline::{Pace, Timeline};
use crate::plot::trace::{Style, Trace};

pub(in crate::plot) struct Signal {
    /// Each with its cell.
    channels: Vec<(usize, Kind, Trace)>,
}

impl Signal {
    /// The channels that `program` reads, or else the one of `items`.
    pub(in crate::plot) fn new(program: Option<&Program<'_>>, items: &Items, timeline: &Timeline) -> Self {
        let fields = program.into_iter().flat_map(|program| placed_fields(program.input()));
        let mut cells: Vec<_> = fields.flat_map(|(field, cells)| cells.map(move |cell| (cell, field.kind))).collect();
        // The time is the axis, so it is drawn only if there is nothing else.
        match program {
            Some(program) if cells.len() > 1 => cells.retain(|&(cell, _)| Some(cell) != program.time_cell()),
            Some(_) => {}
            None => cells.push((0, Kind::Float)),
        }
        if cells.len() > MAX_TRACES {
            items.warn(format!("drawing the first {MAX_TRACES} of the {} channels that are read", cells.len()));
        }
        let channel = |(cell, kind): (usize, Kind)| {
            let style = if let Pace::Intervals(_) = timeline.pace { Style::Dots } else { style(kind) };
            (cell, kind, Trace::new(items.titles()[cell].clone(), INK, style, timeline.view.rate))
        };
        Self { channels: cells.into_iter().take(MAX_TRACES).map(channel).collect() }
    }

    pub(in crate::plot) fn channels(&self) -> usize {
        self.channels.len()
    }

    pub(in crate::plot) fn observe(&mut self, block: &Block, timeline: &Timeline) {
        for (index, item) in (block.first() as i64..).zip(block.cells().chunks(block.width)) {
            let sample = timeline.of_item(index);
            if timeline.view.samples.contains(&sample) {
                for (cell, kind, trace) in &mut self.channels {
                    trace.push(sample, number(*kind, item[*cell]));
                }
            }
        }
    }

    pub(in crate::plot) fn bytes(&self) -> usize {
        self.channels.iter().map(|(.., trace)| trace.bytes()).sum()
    }

    pub(in crate::plot) fn traces(self) -> impl Iterator<Item = Trace> {
        self.channels.into_iter().map(|(.., trace)| trace)
    }
}
