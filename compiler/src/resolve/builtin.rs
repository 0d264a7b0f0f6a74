//! The names that every module has. A definition or a local of the same name hides one.

macro_rules! builtins {
    ($($variant:ident $name:literal $meaning:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Builtin {
            $($variant,)*
        }

        impl Builtin {
            pub(crate) const ALL: &'static [Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

builtins! {
    Now "now" "The index of the program's current input item, in every stage.";
    Rate "rate" "The sampling rate in hertz.";
    Pi "PI" "Half a turn, in radians.";
    Infinity "INFINITY" "Greater than every other `float`.";
    Nan "NAN" "Not a number. Every comparison with it fails, except `!=`.";
    Abs "abs" "`x` without its sign.";
    Min "min" "`a` unless `b` is less; or the least element of an array, skipping NaN.";
    Max "max" "`a` unless `b` is greater; or the greatest element of an array, skipping NaN.";
    Clamp "clamp" "`min(max(x, low), high)`.";
    Int "int" "Drops the fraction, saturates, and gives 0 for NaN. It numbers `bool`s and variants from 0.";
    Float "float" "A number as a `float`. It numbers `bool`s and variants from 0.";
    IsNan "is_nan" "Whether `x` is NaN.";
    Sqrt "sqrt" "The square root.";
    Floor "floor" "The greatest whole number that is not above `x`.";
    Ceil "ceil" "The least whole number that is not below `x`.";
    Round "round" "The nearest whole number.";
    Exp "exp" "e to the power `x`.";
    Ln "ln" "The natural logarithm.";
    Pow "pow" "`base` to the power `exponent`.";
    Sin "sin" "The sine of an angle in radians.";
    Cos "cos" "The cosine of an angle in radians.";
    Tan "tan" "The tangent of an angle in radians.";
    Atan "atan" "The angle in radians whose tangent is `x`.";
    BitAnd "bit_and" "The bits that are set in both.";
    BitOr "bit_or" "The bits that are set in either.";
    BitXor "bit_xor" "The bits that are set in just one.";
    ShiftLeft "shift_left" "Shifts toward the high bits, filling with zeros.";
    ShiftRight "shift_right" "Shifts toward the low bits, filling with zeros.";
    Len "len" "The length of an array, which is known at compile time.";
    Sum "sum" "The sum of the elements, added in one fixed order.";
    Dot "dot" "The sum of the products of the elements, added in one fixed order.";
    Set "set" "The array with one element replaced. On an accumulator it is done in place.";
    Slice "slice" "`length` elements. `length` is constant, and `from` is clamped.";
    Concat "concat" "The elements of `a`, and then those of `b`.";
    Window "window" "The last `n` items as an array, oldest first. Without `fill`, it is silent until it has `n`.";
    Delay "delay" "The item `n` back. Without `fill`, it is silent for the first `n`.";
}
