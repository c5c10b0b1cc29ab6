//! The parser's place among the tokens, and the small forms that all statements share.

use nmlcc_base::{Code, Diagnostic, Report, Result, Span};

use crate::brian;
use crate::syntax::{Name, Setting, Use};
use crate::tokens::{Kind, Token};

/// Reads tokens from left to right. The other files of this folder add a method for each form of the language.
pub struct Parser<'a> {
    /// The last one is [`Kind::End`].
    pub tokens: &'a [Token<'a>],
    report: &'a Report,
    /// The index of the first token that has not been read.
    pub next: usize,
    /// How many expressions enclose the one that is being read.
    pub nesting: usize,
    pub has_failed: bool,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a [Token<'a>], report: &'a Report) -> Self {
        Self { tokens, report, next: 0, nesting: 0, has_failed: false }
    }

    /// Returns the token that comes so many after the next one, without reading it. Past the end, that is the last
    /// token.
    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    /// Reads the next token, but never moves past the last.
    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// Returns the place of the last token that was read.
    pub fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    /// Returns the span from `start` to the last token that was read.
    pub fn since(&self, start: Span) -> Span {
        Span::new(start.file, start.range().start..self.previous().range().end)
    }

    /// Reads these tokens if they all come next, and tells whether they did.
    pub fn eat_all(&mut self, texts: &[&str]) -> bool {
        let come_next = texts.iter().enumerate().all(|(ahead, text)| self.peek(ahead).text == *text);
        if come_next {
            self.next += texts.len();
        }
        come_next
    }

    /// Reads this token if it comes next, and tells whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    /// Reads this token, and fails if another comes next.
    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        let error = self.expected(&format!("`{text}`"));
        // What follows a missing semicolon is often on the next line.
        if text == ";" { Err(Diagnostic { span: Some(self.previous().end()), ..error }) } else { Err(error) }
    }

    /// Returns the error that the next token is not `what`, with a hint if it looks like Python or Brian.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        let found = if token.kind == Kind::End { "the end".into() } else { format!("`{}`", token.text) };
        let error = Code::Syntax.at(token.span, format!("expected {what}, found {found}"));
        if token.text == ":" && self.tokens[..self.next].iter().rev().take(2).any(|before| before.text == "[") {
            return error.hint("a range has both its ends, as in `g[0..80]`");
        }
        if token.text == "in" && self.peek(1).text == "turn" {
            return error.hint("put a comma before `in turn`");
        }
        if token.text == "[" && self.next > 0 && self.tokens[self.next - 1].text == ")" {
            return error.hint("a list takes no index: give it one value for each cell, or for each connection");
        }
        // Brian's flags stand in brackets, where they may also look like the arguments of a call.
        let word = if token.text == "(" { self.peek(1).text } else { token.text };
        brian::hinted(error, word)
    }

    pub fn name(&mut self) -> Result<Name> {
        match self.peek(0).kind {
            Kind::Word => Ok(Name { span: self.peek(0).span, text: self.advance().text.into() }),
            _ => Err(self.expected("a name")),
        }
    }

    /// Reads a name such as `a` or `a.b.c`.
    pub fn dotted_name(&mut self) -> Result<Name> {
        let Name { mut text, span } = self.name()?;
        while self.eat(".") {
            text = format!("{text}.{}", self.name()?.text);
        }
        Ok(Name { text, span: self.since(span) })
    }

    /// If `sign` comes next, reads it and then calls `read`. Otherwise it reads nothing, and returns `None`.
    pub fn after<T>(&mut self, sign: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        if self.eat(sign) { read(self).map(Some) } else { Ok(None) }
    }

    /// Reads one or more things with a sign between them.
    pub fn separated<T>(&mut self, sign: &str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut elements = vec![read(self)?];
        while self.eat(sign) {
            elements.push(read(self)?);
        }
        Ok(elements)
    }

    /// Reads the rest of a list whose opening bracket has been read. A comma may follow its last element.
    pub fn listed<T>(&mut self, closing: &str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut elements = Vec::new();
        while !self.eat(closing) {
            elements.push(read(self)?);
            if !self.eat(",") {
                self.expect(closing)?;
                break;
            }
        }
        Ok(elements)
    }

    /// Reads `name = value`, a flag, or `if condition`.
    pub fn setting(&mut self) -> Result<Setting> {
        let start = self.peek(0).span;
        if self.peek(1).text != "=" && self.eat("if") {
            return Ok(Setting { name: Name { text: "if".into(), span: start }, value: Some(self.expression()?) });
        }
        let flags = [["unless", "refractory"], ["at", "end"], ["at", "spikes"], ["in", "turn"]];
        let name = match flags.into_iter().find(|words| self.eat_all(words)) {
            Some(words) => Name { text: words.join(" "), span: self.since(start) },
            None => self.dotted_name()?,
        };
        Ok(Setting { name, value: self.after("=", Self::expression)? })
    }

    /// Reads any number of settings, each after a comma.
    pub fn settings(&mut self) -> Result<Vec<Setting>> {
        Ok(self.after(",", |parser| parser.separated(",", Self::setting))?.unwrap_or_default())
    }

    /// Reads `Name` or `Name(settings)`.
    pub fn use_of(&mut self) -> Result<Use> {
        let name = self.name()?;
        Ok(Use { name, settings: self.after("(", |parser| parser.listed(")", Self::setting))?.unwrap_or_default() })
    }

    /// Calls `read` for one statement.
    /// On a mistake it reports that, marks the parse as failed, moves past the statement, and returns `None`.
    pub fn recovering<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let (start, nesting) = (self.next, self.nesting);
        let result = self.report.keep(read(self));
        if result.is_none() {
            let failed_at = self.next;
            self.has_failed = true;
            self.next = start;
            self.nesting = nesting;
            let mut depth = 0;
            while self.peek(0).kind != Kind::End && (depth > 0 || self.peek(0).text != "}" || self.next == start) {
                match self.advance().text {
                    "{" => depth += 1,
                    "}" => depth -= 1,
                    ";" if depth <= 0 && self.next >= failed_at => break,
                    _ => {}
                }
            }
        }
        result
    }
}
