//! What the grammar's actions call to make nodes.

use super::ast::*;
use crate::diagnostic::{Code, Diagnostic, did_you_mean, list};
use crate::source::{FileId, Span};

/// Each unit with its size in seconds or hertz as a fraction, which keeps `120ms` as exact as `0.12s`.
const DURATIONS: [(&str, f64, f64); 6] =
    [("us", 1.0, 1e6), ("µs", 1.0, 1e6), ("ms", 1.0, 1e3), ("s", 1.0, 1.0), ("min", 60.0, 1.0), ("h", 3600.0, 1.0)];
const FREQUENCIES: [(&str, f64, f64); 3] = [("Hz", 1.0, 1.0), ("kHz", 1e3, 1.0), ("bpm", 1.0, 60.0)];

pub(crate) struct Builder<'a> {
    pub(crate) file: FileId,
    pub(crate) ast: &'a mut Ast,
    pub(crate) errors: &'a mut Vec<Diagnostic>,
}

impl Builder<'_> {
    pub(super) fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start..end)
    }

    pub(super) fn name(&self, start: usize, text: &str) -> Name {
        Name { text: text.into(), span: self.span(start, start + text.len()) }
    }

    pub(super) fn expr(&mut self, start: usize, kind: Expr, end: usize) -> ExprId {
        let span = self.span(start, end);
        ExprId::push(&mut self.ast.exprs, Node { kind, span })
    }

    pub(super) fn pattern(&mut self, start: usize, kind: Pattern, end: usize) -> PatternId {
        let span = self.span(start, end);
        PatternId::push(&mut self.ast.patterns, Node { kind, span })
    }

    pub(super) fn ty(&mut self, start: usize, kind: TypeExpr, end: usize) -> TypeId {
        let span = self.span(start, end);
        TypeId::push(&mut self.ast.types, Node { kind, span })
    }

    pub(super) fn def(&mut self, public: bool, name: Name, kind: DefKind) -> DefId {
        DefId::push(&mut self.ast.defs, Def { name, public, kind })
    }

    /// Each variant comes with whether `else` precedes it.
    pub(super) fn variants(&mut self, variants: Vec<(bool, Name)>) -> Variants {
        let mut others = (0..variants.len()).filter(|&index| variants[index].0);
        let other = others.next();
        if let Some((first, second)) = other.zip(others.next()) {
            let error = Diagnostic::new(Code::Syntax, "an enum can have only one `else` variant")
                .label(variants[second].1.span, "no word is left for this one")
                .label(variants[first].1.span, "this takes every word that names no variant");
            self.errors.push(error);
        }
        Variants { names: variants.into_iter().map(|(_, name)| name).collect(), other }
    }

    pub(crate) fn name_expr(&mut self, name: Name) -> ExprId {
        let span = name.span;
        ExprId::push(&mut self.ast.exprs, Node { kind: Expr::Name(name), span })
    }

    pub(super) fn binder(&mut self, name: Name) -> PatternId {
        let span = name.span;
        PatternId::push(&mut self.ast.patterns, Node { kind: Pattern::Bind(name), span })
    }

    /// In a pattern that can fail, a capitalised name or a path is a variant, and any other name binds.
    pub(super) fn name_pattern(&mut self, path: ExprId) -> Pattern {
        match &self.ast[path].kind {
            Expr::Name(name) if !name.text.starts_with(char::is_uppercase) => Pattern::Bind(name.clone()),
            _ => Pattern::Constant(path),
        }
    }

    /// The type that `Beat { … }` or `rhythm.Beat { … }` names.
    pub(super) fn record_type(&mut self, mut expr: ExprId) -> Option<TypeId> {
        let (span, mut path) = (self.ast[expr].span, Vec::new());
        while let Expr::Field(owner, name) = &self.ast[expr].kind {
            path.push(name.clone());
            expr = *owner;
        }
        let Expr::Name(first) = &self.ast[expr].kind else {
            self.errors.push(
                Diagnostic::new(Code::Syntax, "only the name of a type can stand before a record's fields")
                    .label(span, "this is not a name"),
            );
            return None;
        };
        path.push(first.clone());
        path.reverse();
        Some(TypeId::push(&mut self.ast.types, Node { kind: TypeExpr::Named { path, unit: None }, span }))
    }

    /// Queries side by side. `f*2` would be `f*` and then the item 2, which nobody means; `0*1` is a regex of bits.
    pub(super) fn sequence(&mut self, start: usize, parts: &[ExprId], end: usize) -> ExprId {
        if let [only] = parts {
            return *only;
        }
        for pair in parts.windows(2) {
            let (first, second) = (&self.ast[pair[0]], &self.ast[pair[1]]);
            if let Expr::Iter { count: Count::AtLeast(0), body, .. } = first.kind
                && self.ast[body].span.end < first.span.end
                && first.span.end == second.span.start
                && !matches!(self.ast[body].kind, Expr::Literal(_))
                && matches!(second.kind, Expr::Literal(Literal::Int(2..) | Literal::Seconds(_)))
            {
                self.errors.push(
                    Diagnostic::new(Code::Syntax, "`*` does not take a count")
                        .label(first.span.to(second.span), "this would be any number of rounds, and then one item")
                        .help(
                            "write the count in braces, as in `f{2}`; if the number is an item, put a space before it",
                        ),
                );
            }
        }
        self.expr(start, Expr::Split(parts.iter().map(|&part| Stmt::Part(None, part)).collect()), end)
    }

    pub(super) fn join(&mut self, word: &Name) -> Join {
        let joins = [("all", Join::All), ("first", Join::First), ("latest", Join::Latest)];
        joins.iter().find(|(name, _)| **name == *word.text).map(|&(_, join)| join).unwrap_or_else(|| {
            self.errors.push(
                Diagnostic::new(Code::Syntax, format!("`{}` is not a way to join lanes", word.text))
                    .label(word.span, "expected `all`, `first` or `latest`")
                    .maybe_help(did_you_mean(&word.text, joins.map(|(name, _)| name))),
            );
            Join::All
        })
    }

    /// Among named lanes, one that is just a name is named after itself.
    pub(super) fn lanes(&self, mut lanes: Vec<(Option<Name>, ExprId)>) -> Vec<(Option<Name>, ExprId)> {
        if lanes.iter().any(|lane| lane.0.is_some()) {
            for (name, lane) in &mut lanes {
                if let (None, Expr::Name(own)) = (&name, &self.ast[*lane].kind) {
                    *name = Some(own.clone());
                }
            }
        }
        lanes
    }

    pub(super) fn test(&mut self, title: Name, fields: &[(Name, ExprId)]) -> Option<Test> {
        const FIELDS: [&str; 6] = ["stream", "input", "output", "at", "rate", "within"];
        let mut values = [None; FIELDS.len()];
        for (name, value) in fields {
            let index = FIELDS.iter().position(|field| **field == *name.text);
            if index.is_none_or(|index| values[index].replace(*value).is_some()) {
                let error = Diagnostic::new(Code::Syntax, format!("a test cannot have `{}` here", name.text))
                    .label(name.span, format!("it has {}, each once", list(FIELDS, "and")));
                self.errors.push(error.maybe_help(did_you_mean(&name.text, FIELDS).filter(|_| index.is_none())));
                return None;
            }
        }
        let [stream, input, output, at, rate, within] = values;
        if [stream, input, output].contains(&None) {
            let error = Diagnostic::new(Code::Syntax, "a test needs `stream`, `input` and `output`");
            self.errors.push(error.label(title.span, "this one lacks some").help("for no outputs, write `output: []`"));
        }
        // An editor still needs the names in a test that is being written.
        let end = title.span.end as usize;
        let [stream, input, output] =
            [stream, input, output].map(|value| value.unwrap_or_else(|| self.expr(end, Expr::Empty, end)));
        Some(Test { title, stream, input, output, at, rate, within })
    }

    pub(super) fn number(&mut self, start: usize, text: &str) -> Literal {
        number(text).unwrap_or_else(|(title, help)| {
            let span = self.span(start, start + text.len());
            self.errors.push(Diagnostic::new(Code::Syntax, title).label(span, "in this number").help(help));
            Literal::Int(0)
        })
    }
}

/// The number, or else what is wrong with it and what to do.
fn number(text: &str) -> Result<Literal, (String, String)> {
    let plain = text.replace('_', "");
    let digits = plain.trim_end_matches(char::is_alphabetic);
    let unit = &plain[digits.len()..];
    let too_large = || ("this number is too large".to_owned(), "an `int` has 64 bits, and so has a `float`".to_owned());
    if unit.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return digits.parse().map(Literal::Int).map_err(|_| too_large());
    }
    let value: f64 = digits.parse().map_err(|_| {
        (format!("`{text}` is not a number"), "numbers look like `12`, `0.5`, `1e-3`, `120ms` and `8Hz`".to_owned())
    })?;
    if value.is_infinite() {
        return Err(too_large());
    }
    let scaled = |units: &[(&str, f64, f64)]| {
        units.iter().find(|(name, ..)| *name == unit).map(|(_, times, per)| value * times / per)
    };
    let literal = unit.is_empty().then_some(Literal::Float(value));
    literal.or(scaled(&DURATIONS).map(Literal::Seconds)).or(scaled(&FREQUENCIES).map(Literal::Hertz)).ok_or_else(|| {
        let words = [("msec", "ms"), ("sec", "s"), ("min", "min"), ("hour", "h")];
        let spelt_out =
            words.iter().find(|word| unit.starts_with(word.0)).map(|word| format!("did you mean `{}`?", word.1));
        let close = did_you_mean(unit, DURATIONS.iter().chain(&FREQUENCIES).map(|(name, ..)| *name));
        let all = "durations are in `us`, `ms`, `s`, `min` or `h`, and frequencies in `Hz`, `kHz` or `bpm`; \
                   an amplitude is a plain number";
        (
            format!("`{unit}` is not a unit"),
            spelt_out.or(close).filter(|_| !unit.ends_with('V')).unwrap_or_else(|| all.to_owned()),
        )
    })
}
