//! Groups words by their brackets and operators, and measures each group.

use super::words::{Bracket, Role, Word};
use crate::diagnostic::Fallible;
use crate::limits::{NESTING, try_deeper};
use crate::syntax::token::Token;
use crate::syntax::too_deep;

/// The width of what cannot be on one line. Sums of it do not overflow, because each is cut back to it.
pub(super) const TALL: usize = 1 << 30;

pub(super) struct Node<'a> {
    pub(super) shape: Shape<'a>,
    pub(super) first: &'a Word<'a>,
    /// Its width on one line, without the space before it, or `TALL`.
    pub(super) width: usize,
    /// The width of its first line, if it is broken at its last brackets. `None` if it is seldom broken.
    pub(super) head: Option<usize>,
}

pub(super) enum Shape<'a> {
    Word,
    /// Parts side by side.
    Row(Vec<Node<'a>>),
    Brackets {
        bracket: Bracket,
        items: Vec<Node<'a>>,
        close: &'a Word<'a>,
    },
    /// An `if`: its keywords, conditions and blocks. The blocks are all on one line, or all open.
    Branches(Vec<Node<'a>>),
    /// Operands, each after the first with its operator before it. `stacked` if some operator starts a line.
    Chain {
        first: Box<Node<'a>>,
        rest: Vec<(&'a Word<'a>, Node<'a>)>,
        stacked: bool,
    },
    /// What ends in `=`, `<-` or `=>`, and what follows that.
    Pair(Box<[Node<'a>; 2]>),
}

pub(super) fn definitions<'a>(words: &'a [Word<'a>]) -> Fallible<Vec<Node<'a>>> {
    Parser { words: &words[..words.len() - 1], depth: 0 }.items()
}

struct Parser<'a> {
    words: &'a [Word<'a>],
    /// Of forms such as `if`. The layout pass has bounded that of brackets.
    depth: usize,
}

impl<'a> Parser<'a> {
    /// Up to a closing bracket or the end.
    fn items(&mut self) -> Fallible<Vec<Node<'a>>> {
        let mut items = Vec::new();
        while self.words.first().is_some_and(|next| !next.token.closes()) {
            let mut parts = vec![self.part()?];
            while self.words.first().is_some_and(|next| !next.token.closes() && !next.starts_item) {
                parts.push(self.part()?);
            }
            items.push(item(parts));
        }
        Ok(items)
    }

    fn take(&mut self) -> &'a Word<'a> {
        self.words.split_off_first().expect("brackets and forms are complete, since the file has been parsed")
    }

    /// A word, a pair of brackets, or a form that starts with a keyword and ends with a block.
    fn part(&mut self) -> Fallible<Node<'a>> {
        let first = self.take();
        if let Role::Opens(bracket) = first.role {
            let items = try_deeper(|| self.items())?;
            return Ok(Node::new(Shape::Brackets { bracket, items, close: self.take() }, first));
        }
        let Some(end) = first.form_end else { return Ok(Node::word(first)) };
        self.depth += 1;
        if self.depth > NESTING {
            return Err(too_deep(first.span).into());
        }
        let (mut parts, mut pending) = (vec![Node::word(first)], Vec::new());
        let within = |words: &'a [Word<'a>]| words.first().filter(|next| next.span.start < end);
        while let Some(next) = within(self.words) {
            if next.token == Token::Else || next.form_end == Some(end) {
                parts.push(Node::word(self.take()));
                continue;
            }
            let part = try_deeper(|| self.part())?;
            if within(self.words).is_some_and(|next| next.token != Token::Else) {
                pending.push(part);
                continue;
            }
            match first.token {
                _ if pending.is_empty() => {}
                Token::If | Token::Match => parts.push(chain(std::mem::take(&mut pending))),
                _ => parts.append(&mut pending),
            }
            parts.push(part);
        }
        self.depth -= 1;
        Ok(Node::new(if first.token == Token::If { Shape::Branches(parts) } else { Shape::Row(parts) }, first))
    }
}

fn item(mut parts: Vec<Node<'_>>) -> Node<'_> {
    let is_require = parts[0].first.token == Token::Require;
    let divides = |part: &Node<'_>| match part.first.token {
        Token::Equals | Token::Bind | Token::FatArrow | Token::Semicolon => true,
        token => token == Token::Comma && is_require,
    };
    let Some(index) = parts.iter().position(divides) else { return chain(parts) };
    let right = chain(parts.split_off(index + 1));
    let sign = parts.pop();
    let left = row([chain(parts)].into_iter().chain(sign).collect());
    let first = left.first;
    Node::new(Shape::Pair(Box::new([left, right])), first)
}

/// Splits at the loosest operators.
fn chain(parts: Vec<Node<'_>>) -> Node<'_> {
    let Some(loosest) = parts.iter().filter_map(|part| part.first.precedence()).min() else { return row(parts) };
    let (mut first, mut rest) = (Vec::new(), Vec::new());
    for part in parts {
        match rest.last_mut() {
            _ if part.first.precedence() == Some(loosest) => rest.push((part.first, Vec::new())),
            Some((_, operand)) => operand.push(part),
            None => first.push(part),
        }
    }
    let rest: Vec<_> = rest.into_iter().map(|(operator, operand)| (operator, chain(operand))).collect();
    let stacked = rest.iter().any(|(operator, operand)| operator.line_ends + operand.first.line_ends > 0);
    let first = Box::new(chain(first));
    let word = first.first;
    Node::new(Shape::Chain { first, rest, stacked }, word)
}

fn row(mut parts: Vec<Node<'_>>) -> Node<'_> {
    let first = parts[0].first;
    if parts.len() == 1 { parts.remove(0) } else { Node::new(Shape::Row(parts), first) }
}

/// The width that a word adds to a line, with the space before it.
pub(super) fn added(word: &Word<'_>) -> usize {
    lead(word) + word.text.chars().count()
}

/// The space before a word, or `TALL` if a comment makes it start a line.
fn lead(word: &Word<'_>) -> usize {
    if word.comments.is_empty() { usize::from(word.spaced) } else { TALL }
}

fn total(widths: impl IntoIterator<Item = usize>) -> usize {
    widths.into_iter().fold(0, |sum, width| (sum + width.min(TALL)).min(TALL))
}

impl<'a> Node<'a> {
    fn word(word: &'a Word<'a>) -> Self {
        Self::new(Shape::Word, word)
    }

    fn new(shape: Shape<'a>, first: &'a Word<'a>) -> Self {
        let own = first.text.chars().count();
        let side_by_side = |parts: &[Self]| {
            total(parts.iter().take(1).map(|part| part.width).chain(parts.iter().skip(1).map(Self::added)))
        };
        // Up to the head of `parts[index]`, or of an earlier part that has to be broken anyway.
        let head_at = |parts: &[Self], index: usize| {
            let index = parts[..index].iter().position(|part| part.width == TALL).unwrap_or(index);
            let head = parts[index].head.unwrap_or(1);
            total([side_by_side(&parts[..index]), usize::from(index > 0 && parts[index].first.spaced), head])
        };
        let (width, head) = match &shape {
            Shape::Word => (own, None),
            Shape::Row(parts) => (
                side_by_side(parts),
                parts.iter().rposition(|part| part.head.is_some()).map(|last| head_at(parts, last)),
            ),
            Shape::Branches(parts) => (side_by_side(parts), Some(head_at(parts, 2))),
            Shape::Pair(pair) => (side_by_side(&pair[..]), pair[1].head.map(|_| head_at(&pair[..], 1))),
            Shape::Brackets { bracket, items, close } => {
                let is_open = *bracket != Bracket::Count && items.first().is_some_and(|item| item.first.line_ends > 0);
                let inside = total(items.iter().map(Self::added).chain([items.len().saturating_sub(1)]));
                let width = if is_open { TALL } else { total([own, inside, added(close)]) };
                (width, (width == TALL || *bracket != Bracket::Count && !items.is_empty()).then_some(own))
            }
            Shape::Chain { first, rest, stacked } => {
                let rest = total(rest.iter().flat_map(|(operator, operand)| [added(operator), operand.added()]));
                let head = if first.width == TALL { first.head } else { Some(first.width) };
                (if *stacked { TALL } else { total([first.width, rest]) }, head)
            }
        };
        Self { shape, first, width, head }
    }

    /// Its width on one line, with the space before it.
    pub(super) fn added(&self) -> usize {
        total([lead(self.first), self.width])
    }

    /// What it ends with, looking through rows, pairs and the chains that stay on the line.
    pub(super) fn last(&self) -> &Self {
        match &self.shape {
            Shape::Row(parts) | Shape::Branches(parts) => parts[parts.len() - 1].last(),
            Shape::Pair(pair) => pair[1].last(),
            Shape::Chain { rest, stacked: false, .. } if self.width == TALL => rest[rest.len() - 1].1.last(),
            _ => self,
        }
    }

    /// Whether it can start on a line that has begun, and go on below in braces or an array of its own.
    pub(super) fn hangs(&self) -> bool {
        match &self.last().shape {
            Shape::Brackets { bracket: Bracket::Round, items, .. } => items.last().is_some_and(Self::hangs),
            Shape::Brackets { bracket, items, .. } => *bracket != Bracket::Count && !items.is_empty(),
            _ => false,
        }
    }
}
