//! `qrec build`, `check`, `test`, `disasm`, `explain` and `fmt`, and completions.

use serde_json::json;

use crate::support::{Outcome, SUM, Sandbox};

const TIMED: &str = "const WAIT = 10ms\nmain: float -> float = delay(WAIT)";

#[test]
fn the_readme_finds_every_beat_of_the_synthetic_ecg() {
    let readme = include_str!("../../README.md");
    let (arguments, sandbox) = ("run examples/threshold.qre examples/data/synthetic_ecg.csv", Sandbox::new());
    assert_eq!(readme.split("```").nth(1), Some(concat!("qre\n", include_str!("../../examples/threshold.qre"))));
    let beats = |arguments: &str| -> Vec<f64> {
        let output =
            sandbox.command(&format!("qrec {arguments}")).current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
        let rows = String::from_utf8(output.stdout).unwrap();
        rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap() / 250.0).collect()
    };
    let truth = [0.5, 1.32, 2.16, 2.98, 3.78, 4.3, 5.4, 6.24, 7.08, 7.9, 8.7, 9.52];
    for (found, tolerance) in [(beats(&arguments.replace("threshold", "beats")), 0.01), (beats(arguments), 0.05)] {
        assert_eq!(found.len(), truth.len(), "{found:?}");
        assert!(found.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < tolerance), "{found:?}");
    }
}

#[test]
fn the_readmes_first_command_names_every_rhythm() {
    let arguments =
        include_str!("../../README.md").lines().find_map(|line| line.strip_prefix("cargo run --release -- "));
    let mut command = Sandbox::new().command(&format!("qrec {}", arguments.unwrap()));
    let rows = String::from_utf8(command.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap().stdout).unwrap();
    for rhythm in ["Normal", "Bradycardia", "Svt", "Af", "Noise", "Vt", "Vf", "Asystole"] {
        assert!(rows.contains(&format!(",{rhythm},")), "no {rhythm} in:\n{rows}");
    }
}

#[test]
fn a_failed_build_leaves_the_earlier_output() {
    let sandbox = Sandbox::with_program(SUM, "");
    let earlier = sandbox.read("p.qbc");
    sandbox.write("p.qre", "main: bool -> bool = split { any*; x <- any; any*; yield x }");
    sandbox.run("qrec build p.qre").fails(1, "E0401").says("shortest such input");
    assert_eq!(sandbox.read("p.qbc"), earlier);
}

#[test]
fn a_build_never_writes_over_its_source() {
    let sandbox = Sandbox::with_program(SUM, "");
    sandbox.run("qrec build p.qre -o p.qre").fails(2, "p.qre");
    assert_eq!(sandbox.read("p.qre"), SUM.as_bytes());
}

#[test]
fn a_rate_is_asked_for_only_where_it_is_needed() {
    let sandbox = Sandbox::with_program(TIMED, "--const WAIT=2");
    sandbox.run("qrec build p.qre").fails(1, "--rate");
    sandbox.run("qrec check p.qre").succeeds().says("checked at 360 Hz");
    sandbox.pipe("qrec run p.qre - --rate 100", "x\n5\n6\n").prints("sample,time,value\n1,0.01,5.0\n");
}

#[test]
fn wrong_calls_and_missing_files_are_told_apart() {
    let sandbox = Sandbox::with_program(SUM, "");
    sandbox.run("qrec build absent.qre").fails(1, "absent.qre").says("no such file");
    sandbox.run("qrec build p.qbc").fails(1, "bytecode, not source");
    sandbox.run("qrec build p.qre --const gain=2").fails(1, "--param gain=2");
    sandbox.run("qrec build p.qre --rate 0").fails(2, "--rate");
    sandbox.run("qrec build p.qre -o no/such/folder.qbc").fails(1, "folder.qbc");
    sandbox.run("qrec disasm p.qre").fails(1, "qrec build");
}

#[test]
fn a_listing_has_places_unless_it_was_stripped() {
    let listing = |flags| Sandbox::with_program(SUM, flags).run("qrec disasm p.qbc").succeeds().stdout.clone();
    assert!(listing("").contains("; p.qre:2") && listing("").contains("param   gain = 1.0 in 0.0..=10.0"));
    assert!(!listing("--strip").contains("p.qre"));
}

#[test]
fn tests_are_counted_and_a_failure_fails_the_command() {
    let sandbox = Sandbox::new();
    let test = |output| format!("test \"echo\" {{ stream: delay(1), input: [1, 2], output: [{output}] }}");
    sandbox.write("good.qre", test(1));
    sandbox.write("bad.qre", test(2));
    sandbox.run("qrec test good.qre").prints("1 passed, 0 failed\n");
    sandbox.run("qrec test good.qre bad.qre").fails(1, "should be 2, but item 1 gave 1");

    sandbox.write("none.qre", "const A = 1");
    sandbox.write("broken.qre", test(1) + "\nconst A = b");
    sandbox.run("qrec test none.qre").succeeds().says("warning: there are no tests");
    assert_eq!(sandbox.run("qrec test good.qre none.qre").succeeds().stderr, "");
    let summary = |files| sandbox.run(&format!("qrec test {files}")).fails(1, "E0101").stdout.clone();
    assert_eq!(summary("broken.qre"), "no test was run: 1 file did not compile\n");
    assert_eq!(summary("good.qre broken.qre"), "1 passed, 0 failed, and 1 file did not compile\n");
}

#[test]
fn names_and_paths_never_become_c() {
    let sandbox = Sandbox::new();
    let source = "param double: int = 1\nmain: { return: float, NAN: bool } -> { static: float } = \
                  iter(real = 0.0) { v <- any; emit { static: real }; yield real + v.return * float(double) }";
    sandbox.write("p.qre", format!("const A = 1\n{source}"));
    sandbox.run("qrec build p.qre --emit c -o my-detector.c --const A=2*//*/1").fails(1, "E0003");
    sandbox.run("qrec build p.qre --emit c -o my-detector.c --const A=2//*/??/").succeeds();
    let header = String::from_utf8(sandbox.read("my-detector.h")).unwrap();
    assert_eq!(header.lines().next().unwrap().matches("*/").count(), 1);
    for declared in
        ["double return_;", "bool NAN_;", "double static_;", "my_detector_set_double_(", "my_detector_step("]
    {
        assert!(header.contains(declared), "{header}");
    }
    sandbox.run("qrec build p.qre --emit c -o a\"b.c").fails(1, "cannot be the name of a C file");
    sandbox.run("qrec build p.qre --emit c -o p.h").fails(2, "p.h");
}

#[test]
fn single_precision_rounds_each_result() {
    let sandbox = Sandbox::with_program(SUM, "--float 32");
    let rows = format!("sample,value\n0,{:?}\n1,{:?}\n", f64::from(0.1f32), f64::from(0.1f32 + 0.2f32));
    sandbox.pipe("qrevm run p.qbc -", "x\n0.1\n0.2\n").prints(&rows);
}

/// Writes the files of an example of `qrec explain`, and runs its command. `// NAME.qre` starts a file.
fn run_example(example: &str) -> Outcome {
    let (sandbox, mut command, mut files) = (Sandbox::new(), "qrec build main.qre", vec![("main.qre", String::new())]);
    for line in example.lines().map(|line| line.strip_prefix("    ").unwrap_or(line)) {
        match (line.strip_prefix("$ "), line.strip_prefix("// ")) {
            (Some(own), _) => command = own,
            (_, Some(name)) => files.push((name, String::new())),
            _ => files.last_mut().unwrap().1 += &format!("{line}\n"),
        }
    }
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    sandbox.run(&format!("{command} --message-format short"))
}

#[test]
fn each_explanation_has_an_example_that_gives_its_code_and_a_fix_that_is_clean() {
    for code in qre_compiler::Code::ALL.iter().map(|code| code.id()) {
        let text = Sandbox::new().run(&format!("qrec explain {code}")).succeeds().stdout.clone();
        let (wrong, fixed) = text.split_once("\nWrong:\n").unwrap().1.split_once("\nFixed:\n").unwrap();
        let (wrong, fixed) = (run_example(wrong), run_example(fixed));
        assert!(wrong.says(code).stderr.lines().all(|line| line.contains(code)), "{code}: {wrong:?}");
        assert_eq!(fixed.succeeds().stderr, "", "{code}");
    }
}

#[test]
fn codes_are_listed_and_may_be_spelt_loosely() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("qrec explain").succeeds().stdout.lines().count(), qre_compiler::Code::ALL.len());
    for (spelling, code) in [("e401", "E0401"), ("0401", "E0401"), ("501", "W0501"), ("E1", "E0001")] {
        assert!(sandbox.run(&format!("qrec explain {spelling}")).succeeds().stdout.starts_with(code));
    }
    for unknown in ["E0999", "W0401", "E", "é401", "0"] {
        sandbox.run(&format!("qrec explain {unknown}")).fails(2, "no such code");
    }
}

#[test]
fn errors_point_to_explain_once_and_only_for_people() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", "const A = b + c");
    assert_eq!(sandbox.run("qrec test p.qre p.qre").stderr.matches("`qrec explain E0101`").count(), 1);
    assert!(!sandbox.run("qrec check p.qre --message-format short").fails(1, "E0101").stderr.contains("explain"));
}

#[test]
fn json_messages_give_places_in_the_file_as_it_is_stored() {
    let (sandbox, text) = (Sandbox::new(), "\u{FEFF}// 🫀\r\nconst WAIT = 1\r\nconst B = 5µs + WIAT\r\n");
    let utf16: fn(&str) -> Vec<u8> = |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for encode in [|text: &str| text.into(), utf16] {
        sandbox.write("p\".qre", encode(text));
        let said = sandbox.run("qrec check p\".qre --message-format json").fails(1, "E0101").stderr.clone();
        let place = |column, before| json!({ "line": 3, "column": column, "byte": encode(before).len() });
        let label = json!({
            "file": "p\".qre",
            "library": false,
            "start": place(17, text.strip_suffix("WIAT\r\n").unwrap()),
            "end": place(21, text.trim_end()),
            "message": "not found here",
        });
        let expected = json!({
            "code": "E0101",
            "severity": "error",
            "message": "`WIAT` is not defined",
            "labels": [label],
            "notes": [],
            "help": "did you mean `WAIT`?",
        });
        assert_eq!(said, format!("{expected}\n"));
    }
    sandbox.write("p.qre", TIMED);
    assert_eq!(sandbox.run("qrec check p.qre --message-format json").succeeds().stderr, "");
}

#[test]
fn both_commands_complete_in_every_shell() {
    let sandbox = Sandbox::new();
    let script = |line: &str| sandbox.run(line).succeeds().stdout.clone();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(script(&format!("qrec completions {shell}")).contains("message-format"));
        assert!(script(&format!("qrevm completions {shell}")).contains("save-state"));
    }
    assert!(script("qrec completions zsh").contains("source:_files"));
    sandbox.run("qrevm completions csh").fails(2, "bash");
}

const UNTIDY: &str = "const A=1";
const TIDY: &str = "const A = 1\n";

#[test]
fn fmt_does_what_it_can_in_a_folder_and_leaves_the_rest() {
    let sandbox = Sandbox::new();
    ["lib", ".cache"].iter().for_each(|folder| std::fs::create_dir(sandbox.path(folder)).unwrap());
    let files = [
        ("broken.qre", "const A=(", "const A=("),
        ("lib/a.qre", UNTIDY, TIDY),
        ("notes.txt", UNTIDY, UNTIDY),
        (".cache/b.qre", UNTIDY, UNTIDY),
    ];
    files.iter().for_each(|(name, before, _)| sandbox.write(name, before));
    assert_eq!(sandbox.run("qrec fmt --check lib").fails(1, "").stdout.replace('\\', "/"), "lib/a.qre\n");
    assert_eq!(sandbox.read("lib/a.qre"), UNTIDY.as_bytes());
    sandbox.run("qrec fmt absent.qre .").fails(1, "absent.qre").says("never closed");
    files.iter().for_each(|(name, _, after)| assert_eq!(sandbox.read(name), after.as_bytes(), "{name}"));
    sandbox.run("qrec fmt --check lib").prints("");
}

#[test]
fn fmt_is_a_filter_and_respects_a_read_only_file() {
    let sandbox = Sandbox::new();
    sandbox.pipe("qrec fmt -", UNTIDY).prints(TIDY);
    sandbox.pipe("qrec fmt -", TIDY).prints(TIDY);
    sandbox.pipe("qrec fmt --check -", TIDY).prints("");
    sandbox.pipe("qrec fmt --check -", UNTIDY).fails(1, "");
    assert_eq!(sandbox.pipe("qrec fmt -", "const A").fails(1, "<stdin>:1").stdout, "");
    sandbox.run("qrec fmt - a.qre").fails(2, "other paths");
    sandbox.write("a.qre", UNTIDY);
    let mut permissions = sandbox.path("a.qre").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(sandbox.path("a.qre"), permissions).unwrap();
    sandbox.run("qrec fmt a.qre").fails(1, "read-only");
}

#[test]
fn a_misspelt_name_does_not_make_its_import_look_unused() {
    let sandbox = Sandbox::new();
    sandbox.write("p.qre", "use std.stream.changes\nmain: int -> int = chnges");
    let outcome = sandbox.run("qrec check p.qre");
    assert!(!outcome.fails(1, "did you mean `changes`?").stderr.contains("never used"), "{}", outcome.stderr);
}
