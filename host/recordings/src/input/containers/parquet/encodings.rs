//! The ways in which a page packs its values. Each function gives `None` if its bytes do not hold what they should.

use std::io;

use parquet_format_safe::{Encoding, Type};

use super::schema::Leaf;
use crate::input::containers::{Budget, invalid};

/// Values side by side, in little-endian order.
#[derive(Default)]
pub(super) struct Values {
    bytes: Vec<u8>,
    /// Where each ends, if they have no one width.
    ends: Vec<usize>,
}

impl Values {
    pub(super) fn get(&self, index: usize, width: usize) -> Option<&[u8]> {
        match width {
            0 => self
                .bytes
                .get(index.checked_sub(1).map_or(Some(&0), |it| self.ends.get(it)).copied()?..*self.ends.get(index)?),
            _ => self.bytes.get(index * width..(index + 1) * width),
        }
    }

    fn push(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.ends.push(self.bytes.len());
    }
}

/// The `count` values of a page.
pub(super) fn values(
    mut bytes: &[u8],
    encoding: Encoding,
    leaf: &Leaf,
    count: usize,
    budget: &mut Budget,
) -> io::Result<Option<Values>> {
    let fixed = |bytes: Option<Vec<u8>>| bytes.map(|bytes| Values { bytes, ends: Vec::new() });
    let (width, mut values) = (leaf.width, Values::default());
    Ok(match (encoding, leaf.kind) {
        (Encoding::PLAIN, Type::BOOLEAN) => fixed((0..count).map(|at| Some(bits(bytes, at, 1)? as u8)).collect()),
        (Encoding::RLE, Type::BOOLEAN) => fixed(
            prefixed(bytes).and_then(|(it, _)| runs(it, 1, count)).map(|all| all.iter().map(|&it| it as u8).collect()),
        ),
        (Encoding::PLAIN, Type::BYTE_ARRAY) => {
            let all = (0..count).try_for_each(|_| {
                let value;
                (value, bytes) = prefixed(bytes)?;
                values.push(value);
                Some(())
            });
            all.map(|()| values)
        }
        (Encoding::PLAIN, _) => fixed(Some(bytes.to_vec())),
        (Encoding::BYTE_STREAM_SPLIT, _) if width > 0 => {
            fixed((0..count * width).map(|at| bytes.get(at % width * count + at / width).copied()).collect())
        }
        (Encoding::DELTA_BINARY_PACKED, Type::INT32 | Type::INT64) => fixed(
            deltas(&mut bytes, count)
                .map(|all| all.iter().flat_map(|it| it.to_le_bytes().into_iter().take(width)).collect()),
        ),
        (Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY, Type::BYTE_ARRAY) => {
            // How much of each is the start of the one before it, and how long the rest is.
            let shared =
                if encoding == Encoding::DELTA_BYTE_ARRAY { deltas(&mut bytes, count) } else { Some(vec![0; count]) };
            let (Some(shared), Some(lengths)) = (shared, deltas(&mut bytes, count)) else { return Ok(None) };
            let mut value = Vec::new();
            for (shared, length) in shared.into_iter().zip(lengths) {
                let Some(rest) = bytes.split_off(..length as u32 as usize) else { return Ok(None) };
                value.truncate(shared as u32 as usize);
                budget.spend(value.len() as u64)?;
                value.extend_from_slice(rest);
                values.push(&value);
            }
            Some(values)
        }
        _ => return Err(invalid(format!("its encoding, number {}, is not read", encoding.0))),
    })
}

/// The bytes that follow their own length, and the rest.
pub(super) fn prefixed(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

/// Takes a number of seven bits to a byte.
fn varying(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|&byte| byte < 0x80)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7F)))
}

/// The number at `index` among those of `width` bits, which are packed from the lowest bit up.
fn bits(bytes: &[u8], index: usize, width: usize) -> Option<u64> {
    let first = index * width;
    let word = bytes
        .get(first / 8..(first + width).div_ceil(8))?
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u128::from(byte));
    Some((word >> (first % 8) & ((1 << width) - 1)) as u64)
}

/// `count` numbers of `width` bits, in runs that each repeat one number or pack groups of eight.
pub(super) fn runs(mut bytes: &[u8], width: u32, count: usize) -> Option<Vec<u32>> {
    let (width, mut numbers) = (Some(width as usize).filter(|&width| width <= 32)?, Vec::new());
    while numbers.len() < count {
        let (header, left) = (varying(&mut bytes)?, count - numbers.len());
        let length = (header >> 1).min(left as u64) as usize;
        if header & 1 == 0 {
            let number = bits(bytes.split_off(..width.div_ceil(8))?, 0, width)?;
            numbers.resize(numbers.len() + length, number as u32);
        } else {
            let packed = bytes.split_off(..(length * width).min(bytes.len()))?;
            for index in 0..left.min(8 * length) {
                numbers.push(bits(packed, index, width)? as u32);
            }
        }
    }
    Some(numbers)
}

/// Takes `count` numbers that are given by their differences, in blocks whose parts each have their own width.
fn deltas(bytes: &mut &[u8], count: usize) -> Option<Vec<i64>> {
    let signed = |bytes: &mut &[u8]| varying(bytes).map(|folded| (folded >> 1) as i64 ^ -((folded & 1) as i64));
    let (block, parts, _) = (varying(bytes)?, varying(bytes)?, varying(bytes)?);
    let size = block.checked_div(parts).filter(|size| (1..=1 << 24).contains(size))? as usize;
    let mut numbers = vec![signed(bytes)?];
    while numbers.len() < count {
        let least = signed(bytes)?;
        for &width in bytes.split_off(..usize::try_from(parts).ok()?)? {
            let (width, left) = (usize::from(width), count - numbers.len());
            if left > 0 {
                let packed = bytes.split_off(..(size * width / 8).min(bytes.len())).filter(|_| width <= 64)?;
                for index in 0..size.min(left) {
                    let step = least.wrapping_add(bits(packed, index, width)? as i64);
                    numbers.push(numbers[numbers.len() - 1].wrapping_add(step));
                }
            }
        }
    }
    numbers.truncate(count);
    Some(numbers)
}
