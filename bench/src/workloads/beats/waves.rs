//! From samples to the humps of energy that may be beats.

use std::f64::consts::{PI, SQRT_2};

use crate::signal::Signal;

#[derive(Clone, Copy, Default)]
pub(super) struct Wave {
    pub(super) at: i64,
    pub(super) height: f64,
    pub(super) size: f64,
    pub(super) slow: f64,
    pub(super) sharp: f64,
    pub(super) trough: f64,
}

/// A second-order Butterworth section that starts afresh after an output that is not finite.
#[derive(Clone)]
struct Biquad {
    b: [f64; 3],
    a: [f64; 2],
    state: [f64; 2],
}

impl Biquad {
    fn new(cutoff: f64, is_high: bool) -> Self {
        let k = (PI * cutoff).tan();
        let scale = 1.0 / (1.0 + k * SQRT_2 + k * k);
        let b = if is_high { [1.0, -2.0, 1.0] } else { [k * k, 2.0 * k * k, k * k] };
        let a = [2.0 * (k * k - 1.0), 1.0 - k * SQRT_2 + k * k];
        Self { b: b.map(|b| b * scale), a: a.map(|a| a * scale), state: [0.0; 2] }
    }

    /// A notch with a quality of 8, or a section that changes nothing if the rate is too low for one.
    fn notch(mains: f64) -> Self {
        if mains >= 0.49 {
            return Self { b: [1.0, 0.0, 0.0], a: [0.0; 2], state: [0.0; 2] };
        }
        let b0 = 1.0 / (1.0 + (PI * mains / 8.0).tan());
        let b1 = -2.0 * b0 * (2.0 * PI * mains).cos();
        Self { b: [b0, b1, b0], a: [b1, 2.0 * b0 - 1.0], state: [0.0; 2] }
    }

    fn step(&mut self, x: f64) -> f64 {
        let Self { b, a, state } = self;
        let y = b[0] * x + state[0];
        if y.is_finite() {
            *state = [b[1] * x - a[0] * y + state[1], b[2] * x - a[1] * y];
        } else {
            // As a selection, the test would lengthen the chain from one sample to the next.
            std::hint::cold_path();
            *state = [0.0; 2];
        }
        y
    }
}

/// Notches that apply only while the slope of what they remove has mostly been above `least`.
#[derive(Clone)]
struct HumFilter<const N: usize> {
    notches: [Biquad; N],
    least: f64,
    rate: f64,
    weight: f64,
    hum: f64,
    removed: f64,
}

impl<const N: usize> HumFilter<N> {
    fn new(signal: &Signal, mains: [f64; N], least: f64) -> Self {
        let notches = mains.map(|hertz| Biquad::notch(hertz / signal.rate));
        Self { notches, least, rate: signal.rate, weight: 1.0 / signal.count(0.5) as f64, hum: 0.0, removed: 0.0 }
    }

    fn step(&mut self, x: f64) -> f64 {
        let notched = self.notches.iter_mut().fold(x, |x, notch| notch.step(x));
        let slope = ((x - notched - self.removed).abs() * self.rate).min(1.5 * self.least);
        let y = if self.hum > self.least { notched } else { x };
        (self.hum, self.removed) = (self.hum + (slope - self.hum) * self.weight, x - notched);
        y
    }
}

#[derive(Clone)]
pub(super) struct Finder {
    /// The first sample of this valid stretch, and the level that it continues from.
    stretch: Option<(f64, f64)>,
    last: f64,

    smooth: Biquad,
    smooth_hum: HumFilter<1>,
    /// The latest smoothed samples, by their index modulo its length, a power of two.
    history: Vec<f64>,
    reach: i64,
    lag: i64,
    memory: i64,
    apex: (i64, f64),

    /// The latest raw samples, kept as `history` is, and how far they have been sticking out.
    raw: Vec<f64>,
    spike: i64,
    excess: f64,

    band: Biquad,
    band_hum: HumFilter<2>,
    step: usize,
    skipped: usize,
    fast: [Biquad; 2],
    slow: [Biquad; 3],
    sharp: [Biquad; 2],

    refractory: i64,
    wave: Wave,
    is_rising: bool,
    since: i64,
    energy: f64,
    trough: f64,
}

impl Finder {
    pub(super) fn new(signal: &Signal) -> Self {
        let (count, step) = (|seconds| signal.count(seconds) as i64, (signal.rate as usize / 120).max(1));
        let slowed = |hertz: f64, is_high| Biquad::new(hertz / signal.rate * step as f64, is_high);
        Self {
            stretch: None,
            last: 0.0,
            smooth: Biquad::new(30.0 / signal.rate, false),
            smooth_hum: HumFilter::new(signal, [60.0], 5.0),
            history: vec![0.0; (2 * signal.count(0.04) + 1).next_power_of_two()],
            reach: count(0.04),
            lag: count(0.04) + count(0.0075),
            memory: count(0.15),
            apex: (0, 0.0),
            raw: vec![0.0; (2 * signal.count(0.008) + 1).next_power_of_two()],
            spike: count(0.008),
            excess: 0.0,
            band: Biquad::new(20.0 / signal.rate, false),
            band_hum: HumFilter::new(signal, [50.0, 60.0], 2.0),
            step,
            skipped: step - 1,
            fast: [slowed(10.0, true), slowed(6.0, false)],
            slow: [slowed(3.0, true), slowed(7.0, false), slowed(6.0, false)],
            sharp: [slowed(25.0, true), slowed(6.0, false)],
            refractory: count(0.1),
            wave: Wave::default(),
            is_rising: false,
            since: 0,
            energy: 0.0,
            trough: 0.0,
        }
    }

    /// On each step of the energy, gives the wave that has just reached a crest, if any.
    #[inline]
    pub(super) fn step(&mut self, now: i64, x: f64) -> Option<Option<Wave>> {
        if x.abs() < 1e9 {
            let (first, level) = *self.stretch.get_or_insert((x, self.last));
            self.last = x - first + level;
        } else {
            self.stretch = None;
        }
        self.follow_apex(now);

        let x = self.without_spike(now);
        let x = self.band_hum.step(self.band.step(x));
        self.skipped += 1;
        if self.skipped < self.step {
            return None;
        }
        self.skipped = 0;
        let [high, envelope] = &mut self.fast;
        let fast = envelope.step(high.step(x).abs());
        let [high, low, envelope] = &mut self.slow;
        let slow = envelope.step(low.step(high.step(x)).abs());
        let [high, envelope] = &mut self.sharp;
        let sharp = envelope.step(high.step(x).abs());
        Some(self.follow_wave(now, fast, slow).map(|wave| Wave { sharp, ..wave }))
    }

    fn without_spike(&mut self, now: i64) -> f64 {
        let (after, mask) = (self.last, self.raw.len() - 1);
        self.raw[now as usize & mask] = after;
        let [x, before] = [1, 2].map(|back| self.raw[(now - back * self.spike) as usize & mask]);
        let level = x.max(before.min(after)).min(before.max(after));
        let (excess, usual) = ((x - level).abs(), self.excess);
        self.excess += (excess - usual) * (1.0 / self.memory as f64);
        if excess > 5.0 * usual { level } else { x }
    }

    fn follow_apex(&mut self, now: i64) {
        let (after, mask) = (self.smooth_hum.step(self.smooth.step(self.last)), self.history.len() - 1);
        self.history[now as usize & mask] = after;
        let [middle, before] = [1, 2].map(|back| self.history[(now - back * self.reach) as usize & mask]);
        let height = ((middle - before) * (middle - after)).max(0.0).sqrt().copysign(middle - before);
        let at = (now - self.lag).max(0);
        if height.abs() >= self.apex.1.abs() || at - self.apex.0 > self.memory {
            self.apex = (at, height);
        }
    }

    fn follow_wave(&mut self, now: i64, fast: f64, slow: f64) -> Option<Wave> {
        let before = std::mem::replace(&mut self.energy, fast);
        if now - self.since >= self.refractory {
            (self.is_rising, self.since, self.trough) = (false, now, self.trough.min(fast));
            self.wave = Wave::default();
            None
        } else if fast > self.wave.size && fast > before {
            let trough = if self.wave.size > 0.0 { self.wave.trough.min(self.trough) } else { self.trough };
            self.wave = Wave { at: self.apex.0, height: self.apex.1, size: fast, slow, sharp: 0.0, trough };
            (self.is_rising, self.since, self.trough) = (true, now, fast);
            None
        } else {
            self.trough = self.trough.min(fast);
            std::mem::take(&mut self.is_rising).then_some(self.wave)
        }
    }
}
