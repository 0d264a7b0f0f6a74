//! The interpreter: a stack machine with the top of the stack in a register.
//!
//! Each basic instruction is a method named by its mnemonic. A fused instruction calls the methods of its parts in
//! one arm of the dispatch, so it cannot differ from them. Values pushed within an arm are held in locals and reach
//! memory only if they outlive it, which lets the optimiser turn `load load fmul` into a plain multiplication.
//!
//! Nothing is bounds-checked here. Every `unsafe` block names the check in `verify.rs` that makes it sound.

mod dispatch;

use core::marker::PhantomData;
use core::{ptr, slice};

use crate::format::{DATA_BIT, NOW_CELL, STOPPED_CELL};
use crate::isa::instruction_table;
use crate::kernels::{Element, Reduction, Simd, reduce_single};
use crate::scalar::{Float, convert, scalar_table};
use crate::{Cell, Precision, Program, Routine};

#[cfg(target_endian = "big")]
compile_error!("memory and constant data are read alike, so the VM needs a little-endian target");

/// Receives each output with the index of the item that gave it.
pub(crate) type Sink<'a> = dyn FnMut(u64, &[Cell]) + 'a;

/// Not an opcode, so the dispatch returns on it.
static LEAVE: u8 = 0xFF;

/// What only some instructions need, kept apart so that the rest fits in registers.
struct Context<'a> {
    code: *const u8,
    data: *const Element,
    input: *mut Cell,
    input_cells: usize,
    output_cells: usize,
    /// The item after the current one.
    item: *const Cell,
    last_item: *const Cell,
    pause: Option<dispatch::Pause>,
    simd: Simd,
    sink: &'a mut Sink<'a>,
}

/// `F` is the program's float.
struct Interpreter<'a, 'b, F> {
    float: PhantomData<F>,
    pc: *const u8,
    memory: *mut Cell,
    /// The first free cell of the stack in memory.
    sp: *mut Cell,
    top: Cell,
    /// The values just under `top`, nearest first, of which `held` are in use.
    under: (Cell, Cell, Cell),
    held: u8,
    /// Whether a part of this instruction has jumped, so that the parts after it are skipped.
    has_jumped: bool,
    context: &'b mut Context<'a>,
}

/// Runs `routine` once for each whole item in `items`, or just once if there are none.
///
/// # Safety
///
/// `routine` must be one of `program`'s, `memory` must have `program.memory_cells()` cells, and `items` must be a
/// whole number of input items.
pub(crate) unsafe fn run<'a>(
    program: &Program<'_>,
    routine: &Routine<'_>,
    memory: &mut [Cell],
    items: &[Cell],
    simd: Simd,
    sink: &'a mut Sink<'a>,
) {
    // The loader refuses a precision that is not built, so the optimiser may drop the other interpreter.
    let is_single = !cfg!(feature = "double") || cfg!(feature = "single") && program.precision == Precision::Single;
    let run = if is_single { run_as::<f32> } else { run_as::<f64> };
    // SAFETY: the caller's promises are passed on.
    unsafe { run(program, routine, memory, items, simd, sink) }
}

/// # Safety
///
/// As for `run`.
unsafe fn run_as<'a, F: Float>(
    program: &Program<'_>,
    routine: &Routine<'_>,
    memory: &mut [Cell],
    items: &[Cell],
    simd: Simd,
    sink: &'a mut Sink<'a>,
) {
    let (bounds, items, memory) = (program.bounds, items.as_ptr_range(), memory.as_mut_ptr());
    let mut context = Context {
        data: program.data.as_ptr(),
        code: routine.code.as_ptr(),
        input: memory.wrapping_add(bounds.state_cells),
        item: items.start,
        pause: None,
        input_cells: program.input.cells(),
        output_cells: program.output.cells(),
        last_item: items.end,
        simd,
        sink,
    };
    let sp = memory.wrapping_add(bounds.state_cells + bounds.scratch_cells);
    let mut interpreter = Interpreter::<F>::new(context.code, memory, sp, Cell::ZERO, &mut context);
    if !items.is_empty() {
        interpreter.take_item();
    }
    interpreter.dispatch();
}

macro_rules! define_scalars {
    (
        |$x:ident| { $($unary:ident $unary_name:ident $unary_from:ident $unary_to:ident $unary_formula:expr;)* }
        |$a:ident, $b:ident| { $($binary:ident $binary_name:ident $from:ident $to:ident $formula:expr;)* }
    ) => {
        $(#[inline(always)]
        fn $unary_name(&mut self) {
            let $x = convert!(from $unary_from self.top);
            self.top = convert!(to $unary_to $unary_formula);
        })*
        $(#[inline(always)]
        fn $binary_name(&mut self) {
            let $b = convert!(from $from self.pop());
            let $a = convert!(from $from self.top);
            self.top = convert!(to $to $formula);
        })*
    };
}

macro_rules! define_reductions {
    (
        Control $_a:literal $_control:tt Transfer $_b:literal $_transfer:tt
        Reduction $_c:literal { $($code:literal $op:ident $name:ident [Length Source $($second:ident)?] 0 1 $doc:literal;)* }
        $($_rest:tt)*
    ) => {
        $(#[inline(always)]
        fn $name(&mut self) {
            self.reduce(Reduction::$op, !stringify!($($second)?).is_empty());
        })*
    };
}

/// The stack, operands and memory.
impl<F: Float> Interpreter<'_, '_, F> {
    #[inline(always)]
    fn put(&mut self, value: Cell) {
        if self.held == 3 {
            self.spill();
        }
        self.under = (self.top, self.under.0, self.under.1);
        self.held += 1;
        self.top = value;
    }

    #[inline(always)]
    fn pop(&mut self) -> Cell {
        let value = self.top;
        if self.held > 0 {
            (self.top, self.under.0, self.under.1) = self.under;
            self.held -= 1;
        } else {
            self.sp = self.sp.wrapping_sub(1);
            // SAFETY: `Stack`: the depth was at least 1, and each level of depth has put one cell under `top`.
            self.top = unsafe { *self.sp };
        }
        value
    }

    #[inline(always)]
    fn spill(&mut self) {
        // Written out: when optimising for size a loop would stay one, and `held` would not be a constant.
        self.spill_one(3, self.under.2);
        self.spill_one(2, self.under.1);
        self.spill_one(1, self.under.0);
        self.held = 0;
    }

    #[inline(always)]
    fn spill_one(&mut self, level: u8, value: Cell) {
        if self.held >= level {
            // SAFETY: `Stack`: the depth never exceeds the cells that follow the scratch area.
            unsafe { *self.sp = value };
            self.sp = self.sp.wrapping_add(1);
        }
    }

    #[inline(always)]
    fn operand<T: Copy>(&mut self) -> T {
        // SAFETY: `Decode` and `Jump`: `pc` only ever rests on a whole instruction, whose operands each method
        // reads as the table declares them, or on `LEAVE`.
        let value = unsafe { self.pc.cast::<T>().read_unaligned() };
        self.pc = self.pc.wrapping_add(size_of::<T>());
        value
    }

    #[inline(always)]
    fn word(&mut self) -> usize {
        self.operand::<u32>() as usize
    }

    #[inline(always)]
    fn cell(&mut self, address: usize) -> &mut Cell {
        // SAFETY: `Address` covers operands and views, and the loader's layout check covers the machine's own cells.
        unsafe { &mut *self.memory.add(address) }
    }

    /// Reads a view: its base, and its offset clamped to its reach.
    #[inline(always)]
    fn view(&mut self) -> (usize, usize) {
        let (base, reach, offset) = (self.word(), self.word(), self.word());
        (base, self.cell(offset).int().min(reach as i64).max(0) as usize)
    }

    #[inline(always)]
    fn destination(&mut self) -> usize {
        let (base, offset) = self.view();
        base + offset
    }

    #[inline(always)]
    fn source(&mut self) -> *const Element {
        let (base, offset) = self.view();
        let space = if base & DATA_BIT as usize == 0 { self.memory.cast_const().cast() } else { self.context.data };
        space.wrapping_add((base & !DATA_BIT as usize) + offset)
    }

    #[inline(always)]
    fn take_item(&mut self) {
        let Context { input, input_cells, item, .. } = *self.context;
        self.context.item = item.wrapping_add(input_cells);
        let mut index = input_cells;
        loop {
            index -= 1;
            // SAFETY: the caller of `run` gave whole items, one is left, and the layout check found room for it.
            unsafe { *input.add(index) = *item.add(index) };
            if index == 0 {
                break;
            }
            // Or the loop is unrolled or becomes a call of `memcpy`, which cost more than the rest of a small step.
            core::hint::black_box(());
        }
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool) {
        let target = self.word();
        if taken {
            // Keeps this a branch: as a conditional move, fetching the next opcode would wait for the comparison.
            core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
            (self.pc, self.has_jumped) = (self.context.code.wrapping_add(target), true);
        }
    }

    #[inline(always)]
    fn reduce(&mut self, reduction: Reduction, takes_two: bool) {
        let (length, a) = (self.word(), self.source());
        let b = if takes_two { self.source() } else { a };
        // SAFETY: `Address`: a view has `length` cells at any offset within its reach.
        let (a, b) = unsafe { (slice::from_raw_parts(a, length), slice::from_raw_parts(b, length)) };
        self.put(match F::PRECISION {
            Precision::Double => self.context.simd.reduce(reduction, a, b).into(),
            Precision::Single => reduce_single(reduction, a, b),
        });
    }

    #[inline(always)]
    fn advance_ring(&mut self, mirrored: bool) {
        let (base, reach, head, value) = (self.word(), self.word(), self.word(), self.pop());
        let at = self.cell(head).0.min(reach as u64) as usize;
        *self.cell(base + at) = value;
        if mirrored {
            *self.cell(base + at + reach + 1) = value;
        }
        *self.cell(head) = Cell(if at == reach { 0 } else { at as u64 + 1 });
    }
}

/// The instructions.
impl<F: Float> Interpreter<'_, '_, F> {
    scalar_table!(define_scalars);
    instruction_table!(define_reductions);

    #[inline(always)]
    fn end(&mut self) {
        let now = self.cell(NOW_CELL);
        now.0 = now.0.wrapping_add(1);
        if self.context.item == self.context.last_item {
            self.pc = &LEAVE;
        } else {
            self.take_item();
            self.pc = self.context.code;
        }
    }

    #[inline(always)]
    fn output(&mut self) {
        let (now, Context { input, input_cells, output_cells, .. }) = (self.cell(NOW_CELL).0, &*self.context);
        // SAFETY: the loader's layout check: the output's cells follow the input's in the scratch area.
        let cells = unsafe { slice::from_raw_parts(input.add(*input_cells), *output_cells) };
        (self.context.sink)(now, cells);
        self.end();
    }

    #[inline(always)]
    fn stop(&mut self) {
        *self.cell(STOPPED_CELL) = Cell(self.word() as u64 + 1);
        self.pc = &LEAVE;
    }

    #[inline(always)]
    fn jump(&mut self) {
        self.branch(true);
    }

    #[inline(always)]
    fn jump_if(&mut self) {
        let condition = self.pop().bool();
        self.branch(condition);
    }

    #[inline(always)]
    fn jump_unless(&mut self) {
        let condition = self.pop().bool();
        self.branch(!condition);
    }

    #[inline(always)]
    fn switch(&mut self) {
        let (address, cases) = (self.word(), self.word());
        // `Jump` saw to it that `cases` jumps follow, and at least one.
        let case = self.cell(address).0.min(cases as u64 - 1) as usize;
        self.pc = self.pc.wrapping_add(case * (1 + size_of::<u32>()) + 1);
        self.jump();
    }

    #[inline(always)]
    fn repeat(&mut self) {
        let (index, _rounds) = (self.word(), self.word());
        *self.cell(index) = Cell::ZERO;
        self.put(Cell::ZERO);
    }

    #[inline(always)]
    fn next(&mut self) {
        // The count that ends the loop is the one on the stack, which `Stack` keeps the body from touching.
        let (index, rounds) = (self.word(), self.word());
        self.top.0 += 1;
        *self.cell(index) = self.top;
        let again = self.top.0 < rounds as u64;
        self.branch(again);
        if !again {
            self.pop();
        }
    }

    #[inline(always)]
    fn load(&mut self) {
        let address = self.word();
        let value = *self.cell(address);
        self.put(value);
    }

    #[inline(always)]
    fn push(&mut self) {
        let value = self.operand();
        self.put(value);
    }

    #[inline(always)]
    fn store(&mut self) {
        self.tee();
        self.pop();
    }

    #[inline(always)]
    fn tee(&mut self) {
        let address = self.word();
        *self.cell(address) = self.top;
    }

    #[inline(always)]
    fn select(&mut self) {
        let (otherwise, then) = (self.pop(), self.pop());
        self.top = core::hint::select_unpredictable(self.top.bool(), then, otherwise);
    }

    #[inline(always)]
    fn load_at(&mut self) {
        let source = self.source();
        // SAFETY: `Address`: a view has a cell at any offset within its reach.
        self.put(Cell(u64::from_le_bytes(unsafe { *source })));
    }

    #[inline(always)]
    fn store_at(&mut self) {
        let address = self.destination();
        *self.cell(address) = self.pop();
    }

    #[inline(always)]
    fn copy(&mut self) {
        let (length, to, from) = (self.word(), self.destination(), self.source());
        // SAFETY: `Address`: both views have `length` cells, and a destination is never constant data.
        unsafe { ptr::copy(from, self.memory.add(to).cast(), length) };
    }

    #[inline(always)]
    fn fill(&mut self) {
        let (length, to, value) = (self.word(), self.destination(), self.pop());
        // SAFETY: `Address`: the view has `length` cells of memory.
        unsafe { slice::from_raw_parts_mut(self.memory.add(to), length) }.fill(value);
    }

    #[inline(always)]
    fn ring(&mut self) {
        self.advance_ring(false);
    }

    #[inline(always)]
    fn mirror(&mut self) {
        self.advance_ring(true);
    }
}
