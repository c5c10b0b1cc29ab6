//! Splits the text of a `.mod` file into tokens, and splices in those of the files that it includes.

use nmlcc_base::{Code, FileId, Result, Span};
use winnow::ascii::{digit0, digit1, till_line_ending};
use winnow::combinator::{alt, delimited, opt, peek, preceded};
use winnow::prelude::*;
use winnow::token::{any, one_of, take_till, take_while};

use super::limits;

/// The decoded text of a file, and the id that its spans get.
#[derive(Clone, Debug)]
pub struct Text {
    pub file: FileId,
    pub text: String,
}

/// Gives the text for an `INCLUDE`, from the name that is written and the place where it is.
pub type Include<'a> = dyn FnMut(&str, Span) -> Result<Text> + 'a;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number(f64),
    /// A text in quotes. The token holds what is between them.
    Quoted,
    /// C code. The token holds what is between `VERBATIM` and `ENDVERBATIM`.
    Verbatim,
    Sign,
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: String,
    pub span: Span,
}

/// The tokens of a file, and the text in it that is meant for people.
#[derive(Debug, Default)]
pub struct Tokens {
    pub list: Vec<Token>,
    pub title: Option<String>,
    pub comments: Vec<String>,
    /// The comment lines before the first token.
    opening: Vec<String>,
    includes: usize,
}

enum Piece<'a> {
    Space,
    Remark(&'a str),
    Token(Kind, &'a str),
}

/// Splits a text. It fails on a block or a number that is malformed, and where `include` fails.
pub fn split(text: &Text, include: &mut Include<'_>) -> Result<Tokens> {
    let mut tokens = Tokens::default();
    tokens.append(text, include)?;
    let opening = tokens.opening.join("\n");
    tokens.comments.insert(0, opening.trim().to_owned());
    tokens.comments.retain(|comment| !comment.is_empty());
    Ok(tokens)
}

impl Tokens {
    fn append(&mut self, source: &Text, include: &mut Include<'_>) -> Result<()> {
        let mut rest = source.text.as_str();
        let offset = |rest: &str| source.text.len() - rest.len();
        while !rest.is_empty() {
            let start = offset(rest);
            let found = piece(&mut rest);
            let span = Span::new(source.file, start..offset(rest));
            match found.map_err(|_| Code::Syntax.at(span, "this cannot be read"))? {
                Piece::Remark(line) if self.list.is_empty() => self.opening.push(line.trim().to_owned()),
                Piece::Space | Piece::Remark(_) => {}
                Piece::Token(Kind::Word, word) if word == "TITLE" || (word == "MODEL" && self.list.is_empty()) => {
                    let line = take_line(&mut rest).trim();
                    self.title = self.title.take().or((!line.is_empty()).then(|| line.to_owned()));
                }
                Piece::Token(Kind::Word, "COMMENT") => {
                    self.comments.push(take_block(&mut rest, "ENDCOMMENT", span)?.trim().to_owned());
                }
                Piece::Token(Kind::Word, "VERBATIM") => {
                    let code = take_block(&mut rest, "ENDVERBATIM", span)?;
                    self.push(Kind::Verbatim, code, span)?;
                }
                Piece::Token(Kind::Word, "UNITSON" | "UNITSOFF") => {}
                Piece::Token(Kind::Word, "REPRESENTS") => drop(word_until_space(&mut rest)),
                Piece::Token(Kind::Quoted, name) if self.list.last().is_some_and(|last| last.is("INCLUDE")) => {
                    self.list.pop();
                    self.includes += 1;
                    if self.includes > limits::INCLUDES {
                        return Err(limits::exceeded(span, limits::INCLUDES, "includes"));
                    }
                    self.append(&include(name, span)?, include)?;
                }
                Piece::Token(Kind::Number(value), _) if !value.is_finite() => {
                    return Err(Code::BadValue.at(span, "this number is too large"));
                }
                Piece::Token(kind, text) => self.push(kind, text, span)?,
            }
        }
        Ok(())
    }

    fn push(&mut self, kind: Kind, text: &str, span: Span) -> Result<()> {
        if self.list.len() >= limits::TOKENS {
            return Err(limits::exceeded(span, limits::TOKENS, "tokens"));
        }
        self.list.push(Token { kind, text: text.to_owned(), span });
        Ok(())
    }
}

impl Token {
    /// Returns whether it is this word or sign.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Sign) && self.text == text
    }
}

fn take_line<'a>(rest: &mut &'a str) -> &'a str {
    let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
    *rest = after;
    line
}

fn take_block<'a>(rest: &mut &'a str, end: &str, opening: Span) -> Result<&'a str> {
    let (block, after) = rest.split_once(end).ok_or_else(|| Code::Syntax.at(opening, format!("this has no {end}")))?;
    *rest = after;
    Ok(block)
}

fn word_until_space<'a>(input: &mut &'a str) -> ModalResult<&'a str> {
    preceded(take_while(0.., char::is_whitespace), take_till(0.., |c: char| c.is_whitespace() || c == '}'))
        .parse_next(input)
}

fn piece<'a>(input: &mut &'a str) -> ModalResult<Piece<'a>> {
    let word = (
        one_of(|c: char| c.is_ascii_alphabetic() || c == '_'),
        take_while(0.., |c: char| c.is_ascii_alphanumeric() || c == '_'),
    );
    let pair = alt(("<->", "<=", ">=", "==", "!=", "&&", "||"));
    alt((
        take_while(1.., |c: char| c.is_whitespace() || c.is_control()).map(|_| Piece::Space),
        word.take().map(|text| Piece::Token(Kind::Word, text)),
        // An author's doubt about a unit, as in `(?)`, starts no remark.
        (take_while(1.., '?'), peek(')')).map(|_| Piece::Space),
        preceded(one_of([':', '?']), alt((till_line_ending, winnow::token::rest))).map(Piece::Remark),
        number.parse_to().with_taken().map(|(value, text)| Piece::Token(Kind::Number(value), text)),
        delimited('"', quoted, '"').map(|text| Piece::Token(Kind::Quoted, text)),
        alt((pair, any.take())).map(|text| Piece::Token(Kind::Sign, text)),
    ))
    .parse_next(input)
}

fn number<'a>(input: &mut &'a str) -> ModalResult<&'a str> {
    let digits = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    (digits, opt((one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1))).take().parse_next(input)
}

fn quoted<'a>(input: &mut &'a str) -> ModalResult<&'a str> {
    let part = alt((('\\', any).void(), take_till(1.., ['"', '\\']).void()));
    winnow::combinator::repeat::<_, _, (), _, _>(0.., part).take().parse_next(input)
}
