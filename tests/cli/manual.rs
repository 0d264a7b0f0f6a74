//! The commands in the manual print what it shows. `QRE_BLESS=1` rewrites them.
//!
//! A page is followed from its top, in a folder that has only `examples`. A block of code whose first line is a comment
//! with a file's name is saved under that name.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use crate::support::Sandbox;

/// A command that mentions any of `absent` is not run, and keeps the output that the page states.
fn follow(page: &str, sandbox: &Sandbox, absent: &[&str]) {
    let (root, commands) =
        (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_BIN_EXE_qrec")).parent().unwrap());
    std::os::unix::fs::symlink(root.join("examples"), sandbox.path("examples")).unwrap();
    let path = root.join("docs").join(page);
    let (text, mut ran) = (std::fs::read_to_string(&path).unwrap(), 0);
    let mut run = |line: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {line}")]).current_dir(sandbox.path("")).env("NO_COLOR", "1");
        ran += 1;
        let output = shell.env("PATH", format!("{}:{}", commands.display(), std::env::var("PATH").unwrap())).output();
        let lines = String::from_utf8(output.unwrap().stdout).unwrap();
        format!("$ {line}\n{}", String::from_iter(lines.lines().map(|line| format!("{}\n", line.trim_end()))))
    };
    let mut block = |block: &str| {
        let (kind, body) = block.split_once('\n').unwrap();
        let comment = body.lines().next().and_then(|line| line.strip_prefix("// ").or(line.strip_prefix("# ")));
        comment
            .filter(|name| name.contains('.') && !name.contains(' '))
            .into_iter()
            .for_each(|name| sandbox.write(name, body));
        match kind {
            "console" => {
                let (mut shown, mut is_run) = (format!("{kind}\n"), true);
                for line in body.split_inclusive('\n') {
                    if let Some(command) = line.strip_prefix("$ ") {
                        is_run = !absent.iter().any(|name| command.contains(name));
                        shown.extend(is_run.then(|| run(command.trim_end_matches('\n'))));
                    }
                    shown.extend((!is_run).then_some(line));
                }
                shown
            }
            _ => block.to_owned(),
        }
    };
    let parts =
        text.split("```").enumerate().map(|(index, part)| if index % 2 == 1 { block(part) } else { part.to_owned() });
    let current = Vec::from_iter(parts).join("```");
    assert!(ran > 0, "{page} has no commands");
    if std::env::var_os("QRE_BLESS").is_some() {
        std::fs::write(&path, current).unwrap();
    } else {
        let first = text.lines().zip(current.lines()).find(|(stated, found)| stated != found);
        assert!(text == current, "docs/{page} is stale, first at {first:#?}: run the tests with QRE_BLESS=1");
    }
}

#[test]
fn pages_that_need_no_recordings() {
    for page in [
        "tutorial.md",
        "time.md",
        "inputs.md",
        "analysis.md",
        "energy.md",
        "chance.md",
        "proving.md",
        "invariants.md",
        "requirement.md",
        "kinds.md",
    ] {
        follow(page, &Sandbox::new(), &[]);
    }
}

#[test]
fn pages_on_comparing_and_solving() {
    follow("comparing.md", &Sandbox::new(), &[]);
    follow(
        "solver.md",
        &Sandbox::new(),
        if crate::solver::installed().contains(&"z3") { &[] } else { &["--solver z3"] },
    );
}

/// The whole page if `QRE_DATA` names a folder with its records in `mitdb` and `cudb`. Otherwise just its figures of
/// cost, which need neither the records nor a model that is learned from them.
#[test]
fn the_comparison_of_counters() {
    let sandbox = Sandbox::new();
    let Some(data) = std::env::var_os("QRE_DATA") else {
        // Written past the harness, which hides what a passing test prints.
        writeln!(std::io::stderr(), "note: without QRE_DATA, only the costs in docs/counters.md are checked").unwrap();
        return follow("counters.md", &sandbox, &["mitdb", "cudb", ".toml"]);
    };
    for name in ["mitdb", "cudb"] {
        std::os::unix::fs::symlink(Path::new(&data).join(name).canonicalize().unwrap(), sandbox.path(name)).unwrap();
    }
    follow("counters.md", &sandbox, &[]);
}
