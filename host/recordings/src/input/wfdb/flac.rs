//! A decoder of FLAC, as RFC 9639 defines it. Each frame holds a block of every channel, as a prediction from the
//! samples before and a residue in Rice codes.

use std::io::{self, ErrorKind, Read};

/// The most that a frame can take: 65,535 samples of 8 channels at 33 bits, and its headers.
const MAX_FRAME_BYTES: usize = 9 << 18;
const READ_BYTES: u64 = 1 << 16;

pub(super) struct Flac<R> {
    source: R,
    pub(super) channels: usize,
    /// How many samples each channel has, if the stream says.
    pub(super) samples: Option<u64>,
    depth: u32,
    /// Bytes that have been read, of which those from `next` on are still to be decoded.
    bytes: Vec<u8>,
    next: usize,
    /// The last frame's samples, one channel after another.
    block: Vec<i64>,
}

enum Fault {
    /// The frame goes on beyond the bytes that there are.
    Short,
    Invalid(&'static str),
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not valid FLAC: {cause}"))
}

impl<R: Read> Flac<R> {
    pub(super) fn new(mut source: R) -> io::Result<Self> {
        let mut head = [0; 42];
        source.read_exact(&mut head).map_err(|_| invalid("it ends within its header"))?;
        if !head.starts_with(b"fLaC") || head[4] & 0x7F != 0 {
            return Err(invalid("it does not start with a description of its stream"));
        }
        let mut flags = head[4];
        while flags & 0x80 == 0 {
            let mut block = [0; 4];
            source.read_exact(&mut block).map_err(|_| invalid("it ends within its header"))?;
            io::copy(&mut (&mut source).take((u32::from_be_bytes(block) & 0xFF_FFFF).into()), &mut io::sink())?;
            flags = block[0];
        }
        let facts = head[18..26].iter().fold(0, |facts, &byte| facts << 8 | u64::from(byte));
        let (channels, depth) = ((facts >> 41 & 7) as usize + 1, (facts >> 36 & 31) as u32 + 1);
        let samples = Some(facts % (1 << 36)).filter(|&samples| samples > 0);
        Ok(Self { source, channels, samples, depth, bytes: Vec::new(), next: 0, block: Vec::new() })
    }

    /// One channel's samples in the next frame, or none once there is no whole frame left.
    pub(super) fn next(&mut self, channel: usize) -> io::Result<&[i64]> {
        loop {
            let mut bits = Bits { bytes: &self.bytes[self.next..], at: 0 };
            match frame(&mut bits, self.channels, self.depth, &mut self.block) {
                Ok(length) => {
                    self.next += bits.at / 8;
                    return Ok(&self.block[channel * length..][..length]);
                }
                Err(Fault::Invalid(cause)) if !bits.is_spent() => return Err(invalid(cause)),
                Err(_) if bits.bytes.len() > MAX_FRAME_BYTES => return Err(invalid("a frame is too long")),
                Err(_) => {}
            }
            self.bytes.drain(..std::mem::take(&mut self.next));
            let wanted = (4 * READ_BYTES).max(self.bytes.len() as u64);
            if (&mut self.source).take(wanted).read_to_end(&mut self.bytes)? == 0 {
                return Ok(&[]);
            }
        }
    }
}

/// Bits from the highest of each byte. Past the end they are zeros.
struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    /// At least 57 of the next bits, from the top.
    #[inline(always)]
    fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.at / 8..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|at| *rest.get(at).unwrap_or(&0)));
        u64::from_be_bytes(word) << (self.at % 8)
    }

    #[inline(always)]
    fn take(&mut self, count: u32) -> u64 {
        let value = self.peek() >> 1 >> (63 - count);
        self.at += count as usize;
        value
    }

    #[inline(always)]
    fn signed(&mut self, count: u32) -> i64 {
        ((self.take(count) << 1 << (63 - count)) as i64) >> 1 >> (63 - count)
    }

    /// Counts zeros up to a one.
    fn unary(&mut self) -> Result<u64, Fault> {
        let start = self.at;
        while self.peek() >> 32 == 0 {
            self.at += 32;
            if self.is_spent() {
                return Err(Fault::Short);
            }
        }
        self.at += self.peek().leading_zeros() as usize + 1;
        Ok((self.at - start - 1) as u64)
    }

    /// Fills `residues` from a Rice code: the high bits of each in unary, and then `parameter` low bits.
    fn rice(&mut self, parameter: u32, residues: &mut [i64]) -> Result<(), Fault> {
        // One word serves for as many numbers as lie whole in it.
        let (mut word, mut left) = (0u64, 0);
        for residue in residues {
            if word.leading_zeros() + parameter >= left {
                (word, left) = (self.peek(), 56);
            }
            let zeros = word.leading_zeros();
            let (length, folded) = (zeros + 1 + parameter, u64::from(zeros) << parameter);
            let folded = if length <= left {
                let low = (word >> (64 - length)) ^ (1 << parameter);
                (word, left, self.at) = (word << length, left - length, self.at + length as usize);
                folded | low
            } else {
                left = 0;
                self.unary()? << parameter | self.take(parameter)
            };
            *residue = (folded >> 1) as i64 ^ -((folded & 1) as i64);
        }
        Ok(())
    }

    fn is_spent(&self) -> bool {
        self.at > 8 * self.bytes.len()
    }
}

/// Decodes a frame into `block`, and returns how many samples each channel has.
#[allow(unexpected_cfgs, reason = "`cargo fuzz` sets it")]
fn frame(bits: &mut Bits<'_>, channels: usize, depth: u32, block: &mut Vec<i64>) -> Result<usize, Fault> {
    if bits.take(15) != 0x7FFC {
        return Err(Fault::Invalid("a frame does not start where the last one ends"));
    }
    let [_, size, rate, pairing, precision, _] = [1, 4, 4, 4, 3, 1].map(|count| bits.take(count) as usize);
    // The frame's number, whose first byte says how long it is.
    bits.at += 8 * ((bits.take(8) as u8).leading_ones() as usize).saturating_sub(1);
    let length = match size {
        0 => return Err(Fault::Invalid("a frame has no length")),
        1 => 192,
        2..=5 => 144 << size,
        6 | 7 => bits.take(8 * (size as u32 - 5)) as usize + 1,
        _ => 1 << size,
    };
    // Any rate that is spelt out, and a checksum that the frame's own covers.
    bits.at += [8, 16, 24, 24, 8][rate.saturating_sub(11)];
    let depth = [depth, 8, 12, 0, 16, 20, 24, 32][precision];
    if depth == 0 || pairing > 10 || channels != if pairing < 8 { pairing + 1 } else { 2 } {
        return Err(Fault::Invalid("its number of signals or of bits changes"));
    }
    block.resize(channels * length, 0);
    for (channel, samples) in block.chunks_mut(length).enumerate() {
        let is_difference = matches!((pairing, channel), (8 | 10, 1) | (9, 0));
        subframe(bits, depth + u32::from(is_difference), samples)?;
    }
    if pairing >= 8 {
        let (first, second) = block.split_at_mut(length);
        for (a, b) in first.iter_mut().zip(second) {
            let sum = *a << 1 | *b & 1;
            (*a, *b) = match pairing {
                8 => (*a, a.wrapping_sub(*b)),
                9 => (a.wrapping_add(*b), *b),
                _ => (sum.wrapping_add(*b) >> 1, sum.wrapping_sub(*b) >> 1),
            };
        }
    }
    bits.at = bits.at.next_multiple_of(8) + 16;
    let whole = bits.bytes.get(..bits.at / 8).ok_or(Fault::Short)?;
    // A fuzzer would never get past the checksum.
    if checksum(whole) == 0 || cfg!(fuzzing) { Ok(length) } else { Err(Fault::Invalid("a frame's checksum is wrong")) }
}

fn subframe(bits: &mut Bits<'_>, depth: u32, samples: &mut [i64]) -> Result<(), Fault> {
    const FIXED: [&[i64]; 5] = [&[], &[1], &[-1, 2], &[1, -3, 3], &[-1, 4, -6, 4]];
    let kind = bits.take(7) as usize;
    let wasted = if bits.take(1) == 1 { bits.unary()? + 1 } else { 0 };
    let order = if kind >= 32 { kind - 31 } else { kind.saturating_sub(8) };
    if wasted >= depth.into() || order > samples.len() || !matches!(kind, 0 | 1 | 8..=12 | 32..=63) {
        return Err(Fault::Invalid("a channel is coded in an unknown way"));
    }
    let depth = depth - wasted as u32;
    if kind == 0 {
        samples.fill(bits.signed(depth));
    } else if kind == 1 {
        samples.fill_with(|| bits.signed(depth));
    } else {
        samples[..order].fill_with(|| bits.signed(depth));
        // From that of the oldest sample.
        let (mut weights, mut shift) = (FIXED.get(order).unwrap_or(&FIXED[0]).to_vec(), 0);
        if kind >= 32 {
            let precision = bits.take(4) as u32 + 1;
            shift = bits.take(5);
            weights = (0..order).map(|_| bits.signed(precision)).collect();
            weights.reverse();
        }
        residue(bits, order, samples)?;
        match order {
            0 => {}
            1..=4 => predict::<4>(&weights, shift, samples),
            5..=8 => predict::<8>(&weights, shift, samples),
            9..=12 => predict::<12>(&weights, shift, samples),
            _ => predict::<32>(&weights, shift, samples),
        }
    }
    if wasted > 0 {
        samples.iter_mut().for_each(|sample| *sample <<= wasted);
    }
    Ok(())
}

fn residue(bits: &mut Bits<'_>, order: usize, samples: &mut [i64]) -> Result<(), Fault> {
    let (width, partitions) = (4 + bits.take(2) as u32, 1 << bits.take(4));
    let size = samples.len() / partitions;
    if width > 5 || size * partitions != samples.len() || size < order {
        return Err(Fault::Invalid("a residue does not fit its frame"));
    }
    for (index, partition) in samples.chunks_mut(size).enumerate() {
        let (partition, parameter) = (&mut partition[if index == 0 { order } else { 0 }..], bits.take(width) as u32);
        if parameter == (1 << width) - 1 {
            // An escaped partition holds plain numbers.
            let depth = bits.take(5) as u32;
            partition.fill_with(|| bits.signed(depth));
        } else {
            bits.rice(parameter, partition)?;
        }
    }
    Ok(())
}

/// Adds its prediction to each residue. The weights are padded to `N`, so that the sum has a fixed length.
fn predict<const N: usize>(weights: &[i64], shift: u64, samples: &mut [i64]) {
    let dot = |weights: &[i64], past: &[i64]| {
        weights.iter().zip(past).fold(0i64, |sum, (weight, sample)| sum.wrapping_add(weight.wrapping_mul(*sample)))
            >> shift
    };
    let (order, mut padded) = (weights.len(), [0; N]);
    padded[N - order..].copy_from_slice(weights);
    for at in order..N.min(samples.len()) {
        samples[at] = samples[at].wrapping_add(dot(weights, &samples[at - order..at]));
    }
    for at in N..samples.len() {
        samples[at] = samples[at].wrapping_add(dot(&padded, &samples[at - N..at]));
    }
}

/// The CRC with the polynomial `x¹⁶ + x¹⁵ + x² + 1`, which is 0 over a frame that ends with its own.
fn checksum(bytes: &[u8]) -> u16 {
    // What a byte adds to the sum, as the last and as the one before.
    static TABLES: std::sync::LazyLock<[[u16; 256]; 2]> = std::sync::LazyLock::new(|| {
        let shifted =
            |byte: usize, bits| (0..bits).fold((byte as u16) << 8, |crc, _| (crc << 1) ^ ((crc >> 15) * 0x8005));
        [8, 16].map(|bits| std::array::from_fn(|byte| shifted(byte, bits)))
    });
    let ([last, before], (odd, pairs)) = (&*TABLES, bytes.as_rchunks());
    pairs.iter().fold(odd.first().map_or(0, |&byte| last[usize::from(byte)]), |crc, &pair| {
        let [high, low] = (crc ^ u16::from_be_bytes(pair)).to_be_bytes();
        before[usize::from(high)] ^ last[usize::from(low)]
    })
}
