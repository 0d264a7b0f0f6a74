//! The `.qre` that the project ships, in its library, its examples and its manual, compiles cleanly and passes its tests.

use std::path::Path;

use qre_compiler::{Disk, Files, Options, Style};
use qre_vm::isa::Op;

use crate::{files_in, repository};

/// Returns how many tests the file has.
fn check_and_test(path: &Path, files: &dyn Files) -> usize {
    let tested = qre_compiler::test(path, files, &Options::default());
    let said = qre_compiler::check(path, files, &Options::default()).report.render(Style::Plain)
        + &tested.report.render(Style::Plain);
    assert!(said.is_empty(), "{said}");
    tested.passed
}

#[test]
fn library() {
    let tests: usize =
        files_in(&repository().join("stdlib-qre"), "qre").iter().map(|path| check_and_test(path, &Disk)).sum();
    assert!(tests > 0);
}

#[test]
fn examples() {
    let paths = files_in(&repository().join("examples"), "qre");
    assert!(paths.len() >= 9);
    paths.iter().for_each(|path| _ = check_and_test(path, &Disk));
}

#[test]
fn code_in_the_docs() {
    let mut blocks = 0;
    for page in files_in(&repository().join("docs"), "md")
        .into_iter()
        .chain(["README.md", "CONTRIBUTING.md"].map(|name| repository().join(name)))
    {
        let (name, text) = (page.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&page).unwrap());
        for block in text.split("```qre\n").skip(1) {
            check_and_test(name.as_ref(), &[(name, block.split("```").next().unwrap())]);
            blocks += 1;
        }
    }
    assert!(blocks > 0);
}

/// `QRE_BLESS=1` rewrites the tables.
#[test]
fn the_instruction_tables_are_current() {
    let mut tables =
        "| opcode | mnemonic | operands | pops | pushes | meaning |\n|---|---|---|---|---|---|\n".to_owned();
    let mut fused = "\n| opcode | fused mnemonic | stands for |\n|---|---|---|\n".to_owned();
    for &op in Op::ALL {
        let start = format!("| `{:02X}` | `{}` |", op as u8, op.mnemonic());
        match (op.meaning(), &op.parts().collect::<Vec<_>>()[..]) {
            (Some(meaning), [basic]) => {
                let operands: Vec<_> = basic.operands.iter().map(|kind| format!("{kind:?}")).collect();
                tables +=
                    &format!("{start} {} | {} | {} | {meaning} |\n", operands.join(", "), basic.pops, basic.pushes);
            }
            (_, parts) => {
                fused += &format!(
                    "{start} `{}` |\n",
                    parts.iter().map(|part| part.op.mnemonic()).collect::<Vec<_>>().join(" ")
                )
            }
        }
    }
    let path = repository().join("docs/bytecode.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let current = format!("{}{tables}{fused}", &page[..page.find("| opcode | mnemonic |").unwrap()]);
    if std::env::var_os("QRE_BLESS").is_some() {
        std::fs::write(&path, &current).unwrap();
    } else {
        assert!(page == current, "docs/bytecode.md is stale: run the tests with QRE_BLESS=1");
    }
}
