//! Random signals that are likely to tell programs apart.
//!
//! Uniform noise seldom makes a detector fire. So a signal is also held steady, or is a train of pulses or waves, and
//! its values and gaps are often the programs' own constants or their neighbours.

use std::collections::BTreeSet;

use fastrand::Rng;
use qre_decode::{Effect, Operation, Source};
use qre_vm::{Cell, Kind};

use crate::code::Value;
use crate::explore::Values;
use crate::model::standard_normal;
use crate::{Domain, Subject};

pub(super) struct Signals<'a> {
    domain: &'a Domain<'a>,
    /// The constants that could be thresholds, and those that could be lengths.
    numbers: Vec<f64>,
    lengths: Vec<u64>,
    /// Items a second, or a guess.
    rate: f64,
}

impl<'a> Signals<'a> {
    pub(super) fn new(domain: &'a Domain<'a>, subjects: &[&Subject<'_>]) -> Self {
        let (mut numbers, mut lengths) = (BTreeSet::from([Cell::from(0.0), 1.0.into()]), BTreeSet::from([1, 2, 3]));
        for subject in subjects {
            let pushed = subject.code.lines.iter().filter_map(|line| match line.operation {
                Operation::Effect(Effect::Assign(_, Source::Value(qre_decode::Value::Constant(value)))) => Some(value),
                _ => None,
            });
            for cell in pushed.chain(subject.values().into_iter().flat_map(Value::known)) {
                let readings = [cell.int() as f64, cell.float(), subject.program().precision().value(cell)];
                numbers
                    .extend(readings.into_iter().filter(|number| (1e-9..1e8).contains(&number.abs())).map(Cell::from));
                lengths.extend((1..100_000).contains(&cell.0).then_some(cell.0));
            }
        }
        let rate = subjects.iter().find_map(|subject| subject.program().rate()).unwrap_or(20.0);
        Self { domain, numbers: numbers.into_iter().map(Cell::float).collect(), lengths: Vec::from_iter(lengths), rate }
    }

    /// `count` items.
    pub(super) fn generate(&self, count: usize, rng: &mut Rng) -> Vec<Cell> {
        let width: usize = self.domain.fields.iter().map(|field| field.0.cells()).sum();
        let columns = self.domain.fields.iter().flat_map(|field| std::iter::repeat_n(field, field.0.cells()));
        let mut items = vec![Cell::ZERO; count * width];
        for (column, (field, values, _)) in columns.enumerate() {
            let cells = items.iter_mut().skip(column).step_by(width);
            match values {
                Values::Any | Values::Between(..) if rng.bool() => {
                    let mut wave = self.wave(rng);
                    cells.for_each(|cell| *cell = fit(wave(rng), field.kind, values));
                }
                _ => {
                    let mut steps = self.steps(field.kind, values, rng);
                    cells.for_each(|cell| *cell = steps(rng));
                }
            }
        }
        items
    }

    fn length(&self, rng: &mut Rng) -> u64 {
        match rng.u32(..3) {
            0 => libm::pow(2.0 * self.rate, rng.f64()) as u64,
            _ => (self.lengths[rng.usize(..self.lengths.len())] + rng.u64(..=3)).saturating_sub(1),
        }
    }

    fn value(&self, kind: Kind, values: &Values, rng: &mut Rng) -> Cell {
        let constant = self.numbers[rng.usize(..self.numbers.len())];
        let number = match (values, rng.u32(..6)) {
            (Values::List(values), _) => return values[rng.usize(..values.len())],
            (&Values::Between(low, high), 0..3) if kind == Kind::Float => {
                low.float() * (1.0 - rng.f64()) + high.float() * rng.f64()
            }
            (&Values::Between(low, high), 0..3) => return rng.i64(low.int()..=high.int()).into(),
            (_, 0 | 1) => constant * 2.0 * rng.f64(),
            (_, 2) => standard_normal(rng) * libm::pow(10.0, 5.0 * rng.f64() - 2.0),
            _ if kind == Kind::Float => [constant.next_down(), constant, constant.next_up(), -constant][rng.usize(..4)],
            _ => constant + f64::from(rng.i32(-1..=1)),
        };
        fit(number, kind, values)
    }

    /// A few values: at random, each held for a while, or as pulses between stretches of the first.
    fn steps(&self, kind: Kind, values: &Values, rng: &mut Rng) -> impl FnMut(&mut Rng) -> Cell + use<> {
        let palette: Vec<_> = (0..rng.usize(2..10)).map(|_| self.value(kind, values, rng)).collect();
        let gaps: Vec<_> = (0..rng.usize(1..6)).map(|_| self.length(rng)).collect();
        let (style, mut held, mut left) = (rng.u32(..3), palette[0], 0);
        move |rng| {
            if left > 0 {
                left -= 1;
                return held;
            }
            let value = palette[rng.usize(1..palette.len())];
            held = if style == 1 { value } else { held };
            left = if style == 0 { 0 } else { gaps[rng.usize(..gaps.len())] };
            value
        }
    }

    /// Bumps of uneven size and spacing, on a sine wave, with noise.
    fn wave(&self, rng: &mut Rng) -> impl FnMut(&mut Rng) -> f64 + use<> {
        let size = if rng.bool() {
            3.0 * self.numbers[rng.usize(..self.numbers.len())]
        } else {
            libm::pow(10.0, 2.0 * rng.f64() - 1.0)
        };
        let [sine, noise, offset] = [(); 3].map(|()| rng.f64().powi(4));
        let (gap, width) = (2.0 + self.rate * (0.2 + rng.f64()), 0.5 + self.rate * 0.04 * rng.f64());
        let (turn, unevenness) = (libm::pow(0.001, rng.f64()), rng.f64().powi(2));
        let (mut time, mut peak, mut height) = (0.0, gap / 2.0, 1.0);
        move |rng| {
            time += 1.0;
            if time > peak + 4.0 * width {
                peak += gap * (1.0 + unevenness * (rng.f64() - 0.5)) + 4.0 * width;
                height = 1.0 - 2.0 * unevenness * rng.f64();
            }
            let bump = height * libm::exp(-((time - peak) / width).powi(2));
            size * (bump + sine * libm::sin(turn * time) + noise * standard_normal(rng) + offset)
        }
    }
}

/// The nearest value that the field can have.
fn fit(number: f64, kind: Kind, values: &Values) -> Cell {
    match (kind, values) {
        (Kind::Float, Values::Between(low, high)) => number.clamp(low.float(), high.float()).into(),
        (Kind::Float, _) => number.into(),
        (_, Values::Between(low, high)) => (number.round() as i64).clamp(low.int(), high.int()).into(),
        _ => (number.round() as i64).into(),
    }
}
