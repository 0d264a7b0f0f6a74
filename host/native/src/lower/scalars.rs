//! The scalar instructions. Those that a CPU does not round exactly call the interpreter's own definition.

#![deny(clippy::wildcard_enum_match_arm)]

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlags};
use qre_decode::Relation;
use qre_vm::Precision;
use qre_vm::isa::Scalar;

use super::routines;
use super::{Lowering, inverted_if};
use crate::graph::Value;

impl Lowering<'_> {
    pub(super) fn operand(&mut self, op: Scalar, value: Value) -> ir::Value {
        let precision = self.graph.precision.of_floats(op)[0];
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

    /// An instruction on one value or on two.
    pub(super) fn scalar(&mut self, op: Scalar, values: &[Value]) -> ir::Value {
        use Scalar::*;
        let a = self.operand(op, values[0]);
        let b = values.get(1).map_or(a, |&value| self.operand(op, value));
        let ins = self.builder.ins();
        match op {
            IAdd => ins.iadd(a, b),
            ISub => ins.isub(a, b),
            IMul => ins.imul(a, b),
            IDiv => self.quotient(a, b, values[1]),
            IRem => {
                let quotient = self.quotient(a, b, values[1]);
                let whole = self.builder.ins().imul(quotient, b);
                self.builder.ins().isub(a, whole)
            }
            IMin => ins.smin(a, b),
            IMax => ins.smax(a, b),
            INeg => ins.ineg(a),
            IAbs => ins.iabs(a),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            Shl | Shr => {
                let shifted = if op == Shl { ins.ishl(a, b) } else { ins.ushr(a, b) };
                let is_short = self.builder.ins().icmp_imm(IntCC::UnsignedLessThan, b, 64);
                let zero = self.builder.ins().iconst(I64, 0);
                self.builder.ins().select(is_short, shifted, zero)
            }
            Not => {
                let is_zero = ins.icmp_imm(IntCC::Equal, a, 0);
                self.builder.ins().uextend(I64, is_zero)
            }
            ILt | ILe | IGt | IGe | IEq | INe | FLt | FLe | FGt | FGe | FEq => {
                let holds = self.compare(op, [a, b], false);
                self.builder.ins().uextend(I64, holds)
            }
            ToFloat if self.graph.precision == Precision::Single => {
                let double = ins.fcvt_from_sint(F64, a);
                self.builder.ins().fdemote(F32, double)
            }
            ToFloat => ins.fcvt_from_sint(F64, a),
            ToInt => ins.fcvt_to_sint_sat(I64, a),
            Narrow => ins.fdemote(F32, a),
            Widen => ins.fpromote(F64, a),
            FAdd => ins.fadd(a, b),
            FSub => ins.fsub(a, b),
            FMul => ins.fmul(a, b),
            FDiv => ins.fdiv(a, b),
            FMin => self.min(a, b),
            FMax => self.max(a, b),
            FNeg => ins.fneg(a),
            FAbs => ins.fabs(a),
            Sqrt => ins.sqrt(a),
            Floor if self.isa.has_round() => ins.floor(a),
            Ceil if self.isa.has_round() => ins.ceil(a),
            Floor | Ceil | Round | Exp | Ln | Sin | Cos | Atan | Pow => self.apply(op, [a, b]),
        }
    }

    pub(super) fn compare(&mut self, op: Scalar, [a, b]: [ir::Value; 2], is_inverted: bool) -> ir::Value {
        let (of_integers, of_floats) = match Relation::of(op).expect("the instruction is a comparison") {
            Relation::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Relation::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Relation::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Relation::AtLeast => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            Relation::Equal => (IntCC::Equal, FloatCC::Equal),
            Relation::Unequal => (IntCC::NotEqual, FloatCC::NotEqual),
        };
        if self.builder.func.dfg.value_type(a).is_float() {
            self.builder.ins().fcmp(inverted_if(is_inverted, of_floats), a, b)
        } else {
            self.builder.ins().icmp(inverted_if(is_inverted, of_integers), a, b)
        }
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

    fn apply(&mut self, op: Scalar, operands: [ir::Value; 2]) -> ir::Value {
        let [a, b] = operands.map(|operand| {
            let cell = self.widened(operand);
            self.cast(cell, false)
        });
        let op = self.builder.ins().iconst(I64, op as i64);
        self.call(routines::scalar as _, &[self.context, op, a, b])
    }
}
