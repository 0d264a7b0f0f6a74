//! `diff` on raw signals, with no solver.

use qre_analysis::Finding;

use crate::json;
use crate::verify::{AV_GAPS, AV_PATTERN, diff};

const USES: &str = "use std.beats.heartbeats
    use std.filter.{bandpass, highpass, lowpass}
    use std.peaks.{Peak, decaying_threshold}
    use std.stream.{filter, hold, identity, map}\n";

fn program(main: &str) -> String {
    format!("{USES}main: float -> float = {main}")
}

#[track_caller]
fn assert_matched(old: &str, new: &str) {
    let answer = diff(old, new, &[]).answer;
    assert!(json(&answer)["finding"] == "proved" && json(&answer)["method"] == "matching", "{new}\n{answer}");
}

#[test]
fn the_detectors_equal_themselves() {
    for source in [include_str!("../../../examples/mdt.qre"), include_str!("../../../examples/monitor.qre")] {
        assert_matched(source, source);
    }
}

#[test]
fn stages_may_be_split_merged_and_reordered() {
    let beats = "heartbeats() >> map(|beat| float(beat.at))";
    for (old, new) in [
        ("bandpass(10Hz, 20Hz)", "highpass(10Hz) >> identity >> lowpass(20Hz)"),
        (
            "filter(|x| x > 0.0) >> filter(|x| x < 9.0) >> lowpass(9Hz)",
            "filter(|x| x < 9.0 and x > 0.0) >> lowpass(9Hz)",
        ),
        ("map(|x| x / 2.0) >> map(|x| max(x, 1.0))", "map(|x| if 0.5 * x < 1.0 { 1.0 } else { 0.5 * x })"),
        ("map(|x| if x > 0.0 { x } else { 1.0 }) >> map(exp)", "map(|x| if x > 0.0 { exp(x) } else { exp(1.0) })"),
        (
            &format!("lanes all {{ a: hold({beats}, 0.0), b: lowpass(9Hz) }} >> map(|x| x.a - x.b)"),
            &format!("lanes all {{ lowpass(9Hz), hold({beats}, 0.0) }} >> map(|(b, a)| a - b)"),
        ),
    ] {
        assert_matched(&program(old), &program(new));
    }
}

#[test]
fn a_stage_between_filters_may_keep_its_state_in_another_way() {
    let between = |stage: &str| program(&format!("lowpass(20Hz) >> {stage} >> map(|at| float(at)) >> lowpass(0.1)"));
    let library = between("decaying_threshold(20, 0.5, 0.99) >> map(|peak| peak.at)");
    let countdown = "iter(level = 0.5, left = 0) {
        x <- any
        if left == 0 and x > level { emit now }
        yield if left > 1 { (max(level, x), left - 1) }
            else if left == 1 { (clamp(0.75 * max(level, x), 0.5, 4.0), 0) }
            else if x > level { (x, 20) }
            else { (max(0.5, level * 0.99), 0) }
    }";
    let timestamp = "iter(level = 0.5, top = 0.0, last = -50) {
        x <- any
        let is_peak = now - last > 20 and x > level
        if is_peak { emit now }
        let top = if is_peak { x } else { max(top, x) }
        let level = if now - last == 20 { clamp(0.75 * top, 0.5, 4.0) } else { max(0.5, level * 0.99) }
        yield (level, top, if is_peak { now } else { last })
    }";
    for stage in [countdown, timestamp] {
        assert_matched(&library, &between(stage));
        assert_eq!(diff(&library, &between(&stage.replace("20", "21")), &[]).finding, Finding::Refuted);
    }
}

#[test]
fn a_pattern_behind_a_filter_may_be_written_with_gaps() {
    let on_floats = |source: &str| {
        let events = "lowpass(40Hz) >> map(|x| if x > 1.0 { V } else if x < -1.0 { A } else { Quiet }) >>";
        let main = source.replace("main: Event -> () =", &format!("main: float -> () = {events}"));
        format!("use std.filter.lowpass\nuse std.stream.map\n{}", main.replace("00ms", "0ms"))
    };
    assert_matched(&on_floats(AV_PATTERN), &on_floats(AV_GAPS));
}

#[test]
fn what_differs_on_one_value_or_after_a_long_time_is_not_matched() {
    for (old, new) in [
        ("map(|x| x + 0.0)", "identity"),
        ("map(|x| max(x, 1.0))", "map(|x| max(1.0, x))"),
        ("filter(|x| x > 1.0)", "filter(|x| not x <= 1.0)"),
        ("map(|x| x / 3.0)", "map(|x| x * (1.0 / 3.0))"),
        ("identity", "iter(n = 0) { x <- any; emit if n == 5_000_000 { 0.0 } else { x }; yield n + 1 }"),
    ] {
        assert_ne!(diff(&program(old), &program(new), &[]).finding, Finding::Proved, "{new}");
    }
}
