//! The scalar instructions. Those that a CPU does not round exactly call the interpreter's own definition.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlags};
use qre_vm::Precision;
use qre_vm::isa::Op;

use super::routines;
use super::{Lowering, inverted_if};
use crate::graph::Value;
use crate::types::floats;

impl Lowering<'_> {
    fn operand(&mut self, op: Op, value: Value) -> ir::Value {
        let precision = floats(op, self.graph.precision).0;
        let cell = self.read(value, precision == Some(Precision::Double));
        if precision != Some(Precision::Single) {
            return cell;
        }
        let half = self.builder.ins().ireduce(I32, cell);
        self.builder.ins().bitcast(F32, MemFlags::new(), half)
    }

    /// A result as a whole cell.
    pub(super) fn widened(&mut self, result: ir::Value) -> ir::Value {
        if self.builder.func.dfg.value_type(result) != F32 {
            return result;
        }
        let half = self.builder.ins().bitcast(I32, MemFlags::new(), result);
        self.builder.ins().uextend(I64, half)
    }

    pub(super) fn unary(&mut self, op: Op, value: Value) -> ir::Value {
        let a = self.operand(op, value);
        let ins = self.builder.ins();
        match op {
            Op::INeg => ins.ineg(a),
            Op::IAbs => ins.iabs(a),
            Op::Not => {
                let is_zero = ins.icmp_imm(IntCC::Equal, a, 0);
                self.builder.ins().uextend(I64, is_zero)
            }
            Op::ToFloat if self.graph.precision == Precision::Single => {
                let double = ins.fcvt_from_sint(F64, a);
                self.builder.ins().fdemote(F32, double)
            }
            Op::ToFloat => ins.fcvt_from_sint(F64, a),
            Op::Narrow => ins.fdemote(F32, a),
            Op::Widen => ins.fpromote(F64, a),
            Op::ToInt => ins.fcvt_to_sint_sat(I64, a),
            Op::FNeg => ins.fneg(a),
            Op::FAbs => ins.fabs(a),
            Op::Sqrt => ins.sqrt(a),
            Op::Floor if self.isa.has_round() => ins.floor(a),
            Op::Ceil if self.isa.has_round() => ins.ceil(a),
            _ => self.apply(op, [a, a]),
        }
    }

    pub(super) fn binary(&mut self, op: Op, values: [Value; 2]) -> ir::Value {
        if let Some(holds) = self.compare(op, values, false) {
            return self.builder.ins().uextend(I64, holds);
        }
        let [a, b] = values.map(|value| self.operand(op, value));
        let ins = self.builder.ins();
        match op {
            Op::IAdd => ins.iadd(a, b),
            Op::ISub => ins.isub(a, b),
            Op::IMul => ins.imul(a, b),
            Op::IDiv => self.quotient(a, b, values[1]),
            Op::IRem => {
                let quotient = self.quotient(a, b, values[1]);
                let whole = self.builder.ins().imul(quotient, b);
                self.builder.ins().isub(a, whole)
            }
            Op::IMin => ins.smin(a, b),
            Op::IMax => ins.smax(a, b),
            Op::And => ins.band(a, b),
            Op::Or => ins.bor(a, b),
            Op::Xor => ins.bxor(a, b),
            Op::Shl | Op::Shr => {
                let shifted = if op == Op::Shl { ins.ishl(a, b) } else { ins.ushr(a, b) };
                let is_short = self.builder.ins().icmp_imm(IntCC::UnsignedLessThan, b, 64);
                let zero = self.builder.ins().iconst(I64, 0);
                self.builder.ins().select(is_short, shifted, zero)
            }
            Op::FAdd => ins.fadd(a, b),
            Op::FSub => ins.fsub(a, b),
            Op::FMul => ins.fmul(a, b),
            Op::FDiv => ins.fdiv(a, b),
            Op::FMin => self.min(a, b),
            Op::FMax => self.max(a, b),
            _ => self.apply(op, [a, b]),
        }
    }

    /// `None` if `op` is not a comparison.
    pub(super) fn compare(&mut self, op: Op, values: [Value; 2], is_inverted: bool) -> Option<ir::Value> {
        let condition = match op {
            Op::ILt => Ok(IntCC::SignedLessThan),
            Op::ILe => Ok(IntCC::SignedLessThanOrEqual),
            Op::IGt => Ok(IntCC::SignedGreaterThan),
            Op::IGe => Ok(IntCC::SignedGreaterThanOrEqual),
            Op::IEq => Ok(IntCC::Equal),
            Op::INe => Ok(IntCC::NotEqual),
            Op::FLt => Err(FloatCC::LessThan),
            Op::FLe => Err(FloatCC::LessThanOrEqual),
            Op::FGt => Err(FloatCC::GreaterThan),
            Op::FGe => Err(FloatCC::GreaterThanOrEqual),
            Op::FEq => Err(FloatCC::Equal),
            _ => return None,
        };
        let [a, b] = values.map(|value| self.operand(op, value));
        Some(match condition {
            Ok(condition) => self.builder.ins().icmp(inverted_if(is_inverted, condition), a, b),
            Err(condition) => self.builder.ins().fcmp(inverted_if(is_inverted, condition), a, b),
        })
    }

    /// Not Cranelift's `fmin`, which treats NaN and zeros otherwise. This form is one instruction on x86.
    pub(super) fn min(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let is_below = self.builder.ins().fcmp(FloatCC::LessThan, b, a);
        self.builder.ins().select(is_below, b, a)
    }

    pub(super) fn max(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let is_above = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        self.builder.ins().select(is_above, b, a)
    }

    /// A CPU's division can trap on 0 and -1. For those two the quotient is the product.
    fn quotient(&mut self, a: ir::Value, b: ir::Value, divisor: Value) -> ir::Value {
        if matches!(divisor, Value::Constant(divisor) if !matches!(divisor.int(), -1 | 0)) {
            return self.builder.ins().sdiv(a, b);
        }
        let successor = self.builder.ins().iadd_imm(b, 1);
        let can_trap = self.builder.ins().icmp_imm(IntCC::UnsignedLessThan, successor, 2);
        let one = self.builder.ins().iconst(I64, 1);
        let safe = self.builder.ins().select(can_trap, one, b);
        let (quotient, product) = (self.builder.ins().sdiv(a, safe), self.builder.ins().imul(a, b));
        self.builder.ins().select(can_trap, product, quotient)
    }

    fn apply(&mut self, op: Op, operands: [ir::Value; 2]) -> ir::Value {
        let [a, b] = operands.map(|operand| {
            let cell = self.widened(operand);
            self.cast(cell, false)
        });
        let op = self.builder.ins().iconst(I64, op as i64);
        self.call(routines::scalar as _, &[self.context, op, a, b])
    }
}
