//! What the usual names of beats and rhythms stand for, so that a program's and the reference's are drawn alike.

use qre_recordings::rhythm_label;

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

/// Rhythms by WFDB's labels.
const RHYTHMS: [(&str, u32, Sort); 11] = [
    ("N", 0xBBBBBB, Sort::Usual),
    ("VF", 0xCC1122, Sort::Unreadable),
    ("VFL", 0xCC1122, Sort::Unreadable),
    ("NOISE", 0x667788, Sort::Unreadable),
    ("VT", 0xEE7733, Sort::Other),
    ("AFIB", 0x9944BB, Sort::Other),
    ("SVTA", 0x229955, Sort::Other),
    ("SBR", 0x3388DD, Sort::Other),
    ("ASYS", 0x221166, Sort::Other),
    ("B", 0xDDAA33, Sort::Other),
    ("T", 0x44BBCC, Sort::Other),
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

    /// A variant that is not known to stand for a symbol.
    pub(super) fn unclassed(name: &str) -> Self {
        Self { symbol: name.into(), class: None, color: spare_color(name) }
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
        let name = rhythm_label(name).map_or_else(|| name.to_uppercase(), str::to_owned);
        match RHYTHMS.iter().find(|&&(label, ..)| label == name) {
            Some(&(_, color, sort)) => Self { color, sort },
            None => Self { color: spare_color(&name), sort: Sort::Other },
        }
    }
}
