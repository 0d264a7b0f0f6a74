//! Every detector forgets: soon after any past, it finds just what it finds after a flat line.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

use crate::detector::Detector;
use crate::ecg::{Ecg, NORMAL, PACED, Shape, VENTRICULAR, every};
use crate::every_detector::DETECTORS;

const RATE: f64 = 125.0;
const PAST: f64 = 30.0;
const END: f64 = PAST + 32.0;

const TALL_T: Shape = &[(0.0, 0.01, 1.0), (0.3, 0.04, 0.8)];
const SMALL: Shape = &[(0.0, 0.01, 0.5), (0.25, 0.05, 0.1)];

/// Evenly spread on a logarithmic scale.
fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

/// Beats, flutter, a square wave, noise or nothing, at any rate and size.
fn with_episode(ecg: Ecg, rng: &mut Rng, span: Range<f64>) -> Ecg {
    let most = if rng.bool() { 5.0 } else { 1e4 };
    let (gain, period) = (between(rng, 0.05, most), between(rng, 0.2, 2.5));
    let times = every(period, span.start + 0.5, span.end - 0.7);
    match rng.u8(..6) {
        0 => ecg.with_waves(NORMAL, times),
        1 => ecg.with_waves(VENTRICULAR, times),
        2 => ecg.changed(span.clone(), |t, _| (TAU * t / period.min(0.35)).sin()),
        3 => ecg.changed(span.clone(), |t, _| (t / period).fract().round()),
        4 => ecg.noisy(span.clone(), period),
        _ => ecg,
    }
    .changed(span, |_, x| gain * x)
}

/// Rhythms that invite a detector to count every beat twice, or only every other.
fn with_present(ecg: Ecg, rng: &mut Rng) -> Ecg {
    let period = between(rng, 0.6, 1.9);
    let times = |offset: f64, period: f64| every(period, PAST + offset, END);
    match rng.u8(..5) {
        0 => ecg.with_beats(NORMAL, times(0.5, period)),
        1 => ecg.with_beats(PACED, times(0.5, period)),
        2 => ecg.with_beats(TALL_T, times(0.5, period)),
        3 => ecg.with_beats(SMALL, times(0.5, period + 0.6)).with_beats(VENTRICULAR, times(1.0, period + 0.6)),
        _ => ecg.with_beats(SMALL, times(0.5, period)).with_beats(NORMAL, times(0.5 + period / 2.0, period)),
    }
}

#[test]
fn any_past_is_forgotten() {
    let detectors = DETECTORS.map(|(name, ..)| (name, Detector::build(name, RATE)));
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let fresh = with_present(Ecg::flat(RATE, END), &mut rng).noisy(PAST..END, 0.01);
        let change = PAST * rng.f64();
        let ecg = with_episode(fresh.clone(), &mut rng, 0.0..change);
        let ecg = with_episode(ecg, &mut rng, change..PAST);
        for (name, detector) in &detectors {
            let forgotten = PAST + if *name == "pan_tompkins" { 20.0 } else { 10.0 };
            let [expected, found] = [&fresh, &ecg].map(|ecg| {
                detector.run(ecg).iter().map(|beat| beat.at).filter(|&at| at > forgotten).collect::<Vec<f64>>()
            });
            assert!(expected.len() >= 5, "{name} finds only {expected:?} with seed {seed}");
            assert_eq!(found, expected, "{name} with seed {seed}");
        }
    }
}
