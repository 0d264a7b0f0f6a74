//! What the random programs of the property test cannot reach: long counts, modules, encodings and `param`s.

use std::io;
use std::path::Path;

use qre_compiler::{Files, Options, Style};
use qre_vm::{Cell, Machine, ParamError, Program, StepError};

use crate::{build, run, try_build};

fn bits(len: usize) -> Vec<bool> {
    (0..len as u64)
        .map(|index| {
            index.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(17).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 62 == 0
        })
        .collect()
}

fn items(outputs: Vec<(u64, Cell)>) -> Vec<usize> {
    outputs.into_iter().map(|output| output.0 as usize).collect()
}

#[test]
fn looking_back_200_items_stays_linear_in_size() {
    let (bytecode, input) = (try_build("main: bool -> () = any* 1 any{200}").bytecode.unwrap(), bits(3000));
    assert_eq!(items(run(&bytecode, input.clone())), (200..3000).filter(|&at| input[at - 200]).collect::<Vec<_>>());
    assert!(Program::load(&bytecode).unwrap().bounds().steps < 250);
}

#[test]
fn a_long_blanking_period_costs_what_a_short_one_does() {
    let blanking = |len: u64| build(&format!("main: bool -> int = iter {{ false*; true; emit now; any{{{len}}} }}"));
    let (mut expected, input) = (Vec::new(), bits(350_000));
    for at in (0..input.len()).filter(|&at| input[at]) {
        expected.extend(expected.last().is_none_or(|last| at > last + 100_000).then_some(at));
    }
    assert_eq!((items(run(&blanking(100_000), input)), expected.len()), (expected, 4));
    let bounds = |len| Program::load(&blanking(len)).unwrap().bounds();
    assert_eq!([bounds(100_000), bounds(1_000_000_000_000)], [bounds(2); 2]);
}

#[test]
fn whole_blocks_of_a_long_length_are_not_ambiguous() {
    let bytecode = build("main: bool -> () = (any{50000})* any{50000}");
    assert_eq!(items(run(&bytecode, bits(160_000))), [49_999, 99_999, 149_999]);
}

#[test]
fn an_array_accumulator_is_updated_in_place() {
    let histogram = |len: u32| {
        build(&format!(
            "main: int -> int = iter(counts = [0; {len}], n = 0) {{
                x <- any
                let raised = if x > 2 {{ set(counts, x, counts[x] + 1) }} else {{ counts }}
                emit raised[n]
                yield (if x == 9 {{ set(raised, 0, n) }} else {{ raised }}, x)
            }}"
        ))
    };
    assert_eq!(
        run(&histogram(100), [3i64, 3, 9, 0, 1]),
        [(0, Cell(0)), (1, Cell(2)), (2, Cell(2)), (3, Cell(1)), (4, Cell(3))]
    );
    let steps = |len| Program::load(&histogram(len)).unwrap().bounds().steps;
    assert_eq!(steps(100), steps(100_000));
}

#[test]
fn params_can_be_set_before_and_during_a_stream() {
    let bytecode = build(
        "param gain: int = 2 in 0..10\nmain: int -> int = iter(sum = gain) { x <- any; yield sum + x * (gain + 1) }",
    );
    let (program, mut memory) = (Program::load(&bytecode).unwrap(), [Cell::ZERO; 16]);
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    assert_eq!(machine.set_param("gain", Cell(10)), Err(ParamError::OutOfRange));
    assert_eq!(machine.set_param("gian", Cell(1)), Err(ParamError::Unknown));
    machine.set_param("gain", Cell(9)).unwrap();
    assert_eq!(machine.step(&[Cell(1)]), Ok(Some(&[Cell(19)][..])));
    machine.set_param("gain", Cell(0)).unwrap();
    assert_eq!(machine.step(&[Cell(1)]), Ok(Some(&[Cell(20)][..])));
}

#[test]
fn a_stop_names_its_stage_and_lasts_until_a_reset() {
    let bytecode = try_build("main: bool -> bool = any* any\n    >> true* true").bytecode.unwrap();
    let (program, mut memory) = (Program::load(&bytecode).unwrap(), [Cell::ZERO; 16]);
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    let stopped = StepError::Stopped { stage: 1, sample: 1 };
    assert_eq!(machine.run(&[Cell(1), Cell(0), Cell(1)], |_, _| {}), Err(stopped));
    assert_eq!(machine.step(&[Cell(1)]), Err(stopped));
    assert_eq!(program.source_map().unwrap().stage(1).unwrap().to_string(), "main.qre:2:8");
    machine.reset();
    assert_eq!(machine.step(&[Cell(1)]), Ok(Some(&[Cell(1)][..])));
}

#[test]
fn modules_are_found_from_the_importing_file_and_leave_no_path_in_the_bytecode() {
    let build_in = |folder: &str| {
        let paths = ["main.qre", "lib/steps.qre", "units.qre"].map(|name| format!("{folder}/{name}"));
        let files = [
            (
                &*paths[0],
                "use lib.steps\nuse units.Size\nmain: Size -> int = steps.weigh >> any* [x => x + steps.BASE]",
            ),
            (
                &*paths[1],
                "use super.units.Size as S\npub const BASE = 10\npub query weigh = any* [S.Large => 2] else any* [Small => 1]",
            ),
            (&*paths[2], "pub enum Size { Small, Large }"),
        ];
        let built = qre_compiler::build(paths[0].as_ref(), &files, &Options::default());
        built.bytecode.unwrap_or_else(|| panic!("{}", built.report.render(Style::Plain)))
    };
    assert_eq!(run(&build_in("here"), [0i64, 1]), [(0, Cell(11)), (1, Cell(12))]);
    assert_eq!(build_in("here"), build_in("/some/where/else"));
}

#[test]
fn another_definition_can_stand_for_main() {
    let mut options = Options::default();
    options.entry = Some("doubled".to_owned());
    let files = [("main.qre", "query doubled: int -> int = iter { x <- any; emit 2 * x }\nmain = doubled >> doubled")];
    assert_eq!(
        run(&qre_compiler::build("main.qre".as_ref(), &files, &options).bytecode.unwrap(), [4i64]),
        [(0, Cell(8))]
    );
}

#[test]
fn every_usual_encoding_gives_the_same_bytecode() {
    struct One(Vec<u8>);
    impl Files for One {
        fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
            Ok(self.0.clone())
        }
    }
    let clean = "// In µV.\nmain: int -> int = iter {\n    x <- any\n    emit x + 1\n}\n";
    let marked = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let saved = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        marked.into(),
        clean.replace('\n', "\r").into(),
    ];
    for bytes in saved {
        assert_eq!(
            qre_compiler::build("main.qre".as_ref(), &One(bytes), &Options::default()).bytecode,
            Some(build(clean))
        );
    }
}

#[test]
fn a_choice_is_a_stage_and_the_module_stream_can_be_named() {
    let source = "use std.stream
param twice: bool = true

main: int -> int = stream.map(abs) >> if twice { stream.map(|x| 2 * x) } else { stream.identity } >> stream.skip(1)
";
    assert_eq!(run(&build(source), [-1i64, -2, 3]), [(1, 4i64.into()), (2, 6i64.into())]);
}
