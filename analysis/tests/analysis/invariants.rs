//! What an invariant proves, each beside a condition that is only just false.

use qre_analysis::{Domain, Finding, SearchOptions, Subject};
use serde_json::Value;

use crate::{build, json};

fn ask(source: &str, condition: &str, ranges: &[&str]) -> (Finding, Value) {
    let programs = [None, Some(condition)].map(|condition| build(source, condition));
    let [subject, condition] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    let domain = Domain::new(&programs[0], &Vec::from_iter(ranges.iter().map(|range| range.to_string()))).unwrap();
    let mut options = SearchOptions::default();
    (options.max_states, options.runs, options.length) = (1, Some(1), Some(1));
    let verdict = qre_analysis::prove(&subject, &condition, &domain, &mut std::iter::empty(), &options).unwrap();
    (verdict.finding, json(&verdict.answer))
}

#[track_caller]
fn proves_only(source: &str, holds: &str, fails: &str) {
    let (finding, answer) = ask(source, holds, &[]);
    assert_eq!((finding, &answer["method"]), (Finding::Proved, &"invariant".into()), "{holds}: {answer:#}");
    assert_ne!(ask(source, fails, &[]).0, Finding::Proved, "{fails}");
}

#[test]
fn ranges_follow_tests_and_allow_for_wrapping_and_nan() {
    let with = |stream: &str| format!("use std.stream.{{filter, map, scan}}\nmain: {stream}");
    proves_only(&with("int -> int = filter(|x| x > 100)"), "value > 100", "value > 101");
    proves_only(&with("int -> int = filter(|x| 0 < x < 1000) >> map(|x| x + 1)"), "value > 1", "value < 1000");
    proves_only(
        &with("int -> (int, int) = filter(|x| x > 0) >> map(|x| (x - 1, x + 1))"),
        "value.0 >= 0",
        "value.1 > 0",
    );
    proves_only(&with("float -> float = map(|x| clamp(x, 0.0, 1.0))"), "not value > 1.0", "value <= 1.0");
    proves_only(&with("float -> float = scan(0.0, |top, x| max(top, x))"), "value >= 0.0", "value < INFINITY");
    proves_only(
        &with("float -> int = scan(0, |n, x| if x > 0.0 and n < 70 { n + 1 } else { 0 })"),
        "value <= 70",
        "value < 70",
    );
}

#[test]
fn a_count_of_items_bounds_a_difference_of_times_behind_any_filter() {
    let source = "use std.filter.bandpass\nuse std.peaks.decaying_threshold\nuse std.rhythm.intervals
        main: float -> int = bandpass(10Hz, 20Hz) >> decaying_threshold(200ms, 0.12, 0.99) >> intervals";
    proves_only(source, "value > 200ms", "value > 201ms");
}

#[test]
fn one_float_stays_above_another() {
    let source = "main: float -> (float, float) = split {
        first <- [x if x == x]
        iter(low = first, high = first) { x <- any; emit (low, high); yield (min(low, x), max(high, x)) }
    }";
    proves_only(source, "value.0 <= value.1", "value.0 < value.1");
}

#[test]
fn the_elements_of_an_array_share_a_range_however_long_it_is() {
    for length in [3, 20, 500] {
        let source = format!(
            "main: int -> int = iter(seen = [1; {length}]) {{ x <- any; emit seen[x]; yield set(seen, x / 7, clamp(x, 1, 9)) }}"
        );
        proves_only(&source, "1 <= value <= 9", "value < 9");
        let source = format!("use std.stream.map\nmain: int -> int = map(|x| clamp(x, 1, 9)) >> delay({length}, 0)");
        proves_only(&source, "0 <= value <= 9", "value > 0");
    }
}

#[test]
fn a_flat_line_stays_flat_through_filters() {
    let source = "use std.filter.bandpass\nuse std.stream.filter
        main: float -> float = bandpass(10Hz, 20Hz) >> delay(50, 0.0) >> filter(|x| x != 0.0)";
    assert_eq!(ask(source, "false", &["0.0"]).0, Finding::Vacuous);
    assert_ne!(ask(source, "false", &["0.0,1e-300"]).0, Finding::Vacuous);
}

#[test]
fn timers_keep_their_distance() {
    let source = "use std.stream.map\nuse std.time.timeout
        main: { at: time } -> int = timeout(3s) >> map(|event| now - event.at)";
    proves_only(source, "value >= 3s", "value > 3s");
}
