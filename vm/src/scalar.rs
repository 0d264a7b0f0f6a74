//! The meaning of each scalar instruction. The compiler folds constants with these same functions.

use core::ops::{Add, Div, Mul, Neg, Sub};

use crate::Cell;
use crate::isa::{Family, Op, Scalar};

/// What a `float` is inside a program. Its inputs, outputs and `param`s are double in either case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// IEEE binary64.
    #[default]
    Double,
    /// IEEE binary32, in the low half of a cell.
    Single,
}

impl Precision {
    /// The size of a float.
    pub const fn bits(self) -> u32 {
        match self {
            Self::Double => 64,
            Self::Single => 32,
        }
    }

    /// The cell in which a program of this precision holds `value`.
    pub fn cell(self, value: f64) -> Cell {
        match self {
            Self::Double => value.cell(),
            Self::Single => (value as f32).cell(),
        }
    }

    /// The float that a program of this precision holds in `cell`.
    pub fn value(self, cell: Cell) -> f64 {
        match self {
            Self::Double => cell.float(),
            Self::Single => f32::of(cell).into(),
        }
    }

    /// The result of a scalar instruction, or `None` if `op` is not one that takes these operands.
    pub fn apply(self, op: Op, operands: &[Cell]) -> Option<Cell> {
        match self {
            Self::Double => apply_as::<f64>(op, operands),
            Self::Single => apply_as::<f32>(op, operands),
        }
    }
}

/// [`Precision::apply`] in double precision.
#[inline]
pub fn apply(op: Op, operands: &[Cell]) -> Option<Cell> {
    apply_as::<f64>(op, operands)
}

/// The float of one precision. Every single-precision result is the double-precision one, rounded.
pub(crate) trait Float:
    Copy
    + PartialOrd
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const PRECISION: Precision;

    fn of(cell: Cell) -> Self;
    fn cell(self) -> Cell;
    fn rounded(value: f64) -> Self;
    fn from_int(value: i64) -> Self;
    fn to_int(self) -> i64;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
}

macro_rules! floats {
    ($($float:ident $bits:ident $precision:ident $sqrt:ident;)*) => {
        $(impl Float for $float {
            const PRECISION: Precision = Precision::$precision;

            #[inline(always)]
            fn of(cell: Cell) -> Self {
                Self::from_bits(cell.0 as $bits)
            }

            #[inline(always)]
            fn cell(self) -> Cell {
                Cell(self.to_bits().into())
            }

            #[inline(always)]
            fn rounded(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn from_int(value: i64) -> Self {
                // A single-precision FPU converts only small integers by itself.
                match i32::try_from(value) {
                    Ok(small) if Self::PRECISION == Precision::Single => small as Self,
                    _ => value as f64 as Self,
                }
            }

            #[inline(always)]
            fn to_int(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn abs(self) -> Self {
                self.abs()
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                libm::$sqrt(self)
            }
        })*
    };
}

floats! {
    f64 u64 Double sqrt;
    f32 u32 Single sqrtf;
}

/// The lesser float: `a`, unless `b` compares below it.
#[inline(always)]
pub(crate) fn min<F: PartialOrd>(a: F, b: F) -> F {
    if b < a { b } else { a }
}

/// The greater float: `a`, unless `b` compares above it.
#[inline(always)]
pub(crate) fn max<F: PartialOrd>(a: F, b: F) -> F {
    if b > a { b } else { a }
}

#[inline(always)]
pub(crate) fn quotient(a: i64, b: i64) -> i64 {
    if b == 0 { 0 } else { a.wrapping_div(b) }
}

/// Converts between a cell and one of the table's types, for a program whose floats are `F`. `wide` is such a float
/// that is computed with in double precision, and `f64` and `f32` do not depend on the program.
macro_rules! convert {
    (from int $cell:expr) => {
        $cell.int()
    };
    (from bool $cell:expr) => {
        $cell.bool()
    };
    (from float $cell:expr) => {
        F::of($cell)
    };
    (from wide $cell:expr) => {
        Into::<f64>::into(F::of($cell))
    };
    (from $fixed:ident $cell:expr) => {
        <$fixed>::of($cell)
    };
    (to int $value:expr) => {
        Cell(($value) as u64)
    };
    (to bool $value:expr) => {
        Cell::from($value)
    };
    (to wide $value:expr) => {
        F::rounded($value).cell()
    };
    (to $float:ident $value:expr) => {
        Float::cell($value)
    };
}

/// Gives `$consumer` the operations on one value and on two: the type of the operands, that of the result, and a formula.
macro_rules! scalar_table {
    ($consumer:ident) => {
        $consumer! {
            |a| {
                INeg ineg int int a.wrapping_neg();
                IAbs iabs int int a.wrapping_abs();
                Not not bool bool !a;
                ToFloat itof int float F::from_int(a);
                FNeg fneg float float -a;
                FAbs fabs float float a.abs();
                Sqrt sqrt float float a.sqrt();
                Floor floor wide wide libm::floor(a);
                Ceil ceil wide wide libm::ceil(a);
                Round round wide wide libm::round(a);
                ToInt ftoi float int a.to_int();
                Exp exp wide wide crate::math::exp(a);
                Ln ln wide wide crate::math::ln(a);
                Sin sin wide wide crate::math::sin(a);
                Cos cos wide wide crate::math::cos(a);
                Atan atan wide wide crate::math::atan(a);
                Narrow narrow f64 f32 a as f32;
                Widen widen f32 f64 f64::from(a);
            }
            |a, b| {
                IAdd iadd int int a.wrapping_add(b);
                ISub isub int int a.wrapping_sub(b);
                IMul imul int int a.wrapping_mul(b);
                IDiv idiv int int crate::scalar::quotient(a, b);
                IRem irem int int a.wrapping_sub(crate::scalar::quotient(a, b).wrapping_mul(b));
                IMin imin int int a.min(b);
                IMax imax int int a.max(b);
                And and int int a & b;
                Or or int int a | b;
                Xor xor int int a ^ b;
                Shl shl int int if (0..64).contains(&b) { a << b } else { 0 };
                Shr shr int int if (0..64).contains(&b) { (a as u64 >> b) as i64 } else { 0 };
                ILt ilt int bool a < b;
                ILe ile int bool a <= b;
                IGt igt int bool a > b;
                IGe ige int bool a >= b;
                IEq ieq int bool a == b;
                INe ine int bool a != b;
                FAdd fadd float float a + b;
                FSub fsub float float a - b;
                FMul fmul float float a * b;
                FDiv fdiv float float a / b;
                FMin fmin float float crate::scalar::min(a, b);
                FMax fmax float float crate::scalar::max(a, b);
                Pow pow wide wide crate::math::pow(a, b);
                FLt flt float bool a < b;
                FLe fle float bool a <= b;
                FGt fgt float bool a > b;
                FGe fge float bool a >= b;
                FEq feq float bool a == b;
            }
        }
    };
}

pub(crate) use {convert, scalar_table};

macro_rules! define_apply {
    (
        |$x:ident| { $($unary:ident $unary_name:ident $unary_from:ident $unary_to:ident $unary_formula:expr;)* }
        |$a:ident, $b:ident| { $($binary:ident $binary_name:ident $from:ident $to:ident $formula:expr;)* }
    ) => {
        #[inline]
        fn apply_as<F: Float>(op: Op, operands: &[Cell]) -> Option<Cell> {
            let Some(Family::Scalar(op)) = op.family() else { return None };
            match op {
                $(Scalar::$unary => {
                    let &[$x] = operands else { return None };
                    let $x = convert!(from $unary_from $x);
                    Some(convert!(to $unary_to $unary_formula))
                })*
                $(Scalar::$binary => {
                    let &[$a, $b] = operands else { return None };
                    let ($a, $b) = (convert!(from $from $a), convert!(from $from $b));
                    Some(convert!(to $to $formula))
                })*
            }
        }

        fn types(op: Scalar) -> [Domain; 2] {
            match op {
                $(Scalar::$unary => [Domain::$unary_from, Domain::$unary_to],)*
                $(Scalar::$binary => [Domain::$from, Domain::$to],)*
            }
        }
    };
}

scalar_table!(define_apply);

/// A type in the table.
#[allow(non_camel_case_types)]
enum Domain {
    int,
    bool,
    float,
    wide,
    f32,
    f64,
}

impl Op {
    /// Whether a scalar instruction's operands are the program's floats, and whether its result is one.
    pub fn floats(self) -> (bool, bool) {
        let Some(Family::Scalar(op)) = self.family() else { return (false, false) };
        types(op).map(|ty| matches!(ty, Domain::float | Domain::wide)).into()
    }
}

impl Precision {
    /// In a program of this precision, that of the instruction's operands and of its result, if they are floats.
    pub fn of_floats(self, op: Scalar) -> [Option<Self>; 2] {
        types(op).map(|ty| match ty {
            Domain::int | Domain::bool => None,
            Domain::float | Domain::wide => Some(self),
            Domain::f32 => Some(Self::Single),
            Domain::f64 => Some(Self::Double),
        })
    }
}
