//! Bytecode and saved state, at their limits and after damage that keeps their checksums right.

use qre_machine::{Bytecode, Engine, Runner};
use qre_recordings::{Recording, load_state};
use qre_reports::{OutputFormat, RowWriter};
use qre_vm::format::{HEADER_BYTES, checksum};

use crate::Files;

pub(crate) fn build(source: &str) -> Vec<u8> {
    qre_compiler::build("a.qre".as_ref(), &[("a.qre", source)], &Default::default()).bytecode.unwrap()
}

/// The program with the last `from` in it replaced, and its checksum put right.
fn changed(bytes: &[u8], from: &str, to: &str) -> Bytecode {
    let mut bytes = bytes.to_vec();
    let at = bytes.windows(from.len()).rposition(|found| found == from.as_bytes()).unwrap();
    bytes[at..][..to.len()].copy_from_slice(to.as_bytes());
    let sum = checksum(&bytes[HEADER_BYTES..]);
    bytes[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&sum.to_le_bytes());
    bytes.into()
}

#[test]
fn a_name_cannot_break_out_of_a_row_or_a_message() {
    let bytes = build("enum Zone { Slow, Fast }\nmain: float in mV -> { zone: Zone } = any* [_ => { zone: Slow }]");
    assert!(changed(&bytes, "Slow", "Calm").program().is_ok());
    for (from, to) in [("Slow", "S\"ow"), ("Slow", "=1,2"), ("zone", "\x1B[2J"), ("mV", "\n"), ("float in", "\x07")] {
        let error = changed(&bytes, from, to).program().unwrap_err();
        assert!(error.to_string().contains("is malformed"), "{to:?}: {error}");
    }
}

#[test]
fn a_long_array_of_a_large_enum_shares_its_names() {
    let variants: String = (0..1024).map(|index| format!("V{index},")).collect();
    let bytecode = Bytecode::from(build(&format!("enum E {{ {variants} }}\nmain: [E; 65536] -> E = any* [x => x[1]]")));
    let files = Files::new();
    let recording = Recording::open(&files.write("a.csv", "V7,".repeat(65_535) + "V9\n"), &files.options).unwrap();
    let mut items = recording.bind(&bytecode.program().unwrap()).unwrap();
    assert_eq!(items.next_block().unwrap().unwrap().cells()[65_534..], [7i64.into(), 9i64.into()]);
}

#[test]
fn a_time_that_overflows_is_still_json() {
    let bytecode = Bytecode::from(build("main: float -> float = any* any"));
    let (program, files) = (bytecode.program().unwrap(), Files::new().with(|options| options.rate = Some(1e-320)));
    let mut items = Recording::open(&files.write("a.csv", "1\n2\n"), &files.options).unwrap().bind(&program).unwrap();
    let (mut runner, mut text) = (Runner::new(&program, Engine::Interp).unwrap(), Vec::new());
    let mut rows = RowWriter::new(&mut text, OutputFormat::JsonLines, program.output(), None, true);
    runner.feed(items.next_block().unwrap().unwrap(), |output| rows.write(output)).unwrap();
    rows.flush().unwrap();
    assert!(text.ends_with(b"{\"sample\":1,\"time\":\"inf\",\"value\":2.0}\n"), "{}", text.escape_ascii());
}

#[cfg(unix)]
#[test]
fn an_endless_file_is_not_read_as_a_state() {
    let (bytecode, files) = (Bytecode::from(build("main: float -> float = any* any")), Files::new());
    let program = bytecode.program().unwrap();
    let mut items = Recording::open(&files.write("a.csv", "1\n"), &files.options).unwrap().bind(&program).unwrap();
    let mut runner = Runner::new(&program, Engine::Interp).unwrap();
    let error = load_state("/dev/zero".as_ref(), &bytecode, &mut runner, &mut items).unwrap_err();
    assert!(error.to_string().contains("not a file that --save-state wrote"), "{error}");
}
