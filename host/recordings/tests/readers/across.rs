//! Samples that run across: JSON arrays, packets, and one long row.

use crate::{Files, NAN};

/// A slow wave.
fn wave(count: usize) -> Vec<f64> {
    (0..count).map(|sample| (100.0 * (sample as f64 / 9.0).sin()).round() / 4.0).collect()
}

fn joined(samples: &[f64], separator: &str) -> String {
    Vec::from_iter(samples.iter().map(f64::to_string)).join(separator)
}

#[test]
fn a_json_document_is_read_by_its_longest_array() {
    let (files, samples) = (Files::new(), [0.5, NAN, -1.5]);
    let rows = r#"{"t": 0.0, "x": 0.5}, {"t": 0.25, "x": null, "s": "]\""}, {"t": 0.5, "x": -1.5}"#;
    for document in [
        format!("[{rows}]"),
        format!(r#"{{"id": [1], "rows": [{rows}], "more": "["}}"#),
        rows.replace("}, ", "}\n").replace(": ", ":\n"),
        r#"{"fs": 4, "id": 7, "x": [0.5, NaN, -1.5]}"#.into(),
        r#"{"time": [0.0, 0.25, 0.5], "x": [0.5, null, -1.5]}"#.into(),
        r#"{"sample_rate": "4", "rows": [{"x": 0.5}, {"x": null}, {"x": -1.5}]}"#.into(),
    ] {
        for text in [document.clone(), document.replace(", ", ",\n  ").replace(": [", ": [\n")] {
            println!("{text}");
            files.read_new("a.json", &text).gives(&samples).at(4.0);
            files.read("a.json", "x").gives(&samples).at(4.0);
        }
    }
    files.read_new("a", "[0.5, null, -1.5]").gives(&samples);
    files.read_new("a", "[\n0.5,\nnull,\n-1.5\n]\n").gives(&samples);
    files.read_new("a.json", "[\n1,\n2,\n3").fails("line 4: it ends within a JSON array");
    files.read_new("a.json", "[\n1,\n2]\n[3]").fails("line 4: more follows the end");
    files.read_new("a.json", "[\n1,\n\"x\"]").fails("line 3");
    files.converted_to("mV").read_new("a.json", r#"{"unit": "uV", "x": [500, 250]}"#).gives(&[0.5, 0.25]);
}

#[test]
fn packets_give_every_sample_and_their_times_the_rate() {
    let (files, samples) = (Files::new(), wave(320));
    let lines = |line: &dyn Fn(usize, String) -> String| {
        let packets =
            samples.chunks(16).enumerate().map(|(index, packet)| line(1000 + 125 * index, joined(packet, ",")));
        packets.collect::<Vec<_>>()
    };
    let json = lines(&|time, list| format!("{{\"seq\": 1, \"Timestamp\": {time}, \"v\": [{list}]}}\n"));
    let nested = lines(&|time, list| {
        format!(r#"{{"acc": {{"Timestamp": 5}}}}, {{"ecg": {{"Samples": [{list}], "Timestamp": {time}}}}}"#)
    });
    let names = Vec::from_iter((0..16).map(|index| format!("s{index}"))).join(",");
    let rows = lines(&|time, list| format!("{time},{list}\n")).concat();
    for (name, text) in [
        ("a.jsonl", json.concat()),
        ("a.json", format!("{{\"data\": [{}]}}", nested.join(","))),
        ("a.csv", format!("time,x\n{}", lines(&|time, list| format!("{time},\"[{list}]\"\n")).concat())),
        ("a.csv", format!("time,{names}\n{rows}")),
        ("a.csv", rows),
    ] {
        println!("{text}");
        files.read_new(name, text).gives(&samples).at(128.0).quietly();
    }
    let lost = [&samples[..160], &[NAN; 32], &samples[192..]].concat();
    files.read_new("a.jsonl", [&json[..10], &json[12..]].concat().concat()).gives(&lost).at(128.0);

    let firsts = Vec::from_iter(samples.iter().step_by(16).copied());
    files.write("a.jsonl", json.concat());
    files.read("a.jsonl", "v[0]").gives(&firsts);
    files.with(|options| options.table.packets = Some(false)).read("a.jsonl", "").gives(&firsts);
}

#[test]
fn a_channel_in_each_place_is_no_packet() {
    let (files, samples) = (Files::new(), wave(100));
    let leads = |sample: &f64| joined(&Vec::from_iter((1..=12).map(|lead| sample * f64::from(lead))), ",");
    files.read_new("a.csv", samples.iter().map(|it| leads(it) + "\n").collect::<String>()).gives(&samples);
    files
        .read_new("a.jsonl", samples.iter().map(|it| format!("[{}]\n", leads(it))).collect::<String>())
        .gives(&samples);
    let files = files.with(|options| options.table.packets = Some(true));
    files.read_new("a.csv", "1.5,2\n3,4,5\n").gives(&[1.5, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn one_long_row_is_a_signal() {
    let (files, samples) = (Files::new(), wave(300));
    for row in [joined(&samples, ","), joined(&samples, " ") + " \r\n", joined(&samples, ";").replace('.', ",") + ";\n"]
    {
        files.read_new("a.csv", row).gives(&samples);
    }
    files.read_new("a.csv", format!("Rate,50 Hz\necg,{}\n", joined(&samples, ","))).gives(&samples).at(50.0);
    files.read_new("a.csv", "1,2,3,,5,6,7,8.5").gives(&[1.0, 2.0, 3.0, NAN, 5.0, 6.0, 7.0, 8.5]);
    let lead = |name| format!("{{\"name\": \"{name}\", \"samples\": [{}]}}\n", joined(&samples, ","));
    files.read_new("a.jsonl", lead("I") + &lead("II")).fails("each may be a channel").fails("--key `name`");
    let twice = format!("{0}\n{0}\n", joined(&samples, ","));
    files.read_new("a.csv", twice).fails("its 2 rows of 300 numbers may be one signal").fails("--packets yes");
    // These are longer than a line may be.
    let long = "1.000000000000000000000000000000,".repeat(140_000) + "2";
    for (name, text) in [("a.json", format!("[{long}]")), ("a.csv", long)] {
        assert_eq!(files.read_new(name, text).samples[139_999..], [1.0, 2.0]);
    }
}

#[test]
fn columns_that_are_called_channels_are_no_packet() {
    let samples = wave(400);
    let rows: String = samples.chunks(8).map(|row| joined(row, ",") + "\n").collect();
    for stem in ["ch", "Channel ", "lead_"] {
        let names = Vec::from_iter((0..8).map(|index| format!("{stem}{index}"))).join(",");
        let firsts = Vec::from_iter(samples.iter().step_by(8).copied());
        Files::new().read_new("a.csv", format!("{names}\n{rows}")).gives(&firsts);
    }
}

#[test]
fn another_frequency_is_not_the_rate() {
    let files = Files::new();
    for samples in ["[0.5, 1.5, 2.5]", r#"[{"x": 0.5}, {"x": 1.5}, {"x": 2.5}, {"x": 1.5}, {"x": 0.5}, {"x": 1.5}]"#] {
        let read = |facts: &str| files.read_new("a.json", format!("{{{facts}, \"samples\": {samples}}}"));
        read(r#""freq": 5, "fs": 360, "rate": 72"#).at(360.0);
        assert_eq!(read(r#""notch": {"freq": 50}"#).rate, None);
    }
}

#[test]
fn a_spoilt_first_sample_is_not_the_name_of_its_row() {
    let read = |first: &str| Files::new().read_new("a.csv", format!("{first},1.5,2,3,4,5,6,7,8\n"));
    for first in ["about 0.5", "０.５", "#DIV/0!"] {
        read(first).fails("is not a number");
    }
    assert_eq!(read("inf").samples.len(), 9);
    for name in ["Lead 1", "心電図", "2024-01-01 10:00:00.5"] {
        read(name).gives(&[1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    }
}
