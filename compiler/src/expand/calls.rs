//! Names, and calls of definitions.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Expander;
use super::env::{Data, Env, Function, Value};
use super::marks::Measure;
use super::values::Context;
use crate::diagnostic::{Code, Diagnostic, Fallible, Trace};
use crate::ir::{Kind, Shape};
use crate::limits::CALL_DEPTH;
use crate::resolve::{Binding, Builtin, cycle};
use crate::source::Span;
use crate::syntax::ast::*;

/// For each parameter, the argument and its place, or `None` for the default.
pub(super) type Arguments = SmallVec<[Option<(Value, Span)>; 3]>;

impl<'a> Expander<'a> {
    pub(super) fn binding(&self, expr: ExprId) -> Option<Binding> {
        self.program.bindings.get(&expr).copied()
    }

    pub(super) fn named(&mut self, expr: ExprId, env: &Env) -> Fallible<Data> {
        let span = self.ast[expr].span;
        match self.binding(expr) {
            Some(Binding::Local(binder)) => match env.get(binder) {
                Some(Value::Data(value)) => Ok(value.clone()),
                _ => self.impossible(span),
            },
            Some(Binding::Def(def)) => self.global(def, span, env),
            Some(Binding::Builtin(builtin)) => self.builtin(builtin, &[], span, env),
            Some(Binding::Variant(def, index)) => {
                let info = self.enumeration(def);
                let term = self.terms.constant(Kind::Enum(info.variants.len() as u32), i64::from(index).into());
                Ok(Data::scalar(Shape::Enum(info), term))
            }
            _ => self.impossible(span),
        }
    }

    /// The value of a `const` or a `param`, which is worked out once.
    pub(super) fn global(&mut self, def: DefId, mention: Span, outer: &Env) -> Fallible<Data> {
        let (ast, name) = (self.ast, &self.ast[def].name);
        match self.globals.get(&def) {
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => return self.fail(outer, cycle(name, mention)),
            None => self.globals.insert(def, None),
        };
        let trace = if self.sources.in_library(name.span) { outer.trace.call(mention) } else { Trace::default() };
        let env = Env::new(Rc::default(), trace);
        let value = match ast[def].kind {
            DefKind::Const { ty, value } => {
                let expr = self.program.overrides.get(&def).copied().unwrap_or(value);
                self.constant(expr, "a `const`", &env).and_then(|value| self.annotated(value, ty, ast[expr].span, &env))
            }
            DefKind::Param { default, range, .. } => self.param(def, default, range, &env),
            _ => self.impossible(mention),
        };
        match &value {
            Ok(value) => self.globals.insert(def, Some(value.clone())),
            Err(_) => self.globals.remove(&def),
        };
        value
    }

    pub(super) fn constant(&mut self, expr: ExprId, what: &str, env: &Env) -> Fallible<Data> {
        let value = self.value(expr, env)?;
        match value.leaves.iter().find(|&&leaf| !self.terms.is_constant(leaf)) {
            Some(&leaf) => self.not_constant(leaf, self.ast[expr].span, what, env),
            None => Ok(value),
        }
    }

    pub(super) fn type_arguments(&self, mention: ExprId, env: &Env) -> Rc<[bool]> {
        match self.typed.instances.get(&mention) {
            Some(types) => types.iter().map(|&numeric| Self::is_float(numeric, env)).collect(),
            None => Rc::default(),
        }
    }

    fn function(&mut self, expr: ExprId, env: &Env) -> Fallible<Function> {
        match self.binding(expr) {
            Some(Binding::Def(def)) => Ok(Function::Def(def, self.type_arguments(expr, env))),
            Some(Binding::Builtin(builtin)) => Ok(Function::Builtin(builtin)),
            Some(Binding::Local(binder)) => match env.get(binder) {
                Some(Value::Function(function)) => Ok(function.clone()),
                _ => self.impossible(self.ast[expr].span),
            },
            _ => Ok(Function::Lambda(expr, env.clone())),
        }
    }

    /// The arguments of `call`. `params` says which are functions, queries or streams; any beyond it are values.
    pub(super) fn arguments(
        &mut self,
        call: ExprId,
        params: &[Parameter],
        context: Context,
        env: &Env,
    ) -> Fallible<Arguments> {
        let given = self.typed.arguments.get(&call).into_iter().flatten().enumerate();
        given
            .map(|(index, arg)| arg.map(|arg| self.argument(arg, params.get(index), context, env)).transpose())
            .collect()
    }

    fn argument(
        &mut self,
        expr: ExprId,
        param: Option<&Parameter>,
        context: Context,
        env: &Env,
    ) -> Fallible<(Value, Span)> {
        let value = match param.map(|param| &self.ast[param.ty].kind) {
            Some(TypeExpr::Fn(..)) => Value::Function(self.function(expr, env)?),
            Some(TypeExpr::Query { .. } | TypeExpr::Stream(..)) => Value::Matcher(expr, env.clone()),
            _ => Value::Data(self.kept(expr, context, env)?),
        };
        Ok((value, self.ast[expr].span))
    }

    /// The environment for the body of `callable`, when it is used at `call`.
    pub(super) fn enter(
        &mut self,
        callable: &Callable,
        floats: Rc<[bool]>,
        arguments: Arguments,
        (call, context): (Span, Context),
        outer: &Env,
    ) -> Fallible<Env> {
        if outer.trace.depth() >= CALL_DEPTH {
            return self.fail(
                outer,
                Diagnostic::new(Code::Limit, format!("calls are nested more than {CALL_DEPTH} deep"))
                    .label(call, "this call is too deep")
                    .help("a definition may use itself only under a condition that is known at compile time"),
            );
        }
        let (mut env, mut arguments) = (Env::new(floats, outer.trace.call(call)), arguments.into_iter());
        env.in_function = context == Context::Value;
        for param in &callable.params {
            let (value, span) = match (arguments.next().flatten(), param.default) {
                (Some(argument), _) => argument,
                (None, Some(default)) => self.argument(default, Some(param), context, &env)?,
                (None, None) => return self.impossible(call),
            };
            let value = match value {
                Value::Data(value) => Value::Data(self.annotated(value, Some(param.ty), span, &env)?),
                other => other,
            };
            if let Value::Data(value) = &value {
                self.check_argument(param, value, &env);
            }
            env.bind(param.binder, value);
        }
        Ok(env)
    }

    pub(super) fn call(&mut self, call: ExprId, callee: ExprId, env: &Env) -> Fallible<Data> {
        let (ast, span, function) = (self.ast, self.ast[call].span, self.function(callee, env)?);
        let callable = if let Function::Def(def, _) = function { self.ast.callable(def) } else { None };
        let arguments = self.arguments(call, callable.map_or(&[], |callable| &callable.params), Context::Value, env)?;
        match (function, callable) {
            (Function::Def(_, floats), Some(callable)) => {
                let inner = self.enter(callable, floats, arguments, (span, Context::Value), env)?;
                let mut value = self.value(callable.body, &inner)?;
                // Taps are as right for a clock as the frequency that they were designed for.
                if self.sources.library_module(ast[callable.body].span) == Some("filter")
                    && matches!(value.shape, Shape::Array(..))
                {
                    let mut given = inner
                        .since(None)
                        .filter_map(|local| if let Value::Data(it) = local.1 { it.mark() } else { None });
                    value = value.marked(given.find(|mark| mark.measure == Measure::Frequency));
                }
                self.annotated(value, callable.output, ast[callable.body].span, &inner)
            }
            (Function::Builtin(builtin), _) => {
                let arguments = values(arguments);
                let value = self.builtin(builtin, &arguments, span, env)?;
                let written = self.typed.arguments.get(&call).map_or(&[][..], Vec::as_slice);
                match (builtin, written) {
                    (Builtin::Set, &[_, Some(index), _]) => self.check_index(&arguments[0], index, 1, env)?,
                    (Builtin::Slice, &[_, Some(from), _]) => {
                        self.check_index(&arguments[0], from, super::arrays::parts(&value).1, env)?;
                    }
                    // `max(1, 2ms)` allows for a duration of no samples.
                    (Builtin::Max, &[Some(a), Some(b)]) => [a, b].into_iter().for_each(|it| self.excuse(it)),
                    _ => {}
                }
                Ok(self.mark_builtin(value, builtin, &arguments, span, env))
            }
            (Function::Lambda(lambda, mut inner), _) => {
                let Expr::Lambda(params, body) = &ast[lambda].kind else { return self.impossible(span) };
                inner.in_function = true;
                for (&param, value) in params.iter().zip(&values(arguments)) {
                    self.pattern(param, value, &mut inner)?;
                }
                self.value(*body, &inner)
            }
            (Function::Def(..), None) => self.impossible(span),
        }
    }

    /// If `expr` names a query or a stream that the program defines or was passed: its body, the environment for
    /// that, and its definition.
    pub(super) fn matcher(
        &mut self,
        expr: ExprId,
        context: Context,
        env: &Env,
    ) -> Fallible<Option<(ExprId, Env, Option<&'a Callable>)>> {
        let callee = if let Expr::Call(callee, _) = self.ast[expr].kind { callee } else { expr };
        Ok(match self.binding(callee) {
            Some(Binding::Local(binder)) => match env.get(binder) {
                Some(Value::Matcher(body, inner)) => Some((*body, inner.clone(), None)),
                _ => None,
            },
            Some(Binding::Def(def)) => match self.ast.callable(def) {
                Some(callable) => {
                    let arguments = self.arguments(expr, &callable.params, context, env)?;
                    let floats = self.type_arguments(callee, env);
                    let inner = self.enter(callable, floats, arguments, (self.ast[expr].span, context), env)?;
                    Some((callable.body, inner, Some(callable)))
                }
                None => None,
            },
            _ => None,
        })
    }
}

pub(super) fn values(arguments: Arguments) -> SmallVec<[Data; 3]> {
    arguments
        .into_iter()
        .flatten()
        .filter_map(|(value, _)| if let Value::Data(data) = value { Some(data) } else { None })
        .collect()
}
