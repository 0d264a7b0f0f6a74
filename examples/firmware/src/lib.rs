//! Runs bytecode from flash on the samples that the board gives, with no heap. `board.h` describes the board.

#![no_std]

use qre_vm::{Cell, Machine, Program};

/// The most memory that a program may need here.
const CELLS: usize = 2048;

unsafe extern "C" {
    safe fn board_program(length: &mut usize) -> *const u8;
    safe fn board_sample(millivolts: &mut f32) -> bool;
    safe fn board_beat(at: i64);
    safe fn board_uses(bytes: usize);
    safe fn board_fail() -> !;
}

fn run(bytecode: &[u8], memory: &mut [Cell]) -> Option<()> {
    let program = Program::load(bytecode).ok()?;
    let mut machine = Machine::new(&program, memory).ok()?;
    board_uses(program.memory_cells() * size_of::<Cell>());
    let mut millivolts = 0.0;
    while board_sample(&mut millivolts) {
        if let Some([at]) = machine.step(&[f64::from(millivolts).into()]).ok()? {
            board_beat(at.int());
        }
    }
    while let Some([at]) = machine.finish().ok()? {
        board_beat(at.int());
    }
    Some(())
}

#[unsafe(no_mangle)]
extern "C" fn detect() {
    static mut MEMORY: [Cell; CELLS] = [Cell::ZERO; CELLS];
    let (mut length, memory) = (0, &raw mut MEMORY);
    // SAFETY: the board gives bytes in flash, and calls this once, so nothing else has the memory.
    let (bytecode, memory) = unsafe { (core::slice::from_raw_parts(board_program(&mut length), length), &mut *memory) };
    if run(bytecode, memory).is_none() {
        board_fail();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    board_fail()
}
