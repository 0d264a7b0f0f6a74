use fastrand::Rng;
use qre_analysis::{Domain, Finding, SearchOptions, Subject, Verdict};
use qre_vm::{Cell, Machine, Program};

use crate::{at, build, json};

pub(crate) const AV_PATTERN: &str = include_str!("../../../examples/paper/av_pattern.qre");
pub(crate) const AV_GAPS: &str = include_str!("../../../examples/analysis/av_gaps.qre");
const BLANKING: &str = include_str!("../../../examples/analysis/blanking.qre");

fn options() -> SearchOptions {
    let mut options = SearchOptions::default();
    (options.max_states, options.runs, options.length) = (20_000, Some(100), Some(200));
    options
}

fn domain<'p>(program: &Program<'p>, ranges: &[&str]) -> Domain<'p> {
    Domain::new(program, &Vec::from_iter(ranges.iter().map(|range| range.to_string()))).unwrap()
}

fn prove(source: &str, condition: &str, ranges: &[&str]) -> Verdict {
    let programs = [None, Some(condition)].map(|condition| build(source, condition));
    let [subject, condition] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    qre_analysis::prove(&subject, &condition, &domain(&programs[0], ranges), &mut std::iter::empty(), &options())
        .unwrap()
}

pub(crate) fn diff(old: &str, new: &str, ranges: &[&str]) -> Verdict {
    let programs = [old, new].map(|source| build(source, None));
    let [old, new] = programs.map(|program| Subject::new(&program, &[]).unwrap());
    qre_analysis::diff(&old, &new, &domain(&programs[0], ranges), &mut std::iter::empty(), &options()).unwrap()
}

/// The length of a shortest counter-example.
#[track_caller]
fn shortest(verdict: &Verdict) -> usize {
    assert_eq!(json(&verdict.answer)["counterexample"]["shortest"], true, "{}", verdict.answer);
    verdict.counterexample.as_ref().unwrap().lines().count() - 1
}

#[track_caller]
fn assert_proved(verdict: &Verdict) {
    assert_eq!(verdict.finding, Finding::Proved, "{}", verdict.answer);
}

#[test]
fn two_versions_of_the_av_pattern_are_equal_until_a_bound_moves_by_one() {
    assert_proved(&diff(AV_PATTERN, AV_GAPS, &[]));
    let least = 5 + 200 + 100 + 200 + 100;
    assert_eq!(shortest(&diff(AV_PATTERN, &AV_GAPS.replace("MIN3 = 200ms", "MIN3 = 199ms"), &[])), least - 1);
    assert_eq!(shortest(&diff(AV_PATTERN, &AV_GAPS.replace("MAX2 = 200ms", "MAX2 = 201ms"), &[])), least + 101);
}

#[test]
fn blanking_keeps_peaks_more_than_bl_apart_and_no_further() {
    assert_proved(&prove(BLANKING, "value > BL", &[]));
    let refuted = prove(BLANKING, "value > BL + 1", &[]);
    assert_eq!(refuted.counterexample.unwrap(), format!("value\ntrue\n{}true\n", "false\n".repeat(150)));
}

#[test]
fn counts_that_grow_for_ever_leave_the_states_finite() {
    let tally = "main: bool -> { at: int, seen: int, run: int } = iter(seen = 0, run = 0) {
        x <- any
        let run = if x { run + 1 } else { 0 }
        emit { at: now, seen: seen + int(x), run: min(run, 3) }
        yield (seen + int(x), run)
    }";
    for condition in ["0 <= run <= 3", "at >= 0", "seen >= 0", "at == now", "seen <= at + 1"] {
        assert_proved(&prove(tally, condition, &[]));
    }
    assert_eq!(shortest(&prove(tally, "seen < 700", &[])), 700);
    assert_eq!(shortest(&prove(tally, "float(at) < 99.5", &[])), 101);

    let stamped = "main: bool -> int = iter { false*; true; let at = now; any{3}; emit at / 5 }";
    assert_proved(&diff(stamped, "main: bool -> int = iter { false*; true; any{3}; emit (now - 3) / 5 }", &[]));
    let windowed = "use std.peaks.latest_peak\nuse std.stream.map
        main: bool -> int = latest_peak(4) >> map(|_| now) >> window(3) >> map(|w| w[2] - w[0])";
    assert_proved(&prove(windowed, "value >= 10", &[]));
    assert_eq!(shortest(&prove(windowed, "value > 10", &[])), 11);
}

#[test]
fn a_count_that_wraps_is_not_taken_to_stay_positive() {
    let counter =
        |start: &str, step: &str| format!("main: bool -> int = iter(n = {start}) {{ any; yield n + {step} }}");
    assert_eq!(shortest(&prove(&counter("9_223_372_036_854_775_800", "1"), "value > 0", &[])), 8);
    assert_eq!(shortest(&prove(&counter("1", "n"), "value > 0", &[])), 63);
    assert_eq!(shortest(&prove(&counter("0", "100_000_000_000_000_000"), "value > 0", &[])), 93);
}

#[test]
fn integers_need_a_range_and_floats_a_list() {
    let [square, double] = ["x * x", "x + x"].map(|f| format!("use std.stream.map\nmain: int -> int = map(|x| {f})"));
    assert_proved(&diff(&square, &double, &["0,2"]));
    assert_proved(&prove(&square, "value < 100", &["-9..10"]));
    assert_eq!(prove(&square, "value < 100", &["value=-9..=10"]).counterexample.unwrap(), "value\n10\n");

    let [above, from] =
        [">", ">="].map(|sign| format!("use std.stream.map\nmain: float -> bool = map(|x| x {sign} 0.37)"));
    assert_proved(&diff(&above, &from, &["0.0,1.0"]));
    assert_eq!(diff(&above, &from, &[]).counterexample.unwrap(), "value\n0.37\n");
    assert_proved(&diff(&above, &above, &[]));
    let open = diff(&above, &above.replace("x > 0.37", "x > 0.37 and not cos(x) == cos(2.0 * x) + 1.5 * sin(x)"), &[]);
    let text = open.answer.to_string();
    assert!(open.finding == Finding::Open && text.starts_with("No difference found in 100 random signals"), "{text}");
    assert!(!text.to_lowercase().contains("equivalent"));
}

#[test]
fn fields_and_variants_are_matched_by_name_and_a_stop_is_a_difference() {
    let program = |variants: &str, fields: &str| {
        format!("enum E {{ {variants} }}\ntype T = {{ {fields} }}\nmain: T -> T = any* [x if x.e != B or x.b]")
    };
    assert_proved(&diff(&program("A, B, C", "e: E, b: bool"), &program("C, A, B", "b: bool, e: E"), &[]));
    let stopping = diff("main: bool -> () = split { any*; true; yield () }", "main: bool -> () = true*", &[]);
    assert!(stopping.answer.to_string().contains("the old program outputs nothing, and the new one stops for good"));
}

#[test]
fn a_cap_leaves_a_bound_on_the_length() {
    let open = prove("use std.sliding.count\nmain: bool -> int = count(30, partial: true)", "value <= 30", &[]);
    assert_eq!(open.finding, Finding::Open);
    assert_eq!(json(&open.answer)["not_exhaustive_because"], "there are more than 20,000 states (--max-states)");
    assert_eq!(at(&json(&open.answer), "/holds_up_to/value"), 13.0);
}

/// A program that keeps counts and timestamps, and compares them.
fn counting_program(rng: &mut Rng) -> String {
    let name = |rng: &mut Rng| *rng.choice(&["a", "b", "c", "now"]).unwrap();
    let test = |rng: &mut Rng| {
        let (left, limit) = (name(rng), rng.i32(-2..7));
        let sign = rng.choice(["<", ">", "==", "!=", ">="]).unwrap();
        match rng.u32(..6) {
            0 | 1 => format!("{left} {sign} {limit}"),
            2 | 3 => format!("{left} - {} {sign} {limit}", name(rng)),
            4 => format!("float({left} - {}) {sign} {limit}.5", name(rng)),
            _ => "x".to_owned(),
        }
    };
    let value = |rng: &mut Rng, own: &str| match rng.u32(..10) {
        0..3 => own.to_owned(),
        3..5 => format!("{own} + {}", rng.i32(-1..3)),
        5 => format!("{} + {}", name(rng), rng.i32(-1..3)),
        6 => format!("{}({own} + 1, {})", rng.choice(["min", "max"]).unwrap(), name(rng)),
        7 => format!("{} - {}", name(rng), name(rng)),
        _ => rng.i32(0..4).to_string(),
    };
    let updates = ["a", "b", "c"].map(|own| {
        let condition = if rng.bool() { "x".to_owned() } else { test(rng) };
        format!("if {condition} {{ {} }} else {{ {} }}", value(rng, own), value(rng, own))
    });
    let (first, second, third) = (test(rng), test(rng), test(rng));
    format!(
        "main: bool -> bool = iter(a = 0, b = 0, c = 1) {{ x <- any; emit {first} or {second} or {third}; yield ({}) }}",
        updates.join(", ")
    )
}

/// The length of the shortest prefix of `bits` on which `program` outputs false.
fn fails_after(program: &Program<'_>, bits: impl Iterator<Item = bool>) -> Option<usize> {
    let mut memory = vec![Cell::ZERO; program.memory_cells()];
    let mut machine = Machine::new(program, &mut memory).unwrap();
    bits.map(Cell::from).position(|bit| machine.step(&[bit]).unwrap() == Some(&[Cell::ZERO])).map(|index| index + 1)
}

#[test]
fn open_counts_give_the_answers_of_brute_force() {
    const LENGTH: usize = 10;
    let (mut proved, mut refuted) = (0, 0);
    for seed in 0..std::env::var("QRE_COUNTING_SEEDS").map_or(300, |seeds| seeds.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        let (source, mut options) = (counting_program(&mut rng), options());
        (options.max_states, options.runs) = (2000, Some(0));
        let program = build(&source, None);
        let subject = Subject::new(&program, &[]).unwrap();
        let verdict =
            qre_analysis::prove(&subject, &subject, &domain(&program, &[]), &mut std::iter::empty(), &options).unwrap();
        let short = (0..1 << LENGTH)
            .filter_map(|bits| fails_after(&program, (0..LENGTH).map(|bit| bits >> bit & 1 == 1)))
            .min();
        match verdict.finding {
            Finding::Refuted => {
                assert_eq!(Some(shortest(&verdict)).filter(|&length| length <= LENGTH), short, "{source}");
                refuted += 1;
            }
            Finding::Proved => {
                let mut long =
                    (0..=20).filter_map(|bias| fails_after(&program, (0..300).map(|_| rng.u32(..20) < bias)));
                assert_eq!(short.or(long.next()), None, "{source}");
                proved += usize::from(verdict.answer.to_string().contains("taken not to wrap"));
            }
            _ => assert!(
                short.is_none_or(|short| short as f64 > at(&json(&verdict.answer), "/holds_up_to/value")),
                "{source}"
            ),
        }
    }
    assert!(proved >= 30 && refuted >= 30, "{proved} proofs left a count open, and {refuted} were refuted");
}
