//! When the items of a stream come: with every sample, with every nth, or on events.

use qre_text::grouped;
use rustc_hash::FxHashMap;

use super::SiteId;
use crate::source::Span;

/// What a clock counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Base {
    #[default]
    Samples,
    /// Moments that the data decide. Those with the same number are the same moments.
    Events(usize),
    /// Some of the samples, or perhaps all. Nothing is ever warned of on such a clock.
    Unknown(usize),
}

/// Every `period`th tick of a base, once the stream has warmed up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub(crate) base: Base,
    pub(crate) period: u64,
    /// The tick of the first item, counted from 0, if it is known.
    pub(crate) first: Option<u64>,
    /// The place in the user's source that makes it slower than the samples.
    pub(crate) cause: Option<Span>,
    /// The duration that the period was written as, if it was.
    pub(crate) written: Option<Span>,
}

impl Default for Clock {
    fn default() -> Self {
        Self::of(Base::Samples, None)
    }
}

impl Clock {
    pub(crate) fn of(base: Base, cause: Option<Span>) -> Self {
        Self { base, period: 1, first: Some(0), cause, written: None }
    }

    pub(crate) fn is_events(self) -> bool {
        matches!(self.base, Base::Events(_))
    }

    /// Whether its items are known not to be one for each sample.
    pub(crate) fn is_slow(self) -> bool {
        self.is_events() || self.base == Base::Samples && self.period > 1
    }

    /// Whether the two have as many items, though perhaps not at the same moments.
    pub(crate) fn keeps_pace_with(self, other: Self) -> bool {
        (self.base, self.period) == (other.base, other.period)
    }

    /// The clock without its first `items`.
    pub(crate) fn after(self, items: Option<u64>) -> Self {
        let first = self.first.zip(items).and_then(|(first, items)| first.checked_add(items.checked_mul(self.period)?));
        Self { first, ..self }
    }

    /// Words that can follow "on", such as `every 3rd sample`.
    pub(crate) fn describe(self) -> String {
        let suffix = match (self.period % 10, self.period / 10 % 10) {
            (_, 1) => "th",
            (1, _) => "st",
            (2, _) => "nd",
            (3, _) => "rd",
            _ => "th",
        };
        match (self.base, self.period) {
            (Base::Samples, 1) => "every sample".to_owned(),
            (Base::Events(_), 1) => "events".to_owned(),
            (Base::Samples, period) => format!("every {}{suffix} sample", grouped(period)),
            (Base::Events(_), period) => format!("every {}{suffix} event", grouped(period)),
            (Base::Unknown(_), _) => "some samples".to_owned(),
        }
    }
}

/// Something that is worth telling a user, but only a run can know whether it is.
#[derive(Debug)]
pub(crate) struct Hint {
    pub(crate) occasion: qre_vm::format::Occasion,
    /// The cell of the input item that it is about, or 0.
    pub(crate) cell: u32,
    pub(crate) text: String,
}

/// The clocks of a program.
#[derive(Debug, Default)]
pub(crate) struct Clocking {
    pub(crate) input: Clock,
    /// The clock of what each query, window and delay reads.
    pub(crate) stages: FxHashMap<SiteId, Clock>,
    pub(crate) hints: Vec<Hint>,
}

impl Clocking {
    pub(crate) fn clock(&self, stage: SiteId) -> Clock {
        self.stages.get(&stage).copied().unwrap_or(self.input)
    }
}
