//! Synthetic recordings in mV, made of bell-shaped waves and sines.

use std::f64::consts::TAU;
use std::iter::successors;

/// The waves of one beat: height in mV, centre and standard deviation in seconds.
pub(crate) type Complex = &'static [(f64, f64, f64)];

/// Q, R, S and T.
pub(crate) const NARROW: Complex =
    &[(-0.1, -0.025, 0.008), (1.0, 0.0, 0.011), (-0.2, 0.028, 0.009), (0.25, 0.18, 0.035)];
/// The same after a P wave.
pub(crate) const CONDUCTED: Complex =
    &[(0.13, -0.16, 0.022), (-0.1, -0.025, 0.008), (1.0, 0.0, 0.011), (-0.2, 0.028, 0.009), (0.25, 0.18, 0.035)];
/// A slurred R and S, 200 ms across.
pub(crate) const WIDE: Complex = &[(1.3, 0.0, 0.025), (-1.0, 0.06, 0.03)];
/// An activation seen by an electrode in the atrium.
pub(crate) const SPIKE: Complex = &[(1.5, 0.0, 0.006), (-1.0, 0.014, 0.006)];

/// The level of a complex, `t` seconds after its beat.
fn level(complex: Complex, t: f64) -> f64 {
    complex.iter().map(|(height, centre, width)| height * (-0.5 * ((t - centre) / width).powi(2)).exp()).sum()
}

/// One channel, built a stretch at a time.
pub(crate) struct Lead {
    rate: f64,
    pub(crate) samples: Vec<f64>,
    random: fastrand::Rng,
}

impl Lead {
    pub(crate) fn new(rate: f64) -> Self {
        Self { rate, samples: Vec::new(), random: fastrand::Rng::with_seed(1) }
    }

    /// Appends a function of the time since the stretch began.
    pub(crate) fn wave(mut self, seconds: f64, mut level: impl FnMut(f64) -> f64) -> Self {
        let rate = self.rate;
        self.samples.extend((0..(seconds * rate).round() as usize).map(|i| level(i as f64 / rate)));
        self
    }

    /// Appends beats, each followed by the interval that `interval` gives for its time.
    pub(crate) fn beats(self, seconds: f64, complex: Complex, mut interval: impl FnMut(f64) -> f64) -> Self {
        let times = successors(Some(0.1), |&time| Some(time + interval(time)));
        let times: Vec<f64> = times.take_while(|&time| time < seconds - 0.1).collect();
        self.wave(seconds, |t| {
            times.iter().map(|time| t - time).filter(|t| t.abs() < 0.4).map(|t| level(complex, t)).sum()
        })
    }

    pub(crate) fn regular(self, seconds: f64, complex: Complex, bpm: f64) -> Self {
        self.beats(seconds, complex, |_| 60.0 / bpm)
    }

    /// Appends beats whose intervals are spread evenly over 30% to either side of their mean.
    pub(crate) fn irregular(mut self, seconds: f64, complex: Complex, bpm: f64) -> Self {
        let mut random = self.random.fork();
        self.beats(seconds, complex, |_| 60.0 / bpm * (0.7 + 0.6 * random.f64()))
    }

    pub(crate) fn sinus(self, seconds: f64) -> Self {
        self.regular(seconds, NARROW, 72.0)
    }

    /// Appends waves of about 320 a minute that wax and wane.
    pub(crate) fn fibrillation(self, seconds: f64) -> Self {
        self.wave(seconds, |t| {
            0.4 * (TAU * 4.3 * t).sin() + 0.3 * (TAU * 5.6 * t + 1.0).sin() + 0.2 * (TAU * 6.9 * t).sin()
        })
    }

    pub(crate) fn constant(self, seconds: f64, level: f64) -> Self {
        self.wave(seconds, |_| level)
    }

    /// Appends white noise with a standard deviation of `size`.
    pub(crate) fn noise(mut self, seconds: f64, size: f64) -> Self {
        let mut random = self.random.fork();
        self.wave(seconds, |_| size * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0))
    }

    /// Appends one beat after each interval in seconds, and then `rest` seconds without.
    pub(crate) fn sequence(self, beats: &[(f64, Complex)], rest: f64) -> Self {
        let mut end = 0.0;
        let mut timed = Vec::new();
        for &(interval, complex) in beats {
            end += interval;
            timed.push((end, complex));
        }
        self.wave(end + rest, |t| {
            timed
                .iter()
                .filter(|(time, _)| (t - time).abs() < 0.4)
                .map(|(time, complex)| level(complex, t - time))
                .sum()
        })
    }

    /// Half a minute or so of rhythms and faults of any size, in an order that the seed chooses.
    pub(crate) fn random_past(rate: f64, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut past = Self::new(rate);
        for _ in 0..4 {
            let (seconds, bpm) = (1.0 + 14.0 * random.f64(), 30.0 + 220.0 * random.f64());
            let (piece, gain) = (Self::new(rate), 10f64.powf(2.5 * random.f64() - 1.0));
            let piece = match random.u8(..8) {
                0 => piece.regular(seconds, NARROW, bpm),
                1 => piece.regular(seconds, WIDE, bpm),
                2 => piece.irregular(seconds, NARROW, bpm),
                3 | 4 => piece.fibrillation(seconds),
                5 => piece.noise(seconds, 0.5),
                6 => piece.wave(seconds, |t| (TAU * bpm / 60.0 * t).sin()),
                _ => piece.constant(seconds, [0.0, 3.0, f64::NAN, f64::INFINITY][random.usize(..4)]),
            };
            past.samples.extend(piece.samples.iter().map(|x| gain * x));
        }
        past
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.samples.len() as f64 / self.rate
    }

    /// Replaces every sample by a function of its time and itself.
    pub(crate) fn distort(mut self, mut change: impl FnMut(f64, f64) -> f64) -> Self {
        for (i, sample) in self.samples.iter_mut().enumerate() {
            *sample = change(i as f64 / self.rate, *sample);
        }
        self
    }

    /// Moves the whole lead earlier.
    pub(crate) fn advance(mut self, seconds: f64) -> Self {
        self.samples.rotate_left((seconds * self.rate).round() as usize);
        self
    }
}
