//! A detector's beats and verdicts. The shape of its outputs says which it has.

use qre_machine::Output;
use qre_recordings::{Items, Marker};
use qre_text::{Type, placed_fields};
use qre_vm::{Field, Kind, Program};

use super::MAX_TRACES;
use super::verdicts::Verdicts;
use crate::plot::figure::{Beats, Row};
use crate::plot::labels::BeatKind;
use crate::plot::timeline::{Timeline, View};
use crate::score::{Outcome, Reference, compare};

fn is_rhythm(field: &Field<'_>) -> bool {
    field.kind == Kind::Enum && field.len.is_none() && ["rhythm", "value"].contains(&field.name)
}

fn is_kind(field: &Field<'_>) -> bool {
    field.kind == Kind::Enum && field.len.is_none() && field.name == "kind"
}

/// A lone bool is no verdict: it says whether there is a beat.
fn is_verdict(field: &Field<'_>) -> bool {
    let is_flag = field.kind == Kind::Bool && field.name != "value";
    field.len.is_none() && (is_flag || field.kind == Kind::Enum && !is_kind(field))
}

/// Whether a program's outputs are better drawn as marks than as numbers.
pub(in crate::plot) fn is_detector(program: &Program<'_>) -> bool {
    let has_numbers = program.output().fields().any(|field| field.kind == Kind::Float || field.len.is_some());
    Marker::of(program).at.is_some() || program.output().fields().any(|field| is_rhythm(&field)) || !has_numbers
}

/// Whether each output is a beat.
#[derive(Clone, Copy, PartialEq)]
enum AreBeats {
    Yes,
    No,
    /// `{ at, wide: bool }` and `{ af: bool, at }` have one shape. Only beats give the same verdicts twice in a row.
    IfRepeated,
}

pub(in crate::plot) struct Marks {
    marker: Marker,
    color: u32,
    /// The samples by which a detection may be off its beat.
    window: f64,
    are_beats: AreBeats,
    /// Each beat's sample and the index of its kind.
    beats: Vec<(i64, usize)>,
    kind_cell: Option<usize>,
    /// Each gets its symbol when it is first output, if the variants are kinds of beat.
    kinds: Vec<BeatKind>,
    verdicts: Vec<Verdicts>,
}

impl Marks {
    pub(in crate::plot) fn new(program: &Program<'_>, items: &Items, color: u32, window: f64) -> Self {
        let (marker, fields) = (Marker::of(program), || placed_fields(program.output()));
        let verdicts = fields().filter(|(field, _)| is_verdict(field));
        let mut verdicts: Vec<_> = verdicts.map(|(field, cells)| Verdicts::new(&field, cells.start)).collect();
        if verdicts.len() > MAX_TRACES {
            items.warn(format!("drawing the first {MAX_TRACES} of the {} verdicts that are output", verdicts.len()));
            verdicts.truncate(MAX_TRACES);
        }
        let kind = fields().find(|(field, _)| is_kind(field));
        let are_beats = match (kind.is_some() || verdicts.is_empty(), fields().any(|(field, _)| is_rhythm(&field))) {
            (true, _) => AreBeats::Yes,
            (false, false) => AreBeats::IfRepeated,
            (false, true) => AreBeats::No,
        };
        let kinds = kind.as_ref().map(|(field, _)| Type::of(field).variants().map(BeatKind::unclassed).collect());
        let (kind_cell, kinds) = (kind.map(|(_, cells)| cells.start), kinds.unwrap_or_default());
        Self { marker, color, window, are_beats, beats: Vec::new(), kind_cell, kinds, verdicts }
    }

    pub(in crate::plot) fn observe(&mut self, output: &Output<'_>, timeline: &Timeline) {
        let mut is_repeated = true;
        for verdicts in &mut self.verdicts {
            is_repeated &= !verdicts.observe(output, timeline);
        }
        match self.are_beats {
            AreBeats::No => return,
            AreBeats::IfRepeated if is_repeated => self.are_beats = AreBeats::Yes,
            _ => {}
        }
        // A little more than the view is kept, so that a beat at its edge still finds its detection.
        let (sample, shown, reach) =
            (timeline.about(output), &timeline.view.samples, (2.0 * self.window).ceil() as i64);
        let kept = shown.start.saturating_sub(reach)..shown.end.saturating_add(reach);
        if self.marker.place(output).is_some() && kept.contains(&sample) {
            let index = self.kind_cell.map_or(0, |cell| output.cells[cell].0 as usize);
            if let Some(kind) = self.kinds.get_mut(index).filter(|kind| self.marker.has_kinds() && kind.class.is_none())
            {
                *kind = BeatKind::of_symbol(self.marker.symbol(output));
            }
            self.beats.push((sample, index));
        }
    }

    pub(in crate::plot) fn bytes(&self) -> usize {
        size_of_val(&self.beats[..]) + self.verdicts.iter().map(Verdicts::bytes).sum::<usize>()
    }

    /// A row for each verdict, and one for the beats.
    pub(in crate::plot) fn finish(mut self, name: &str, view: &View, reference: Option<&Reference>) -> Vec<Row> {
        let color = self.color;
        let row = |label: String| Row { name: label, program: Some(name.into()), color, ..Row::default() };
        let is_alone = self.verdicts.len() == 1 && self.are_beats != AreBeats::Yes;
        let label = |field: &str| if is_alone { name.to_owned() } else { format!("{name}.{field}") };
        let verdict_row = |verdicts: &Verdicts| Row { bands: verdicts.bands(view), ..row(label(&verdicts.field)) };
        let mut rows: Vec<_> = self.verdicts.iter().map(verdict_row).collect();
        if self.are_beats == AreBeats::Yes {
            self.beats.sort_unstable();
            let shown = self.beats.iter().filter(|(at, _)| view.samples.contains(at));
            let mut beats = Beats::default();
            (beats.times, beats.kind_indices) = shown.map(|&(at, kind)| (at as f64 / view.rate, kind)).unzip();
            let summary = match reference.filter(|reference| !reference.beats.is_empty()) {
                Some(reference) => self.find_errors(reference, view, &mut beats),
                None => format!("{} detected", beats.times.len()),
            };
            rows.push(Row { summary, beats: Some(Beats { kinds: self.kinds, ..beats }), ..row(name.into()) });
        }
        rows
    }

    /// Adds the errors to `beats`, and returns their counts in words.
    fn find_errors(&self, reference: &Reference, view: &View, beats: &mut Beats) -> String {
        let mut detections: Vec<_> = self.beats.iter().map(|&(at, _)| at).collect();
        for outcome in compare(reference, &mut detections, self.window, &view.bounds()) {
            match outcome {
                Outcome::Missed(beat) => beats.missed.push(beat / view.rate),
                Outcome::Extra(detection) => beats.extra.push(detection / view.rate),
                Outcome::Matched { beat, detection, .. } => {
                    let (_, symbol) = reference.beats[reference.beats.partition_point(|&(own, _)| own < beat)];
                    let (at, kind) = self.beats[self.beats.partition_point(|&(own, _)| (own as f64) < detection)];
                    let said = self.kinds.get(kind).and_then(|kind| kind.class).filter(|_| view.samples.contains(&at));
                    let labelled =
                        said.and_then(|said| BeatKind::of_symbol(symbol).class.filter(|&class| class != said));
                    beats.confused.extend(labelled.map(|class| (detection / view.rate, class)));
                }
            }
        }
        let counts = format!("{} missed, {} extra", beats.missed.len(), beats.extra.len());
        if self.marker.has_kinds() { format!("{counts}, {} of the wrong kind", beats.confused.len()) } else { counts }
    }
}
