//! Habits from other languages and the usual slips, as a table of the tokens around a syntax error.

use super::token::{Spanned, Token, closer};
use crate::diagnostic::did_you_mean;

/// How many tokens on each side of an error are looked at.
const REACH: usize = 64;

// What the parser would have taken tells where it was.
const ANYWHERE: &str = "";
const AT_DEFINITION: &str = "const";
const AT_STATEMENT: &str = "emit";
const AT_VALUE: &str = "fold";
/// A value may start with a query's keyword, so this holds there too.
const AT_QUERY: &str = "any";
const AFTER_VALUE: &str = "and";
const AFTER_QUERY: &str = "?";

/// The advice for a `main` that is written as a function.
pub(crate) const MAIN: &str = "`main` is a stream, as in `main: float -> float = iter { x <- any; emit 2.0 * x }`";
const WRAP: &str = "to pass regex shorthand or an `else` as an argument, wrap it: `split { a* b }`";
const ANY: &str = "the query for any one item is `any`, as in `any*`";
const BRACES: &str = "the branches of an `if` go in braces: `if c { … } else { … }`";
const CONDITION_FIRST: &str = "the condition comes first: `if c { a } else { b }`";
const CONSTANT: &str = "outside a block, name a value with `const`, or make it a setting with `param`";
const ELSE_IF: &str = "write `else if`";
const IMPLIES: &str = "for \"`a` implies `b`\", write `not a or b`";
const LAMBDA: &str = "a function without a name is written `|x| x + 1`, or `|a, b| a + b`";
const STATE: &str = "values never change, and `let` names one; to keep state from item to item, use an accumulator:\n\
                     `iter($ = 0) { any; yield $ + 1 }`";
const LOOP: &str = "a query is repeated with `iter { … }`, for as long as its guards accept the items";
const RETURN: &str = "there is no `return`: a function ends with its value alone, and a query with `yield` or `emit`";
const PRINT: &str = "nothing prints: output a value with `emit`, or watch the program with `qrec run --trace`";
const NO_TEXT: &str = "there are no strings: declare `enum Label { Slow, Normal }`, and write `Slow`";

/// Each habit's tokens, where the parser was, and the advice. The first that fits is taken.
///
/// `^` stands before the token that was refused, `a|b` is either, and `…` is any tokens of one statement within one
/// pair of brackets. Capitals stand for kinds of token. In the advice, `$` is the nearest `NAME`.
const HABITS: &[(&str, &str, &str)] = &[
    // Definitions
    ("^ {", AT_DEFINITION, "an opening brace goes on the line of what it belongs to"),
    ("^ from|import|include|using", AT_DEFINITION, "import with `use`, as in `use std.rhythm.intervals`"),
    ("^ struct|class|typedef", AT_DEFINITION, "a record type is written `type Beat = { at: int }`"),
    ("^ NAME NAME (", AT_DEFINITION, "a function is written `fn name(x: int) -> int = x + 1`"),
    ("^ let|var", AT_DEFINITION, CONSTANT),
    ("^ NAME =", AT_DEFINITION, CONSTANT),
    ("^ int|float|double|bool NAME =", AT_DEFINITION, CONSTANT),
    ("^ NUMBER", AT_DEFINITION, "write a digit on both sides of a decimal point"),
    (
        "^",
        AT_DEFINITION,
        "a definition starts with `use`, `const`, `param`, `type`, `enum`, `fn`, `query`, `stream` or `main`",
    ),
    ("param NAME ^ =", ANYWHERE, "a `param` needs a type: `param $: int = …` for a count or a duration, else `float`"),
    ("NAME ^ )|,", ":", "a parameter needs a type, as in `$: float`"),
    ("use ^ stream", ANYWHERE, "a module of the standard library starts with `std`, as in `use std.stream.map`"),
    ("use … . ^ *", ANYWHERE, "name what to import, as in `use std.stream.{map, filter}`"),
    ("lanes ^", ANYWHERE, "say how the lanes are joined: `lanes all`, `lanes first` or `lanes latest`"),
    // Control flow
    ("loop|while|repeat|do … { … ^", ANYWHERE, LOOP),
    ("while … ^", ANYWHERE, LOOP),
    ("^ elif|elsif|elseif", ANYWHERE, ELSE_IF),
    ("elif|elsif|elseif … ^", ANYWHERE, ELSE_IF),
    ("return … ^", ANYWHERE, RETURN),
    ("print|println|printf ( … ^", ANYWHERE, PRINT),
    (
        "^ for",
        AT_STATEMENT,
        "`iter { … }` goes over the items, `iter[3] { … }` over three rounds, and `split for i in 0..3 { … }` counts them",
    ),
    ("^ for", AT_VALUE, "write `fold(total = 0) for x in xs { total + x }`, or `[f(x) for x in xs]` for an array"),
    ("[ NAME ^ for", ANYWHERE, "an atom matches one item, as in `[$ if $ > 0]`; to drop the others, use `filter`"),
    ("if … ^ :|then|emit|yield", "{", BRACES),
    ("else ^ :|emit|yield", ANYWHERE, BRACES),
    ("[ … if … ^ else", AFTER_VALUE, CONDITION_FIRST),
    ("^ if", AFTER_VALUE, CONDITION_FIRST),
    ("^ ? … :", AFTER_VALUE, "write `if c { a } else { b }`"),
    // Names and state
    ("let mut ^ NAME", ANYWHERE, STATE),
    ("var|int|float|double|bool NAME ^ =", AFTER_QUERY, STATE),
    ("NAME ^ =", ":", "write `$: value` to give a field or an argument by name, or `==` to compare"),
    ("NAME ^ = any|iter|split|combine|[", AFTER_QUERY, "write `$ <- query` to bind a query's value"),
    (
        "NAME ^ =",
        AFTER_QUERY,
        "values never change: to give an accumulator its next value, end the round as in `yield $ + 1`;\n\
         to name something new, write `let $ = value` or `$ <- query`",
    ),
    ("^ =", "==", "write `==` to compare"),
    // Values
    ("lambda … ^", ANYWHERE, LAMBDA),
    ("^ =>", "->", "the arrow of a signature is `->`"),
    ("^ =>", AFTER_QUERY, "a query gives its value with `yield`, and an atom as in `[x if x > 0 => 2 * x]`"),
    ("CALL|, NAME ^ =>|->", ")", LAMBDA),
    ("CALL|, ( … ) ^ =>|->", ")", LAMBDA),
    ("NAME|NUMBER|)|]|true|false ^ =>", ANYWHERE, IMPLIES),
    ("^ ->|implies", AFTER_VALUE, IMPLIES),
    ("^ as", AFTER_VALUE, "convert with `float(x)` or `int(x)`"),
    ("yield|emit … ^ ,", ANYWHERE, "several values go in round brackets, as in `(a, b)`"),
    ("^ TEXT :", ANYWHERE, "the name of a field has no quotes, as in `{ slow: true }`"),
    ("^ TEXT", AT_QUERY, NO_TEXT),
    (". ^ NUMBER", ANYWHERE, "write a digit on both sides of a decimal point"),
    ("^ . NUMBER", AT_VALUE, "write a digit on both sides of a decimal point"),
    ("NUMBER ^ NAME", AFTER_VALUE, "a unit touches its number, as in `120ms`"),
    ("^ <-", "<", "put a space in `< -` to compare with a negative value"),
    (
        "^ emit|yield",
        AT_VALUE,
        "a function ends with its value alone; `emit` and `yield` belong to queries, and `filter` drops items",
    ),
    // Queries
    ("^ .", AT_QUERY, ANY),
    (". ^ *|+", ANYWHERE, ANY),
    ("_ ^", "<-", ANY),
    ("{ ^ ,", AT_VALUE, "write the least count too, as in `f{0, 3}`"),
    ("NAME ^ COMPARISON", "|", "name the item and then test it, as in `[x if x > 0]`"),
    ("^ not", AT_QUERY, "a query has no negation: negate its guard, as in `[x if not x > 0]`"),
    ("^ BAR", AFTER_QUERY, "write `f else g` for a choice between queries, or `f >> g` to feed `g` from `f`"),
    ("^ or", AFTER_QUERY, "write `f else g` for a choice between queries; a condition goes in `[x if …]`"),
    ("^ and", AFTER_QUERY, "write `f g` for one query after another, or `combine { f; g }` for both on one piece"),
    ("^ -|/|%", AFTER_QUERY, "a query is expected here; give a value with `yield`"),
    (
        "^ COMPARISON",
        AFTER_QUERY,
        "a query is expected here; test an item with `[x if …]`, or give a value with `yield`",
    ),
    ("^ emit|yield|let", AFTER_QUERY, "start each statement on a new line, or put `;` before it"),
    ("*|+ ^ )|,", AT_VALUE, WRAP),
    ("^ ?|else", AT_VALUE, WRAP),
    ("^ ?|else", AFTER_VALUE, WRAP),
    ("{ ^ NUMBER", "..", WRAP),
    (
        "CALL NAME ^ NAME",
        AFTER_VALUE,
        "`f(…)` is a call: for a sequence, put a space before `(`; to pass one, wrap it: `split { a b }`",
    ),
    ("^ {", "=", "write `=` before the body"),
];

/// Spellings that are no tokens of the language.
const SIGNS: &[(&str, &str)] = &[
    ("&& &", "write `and`"),
    ("||", "write `or` between conditions, and `else` between queries"),
    ("!", "write `not` before a condition; a query has no negation, so negate its guard, as in `[x if not x > 0]`"),
    ("^ **", "write `pow(x, y)`"),
    ("/* #", "a comment starts with `//` and runs to the end of the line"),
    ("::", "the parts of a path are joined by `.`"),
    ("+= -=", "values never change: to give an accumulator its next value, end the round as in `yield n + 1`"),
    ("|>", "stages are joined by `>>`"),
    ("'", NO_TEXT),
];

/// Words that parse as names, but mean something only elsewhere.
const WORDS: &[(&str, &str)] = &[
    ("print println printf", PRINT),
    ("return", RETURN),
    ("loop while", LOOP),
    ("elif elsif", ELSE_IF),
    ("str string String char", NO_TEXT),
    ("continue pass", "to do nothing, write `empty` or leave out the `else`; the round goes on after the `if`"),
    ("break", "a repetition ends where its guards refuse an item, as in `[x if not c]* [x if c]`"),
    ("range", "a range is written `0..n`"),
    ("log", "the natural logarithm is `ln`"),
    ("None null nil", "every value is present: to give no output, do not `emit`, or use `filter`"),
    ("time sample", "`now` is the index of the current item, and can be compared with a duration, as in `now > 1s`"),
];

/// Advice for a sign or an undefined name that comes from another language.
pub(crate) fn foreign(text: &str) -> Option<String> {
    let entry = SIGNS.iter().chain(WORDS).find(|(spellings, _)| spellings.split(' ').any(|known| known == text));
    entry.map(|entry| entry.1.to_owned())
}

/// The tokens on one side of an error, with their texts, nearest first.
struct Side<'a> {
    tokens: Vec<(Token<'a>, &'a str)>,
    backward: bool,
}

impl<'a> Side<'a> {
    fn new<'b>(tokens: impl Iterator<Item = &'b Spanned<'a>>, backward: bool, text: &'a str) -> Self
    where
        'a: 'b,
    {
        Self { tokens: tokens.take(REACH).map(|&(start, token, end)| (token, &text[start..end])).collect(), backward }
    }

    /// The places from `start` on that lie in the same statement and the same brackets, and the one that ends those.
    fn level(&self, start: usize) -> Vec<usize> {
        let (mut places, mut depth) = (Vec::new(), 0);
        for (index, &(token, _)) in self.tokens.iter().enumerate().skip(start) {
            let (opens, closes) = (closer(token).is_some(), token.closes());
            let (enters, leaves) = if self.backward { (closes, opens) } else { (opens, closes) };
            if depth == 0 {
                places.push(index);
                if leaves || matches!(token, Token::Separator | Token::Definition) {
                    break;
                }
            }
            depth += i32::from(enters) - i32::from(leaves);
        }
        places
    }

    fn fits(&self, pattern: &[&str], at: usize) -> bool {
        match pattern {
            [] => true,
            ["…", rest @ ..] => self.level(at).into_iter().any(|place| self.fits(rest, place)),
            [word, rest @ ..] => {
                self.tokens.get(at).is_some_and(|&token| word.split('|').any(|option| is(option, token)))
                    && self.fits(rest, at + 1)
            }
        }
    }
}

fn is(word: &str, (token, text): (Token<'_>, &str)) -> bool {
    use Token::*;
    match word {
        "NAME" => matches!(token, Name(_)),
        "NUMBER" => matches!(token, Number(_)),
        "TEXT" => matches!(token, Text(_)),
        "COMPARISON" => matches!(token, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual),
        "CALL" => token == CallParen,
        "BAR" => token == Bar,
        _ => word == text,
    }
}

/// Advice for the error between `before` and `after`, where the parser `expected` other tokens.
pub(super) fn advice(before: &[Spanned<'_>], after: &[Spanned<'_>], expected: &[&str], text: &str) -> Option<String> {
    let definition = before.rsplit(|token| token.1 == Token::Definition).next().unwrap_or_default();
    if let [(_, Token::Fn, _), (_, Token::Name("main"), _), ..] = definition {
        return Some(MAIN.to_owned());
    }
    let (left, right) = (Side::new(before.iter().rev(), true, text), Side::new(after.iter(), false, text));
    let habit = || {
        HABITS.iter().filter(|habit| habit.1.is_empty() || expected.contains(&habit.1)).find_map(|habit| {
            let (earlier, later) = habit.0.split_once('^')?;
            let earlier: Vec<_> = earlier.split_whitespace().rev().collect();
            let later: Vec<_> = later.split_whitespace().collect();
            let side = if earlier.contains(&"NAME") { &left } else { &right };
            let name = side.tokens.iter().find(|&&token| is("NAME", token)).map_or("x", |token| token.1);
            (left.fits(&earlier, 0) && right.fits(&later, 0)).then(|| habit.2.replace('$', name))
        })
    };
    let word = right.tokens.first().map_or("", |token| token.1);
    let is_taken = expected.contains(&"NAME") && !expected.contains(&AT_QUERY) && word.starts_with(char::is_alphabetic);
    misspelling(&left, word, expected)
        .or_else(habit)
        .or_else(|| is_taken.then(|| format!("`{word}` is a keyword; choose another name")))
}

/// A keyword that is nearly right: the refused `word`, the first of its statement, or the one before its brackets.
fn misspelling(left: &Side<'_>, word: &str, expected: &[&str]) -> Option<String> {
    if expected.contains(&AT_DEFINITION) {
        return did_you_mean(
            word,
            ["test", "claim", "use", "const", "param", "type", "enum", "fn", "query", "stream", "main"],
        );
    }
    let near = |place: usize, keywords: &[&'static str]| {
        let (Token::Name(name), _) = *left.tokens.get(place)? else { return None };
        let guess = did_you_mean(name, keywords.iter().copied().filter(|own| own.len().abs_diff(name.len()) <= 1))?;
        Some(format!("for `{name}`, {guess}"))
    };
    let edge = left.level(0).pop()?;
    let first = edge.checked_sub(1).filter(|_| expected.contains(&AFTER_QUERY));
    let head = closer(left.tokens[edge].0).map(|_| edge + 1);
    first
        .and_then(|first| near(first, &["emit", "yield", "require"]))
        .or_else(|| near(head?, &["iter", "split", "combine", "fold"]))
}
