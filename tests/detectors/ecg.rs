//! A synthetic ECG in mV: a sum of Gaussian waves.

use std::ops::Range;

use fastrand::Rng;

/// Waves as (seconds after the R peak, standard deviation in seconds, height in mV).
pub(crate) type Shape = &'static [(f64, f64, f64)];

pub(crate) const NORMAL: Shape =
    &[(-0.17, 0.025, 0.12), (-0.028, 0.008, -0.1), (0.0, 0.01, 1.2), (0.03, 0.009, -0.25), (0.27, 0.05, 0.3)];

pub(crate) const VENTRICULAR: Shape = &[(0.0, 0.025, -2.0), (0.16, 0.05, 0.7)];

/// A pacemaker's spike and the wide beat that it captures.
pub(crate) const PACED: Shape = &[(-0.06, 0.002, 1.5), (0.0, 0.025, -1.5), (0.3, 0.06, 0.6)];

pub(crate) fn every(interval: f64, from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..).map(move |i| from + interval * f64::from(i)).take_while(move |&t| t < to)
}

#[derive(Clone)]
pub(crate) struct Ecg {
    pub(crate) rate: f64,
    pub(crate) samples: Vec<f64>,
    /// The times of the R peaks in seconds, ascending.
    pub(crate) beats: Vec<f64>,
}

impl Ecg {
    pub(crate) fn flat(rate: f64, seconds: f64) -> Self {
        Self { rate, samples: vec![0.0; (rate * seconds) as usize], beats: Vec::new() }
    }

    /// About 75 beats a minute, varying with the breath, over 10 µV of noise.
    pub(crate) fn sinus(rate: f64, seconds: f64) -> Self {
        let times = (0..).map(|i| 0.3 + 0.8 * f64::from(i) + 0.04 * f64::from(i).sin());
        Self::flat(rate, seconds).with_beats(NORMAL, times.take_while(|&t| t < seconds - 0.4)).noisy(0.0..seconds, 0.01)
    }

    pub(crate) fn with_beats(self, shape: Shape, times: impl IntoIterator<Item = f64>) -> Self {
        let times: Vec<f64> = times.into_iter().collect();
        let mut ecg = self.with_waves(shape, times.iter().copied());
        ecg.beats.extend(times);
        ecg.beats.sort_by(f64::total_cmp);
        ecg
    }

    /// Adds waves that are not beats.
    pub(crate) fn with_waves(mut self, shape: Shape, times: impl IntoIterator<Item = f64>) -> Self {
        for time in times {
            for &(after, width, height) in shape {
                let centre = time + after;
                let bump = |t: f64, x: f64| x + height * (-0.5 * ((t - centre) / width).powi(2)).exp();
                self = self.changed(centre - 5.0 * width..centre + 5.0 * width, bump);
            }
        }
        self
    }

    /// Replaces each sample of a span of seconds by `change(time, sample)`.
    pub(crate) fn changed(mut self, span: Range<f64>, mut change: impl FnMut(f64, f64) -> f64) -> Self {
        let end = ((span.end * self.rate) as usize).min(self.samples.len());
        for i in (span.start * self.rate) as usize..end {
            self.samples[i] = change(i as f64 / self.rate, self.samples[i]);
        }
        self
    }

    pub(crate) fn mapped(self, change: impl FnMut(f64, f64) -> f64) -> Self {
        self.changed(0.0..f64::INFINITY, change)
    }

    /// Adds nearly Gaussian white noise with the given standard deviation.
    pub(crate) fn noisy(self, span: Range<f64>, deviation: f64) -> Self {
        let mut rng = Rng::with_seed(deviation.to_bits());
        self.changed(span, |_, x| x + deviation * ((0..12).map(|_| rng.f64()).sum::<f64>() - 6.0))
    }
}
