//! Patterns with many cuts, guards with arithmetic, long repetitions and `require`s on `param`s.

use qre_compiler::{Code, Options, Style};
use qre_vm::{Precision, Program};

use crate::{build, run, try_build};

const PARAMS: &str = "pub param low: float = 1.0 in 0.0..=1.5\npub param high: float = 2.0 in 2.0..=5.0\n";

/// Runs of 0, 1 and 2, some of them long.
fn runs(len: usize) -> Vec<i64> {
    let mix = |index: u64| {
        index.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(17).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40
    };
    let run = |index: u64| vec![(mix(index) % 3) as i64; 1 + (mix(index) as usize >> 4) % (1 << (index % 8))];
    (0..).flat_map(run).take(len).collect()
}

/// Holds a pattern to its definition, which is given the input up to an item.
fn assert_matches(pattern: &str, definition: impl Fn(&[i64]) -> bool) {
    let input = runs(3000);
    let expected: Vec<_> = (0..input.len()).filter(|&at| definition(&input[..=at])).map(|at| at as u64).collect();
    let found: Vec<_> = run(&build(&format!("main: int -> () = {pattern}")), input).iter().map(|it| it.0).collect();
    assert!(!expected.is_empty() && expected.len() < 3000, "{pattern}");
    assert_eq!(found, expected, "{pattern}");
}

/// How many of the last items are above 0.
fn streak(items: &[i64]) -> usize {
    items.iter().rev().take_while(|&&x| x > 0).count()
}

#[test]
fn cuts_that_output_the_same_are_one() {
    for (least, most) in [(1, 4), (0, 90), (20, 90)] {
        assert_matches(&format!("any* 1 any{{{least}, {most}}} 0"), |items| {
            let mut back = items.iter().rev();
            back.next() == Some(&0) && back.take(most + 1).skip(least).any(|&x| x == 1)
        });
    }
    assert_matches("split { any*; a <- any; any{1, 4}; [b if b > a]; yield () }", |items| {
        items.iter().rev().take(6).skip(2).any(|a| Some(a) < items.last())
    });
    assert_matches("any* 1 any* 0", |items| items.ends_with(&[0]) && items.contains(&1));
}

#[test]
fn long_repetitions_match_as_defined() {
    for count in ["{40}", "{40,}", "{40, 50}"] {
        assert_matches(&format!("any* [x if x > 0]{count}"), |items| streak(items) >= 40);
        assert_matches(&format!("any* [x if x > 0]{count} 0"), |items| {
            items.ends_with(&[0]) && streak(&items[..items.len() - 1]) >= 40
        });
    }
    assert_matches("any* 1 [x if x > 0]{40,}", |items| {
        items.iter().rev().take(streak(items)).skip(40).any(|&x| x == 1)
    });
    assert_matches("any* (any [x if x > 0]){20}", |items| {
        items.len() >= 40 && items.iter().rev().step_by(2).take(20).all(|&x| x > 0)
    });
    assert_matches("afresh(split { any*; [x if x > 0]{40} })", |items| {
        streak(items) > 0 && streak(items).is_multiple_of(40)
    });
}

#[test]
fn a_long_repetition_after_any_costs_what_a_streak_does() {
    let cost = |main: &str| {
        let bytecode = build(&format!("pub const N = 1000000\nmain: float -> () = {main}"));
        let program = Program::load(&bytecode).unwrap();
        (program.memory_cells(), program.bounds().steps)
    };
    let by_hand =
        cost("iter(n = 0) { x <- any; let n = if x < 0.5 { n + 1 } else { 0 }; if n >= N { emit () }; yield n }");
    for count in ["{N}", "{N,}", "{N, 2 * N}"] {
        let (cells, steps) = cost(&format!("any* [x if x < 0.5]{count}"));
        assert!(cells <= by_hand.0 + 1 && steps <= by_hand.1 + 2, "{count}: {:?} against {by_hand:?}", (cells, steps));
    }
}

#[test]
fn cuts_that_output_on_different_items_are_refused() {
    for main in [
        "iter { [x if x <= 1]*; [x if x >= 1]; emit now; any{20} }",
        "split { any*; 1; emit 1; any*; 0; emit 2 }",
        "split { any*; x <- any; any{1, 9}; 0; yield x }",
        "split { any*; iter[9..](n = 0) { 1; yield n + 1 } }",
    ] {
        let report = try_build(&format!("main: int -> int = {main}")).report.render(Style::Plain);
        assert!(report.starts_with("error[E040") && report.contains("such input"), "{main}\n{report}");
    }
}

#[test]
fn an_example_takes_no_branch_that_is_overridden() {
    let said = |main: &str| try_build(&format!("main: int -> int = {main}")).report.render(Style::Plain);
    let report = said("split { any*; v <- [0 => 1] else [_ => 2]; any*; yield v }");
    assert!(report.contains("such input: 0, 1\n") || report.contains("such input: 1, 0\n"), "{report}");
    let report =
        said("split { any*; v <- split { any; any; yield 1 } else split { any; any; yield 2 }; any*; yield v }");
    assert!(report.contains("cannot tell") && !report.contains("shortest"), "{report}");
}

/// Whether the compiler sees that no `x` meets both guards, which may read an earlier item `m`.
fn are_exclusive(ty: &str, [first, second]: [&str; 2], precision: Precision) -> bool {
    let main = format!("split {{ m <- any; iter(n = 0) {{ [x if {first}]*; [x if {second}]; yield n + 1 }} }}");
    let (source, mut options) = (format!("{PARAMS}main: {ty} -> int = {main}"), Options::default());
    options.precision = precision;
    let built = qre_compiler::build("main.qre".as_ref(), &[("main.qre", source.as_str())], &options);
    let is_ambiguous = built.report.diagnostics().iter().any(|found| found.code() == Code::Ambiguous);
    assert!(is_ambiguous || built.bytecode.is_some(), "{}", built.report.render(Style::Short));
    !is_ambiguous
}

#[test]
fn guards_are_compared_through_arithmetic() {
    let exclusive = [
        ["abs(x) < 1.0", "x >= 1.0 or x <= -1.0"],
        ["abs(x) > m", "-m <= x <= m"],
        ["abs(x - 5.0) < 1.0", "abs(x - 7.0) <= 1.0"],
        ["abs(x - m) < 0.01", "x > m + 0.01 or x < m - 0.01"],
        ["x < m - 1.0", "x > m + 1.0"],
        ["x <= m + 1.0", "x > m + 2.0"],
        ["x - m > 1.0", "x <= m"],
        ["x < m - low", "x > m + high"],
        ["x <= low", "x >= high"],
        ["2.0 * x + 1.0 < 3.0", "x / 4.0 > 0.25"],
        ["x * x < 1.0", "x > 1.0"],
    ];
    // Each has a solution: at a boundary, with a huge or infinite `m`, with NaN, or at an end of a `param`'s range.
    let overlapping = [
        ["abs(x) <= 1.0", "x >= 1.0"],
        ["x <= m - 1.0", "x >= m + 1.0"],
        ["x <= m", "x >= m + 1.0"],
        ["x - m <= 1.0", "x > m + 1.0"],
        ["not x >= m - 1.0", "not x <= m + 1.0"],
        ["not abs(x) < 1.0", "not abs(x) > 0.5"],
        ["x <= low + 0.5", "x >= high"],
        ["x + 1.0 <= 1.0", "x > 0.0"],
    ];
    for precision in [Precision::Double, Precision::Single] {
        exclusive.iter().for_each(|guards| assert!(are_exclusive("float", *guards, precision), "{guards:?}"));
        overlapping.iter().for_each(|guards| assert!(!are_exclusive("float", *guards, precision), "{guards:?}"));
    }
    let close = ["x + 1.0 <= 1.0", "x > 1e-10"];
    assert!(are_exclusive("float", close, Precision::Double) && !are_exclusive("float", close, Precision::Single));
}

#[test]
fn integers_may_wrap() {
    let exclusive = |guards| are_exclusive("int", guards, Precision::Double);
    assert!(exclusive(["abs(x) > 3", "-3 <= x <= 3"]) && exclusive(["0 <= m < 100 and x < m - 1", "x > m + 1"]));
    assert!(!exclusive(["x < m - 1", "x > m + 1"]) && !exclusive(["abs(x) < 3", "x < -5"]));
}

#[test]
fn a_require_holds_for_the_whole_range_of_each_param() {
    let said = |condition: &str| {
        let main = format!("main: float -> () = split {{ require {condition}, \"no\"; any* }}");
        try_build(&format!("{PARAMS}{main}")).report.render(Style::Plain)
    };
    assert_eq!(said("low < high and 0.0 <= low * high <= 7.5 and high - low >= 0.5"), "");
    assert!(said("low > 0.0").contains("false when `low = 0.0`"));
    assert!(said("high - low > 0.5").contains("false when `low = 1.5` and `high = 2.0`"));
    assert!(said("sin(low) < 2.0").contains("cannot tell"));
}
