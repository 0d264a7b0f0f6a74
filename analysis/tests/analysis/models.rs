use qre_analysis::Learner;

use crate::chance::exactly;
use crate::{assert_close, at, build, model};

const RECORD: &str = "enum E { A, B }
main: { e: E, inner: { n: int }, w: [bool; 2] } -> bool = any* [x => x.e == B and x.inner.n > 2 and x.w[1]]";

#[test]
fn an_item_can_be_a_record_with_ranges_and_arrays() {
    let input = "items = [
        { item = { e = 'B', inner = { n = 'uniform(1, 4)' }, w = [false, true] }, weight = 1 },
        { item = { e = 'B', 'inner.n' = 9, w = false }, weight = 3 },
    ]";
    assert_close(at(&exactly(RECORD, input, &[1]), "/by/0/chance/value"), 0.125);
}

#[test]
fn a_faulty_model_names_its_line_and_cause() {
    let [record, number] = [RECORD, "main: int -> bool = any* [x => x > 0]"].map(|source| build(source, None));
    for (program, text, message) in [
        (number, "", ":1: give either `item` or `items` here"),
        (number, "\nitems = { 1 = 0.5, 2 = 0.4 }", ":2: these add up to 0.9"),
        (number, "items = {}", ":1: these add up to 0"),
        (number, "items = { 1.5 = 1 }", ":1: an item with a point in it needs quotes"),
        (number, "item = '1s'", ":1: a model of durations must say how time passes"),
        (number, "item = 1.5", ":1: `1.5` is not a whole number"),
        (number, "item = 'uniform(3, 1)'", ":1: `uniform(3, 1)` is no distribution"),
        (number, "item = 'uniform(9007199254740993, 9007199254740992)'", "is no distribution"),
        (number, "item = 'uniform(0, 9223372036854775807)'", ":1: the model has more than 2,000,000 entries"),
        (number, "[states.a]\nitem = 1\nnext = 'b'", ":3: there is no state `b`"),
        (number, "start = 'a'\n[states.a]\nitem = 1\n[states.b]\nitem = 1", ":2: `next` is missing"),
        (number, "item = 1\nstats = 2", ":2: there is no key `stats`"),
        (number, &format!("item = {}", "[".repeat(100_000)), ":1: this is not TOML"),
        (record, "item = 1", ":1: the program's input has several fields"),
        (record, "item = { e = 'A', w = true }", ":1: the field `inner.n` is missing"),
        (record, "item = { e = 'C', inner.n = 1, w = true }", ":1: `C` is not one of `A`, `B`"),
        (record, "item = { e = 'A', inner.n = 1, w = [true] }", ":1: `w` takes 2 values, not 1"),
        (record, "intervals = true\nitem = 1", ":1: the program reads `{"),
    ] {
        let error = model(text, &program).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_learned_model_has_the_frequencies_and_the_memory_of_its_examples() {
    let mut learner = Learner::new(None);
    learner.add_intervals(&[0.8, 0.8, 0.3, 0.31].repeat(50)).unwrap();
    let short_run = |k| format!("use std.rhythm.consecutive_short\nmain: int -> bool = consecutive_short({k}, 150bpm)");
    let chance =
        |k, bins, order, pointer| at(&exactly(&short_run(k), &learner.model(bins, order).unwrap(), &[k]), pointer);
    assert_close(chance(3, 2, 0, "/by/0/chance/value"), 0.125);
    assert_close(chance(2, 2, 1, "/by/0/chance/value"), 0.5 * 50.0 / 99.0);
    assert_eq!(chance(3, 2, 2, "/ever/value"), 0.0);
    assert_eq!(chance(3, 12, 1, "/ever/value"), 0.0);
    assert!(Learner::new(None).model(12, 1).unwrap_err().to_string().contains("nothing to learn from"));
}
