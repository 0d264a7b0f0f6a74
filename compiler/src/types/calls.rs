//! Names and calls: what they stand for, and how arguments meet parameters.

use std::rc::Rc;

use qre_text::counted;

use super::queries::Piece;
use super::{Checker, Param, Signature, Sort, Type, builtins};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::limits::work;
use crate::resolve::Binding;
use crate::syntax::ast::{DefKind, Expr, ExprId, Name};

/// A name or a call whose arguments have not been checked yet, so that its input can be settled first.
pub(super) struct Mention {
    pub(super) name: Rc<str>,
    pub(super) sort: Sort,
    arguments: Vec<(ExprId, Sort)>,
}

impl Checker<'_> {
    /// Whether `expr` is a name, a path or a call.
    pub(super) fn is_mention(&self, expr: ExprId) -> bool {
        matches!(self.ast[expr].kind, Expr::Name(_) | Expr::Call(..)) || self.binding(expr).is_some()
    }

    /// What a name, a path or a call stands for, or `None` after an error. A function that is not called here
    /// will be called with `arity` arguments.
    pub(super) fn mention(&mut self, expr: ExprId, arity: usize) -> Option<Mention> {
        work::check().ok()?;
        let ast = self.ast;
        let (callee, given) = match &ast[expr].kind {
            Expr::Call(callee, given) => (*callee, Some(&given[..])),
            _ => (expr, None),
        };
        let (name, signature) = self.named(callee, given.map_or(arity, <[_]>::len))?;
        work::spend(work::ALLOCATION, signature.generics.len() + signature.params.as_ref().map_or(0, Vec::len));
        let types: Vec<_> = signature.generics.iter().map(|&bound| self.unifier.fresh(bound)).collect();
        let instantiate = |sort: &Sort| sort.map(|ty| ty.instantiate(&types));
        let (mut sort, mut arguments) = (instantiate(&signature.result), Vec::new());
        match (&signature.params, given, &sort) {
            (None, None, _) => {}
            (None, Some(given), _) => {
                let error = Diagnostic::new(Code::Arguments, format!("`{name}` takes no arguments"));
                let help = match (&sort, given) {
                    (Sort::Value(_), _) => "if it hides a function of the same name, rename it".to_owned(),
                    (_, &[(None, source)])
                        if self.is_stream(source) || self.is_stream(callee) && self.is_mention(source) =>
                    {
                        let [source, stage] = [source, callee].map(|it| self.sources.snippet(ast[it].span));
                        format!("a stage gets its input through `>>`: `{source} >> {stage}`")
                    }
                    _ => "leave out the brackets; for a sequence, put a space before `(`".to_owned(),
                };
                self.errors.push(error.label(ast[expr].span, format!("it is {}", sort.noun())).help(help));
                return None;
            }
            (Some(params), None, Sort::Value(result)) => {
                let required = params.iter().rposition(|param| !param.optional).map_or(0, |last| last + 1);
                let passed = params.iter().take(arity.max(required)).map(|param| match instantiate(&param.sort) {
                    Sort::Value(ty) => Some(ty),
                    _ => None,
                });
                let Some(passed) = passed.collect() else {
                    let error = Diagnostic::new(
                        Code::WrongKind,
                        format!("`{name}` takes a function, so it cannot be passed on itself"),
                    );
                    self.errors.push(error.label(ast[expr].span, "call it from a lambda, as in `|x| …`"));
                    return None;
                };
                sort = Sort::Fn(passed, result.clone());
            }
            (Some(params), given, _) => {
                let matched = self.match_arguments(expr, &name, params, given.unwrap_or_default())?;
                arguments.extend(
                    matched.iter().zip(params).filter_map(|(arg, param)| Some(((*arg)?, instantiate(&param.sort)))),
                );
                self.typed.arguments.insert(expr, matched);
            }
        }
        if !types.is_empty() {
            self.frame.instances.push((callee, types));
        }
        Some(Mention { name, sort, arguments })
    }

    pub(super) fn check_arguments(&mut self, mention: &Mention) {
        // Values first: they often settle the types of a lambda's parameters.
        let (values, others): (Vec<_>, Vec<_>) =
            mention.arguments.iter().partition(|(_, sort)| matches!(sort, Sort::Value(_)));
        values.into_iter().chain(others).for_each(|(expr, sort)| self.argument(*expr, sort));
    }

    fn named(&mut self, expr: ExprId, arity: usize) -> Option<(Rc<str>, Rc<Signature>)> {
        let (ast, span) = (self.ast, self.ast[expr].span);
        let name = match &ast[expr].kind {
            Expr::Name(name) | Expr::Field(_, name) if self.binding(expr).is_some() => name.text.clone(),
            Expr::Name(_) => return None,
            other => {
                let (ty, before) = (self.fresh(), self.errors.len());
                self.value(if let Expr::Field(owner, _) = other { *owner } else { expr }, &ty);
                if self.unifier.head(&ty) != Type::Error && self.errors.len() == before {
                    self.errors.push(match other {
                        Expr::Field(owner, method) => {
                            let (owner, more) =
                                (self.sources.snippet(ast[*owner].span), if arity > 0 { ", …" } else { "" });
                            Diagnostic::new(Code::WrongKind, "there are no methods")
                                .label(method.span, "this is called like one")
                                .help(format!("write `{}({owner}{more})`", method.text))
                        }
                        _ => Diagnostic::new(Code::WrongKind, "this is a value, so it cannot be called")
                            .label(span, "not a function"),
                    });
                }
                return None;
            }
        };
        let plain = |params, result| Rc::new(Signature { generics: Vec::new(), params, result });
        let mut refuse = |what: &str| {
            let error = Diagnostic::new(Code::WrongKind, format!("`{name}` is {what}"));
            self.errors.push(error.label(span, "it cannot stand on its own here"));
            None
        };
        let signature = match self.program.bindings[&expr] {
            Binding::Module(_) => return refuse("a module"),
            Binding::Def(def) if matches!(ast[def].kind, DefKind::Alias(_) | DefKind::Enum(_)) => {
                return refuse("a type");
            }
            Binding::Def(def) => self.signature(def, span)?,
            Binding::Builtin(builtin) => Rc::new(builtins::signature(builtin, arity)),
            Binding::Variant(def, _) => plain(None, Sort::Value(Type::Enum(def))),
            Binding::Local(local) => match self.locals.get(&local)?.clone() {
                Sort::Fn(params, result) => {
                    let param = |(index, ty)| Param {
                        name: format!("#{}", index + 1).into(),
                        sort: Sort::Value(ty),
                        optional: false,
                    };
                    plain(Some(params.into_iter().enumerate().map(param).collect()), Sort::Value(result))
                }
                sort => plain(None, sort),
            },
        };
        Some((name, signature))
    }

    fn match_arguments(
        &mut self,
        call: ExprId,
        callee: &str,
        params: &[Param],
        given: &[(Option<Name>, ExprId)],
    ) -> Option<Vec<Option<ExprId>>> {
        let names = params.iter().map(|param| &*param.name);
        let usage = format!("it is used as `{callee}({})`", names.clone().collect::<Vec<_>>().join(", "));
        let mut fail = |title: String, span, label: &str, help| {
            self.errors.push(Diagnostic::new(Code::Arguments, title).label(span, label).note(&usage).maybe_help(help));
            None
        };
        let mut matched = vec![None; params.len()];
        for (position, (name, value)) in given.iter().enumerate() {
            let span = self.ast[*value].span;
            let index = match name {
                Some(name) => match work::each(names.clone()).position(|known| *known == *name.text) {
                    Some(index) => index,
                    None => {
                        let title = format!("`{callee}` has no parameter `{}`", name.text);
                        return fail(title, name.span, "unknown", did_you_mean(&name.text, names.clone()));
                    }
                },
                None if position > 0 && given[position - 1].0.is_some() => {
                    return fail(
                        "an argument without a name follows a named one".to_owned(),
                        span,
                        "name this one too",
                        None,
                    );
                }
                None if position >= params.len() => {
                    let title = format!("`{callee}` takes {}, not {}", counted(params.len(), "argument"), given.len());
                    return fail(title, span, "one too many", None);
                }
                None => position,
            };
            if matched[index].replace(*value).is_some() {
                return fail(
                    format!("`{}` is given twice", params[index].name),
                    span,
                    "for the second time here",
                    None,
                );
            }
        }
        let missing: Vec<_> =
            params.iter().zip(&matched).filter(|(param, arg)| arg.is_none() && !param.optional).collect();
        if !missing.is_empty() {
            let title = format!("`{callee}` needs {}", list(missing.iter().map(|(param, _)| &param.name), "and"));
            let stream = missing.iter().find(|(param, _)| matches!(param.sort, Sort::Stream(..)));
            let help = stream.map(|(param, _)| {
                format!("`{}` is a stream, which goes in the brackets and not before `>>`", param.name)
            });
            return fail(title, self.ast[call].span, &format!("{} missing", counted(missing.len(), "argument")), help);
        }
        Some(matched)
    }

    pub(super) fn argument(&mut self, expr: ExprId, sort: &Sort) {
        match sort {
            Sort::Value(ty) => self.value(expr, ty),
            Sort::Fn(params, result) => self.function(expr, params, result),
            Sort::Query { input, value, emits } => {
                let reason = "this argument's parameter is a query without an `emits` clause";
                self.query(expr, Piece { input, emits: emits.as_ref().ok_or(Some(reason)), within: None }, Some(value));
            }
            Sort::Stream(input, output) => self.stream(expr, input, output),
        }
    }

    pub(super) fn function(&mut self, expr: ExprId, params: &[Type], result: &Type) {
        let (ast, span) = (self.ast, self.ast[expr].span);
        let found = match &ast[expr].kind {
            Expr::Lambda(patterns, body) if patterns.len() == params.len() => {
                patterns.iter().zip(params).for_each(|(&pattern, ty)| self.pattern(pattern, ty));
                return self.value(*body, result);
            }
            Expr::Lambda(patterns, _) => format!("a function of {}", counted(patterns.len(), "argument")),
            _ if self.is_mention(expr) => match self.mention(expr, params.len()).map(|mention| mention.sort) {
                Some(Sort::Fn(takes, gives)) if takes.len() == params.len() => {
                    takes
                        .iter()
                        .zip(params)
                        .for_each(|(takes, given)| self.expect_as(super::mismatch::Aspect::Input, span, takes, given));
                    return self.expect(span, &gives, result);
                }
                Some(Sort::Fn(takes, _)) => format!("a function of {}", counted(takes.len(), "argument")),
                Some(other) => other.noun().to_owned(),
                None => return self.expect(span, &Type::Error, result),
            },
            _ => "not a function".to_owned(),
        };
        let example = ["|x| …", "|a, b| …", "|a, b, c| …"].get(params.len().wrapping_sub(1));
        self.errors.push(
            Diagnostic::new(Code::WrongKind, format!("expected a function of {}", counted(params.len(), "argument")))
                .label(span, format!("this is {found}"))
                .maybe_help(example.map(|example| format!("name a `fn` without calling it, or write `{example}`"))),
        );
    }
}
