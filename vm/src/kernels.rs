//! Array reductions, in one order of operations that every CPU follows to the bit.
//!
//! Element `i` goes to partial result `i % 16`, in ascending order. The upper half of the partial results is then
//! folded into the lower half until one is left. Sixteen lanes fill the widest vectors twice, and the same Rust
//! source is compiled once for each instruction set, so the paths cannot drift apart.
//!
//! The least and the greatest leave out NaN. If nothing else is there, they are infinity and minus infinity.

#![deny(clippy::wildcard_enum_match_arm)]

use crate::Cell;
pub use crate::isa::Reduction;
use crate::scalar::{Float, max, min};

/// How many partial results a reduction keeps.
pub const LANES: usize = 16;

/// A float as little-endian bytes, since constant data need not be aligned.
pub type Element = [u8; 8];

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Simd {
    /// The path that needs nothing of the CPU.
    pub const PORTABLE: Self = Self(Level::Portable);

    /// The fastest path that this CPU has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        return Self(x86::level());
        #[cfg(not(target_arch = "x86_64"))]
        Self::PORTABLE
    }

    /// Every path that this CPU has, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let levels = [
            Level::Portable,
            #[cfg(target_arch = "x86_64")]
            Level::Avx2,
            #[cfg(target_arch = "x86_64")]
            Level::Avx512,
        ];
        levels.into_iter().filter(|&level| level <= Self::detect().0).map(Self)
    }

    /// How many floats a vector of this path holds: 8 only with AVX-512, and 4 only with AVX2.
    pub fn width(self) -> usize {
        2 << self.0 as usize
    }

    /// Reduces `a`, with `b` of the same length as the second factor of [`Reduction::Dot`]. The others ignore the
    /// values in `b`, so `a` can be given twice.
    #[inline]
    pub fn reduce(self, reduction: Reduction, a: &[Element], b: &[Element]) -> f64 {
        match self.0 {
            Level::Portable => portable(reduction, a, b),
            // SAFETY: a `Simd` holds a level only after `x86::level` found it on this CPU.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::avx2(reduction, a, b) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::avx512(reduction, a, b) },
        }
    }
}

#[inline(never)]
fn portable(reduction: Reduction, a: &[Element], b: &[Element]) -> f64 {
    reduce(reduction, a, b)
}

/// [`Simd::reduce`] for cells of single precision, which has the portable path only.
#[inline(never)]
pub fn reduce_single(reduction: Reduction, a: &[Element], b: &[Element]) -> Cell {
    reduce::<f32>(reduction, a, b).cell()
}

#[inline(always)]
fn reduce<F: Float>(reduction: Reduction, a: &[Element], b: &[Element]) -> F {
    // Minus zero is the identity of addition: plus zero would turn a sum of minus zeros positive.
    match reduction {
        Reduction::Dot => fold(a, b, F::rounded(-0.0), |x, y| x * y, |x, y| x + y),
        Reduction::Sum => fold(a, b, F::rounded(-0.0), |x, _| x, |x, y| x + y),
        Reduction::Least => fold(a, b, F::rounded(f64::INFINITY), |x, _| x, min),
        Reduction::Greatest => fold(a, b, F::rounded(f64::NEG_INFINITY), |x, _| x, max),
    }
}

#[inline(always)]
fn fold<F: Float>(a: &[Element], b: &[Element], identity: F, pair: impl Fn(F, F) -> F, join: impl Fn(F, F) -> F) -> F {
    let float = |element: &Element| F::of(Cell(u64::from_le_bytes(*element)));
    let term = |x: &Element, y: &Element| pair(float(x), float(y));
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut partial = [identity; LANES];
    for (x, y) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            partial[lane] = join(partial[lane], term(&x[lane], &y[lane]));
        }
    }
    // Seen through, the tail and the halving make the optimiser narrow the vectors of the loop above.
    let mut partial = core::hint::black_box(partial);
    for (sum, (x, y)) in partial.iter_mut().zip(a_rest.iter().zip(b_rest)) {
        *sum = join(*sum, term(x, y));
    }
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            partial[lane] = join(partial[lane], partial[lane + half]);
        }
    }
    partial[0]
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use core::arch::x86_64::{__cpuid_count, _xgetbv};
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::{Element, Level, Reduction, reduce};

    /// Asks once: `cpuid` takes microseconds under a hypervisor.
    pub(super) fn level() -> Level {
        static FOUND: AtomicUsize = AtomicUsize::new(usize::MAX);
        [Level::Portable, Level::Avx2, Level::Avx512].get(FOUND.load(Relaxed)).copied().unwrap_or_else(|| {
            let level = probe();
            FOUND.store(level as usize, Relaxed);
            level
        })
    }

    /// The CPU must have the instructions, and the operating system must save their registers.
    #[allow(unused_unsafe, reason = "`cpuid` is a safe function only in recent versions of Rust")]
    fn probe() -> Level {
        const FMA_XSAVE_AVX_F16C: u32 = 1 << 12 | 1 << 27 | 1 << 28 | 1 << 29;
        // SAFETY: every x86-64 CPU has `cpuid`.
        let cpuid = |leaf| unsafe { __cpuid_count(leaf, 0) };
        if cpuid(0).eax < 7 || cpuid(1).ecx & FMA_XSAVE_AVX_F16C != FMA_XSAVE_AVX_F16C {
            return Level::Portable;
        }
        // SAFETY: the OSXSAVE bit, tested above, says that `xgetbv` is enabled.
        let (saved, features) = (unsafe { _xgetbv(0) }, cpuid(7).ebx);
        match (saved & 0x06 == 0x06 && features & 1 << 5 != 0, saved & 0xE0 == 0xE0 && features & 1 << 16 != 0) {
            (true, true) => Level::Avx512,
            (true, false) => Level::Avx2,
            (false, _) => Level::Portable,
        }
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn avx2(reduction: Reduction, a: &[Element], b: &[Element]) -> f64 {
        reduce(reduction, a, b)
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn avx512(reduction: Reduction, a: &[Element], b: &[Element]) -> f64 {
        reduce(reduction, a, b)
    }
}
