//! Chooses where lines break, in one pass from the widths in the tree.
//!
//! Whatever fits goes on one line. Otherwise the outermost group is broken, in the first of its ways that fits.
//! Throughout, `indent` is that of the line on which a node starts, and `tail` the width of what has to follow the
//! node on its last line.

use super::page::{Blanks, INDENT, Page};
use super::tree::{Node, Shape, TALL, added};
use super::words::{Bracket, Word};
use crate::limits::deeper;
use crate::syntax::token::Token;

const WIDTH: usize = 120;
/// The elements of an array share lines if none is wider than this.
const SHORT_ELEMENT: usize = 24;

/// `end` holds the comments after the last definition. Gives `None` if the text is too large.
pub(super) fn print<'a>(definitions: &[Node<'a>], end: &Word<'a>) -> Option<String> {
    let mut printer = Printer { page: Page::default() };
    let mut previous: Option<&Node<'_>> = None;
    for definition in definitions {
        let is_import = |node: &Node<'_>| node.first.token == Token::Use;
        let stands_apart = previous.is_some_and(|previous| match (is_import(previous), is_import(definition)) {
            (true, true) => false,
            (false, false) => previous.width.max(definition.width) > WIDTH,
            _ => true,
        });
        printer.page.break_before(definition.first, 0, if stands_apart { Blanks::Wanted } else { Blanks::Kept });
        printer.node(definition, 0, 0);
        previous = Some(definition);
    }
    printer.page.break_before(end, 0, Blanks::Kept);
    printer.page.finish()
}

struct Printer<'a> {
    page: Page<'a>,
}

impl<'a> Printer<'a> {
    /// Whether `width` characters from the start of `node` fit on the current line.
    fn fits(&self, node: &Node<'_>, width: usize) -> bool {
        self.page.column_of(node.first) + width <= WIDTH
    }

    fn node(&mut self, node: &Node<'a>, indent: usize, tail: usize) {
        if self.fits(node, node.width + tail) {
            self.flat(node, indent)
        } else {
            deeper(|| self.broken(node, indent, tail))
        }
    }

    fn flat(&mut self, node: &Node<'a>, indent: usize) {
        deeper(|| match &node.shape {
            Shape::Word => self.page.word(node.first, indent),
            Shape::Row(parts) | Shape::Branches(parts) => parts.iter().for_each(|part| self.flat(part, indent)),
            Shape::Pair(pair) => pair.iter().for_each(|part| self.flat(part, indent)),
            Shape::Brackets { bracket, items, close } => {
                self.page.word(node.first, indent);
                for (index, item) in items.iter().enumerate() {
                    if index > 0 {
                        self.page.append(if *bracket == Bracket::Block { ";" } else { "," });
                    }
                    self.flat(item, indent);
                }
                self.page.word(close, indent);
            }
            Shape::Chain { first, rest, .. } => {
                self.flat(first, indent);
                for (operator, operand) in rest {
                    self.page.word(operator, indent);
                    self.flat(operand, indent);
                }
            }
        });
    }

    fn broken(&mut self, node: &Node<'a>, indent: usize, tail: usize) {
        match &node.shape {
            Shape::Word => self.flat(node, indent),
            Shape::Row(parts) => self.row(parts, indent, tail, false),
            Shape::Branches(parts) => self.row(parts, indent, tail, true),
            Shape::Pair(pair) => self.pair(pair, indent, tail),
            Shape::Brackets { .. } if node.head.is_none() => self.flat(node, indent),
            Shape::Brackets { bracket, items, close } => {
                self.brackets(node.first, *bracket, items, close, indent, tail)
            }
            Shape::Chain { first, rest, stacked } => self.chain(first, rest, *stacked, indent, tail),
        }
    }

    /// The last brackets break first, except that parameters break before the types that follow them.
    fn row(&mut self, parts: &[Node<'a>], indent: usize, tail: usize, opens_blocks: bool) {
        let is_signature = parts[0].first.starts_item
            && matches!(parts[0].first.token, Token::Pub | Token::Fn | Token::Query | Token::Stream);
        let is = |part: &Node<'_>, kind| matches!(part.shape, Shape::Brackets { bracket, .. } if bracket == kind);
        let mut tails = vec![tail; parts.len()];
        for (index, next) in parts.iter().enumerate().skip(1).rev() {
            let is_type = is_signature && !is(next, Bracket::Block) && next.first.token != Token::CallParen;
            tails[index - 1] = match next.head {
                _ if !next.first.comments.is_empty() => 0,
                Some(head) if !is_type || next.width == TALL => usize::from(next.first.spaced) + head,
                _ => (next.added() + tails[index]).min(TALL),
            };
        }
        for (part, tail) in parts.iter().zip(tails) {
            match part.shape {
                Shape::Brackets { .. } if opens_blocks && is(part, Bracket::Block) => self.broken(part, indent, tail),
                // A condition's further lines must not look like the block's.
                Shape::Chain { .. } if parts.last().is_some_and(|last| last.first.token == Token::OpenBrace) => {
                    self.node(part, indent + INDENT, tail);
                }
                _ => self.node(part, indent, tail),
            }
        }
    }

    /// The right side moves to the next line if that keeps it, its first operand or its head in one piece.
    fn pair(&mut self, [left, right]: &[Node<'a>; 2], indent: usize, tail: usize) {
        let is_block = matches!(right.shape, Shape::Brackets { bracket: Bracket::Block, .. });
        self.node(left, indent, if is_block { " {".len() } else { 0 });
        let has_statements = !matches!(right.shape, Shape::Branches(_))
            && matches!(&right.last().shape, Shape::Brackets { bracket: Bracket::Block, items, .. } if items.len() > 1);
        let whole = right.width + tail;
        let head = right.head.unwrap_or(whole);
        let fits_below = |width| indent + INDENT + width <= WIDTH;
        let moves = match () {
            _ if !right.first.comments.is_empty() => true,
            _ if is_block || self.fits(right, whole) => false,
            _ if fits_below(whole) && !has_statements => true,
            _ => !self.fits(right, head) && (fits_below(head) || !self.fits(right, added(right.first))),
        };
        if moves {
            self.page.break_before(right.first, indent + INDENT, Blanks::NotFirst);
        }
        self.node(right, if moves { indent + INDENT } else { indent }, tail);
    }

    fn brackets(
        &mut self,
        open: &Word<'a>,
        bracket: Bracket,
        items: &[Node<'a>],
        close: &Word<'a>,
        indent: usize,
        tail: usize,
    ) {
        self.page.word(open, indent);
        let (inner, is_open) = (indent + INDENT, items.first().is_some_and(|item| item.first.line_ends > 0));
        if let Some((last, others)) = items.split_last()
            && (bracket == Bracket::Round || matches!(bracket, Bracket::Square | Bracket::Count) && others.is_empty())
            && (!is_open || bracket == Bracket::Count)
            && close.comments.is_empty()
            && self.hugs(last, others, inner)
        {
            for item in others {
                self.flat(item, indent);
                self.page.append(",");
            }
            self.node(last, indent, tail + added(close));
            return self.page.word(close, indent);
        }
        let has_commas = !matches!(bracket, Bracket::Block | Bracket::List);
        let shares_lines = bracket == Bracket::Imports
            || bracket == Bracket::Square && items.iter().all(|item| item.width <= SHORT_ELEMENT);
        for (index, item) in items.iter().enumerate() {
            let comma = if has_commas && index + 1 < items.len() { "," } else { "" };
            // The rows of a table stay as they were written.
            let starts_row =
                !item.first.comments.is_empty() || is_open && bracket == Bracket::Square && item.first.line_ends > 0;
            if index == 0 || !shares_lines || starts_row || !self.fits(item, item.width + comma.len()) {
                self.page.break_before(item.first, inner, if index == 0 { Blanks::NotFirst } else { Blanks::Kept });
            }
            self.node(item, inner, comma.len());
            self.page.append(comma);
        }
        self.page.break_before(close, indent, Blanks::NotLast);
        self.page.word(close, indent);
    }

    /// Whether only the last item needs breaking, so that it can start on the line of the bracket, after the others.
    fn hugs(&self, last: &Node<'_>, others: &[Node<'_>], inner: usize) -> bool {
        let before = others.iter().fold(0, |width, item| (width + item.added() + ",".len()).min(TALL));
        let start = others.first().unwrap_or(last);
        last.hangs()
            && last.first.comments.is_empty()
            && (others.is_empty() || inner + last.width > WIDTH)
            && last.head.is_some_and(|head| self.fits(start, before + usize::from(last.first.spaced) + head))
    }

    fn chain(
        &mut self,
        first: &Node<'a>,
        rest: &[(&'a Word<'a>, Node<'a>)],
        stacked: bool,
        indent: usize,
        tail: usize,
    ) {
        // The `for` of a comprehension stands under its element.
        let inner = if rest[0].0.token == Token::For { indent } else { indent + INDENT };
        let tail_of = |index: usize| if index + 1 == rest.len() { tail } else { 0 };
        let runs_on = !stacked && self.runs_on(first, rest, [indent, inner], tail);
        let line = self.page.line_count();
        let is_chain = matches!(first.shape, Shape::Chain { .. });
        self.node(first, if is_chain && !runs_on { inner } else { indent }, 0);
        // An operator follows a bracket that closes at the margin of the chain, since it would look lost below it.
        let mut follows_bracket = self.page.line_count() > line && !is_chain && inner > indent;
        for (index, (operator, operand)) in rest.iter().enumerate() {
            let least = if operand.hangs() { operand.head.unwrap_or(TALL) } else { operand.width + tail_of(index) };
            let stays = runs_on
                || follows_bracket
                    && operator.comments.is_empty()
                    && self.page.column_of(operator) + added(operator) + least <= WIDTH;
            if !stays {
                self.page.break_before(operator, inner, Blanks::NotFirst);
            }
            let (line, indent) = (self.page.line_count(), if stays { indent } else { inner });
            self.page.word(operator, indent);
            self.node(operand, indent, tail_of(index));
            follows_bracket = stays && self.page.line_count() > line;
        }
    }

    /// Whether the operators can stay on the line, as in `} >> iter {`, because the operands that need several
    /// lines anyway leave room for the others.
    fn runs_on(
        &self,
        first: &Node<'_>,
        rest: &[(&Word<'_>, Node<'_>)],
        [indent, inner]: [usize; 2],
        tail: usize,
    ) -> bool {
        let (mut column, mut has_block) = (self.page.column_of(first.first), false);
        let operands = rest.iter().map(|(operator, operand)| (added(operator) + 1, inner + added(operator), operand));
        for (before, stacked_column, operand) in [(0, column, first)].into_iter().chain(operands) {
            let is_block = stacked_column + operand.width > WIDTH;
            column += before + if is_block { operand.head.unwrap_or(TALL) } else { operand.width };
            if column > WIDTH || is_block && !operand.hangs() {
                return false;
            }
            if is_block {
                (column, has_block) = (indent + "})".len(), true);
            }
        }
        has_block && column + tail <= WIDTH
    }
}
