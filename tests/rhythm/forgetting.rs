//! Whatever came before, the verdict on a plain rhythm is right within a fixed time.

use crate::detector::Detector;
use crate::synthetic::{CONDUCTED, Lead};

const RATE: f64 = 125.0;
const PASTS: u64 = 24;

/// Checks that one of the `expected` verdicts holds from `within` seconds into `present` until its end.
#[track_caller]
fn assert_settles(example: &str, present: fn(Lead) -> Lead, within: f64, expected: &[&str]) {
    let detector = Detector::new(example, RATE);
    for seed in 0..PASTS {
        let past = Lead::random_past(RATE, seed);
        let start = past.seconds();
        let course = detector.rhythm(&present(past).samples);
        let is_right = course.from(start + within).iter().all(|verdict| expected.contains(verdict));
        assert!(is_right, "past {seed}, which ends at {start} s: {course:?}");
    }
}

#[test]
fn a_flat_line_is_asystole() {
    assert_settles("monitor.qre", |past| past.constant(9.0, 0.4), 4.5, &["Asystole"]);
}

#[test]
fn the_monitor_finds_a_slow_rhythm() {
    assert_settles("monitor.qre", |past| past.regular(40.0, CONDUCTED, 40.0), 30.0, &["Bradycardia"]);
}

#[test]
fn the_monitor_finds_sinus_rhythm() {
    assert_settles("monitor.qre", |past| past.regular(40.0, CONDUCTED, 72.0), 30.0, &["Normal"]);
}

#[test]
fn the_monitor_finds_fibrillation() {
    assert_settles("monitor.qre", |past| past.fibrillation(12.0), 9.0, &["Vf"]);
}

#[test]
fn icd_lets_go() {
    assert_settles("icd.qre", |past| past.sinus(15.0), 10.0, &["Normal"]);
    assert_settles("icd.qre", |past| past.constant(15.0, 0.0), 10.0, &["Normal"]);
}

#[test]
fn icd_ends_fibrillation_after_a_flat_line_but_not_a_lull() {
    let (icd, arrest) = (Detector::new("icd.qre", RATE), || Lead::new(RATE).sinus(10.0).fibrillation(10.0));
    let shocked = icd.rhythm(&arrest().constant(3.8, 0.0).sinus(10.0).samples);
    assert_eq!((shocked.at(22.0), shocked.from(23.7)), ("Vf", vec!["Normal"]));
    assert_eq!(icd.rhythm(&arrest().constant(2.0, 0.0).fibrillation(8.0).samples).from(20.0), ["Vf"]);
}

#[test]
fn icd_finds_fibrillation() {
    assert_settles("icd.qre", |past| past.fibrillation(14.0), 11.0, &["Vf"]);
}

#[test]
fn icd_never_steps_down_from_vf_to_vt() {
    let icd = Detector::new("icd.qre", RATE);
    let mut episodes = 0;
    for seed in 0..2 * PASTS {
        let course = icd.rhythm(&Lead::random_past(RATE, seed).samples);
        assert!(!course.names().windows(2).any(|pair| pair == ["Vf", "Vt"]), "past {seed}: {course:?}");
        episodes += usize::from(course.names().contains(&"Vf"));
    }
    assert!(episodes >= 10);
}
