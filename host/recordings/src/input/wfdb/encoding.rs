//! The sample encodings of `signal(5)`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    /// Format 0: no file, and every sample missing.
    Null,
    /// Format 8: each byte is the change from the sample before.
    Differences,
    F16,
    F24,
    F32,
    F61,
    F80,
    F160,
    F212,
    F310,
    F311,
    /// Formats 508, 516 and 524, by their bits.
    Flac(u32),
}

impl Encoding {
    pub(super) fn from_code(code: &str) -> Option<Self> {
        Some(match code.parse::<u32>().ok()? {
            0 => Self::Null,
            8 => Self::Differences,
            16 => Self::F16,
            24 => Self::F24,
            32 => Self::F32,
            61 => Self::F61,
            80 => Self::F80,
            160 => Self::F160,
            212 => Self::F212,
            310 => Self::F310,
            311 => Self::F311,
            code @ (508 | 516 | 524) => Self::Flac(code - 500),
            _ => return None,
        })
    }

    /// The value that marks an invalid sample: the least one.
    pub(super) fn invalid(self) -> Option<i32> {
        let bits = match self {
            Self::Null | Self::Differences => return None,
            Self::F310 | Self::F311 => 10,
            Self::F212 => 12,
            Self::Flac(bits) => bits,
            whole => 8 * whole.group().1 as u32,
        };
        Some(i32::MIN >> (32 - bits))
    }

    /// How many samples are packed together, and into how many bytes.
    pub(super) fn group(self) -> (usize, usize) {
        match self {
            Self::Null | Self::Flac(_) | Self::Differences | Self::F80 => (1, 1),
            Self::F16 | Self::F61 | Self::F160 => (1, 2),
            Self::F24 => (1, 3),
            Self::F32 => (1, 4),
            Self::F212 => (2, 3),
            Self::F310 | Self::F311 => (3, 4),
        }
    }

    /// How many whole samples `bytes` hold. The last group of a file may be incomplete.
    pub(super) fn samples_in(self, bytes: u64) -> u64 {
        let (samples, size) = self.group();
        let partial = match (self, bytes % size as u64) {
            (Self::F311, 3) => 2,
            (Self::F212 | Self::F310 | Self::F311, 2..) => 1,
            _ => 0,
        };
        bytes / size as u64 * samples as u64 + partial
    }

    /// Sets each of `samples` from `bytes`: the one at `first`, and then every `step`th.
    ///
    /// `bytes` must start a group, and extend three bytes past the end of the last group that is read.
    pub(super) fn unpack(self, bytes: &[u8], first: usize, step: usize, samples: &mut [i32]) {
        let word = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().expect("the buffer has slack"));
        let signed = |value: u32, bits: u32| ((value << (32 - bits)) as i32) >> (32 - bits);
        // One loop for each encoding, with no test of the encoding inside it.
        macro_rules! each {
            (|$index:ident| $value:expr) => {
                samples.iter_mut().enumerate().for_each(|(count, sample)| {
                    let $index = first + count * step;
                    *sample = $value;
                })
            };
        }
        match self {
            Self::Null | Self::Flac(_) => unreachable!("these have no packed samples"),
            Self::Differences => each!(|i| (bytes[i] as i8).into()),
            Self::F80 => each!(|i| i32::from(bytes[i]) - 128),
            Self::F16 => each!(|i| signed(word(2 * i), 16)),
            Self::F61 => each!(|i| word(2 * i).swap_bytes() as i32 >> 16),
            Self::F160 => each!(|i| signed(word(2 * i) ^ 0x8000, 16)),
            Self::F24 => each!(|i| signed(word(3 * i), 24)),
            Self::F32 => each!(|i| word(4 * i) as i32),
            // The commonest records have one or two signals, and get loops with no index arithmetic.
            Self::F212 if step == 2 => {
                let pairs = samples.iter_mut().zip(bytes[first / 2 * 3..].as_chunks().0);
                if first.is_multiple_of(2) {
                    pairs.for_each(|(sample, group)| *sample = pair(group)[0]);
                } else {
                    pairs.for_each(|(sample, group)| *sample = pair(group)[1]);
                }
            }
            Self::F212 if step == 1 && first == 0 && samples.len().is_multiple_of(2) => {
                samples
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(bytes.as_chunks().0)
                    .for_each(|(two, group)| *two = pair(group));
            }
            Self::F212 => each!(|i| pair(&bytes.as_chunks().0[i / 2])[i % 2]),
            Self::F310 => each!(|i| {
                let triple = word(i / 3 * 4);
                signed([triple >> 1, triple >> 17, (triple >> 11 & 0x1F) | (triple >> 22 & 0x3E0)][i % 3], 10)
            }),
            Self::F311 => each!(|i| signed(word(i / 3 * 4) >> (10 * (i % 3)), 10)),
        }
    }
}

/// The two samples of a group in format 212, whose middle byte holds the high bits of both.
#[inline(always)]
fn pair(&[first, high, second]: &[u8; 3]) -> [i32; 2] {
    [i32::from(i16::from_le_bytes([first, high]) << 4 >> 4), i32::from(high as i8 >> 4) << 8 | i32::from(second)]
}
