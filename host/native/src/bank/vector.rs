//! The few vector operations that a convolution needs, for each instruction set.

use qre_vm::Cell;

/// Some floats in one register. Every method needs the CPU to have the type's instruction set.
pub(super) trait Vector: Copy {
    const WIDTH: usize = size_of::<Self>() / size_of::<Cell>();

    unsafe fn splat(value: f64) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn mul(self, other: Self) -> Self;

    /// `from` must have `WIDTH` cells.
    #[inline(always)]
    unsafe fn load(from: *const Cell) -> Self {
        // SAFETY: the caller vouches for the cells, and any bits are floats.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    /// `to` must have `WIDTH` cells.
    #[inline(always)]
    unsafe fn store(self, to: *mut Cell) {
        // SAFETY: the caller vouches for the cells.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }
}

macro_rules! vector {
    ($type:ty, $splat:expr, $add:expr, $mul:expr) => {
        #[allow(unused_unsafe, reason = "the portable operations are safe")]
        impl Vector for $type {
            #[inline(always)]
            unsafe fn splat(value: f64) -> Self {
                // SAFETY: the caller vouches for the CPU.
                unsafe { $splat(value) }
            }

            #[inline(always)]
            unsafe fn add(self, other: Self) -> Self {
                // SAFETY: the caller vouches for the CPU.
                unsafe { $add(self, other) }
            }

            #[inline(always)]
            unsafe fn mul(self, other: Self) -> Self {
                // SAFETY: the caller vouches for the CPU.
                unsafe { $mul(self, other) }
            }
        }
    };
}

/// The compiler makes this one register of SSE2 or NEON.
pub(super) type Pair = [f64; 2];

vector!(Pair, |x| [x; 2], |a: Pair, b: Pair| [a[0] + b[0], a[1] + b[1]], |a: Pair, b: Pair| [a[0] * b[0], a[1] * b[1]]);

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::Vector;

    vector!(__m256d, _mm256_set1_pd, _mm256_add_pd, _mm256_mul_pd);
    vector!(__m512d, _mm512_set1_pd, _mm512_add_pd, _mm512_mul_pd);
}
