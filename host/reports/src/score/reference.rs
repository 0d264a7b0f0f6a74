//! A recording's reference labels, counted in the samples of the signal that a program reads.

use std::collections::BTreeSet;
use std::path::Path;

use qre_machine::{Error, Result};
use qre_recordings::{Annotation, AnnotationReader, FIBRILLATION, is_fibrillation, rhythm_label};
use qre_text::{listed, quoted};

use super::spans::{Span, joined};

/// The bits of a noise label's subtype that say that no signal can be read.
const UNREADABLE: i8 = 0x30;

#[derive(Clone, Debug, Default)]
pub(crate) struct Reference {
    /// Each beat's sample and symbol, in order. Those between `[` and `]` are left out, as WFDB's `bxb` leaves them.
    pub(crate) beats: Vec<(f64, char)>,
    /// The spans between `[` and `]`, in order.
    pub(crate) fibrillation: Vec<Span>,
    /// Each rhythm's first sample and name, in order.
    pub(crate) rhythms: Vec<(f64, String)>,
    /// Where the signals become unreadable, in order.
    pub(super) unreadable: Vec<f64>,
    /// What is amiss with the file.
    pub(crate) warning: Option<String>,
}

impl Reference {
    /// Reads the annotation file that lies beside `recording`, for a signal of `rate`.
    pub(crate) fn read(recording: &Path, annotator: &str, rate: f64) -> Result<Self> {
        if recording == Path::new("-") {
            return Err(Error::usage("standard input has no reference labels")
                .with_help(format!("give a recording with a {} file beside it", quoted(&format!(".{annotator}")))));
        }
        let mut reader = AnnotationReader::of_recording(recording, annotator).map_err(|error| {
            error.with_help("the reference labels are a WFDB annotation file; --annotator gives its extension")
        })?;
        let annotations = reader.by_ref().collect::<Result<Vec<_>>>()?;
        let scale = reader.rate().map_or(1.0, |own| rate / own);
        Ok(Self { warning: reader.warning(), ..Self::of(annotations, scale) })
    }

    /// `scale` turns the annotations' samples into the signal's.
    fn of(mut annotations: Vec<Annotation>, scale: f64) -> Self {
        annotations.sort_by_key(|annotation| annotation.sample);
        let mut reference = Self::default();
        for annotation in annotations {
            let sample = annotation.sample as f64 * scale;
            let open = reference.fibrillation.last_mut().filter(|span| span.end.is_infinite());
            match (annotation.symbol(), open) {
                (Some('['), None) => reference.fibrillation.push(Span { start: sample, end: f64::INFINITY }),
                (Some(']'), Some(span)) => span.end = sample,
                (Some('~'), _) if annotation.subtype & UNREADABLE == UNREADABLE => reference.unreadable.push(sample),
                (Some(symbol), None) if annotation.is_beat() => reference.beats.push((sample, symbol)),
                _ => reference.rhythms.extend(annotation.rhythm().map(|name| (sample, name.trim().to_owned()))),
            }
        }
        reference
    }

    /// The episodes of any of the rhythms `names`, in order. Those that overlap or touch are one.
    pub(super) fn episodes(&self, names: &[impl AsRef<str>]) -> Vec<Span> {
        let is_wanted = |label: &str| names.iter().any(|name| covers(name.as_ref(), label));
        let mut spans = self.labelled(is_wanted);
        if is_wanted(BRACKETS) {
            spans.extend(&self.fibrillation);
        }
        spans.retain(|span| span.length() > 0.0);
        joined(spans)
    }

    /// The stretches whose rhythm label is wanted, in order.
    pub(super) fn labelled(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Span> {
        let ends = self.rhythms.iter().skip(1).map(|&(start, _)| start).chain([f64::INFINITY]);
        let labelled = self.rhythms.iter().zip(ends).filter(|((_, name), _)| is_wanted(name));
        labelled.map(|(&(start, _), end)| Span { start, end }).collect()
    }

    /// The names of the rhythms that occur, with repeats.
    pub(super) fn rhythm_names(&self) -> impl Iterator<Item = &str> {
        self.rhythms.iter().map(|(_, name)| name.as_str()).chain(self.fibrillation.first().map(|_| BRACKETS))
    }

    /// From the first label to the last. A rhythm that is never closed has no last.
    pub(super) fn extent(&self) -> Option<Span> {
        let bounds = self.fibrillation.iter().flat_map(|span| [span.start, span.end]);
        let samples = self.beats.iter().map(|beat| beat.0).chain(self.rhythms.iter().map(|it| it.0)).chain(bounds);
        let end = if self.beats.is_empty() { f64::INFINITY } else { samples.clone().reduce(f64::max)? };
        Some(Span { start: samples.reduce(f64::min)?, end })
    }
}

/// What the spans from `[` to `]` are called among the rhythms.
pub(super) const BRACKETS: &str = "[ ]";

/// Whether the rhythm that a user calls `name` takes in one with this `label`.
///
/// Databases spell one rhythm in several ways. `VF` also takes in flutter, as the labels `[` and `]` do.
pub(super) fn covers(name: &str, label: &str) -> bool {
    name.eq_ignore_ascii_case(label)
        || rhythm_label(name).is_some_and(|name| Some(name) == rhythm_label(label))
        || name.eq_ignore_ascii_case(FIBRILLATION) && (label == BRACKETS || is_fibrillation(label))
}

fn names<'a>(labels: impl IntoIterator<Item = &'a String>) -> String {
    let named = |name: &String| if name == BRACKETS { "`VF` from `[` to `]`".into() } else { quoted(name) };
    Some(listed(labels.into_iter().map(named))).filter(|it| !it.is_empty()).unwrap_or("none".into())
}

/// A message that names those of the `wanted` rhythms that no record has had, if there are any.
pub(super) fn absent_rhythms(wanted: &[String], seen: &BTreeSet<String>) -> Option<String> {
    let absent: Vec<_> = wanted.iter().filter(|name| !seen.iter().any(|label| covers(name, label))).collect();
    (!absent.is_empty()).then(|| format!("no record has the rhythm {}; they have {}", names(absent), names(seen)))
}

/// A message that says which of the labels `seen` were taken for the `wanted` rhythms, and which were not.
pub(super) fn counted_rhythms(wanted: &[String], seen: &BTreeSet<String>) -> String {
    let (counted, others): (Vec<_>, Vec<_>) = seen.iter().partition(|label| wanted.iter().any(|it| covers(it, label)));
    format!("labels counted as episodes: {}; --episodes can choose these others: {}", names(counted), names(others))
}
