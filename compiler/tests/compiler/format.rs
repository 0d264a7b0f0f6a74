//! The formatter: its style, what it must keep, and that the project's own files follow it.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use qre_compiler::{Code, Options, Style};

use crate::{files_in, repository};

fn format(source: &str) -> String {
    let formatted = qre_compiler::format("main.qre".as_ref(), source.as_bytes());
    String::from_utf8(formatted.unwrap_or_else(|report| panic!("{}{source}", report.render(Style::Plain)))).unwrap()
}

fn refusal(source: &str) -> Code {
    qre_compiler::format("main.qre".as_ref(), source.as_bytes()).unwrap_err().diagnostics()[0].code()
}

/// Those that are broken on purpose, those that may never change, and a fuzzer's inputs are left out.
fn own_files() -> Vec<PathBuf> {
    let exempt =
        ["compiler/tests/compiler/errors", "tests/compatibility", "fuzz"].map(|folder| repository().join(folder));
    let mut files = files_in(repository(), "qre");
    files.retain(|file| !exempt.iter().any(|folder| file.starts_with(folder)));
    files
}

#[test]
fn our_own_files_are_formatted() {
    let (files, read) = (own_files(), |path: &Path| std::fs::read_to_string(path).unwrap());
    let untidy: Vec<_> = files.iter().filter(|path| format(&read(path)) != read(path)).collect();
    assert!(files.len() > 30 && untidy.is_empty(), "run `qrec fmt` on {untidy:#?}");
}

#[test]
fn style() {
    let formatted = format(include_str!("format/untidy.txt"));
    assert_eq!(format(&formatted), formatted);
    insta::with_settings!({ snapshot_path => "format", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("tidy", formatted);
    });
}

#[test]
fn an_else_variant_is_laid_out_as_any_other() {
    assert_eq!(format("enum Kind{Ok,else  Other,}"), "enum Kind { Ok, else Other }\n");
    let documented = "pub enum Kind {\n    Ok\n    /// The rest.\n    else Other\n}\n";
    assert_eq!(format(documented).replace(',', ""), documented);
}

#[test]
fn a_file_without_definitions() {
    assert_eq!(format(""), "");
    assert_eq!(format("\n ;\n"), "");
    assert_eq!(format("\n\n  // a\n\n\n// b"), "// a\n\n// b\n");
}

#[test]
fn the_encoding_and_the_line_ends_stay() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        for (mark, end) in [("", "\n"), ("", "\r\n"), ("\u{FEFF}", "\n"), ("\u{FEFF}", "\r\n")] {
            let file = |text: &str| encode(&format!("{mark}{}", text.replace('\n', end)));
            let formatted = qre_compiler::format("a.qre".as_ref(), &file("const A=5µs //🫀\n\n\nconst B=2"));
            assert_eq!(formatted.unwrap(), file("const A = 5µs //🫀\n\nconst B = 2\n"));
        }
    }
    assert_eq!(format("const A = 1\r\nconst B = 2\nconst C = 3\n"), "const A = 1\nconst B = 2\nconst C = 3\n");
}

#[test]
fn what_cannot_be_kept_is_refused() {
    assert_eq!(refusal("const A = (1"), Code::Syntax);
    assert_eq!(refusal("main = false * // one statement\n    true"), Code::Unformattable);
    assert_eq!(refusal(&format!("const A = {}c{}", "if ".repeat(50_000), " { c }".repeat(50_000))), Code::Limit);
    assert_eq!(
        refusal(&format!("main = {}{}{}", "split {".repeat(250), "any;".repeat(9_000), "}".repeat(250))),
        Code::Limit
    );
}

#[test]
fn long_chains_and_deep_brackets_need_no_deep_stack() {
    let sum = format!("const A = 1{}", " + 1".repeat(50_000));
    let ladder = format!("const A = {}{{ 0 }}", "if c { 1 } else ".repeat(20_000));
    let nest = format!("const A = {}1{}", "f(a or b and c == d + e * ".repeat(100), ")".repeat(100));
    for source in [sum, ladder, nest] {
        assert!(format(&source).split_whitespace().flat_map(str::chars).eq(source.chars().filter(|&c| c != ' ')));
    }
}

/// The code of a line and its comment.
fn split_comment(line: &str) -> (&str, &str) {
    let outside_text = |&(at, _): &(usize, &str)| line[..at].matches('"').count().is_multiple_of(2);
    line.split_at(line.match_indices("//").find(outside_text).map_or(line.len(), |found| found.0))
}

fn comments(source: &str) -> Vec<&str> {
    source.lines().map(|line| split_comment(line).1.trim_end()).filter(|comment| !comment.is_empty()).collect()
}

/// Changes white space and adds comments wherever the language lets them be, and pads floats to make lines too long.
fn scramble(source: &str, rng: &mut Rng) -> String {
    let (mut text, rarity) = (String::new(), rng.u32(2..40));
    for (code, comment) in source.lines().map(split_comment) {
        let (mut in_text, code) = (false, code.trim());
        text += &" ".repeat(rng.usize(usize::from(!source.contains(&format!("\n{code}")))..9));
        for (at, c) in code.char_indices() {
            in_text ^= c == '"';
            let (before, after) = (&code[..at + c.len_utf8()], &code[at + c.len_utf8()..]);
            let ends = |endings: &[&str]| endings.iter().any(|ending| before.ends_with(ending));
            let starts = |beginnings: &[&str]| beginnings.iter().any(|beginning| after.starts_with(beginning));
            let may_break =
                ends(&["(", "[", "{", ",", ";", ": ", " = ", " >> ", " and ", " + ", " <- ", " => ", " if "])
                    || starts(&[")", "]", "}", " >> ", " else ", " or ", " - ", " * ", " = ", " -> "]);
            let is_spare = c == ' ' && (ends(&[", ", "; ", "{ ", ": "]) || starts(&["}", "{", "= "]) && !ends(&["> "]));
            if in_text || !is_spare || rng.bool() {
                text.push(c);
            }
            match rng.u32(..rarity) {
                _ if in_text => {}
                0 if may_break => text += ["\n ", "\n\n\n\t", " // a\n ", "\n// b\n\n // c \n "][rng.usize(..4)],
                1 if may_break || c == ' ' => text += "  ",
                _ if ends(&["0.0", "1.0", ".5"]) && starts(&[",", ")", " "]) => text += &"0".repeat(rng.usize(..30)),
                _ => {}
            }
        }
        text += &format!(" {comment}{}", if rng.u32(..rarity) == 0 { "\n\n\n" } else { "\n" });
    }
    text
}

#[test]
fn scrambled_sources_keep_their_comments_and_their_bytecode() {
    let mut options = Options::default();
    (options.rate, options.source_map) = (Some(360.0), false);
    let build = |source: &str| qre_compiler::build("main.qre".as_ref(), &[("main.qre", source)], &options).bytecode;
    let (mut rng, mut programs) = (Rng::with_seed(1), 0);
    let rounds = std::env::var("QRE_SCRAMBLES").map_or(12, |rounds| rounds.parse().unwrap());
    let sources = own_files().into_iter().map(|path| std::fs::read_to_string(path).unwrap());
    for source in sources.chain([format(include_str!("format/untidy.txt"))]) {
        for round in 0..rounds {
            let scrambled = scramble(&source, &mut rng);
            let formatted = format(&scrambled);
            assert_eq!(format(&formatted), formatted, "{scrambled}");
            assert_eq!(comments(&formatted), comments(&scrambled));
            assert!(!formatted.contains(" \n") && !formatted.contains("\n\n\n"), "{formatted}");
            if let Some(bytecode) = (round == 0).then(|| build(&source)).flatten() {
                assert!(build(&formatted) == Some(bytecode), "{formatted}");
                programs += 1;
            }
        }
    }
    assert!(programs >= 15, "only {programs} programs were built");
}

fn pieces(text: &str) -> Vec<&str> {
    text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').collect()
}

/// Reaches the odd corners of the grammar, which no one writes on purpose.
#[test]
fn whatever_still_parses_after_a_mutation_is_formatted() {
    let tidy = format(include_str!("format/untidy.txt"));
    let (all, mut rng, mut parsed) = (pieces(&tidy), Rng::with_seed(2), 0);
    let mut definitions: Vec<String> = tidy.split("\n\n").map(str::to_owned).collect();
    for _ in 0..std::env::var("QRE_MUTANTS").map_or(20_000, |count| count.parse().unwrap()) {
        let index = rng.usize(..definitions.len());
        let mut mutant = pieces(&definitions[index]);
        let (at, from) = (rng.usize(..=mutant.len()), rng.usize(..all.len() - 6));
        mutant.splice(at..mutant.len().min(at + rng.usize(..3)), all[from..][..rng.usize(..6)].iter().copied());
        let mutant = mutant.concat();
        match qre_compiler::format("main.qre".as_ref(), mutant.as_bytes()) {
            Ok(formatted) => {
                assert_eq!(comments(str::from_utf8(&formatted).unwrap()), comments(&mutant));
                parsed += 1;
                if mutant.len() < 400 && mutant.contains('=') {
                    definitions[index] = mutant;
                }
            }
            Err(report) if matches!(report.diagnostics()[0].code(), Code::Syntax | Code::Claim) => {}
            // A repetition at the end of a line is the one thing that white space can make or break.
            Err(report) => assert!(
                mutant.lines().any(|line| split_comment(line).0.trim_end().ends_with(['*', '+'])),
                "{}{mutant}",
                report.render(Style::Short)
            ),
        }
    }
    assert!(parsed > 2_000, "only {parsed} mutants parsed");
}
