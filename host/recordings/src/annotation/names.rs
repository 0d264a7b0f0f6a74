//! What a program's variants stand for in WFDB's terms: its rhythms, and its kinds of beat.

use super::{BEATS, NAMES, NORMAL, SYMBOLS};

/// The rhythm that a span from `[` to `]` stands for, with ventricular flutter.
#[doc(hidden)]
pub const FIBRILLATION: &str = "VF";

/// Each rhythm as WFDB's databases mostly label it, and the other words for it.
const RHYTHMS: &[(&str, &[&str])] = &[
    ("N", &["Normal", "Nsr", "Sinus", "NormalSinus"]),
    ("SBR", &["Bradycardia", "Brady", "SinusBradycardia"]),
    ("SVTA", &["Svt", "SupraventricularTachycardia"]),
    ("AFIB", &["Af", "AtrialFibrillation"]),
    ("AFL", &["AtrialFlutter"]),
    ("VT", &["Vtach", "VentricularTachycardia"]),
    ("VFL", &["VentricularFlutter"]),
    (FIBRILLATION, &["Vfib", "VentricularFibrillation"]),
    ("ASYS", &["Asystole"]),
    ("B", &["Bigeminy"]),
    ("T", &["Trigeminy"]),
    ("IVR", &["Idioventricular"]),
    ("NOD", &["Junctional", "Nodal"]),
    ("P", &["Paced"]),
    ("NOISE", &["Noisy"]),
];

/// Other words for a kind of beat than its symbol and its name.
const KINDS: &[(&str, u8)] =
    &[("Pvc", b'V'), ("Vpc", b'V'), ("Veb", b'V'), ("Pac", b'A'), ("Apc", b'A'), ("Sveb", b'S'), ("Svpb", b'S')];

fn is_spelt_alike(a: &str, b: &str) -> bool {
    let letters = |word: &str| word.to_ascii_lowercase().replace(['_', ' '], "");
    letters(a) == letters(b)
}

/// WFDB's label for the rhythm that `word` names, such as `AFIB` for `Af`.
#[doc(hidden)]
pub fn rhythm_label(word: &str) -> Option<&'static str> {
    let is_named = |(label, others): &&(&str, &[&str])| others.iter().chain([label]).any(|it| is_spelt_alike(it, word));
    RHYTHMS.iter().find(is_named).map(|&(label, _)| label)
}

/// Whether `word` names ventricular flutter or fibrillation.
#[doc(hidden)]
pub fn is_fibrillation(word: &str) -> bool {
    matches!(rhythm_label(word), Some(FIBRILLATION | "VFL"))
}

/// The code of the beat that `word` names.
pub(super) fn beat_code(word: &str) -> Option<u8> {
    let symbol = match word.as_bytes() {
        &[symbol] => symbol,
        _ => match NAMES.iter().position(|name| is_spelt_alike(name, word)) {
            Some(code) => SYMBOLS[code],
            None => KINDS.iter().find(|(name, _)| is_spelt_alike(name, word))?.1,
        },
    };
    let code = SYMBOLS.iter().position(|&known| known == symbol)?;
    BEATS.contains(char::from(symbol)).then_some(code as u8)
}

/// The code of each variant, if they are kinds of beat: one must be the normal beat. Any that names none is `Q`.
pub(super) fn beat_codes<'a>(variants: impl Iterator<Item = &'a str>) -> Option<Vec<u8>> {
    let codes: Vec<u8> = variants.filter_map(|word| beat_code(word).or_else(|| beat_code("Q"))).collect();
    codes.contains(&NORMAL).then_some(codes)
}

/// The letters of the five classes into which ANSI/AAMI EC57 sorts beats.
#[doc(hidden)]
pub const CLASSES: [&str; 5] = ["N", "S", "V", "F", "Q"];

/// The index in [`CLASSES`] of the beat with this symbol. Paced beats are in the last, with the unknown ones.
#[doc(hidden)]
pub fn class_of(symbol: char) -> usize {
    ["NLRB", "SAaJejn", "VrE", "F"].iter().position(|symbols| symbols.contains(symbol)).unwrap_or(CLASSES.len() - 1)
}
