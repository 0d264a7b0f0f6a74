//! Input past each limit gets a refusal, and input well within real use gets none.

use std::io;
use std::path::Path;

use qre_compiler::{Code, Files, Options, Style};

use crate::{build, try_build};

fn assert_refused(source: &str) {
    let report = try_build(source).report;
    let is_limit = report.diagnostics().iter().any(|diagnostic| diagnostic.code() == Code::Limit);
    assert!(is_limit, "{}", report.render(Style::Short));
    assert!(report.render(Style::Rich).contains("E0002"));
}

#[track_caller]
fn assert_too_much_work(source: &str, task: &str) {
    let messages = try_build(source).report.render(Style::Short);
    assert!(messages.contains(&format!("[E0002]: the program takes too much work to {task}")), "{messages}");
}

/// `template` for each number below `count`, which stands in for its `@`.
fn each(count: usize, template: &str) -> String {
    (0..count).map(|index| template.replace('@', &index.to_string())).collect()
}

fn mapping(value: &str) -> String {
    format!("main: int -> int = any* [x => {value}]\n")
}

/// Definitions `d0` to `d{count}`, each made from the one before.
fn tower(first: &str, count: usize, next: impl Fn(&str, &str) -> String) -> String {
    (0..count)
        .fold(format!("{first}\n"), |text, level| text + &next(&format!("d{}", level + 1), &format!("d{level}")) + "\n")
}

#[test]
fn size_of_source() {
    let report = try_build(&"// padding\n".repeat(100_000)).report;
    assert!(report.diagnostics()[0].title().contains("larger than the limit"));
    build(&format!("const {} = 1\n{}", "A".repeat(255), mapping("x")));
    assert_refused(&format!("const {} = 1\n{}", "A".repeat(256), mapping("x")));
}

/// Files that are made from their paths.
struct Generated<F>(F);

impl<F: Fn(&str) -> Vec<u8>> Files for Generated<F> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        Ok(self.0(path.file_stem().unwrap().to_str().unwrap()))
    }
}

#[test]
fn how_a_file_is_stored_changes_nothing() {
    // The module is within the limit only as UTF-8 with line feeds.
    let module = "\n".repeat(600_000) + "// µ\npub fn twice(x: int) = 2 * x\n";
    let main = format!("use helpers.twice\n{}", mapping("twice(x)"));
    let built = |store: &dyn Fn(&str) -> Vec<u8>| {
        let (files, mut options) =
            (|name: &str| store(if name == "main" { &main } else { &module }), Options::default());
        options.trace = true;
        qre_compiler::build("main.qre".as_ref(), &Generated(files), &options).bytecode.unwrap()
    };
    let clean = built(&|text| text.into());
    for (mark, line_end) in [("\u{FEFF}", "\r\n"), ("", "\r")] {
        let stored = |text: &str| format!("{mark}{}", text.replace('\n', line_end));
        assert_eq!(built(&|text| stored(text).into()), clean);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(built(&|text| stored(text).encode_utf16().flat_map(order).collect()), clean);
        }
    }
}

#[test]
fn modules() {
    let refusal = |padding: usize| {
        let next = |name: &str| name[1..].parse::<u32>().unwrap() + 1;
        let chain = Generated(|name: &str| format!("use m{}\n//{}", next(name), " ".repeat(padding)).into_bytes());
        qre_compiler::build("m0.qre".as_ref(), &chain, &Options::default()).report
    };
    let has = |padding, title| refusal(padding).diagnostics().iter().any(|found| found.title().contains(title));
    assert!(has(0, "more than 256 modules"));
    assert!(has(1_000_000, "too much work to read"));
}

#[test]
fn nesting() {
    build(&mapping(&format!("{}x{}", "(".repeat(200), ")".repeat(200))));
    build(&mapping(&vec!["x"; 200].join(" + ")));
    assert_refused(&mapping(&format!("{}x{}", "(".repeat(100_000), ")".repeat(100_000))));
    assert_refused(&mapping(&vec!["x"; 100_000].join(" + ")));
    assert_refused(&mapping(&format!("{}x", "- ".repeat(100_000))));
    assert_refused(&format!("main: int -> () = any{}", "?".repeat(100_000)));
}

#[test]
fn size_of_types() {
    assert_refused(&format!("enum E {{ {} }}\n{}", each(30_000, "V@,"), mapping("x")));
    assert_refused(&(tower("type d0 = int", 40, |new, old| format!("type {new} = ({old}, {old})")) + &mapping("x")));
    let lets = tower("let d0 = x", 40, |new, old| format!("let {new} = ({old}, {old})"));
    assert_refused(&mapping(&format!("{{ {lets} x }}")));
}

#[test]
fn long_chains_of_definitions() {
    build(&(tower("const d0 = 1", 5000, |new, old| format!("const {new} = {old} + 1")) + &mapping("x + d5000")));
    let lets = tower("let d0 = x", 3000, |new, old| format!("let {new} = {old} * {old} + 1"));
    build(&mapping(&format!("{{ {lets} d3000 }}")));
}

#[test]
fn evaluation() {
    assert_refused(&mapping("fold(s = 0) for i in 0..1000000000000 { s + 1 }"));
    assert_refused(
        &(tower("fn d0(x: int) -> int = x + 1", 60, |new, old| format!("fn {new}(x: int) -> int = {old}({old}(x))"))
            + &mapping("d60(x)")),
    );
}

#[test]
fn expansion() {
    assert_refused(
        &(tower("query d0: bool -> bool = any", 60, |new, old| format!("query {new} = {old} {old}")) + "main = d60"),
    );
    assert_refused(
        &(tower("stream d0: bool -> bool = delay(1)", 60, |new, old| format!("stream {new} = {old} >> {old}"))
            + "main = d60"),
    );
}

#[test]
fn automata() {
    assert_refused("main: bool -> [bool] = combine for i in 2..30 { (any{i})* any* true any }");
    assert_refused("main: bool -> () = any* true any{1000000}");
}

#[test]
fn memory_and_time() {
    build("main: float -> float = delay(1000000, 0.0)");
    assert_refused("main: float -> float = delay(1000000000)");
    assert_refused("main: float -> [float] = lanes all for i in 0..8 { delay(4000000) }");
    assert_refused(&mapping("fold(a = x) for i in 0..100000 { fold(b = a) for j in 0..100000 { b * b + j } }"));
}

#[test]
fn limits_do_not_multiply() {
    let wide = format!("const WIDE = {{ {} }}\n", each(4000, "f@: 0,"));
    assert_too_much_work(&mapping(&format!("{{ {} x }}", "let a=x;".repeat(125_000))), "read");
    assert_too_much_work(
        &(wide.clone() + &mapping(&format!("[{}][0].f0", "WIDE,".repeat(100_000)))),
        "check its types",
    );
    assert_too_much_work(&(wide + &mapping("fold(s = 0) for i in 0..1000000 { WIDE.f3999 }")), "expand");
    assert_too_much_work(&mapping("fold(s = 0) for i in 0..1000 { int(sum([float(i); 4000000])) }"), "expand");
    let lanes = "main: int -> () = lanes first for i in 0..9000 { split { any*; [x if x > i]; any{20000} } }";
    assert_too_much_work(lanes, "check");
    assert_too_much_work(&lanes.replace("20000", "6"), "turn into code");
}

#[test]
fn deep_calls_in_deep_brackets() {
    let body = format!("{}f(x){}", "abs(".repeat(250), ")".repeat(250));
    assert_refused(&format!("fn f(x: int) -> int = {body}\n{}", mapping("f(x)")));
}

#[test]
fn each_test_has_its_own_limits_and_the_first_to_pass_one_is_the_last() {
    let tested = |source: &str| qre_compiler::test("a.qre".as_ref(), &[("a.qre", source)], &Options::default());
    let test =
        |stream: &str, items: u32| format!("test \"t\" {{ stream: {stream}, input: [1; {items}], output: [] }}\n");
    // Each takes more than half of the work that one program may.
    let costly = test("delay(fold(n = 0) for i in 0..9 { int(sum([1.0; 4000000])) } / 1000)", 1);
    let slow = test("split { any*; [x => fold(s = x) for i in 0..10000000 { s * s + i }] }", 1000);
    let outcome = tested(&[costly.as_str(), &costly, &slow, &slow, &test("delay(1)", 1)].concat());
    let messages = outcome.report.render(Style::Short);
    assert_eq!((outcome.passed, outcome.failed, messages.lines().count()), (2, 3, 1), "{messages}");
    assert!(messages.contains("[E0002]: this test can take"), "{messages}");

    // Only the first output is kept, which is one too many.
    assert!(tested(&test("window(100000, 0)", 10_000)).report.render(Style::Plain).contains("expected 0 outputs"));
}

#[test]
fn the_stack_of_the_caller_changes_no_verdict() {
    // Each `-` is a level of recursion, and each constant is worked out within the one before.
    let chain = |constants: usize| {
        let constant = |index| format!("const C{index}: int = {}C{}\n", "- ".repeat(200), index + 1);
        (0..constants).map(constant).collect::<String>() + &format!("const C{constants} = 1\n") + &mapping("x + C0")
    };
    for stack in [128 << 10, 8 << 20, 2 << 30] {
        let verdicts = move || [1290, 1310].map(|length| try_build(&chain(length)).report.render(Style::Plain));
        let [within, past] = std::thread::Builder::new().stack_size(stack).spawn(verdicts).unwrap().join().unwrap();
        assert_eq!(within, "", "on a stack of {stack} bytes");
        assert!(past.contains("nested 262144 levels deep"), "on a stack of {stack} bytes: {past}");
    }
}

#[test]
fn long_notes_count_as_work() {
    let params = (0..2000).map(|index| format!("{}{index}: int, ", "a".repeat(245))).collect::<String>();
    let source = format!("fn f({params}) -> int = 1\nconst C = [{}]\n", "f(q: 1), ".repeat(1000)) + &mapping("x");
    // The work stops before all those notes of half a megabyte are held.
    let report = try_build(&source).report;
    assert!(report.diagnostics().iter().any(|found| found.title().contains("too much work")));
}

#[test]
fn a_very_deep_query_is_dropped_on_any_stack() {
    let define = |level: usize, body: String| format!("query q{level}(p: query int -> int): int -> int = {body}\n");
    let source = define(0, "split { ".repeat(250) + "p" + &"}".repeat(250))
        + &(0..10).map(|level| define(level + 1, format!("q{level}(q{level}(p))"))).collect::<String>()
        + "main: int -> int = q10(any)";
    let verdict = move || try_build(&source).report.render(Style::Short);
    let verdict = std::thread::Builder::new().stack_size(33 << 20).spawn(verdict).unwrap().join().unwrap();
    assert!(verdict.contains("too much work to check"), "{verdict}");
}
