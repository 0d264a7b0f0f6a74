//! Runs a program on both engines, which must agree.

use qre_native::{Declined, Native};
use qre_vm::isa::{Instruction, Op, Operand, OperandKind};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Machine, Program, Routine};

const ITEMS: usize = 48;
/// A program that may take more steps for an item, or more cells, is not worth its time.
const MAX_COST: u64 = 20_000;

/// Whether starting and running the program is quick.
pub fn is_cheap(program: &Program<'_>) -> bool {
    let [derive, reset, _] = program.routines();
    let costs = [program.memory_cells() as u64, program.bounds().steps.into(), steps(derive), steps(reset)];
    costs.iter().all(|&cost| cost <= MAX_COST)
}

/// The steps of all the instructions of a routine, each as often as its loops run.
fn steps(routine: Routine<'_>) -> u64 {
    let (mut code, mut weights, mut total) = (routine.code(), vec![1u64], 0u64);
    while let Some(instruction) = Instruction::decode(code) {
        let weight = weights[weights.len() - 1];
        total = total.saturating_add(instruction.steps().saturating_mul(weight));
        match (instruction.op, instruction.operands().nth(1)) {
            (Op::Loop, Some((OperandKind::Number, Operand::Word(rounds)))) => {
                weights.push(weight.saturating_mul(rounds.into()));
            }
            (Op::Next, _) => drop(weights.pop()),
            _ => {}
        }
        code = &code[instruction.op.bytes()..];
    }
    total
}

/// Items that suit the program's input, and are the same on every call.
pub fn items(program: &Program<'_>) -> Vec<Cell> {
    let cells = program.input().fields().flat_map(|field| std::iter::repeat_n(field, field.cells()));
    let cells = cells.cycle().take(ITEMS * program.input().cells()).zip(0i64..);
    let cell = |(field, index): (qre_vm::Field<'_>, i64)| {
        let number = index * index % 11;
        match field.kind {
            qre_vm::Kind::Float => Cell::from(number as f64 * 0.75 - 2.0),
            qre_vm::Kind::Int => Cell::from(number - 2),
            _ => Cell::from(number % field.variants().count().max(2) as i64),
        }
    };
    cells.map(cell).collect()
}

/// Panics unless the engines give the same outputs and the same ending from the start of a stream.
pub fn compare(program: &Program<'_>) {
    let mut memory = vec![Cell::ZERO; program.memory_cells()];
    Machine::new(program, &mut memory).unwrap();
    let mut native = match Native::compile(program) {
        Ok(native) => Some(native),
        Err(Declined::Unsupported(cause)) => panic!("the code generator failed: {cause}"),
        Err(_) => None,
    };
    let (items, mut memories, mut outputs) = (items(program), [memory.clone(), memory], [vec![], vec![]]);
    let ([interpreted, compiled], [expected, found]) = (&mut memories, &mut outputs);
    let mut machine = Machine::resume(program, interpreted, Simd::PORTABLE).unwrap();
    let ending = machine.run(&items, |now, cells| expected.push((now, comparable(cells))));
    let Some(native) = &mut native else { return };
    // The second block starts from the state that the first one left in memory.
    let blocks: [_; 2] = items.split_at(3 * program.input().cells()).into();
    let endings = blocks.map(|block| native.run(compiled, block, |now, cells| found.push((now, comparable(cells)))));
    assert_eq!((found, &endings[1]), (expected, &ending));
}

/// The cells with every NaN alike, since the engines need not agree on a payload.
pub fn comparable(cells: &[Cell]) -> Vec<Cell> {
    cells.iter().map(|&cell| if cell.float().is_nan() { f64::NAN.into() } else { cell }).collect()
}
