//! The built-in values and functions.

use qre_vm::isa::Op;
use qre_vm::kernels::Reduction;

use super::Expander;
use super::env::{Data, Env};
use crate::diagnostic::Fallible;
use crate::ir::{Head, Kind, Shape, Term};
use crate::resolve::Builtin;
use crate::source::Span;

impl Expander<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Data], span: Span, env: &Env) -> Fallible<Data> {
        use Builtin as B;
        Ok(match (builtin, args) {
            (B::Now, []) => Data::scalar(Shape::Int, Term::NOW),
            (B::Rate, []) => self.hertz(span, env).map(|hertz| self.float(hertz))?,
            (B::Pi, []) => self.float(std::f64::consts::PI),
            (B::Infinity, []) => self.float(f64::INFINITY),
            (B::Nan, []) => self.float(f64::NAN),

            (B::Clamp, [x, low, high]) => {
                let raised = self.numeric((Op::IMax, Op::FMax), &[x, low]);
                self.numeric((Op::IMin, Op::FMin), &[&raised, high])
            }
            (B::Int, [x]) => Data::scalar(Shape::Int, self.integer(x)),
            (B::Float, [x]) if x.is_float() => x.clone(),
            (B::Float, [x]) => {
                let integer = self.integer(x);
                Data::scalar(Shape::FLOAT, self.terms.op(Op::ToFloat, &[integer]))
            }
            (B::IsNan, [x]) => {
                let is_number = self.terms.op(Op::FEq, &[x.term(), x.term()]);
                Data::scalar(Shape::Bool, self.terms.not(is_number))
            }
            (B::Tan, [_]) => {
                let (sin, cos) = (self.instruction(Op::Sin, args), self.instruction(Op::Cos, args));
                self.instruction(Op::FDiv, &[sin, cos])
            }

            (B::Len, [array]) => self.int(super::arrays::parts(array).1.into()),
            (B::Sum, [_]) => self.reduce(Reduction::Sum, args, span, env)?,
            (B::Min, [_]) => self.reduce(Reduction::Least, args, span, env)?,
            (B::Max, [_]) => self.reduce(Reduction::Greatest, args, span, env)?,
            (B::Dot, [_, _]) => self.reduce(Reduction::Dot, args, span, env)?,
            (B::Set, [array, index, value]) => self.set(array, index.term(), value, span, env)?,
            (B::Slice, [array, from, len]) => self.slice(array, from.term(), len.term(), span, env)?,
            (B::Concat, [a, b]) => self.concat(a, b, span, env)?,
            _ => match *builtin.instructions() {
                [op] => self.instruction(op, args),
                [int, float] => self.instruction(if args[0].is_float() { float } else { int }, args),
                _ => return self.impossible(span),
            },
        })
    }

    fn instruction(&mut self, op: Op, args: &[Data]) -> Data {
        let result = self.numeric((op, op), &[&args[0], &args[args.len() - 1]][..args.len()]);
        let transcendental = matches!(op, Op::Exp | Op::Ln | Op::Sin | Op::Cos | Op::Atan | Op::Pow);
        self.heavy += usize::from(transcendental && !self.terms.is_constant(result.term()));
        result
    }

    fn integer(&mut self, x: &Data) -> Term {
        match x.shape {
            Shape::Int | Shape::Ticks(_) => x.term(),
            Shape::Float(_) => self.terms.op(Op::ToInt, &[x.term()]),
            _ => self.terms.make(Head::Cast, &[x.term()], Kind::Int.into()),
        }
    }

    /// Floats have instructions for this. Integers take a loop, since their order does not matter.
    fn reduce(&mut self, reduction: Reduction, args: &[Data], span: Span, env: &Env) -> Fallible<Data> {
        let (a, len) = (&args[0], super::arrays::parts(&args[0]).1);
        let b = self.conform(&args[args.len() - 1], &a.shape, span, env)?;
        if self.terms[a.term()].sort.kind == Kind::Float {
            let operands = &[a.term(), b.term()][..args.len()];
            return Ok(Data::scalar(
                Shape::FLOAT,
                self.terms.make(Head::Reduce(reduction), operands, Kind::Float.into()),
            ));
        }
        let (identity, op) = match reduction {
            Reduction::Dot | Reduction::Sum => (0, Op::IAdd),
            Reduction::Least => (i64::MAX, Op::IMin),
            Reduction::Greatest => (i64::MIN, Op::IMax),
        };
        let identity = self.int(identity);
        self.rounds(len.into(), identity, (span, env), &mut |this, index, total| {
            let mut element = this.element(a, index);
            if reduction == Reduction::Dot {
                let factor = this.element(&b, index);
                element = this.instruction(Op::IMul, &[element, factor]);
            }
            Ok(this.instruction(op, &[total.clone(), element]))
        })
    }
}
