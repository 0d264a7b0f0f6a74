//! The annotations of an EDF+ file in WFDB's terms, so that they can be reference labels.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use qre_machine::Result;

use super::names::{beat_code, rhythm_label};
use super::{Annotation, FLUTTER_END, FLUTTER_START, NORMAL, NOTE, RHYTHM};
use crate::{EdfAnnotation, edf_annotations};

/// Their times are seconds, which are counted in microseconds here.
pub(super) const RATE: f64 = 1e6;
/// What lasts so many seconds is an episode, even if it has the name of a beat.
const LONGER_THAN_A_BEAT: f64 = 1.0;
/// The rhythm after an episode, if there was none before it.
const UNLABELLED: &str = "Unlabelled";

/// Whether `path` is an EDF+ or a BDF+ file.
pub(super) fn is_edf_plus(path: &Path) -> bool {
    let mut head = [0; 196];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && (head.starts_with(b"0       ") || head.starts_with(b"\xFFBIOSEMI"))
        && head.ends_with(b"DF+")
}

/// Whether such a file labels any beats or rhythms, and has more than remarks such as `Recording starts`.
pub(super) fn has_labels(path: &Path) -> bool {
    is_edf_plus(path) && labels(path).map_or(true, |labels| labels.iter().any(|label| label.code != NOTE))
}

/// The labels of such a file, in order.
pub(super) fn labels(path: &Path) -> Result<Vec<Annotation>> {
    let label = |time: f64, code, aux: String| Annotation {
        sample: (time * RATE).round() as i64,
        code,
        aux,
        ..Annotation::default()
    };
    let change = |time, rhythm: &str| label(time, RHYTHM, format!("({rhythm}"));
    // The episodes that are under way, each with its end and the latest last, and the rhythm that they interrupt.
    let (mut labels, mut open, mut standing) = (Vec::new(), Vec::<(f64, String)>::new(), UNLABELLED.to_owned());
    let end = EdfAnnotation { time: f64::INFINITY, duration: 0.0, text: String::new() };
    for EdfAnnotation { time, duration, text } in edf_annotations(path)?.into_iter().flatten().chain([end]) {
        while let Some((end, _)) = open.pop_if(|(end, _)| *end <= time) {
            while open.pop_if(|(earlier, _)| *earlier <= end).is_some() {}
            labels.push(change(end, open.last().map_or(&standing, |(_, rhythm)| rhythm)));
        }
        let marked = text.trim_start_matches(['+', ' ']).strip_prefix('(').filter(|name| !name.is_empty());
        let is_plain_beat =
            ["qrs", "beat", "rpeak", "rwave"].contains(&&*text.to_lowercase().replace([' ', '-', '_'], ""));
        let beat = beat_code(&text).or(is_plain_beat.then_some(NORMAL)).filter(|_| duration < LONGER_THAN_A_BEAT);
        match (text.as_str(), beat) {
            ("", _) => {}
            (_, Some(code)) => labels.push(label(time, code, String::new())),
            ("[", _) => labels.push(label(time, FLUTTER_START, String::new())),
            ("]", _) => labels.push(label(time, FLUTTER_END, String::new())),
            _ if duration > 0.0 => {
                labels.push(change(time, marked.unwrap_or(&text)));
                open.push((time + duration, marked.unwrap_or(&text).into()));
            }
            _ if marked.is_some() || (text.len() > 1 && rhythm_label(&text).is_some()) => {
                standing = marked.unwrap_or(&text).into();
                open.clear();
                labels.push(change(time, &standing));
            }
            _ => labels.push(label(time, NOTE, text)),
        }
    }
    Ok(labels)
}
