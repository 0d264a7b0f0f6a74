//! Every opcode gives the bits that it gave when it was released.
//!
//! Each is run on many operands, and all that it leaves behind is hashed. `tests/compatibility/RELEASE-opcodes`
//! has the hashes that the release's own interpreter gave, with 64-bit floats and then with 32-bit ones. Those files
//! are never changed, so neither are the programs and the operands here. For a new opcode, the test prints its line.

use std::collections::BTreeSet;

use qre_native::Native;
use qre_vm::format::{DATA_BIT, STOPPED_CELL, checksum};
use qre_vm::isa::{Op, OperandKind};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Precision, Program};

use crate::file::{Code, File};

/// Each file of hashes, with its checksum.
const RELEASED: [(&str, u32); 1] = [(include_str!("../compatibility/0.1-opcodes/hashes.txt"), 0xD689_C718)];

const INTS: [i64; 14] = [0, 1, -1, 2, 3, -7, 63, 64, -64, (1 << 24) + 1, 1 << 32, (1 << 53) + 1, i64::MIN, i64::MAX];
#[rustfmt::skip]
const FLOATS: [f64; 26] = [
    0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, 3.0, 0.499_999_999_999_999_94, 88.8, 709.9, -745.0,
    1e15, 1.2e15, 9_223_372_036_854_775_808.0, -1e19, 3e38, f64::MAX, 1e-45, 5e-324,
    f64::INFINITY, f64::NEG_INFINITY, f64::NAN,
];

/// An operand that is part of the code takes each of four values, in a program of its own.
const VARIANTS: usize = 4;
const LENGTHS: [u32; VARIANTS] = [1, 3, 16, 37];
const REACHES: [u32; VARIANTS] = [0, 1, 3, 2];
const ARRAY_CELLS: u32 = 42;

/// The cells that tell how the instruction ended: the way that it left by, and the stack.
const WAY: u32 = 2;
const STACK: u32 = 3;
/// The first of the cells that an item is copied to. They are state, so each engine must keep what is written there.
const FIRST: u32 = 6;

/// A program that runs one instruction on the cells of each item.
struct Trial {
    file: File,
    /// An item is this many single cells, and then the array if there is one.
    scalars: usize,
    ways: u64,
}

fn mix(hash: u64, word: u64) -> u64 {
    let product = (hash ^ word).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ (product >> 29)
}

/// A float from -4 to 4 that uses all its bits, so that the order of a sum shows.
fn ordinary(random: u64, precision: Precision) -> Cell {
    precision.cell((random >> 11) as f64 / (1_u64 << 50) as f64 - 4.0)
}

fn has(op: Op, is_wanted: impl Fn(Op) -> bool) -> bool {
    op.parts().any(|part| is_wanted(part.op))
}

fn trial(op: Op, precision: Precision, variant: usize) -> Trial {
    let pops = op.parts().rev().fold(0, |needed: u8, part| needed.saturating_sub(part.pushes) + part.pops);
    let is_view = |kind: OperandKind| kind.bytes() == 12;
    let scalars =
        u32::from(pops) + op.operands().filter(|&kind| kind == OperandKind::Cell || is_view(kind)).count() as u32;
    let (array, input) = (FIRST + scalars, (scalars + if op.operands().any(is_view) { ARRAY_CELLS } else { 0 }).max(1));
    let state = FIRST + input;

    let mut code = Code::default();
    (0..input).for_each(|index| code.add(Op::Move, &[state + index, FIRST + index]));
    code.add(Op::Move, &[FIRST, state + input]);
    code.add(Op::Set, &[0, 0, WAY]);
    // The depth of the stack on each way out, with the place of the target that leads there.
    let mut exits = Vec::new();
    match op {
        Op::Switch => {
            code.add(op, &[FIRST, variant as u32 + 1]);
            for _ in 0..=variant {
                exits.push((0, Some(code.here() + 1)));
                code.add(Op::Jump, &[0]);
            }
        }
        Op::Loop | Op::Next => {
            code.add(Op::Loop, &[FIRST, LENGTHS[variant]]);
            let start = code.here();
            code.add(Op::IAddSSStore, &[STACK, FIRST, STACK]);
            code.add(Op::Next, &[FIRST + u32::from(op == Op::Next), LENGTHS[variant], start]);
            exits.push((0, None));
        }
        _ => {
            let (mut cells, mut words, mut depth) = (FIRST.., Vec::new(), u32::from(pops));
            cells.by_ref().take(pops.into()).for_each(|cell| code.add(Op::Load, &[cell]));
            for part in op.parts() {
                depth = depth + u32::from(part.pushes) - u32::from(part.pops);
                for (index, &kind) in (0..).zip(part.operands) {
                    match kind {
                        OperandKind::Cell => words.extend(cells.next()),
                        OperandKind::Number | OperandKind::Length => words.push(LENGTHS[variant]),
                        OperandKind::Constant => {
                            let choice = (variant + words.len()) % VARIANTS;
                            let value = match has(op, |part| part >= Op::FAdd) {
                                true => precision.cell([0.1, -2.5, 1.0, -0.0][choice]),
                                false => [1, -1, 3, i64::MAX][choice].into(),
                            };
                            words.extend([value.0 as u32, (value.0 >> 32) as u32]);
                        }
                        OperandKind::Target => {
                            exits.push((depth, Some(code.here() + 1 + 4 * words.len() as u32)));
                            words.push(0);
                        }
                        OperandKind::Source
                        | OperandKind::Destination
                        | OperandKind::Ring
                        | OperandKind::MirroredRing => {
                            // Two views of one instruction overlap.
                            let is_data = kind == OperandKind::Source && (variant as u32 + index).is_multiple_of(3);
                            let base = if is_data { DATA_BIT } else { array } + index;
                            words.extend([base, REACHES[variant], cells.next().unwrap()]);
                        }
                    }
                }
            }
            code.add(op, &words);
            if op.falls_through() {
                exits.insert(0, (depth, None));
            }
        }
    }
    for (way, &(depth, target)) in (1..).zip(&exits) {
        if let Some(place) = target {
            let here = code.here();
            code.bytes[place as usize..][..4].copy_from_slice(&here.to_le_bytes());
            code.labels.push([here, depth, 0, 1000]);
        }
        (0..depth).for_each(|level| code.add(Op::Store, &[STACK + level]));
        code.add(Op::Set, &[way, 0, WAY]);
        code.add(Op::End, &[]);
    }
    let data = (0..ARRAY_CELLS.into()).map(|index| ordinary(mix(7, index), precision).0).collect();
    let file = File { state, scratch: input + 1, input, float_bits: precision.bits(), data, ..File::new(code) };
    Trial { file, scalars: scalars as usize, ways: exits.len() as u64 }
}

/// The first two cells take every pair of edge values, and the others a random one. An array has ordinary floats,
/// among which are no edge values, a few, or many.
fn items(trial: &Trial, precision: Precision) -> Vec<Vec<Cell>> {
    let edges = Vec::from_iter(INTS.map(Cell::from).into_iter().chain(FLOATS.map(|float| precision.cell(float))));
    let (count, mut random) = (edges.len(), 0);
    let mut cell = |item: usize, index: usize| {
        random = mix(random, 0);
        match index {
            0 | 1 if index < trial.scalars => edges[item / count.pow(index as u32) % count],
            _ if index < trial.scalars || random % 64 < [0, 2, 32][item % 3] => edges[(random >> 32) as usize % count],
            _ => ordinary(random, precision),
        }
    };
    let items =
        (0..if trial.file.input == 1 { count } else { count * count }).map(|item| (item, 0..trial.file.input as usize));
    items.map(|(item, indexes)| indexes.map(|index| cell(item, index)).collect()).collect()
}

/// The payload of a NaN that an instruction computes is not promised, so every NaN then counts as the same.
fn comparable(op: Op, cell: Cell) -> u64 {
    let is_nan = cell.float().is_nan() || u32::try_from(cell.0).is_ok_and(|bits| f32::from_bits(bits).is_nan());
    let computes = |op| matches!(op, Op::Dot | Op::Sum) || (Op::FAdd..=Op::Widen).contains(&op) && op != Op::ToInt;
    if is_nan && has(op, computes) { u64::MAX } else { cell.0 }
}

/// The hash of all that the interpreter gives. The native engine must agree with it on each item.
fn fingerprint(op: Op, precision: Precision) -> u64 {
    let is_plain = op.operands().all(|kind| matches!(kind, OperandKind::Cell | OperandKind::Target));
    let (mut hash, mut taken, mut ways) = (0, BTreeSet::new(), 0);
    for variant in 0..if is_plain { 1 } else { VARIANTS } {
        let trial = trial(op, precision, variant);
        let bytes = trial.file.bytes();
        let program = Program::load(&bytes).unwrap_or_else(|error| panic!("{op:?}: {error}"));
        let mut native = Native::compile(&program).unwrap_or_else(|error| panic!("{op:?}: {error}"));
        let mut memories = [(); 2].map(|()| vec![Cell::ZERO; program.memory_cells()]);
        let given = match op {
            Op::Narrow => Precision::Double,
            Op::Widen => Precision::Single,
            _ => precision,
        };
        for item in items(&trial, given) {
            let [interpreted, compiled] = [0, 1].map(|engine| {
                let (memory, mut seen) = (&mut memories[engine], Vec::new());
                memory[STOPPED_CELL] = Cell::ZERO;
                let sink = |now, output: &[Cell]| seen.extend([now, output[0].0]);
                // A stop shows in the state.
                _ = match engine {
                    0 => Machine::resume(&program, memory, Simd::detect()).unwrap().run(&item, sink),
                    _ => native.run(memory, &item, sink),
                };
                seen.extend(memory[..trial.file.state as usize].iter().map(|&cell| comparable(op, cell)));
                seen
            });
            assert_eq!(interpreted, compiled, "{op:?}, {precision:?}, variant {variant}, on {item:x?}");
            hash = interpreted.into_iter().fold(hash, mix);
            taken.insert(memories[0][WAY as usize].0);
        }
        ways = trial.ways;
    }
    assert!((1..=ways).all(|way| taken.contains(&way)), "of its {ways} ways out, {op:?} took only {taken:?}");
    hash
}

#[test]
fn every_opcode_gives_the_bits_of_its_release() {
    assert!(RELEASED.iter().all(|(text, sum)| checksum(text.as_bytes()) == *sum), "released hashes have been edited");
    let line = |&op: &Op| {
        let [double, single] = [Precision::Double, Precision::Single].map(|precision| fingerprint(op, precision));
        format!("{:02X} {double:016x} {single:016x} {}", op as u8, op.mnemonic())
    };
    let found = BTreeSet::from_iter(Op::ALL.iter().map(line));
    let released = BTreeSet::from_iter(RELEASED.iter().flat_map(|file| file.0.lines()).map(str::to_owned));
    let only = |these: &BTreeSet<String>, those| Vec::from_iter(these.difference(those).cloned()).join("\n");
    assert!(released.is_subset(&found), "these have changed, so mend the VM:\n{}", only(&released, &found));
    assert!(
        found.is_subset(&released),
        "these are new, and go in the next release's file:\n{}",
        only(&found, &released)
    );
}
