//! Which variant of an enum a word stands for.

use std::collections::HashMap;
use std::sync::Arc;

use qre_vm::{Cell, Field};

use crate::{listed, quoted};

/// The variants of an enum. Its copies share their names.
#[derive(Clone, Debug, PartialEq)]
pub struct Variants(Arc<Table>);

#[derive(Debug, PartialEq, Eq)]
struct Table {
    names: Vec<String>,
    /// The variants that each folded name could mean.
    by_folded: HashMap<Vec<u8>, Vec<usize>>,
    other: Option<usize>,
}

impl Variants {
    /// What precedes the name of the `else` variant in the `unit` of an enum's field.
    pub const OTHER: &str = "else ";

    /// The variants with these names, of which `other` takes any other word.
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>, other: Option<&str>) -> Self {
        let names: Vec<_> = names.into_iter().map(str::to_owned).collect();
        let mut by_folded = HashMap::<_, Vec<_>>::new();
        (0..names.len()).for_each(|index| by_folded.entry(folded(names[index].as_bytes())).or_default().push(index));
        let other = names.iter().position(|name| Some(name.as_str()) == other);
        Self(Arc::new(Table { names, by_folded, other }))
    }

    /// The variants of an enum's field.
    pub fn of(field: &Field<'_>) -> Self {
        Self::new(field.variants(), field.unit.strip_prefix(Self::OTHER))
    }

    /// The names, by index.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// The variant for any other word, if there is one.
    pub fn other(&self) -> Option<Cell> {
        self.0.other.map(cell)
    }

    /// The variant that is spelt exactly so.
    #[inline]
    pub fn exactly(&self, word: &[u8]) -> Option<Cell> {
        self.0.names.iter().position(|name| name.as_bytes() == word).map(cell)
    }

    /// The variant that `word` names: exactly, or else but for case, or else but for case and separators.
    #[inline]
    pub fn named(&self, word: &[u8]) -> Option<Cell> {
        self.exactly(word).or_else(|| self.nearest(word, self.alike(word)))
    }

    /// The variant that `word` names, or the `else` variant if it resembles none. A tie gives neither.
    #[inline]
    pub fn read(&self, word: &[u8]) -> Option<Cell> {
        self.exactly(word).or_else(|| match self.alike(word) {
            [] => self.other(),
            alike => self.nearest(word, alike),
        })
    }

    /// Whether `word` names a variant, or would but for a tie.
    pub fn resemble(&self, word: &[u8]) -> bool {
        !self.alike(word).is_empty()
    }

    /// Why `word` names no variant, as the rest of a sentence about it.
    pub fn refusal(&self, word: &[u8]) -> String {
        match self.alike(word) {
            [] => format!("is not one of {}", listed(self.names().iter().map(|name| quoted(name)))),
            tied => format!("could be any of {}", listed(tied.iter().map(|&index| quoted(&self.names()[index])))),
        }
    }

    /// What to do about an input's `word` that [`read`](Self::read) refuses.
    pub fn advice(&self, word: &[u8]) -> &'static str {
        match self.alike(word) {
            [] => {
                "to accept any other word, end the enum with a variant for it, as in `enum Kind { A, B, else Other }`"
            }
            _ => "spell it exactly as one of them, or rename a variant",
        }
    }

    fn alike(&self, word: &[u8]) -> &[usize] {
        self.0.by_folded.get(&folded(word)).map_or(&[], Vec::as_slice)
    }

    fn nearest(&self, word: &[u8], alike: &[usize]) -> Option<Cell> {
        if let [only] = alike {
            return Some(cell(*only));
        }
        let mut same = alike.iter().filter(|&&index| self.names()[index].as_bytes().eq_ignore_ascii_case(word));
        same.next().filter(|_| same.next().is_none()).map(|&index| cell(index))
    }
}

fn cell(index: usize) -> Cell {
    Cell(index as u64)
}

/// A word in lower case, without the separators inside it.
///
/// Those at its ends stay, and so does one between digits: `A-` is not `A`, nor `V1.1` `V11`.
fn folded(word: &[u8]) -> Vec<u8> {
    let is_separator = |byte: &u8| b"_- .:/".contains(byte);
    let mut folded = Vec::with_capacity(word.len());
    let mut runs = word.chunk_by(|a, b| is_separator(a) == is_separator(b)).peekable();
    while let Some(run) = runs.next() {
        match (folded.last().map(u8::is_ascii_digit), runs.peek()) {
            (Some(after_digit), Some(next)) if is_separator(&run[0]) => {
                folded.extend((after_digit && next[0].is_ascii_digit()).then_some(b'_'));
            }
            _ => folded.extend(run.iter().map(u8::to_ascii_lowercase)),
        }
    }
    folded
}
