//! What particular instructions read and write, and what is live around them.

use qre_decode::Mode::{Index, Read, Write, WriteSome};
use qre_decode::{Effect, Layout, Line, Mode, Operation, Source, Value, decode, live_cells};
use qre_vm::format::DATA_BIT;
use qre_vm::isa::{Op, Scalar};
use qre_vm::{Cell, Program};

use crate::assembler::{Assembler, INPUT, SCRATCH, STATE};

const OUTPUT: u32 = STATE + INPUT;
const STACK: u32 = STATE + SCRATCH;

fn decoded(code: Assembler) -> (Vec<Line>, Layout) {
    let bytecode = code.finish(1, &[Cell::ZERO; 8]);
    let program = Program::load(&bytecode).unwrap();
    (decode(&program, &program.routines()[2]), Layout::of(&program))
}

fn assembled(instructions: &[(Op, &[u32])]) -> Assembler {
    let mut code = Assembler::default();
    instructions.iter().for_each(|&(op, words)| code.emit(op, words));
    code
}

/// The accesses of one instruction, each with its first cell and its number of cells.
fn accesses(op: Op, words: &[u32]) -> Vec<(Mode, u32, usize)> {
    let mut code = Assembler::default();
    (0..op.basic().pops).for_each(|_| code.emit(Op::Load, &[2]));
    code.emit(op, words);
    (0..op.basic().pushes).for_each(|_| code.emit(Op::Store, &[2]));
    code.emit(Op::End, &[]);
    let line = &decoded(code).0[usize::from(op.basic().pops)];
    line.accesses.iter().map(|access| (access.mode, access.cells.start, access.cells.len())).collect()
}

fn live_at_start(code: Assembler) -> Vec<u32> {
    let (lines, layout) = decoded(code);
    let live = live_cells(&lines, &layout);
    (0..layout.stack.end).filter(|&cell| live[0].contains(cell)).collect()
}

#[test]
fn a_fused_instruction_has_a_line_for_each_part() {
    let (lines, _) = decoded(assembled(&[(Op::IAddSKStoreEnd, &[2, 1, 0, 3])]));
    let assign = |cell, source| Operation::Effect(Effect::Assign(cell, source));
    let expected = [
        assign(STACK, Source::Value(Value::Cell(2))),
        assign(STACK + 1, Source::Value(Value::Constant(Cell(1)))),
        assign(STACK, Source::Binary(Scalar::IAdd, [STACK, STACK + 1].map(Value::Cell))),
        assign(3, Source::Value(Value::Cell(STACK))),
        Operation::End { has_output: false },
    ];
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line.operation.clone())), expected);
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line.depth)), [1, 2, 1, 0, 0]);
    assert_eq!(Vec::from_iter(lines.iter().filter_map(|line| line.starts)), [Op::IAddSKStoreEnd]);
}

#[test]
fn targets_are_lines_and_a_switch_takes_in_its_jumps() {
    let mut code = assembled(&[(Op::Switch, &[2, 2])]);
    let [first, second] = [(); 2].map(|()| code.jump(Op::Jump, &[]));
    code.land(second);
    code.emit(Op::Stop, &[7]);
    code.land(first);
    code.open_loop(3, 5);
    code.emit(Op::Move, &[3, 4]);
    code.close_loop(3);
    code.emit(Op::End, &[]);
    let (lines, _) = decoded(code);
    let successors = lines.iter().enumerate().map(|(index, line)| Vec::from_iter(line.successors(index)));
    assert_eq!(Vec::from_iter(successors), [&[2, 1][..], &[], &[3], &[4], &[5], &[3, 6], &[]]);
    assert_eq!(Vec::from_iter((0..lines.len()).filter(|&index| lines[index].is_target)), [1, 2, 3]);
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line.rounds)), [1, 1, 1, 5, 5, 5, 1]);
}

#[test]
fn an_instruction_touches_its_operands_and_all_that_its_views_can_reach() {
    let top = (Read, STACK, 1);
    assert_eq!(accesses(Op::Select, &[]), [top, (Read, STACK + 1, 1), (Read, STACK + 2, 1), (Write, STACK, 1)]);
    assert_eq!(accesses(Op::LoadAt, &[10, 3, 5]), [(Index, 5, 1), (Read, 10, 4), (Write, STACK, 1)]);
    assert_eq!(accesses(Op::StoreAt, &[10, 3, 5]), [top, (Index, 5, 1), (WriteSome, 10, 4)]);
    assert_eq!(accesses(Op::Fill, &[6, 10, 0, 5]), [top, (Write, 10, 6)]);
    assert_eq!(accesses(Op::Copy, &[2, 10, 0, 5, 20, 1, 6]), [(Index, 6, 1), (Read, 20, 3), (Write, 10, 2)]);
    assert_eq!(accesses(Op::Mirror, &[10, 3, 5]), [top, (Index, 5, 1), (WriteSome, 10, 8), (Write, 5, 1)]);
    assert_eq!(accesses(Op::Dot, &[4, DATA_BIT, 1, 5, 20, 0, 6]), [(Index, 5, 1), (Read, 20, 4), (Write, STACK, 1)]);
}

#[test]
fn a_copy_into_a_dead_cell_keeps_nothing_alive() {
    let code = assembled(&[(Op::Move, &[2, 3]), (Op::Move, &[4, OUTPUT]), (Op::Output, &[])]);
    assert_eq!(live_at_start(code), [4]);
}

#[test]
fn liveness_follows_a_value_through_later_items_but_not_back_through_the_input() {
    let delay = [(Op::Move, &[2, OUTPUT][..]), (Op::Move, &[3, 2]), (Op::Move, &[STATE, 3]), (Op::Move, &[9, STATE])];
    let mut code = assembled(&delay);
    code.emit(Op::Output, &[]);
    assert_eq!(live_at_start(code), [2, 3, STATE]);
}

#[test]
fn only_a_sure_write_ends_a_life() {
    for (reach, live) in [(0, &[][..]), (1, &[5, 10])] {
        let fill =
            [(Op::Push, &[0, 0][..]), (Op::StoreAt, &[10, reach, 5]), (Op::Move, &[10, OUTPUT]), (Op::Output, &[])];
        assert_eq!(live_at_start(assembled(&fill)), live);
    }
}

#[test]
fn liveness_goes_round_a_loop() {
    let mut code = Assembler::default();
    code.open_loop(9, 3);
    code.emit(Op::Move, &[2, OUTPUT]);
    code.emit(Op::Move, &[3, 2]);
    code.close_loop(9);
    code.emit(Op::Set, &[0, 0, 2]);
    code.emit(Op::Output, &[]);
    assert_eq!(live_at_start(code), [2, 3]);
}
