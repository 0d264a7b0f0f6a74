//! How C computes each instruction, and the helpers that it calls where it has no operator that gives the same bits.
//!
//! The helpers mirror `scalar.rs`, `kernels.rs` and `math.rs` of the VM, operation for operation. A program gets only
//! those that it uses.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeSet;

use qre_vm::isa::{Reduction, Scalar};

/// What the names of the helpers start with.
pub(super) const PREFIXES: [&str; 6] = ["int_", "index_", "real_", "REAL_", "exact_", "math_"];

/// The C for a scalar instruction.
pub(super) enum Spelling {
    Sum(&'static str),
    Product(&'static str),
    Comparison(&'static str),
    Prefix(&'static str),
    /// A function of `math.h`, by the name of its `double` version.
    Library(&'static str),
    Call(Helper),
    /// A call that takes long enough to deserve a statement of its own.
    SlowCall(Helper),
}

pub(super) fn spelling(op: Scalar) -> Spelling {
    use Spelling::{Call, Comparison, Library, Prefix, Product, SlowCall, Sum};
    match op {
        Scalar::IAdd => Call(Helper::int_add),
        Scalar::ISub => Call(Helper::int_sub),
        Scalar::IMul => Call(Helper::int_mul),
        Scalar::IDiv => Call(Helper::int_div),
        Scalar::IRem => Call(Helper::int_rem),
        Scalar::IMin => Call(Helper::int_min),
        Scalar::IMax => Call(Helper::int_max),
        Scalar::INeg => Call(Helper::int_neg),
        Scalar::IAbs => Call(Helper::int_abs),
        Scalar::And => Call(Helper::int_and),
        Scalar::Or => Call(Helper::int_or),
        Scalar::Xor => Call(Helper::int_xor),
        Scalar::Shl => Call(Helper::int_shl),
        Scalar::Shr => Call(Helper::int_shr),
        Scalar::Not => Prefix("!"),
        Scalar::ToFloat => Call(Helper::real_of),
        Scalar::ILt | Scalar::FLt => Comparison("<"),
        Scalar::ILe | Scalar::FLe => Comparison("<="),
        Scalar::IGt | Scalar::FGt => Comparison(">"),
        Scalar::IGe | Scalar::FGe => Comparison(">="),
        Scalar::IEq | Scalar::FEq => Comparison("=="),
        Scalar::INe => Comparison("!="),
        Scalar::FAdd => Sum("+"),
        Scalar::FSub => Sum("-"),
        Scalar::FMul => Product("*"),
        Scalar::FDiv => Product("/"),
        Scalar::FMin => Call(Helper::real_min),
        Scalar::FMax => Call(Helper::real_max),
        Scalar::FNeg => Prefix("-"),
        Scalar::FAbs => Library("fabs"),
        Scalar::Sqrt => Library("sqrt"),
        Scalar::Floor => Library("floor"),
        Scalar::Ceil => Library("ceil"),
        Scalar::Round => Library("round"),
        Scalar::ToInt => Call(Helper::real_to_int),
        Scalar::Exp => SlowCall(Helper::real_exp),
        Scalar::Ln => SlowCall(Helper::real_ln),
        Scalar::Sin => SlowCall(Helper::real_sin),
        Scalar::Cos => SlowCall(Helper::real_cos),
        Scalar::Atan => SlowCall(Helper::real_atan),
        Scalar::Pow => SlowCall(Helper::real_pow),
        Scalar::Narrow => Prefix("(float)"),
        Scalar::Widen => Prefix("(double)"),
    }
}

pub(super) fn reducer(reduction: Reduction) -> Helper {
    match reduction {
        Reduction::Dot => Helper::real_dot,
        Reduction::Sum => Helper::real_sum,
        Reduction::Least => Helper::real_least,
        Reduction::Greatest => Helper::real_greatest,
    }
}

/// The definitions of the `called` helpers and of those that they need, in an order that C accepts.
pub(super) fn definitions(mut called: BTreeSet<Helper>) -> String {
    let mut kept = Vec::new();
    while let Some(helper) = called.pop_last() {
        let (_, needs, text) = HELPERS[helper as usize];
        called.extend(needs);
        kept.push(text);
    }
    kept.into_iter().rev().flat_map(|text| [text, "\n\n"]).collect()
}

macro_rules! helpers {
    ($($name:ident [$($need:ident)*] $text:literal)*) => {
        /// A function, macro, type or table that emitted C may need, by its name there.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        #[allow(non_camel_case_types)]
        pub(super) enum Helper {
            $($name,)*
        }

        const HELPERS: &[(&str, &[Helper], &str)] = &[$((stringify!($name), &[$(Helper::$need),*], $text),)*];
    };
}

impl Helper {
    pub(super) fn name(self) -> &'static str {
        HELPERS[self as usize].0
    }
}

// A row has a name, the earlier helpers that it needs, and a definition.
helpers! {
    int_signed []
"/* Integers wrap, and are worked on as unsigned so that this is defined. */
static inline int64_t int_signed(uint64_t a) { return a <= INT64_MAX ? (int64_t)a : -(int64_t)~a - 1; }"

    int_of [] "static inline int64_t int_of(int64_t a) { return a; }"
    int_add [int_signed]
        "static inline int64_t int_add(int64_t a, int64_t b) { return int_signed((uint64_t)a + (uint64_t)b); }"
    int_sub [int_signed]
        "static inline int64_t int_sub(int64_t a, int64_t b) { return int_signed((uint64_t)a - (uint64_t)b); }"
    int_mul [int_signed]
        "static inline int64_t int_mul(int64_t a, int64_t b) { return int_signed((uint64_t)a * (uint64_t)b); }"
    int_neg [int_sub] "static inline int64_t int_neg(int64_t a) { return int_sub(0, a); }"
    int_abs [int_neg] "static inline int64_t int_abs(int64_t a) { return a < 0 ? int_neg(a) : a; }"
    int_div [int_neg]
        "static inline int64_t int_div(int64_t a, int64_t b) { return b == 0 ? 0 : b == -1 ? int_neg(a) : a / b; }"
    int_rem [] "static inline int64_t int_rem(int64_t a, int64_t b) { return b == 0 ? a : b == -1 ? 0 : a % b; }"
    int_min [] "static inline int64_t int_min(int64_t a, int64_t b) { return b < a ? b : a; }"
    int_max [] "static inline int64_t int_max(int64_t a, int64_t b) { return b > a ? b : a; }"
    int_and [] "static inline int64_t int_and(int64_t a, int64_t b) { return a & b; }"
    int_or [] "static inline int64_t int_or(int64_t a, int64_t b) { return a | b; }"
    int_xor [] "static inline int64_t int_xor(int64_t a, int64_t b) { return a ^ b; }"
    int_shl [int_signed]
        "static inline int64_t int_shl(int64_t a, int64_t b) { return (uint64_t)b < 64 ? int_signed((uint64_t)a << b) : 0; }"
    int_shr [int_signed]
        "static inline int64_t int_shr(int64_t a, int64_t b) { return (uint64_t)b < 64 ? int_signed((uint64_t)a >> b) : 0; }"

    index_in []
"/* An index is clamped to its array. */
static inline size_t index_in(int64_t at, size_t last) { return at < 0 ? 0 : (uint64_t)at > last ? last : (size_t)at; }"

    real_of []
        "static inline real real_of(int64_t a) { return a >= INT32_MIN && a <= INT32_MAX ? (real)(int32_t)a : (real)(double)a; }"

    real_to_int []
"static inline int64_t real_to_int(real a) {
    return a != a ? 0 : a >= (real)0x1p63 ? INT64_MAX : a <= (real)-0x1p63 ? INT64_MIN : (int64_t)a;
}"

    real_min [] "static inline real real_min(real a, real b) { return b < a ? b : a; }"
    real_max [] "static inline real real_max(real a, real b) { return b > a ? b : a; }"
    real_add [] "static inline real real_add(real a, real b) { return a + b; }"

    REAL_REDUCE []
r"/* Element i goes into partial result i % 16, and then the upper halves are folded into the lower. */
#define REAL_REDUCE(identity, join, element)                                             \
    real partial[16];                                                                    \
    size_t start = 0;                                                                    \
    for (size_t lane = 0; lane < 16; lane++) partial[lane] = identity;                   \
    for (; start + 16 <= n; start += 16)                                                 \
        for (size_t lane = 0, i = start; lane < 16; lane++, i++)                         \
            partial[lane] = join(partial[lane], element);                                \
    for (size_t lane = 0, i = start; lane < n % 16; lane++, i++)                         \
        partial[lane] = join(partial[lane], element);                                    \
    for (size_t half = 8; half > 0; half /= 2)                                           \
        for (size_t lane = 0; lane < half; lane++)                                       \
            partial[lane] = join(partial[lane], partial[lane + half]);                   \
    return partial[0]"

    real_dot [real_add REAL_REDUCE]
        "static inline real real_dot(const real *a, const real *b, size_t n) { REAL_REDUCE((real)-0.0, real_add, a[i] * b[i]); }"
    real_sum [real_add REAL_REDUCE]
        "static inline real real_sum(const real *a, size_t n) { REAL_REDUCE((real)-0.0, real_add, a[i]); }"
    real_least [real_min REAL_REDUCE]
        "static inline real real_least(const real *a, size_t n) { REAL_REDUCE(INFINITY, real_min, a[i]); }"
    real_greatest [real_max REAL_REDUCE]
        "static inline real real_greatest(const real *a, size_t n) { REAL_REDUCE(-INFINITY, real_max, a[i]); }"

    exact_pair []
"/* The C library's exp, log and so on differ between platforms. These give the bits of the QRE virtual machine. */
typedef struct { double value, error; } exact_pair;"

    exact_sum [exact_pair]
"static exact_pair exact_sum(double a, double b) {
    const double sum = a + b, from_b = sum - a;
    return (exact_pair){sum, (a - (sum - from_b)) + (b - from_b)};
}"

    exact_product [exact_pair]
"static exact_pair exact_product(double a, double b) {
    const double a1 = a * 134217729.0 - (a * 134217729.0 - a), a2 = a - a1;
    const double b1 = b * 134217729.0 - (b * 134217729.0 - b), b2 = b - b1;
    return (exact_pair){a * b, a1 * b1 - a * b + a1 * b2 + a2 * b1 + a2 * b2};
}"

    math_nearest [] "static double math_nearest(double x) { return x + 0x6p50 - 0x6p50; }"

    math_series []
"static double math_series(const double *table, int count, int stride, double x) {
    double sum = 0.0;
    for (int i = count - 1; i >= 0; i -= stride) sum = sum * x + table[i];
    return sum;
}"

    math_inverse_factorials []
"static const double math_inverse_factorials[18] = {
    1 / 2.0, 1 / 6.0, 1 / 24.0, 1 / 120.0, 1 / 720.0, 1 / 5040.0, 1 / 40320.0, 1 / 362880.0, 1 / 3628800.0,
    1 / 39916800.0, 1 / 479001600.0, 1 / 6227020800.0, 1 / 87178291200.0, 1 / 1307674368000.0, 1 / 20922789888000.0,
    1 / 355687428096000.0, 1 / 6402373705728000.0, 1 / 121645100408832000.0,
};"

    math_inverse_odds []
"static const double math_inverse_odds[22] = {
    1 / 3.0, 1 / 5.0, 1 / 7.0, 1 / 9.0, 1 / 11.0, 1 / 13.0, 1 / 15.0, 1 / 17.0, 1 / 19.0, 1 / 21.0, 1 / 23.0,
    1 / 25.0, 1 / 27.0, 1 / 29.0, 1 / 31.0, 1 / 33.0, 1 / 35.0, 1 / 37.0, 1 / 39.0, 1 / 41.0, 1 / 43.0, 1 / 45.0,
};"

    math_ln_2 [exact_pair] "static const exact_pair math_ln_2 = {2977044472.0 / 4294967296.0, -4.2009150726810846e-11};"
    math_right_angle [exact_pair]
        "static const exact_pair math_right_angle = {1.5707963267948966, 6.123233995736766e-17};"

    math_from_bits []
"static double math_from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}"

    math_exp_of_sum [exact_pair exact_sum math_nearest math_series math_inverse_factorials math_ln_2 math_from_bits]
"static double math_exp_of_sum(double x, double rest) {
    if (x != x || fabs(x) > 746.0) return x < 0.0 ? 0.0 : x + (double)INFINITY;
    const double k = math_nearest(x * 1.4426950408889634);
    const exact_pair reduced = exact_sum(x - k * math_ln_2.value, rest - k * math_ln_2.error);
    const double r = reduced.value, series = math_series(math_inverse_factorials, 13, 1, r);
    const double near_one = 1.0 + (r + (reduced.error + r * reduced.error + r * r * series));
    const int half = (int)k / 2;
    return near_one * math_from_bits((uint64_t)(half + 1023) << 52) * math_from_bits((uint64_t)((int)k - half + 1023) << 52);
}"

    real_exp [math_exp_of_sum] "static real real_exp(real x) { return (real)math_exp_of_sum((double)x, 0.0); }"

    math_ln_as_sum [exact_pair exact_sum exact_product math_series math_inverse_odds math_ln_2 math_from_bits]
"static exact_pair math_ln_as_sum(double x) {
    const bool is_tiny = x < DBL_MIN;
    const double normal = is_tiny ? x * 0x1p54 : x;
    uint64_t bits;
    memcpy(&bits, &normal, sizeof bits);
    double m = math_from_bits(bits << 12 >> 12 | UINT64_C(1023) << 52), k = (int)(bits >> 52) - (is_tiny ? 1077 : 1023);
    if (m > 1.4142135623730951) m *= 0.5, k += 1.0;
    const exact_pair below = exact_sum(m, 1.0);
    const double s = (m - 1.0) / below.value;
    const exact_pair product = exact_product(s, below.value);
    const double s_error = (m - 1.0 - product.value - product.error - s * below.error) / below.value;
    const double tail = s_error + s * s * (s_error + s * math_series(math_inverse_odds, 12, 1, s * s));
    const exact_pair head = exact_sum(k * math_ln_2.value, 2.0 * s);
    return exact_sum(head.value, head.error + k * math_ln_2.error + 2.0 * tail);
}"

    real_ln [math_ln_as_sum]
"static real real_ln(real x) {
    return x > 0 && x < INFINITY ? (real)math_ln_as_sum((double)x).value : x == 0 ? -INFINITY : x == INFINITY ? x : NAN;
}"

    real_pow [exact_pair exact_product math_exp_of_sum math_ln_as_sum]
"static real real_pow(real x, real exponent) {
    const double base = fabs((double)x), y = (double)exponent;
    const bool is_whole = floor(y) == y;
    if (y == 0.0 || x == 1) return 1;
    if (x != x || y != y || (x < 0 && !isinf(base) && !is_whole)) return NAN;
    double magnitude = 1.0;
    if (base != 1.0 && (base == 0.0 || isinf(base) || fabs(y) > 1e30)) {
        magnitude = (base > 1.0) == (y > 0.0) ? (double)INFINITY : 0.0;
    } else if (base != 1.0) {
        const exact_pair logarithm = math_ln_as_sum(base), product = exact_product(logarithm.value, y);
        magnitude = math_exp_of_sum(product.value, product.error + logarithm.error * y);
    }
    return (real)(signbit(x) && is_whole && floor(y * 0.5) != y * 0.5 ? -magnitude : magnitude);
}"

    math_turned_sine [exact_pair exact_sum exact_product math_nearest math_series math_inverse_factorials math_right_angle]
"static double math_turned_sine(double x, uint64_t right_angles) {
    if (x != x || fabs(x) >= 0x1p50) return (double)NAN;
    const double k = math_nearest(x * 0.6366197723675814);
    const exact_pair product = exact_product(k, math_right_angle.value);
    const exact_pair reduced = exact_sum(x - product.value, -product.error - k * math_right_angle.error);
    const uint64_t quadrant = (uint64_t)(int64_t)k + right_angles;
    const double r = reduced.value, square = r * r;
    const double value = quadrant & 1
        ? 1.0 - (r * reduced.error + square * math_series(math_inverse_factorials, 17, 2, -square))
        : r + (reduced.error - r * square * math_series(math_inverse_factorials + 1, 17, 2, -square));
    return quadrant & 2 ? -value : value;
}"

    real_sin [math_turned_sine]
        "static real real_sin(real x) { return x == 0 ? x : (real)math_turned_sine((double)x, 0); }"
    real_cos [math_turned_sine] "static real real_cos(real x) { return (real)math_turned_sine((double)x, 1); }"

    real_atan [math_series math_inverse_odds math_right_angle]
"static real real_atan(real x) {
    const double size = fabs((double)x), eighths = size > 2.4 ? 2.0 : size > 0.42 ? 1.0 : 0.0;
    const double t = size > 2.4 ? -1.0 / size : size > 0.42 ? (size - 1.0) / (size + 1.0) : size;
    const double tail = eighths * 0.5 * math_right_angle.error - t * t * t * math_series(math_inverse_odds, 22, 1, -(t * t));
    return (real)copysign(eighths * (0.5 * math_right_angle.value) + (t + tail), (double)x);
}"
}

#[test]
fn a_helper_lists_exactly_the_others_that_it_names_and_comes_after_them() {
    for (index, &(name, needs, text)) in HELPERS.iter().enumerate() {
        let words: Vec<_> = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').collect();
        let named: Vec<_> = (0..HELPERS.len()).filter(|&other| words.contains(&HELPERS[other].0)).collect();
        let listed: Vec<_> = needs.iter().map(|&need| need as usize).chain([index]).collect();
        assert_eq!(named, listed, "{name}");
        assert!(PREFIXES.iter().any(|prefix| name.starts_with(prefix)), "{name}");
    }
}
