//! A recording's reference labels, counted in the samples of the signal that a program reads.

use std::collections::BTreeSet;
use std::path::Path;

use qre_machine::{Error, Result};
use qre_recordings::AnnotationReader;
use qre_text::{listed, quoted};

/// The rhythm that a span between `[` and `]` stands for.
pub(super) const FIBRILLATION: &str = "VF";

/// A stretch of samples, with both its ends. One that is never closed ends at infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Reference {
    /// Each beat's sample and symbol, in order.
    pub(crate) beats: Vec<(f64, char)>,
    /// The spans between `[` and `]`, in order.
    pub(crate) fibrillation: Vec<Span>,
    /// Each rhythm's first sample and name, in order.
    pub(crate) rhythms: Vec<(f64, String)>,
}

impl Reference {
    /// Reads the annotation file that lies beside `recording`, for a signal of `rate`.
    pub(crate) fn read(recording: &Path, annotator: &str, rate: f64) -> Result<Self> {
        if recording == Path::new("-") {
            return Err(Error::usage("standard input has no reference labels")
                .with_help(format!("give a recording with a {} file beside it", quoted(&format!(".{annotator}")))));
        }
        let reader = AnnotationReader::of_recording(recording, annotator).map_err(|error| {
            error.with_help("the reference labels are a WFDB annotation file; --annotator gives its extension")
        })?;
        let scale = reader.rate().map_or(1.0, |own| rate / own);
        let mut annotations = reader.collect::<Result<Vec<_>>>()?;
        annotations.sort_by_key(|annotation| annotation.sample);
        let mut reference = Self::default();
        for annotation in annotations {
            let sample = annotation.sample as f64 * scale;
            let open = reference.fibrillation.last_mut().filter(|span| span.end.is_infinite());
            match (annotation.symbol(), open) {
                (Some('['), None) => reference.fibrillation.push(Span { start: sample, end: f64::INFINITY }),
                (Some(']'), Some(span)) => span.end = sample,
                (Some(symbol), _) if annotation.is_beat() => reference.beats.push((sample, symbol)),
                _ => reference.rhythms.extend(annotation.rhythm().map(|name| (sample, name.trim().to_owned()))),
            }
        }
        Ok(reference)
    }

    /// The episodes of any of the rhythms `names`, in order. Those that overlap or touch are one.
    pub(super) fn episodes(&self, names: &[String]) -> Vec<Span> {
        let is_wanted = |rhythm: &str| names.iter().any(|name| name.eq_ignore_ascii_case(rhythm));
        let ends = self.rhythms.iter().skip(1).map(|&(start, _)| start).chain([f64::INFINITY]);
        let labelled = self.rhythms.iter().zip(ends).filter(|((_, name), _)| is_wanted(name));
        let mut spans: Vec<_> = labelled.map(|(&(start, _), end)| Span { start, end }).collect();
        if is_wanted(FIBRILLATION) {
            spans.extend(&self.fibrillation);
        }
        spans.sort_unstable_by(|a, b| a.start.total_cmp(&b.start));
        spans.dedup_by(|next, span| {
            let joins = next.start <= span.end;
            if joins {
                span.end = span.end.max(next.end);
            }
            joins
        });
        spans
    }

    /// The names of the rhythms that occur, with repeats.
    pub(super) fn rhythm_names(&self) -> impl Iterator<Item = &str> {
        self.rhythms.iter().map(|(_, name)| name.as_str()).chain(self.fibrillation.first().map(|_| FIBRILLATION))
    }
}

/// A message that names those of the `wanted` rhythms that no record has had, if there are any.
pub(super) fn absent_rhythms(wanted: &[String], seen: &BTreeSet<String>) -> Option<String> {
    let is_absent = |name: &&String| !seen.iter().any(|seen| seen.eq_ignore_ascii_case(name));
    let absent = listed(wanted.iter().filter(is_absent).map(|name| quoted(name)));
    let seen = if seen.is_empty() { "none".into() } else { listed(seen.iter().map(|name| quoted(name))) };
    (!absent.is_empty()).then(|| format!("no record has the rhythm {absent}; they have {seen}"))
}

/// Whether `sample` is within `margin` of one of `spans`, which are in order and apart.
pub(super) fn is_near(spans: &[Span], sample: f64, margin: f64) -> bool {
    let next = spans.partition_point(|span| span.end + margin < sample);
    spans.get(next).is_some_and(|span| span.start - margin <= sample)
}
