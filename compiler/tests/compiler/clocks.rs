//! The warnings about clocks and units: those that programs draw, and those that they must not.

use qre_compiler::{Code, Options, Report, Style};

use crate::repository;

fn text_of(name: &str) -> String {
    std::fs::read_to_string(repository().join("compiler/tests/compiler/clocks").join(name)).unwrap()
}

fn options(rate: Option<f64>) -> Options {
    let mut options = Options::default();
    options.rate = rate;
    options
}

/// What the compiler says of `program` after the prelude. Without a rate, it tries 360 Hz or microseconds.
fn report(program: &str, rate: Option<f64>) -> Report {
    let source = text_of("prelude.txt") + program;
    qre_compiler::check("main.qre".as_ref(), &[("main.qre", source.as_str())], &options(rate)).report
}

/// The prelude has more imports than any one program uses.
fn codes(report: &Report) -> Vec<&'static str> {
    report.diagnostics().iter().map(|found| found.code()).filter(|&code| code != Code::Unused).map(Code::id).collect()
}

/// In `wrong.txt` each program is followed by the code of its one warning, and by parts of its text with ` … ` between.
#[test]
fn a_slip_draws_one_warning_in_the_users_file() {
    for [program, expected] in text_of("wrong.txt").lines().collect::<Vec<_>>().as_chunks().0 {
        let (report, (code, parts)) = (report(program, None), expected.trim().split_once(' ').unwrap());
        let text = report.render(Style::Plain);
        assert_eq!(Vec::from_iter(codes(&report).into_iter().filter(|&id| id != "E0002")), [code], "{program}\n{text}");
        assert!(parts.split(" … ").all(|part| text.contains(part)), "{program}\n{text}");
        assert!(report.render(Style::Short).lines().all(|line| line.starts_with("main.qre:")), "{program}\n{text}");
    }
}

#[test]
fn a_right_program_draws_none() {
    for program in text_of("right.txt").lines() {
        let report = report(program, None);
        assert!(codes(&report).is_empty(), "{program}\n{}", report.render(Style::Plain));
    }
}

#[test]
fn milliseconds_are_samples_at_1000_hertz() {
    for program in ["main: float in ms -> bool = map(|x| x < float(400ms))", "main = rr >> map(|x| x > 1200)"] {
        assert_eq!(
            (codes(&report(program, Some(1000.0))).len(), codes(&report(program, Some(500.0))).len()),
            (0, 1),
            "{program}"
        );
    }
}

#[test]
fn denied_warnings_are_errors_and_nothing_is_built() {
    let build = |source: &str| {
        let mut options = options(Some(100.0));
        options.deny_warnings = true;
        qre_compiler::build("main.qre".as_ref(), &[("main.qre", source)], &options)
    };
    let denied = build("main: int -> int = (any{2})* any >> delay(1s)");
    assert!(denied.bytecode.is_none() && denied.report.has_errors());
    assert!(denied.report.render(Style::Short).starts_with("main.qre:1:43: error[W0505]"));
    assert!(build("main: int -> int = (any{2})* any >> delay(1s / 2)").bytecode.is_some());
}
