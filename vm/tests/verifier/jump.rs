//! Jumps go forward, within their loop, to a label that agrees with them.

use qre_vm::Violation::Jump;
use qre_vm::isa::Op;

use crate::probe::{Role, probes};
use crate::{END, LOAD, STORE, accepts, program, refuses};

#[test]
fn every_target_has_a_label_that_agrees_with_it() {
    for probe in probes() {
        for (label, (operand, _)) in probe.having(&[Role::Target]).enumerate() {
            let mut file = probe.file();
            let [target, depth, ..] = file.step.labels.remove(label);
            refuses(&file, Jump, probe.offset());

            for (claim, wrong) in [(1, depth + 1), (1, depth.wrapping_sub(1)), (2, 9)] {
                let mut file = probe.file();
                file.step.labels[label][claim] = wrong;
                refuses(&file, Jump, probe.offset());
            }
            for wrong in [probe.next_offset() - 1, file.step.here(), target + 1000, u32::MAX] {
                refuses(&probe.file_with(operand, &[wrong]), Jump, probe.offset());
            }
        }
    }
}

#[test]
fn no_jump_goes_back_or_stays() {
    for probe in probes() {
        for (label, (operand, _)) in probe.having(&[Role::Target]).enumerate() {
            // The label is right about the stack and allows enough steps, so only its place is wrong.
            let depth = probe.file().step.labels[label][1];
            if depth <= probe.before {
                let mut file = probe.file_with(operand, &[5 * depth]);
                file.step.labels.iter_mut().for_each(|label| label[3] = 1000);
                file.step.labels.insert(0, [5 * depth, depth, 0, 100]);
                refuses(&file, Jump, probe.offset());
            }
        }
    }
    let jump = |target| program(&[LOAD, STORE, (Op::Jump, &[target]), END], &[[target, 0, 0, 100]]);
    accepts(&jump(15));
    refuses(&jump(10), Jump, 10);
    refuses(&jump(0), Jump, 10);
}

#[test]
fn a_label_is_at_the_start_of_an_instruction() {
    // The operands of `mov` are all zeros, each of which would read as `end`.
    let code = |target| [LOAD, (Op::JumpIf, target), (Op::Move, &[0, 0]), END];
    for (target, is_start) in [(&[10], true), (&[11], false), (&[18], false), (&[19], true), (&[20], false)] {
        let file = program(&code(target), &[[target[0], 0, 0, 100]]);
        if is_start { accepts(&file) } else { refuses(&file, Jump, 20) }
    }
}

#[test]
fn labels_are_in_order_and_not_repeated() {
    let (code, first, second) = ([LOAD, STORE, END], [5, 1, 0, 1], [10, 0, 0, 2]);
    accepts(&program(&code, &[first, second]));
    refuses(&program(&code, &[second, first]), Jump, 11);
    refuses(&program(&code, &[first, first]), Jump, 11);
}

#[test]
fn a_label_agrees_with_the_code_that_falls_into_it() {
    let labelled = |label| program(&[LOAD, STORE, END], &[label]);
    accepts(&labelled([5, 1, 0, 1]));
    for label in [[5, 0, 0, 1], [5, 2, 0, 1], [5, 1, 5, 1]] {
        refuses(&labelled(label), Jump, 5);
    }
}

#[test]
fn no_jump_enters_a_loop() {
    // The jump leaves a value where the counter would be.
    let code = [LOAD, LOAD, (Op::JumpIf, &[29][..]), STORE, (Op::Loop, &[4, 3]), (Op::Next, &[4, 3, 29]), END];
    refuses(&program(&code, &[[29, 1, 29, 100]]), Jump, 10);
    refuses(&program(&code, &[[29, 1, 0, 100]]), Jump, 29);
}

#[test]
fn no_jump_leaves_a_loop() {
    let jump = |target, start| {
        let code = [(Op::Loop, &[4, 3][..]), LOAD, (Op::JumpIf, &[target]), (Op::Next, &[4, 3, 9]), LOAD, STORE, END];
        program(&code, &[[target, 1, start, 100]])
    };
    accepts(&jump(19, 9));
    refuses(&jump(37, 0), Jump, 14);
    refuses(&jump(37, 9), Jump, 37);
}

#[test]
fn a_switch_is_followed_by_as_many_jumps_as_it_says() {
    let switch = |cases, last: (Op, &[u32])| {
        program(&[(Op::Switch, &[2, cases]), (Op::Jump, &[19]), last, END], &[[19, 0, 0, 100]])
    };
    let jump = (Op::Jump, &[19][..]);
    accepts(&switch(2, jump));
    refuses(&switch(0, jump), Jump, 0);
    refuses(&switch(1, jump), qre_vm::Violation::Decode, 14);
    refuses(&switch(3, jump), Jump, 19);
    refuses(&switch(u32::MAX, jump), Jump, 19);
    refuses(&switch(2, (Op::Jump, &[20])), Jump, 14);

    for probe in probes().filter(|probe| probe.op != Op::Jump) {
        let mut file = program(&[(Op::Switch, &[2, 1])], &[]);
        file.step.bytes.extend(&probe.file().step.bytes[probe.offset() as usize..]);
        refuses(&file, Jump, 9);
    }
}

#[test]
fn no_label_is_among_the_jumps_of_a_switch() {
    let code = [(Op::Switch, &[2, 2][..]), (Op::Jump, &[19]), (Op::Jump, &[19]), END];
    for offset in [9, 14] {
        refuses(&program(&code, &[[offset, 0, 0, 1], [19, 0, 0, 100]]), Jump, offset);
    }
}
