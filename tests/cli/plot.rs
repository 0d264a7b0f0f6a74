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

/// Outputs of each shape, one for each sample of 1, 2 or 3.
const SHAPES: &str = "
use std.stream.{filter, map}
enum Kind { N, Ventricular, Odd }
enum Rhythm { Normal, Vt, Vf }
stream codes: float -> int = filter(|x| x > 0.0) >> map(|x| int(x))
stream kinds: float -> {at: int, kind: Kind} = codes >> map(|n| {at: now, kind: [N, Ventricular, Odd][n - 1]})
stream flags: float -> {at: int, wide: bool} = codes >> map(|n| {at: now, wide: n > 1})
main: float -> {rhythm: Rhythm, at: int} = codes >> map(|n| {rhythm: [Normal, Vt, Vf][n - 1], at: now - n * 300ms})";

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

/// A list that is too short to be packed. `tests/browser` reads longer ones.
fn numbers(array: &Value) -> Vec<f64> {
    let array = array.get("tail").unwrap_or(array);
    let (kind, text) = array.as_object().unwrap().iter().next().unwrap();
    let bytes = BASE64_STANDARD.decode(text.as_str().unwrap()).unwrap();
    match kind.as_str() {
        "f64" => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        "f32" => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
        _ => bytes.into_iter().map(f64::from).collect(),
    }
}

fn marks(row: &Value) -> [Vec<f64>; 3] {
    ["times", "missed", "extra"].map(|kind| numbers(&row["beats"][kind]))
}

/// Each beat's symbol.
fn symbols(row: &Value) -> Vec<&str> {
    let symbol = |index: f64| row["beats"]["kinds"][index as usize]["symbol"].as_str().unwrap();
    numbers(&row["beats"]["kindIndices"]).into_iter().map(symbol).collect()
}

/// Each row's name, and each band's name, span and the time of its verdict if that was dated back.
fn bands(figure: &Value) -> Vec<String> {
    let band = |band: &Value| {
        let given = band["wait"].get(1).map(|given| format!(" at {given}")).unwrap_or_default();
        format!(" {} {}-{}{given};", band["name"].as_str().unwrap(), band["start"], band["end"])
    };
    let row = |row: &Value| {
        format!(
            "{}:{}",
            row["name"].as_str().unwrap(),
            String::from_iter(row["bands"].as_array().unwrap().iter().map(band))
        )
    };
    figure["rows"].as_array().unwrap().iter().map(row).collect()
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
    assert_eq!((&marks(reference)[0], symbols(reference)), (&vec![1.0, 2.0], vec!["N", "V"]));
    assert_eq!(marks(detector), [vec![1.01, 3.0], vec![2.0], vec![3.0]]);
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
    assert_eq!([&rows[5]["summary"], &rows[6]["summary"]], ["1 missed, 1 extra", "1 missed, 0 extra"]);
    assert_eq!(bands(&figure)[2..4], ["v.rhythm: Vf 1.01-3.0; Vt 3.0-5.0;", "v.fast: fast 1.01-5.0;"]);
}

#[test]
fn kinds_are_set_against_the_labels() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", SHAPES);
    let labels = [(100, "N"), (200, "V"), (300, "V"), (400, "N")];
    sandbox.labelled("a", 500, &[(100, 1), (201, 1), (300, 2), (400, 3), (450, 2)], &labels);
    let row = &figure(&sandbox, "--entry kinds")["rows"][1];
    assert_eq!(symbols(row), ["N", "N", "V", "Q", "V"]);
    assert_eq!((numbers(&row["beats"]["confused"]), &row["beats"]["labelled"]), (vec![2.01, 4.0], &"VN".into()));
    assert_eq!(row["summary"], "0 missed, 1 extra, 2 of the wrong kind");
    let svg = sandbox.run("qrec plot p.qre a.csv --rate 100 --entry kinds --format svg -o -").stdout;
    // Each wrong kind has a box in the row and one on the signal.
    assert_eq!([svg.matches("\nV\n").count(), svg.matches("\nQ\n").count(), svg.matches("#EE3377").count()], [3, 1, 4]);
}

#[test]
fn verdicts_are_drawn_from_their_at() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", SHAPES);
    // The verdict at 4 s is dated before that at 3.5 s, and so starts when that does.
    sandbox.labelled("a", 500, &[(50, 1), (200, 2), (220, 2), (350, 1), (400, 3)], &[]);
    assert_eq!(bands(&figure(&sandbox, "")), ["p: Normal 0.2-1.4 at 0.5; Vt 1.4-3.2 at 2.0; Vf 3.2-5.0 at 4.0;"]);
    assert_eq!(bands(&figure(&sandbox, "--from 1.5s --to 3.3s")), ["p: Vt 1.5-3.2 at 2.0; Vf 3.2-3.3 at 4.0;"]);
    let svg = sandbox.run("qrec plot p.qre a.csv --rate 100 --format svg -o -").stdout;
    assert!(svg.contains("Vf, known after 0.8 s") && svg.contains("0:00:04.5"), "{svg}");
}

#[test]
fn a_bool_with_an_at_belongs_to_beats_only_if_it_repeats() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", SHAPES);
    sandbox.labelled("a", 500, &[(100, 2), (200, 1)], &[]);
    assert_eq!(bands(&figure(&sandbox, "--entry flags")), ["flags: wide 1.0-2.0;"]);
    sandbox.labelled("a", 500, &[(100, 2), (200, 1), (300, 1)], &[]);
    let figure = figure(&sandbox, "--entry flags");
    assert_eq!(bands(&figure), ["flags.wide: wide 1.0-2.0;", "flags:"]);
    assert_eq!(marks(&figure["rows"][1])[0], [1.0, 2.0, 3.0]);
}

#[test]
fn labels_alone_are_drawn_by_their_times() {
    let sandbox = Sandbox::new();
    sandbox.labelled("a", 0, &[], &[(100, "N"), (200, "N"), (250, "V"), (400, "N")]);
    std::fs::rename(sandbox.path("a.atr"), sandbox.path("r.qrs")).unwrap();
    sandbox.labelled("r", 0, &[], &[(50, "+(AFIB")]);
    sandbox.write("r.hea", "r 0 100\n");
    // Each dates the V back by 0.5 s: in samples, in ticks, and in labels.
    for (input, at, date) in
        [("at: int", "int", "x.at - 50"), ("at: time", "time", "x.at - 500ms"), ("num: int", "int", "now - 1")]
    {
        let main = format!("main: {{ {input}, kind: Kind }} -> {{ v: bool, at: {at} }}");
        let body =
            format!("iter {{ [x if x.kind == N]*; x <- [x if x.kind == V]; emit {{ v: x.kind == V, at: {date} }} }}");
        sandbox.write("p.qre", format!("enum Kind {{ N, V }}\n{main} = {body}"));
        sandbox.run("qrec build p.qre").succeeds();
        for command in ["qrec plot p.qre", "qrevm plot p.qbc"] {
            let figure = figure_in(&sandbox.run(&format!("{command} r.qrs -o -")).succeeds().stdout);
            assert_eq!(bands(&figure), ["rhythm labels: AFIB 0.5-4.01;", "p: v 2.0-4.01 at 2.5;", "input:"], "{input}");
            assert_eq!(symbols(&figure["rows"][2]), ["N", "N", "V", "N"]);
            assert_eq!(numbers(&figure["panels"][0]["traces"][0]["values"]), [1000.0, 500.0, 1500.0]);
        }
    }
    for span in ["--from 2s --to 4s", "--from 1 --to 3"] {
        let figure = figure_in(&sandbox.run(&format!("qrevm plot p.qbc r.qrs -o - {span}")).succeeds().stdout);
        assert_eq!((&figure["span"], symbols(&figure["rows"][2])), (&Value::from([2.0, 4.0]), vec!["N", "V"]));
    }
    sandbox.run("qrevm plot p.qbc r.qrs --from 9").fails(1, "none of its 4 samples is in the span");
}

#[test]
fn intervals_and_timestamps_give_the_axis() {
    let sandbox = Sandbox::new();
    let plot = |main: &str, table: &str| {
        sandbox.write("p.qre", format!("use std.stream.{{changes, map}}\nmain: {main}"));
        sandbox.write("a.csv", table);
        figure_in(&sandbox.run("qrec plot p.qre a.csv -o -").succeeds().stdout)
    };
    let short =
        "float -> { short: bool, at: int } = map(|x| x < 600.0) >> changes >> map(|short| { short, at: now - 1 })";
    let figure = plot(short, "RR (ms)\n1000\n1000\n500\n1000\n");
    assert_eq!(bands(&figure)[0], "p: short 2.0-2.5 at 2.5;");
    assert_eq!(marks(&figure["rows"][1])[0], [0.0, 1.0, 2.0, 2.5, 3.5]);
    assert_eq!(bands(&plot(short, "latency (ms)\n1000\n1000\n500\n1000\n")), ["p: short 1.0-2.0 at 2.0;"]);
    let hot = "{ t: time, x: float } -> { hot: bool } = map(|e| e.x > 1.0) >> changes >> map(|hot| { hot: hot })";
    let figure = plot(hot, "t,x\n2024-01-01 10:00,0\n2024-01-01 10:01,2\n2024-01-01 10:05,0\n");
    assert_eq!(bands(&figure), ["p: hot 60.0-300.0;"]);
}

#[test]
fn a_further_channel_is_drawn_under_the_first() {
    let sandbox = sandbox();
    sandbox.write("b.csv", "one,two (uV)\n1,4\n2,5\n3,6\n");
    sandbox.write("sum.qre", SUM);
    sandbox.run("qrec build sum.qre").succeeds();
    // Only the first program knows the rate.
    let page = sandbox.run("qrevm plot p.qbc b.csv --panel sum.qbc --signal two --from 1 -o -").stdout;
    let panels = &figure_in(&page)["panels"];
    let [second, total] = [1, 2].map(|index| &panels[index]["traces"][0]);
    assert_eq!((&second["name"], &second["rate"]), (&"two (uV)".into(), &100.0.into()));
    assert_eq!([numbers(&second["values"]), numbers(&total["values"])], [[5.0, 6.0], [3.0, 6.0]]);
    sandbox.run("qrevm plot p.qbc b.csv --signal three").fails(2, "three");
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
    for part in ["p: 1 missed, 1 extra", "\nV\n", "late.column: 0.0 (dark)", "crispEdges", "time (h:mm:ss)"] {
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
    sandbox.write("long.hea", "long 1 100 600000000\nlong.dat 16\n");
    sandbox.write("long.dat", [0; 2]);
    sandbox.run("qrevm plot p.qbc long").fails(1, "choose a shorter span");
    assert!(!sandbox.path("a.html").exists() && !sandbox.path("long.html").exists());
}
