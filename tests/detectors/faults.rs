//! `beats` on recordings that went wrong.

use std::f64::consts::TAU;

use crate::detector::Detector;
use crate::ecg::{Ecg, NORMAL};

const RATE: f64 = 360.0;
const EXACT: f64 = 0.009;
const RECOVERY: f64 = 5.0;

fn beats() -> Detector {
    Detector::build("beats", RATE)
}

fn sinus() -> Ecg {
    Ecg::sinus(RATE, 45.0)
}

#[test]
fn any_scale() {
    let beats = beats();
    for gain in [0.1, 0.2, 5.0, -1000.0] {
        beats.assert_finds(&sinus().mapped(|_, x| gain * x), .., EXACT);
    }
}

#[test]
fn a_sudden_change_of_scale() {
    let beats = beats();
    for gain in [0.2, 5.0] {
        beats.assert_finds(&sinus().changed(20.0..45.0, |_, x| gain * x), 20.0 + RECOVERY.., EXACT);
    }
}

#[test]
fn wander_hum_and_noise() {
    let beats = beats();
    for mains in [50.0, 60.0] {
        let ecg = sinus().mapped(|t, x| x + (TAU * 0.3 * t).sin() + 0.3 * (TAU * mains * t).sin());
        beats.assert_finds(&ecg.noisy(0.0..45.0, 0.1), .., 0.015);
    }
}

#[test]
fn the_first_and_last_beats_of_ten_seconds() {
    let beats = beats();
    for count in [7, 13, 25] {
        let times = (0..count).map(|i| 0.05 + 9.83 * f64::from(i) / f64::from(count - 1));
        beats.assert_finds(&Ecg::flat(RATE, 10.0).with_beats(NORMAL, times), .., EXACT);
    }
}

#[test]
fn a_steady_rhythm_is_reported_within_110_ms() {
    let found = beats().run(&sinus());
    let latencies: Vec<f64> = found.iter().filter(|beat| beat.at > 3.0).map(|beat| beat.latency).collect();
    assert!(latencies.len() > 50 && latencies.iter().all(|&latency| latency <= 0.11), "{latencies:.3?}");
}

#[test]
fn a_start_on_noise() {
    let beats = beats();
    for (gain, noise) in [(1.0, 0.05), (1.0, 2.0), (1.0, 100.0), (0.2, 10.0)] {
        let ecg = sinus().mapped(|t, x| if t < 10.0 { 0.0 } else { gain * x }).noisy(0.0..10.0, noise);
        beats.assert_finds(&ecg, 10.0 + RECOVERY.., EXACT);
    }
}

#[test]
fn a_start_on_a_flat_line() {
    let mut ecg = sinus().changed(0.0..12.0, |_, _| 0.0);
    ecg.beats.retain(|&t| t > 12.0);
    beats().assert_finds(&ecg, .., EXACT);
}

#[test]
fn a_huge_artefact() {
    let beats = beats();
    for (gain, seconds) in [(1.0, 0.05), (1.0, 2.0), (1.0, 10.0), (0.2, 0.05), (0.2, 10.0), (5.0, 10.0)] {
        for height in [10.0, 1e4] {
            let end = 15.0 + seconds;
            let ecg = sinus().mapped(|_, x| gain * x).changed(15.0..end, |t, _| height * (TAU * 7.0 * t).sin());
            beats.assert_finds(&ecg, ..14.5, EXACT);
            beats.assert_finds(&ecg, end + RECOVERY.., EXACT);
        }
    }
}

#[test]
fn a_dropout_has_no_beats_and_loses_none_after_it() {
    let beats = beats();
    for (fill, noise) in [(0.0, 0.0), (0.0, 0.02), (f64::NAN, 0.0)] {
        let mut ecg = sinus().changed(12.0..32.0, |_, _| fill).noisy(12.0..32.0, noise);
        ecg.beats.retain(|t| !(12.0..32.0).contains(t));
        beats.assert_finds(&ecg, .., EXACT);
    }
}

#[test]
fn clipped_peaks() {
    let beats = beats();
    for limit in [0.8, 0.4] {
        beats.assert_finds(&sinus().mapped(|_, x| x.min(limit)), .., 0.02);
    }
}

#[test]
fn faint_noise_and_hum_alone_are_not_beats() {
    let ecg = Ecg::flat(RATE, 120.0).mapped(|t, _| 0.05 * (TAU * 50.0 * t).sin()).noisy(0.0..120.0, 0.05);
    assert_eq!(beats().run(&ecg).len(), 0);
}

/// `run` checks the bound. Ever louder noise keeps a wave from ending, and dense spikes in noise fill the queue.
#[test]
fn the_latency_is_bounded_on_any_signal() {
    for rate in [125.0, 239.0, 2000.0] {
        let (beats, flat) = (Detector::build("beats", rate), Ecg::flat(rate, 30.0));
        let swelling = flat.clone().noisy(0.0..30.0, 1.0).mapped(|t, x| x * (t % 7.0).exp());
        let dense =
            flat.with_beats(NORMAL, (0..145).map(|i| 0.205 * f64::from(i))).noisy(0.0..30.0, 0.05 * rate.sqrt());
        let latencies =
            [swelling, dense].map(|ecg| beats.run(&ecg).iter().map(|beat| beat.latency).fold(0.0, f64::max));
        assert!(latencies.iter().all(|&latency| latency > 1.0), "no beat had to wait: {latencies:?}");
    }
}
