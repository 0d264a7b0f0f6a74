//! The tokens of the language.

use logos::Logos;

/// A token between the offsets of its start and its end.
pub(crate) type Spanned<'a> = (usize, Token<'a>, usize);

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\u{A0}\u{FEFF}]+")]
pub(crate) enum Token<'a> {
    #[regex(r"[A-Za-zµ_][A-Za-z0-9_]*", priority = 1)]
    Name(&'a str),
    /// With its unit, if it has one.
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?([eE][+-][0-9]+)?[A-Za-z0-9_µ]*")]
    Number(&'a str),
    #[regex(r#""[^"\n]*""#)]
    Text(&'a str),
    #[regex(r"//[^\n]*", allow_greedy = true)]
    Comment,
    #[token("\n")]
    Newline,

    #[token("and")] And,
    #[token("any")] Any,
    #[token("as")] As,
    #[token("combine")] Combine,
    #[token("const")] Const,
    #[token("else")] Else,
    #[token("emit")] Emit,
    #[token("emits")] Emits,
    #[token("empty")] Empty,
    #[token("enum")] Enum,
    #[token("false")] False,
    #[token("fn")] Fn,
    #[token("fold")] Fold,
    #[token("for")] For,
    #[token("if")] If,
    #[token("in")] In,
    #[token("iter")] Iter,
    #[token("lanes")] Lanes,
    #[token("let")] Let,
    #[token("main")] Main,
    #[token("match")] Match,
    #[token("not")] Not,
    #[token("or")] Or,
    #[token("param")] Param,
    #[token("pub")] Pub,
    #[token("query")] Query,
    #[token("require")] Require,
    #[token("split")] Split,
    #[token("stream")] Stream,
    #[token("true")] True,
    #[token("type")] Type,
    #[token("use")] Use,
    #[token("yield")] Yield,

    #[token("_", priority = 3)] Underscore,
    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[token("..")] Until,
    #[token("..=")] Through,
    #[token("=")] Equals,
    #[token("->")] Arrow,
    #[token("=>")] FatArrow,
    #[token("<-")] Bind,
    #[token(">>")] Pipe,
    #[token("|")] Bar,
    #[token("?")] Question,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,

    /// Spellings from other languages, which get advice instead of a bare syntax error.
    #[regex(r"&&|\|\||!|&|\^|\*\*|/\*|#|::|\+=|-=|\|>")]
    Foreign(&'a str),

    // The rest are made by `layout`.
    /// Starts each top-level definition, so that the parser can recover there.
    Definition,
    /// A line end or `;` between statements.
    Separator,
    /// Starts a text that is one value and not a file.
    Value,
    /// The name `test`, where it starts a definition.
    Test,
    /// The name `claim`, likewise.
    Claim,
    /// A `(` that touches the name before it.
    CallParen,
    /// A `[` that opens an atom with a guard or a value.
    AtomBracket,
}

impl Token<'_> {
    pub(crate) fn starts_definition(self) -> bool {
        use Token::{Claim, Const, Enum, Fn, Main, Param, Pub, Query, Stream, Test, Type, Use};
        matches!(self, Use | Pub | Const | Param | Type | Enum | Fn | Query | Stream | Main | Test | Claim)
    }

    pub(crate) fn closes(self) -> bool {
        matches!(self, Self::CloseParen | Self::CloseBracket | Self::CloseBrace)
    }
}

/// The bracket that closes `token`, if that opens one.
pub(crate) fn closer(token: Token<'_>) -> Option<&'static str> {
    match token {
        Token::OpenParen | Token::CallParen => Some(")"),
        Token::OpenBracket | Token::AtomBracket => Some("]"),
        Token::OpenBrace => Some("}"),
        _ => None,
    }
}
