//! What a program shows to the outside: its input, its output and its `param`s.

use qre_vm::Cell;

use super::Expander;
use super::env::{Data, Env};
use super::streams::Input;
use crate::diagnostic::{Code, Diagnostic, Fallible};
use crate::ir::{Kind, Param, Program, Role, Shape, Stream};
use crate::limits::work;
use crate::resolve::Binding;
use crate::source::Span;
use crate::syntax::ast::{DefId, DefKind, Expr, ExprId, Form, Literal, Range};

/// The columns that every output table starts with.
const RESERVED: [&str; 2] = ["sample", "time"];

impl Expander<'_> {
    /// Expands `def`, a query or a stream without parameters, as a whole program.
    pub(crate) fn entry(mut self, def: DefId) -> Fallible<Program> {
        let (ast, span, env) = (self.ast, self.ast[def].name.span, Env::default());
        let Some((callable, (inferred, emits))) = ast.callable(def).zip(self.typed.entries.get(&def)) else {
            return self.impossible(span);
        };
        let shape = match callable.input {
            Some(ty) => self.shape(ty, None, &env)?,
            None => self.inferred_shape(inferred, span)?,
        };
        self.check_size(&shape, span, &env)?;
        self.choose_ticks(&shape);
        for &def in &self.program.root().defs {
            if matches!(ast[def].kind, DefKind::Param { .. }) || self.program.overrides.contains_key(&def) {
                self.global(def, span, &env)?;
            }
        }
        let input = Input { shape: &shape, is_first: true };
        let (stream, found) = self.part(span, &shape, |this| match callable.form {
            Form::Query => this.part(span, &shape, |this| this.stage(callable.body, *emits, input, &env)),
            _ => this.stream(callable.body, input, &env),
        })?;
        let declared = callable.emits.or(callable.output);
        let output = match declared {
            Some(ty) => self.shape(ty, Some(&found), &env)?,
            None => found.without_ticks(),
        };
        let stream = self.reshaped((stream, found), &output, declared.map_or(span, |ty| ast[ty].span), &env)?;
        if shape.cells() == 0 {
            return Err(Diagnostic::new(Code::Interface, "the program's input has no values")
                .label(span, format!("it reads `{shape}`"))
                .into());
        }
        if let Some(column) = output.columns().iter().find(|column| RESERVED.contains(&&*column.name)) {
            let error = Diagnostic::new(Code::Interface, format!("an output field cannot be called `{}`", column.name))
                .label(span, format!("it outputs `{output}`"))
                .help("every output row already has the columns `sample` and `time`; rename the field");
            return Err(error.into());
        }
        self.finish(shape, stream, output, span)
    }

    pub(super) fn finish(mut self, input: Shape, mut stream: Stream, output: Shape, span: Span) -> Fallible<Program> {
        let timing = self.timing([&input, &output], &mut stream, span)?;
        self.judge_units(&stream, &input);
        self.params.sort_by_key(|param| param.0);
        let params = self.params.into_iter().map(|param| param.1).collect();
        Ok(Program {
            timing,
            input,
            output,
            params,
            stream,
            stages: self.stages,
            sites: self.sites,
            clocking: self.clocks.clocking,
        })
    }

    pub(super) fn param(&mut self, def: DefId, default: ExprId, range: Option<Range>, env: &Env) -> Fallible<Data> {
        let (ast, name) = (self.ast, &self.ast[def].name);
        if let Some((other, _)) = work::each(&self.params).find(|(_, param)| param.name == name.text) {
            let error =
                Diagnostic::new(Code::Duplicate, format!("the program has two `param`s called `{}`", name.text));
            return self.fail(env, error.label(name.span, "here").label(ast[*other].name.span, "and here"));
        }
        let mut mark = None;
        let mut cell = |expr| {
            let value = self.constant(expr, "a `param`'s default and range", env)?;
            mark = mark.or(Some(value.mark()));
            Fallible::Ok((self.terms.value(value.term()).unwrap_or_default(), value.shape))
        };
        let (value, shape) = cell(default)?;
        let shape = shape.without_ticks();
        let is_float = shape.kind() == Some(Kind::Float);
        let (min, max): (Cell, Cell) = match (range, shape.kind()) {
            (Some(range), _) => match (cell(range.start)?.0, cell(range.end)?.0) {
                (min, max) if range.inclusive => (min, max),
                (min, end) if is_float => (min, end.float().next_down().into()),
                (min, end) => (min, end.int().saturating_sub(1).into()),
            },
            (None, Some(Kind::Float)) => (f64::NEG_INFINITY.into(), f64::INFINITY.into()),
            (None, Some(Kind::Enum(variants))) => (Cell::ZERO, (i64::from(variants) - 1).into()),
            (None, Some(Kind::Bool)) => (false.into(), true.into()),
            (None, _) => (i64::MIN.into(), i64::MAX.into()),
        };
        let (vars, data) = self.variables(&shape, Role::Param);
        let (place, unit) = (name.span, self.written_unit(default).to_owned());
        let param = Param { name: name.text.clone(), place, var: vars[0], shape, default: value, min, max, unit };
        if !param.allows(value) {
            let show = |cell: Cell| param.shape.show_cells(&[cell]);
            let error =
                Diagnostic::new(Code::OutOfRange, format!("the default of `{}` is outside its range", name.text));
            return self.fail(
                env,
                error.label(ast[default].span, format!("{} is not in {}..={}", show(value), show(min), show(max))),
            );
        }
        self.terms.bounds.insert(vars[0], [min, max]);
        self.params.push((def, param));
        Ok(data.marked(mark.flatten()))
    }

    /// The unit of a duration or a frequency, which may be the value of a `const` that has been evaluated.
    pub(super) fn written_unit(&self, mut expr: ExprId) -> &str {
        while let Some(Binding::Def(def)) = self.binding(expr)
            && let DefKind::Const { value, .. } = self.ast[def].kind
        {
            expr = self.program.overrides.get(&def).copied().unwrap_or(value);
        }
        let text = self.sources.text(self.ast[expr].span).trim_end_matches(')');
        match self.ast[expr].kind {
            Expr::Literal(Literal::Seconds(_) | Literal::Hertz(_)) => {
                &text[text.trim_end_matches(char::is_alphabetic).len()..]
            }
            _ => "",
        }
    }
}
