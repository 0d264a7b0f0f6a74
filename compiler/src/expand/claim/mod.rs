//! A `claim` as up to three programs: the stream that it is about, an observer, and a gate for its assumption.

mod bounds;
mod watchers;

use qre_vm::Cell;

use super::Expander;
use super::env::Env;
use super::streams::Input;
use crate::diagnostic::{Code, Diagnostic, Fallible, did_you_mean, list};
use crate::ir::{Kind, Param, Program, Shape};
use crate::syntax::claim::Claim;
pub use bounds::Allowed;

impl Expander<'_> {
    pub(crate) fn claim_rate(mut self, claim: &Claim) -> Fallible<Option<f64>> {
        let Some(expr) = claim.rate else { return Ok(None) };
        let rate = self.constant(expr, "a claim's rate", &Env::default())?;
        let rate = self.terms.value(rate.term()).unwrap_or_default().float();
        if rate.is_finite() && rate > 0.0 {
            return Ok(Some(rate));
        }
        let error = Diagnostic::new(Code::OutOfRange, "the rate must be a positive number of hertz");
        Err(error.label(self.ast[expr].span, format!("it is {rate}")).into())
    }

    /// The program of a claim whose stream is not just the name of one.
    pub(crate) fn claimed(mut self, claim: &Claim) -> Fallible<Program> {
        let (span, typed, env) = (self.ast[claim.stream].span, self.typed, Env::default());
        let declared = self.declared_input(claim.stream).and_then(|ty| self.shape(ty, None, &env).ok());
        let input = match declared {
            Some(declared) => declared,
            None => self.inferred_shape(&typed.claims[&claim.stream], span)?,
        };
        self.check_size(&input, span, &env)?;
        if input.cells() == 0 {
            let error = Diagnostic::new(Code::Interface, "the stream's input has no values");
            return Err(error.label(span, format!("it reads `{input}`")).into());
        }
        self.choose_ticks(&input);
        let (stream, output) = self.stream(claim.stream, Input { shape: &input, is_first: true }, &env)?;
        self.finish(input, stream, output.without_ticks(), span)
    }

    /// The `param`s that a claim fixes, each with its value as text. `params` are those of all its programs.
    pub(crate) fn fixed_params(
        mut self,
        claim: &Claim,
        input: &Shape,
        params: &[&Param],
    ) -> Fallible<Vec<(String, String)>> {
        self.choose_ticks(input);
        let mut fixed = Vec::new();
        for (name, expr) in &claim.params {
            let Some(param) = params.iter().find(|param| param.name == name.text) else {
                let mut names: Vec<_> = params.iter().map(|param| &*param.name).collect();
                names.sort_unstable();
                names.dedup();
                let error = Diagnostic::new(Code::UnknownName, format!("the stream has no `param` `{}`", name.text))
                    .label(
                        name.span,
                        format!("it has {}", if names.is_empty() { "none".to_owned() } else { list(&names, "and") }),
                    );
                return Err(error.maybe_help(did_you_mean(&name.text, names)).into());
            };
            let (value, span) = (self.constant(*expr, "a fixed `param`", &Env::default())?, self.ast[*expr].span);
            let cell = self.terms.value(value.term()).unwrap_or_default();
            let cell = match (value.shape.kind(), param.shape.kind()) {
                (Some(Kind::Int), Some(Kind::Float)) => Cell::from(cell.int() as f64),
                (Some(Kind::Float), Some(Kind::Float)) => cell,
                _ if value.shape.without_ticks() == param.shape => cell,
                _ => {
                    let error = Diagnostic::new(
                        Code::TypeMismatch,
                        format!("expected `{}`, found `{}`", param.shape, value.shape),
                    );
                    return Err(error.label(span, format!("this is for the `param` `{}`", name.text)).into());
                }
            };
            let show = |cell: Cell| param.shape.show_cells(&[cell]);
            if !param.allows(cell) {
                let error = Diagnostic::new(Code::OutOfRange, format!("`{}` cannot be set to this", name.text));
                let range = format!("{} is not in {}..={}", show(cell), show(param.min), show(param.max));
                return Err(error.label(span, range).into());
            }
            fixed.push((name.text.to_string(), show(cell)));
        }
        Ok(fixed)
    }
}
