//! Generates `docs/library.md` from the library's doc comments and signatures.

use std::fs;
use std::path::Path;

const UPDATE: &str = "QRE_BLESS=1 cargo test --test library page";

struct Module {
    name: String,
    doc: String,
    definitions: Vec<Definition>,
    /// Their titles.
    claims: Vec<String>,
}

struct Definition {
    name: String,
    doc: String,
    signature: String,
}

impl Module {
    fn parse(name: &str, source: &str) -> Self {
        let (mut module_doc, mut doc, mut definitions, mut rest) = (String::new(), String::new(), Vec::new(), source);
        for line in source.split_inclusive('\n') {
            if let Some(text) = line.strip_prefix("//!") {
                module_doc += text.strip_prefix(' ').unwrap_or(text);
            } else if let Some(text) = line.strip_prefix("///") {
                doc += text.strip_prefix(' ').unwrap_or(text);
            } else if line.starts_with("pub ") {
                definitions.push(Definition::parse(&rest["pub ".len()..], std::mem::take(&mut doc)));
            } else {
                doc.clear();
            }
            rest = &rest[line.len()..];
        }
        let claims =
            source.lines().filter_map(|line| Some(line.strip_prefix("claim \"")?.split_once('"')?.0.to_owned()));
        Self { name: format!("std.{name}"), doc: module_doc, definitions, claims: claims.collect() }
    }

    /// The first sentence of the module's comment.
    fn summary(&self) -> String {
        let paragraph = self.doc.split("\n\n").next().unwrap_or_default().trim().replace('\n', " ");
        let ends = |&(at, _): &(usize, _)| paragraph[at + 2..].starts_with(|c: char| c.is_uppercase() || c == '`');
        let end = paragraph.match_indices(". ").find(ends).map_or(paragraph.len(), |(at, _)| at + 1);
        paragraph[..end].replace('|', "\\|")
    }
}

impl Definition {
    /// Reads the definition that `source` starts with. Types, constants and `param`s are shown whole.
    fn parse(source: &str, doc: String) -> Self {
        let mut words = source.split(|c: char| !c.is_alphanumeric() && c != '_');
        let (keyword, name) = (words.next().unwrap(), words.next().unwrap());
        let has_body = matches!(keyword, "fn" | "query" | "stream");
        let (mut depth, mut in_comment, mut end) = (0, false, source.len());
        for (at, c) in source.char_indices() {
            in_comment = c != '\n' && (in_comment || source[at..].starts_with("//"));
            let before = source[..at].trim_end();
            // A brace after `->` opens a record type, and any other a function's body.
            let opens_body = c == '=' || c == '{' && keyword == "fn" && !before.ends_with("->");
            let ends_definition = c == '\n' && !source[at + 1..].starts_with(' ');
            match c {
                _ if in_comment => {}
                _ if depth == 0 && if has_body { opens_body } else { ends_definition } => {
                    end = at;
                    break;
                }
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth -= 1,
                _ => {}
            }
        }
        Self { name: name.into(), doc, signature: source[..end].trim_end().into() }
    }
}

fn modules() -> Vec<Module> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("stdlib-qre")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "qre"));
    paths.sort();
    let read = |path: &Path| Module::parse(path.file_stem().unwrap().to_str().unwrap(), &text_of(path));
    paths.iter().map(|path| read(path)).collect()
}

fn text_of(path: &Path) -> String {
    fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

fn render(modules: &[Module]) -> String {
    let mut page = format!(
        "# The standard library\n\n\
         <!-- Generated from the comments in stdlib-qre by `{UPDATE}`. -->\n\n\
         The library is [written in QRE](../stdlib-qre) and built into the compiler. [Import](language.md#modules) a \
         name with\n`use std.stream.map`, or a module with `use std.sliding`.\n\n\
         | module | holds |\n|---|---|\n"
    );
    for module in modules {
        page += &format!("| [`{}`](#{}) | {} |\n", module.name, module.name.replace('.', ""), module.summary());
    }
    for Module { name, doc, definitions, claims } in modules {
        page += &format!("\n## {name}\n\n{doc}");
        if !claims.is_empty() {
            page +=
                "\nThe module makes these [claims](proving.md#claims), which `qrec test` checks for every input:\n\n";
            page.extend(claims.iter().map(|title| format!("- {title}\n")));
        }
        for Definition { name, doc, signature } in definitions {
            page += &format!("\n### `{name}`\n\n```text\n{signature}\n```\n\n{doc}");
        }
    }
    page
}

#[test]
fn is_up_to_date() {
    let (path, page) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/library.md"), render(&modules()));
    if std::env::var_os("QRE_BLESS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(text_of(&path) == page, "docs/library.md is stale: run `{UPDATE}`");
}

#[test]
fn everything_public_has_a_comment() {
    for module in modules() {
        assert!(!module.doc.is_empty(), "{} has no `//!` comment", module.name);
        for definition in module.definitions {
            assert!(!definition.doc.is_empty(), "{}.{} has no `///` comment", module.name, definition.name);
        }
    }
}

#[test]
fn claims_are_listed_under_their_module() {
    let page = render(&[Module::parse("m", "//! About.\n\nclaim \"it never stops\" {\n    stream: s\n}\n")]);
    assert!(page.ends_with("for every input:\n\n- it never stops\n"), "{page}");
}

#[test]
fn signatures_end_where_bodies_start() {
    let cases = [
        ("fn f(a: int = 1) -> { b: int }", " {\n    { b: a }\n}\n"),
        ("stream s<T>(\n    n: int, // at least 1 :)\n): T -> { x: T }", " =\n    other(n)\n"),
        ("type Pair = {\n    a: int\n}", "\n\nconst NEXT = 1\n"),
        ("const LONG =\n    2", "\n"),
    ];
    for (signature, rest) in cases {
        assert_eq!(Definition::parse(&format!("{signature}{rest}"), String::new()).signature, signature);
    }
}
