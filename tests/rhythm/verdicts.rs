//! Each rhythm gets its own verdict from `icd.qre`.

use std::f64::consts::TAU;

use crate::detector::{Course, Detector};
use crate::synthetic::{Complex, Lead, NARROW, WIDE};

const RATE: f64 = 250.0;

fn icd() -> Detector {
    Detector::new("icd.qre", RATE)
}

/// The course of 12 s of sinus rhythm, then `episode`, then 10 s more of sinus rhythm.
fn around(icd: &Detector, episode: impl FnOnce(Lead) -> Lead) -> Course {
    icd.rhythm(&episode(Lead::new(RATE).sinus(12.0)).sinus(10.0).samples)
}

#[test]
fn rhythms_below_the_tachycardia_rate_are_normal() {
    let icd = icd();
    for (complex, bpm) in [(NARROW, 25.0), (NARROW, 72.0), (NARROW, 140.0), (WIDE, 40.0), (WIDE, 120.0)] {
        assert_eq!(around(&icd, |lead| lead.regular(20.0, complex, bpm)).names(), ["Normal"], "{bpm} bpm");
    }
    assert_eq!(around(&icd, |lead| lead.irregular(30.0, NARROW, 100.0)).names(), ["Normal"]);
}

#[test]
fn a_narrow_tachycardia_is_svt() {
    let icd = icd();
    for bpm in [160.0, 190.0, 225.0] {
        assert_eq!(
            around(&icd, |lead| lead.regular(15.0, NARROW, bpm)).names(),
            ["Normal", "Svt", "Normal"],
            "{bpm} bpm"
        );
    }
}

#[test]
fn a_sudden_regular_wide_tachycardia_is_vt() {
    let icd = icd();
    for bpm in [160.0, 190.0, 225.0] {
        let course = around(&icd, |lead| lead.regular(15.0, WIDE, bpm));
        assert_eq!(course.names(), ["Normal", "Vt", "Normal"], "{bpm} bpm");
        assert_eq!(course.at(12.0 + 7.0), "Vt", "{bpm} bpm");
    }
}

/// Slow enough for wide complexes to keep a baseline between them, so that only their timing tells their origin.
#[test]
fn a_wide_tachycardia_that_is_gradual_or_irregular_is_svt() {
    let icd = icd().with_bpm("tachycardia_rate", 100.0);
    let resting = || Lead::new(RATE).regular(12.0, WIDE, 70.0);
    let sudden = resting().regular(20.0, WIDE, 125.0);
    let irregular = resting().irregular(20.0, WIDE, 125.0);
    let gradual = Lead::new(RATE).beats(70.0, WIDE, |t| 60.0 / (70.0 + t).min(125.0));
    assert_eq!(icd.rhythm(&sudden.samples).names(), ["Normal", "Vt"]);
    assert_eq!(icd.rhythm(&irregular.samples).names(), ["Normal", "Svt"]);
    assert_eq!(icd.rhythm(&gradual.samples).names(), ["Normal", "Svt"]);
}

#[test]
fn in_the_fastest_zone_a_gradual_onset_does_not_count() {
    let icd = icd().with_bpm("tachycardia_rate", 100.0).with_bpm("fibrillation_rate", 120.0);
    let gradual = Lead::new(RATE).beats(70.0, WIDE, |t| 60.0 / (70.0 + t).min(125.0));
    assert_eq!(icd.rhythm(&gradual.samples).names(), ["Normal", "Svt", "Vt"]);
}

#[test]
fn rapid_atrial_fibrillation_is_svt() {
    assert_eq!(around(&icd(), |lead| lead.irregular(20.0, NARROW, 185.0)).names(), ["Normal", "Svt", "Normal"]);
}

#[test]
fn fibrillation_is_ventricular_within_five_seconds_and_vf_within_seven() {
    let course = around(&icd(), |lead| lead.fibrillation(15.0));
    assert_eq!(course.names(), ["Normal", "Vt", "Vf", "Normal"]);
    assert_eq!([12.0, 17.0, 19.0, 27.0, 34.0].map(|time| course.at(time)), ["Normal", "Vt", "Vf", "Vf", "Normal"]);
}

#[test]
fn regular_waves_are_vt_up_to_the_flutter_rate() {
    let icd = icd();
    for (bpm, verdict) in [(60.0, "Normal"), (140.0, "Vt"), (220.0, "Vt"), (270.0, "Vf")] {
        assert_eq!(
            around(&icd, |lead| lead.wave(15.0, |t| (TAU * bpm / 60.0 * t).sin())).at(25.0),
            verdict,
            "{bpm} bpm"
        );
    }
}

#[test]
fn a_short_run_is_not_an_episode() {
    let icd = icd();
    assert_eq!(around(&icd, |lead| lead.regular(2.0, WIDE, 200.0)).names(), ["Normal"]);
    assert_eq!(around(&icd, |lead| lead.fibrillation(2.0)).names(), ["Normal"]);
}

#[test]
fn vt_can_degenerate_into_vf() {
    let course = around(&icd(), |lead| lead.regular(12.0, WIDE, 190.0).fibrillation(12.0));
    assert_eq!(course.names(), ["Normal", "Vt", "Vf", "Normal"]);
    assert_eq!(course.at(24.0), "Vt");
}

/// Such beats leave no baseline, but are no reason to think that the fibrillation goes on.
#[test]
fn wide_sinus_beats_with_tall_t_waves_end_vf() {
    const BLOCKED: Complex = &[(-1.0, 0.0, 0.022), (-0.9, 0.06, 0.025), (0.9, 0.27, 0.07)];
    let course = icd().rhythm(&Lead::new(RATE).fibrillation(12.0).regular(30.0, BLOCKED, 115.0).samples);
    assert_eq!(course.at(12.0), "Vf");
    assert!(course.at(23.0) == "Normal" && !course.from(23.0).contains(&"Vf"), "{course:?}");
}
