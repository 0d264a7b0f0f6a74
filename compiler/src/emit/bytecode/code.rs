//! Instructions before they have addresses.

use qre_vm::Cell;
use qre_vm::isa::Op;
use smallvec::SmallVec;

use crate::ir::SiteId;
use crate::source::Span;

index_type!(pub(super) AreaId);
index_type!(pub(super) Label);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// Cells whose address the format fixes.
    Fixed(u32),
    /// Cells that last from one item to the next.
    State,
    /// At this offset among the input's cells and then the output's.
    Port(u32),
    /// Cells that are needed only from their first mention in a routine to their last.
    Temporary,
    /// At this offset in the constant data.
    Data(u32),
}

#[derive(Debug, Default)]
pub(super) struct Areas {
    /// Each area's class and length.
    pub(super) all: Vec<(Class, u32)>,
    pub(super) data: Vec<Cell>,
    pub(super) fixed_cells: u32,
    pub(super) port_cells: u32,
    /// The stage whose code is being written, and each piece of state with the stage that first needed it.
    pub(super) stage: Option<SiteId>,
    pub(super) owned: Vec<(SiteId, u32)>,
}

impl Areas {
    pub(super) fn add(&mut self, class: Class, len: u32) -> Address {
        self.owned.extend(self.stage.filter(|_| class == Class::State).map(|stage| (stage, len)));
        Address { area: AreaId::push(&mut self.all, (class, len)), offset: 0 }
    }

    pub(super) fn class(&self, address: Address) -> Class {
        self.all[address.area.index()].0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub(super) area: AreaId,
    pub(super) offset: u32,
}

/// Where some cells are: at `base`, plus the value of another cell clamped to a reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct View {
    pub(super) base: Address,
    pub(super) index: Option<(Address, u32)>,
}

impl From<Address> for View {
    fn from(base: Address) -> Self {
        Self { base, index: None }
    }
}

impl View {
    pub(super) fn shifted(self, cells: u32) -> Self {
        Self { base: Address { offset: self.base.offset + cells, ..self.base }, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Cell(Address),
    Constant(Cell),
    Number(u32),
    Target(Label),
    View(View),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Line {
    Label(Label),
    Instruction(Instruction),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Instruction {
    pub(super) op: Op,
    pub(super) operands: SmallVec<[Operand; 1]>,
    pub(super) origin: Option<Span>,
    pub(super) stage: Option<SiteId>,
}

impl Line {
    pub(super) fn instruction(&self) -> Option<&Instruction> {
        if let Self::Instruction(instruction) = self { Some(instruction) } else { None }
    }

    pub(super) fn op(&self) -> Option<Op> {
        self.instruction().map(|instruction| instruction.op)
    }

    /// Its one cell, if it is this instruction.
    pub(super) fn cell_of(&self, op: Op) -> Option<Address> {
        let instruction = self.instruction().filter(|instruction| instruction.op == op)?;
        if let [Operand::Cell(cell)] = instruction.operands[..] { Some(cell) } else { None }
    }
}

impl Instruction {
    /// Where it may jump to.
    pub(super) fn target(&self) -> Option<Label> {
        if let Some(&Operand::Target(label)) = self.operands.last() { Some(label) } else { None }
    }

    /// The areas that it reads or writes.
    pub(super) fn areas(&self) -> impl Iterator<Item = AreaId> {
        let addresses = self.operands.iter().flat_map(|operand| match *operand {
            Operand::Cell(address) => [Some(address), None],
            Operand::View(view) => [Some(view.base), view.index.map(|index| index.0)],
            _ => [None, None],
        });
        addresses.flatten().map(|address| address.area)
    }
}
