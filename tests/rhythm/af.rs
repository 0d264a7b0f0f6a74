//! `af.qre` tells intervals with no order from those of a sinus rhythm that is irregular.

use crate::detector::Detector;

/// For each row: whether it says fibrillation, the interval that gave it, and the one to which it is dated.
fn rows(intervals: &[f64]) -> Vec<(bool, i64, i64)> {
    let af = Detector::new("af.qre", 1.0);
    let columns = af.column("af", intervals).into_iter().zip(af.column("at", intervals));
    columns.map(|((item, holds), (_, at))| (holds.bool(), item as i64, at.int())).collect()
}

fn sinus(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(|i| 850.0 + 40.0 * (1.3 * i as f64).sin())
}

fn fibrillation(count: usize) -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| 400.0 + 300.0 * (random.f64() + random.f64()))
}

#[test]
fn an_episode_is_dated_back_to_its_ends() {
    let found = rows(&sinus(200).chain(fibrillation(200)).chain(sinus(200)).collect::<Vec<_>>());
    let [(false, 0, 0), (true, seen, start), (false, over, end)] = found[..] else { panic!("{found:?}") };
    assert!(seen < 270 && over < 470 && (start - 200).abs() <= 6 && (end - 400).abs() <= 6, "{found:?}");
}

#[test]
fn premature_beats_are_not_fibrillation() {
    let mut random = fastrand::Rng::with_seed(2);
    let with_pause = |interval| if random.f64() < 0.25 { vec![520.0, 2.0 * interval - 520.0] } else { vec![interval] };
    assert_eq!(rows(&sinus(600).flat_map(with_pause).collect::<Vec<_>>()), [(false, 0, 0)]);
}

#[test]
fn impossible_intervals_are_forgotten() {
    for bad in [0.0, -5.0, 1e300, f64::NAN, f64::INFINITY] {
        let found = rows(&sinus(50).chain([bad; 50]).chain(fibrillation(100)).chain(sinus(80)).collect::<Vec<_>>());
        assert!(matches!(found[..], [(false, ..), (true, 100..200, 95..), (false, 200.., _)]), "{bad}: {found:?}");
    }
}
