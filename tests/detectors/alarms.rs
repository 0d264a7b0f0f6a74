//! `pause` and `alarms`, which must ring in time and only for the heart.

use std::f64::consts::TAU;

use crate::detector::Detector;
use crate::ecg::{Ecg, NORMAL, PACED, Shape, VENTRICULAR, every};

const RATE: f64 = 250.0;
const ONSET: f64 = 20.0;
const END: f64 = 36.0;

/// The pressure that follows a beat, with its rebound.
const PULSE: Shape = &[(0.25, 0.06, 40.0), (0.5, 0.06, 10.0)];

fn baseline() -> Ecg {
    Ecg::flat(RATE, END).noisy(0.0..END, 0.01)
}

/// 75 beats a minute, the last of them at `ONSET`.
fn before() -> impl Iterator<Item = f64> {
    every(0.8, 0.8, ONSET + 0.1)
}

#[test]
fn a_pause_of_three_seconds_is_reported_within_half_a_second() {
    let pause = Detector::build("pause", RATE);
    let stopped = |shape| baseline().with_beats(shape, before().chain(every(0.8, ONSET + 6.4, END)));
    let in_vain = || every(0.8, ONSET + 0.8, ONSET + 6.0);
    for ecg in [stopped(NORMAL), stopped(PACED).with_waves(&PACED[..1], in_vain())] {
        let rows = pause.rows(&ecg.samples);
        assert_eq!(rows.iter().map(|(_, row)| row[0]).collect::<Vec<_>>(), [0, 1, 0]);
        assert!((2.9..3.5).contains(&(rows[1].0 - ONSET)), "{rows:?}");
    }
}

#[test]
fn a_shorter_pause_is_not_reported() {
    let ecg = baseline().with_beats(NORMAL, before().chain(every(0.8, ONSET + 2.9, END)));
    assert_eq!(Detector::build("pause", RATE).rows(&ecg.samples).len(), 1);
}

/// The samples of two leads and a pressure, interleaved.
fn bedside(first: &Ecg, second: &Ecg, pulses: &[f64]) -> Vec<f64> {
    let seconds = first.samples.len() as f64 / RATE;
    let pressure = Ecg::flat(RATE, seconds).noisy(0.0..seconds, 0.01).with_waves(PULSE, pulses.iter().copied());
    (0..first.samples.len()).flat_map(|i| [first, second, &pressure].map(|signal| signal.samples[i])).collect()
}

/// The alarms that ring at any time.
fn ringing(alarms: &Detector, first: &Ecg, second: &Ecg, pulses: &[f64]) -> Vec<&'static str> {
    let rows = alarms.rows(&bedside(first, second, pulses));
    let names = ["asystole", "bradycardia", "tachycardia", "vt", "vf"].into_iter().enumerate();
    names.filter(|&(column, _)| rows.iter().any(|(_, row)| row[column] == 1)).map(|(_, name)| name).collect()
}

fn fibrillating(ecg: Ecg) -> Ecg {
    ecg.changed(ONSET + 0.4..END, |t, x| {
        x + [3.9, 5.2, 6.1, 7.0].map(|f| 0.25 * (TAU * f * t).sin()).iter().sum::<f64>()
    })
}

#[test]
fn each_alarm_rings_for_its_rhythm() {
    let alarms = Detector::build("alarms", RATE);
    let ring = |ecg: Ecg| ringing(&alarms, &ecg, &ecg.clone().mapped(|_, x| -0.6 * x), &ecg.beats);
    let sinus = baseline().with_beats(NORMAL, before());
    let then = |shape, period| sinus.clone().with_beats(shape, every(period, ONSET + period, END));
    assert_eq!(ring(then(NORMAL, 0.8)), [""; 0]);
    assert_eq!(ring(sinus.clone()), ["asystole"]);
    assert_eq!(ring(then(NORMAL, 1.7)), ["bradycardia"]);
    assert_eq!(ring(then(&NORMAL[1..4], 0.38)), ["tachycardia"]);
    assert!(ring(then(VENTRICULAR, 0.36)).contains(&"vt"));
    assert!(ring(fibrillating(sinus)).contains(&"vf"));
}

#[test]
fn no_alarm_rings_when_signals_fail_and_one_shows_a_steady_heart() {
    let alarms = Detector::build("alarms", RATE);
    let good = baseline().with_beats(NORMAL, every(0.8, 0.8, END));
    let off = good.clone().changed(ONSET + 0.5..END, |_, _| f64::NAN);
    let noisy = good.clone().noisy(ONSET..END, 2.0);
    for bad in [&off, &noisy, &fibrillating(good.clone())] {
        assert_eq!(ringing(&alarms, bad, &good, &[]), [""; 0]);
        assert_eq!(ringing(&alarms, &good, bad, &[]), [""; 0]);
    }
    assert_eq!(ringing(&alarms, &off, &off, &good.beats), [""; 0]);
}

#[test]
fn a_gap_is_no_bradycardia() {
    let alarms = Detector::build("alarms", RATE);
    let ecg = baseline().with_beats(NORMAL, every(0.8, 0.8, 12.1).chain(every(0.8, 27.2, END)));
    let off = ecg.clone().changed(12.5..26.8, |_, _| f64::NAN);
    for lead in [&ecg, &off] {
        assert_eq!(ringing(&alarms, lead, lead, &ecg.beats), ["asystole"]);
    }
}

#[test]
fn a_slow_pulse_rings_when_both_leads_are_off() {
    let off = baseline().with_beats(NORMAL, every(2.0, 0.8, END)).mapped(|_, _| f64::NAN);
    let rows = Detector::build("alarms", RATE).rows(&bedside(&off, &off, &off.beats));
    assert!(matches!(rows.last(), Some((time, row)) if *time < 12.0 && row[..2] == [0, 1]), "{rows:?}");
}

/// The standstill outlasts the memory of the QRS complex, so only the missing pulse keeps the alarm on.
#[test]
fn asystole_rings_through_a_standstill_until_beats_return() {
    let beats = before().chain(every(0.8, 220.0, 230.0));
    let ecg =
        Ecg::flat(RATE, 230.0).with_beats(NORMAL, beats).with_waves(&[(-0.17, 0.022, 0.2)], every(0.8, 20.8, 219.5));
    let pulses: Vec<f64> = before().collect();
    let rows = Detector::build("alarms", RATE).rows(&bedside(&ecg, &ecg, &pulses));
    let mut asystole: Vec<_> = rows.iter().map(|(time, row)| (*time, row[0])).collect();
    asystole.dedup_by_key(|(_, rings)| *rings);
    assert!(matches!(asystole[..], [(_, 0), (23.0..25.0, 1), (220.0..223.0, 0)]), "{rows:?}");
}

#[test]
fn asystole_takes_over_from_bradycardia() {
    let ecg = baseline().with_beats(NORMAL, every(1.5, 0.8, ONSET));
    let samples: Vec<f64> = ecg.samples.iter().flat_map(|&x| [x, x, 0.0]).collect();
    let rows = Detector::build("alarms", RATE).rows(&samples);
    assert_eq!(rows.iter().map(|(_, row)| (row[0], row[1])).collect::<Vec<_>>(), [(0, 0), (0, 1), (1, 0)]);
}
