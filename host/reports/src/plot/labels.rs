//! What the usual names of beats and rhythms stand for, so that a program's and the reference's are drawn alike.

use qre_recordings::rhythm_label;

use super::figure::INK;
use crate::score::Class;

/// For the names that are not known.
const SPARE_COLORS: [u32; 5] = [0x999933, 0x44AA99, 0x6699CC, 0x997700, 0xCC6677];

/// The colour of each class of beat, in the order of `Class`.
const CLASS_COLORS: [u32; 5] = [INK, 0x117733, 0xBB1133, 0x8833AA, 0x777777];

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
        let class = Class::of(symbol);
        Self { symbol: symbol.into(), class: class.letter().chars().next(), color: CLASS_COLORS[class as usize] }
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
