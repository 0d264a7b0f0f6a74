//! One number over time, kept at full resolution in little memory.

use super::packed::Packed;

/// So many values share a least and a greatest, which is all that a wide view needs of them.
pub(super) const STRETCH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    Line,
    /// Each value holds until the next, as a count or a verdict does.
    Steps,
    /// Each value stands alone, as the interval before a beat does.
    Dots,
}

#[derive(Debug)]
pub(super) struct Trace {
    pub(super) name: String,
    pub(super) color: u32,
    pub(super) style: Style,
    pub(super) rate: f64,
    /// The first value's sample.
    pub(super) first: i64,
    /// Each value's sample, or nothing as long as they are consecutive.
    pub(super) samples: Vec<i64>,
    pub(super) values: Packed,
    /// The least and greatest finite value of each stretch. They are infinite if it has none.
    pub(super) envelope: Vec<[f64; 2]>,
}

impl Trace {
    pub(super) fn new(name: String, color: u32, style: Style, rate: f64) -> Self {
        Self {
            name,
            color,
            style,
            rate,
            first: 0,
            samples: Vec::new(),
            values: Packed::default(),
            envelope: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, sample: i64, value: f64) {
        let index = self.values.len();
        if index == 0 {
            self.first = sample;
        }
        let next = self.first + index as i64;
        if self.samples.is_empty() && sample != next {
            self.samples.extend(self.first..next);
        }
        if !self.samples.is_empty() {
            self.samples.push(sample);
        }
        if index.is_multiple_of(STRETCH) {
            self.envelope.push([f64::INFINITY, f64::NEG_INFINITY]);
        }
        if value.is_finite() {
            let [low, high] = &mut self.envelope[index / STRETCH];
            (*low, *high) = (low.min(value), high.max(value));
        }
        self.values.push(value);
    }

    /// With its values in order of time, which a program's `at` need not follow.
    pub(super) fn sorted(self) -> Self {
        if self.samples.is_sorted() {
            return self;
        }
        let mut points: Vec<_> = self.samples.into_iter().zip(self.values.iter()).collect();
        points.sort_by_key(|&(sample, _)| sample);
        let mut sorted = Self::new(self.name, self.color, self.style, self.rate);
        points.into_iter().for_each(|(sample, value)| sorted.push(sample, value));
        sorted
    }

    pub(super) fn bytes(&self) -> usize {
        self.values.bytes() + size_of_val(&self.samples[..])
    }

    /// Each value after its time.
    pub(super) fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let sample = |index: usize| self.samples.get(index).copied().unwrap_or(self.first + index as i64);
        self.values.iter().enumerate().map(move |(index, value)| (sample(index) as f64 / self.rate, value))
    }

    /// The value at a time. If the samples are not consecutive, it may be the one before.
    pub(super) fn value_at(&self, time: f64) -> Option<f64> {
        let sample = (time * self.rate).round() as i64;
        let index = match &self.samples[..] {
            [] => usize::try_from(sample - self.first).ok()?,
            samples => samples.partition_point(|&own| own <= sample).checked_sub(1)?,
        };
        self.values.get(index)
    }
}
