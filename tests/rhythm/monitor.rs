//! Each rhythm gets its verdict from `monitor.qre` within the time that the manual states, dated to where it began.

use crate::detector::Detector;
use crate::synthetic::{CONDUCTED, Complex, Lead, NARROW, WIDE};

const RATE: f64 = 200.0;
const ONSET: f64 = 20.0;

fn monitor() -> Detector {
    Detector::new("monitor.qre", RATE)
}

/// Sinus rhythm whose last beat is 0.7 s before `ONSET`.
fn sinus(rate: f64) -> Lead {
    Lead::new(rate).regular(ONSET, CONDUCTED, 75.0)
}

#[test]
fn each_rhythm_is_named_in_time_and_dated_back() {
    type Episode = fn(Lead) -> Lead;
    // The verdict, the most seconds until it is given, and the most by which its date is wrong.
    let cases: [(&str, f64, f64, Episode); 8] = [
        ("Asystole", 4.5, 1.0, |lead| lead.constant(10.0, 0.0)),
        ("Asystole", 6.0, 1.0, |lead| lead.wave(10.0, |t| 0.3 * t.sin())),
        ("Vf", 6.0, 1.0, |lead| lead.fibrillation(10.0)),
        ("Vt", 4.0, 1.0, |lead| lead.regular(10.0, WIDE, 170.0)),
        ("Noise", 4.0, 1.0, |lead| lead.noise(10.0, 0.6)),
        ("Noise", 1.0, 0.1, |lead| lead.constant(10.0, f64::NAN)),
        ("Svt", 6.0, 1.0, |lead| lead.regular(10.0, NARROW, 180.0)),
        ("Bradycardia", 12.0, 2.0, |lead| lead.regular(20.0, CONDUCTED, 40.0)),
    ];
    let monitor = monitor();
    for (verdict, latency, error, episode) in cases {
        let rows = monitor.dated(&episode(sinus(RATE)).samples);
        let (name, time, at) = rows.last().unwrap();
        let is_timely = time - ONSET <= latency && (at - ONSET).abs() <= error;
        assert!(rows[0].0 == "Normal" && rows[1].1 > ONSET && name == verdict && is_timely, "{verdict}: {rows:?}");
    }
}

/// The verdicts on sinus rhythm with `count` early beats of one shape in it.
fn with_run(monitor: &Detector, count: usize, complex: Complex) -> Vec<String> {
    let steady = vec![(0.8, CONDUCTED); 25];
    let beats = [steady.clone(), vec![(0.42, complex); count], vec![(1.1, CONDUCTED)], steady].concat();
    monitor.dated(&Lead::new(RATE).sequence(&beats, 0.5).samples).into_iter().map(|row| row.0).collect()
}

#[test]
fn three_ectopic_beats_are_a_tachycardia_and_two_are_not() {
    let monitor = monitor();
    for (complex, verdict) in [(WIDE, "Vt"), (NARROW, "Svt")] {
        assert_eq!(with_run(&monitor, 2, complex), ["Normal"]);
        assert_eq!(with_run(&monitor, 3, complex), ["Normal", verdict, "Normal"]);
    }
}

#[test]
fn a_run_that_ends_the_input_is_reported() {
    let beats = [vec![(0.8, CONDUCTED); 25], vec![(0.42, WIDE); 3]].concat();
    assert_eq!(monitor().rhythm(&Lead::new(RATE).sequence(&beats, 0.6).samples).names(), ["Normal", "Vt"]);
}

#[test]
fn the_end_of_the_input_is_no_arrest() {
    assert_eq!(monitor().rhythm(&sinus(RATE).constant(2.8, 0.0).samples).names(), ["Normal"]);
    let bedside: Vec<f64> = sinus(RATE).constant(1.5, 0.0).samples.iter().flat_map(|&x| [x, x, 0.0]).collect();
    assert_eq!(Detector::new("alarms.qre", RATE).column("asystole", &bedside).len(), 1);
}

#[test]
fn atrial_fibrillation_is_named_in_time_and_dated_back() {
    let rows = monitor().dated(&Lead::new(RATE).regular(40.0, CONDUCTED, 75.0).irregular(40.0, NARROW, 100.0).samples);
    let (name, time, at) = rows.last().unwrap();
    assert!(rows[1].1 > 40.0 && name == "Af" && *time <= 70.0 && (at - 40.0).abs() <= 8.0, "{rows:?}");
}

#[test]
fn a_short_recording_is_judged_as_a_whole() {
    let rows = monitor().dated(&Lead::new(RATE).irregular(15.0, NARROW, 100.0).samples);
    assert!(matches!(rows.last(), Some((name, _, at)) if name == "Af" && *at < 1.0), "{rows:?}");
}

#[test]
fn wide_beats_with_no_baseline_are_a_tachycardia_only_if_they_are_fast() {
    const TALL_T: Complex = &[(-1.0, 0.0, 0.04), (-0.4, 0.08, 0.04), (0.7, 0.25, 0.07)];
    let monitor = monitor();
    let course = |bpm| monitor.rhythm(&Lead::new(RATE).regular(20.0, TALL_T, bpm).samples);
    assert_eq!(course(108.0).from(5.0), ["Normal"]);
    assert!(course(150.0).from(5.0).iter().all(|verdict| ["Vt", "Vf"].contains(verdict)));
}

#[test]
fn bigeminy_is_not_fibrillation() {
    let beats = [vec![(0.8, CONDUCTED); 15], [(0.5, WIDE), (1.1, CONDUCTED)].repeat(30)].concat();
    assert_eq!(monitor().rhythm(&Lead::new(RATE).sequence(&beats, 0.5).samples).names(), ["Normal"]);
}

/// Fibrillation, asystole and a slow recovery.
fn arrest(rate: f64) -> Lead {
    sinus(rate).fibrillation(8.0).constant(8.0, 0.0).regular(16.0, CONDUCTED, 40.0)
}

#[track_caller]
fn assert_arrest(monitor: &Detector, lead: &Lead, case: &str) {
    let course = monitor.rhythm(&lead.samples);
    assert_eq!(
        [20.0, 28.0, 36.0, 52.0].map(|time| course.at(time)),
        ["Normal", "Vf", "Asystole", "Bradycardia"],
        "{case}"
    );
    assert_eq!(course.from(28.0)[..2], ["Vf", "Asystole"], "{case}: nothing comes between");
}

#[test]
fn an_arrest_at_any_sampling_rate() {
    for rate in [125.0, 360.0, 2000.0] {
        assert_arrest(&Detector::new("monitor.qre", rate), &arrest(rate), &format!("{rate} Hz"));
    }
}

#[test]
fn an_arrest_at_any_gain_polarity_and_offset() {
    let monitor = monitor();
    for (gain, offset) in [(-0.3, 0.0), (5.0, -300.0)] {
        assert_arrest(&monitor, &arrest(RATE).distort(|_, x| gain * x + offset), &format!("{gain} x + {offset}"));
    }
}

#[test]
fn a_tachycardia_does_not_outlast_an_arrest_or_a_lost_signal() {
    let monitor = monitor();
    for (level, verdict) in [(0.0, "Asystole"), (f64::NAN, "Noise")] {
        let lead = sinus(RATE).regular(8.0, WIDE, 170.0).constant(12.0, level).regular(12.0, CONDUCTED, 75.0);
        assert_eq!(monitor.rhythm(&lead.samples).from(38.0), [verdict, "Normal"]);
    }
}

#[test]
fn a_bradycardia_is_named_again_after_an_arrest() {
    let lead = Lead::new(RATE).regular(20.0, CONDUCTED, 40.0).constant(8.0, 0.0).regular(12.0, CONDUCTED, 40.0);
    let course = monitor().rhythm(&lead.samples);
    assert_eq!([19.0, 27.0, 39.0].map(|time| course.at(time)), ["Bradycardia", "Asystole", "Bradycardia"]);
}

#[test]
fn missing_samples_are_not_time_without_a_beat() {
    let (monitor, lost) = (monitor(), || sinus(RATE).constant(5.0, f64::NAN));
    let beating = lost().constant(0.6, 0.0).regular(10.0, CONDUCTED, 75.0);
    assert_eq!(monitor.rhythm(&beating.samples).names(), ["Normal", "Noise", "Normal"]);
    let stopped = monitor.rhythm(&lost().wave(8.0, |t| 0.3 * t.sin()).samples);
    assert_eq!([28.5, 32.0].map(|time| stopped.at(time)), ["Noise", "Asystole"]);
}

#[test]
fn a_signal_is_lost_by_the_share_of_its_invalid_samples() {
    let monitor = monitor();
    let course = |sample: fn(usize, f64) -> f64| {
        let lead = Lead::new(RATE).regular(48.0, CONDUCTED, 75.0);
        monitor.rhythm(&lead.distort(|t, x| sample((t * RATE).round() as usize, x)).samples)
    };
    let spoilt: [fn(usize, f64) -> f64; 4] = [
        |i, x| if (4000..4400).contains(&i) || i > 4000 && i.is_multiple_of(170) { f64::NAN } else { x },
        |i, x| if (4000..7000).contains(&i) && !i.is_multiple_of(100) { f64::NAN } else { x },
        |i, x| if (4000..7000).contains(&i) && !i.is_multiple_of(2) { f64::NAN } else { x },
        |i, x| if (4000..7000).contains(&i) { f64::INFINITY } else { x },
    ];
    for (case, sample) in spoilt.into_iter().enumerate() {
        assert_eq!(course(sample).names(), ["Normal", "Noise", "Normal"], "case {case}");
    }
}

#[test]
fn p_waves_do_not_end_an_asystole_and_beats_do() {
    let monitor = monitor();
    let p_waves: [Complex; 2] = [&[(0.1, 0.2, 0.022)], &[(0.2, 0.2, 0.022)]];
    for p_wave in p_waves {
        let course = monitor.rhythm(&sinus(RATE).regular(60.0, p_wave, 75.0).regular(8.0, CONDUCTED, 75.0).samples);
        assert_eq!(course.names(), ["Normal", "Asystole", "Normal"]);
        assert_eq!([26.0, 80.0].map(|time| course.at(time)), ["Asystole"; 2]);
    }
}

#[test]
fn a_lead_that_shrinks_is_no_lasting_asystole() {
    let monitor = monitor();
    let shrunk = |lead: Lead| monitor.rhythm(&lead.distort(|t, x| if t < ONSET { x } else { 0.2 * x }).samples);
    for complex in [CONDUCTED, WIDE] {
        assert_eq!(shrunk(Lead::new(RATE).regular(40.0, complex, 75.0)).from(34.0), ["Normal"]);
    }
    // Beats that turn blunt as well are taken for P waves until the old ones are forgotten.
    assert_eq!(shrunk(sinus(RATE).regular(130.0, &[(1.0, 0.2, 0.022)], 75.0)).from(120.0), ["Asystole", "Normal"]);
}

#[test]
fn a_ventricular_tachycardia_lasts_until_its_rate_or_shape_changes() {
    let monitor = Detector::new("monitor.qre", 125.0);
    let lead = sinus(125.0).regular(240.0, WIDE, 110.0).regular(10.0, CONDUCTED, 110.0);
    let course = monitor.rhythm(&lead.samples);
    assert_eq!((course.names(), course.at(260.0)), (vec!["Normal", "Vt", "Normal"], "Vt"));
}

#[test]
fn a_recording_may_open_in_ventricular_tachycardia() {
    assert_eq!(monitor().rhythm(&Lead::new(RATE).regular(20.0, WIDE, 140.0).samples).from(4.0), ["Vt"]);
}

#[test]
fn faint_noise_does_not_end_an_asystole() {
    let lead = sinus(125.0).fibrillation(15.0).noise(60.0, 0.03);
    let course = Detector::new("monitor.qre", 125.0).rhythm(&lead.samples);
    assert_eq!(course.from(46.0), ["Asystole"]);
}

#[test]
fn the_state_fits_in_16_kb() {
    assert!(Detector::new("monitor.qre", 360.0).state_bytes() <= 16_000);
}
