//! The commands in the manual print what it shows. `QRE_BLESS=1` rewrites them.
//!
//! A page is followed from its top, in a folder that has only `examples`. A block of code whose first line is a comment
//! with a file's name is saved under that name.

use std::path::Path;
use std::process::Command;

use crate::support::Sandbox;

fn follow(page: &str, sandbox: &Sandbox) {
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
            "console" => format!(
                "{kind}\n{}",
                String::from_iter(body.lines().filter_map(|line| line.strip_prefix("$ ")).map(&mut run))
            ),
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
    for page in ["tutorial.md", "analysis.md", "energy.md", "chance.md", "proving.md"] {
        follow(page, &Sandbox::new());
    }
}

/// `QRE_DATA` names a folder with the page's records in `mitdb` and `cudb`.
#[test]
#[ignore = "needs the MIT-BIH and CU recordings, in the folder that QRE_DATA names"]
fn the_comparison_of_counters() {
    let data = std::env::var_os("QRE_DATA").expect("QRE_DATA should name a folder that has `mitdb` and `cudb`");
    let sandbox = Sandbox::new();
    for name in ["mitdb", "cudb"] {
        std::os::unix::fs::symlink(Path::new(&data).join(name).canonicalize().unwrap(), sandbox.path(name)).unwrap();
    }
    follow("counters.md", &sandbox);
}
