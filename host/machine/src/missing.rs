//! The rule for samples that a signal lacks.

/// What stands in for a missing sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// The last valid sample, or 0 before there is one.
    #[default]
    Hold,
    /// NaN, which only a float can be.
    Nan,
    /// Nothing: it is an error.
    Error,
    /// Nothing: a recording's row is dropped.
    Skip,
    /// [`Skip`](Self::Skip) for a field of an event in a table, and [`Hold`](Self::Hold) for a sample.
    Auto,
}

impl Missing {
    /// Each rule, after the word that `--missing` has for it.
    pub const WORDS: &[(&str, Self)] =
        &[("hold", Self::Hold), ("nan", Self::Nan), ("error", Self::Error), ("skip", Self::Skip)];
}
