//! Sets of stretches of a recording, and how much they share.

use std::ops::Range;

/// A stretch of samples. One that is never closed ends at infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl Span {
    pub(super) fn length(self) -> f64 {
        self.end - self.start
    }

    /// Its part within `range`, unless it lies outside. A span of no length stays, if it is inside.
    pub(super) fn within(self, range: &Range<f64>) -> Option<Self> {
        let part = Self { start: self.start.max(range.start), end: self.end.min(range.end) };
        (part.end > part.start || range.contains(&self.start)).then_some(part)
    }
}

/// The spans in order, with those that overlap or touch made one.
pub(super) fn joined(mut spans: Vec<Span>) -> Vec<Span> {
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

/// The parts of `span` that lie in `spans`, each with the index of its own. Here and below, `spans` are in order and apart.
pub(super) fn shared(spans: &[Span], span: Span) -> impl Iterator<Item = (usize, Span)> {
    let first = spans.partition_point(|other| other.end <= span.start);
    let near = spans.iter().enumerate().skip(first).take_while(move |(_, other)| other.start < span.end);
    near.map(move |(index, other)| (index, Span { start: other.start.max(span.start), end: other.end.min(span.end) }))
        .filter(|(_, part)| part.length() > 0.0)
}

/// How much of `span` lies in `spans`.
pub(super) fn overlap(spans: &[Span], span: Span) -> f64 {
    shared(spans, span).fold(0.0, |total, (_, part)| total + part.length())
}

/// Whether any of `span` is within `margin` of one of `spans`, counting the ends of both.
pub(super) fn is_near(spans: &[Span], span: Span, margin: f64) -> bool {
    let next = spans.partition_point(|other| other.end + margin < span.start);
    spans.get(next).is_some_and(|other| other.start - margin <= span.end)
}

/// What is left of `range` without `spans`.
pub(super) fn outside(spans: &[Span], range: &Range<f64>) -> Vec<Span> {
    let starts = [f64::NEG_INFINITY].into_iter().chain(spans.iter().map(|span| span.end));
    let ends = spans.iter().map(|span| span.start).chain([f64::INFINITY]);
    starts.zip(ends).filter_map(|(start, end)| Span { start, end }.within(range)).collect()
}
