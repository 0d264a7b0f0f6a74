//! The stack stays between the enclosing loop's counter and the declared depth.

use qre_vm::Violation::Stack;
use qre_vm::isa::Op;

use crate::file::{Code, File};
use crate::probe::{Probe, Role, probes};
use crate::{END, LOAD, STORE, accepts, program, refuses};

#[test]
fn no_part_of_an_instruction_goes_deeper_than_declared() {
    for probe in probes() {
        accepts(&File { stack: probe.deepest, ..probe.file() });
        if probe.deepest > 0 {
            let culprit = if probe.deepest > probe.before { probe.offset() } else { probe.offset() - 5 };
            refuses(&File { stack: probe.deepest - 1, ..probe.file() }, Stack, culprit);
        }
    }
}

#[test]
fn no_part_of_an_instruction_pops_what_is_not_there() {
    for probe in probes().filter(|probe| probe.before > 0) {
        let short = Probe { before: probe.before - 1, ..probe };
        refuses(&short.file(), Stack, short.offset());
    }
}

#[test]
fn no_instruction_pops_the_counter_of_its_loop() {
    for probe in probes().filter(|probe| probe.goes_on && probe.having(&[Role::Target]).count() == 0) {
        let in_loop = |probe: &Probe| {
            let (mut code, body) = (Code::of(&[(Op::Loop, &[4, 3])]), probe.file().step.bytes);
            code.bytes.extend(&body[..body.len() - 1]);
            code.add(Op::Next, &[4, 3, 9]);
            code.add(Op::End, &[]);
            File { stack: probe.deepest + 1, ..File::new(code) }
        };
        accepts(&in_loop(&probe));
        if let Some(before) = probe.before.checked_sub(1) {
            refuses(&in_loop(&Probe { before, ..probe }), Stack, 9 + 5 * before);
        }
    }
    let branch = [(Op::Loop, &[4, 3][..]), (Op::JumpIf, &[14]), (Op::Next, &[4, 3, 9]), END];
    refuses(&program(&branch, &[[14, 0, 9, 100]]), Stack, 9);
}

#[test]
fn an_item_finishes_on_an_empty_stack() {
    for probe in probes().filter(|probe| probe.finishes) {
        let long = Probe { before: probe.before + 1, ..probe };
        let mut file = long.file();
        file.step.labels.clear();
        refuses(&file, Stack, long.offset());
    }
}

#[test]
fn a_counter_takes_a_cell_and_ends_its_round_on_top() {
    let (repeat, next) = ((Op::Loop, &[4, 3][..]), (Op::Next, &[4, 3, 14][..]));
    let file = program(&[LOAD, repeat, next, STORE, END], &[]);
    accepts(&File { stack: 2, ..file.clone() });
    refuses(&File { stack: 1, ..file }, Stack, 5);
    refuses(&program(&[LOAD, repeat, LOAD, next, STORE, STORE, END], &[]), Stack, 19);
}

#[test]
fn the_outer_counter_is_guarded_again_after_an_inner_loop() {
    let nested = |between| {
        let inner = [(Op::Loop, &[4, 3][..]), (Op::Loop, &[5, 2]), (Op::Next, &[5, 2, 18])];
        program(&[&inner[..], between, &[(Op::Next, &[4, 3, 9]), END]].concat(), &[])
    };
    accepts(&nested(&[LOAD, STORE]));
    refuses(&nested(&[STORE, LOAD]), Stack, 31);
}

#[test]
fn a_label_claims_a_depth_within_the_same_bounds() {
    let dead = |depth| File { stack: 1, ..program(&[END, STORE, END], &[[1, depth, 0, 0]]) };
    accepts(&dead(1));
    refuses(&dead(2), Stack, 1);
    refuses(&dead(u32::MAX), Stack, 1);

    // The `load` would put a value of its own where the counter should be.
    let code = [(Op::Loop, &[4, 3][..]), (Op::Jump, &[19]), LOAD, (Op::Next, &[4, 3, 9]), END];
    refuses(&program(&code, &[[14, 0, 9, 0], [19, 1, 9, 100]]), Stack, 14);
}
