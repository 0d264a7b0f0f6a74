//! Holds this version to what every earlier release accepted and wrote.
//!
//! Each release that adds to the language or a format adds a folder, which is never edited, rebuilt or laid out again.
//! Its signals are synthetic. In each:
//!
//! - `cases.txt` has commands, each followed by its standard output;
//! - `opcodes.txt` has each instruction with its operands, or its parts;
//! - `library.txt` has each name of the standard library, with its parameters or variants in order;
//! - `flags.txt` has each command with its flags.

use std::path::{Path, PathBuf};
use std::process::Command;

use qre_vm::isa::Op;

/// Each folder, with the checksum of its files.
const RELEASES: [(&str, u32); 1] = [("0.1", 0x64BD_E689)];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn folders() -> impl Iterator<Item = PathBuf> {
    RELEASES.iter().map(|release| root().join("tests/compatibility").join(release.0))
}

/// That file of every release.
fn lines_of(name: &str) -> Vec<String> {
    let texts: Vec<_> = folders().map(|folder| std::fs::read_to_string(folder.join(name)).unwrap()).collect();
    texts.iter().flat_map(|text| text.lines()).map(str::to_owned).collect()
}

fn run(line: &str, folder: &Path) -> String {
    let mut words = line.split(' ');
    let program = if words.next() == Some("qrec") { env!("CARGO_BIN_EXE_qrec") } else { env!("CARGO_BIN_EXE_qrevm") };
    let output = Command::new(program).args(words).current_dir(folder).env("NO_COLOR", "1").output().unwrap();
    assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_fixtures_are_as_they_were_released() {
    for (folder, (name, expected)) in folders().zip(RELEASES) {
        let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let bytes: Vec<_> = paths.iter().flat_map(|path| std::fs::read(path).unwrap()).collect();
        assert_eq!(qre_vm::format::checksum(&bytes), expected, "{name} has changed: mend the product instead");
    }
}

#[test]
fn sources_bytecode_and_states_give_their_outputs_on_both_engines() {
    for folder in folders() {
        let (cases, copy) = (std::fs::read_to_string(folder.join("cases.txt")).unwrap(), tempfile::tempdir().unwrap());
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
        }
        for (line, expected) in cases.split("$ ").skip(1).map(|case| case.split_once('\n').unwrap()) {
            let engines = if line.contains(" run ") { &[" --engine interp", " --engine native"][..] } else { &[""] };
            for line in engines.iter().map(|engine| format!("{line}{engine}")) {
                assert_eq!(run(&line, copy.path()), expected, "{line}");
            }
        }
    }
}

#[test]
fn every_opcode_keeps_its_meaning() {
    for line in lines_of("opcodes.txt") {
        let op = Op::from_byte(u8::from_str_radix(&line[..2], 16).unwrap()).unwrap_or_else(|| panic!("{line} is gone"));
        let words: Vec<_> = match op.meaning() {
            Some(_) => op.operands().map(|kind| format!(" {kind:?}")).collect(),
            None => op.parts().map(|part| format!(" {}", part.op.mnemonic())).collect(),
        };
        assert_eq!(format!("{:02X} {}{}", op as u8, op.mnemonic(), words.concat()), line);
    }
}

#[test]
fn the_library_keeps_its_names() {
    for line in lines_of("library.txt") {
        let (path, parts) = line.split_once(' ').unwrap_or((&line, ""));
        let (module, name) = path.split_once('.').unwrap();
        let text = std::fs::read_to_string(root().join(format!("stdlib-qre/{module}.qre"))).unwrap();
        let words = |definition: &str| {
            let words = definition.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
            Vec::from_iter(words.map(str::to_owned))
        };
        let mut definitions = text.split("\npub ").skip(1).map(|rest| words(rest.split("\n\n").next().unwrap()));
        let mut found =
            definitions.find(|words| words[1] == name).unwrap_or_else(|| panic!("{path} is gone")).into_iter();
        assert!(parts.split_whitespace().all(|part| found.any(|word| word == part)), "{line} has changed");
    }
}

#[test]
fn the_commands_keep_their_flags() {
    for line in lines_of("flags.txt") {
        let (command, flags) = line.split_once(':').unwrap();
        let help = run(&format!("{command} --help"), root());
        let known: Vec<_> = help.split([' ', ',', '\n']).collect();
        flags.split_whitespace().for_each(|flag| assert!(known.contains(&flag), "`{command}` has lost `{flag}`"));
    }
}
