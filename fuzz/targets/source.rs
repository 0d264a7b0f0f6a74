//! Source text. What compiles must load and run alike on both engines, and formatting must settle at once and keep
//! the meaning.

#![no_main]

use std::io;
use std::path::Path;

use qre_compiler::{Code, Files, Options, Report, Style};
use qre_fuzz::engines;
use qre_vm::{Precision, Program};

/// One file, which is not always text.
struct Source<'a>(&'a [u8]);

impl Files for Source<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path == Path::new("main.qre") { Ok(self.0.to_vec()) } else { Err(io::ErrorKind::NotFound.into()) }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The input's length chooses the options, so that every input is a plain source file.
    let (path, choice, mut options) = (Path::new("main.qre"), input.len(), Options::default());
    (options.rate, options.source_map) = (Some(100.0), choice % 2 == 0);
    options.trace = options.source_map;
    options.precision = if choice % 3 == 0 { Precision::Single } else { Precision::Double };
    options.max_states *= usize::from(choice % 5 != 0);

    let built = qre_compiler::build(path, &Source(input), &options);
    assert_eq!(built.bytecode.is_none(), built.report.has_errors());
    render(&built.report, choice);
    if let Some(bytecode) = &built.bytecode {
        let program = Program::load(bytecode).expect("the compiler's own code passes the verifier");
        if engines::is_cheap(&program) {
            engines::compare(&program);
        }
        if choice % 7 == 0 {
            render(&qre_compiler::build_c(path, &Source(input), "main", &options).report, choice);
        }
    }
    let has = |code| built.report.diagnostics().iter().any(|diagnostic| diagnostic.code() == code);
    if has(Code::NoMain) {
        render(&qre_compiler::check(path, &Source(input), &options).report, choice);
    }
    if has(Code::NoMain) || built.bytecode.is_some() {
        render(&qre_compiler::test(path, &Source(input), &options).report, choice);
    }

    match qre_compiler::format(path, input) {
        Ok(formatted) => {
            assert_eq!(qre_compiler::format(path, &formatted).expect("it is still source"), formatted);
            if built.bytecode.is_some() && !options.source_map && formatted != input {
                assert_eq!(qre_compiler::build(path, &Source(&formatted), &options).bytecode, built.bytecode);
            }
        }
        Err(report) => render(&report, choice),
    }
});

fn render(report: &Report, choice: usize) {
    let style = [Style::Rich, Style::Rich, Style::Plain, Style::Short, Style::Json][choice / 2 % 5];
    assert_eq!(report.render(style).is_empty(), report.diagnostics().is_empty());
}
