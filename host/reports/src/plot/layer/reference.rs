//! The labels of an annotation file.

use crate::plot::figure::{Beats, INK, Row};
use crate::plot::labels::BeatKind;
use crate::plot::timeline::View;
use crate::plot::trace::{Style, Trace};
use crate::score::Reference;

/// The rows of rhythms, fibrillation and beats, as far as the labels have them.
pub(in crate::plot) fn reference_rows(reference: &Reference, view: &View) -> impl Iterator<Item = Row> + use<> {
    let changes: Vec<_> = reference.rhythms.chunk_by(|a, b| a.1 == b.1).map(|same| &same[0]).collect();
    let ends = changes.iter().skip(1).map(|change| change.0).chain([f64::INFINITY]);
    let rhythms = changes.iter().zip(ends).filter_map(|((start, name), end)| view.band(*start, end, name));
    let fibrillation = reference.fibrillation.iter().filter_map(|span| view.band(span.start, span.end, "VF"));
    let row = |name: &str, bands| Row { name: name.into(), color: INK, bands, ..Row::default() };
    let rows = [row("rhythm labels", rhythms.collect()), row("fibrillation", fibrillation.collect())];
    rows.into_iter().filter(|row| !row.bands.is_empty()).chain(beat_row("reference", &reference.beats, view))
}

/// The row of some beats, each a sample and a symbol, if any of them is shown.
pub(in crate::plot) fn beat_row(name: &str, labels: &[(f64, char)], view: &View) -> Option<Row> {
    let (mut beats, mut symbols) = (Beats::default(), Vec::new());
    for &(sample, symbol) in labels.iter().filter(|(sample, _)| view.bounds().contains(sample)) {
        if !symbols.contains(&symbol) {
            symbols.push(symbol);
        }
        beats.times.push(sample / view.rate);
        beats.kind_indices.extend(symbols.iter().position(|&known| known == symbol));
    }
    beats.kinds = symbols.into_iter().map(BeatKind::of_symbol).collect();
    (!beats.times.is_empty()).then(|| Row { name: name.into(), color: INK, beats: Some(beats), ..Row::default() })
}

/// The interval before each beat, which stands in for the signal of a record that has only labels.
pub(in crate::plot) fn intervals(labels: &Reference, view: &View) -> Trace {
    let mut trace = Trace::new("interval (ms)".into(), INK, Style::Dots, view.rate);
    for pair in labels.beats.windows(2).filter(|pair| view.bounds().contains(&pair[1].0)) {
        trace.push(pair[1].0.round() as i64, 1000.0 * (pair[1].0 - pair[0].0) / view.rate);
    }
    trace
}
