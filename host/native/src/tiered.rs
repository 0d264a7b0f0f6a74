//! Interprets a program until it has run long enough to be worth compiling, and compiles it once for the process.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use qre_vm::kernels::Simd;
use qre_vm::{Bounds, Cell, Clock, Machine, Precision, Program, StepError};

use crate::{Declined, Native};

/// How long a program is interpreted first, in nanoseconds: about a quarter of the time that compiling takes. A
/// short input then never waits for the compiler, and a long one loses little.
const PATIENCE: u64 = 100_000;
const PATIENCE_FOR_A_BYTE: u64 = 200;
/// How many programs the process remembers.
const REMEMBERED: usize = 8;

/// What the engines of one program share.
#[derive(Debug)]
struct Shared {
    /// With `code` and `data`, everything that the machine code depends on.
    shape: (Bounds, Precision, usize, usize, Option<Clock>),
    code: Vec<u8>,
    data: Vec<[u8; 8]>,
    /// Nanoseconds spent interpreting.
    spent: AtomicU64,
    /// Set by the engine that compiles. The others go on interpreting meanwhile.
    is_claimed: AtomicBool,
    native: OnceLock<Result<Native, Declined>>,
}

impl Shared {
    fn of(program: &Program<'_>) -> Arc<Self> {
        static RECENT: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
        let shape =
            (program.bounds(), program.precision(), program.input().cells(), program.output().cells(), program.clock());
        let ([_, _, step], data) = (program.routines(), program.data());
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        let known =
            recent.iter().position(|known| known.shape == shape && known.code == step.code() && known.data == data);
        let shared = known.map(|index| recent.remove(index)).unwrap_or_else(|| {
            let (spent, is_claimed, native) = Default::default();
            Arc::new(Self { shape, code: step.code().to_vec(), data: data.to_vec(), spent, is_claimed, native })
        });
        recent.insert(0, Arc::clone(&shared));
        recent.truncate(REMEMBERED);
        shared
    }
}

/// Runs a program on whichever engine is the quicker for the input so far.
///
/// All that are made for the same bytecode count their time together and share one compilation.
#[derive(Clone, Debug)]
pub struct Tiered<'p> {
    program: Program<'p>,
    shared: Arc<Shared>,
    native: Option<Native>,
}

impl<'p> Tiered<'p> {
    /// Compiles nothing yet.
    pub fn new(program: &Program<'p>) -> Self {
        Self { program: *program, shared: Shared::of(program), native: None }
    }

    /// Compiles without waiting any longer. A program that is declined goes on being interpreted.
    pub fn compile(&mut self) -> Result<(), Declined> {
        self.native = Some(self.shared.native.get_or_init(|| Native::compile(&self.program)).clone()?);
        Ok(())
    }

    /// Whether the last items ran as machine code, and so the next will.
    pub fn is_compiled(&self) -> bool {
        self.native.is_some()
    }

    /// As [`Native::run`].
    pub fn run(
        &mut self,
        memory: &mut [Cell],
        items: &[Cell],
        sink: impl FnMut(u64, &[Cell]),
    ) -> Result<(), StepError> {
        if self.native.is_none() {
            let Shared { code, spent, is_claimed, native, .. } = &*self.shared;
            let is_due = spent.load(Relaxed) >= PATIENCE + PATIENCE_FOR_A_BYTE * code.len() as u64;
            if is_due && !is_claimed.swap(true, Relaxed) {
                native.get_or_init(|| Native::compile(&self.program));
            }
            self.native = native.get().and_then(|compiled| compiled.as_ref().ok()).cloned();
        }
        if let Some(native) = &mut self.native {
            return native.run(memory, items, sink);
        }
        let mut machine = Machine::resume(&self.program, memory, Simd::detect()).expect("the memory is too small");
        let start = Instant::now();
        let result = machine.run(items, sink);
        self.shared.spent.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }
}
