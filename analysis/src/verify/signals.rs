//! Random signals that are likely to bring out a fault.
//!
//! Uniform noise seldom makes a detector fire, and many faults show only when one kind of signal follows another. So a
//! signal is a series of *episodes*: flat stretches, trains of bumps, oscillations, or a few values in turn. Those values
//! and the gaps between them are often the programs' own constants or their neighbours.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use fastrand::Rng;
use qre_decode::{Effect, Operation, Source};
use qre_vm::{Cell, Kind, Param};

use super::question::Question;
use crate::Domain;
use crate::code::Value;
use crate::explore::Values;
use crate::model::standard_normal;

/// What only a harsh signal holds.
const HARSH_FLOATS: [f64; 9] =
    [f64::NAN, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, 1e17, -1e8, -0.0];
const HARSH_INTS: [i64; 4] = [i64::MIN, i64::MAX, 1 << 32, -1 << 53];
/// The longest gap between two items of a timed program, in ticks.
const LONGEST_GAP: i64 = 1 << 36;

#[derive(Clone, Copy)]
enum Style {
    Flat,
    Steps,
    Bumps,
    Oscillation,
}

/// Each as often as it should be drawn.
const STYLES: [Style; 7] = {
    use Style::*;
    [Flat, Steps, Steps, Bumps, Bumps, Oscillation, Oscillation]
};

type Episode<'a> = Box<dyn FnMut(&mut Rng) -> Cell + 'a>;

pub(super) struct Signals<'a> {
    /// For each cell of an item.
    columns: Vec<(Kind, &'a Values)>,
    time: Option<usize>,
    params: Vec<Param<'a>>,
    /// The constants that could be thresholds, and those that could be lengths.
    numbers: Vec<f64>,
    lengths: Vec<u64>,
    /// Items a second, or a guess.
    rate: f64,
}

/// A number between two others, as likely to be in one decade as in another.
fn spread(low: f64, high: f64, rng: &mut Rng) -> f64 {
    low * libm::pow(high / low, rng.f64())
}

fn pick<T: Copy>(options: &[T], rng: &mut Rng) -> T {
    options[rng.usize(..options.len())]
}

impl<'a> Signals<'a> {
    pub(super) fn new(question: &Question<'a>, domain: &'a Domain<'a>) -> Self {
        let (mut numbers, mut lengths) = (BTreeSet::from([Cell::from(0.0), 1.0.into()]), BTreeSet::from([1, 2, 3]));
        let time = question.program().time_cell();
        let greatest = if time.is_some() { LONGEST_GAP as f64 } else { 1e8 };
        for member in question.members() {
            let pushed = member.code.lines.iter().filter_map(|line| match line.operation {
                Operation::Effect(Effect::Assign(_, Source::Value(qre_decode::Value::Constant(value)))) => Some(value),
                _ => None,
            });
            for cell in pushed.chain(member.values().into_iter().flat_map(Value::known)) {
                let readings = [cell.int() as f64, cell.float(), member.program().precision().value(cell)];
                numbers.extend(readings.into_iter().filter(|it| (1e-9..greatest).contains(&it.abs())).map(Cell::from));
                lengths.extend((1..100_000).contains(&cell.0).then_some(cell.0));
            }
        }
        let fields = domain.fields.iter().flat_map(|field| std::iter::repeat_n(field, field.0.cells()));
        Self {
            columns: fields.map(|(field, values, _)| (field.kind, values)).collect(),
            time,
            params: question.free_params(),
            numbers: numbers.into_iter().map(Cell::float).collect(),
            lengths: Vec::from_iter(lengths),
            rate: question.subjects().iter().find_map(|subject| subject.program().rate()).unwrap_or(20.0),
        }
    }

    /// A value for each free `param`.
    pub(super) fn setting(&self, rng: &mut Rng) -> Vec<Cell> {
        let changes = rng.f64();
        let value = |param: &Param<'_>| match rng.u32(..4) {
            _ if rng.f64() > changes => param.default,
            0 => param.min,
            1 => param.max,
            _ => self.value(param.field.kind, &Values::Between(param.min, param.max), rng),
        };
        self.params.iter().map(value).collect()
    }

    /// `count` items. If it `is_harsh`, some may be NaN, infinite or huge.
    pub(super) fn generate(&self, count: usize, is_harsh: bool, rng: &mut Rng) -> Vec<Cell> {
        let width = self.columns.len();
        let mut items = vec![Cell::ZERO; count * width];
        for (column, &(kind, values)) in self.columns.iter().enumerate() {
            let mut cells = items.iter_mut().skip(column).step_by(width).peekable();
            let size = if rng.u32(..3) == 0 { 3.0 * pick(&self.numbers, rng) } else { spread(0.2, 5.0, rng) };
            let (usual, mut last) = (count as f64 * spread(0.08, 1.5, rng), Cell::ZERO);
            let mut style = Style::Flat;
            while cells.peek().is_some() {
                let mut length = 1 + (usual * (0.2 + rng.f64())) as usize;
                if last == Cell::ZERO || rng.bool() {
                    style = pick(&STYLES, rng);
                }
                let mut episode = self.episode(style, kind, values, size, last, rng);
                if is_harsh && matches!(values, Values::Any) && rng.u32(..3) == 0 {
                    let harsh: Cell = if kind == Kind::Float {
                        pick(&HARSH_FLOATS, rng).into()
                    } else {
                        pick(&HARSH_INTS, rng).into()
                    };
                    length = spread(1.0, length as f64, rng) as usize;
                    episode = Box::new(move |_| harsh);
                }
                for cell in cells.by_ref().take(length) {
                    last = episode(rng);
                    *cell = last;
                }
            }
        }
        // What was drawn for each time is taken for the gap before it.
        let mut time = 0;
        for cell in self.time.into_iter().flat_map(|column| (column..count * width).step_by(width)) {
            time += items[cell].int().saturating_abs().min(LONGEST_GAP);
            items[cell] = time.into();
        }
        items
    }

    /// Changes an item that a claim's assumption has ruled out. The first tries keep as much of the signal's shape as
    /// they can. `before` is the latest item that was allowed.
    pub(super) fn amend(&self, item: &mut [Cell], before: Option<&[Cell]>, tries: u32, rng: &mut Rng) {
        for (column, (cell, &(kind, values))) in item.iter_mut().zip(&self.columns).enumerate() {
            let before = before.map(|before| before[column]);
            *cell = match (tries, before) {
                (2.., Some(before)) if self.time == Some(column) => {
                    let gap = self.value(kind, &Values::Any, rng).int().saturating_abs().min(LONGEST_GAP);
                    fit((before.int() + gap) as f64, kind, values)
                }
                _ if self.time == Some(column) => *cell,
                (0, _) if kind == Kind::Float && !matches!(values, Values::List(_)) => {
                    fit(if cell.float().is_finite() { cell.float() / 4.0 } else { 0.0 }, kind, values)
                }
                (1, Some(before)) => before,
                _ if self.columns.len() > 1 && rng.bool() => *cell,
                _ => self.value(kind, values, rng),
            };
        }
    }

    /// Its values are about `size`, and `last` is the one before it.
    fn episode(
        &self,
        style: Style,
        kind: Kind,
        values: &'a Values,
        size: f64,
        last: Cell,
        rng: &mut Rng,
    ) -> Episode<'a> {
        let size = if rng.u32(..4) == 0 { size * spread(0.05, 5.0, rng) } else { size };
        let mut shape: Box<dyn FnMut(&mut Rng) -> f64> = match style {
            _ if matches!(values, Values::List(_)) => return self.steps(kind, values, rng),
            Style::Steps => return self.steps(kind, values, rng),
            Style::Flat => {
                let last = if kind == Kind::Float { last.float() } else { last.int() as f64 };
                let level = fit(if rng.bool() && last.is_finite() { last } else { 0.0 }, kind, values);
                return Box::new(move |_| level);
            }
            Style::Oscillation => Box::new(self.oscillation(rng)),
            Style::Bumps => Box::new(self.bumps(rng)),
        };
        Box::new(move |rng| fit(size * shape(rng), kind, values))
    }

    fn length(&self, rng: &mut Rng) -> u64 {
        match rng.u32(..3) {
            0 => spread(1.0, 2.0 * self.rate, rng) as u64,
            _ => (pick(&self.lengths, rng) + rng.u64(..=3)).saturating_sub(1),
        }
    }

    fn value(&self, kind: Kind, values: &Values, rng: &mut Rng) -> Cell {
        let constant = pick(&self.numbers, rng);
        let number = match (values, rng.u32(..6)) {
            (Values::List(values), _) => return pick(values, rng),
            (&Values::Between(low, high), 0..3) if kind == Kind::Float => {
                let share = rng.f64();
                low.float() * (1.0 - share) + high.float() * share
            }
            (&Values::Between(low, high), 0..3) => return rng.i64(low.int()..=high.int()).into(),
            (_, 0 | 1) => constant * 2.0 * rng.f64(),
            (_, 2) => standard_normal(rng) * spread(0.01, 1000.0, rng),
            _ if kind == Kind::Float => pick(&[constant.next_down(), constant, constant.next_up(), -constant], rng),
            _ => constant + f64::from(rng.i32(-1..=1)),
        };
        fit(number, kind, values)
    }

    /// A few values: at random, each held for a while, or as pulses between stretches of the first.
    fn steps(&self, kind: Kind, values: &Values, rng: &mut Rng) -> Episode<'a> {
        let palette: Vec<_> = (0..rng.usize(2..10)).map(|_| self.value(kind, values, rng)).collect();
        let gaps: Vec<_> = (0..rng.usize(1..6)).map(|_| self.length(rng)).collect();
        let (style, mut held, mut left) = (rng.u32(..3), palette[0], 0);
        Box::new(move |rng| {
            if left > 0 {
                left -= 1;
                return held;
            }
            let value = pick(&palette[1..], rng);
            held = if style == 1 { value } else { held };
            left = if style == 0 { 0 } else { pick(&gaps, rng) };
            value
        })
    }

    /// Bumps of uneven size and spacing, on a sine wave, with noise.
    fn bumps(&self, rng: &mut Rng) -> impl FnMut(&mut Rng) -> f64 + use<> {
        let [sine, noise, offset] = [(); 3].map(|()| if rng.bool() { rng.f64().powi(3) } else { 0.0 });
        let (gap, width) = (2.0 + self.rate * spread(0.05, 2.5, rng), 0.5 + self.rate * spread(0.003, 0.05, rng));
        let (turn, unevenness) = (spread(0.001, 1.0, rng), rng.f64().powi(2));
        let (mut time, mut peak, mut height) = (0.0, gap / 2.0, 1.0);
        move |rng| {
            time += 1.0;
            if time > peak + 3.0 * width {
                peak += (gap * (1.0 + 1.5 * unevenness * (rng.f64() - 0.5))).max(4.0 * width);
                height = 1.0 - 2.0 * unevenness * rng.f64();
            }
            let bump = height * libm::exp(-((time - peak) / width).powi(2));
            bump + sine * libm::sin(turn * time) + noise * standard_normal(rng) + offset
        }
    }

    /// A wave with a harmonic, whose rounds are more or less alike in length and size.
    fn oscillation(&self, rng: &mut Rng) -> impl FnMut(&mut Rng) -> f64 + use<> {
        let (usual, harmonic) = (TAU * spread(2.0, 7.0, rng) / self.rate, 0.5 * rng.f64().powi(2));
        let unevenness = if rng.bool() { rng.f64() } else { 0.0 };
        let (mut phase, mut turn, mut height) = (0.0, usual, 1.0);
        move |rng| {
            phase += turn;
            if phase >= TAU {
                [turn, height] = [usual, 1.0].map(|mean| mean * (1.0 + unevenness * (rng.f64() - 0.5)));
                phase %= TAU;
            }
            height * (libm::sin(phase) + harmonic * libm::sin(2.0 * phase))
        }
    }
}

/// The nearest value that the field can have.
fn fit(number: f64, kind: Kind, values: &Values) -> Cell {
    match (kind, values) {
        (Kind::Float, Values::Between(low, high)) => number.clamp(low.float(), high.float()).into(),
        (Kind::Float, _) => number.into(),
        (_, Values::Between(low, high)) => (number.round() as i64).clamp(low.int(), high.int()).into(),
        (_, Values::List(values)) if !values.contains(&(number as i64).into()) => values[0],
        _ => (number.round() as i64).into(),
    }
}
