//! `beats`, unless another is named, on hearts that are not in a plain sinus rhythm.

use crate::detector::Detector;
use crate::ecg::{Ecg, NORMAL, PACED, Shape, VENTRICULAR, every};

const RATE: f64 = 200.0;

fn baseline() -> Ecg {
    Ecg::flat(RATE, 60.0).noisy(0.0..60.0, 0.01)
}

#[track_caller]
fn assert_all_found(ecg: &Ecg) {
    Detector::build("beats", RATE).assert_finds(ecg, .., 0.015);
}

#[test]
fn from_30_to_240_beats_a_minute() {
    assert_all_found(&baseline().with_beats(NORMAL, every(2.0, 0.6, 58.0)));
    assert_all_found(&baseline().with_beats(&[(0.0, 0.01, 1.0), (0.13, 0.03, 0.2)], every(0.25, 0.3, 58.0)));
}

#[test]
fn t_waves_as_tall_as_the_r_wave() {
    assert_all_found(&baseline().with_beats(&[(0.0, 0.01, 1.0), (0.3, 0.04, 1.0)], every(1.0, 0.3, 58.0)));
}

#[test]
fn a_small_beat_is_found_by_searching_back() {
    let ecg = baseline().with_beats(NORMAL, every(0.8, 0.3, 20.0).chain(every(0.8, 21.1, 58.0)));
    assert_all_found(&ecg.with_beats(&[(0.0, 0.01, 0.25)], [20.3]));
}

#[test]
fn the_same_small_wave_between_two_beats_is_not_one() {
    assert_all_found(&baseline().with_beats(NORMAL, every(0.8, 0.3, 58.0)).with_waves(&[(0.0, 0.01, 0.25)], [20.75]));
}

#[test]
fn bigeminy_with_very_different_sizes() {
    let ecg = baseline().with_beats(&[(0.0, 0.01, 0.5), (0.25, 0.05, 0.1)], every(1.6, 0.3, 58.0));
    assert_all_found(&ecg.with_beats(VENTRICULAR, every(1.6, 0.8, 58.0)));
}

#[test]
fn paced_beats() {
    Detector::build("beats", RATE).assert_finds(&baseline().with_beats(PACED, every(0.85, 0.3, 58.0)), .., 0.07);
}

#[test]
fn pan_tompkins_does_not_settle_on_the_p_waves_of_a_pause() {
    let ecg = baseline().with_beats(NORMAL, every(0.8, 0.3, 20.0).chain(every(0.8, 30.7, 58.0)));
    let ecg = ecg.with_waves(&NORMAL[..1], every(0.8, 20.3, 30.0));
    Detector::build("pan_tompkins", RATE).assert_finds(&ecg, 2.0.., 0.015);
}

/// At 125 Hz a spike that falls between two samples looks like a small QRS complex.
#[test]
fn pacing_spikes_that_capture_nothing_are_not_beats() {
    let spikes: [Shape; 4] = [
        &[(0.0, 0.002, 1.5)],
        &[(0.0, 0.001, -8.0)],
        &[(0.0, 0.003, 3.0)],
        &[(0.0, 0.0015, 4.0), (0.005, 0.0015, -2.0)],
    ];
    for rate in [250.0, 360.0, 1000.0] {
        let beats = Detector::build("beats", rate);
        let ecg = Ecg::flat(rate, 50.0).noisy(0.0..50.0, 0.01);
        let ecg = ecg.with_beats(PACED, every(0.85, 0.3, 12.0).chain(every(0.85, 40.0, 48.0)));
        for spike in spikes {
            beats.assert_finds(&ecg.clone().with_waves(spike, every(0.85, 12.14, 39.5)), .., 0.07);
        }
    }
}

/// The corner where this wave meets its ST segment is sharper than its top.
#[test]
fn a_broad_beat_is_marked_at_its_top_and_not_at_its_foot() {
    let broad: Shape = &[(0.0, 0.04, 2.0), (0.07, 0.012, -0.45), (0.13, 0.04, -0.6), (0.26, 0.06, -0.8)];
    let ecg = baseline().with_beats(NORMAL, every(1.6, 0.3, 58.0));
    assert_all_found(&ecg.with_beats(broad, every(1.6, 0.85, 58.0)));
}

#[test]
fn the_p_waves_of_a_six_second_pause_are_not_beats() {
    let ecg = baseline().with_beats(NORMAL, every(0.8, 0.3, 20.0).chain(every(0.8, 25.9, 58.0)));
    assert_all_found(&ecg.with_waves(&NORMAL[..1], every(0.8, 20.3, 25.5)));
}

#[test]
fn a_run_of_ventricular_tachycardia() {
    let ecg = baseline().with_beats(NORMAL, every(0.8, 0.3, 20.0).chain(every(0.8, 31.0, 58.0)));
    assert_all_found(&ecg.with_beats(VENTRICULAR, every(0.32, 20.0, 30.0)));
}

#[test]
fn an_irregular_rhythm() {
    let mut rng = fastrand::Rng::with_seed(1);
    let times = std::iter::successors(Some(0.3), |t| Some(t + 0.35 + rng.f64())).take_while(|&t| t < 58.0);
    assert_all_found(&baseline().with_beats(&NORMAL[1..], times));
}
