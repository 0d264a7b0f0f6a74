//! The loader's check of the section `TIME`, and what a machine with one refuses.

use qre_vm::format::{MAX_LINGER, Tag};
use qre_vm::isa::Op;
use qre_vm::{Cell, LoadError, Machine, Program, StepError};

use crate::file::File;
use crate::{accepts, error, program};

/// Outputs on every step, and has 80 cells of state and items of one cell.
fn with(rate: f64, words: [u32; 4]) -> File {
    File { time: Some((rate, words)), ..program(&[(Op::Output, &[])], &[]) }
}

#[test]
fn the_clock_lies_within_the_state_and_the_time_within_an_item() {
    for (rate, words) in [(0.0, [2, 0, 0, 0]), (0.0, [78, 0, MAX_LINGER, 0]), (1.0, [70, 8, 1, 1])] {
        accepts(&with(rate, words));
    }
    for (rate, words) in [
        (0.0, [1, 0, 0, 0]),
        (0.0, [79, 0, 0, 0]),
        (0.0, [2, 0, MAX_LINGER + 1, 0]),
        (1.0, [70, 9, 0, 1]),
        (1.0, [u32::MAX, u32::MAX, 0, 1]),
        (1.0, [2, 0, 0, 2]),
        (1.0, [2, 1, 0, 0]),
        (0.0, [2, 0, 0, 1]),
        (-1.0, [2, 0, 0, 0]),
        (f64::NAN, [2, 0, 0, 0]),
        (f64::INFINITY, [2, 0, 0, 0]),
    ] {
        assert_eq!(error(&with(rate, words)), Some(LoadError::MalformedSection(Tag::TIME)), "{rate}, {words:?}");
    }
}

#[test]
fn an_item_out_of_turn_is_refused_and_changes_nothing() {
    // Sets its timer, cell 4, to 5.
    let step = [(Op::Push, &[5, 0][..]), (Op::Store, &[4]), (Op::Output, &[])];
    let bytes = File { time: Some((1.0, [2, 1, 1, 1])), ..program(&step, &[]) }.bytes();
    let (program, mut memory) = (Program::load(&bytes).unwrap(), [Cell::ZERO; 200]);
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    let at = |machine: &mut Machine<'_>, time: i64| machine.step(&[time.into()]).err();

    assert_eq!((at(&mut machine, -3), machine.due()), (None, Some(5)));
    let before = machine.state().to_vec();
    assert_eq!(at(&mut machine, -4), Some(StepError::Backwards { sample: 1, time: -4, latest: -3 }));
    assert_eq!(at(&mut machine, 6), Some(StepError::Due { sample: 1, due: 5 }));
    assert_eq!(machine.state(), before);

    assert!(machine.wake().unwrap().is_some());
    assert_eq!(at(&mut machine, 4), Some(StepError::Backwards { sample: 1, time: 4, latest: 5 }));
    assert_eq!((at(&mut machine, 6), machine.due(), machine.samples()), (None, None, 2));
    assert!(machine.finish().unwrap().is_some());
    assert_eq!(at(&mut machine, 7), Some(StepError::Ended));
    machine.reset();
    assert_eq!(at(&mut machine, 0), None);
}

#[test]
fn the_end_comes_even_if_the_code_overwrites_its_phase() {
    let step = [(Op::Push, &[0, 0][..]), (Op::Store, &[2]), (Op::Output, &[])];
    let bytes = File { time: Some((0.0, [2, 0, 3, 0])), ..program(&step, &[]) }.bytes();
    let (program, mut memory) = (Program::load(&bytes).unwrap(), [Cell::ZERO; 200]);
    let mut machine = Machine::new(&program, &mut memory).unwrap();
    assert_eq!(machine.finish(), Ok(None), "an empty input has no end");
    machine.step(&[Cell::ZERO]).unwrap();
    assert_eq!((0..10).take_while(|_| machine.finish().unwrap().is_some()).count(), 3);
}
