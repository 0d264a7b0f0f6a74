//! Loops nest, have matching non-zero counts and are left only through their end.

use qre_vm::Violation::Loop;
use qre_vm::isa::Op;

use crate::file::{Code, File};
use crate::probe::probes;
use crate::{END, LOAD, STORE, accepts, program, refuses};

/// A loop for each count, one inside the other, with nothing else in them.
pub(crate) fn nested(counts: &[u32]) -> File {
    let mut code = Code::default();
    counts.iter().for_each(|&rounds| code.add(Op::Loop, &[4, rounds]));
    for (level, &rounds) in counts.iter().enumerate().rev() {
        code.add(Op::Next, &[4, rounds, 9 * (level as u32 + 1)]);
    }
    code.add(Op::End, &[]);
    File::new(code)
}

#[test]
fn a_loop_has_at_least_one_round() {
    accepts(&nested(&[1]));
    refuses(&nested(&[0]), Loop, 0);
    refuses(&nested(&[2, 0]), Loop, 9);
}

#[test]
fn loops_nest_eight_deep() {
    accepts(&nested(&[2; 8]));
    refuses(&nested(&[2; 9]), Loop, 72);
}

#[test]
fn loops_in_a_row_do_not_nest() {
    let mut code = Code::default();
    for rounds in 1..20 {
        code.add(Op::Loop, &[4, rounds]);
        code.add(Op::Next, &[4, rounds, code.here()]);
    }
    code.add(Op::End, &[]);
    accepts(&File::new(code));
}

#[test]
fn next_has_the_count_and_the_start_of_its_loop() {
    let next = |rounds, start| program(&[(Op::Loop, &[4, 3]), LOAD, STORE, (Op::Next, &[4, rounds, start]), END], &[]);
    accepts(&next(3, 9));
    for (rounds, start) in [(2, 9), (4, 9), (3, 0), (3, 8), (3, 10), (3, 14), (3, 32)] {
        refuses(&next(rounds, start), Loop, 19);
    }
}

#[test]
fn next_closes_the_innermost_loop() {
    let repeat = (Op::Loop, &[4, 3][..]);
    refuses(&program(&[repeat, repeat, (Op::Next, &[4, 3, 9]), (Op::Next, &[4, 3, 18]), END], &[]), Loop, 18);
    refuses(&program(&[repeat, (Op::Next, &[4, 3, 9]), LOAD, (Op::Next, &[4, 3, 9]), END], &[]), Loop, 27);
    // The verifier counts the routine itself as a loop of one round from offset 0.
    refuses(&program(&[(Op::Next, &[4, 1, 0]), END], &[]), Loop, 0);
}

#[test]
fn no_item_finishes_inside_a_loop() {
    for probe in probes().filter(|probe| probe.finishes) {
        let mut file = program(&[(Op::Loop, &[4, 3])], &[]);
        file.step.bytes.extend(probe.file().step.bytes);
        refuses(&file, Loop, 9 + probe.offset());
    }
}
