//! A `test` as a program, with what it is to be given and to give.

use qre_vm::Cell;

use super::env::{Data, Env};
use super::streams::Input;
use super::{Expander, arrays};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Program, Shape, Stream};
use crate::limits::work;
use crate::syntax::ast::{Expr, ExprId, Test};

/// Values are laid out as for the VM.
#[derive(Debug)]
pub(crate) struct Expected {
    pub(crate) items: Vec<Vec<Cell>>,
    pub(crate) outputs: Vec<Vec<Cell>>,
    pub(crate) at: Option<Vec<Cell>>,
    pub(crate) within: f64,
}

impl Expander<'_> {
    pub(crate) fn test(mut self, test: &Test) -> Fallible<(Program, Expected)> {
        self.test_parts(test)
            .map(|(input, stream, output, expected)| (self.finish(input, stream, output), expected))
            .map_err(|error| match error.code() {
                Code::NeedsRate => error.help("give the test one, as in `rate: 360`").into(),
                _ => error,
            })
    }

    fn test_parts(&mut self, test: &Test) -> Fallible<(Shape, Stream, Shape, Expected)> {
        let env = Env::default();
        self.rate.hertz = test.rate.map(|rate| self.number(rate)).transpose()?;
        let items = self.constant(test.input, "a test's input", &env)?;
        let input = arrays::parts(&items).0.clone();
        if input.cells() == 0 {
            return Err(Diagnostic::new(Code::Interface, "a test's items need values")
                .label(self.ast[test.input].span, "these have none")
                .into());
        }
        let (stream, output) = self.stream(test.stream, Input { shape: &input, is_first: true }, &env)?;
        let expected = Expected {
            items: self.rows(&items),
            outputs: self.list(test.output, &output)?,
            at: test.at.map(|at| self.list(at, &Shape::Int)).transpose()?.map(|at| at.concat()),
            within: test.within.map_or(Ok(0.0), |within| self.number(within))?,
        };
        Ok((input, stream, output, expected))
    }

    fn number(&mut self, expr: ExprId) -> Fallible<f64> {
        let value = self.constant(expr, "a test's setting", &Env::default())?;
        Ok(self.terms.value(value.term()).unwrap_or_default().float())
    }

    /// The elements of a constant array, which here may be `[]`.
    fn list(&mut self, expr: ExprId, element: &Shape) -> Fallible<Vec<Vec<Cell>>> {
        let (env, span) = (Env::default(), self.ast[expr].span);
        if matches!(&self.ast[expr].kind, Expr::Array(elements) if elements.is_empty()) {
            return Ok(Vec::new());
        }
        let array = self.constant(expr, "what a test expects", &env)?;
        let shape = self.array_of(element, arrays::parts(&array).1.into(), span, &env)?;
        Ok(self.rows(&self.conform(&array, &shape, span, &env)?))
    }

    fn rows(&self, array: &Data) -> Vec<Vec<Cell>> {
        let (leaves, len): (Vec<_>, _) =
            (array.leaves.iter().filter_map(|&leaf| self.terms.cells(leaf)).collect(), arrays::parts(array).1 as usize);
        let row = |index| {
            work::list(8);
            leaves.iter().flat_map(|cells| &cells[cells.len() / len * index..][..cells.len() / len]).copied().collect()
        };
        work::each(0..len).map(row).collect()
    }
}
