//! Getting from one instruction to the next, in two ways that share the instructions' code.
//!
//! A microcontroller runs one loop around a `match`, which is the smallest. A 64-bit CPU runs threaded code: each
//! instruction is a function that ends by calling the next, with the machine's registers as its arguments. The
//! optimiser makes those calls jumps. Nothing depends on that, since a chain of calls is cut off at a fixed length.

use core::marker::PhantomData;

use super::{Context, Interpreter};
use crate::Cell;
use crate::isa::{Op, instruction_table};
use crate::scalar::Float;

const IS_THREADED: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

/// The longest chain. Without optimisation every call in it takes stack.
const CHAIN: u32 = if cfg!(debug_assertions) { 16 } else { 512 };

/// `pc`, `sp` and `top`, where a chain was cut off.
pub(super) type Pause = (*const u8, *mut Cell, Cell);

/// Takes `pc`, `memory`, `sp`, `top`, the context and how many more instructions the chain may have.
type Handler = fn(*const u8, *mut Cell, *mut Cell, Cell, &mut Context<'_>, u32);

macro_rules! define_dispatch {
    (
        $($family:ident $about:literal {
            $($code:literal $op:ident $name:ident $operands:tt $pops:literal $pushes:literal $doc:literal;)*
        })*
        @fused { $($fused_code:literal $fused:ident $fused_name:ident = $($part:ident)+;)* }
    ) => {
        define_dispatch!(@all $($($code $name)*)* $($fused_code $fused_name)*);

        /// Has no code for the fused instructions, and looks up their parts instead.
        #[inline(always)]
        fn run_compact(mut self) {
            loop {
                self.has_jumped = false;
                let parts = Op::parts_of(self.operand());
                if parts.is_empty() {
                    return;
                }
                for &part in parts {
                    self.held = 0;
                    match part as u8 {
                        $($($code => {
                            self.$name();
                            self.spill();
                        })*)*
                        _ => {}
                    }
                    if self.has_jumped {
                        break;
                    }
                }
            }
        }

        $(#[inline(always)]
        fn $fused_name(&mut self) {
            $(
                if self.has_jumped {
                    return self.spill();
                }
                self.$part();
            )+
            self.spill();
        })*
    };
    (@all $($code:literal $name:ident)*) => {
        const HANDLERS: &'static [Handler; 256] = &{
            let mut handlers: [Handler; 256] = [|_, _, _, _, _, _| {}; 256];
            $(handlers[$code] = |pc, memory, sp, top, context, left| {
                let mut interpreter = Interpreter::<F>::new(pc.wrapping_add(1), memory, sp, top, context);
                interpreter.$name();
                interpreter.spill();
                interpreter.chain(left);
            };)*
            handlers
        };

        #[inline(always)]
        fn run_loop(mut self) {
            loop {
                (self.held, self.has_jumped) = (0, false);
                match self.operand::<u8>() {
                    $($code => {
                        self.$name();
                        self.spill();
                    })*
                    _ => return,
                }
            }
        }
    };
}

impl<'a, 'b, F: Float> Interpreter<'a, 'b, F> {
    instruction_table!(define_dispatch);

    #[inline(always)]
    pub(super) fn new(
        pc: *const u8,
        memory: *mut Cell,
        sp: *mut Cell,
        top: Cell,
        context: &'b mut Context<'a>,
    ) -> Self {
        let under = (Cell::ZERO, Cell::ZERO, Cell::ZERO);
        Self { float: PhantomData, pc, memory, sp, top, under, held: 0, has_jumped: false, context }
    }

    /// Runs instructions until `pc` comes to a byte that is not an opcode.
    #[inline(always)]
    pub(super) fn dispatch(self) {
        if cfg!(feature = "compact") {
            return self.run_compact();
        }
        if !IS_THREADED {
            return self.run_loop();
        }
        self.context.pause = Some((self.pc, self.sp, self.top));
        while let Some((pc, sp, top)) = self.context.pause.take() {
            Interpreter::<F>::new(pc, self.memory, sp, top, self.context).chain(CHAIN);
        }
    }

    #[inline(always)]
    fn chain(mut self, left: u32) {
        let (pc, left) = (self.pc, left - 1);
        if left == 0 {
            return pause(pc, self.memory, self.sp, self.top, self.context);
        }
        Self::HANDLERS[usize::from(self.operand::<u8>())](pc, self.memory, self.sp, self.top, self.context, left);
    }
}

/// Its arguments are a handler's, so that they stay in their registers.
#[cold]
#[inline(never)]
fn pause(pc: *const u8, memory: *mut Cell, sp: *mut Cell, top: Cell, context: &mut Context<'_>) {
    core::hint::black_box(memory);
    context.pause = Some((pc, sp, top));
}
