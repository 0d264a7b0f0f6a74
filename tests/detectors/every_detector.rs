//! What all five detectors promise.

use crate::detector::Detector;
use crate::ecg::Ecg;

/// Each with the second from which it reports, and how far from the R peak it may mark a beat.
pub(crate) const DETECTORS: [(&str, f64, f64); 5] =
    [("beats", 0.0, 0.009), ("pan_tompkins", 2.0, 0.009), ("wpm", 0.0, 0.009), ("wpb", 0.0, 0.04), ("mdt", 0.0, 0.04)];

#[test]
fn any_rate() {
    for rate in [125.0, 128.0, 200.0, 239.0, 250.0, 360.0, 1000.0, 2000.0] {
        let ecg = Ecg::sinus(rate, 15.0);
        for (name, start, tolerance) in DETECTORS {
            Detector::build(name, rate).assert_finds(&ecg, start.., tolerance);
        }
    }
}

#[test]
fn inversion_and_offset() {
    let ecg = Ecg::sinus(250.0, 15.0);
    for (name, start, tolerance) in DETECTORS {
        let detector = Detector::build(name, 250.0);
        for (gain, offset) in [(-1.0, 0.0), (1.0, 5.0), (-1.0, -300.0)] {
            detector.assert_finds(&ecg.clone().mapped(|_, x| gain * x + offset), start.., tolerance);
        }
    }
}

#[test]
fn a_flat_line_has_no_beats() {
    for (name, ..) in DETECTORS {
        let detector = Detector::build(name, 250.0);
        for level in [0.0, -3.7, f64::NAN] {
            assert_eq!(detector.run(&Ecg::flat(250.0, 30.0).mapped(|_, _| level)).len(), 0, "{name} on {level}");
        }
    }
}

#[test]
fn invalid_samples_are_passed_over() {
    for (name, _, tolerance) in DETECTORS {
        let detector = Detector::build(name, 250.0);
        for invalid in [f64::NAN, f64::NEG_INFINITY, 1e300] {
            let ecg = Ecg::sinus(250.0, 25.0).changed(0.0..0.1, |_, _| invalid).changed(8.0..12.0, |_, _| invalid);
            detector.assert_finds(&ecg, 2.0..8.0, tolerance);
            detector.assert_finds(&ecg, 14.0.., tolerance);
        }
    }
}

#[test]
fn memory_at_360_hz() {
    assert!(Detector::build("beats", 360.0).memory_bytes() <= 8192);
    assert!(Detector::build("mdt", 360.0).memory_bytes() <= 256);
}
