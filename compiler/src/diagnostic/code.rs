//! The stable code of each kind of diagnostic. A code is never renumbered or reused.

macro_rules! codes {
    ($($code:literal $name:ident $doc:literal;)*) => {
        /// A kind of error or warning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = $doc] $name,)*
        }

        impl Code {
            /// Every code, in order.
            pub const ALL: &'static [Self] = &[$(Self::$name),*];

            /// The code as messages print it, such as `E0401`. A warning's starts with `W`.
            pub fn id(self) -> &'static str {
                match self {
                    $(Self::$name => $code,)*
                }
            }

            /// What the code means, in one sentence.
            pub fn summary(self) -> &'static str {
                match self {
                    $(Self::$name => $doc,)*
                }
            }

            /// The rule behind the code, with an example that breaks it and the example's fix.
            pub fn explanation(self) -> &'static str {
                match self {
                    $(Self::$name => include_str!(concat!("explanations/", $code, ".txt")),)*
                }
            }
        }
    };
}

impl Code {
    /// The code with this [`id`](Self::id), which may be in lower case and may lack its letter or leading zeros.
    pub fn from_id(id: &str) -> Option<Self> {
        let (letter, digits) = id.split_at(id.find(|c: char| c.is_ascii_digit())?);
        Self::ALL.iter().copied().find(|code| {
            let (own_letter, own_digits) = code.id().split_at(1);
            (letter.is_empty() || letter.eq_ignore_ascii_case(own_letter))
                && digits.trim_start_matches('0') == own_digits.trim_start_matches('0')
        })
    }
}

codes! {
    "E0001" Unreadable "A source file cannot be read.";
    "E0002" Limit "The program is past one of the compiler's limits.";
    "E0003" Syntax "The text is not well-formed.";
    "E0004" Unformattable "Formatting a file would change its meaning.";
    "E0101" UnknownName "A name is not defined.";
    "E0102" UnknownModule "A module cannot be found.";
    "E0103" Private "A definition of another module is not `pub`.";
    "E0104" Duplicate "A name is defined twice.";
    "E0105" NoMain "The program has no `main`.";
    "E0106" Cycle "A definition depends on itself.";
    "E0201" TypeMismatch "A value has the wrong type.";
    "E0202" WrongKind "A value, function, query or stream stands where another of these is needed.";
    "E0203" Arguments "A call's arguments do not fit the definition.";
    "E0204" Field "A field is unknown or missing.";
    "E0205" NeedsType "A type cannot be inferred.";
    "E0206" NotExhaustive "A `match` or a binding does not cover every value.";
    "E0207" StreamInQuery "A stream form is nested in a query.";
    "E0208" Misplaced "A statement stands where it has no meaning.";
    "E0209" NoYield "A round of an `iter` does not give its accumulator a next value.";
    "E0210" Claim "The fields of a claim do not fit together.";
    "E0301" NeedsRate "A duration or frequency is used, but no rate is given.";
    "E0302" NotConstant "A value must be known at compile time and is not.";
    "E0303" Length "Arrays differ in length.";
    "E0304" OutOfRange "A count, length, index or default is out of range.";
    "E0305" Requirement "A `require` does not hold.";
    "E0306" Interface "The program's input, output or `param`s cannot be described.";
    "E0401" Ambiguous "An input can be cut in two ways.";
    "E0402" TwoOutputs "One item can give two outputs.";
    "E0403" EmptyRound "A repeated query can match no items.";
    "E0404" UndecidedEmit "It is not clear whether an `else` overrides an `emit`.";
    "E0601" TestFailed "A test's stream did not give the outputs expected.";
    "E0602" ClaimRefuted "Some input breaks a claim.";
    "E0603" ClaimOpen "A claim was neither proved nor refuted.";
    "E0604" ClaimVacuous "No input puts a claim to the test.";
    "W0501" CanStop "An input can stop a stream for good.";
    "W0502" Unused "An import, a `param` or a `let` is never used.";
    "W0503" ZeroDuration "A duration rounds to no samples.";
    "W0504" RateMismatch "A frequency is compared with something that is not one.";
    "W0505" WrongClock "A duration or frequency is used on a stage that does not get every sample.";
    "W0506" InputUnit "A duration or frequency is compared with an input in another unit.";
    "W0507" PlainInterval "An interval is compared with a plain number that looks like milliseconds.";
    "W0508" WrittenOut "A long repetition is written out round by round.";
}
