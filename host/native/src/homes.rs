//! Decides where each cell lives while a block of items runs.

use std::collections::{BTreeMap, HashMap};

use qre_decode::CellSet;
use qre_vm::format::NOW_CELL;

use crate::graph::{Access, Address, Exit, Graph, Spans};
use crate::types::Types;

/// How many integer and float cells are kept in registers. Left to spill, Cranelift would shuffle the rest between
/// stack slots on every edge, which is slower than leaving them where they are.
const REGISTERS: [usize; 2] = if cfg!(target_arch = "x86_64") { [7, 11] } else { [16, 24] };

/// The most cells that are temporaries.
const TEMPORARIES: u32 = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Home {
    Memory,
    /// Worked out from the item's address when it is read.
    Now,
    /// Read from the item where it lies, at this index.
    Item(u32),
    /// Loaded before the first item and stored after the last.
    Register {
        is_float: bool,
    },
    /// Always written before it is read within an item, so never stored. The number is its bit in [`Homes::live_out`].
    Temporary(u32),
}

pub(crate) struct Homes {
    /// Ordered, so that the same bytecode gives the same machine code.
    cells: BTreeMap<Address, Home>,
    /// Whether each item must be copied to the input cells.
    pub(crate) copies_input: bool,
    /// The temporaries that are needed after each block.
    pub(crate) live_out: Vec<CellSet>,
    pub(crate) types: Types,
}

impl Homes {
    pub(crate) fn of(graph: &Graph) -> Self {
        let layout = &graph.layout;
        let accesses: Vec<Vec<_>> = graph.blocks.iter().map(|block| block.accesses().collect()).collect();
        let spans = |is_chosen: fn(&Access) -> bool| -> Spans {
            accesses.iter().flatten().filter(|access| is_chosen(access)).map(|access| access.cells.clone()).collect()
        };
        let (arrays, written) = (spans(|access| access.is_array), spans(Access::writes));
        let copies_input = arrays.overlaps(&layout.input) || written.overlaps(&layout.input);

        let mut weights = BTreeMap::<Address, f32>::new();
        for (block, accesses) in graph.blocks.iter().zip(&accesses) {
            for access in accesses.iter().filter(|access| !arrays.overlaps(&access.cells)) {
                *weights.entry(access.cells.start).or_default() += block.weight;
            }
        }
        let mut ranked = Vec::from_iter(weights);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let ranked = ranked.into_iter().map(|entry| entry.0);

        let bits: HashMap<_, _> = ranked.clone().filter(|&cell| cell >= layout.input.end).zip(0..TEMPORARIES).collect();
        let (live_out, carried) = liveness(graph, &accesses, &bits);
        let temporary = |cell| bits.get(&cell).copied().filter(|&bit| !carried.contains(bit));
        let types = Types::of(graph, |cell| temporary(cell).is_some());

        let (mut cells, mut free) = (BTreeMap::new(), REGISTERS);
        cells.insert(NOW_CELL as Address, Home::Now);
        for cell in ranked {
            let is_float = types.holds_floats(cell);
            if layout.input.contains(&cell) {
                cells.extend((!copies_input).then_some((cell, Home::Item(cell - layout.input.start))));
            } else if let Some(bit) = temporary(cell) {
                cells.insert(cell, Home::Temporary(bit));
            } else if written.contains(cell) && free[usize::from(is_float)] > 0 {
                free[usize::from(is_float)] -= 1;
                cells.insert(cell, Home::Register { is_float });
            }
        }
        Self { cells, copies_input, live_out, types }
    }

    pub(crate) fn of_cell(&self, cell: Address) -> Home {
        self.cells.get(&cell).copied().unwrap_or(Home::Memory)
    }

    /// The cells that are not in memory.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Address, Home)> {
        self.cells.iter().map(|(&cell, &home)| (cell, home))
    }
}

/// Of the cells that have bits, those needed after each block, and those that an item may need from an earlier one.
fn liveness(graph: &Graph, accesses: &[Vec<Access>], bits: &HashMap<Address, u32>) -> (Vec<CellSet>, CellSet) {
    let as_bit = |access: &Access| bits.get(&access.cells.start).map(|&bit| Access::cell(bit, access.mode));
    let accesses: Vec<Vec<_>> = accesses.iter().map(|accesses| accesses.iter().filter_map(as_bit).collect()).collect();
    let (mut live_in, mut live_out) = (vec![CellSet::new(0); accesses.len()], vec![CellSet::new(0); accesses.len()]);
    let successors = |index: usize| graph.blocks[index].onward().iter().copied();
    qre_decode::liveness::solve(accesses.len(), TEMPORARIES, successors, |index, live| {
        live_out[index].clone_from(live);
        live.undo(&accesses[index]);
        live_in[index].clone_from(live);
        Some(())
    });
    let starts = graph.blocks.iter().filter(|block| matches!(block.exit, Exit::End)).map(|block| block.next[0]);
    let mut carried = live_in[0].clone();
    starts.for_each(|start| carried.add(&live_in[start]));
    (live_out, carried)
}
