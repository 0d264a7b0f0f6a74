//! Reads and writes cells, wherever they live.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlags};
use cranelift_frontend::Variable;
use qre_decode::CellSet;

use super::{CELL_BYTES, Lowering, NOW, type_of};
use crate::graph::{Address, Value};
use crate::homes::Home;

/// A pointer, and a number of cells after it.
pub(super) type CellPointer = (ir::Value, u32);

impl Lowering<'_> {
    pub(super) fn read(&mut self, value: Value, is_float: bool) -> ir::Value {
        let cell = match value {
            Value::Cell(cell) => cell,
            Value::Constant(value) if is_float => {
                let place = self.constants.place(value);
                return self.load((self.data, place), true);
            }
            Value::Constant(value) => return self.builder.ins().iconst(I64, value.int()),
        };
        let value = match self.homes.of_cell(cell) {
            Home::Memory => self.load((self.memory, cell), is_float),
            Home::Now => {
                let count = self.item_number();
                self.builder.ins().iadd(count, self.epoch)
            }
            Home::Item(index) => {
                let item = self.builder.use_var(self.item);
                self.load((item, index), is_float)
            }
            Home::Register { is_float } => self.get(cell, is_float),
            Home::Temporary(_) => self.written.get(&cell).copied().unwrap_or_else(|| self.get(cell, is_float)),
        };
        self.cast(value, is_float)
    }

    pub(super) fn write(&mut self, cell: Address, value: ir::Value) {
        match self.homes.of_cell(cell) {
            Home::Memory => self.store((self.memory, cell), value),
            Home::Item(_) | Home::Now => unreachable!("a written input is in memory, and writing `now` is declined"),
            Home::Register { is_float } => self.set(cell, is_float, value),
            Home::Temporary(_) => _ = self.written.insert(cell, value),
        }
    }

    /// Offers later blocks each live temporary both as an integer and as a float. What they do not use is dropped.
    pub(super) fn publish(&mut self, live: &CellSet) {
        for (cell, value) in self.written.clone() {
            if matches!(self.homes.of_cell(cell), Home::Temporary(bit) if live.contains(bit)) {
                self.set(cell, false, value);
                self.set(cell, true, value);
            }
        }
    }

    /// A number that goes up by one for each item: the item's address divided exactly by the size of an item.
    fn item_number(&mut self) -> ir::Value {
        let bytes = self.graph.layout.input.len() as i64 * CELL_BYTES;
        let odd = bytes >> bytes.trailing_zeros();
        // Newton's iteration doubles the correct bits of the inverse modulo 2⁶⁴, from three.
        let inverse = (0..5).fold(odd, |x, _| x.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(x))));
        let item = self.builder.use_var(self.item);
        let shifted = self.builder.ins().ushr_imm(item, i64::from(bytes.trailing_zeros()));
        self.builder.ins().imul_imm(shifted, inverse)
    }

    pub(super) fn load_registers(&mut self) {
        let (now, count) = (self.load((self.memory, NOW), false), self.item_number());
        self.epoch = self.builder.ins().isub(now, count);
        for (cell, home) in self.homes.iter() {
            if let Home::Register { is_float } = home {
                let value = self.load((self.memory, cell), is_float);
                self.set(cell, is_float, value);
            }
        }
    }

    pub(super) fn store_registers(&mut self) {
        let now = self.read(Value::Cell(NOW), false);
        self.store((self.memory, NOW), now);
        for (cell, home) in self.homes.iter() {
            if let Home::Register { is_float } = home {
                let value = self.get(cell, is_float);
                self.store((self.memory, cell), value);
            }
        }
    }

    pub(super) fn load(&mut self, (pointer, cells): CellPointer, is_float: bool) -> ir::Value {
        let (pointer, offset) = self.displaced(pointer, cells);
        self.builder.ins().load(type_of(is_float), MemFlags::trusted(), pointer, offset)
    }

    pub(super) fn store(&mut self, (pointer, cells): CellPointer, value: ir::Value) {
        let (pointer, offset) = self.displaced(pointer, cells);
        self.builder.ins().store(MemFlags::trusted(), value, pointer, offset);
    }

    pub(super) fn pointer(&mut self, (pointer, cells): CellPointer) -> ir::Value {
        self.builder.ins().iadd_imm(pointer, i64::from(cells) * CELL_BYTES)
    }

    /// Nothing bounds the constant data, so an offset in it may not fit an instruction.
    fn displaced(&mut self, pointer: ir::Value, cells: u32) -> (ir::Value, i32) {
        match i32::try_from(i64::from(cells) * CELL_BYTES) {
            Ok(offset) => (pointer, offset),
            Err(_) => (self.pointer((pointer, cells)), 0),
        }
    }

    pub(super) fn cast(&mut self, value: ir::Value, is_float: bool) -> ir::Value {
        if self.builder.func.dfg.value_type(value) == type_of(is_float) {
            return value;
        }
        self.builder.ins().bitcast(type_of(is_float), MemFlags::new(), value)
    }

    fn variable(&mut self, cell: Address, is_float: bool) -> Variable {
        *self.variables.entry((cell, is_float)).or_insert_with(|| self.builder.declare_var(type_of(is_float)))
    }

    fn get(&mut self, cell: Address, is_float: bool) -> ir::Value {
        let variable = self.variable(cell, is_float);
        self.builder.use_var(variable)
    }

    fn set(&mut self, cell: Address, is_float: bool, value: ir::Value) {
        let (variable, value) = (self.variable(cell, is_float), self.cast(value, is_float));
        self.builder.def_var(variable, value);
    }
}
