//! A condition on a program's outputs, as one more stream or claim of its own file.

use super::modules::Entry;
use super::{Binding, Resolved};
use crate::diagnostic::{Code, Diagnostic};
use crate::options::Condition;
use crate::source::{Origin, Sources, Span};
use crate::syntax::ast::{Ast, DefKind, Expr, ExprId, Item, Name, Pattern};
use crate::syntax::claim::Seen;
use crate::syntax::{Builder, parse_file, parse_value};

/// The name of the stream, which no source can write.
pub(crate) const CONDITION: &str = "the condition";

/// Adds a stream that outputs the condition's truth for each output of its entry.
///
/// The stream is parsed with names that stand in for the entry and the condition. The condition is a file of its own,
/// so that its errors show nothing else.
pub(super) fn add(
    condition: &Condition,
    program: &mut Resolved,
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
) -> Option<()> {
    if condition.is_claim {
        return add_claim(condition, program, sources, errors);
    }
    let Resolved { ast, modules, .. } = program;
    let root = &mut modules[0];
    let Condition { clauses, entry, fields, .. } = condition;
    let test = parse("condition", &clauses[0].1, ast, sources, errors)?;
    let bind = if fields.is_empty() { String::new() } else { format!("let {{ {} }} = value;", fields.join(", ")) };
    let frame =
        format!("stream it = ENTRY >> iter {{ value <- any; {bind} emit if TEST {{ true }} else {{ false }} }}");
    let mut add = |name: &str, text: &str| sources.add(name.into(), name.to_owned(), Origin::Flag, text);
    let first = ast.exprs.len();
    let Item::Def(def) = parse_file(add("the frame of the condition", &frame), &frame, ast, errors).pop()? else {
        return None;
    };

    let named = |ast: &Ast, text: &str| {
        (first..ast.exprs.len()).find(|&at| matches!(&ast.exprs[at].kind, Expr::Name(name) if &*name.text == text))
    };
    let (stand_in, called) = (named(ast, "TEST")?, named(ast, "ENTRY")?);
    ast.exprs.swap(stand_in, test.index());
    if let Expr::Name(name) = &mut ast.exprs[called].kind {
        name.text = entry.as_str().into();
    }
    // Only the entry's own signature has the lengths and the units of the input.
    let entry = *root.defs.iter().find(|&&def| *ast[def].name.text == **entry)?;
    let input = ast.callable(entry).and_then(|callable| callable.input);
    let definition = &mut ast.defs[def.index()];
    definition.name.text = CONDITION.into();
    if let DefKind::Callable(callable) = &mut definition.kind {
        callable.input = input;
    }
    root.defs.push(def);
    root.scope.insert(
        CONDITION.into(),
        Entry { binding: Some(Binding::Def(def)), span: definition.name.span, imported: false },
    );
    Some(())
}

fn parse(name: &str, text: &str, ast: &mut Ast, sources: &mut Sources, errors: &mut Vec<Diagnostic>) -> Option<ExprId> {
    if text.split("//").next().unwrap_or_default().trim_matches([' ', ';']).is_empty() {
        let error = Diagnostic::new(Code::Syntax, format!("the {} is empty", name.trim_start_matches('-')));
        errors.push(error.help("write one such as `value > 3`"));
        return None;
    }
    parse_value(sources.add(name.into(), name.to_owned(), Origin::Flag, text), text, ast, errors)
}

/// The names that a plain condition sees keep their meanings, and a claim's own names give way to them.
fn add_claim(
    condition: &Condition,
    program: &mut Resolved,
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
) -> Option<()> {
    let (Resolved { ast, modules, .. }, mut fields) = (program, Vec::new());
    for (name, text) in &condition.clauses {
        let place = if matches!(&**name, "always" | "then") { "condition".to_owned() } else { format!("--{name}") };
        let value = parse(&place, text, ast, sources, errors)?;
        fields.push((Name { text: name.as_str().into(), span: ast[value].span }, value));
    }
    let span = fields.first()?.0.span;
    let named = |text: &str| Name { text: text.into(), span: Span { end: span.start, ..span } };
    let (mut builder, title) = (Builder { file: span.file, ast, errors }, named("of the command line"));
    fields.push((named("stream"), builder.name_expr(named(&condition.entry))));
    let mut claim = builder.claim(title.clone(), &fields);
    let is_taken = |name: &Name| {
        modules[0].scope.contains_key(&name.text) || condition.fields.iter().any(|field| **field == *name.text)
    };
    claim.seen.retain(|local| !matches!(&builder.ast[local.0].kind, Pattern::Bind(name) if is_taken(name)));
    claim.seen.push((builder.unwritten_binder("value", &title), Seen::Output));
    claim.seen.extend(
        condition.fields.iter().map(|name| (builder.unwritten_binder(name, &title), Seen::Field(name.as_str().into()))),
    );
    modules[0].claims.push(claim);
    Some(())
}
