//! Makes the definition that is being typed parse, so that the later phases can say what fits at the cursor.
//!
//! The word at the cursor becomes a name that means nothing, the hole. If that is not enough, the rest of its
//! definition is dropped, and the parser is asked, token by token, for a short way to end what is left.

use logos::Logos;

use super::ROOT;
use super::keywords::TEST_FIELDS;
use crate::limits::NESTING;
use crate::source::Span;
use crate::syntax::token::{Spanned, Token, closer};
use crate::syntax::{claim, expected_after, layout};

pub(super) const HOLE: &str = "hole__";

/// Ways to go on, in the order that ends a definition soonest, each with its name in the grammar and its text.
const ENDINGS: [(&str, Token<'static>, &str); 17] = [
    (")", Token::CloseParen, ")"),
    ("]", Token::CloseBracket, "]"),
    ("}", Token::CloseBrace, "}"),
    ("=>", Token::FatArrow, "=>"),
    ("TEXT", Token::Text(""), "\"\""),
    ("=", Token::Equals, "="),
    ("->", Token::Arrow, "->"),
    ("SEPARATOR", Token::Separator, ";"),
    ("NAME", Token::Name(HOLE), HOLE),
    ("for", Token::For, "for"),
    ("|", Token::Bar, "|"),
    (",", Token::Comma, ","),
    ("{", Token::OpenBrace, "{"),
    (":", Token::Colon, ":"),
    ("in", Token::In, "in"),
    ("..", Token::Until, ".."),
    ("(", Token::OpenParen, "("),
];

pub(super) struct Repaired {
    /// The whole file.
    pub(super) text: String,
    pub(super) hole: Span,
    /// The grammar's names of the tokens that could stand at the hole, unless the definition has an error before it.
    pub(super) expected: Option<Vec<String>>,
    /// The fields of a test or a claim, with their meanings, if the hole is where one would start.
    pub(super) fields: &'static [(&'static str, &'static str)],
}

pub(super) fn is_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | 'µ')
}

/// `None` in a comment, a string or a number, or right after a range's dots, where no name is wanted.
pub(super) fn repair(text: &str, cursor: usize) -> Option<Repaired> {
    let (typed, before) = (&text[..cursor], text[..cursor].trim_end_matches(is_name));
    let line = typed.rsplit('\n').next()?;
    let in_prose = Token::lexer(line)
        .spanned()
        .any(|(token, range)| token == Ok(Token::Comment) || token.is_err() && line[range].starts_with('"'));
    if in_prose || typed[before.len()..].starts_with(|c: char| c.is_ascii_digit()) || typed.ends_with("..") {
        return None;
    }
    let head = format!("{before}{HOLE}");
    let tokens = layout::last_definition(ROOT, &head).unwrap_or_default();
    let before_hole = &tokens[..tokens.len().saturating_sub(1)];
    let depth: i32 =
        tokens.iter().map(|token| i32::from(closer(token.1).is_some()) - i32::from(token.1.closes())).sum();
    let fields: &[_] = match before_hole {
        [_, (_, kind, _), .., (_, Token::OpenBrace | Token::Separator | Token::Comma, _)] if depth == 1 => match kind {
            Token::Test => TEST_FIELDS,
            Token::Claim => &claim::FIELDS,
            _ => &[],
        },
        _ => &[],
    };
    Some(Repaired {
        expected: expected_after(ROOT, before_hole).filter(|_| !tokens.is_empty()),
        hole: Span::new(ROOT, before.len()..head.len()),
        fields,
        text: with_rest(&head, &text[cursor..], &tokens).unwrap_or_else(|| {
            format!("{head}{}\n{}", ending(tokens).unwrap_or_default(), later_definitions(&text[cursor..]))
        }),
    })
}

/// The whole text, if the definition parses as it is. What follows the hole may bind names, as in `[… for x in xs]`.
/// An import or a label is better cut off, since it is completed from what precedes it alone.
fn with_rest(head: &str, rest: &str, started: &[Spanned<'_>]) -> Option<String> {
    let (&[marker, first, ..], rest) = (started, rest.trim_start_matches(is_name)) else { return None };
    let text = format!("{head}{rest}");
    let tokens = layout::tokens(ROOT, &text, &mut Vec::new());
    let definition = tokens.chunk_by(|_, next| next.1 != Token::Definition).find(|tokens| tokens[0] == marker)?;
    let is_whole = expected_after(ROOT, definition)?.iter().any(|token| token == "DEFINITION");
    (is_whole && first.1 != Token::Use && !rest.starts_with(':')).then_some(text)
}

fn ending(mut tokens: Vec<Spanned<'_>>) -> Option<String> {
    let mut text = String::new();
    for _ in 0..NESTING {
        let expected = expected_after(ROOT, &tokens)?;
        let is_expected = |name: &str| expected.iter().any(|token| token == name);
        if is_expected("DEFINITION") {
            return Some(text);
        }
        // `a | b | c …` would never end.
        let repeats = |token| token == Token::Bar && matches!(tokens[..], [.., (0, Token::Bar, 0), _]);
        let &(_, token, spelling) = ENDINGS.iter().find(|ending| is_expected(ending.0) && !repeats(ending.1))?;
        tokens.push((0, token, 0));
        text += &format!(" {spelling}");
    }
    None
}

/// From the first definition that starts a line after the first line, with the comments above it.
fn later_definitions(rest: &str) -> String {
    let mut started = false;
    let lines = rest.split_inclusive('\n').skip(1).filter(|line| {
        started |= starts_definition(line);
        started || line.starts_with("//")
    });
    lines.collect()
}

pub(super) fn starts_definition(line: &str) -> bool {
    let starts = |token: Token<'_>| token.starts_definition() || matches!(token, Token::Name("test" | "claim"));
    line.starts_with(char::is_alphabetic)
        && !line.starts_with("stream.")
        && Token::lexer(line).next().is_some_and(|token| token.is_ok_and(starts))
}
