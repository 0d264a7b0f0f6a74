//! Between the lexer and the parser: turns line ends into separators, matches brackets, and settles the few
//! tokens whose meaning depends on their neighbours, so that the grammar can be LR(1).

use logos::Logos;

use super::errors::{foreign, too_deep};
use super::token::{Spanned, Token, closer};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits::{NAME_BYTES, NESTING, work};
use crate::source::{FileId, Span};

struct Layout<'a, 'b> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Spanned<'a>>,
    /// The index in `tokens` of each bracket that is open.
    open: Vec<usize>,
    /// The index in `tokens` where the current definition starts.
    definition: usize,
    /// Whether the current definition has an error, in which case the parser is not shown it.
    broken: bool,
    errors: &'b mut Vec<Diagnostic>,
}

pub(crate) fn tokens<'a>(file: FileId, text: &'a str, errors: &mut Vec<Diagnostic>) -> Vec<Spanned<'a>> {
    let mut layout = read(file, text, errors);
    layout.finish_definition();
    layout.tokens
}

/// The tokens of the definition in which `text` breaks off, unless that has an error other than open brackets.
pub(crate) fn last_definition(file: FileId, text: &str) -> Option<Vec<Spanned<'_>>> {
    let errors = &mut Vec::new();
    let mut layout = read(file, text, errors);
    (!layout.broken).then(|| layout.tokens.split_off(layout.definition))
}

fn read<'a, 'b>(file: FileId, text: &'a str, errors: &'b mut Vec<Diagnostic>) -> Layout<'a, 'b> {
    let mut layout = Layout { file, text, tokens: Vec::new(), open: Vec::new(), definition: 0, broken: false, errors };
    let mut lexer = Token::lexer(text).spanned().filter(|(token, _)| *token != Ok(Token::Comment)).peekable();
    let mut gap = Some(Gap::Line);
    while let Some((token, range)) = lexer.next().filter(|_| !work::is_spent()) {
        work::spend(if token == Ok(Token::Newline) { work::TEXT } else { work::TOKEN }, 1);
        match token {
            Ok(Token::Newline) => gap = gap.or(Some(Gap::Line)),
            Ok(Token::Semicolon) if layout.in_block() => gap = Some(Gap::Semicolon),
            token => {
                let token = token.unwrap_or(Token::Foreign(&text[range.clone()]));
                let next = lexer.peek().and_then(|next| next.0.ok());
                layout.accept((range.start, token, range.end), gap.take(), next);
            }
        }
    }
    layout
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    Line,
    Semicolon,
}

impl<'a> Layout<'a, '_> {
    fn span(&self, (start, _, end): Spanned<'_>) -> Span {
        Span::new(self.file, start..end)
    }

    fn innermost(&self) -> Option<Token<'a>> {
        self.open.last().map(|&index| self.tokens[index].1)
    }

    /// Whether line ends count here: they do not inside round and square brackets.
    fn in_block(&self) -> bool {
        matches!(self.innermost(), None | Some(Token::OpenBrace))
    }

    fn fail(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.broken, true) {
            self.errors.push(error);
        }
    }

    fn accept(&mut self, (start, mut token, end): Spanned<'a>, gap: Option<Gap>, next: Option<Token<'_>>) {
        let (text, previous) = (&self.text[start..end], self.tokens.last().copied());
        let after_dot = matches!(previous, Some((_, Token::Dot, _)));
        // A field may be called `type`, and a module `stream`.
        let is_name = match next {
            Some(Token::Colon) => token != Token::Main,
            Some(Token::Dot) => token == Token::Stream,
            _ => false,
        };
        if text.starts_with(char::is_alphabetic) && (after_dot || is_name) {
            token = Token::Name(text);
        }
        if let Some(gap) = gap {
            if matches!(text, "test" | "claim") && self.text[end..].trim_start_matches(' ').starts_with('"') {
                token = if text == "test" { Token::Test } else { Token::Claim };
            }
            self.separate((start, token, end), gap);
        }
        if token == Token::Main && !matches!(self.tokens.last(), Some((_, Token::Definition, _))) {
            token = Token::Name(text);
        }
        let touches = |wanted: fn(Token<'_>) -> bool| previous.is_some_and(|last| last.2 == start && wanted(last.1));
        match token {
            Token::OpenParen if touches(|last| matches!(last, Token::Name(_))) => token = Token::CallParen,
            // `x<-1` is a comparison.
            Token::Bind if touches(|_| true) && self.text[end..].starts_with(|c: char| c.is_ascii_digit()) => {
                return self.tokens.extend([(start, Token::Less, start + 1), (start + 1, Token::Minus, end)]);
            }
            // `pair.0.1` is two fields.
            Token::Number(_) if after_dot && text.contains('.') => {
                let dot = start + text.find('.').unwrap_or_default();
                let number = |from: usize, to: usize| (from, Token::Number(&self.text[from..to]), to);
                return self.tokens.extend([number(start, dot), (dot, Token::Dot, dot + 1), number(dot + 1, end)]);
            }
            Token::If | Token::FatArrow if self.innermost() == Some(Token::OpenBracket) && self.ends_operand() => {
                self.tokens[self.open[self.open.len() - 1]].1 = Token::AtomBracket;
            }
            Token::Name(_) if text.len() > NAME_BYTES => self.fail(
                Diagnostic::new(Code::Limit, format!("a name may have up to {NAME_BYTES} bytes"))
                    .label(self.span((start, token, end)), format!("this has {}", text.len())),
            ),
            Token::Foreign(_) => self.fail(foreign(text, self.span((start, token, end)))),
            _ => {}
        }
        self.match_bracket((start, token, end));
        self.tokens.push((start, token, end));
    }

    /// Decides what the line end or semicolon before `next` means.
    fn separate(&mut self, next: Spanned<'a>, gap: Gap) {
        let breaks = gap == Gap::Semicolon || self.ends_operand() && !self.continues(next);
        let keyword = next.1.starts_definition();
        let at_margin = next.0 == 0 || self.text[..next.0].ends_with('\n');
        if self.tokens.is_empty() || keyword && at_margin || self.open.is_empty() && breaks && (keyword || !self.broken)
        {
            self.finish_definition();
            self.tokens.push((next.0, Token::Definition, next.0));
        } else if let Some(&(_, last, end)) = self.tokens.last()
            && breaks
            && self.in_block()
            && last != Token::OpenBrace
            && next.1 != Token::CloseBrace
        {
            self.tokens.push((end, Token::Separator, end));
        }
    }

    /// Whether a statement could end with the last token.
    fn ends_operand(&self) -> bool {
        use Token::*;
        match self.tokens.as_slice() {
            // A repetition touches what it repeats, and a multiplication that goes on in the next line does not.
            [.., (_, _, end), (start, Star | Plus, _)] => end == start,
            [.., (_, last, _)] => matches!(
                last,
                Name(_)
                    | Number(_)
                    | Text(_)
                    | CloseParen
                    | CloseBracket
                    | CloseBrace
                    | Question
                    | Underscore
                    | Any
                    | Empty
                    | True
                    | False
            ),
            [] => false,
        }
    }

    /// Whether a line that starts with this token goes on from the line before.
    fn continues(&self, (_, token, end): Spanned<'_>) -> bool {
        use Token::*;
        // In an enum, `else` starts a variant.
        if token == Else && self.tokens[self.definition..].iter().take(3).any(|head| head.1 == Enum) {
            return false;
        }
        token == Minus && self.text[end..].starts_with(' ')
            || matches!(
                token,
                Pipe | Else
                    | Dot
                    | And
                    | Or
                    | Equals
                    | Colon
                    | Arrow
                    | FatArrow
                    | Emits
                    | In
                    | Plus
                    | Star
                    | Slash
                    | Percent
                    | Equal
                    | NotEqual
                    | Less
                    | LessEqual
                    | Greater
                    | GreaterEqual
                    | Comma
            )
    }

    fn match_bracket(&mut self, token: Spanned<'a>) {
        let span = self.span(token);
        if closer(token.1).is_some() {
            self.open.push(self.tokens.len());
            if self.open.len() > NESTING {
                self.fail(too_deep(span));
            }
        } else if token.1.closes() {
            let (found, opener) = (&self.text[span.range()], self.open.pop().map(|index| self.tokens[index]));
            match opener.and_then(|opener| Some((opener, closer(opener.1)?))) {
                Some((_, wanted)) if wanted == found => {}
                Some((opener, wanted)) => self.fail(
                    Diagnostic::new(Code::Syntax, format!("expected `{wanted}`, found `{found}`"))
                        .label(span, "this closes a different kind of bracket")
                        .label(self.span(opener), "this one is still open"),
                ),
                None => self.fail(
                    Diagnostic::new(Code::Syntax, format!("this `{found}` closes nothing"))
                        .label(span, "no bracket is open here"),
                ),
            }
        }
    }

    fn finish_definition(&mut self) {
        if let Some(opener) = self.open.last().map(|&index| self.tokens[index]) {
            let span = self.span(opener);
            self.fail(
                Diagnostic::new(Code::Syntax, format!("this `{}` is never closed", &self.text[span.range()]))
                    .label(span, format!("it needs a `{}`", closer(opener.1).unwrap_or_default())),
            );
        }
        if std::mem::take(&mut self.broken) {
            self.tokens.truncate(self.definition);
        }
        self.open.clear();
        self.definition = self.tokens.len();
    }
}
