//! The windows by time against the same worked out afresh at every tick, on samples and on timestamps.

use fastrand::Rng;
use qre_host::{Engine, Machine, Row};
use qre_vm::{Cell, Program};

use crate::support::build;

/// A hash of a list that feels its order, with an associative join: the value so far, and 31 to the power of the length.
const HASHED: &str = "map(|x| (x, 31))";
const JOIN: &str = "(0, 1), |a, b| (a.0 * b.1 + b.0, a.1 * b.1)";
const STEP: &str = "0, |hash, x| 31 * hash + x";

fn hash<'a>(events: impl IntoIterator<Item = &'a (i64, i64)>) -> i64 {
    events.into_iter().fold(0, |hash: i64, event| hash.wrapping_mul(31).wrapping_add(event.1))
}

/// Times with values above 0, in bursts and with long gaps. Several share a time only if they `may_tie`.
fn events(seed: u64, may_tie: bool) -> Vec<(i64, i64)> {
    let (mut rng, mut time, mut longest) = (Rng::with_seed(seed), 0, 1);
    let event = |_| {
        longest = if rng.u8(..20) == 0 { 1 << rng.u8(..7) } else { longest };
        let event = (time, rng.i64(1..100));
        time += rng.i64(i64::from(!may_tie)..=longest);
        event
    };
    (0..600).map(event).collect()
}

/// Each output's time, with its cells. The events come as timestamped items, or else as samples with zeros between.
fn run(stream: &str, events: &[(i64, i64)], is_timed: bool) -> Vec<(i64, Vec<i64>)> {
    let (source, items): (_, Vec<_>) = if is_timed {
        ("(time, int) -> _ = map(|e| e.1)", events.iter().flat_map(|&(time, x)| [time, x]).collect())
    } else {
        let value = |time| events.iter().find(|event| event.0 == time).map_or(0, |event| event.1);
        ("int -> _ = iter { x <- any; if x > 0 { emit x } }", (0..=events[events.len() - 1].0).map(value).collect())
    };
    let output = if stream.contains("recent.reduce") { "{ value: (int, int), overflow: bool }" } else { "int" };
    let bytecode = build(&format!("{} >> {stream}", source.replacen('_', output, 1)));
    let (mut machine, mut rows) = (Machine::with_engine(bytecode, Engine::Interp).unwrap(), Vec::new());
    let mut sink = |row: Row<'_>| {
        let time = row.time().map_or(row.sample() as i64, |seconds| (seconds * 1e6).round() as i64);
        rows.push((time, row.cells().iter().map(|cell| cell.int()).collect()));
    };
    machine.run_cells(&Vec::from_iter(items.into_iter().map(Cell::from)), &mut sink).unwrap();
    machine.finish(sink).unwrap();
    rows
}

fn on_both_clocks(check: impl Fn(i64, &[(i64, i64)], &dyn Fn(&str) -> Vec<(i64, Vec<i64>)>)) {
    for (seed, span) in (0..).zip([1, 2, 7, 40]) {
        for is_timed in [false, true] {
            let events = events(seed, is_timed);
            check(span, &events, &|stream| run(stream, &events, is_timed));
        }
    }
}

#[test]
fn a_sliding_window_has_the_newest_items_of_its_span() {
    on_both_clocks(|span, events, run| {
        for most in [2, 5, 64] {
            let (mut expected, mut held) = (Vec::new(), Vec::<i64>::new());
            for now in 0..=events[events.len() - 1].0 {
                let has_expired = held.first() == Some(&(now - span));
                let coming =
                    Vec::from_iter((0..events.len()).filter(|&index| events[index].0 == now).map(|index| index + 1));
                let so_far = events.partition_point(|event| event.0 <= now);
                for end in if coming.is_empty() && has_expired { vec![so_far] } else { coming } {
                    let within = Vec::from_iter(events[..end].iter().filter(|event| event.0 > now - span));
                    held = within.iter().map(|event| event.0).collect();
                    held.dedup();
                    let overflow = held.len() > most;
                    held.drain(..held.len().saturating_sub(most));
                    expected.push((now, hash(within.into_iter().filter(|event| held.contains(&event.0))), overflow));
                }
            }
            let rows = run(&format!("{HASHED} >> recent.reduce({span}, {JOIN}, {most})"));
            let found = Vec::from_iter(rows.iter().map(|(time, cells)| (*time, cells[0], cells[2] == 1)));
            assert_eq!(found, expected, "a span of {span} with room for {most}");
        }
    });
}

#[test]
fn every_period_is_output_when_it_ends() {
    on_both_clocks(|span, events, run| {
        let last = events[events.len() - 1].0;
        let period =
            |index| (last.min((index + 1) * span), vec![hash(events.iter().filter(|event| event.0 / span == index))]);
        assert_eq!(run(&format!("periods.reduce({span}, {STEP})")), Vec::from_iter((0..=last / span).map(period)));
    });
}

#[test]
fn a_session_is_output_when_its_gap_has_passed() {
    on_both_clocks(|gap, events, run| {
        let last = events[events.len() - 1].0;
        let sessions = events.chunk_by(|a, b| b.0 - a.0 < gap);
        let expected = sessions.map(|session| (last.min(session[session.len() - 1].0 + gap), vec![hash(session)]));
        assert_eq!(run(&format!("sessions.reduce({gap}, {STEP})")), Vec::from_iter(expected));
    });
}

#[test]
fn once_holds_for_its_span_after_each_true_item() {
    on_both_clocks(|span, events, run| {
        let rows = run(&format!("map(|x| x > 80) >> recent.once({span}) >> map(int)"));
        for now in 0..=events[events.len() - 1].0 {
            let said = rows.iter().rfind(|row| row.0 <= now).is_some_and(|row| row.1 == [1]);
            assert_eq!(said, events.iter().any(|&(time, x)| x > 80 && now - span < time && time <= now), "at {now}");
        }
    });
}

#[test]
fn the_bound_on_steps_does_not_grow_with_the_room() {
    let steps = |most| {
        let bytecode = build(&format!("float -> {{ value: float, overflow: bool }} = recent.variance(9, {most})"));
        Program::load(&bytecode).unwrap().bounds().steps
    };
    assert_eq!(steps(100), steps(100_000));
}

#[test]
fn heart_rate_variability_takes_under_2000_steps_after_the_beats() {
    let mut options = qre_compiler::Options::default();
    options.entry = Some("annotated".to_owned());
    let built = qre_compiler::build("examples/hrv.qre".as_ref(), &qre_compiler::Disk, &options);
    assert!(Program::load(&built.bytecode.unwrap()).unwrap().bounds().steps < 2000);
}
