//! Arrays, as operations on the flat array of each leaf.

use std::rc::Rc;

use qre_vm::isa::Op;

use super::Expander;
use super::env::{Data, Env};
use super::marks::Marks;
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Shape, Term};
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprId, Literal};

/// The shape of an array's elements, and how many it has.
pub(super) fn parts(array: &Data) -> (&Shape, u32) {
    match &array.shape {
        Shape::Array(element, len) => (element, *len),
        other => (other, 1),
    }
}

impl Expander<'_> {
    /// The shape of an array, if it is within the limits.
    pub(super) fn array_of(&self, element: &Shape, len: i64, span: Span, env: &Env) -> Fallible<Shape> {
        if len < 1 {
            let error = Diagnostic::new(Code::OutOfRange, "an array needs at least one element");
            return self.fail(env, error.label(span, format!("its length would be {len}")));
        }
        let shape = Shape::Array(Rc::new(element.clone()), len.try_into().unwrap_or(u32::MAX));
        self.check_size(&shape, span, env).map(|()| shape)
    }

    /// Refuses an index that is written as a number, if `count` elements from there do not lie within the array.
    pub(super) fn check_index(&self, array: &Data, index: ExprId, count: u32, env: &Env) -> Fallible<()> {
        let (ast, len) = (self.ast, parts(array).1);
        let (sign, digits) = if let Expr::Negate(digits) = ast[index].kind { (-1, digits) } else { (1, index) };
        let (Expr::Literal(Literal::Int(size)), last) = (&ast[digits].kind, len - count) else { return Ok(()) };
        if (0..=last.into()).contains(&(sign * size)) {
            return Ok(());
        }
        let help = if count > 1 {
            format!("the last {count} elements of an array `a` are `slice(a, len(a) - {count}, {count})`")
        } else if sign < 0 {
            format!("an index does not count from the end: for an array `a`, write `a[len(a) - {size}]`")
        } else {
            "the first element of an array `a` is `a[0]`, and the last is `a[len(a) - 1]`".to_owned()
        };
        let title = format!("the index {} is out of range for an array of {len}", sign * size);
        let error = Diagnostic::new(Code::OutOfRange, title);
        self.fail(env, error.label(ast[index].span, format!("it must be from 0 to {last}")).help(help))
    }

    /// Where the element `index` starts in `leaf`, for a run of `count` of the array's `len` elements.
    fn offset(&mut self, leaf: Term, index: Term, count: u32, len: u32) -> Term {
        match self.terms[leaf].sort.len / len {
            1 => index,
            width => {
                let index = self.terms.clamp_index(index, len - count);
                self.terms.op_int(Op::IMul, index, width.into())
            }
        }
    }

    fn run(&mut self, array: &Data, from: Term, count: u32, shape: Shape) -> Data {
        let len = parts(array).1;
        let leaves = array.leaves.iter().map(|&leaf| {
            let offset = self.offset(leaf, from, count, len);
            self.terms.slice(leaf, offset, self.terms[leaf].sort.len / len * count)
        });
        Data { leaves: leaves.collect(), shape, marks: array.marks.clone() }
    }

    pub(super) fn element(&mut self, array: &Data, index: Term) -> Data {
        self.run(array, index, 1, parts(array).0.clone())
    }

    pub(super) fn slice(&mut self, array: &Data, from: Term, count: Term, span: Span, env: &Env) -> Fallible<Data> {
        let ((element, len), count) = (parts(array), self.known_int(count, span, "the length of a slice", env)?);
        if count > len.into() {
            let error = Diagnostic::new(Code::Length, "this slice is longer than its array");
            return self.fail(env, error.label(span, format!("it takes {count} of {len} elements")));
        }
        let shape = self.array_of(element, count, span, env)?;
        Ok(self.run(array, from, count as u32, shape))
    }

    pub(super) fn set(&mut self, array: &Data, index: Term, value: &Data, span: Span, env: &Env) -> Fallible<Data> {
        let (element, len) = parts(array);
        let value = self.conform(value, element, span, env)?;
        let leaves = array.leaves.iter().zip(&value.leaves).map(|(&leaf, &new)| {
            let offset = self.offset(leaf, index, 1, len);
            self.terms.splice(leaf, offset, new)
        });
        Ok(Data::new(array.shape.clone(), leaves.collect()))
    }

    pub(super) fn concat(&mut self, a: &Data, b: &Data, span: Span, env: &Env) -> Fallible<Data> {
        let ((element, first), second) = (parts(a), parts(b).1);
        let b = self.conform(b, &self.array_of(element, second.into(), span, env)?, span, env)?;
        let shape = self.array_of(element, i64::from(first) + i64::from(second), span, env)?;
        let leaves = a.leaves.iter().zip(&b.leaves).map(|(&a, &b)| self.terms.concat(&[a, b])).collect();
        Ok(Data { shape, leaves, marks: Marks::stacked([a, &b]) })
    }

    pub(super) fn pack(&mut self, elements: &[Data], span: Span, env: &Env) -> Fallible<Data> {
        let element = elements.first().map_or(Shape::Int, |first| first.shape.clone());
        let shape = self.array_of(&element, elements.len() as i64, span, env)?;
        let elements =
            elements.iter().map(|value| self.conform(value, &element, span, env)).collect::<Fallible<Vec<_>>>()?;
        let column = |leaf: usize| elements.iter().map(|value| value.leaves[leaf]).collect::<Vec<_>>();
        let leaves = (0..element.leaves()).map(|leaf| self.terms.concat(&column(leaf))).collect();
        Ok(Data { shape, leaves, marks: Marks::stacked(&elements) })
    }

    pub(super) fn fill(&mut self, element: &Data, len: i64, span: Span, env: &Env) -> Fallible<Data> {
        let shape = self.array_of(&element.shape, len, span, env)?;
        let leaves = element.leaves.iter().map(|&leaf| self.terms.repeat(leaf, len as u32)).collect();
        Ok(Data { shape, leaves, marks: Marks::stacked([element]) })
    }
}
