//! The names that every module has. A definition or a local of the same name hides one.

use qre_vm::isa::Op;

macro_rules! builtins {
    ($($variant:ident $name:literal [$($op:ident)*] $meaning:literal;)*) => {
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

            /// The scalar instruction that computes it, if one does; or that for `int`s and then that for `float`s.
            pub(crate) fn instructions(self) -> &'static [Op] {
                match self {
                    $(Self::$variant => &[$(Op::$op),*],)*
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

impl Builtin {
    pub(crate) fn is_stream(self) -> bool {
        matches!(self, Self::Afresh | Self::Window | Self::Delay | Self::Instants | Self::Wake)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }
}

builtins! {
    Now "now" [] "The index of the program's current input item, or its `time` if it has one, in every stage.";
    Rate "rate" [] "The sampling rate in hertz.";
    Pi "PI" [] "Half a turn, in radians.";
    Infinity "INFINITY" [] "Greater than every other `float`.";
    Nan "NAN" [] "Not a number. Every comparison with it fails, except `!=`.";
    Abs "abs" [IAbs FAbs] "`x` without its sign.";
    Min "min" [IMin FMin] "`a` unless `b` is less; or the least element of an array, skipping NaN.";
    Max "max" [IMax FMax] "`a` unless `b` is greater; or the greatest element of an array, skipping NaN.";
    Clamp "clamp" [] "`min(max(x, low), high)`.";
    Int "int" [ToInt] "Drops the fraction, saturates, and gives 0 for NaN. It numbers `bool`s and variants from 0.";
    Float "float" [ToFloat] "A number as a `float`. It numbers `bool`s and variants from 0.";
    IsNan "is_nan" [] "Whether `x` is NaN.";
    Sqrt "sqrt" [Sqrt] "The square root.";
    Floor "floor" [Floor] "The greatest whole number that is not above `x`.";
    Ceil "ceil" [Ceil] "The least whole number that is not below `x`.";
    Round "round" [Round] "The nearest whole number.";
    Exp "exp" [Exp] "e to the power `x`.";
    Ln "ln" [Ln] "The natural logarithm.";
    Pow "pow" [Pow] "`base` to the power `exponent`.";
    Sin "sin" [Sin] "The sine of an angle in radians.";
    Cos "cos" [Cos] "The cosine of an angle in radians.";
    Tan "tan" [] "The tangent of an angle in radians.";
    Atan "atan" [Atan] "The angle in radians whose tangent is `x`.";
    BitAnd "bit_and" [And] "The bits that are set in both.";
    BitOr "bit_or" [Or] "The bits that are set in either.";
    BitXor "bit_xor" [Xor] "The bits that are set in just one.";
    ShiftLeft "shift_left" [Shl] "Shifts toward the high bits, filling with zeros.";
    ShiftRight "shift_right" [Shr] "Shifts toward the low bits, filling with zeros.";
    Len "len" [] "The length of an array, which is known at compile time.";
    Sum "sum" [] "The sum of the elements, added in one fixed order.";
    Dot "dot" [] "The sum of the products of the elements, added in one fixed order.";
    Set "set" [] "The array with one element replaced. On an accumulator it is done in place.";
    Slice "slice" [] "`length` elements. `length` is constant, and `from` is clamped.";
    Concat "concat" [] "The elements of `a`, and then those of `b`.";
    Afresh "afresh" [] "The query, started again after each output, so that its matches do not overlap.";
    Window "window" [] "The last `n` items as an array, oldest first. Without `fill`, it is silent until it has `n`.";
    Delay "delay" [] "The item `n` back. Without `fill`, it is silent for the first `n`.";
    Instants "instants" [] "Outputs on every step, with the item if there is one. `linger` steps follow the end of the input.";
    Wake "wake" [] "Passes a time on, and asks for a step at that time even if no item comes.";
}
