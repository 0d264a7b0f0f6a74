//! Runs real programs under small budgets, so that the budget runs out all over every phase.
//!
//! `QRE_BUDGETS=5000 cargo test -p qre-compiler --lib` tries that many budgets on each.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{CURRENT, LEFT, Task, is_spent};
use crate::editor::{self, Position};
use crate::ir::Shape;
use crate::limits::WORK;
use crate::{Diagnostic, Disk, Options, Report, Style};

/// How one call of `metered` ended.
#[derive(Clone, Copy)]
struct Reading {
    budget: i64,
    used: i64,
    spent_on: Option<Task>,
}

thread_local! {
    /// What stands in for `WORK`.
    static BUDGET: Cell<i64> = const { Cell::new(WORK) };
    static READINGS: RefCell<Vec<Reading>> = const { RefCell::new(Vec::new()) };
}

/// Scales a budget, and makes `work` leave a reading when it returns. Work that unwound would leave none.
pub(super) fn watched<T>(budget: i64, work: impl FnOnce() -> T) -> (i64, impl FnOnce() -> T) {
    let budget = budget * BUDGET.get() / WORK;
    (budget, move || {
        let result = work();
        let reading = Reading { budget, used: budget - LEFT.get(), spent_on: is_spent().then(|| CURRENT.get().task) };
        READINGS.with_borrow_mut(|readings| readings.push(reading));
        result
    })
}

fn under<T>(budget: i64, run: impl FnOnce() -> T) -> (T, Vec<Reading>) {
    BUDGET.set(budget);
    (run(), READINGS.take())
}

/// Runs `run` under budgets up to `headroom` times what it needs. It must give what it gives with the full budget, or
/// else have run out, stopped soon, and given a result that `is_refusal` accepts beside the full one.
/// Returns the tasks on which it ran out.
fn sweep<T>(
    budgets: i64,
    headroom: i64,
    run: impl Fn() -> T,
    is_same: impl Fn(&T, &T) -> bool,
    is_refusal: impl Fn(&T, &T) -> bool,
) -> BTreeSet<String> {
    let budgets = std::env::var("QRE_BUDGETS").map_or(budgets, |count| count.parse().unwrap());
    let (full, readings) = under(WORK, &run);
    let needed = headroom * readings.iter().map(|reading| reading.used).max().unwrap();
    let (mut random, mut tasks) = (fastrand::Rng::with_seed(needed as u64), BTreeSet::new());
    for budget in (0..budgets).map(|part| (part * needed + random.i64(0..needed)) / budgets) {
        let (result, readings) = under(budget, &run);
        let spent: Vec<_> = readings.iter().filter_map(|reading| reading.spent_on).collect();
        let is_right = is_same(&result, &full) || !spent.is_empty() && is_refusal(&result, &full);
        assert!(is_right, "a wrong result with a budget of {budget}, spent on {spent:?}");
        for Reading { budget, used, .. } in readings {
            assert!(used - budget < 2_000_000, "{used} steps were used of {budget}");
        }
        tasks.extend(spent.iter().map(|task| format!("{task:?}")));
    }
    assert!(is_same(&under(needed + 1, &run).0, &full), "{needed} steps are not enough after all");
    tasks
}

fn is_work(found: &Diagnostic) -> bool {
    found.code().id() == "E0002" && found.title().starts_with("the program takes too much work to")
}

/// Whether `report` has the one error about work, and otherwise only what the `full` one has.
fn refuses(report: &Report, full: &Report) -> bool {
    let (work, rest): (Vec<_>, Vec<_>) = report.diagnostics().iter().partition(|found| is_work(found));
    // A name that looks unused is not reported once another turns out to be misspelt.
    let is_true = |found: &&Diagnostic| full.diagnostics().contains(found) || full.has_errors() && !found.is_error();
    let refuses = work.len() == 1 && rest.iter().all(is_true);
    if !refuses {
        eprintln!("{}", report.render(Style::Plain));
    }
    refuses
}

/// Sweeps an entry that gives a product or a report.
fn sweep_entry<T: PartialEq>(budgets: i64, run: impl Fn() -> (Option<T>, Report)) -> BTreeSet<String> {
    sweep(
        budgets,
        1,
        run,
        |a, b| a.0 == b.0 && a.1.diagnostics() == b.1.diagnostics(),
        |a, full| a.0.is_none() && refuses(&a.1, &full.1),
    )
}

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn options() -> Options {
    Options { rate: Some(360.0), ..Options::default() }
}

const PROGRAMS: [&str; 3] = ["examples/beats.qre", "examples/icd.qre", "examples/mdt.qre"];

fn build(path: &Path, options: &Options) -> (Option<Vec<u8>>, Report) {
    let built = crate::build(path, &Disk, options);
    (built.bytecode, built.report)
}

#[test]
fn a_build_gives_the_same_bytes_or_the_one_error() {
    let mut tasks = BTreeSet::new();
    for path in PROGRAMS.map(repository) {
        for max_states in [options().max_states, 0] {
            tasks.extend(sweep_entry(50, || build(&path, &Options { max_states, ..options() })));
        }
    }
    assert_eq!(Vec::from_iter(tasks), ["Checking", "Expanding", "Generating", "Reading", "Typing"]);
}

#[test]
fn lanes_that_are_cut_short_are_not_joined() {
    let source = "main: (int, int) -> [(int, int); 2] = lanes all for i in 1..3 { any* [x => (x.0 * i, x.1)] }";
    sweep_entry(2000, || {
        let built = crate::build("a.qre".as_ref(), &[("a.qre", source)], &options());
        (built.bytecode, built.report)
    });
}

#[test]
fn a_field_has_its_own_leaves_or_none() {
    let shape = Shape::tuple([Shape::Int, Shape::Int, Shape::Array(Shape::Int.into(), 4)]);
    let found = (0..40).map(|budget| {
        let mut leaves = None;
        _ = super::metered(budget, || leaves = shape.field("2").map(|field| field.1));
        leaves.map(|leaves| (leaves.start, leaves.end))
    });
    assert_eq!(BTreeSet::from_iter(found), [None, Some((2, 3))].into());
}

#[test]
fn a_trace_that_runs_out_is_left_out() {
    let left_out = Cell::new(0);
    for path in PROGRAMS.map(repository) {
        let plain = under(WORK, || build(&path, &options())).0.0.unwrap();
        let without = crate::emit::with_trace(&plain, None, &Default::default());
        sweep(
            40,
            2,
            || build(&path, &Options { trace: true, ..options() }),
            |a, b| a.0 == b.0 && a.1.diagnostics() == b.1.diagnostics(),
            |(bytecode, report), full| match bytecode {
                Some(bytecode) => {
                    left_out.set(left_out.get() + 1);
                    *bytecode == without && report.diagnostics() == full.1.diagnostics()
                }
                None => refuses(report, &full.1),
            },
        );
    }
    assert!(left_out.get() >= 10, "the trace was left out only {} times", left_out.get());
}

#[test]
fn so_does_every_other_build() {
    for path in PROGRAMS.map(repository) {
        sweep_entry(50, || {
            let built = crate::build_c(&path, &Disk, "it", &options());
            (built.c, built.report)
        });
        sweep_entry(20, || {
            let described = crate::anatomy(&path, &Disk, &options());
            (described.anatomy.map(|it| format!("{:?}", (it.bytecode, it.stages, it.pipeline))), described.report)
        });
    }
    let path = repository("examples/mdt.qre");
    sweep_entry(30, || {
        let built = crate::build_condition(&path, &Disk, "at > 3", &options());
        (built.bytecode, built.report)
    });
    sweep_entry(30, || match crate::reference(&path, &Disk, &options()) {
        Ok(reference) => (Some(format!("{:?}", reference.program)), Report::default()),
        Err(report) => (None, report),
    });
    let source = std::fs::read_to_string(repository("examples/icd.qre")).unwrap().replace(", ", " ,  ");
    sweep_entry(100, || match crate::format(&path, source.as_bytes()) {
        Ok(text) => (Some(text), Report::default()),
        Err(report) => (None, report),
    });
}

#[test]
fn no_false_error_is_reported() {
    let files = std::fs::read_dir(repository("compiler/tests/compiler/errors")).unwrap().map(|it| it.unwrap().path());
    for path in files.filter(|path| path.extension().unwrap() == "qre" && !path.ends_with("too_many_counts.qre")) {
        println!("{}", path.display());
        sweep_entry(30, || (None::<()>, crate::check(&path, &Disk, &Options::default()).report));
    }
}

#[test]
fn a_test_passes_or_runs_out() {
    let source = "query runs: bool -> int = iter { n <- iter(n = 0) { true; yield n + 1 }; false; emit n }\n\
        test \"runs\" { stream: runs, input: [true, true, false, false], output: [2, 0] }\n\
        test \"sums\" { stream: window(2) >> split { any*; [w => sum(w)] }, input: [1.0, 2.0, 4.0], output: [3.0, 6.0] }\n\
        test \"long\" { stream: split { any*; [x => fold(s = 0) for i in 0..2000 { s }] }, input: [1], output: [0] }";
    let tasks = sweep_entry(200, || {
        let tested = crate::test("a.qre".as_ref(), &[("a.qre", source)], &options());
        assert_eq!(tested.passed == 3, !tested.report.has_errors());
        ((tested.passed == 3).then_some(()), tested.report)
    });
    assert!(tasks.contains("Reading") && tasks.contains("Expanding"), "{tasks:?}");
}

#[test]
fn an_editor_gets_the_same_answer_or_none() {
    let (path, source) = ("a.qre".as_ref(), "use std.stream.map\nmain: { v: float } -> float = map(|x| abs(x.v))");
    let (files, at) = ([("a.qre", source)], Position { line: 1, column: 44 });
    let questions: [&dyn Fn() -> Option<String>; 4] = [
        &|| editor::hover(path, &files, at).map(|it| format!("{it:?}")),
        &|| editor::definition(path, &files, Position { column: 31, ..at }).map(|it| format!("{it:?}")),
        &|| editor::complete(path, &files, &|_| Vec::new(), at).map(|it| format!("{it:?}")),
        &|| Some(editor::symbols(path, &files)).filter(|all| !all.is_empty()).map(|it| format!("{it:?}")),
    ];
    for question in questions {
        let tasks = sweep(40, 1, question, |a, b| a == b, |a, full| a.is_none() && full.is_some());
        assert!(!tasks.is_empty());
    }
}

/// So that a change of the prices cannot pass unseen, or leave the manual behind.
#[test]
fn the_manual_gives_the_shares_of_the_budget() {
    let manual = std::fs::read_to_string(repository("docs/limits.md")).unwrap();
    let doubled = (0..16).map(|level| format!("fn d{}(x: int) -> int = d{level}(d{level}(x))\n", level + 1));
    let doubled = doubled.collect::<String>() + "fn d0(x: int) -> int = x * x + 1\n";
    let mapping = |value: &str| format!("main: int -> int = any* [x => {value}]");
    let programs = [
        ("examples/beats.qre", None),
        ("examples/icd.qre", None),
        ("examples/paper/peak_wpm.qre", None),
        ("bench/programs/wpm_80.qre", None),
        ("100,000 rounds", Some(mapping("fold(s = 0) for i in 0..100000 { s + i }"))),
        ("131,072 operations", Some(doubled + &mapping("d16(x)"))),
    ];
    let wrong = programs.into_iter().filter_map(|(name, source)| {
        let (built, readings) = under(WORK, || match source {
            None => crate::build(&repository(name), &Disk, &options()),
            Some(source) => crate::build("a.qre".as_ref(), &[("a.qre", source.as_str())], &options()),
        });
        assert!(built.bytecode.is_some());
        let share = format!("| {:.0}% |", 100.0 * readings.last().unwrap().used as f64 / WORK as f64);
        (!manual.lines().any(|line| line.contains(name) && line.ends_with(&share))).then_some((name, share))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), []);
}
