//! From tokens to syntax. After a mistake it goes on at the next statement.

mod changes;
mod expressions;
mod members;
mod statements;

use nmlcc_base::{Code, Diagnostic, Report, Result, Span};

pub use self::changes::{change, copied_owners, may_change};
use crate::brian;
use crate::syntax::{File, Name, Setting, Use};
use crate::tokens::{Kind, Token};

pub fn parse(tokens: &[Token], report: &Report) -> Option<File> {
    let mut parser = Parser { tokens, report, next: 0, nesting: 0, has_failed: false };
    let mut file = File::default();
    while parser.peek(0).kind != Kind::End {
        parser.recovering(|parser| parser.statement(&mut file));
    }
    (!parser.has_failed).then_some(file)
}

struct Parser<'a> {
    tokens: &'a [Token<'a>],
    report: &'a Report,
    next: usize,
    nesting: usize,
    has_failed: bool,
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    /// From a token to the last one read.
    fn since(&self, start: Span) -> Span {
        Span::new(start.file, start.range().start..self.previous().range().end)
    }

    /// Reads these tokens, if they all come next.
    fn eat_all(&mut self, texts: &[&str]) -> bool {
        let found = texts.iter().enumerate().all(|(ahead, text)| self.peek(ahead).text == *text);
        self.next += if found { texts.len() } else { 0 };
        found
    }

    fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        match self.eat(text) {
            true => Ok(()),
            // What follows is often on the next line.
            false if text == ";" => Err(Diagnostic { span: Some(self.previous().end()), ..self.expected("`;`") }),
            false => Err(self.expected(&format!("`{text}`"))),
        }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        let found = if token.kind == Kind::End { "the end".into() } else { format!("`{}`", token.text) };
        let error = Code::Syntax.at(token.span, format!("expected {what}, found {found}"));
        if token.text == ":" && self.tokens[..self.next].iter().rev().take(2).any(|own| own.text == "[") {
            return error.hint("a range has both its ends, as in `g[0..80]`");
        }
        // Brian's flags stand in brackets, where they may also look like the arguments of a call.
        let word = if token.text == "(" { self.peek(1).text } else { token.text };
        brian::hinted(error, word)
    }

    fn name(&mut self) -> Result<Name> {
        match self.peek(0).kind {
            Kind::Word => Ok(Name { span: self.peek(0).span, text: self.advance().text.into() }),
            _ => Err(self.expected("a name")),
        }
    }

    /// `a`, or `a.b.c`
    fn dotted_name(&mut self) -> Result<Name> {
        let Name { mut text, span } = self.name()?;
        while self.eat(".") {
            text = format!("{text}.{}", self.name()?.text);
        }
        Ok(Name { text, span: self.since(span) })
    }

    /// Reads something if a sign announces it.
    fn after<T>(&mut self, sign: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.eat(sign).then(|| read(self)).transpose()
    }

    /// One or more.
    fn separated<T>(&mut self, sign: &str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = vec![read(self)?];
        while self.eat(sign) {
            all.push(read(self)?);
        }
        Ok(all)
    }

    /// The rest of a list in brackets.
    fn listed<T>(&mut self, closing: &str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while !self.eat(closing) {
            all.push(read(self)?);
            if !self.eat(",") {
                self.expect(closing)?;
                break;
            }
        }
        Ok(all)
    }

    fn setting(&mut self) -> Result<Setting> {
        let start = self.peek(0).span;
        if self.peek(1).text != "=" && self.eat("if") {
            return Ok(Setting { name: Name { text: "if".into(), span: start }, value: Some(self.expression()?) });
        }
        let name = match [["unless", "refractory"], ["at", "end"]].into_iter().find(|words| self.eat_all(words)) {
            Some(words) => Name { text: words.join(" "), span: self.since(start) },
            None => self.dotted_name()?,
        };
        Ok(Setting { name, value: self.after("=", Self::expression)? })
    }

    /// Each after a comma.
    fn settings(&mut self) -> Result<Vec<Setting>> {
        Ok(self.after(",", |parser| parser.separated(",", Self::setting))?.unwrap_or_default())
    }

    fn use_of(&mut self) -> Result<Use> {
        let name = self.name()?;
        Ok(Use { name, settings: self.after("(", |parser| parser.listed(")", Self::setting))?.unwrap_or_default() })
    }

    /// Reads a statement, or reports its mistake and moves past it.
    fn recovering<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let (start, nesting) = (self.next, self.nesting);
        let result = self.report.keep(read(self));
        if result.is_none() {
            let failed_at = self.next;
            (self.has_failed, self.next, self.nesting) = (true, start, nesting);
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
