//! What a program's outputs say about a recording, for annotating, scoring and plotting alike.

use std::sync::Arc;

use qre_machine::{Error, Output, Result, output_cell};
use qre_text::{Type, Variants};
use qre_vm::{Kind, Program};

use super::names::{beat_codes, rhythm_label};
use super::{NORMAL, SYMBOLS};
use crate::Items;

/// What an output means.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub enum Mark {
    Beat,
    /// A beat if this cell is true.
    BeatIf(usize),
    /// A change to the rhythm in this cell.
    Rhythm(usize, Type),
}

/// What the outputs of one program mean, and where they belong.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Marker {
    pub mark: Mark,
    /// The cell of an int called `at`.
    pub at: Option<usize>,
    /// The cell of an enum called `kind` whose variants are kinds of beat, and the code of each.
    kinds: Option<(usize, Vec<u8>)>,
    /// The ticks in a second, if the items are events. An output is then placed by its time.
    tick_rate: Option<f64>,
    /// The time of each item, if the program is not told where its items are. `at` can then only count them.
    item_times: Option<Arc<[f64]>>,
}

#[doc(hidden)]
impl Marker {
    /// For a program that reads samples.
    pub fn of(program: &Program<'_>) -> Self {
        let enum_called = |name| {
            let field = program.output().fields().find(|field| field.name == name)?;
            Some((output_cell(program, name, Kind::Enum)?, Type::of(&field)))
        };
        let rhythm = ["rhythm", "value"].into_iter().find_map(enum_called).map(|(cell, kind)| Mark::Rhythm(cell, kind));
        let rhythm = rhythm.or_else(|| named_rhythm(program).filter(|_| program.output().cells() == 1));
        let mark = rhythm.or_else(|| output_cell(program, "value", Kind::Bool).map(Mark::BeatIf)).unwrap_or(Mark::Beat);
        let kinds = enum_called("kind").and_then(|(cell, kind)| Some((cell, beat_codes(kind.variants())?)));
        Self { mark, at: output_cell(program, "at", Kind::Int), kinds, tick_rate: None, item_times: None }
    }

    /// For a program that reads `items`, which may be events. Places then count its ticks.
    pub fn on(program: &Program<'_>, items: &Items) -> Result<Self> {
        let mut marker = Self::of(program);
        marker.tick_rate = items.tick_rate().filter(|&rate| items.rate() != Some(rate));
        marker.item_times = items.untold_times()?.map(Arc::from);
        // A program that is given the beats does not find them, so its `at` is the date of a verdict.
        if marker.item_times.is_some() && matches!(marker.mark, Mark::Beat) {
            marker.mark = named_rhythm(program).unwrap_or(Mark::Beat);
        }
        Ok(marker)
    }

    /// Whether it takes the outputs' times to place them.
    pub(super) fn needs_times(&self) -> bool {
        self.tick_rate.is_some() && self.at.is_none()
    }

    /// The sample at which an output was given.
    #[inline]
    pub fn given(&self, output: &Output<'_>) -> i64 {
        self.tick_rate.map_or(output.sample as i64, |rate| ticks(output.time, rate))
    }

    /// The sample that an output is about: its `at`, or else the one that gave it.
    #[inline]
    pub fn sample(&self, output: &Output<'_>) -> i64 {
        let Some(at) = self.at.map(|at| output.cells[at].int()) else { return self.given(output) };
        match (&self.item_times, self.tick_rate) {
            (Some(times), Some(rate)) => ticks(times.get(at.max(0) as usize).copied(), rate),
            _ => at,
        }
    }

    /// The sample from which a verdict holds: its `at`, but neither after it is given nor before the `last` change.
    pub fn date(&self, output: &Output<'_>, last: i64) -> Result<i64> {
        match self.at.map(|at| output.cells[at].int()) {
            Some(at) if self.item_times.is_some() && at > output.sample as i64 => {
                Err(Error::new(format!("the output for item {} has an `at` of {at}", output.sample))
                    .with_help("a program that reads no time dates a verdict by counting its items, as `now` does"))
            }
            _ => Ok(self.sample(output).min(self.given(output)).max(last)),
        }
    }

    /// The sample that an output marks, unless it is the bool `false`.
    pub fn place(&self, output: &Output<'_>) -> Option<i64> {
        match self.mark {
            Mark::BeatIf(cell) if !output.cells[cell].bool() => None,
            _ => Some(self.sample(output)),
        }
    }

    /// Whether the outputs name the kinds of their beats.
    pub fn has_kinds(&self) -> bool {
        self.kinds.is_some()
    }

    /// The code of an output's kind of beat. Without kinds, every beat is normal.
    pub(super) fn code(&self, output: &Output<'_>) -> u8 {
        self.kinds.as_ref().and_then(|(cell, codes)| codes.get(output.cells[*cell].0 as usize)).map_or(NORMAL, |&it| it)
    }

    /// The symbol of an output's kind of beat, such as `V`.
    pub fn symbol(&self, output: &Output<'_>) -> char {
        SYMBOLS[usize::from(self.code(output))].into()
    }
}

/// The verdict of a program whose only bool is named as a rhythm, such as `af`. `paced` may as well describe a beat.
fn named_rhythm(program: &Program<'_>) -> Option<Mark> {
    let mut bools = program.output().fields().filter(|field| field.kind == Kind::Bool);
    let field = bools.next().filter(|field| field.name.len() > 1 && bools.next().is_none())?;
    let label = rhythm_label(field.name).filter(|label| !["N", "P", "NOD", "NOISE"].contains(label))?;
    Some(Mark::Rhythm(output_cell(program, field.name, Kind::Bool)?, Type::Enum(Variants::new(["N", label], None))))
}

/// An unknown time is placed before the record.
fn ticks(seconds: Option<f64>, rate: f64) -> i64 {
    seconds.map_or(-1, |seconds| (seconds * rate).round() as i64)
}
