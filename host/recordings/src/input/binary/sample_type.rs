//! The binary encodings of one sample.

use std::str::FromStr;

use qre_machine::{Error, Result};
use qre_text::quoted;
use qre_vm::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Signed,
    Unsigned,
    Float,
}

/// An encoding such as `i16`, `u8` or `f32be`. It is little-endian unless it ends in `be`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleType {
    class: Class,
    bytes: usize,
    big_endian: bool,
}

impl SampleType {
    pub(super) fn new(class: Class, bytes: usize, big_endian: bool) -> Option<Self> {
        let sizes = if class == Class::Float { &[4, 8][..] } else { &[1, 2, 3, 4, 8] };
        sizes.contains(&bytes).then_some(Self { class, bytes, big_endian })
    }

    pub(in crate::input) fn bytes(self) -> usize {
        self.bytes
    }

    /// Fills `cells` from the samples that start every `stride` bytes, each passed through `scale`.
    #[inline]
    pub(in crate::input) fn decode<'a>(
        self,
        bytes: &[u8],
        stride: usize,
        cells: impl Iterator<Item = &'a mut Cell>,
        scale: impl Fn(f64) -> f64,
    ) {
        let pairs = cells.zip(bytes.chunks(stride));
        match self.bytes {
            1 => pairs.for_each(|(cell, bytes)| *cell = scale(self.value::<1>(bytes)).into()),
            2 => pairs.for_each(|(cell, bytes)| *cell = scale(self.value::<2>(bytes)).into()),
            3 => pairs.for_each(|(cell, bytes)| *cell = scale(self.value::<3>(bytes)).into()),
            4 => pairs.for_each(|(cell, bytes)| *cell = scale(self.value::<4>(bytes)).into()),
            _ => pairs.for_each(|(cell, bytes)| *cell = scale(self.value::<8>(bytes)).into()),
        }
    }

    /// The first `count` of the samples that start every `stride` bytes.
    pub(in crate::input) fn first(self, bytes: &[u8], stride: usize, count: usize) -> Vec<f64> {
        let mut cells = vec![Cell::ZERO; count];
        self.decode(bytes, stride, cells.iter_mut(), |number| number);
        cells.iter().map(|cell| cell.float()).collect()
    }

    #[inline(always)]
    fn value<const N: usize>(self, bytes: &[u8]) -> f64 {
        let mut word = [0; 8];
        word[..N].copy_from_slice(&bytes[..N]);
        let spare = 64 - 8 * N;
        let bits = if self.big_endian { u64::from_be_bytes(word) >> spare } else { u64::from_le_bytes(word) };
        match self.class {
            Class::Signed => (((bits << spare) as i64) >> spare) as f64,
            Class::Unsigned => bits as f64,
            Class::Float if N == 4 => f32::from_bits(bits as u32).into(),
            Class::Float => f64::from_bits(bits),
        }
    }
}

impl FromStr for SampleType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let class = match text.chars().next()? {
                'i' => Class::Signed,
                'u' => Class::Unsigned,
                'f' => Class::Float,
                _ => return None,
            };
            let bits = text.strip_suffix("be").or(text.strip_suffix("le")).unwrap_or(text);
            let bits = bits.get(1..)?.parse::<usize>().ok().filter(|bits| bits % 8 == 0)?;
            Self::new(class, bits / 8, text.ends_with("be"))
        };
        parse().ok_or_else(|| {
            let known = "i8 to i64, u8 to u64, f32 or f64, with `be` after it for big-endian";
            Error::usage(format!("{} is not a sample type: use {known}", quoted(text)))
        })
    }
}
