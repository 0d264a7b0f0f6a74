//! Bytecode: the verifier, the disassembler, both engines, the writers of rows, and the section for tracing.

#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use qre_fuzz::recording::check_error;
use qre_fuzz::{engines, files, sections};
use qre_host::{
    Bytecode, Engine, InputOptions, OutputFormat, Recording, Result, RowWriter, Runner, TraceFormat, TraceOptions,
    Tracer,
};
use qre_vm::Program;
use qre_vm::format::HEADER_BYTES;

fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let body = data[..size].get(HEADER_BYTES..).filter(|_| seed % 16 != 1);
    match body.and_then(|body| sections::mutated(body, seed)).filter(|body| HEADER_BYTES + body.len() <= most) {
        Some(body) => {
            data[HEADER_BYTES..][..body.len()].copy_from_slice(&body);
            HEADER_BYTES + body.len()
        }
        None => fuzzer_mutate(data, size, most),
    }
});

fuzz_target!(|input: &[u8]| {
    let bytecode = Bytecode::from(sections::sealed(input));
    let Ok(program) = bytecode.program().inspect_err(check_error) else { return };
    qre_compiler::disassemble(&program);
    let mut all = sections::programs(input).into_iter().flat_map(|range| Program::load(&bytecode.bytes()[range]));
    if all.all(|program| engines::is_cheap(&program)) {
        engines::compare(&program);
        _ = write_rows(&program).inspect_err(check_error);
        _ = trace(&bytecode, &program, input.len()).inspect_err(check_error);
    }
});

/// Whatever names the file gives, rows must be JSON.
fn write_rows(program: &Program<'_>) -> Result<()> {
    let (mut options, cells) = (InputOptions::default(), program.input().cells());
    (options.sample_type, options.channel_count) = ("u8".parse().ok(), Some(cells));
    let mut items = Recording::open(&files::write("zeros", vec![0; 4 * cells]), &options)?.bind(program)?;
    let (mut runner, mut text) = (Runner::new(program, Engine::Interp)?, Vec::new());
    let mut rows = RowWriter::new(&mut text, OutputFormat::JsonLines, program.output(), None, items.has_times());
    while let Some(block) = items.next_block()? {
        _ = runner.feed(block, |output| rows.write(output));
    }
    rows.flush().unwrap();
    check_json(str::from_utf8(&text).unwrap());
    Ok(())
}

fn trace(bytecode: &Bytecode, program: &Program<'_>, choice: usize) -> Result<()> {
    let (runner, items) = (Runner::new(program, Engine::Interp)?, engines::items(program));
    for format in [TraceFormat::Text, TraceFormat::JsonLines] {
        let mut options = TraceOptions::default();
        (options.format, options.engine) = (format, Engine::Interp);
        (options.changes, options.functions) = (choice & 1 == 1, choice & 2 == 2);
        Tracer::new(bytecode, &runner, &options)?.feed_cells(&items[..items.len() / 8], |text| match format {
            TraceFormat::JsonLines => check_json(text),
            _ => assert!(!text.contains(|c: char| c.is_ascii_control() && c != '\n'), "the trace {text:?}"),
        })?;
    }
    Ok(())
}

fn check_json(text: &str) {
    for line in text.lines() {
        serde_json::from_str::<serde::de::IgnoredAny>(line).unwrap_or_else(|cause| panic!("{cause}: {line}"));
    }
}
