//! Phase 1: text to a syntax tree, with `logos` and `lalrpop`.

pub(crate) mod ast;
mod builder;
pub(crate) mod claim;
mod errors;
pub(crate) mod habits;
pub(crate) mod layout;
pub(crate) mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub, unused_qualifications)]
    grammar,
    "/syntax/grammar.rs"
);

use lalrpop_util::ParseError;

use crate::diagnostic::Diagnostic;
use crate::limits::{ERRORS, work};
use crate::source::{FileId, Span};
use ast::{Ast, ExprId, Item};
pub(crate) use builder::Builder;
pub(crate) use errors::too_deep;
use token::{Spanned, Token};

/// Parses a module. After an error it goes on with the next definition.
pub(crate) fn parse_file(file: FileId, text: &str, ast: &mut Ast, errors: &mut Vec<Diagnostic>) -> Vec<Item> {
    parse(None, file, text, ast, errors).0
}

/// Parses a lone value, as given to `--const`.
pub(crate) fn parse_value(file: FileId, text: &str, ast: &mut Ast, errors: &mut Vec<Diagnostic>) -> Option<ExprId> {
    parse(Some(Token::Value), file, text, ast, errors).1
}

fn parse<'a>(
    first: Option<Token<'a>>,
    file: FileId,
    text: &'a str,
    ast: &mut Ast,
    errors: &mut Vec<Diagnostic>,
) -> (Vec<Item>, Option<ExprId>) {
    work::begin(work::Task::Reading, Some(Span::new(file, 0..0)));
    work::spend(work::PART, text.len());
    let (tokens, mut recovered) = (layout::tokens(file, text, errors), Vec::new());
    let all =
        first.map(|token| (0, token, 0)).into_iter().chain(tokens.iter().copied().take_while(|_| !work::is_spent()));
    let result = grammar::SourceParser::new().parse(&mut Builder { file, ast, errors }, &mut recovered, all);
    let faults = recovered.into_iter().map(|recovery| recovery.error).chain(result.as_ref().err().cloned());
    errors.extend(faults.take(ERRORS).map(|error| errors::unexpected(error, &tokens, file, text)));
    result.unwrap_or_default()
}

/// The grammar's names of the tokens that could follow `tokens`, or `None` if those have an error themselves.
pub(crate) fn expected_after(file: FileId, tokens: &[Spanned<'_>]) -> Option<Vec<String>> {
    let mut recovered = Vec::new();
    let mut builder = Builder { file, ast: &mut Ast::default(), errors: &mut Vec::new() };
    // This token fits only at the very start, so the error that it draws says what would.
    let all = tokens.iter().copied().chain([(0, Token::Value, 0)]);
    let result = grammar::SourceParser::new().parse(&mut builder, &mut recovered, all);
    match recovered.into_iter().map(|recovery| recovery.error).chain(result.err()).next()? {
        ParseError::UnrecognizedToken { token: (_, Token::Value, _), expected } => {
            Some(expected.iter().map(|token| token.trim_matches('"').to_owned()).collect())
        }
        _ => None,
    }
}
