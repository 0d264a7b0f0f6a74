//! A long list of numbers, compressed in blocks that can each be read alone. `page/packed.js` reads them too.
//!
//! A recorder's samples are whole steps of one size, and each is near the last. So a block holds the size of the step,
//! and each change as a Rice code: its high part in unary, and then its low bits. Other numbers are stored as floats.

/// Values in a block.
pub(super) const BLOCK: usize = 4096;
/// So many changes share a count of low bits, which is written before them in `WIDTH_BITS`.
const GROUP: usize = 16;
const WIDTH_BITS: u32 = 5;
/// The most steps between a block's least and greatest value.
const MAX_LEVEL: f64 = (1 << 24) as f64;
/// The level of NaN. The least value has level 0.
const GAP: i32 = -1;

// A block's first byte.
const SINGLES: u8 = 0;
const DOUBLES: u8 = 1;
/// Then come the least value and the step, as doubles, and the codes from the lowest bit of each byte.
const STEPS: u8 = 2;

#[derive(Debug, Default)]
pub(super) struct Packed {
    pub(super) blocks: Vec<Box<[u8]>>,
    /// The values after the last whole block.
    pub(super) tail: Vec<f64>,
    packed_bytes: usize,
}

impl Packed {
    pub(super) fn push(&mut self, value: f64) {
        self.tail.push(value);
        if self.tail.len() == BLOCK {
            let block = pack(&self.tail);
            self.packed_bytes += block.len();
            self.blocks.push(block.into());
            self.tail.clear();
        }
    }

    pub(super) fn len(&self) -> usize {
        BLOCK * self.blocks.len() + self.tail.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.packed_bytes + size_of_val(&self.tail[..])
    }

    pub(super) fn get(&self, index: usize) -> Option<f64> {
        match self.blocks.get(index / BLOCK) {
            Some(block) => Some(unpack(block)[index % BLOCK]),
            None => self.tail.get(index - BLOCK * self.blocks.len()).copied(),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = f64> {
        self.blocks.iter().flat_map(|block| unpack(block)).chain(self.tail.iter().copied())
    }
}

/// The least and greatest of the values that are finite.
pub(super) fn extent<'a>(values: impl IntoIterator<Item = &'a f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|&value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// The error that cannot be seen in values of this extent.
fn tolerance((low, high): (f64, f64)) -> f64 {
    1e-6 * high - 1e-6 * low
}

/// Whether single precision would lose nothing that can be seen.
pub(super) fn fits_singles(values: &[f64]) -> bool {
    let tolerance = extent(values).map_or(0.0, tolerance);
    !values.iter().any(|&value| (f64::from(value as f32) - value).abs() > tolerance)
}

fn pack(values: &[f64]) -> Vec<u8> {
    let Some((low, step, levels)) = as_steps(values) else {
        return if fits_singles(values) {
            [SINGLES].into_iter().chain(values.iter().flat_map(|&value| (value as f32).to_le_bytes())).collect()
        } else {
            [DOUBLES].into_iter().chain(values.iter().flat_map(|value| value.to_le_bytes())).collect()
        };
    };
    let mut bits = Bits { bytes: [&[STEPS][..], &low.to_le_bytes(), &step.to_le_bytes()].concat(), held: 0, count: 0 };
    let mut last = 0;
    for group in levels.as_chunks::<GROUP>().0 {
        // The changes 0, -1, 1, -2… become 0, 1, 2, 3…
        let codes = group.map(|level| {
            let change = level - std::mem::replace(&mut last, level);
            ((change << 1) ^ (change >> 31)) as u32
        });
        let width = (codes.iter().sum::<u32>() / GROUP as u32).max(1).ilog2();
        bits.write(width, WIDTH_BITS);
        for code in codes {
            // A code is at most the sum of its group, so its high part is below twice `GROUP`.
            bits.write(1 << (code >> width), (code >> width) + 1);
            bits.write(code & ((1 << width) - 1), width);
        }
    }
    bits.write(0, 7);
    bits.bytes
}

/// The least value, a step, and how many steps above the least each value is, if they all are whole steps.
fn as_steps(values: &[f64]) -> Option<(f64, f64, Vec<i32>)> {
    let (low, high) = extent(values).unwrap_or_default();
    let changes = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let least = changes.filter(|&change| change > 0.0).fold(high - low, f64::min);
    let even = if high > low { (high - low) / ((high - low) / least).round() } else { 1.0 };
    [even, 1.0].into_iter().filter(|step| (high - low) / step <= MAX_LEVEL).find_map(|step| {
        let tolerance = tolerance((low, high)).min(step / 100.0);
        let level = |&value: &f64| {
            let level = ((value - low) / step + 0.5) as i32;
            let is_whole = (low + f64::from(level) * step - value).abs() <= tolerance;
            if value.is_nan() { Some(GAP) } else { is_whole.then_some(level) }
        };
        Some((low, step, values.iter().map(level).collect::<Option<_>>()?))
    })
}

struct Bits {
    bytes: Vec<u8>,
    /// The `count` bits that do not yet fill a byte.
    held: u64,
    count: u32,
}

impl Bits {
    fn write(&mut self, value: u32, width: u32) {
        self.held |= u64::from(value) << self.count;
        self.count += width;
        while self.count >= 8 {
            self.bytes.push(self.held as u8);
            (self.held, self.count) = (self.held >> 8, self.count - 8);
        }
    }
}

fn unpack(block: &[u8]) -> Vec<f64> {
    let doubles = block[1..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    match block[0] {
        SINGLES => return block[1..].as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
        DOUBLES => return doubles.collect(),
        _ => {}
    }
    let head: Vec<_> = doubles.take(2).collect();
    let mut place = 8 * (1 + size_of_val(&head[..]));
    let mut read = |width: u32| {
        (0..width).fold(0, |value, bit| {
            place += 1;
            value | i32::from(block[(place - 1) / 8] >> ((place - 1) % 8) & 1) << bit
        })
    };
    let (mut level, mut width) = (0, 0);
    let value = |index: usize| {
        if index.is_multiple_of(GROUP) {
            width = read(WIDTH_BITS) as u32;
        }
        let high = std::iter::repeat_with(|| read(1)).take_while(|&bit| bit == 0).count() as i32;
        let code = high << width | read(width);
        level += (code >> 1) ^ -(code & 1);
        if level == GAP { f64::NAN } else { head[0] + f64::from(level) * head[1] }
    };
    (0..BLOCK).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bits for each value, once all have come back to within `error`.
    fn round_trip(error: f64, value: impl Fn(usize) -> f64) -> usize {
        let mut packed = Packed::default();
        (0..2 * BLOCK + 3).for_each(|index| packed.push(value(index)));
        assert_eq!((packed.iter().count(), packed.get(packed.len())), (2 * BLOCK + 3, None));
        for (index, back) in packed.iter().enumerate().chain([9, 2 * BLOCK + 1].map(|i| (i, packed.get(i).unwrap()))) {
            let value = value(index);
            assert!(back == value || (back - value).abs() <= error || back.is_nan() && value.is_nan(), "{index}");
        }
        8 * packed.bytes() / packed.len()
    }

    #[test]
    fn a_recorders_samples_come_back_from_a_few_bits() {
        let wave = |index: usize| (100.0 * (index as f64 / 30.0).sin()).round() / 200.0;
        assert!(round_trip(1e-12, wave) <= 4);
        assert!(round_trip(1e-12, |index| if index % 1000 < 20 { f64::NAN } else { wave(index) }) <= 4);
        assert!(round_trip(0.0, |index| [0.0, 1.0, MAX_LEVEL][(index % 97).saturating_sub(94)]) <= 8);
        assert!(round_trip(0.0, |index| [1e12, 1e12 + 2.0, 1e12 + 5.0][index % 3]) <= 4);
        assert_eq!([round_trip(0.0, |_| 0.3), round_trip(0.0, |_| f64::NAN)], [1, 1]);
    }

    #[test]
    fn other_numbers_lose_nothing_that_can_be_seen() {
        assert_eq!(round_trip(1e-7, |index| (index as f64).sin()), 32);
        assert_eq!(round_trip(0.0, |index| 1e6 + (index as f64).sin()), 64);
        round_trip(0.0, |index| [1.0, 2.0, f64::INFINITY, -f64::INFINITY][index % 4]);
        round_trip(0.0, |index| [f64::MAX, f64::MIN, 1e-320][index % 3]);
        round_trip(0.0, |index| if index == 7 { 2f64.powi(100) } else { (index % 5) as f64 });
    }
}
