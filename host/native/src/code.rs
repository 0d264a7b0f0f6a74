//! Runs the passes in order, and the machine code on one chunk of items.

use qre_vm::format::{FIRST_PARAM_CELL, NOW_CELL};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Precision, Program};

use crate::Declined;
use crate::bank::{self, Bank};
use crate::executable::{self, Executable};
use crate::graph::{self, Access, Address, Block, Graph, Layout};
use crate::lower::{Constants, Context, lower};

/// The most basic instructions that are read, and the greatest size of the graphs made from them.
const MOST_INSTRUCTIONS: usize = 60_000;
const GREATEST_SIZE: usize = 30_000;
/// The room for one chunk's outputs, unless a single one needs more. It leaves most of the first-level cache free.
const ROWS_CELLS: usize = 2048;
/// The same with banks, which gain more from a long chunk than they lose in the cache.
const BANK_ROWS_CELLS: usize = 1 << 18;

pub(crate) struct Code {
    layout: Layout,
    precision: Precision,
    constants: Vec<Cell>,
    pub(crate) banks: Vec<Bank>,
    /// A function for each bank that records its pushes, and then the step routine's.
    executable: Executable,
    /// The most items for one call.
    pub(crate) chunk: usize,
}

/// Buffers, which get their size on first use.
#[derive(Clone, Default)]
pub(crate) struct Workspace {
    /// Each output after its `now`, or a bank's pushes.
    rows: Vec<Cell>,
    /// The memory in which banks run ahead.
    ahead: Vec<Cell>,
    banks: bank::Space,
}

impl Code {
    pub(crate) fn compile(program: &Program<'_>) -> Result<Self, Declined> {
        let isa = executable::host()?;
        let mut data: Vec<_> = program.data().iter().map(|&bytes| Cell(u64::from_le_bytes(bytes))).collect();
        let mut graph = graph::lift(program, MOST_INSTRUCTIONS).ok_or(Declined::TooLarge)?;
        graph::simplify(&mut graph, &data);
        let room = GREATEST_SIZE.checked_sub(graph.size()).ok_or(Declined::TooLarge)?;
        if is_irregular(&graph) {
            return Err(Declined::Irregular);
        }
        graph::weigh(&mut graph);
        let (banks, mut graphs) = bank::find(&mut graph, &mut data, room);
        let layout = graph.layout.clone();
        graphs.push(graph);

        let mut constants = Constants::new(data);
        graphs.iter_mut().for_each(graph::close_loops);
        let functions = graphs.iter().map(|graph| lower(graph, &banks, &mut constants, &*isa)).collect();
        let fitting = |cells: usize| (cells / (1 + layout.output.len())).max(1);
        let chunk = if banks.is_empty() { fitting(ROWS_CELLS) } else { fitting(BANK_ROWS_CELLS).min(bank::CHUNK) };
        Ok(Self {
            layout,
            precision: program.precision(),
            constants: constants.cells,
            banks,
            executable: Executable::new(isa, functions)?,
            chunk,
        })
    }

    pub(crate) fn item_cells(&self) -> usize {
        self.layout.input.len()
    }

    pub(crate) fn row_cells(&self) -> usize {
        1 + self.layout.output.len()
    }

    /// Runs from one to `self.chunk` whole items, and returns the rows of their outputs.
    pub(crate) fn run<'w>(
        &self,
        memory: &mut [Cell],
        items: &[Cell],
        space: &'w mut Workspace,
        simd: Simd,
    ) -> &'w [Cell] {
        let Workspace { rows, ahead, banks } = space;
        rows.resize(self.chunk * self.row_cells(), Cell::ZERO);
        if let Some(last) = self.banks.last() {
            ahead.resize(self.layout.stack.end as usize, Cell::ZERO);
            banks.tables.resize(last.table_end(), Cell::ZERO);
        }
        for (index, bank) in self.banks.iter().enumerate() {
            for cells in bank.upstream.iter().map(|cells| cells.start as usize..cells.end as usize) {
                ahead[cells.clone()].copy_from_slice(&memory[cells]);
            }
            let pushes = self.call(index, ahead, items, rows, &banks.tables, simd);
            bank.tabulate(memory, pushes, &self.constants, banks, simd);
        }
        self.call(self.banks.len(), memory, items, rows, &banks.tables, simd)
    }

    fn call<'r>(
        &self,
        function: usize,
        memory: &mut [Cell],
        items: &[Cell],
        rows: &'r mut [Cell],
        tables: &[Cell],
        simd: Simd,
    ) -> &'r [Cell] {
        let count = items.len() / self.item_cells();
        assert!((1..=self.chunk).contains(&count) && count * self.item_cells() == items.len());
        assert!(memory.len() >= self.layout.stack.end as usize, "the memory is too small for the program");
        let (entry, items) = (self.executable.entries[function], items.as_ptr_range());
        let (start, context) =
            (rows.as_mut_ptr(), Context { tables: tables.as_ptr(), simd, precision: self.precision });
        // SAFETY: `Address` and `Stack` keep the code within the program's memory and constants, and `Jump` and
        // `Loop` make each item finish. An item adds at most one row and moves each bank on by at most one, always
        // before reading it, and `run` sized the rows and tables for `self.chunk` items.
        let written = unsafe {
            let end = entry(memory.as_mut_ptr(), items.start, items.end, start, self.constants.as_ptr(), &context);
            end.offset_from_unsigned(start)
        };
        &rows[..written]
    }
}

/// Compiled code works `now` out for itself, and looks for a stop only where there is a `stop`.
fn is_irregular(graph: &Graph) -> bool {
    let is_irregular = |access: Access| {
        access.writes() && access.cells.start < FIRST_PARAM_CELL as Address
            || access.is_array && access.cells.contains(&(NOW_CELL as Address))
    };
    graph.blocks.iter().flat_map(Block::accesses).any(is_irregular)
}
