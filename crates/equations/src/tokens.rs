//! Splits text into tokens, which are also Rust's.

use nmlcc_base::{Code, FileId, Result, Span};

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number(f64),
    /// A text in quotes, which the token includes.
    Text,
    /// An operator, a bracket or a punctuation mark.
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The signs of two characters.
const PAIRS: [&str; 12] = ["->", "..", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/="];
/// The signs of one character.
const SINGLES: &str = "+-*/%^<>=!(){}[],;:.";

/// Splits a text into tokens, of which the last is [`Kind::End`]. `variable` gives the value of each `#name`. It fails
/// on a comment or a text that never ends, a number that is not finite, an unknown `#name`, and a sign with no meaning.
pub fn split<'a>(text: &'a str, file: FileId, variable: &dyn Fn(&str) -> Option<f64>) -> Result<Vec<Token<'a>>> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let span = |length: usize| Span::new(file, start..start + length);
        let error = |length, message: &str| Code::Syntax.at(span(length), message);
        let (kind, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            _ if rest.starts_with("//") => (None, rest.find(['\n', '\r']).unwrap_or(rest.len())),
            _ if rest.starts_with("/*") => {
                (None, 4 + rest[2..].find("*/").ok_or_else(|| error(2, "this comment never ends"))?)
            }
            '"' => (Some(Kind::Text), text_length(rest).ok_or_else(|| error(1, "this text has no closing quote"))?),
            '0'..='9' => {
                let length = number_length(rest);
                let value = rest[..length].replace('_', "").parse().ok().filter(|value: &f64| value.is_finite());
                (Some(Kind::Number(value.ok_or_else(|| error(length, "this number is too large"))?)), length)
            }
            '#' => {
                let length = 1 + word_length(&rest[1..]);
                let unknown =
                    || error(length, "`#` names a Rust variable, in `equations!`").hint("comments start with //");
                let value = variable(&rest[1..length]).ok_or_else(unknown)?;
                if !value.is_finite() {
                    return Err(Code::BadValue.at(span(length), format!("this is {value}")));
                }
                (Some(Kind::Number(value)), length)
            }
            _ if first.is_alphabetic() || first == '_' => (Some(Kind::Word), word_length(rest)),
            _ if rest.starts_with("**") => return Err(error(2, "a power is written with `^`")),
            _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Some(Kind::Sign), 2),
            _ if SINGLES.contains(first) => (Some(Kind::Sign), 1),
            _ => return Err(error(first.len_utf8(), &format!("{first:?} has no meaning here"))),
        };
        tokens.extend(kind.map(|kind| Token { kind, text: &rest[..length], span: span(length) }));
        rest = &rest[length..];
    }
    let end = tokens.last().map_or(Span::new(file, 0..0), |last| last.span.end());
    tokens.push(Token { kind: Kind::End, text: "", span: end });
    Ok(tokens)
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// Returns the length in bytes of the number with which a text starts. The `..` of a range is no part of it.
fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(|c| c.is_ascii_digit() || *c == b'_').count();
    let mut length = digits(0);
    if text[length..].starts_with('.') && !text[length..].starts_with("..") {
        length = digits(length + 1);
    }
    let exponent = text[length..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent.filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
        Some(rest) => digits(text.len() - rest.len()),
        None => length,
    }
}

/// Returns the length in bytes of the quoted text with which a text starts, or `None` if it does not end in its line.
fn text_length(text: &str) -> Option<usize> {
    let mut characters = text.char_indices().skip(1);
    while let Some((offset, character)) = characters.next() {
        match character {
            '"' => return Some(offset + 1),
            '\\' => drop(characters.next()),
            '\n' => break,
            _ => {}
        }
    }
    None
}

/// Returns what a [`Kind::Text`] holds. A backslash keeps a quote or a backslash.
pub fn unquoted(token: &str) -> String {
    let inside = &token[1..token.len() - 1];
    inside.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\")
}
