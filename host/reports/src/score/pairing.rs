//! Pairs detections with reference beats, by the rules of WFDB's `bxb`.

use std::ops::Range;

use super::reference::Reference;
use super::spans::{Span, is_near};

/// What became of a reference beat or a detection, each given by its sample or by its index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome<T = f64> {
    Matched { beat: T, detection: T },
    Missed(T),
    Extra(T),
}

/// The outcomes of `detections`, which are in order, with a `window` in samples.
///
/// The earlier of the next beat and the next detection is paired with the other if that is within the window, unless
/// its own successor is at least as near to the other and no nearer to the other's successor.
///
/// Beats are not labelled during fibrillation, so nothing there is extra. Nor does anything count outside `scored`,
/// where a pair is placed by its beat.
pub(crate) fn pair(reference: &Reference, detections: &[f64], window: f64, scored: &Range<f64>) -> Vec<Outcome<usize>> {
    let window = window.round();
    let beat_at = |index: usize| reference.beats.get(index).map_or(f64::INFINITY, |beat| beat.0);
    let detection_at = |index: usize| detections.get(index).copied().unwrap_or(f64::INFINITY);
    let are_paired = |[early, successor]: [f64; 2], [late, next]: [f64; 2]| {
        let rival = (late - successor).abs();
        late - early <= window && (late - early < rival || (next - successor).abs() < rival)
    };
    let (mut beat, mut detection, mut outcomes) = (0, 0, Vec::new());
    while beat < reference.beats.len() || detection < detections.len() {
        let (labels, found) = ([beat, beat + 1].map(beat_at), [detection, detection + 1].map(detection_at));
        let (outcome, at) = match found[0] < labels[0] {
            true if !are_paired(found, labels) => (Outcome::Extra(detection), found[0]),
            false if !are_paired(labels, found) => (Outcome::Missed(beat), labels[0]),
            _ => (Outcome::Matched { beat, detection }, labels[0]),
        };
        let is_extra = matches!(outcome, Outcome::Extra(_));
        beat += usize::from(!is_extra);
        detection += usize::from(!matches!(outcome, Outcome::Missed(_)));
        if scored.contains(&at) && !(is_extra && is_near(&reference.fibrillation, Span { start: at, end: at }, 0.0)) {
            outcomes.push(outcome);
        }
    }
    // The first detection may belong to a beat just before the start, so `bxb` excuses it.
    if let Some(&Outcome::Extra(first)) = outcomes.first()
        && (0.0..=window).contains(&(detections[first] - scored.start.max(0.0)))
        && let Some(&(beat, _)) = reference.beats.iter().find(|beat| beat.0 >= scored.start)
        && detections.get(first + 1).is_some_and(|next| (beat - next).abs() < (beat - detections[first]).abs())
    {
        outcomes.remove(0);
    }
    outcomes
}

/// The same outcomes by their samples, for detections in any order.
pub(crate) fn compare(reference: &Reference, detections: &mut [i64], window: f64, scored: &Range<f64>) -> Vec<Outcome> {
    detections.sort_unstable();
    let detections: Vec<_> = detections.iter().map(|&sample| sample as f64).collect();
    let placed = |outcome| match outcome {
        Outcome::<usize>::Matched { beat, detection } => {
            Outcome::Matched { beat: reference.beats[beat].0, detection: detections[detection] }
        }
        Outcome::Missed(beat) => Outcome::Missed(reference.beats[beat].0),
        Outcome::Extra(detection) => Outcome::Extra(detections[detection]),
    };
    pair(reference, &detections, window, scored).into_iter().map(placed).collect()
}
