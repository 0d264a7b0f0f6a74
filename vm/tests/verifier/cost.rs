//! No path takes more steps than declared.

use qre_vm::LoadError;
use qre_vm::Violation::Cost;
use qre_vm::format::Tag;
use qre_vm::isa::Op;

use crate::file::File;
use crate::loops::nested;
use crate::probe::{Role, probes};
use crate::{END, LOAD, STORE, accepts, error, program, refuses};

/// The file loads if it declares `steps`, and with one fewer fails at `offset`.
#[track_caller]
fn takes(file: File, steps: u32, offset: u32) {
    accepts(&File { steps, ..file.clone() });
    refuses(&File { steps: steps - 1, ..file }, Cost, offset);
}

#[test]
fn an_instruction_is_one_step_and_one_for_each_element() {
    for probe in probes() {
        refuses(&File { steps: probe.steps() - 1, ..probe.file() }, Cost, probe.offset());
        // Each way out has a `store` for each value that is left, and an `end`.
        let file = probe.file();
        let depths = file.step.labels.iter().map(|label| label[1]).chain(probe.goes_on.then_some(probe.after));
        let steps = probe.steps() + depths.max().map_or(0, |depth| depth + 1);
        accepts(&File { steps, ..file.clone() });
        let found = error(&File { steps: steps - 1, ..file });
        assert!(matches!(found, Some(LoadError::Code { violation: Cost, .. })), "{:?}: {found:?}", probe.op);
    }
}

#[test]
fn a_label_allows_the_steps_of_every_jump_to_it() {
    for probe in probes() {
        for label in 0..probe.having(&[Role::Target]).count() {
            let mut file = probe.file();
            file.step.labels[label][3] -= 1;
            refuses(&file, Cost, probe.offset());
        }
    }
}

#[test]
fn the_longer_of_two_paths_counts() {
    // Two steps lead to the label by the jump, and four without it.
    let joined = |steps| program(&[LOAD, (Op::JumpIf, &[20]), LOAD, STORE, END], &[[20, 0, 0, steps]]);
    takes(joined(4), 5, 20);
    refuses(&joined(3), Cost, 20);
    // What the label claims is what counts from there on.
    takes(joined(50), 51, 20);
    refuses(&joined(u32::MAX), Cost, 20);
}

#[test]
fn paths_that_part_are_not_added_up() {
    takes(program(&[LOAD, (Op::JumpIf, &[21]), LOAD, STORE, END, END], &[[21, 0, 0, 2]]), 5, 20);
}

#[test]
fn the_jumps_of_a_switch_are_free() {
    let switch =
        |steps| program(&[(Op::Switch, &[2, 2]), (Op::Jump, &[19]), (Op::Jump, &[19]), END], &[[19, 0, 0, steps]]);
    takes(switch(1), 2, 19);
    refuses(&switch(0), Cost, 9);
}

#[test]
fn a_body_counts_once_for_each_round() {
    takes(nested(&[7]), 1 + 7 + 1, 22);
    takes(nested(&[7, 5]), 1 + 7 * (1 + 5 + 1) + 1, 44);
    let fill = [(Op::Loop, &[4, 7][..]), LOAD, (Op::Fill, &[20, 10, 0, 3]), (Op::Next, &[4, 7, 9]), END];
    takes(program(&fill, &[]), 1 + 7 * (1 + 21 + 1) + 1, 44);
}

#[test]
fn a_count_of_steps_cannot_wrap_around() {
    // 2^32 rounds in all, and 2^64.
    refuses(&File { steps: 1 << 30, ..nested(&[2, 1 << 31]) }, Cost, 18);
    refuses(&File { steps: 1 << 30, ..nested(&[1 << 16, 1 << 13, 1 << 31, 16]) }, Cost, 27);
    refuses(&program(&[(Op::Sum, &[u32::MAX, 10, 0, 3]), STORE, END], &[]), Cost, 0);
}

#[test]
fn the_other_routines_have_a_fixed_limit() {
    let code = |steps: u32| nested(&[steps - 2]).step;
    let file = File { steps: 1, ..program(&[END], &[]) };
    assert_eq!(error(&File { derive: code(1 << 30), reset: code(1 << 30), ..file.clone() }), None);
    let too_long = |section| Some(LoadError::Code { section, offset: 22, violation: Cost });
    assert_eq!(error(&File { derive: code((1 << 30) + 1), ..file.clone() }), too_long(Tag::DERIVE));
    assert_eq!(error(&File { reset: code((1 << 30) + 1), ..file }), too_long(Tag::RESET));
}
