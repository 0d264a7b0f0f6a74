//! Which cells count, and how much of each count a state remembers.
//!
//! `now`, a timestamp or a tally can grow for ever, while the program only asks whether it, or a difference of two, is
//! past some constant. So a large count is left open, with bounds on its differences from zero and from the other open
//! counts: a zone, as in the extrapolation of timed automata (Daws and Tripakis, 1998). A search starts by remembering
//! nothing. Whenever that leaves a branch undecided, more is remembered and the search starts again. In the end every
//! branch has been decided, so each path of the search is a real run, and each real run is one of its paths.

use qre_vm::format::NOW_CELL;
use qre_vm::isa::{Family, Op};

use super::Halt;
use super::symbols::{Cause, SMALL, Sum, Symbols, UNBOUNDED};
use crate::code::{Code, Value};

/// How often a class is refined before its counts are simply kept.
const REFINEMENTS: u32 = 24;
/// How many of those a refinement counts for if it has no new constant to go by.
const GUESS: u32 = 4;
/// The most counts that a state may leave open.
const MOST_OPEN: usize = 32;

/// Cells that pass counts to each other or compare them.
#[derive(Clone, Copy, Debug, Default)]
struct Class {
    /// Counts are remembered up to this.
    absolute: i128,
    /// Differences of counts are remembered up to this.
    relative: Option<i128>,
    refinements: u32,
}

#[derive(Debug, Default)]
pub(super) struct Counters {
    /// For each cell of the state that counts: its class, and whether it grows by constants alone.
    cells: Vec<Option<(usize, bool)>>,
    classes: Vec<Class>,
    /// The most that an open count has grown by in one step.
    pub(super) stride: i128,
}

/// What a state remembers of its open counts.
#[derive(Debug, Default)]
pub(super) struct Zone {
    pub(super) cells: Vec<usize>,
    /// As `Symbols::least`.
    pub(super) least: Vec<i128>,
}

impl Zone {
    /// Adds the bounds that follow from others, by Floyd and Warshall's method.
    pub(super) fn closed(mut self) -> Self {
        let size = self.least.len().isqrt();
        for (via, from, to) in (0..size.pow(3)).map(|index| (index / size / size, index / size % size, index % size)) {
            let (first, second) = (self.least[from * size + via], self.least[via * size + to]);
            if first.min(second) > -UNBOUNDED {
                self.least[from * size + to] = self.least[from * size + to].max(first + second);
            }
        }
        self
    }
}

impl Counters {
    /// Guesses which of the `cells` count: those that sums or `now` can get to.
    pub(super) fn guess(code: &Code<'_>, cells: &[usize]) -> Self {
        let is_sum = |op| matches!(op, Op::IAdd | Op::ISub);
        let passes = |op: Op| {
            matches!(op.family(), Some(Family::Transfer(_))) || is_sum(op) || matches!(op, Op::IMin | Op::IMax)
        };
        let mut marks = vec![0; code.memory_cells()];
        marks[NOW_CELL] = 1;
        code.spread(&mut marks, passes, |op| is_sum(op).into());
        let mut this = Self::default();
        this.cells.extend((0..).zip(cells).map(|(index, &cell)| (marks[cell] != 0).then_some((index, true))));
        this.classes.resize(cells.len(), Class::default());

        let counters: Vec<_> = (0..).zip(cells).filter(|(_, cell)| marks[**cell] != 0).take(64).collect();
        marks.fill(0);
        counters.iter().enumerate().for_each(|(bit, (_, cell))| marks[**cell] = 1 << bit);
        code.spread(&mut marks, passes, |_| 0);
        for bit in 0..counters.len() {
            this.join(counters.iter().filter(|(_, cell)| marks[**cell] >> bit & 1 == 1).map(|counter| counter.0));
        }
        this
    }

    pub(super) fn is_tame(&self, cell: usize) -> bool {
        self.cells[cell].is_some_and(|cell| cell.1)
    }

    /// The class of a cell whose count may be left open.
    fn class(&self, cell: usize) -> Option<(usize, Class)> {
        let index = self.cells[cell]?.0;
        Some((index, self.classes[index])).filter(|class| class.1.refinements <= REFINEMENTS)
    }

    /// Puts the cells in one class, which it returns with whether that changed anything.
    fn join(&mut self, cells: impl Iterator<Item = usize>) -> (usize, bool) {
        let (mut first, mut changed) = (None, false);
        for cell in cells {
            changed |= self.cells[cell].is_none();
            let own = self.cells[cell].get_or_insert((cell, true)).0;
            let kept = *first.get_or_insert(own);
            if own != kept {
                let (a, b) = (self.classes[kept], self.classes[own]);
                self.classes[kept] = Class {
                    absolute: a.absolute.max(b.absolute),
                    relative: a.relative.max(b.relative),
                    refinements: a.refinements.max(b.refinements),
                };
                self.cells.iter_mut().flatten().filter(|cell| cell.0 == own).for_each(|cell| cell.0 = kept);
                changed = true;
            }
        }
        (first.unwrap_or_default(), changed)
    }

    /// Remembers more of whatever left a value undecided.
    pub(super) fn refine(&mut self, cause: &Cause) -> Halt {
        let index = self.join(cause.cells.iter().copied()).0;
        let has_several = self.cells.iter().flatten().filter(|cell| cell.0 == index).count() > 1;
        let class = &mut self.classes[index];
        let refinements = &mut class.refinements;
        let mut grown = |limit: i128, wanted: i128| {
            *refinements += if wanted > limit { 0 } else { GUESS - 1 };
            if wanted > limit { wanted } else { 4 * limit + 1 }.min(SMALL / 4)
        };
        match cause.comparison {
            // What looks like a constant may be a count that is still known.
            Some((false, wanted)) if has_several && class.relative < Some(wanted.min(SMALL / 4)) => {
                class.relative = Some(wanted.min(SMALL / 4));
            }
            Some((false, wanted)) => class.absolute = grown(class.absolute, wanted),
            Some((true, wanted)) => class.relative = Some(grown(class.relative.unwrap_or(0), wanted)),
            None if has_several => class.relative = Some(grown(class.relative.unwrap_or(0), 0)),
            None => class.refinements = REFINEMENTS,
        }
        class.refinements += 1;
        if class.refinements > 2 * GUESS {
            // A count that is set to a constant is known relative to the others only as far as they are known.
            class.absolute = class.absolute.max(class.relative.unwrap_or(0));
        }
        Halt::Refined
    }

    /// Gives up leaving the counts of a cell's class open.
    fn keep(&mut self, cell: usize) -> Halt {
        let index = self.join([cell].into_iter()).0;
        self.classes[index].refinements = REFINEMENTS + 1;
        Halt::Refined
    }

    /// Makes a counter of each cell that has been given a symbol.
    fn spread(&mut self, values: &[Value], symbols: &Symbols) -> Result<(), Halt> {
        let mut changed = false;
        for (cell, &value) in values.iter().enumerate().filter(|value| value.1.known().is_err()) {
            let sum = symbols.sum(value);
            changed |= self.join(symbols.cause(value).cells.into_iter().chain([cell])).1;
            if sum.plus != 0 && sum.minus != 0 || !symbols.is_tame(sum) {
                changed |= self.cells[cell].as_mut().is_some_and(|cell| std::mem::replace(&mut cell.1, false));
            }
            self.stride = self.stride.max(sum.offset.abs());
        }
        if changed { Err(Halt::Refined) } else { Ok(()) }
    }

    /// The zone of a state with these values. The cells that it does not list are known.
    pub(super) fn zone(&mut self, values: &[Value], symbols: &Symbols) -> Result<Zone, Halt> {
        self.spread(values, symbols)?;
        let size = |value: Value| value.known().map_or(UNBOUNDED, |cell| i128::from(cell.int()).abs());
        let counts = (0..values.len()).filter_map(|cell| Some((cell, self.class(cell)?)));
        let (large, mut known): (Vec<_>, Vec<_>) =
            counts.partition(|&(cell, (_, class))| size(values[cell]) > class.absolute);
        // How far a count must be remembered, or else its difference from a known one would be lost.
        let limit = |known: &[(usize, (usize, Class))], (index, class): (usize, Class)| {
            let near = known.iter().filter(|other| other.1.0 == index).map(|other| size(values[other.0])).max();
            near.zip(class.relative).map_or(0, |(near, relative)| near + relative).max(class.absolute)
        };
        let (open, near): (Vec<_>, Vec<_>) =
            large.into_iter().partition(|&(cell, class)| size(values[cell]) > limit(&known, class));
        known.extend(near);
        if open.is_empty() {
            return Ok(Zone::default());
        }
        let is_huge = |cell: usize| (SMALL..UNBOUNDED).contains(&size(values[cell]));
        if let Some(cell) = open.iter().map(|count| count.0).find(|&cell| is_huge(cell) || open.len() > MOST_OPEN) {
            return Err(self.keep(cell));
        }
        let atoms: Vec<_> = [None].into_iter().chain(open.iter().copied().map(Some)).collect();
        let sum = |atom: Option<(usize, _)>| atom.map_or(Sum::ZERO, |(cell, _)| symbols.sum(values[cell]));
        let mut least = Vec::new();
        for (&a, &b) in atoms.iter().flat_map(|a| atoms.iter().map(move |b| (a, b))) {
            let remembered = match (a, b) {
                (Some((cell, class)), None) | (None, Some((cell, class))) => {
                    self.is_tame(cell).then(|| limit(&known, class))
                }
                (Some((_, a)), Some((_, b))) if a.0 == b.0 => a.1.relative,
                _ => None,
            };
            let low = sum(a).less(sum(b)).map_or(-UNBOUNDED, |difference| symbols.range(difference).0);
            least.push(remembered.filter(|&limit| low >= -limit).map_or(-UNBOUNDED, |limit| low.min(limit + 1)));
        }
        self.stride = self.stride.max(1);
        Ok(Zone { cells: open.into_iter().map(|count| count.0).collect(), least })
    }
}
