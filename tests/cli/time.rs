//! Timestamps, timers and the end of the input, in the commands and in a host.

use qre_host::Machine;

use crate::support::Sandbox;

/// Reports an order that nothing has followed for ten minutes.
const UNPAID: &str = "use std.stream.{filter, map}\nuse std.time.timeout\nenum Kind { Order, Pay }
main: { ts: time, kind: Kind } -> { ordered: time } =
    timeout(10min) >> filter(|e| e.kind == Order) >> map(|e| { ordered: e.ts })";
const ORDERS: &str = "ts,user,kind\n0,ann,order\n5,ben,order\n7,cy,order\n30,ben,pay\n700,ben,order\n1300,dee,pay\n";

const DAILY: &str = "use std.periods\nuse std.stream.map
main: { ts: time, price: float } -> float = map(|e| e.price) >> periods.mean(24h)";
const TOTAL: &str = "use std.stream.scan\nuse std.time.last\nmain: int -> int = scan(0, |total, x| total + x) >> last";

#[test]
fn quiet_keys_time_out_in_order_as_the_others_move_the_clock() {
    let sandbox = Sandbox::with_program(UNPAID, "");
    let rows = "user,sample,time,ordered\nann,0,600.0,0.0\ncy,0,607.0,7.0\nben,2,1300.0,700.0\n";
    for engine in ["interp", "native"] {
        sandbox.pipe(&format!("qrevm run p.qbc - --key user --engine {engine}"), ORDERS).prints(rows);
    }

    // The timers are in the state, wherever the input is cut.
    let lines = Vec::from_iter(ORDERS.split_inclusive('\n'));
    for cut in 2..lines.len() {
        let first = sandbox.pipe("qrevm run p.qbc - --key user --save-state s", lines[..cut].concat());
        let rest =
            sandbox.pipe("qrevm run p.qbc - --key user --load-state s", [lines[0], &lines[cut..].concat()].concat());
        assert_eq!([&first.succeeds().stdout, rest.succeeds().stdout.split_once('\n').unwrap().1].concat(), rows);
    }
}

#[test]
fn every_period_has_a_row_and_the_last_is_not_lost() {
    let days = "ts,price\n2024-03-01T08:00:00Z,1\n2024-03-01T09:00:00Z,4\n2024-03-03T12:00:00Z,7\n";
    Sandbox::with_program(DAILY, "")
        .pipe("qrevm run p.qbc -", days)
        .prints("sample,time,value\n1,1709337600.0,2.5\n1,1709424000.0,NaN\n2,1709467200.0,7.0\n");
}

#[test]
fn time_that_runs_backwards_ends_the_run_at_its_line() {
    let sandbox = Sandbox::with_program(DAILY, "");
    sandbox.write("in.csv", "ts,price\n10,1\n90000,2\n89999.5,3\n");
    let outcome = sandbox.run("qrevm run p.qbc in.csv --save-state s");
    outcome.fails(1, "in.csv: line 4: time runs backwards at sample 2, from 90000 s to 89999.5 s");
    assert_eq!(outcome.says("the next sample is 2").stdout, "sample,time,value\n0,86400.0,1.0\n");
}

#[test]
fn a_time_that_is_far_off_is_refused() {
    let source = "main: time -> int = instants >> iter { it <- any; emit it.time + 1 } >> wake >> iter { t <- any; if t < 0 { emit t } }";
    Sandbox::with_program(source, "")
        .pipe("qrevm run p.qbc -", "time\n0\n3600\n")
        .fails(1, "line 3: the program was woken 10000000 times on the way to the time 3600 s");
}

#[test]
fn the_end_is_not_signalled_to_a_state_that_is_saved() {
    let sandbox = Sandbox::with_program(TOTAL, "--rate 2");
    sandbox.pipe("qrevm run p.qbc -", "1\n2\n3\n").prints("sample,time,value\n2,1.0,6\n");
    sandbox.pipe("qrevm run p.qbc - --to 2", "1\n2\n3\n").prints("sample,time,value\n1,0.5,3\n");
    sandbox.pipe("qrevm run p.qbc - --save-state s", "1\n2\n3\n").prints("sample,time,value\n");
    sandbox.pipe("qrevm run p.qbc - --load-state s", "4\n").prints("sample,time,value\n3,1.5,10\n");
    assert_eq!(sandbox.pipe("qrevm run p.qbc -", "1\n2\nx\n").fails(1, "line 3").stdout, "sample,time,value\n");
}

#[test]
fn each_record_and_each_key_has_an_end() {
    let sandbox = Sandbox::with_program(TOTAL, "");
    sandbox.write("a.csv", "k,value\np,1\nq,2\np,3\n");
    sandbox.write("b.csv", "k,value\np,5\n");
    sandbox.run("qrevm run p.qbc a.csv b.csv --key k").prints("record,k,sample,value\na,p,1,4\na,q,0,2\nb,p,0,5\n");
}

#[test]
fn a_key_that_stops_leaves_the_others_running() {
    let sandbox = Sandbox::with_program("main: int -> int = iter(s = 0) { x <- [x if x < 9]; yield s + x }", "");
    let outcome = sandbox.pipe("qrevm run p.qbc - --key k", "k,value\np,1\nq,2\np,9\nq,3\np,1\nq,4\n");
    outcome.fails(1, "stopped for good at sample 1 of key `p`").says("1 of 2 keys stopped for good");
    assert_eq!(outcome.stdout, "k,sample,value\np,0,1\nq,0,2\nq,1,5\nq,2,9\n");
}

#[test]
fn beats_reports_the_beat_that_the_input_ends_on() {
    let sandbox = Sandbox::with_program(include_str!("../../examples/beats.qre"), "--rate 250");
    let spike = |index: usize| (-((index % 200) as f64 - 100.0).powi(2) / 12.0).exp();
    for length in [2110, 2130, 2200, 2290] {
        let outcome = sandbox
            .pipe("qrevm run p.qbc -", String::from_iter((0..length).map(|index| format!("{:?}\n", spike(index)))));
        let last = outcome.succeeds().stdout.lines().last().unwrap();
        assert!(last.ends_with(",2100"), "{last} is the last of {length} samples");
    }
}

#[test]
fn a_host_steps_only_when_nothing_is_due() {
    let source = "use std.periods\nmain: time -> int = periods.count(1s)";
    let (mut machine, mut rows) =
        (Machine::load(Sandbox::with_program(source, "--rate 10").read("p.qbc")).unwrap(), Vec::new());
    assert!(machine.step(3).unwrap().is_none());
    assert_eq!(machine.due(), Some(10));
    assert!(machine.step(25).unwrap_err().to_string().contains("must be woken at 10 ticks"));
    machine.advance(25, |row| rows.push((row.time(), row.cells()[0].int()))).unwrap();
    assert!(machine.step(25).unwrap().is_none());
    machine.finish(|row| rows.push((row.time(), row.cells()[0].int()))).unwrap();
    assert_eq!(rows, [(Some(1.0), 1), (Some(2.0), 0), (Some(2.5), 1)]);
}

#[test]
fn a_param_is_a_bound_in_time() {
    let source = "use std.recent\nparam hold: int = 10s in 1s..=1min\nmain: { t: time, x: bool } -> bool = (any* [e => e.x]) >> recent.once(hold)";
    Sandbox::with_program(source, "")
        .pipe("qrevm run p.qbc - --param hold=2.5s", "t,x\n1,true\n9,false\n")
        .prints("sample,time,value\n0,1.0,true\n0,3.5,false\n1,9.0,false\n");
}

#[test]
fn questions_that_count_items_refuse_a_timed_program() {
    let sandbox = Sandbox::with_program(UNPAID, "");
    sandbox.run("qrec cost p.qre").succeeds();
    sandbox.run("qrec diff p.qre p.qre --require-proof").succeeds();
    sandbox.write("m.toml", "item = { ts = 1, kind = 'Pay' }");
    sandbox.run("qrec chance p.qre --model m.toml").fails(1, "whose input has a `time`");
}

#[test]
fn a_key_that_went_quiet_ends_when_the_last_key_does() {
    let source =
        "use std.periods\nmain: { t: time } -> { start: time, end: time, is_whole: bool } = periods.bounds(10s)";
    Sandbox::with_program(source, "")
        .pipe("qrevm run p.qbc - --key k", "t,k\n0,p\n15,q\n")
        .prints("k,sample,time,start,end,is_whole\np,0,10.0,0.0,10.0,true\np,0,15.0,10.0,15.0,false\nq,0,15.0,10.0,15.0,false\n");
}

#[test]
fn the_time_of_a_skipped_row_passes() {
    Sandbox::with_program(UNPAID, "")
        .pipe("qrevm run p.qbc - --key user", "ts,user,kind\n0,ann,order\n1000,,\n")
        .prints("user,sample,time,ordered\nann,0,600.0,0.0\n");
    Sandbox::with_program(
        "use std.periods\nenum Kind { On }\nmain: { kind: Kind } -> int = periods.count(2s)",
        "--rate 1",
    )
    .pipe("qrevm run p.qbc -", "kind,note\non,a\n,b\n,c\n,d\n,e\non,f\n")
    .prints("sample,time,value\n2,2.0,1\n4,4.0,0\n5,5.0,1\n");
}

#[test]
fn a_status_beside_a_signal_is_held() {
    let source = "enum Lead { On, Off }\nmain: { lead: Lead, x: float } -> Lead = any* [it => it.lead]";
    Sandbox::with_program(source, "--rate 2")
        .pipe("qrevm run p.qbc -", "lead,x\noff,1.5\n,2.5\n")
        .prints("sample,time,value\n0,0.0,Off\n1,0.5,Off\n");
}

#[test]
fn intervals_add_up_to_the_clock() {
    let sandbox =
        Sandbox::with_program("use std.periods\nmain: { at: time, rr: duration } -> int = periods.count(2s)", "");
    sandbox.pipe("qrevm run p.qbc - --save-state s", "rr (ms)\n800\n800\n800\n").prints("sample,time,value\n1,2.0,2\n");
    sandbox
        .pipe("qrevm run p.qbc - --load-state s", "rr (ms)\n900\n900\n")
        .prints("sample,time,value\n3,4.0,2\n4,4.2,1\n");
}

#[test]
fn a_date_among_numbers_is_no_sample() {
    for (input, rows) in [("float in mV", "x\n01.05.2024\n"), ("float", "x\n1.5\n1:05\n")] {
        let sandbox = Sandbox::with_program(&format!("main: {input} -> float = any* any"), "");
        sandbox.pipe("qrevm run p.qbc - --header yes", rows).fails(1, "is not a number");
    }
}

#[test]
fn a_clock_beside_a_date_is_a_time_of_day() {
    let sandbox = Sandbox::with_program("main: { at: time } -> int = any* [_ => 0]", "");
    sandbox.pipe("qrevm run p.qbc -", "date,time\n1970-01-02,08:30\n").prints("sample,time,value\n0,117000.0,0\n");
    sandbox.pipe("qrevm run p.qbc -", "date,x\n1970-01-02,1\n").prints("sample,time,value\n0,86400.0,0\n");
    sandbox.pipe("qrevm run p.qbc -", "at\n1970-01-02T00:00:00Z\n1970-01-09T00:00:00+99:99\n").fails(1, "line 3");
}

#[test]
fn a_time_column_that_keeps_to_the_rate_counts_from_its_first_row() {
    for (rate, times) in [(1, ["0.0", "1.0", "2.0"]), (10, ["0.0", "0.1", "0.2"])] {
        let sandbox = Sandbox::with_program(
            "main: { t: float, v: float } -> float = any* [it => it.v]",
            &format!("--rate {rate}"),
        );
        sandbox.write("in.csv", "t,v\n100,5\n101,5\n102,5\n");
        let rows = String::from_iter((0..).zip(times).map(|(sample, time)| format!("{sample},{time},5.0\n")));
        sandbox.run("qrevm run p.qbc in.csv").prints(&format!("sample,time,value\n{rows}"));
    }
}

#[test]
fn a_window_over_annotations_needs_their_time() {
    let sandbox = Sandbox::new();
    sandbox.labelled("r", 40, &[], &[(3, "N"), (8, "N"), (25, "V")]);
    sandbox.write("blind.qre", "use std.periods\nmain: { is_beat: bool } -> int = periods.count(1s)");
    sandbox.write("timed.qre", "use std.periods\nmain: { at: time } -> int = periods.count(1s)");
    sandbox.run("qrec run blind.qre r.atr --rate 10").says("its clock counts annotations");
    sandbox.run("qrec run timed.qre r.atr --rate 10").prints("sample,time,value\n1,1.0,2\n1,2.0,0\n2,2.5,1\n");
}
