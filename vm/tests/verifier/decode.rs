//! Every instruction is known, whole, and either labelled or fallen into. The last one does not fall through.

use qre_vm::Violation::Decode;
use qre_vm::isa::Op;

use crate::probe::probes;
use crate::{END, LOAD, STORE, accepts, program, refuses};

#[test]
fn only_opcodes_are_known() {
    probes().for_each(|probe| accepts(&probe.file()));
    let unknown = Vec::from_iter((0..=255).filter(|&byte| Op::ALL.iter().all(|&op| op as u8 != byte)));
    assert!(unknown.contains(&0xFF), "the interpreter leaves a routine through this byte");
    for byte in unknown {
        let mut file = program(&[LOAD, STORE, END, END], &[]);
        file.step.bytes[10] = byte;
        refuses(&file, Decode, 10);
    }
}

#[test]
fn an_instruction_may_not_be_cut_short() {
    for probe in probes() {
        for length in probe.offset() + 1..probe.next_offset() {
            let mut file = probe.file();
            file.step.bytes.truncate(length as usize);
            refuses(&file, Decode, probe.offset());
        }
    }
    for (op, operands) in [(Op::Switch, &[2, 1][..]), (Op::Loop, &[2, 1]), (Op::Next, &[2, 1, 0])] {
        let mut file = program(&[(op, operands)], &[]);
        file.step.bytes.pop();
        refuses(&file, Decode, 0);
    }
}

#[test]
fn the_code_may_not_run_off_its_end() {
    refuses(&program(&[], &[]), Decode, 0);
    for probe in probes().filter(|probe| probe.goes_on) {
        // The last way out loses its `end`, or is the instruction's only one and is left out.
        let mut file = probe.file();
        let length = if file.step.labels.is_empty() { probe.next_offset() } else { file.step.here() - 1 };
        file.step.bytes.truncate(length as usize);
        if file.step.labels.pop_if(|label| label[0] == length).is_some() {
            file.step.labels.push([length, 0, 0, 100]);
            file.step.add(Op::Move, &[2, 2]);
        }
        refuses(&file, Decode, file.step.here());
    }
    refuses(&program(&[(Op::Loop, &[2, 3])], &[]), Decode, 9);
    refuses(&program(&[(Op::Loop, &[2, 3]), (Op::Next, &[2, 3, 9])], &[]), Decode, 22);
    refuses(&program(&[(Op::Switch, &[2, 1])], &[]), Decode, 9);
}

#[test]
fn what_follows_an_ending_or_a_jump_needs_a_label() {
    for probe in probes().filter(|probe| !probe.goes_on) {
        let mut file = probe.file();
        if probe.finishes {
            file.step.add(Op::End, &[]);
        } else {
            // One byte goes in between the jump and its target.
            let target = probe.next_offset() + 1;
            file = probe.file_with(probe.operands.len() - 1, &[target]);
            file.step.labels[0][0] = target;
            file.step.bytes.insert(probe.next_offset() as usize, Op::End as u8);
        }
        refuses(&file, Decode, probe.next_offset());
    }
    refuses(&program(&[(Op::Switch, &[2, 1]), (Op::Jump, &[15]), END, END], &[[15, 0, 0, 1]]), Decode, 14);
}

#[test]
fn labelled_code_that_nothing_jumps_to_loads_if_it_keeps_the_rules() {
    accepts(&program(&[END, END], &[[1, 0, 0, 0]]));
    accepts(&program(&[END, STORE, END], &[[1, 1, 0, 0]]));
    refuses(&program(&[END, STORE, END], &[[1, 0, 0, 0]]), qre_vm::Violation::Stack, 1);
    refuses(&program(&[END, (Op::Store, &[100]), END], &[[1, 1, 0, 0]]), qre_vm::Violation::Address, 1);
}
