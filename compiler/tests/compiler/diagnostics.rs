//! Each file in `errors/` has a snapshot of what the compiler says of it.

use std::path::Path;

use qre_compiler::{Code, Options, Report, Style};

use crate::{files_in, try_build};

fn report(path: &Path) -> Report {
    let (name, source) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(path).unwrap());
    let (files, mut options) = ([(name, source.as_str())], Options::default());
    options.rate = name.starts_with("rate_").then_some(360.0);
    if name.starts_with("test_") {
        return qre_compiler::test(name.as_ref(), &files, &options).report;
    }
    if name.starts_with("claim_") {
        return qre_compiler::test_with_claims(name.as_ref(), &files, &options, &mut |_| Ok(())).report;
    }
    qre_compiler::build(name.as_ref(), &files, &options).report
}

#[test]
fn messages() {
    // The findings about claims need the analyses, so their examples are in docs/proving.md and docs/requirement.md.
    let mut codes =
        vec![Code::Unreadable, Code::Unformattable, Code::ClaimRefuted, Code::ClaimOpen, Code::ClaimVacuous];
    for path in files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compiler/errors"), "qre") {
        let report = report(&path);
        codes.extend(report.diagnostics().iter().map(|diagnostic| diagnostic.code()));
        // Excerpts of the library would tie the snapshot to its every edit.
        let text = report.render(Style::Rich);
        let text = if text.contains("[ std/") { report.render(Style::Short) } else { text };
        insta::with_settings!({ snapshot_path => "errors", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), text);
        });
    }
    assert_eq!(Code::ALL.iter().find(|code| !codes.contains(code)), None, "a code has no example");
}

/// Each paragraph of the file is a program with one slip, which should draw one message that leads to its fix.
#[test]
fn slips() {
    let (mut options, mut said) = (Options::default(), String::new());
    options.rate = Some(100.0);
    for source in include_str!("slips/programs.txt").trim_end().split("\n\n") {
        let report = qre_compiler::build("main.qre".as_ref(), &[("main.qre", source)], &options).report;
        let text = report.render(Style::Rich);
        let ([only], Some((_, help))) = (report.diagnostics(), text.split_once("  help: ")) else {
            panic!("expected one message, with a help:\n{text}");
        };
        said += &format!("{source}\n  {}: {}\n  help: {help}", only.code().id(), only.title());
    }
    insta::with_settings!({ snapshot_path => "slips", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("advice", said);
    });
}

#[test]
fn an_unknown_name_in_a_condition_lists_the_known() {
    let files = [("main.qre", "main: int -> { at: int, size: int } = any* [size => { at: now, size }]")];
    let built = qre_compiler::build_condition("main.qre".as_ref(), &files, "time > 1", &Options::default());
    let text = built.report.render(Style::Plain);
    assert!(text.contains("the output as `value`, its fields as `at` and `size`, the item's index as `now`"), "{text}");
}

#[test]
fn a_short_duration_is_not_judged_at_an_assumed_rate() {
    let said = |rate| {
        let mut options = Options::default();
        options.rate = rate;
        let files = [("main.qre", "main: int -> int = delay(1ms)")];
        qre_compiler::check("main.qre".as_ref(), &files, &options).report.render(Style::Short)
    };
    assert_eq!(said(Some(360.0)), "main.qre:1:26: warning[W0503]: `1ms` is 0 samples at 360 Hz\n");
    assert_eq!(said(None) + &said(Some(1000.0)), "");
}

#[test]
fn a_fault_in_the_library_shows_both_places() {
    let text = try_build("use std.filter.lowpass\nmain: float -> float = lowpass(0.7)").report.render(Style::Plain);
    let (user, library) = (text.find("--> main.qre:2:24").unwrap(), text.find("--> std/filter.qre").unwrap());
    assert!(user < library, "{text}");
}

#[test]
fn styles() {
    let report = try_build("main: int -> int = any* [x => y]").report;
    assert_eq!(report.render(Style::Short), "main.qre:1:31: error[E0101]: `y` is not defined\n");
    assert!(report.render(Style::Plain).is_ascii());
    assert!(report.render(Style::Colored).contains('\x1b') && !report.render(Style::Rich).contains('\x1b'));
}

#[test]
fn a_missing_file_is_named() {
    let built = qre_compiler::build("absent.qre".as_ref(), &[], &Options::default());
    assert_eq!(built.report.render(Style::Short), "error[E0001]: cannot read `absent.qre`: there is no such file\n");
}

#[test]
fn a_const_flag_is_checked_like_source() {
    let titles = |name: &str, value: &str| {
        let mut options = Options::default();
        options.consts = vec![(name.to_owned(), value.to_owned())];
        let files = [("main.qre", "const WIDTH = 3\nmain: int -> int = any* any{WIDTH} any")];
        qre_compiler::build("main.qre".as_ref(), &files, &options).report.render(Style::Short)
    };
    assert_eq!(titles("WIDTH", "2 * 2"), "");
    assert_eq!(titles("WIDTH", "2.5"), "--const WIDTH:1:1: error[E0201]: expected `int`, found `float`\n");
    assert!(titles("WIDTH", "2 +").contains("E0003"));
    assert!(titles("WIDHT", "2").contains("no such `const`"));
}
