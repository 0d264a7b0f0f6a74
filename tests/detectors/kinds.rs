//! `classify` on beats whose kinds are known.

use std::f64::consts::TAU;
use std::path::Path;

use fastrand::Rng;
use qre_compiler::{Disk, Options, Style};
use qre_vm::{Cell, Machine, Program};

use crate::detector::Detector;
use crate::ecg::{Ecg, NORMAL, Shape};

const WITHOUT_P: Shape = NORMAL.split_at(1).1;
const RACING: Shape = &[(0.0, 0.01, 1.2), (0.03, 0.009, -0.25), (0.18, 0.035, 0.2)];
const BLOCKED: Shape = &[(-0.2, 0.025, 0.12), (-0.02, 0.018, 0.8), (0.025, 0.018, 0.9), (0.3, 0.06, -0.3)];
const DOWNWARD: Shape = &[(0.0, 0.026, -1.6), (0.21, 0.05, 0.5)];
const UPWARD: Shape = &[(0.0, 0.03, 2.0), (0.21, 0.05, -0.7)];

/// The bound that the manual states, in seconds.
const MAX_LATENCY: f64 = 2.5;

/// Two of each kind of ectopic beat. `W` is a ventricular beat of a second shape.
const MIXTURE: &str = "NNNNNVNNNNSNNNNNWNNNNSNN";

/// Beats as (seconds since the last, shape).
type Beats = Vec<(f64, Shape)>;

struct Classifier(Vec<u8>);

impl Classifier {
    fn new(rate: f64) -> Self {
        let mut options = Options::default();
        options.rate = Some(rate);
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/classify.qre");
        let built = qre_compiler::build(&path, &Disk, &options);
        assert_eq!(built.report.render(Style::Rich), "");
        Self(built.bytecode.unwrap())
    }

    /// A letter for each true beat: its kind, or `-` if it was missed.
    fn kinds(&self, ecg: &Ecg) -> String {
        let program = Program::load(&self.0).unwrap();
        let names = String::from_iter(program.output().fields().nth(1).unwrap().variants());
        let (mut memory, mut kinds) = (vec![Cell::ZERO; program.memory_cells()], vec![b'-'; ecg.beats.len()]);
        let record = |sample: u64, row: &[Cell]| {
            let at = row[0].int() as f64 / ecg.rate;
            assert!(sample as f64 / ecg.rate - at <= MAX_LATENCY + 1.0 / ecg.rate, "the beat at {at} s came late");
            if let Some(index) = ecg.beats.iter().position(|beat| (beat - at).abs() < 0.1) {
                kinds[index] = names.as_bytes()[row[1].int() as usize];
            }
        };
        Machine::new(&program, &mut memory).unwrap().run(Cell::from_floats(&ecg.samples), record).unwrap();
        String::from_utf8(kinds).unwrap()
    }
}

/// A sinus rhythm of 75 a minute in the `usual` shape, with an ectopic beat for each letter but `N`.
fn spelt(letters: &str, usual: Shape) -> Beats {
    let beat = |(last, letter)| match (last, letter) {
        (_, 'V') => (0.5, DOWNWARD),
        (_, 'W') => (0.5, UPWARD),
        (_, 'S') => (0.54, &usual[1..]),
        ('N', _) => (0.8, usual),
        ('S', _) => (0.9, usual),
        _ => (1.1, usual),
    };
    "N".chars().chain(letters.chars()).zip(letters.chars()).map(beat).collect()
}

fn sinus(count: usize) -> Beats {
    vec![(0.8, NORMAL); count]
}

/// The beats from the second `start` on, and then time for the last to be reported.
fn drawn(rate: f64, start: f64, beats: &[(f64, Shape)]) -> Ecg {
    let end = start + beats.iter().map(|beat| beat.0).sum::<f64>() + MAX_LATENCY + 0.1;
    let draw =
        |(ecg, time): (Ecg, f64), &(gap, shape): &(f64, Shape)| (ecg.with_beats(shape, [time + gap]), time + gap);
    beats.iter().fold((Ecg::flat(rate, end).noisy(0.0..end, 0.01), start), draw).0
}

fn kinds_of(parts: &[Beats]) -> String {
    Classifier::new(200.0).kinds(&drawn(200.0, 0.0, &parts.concat()))
}

#[test]
fn any_rate_gain_and_polarity() {
    let letters = "N".repeat(15) + MIXTURE + "VNVNVNNVWNN";
    for (rate, gain) in [(125.0, 1.0), (128.0, -0.3), (360.0, 5.0), (2000.0, -1.0)] {
        let ecg = drawn(rate, 0.0, &spelt(&letters, NORMAL)).mapped(|t, x| gain * (x + 0.3 * (TAU * 0.25 * t).sin()));
        assert_eq!(Classifier::new(rate).kinds(&ecg), letters.replace('W', "V"), "at {rate} Hz");
    }
}

#[test]
fn bundle_branch_block_is_normal() {
    let letters = "N".repeat(15) + "VNNNNNSNN";
    assert_eq!(kinds_of(&[spelt(&letters, BLOCKED)]), letters);
}

#[test]
fn a_minute_of_ventricular_tachycardia() {
    let kinds = kinds_of(&[sinus(60), vec![(0.5, DOWNWARD)], vec![(0.4, DOWNWARD); 149], sinus(10)]);
    assert_eq!(kinds, "N".repeat(60) + &"V".repeat(150) + &"N".repeat(10));
}

#[test]
fn a_slow_ventricular_run() {
    let kinds = kinds_of(&[sinus(60), vec![(0.6, UPWARD); 30], vec![(1.1, NORMAL)], sinus(9)]);
    assert_eq!(kinds, "N".repeat(60) + &"V".repeat(30) + &"N".repeat(10));
}

#[test]
fn a_long_atrial_run() {
    let kinds = kinds_of(&[sinus(30), vec![(0.45, RACING); 60], sinus(10)]);
    assert_eq!(kinds, "N".repeat(30) + &"S".repeat(60) + &"N".repeat(10));
}

#[test]
fn short_atrial_runs_between_the_pauses_of_a_sick_sinus_node() {
    let mut rng = Rng::with_seed(1);
    let (mut beats, mut letters) = (Beats::new(), String::new());
    while beats.len() < 500 {
        let run = rng.usize(1..=6);
        beats.push((1.6 + rng.f64(), NORMAL));
        beats.extend((0..run).map(|_| (0.65 + 0.2 * rng.f64(), WITHOUT_P)));
        letters += &format!("N{}", "S".repeat(run));
    }
    let kinds = kinds_of(&[beats]);
    let wrong = kinds.chars().zip(letters.chars()).skip(100).filter(|(found, drawn)| found != drawn).count();
    assert!(wrong <= 20, "{kinds}");
}

#[test]
fn the_early_beats_of_atrial_fibrillation_are_normal() {
    let mut rng = Rng::with_seed(1);
    let mut fibrillation =
        |count| Beats::from_iter((0..count).map(|_| (0.42 + 0.4 * (rng.f64() + rng.f64()), WITHOUT_P)));
    let kinds = kinds_of(&[fibrillation(200), vec![(0.5, DOWNWARD)], fibrillation(5)]);
    assert!(kinds[..200].matches('N').count() >= 194 && kinds.ends_with("VNNNNN"), "{kinds}");
}

#[test]
fn a_beat_that_is_lost_in_noise_is_unknown() {
    let ecg = drawn(200.0, 0.0, &sinus(70)).noisy(20.0..36.0, 1.2);
    let kinds = Classifier::new(200.0).kinds(&ecg);
    assert!(kinds.contains("QQQ") && !kinds.contains("VV") && kinds.ends_with(&"N".repeat(15)), "{kinds}");
}

/// Some minutes of beats of any shape, size and rhythm, of noise, or of invalid samples.
fn with_past(mut ecg: Ecg, rng: &mut Rng, end: f64) -> Ecg {
    let change = end * rng.f64();
    for span in [0.0..change, change..end] {
        let (period, jitter) = (0.3 * 9f64.powf(rng.f64()), rng.f64());
        let gain = [0.2, 1.0, -1.0, 1e4][rng.usize(..4)];
        let shapes = [(); 2].map(|()| [NORMAL, RACING, BLOCKED, DOWNWARD, UPWARD][rng.usize(..5)]);
        let mut time = span.start + 0.5;
        while time < span.end - 0.6 {
            ecg = ecg.with_waves(shapes[rng.usize(..2)], [time]);
            time += period * (1.0 + jitter * rng.f64());
        }
        ecg = match rng.u8(..6) {
            0 => ecg.noisy(span.clone(), 1.0),
            1 => ecg.changed(span.clone(), |t, x| if t % 5.0 < 2.0 { f64::NAN } else { x }),
            _ => ecg,
        }
        .changed(span, |_, x| gain * x);
    }
    ecg
}

#[test]
fn five_minutes_after_any_past() {
    const PAST: f64 = 240.0;
    const FORGETTING: usize = 375;
    let classifier = Classifier::new(125.0);
    for seed in 0..16 {
        let (usual, mixture) = if seed % 2 == 0 { (NORMAL, MIXTURE) } else { (BLOCKED, "NNNNNVNNNNSNN") };
        let letters = mixture.repeat(FORGETTING / mixture.len() + 3);
        let ecg = with_past(drawn(125.0, PAST, &spelt(&letters, usual)), &mut Rng::with_seed(seed), PAST);
        assert_eq!(classifier.kinds(&ecg)[FORGETTING..], letters.replace('W', "V")[FORGETTING..], "seed {seed}");
    }
}

#[test]
fn memory_beyond_the_beat_detector() {
    let bytes = Program::load(&Classifier::new(360.0).0).unwrap().memory_cells() * size_of::<Cell>();
    assert!(bytes <= Detector::build("beats", 360.0).memory_bytes() + 8192, "{bytes}");
}
