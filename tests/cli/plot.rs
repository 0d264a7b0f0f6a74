//! `plot`: what a page or a picture holds. `tests/browser` checks how a page behaves.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::support::{SPIKES, SUM, Sandbox, VERDICTS};

const INNER: &str = "
use std.stream.map
stream limit: float -> float = map(|_| level)
stream large: float -> float = map(|x| 1e12 + x)
stream late: float -> {at: int, half: float, column: [float]} = map(|x| {at: now - 1, half: x / 2.0, column: [x, 0.0]})
stream sparse: float -> {at: int, x: float} = iter { [x if not x > 0.0]*; x <- [x if x > 0.0]; emit {at: 500 - now, x} }";

/// A beat found, one missed, and an extra detection, in five seconds.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_program(&format!("{INNER}\n{SPIKES}"), "--rate 100");
    sandbox.labelled("a", 500, &[(101, 5), (300, 2)], &[(0, "+(N"), (100, "N"), (200, "V"), (400, "["), (450, "]")]);
    sandbox
}

fn figure_in(page: &str) -> Value {
    let (_, data) = page.split_once(r#"<script id="figure" type="application/json">"#).unwrap();
    serde_json::from_str(data.split_once("</script").unwrap().0).unwrap()
}

fn figure(sandbox: &Sandbox, flags: &str) -> Value {
    figure_in(&sandbox.run(&format!("qrec plot p.qre a.csv --rate 100 -o - {flags}")).succeeds().stdout)
}

fn numbers(array: &Value) -> Vec<f64> {
    let (kind, text) = array.as_object().unwrap().iter().next().unwrap();
    let bytes = BASE64_STANDARD.decode(text.as_str().unwrap()).unwrap();
    match kind.as_str() {
        "f64" => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        "f32" => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
        _ => bytes.into_iter().map(f64::from).collect(),
    }
}

fn marks(row: &Value) -> [Vec<f64>; 3] {
    ["beats", "missed", "extra"].map(|kind| numbers(&row[kind]))
}

#[test]
fn a_page_holds_the_signal_the_labels_and_the_errors() {
    let sandbox = sandbox();
    sandbox.run("qrevm plot p.qbc a.csv").prints("").says("wrote a.html");
    let figure = figure_in(&String::from_utf8(sandbox.read("a.html")).unwrap());
    let signal = numbers(&figure["panels"][0]["traces"][0]["values"]);
    assert_eq!((signal.len(), signal[101]), (500, 5.0));
    let [rhythms, fibrillation, reference, detector] = &figure["rows"].as_array().unwrap()[..] else {
        panic!("{figure}")
    };
    assert_eq!((&rhythms["bands"][0]["name"], &rhythms["bands"][0]["end"]), (&"N".into(), &5.0.into()));
    assert_eq!(fibrillation["bands"][0]["start"], 4.0);
    assert_eq!((numbers(&reference["beats"]), &reference["symbols"]), (vec![1.0, 2.0], &"NV".into()));
    assert_eq!(marks(detector), [[1.01], [2.0], [3.0]]);
}

#[test]
fn a_span_shows_what_a_run_from_the_start_gives() {
    let sandbox = sandbox();
    sandbox.write("sum.qre", SUM);
    let later = figure(&sandbox, "--panel sum.qre --from 2.5s --to 260");
    assert_eq!(later["span"], Value::from([2.5, 2.6]));
    assert_eq!(numbers(&later["panels"][1]["traces"][0]["values"]), [5.0; 10]);
    // The first beat's detection lies just outside this span.
    assert_eq!(figure(&sandbox, "--to 101")["rows"][2]["summary"], "0 missed, 0 extra");
}

#[test]
fn named_streams_become_overlays_traces_and_spectrograms() {
    let figure = figure(&sandbox(), "--overlay limit --panel late --panel p.qre:large --panel sparse --param level=3");
    let panels = &figure["panels"];
    assert_eq!(numbers(&panels[0]["traces"][1]["values"]), [3.0; 500]);
    assert_eq!(panels[1]["traces"][0]["name"], "late.half");
    assert_eq!(numbers(&panels[1]["traces"][0]["values"])[100], 2.5);
    assert_eq!(numbers(&panels[2]["levels"])[198..202], [1.0, 1.0, 255.0, 1.0]);
    assert_eq!(numbers(&panels[3]["traces"][0]["values"])[101], 1e12 + 5.0);
    let sparse = &panels[4]["traces"][0];
    assert_eq!([numbers(&sparse["samples"]), numbers(&sparse["values"])], [[200.0, 399.0], [2.0, 5.0]]);
}

#[test]
fn detectors_are_compared_with_params_of_their_own() {
    let sandbox = sandbox();
    sandbox.write("v.qre", VERDICTS);
    let figure = figure(&sandbox, "--compare p.qbc --compare v.qre --param p-2.level=3");
    let rows = &figure["rows"];
    assert_eq!([&rows[3]["summary"], &rows[4]["summary"]], ["1 missed, 1 extra", "1 missed, 0 extra"]);
    assert_eq!([&rows[5]["bands"][0]["name"], &rows[5]["bands"][1]["name"]], ["Vf", "Vt"]);
}

#[test]
fn an_inner_stream_reads_the_unit_of_main() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", "stream same: float -> float = any* any\nmain: float in mV -> float = same");
    sandbox.write("a.csv", "ecg (uV)\n1500\n");
    let traces = &figure(&sandbox, "--overlay same")["panels"][0]["traces"];
    assert_eq!(traces[0]["name"], "ecg (mV)");
    assert_eq!([numbers(&traces[0]["values"]), numbers(&traces[1]["values"])], [[1.5], [1.5]]);
}

#[test]
fn names_stay_text() {
    let (sandbox, name) = (sandbox(), "</script><!--<b>&=1+1");
    sandbox.write("a.csv", format!("{name}\n1\n2\n"));
    assert_eq!(figure(&sandbox, "")["panels"][0]["traces"][0]["name"], name);
    let svg = sandbox.run("qrevm plot p.qbc a.csv --format svg -o -").stdout;
    assert!(svg.contains("&lt;/script&gt;&lt;!--&lt;b&gt;&amp;=1+1") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn a_picture_has_its_marks_and_any_numbers_can_be_drawn() {
    let sandbox = sandbox();
    sandbox.run("qrec plot p.qre a.csv --rate 100 --panel late -o a.svg").succeeds();
    let svg = String::from_utf8(sandbox.read("a.svg")).unwrap();
    for part in ["p: 1 missed, 1 extra", "\nV\n", "late.column: 0.0 (dark)", "crispEdges", "time (s)"] {
        assert!(svg.contains(part), "{part}");
    }
    sandbox.run("qrec build p.qre --entry late").succeeds();
    for samples in
        ["1", "0\n0", "nan\nnan", "inf\n1\n-inf", "1.7e308\n-1.7e308", "1e-320\n2e-320", "1e17\n100000000000000016"]
    {
        let outcome = sandbox.pipe("qrevm plot p.qbc - --missing nan --format svg -o -", format!("x\n{samples}\n"));
        assert!(outcome.succeeds().stdout.trim_end().ends_with("</svg>"), "{samples}");
    }
}

#[test]
fn wrong_calls_are_explained() {
    let sandbox = sandbox();
    for (flags, status, message) in [
        ("--overlay late", 2, "--panel draws a spectrogram"),
        ("--panel main", 2, "--compare draws its detections"),
        ("--panel limits", 1, "limit`"),
        ("--param levle=1", 2, "did you mean `level`?"),
        ("--param q.level=1", 2, "no program is called `q`"),
        ("--from 1min", 1, "the plot would start at sample 6000, but it has 500 samples"),
        ("--from 2s --to 1s", 2, "not before --to"),
        ("--annotator qrs", 1, "cannot read a.qrs"),
        ("-o a.png", 2, "cannot be written as .png"),
        ("-o a.atr --format svg", 2, "would be overwritten"),
    ] {
        sandbox.run(&format!("qrec plot p.qre a.csv --rate 100 {flags}")).fails(status, message);
    }
    sandbox.pipe("qrevm plot p.qbc - --compare p.qbc", "1\n").fails(2, "several need a file");
    sandbox.write("long.hea", "long 1 100 40000000\nlong.dat 16\n");
    sandbox.write("long.dat", [0; 2]);
    sandbox.run("qrevm plot p.qbc long").fails(1, "choose a shorter span");
    assert!(!sandbox.path("a.html").exists() && !sandbox.path("long.html").exists());
}
