//! What a program's outputs say about a recording, for annotating, scoring and plotting alike.

use qre_machine::{Output, output_cell};
use qre_text::Type;
use qre_vm::{Kind, Program};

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
}

#[doc(hidden)]
impl Marker {
    pub fn of(program: &Program<'_>) -> Self {
        let rhythm = ["rhythm", "value"].into_iter().find_map(|name| {
            let field = program.output().fields().find(|field| field.name == name)?;
            Some(Mark::Rhythm(output_cell(program, name, Kind::Enum)?, Type::of(&field)))
        });
        let mark = rhythm.or_else(|| output_cell(program, "value", Kind::Bool).map(Mark::BeatIf)).unwrap_or(Mark::Beat);
        Self { mark, at: output_cell(program, "at", Kind::Int) }
    }

    /// The sample that an output is about: its `at`, or else the one that gave it.
    #[inline]
    pub fn sample(&self, output: &Output<'_>) -> i64 {
        self.at.map_or(output.sample as i64, |at| output.cells[at].int())
    }

    /// The sample that an output marks, unless it is the bool `false`.
    pub fn place(&self, output: &Output<'_>) -> Option<i64> {
        match self.mark {
            Mark::BeatIf(cell) if !output.cells[cell].bool() => None,
            _ => Some(self.sample(output)),
        }
    }
}
