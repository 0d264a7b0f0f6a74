//! Estimates from independent runs, with confidence intervals.

use crate::report::{Figure, Kind};

/// Where an increasing `function` on `low..high` reaches `target`.
fn solve(target: f64, (mut low, mut high): (f64, f64), function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *if function(middle) < target { &mut low } else { &mut high } = middle;
    }
    high
}

/// The chance of at least `least` successes in `trials`.
fn at_least(least: u64, trials: u64, chance: f64) -> f64 {
    if least == 0 || least > trials {
        return f64::from(least == 0);
    }
    let (k, n) = (least as f64, trials as f64);
    if k < n * chance {
        // The terms are summed away from the mode, so that they soon stop mattering.
        return 1.0 - at_least(trials + 1 - least, trials, 1.0 - chance);
    }
    let ways = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
    let failures = if least == trials { 0.0 } else { (n - k) * libm::log1p(-chance) };
    let (mut term, mut sum, mut k) = (libm::exp(ways + k * libm::log(chance) + failures), 0.0, k);
    while term > 1e-17 * sum {
        sum += term;
        term *= (n - k) / (k + 1.0) * chance / (1.0 - chance);
        k += 1.0;
    }
    sum
}

/// A probability, with the interval of Clopper and Pearson, which covers it at least as often as stated.
pub(super) fn proportion(hits: u64, runs: u64, confidence: f64) -> Figure {
    let tail = (1.0 - confidence) / 2.0;
    let low = if hits == 0 { 0.0 } else { solve(tail, (0.0, 1.0), |chance| at_least(hits, runs, chance)) };
    let high = solve(1.0 - tail, (0.0, 1.0), |chance| at_least(hits + 1, runs, chance));
    Figure { kind: Kind::Estimate, value: hits as f64 / runs as f64, low, high }
}

/// The mean of something that is never negative, with the interval of the normal approximation.
pub(crate) fn mean(samples: &[f64], confidence: f64) -> Figure {
    let count = samples.len() as f64;
    let value = samples.iter().sum::<f64>() / count;
    let variance = samples.iter().map(|sample| (sample - value).powi(2)).sum::<f64>() / (count - 1.0);
    let z = solve(confidence, (0.0, 10.0), |z| libm::erf(z / std::f64::consts::SQRT_2));
    // The first term that takes a normal quantile toward Student's.
    let reach = (z + (z.powi(3) + z) / (4.0 * (count - 1.0))) * (variance / count).sqrt();
    let reach = if samples.len() < 2 { f64::INFINITY } else { reach };
    Figure { kind: Kind::Estimate, value, low: (value - reach).max(0.0), high: value + reach }
}

/// A quantile of the `runs`, with an interval of order statistics that assumes nothing of their distribution.
///
/// `sorted` has those that ended, and all the others lasted more than `beyond`.
pub(super) fn quantile(sorted: &[f64], runs: u64, beyond: f64, share: f64, confidence: f64) -> Figure {
    let tail = (1.0 - confidence) / 2.0;
    let rank =
        |chance: f64| solve(-chance, (0.0, runs as f64 + 1.0), |rank| -at_least(rank as u64, runs, share)).round();
    let at = |rank: f64| {
        if rank < 1.0 { Some(0.0) } else { sorted.get(rank as usize - 1).copied().filter(|&x| x <= beyond) }
    };
    let (low, high) = (at(rank(1.0 - tail) - 1.0).unwrap_or(beyond), at(rank(tail)).unwrap_or(f64::INFINITY));
    Figure { kind: Kind::Estimate, value: at((share * runs as f64).ceil()).unwrap_or(f64::NAN), low, high }
}

#[test]
fn intervals_have_their_closed_forms() {
    let none = proportion(0, 100, 0.95);
    assert!(none.low == 0.0 && (none.high - (1.0 - 0.025f64.powf(0.01))).abs() < 1e-12);
    let all = proportion(100, 100, 0.95);
    assert!(all.high == 1.0 && (all.low - 0.025f64.powf(0.01)).abs() < 1e-12);
    // Fewer than 40 of 100 fair trials succeed with a chance of 0.018, and fewer than 41 with 0.028.
    let median = quantile(&Vec::from_iter((1..=100).map(f64::from)), 100, f64::INFINITY, 0.5, 0.95);
    assert_eq!((median.low, median.value, median.high), (40.0, 50.0, 61.0));
}
