//! Questions that take an SMT solver, and solvers that misbehave.
//!
//! A test that needs a real one runs with each that is on `PATH`. With `QRE_NEEDS_SOLVER` set, it fails if none is.

use std::os::unix::fs::PermissionsExt;

use qre_analysis::Solver;

use crate::support::{Outcome, Sandbox};

pub(crate) fn installed() -> Vec<&'static str> {
    let found: Vec<_> = ["z3", "cvc5"].into_iter().filter(|name| Solver::named(name).is_ok()).collect();
    assert!(!found.is_empty() || std::env::var_os("QRE_NEEDS_SOLVER").is_none(), "no solver is on PATH");
    found
}

fn program(main: &str) -> Sandbox {
    Sandbox::with_program(&format!("use std.filter.lowpass\nuse std.stream.map\nmain: {main}"), "")
}

fn prove(sandbox: &Sandbox, condition: &str, flags: &str) -> Outcome {
    sandbox.run(&format!("qrec prove p.qre {condition} --runs 0 --solver-time 200 {flags}"))
}

#[test]
fn a_solver_finds_the_one_input_that_fails() {
    for solver in installed() {
        for (main, condition, flags) in [
            ("int -> int = map(|x| bit_xor(x * 7, 12345))", "value!=987654321", ""),
            ("float -> float = map(|x| x - 0.25)", "value!=1234.5", ""),
            ("float -> bool = map(|x| x + 1.0 > x)", "value", ""),
            ("float -> bool = map(|x| x + 1.0 > x)", "value", "--float 32 --range 0.0..2e7"),
            ("int -> int = iter(total = 0) { x <- any; yield 16 * total + x }", "value!=4660", "--range 0..16"),
        ] {
            let (sandbox, flags) = (program(main), format!("{flags} --solver {solver} --max-states 1 -o c.csv"));
            assert!(prove(&sandbox, condition, &flags).fails(1, "wrote").stdout.starts_with("Refuted"), "{main}");
            let input = String::from_utf8(sandbox.read("c.csv")).unwrap();
            assert!(input.lines().skip(1).all(|line| line.parse::<f64>().unwrap().is_finite()), "{input}");
            let precision = if flags.contains("32") { "--float 32" } else { "" };
            let rows = sandbox.run(&format!("qrec run p.qre c.csv {precision}")).succeeds().stdout.clone();
            assert_eq!(rows.trim_end().rsplit(',').next(), condition.split("!=").nth(1).or(Some("false")));
        }
    }
}

#[test]
fn a_solver_finds_the_one_value_of_a_param_that_fails() {
    let source = "use std.stream.map\nparam gain: int = 1 in 0..=1_000_000_000\nmain: bool -> int = map(|_| bit_xor(3 * gain, 77))";
    for solver in installed() {
        let refuted =
            prove(&Sandbox::with_program(source, ""), "value!=370370418", &format!("--any-params --solver {solver}"));
        assert!(
            refuted.fails(1, "").stdout.contains(&format!("`gain` = {}", (370370418 ^ 77) / 3)),
            "{}",
            refuted.stdout
        );
    }
}

#[test]
fn a_solver_proves_what_rests_on_exact_arithmetic() {
    for solver in installed() {
        for (main, condition) in [
            ("int -> int = iter(n = 0) { x <- any; yield n + 2 * x }", "bit_and(value,1)==0"),
            ("int -> int = iter(a = 0, b = 0) { x <- any; emit a; yield (b, a + 4 * x) }", "bit_and(value,3)==0"),
            ("float -> float = lowpass(0.1, order: 8) >> map(|x| max(-1.0, min(9.0, x)))", "value+0.001>value"),
        ] {
            let proved = prove(&program(main), condition, &format!("--solver {solver} --require-proof"));
            assert!(proved.succeeds().stdout.contains(&format!("The solver {solver}")), "{}", proved.stdout);
        }
    }
}

#[test]
fn an_input_that_fails_only_for_the_solver_leaves_the_question_open() {
    for solver in installed() {
        let sandbox = program("float -> bool = map(|x| sin(x) != cos(x) or sin(x) != 0.0)");
        let open = prove(&sandbox, "value", &format!("--solver {solver}"));
        assert!(open.succeeds().stdout.contains("found only an input that does not fail on the VM"), "{}", open.stdout);
    }
}

#[test]
fn a_missing_solver_is_named() {
    let sandbox = program("int -> int = iter(n = 0) { x <- any; yield n + 2 * x }");
    let open = prove(&sandbox, "bit_and(value,1)==0", "--solver none");
    assert!(open.succeeds().stdout.contains("pip install z3-solver"), "{}", open.stdout);
    prove(&sandbox, "true", "--solver no-such-solver").fails(2, "there is no solver `no-such-solver` on PATH");
    sandbox.run("qrec prove p.qre true --solver-time 0").fails(2, "expected seconds");
}

#[test]
fn a_solver_that_misbehaves_proves_nothing_and_is_stopped() {
    let sandbox = program("int -> int = map(|x| x * 7)");
    let passes_the_test =
        "cat > script; if grep -q xbff8 script; then echo 'sat'; echo '((x #x3ff8000000000000))'; exit; fi";
    for (script, says) in [
        ("exit 3".to_owned(), "fake ended without an answer"),
        ("echo unsat".to_owned(), "fake gave a wrong answer"),
        ("exec yes".to_owned(), "fake answered `y`"),
        (format!("{passes_the_test}; echo '(error \"what?\")'; echo unsat"), "fake answered `(error"),
        (format!("{passes_the_test}; echo sat; echo '((wanted0 banana))'"), "fake gave no usable values"),
        (format!("{passes_the_test}; echo sat; grep -q wanted script && echo '#x1 #x5'"), "does not fail on the VM"),
        ("echo $$ > pid; exec sleep 600".to_owned(), "fake gave no answer within 2 s"),
    ] {
        // Written by a process of its own, since a file cannot be run while any child of this one holds it open.
        sandbox.write("text", format!("#!/bin/sh\n{script}\n"));
        sandbox.run("cp text fake").succeeds();
        std::fs::set_permissions(sandbox.path("fake"), PermissionsExt::from_mode(0o755)).unwrap();
        let seconds = if script.contains("sleep") { 2 } else { 200 };
        let open = sandbox.run(&format!("qrec prove p.qre value!=99 --runs 0 --solver ./fake --solver-time {seconds}"));
        assert!(open.succeeds().stdout.starts_with("No counter") && open.stdout.contains(says), "{}", open.stdout);
    }
    sandbox.write("alive.sh", "kill -0 $(cat pid)");
    assert_ne!(sandbox.run("sh alive.sh").status, Some(0), "the solver is still running");
}
