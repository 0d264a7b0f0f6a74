//! The tokens as the formatter needs them: each with its role, its comments, and whether a space goes before it.
//!
//! Commas, semicolons and line ends between the items of a list are not words. They become `starts_item`, because
//! which of them is written depends on the layout.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::limits::work;
use crate::source::{FileId, Span};
use crate::syntax::ast::{Ast, Expr};
use crate::syntax::token::{Spanned, Token, closer};
use crate::syntax::{layout, parse_file};

/// What a token is for, where its spelling does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    /// Touches what follows: a sign, a lambda's first bar, or the `<` of type parameters.
    Prefix,
    /// Touches what precedes: a repetition, a lambda's second bar, or the `>` of type parameters.
    Suffix,
    Opens(Bracket),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bracket {
    /// Arguments, parameters, a tuple, or grouping.
    Round,
    /// An array or an atom.
    Square,
    /// Braces around statements.
    Block,
    /// Braces around fields, lanes, arms or variants.
    List,
    /// The braces of a `use`.
    Imports,
    /// An index or a count.
    Count,
}

#[derive(Debug)]
pub(super) struct Comment<'a> {
    pub(super) text: &'a str,
    /// How many line ends lie between it and what precedes it.
    pub(super) line_ends: usize,
}

#[derive(Debug)]
pub(super) struct Word<'a> {
    pub(super) token: Token<'a>,
    pub(super) text: &'a str,
    pub(super) span: Span,
    pub(super) role: Role,
    pub(super) spaced: bool,
    /// Whether it starts a definition, or an item after the first in its brackets.
    pub(super) starts_item: bool,
    /// For the keyword of an `if`, a `match`, a `fold` or a family: where that ends.
    pub(super) form_end: Option<u32>,
    /// The comments before it.
    pub(super) comments: Vec<Comment<'a>>,
    /// How many line ends lie between it and the last comment, or else the word before.
    pub(super) line_ends: usize,
}

impl Word<'_> {
    /// How tightly it binds, if it is an operator that a line may start with.
    pub(super) fn precedence(&self) -> Option<u8> {
        use Token::*;
        Some(match self.token {
            _ if self.role != Role::Plain => return None,
            For => 0,
            Pipe => 1,
            Else => 2,
            Or => 3,
            And => 4,
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => 5,
            Plus | Minus => 6,
            Star | Slash | Percent => 7,
            _ => return None,
        })
    }

    /// Takes over the comments between this operator and its operand, because lines break before operators.
    fn take_comments(&mut self, operand: &mut Self) {
        let Some(first) = operand.comments.first_mut() else { return };
        first.line_ends = first.line_ends.max(usize::from(!self.comments.is_empty()));
        self.comments.append(&mut operand.comments);
        self.line_ends = std::mem::take(&mut operand.line_ends);
    }
}

/// What only the parser knows, by the offsets at which expressions start or end.
#[derive(Default)]
struct Landmarks {
    /// The starts of negations and lambdas.
    prefixes: FxHashSet<u32>,
    /// The ends of calls.
    calls: FxHashSet<u32>,
    /// The ends of indexings and of regex repetitions.
    suffixes: FxHashSet<u32>,
    blocks: FxHashSet<u32>,
    /// The starts of records of one field, where a comma may be all that tells them from a block.
    lone_fields: FxHashSet<u32>,
    forms: FxHashMap<u32, u32>,
}

impl Landmarks {
    fn of(ast: &Ast) -> Self {
        let mut marks = Self::default();
        for node in &ast.exprs {
            let Span { start, end, .. } = node.span;
            match &node.kind {
                Expr::Negate(_) | Expr::Lambda(..) => marks.prefixes.insert(start),
                Expr::Call(..) => marks.calls.insert(end),
                Expr::Index(..) => marks.suffixes.insert(end),
                Expr::Iter { body, .. } if ast[*body].span.end < end => marks.suffixes.insert(end),
                Expr::Block(_) => marks.blocks.insert(start),
                Expr::Record { ty: None, base: None, fields } => match &fields[..] {
                    [(name, value)] if name.span == ast[*value].span => marks.lone_fields.insert(start),
                    _ => false,
                },
                Expr::If(..) | Expr::Match(..) | Expr::Fold(..) | Expr::Family(..) => {
                    marks.forms.insert(start, end).is_none()
                }
                _ => false,
            };
        }
        marks
    }
}

/// The words of a file, and a last one without text that holds the comments at its end.
pub(super) fn read(file: FileId, text: &str) -> Result<Vec<Word<'_>>, Vec<Diagnostic>> {
    let (mut ast, mut errors) = (Ast::default(), Vec::new());
    parse_file(file, text, &mut ast, &mut errors);
    if !errors.is_empty() {
        return Err(errors);
    }
    let mut tokens = layout::tokens(file, text, &mut errors);
    work::check().map_err(|spent| vec![spent.into()])?;
    tokens.extend([(text.len(), Token::Definition, text.len()), (text.len(), Token::Value, text.len())]);
    let mut reader = Reader { file, text, marks: Landmarks::of(&ast), words: Vec::new(), open: Vec::new(), head: 0 };
    let (mut ends, mut openers) = (FxHashMap::default(), Vec::new());
    for &(start, token, end) in &tokens {
        if closer(token).is_some() {
            openers.push(start);
        } else if token.closes() {
            ends.extend(openers.pop().map(|opener| (opener, end as u32)));
        }
    }
    // The depth of brackets at which a lambda's parameters are being read.
    let (mut starts_item, mut lambda) = (false, None);
    for &(start, token, end) in &tokens {
        let in_lambda = lambda == Some(reader.open.len());
        match token {
            Token::Definition => (starts_item, reader.head) = (true, reader.words.len()),
            Token::Separator => starts_item = true,
            Token::Comma if !in_lambda && reader.comma_separates() => starts_item = true,
            _ => {
                let starts_item = std::mem::take(&mut starts_item) && !token.closes();
                reader.push((start, token, end), starts_item, in_lambda, ends.get(&start).copied());
                if token == Token::Bar {
                    lambda = reader.marks.prefixes.contains(&(start as u32)).then_some(reader.open.len());
                }
            }
        }
    }
    Ok(reader.words)
}

struct Reader<'a> {
    file: FileId,
    text: &'a str,
    marks: Landmarks,
    words: Vec<Word<'a>>,
    /// The index in `words` of each bracket that is open.
    open: Vec<usize>,
    /// The index in `words` where the current definition starts.
    head: usize,
}

impl<'a> Reader<'a> {
    fn comma_separates(&self) -> bool {
        self.open.last().map(|&index| &self.words[index]).is_some_and(|opener| {
            !matches!(opener.role, Role::Opens(Bracket::Block | Bracket::Count))
                && !self.marks.lone_fields.contains(&opener.span.start)
        })
    }

    /// `closed_at` is where the bracket that the token opens ends.
    fn push(&mut self, (start, token, end): Spanned<'a>, starts_item: bool, in_lambda: bool, closed_at: Option<u32>) {
        // The `else` of a variant is no operator.
        let in_enum = token == Token::Else && self.definition().first().is_some_and(|head| head.token == Token::Enum);
        let token = if in_enum { Token::Name("else") } else { token };
        let span = Span::new(self.file, start..end);
        let (comments, line_ends) =
            comments(&self.text[self.words.last().map_or(0, |last| last.span.end as usize)..start]);
        let mut word = Word {
            token,
            text: &self.text[start..end],
            span,
            role: Role::Plain,
            spaced: true,
            starts_item,
            form_end: self.marks.forms.get(&span.start).copied(),
            comments,
            line_ends,
        };
        match closed_at {
            Some(end) => {
                let (bracket, touches) = self.bracket(&word, end);
                (word.role, word.spaced) = (Role::Opens(bracket), !touches);
                if bracket == Bracket::Round {
                    // Where `f (x)` is a call, it is the same as `f(x)`.
                    word.token = if touches { Token::CallParen } else { Token::OpenParen };
                }
                self.open.push(self.words.len());
            }
            None if token.closes() => {
                let opener = self.open.pop().map(|index| &self.words[index]);
                let padded = opener.is_some_and(|opener| pads(opener.role));
                word.spaced = padded && self.words.last().is_some_and(|last| closer(last.token).is_none());
            }
            None => word.role = self.role(&word, in_lambda),
        }
        if let Some(last) = self.words.last().filter(|_| !starts_item && !token.closes()) {
            word.spaced = word.spaced && !touch(last, &word) || would_merge(&self.words, &word);
        }
        if let Some(last) = self.words.last_mut().filter(|last| last.precedence().is_some() && last.token != Token::For)
        {
            last.take_comments(&mut word);
        }
        self.words.push(word);
    }

    /// The words of the current definition so far, after any `pub`.
    fn definition(&self) -> &[Word<'a>] {
        match &self.words[self.head..] {
            [first, rest @ ..] if first.token == Token::Pub => rest,
            all => all,
        }
    }

    /// Whether the last word ends a definition's name or its type parameters.
    fn after_defined_name(&self) -> bool {
        match self.definition() {
            [keyword, _] => matches!(keyword.token, Token::Fn | Token::Query | Token::Stream),
            [.., last] => last.token == Token::Greater && last.role == Role::Suffix,
            [] => false,
        }
    }

    fn role(&self, word: &Word<'_>, in_lambda: bool) -> Role {
        let in_generics = || {
            let mut angles =
                self.definition().iter().rev().filter(|word| matches!(word.token, Token::Less | Token::Greater));
            self.open.is_empty() && angles.next().is_some_and(|angle| angle.role == Role::Prefix)
        };
        match word.token {
            Token::Minus | Token::Bar if self.marks.prefixes.contains(&word.span.start) => Role::Prefix,
            Token::Less if self.after_defined_name() => Role::Prefix,
            Token::Star | Token::Plus | Token::Question if self.marks.suffixes.contains(&word.span.end) => Role::Suffix,
            Token::Bar if in_lambda => Role::Suffix,
            Token::Greater if in_generics() => Role::Suffix,
            _ => Role::Plain,
        }
    }

    /// The kind of bracket that `word` opens, and whether it touches the word before.
    fn bracket(&self, word: &Word<'_>, end: u32) -> (Bracket, bool) {
        let last = self.words.last().filter(|_| !word.starts_item);
        let after = |token| last.is_some_and(|last| last.token == token);
        let is_suffix = self.marks.suffixes.contains(&end);
        match word.token {
            Token::OpenParen | Token::CallParen => {
                let after_keyword = [Token::Iter, Token::Fold, Token::Fn].into_iter().any(after);
                let after_count = after(Token::CloseBracket) && self.closed_iter_count();
                (
                    Bracket::Round,
                    self.marks.calls.contains(&end) || after_keyword || after_count || self.after_defined_name(),
                )
            }
            _ if is_suffix || word.token == Token::OpenBracket && after(Token::Iter) => (Bracket::Count, true),
            Token::OpenBracket | Token::AtomBracket => (Bracket::Square, false),
            _ if after(Token::Dot) => (Bracket::Imports, true),
            _ if after(Token::Split) || after(Token::Combine) || self.marks.blocks.contains(&word.span.start) => {
                (Bracket::Block, false)
            }
            _ => (Bracket::List, false),
        }
    }

    /// Whether the last word closes the brackets that follow an `iter`.
    fn closed_iter_count(&self) -> bool {
        let mut depth = 0;
        let mut before = self.words.iter().rev().skip_while(|word| {
            depth += i32::from(word.token.closes()) - i32::from(closer(word.token).is_some());
            depth > 0
        });
        before.nth(1).is_some_and(|word| word.token == Token::Iter)
    }
}

/// Whether brackets with this role have a space inside them.
fn pads(role: Role) -> bool {
    matches!(role, Role::Opens(Bracket::Block | Bracket::List))
}

fn touch(last: &Word<'_>, next: &Word<'_>) -> bool {
    use Token::{Colon, Comma, Dot, Semicolon, Through, Until};
    match (last.role, next.role) {
        (Role::Opens(_), _) => !pads(last.role),
        (Role::Prefix, _) | (_, Role::Suffix) => true,
        (_, Role::Prefix) if next.token == Token::Less => true,
        _ => {
            matches!(last.token, Dot | Until | Through)
                || matches!(next.token, Dot | Until | Through | Comma | Colon | Semicolon)
        }
    }
}

/// Whether `next` would be read as part of another token if it touched `words`: `**`, or a field `0` of a number.
fn would_merge(words: &[Word<'_>], next: &Word<'_>) -> bool {
    use Token::{Dot, Number, Star};
    let back = |distance: usize| words.iter().rev().nth(distance).map(|word| word.token);
    match (back(1), back(0), next.token) {
        (_, Some(Star), Star) => true,
        (Some(Number(_)), Some(Dot), Number(_)) => back(2) != Some(Dot),
        _ => false,
    }
}

/// The comments in the text between two words, and the line ends after the last of them.
fn comments(between: &str) -> (Vec<Comment<'_>>, usize) {
    let (mut comments, mut last) = (Vec::new(), 0);
    let mut lines = 0;
    for (index, line) in between.split('\n').enumerate() {
        if let Some(start) = line.find("//") {
            comments.push(Comment { text: line[start..].trim_end(), line_ends: index - last });
            last = index;
        }
        lines = index;
    }
    (comments, lines - last)
}
