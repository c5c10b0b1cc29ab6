//! A position among the tokens, and the small things that all parts of the grammar read.

use std::collections::{HashMap, HashSet};

use nmlcc_base::{Code, Diagnostic, Result, Span};

use crate::nmodl::limits;
use crate::nmodl::syntax::{Declaration, Name, RoutineKind, Section};
use crate::nmodl::tokens::{Kind, Token};

pub struct Cursor<'a> {
    rest: &'a [Token],
    end: &'a Token,
    /// The numbers that `DEFINE` has named.
    pub defined: HashMap<String, f64>,
    /// The kind of the block that is being read, which decides what `~` starts.
    pub routine: Option<RoutineKind>,
    pub depth: usize,
    /// The names that a statement assigns to.
    pub assigned: HashSet<String>,
    /// What each name stands for that a `LOCAL` outside all blocks has hidden.
    hidden: HashMap<String, String>,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token], end: &'a Token) -> Self {
        let (defined, assigned, hidden) = Default::default();
        Self { rest: tokens, end, defined, routine: None, depth: 0, assigned, hidden }
    }

    /// Lets a name stand for another variable from here on, and returns the name of that.
    pub fn hide(&mut self, name: &str) -> String {
        self.hidden.entry(name.to_owned()).or_insert_with(|| format!("{name}_local")).clone()
    }

    pub fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> &'a Token {
        self.rest.get(count).unwrap_or(self.end)
    }

    pub fn advance(&mut self) -> &'a Token {
        let token = self.peek();
        self.rest = self.rest.get(1..).unwrap_or_default();
        token
    }

    /// Moves past the next token if it is this word or sign, and returns whether it was.
    pub fn accept(&mut self, text: &str) -> bool {
        let is_next = self.peek().is(text);
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.accept(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Makes the error for a next token that is not what the grammar needs.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the end of the file".to_owned(),
            Kind::Verbatim => "`VERBATIM`".to_owned(),
            _ => format!("`{}`", token.text),
        };
        Code::Syntax.at(token.span, format!("expected {what}, but found {found}"))
    }

    /// Counts one more level of nesting. The caller restores `depth` afterwards.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::DEPTH {
            return Err(limits::exceeded(self.peek().span, limits::DEPTH, "levels of nesting"));
        }
        Ok(())
    }

    pub fn name(&mut self) -> Result<Name> {
        if self.peek().kind != Kind::Word {
            return Err(self.expected("a name"));
        }
        let token = self.advance();
        Ok(Name { text: self.hidden.get(&token.text).unwrap_or(&token.text).clone(), span: token.span })
    }

    /// Reads one or more items with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads a list in round brackets, which may be empty.
    pub fn bracketed<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let items = if self.peek().is(")") { Vec::new() } else { self.list(item)? };
        self.expect(")")?;
        Ok(items)
    }

    /// Returns the value of the next token, if it is a number or a name from `DEFINE`.
    pub fn peek_number(&self) -> Option<f64> {
        match self.peek().kind {
            Kind::Number(value) => Some(value),
            Kind::Word => self.defined.get(&self.peek().text).copied(),
            _ => None,
        }
    }

    /// Reads a number, which may have a sign.
    pub fn number(&mut self) -> Result<f64> {
        let sign = if self.accept("-") { -1.0 } else { 1.0 };
        self.accept("+");
        let value = self.peek_number().ok_or_else(|| self.expected("a number"))?;
        self.advance();
        Ok(sign * value)
    }

    /// Reads a whole number from 1 to `most`.
    pub fn count(&mut self, most: usize) -> Result<usize> {
        let span = self.peek().span;
        let value = self.number()?;
        if value.fract() != 0.0 || value < 1.0 || value > most as f64 {
            return Err(Code::BadValue.at(span, format!("this must be a whole number from 1 to {most}")));
        }
        Ok(value as usize)
    }

    /// Reads a unit in brackets, if one is next.
    pub fn unit(&mut self) -> Result<Option<String>> {
        let opening = self.peek().span;
        if !self.accept("(") {
            return Ok(None);
        }
        let mut unit = String::new();
        let mut previous: Span = opening;
        while !self.accept(")") {
            let token = self.advance();
            if token.kind == Kind::End || token.is("{") || token.is("}") {
                return Err(Code::Syntax.at(opening, "this unit has no closing bracket"));
            }
            if !unit.is_empty() && previous.range().end != token.span.range().start {
                unit.push(' ');
            }
            unit.push_str(&token.text);
            previous = token.span;
        }
        Ok(Some(unit))
    }

    /// Reads the name of a new variable, and its length if it is an array.
    pub fn declared(&mut self, section: Section) -> Result<Declaration> {
        let name = self.name()?;
        let mut length = None;
        if self.accept("[") {
            length = Some(self.count(limits::VARIABLES)?);
            self.expect("]")?;
        }
        Ok(Declaration { name, section, length, value: None, unit: None })
    }

    /// Reads the arguments of a block, with their units.
    pub fn arguments(&mut self) -> Result<Vec<Declaration>> {
        self.bracketed(|cursor| {
            let name = cursor.name()?;
            Ok(Declaration { name, section: Section::Local, length: None, value: None, unit: cursor.unit()? })
        })
    }
}
