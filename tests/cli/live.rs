//! Pipes that stay open, and streams divided by key.

use crate::support::{Outcome, SUM, Sandbox};

#[test]
fn each_output_appears_while_the_pipe_is_open() {
    let sandbox = Sandbox::with_program(SUM, "");
    let feeds: [(&str, &[u8], &[u8]); 5] = [
        ("", b"1\n", b"2\n"),
        ("", b"x\r1\r", b"2\r"),
        ("", b"\xFF\xFE1\0\n\0", b"2\0\n\0"),
        ("", b"{\"x\": 1}\n{\"x\"", b": 2}\n"),
        ("--sample-type i16", &[1, 0, 2], &[0]),
    ];
    for (flags, first, second) in feeds {
        let mut live = sandbox.start(&format!("qrevm run p.qbc - {flags}"));
        live.send(first).expect("sample,value").expect("0,1.0").send(second).expect("1,3.0");
        Outcome::of(live.child).succeeds();
    }
}

#[test]
fn a_live_time_column_is_checked_as_it_comes() {
    let sandbox = Sandbox::with_program(SUM, "");
    let mut live = sandbox.start("qrevm run p.qbc -");
    live.send("time,x\n10.0,1\n").expect("sample,time,value").expect("0,0.0,1.0").send("10.7,1\n").expect("1,0.7,2.0");
    Outcome::of(live.child).succeeds();

    let sandbox = Sandbox::with_program("const N = 1s\nmain: float -> int = iter { any; emit N }", "--rate 360");
    let mut live = sandbox.start("qrevm run p.qbc -");
    live.send("time,x\n0.000,1\n").expect("sample,time,value").expect("0,0.0,360");
    live.send((1..50).map(|row| format!("{:.3},1\n", f64::from(row) / 250.0)).collect::<String>());
    Outcome::of(live.child).fails(1, "built for 360 Hz").says("sampled at 250 Hz").says("--rate 250");
}

#[test]
fn each_key_has_its_own_machine_clock_and_held_value() {
    Sandbox::with_program(SUM, "")
        .pipe("qrevm run p.qbc - --key bed", "time,bed,x\n0.0,a,1\n7.0,b,10\n0.5,a,\n7.5,b,20\n8.0,b,\n")
        .prints("bed,sample,time,value\na,0,0.0,1.0\nb,0,0.0,10.0\na,1,0.5,2.0\nb,1,0.5,30.0\nb,2,1.0,50.0\n");
}

#[test]
fn keys_are_capped_and_required() {
    let sandbox = Sandbox::with_program(SUM, "");
    let capped = sandbox.pipe("qrevm run p.qbc - --key id --max-keys 2", "id,x\na,1\nb,1\na,1\nc,1\n");
    assert_eq!(capped.fails(1, "line 5").says("limit of 2").says("--max-keys").stdout.lines().count(), 4);
    sandbox.pipe("qrevm run p.qbc - --key id", "id,x\na,1\n,1\n").fails(1, "every row needs a key");
    sandbox.pipe("qrevm run p.qbc - --key idd", "id,x\na,1\n").fails(2, "did you mean `id`?");
}

#[test]
fn a_short_list_is_one_item_even_if_its_line_comes_alone() {
    let sandbox = Sandbox::with_program(SUM, "");
    let mut live = sandbox.start("qrevm run p.qbc -");
    live.send("{\"acc\": [1, 20, 300]}\n").expect("sample,value").expect("0,1.0");
    live.send("{\"acc\": [2, 20, 300]}\n").expect("1,3.0");
    Outcome::of(live.child).succeeds();
}
