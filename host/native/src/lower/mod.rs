//! Turns a graph into a Cranelift function that runs a block of items.
//!
//! Every address comes from an operand that passed the verifier's `Address` check, with a view's offset clamped as
//! the interpreter clamps it, so the code touches only what the interpreter could.

mod arrays;
mod cells;
mod routines;
mod scalars;

use std::collections::{BTreeMap, HashMap};

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, Function, InstBuilder, JumpTableData, MemFlags, Signature};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use qre_vm::format::{NOW_CELL, STOPPED_CELL};
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Precision};

use crate::bank::{self, Bank};
use crate::graph::{Action, Address, Block, Effect, Exit, Graph, Interval, Source, Value};
use crate::homes::Homes;

/// Runs the items from `item` up to `end`, of which there must be at least one, and returns the new end of the rows.
pub(crate) type Entry = unsafe extern "C" fn(
    memory: *mut Cell,
    item: *const Cell,
    end: *const Cell,
    rows: *mut Cell,
    constants: *const Cell,
    context: *const Context,
) -> *mut Cell;

/// What the code needs only now and then.
#[repr(C)]
pub(crate) struct Context {
    pub(crate) tables: *const Cell,
    pub(crate) simd: Simd,
    pub(crate) precision: Precision,
}

/// The program's constant data, followed by the floats in its code, which are cheaper to load than to build.
pub(crate) struct Constants {
    pub(crate) cells: Vec<Cell>,
    places: HashMap<Cell, u32>,
}

impl Constants {
    pub(crate) fn new(data: Vec<Cell>) -> Self {
        Self { cells: data, places: HashMap::new() }
    }

    fn place(&mut self, value: Cell) -> u32 {
        *self.places.entry(value).or_insert_with(|| {
            self.cells.push(value);
            self.cells.len() as u32 - 1
        })
    }
}

/// Up to this many cases, comparisons are quicker than a table of jumps.
const COMPARED_CASES: usize = 8;
const CELL_BYTES: i64 = size_of::<Cell>() as i64;
const NOW: Address = NOW_CELL as Address;

struct Lowering<'a> {
    builder: FunctionBuilder<'a>,
    isa: &'a dyn TargetIsa,
    graph: &'a Graph,
    homes: &'a Homes,
    constants: &'a mut Constants,
    blocks: Vec<ir::Block>,
    /// Stores the registers and returns.
    finish: ir::Block,
    memory: ir::Value,
    end: ir::Value,
    data: ir::Value,
    context: ir::Value,
    /// `now` less the item's number, once the registers are loaded.
    epoch: ir::Value,
    item: Variable,
    rows: Variable,
    /// For each bank, the address of the current row of its table.
    cursors: Vec<Variable>,
    /// By cell and whether it is read as a float.
    variables: HashMap<(Address, bool), Variable>,
    /// The temporaries that the current block has written.
    written: BTreeMap<Address, ir::Value>,
}

pub(crate) fn lower(graph: &Graph, banks: &[Bank], constants: &mut Constants, isa: &dyn TargetIsa) -> Function {
    let (mut function, mut context) = (Function::new(), FunctionBuilderContext::new());
    function.signature = signature(isa, 6);
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [memory, item, end, rows, data, context] = std::array::from_fn(|index| builder.block_params(entry)[index]);
    let tables = builder.ins().load(I64, MemFlags::trusted(), context, std::mem::offset_of!(Context, tables) as i32);
    // A row is advanced to before it is read.
    let cursors: Vec<_> =
        banks.iter().map(|bank| builder.ins().iadd_imm(tables, (bank.table as i64 - 1) * CELL_BYTES)).collect();
    let mut variable = |value| {
        let variable = builder.declare_var(I64);
        builder.def_var(variable, value);
        variable
    };
    let lowering = Lowering {
        item: variable(item),
        rows: variable(rows),
        cursors: cursors.into_iter().map(variable).collect(),
        blocks: graph.blocks.iter().map(|_| builder.create_block()).collect(),
        finish: builder.create_block(),
        builder,
        isa,
        graph,
        homes: &Homes::of(graph),
        constants,
        memory,
        end,
        data,
        context,
        epoch: item,
        variables: HashMap::new(),
        written: BTreeMap::new(),
    };
    lowering.function();
    function
}

/// A C function of some words that returns one.
fn signature(isa: &dyn TargetIsa, words: usize) -> Signature {
    let word = AbiParam::new(I64);
    Signature { params: vec![word; words], returns: vec![word], call_conv: isa.default_call_conv() }
}

impl Lowering<'_> {
    fn function(mut self) {
        self.load_registers();
        self.start_item(0);
        for (index, block) in self.graph.blocks.iter().enumerate() {
            self.builder.switch_to_block(self.blocks[index]);
            if block.weight == 0.0 {
                self.builder.set_cold_block(self.blocks[index]);
            }
            for (position, action) in block.actions.iter().enumerate() {
                self.action(action, self.homes.types.stores_float(index, position));
            }
            self.publish(&self.homes.live_out[index]);
            self.exit(block);
            self.written.clear();
        }
        self.builder.switch_to_block(self.finish);
        self.builder.set_cold_block(self.finish);
        self.store_registers();
        let rows = self.builder.use_var(self.rows);
        self.builder.ins().return_(&[rows]);
        self.builder.seal_all_blocks();
        self.builder.finalize();
    }

    fn start_item(&mut self, block: usize) {
        if self.homes.copies_input {
            let input = &self.graph.layout.input;
            let item = self.builder.use_var(self.item);
            self.copy((self.memory, input.start), (item, 0), input.len() as u32);
        }
        self.builder.ins().jump(self.blocks[block], &[]);
    }

    fn action(&mut self, action: &Action, is_float: bool) {
        match *action {
            Action::Effect(Effect::Assign(cell, source)) => {
                let value = self.source(source, is_float);
                let value = self.widened(value);
                self.write(cell, value);
            }
            Action::Effect(Effect::Fill { length, to, value }) => {
                let (to, value) = (self.place(to), self.read(value, is_float));
                self.fill(to, value, length);
            }
            Action::Effect(Effect::Copy { length, to, from }) => {
                let (to, from) = (self.place(to), self.place(from));
                self.copy(to, from, length);
            }
            Action::Effect(Effect::Push(ring, value)) => {
                let value = self.read(value, is_float);
                self.push(ring, value);
            }
            Action::Output(start, end) => self.output(start..end),
            Action::Record(value) => {
                let (rows, value) = (self.advance(self.rows, 1), self.read(value, is_float));
                self.store((rows, 0), value);
            }
            Action::Advance(bank) => _ = self.advance(self.cursors[bank], 1),
            Action::Column { cell, bank, column } => {
                let row = self.builder.use_var(self.cursors[bank]);
                let value = self.load((row, (column * bank::COLUMN_CELLS) as u32), true);
                self.write(cell, value);
            }
        }
    }

    fn source(&mut self, source: Source, is_float: bool) -> ir::Value {
        match source {
            Source::Value(value) => self.read(value, is_float),
            Source::Unary(op, value) => self.scalar(op, &[value]),
            Source::Binary(op, values) => self.scalar(op, &values),
            Source::Select([test, then, otherwise]) => {
                // On x86, Cranelift selects floats with a branch, which the data may make unpredictable.
                let is_float = is_float && !cfg!(target_arch = "x86_64");
                let (test, then, otherwise) =
                    (self.read(test, false), self.read(then, is_float), self.read(otherwise, is_float));
                self.builder.ins().select(test, then, otherwise)
            }
            Source::Element(view) => {
                let place = self.place(view);
                self.load(place, is_float)
            }
            Source::Reduce(reduction, length, views) => self.reduce(reduction, length, views),
        }
    }

    /// Moves a pointer on by some cells, and returns where it was.
    fn advance(&mut self, pointer: Variable, cells: usize) -> ir::Value {
        let old = self.builder.use_var(pointer);
        let new = self.builder.ins().iadd_imm(old, cells as i64 * CELL_BYTES);
        self.builder.def_var(pointer, new);
        old
    }

    fn exit(&mut self, block: &Block) {
        let next: Vec<_> = block.next.iter().map(|&next| self.blocks[next]).collect();
        match block.exit {
            Exit::Jump => _ = self.builder.ins().jump(next[0], &[]),
            Exit::Compare(..) | Exit::Test(..) => {
                // Cranelift lets the second target follow without a jump, so that should be the likelier.
                let [first, second] = [0, 1].map(|side| self.graph.blocks[block.next[side]].weight);
                let is_first_likelier = first > second || first == second && block.next[0] < block.next[1];
                // Only on x86 can it lower the opposite of a comparison of floats, which holds for NaN.
                let can_invert = cfg!(target_arch = "x86_64") || matches!(block.exit, Exit::Test(..));
                let is_inverted = is_first_likelier && can_invert;
                let holds = match block.exit {
                    Exit::Compare(op, values) => {
                        let operands = values.map(|value| self.operand(op, value));
                        self.compare(op, operands, is_inverted)
                    }
                    Exit::Test(cell, interval) => self.test(cell, interval, is_inverted),
                    _ => unreachable!("the exit is one of those two"),
                };
                let (taken, other) = (next[usize::from(is_inverted)], next[usize::from(!is_inverted)]);
                self.builder.ins().brif(holds, taken, &[], other, &[]);
            }
            Exit::Switch(cell) => {
                let value = self.read(Value::Cell(cell), false);
                self.switch(value, 0, &next);
            }
            Exit::End => self.end_item(block.next[0]),
            Exit::Stop(stage) => {
                let stopped = self.builder.ins().iconst(I64, i64::from(stage) + 1);
                self.store((self.memory, STOPPED_CELL as Address), stopped);
                self.builder.ins().jump(self.finish, &[]);
            }
        }
    }

    fn end_item(&mut self, start: usize) {
        self.advance(self.item, self.graph.layout.input.len());
        let item = self.builder.use_var(self.item);
        let has_more = self.builder.ins().icmp(IntCC::NotEqual, item, self.end);
        let again = if self.homes.copies_input { self.builder.create_block() } else { self.blocks[start] };
        self.builder.ins().brif(has_more, again, &[], self.finish, &[]);
        if self.homes.copies_input {
            self.builder.switch_to_block(again);
            self.start_item(start);
        }
    }

    fn test(&mut self, cell: Address, interval: Interval, is_inverted: bool) -> ir::Value {
        let value = self.read(Value::Cell(cell), false);
        let (condition, value, limit) = match (interval.start as i64, interval.last() as i64) {
            (start, _) if interval.span == 0 => (IntCC::Equal, value, start),
            (start, _) if interval.span == u64::MAX - 1 => (IntCC::NotEqual, value, start.wrapping_sub(1)),
            (i64::MIN, last) => (IntCC::SignedLessThanOrEqual, value, last),
            (start, i64::MAX) => (IntCC::SignedGreaterThanOrEqual, value, start),
            (start, _) => {
                let distance = self.builder.ins().iadd_imm(value, start.wrapping_neg());
                (IntCC::UnsignedLessThanOrEqual, distance, interval.span as i64)
            }
        };
        self.builder.ins().icmp_imm(inverted_if(is_inverted, condition), value, limit)
    }

    /// Goes to the case for `value`, which is at least `first`. The last case takes every value beyond.
    fn switch(&mut self, value: ir::Value, first: usize, cases: &[ir::Block]) {
        if let [only] = *cases {
            self.builder.ins().jump(only, &[]);
        } else if cases.len() <= COMPARED_CASES {
            let (low, high) = cases.split_at(cases.len() / 2);
            let sides = [low, high].map(|cases| if let [only] = *cases { only } else { self.builder.create_block() });
            let is_low = self.builder.ins().icmp_imm(IntCC::UnsignedLessThan, value, (first + low.len()) as i64);
            self.builder.ins().brif(is_low, sides[0], &[], sides[1], &[]);
            for (side, first, cases) in [(sides[0], first, low), (sides[1], first + low.len(), high)] {
                if cases.len() > 1 {
                    self.builder.switch_to_block(side);
                    self.switch(value, first, cases);
                }
            }
        } else {
            let last = self.builder.ins().iconst(I64, cases.len() as i64 - 1);
            let index = self.builder.ins().umin(value, last);
            let index = self.builder.ins().ireduce(I32, index);
            let calls: Vec<_> = cases.iter().map(|&case| self.builder.func.dfg.block_call(case, &[])).collect();
            let (last, rest) = calls.split_last().expect("there are many cases");
            let table = self.builder.create_jump_table(JumpTableData::new(*last, rest));
            self.builder.ins().br_table(index, table);
        }
    }

    /// Calls one of `crate::routines`, all of which take words and return one.
    fn call(&mut self, routine: *const (), arguments: &[ir::Value]) -> ir::Value {
        let signature = self.builder.import_signature(signature(self.isa, arguments.len()));
        let address = self.builder.ins().iconst(I64, routine as i64);
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }
}

fn inverted_if<C: CondCode>(is_inverted: bool, condition: C) -> C {
    if is_inverted { condition.complement() } else { condition }
}

fn type_of(is_float: bool) -> ir::Type {
    if is_float { F64 } else { I64 }
}
