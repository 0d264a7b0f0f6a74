//! Syntax errors in the user's terms, with advice for the usual slips.

use lalrpop_util::ParseError;

use super::layout::Spanned;
use super::token::Token;
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::source::{FileId, Span};

const DEFINITIONS: [&str; 9] = ["test", "use", "const", "param", "type", "enum", "fn", "query", "stream"];

const WRAP: &str = "to pass regex shorthand or an `else` as an argument, wrap it: `split { a* b }`";

/// The error for text that is no token of the language.
pub(super) fn foreign(text: &str, span: Span) -> Diagnostic {
    let help = match text {
        "&&" | "&" => Some("write `and`"),
        "||" => Some("write `or` between conditions, and `else` between queries"),
        "!" => Some("write `not`"),
        "^" | "**" => Some("write `pow(x, y)`"),
        "/*" | "#" => Some("a comment starts with `//` and runs to the end of the line"),
        "::" => Some("the parts of a path are joined by `.`"),
        "+=" | "-=" => Some("values never change; `yield` the next value of an accumulator instead"),
        "|>" => Some("stages are joined by `>>`"),
        _ if text.starts_with('"') => Some("close the text with `\"` on the same line"),
        _ => None,
    };
    let shown: String = text.chars().take(2).flat_map(char::escape_debug).collect();
    Diagnostic::new(Code::Syntax, format!("`{shown}` is not part of the language"))
        .label(span, "not understood")
        .maybe_help(help.map(str::to_owned))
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
    let help = advice(before, after, &expected, text);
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
    match shown.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} or {last}", rest.join(", ")),
        None => "an operator".to_owned(),
    }
}

fn advice(before: &[Spanned<'_>], after: &[Spanned<'_>], expected: &[&str], text: &str) -> Option<String> {
    use Token::*;
    let (found, last) = (after.first().map(|token| token.1), before.last().map(|token| token.1));
    let has = |token: &str| expected.contains(&token);
    let word = after.first().map_or("", |token| &text[token.0..token.2]);
    let in_query = has("?");
    let compares = matches!(found, Some(Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual));
    let advice = match (last, found) {
        (_, Some(OpenBrace)) if has("const") => "an opening brace goes on the line of what it belongs to",
        (_, Some(Let)) if has("const") => "outside a block, name a value with `const`",
        _ if has("const") => {
            let all =
                "a definition starts with `use`, `const`, `param`, `type`, `enum`, `fn`, `query`, `stream` or `main`";
            return did_you_mean(word, DEFINITIONS.into_iter().chain(["main"])).or(Some(all.to_owned()));
        }
        (Some(Lanes), _) => "say how the lanes are joined: `lanes all`, `lanes first` or `lanes latest`",
        (Some(Use), Some(Stream)) => "a module of the standard library starts with `std`, as in `use std.stream.map`",
        (Some(Dot), Some(Star)) => "name what to import, as in `use std.stream.{map, filter}`",
        (_, Some(Number(_))) if last == Some(Dot) || has("const") => "write a digit on both sides of a decimal point",
        (Some(Number(_)), Some(Name(_))) if !in_query => "a unit touches its number, as in `120ms`",
        (Some(Name(_)), _) if compares && has("]") && has("|") => {
            "name the item and then test it, as in `[x if x > 0]`"
        }
        (_, Some(Bar)) if in_query => "write `f else g` for a choice between queries",
        (Some(Name(_)), Some(Equals)) if in_query => "write `x <- query` to bind a query's value, or `let x = value`",
        (_, Some(Equals)) if has("==") => "write `==` to compare",
        (_, Some(Bind)) if has("<") => "put a space in `< -` to compare with a negative value",
        (_, Some(Minus | Slash | Percent | And | Or)) if in_query => {
            "a query is expected here; give a value with `yield`"
        }
        _ if compares && in_query => {
            "a query is expected here; test an item with `[x if …]`, or give a value with `yield`"
        }
        (_, Some(Emit | Yield)) if has("fold") => {
            "a block of values ends with its value alone; `emit` and `yield` belong to queries"
        }
        (_, Some(Emit | Yield | Let)) if in_query => "start each statement on a new line, or put `;` before it",
        (Some(Star | Plus), Some(CloseParen | Comma)) | (_, Some(Question | Else)) if has("fold") || has("and") => WRAP,
        (Some(OpenBrace), Some(Number(_))) if has("..") => WRAP,
        (_, Some(OpenBrace)) if has("=") => "write `=` before the body",
        _ if has("NAME") && !has("iter") && word.starts_with(char::is_alphabetic) => {
            return Some(format!("`{word}` is a keyword; choose another name"));
        }
        _ => return None,
    };
    Some(advice.to_owned())
}
