//! Models of an input. The first byte chooses a program, and a way to find the chance of its output.

#![no_main]

use std::sync::LazyLock;

use qre_analysis::{ChanceOptions, Method, Model, Subject};
use qre_fuzz::analysis::{checked, program};
use qre_fuzz::files::write;
use qre_fuzz::recording::check_error;
use qre_vm::Program;

const RECORD: &str = "enum E { A, B }
main: { e: E, inner: { n: int }, w: [float; 2] } -> bool = any* [x => x.e == B and x.inner.n > 2]";

static PROGRAMS: LazyLock<[Program<'static>; 5]> = LazyLock::new(|| {
    [
        program("main: bool -> bool = any* split { a <- any; b <- any; yield a and b }", Some(10.0)),
        program("main: int -> bool = any* [x => x > 3]", Some(100.0)),
        program("main: int -> bool = any* [x => x > 3]", None),
        program("main: float -> bool = any* [x => x > 1.0]", Some(100.0)),
        program(RECORD, Some(100.0)),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, text)) = input.split_first() else { return };
    let program = &PROGRAMS[usize::from(choice / 2) % PROGRAMS.len()];
    let Ok(model) = Model::read(&write("model.toml", text), program).inspect_err(check_error) else { return };

    let mut options = ChanceOptions::default();
    options.method = if choice % 2 == 0 { Method::Auto } else { Method::Simulate };
    (options.by, options.horizon) = (vec!["5".parse().unwrap()], "20".parse().ok());
    (options.max_states, options.runs) = (20, Some(4));
    let answer = qre_analysis::chance(&Subject::new(program, &[]).unwrap(), &model, &options);
    let Ok(answer) = answer.inspect_err(check_error) else { return };
    let json = checked(&answer);
    let chance = json["by"][0]["chance"]["value"].as_f64();
    assert!(chance.is_some_and(|chance| (0.0..=1.0 + 1e-9).contains(&chance)), "{json}");
});
