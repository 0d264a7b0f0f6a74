//! Times and durations in the input, and the `time` of the rows.

use crate::events::echoing;
use crate::support::Sandbox;

/// What a program gets for each of some values under a heading, given the type of its field `ts`.
#[track_caller]
fn read(kind: &str, heading: &str, values: &[&str], flags: &str) -> Result<String, String> {
    let sandbox = Sandbox::new();
    let output = if kind.starts_with("float") { "float" } else { "int" };
    sandbox.write("p.qre", format!("main: {{ ts: {kind}, x: int }} -> {output} = any* [e => e.ts]"));
    sandbox.write("a.csv", format!("{heading},x\n{},1\n", values.join(",1\n")));
    let outcome = sandbox.run(&format!("qrec run p.qre a.csv {flags}"));
    let last = outcome.stdout.lines().skip(1).filter_map(|row| row.rsplit(',').next());
    if outcome.status == Some(0) { Ok(Vec::from_iter(last).join(" ")) } else { Err(outcome.stderr) }
}

#[track_caller]
fn refused(result: Result<String, String>, text: &str) {
    assert!(result.as_ref().is_err_and(|message| message.contains(text)), "{text:?} is not in {result:?}");
}

#[test]
fn a_float_reads_dates_and_clocks_as_seconds() {
    let forms =
        ["2024-01-01", "2024-01-01T02:00:07.25+02:00", "2023-12-31 19:01-0500", "20240101T000101Z", "2.1.2024 0:00"];
    assert_eq!(
        read("float", "ts", &forms, "").unwrap(),
        "1704067200.0 1704067207.25 1704067260.0 1704067261.0 1704153600.0"
    );
    assert_eq!(read("float", "ts", &["23:59:59", "00:00:01"], "").unwrap(), "86399.0 86401.0");
    assert_eq!(read("float in ms", "ts", &["1:02.5"], "").unwrap(), "62500.0");
    refused(read("float", "ts", &["1", "2023-02-29T00:00:00Z"], ""), "line 3");
    refused(read("float", "ts", &["1", "1.2.3"], ""), "is not a number");
    refused(read("int", "ts", &["2024-01-01T00:00:00Z"], ""), "a field of type `time`");
}

#[test]
fn a_time_is_read_to_the_tick() {
    let exact = Ok("1704067200123457 4102444800000001".to_owned());
    assert_eq!(read("time", "ts", &["1704067200.123457", "4.102444800000001e9"], ""), exact);
    assert_eq!(read("time", "created", &["2024-01-01T00:00:00.1234565Z", "2100-01-01T00:00:00.000001Z"], ""), exact);
    assert_eq!(read("time", "time (ns)", &["1704067200123456789", "4102444800000001499"], ""), exact);
    assert_eq!(
        read("time", "at", &["1704067200123.457", "4102444800000.001"], "--time-column at --time-unit ms"),
        exact
    );
    assert_eq!(read("time", "ts", &["1704067200.123456789"], "--rate 1e9").unwrap(), "1704067200123456789");
    assert_eq!(read("time", "t", &["-1", "0.003", "7.25"], "--rate 360").unwrap(), "-360 1 2610");
    assert_eq!(
        read("time", "ts", &["23:59:59", "0:00:01", "11:59:00 PM", "00:00:00"], "--rate 1").unwrap(),
        "86399 86401 172740 172800"
    );
    assert_eq!(
        read("time", "date,time", &["1970-01-01,10:00:00", "1970-01-04,09:00:00"], "--rate 1").unwrap(),
        "36000 291600"
    );
    assert_eq!(read("time", "ts", &["1/13/1970 0:00", "2/1/1970 0:01"], "--rate 1").unwrap(), "1036800 2678460");
}

#[test]
fn a_doubtful_time_is_an_error_with_its_line() {
    refused(read("time", "ts", &["1704067200123"], ""), "--time-unit ms");
    refused(read("time", "ts", &["1", "soon"], ""), "line 3, column 1 (`ts`): `soon` is not a time");
    refused(read("time", "ts", &["1", "10:61:00"], ""), "line 3");
    refused(read("time", "ts", &["01/02/2024 10:00:00"], ""), "year first");
    refused(read("time", "ts (h)", &["1e12"], ""), "limit");
    refused(read("time", "other", &["1"], "--rate 5"), "--time-column NAME");
    for flags in ["", "--missing hold", "--missing nan"] {
        refused(read("time", "ts", &["1", "", "2"], flags), "line 3: sample 1 of channel 0 `ts` is missing");
    }
    assert_eq!(read("time", "ts", &["1", "", "2"], "--missing skip --rate 1").unwrap(), "1 2");
    echoing("", "{ ts: time }").pipe("qrec run p.qre -", "ts\n45306.416667\n").succeeds().says("count of days");
}

#[test]
fn a_duration_is_converted_from_its_unit() {
    assert_eq!(
        read("duration", "ts (ms)", &["800", "", "0.25", "1.5 s", "1:02"], "").unwrap(),
        "800000 250 1500000 62000000"
    );
    assert_eq!(read("duration", "ts", &["0.5"], "--unit min --rate 360").unwrap(), "10800");
    refused(read("duration", "ts", &["800"], ""), "--unit s, ms");
    refused(read("duration", "ts (ms)", &["2024-01-01"], ""), "is not a duration");
}

#[test]
fn ticks_are_printed_as_seconds_and_set_as_durations() {
    let sandbox = Sandbox::new();
    let source = "param wait: int = 1s\nmain: { ts: time, x: int } -> { due: time, wait: duration } = any* [e => { due: e.ts + wait, wait }]";
    sandbox.write("p.qre", source);
    let rows = "{\"ts\":10,\"x\":1}\n{\"ts\":11}\n{\"ts\":1704067200.000001,\"x\":1}\n";
    let expected = "sample,time,due,wait\n0,10.0,10.2,0.2\n2,1704067200.000001,1704067200.200001,0.2\n";
    sandbox.pipe("qrec run p.qre - --param wait=200ms", rows).prints(expected).says("skipped 1 row");
    let first = "{\"sample\":0,\"time\":10.0,\"due\":11.0,\"wait\":1.0}\n";
    sandbox.pipe("qrec run p.qre - --format jsonl --to 5s", rows).prints(first);
    sandbox.run("qrec build p.qre").succeeds();
    let info = sandbox.run("qrevm info p.qbc").stdout;
    assert!(["timed", "ts: time", "1s (1000000)"].iter().all(|text| info.contains(text)), "{info}");
}

#[test]
fn events_that_come_evenly_still_have_ticks_of_a_microsecond() {
    assert_eq!(read("time", "ts", &["0.0", "0.5", "1.0", "1.5"], "").unwrap(), "0 500000 1000000 1500000");
    let sandbox = echoing("", "{ ts: time, x: int }");
    let mut live = sandbox.start("qrec run p.qre -");
    live.send("ts,x\n0.5,1\n").expect("sample,time,ts,x").expect("0,0.5,0.5,1");
    drop(live.child.stdin.take());
    assert!(live.child.wait().unwrap().success());
}

#[test]
fn a_sample_has_the_time_that_its_rate_gives() {
    let sandbox = echoing("", "{ ts: time, x: int }");
    sandbox.write("r.hea", "r 1 4 2\nr.dat 16 1 16 0 0 0 0 II\n");
    sandbox.write("r.dat", [7, 0, 8, 0]);
    for flags in ["", "--rate 1000"] {
        let run = |state| sandbox.run(&format!("qrec run p.qre r --channel II {flags} {state} s"));
        run("--save-state").prints("sample,time,ts,x\n0,0.0,0.0,7\n1,0.25,0.25,8\n");
        run("--load-state").prints("sample,time,ts,x\n2,0.5,0.5,7\n3,0.75,0.75,8\n");
    }
}

#[test]
fn the_time_of_a_row_is_never_invented() {
    let run = |field: &str, rows: &str| {
        let sandbox = Sandbox::new();
        sandbox.write("p.qre", format!("main: {{ {field}, x: int }} -> int = any* [e => e.x]"));
        sandbox.write("a.csv", rows);
        sandbox.run("qrec run p.qre a.csv --rate 1000")
    };
    run("time: float", "time,x\n10.0,1\n10.5,2\n,3\n17.25,4\n")
        .prints("sample,time,value\n0,10.0,1\n1,10.5,2\n2,,3\n3,17.25,4\n");
    run("ts: int", "ts_ms,x\n0,1\n500,2\n").prints("sample,time,value\n0,0.0,1\n1,0.5,2\n");
    run("when: float", "when,x\n1970-01-02T00:00:00Z,1\n").prints("sample,time,value\n0,86400.0,1\n");
    run("ts: int", "ts,x\n0,1\n500,2\n9000,3\n").prints("sample,value\n0,1\n1,2\n2,3\n").says("--time-unit");
    run("rr: duration", "rr (ms),x\n800,1\n").prints("sample,value\n0,1\n");
    // These are milliseconds by the rate, and temperatures.
    run("ts: int", "ts,x\n0,1\n1,2\n2,3\n").prints("sample,time,value\n0,0.0,1\n1,0.001,2\n2,0.002,3\n");
    run("t: float", "t,x\n36.6,1\n36.5,2\n").prints("sample,time,value\n0,0.0,1\n1,0.001,2\n");
}

#[test]
fn a_lost_sample_keeps_its_place_in_time() {
    let sandbox = echoing("", "int");
    let rows = |samples: &mut dyn Iterator<Item = u32>| {
        String::from("time,x\n")
            + &String::from_iter(samples.map(|sample| format!("{:.3},1\n", f64::from(sample) / 10.0)))
    };
    let outcome = sandbox.pipe("qrec run p.qre - --rate 10 --save-state s", rows(&mut (0..5000).chain([5001])));
    assert!(outcome.says("leaves 1 missing sample").stdout.ends_with("4999,499.9,1\n5000,500.0,1\n5001,500.1,1\n"));
    let outcome = sandbox.pipe("qrec run p.qre - --rate 10 --load-state s", rows(&mut (5002..5004)));
    outcome.prints("sample,time,value\n5002,500.2,1\n5003,500.3,1\n");
}

#[test]
fn a_pause_in_a_slow_log_is_filled_only_for_a_program_that_needs_a_rate() {
    let rows = String::from_iter((0..40).chain(50..90).map(|row| format!("{},1.5\n", 2 * row)));
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", format!("time (s),x\n{rows}"));
    sandbox.write("p.qre", "main: float -> float = any* any");
    assert!(sandbox.run("qrec run p.qre a.csv").succeeds().stdout.ends_with("\n79,178.0,1.5\n"));
    sandbox.write("p.qre", "main: float -> int = any* [_ => 10s]");
    assert!(sandbox.run("qrec run p.qre a.csv").says("10 missing samples").stdout.ends_with("\n89,178.0,5\n"));
}
