//! What the usual names of beats and rhythms stand for, so that a program's and the reference's are drawn alike.

use qre_recordings::Annotation;

use super::figure::INK;

/// For the names that are not known.
const SPARE_COLORS: [u32; 5] = [0x999933, 0x44AA99, 0x6699CC, 0x997700, 0xCC6677];

/// The classes of ANSI/AAMI EC57, each with its colour and the WFDB symbols that belong to it.
const CLASSES: [(char, u32, &str); 5] = [
    ('N', INK, "NLRB"),
    ('S', 0x117733, "SAaJejn"),
    ('V', 0xBB1133, "VEr"),
    ('F', 0x8833AA, "F"),
    ('Q', 0x777777, "Q/f?"),
];

/// Rhythms by WFDB's names and by common ones, in lower case.
const RHYTHMS: [(&[&str], u32, Sort); 10] = [
    (&["n", "nsr", "normal", "sinus"], 0xBBBBBB, Sort::Usual),
    (&["vf", "vfib", "vfl"], 0xCC1122, Sort::Unreadable),
    (&["noise", "noisy"], 0x667788, Sort::Unreadable),
    (&["vt"], 0xEE7733, Sort::Other),
    (&["af", "afib"], 0x9944BB, Sort::Other),
    (&["svt", "svta", "tachycardia"], 0x229955, Sort::Other),
    (&["sbr", "bradycardia"], 0x3388DD, Sort::Other),
    (&["asys", "asystole"], 0x221166, Sort::Other),
    (&["b", "bigeminy"], 0xDDAA33, Sort::Other),
    (&["t", "trigeminy"], 0x44BBCC, Sort::Other),
];

fn spare_color(name: &str) -> u32 {
    SPARE_COLORS[name.bytes().map(usize::from).sum::<usize>() % SPARE_COLORS.len()]
}

#[derive(Debug)]
pub(super) struct BeatKind {
    /// What is written at the beat.
    pub(super) symbol: String,
    pub(super) class: Option<char>,
    pub(super) color: u32,
}

impl BeatKind {
    pub(super) fn of_symbol(symbol: char) -> Self {
        let (class, symbol) = (CLASSES.iter().find(|(.., symbols)| symbols.contains(symbol)), symbol.to_string());
        Self { class: class.map(|class| class.0), color: class.map_or(spare_color(&symbol), |class| class.1), symbol }
    }

    /// The kind of a variant, which may be called by a WFDB symbol or by the word for it, as in an input.
    pub(super) fn of_variant(name: &str) -> Self {
        let symbol = (0..64).find_map(|code| {
            let mut label = Annotation::default();
            label.code = code;
            let is_named = |symbol: &char| name.chars().eq([*symbol]) || label.name().eq_ignore_ascii_case(name);
            label.symbol().filter(|symbol| label.is_beat() && is_named(symbol))
        });
        symbol.map_or_else(|| Self { symbol: name.into(), class: None, color: spare_color(name) }, Self::of_symbol)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sort {
    /// Nothing to report.
    Usual,
    /// Beats cannot be told in it, so it says nothing of rates and pauses.
    Unreadable,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rhythm {
    pub(super) color: u32,
    pub(super) sort: Sort,
}

impl Rhythm {
    pub(super) fn named(name: &str) -> Self {
        let name = name.to_lowercase();
        match RHYTHMS.iter().find(|(names, ..)| names.contains(&name.as_str())) {
            Some(&(_, color, sort)) => Self { color, sort },
            None => Self { color: spare_color(&name), sort: Sort::Other },
        }
    }
}
