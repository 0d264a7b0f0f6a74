//! JSON Lines.

use crate::{Files, NAN};

#[test]
fn members_are_channels_by_their_paths() {
    let files = Files::new();
    files.write(
        "feed",
        r#"{"t": 0.0, "id": "a", "lead": {"ii": 1.5}, "w": [1, 2]}
           {"lead": {"ii": NaN}, "t": 0.5, "w": [3, "4"]}

           {"t": 1.0, "lead": {"ii": -Infinity}, "extra": null}"#,
    );
    files.read("feed", "").gives(&[1.5, NAN, f64::NEG_INFINITY]).at(2.0);
    files.read("feed", "w[1]").gives(&[2.0, 4.0, NAN]);
    files.read("feed", "id").fails("line 1 (`id`): `a` is not a number");
    files.read_new("a.jsonl", "1.5\nnull\n").gives(&[1.5, NAN]);
}

#[test]
fn a_bad_line_is_named() {
    let files = Files::new();
    assert_eq!(files.read_new("a.jsonl", "{\"v\": 1}\n{\"v\": }\n").fails("line 2, character 7").samples, [1.0]);
    files.read_new("a.jsonl", format!("{}{}", "[".repeat(100_000), "]".repeat(100_000))).fails("32 levels");
}

#[test]
fn channels_past_the_limit_are_refused_and_not_dropped() {
    let (files, values) = (Files::new(), "1,".repeat(40_000));
    let files = files.with(|options| options.table.packets = Some(false));
    files.read_new("a.jsonl", format!("[{values}{values}1]\n1")).fails("line 1").fails("65536 values in a line");
    let lines = format!("{{\"a\": [{values}1]}}\n{{\"b\": [{values}1]}}\n");
    files.read_new("a.jsonl", lines).fails("by line 2 it has more than the limit of 65536 channels");
}
