//! What the first times of a column say about its period.

use super::clock::{Clock, DRIFT, Stamp, roundest};

/// Times that advance evenly.
pub(in crate::input) struct Spacing {
    clock: Clock,
    /// The slope of the line that fits the times best, which evens out their rounding.
    pub(super) period: f64,
    /// The furthest that a row lies from an even spacing.
    wobble: f64,
}

/// The time from one stamp to the next, and how many rows that is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) time: f64,
    pub(super) rows: f64,
}

impl Step {
    /// How much longer it is than its rows should take.
    #[inline]
    pub(super) fn excess(self, period: f64) -> f64 {
        self.time - self.rows * period
    }
}

/// The steps between some stamps, and the clock after the last.
pub(super) fn steps(stamps: &[Stamp]) -> Option<(Vec<Step>, Clock)> {
    let mut clock = Clock::new(*stamps.first()?);
    let steps = stamps[1..].iter().map(|&stamp| clock.advance(stamp)).collect();
    Some((steps, clock))
}

pub(super) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied()
}

impl Spacing {
    /// `None` unless the times advance evenly.
    pub(in crate::input) fn measure(stamps: &[Stamp]) -> Option<Self> {
        let (steps, clock) = steps(stamps)?;
        Self::fit(&steps, clock)
    }

    /// `None` unless the times advance evenly but for a few gaps.
    pub(super) fn across_gaps(stamps: &[Stamp]) -> Option<Self> {
        let (all, clock) = steps(stamps)?;
        let usual = median(all.iter().map(|step| step.time / step.rows).collect())?;
        let is_gap = |step: &Step| step.excess(usual) > clock.allowance(step.rows * usual, 0.5);
        let (gaps, even): (Vec<Step>, Vec<Step>) = all.iter().partition(|step| is_gap(step));
        let time: f64 = even.iter().map(|step| step.time).sum();
        let mut lost: Vec<_> = gaps.iter().map(|gap| gap.time).collect();
        lost.sort_by(|a, b| b.total_cmp(a));
        // The pauses between bursts are many, and take most of the time. After a late row, the next is early.
        let are_losses = 8 * gaps.len() <= even.len()
            && lost.iter().skip(2).sum::<f64>() <= time
            && even.iter().all(|step| -step.excess(usual) <= clock.allowance(step.rows * usual, 0.5));
        let closed = are_losses.then(|| Self::fit(&even, clock.clone())).flatten();
        closed.or_else(|| Self::fit(&all, clock))
    }

    fn fit(steps: &[Step], mut clock: Clock) -> Option<Self> {
        let mut points = vec![(0.0, 0.0)];
        for step in steps {
            let (rows, time) = points[points.len() - 1];
            points.push((rows + step.rows, time + step.time));
        }
        let (rows, elapsed) = points[points.len() - 1];
        (clock.steps, clock.elapsed) = (rows as u64, elapsed);
        let mean = elapsed / rows;
        let wobble = points.iter().map(|(row, time)| (time - row * mean).abs()).fold(0.0, f64::max);
        let stride = mean * rows / steps.len() as f64;
        let allowed = 0.75 * stride + if clock.resolution > stride { clock.resolution } else { 0.0 };
        let middle = points.iter().map(|(row, _)| row).sum::<f64>() / points.len() as f64;
        let moment: f64 = points.iter().map(|(row, time)| time * (row - middle)).sum();
        let period = moment / points.iter().map(|(row, _)| (row - middle).powi(2)).sum::<f64>();
        (period > 0.0 && elapsed > 0.0 && wobble <= allowed).then_some(Self { clock, period, wobble })
    }

    /// Whether the rows could be `period` apart.
    pub(in crate::input) fn suits(&self, period: f64) -> bool {
        self.is_within(period, DRIFT)
    }

    /// Whether they could be, by a clock that is off by the fraction `drift`.
    pub(super) fn is_within(&self, period: f64, drift: f64) -> bool {
        self.clock.keeps(period, 2.0 * self.wobble, drift)
    }

    /// Whether the rate is known to one part in 2,000.
    pub(in crate::input) fn is_precise(&self) -> bool {
        self.clock.resolution.max(2.0 * self.wobble) <= 5e-4 * self.clock.elapsed
    }

    /// The roundest rate that the times allow, given the seconds in their unit.
    pub(super) fn rate(&self, unit: f64) -> f64 {
        let rate = (self.period * unit).recip();
        let noise = self.clock.first.abs() * f64::EPSILON;
        roundest(rate, rate * ((2.0 * self.wobble + noise) / self.clock.elapsed).max(1e-9))
    }
}

/// Whether a column counts rows or ticks: it rises evenly, or by 1 until it overflows a whole number of bits.
pub(in crate::input) fn counts(stamps: &[Stamp]) -> bool {
    /// Fewer rows of a smooth signal could pass for a straight line.
    const ROWS: usize = 64;
    let follows = |two: &&[Stamp]| {
        let (next, value) = (two[0].value + 1.0, two[1].value);
        value == next || (value == 0.0 && next >= 16.0 && next.log2().fract() == 0.0)
    };
    stamps.len() >= ROWS
        && (50 * stamps.windows(2).filter(follows).count() >= 49 * (stamps.len() - 1)
            || Spacing::across_gaps(stamps).is_some_and(|it| it.period >= 0.4 * it.clock.resolution))
}
