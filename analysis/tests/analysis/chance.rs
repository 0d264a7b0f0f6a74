use qre_analysis::{ChanceOptions, Method, Subject, chance};
use qre_machine::Position;
use serde_json::Value;

use crate::{assert_close, at, build, json, model};

fn coin(p: f64) -> String {
    format!("items = {{ true = {p:?}, false = {:?} }}", 1.0 - p)
}

fn in_a_row(k: i32) -> String {
    format!("use std.stream.{{map, streak}}\nmain: bool -> bool = streak >> map(|n| n >= {k})")
}

fn options(by: &[u64], method: Method) -> ChanceOptions {
    let mut options = ChanceOptions::default();
    (options.by, options.method) = (by.iter().copied().map(Position::Sample).collect(), method);
    options
}

pub(crate) fn exactly(source: &str, input: &str, by: &[u64]) -> Value {
    let program = build(source, None);
    let subject = Subject::new(&program, &[]).unwrap();
    let answer = json(&chance(&subject, &model(input, &program).unwrap(), &options(by, Method::Exact)).unwrap());
    assert_eq!(answer["kind"], "exact");
    answer
}

#[test]
fn the_wait_for_successes_in_a_row_has_its_closed_form() {
    for (k, p) in [(1, 0.5), (2, 0.5), (3, 0.3), (8, 0.9), (12, 0.5), (10, 0.01), (40, 0.4)] {
        let (q, run) = (1.0 - p, f64::powi(p, k));
        // The first run ends at n if it is the first k items, or follows a failure that no run came before.
        let mut by = vec![0.0; 301];
        for n in k as usize..by.len() {
            by[n] = if n == k as usize { run } else { by[n - 1] + (1.0 - by[n - k as usize - 1]) * q * run };
        }
        for source in [in_a_row(k), format!("main: bool -> bool = split {{ any*; true{{{k}}}; yield true }}")] {
            let answer = exactly(&source, &coin(p), &[k as u64, 41, 300]);
            assert_close(at(&answer, "/mean/items/value"), (1.0 - run) / (q * run));
            assert_close(at(&answer, "/mean/seconds/value"), (1.0 - run) / (q * run) / 1000.0);
            for (index, n) in [k as usize, 41, 300].into_iter().enumerate() {
                assert_close(at(&answer, &format!("/by/{index}/chance/value")), by[n]);
            }
            if let Some(median) = by.iter().position(|&chance| chance >= 0.5) {
                assert_eq!(at(&answer, "/quantiles/1/wait/items/value"), median as f64);
            }
        }
    }
}

#[test]
fn x_of_y_is_a_binomial_tail_on_its_first_window() {
    for (x, y, p) in [(1, 1, 0.25), (2, 3, 0.5), (6, 8, 0.7), (7, 10, 0.02)] {
        let ways = |k: i32| (0..k).map(|i| f64::from(y - i) / f64::from(i + 1)).product::<f64>();
        let tail: f64 = (x..=y).map(|k| ways(k) * f64::powi(p, k) * f64::powi(1.0 - p, y - k)).sum();
        let source = format!("use std.sliding.x_of_y\nmain: bool -> bool = x_of_y({x}, {y})");
        let answer = exactly(&source, &coin(p), &[y as u64 - 1, y as u64]);
        assert_eq!(at(&answer, "/by/0/chance/value"), 0.0);
        assert_close(at(&answer, "/by/1/chance/value"), tail);
    }
}

#[test]
fn a_rare_event_in_a_periodic_program_is_followed_to_any_time() {
    let source = "use std.stream.every\nmain: bool -> bool = every(7)";
    let answer = exactly(source, "items = { true = 1, false = 999_999_999 }", &[7_000_000_001]);
    assert_close(at(&answer, "/by/0/chance/value"), -f64::exp_m1(1_000_000_001.0 * f64::ln_1p(-1e-9)));
    assert_close(at(&answer, "/mean/items/value"), 1.0 + 7.0 * (1e9 - 1.0));
    assert_eq!(at(&answer, "/quantiles/1/wait/items/value"), 1.0 + 7.0 * (f64::ln(0.5) / f64::ln_1p(-1e-9)).floor());
}

#[test]
fn a_gambler_may_never_win() {
    let source = "main: int -> bool = iter(purse = 3) { x <- [x if purse > 0]; emit purse + x == 10; yield purse + x }";
    let answer = exactly(source, "items = { 1 = 0.4, -1 = 0.6 }", &[]);
    assert_close(at(&answer, "/ever/value"), (1.5f64.powi(3) - 1.0) / (1.5f64.powi(10) - 1.0));
    assert!(answer["quantiles"][1]["wait"]["items"]["value"].is_null());
    let never = exactly(&in_a_row(2), "item = false", &[5]);
    assert_eq!((at(&never, "/ever/value"), &never["mean"]), (0.0, &Value::Null));
}

const STICKY: &str = "start = 'off'
states.off = { item = false, next = { off = 0.9, on = 0.1 } }
states.on = { item = true, next = { off = 0.4, on = 0.6 } }";

#[test]
fn a_markov_input_has_its_closed_form() {
    // From `off` it takes ten items to come on, and from there one more, and then all again if that is off.
    assert_close(at(&exactly(&in_a_row(2), STICKY, &[]), "/mean/items/value"), 1.0 + 11.0 / 0.6);
}

#[test]
fn intervals_reach_an_int_whole_and_a_bool_sample_by_sample() {
    let input = "intervals = true\nitems = { 300ms = 0.25, 800ms = 0.75 }";
    let whole = exactly("use std.stream.map\nmain: int -> bool = map(|interval| interval < 400ms)", input, &[2]);
    let sampled = "main: bool -> bool = true iter { n <- iter(n = 1) { false; yield n + 1 }; true; emit n < 400ms }";
    let sampled = exactly(sampled, input, &[1100, 1101]);
    assert_close(at(&whole, "/mean/seconds/value"), 3.0 * 0.8 + 0.3);
    assert_close(at(&sampled, "/mean/seconds/value"), 0.001 + 3.0 * 0.8 + 0.3);
    assert_close(at(&sampled, "/by/0/chance/value"), 0.25);
    assert_close(at(&sampled, "/by/1/chance/value"), at(&whole, "/by/0/chance/value"));
}

#[test]
fn intervals_cover_the_exact_values_at_their_stated_rate() {
    const TRIALS: u64 = 1000;
    let (program, exact) = (build(&in_a_row(3), None), exactly(&in_a_row(3), STICKY, &[20]));
    let (subject, model) = (Subject::new(&program, &[]).unwrap(), model(STICKY, &program).unwrap());
    let mut covered =
        [("/by/0/chance", 0), ("/mean/items", 0), ("/quantiles/1/wait/items", 0), ("/quantiles/2/wait/items", 0)];
    for seed in 0..TRIALS {
        let mut options = options(&[20], Method::Simulate);
        (options.runs, options.seed, options.confidence) = (Some(300), seed, 0.9);
        let answer = json(&chance(&subject, &model, &options).unwrap());
        for (figure, count) in &mut covered {
            let [low, high] = ["low", "high"].map(|end| at(&answer, &format!("{figure}/{end}")));
            *count += u64::from((low..=high).contains(&at(&exact, &format!("{figure}/value"))));
        }
    }
    println!("{covered:?}");
    // Three standard deviations of the count are 28. Intervals on whole numbers cover somewhat more than they state.
    assert!(covered.iter().all(|(_, count)| (872..=965).contains(count)), "{covered:?}");
}

#[test]
fn what_cannot_be_exact_is_estimated_and_says_why() {
    let program = build("use std.stream.map\nmain: float -> bool = map(|x| x > 1.0)", None);
    let (subject, noise) =
        (Subject::new(&program, &[]).unwrap(), model("item = 'normal(0.0, 0.5)'", &program).unwrap());
    let answer = json(&chance(&subject, &noise, &options(&[1], Method::Auto)).unwrap());
    assert_eq!(answer["not_exact_because"], "the model has a continuous distribution");
    assert!((at(&answer, "/by/0/chance/low")..at(&answer, "/by/0/chance/high")).contains(&0.022_750));
    assert_eq!(answer, json(&chance(&subject, &noise, &options(&[1], Method::Auto)).unwrap()));

    let program = build("use std.sliding.x_of_y\nmain: bool -> bool = x_of_y(40, 40)", None);
    let (subject, coin) = (Subject::new(&program, &[]).unwrap(), model(&coin(0.5), &program).unwrap());
    let mut capped = options(&[], Method::Exact);
    (capped.max_states, capped.runs, capped.horizon) = (500, Some(10), Some(Position::Sample(100)));
    let error = chance(&subject, &coin, &capped).unwrap_err().to_string();
    assert_eq!(error, "the answer cannot be exact, since there are more than 500 states (--max-states)");
    capped.method = Method::Auto;
    let answer = json(&chance(&subject, &coin, &capped).unwrap());
    assert_eq!((at(&answer, "/mean/items/low"), &answer["mean"]["items"]["value"]), (100.0, &Value::Null));
}
