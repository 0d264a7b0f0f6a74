//! The one implementation of each transcendental function: a range reduction and a Taylor series, in plain double
//! arithmetic. A platform's library would give other bits on other platforms, and takes far more flash.
//!
//! The C that the compiler emits does the same operations in the same order, from its `runtime.rs`.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LOG2_E, SQRT_2};

/// ln 2 to 32 bits, so that its product with an exponent is exact, and the rest of it.
const LN_2: (f64, f64) = (2977044472.0 / 4294967296.0, -4.2009150726810846e-11);
/// What `FRAC_PI_2` lacks.
const FRAC_PI_2_REST: f64 = 6.123233995736766e-17;
const TWO_TO_50: f64 = 1125899906842624.0;

/// 1/2!, 1/3!, … 1/19!
const INVERSE_FACTORIALS: [f64; 18] = {
    let (mut table, mut factorial, mut index) = ([0.0; 18], 1.0, 0);
    while index < table.len() {
        factorial *= (index + 2) as f64;
        table[index] = 1.0 / factorial;
        index += 1;
    }
    table
};

/// 1/3, 1/5, … 1/45
const INVERSE_ODDS: [f64; 22] = {
    let (mut table, mut index) = ([0.0; 22], 0);
    while index < table.len() {
        table[index] = 1.0 / (2 * index + 3) as f64;
        index += 1;
    }
    table
};

/// The polynomial in `x` whose coefficients are every `stride`th of `table`, the constant one first.
#[inline]
fn series(table: &[f64], stride: usize, x: f64) -> f64 {
    table.rchunks(stride).fold(0.0, |sum, chunk| sum * x + chunk[chunk.len() - 1])
}

/// The rounded sum and its error (Knuth).
fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The rounded product and its error (Dekker).
fn exact_product(a: f64, b: f64) -> (f64, f64) {
    let upper = |x: f64| x * 134217729.0 - (x * 134217729.0 - x);
    let (a1, b1, product) = (upper(a), upper(b), a * b);
    let (a2, b2) = (a - a1, b - b1);
    (product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2)
}

/// A whole number nearest to `x`, which must be below 2⁵¹ in magnitude.
fn nearest(x: f64) -> f64 {
    x + 6.0 * TWO_TO_50 - 6.0 * TWO_TO_50
}

/// e to the power `x + rest`.
fn exp_of_sum(x: f64, rest: f64) -> f64 {
    if x.is_nan() || x.abs() > 746.0 {
        return if x < 0.0 { 0.0 } else { x + f64::INFINITY };
    }
    let k = nearest(x * LOG2_E);
    let (r, error) = exact_sum(x - k * LN_2.0, rest - k * LN_2.1);
    let near_one = 1.0 + (r + (error + r * error + r * r * series(&INVERSE_FACTORIALS[..13], 1, r)));
    // Two factors, since 2 to the k need not be a normal number.
    let power = |k: i32| f64::from_bits(((k + 1023) as u64) << 52);
    near_one * power(k as i32 / 2) * power(k as i32 - k as i32 / 2)
}

pub(crate) fn exp(x: f64) -> f64 {
    exp_of_sum(x, 0.0)
}

/// The logarithm of a positive finite number, and its error.
fn ln_as_sum(x: f64) -> (f64, f64) {
    let (bits, bias) =
        if x < f64::MIN_POSITIVE { ((x * 16.0 * TWO_TO_50).to_bits(), 1077) } else { (x.to_bits(), 1023) };
    let (mut m, mut k) = (f64::from_bits(bits << 12 >> 12 | 1023 << 52), f64::from((bits >> 52) as i32 - bias));
    if m > SQRT_2 {
        (m, k) = (m * 0.5, k + 1.0);
    }
    // ln m = 2 atanh s, for s = (m - 1) / (m + 1).
    let (below, below_error) = exact_sum(m, 1.0);
    let s = (m - 1.0) / below;
    let (product, product_error) = exact_product(s, below);
    let s_error = (m - 1.0 - product - product_error - s * below_error) / below;
    let tail = s_error + s * s * (s_error + s * series(&INVERSE_ODDS[..12], 1, s * s));
    let (head, head_error) = exact_sum(k * LN_2.0, 2.0 * s);
    exact_sum(head, head_error + k * LN_2.1 + 2.0 * tail)
}

pub(crate) fn ln(x: f64) -> f64 {
    match x {
        _ if x > 0.0 && x < f64::INFINITY => ln_as_sum(x).0,
        0.0 => f64::NEG_INFINITY,
        f64::INFINITY => x,
        _ => f64::NAN,
    }
}

pub(crate) fn pow(x: f64, y: f64) -> f64 {
    let (base, is_whole) = (x.abs(), libm::floor(y) == y);
    if y == 0.0 || x == 1.0 {
        return 1.0;
    }
    if x.is_nan() || y.is_nan() || x < 0.0 && base < f64::INFINITY && !is_whole {
        return f64::NAN;
    }
    let magnitude = if base == 1.0 {
        1.0
    } else if base == 0.0 || base == f64::INFINITY || y.abs() > 1e30 {
        if (base > 1.0) == (y > 0.0) { f64::INFINITY } else { 0.0 }
    } else {
        let (log, log_error) = ln_as_sum(base);
        let (product, error) = exact_product(log, y);
        exp_of_sum(product, error + log_error * y)
    };
    let is_odd = is_whole && libm::floor(y * 0.5) != y * 0.5;
    if x.is_sign_negative() && is_odd { -magnitude } else { magnitude }
}

/// The sine of `x` plus so many right angles. From 2⁵⁰ on, where `x` has lost its phase, it is NaN.
fn turned_sine(x: f64, right_angles: i64) -> f64 {
    if x.is_nan() || x.abs() >= TWO_TO_50 {
        return f64::NAN;
    }
    let k = nearest(x * FRAC_2_PI);
    let (product, product_error) = exact_product(k, FRAC_PI_2);
    let (r, error) = exact_sum(x - product, -product_error - k * FRAC_PI_2_REST);
    let (quadrant, square) = (k as i64 + right_angles, r * r);
    let value = if quadrant & 1 == 0 {
        r + (error - r * square * series(&INVERSE_FACTORIALS[1..], 2, -square))
    } else {
        1.0 - (r * error + square * series(&INVERSE_FACTORIALS[..17], 2, -square))
    };
    if quadrant & 2 == 0 { value } else { -value }
}

pub(crate) fn sin(x: f64) -> f64 {
    if x == 0.0 { x } else { turned_sine(x, 0) }
}

pub(crate) fn cos(x: f64) -> f64 {
    turned_sine(x, 1)
}

pub(crate) fn atan(x: f64) -> f64 {
    // Turned back by none, one or two eighths of a circle, the angle has a small tangent.
    let (t, eighths) = match x.abs() {
        size if size > 2.4 => (-1.0 / size, 2.0),
        size if size > 0.42 => ((size - 1.0) / (size + 1.0), 1.0),
        size => (size, 0.0),
    };
    let tail = eighths * 0.5 * FRAC_PI_2_REST - t * t * t * series(&INVERSE_ODDS, 1, -(t * t));
    (eighths * FRAC_PI_4 + (t + tail)).copysign(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGES: [f64; 15] =
        [0.0, 5e-324, 1e-310, 0.25, 0.5, 1.0, 2.0, 3.0, 2.5, 709.0, 710.0, 745.0, 1e9, f64::INFINITY, f64::NAN];

    /// The edges, then numbers of many sizes, each with both signs.
    fn samples(count: u64, decades: f64) -> impl Iterator<Item = f64> + Clone {
        let spread = (1..count).map(move |index| libm::pow(10.0, decades * libm::sin(index as f64)));
        EDGES.into_iter().chain(spread).flat_map(|x| [x, -x])
    }

    fn is_within(ulps: u64, ours: f64, theirs: f64) -> bool {
        ours.to_bits().abs_diff(theirs.to_bits()) <= ulps || ours.is_nan() && theirs.is_nan()
    }

    #[test]
    fn functions_are_within_two_units_in_the_last_place_of_libm() {
        type Function = fn(f64) -> f64;
        let pairs: [(Function, Function); 5] =
            [(exp, libm::exp), (ln, libm::log), (sin, libm::sin), (cos, libm::cos), (atan, libm::atan)];
        for (index, (ours, theirs)) in pairs.into_iter().enumerate() {
            for x in samples(20_000, 1.0).chain(samples(20_000, 12.0)) {
                assert!(is_within(2, ours(x), theirs(x)), "function {index} at {x}: {} for {}", ours(x), theirs(x));
            }
        }
    }

    #[test]
    fn powers_are_close_and_exact_where_they_can_be() {
        for (x, y) in samples(200, 3.0).flat_map(|x| samples(200, 1.5).map(move |y| (x, y))) {
            assert!(is_within(2, pow(x, y), libm::pow(x, y)), "{x} to the {y}: {} for {}", pow(x, y), libm::pow(x, y));
        }
        for (base, exponent) in (2..40i64).flat_map(|base| (0..9).map(move |exponent| (base, exponent))) {
            assert_eq!(pow(base as f64, exponent.into()), base.pow(exponent) as f64);
        }
    }
}
