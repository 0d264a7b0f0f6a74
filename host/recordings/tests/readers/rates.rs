//! Channels of different rates, read together.

use qre_machine::Bytecode;
use qre_recordings::Recording;

use crate::programs::build;
use crate::{Files, edf, words};

/// The items of the channels `a` and `b`, and their rate.
fn pairs(files: &Files, name: &str) -> (Vec<[f64; 2]>, Option<f64>) {
    let bytecode = Bytecode::from(build("main: { a: float, b: float } -> float = any* [x => x.a]"));
    let recording = Recording::open(&files.folder.path().join(name), &files.options).unwrap();
    let (mut items, mut pairs) = (recording.bind(&bytecode.program().unwrap()).unwrap(), Vec::new());
    while let Some(block) = items.next_block().unwrap() {
        pairs.extend(block.cells().chunks(2).map(|item| [item[0].float(), item[1].float()]));
    }
    (pairs, items.rate())
}

#[test]
fn the_slower_channel_is_held_at_any_ratio() {
    let files = Files::new();
    for (a, b, frames) in [(1, 250, 40), (3, 2, 3000), (5, 7, 1300), (4999, 5000, 2), (4, 4, 3)] {
        // Each sample is its own index.
        let frame = |frame: usize| [a, b].into_iter().flat_map(move |count| (frame * count..).take(count));
        let samples = words(&Vec::from_iter((0..frames).flat_map(frame).map(|sample| sample as i16)));
        let fastest = a.max(b);
        let expected =
            Vec::from_iter((0..frames * fastest).map(|item| [a, b].map(|own| (item * own / fastest) as f64)));
        let rate = Some(2.0 * fastest as f64);

        files.write("r.hea", format!("r 2 2 {frames}\nr.dat 16x{a} 1 16 0 0 0 0 a\nr.dat 16x{b} 1 16 0 0 0 0 b\n"));
        files.write("r.dat", &samples);
        assert!(pairs(&files, "r") == (expected.clone(), rate), "WFDB, {a} and {b}");
        files.write("m.hea", format!("m/2 2 2 {}\nr {frames}\nr {frames}\n", 2 * frames));
        assert!(pairs(&files, "m") == (expected.repeat(2), rate), "segments, {a} and {b}");

        files.write("r.edf", [edf::header("", frames as i64, &[("a", a as u64), ("b", b as u64)]), samples].concat());
        let scaled = Vec::from_iter(expected.iter().map(|pair| pair.map(|stored| stored / 4.0 + 25.0)));
        assert!(pairs(&files, "r.edf") == (scaled, rate), "EDF, {a} and {b}");
    }
}

#[test]
fn a_record_that_is_cut_short_gives_the_items_that_are_whole() {
    let files = Files::new();
    files.write("r.edf", [edf::header("", 1, &[("a", 3), ("b", 2)]), words(&[0, 4, 8, 12])].concat());
    assert_eq!(pairs(&files, "r.edf").0, [[25.0, 28.0], [26.0, 28.0]]);
}
