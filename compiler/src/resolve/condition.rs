//! A condition on a program's outputs, as one more stream of its own file.

use super::modules::Entry;
use super::{Binding, Resolved};
use crate::diagnostic::{Code, Diagnostic};
use crate::options::Condition;
use crate::source::{Origin, Sources};
use crate::syntax::ast::{Ast, DefKind, Expr, Item};
use crate::syntax::{parse_file, parse_value};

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
    let Resolved { ast, modules, .. } = program;
    let root = &mut modules[0];
    let Condition { text, entry, fields } = condition;
    if text.split("//").next().unwrap_or_default().trim_matches([' ', ';']).is_empty() {
        errors.push(Diagnostic::new(Code::Syntax, "the condition is empty").help("write one such as `value > 3`"));
        return None;
    }
    let bind = if fields.is_empty() { String::new() } else { format!("let {{ {} }} = value;", fields.join(", ")) };
    let frame =
        format!("stream it = ENTRY >> iter {{ value <- any; {bind} emit if TEST {{ true }} else {{ false }} }}");
    let mut add = |name: &str, text: &str| sources.add(name.into(), name.to_owned(), Origin::Flag, text);
    let test = parse_value(add("condition", text), text, ast, errors)?;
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
