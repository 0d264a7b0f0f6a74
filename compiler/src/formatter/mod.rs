//! `qrec fmt`: lays a file out afresh.
//!
//! `words` gives each token its role and its comments, `tree` groups them by brackets and operators, `printer`
//! chooses where lines break, and `page` holds the lines. The result is read back before it is trusted.

mod page;
mod printer;
mod tree;
mod words;

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Report};
use crate::encoding::decode;
use crate::limits::{SOURCE_BYTES, WORK, work};
use crate::resolve::unreadable;
use crate::source::{FileId, Origin, Sources, Span};
use words::Word;

/// A line that is broken for its length then counts as broken by choice, which can change the lines around it.
/// Each pass only adds such breaks, and a second seldom finds any.
const PASSES: usize = 8;

/// Gives the contents of a source file in the standard layout, with its comments, its encoding and its kind of line
/// end. `path` is only for messages, and no imports are read.
///
/// A file with syntax errors is refused, and so is one whose meaning the new layout would change.
///
/// ```
/// let formatted = qre_compiler::format("a.qre".as_ref(), b"const  LIMIT=2*( 1+x ) // why").unwrap();
/// assert_eq!(formatted, b"const LIMIT = 2 * (1 + x) // why\n");
/// ```
pub fn format(path: &Path, source: &[u8]) -> Result<Vec<u8>, Report> {
    let mut sources = Sources::default();
    let decoded = match decode(source) {
        Ok(decoded) => decoded,
        Err(reason) => return Err(Report::new(sources, vec![unreadable(path, &reason)])),
    };
    let file = sources.add(path.to_owned(), String::new(), Origin::User, decoded.text.as_str());
    let settled = work::metered(WORK, || settled(file, &decoded.text)).unwrap_or_else(|spent| Err(vec![spent.into()]));
    let formatted = settled.and_then(|text| {
        (text.len() <= SOURCE_BYTES).then(|| decoded.encode_alike(&text)).ok_or_else(|| too_large(file))
    });
    formatted.map_err(|errors| Report::new(sources, errors))
}

/// Lays the text out until it stays as it is.
fn settled(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let original = words::read(file, source)?;
    let mut text = lay_out(file, &original)?;
    if text == source {
        return Ok(text);
    }
    for _ in 0..PASSES {
        let words = words::read(file, &text).unwrap_or_default();
        if let Some(changed) = first_difference(&original, &words) {
            return Err(refusal(changed.span, "the new layout would change what this means"));
        }
        let again = lay_out(file, &words)?;
        if again == text {
            return Ok(text);
        }
        text = again;
    }
    Err(refusal(original[0].span, "its layout does not settle"))
}

fn lay_out(file: FileId, words: &[Word<'_>]) -> Result<String, Vec<Diagnostic>> {
    let definitions = tree::definitions(words).map_err(|error| vec![*error])?;
    printer::print(&definitions, &words[words.len() - 1]).ok_or_else(|| too_large(file))
}

/// Where the parser would see something else, or a comment is not in its place.
fn first_difference<'a, 'b>(before: &'a [Word<'b>], after: &[Word<'_>]) -> Option<&'a Word<'b>> {
    let same = |a: &Word<'_>, b: &Word<'_>| {
        (a.token, a.starts_item) == (b.token, b.starts_item)
            && a.comments.iter().map(|comment| comment.text).eq(b.comments.iter().map(|comment| comment.text))
    };
    // Both end with the same mark, so neither can be a mere prefix of the other.
    before.iter().enumerate().find(|&(index, word)| after.get(index).is_none_or(|new| !same(word, new))).map(|at| at.1)
}

fn refusal(span: Span, label: &str) -> Vec<Diagnostic> {
    let error = Diagnostic::new(Code::Unformattable, "this file cannot be formatted safely").label(span, label);
    vec![error.help("move any comment out of the middle of the expression, and join its lines")]
}

fn too_large(file: FileId) -> Vec<Diagnostic> {
    let title = format!("formatted, this file would be larger than the limit of {SOURCE_BYTES} bytes");
    vec![Diagnostic::new(Code::Limit, title).label(Span::new(file, 0..0), "in this file").help("split it into modules")]
}
