//! A `test` as a program, with what it is to be given and to give.

use qre_vm::Cell;

use super::env::{Data, Env};
use super::streams::Input;
use super::{Expander, arrays};
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Program, Shape, Stream};
use crate::limits::{deeper, work};
use crate::resolve::{Binding, TypeName};
use crate::syntax::ast::{DefKind, Expr, ExprId, Test, TypeExpr, TypeId};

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
            .and_then(|(input, stream, output, expected)| {
                Ok((self.finish(input, stream, output, test.title.span)?, expected))
            })
            .map_err(|error| match error.code() {
                Code::NeedsRate => error.help("give the test one, as in `rate: 360`").into(),
                _ => error,
            })
    }

    fn test_parts(&mut self, test: &Test) -> Fallible<(Shape, Stream, Shape, Expected)> {
        let env = Env::default();
        self.rate.hertz = test.rate.map(|rate| self.number(rate)).transpose()?;
        let declared = self.declared_ticks(test.stream);
        declared.iter().for_each(|input| self.choose_ticks(input));
        let mut items = self.constant(test.input, "a test's input", &env)?;
        let span = self.ast[test.input].span;
        if let Some(declared) = declared {
            let array = self.array_of(&declared, arrays::parts(&items).1.into(), span, &env)?;
            items = self.conform(&items, &array, span, &env)?;
        }
        let input = arrays::parts(&items).0.clone();
        if input.cells() == 0 {
            return Err(Diagnostic::new(Code::Interface, "a test's items need values")
                .label(span, "these have none")
                .into());
        }
        let (stream, output) = self.stream(test.stream, Input { shape: &input, is_first: true }, &env)?;
        let expected = Expected {
            items: self.rows(&items),
            outputs: self.list(test.output, &output)?,
            at: test.at.map(|at| self.list(at, &Shape::Int)).transpose()?.map(|at| at.concat()),
            within: test.within.map_or(Ok(0.0), |within| self.number(within))?,
        };
        Ok((input, stream, output.without_ticks(), expected))
    }

    /// The input that the first stage of `stream` declares, if that has a `time` or a `duration`.
    fn declared_ticks(&mut self, stream: ExprId) -> Option<Shape> {
        let input = self.declared_input(stream).filter(|&input| self.names_ticks(input))?;
        self.shape(input, None, &Env::default()).ok()
    }

    pub(super) fn declared_input(&self, mut stream: ExprId) -> Option<TypeId> {
        while let Expr::Pipe(first, _) | Expr::Call(first, _) = self.ast[stream].kind {
            stream = first;
        }
        let Some(Binding::Def(def)) = self.binding(stream) else { return None };
        self.ast.callable(def)?.input
    }

    fn names_ticks(&self, ty: TypeId) -> bool {
        deeper(|| match (&self.ast[ty].kind, self.program.type_names.get(&ty)) {
            (_, Some(&TypeName::Def(def))) => matches!(self.ast[def].kind, DefKind::Alias(ty) if self.names_ticks(ty)),
            (TypeExpr::Record(fields), _) => work::each(fields).any(|field| self.names_ticks(field.1)),
            (TypeExpr::Tuple(parts), _) => work::each(parts).any(|&part| self.names_ticks(part)),
            (_, name) => matches!(name, Some(TypeName::Ticks(_))),
        })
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
