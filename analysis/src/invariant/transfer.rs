//! What each scalar instruction does to ranges: forward from its operands to its result, and backward.
//!
//! An instruction that is monotone between the zeros of its operands has its extremes at their ends or at those zeros.
//! It is run there by the VM's own arithmetic, so rounding needs no allowance.

#![deny(clippy::wildcard_enum_match_arm)]

use qre_decode::Relation;
use qre_vm::isa::Scalar;
use qre_vm::{Cell, Precision};

use super::range::{Kind, Range, rank, ranked};

/// The ranks by which `exp`, `ln`, `atan`, `sin` and `cos` may stray. They are within 2 of monotone functions.
const SLACK: i64 = 16;

/// The kinds of an instruction's operands and of its result.
pub(super) fn kinds(op: Scalar, precision: Precision) -> [Kind; 2] {
    precision.of_floats(op).map(Kind::of)
}

/// The results that `op` can give. One that takes a single operand is given it twice.
pub(super) fn forward(op: Scalar, precision: Precision, a: Range, b: Range) -> Range {
    use Scalar::*;
    if a.is_empty() || b.is_empty() {
        return Range::EMPTY;
    }
    let [from, to] = kinds(op, precision);
    let cell = |rank: i64| if from == Kind::Int { rank.into() } else { from.precision().cell(ranked(rank)) };
    let run = |operands: &[Cell]| precision.apply(op.into(), operands).map(|result| to.only(result));
    let at = |a: i64, b: i64| run(&[cell(a), cell(b)]).or_else(|| run(&[cell(a)])).unwrap_or(to.any());
    let nan = if a.nan || b.nan { Range::NAN } else { Range::EMPTY };
    let corners = || turns(a).flat_map(|a| turns(b).map(move |b| at(a, b))).fold(Range::EMPTY, Range::join);
    let ends = || turns(a).map(|a| at(a, a)).fold(Range::EMPTY, Range::join);
    let ([a_low, a_high], [b_low, b_high]) = (a.ends(), b.ends());
    let unwrapped = |low, high| Range::unwrapped(low, high).unwrap_or(to.any());
    let is_exact = a.single().is_some() && b.single().is_some();
    match op {
        ILt | ILe | IGt | IGe | IEq | INe | FLt | FLe | FGt | FGe | FEq => {
            let can_be = |truth| !compared(op, from, truth, a, b)[0].is_empty();
            Range::truths(can_be(false), can_be(true))
        }
        FMin | FMax => {
            let beyond = if op == FMin { FGt } else { FLt };
            compared(beyond, from, false, a, b)[0].join(compared(beyond, from, true, a, b)[1])
        }
        FNeg => negated(a),
        FAbs => {
            let upper = Range::new(0, Range::NUMBERS.high);
            a.meet(upper).join(negated(a).meet(upper)).join(nan)
        }
        Widen => a,
        _ if is_exact => at(a.low, b.low),
        FAdd | FSub | FMul | FDiv if a == to.any() && b.has_numbers() || b == to.any() && a.has_numbers() => to.any(),
        FAdd | FSub | FMul | FDiv => corners().join(nan),
        Sqrt | Floor | Ceil | Round | Narrow | ToFloat => ends().join(nan),
        ToInt => ends().join(if a.nan { Range::int(0) } else { Range::EMPTY }),
        Exp | Ln | Atan => {
            let double = |a| Precision::Double.apply(op.into(), &[ranked(a).into()]).map(|y| Kind::Double.only(y));
            let near = turns(a).filter_map(double).fold(nan, Range::join);
            let loose = loosened(near, precision);
            if op == Exp { loose.meet(Range::NOT_NEGATIVE.join(Range::NAN)) } else { loose }
        }
        Sin | Cos => {
            let is_defined = a.is_within(Range::new(rank(-1e15), rank(1e15)));
            loosened(Range { nan: !is_defined, ..Range::new(rank(-1.0), rank(1.0)) }, precision)
        }
        Pow => to.any(),
        IAdd => unwrapped(a_low + b_low, a_high + b_high),
        ISub => unwrapped(a_low - b_high, a_high - b_low),
        IMul => {
            let products = [a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high];
            unwrapped(products.into_iter().fold(i128::MAX, i128::min), products.into_iter().fold(i128::MIN, i128::max))
        }
        INeg | IAbs | IDiv if a.low == i64::MIN && (op != IDiv || b.has(-1)) => to.any(),
        INeg | IAbs | Not => ends(),
        IDiv | IMin | IMax => corners(),
        IRem => {
            let (most, least) = (b_low.abs().max(b_high.abs()) - 1, b_low.max(-b_high));
            let is_same = b.has(0) || -least < a_low && a_high < least;
            if is_same && !b.has(0) {
                return a;
            }
            Range::clipped(a_low.max(-most).min(0), a_high.min(most).max(0)).join(if is_same {
                a
            } else {
                Range::EMPTY
            })
        }
        And if a.low >= 0 || b.low >= 0 => {
            let most = |range: Range| if range.low >= 0 { range.high } else { i64::MAX };
            Range::new(0, most(a).min(most(b)))
        }
        Or | Xor if a.low >= 0 && b.low >= 0 => {
            let ones = i64::MAX >> ((a.high | b.high).leading_zeros() - 1);
            Range::new(if op == Or { a.low.max(b.low) } else { 0 }, ones)
        }
        Shr if a.low >= 0 => Range::new(0, a.high),
        And | Or | Xor | Shl | Shr => to.any(),
    }
}

/// What the operands can be if the result is in `result`.
pub(super) fn backward(op: Scalar, precision: Precision, result: Range, a: Range, b: Range) -> [Range; 2] {
    let ([low, high], [a_low, a_high], [b_low, b_high]) = (result.ends(), a.ends(), b.ends());
    let are_bools = a.join(b).is_within(Range::BOOL);
    if let (Some(_), Some(truth)) = (Relation::of(op), result.truth()) {
        compared(op, kinds(op, precision)[0], truth, a, b)
    } else if op == Scalar::IAdd && Range::unwrapped(a_low + b_low, a_high + b_high).is_some() {
        [Range::clipped(low - b_high, high - b_low), Range::clipped(low - a_high, high - a_low)]
    } else if op == Scalar::ISub && Range::unwrapped(a_low - b_high, a_high - b_low).is_some() {
        [Range::clipped(low + b_low, high + b_high), Range::clipped(a_low - high, a_high - low)]
    } else if matches!(op, Scalar::And | Scalar::Or) && are_bools && result.is_constant() {
        // Both are the result, unless one is enough. Then it is the one that can be.
        let is_either = (op == Scalar::Or) == (result == Range::TRUE);
        let given = |other: Range| if is_either && other.has(result.low) { Range::BOOL } else { result };
        [given(b), given(a)]
    } else if op == Scalar::FAbs {
        [a.meet(result).join(a.meet(negated(result))); 2]
    } else if op == Scalar::FNeg {
        [negated(result); 2]
    } else if op == Scalar::Widen {
        [result; 2]
    } else {
        [a, b]
    }
}

/// The ends of a range, and those of -1, 0 and 1 that it holds. As floats, the first two are the zeros.
fn turns(range: Range) -> impl Iterator<Item = i64> {
    let inner = [-1, 0, 1].into_iter().filter(move |&turn| range.low < turn && turn < range.high);
    let ends = [range.low, range.high]
        .into_iter()
        .take(usize::from(range.low <= range.high) + usize::from(range.low < range.high));
    ends.chain(inner)
}

fn negated(floats: Range) -> Range {
    Range { nan: floats.nan, ..Range::new(!floats.high, !floats.low) }
}

/// Adds [`SLACK`] to a range of doubles, and rounds it.
fn loosened(range: Range, precision: Precision) -> Range {
    if !range.has_numbers() {
        return range;
    }
    let loose = Range::new(range.low - SLACK, range.high + SLACK).meet(Range::NUMBERS);
    let rounded = |end| rank(precision.value(precision.cell(ranked(end))));
    Range { low: rounded(loose.low), high: rounded(loose.high), nan: range.nan }
}

/// What the operands of a comparison can be if it gives `truth`. Both are empty if it cannot.
pub(super) fn compared(op: Scalar, kind: Kind, truth: bool, a: Range, b: Range) -> [Range; 2] {
    let swapped = |[b, a]: [Range; 2]| [a, b];
    let less = |is_strict| below(kind, is_strict, a, b);
    let greater = |is_strict| swapped(below(kind, is_strict, b, a));
    let [left, right] = match (Relation::of(op), truth) {
        (Some(Relation::Less), true) | (Some(Relation::AtLeast), false) => less(true),
        (Some(Relation::AtMost), true) | (Some(Relation::Greater), false) => less(false),
        (Some(Relation::Greater), true) | (Some(Relation::AtMost), false) => greater(true),
        (Some(Relation::AtLeast), true) | (Some(Relation::Less), false) => greater(false),
        (Some(Relation::Equal), true) | (Some(Relation::Unequal), false) => {
            let [a, b] = less(false);
            swapped(below(kind, false, b, a))
        }
        (Some(Relation::Unequal), true) | (Some(Relation::Equal), false) => {
            let (less, greater) = (less(true), greater(true));
            [less[0].join(greater[0]), less[1].join(greater[1])]
        }
        (None, _) => [a, b],
    };
    // A NaN fails every comparison of floats, whatever the other side is.
    let failing = |own: Range, other: Range| if other.nan { own } else { own.meet(Range::NAN) };
    if truth { [left, right] } else { [left.join(failing(a, b)), right.join(failing(b, a))] }
}

/// The numbers of `a` that are below some of `b`, and the reverse.
fn below(kind: Kind, is_strict: bool, a: Range, b: Range) -> [Range; 2] {
    if !a.has_numbers() || !b.has_numbers() {
        return [Range::EMPTY; 2];
    }
    // The two zeros of a float are equal.
    let equals = |end: i64| if kind != Kind::Int && (end == -1 || end == 0) { [-1, 0] } else { [end.into(); 2] };
    let ([top_low, top_high], [foot_low, foot_high]): ([i128; 2], [i128; 2]) = (equals(b.high), equals(a.low));
    let (most, least) = if is_strict { (top_low - 1, foot_high + 1) } else { (top_high, foot_low) };
    let (a, b) = (a.meet(Range::clipped(i128::MIN, most)), b.meet(Range::clipped(least, i128::MAX)));
    if a.is_empty() || b.is_empty() { [Range::EMPTY; 2] } else { [a, b] }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use qre_vm::isa::{Family, Op};

    use super::*;

    const INTS: [i64; 14] = [0, 1, 2, 3, 7, 8, 63, 64, 100, 1 << 31, 1 << 32, (1 << 53) + 1, 1 << 62, i64::MAX];
    const FLOATS: [f64; 18] = [
        0.0,
        5e-324,
        1e-300,
        1e-45,
        1e-38,
        0.5,
        1.0,
        1.5,
        2.0,
        88.8,
        709.9,
        1e9,
        1e15,
        9.3e18,
        3.4e38,
        1e300,
        f64::MAX,
        f64::INFINITY,
    ];

    fn edge(kind: Kind, rng: &mut Rng) -> Cell {
        let (sign, nudge) = (if rng.bool() { 1 } else { -1 }, if rng.bool() { 0 } else { rng.i64(-1..=1) });
        if kind == Kind::Int {
            let most = if rng.bool() { 2 } else { INTS.len() };
            return (INTS[rng.usize(..most)] * sign).wrapping_add(nudge).into();
        }
        let value = match rng.u8(..12) {
            0 => f64::NAN,
            1 | 2 => rng.f64() * 20.0,
            _ => ranked(rank(FLOATS[rng.usize(..FLOATS.len())]) + nudge),
        };
        kind.precision().cell(value * sign as f64)
    }

    /// Some values, and a range around them whose ends need not be of their precision.
    fn sample(kind: Kind, rng: &mut Rng) -> (Vec<Cell>, Range) {
        let values: Vec<_> = (0..rng.usize(1..5)).map(|_| edge(kind, rng)).collect();
        let wider = if kind == Kind::Single && rng.u8(..4) == 0 {
            Kind::Double.only(edge(Kind::Double, rng))
        } else {
            Range::EMPTY
        };
        let range = values.iter().fold(wider, |range, &value| range.join(kind.only(value)));
        (values, range)
    }

    #[test]
    fn every_instruction_keeps_what_the_vm_computes() {
        let mut rng = Rng::with_seed(0);
        for (&whole, precision) in Op::ALL.iter().flat_map(|op| [(op, Precision::Double), (op, Precision::Single)]) {
            let Some(Family::Scalar(op)) = whole.family() else { continue };
            let ([from, to], is_unary) = (kinds(op, precision), precision.apply(whole, &[Cell::ZERO]).is_some());
            for _ in 0..4000 {
                let (xs, a) = sample(from, &mut rng);
                let (ys, b) = if is_unary { (vec![Cell::ZERO], a) } else { sample(from, &mut rng) };
                let results = forward(op, precision, a, b);
                for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                    let result = to.only(precision.apply(whole, &[x, y][..2 - usize::from(is_unary)]).unwrap());
                    let case = || format!("{op:?} in {precision:?} of {x:?} in {a:?} and {y:?} in {b:?}");
                    assert!(result.is_within(results), "{} is not in {results:?}", case());
                    let [left, right] = backward(op, precision, result, a, b);
                    assert!(from.only(x).is_within(left), "{} loses the first", case());
                    assert!(from.only(if is_unary { x } else { y }).is_within(right), "{} loses the second", case());
                }
            }
        }
    }

    #[test]
    fn ranges_are_tight_where_proofs_need_it() {
        let floats = |low, high| Range::new(rank(low), rank(high));
        let run = |op, a, b| forward(op, Precision::Double, a, b);
        assert_eq!(run(Scalar::FMul, floats(-0.0, 0.0), floats(-3.0, 2.0)), floats(-0.0, 0.0));
        assert_eq!(run(Scalar::FMax, floats(1.0, 2.0), Kind::Double.any()), floats(1.0, f64::INFINITY));
        assert_eq!(run(Scalar::FLt, Range::NAN, Range::NUMBERS), Range::FALSE);
        assert_eq!(run(Scalar::FEq, floats(-0.0, 0.0), floats(0.0, 0.0)), Range::TRUE);
        assert_eq!(run(Scalar::IRem, Range::new(1, 16), Range::int(16)), Range::new(0, 15));
        assert_eq!(run(Scalar::IAdd, Range::new(0, i64::MAX), Range::int(1)), Kind::Int.any());
    }
}
