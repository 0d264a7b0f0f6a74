//! Labelled code that nothing jumps to passes the verifier, so all that reads bytecode must pass over it.

use std::iter::empty;

use qre_analysis::{Device, Domain, EnergyOptions, Finding, Meter, SearchOptions, Subject};
use qre_native::Native;
use qre_vm::isa::Op;
use qre_vm::{Cell, Machine, Program};

use crate::file::{Code, File};

const INPUT: u32 = 80;
const OUTPUT: u32 = 81;
const TOTAL: u32 = 2;

/// Writes dead code, given the start of the loop around it, and the depth of the stack that it must end with.
type Dead = fn(&mut Code, u32, u32);

/// The label allows far more steps than any path to it takes.
fn label(code: &mut Code, depth: u32, start: u32) {
    code.labels.push([code.here(), depth, start, 10_000 * code.here()]);
}

fn spoil(code: &mut Code) {
    code.add(Op::Set, &[99, 0, TOTAL]);
}

const KINDS: [(&str, Dead); 6] = [
    ("a store", |code, start, depth| {
        label(code, depth, start);
        spoil(code);
    }),
    ("values that nothing pushed", |code, start, depth| {
        label(code, depth + 2, start);
        code.add(Op::IAdd, &[]);
        code.add(Op::Store, &[TOTAL]);
    }),
    ("a loop with a label in it", |code, start, depth| {
        label(code, depth, start);
        code.add(Op::Loop, &[5, 200]);
        let body = code.here();
        label(code, depth + 1, body);
        spoil(code);
        code.add(Op::Next, &[5, 200, body]);
    }),
    ("a switch to more dead code", |code, start, depth| {
        label(code, depth, start);
        let first = code.here() + 19;
        code.add(Op::Switch, &[INPUT, 2]);
        code.add(Op::Jump, &[first]);
        code.add(Op::Jump, &[first + 13]);
        for _ in 0..2 {
            label(code, depth, start);
            spoil(code);
        }
    }),
    ("a jump to live code", |code, start, depth| {
        label(code, depth, start);
        code.add(Op::Jump, &[code.here() + 5]);
    }),
    ("a write to the machine's own cell", |code, start, depth| {
        label(code, depth, start);
        code.add(Op::Set, &[99, 0, 1]);
    }),
];

/// Adds each item `rounds` times to a total modulo 5, and outputs that. The dead code lies in the loop, after it with a
/// value on the stack, and after the output.
fn summing(rounds: u32, dead: Dead) -> Vec<u8> {
    let skip = |code: &mut Code, start| {
        let place = code.bytes.len() + 1;
        code.add(Op::Jump, &[0]);
        dead(code, start, 1);
        let here = code.here();
        code.bytes[place..][..4].copy_from_slice(&here.to_le_bytes());
        label(code, 1, start);
    };
    let mut code = Code::of(&[(Op::Loop, &[4, rounds])]);
    skip(&mut code, 9);
    code.add(Op::IAddSSStore, &[TOTAL, INPUT, TOTAL]);
    code.add(Op::Next, &[4, rounds, 9]);
    code.add(Op::IRemSK, &[TOTAL, 5, 0]);
    skip(&mut code, 0);
    code.add(Op::Tee, &[TOTAL]);
    code.add(Op::StoreOutput, &[OUTPUT]);
    let length = code.here();
    dead(&mut code, 0, 0);
    if code.here() > length {
        label(&mut code, 0, 0);
        code.add(Op::Stop, &[0]);
    }
    File { steps: 1 << 24, ..File::new(code) }.bytes()
}

/// What the analyses say an item costs at worst, on the given values.
fn worst_energy(subject: &Subject<'_>, domain: &Domain<'_>) -> [serde_json::Value; 2] {
    let device = Device::open("cortex-m4".as_ref()).unwrap();
    let answer = qre_analysis::energy(subject, &device, domain, &mut empty(), &EnergyOptions::default()).unwrap();
    let json: serde_json::Value = answer.json().parse().unwrap();
    ["worst_item", "worst_mean"].map(|key| json[key]["instructions"].clone())
}

#[test]
fn dead_code_changes_no_result() {
    let items = [1, 0, 2, 2, 1].map(Cell);
    // The native engine writes out the short loop, and keeps the long one.
    for (rounds, totals) in [(2, [2, 2, 1, 0, 2]), (41, [1, 1, 3, 0, 1])] {
        let plain = summing(rounds, |_, _, _| {});
        let plain = Program::load(&plain).unwrap();
        let (without, domain) = (Subject::new(&plain, &[]).unwrap(), Domain::new(&plain, &["x=0,1,2".into()]).unwrap());
        for (kind, dead) in KINDS {
            println!("{kind}, in {rounds} rounds");
            let bytes = summing(rounds, dead);
            let program = Program::load(&bytes).unwrap();
            let (mut memory, mut found) = (vec![Cell::ZERO; program.memory_cells()], Vec::new());
            let mut sink = |_, output: &[Cell]| found.push(output[0].0);
            Native::compile(&program).unwrap().run(&mut memory, &items, &mut sink).unwrap();
            Machine::new(&program, &mut memory).unwrap().run(&items, &mut sink).unwrap();
            let subject = Subject::new(&program, &[]).unwrap();
            let mut meter = Meter::new(&subject);
            found.extend(items.map(|item| meter.step(&[item]).unwrap()[0].0));
            assert_eq!(found, totals.repeat(3));

            let verdict = qre_analysis::diff(&subject, &without, &domain, &mut empty(), &SearchOptions::default());
            assert_eq!(verdict.unwrap().finding, Finding::Proved);
            assert_eq!(worst_energy(&subject, &domain), worst_energy(&without, &domain));
            qre_analysis::cost(&subject, None, &mut empty()).unwrap();
            assert!(qre_compiler::disassemble(&program).contains("stop"), "a listing shows dead code too");
        }
    }
}
