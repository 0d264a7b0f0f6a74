//! The native engine: compiles a program's step routine to machine code with Cranelift.
//!
//! It runs in the memory of a [`Machine`](qre_vm::Machine) and gives the same bits, so the two can take turns on one
//! stream. Starting a stream and setting its `param`s are left to the machine. [`Tiered`] chooses between the two.
//!
//! ```
//! use qre_native::Native;
//! use qre_vm::{Cell, Machine, Program};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let files = [("total.qre", "main: float -> float = iter(total = 0.0) { x <- any; yield total + x }")];
//! # let bytecode = qre_compiler::build("total.qre".as_ref(), &files, &Default::default()).bytecode.unwrap();
//! let program = Program::load(&bytecode)?;
//! let mut memory = vec![Cell::ZERO; program.memory_cells()];
//! Machine::new(&program, &mut memory)?;
//!
//! let mut totals = Vec::new();
//! let mut native = Native::compile(&program)?;
//! native.run(&mut memory, Cell::from_floats(&[1.0, 2.0]), |_, output| totals.push(output[0].float()))?;
//! assert_eq!(totals, [1.0, 3.0]);
//! # Ok(())
//! # }
//! ```
//!
//! The modules in the order that data flows: `graph`, `bank`, `homes` with `types`, `lower` and `executable`.

mod bank;
mod code;
mod executable;
mod graph;
mod homes;
mod lower;
mod tiered;
mod types;

use std::fmt::{self, Debug, Display, Formatter};
use std::sync::Arc;

use qre_vm::format::{NOW_CELL, STOPPED_CELL};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Clock, Program, StepError};

use crate::code::{Code, Workspace};
pub use crate::tiered::Tiered;

/// Why a program was not compiled. The interpreter runs it all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Declined {
    /// There is no code generator for this CPU, or the system refuses executable memory.
    Unsupported(String),
    /// Compiling would take too long.
    TooLarge,
    /// The code treats the machine's own cells as its own, which `qrec` never makes it do.
    Irregular,
}

impl Declined {
    fn unsupported(cause: impl Display) -> Self {
        Self::Unsupported(cause.to_string())
    }
}

impl Display for Declined {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsupported(cause) => write!(f, "the native engine cannot run on this computer: {cause}"),
            Self::TooLarge => f.write_str("the program is too large to compile quickly"),
            Self::Irregular => f.write_str("the program overwrites or indexes the machine's own cells"),
        }
    }
}

impl std::error::Error for Declined {}

/// A program as machine code, with the buffers that it runs in. A clone shares the code.
#[derive(Clone)]
pub struct Native {
    code: Arc<Code>,
    clock: Option<Clock>,
    workspace: Workspace,
    simd: Simd,
}

impl Native {
    /// Compiles `program` for this CPU.
    pub fn compile(program: &Program<'_>) -> Result<Self, Declined> {
        Ok(Self {
            code: Arc::new(Code::compile(program)?),
            clock: program.clock(),
            workspace: Workspace::default(),
            simd: Simd::detect(),
        })
    }

    /// Chooses the path for array instructions and filter banks. Every path gives the same bits.
    pub fn set_simd(&mut self, simd: Simd) {
        self.simd = simd;
    }

    /// How many of the program's `dot`s and `sum`s are computed for many items at once, as filter banks.
    pub fn banked_kernels(&self) -> usize {
        self.code.banks.iter().map(|bank| bank.kernels.len()).sum()
    }

    /// Does what [`Machine::run`](qre_vm::Machine::run) would on a machine resumed from `memory`, whose contents
    /// may be anything.
    ///
    /// # Panics
    ///
    /// If `memory` has fewer than [`Program::memory_cells`] cells.
    pub fn run(
        &mut self,
        memory: &mut [Cell],
        items: &[Cell],
        mut sink: impl FnMut(u64, &[Cell]),
    ) -> Result<(), StepError> {
        let (expected, row_cells) = (self.code.item_cells(), self.code.row_cells());
        if !items.len().is_multiple_of(expected) {
            return Err(StepError::ItemSize { expected, found: items.len() });
        }
        let mut engine = |memory: &mut [Cell], items: &[Cell], shift: u64| {
            for chunk in items.chunks(self.code.chunk * expected) {
                if memory[STOPPED_CELL] != Cell::ZERO {
                    break;
                }
                let rows = self.code.run(memory, chunk, &mut self.workspace, self.simd);
                rows.chunks_exact(row_cells).for_each(|row| sink(row[0].0.wrapping_add(shift), &row[1..]));
            }
        };
        match self.clock {
            Some(clock) => clock.run(memory, items, expected, engine)?,
            None => engine(memory, items, 0),
        }
        match memory[STOPPED_CELL].0.checked_sub(1) {
            None => Ok(()),
            Some(stage) => Err(StepError::Stopped { stage: stage as u32, sample: memory[NOW_CELL].0 }),
        }
    }
}

impl Debug for Native {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Native").field("simd", &self.simd).finish_non_exhaustive()
    }
}
