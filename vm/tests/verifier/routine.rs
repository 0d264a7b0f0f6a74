//! Only the step routine outputs or stops. Otherwise the three keep the same rules.

use qre_vm::format::Tag;
use qre_vm::isa::Op;
use qre_vm::{LoadError, Violation};

use crate::file::{Code, File};
use crate::probe::probes;
use crate::{END, MEMORY, STORE, error, program};

/// As the derive routine and as the reset routine, the code breaks that rule at that offset, or else loads.
#[track_caller]
fn outside_the_step(code: Code, fault: Option<(Violation, u32)>) {
    let file = program(&[END], &[]);
    let expected = |section| fault.map(|(violation, at)| LoadError::Code { section, offset: at as usize, violation });
    assert_eq!(error(&File { derive: code.clone(), ..file.clone() }), expected(Tag::DERIVE), "{code:?}");
    assert_eq!(error(&File { reset: code.clone(), ..file }), expected(Tag::RESET), "{code:?}");
}

#[test]
fn only_the_step_routine_outputs_or_stops() {
    for probe in probes() {
        let is_for_steps = matches!(probe.op, Op::Output | Op::Stop | Op::StoreOutput);
        outside_the_step(probe.file().step, is_for_steps.then_some((Violation::Routine, probe.offset())));
    }
}

#[test]
fn every_routine_is_verified() {
    outside_the_step(Code::default(), Some((Violation::Decode, 0)));
    outside_the_step(Code::of(&[(Op::Load, &[MEMORY]), STORE, END]), Some((Violation::Address, 0)));
    outside_the_step(Code::of(&[STORE, END]), Some((Violation::Stack, 0)));
    outside_the_step(Code::of(&[(Op::Jump, &[0])]), Some((Violation::Jump, 0)));
    outside_the_step(Code::of(&[(Op::Loop, &[4, 3]), END]), Some((Violation::Loop, 9)));
}
