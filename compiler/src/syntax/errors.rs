//! Syntax errors in the user's terms.

use lalrpop_util::ParseError;

use super::habits;
use super::token::{Spanned, Token};
use crate::diagnostic::{Code, Diagnostic, joined};
use crate::limits::NESTING;
use crate::source::{FileId, Span};

/// The error for text that is no token of the language.
pub(super) fn foreign(text: &str, span: Span) -> Diagnostic {
    let unclosed = text.starts_with('"').then(|| "close the text with `\"` on the same line".to_owned());
    let shown: String = text.chars().take(2).flat_map(char::escape_debug).collect();
    let shown = shown.replace("\\'", "'");
    Diagnostic::new(Code::Syntax, format!("`{shown}` is not part of the language"))
        .label(span, "not understood")
        .maybe_help(unclosed.or_else(|| habits::foreign(text)))
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("this is nested more than {NESTING} levels deep"))
        .label(span, "too deep")
        .help("name some of the parts with `let` or with definitions of their own")
}

pub(super) fn unexpected(
    error: ParseError<usize, Token<'_>, ()>,
    tokens: &[Spanned<'_>],
    file: FileId,
    text: &str,
) -> Diagnostic {
    let (index, expected) = match error {
        ParseError::UnrecognizedToken { token, expected } => {
            (tokens.iter().position(|other| *other == token), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (None, expected),
        _ => (None, Vec::new()),
    };
    let (before, after) = tokens.split_at(index.unwrap_or(tokens.len()));
    let expected: Vec<_> = expected.iter().map(|token| token.trim_matches('"')).collect();
    let last = before.last().map_or(0..0, |last| last.0..last.2);
    let (found, range) = match after.first() {
        None | Some((_, Token::Definition, _)) => ("the end of the definition".to_owned(), last),
        Some((_, Token::Separator, _)) => ("the end of the statement".to_owned(), last),
        Some(&(start, _, end)) => (format!("`{}`", &text[start..end]), start..end),
    };
    let wanted = describe(&expected);
    let help = habits::advice(before, after, &expected, text);
    Diagnostic::new(Code::Syntax, format!("expected {wanted}, found {found}"))
        .label(Span::new(file, range), if found.starts_with('`') { "unexpected" } else { "something must follow this" })
        .maybe_help(help)
}

/// Sums up the tokens that could have come.
fn describe(expected: &[&str]) -> String {
    let has = |token: &str| expected.contains(&token);
    let starts = [
        ("const", "a definition"),
        ("emit", "a query or a statement"),
        ("fold", "a value"),
        ("iter", "a query"),
        ("_", "a pattern"),
    ];
    // Where a query or a value could go on, what matters is how it could end.
    let complete = has("*") || has(">>");
    if let Some((_, what)) = starts.iter().find(|(token, _)| has(token) && !complete) {
        return (*what).to_owned();
    }
    if has("NAME") && has("[") && !complete {
        return "a type".to_owned();
    }
    let shown = expected.iter().filter_map(|&token| match token {
        "DEFINITION" | "SEPARATOR" => Some("the end of the line".to_owned()),
        ")" | "]" | "}" | "," | "=>" | "for" => Some(format!("`{token}`")),
        "{" if !has("}") && !has(")") && !has("]") && !has("DEFINITION") => Some("`{`".to_owned()),
        _ if complete => None,
        "NAME" => Some("a name".to_owned()),
        "NUMBER" => Some("a number".to_owned()),
        "TEXT" => Some("a text in quotes".to_owned()),
        "CALL_PAREN" | "ATOM_BRACKET" => None,
        _ => Some(format!("`{token}`")),
    });
    let mut shown: Vec<_> = shown.collect();
    shown.dedup();
    if shown.is_empty() { "an operator".to_owned() } else { joined(&shown, "or") }
}
