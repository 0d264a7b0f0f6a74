//! A Markov model of a program's input: each state gives a random item and moves on.

mod learn;
mod read;

use fastrand::Rng;
use qre_vm::Cell;

pub use learn::Learner;

/// A hidden Markov chain over a program's items, which `docs/chance.md` describes.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) name: String,
    /// What each state can do.
    pub(crate) states: Vec<Lottery<Outcome>>,
    /// The ways to choose a state. The first chooses the one to start in.
    pub(crate) moves: Vec<Lottery<usize>>,
    pub(crate) clock: Clock,
}

/// How long an item lasts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clock {
    Unknown,
    /// It is one sample at this rate.
    Samples(f64),
    /// It is itself a number of samples at this rate.
    Intervals(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    /// One for each cell.
    pub(crate) item: Vec<Draw>,
    /// The index of the move that follows.
    pub(crate) then: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Draw {
    Fixed(Cell),
    Uniform { low: f64, high: f64 },
    Normal { mean: f64, deviation: f64, is_int: bool },
}

impl Draw {
    pub(crate) fn fixed(self) -> Option<Cell> {
        if let Self::Fixed(cell) = self { Some(cell) } else { None }
    }

    fn sample(self, rng: &mut Rng) -> Cell {
        match self {
            Self::Fixed(cell) => cell,
            Self::Uniform { low, high } => (low + (high - low) * rng.f64()).into(),
            Self::Normal { mean, deviation, is_int } => {
                let value = mean + deviation * standard_normal(rng);
                if is_int { (value.round() as i64).into() } else { value.into() }
            }
        }
    }
}

/// Box and Muller's method, with functions that give the same bits everywhere.
pub(crate) fn standard_normal(rng: &mut Rng) -> f64 {
    (-2.0 * libm::log(1.0 - rng.f64())).sqrt() * libm::cos(std::f64::consts::TAU * rng.f64())
}

/// Things with chances above 0 that add up to 1.
#[derive(Clone, Debug)]
pub(crate) struct Lottery<T> {
    pub(crate) entries: Vec<(T, f64)>,
    /// The chance of each entry or an earlier one.
    sums: Vec<f64>,
}

impl<T> Lottery<T> {
    /// At least one weight must be above 0.
    fn new(weighted: impl IntoIterator<Item = (T, f64)>) -> Self {
        let mut entries: Vec<_> = weighted.into_iter().filter(|entry| entry.1 > 0.0).collect();
        let (total, mut sum) = (entries.iter().map(|entry| entry.1).sum::<f64>(), 0.0);
        let sums = entries.iter_mut().map(|(_, chance)| {
            *chance /= total;
            sum += *chance;
            sum
        });
        Self { sums: sums.collect(), entries }
    }

    fn draw(&self, rng: &mut Rng) -> &T {
        let ticket = if self.sums.len() > 1 { rng.f64() } else { 0.0 };
        &self.entries[self.sums[..self.sums.len() - 1].partition_point(|&sum| sum <= ticket)].0
    }
}

/// One random stream of a model.
pub(crate) struct Walk<'a> {
    model: &'a Model,
    then: usize,
    item: Vec<Cell>,
}

impl Model {
    pub(crate) fn walk(&self) -> Walk<'_> {
        Walk { model: self, then: 0, item: Vec::new() }
    }

    /// How long an item lasts, if that is known.
    pub(crate) fn seconds(&self, item: &[Cell]) -> Option<f64> {
        match self.clock {
            Clock::Unknown => None,
            Clock::Samples(rate) => Some(1.0 / rate),
            Clock::Intervals(rate) => Some(item[0].int().max(0) as f64 / rate),
        }
    }
}

impl Walk<'_> {
    pub(crate) fn next(&mut self, rng: &mut Rng) -> &[Cell] {
        let outcome = self.model.states[*self.model.moves[self.then].draw(rng)].draw(rng);
        self.then = outcome.then;
        self.item.clear();
        self.item.extend(outcome.item.iter().map(|draw| draw.sample(rng)));
        &self.item
    }
}
