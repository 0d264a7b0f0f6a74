//! The actions on views and rings.

#![deny(clippy::wildcard_enum_match_arm)]

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use qre_vm::Precision;
use qre_vm::kernels::{LANES, Reduction};

use super::cells::CellPointer;
use super::routines;
use super::{CELL_BYTES, Lowering, NOW};
use crate::graph::{Address, INLINE_CELLS, Ring, Value, View};

impl Lowering<'_> {
    pub(super) fn place(&mut self, view: View) -> CellPointer {
        let space = if view.in_data { self.data } else { self.memory };
        let Some(offset) = view.offset else { return (space, view.base) };
        let mut offset = self.read(Value::Cell(offset), false);
        if !view.is_within {
            let [zero, reach] = [0, view.reach].map(|limit| self.number(limit));
            offset = self.builder.ins().smin(offset, reach);
            offset = self.builder.ins().smax(offset, zero);
        }
        (self.indexed(space, offset), view.base)
    }

    fn indexed(&mut self, pointer: ir::Value, index: ir::Value) -> ir::Value {
        let bytes = self.builder.ins().ishl_imm(index, i64::from(CELL_BYTES.ilog2()));
        self.builder.ins().iadd(pointer, bytes)
    }

    fn number(&mut self, number: u32) -> ir::Value {
        self.builder.ins().iconst(I64, i64::from(number))
    }

    pub(super) fn copy(&mut self, to: CellPointer, from: CellPointer, length: u32) {
        if length > INLINE_CELLS {
            let arguments = [self.pointer(to), self.pointer(from), self.number(length)];
            self.call(routines::copy as _, &arguments);
            return;
        }
        // All are loaded first, since the two may overlap.
        let values: Vec<_> = (0..length).map(|index| self.load((from.0, from.1 + index), false)).collect();
        values.into_iter().zip(to.1..).for_each(|(value, cell)| self.store((to.0, cell), value));
    }

    pub(super) fn fill(&mut self, to: CellPointer, value: ir::Value, length: u32) {
        if length > INLINE_CELLS {
            let arguments = [self.pointer(to), self.cast(value, false), self.number(length)];
            self.call(routines::fill as _, &arguments);
        } else {
            (to.1..to.1 + length).for_each(|cell| self.store((to.0, cell), value));
        }
    }

    pub(super) fn push(&mut self, ring: Ring, value: ir::Value) {
        let head = self.read(Value::Cell(ring.head), false);
        let [zero, last] = [0, ring.length - 1].map(|limit| self.number(limit));
        let at = self.builder.ins().umin(head, last);
        let pointer = self.indexed(self.memory, at);
        self.store((pointer, ring.base), value);
        if ring.is_mirrored {
            self.store((pointer, ring.base + ring.length), value);
        }
        // From the head and not from `at`, which would lengthen the chain from one item to the next.
        let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, head, last);
        let after = self.builder.ins().iadd_imm(head, 1);
        let head = self.builder.ins().select(has_room, after, zero);
        self.write(ring.head, head);
    }

    pub(super) fn output(&mut self, output: Range<Address>) {
        let (row, now) = (self.advance(self.rows, 1 + output.len()), self.read(Value::Cell(NOW), false));
        self.store((row, 0), now);
        if output.len() > INLINE_CELLS as usize {
            return self.copy((row, 1), (self.memory, output.start), output.len() as u32);
        }
        for (cell, index) in output.zip(1..) {
            let value = self.read(Value::Cell(cell), self.homes.types.holds_floats(cell));
            self.store((row, index), value);
        }
    }

    pub(super) fn reduce(&mut self, reduction: Reduction, length: u32, views: [View; 2]) -> ir::Value {
        let [a, b] = views.map(|view| self.place(view));
        if length > INLINE_CELLS || self.graph.precision != Precision::Double {
            let arguments =
                [self.context, self.number(reduction as u32), self.pointer(a), self.pointer(b), self.number(length)];
            return self.call(routines::reduce as _, &arguments);
        }
        // The order of `qre_vm::kernels`, with at most one term in a lane. Joining an empty lane changes nothing.
        const { assert!(INLINE_CELLS as usize <= LANES) };
        let mut lanes: Vec<_> =
            (0..length).map(|index| self.term(reduction, [a, b].map(|at| (at.0, at.1 + index)))).collect();
        while lanes.len() > 1 {
            let upper = lanes.split_off(lanes.len().next_power_of_two() / 2);
            lanes.iter_mut().zip(upper).for_each(|(lane, upper)| *lane = self.join(reduction, *lane, upper));
        }
        lanes[0]
    }

    fn term(&mut self, reduction: Reduction, [a, b]: [CellPointer; 2]) -> ir::Value {
        let a = self.load(a, true);
        let identity = match reduction {
            Reduction::Sum => return a,
            Reduction::Dot => {
                let b = self.load(b, true);
                return self.builder.ins().fmul(a, b);
            }
            Reduction::Least => f64::INFINITY,
            Reduction::Greatest => f64::NEG_INFINITY,
        };
        // This is what drops a NaN.
        let identity = self.read(Value::Constant(identity.into()), true);
        self.join(reduction, identity, a)
    }

    fn join(&mut self, reduction: Reduction, a: ir::Value, b: ir::Value) -> ir::Value {
        match reduction {
            Reduction::Dot | Reduction::Sum => self.builder.ins().fadd(a, b),
            Reduction::Least => self.min(a, b),
            Reduction::Greatest => self.max(a, b),
        }
    }
}
