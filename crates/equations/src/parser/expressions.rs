//! Expressions, by precedence climbing.

use nmlcc_base::{Code, Diagnostic, Result, Span};

use super::cursor::Parser;
use crate::syntax::{Expression, Form, Op};
use crate::tokens::{Kind, unquoted};

pub(super) const MAX_DEPTH: usize = 200;
const OPERATORS: [(&str, Op); 14] = [
    ("||", Op::Or),
    ("&&", Op::And),
    ("<", Op::Less),
    ("<=", Op::LessEqual),
    (">", Op::Greater),
    (">=", Op::GreaterEqual),
    ("==", Op::Equal),
    ("!=", Op::NotEqual),
    ("+", Op::Add),
    ("-", Op::Sub),
    ("*", Op::Mul),
    ("/", Op::Div),
    ("%", Op::Mod),
    ("^", Op::Pow),
];

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.tighter_than(0)
    }

    /// Makes the expression that reaches from `start` to the last token that was read. It fails if that is nested too
    /// deep.
    pub(super) fn node(&self, start: Span, form: Form, operands: Vec<Expression>) -> Result<Expression> {
        let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        if depth > MAX_DEPTH {
            return Err(too_deep(start));
        }
        Ok(Expression { span: self.since(start), form, operands, depth })
    }

    /// Reads an expression, and stops at the first operator whose precedence is not above `floor`. It fails if the
    /// nesting is too deep, or if an operator is written as a word.
    fn tighter_than(&mut self, floor: u8) -> Result<Expression> {
        let start = self.peek(0).span;
        self.nesting += 1;
        if self.nesting > MAX_DEPTH {
            return Err(too_deep(start));
        }
        let mut left = self.operand()?;
        while let Some(&(_, op)) = OPERATORS.iter().find(|(sign, op)| op.precedence() > floor && self.eat(sign)) {
            // Powers group to the right.
            let right = self.tighter_than(op.precedence().min(Op::PRODUCT))?;
            left = self.node(start, Form::Binary(op), vec![left, right])?;
        }
        if let Some(sign) = self.word_for_operator() {
            return Err(Code::Syntax.at(self.peek(0).span, format!("this is written `{sign}`")));
        }
        self.nesting -= 1;
        Ok(left)
    }

    /// Returns our sign for the next token, if that is Python's `and` or `or`.
    fn word_for_operator(&self) -> Option<&'static str> {
        [("and", "&&"), ("or", "||")].into_iter().find(|(word, _)| *word == self.peek(0).text).map(|(_, sign)| sign)
    }

    /// Reads what can stand before a binary operator. It fails if no such thing comes next.
    fn operand(&mut self) -> Result<Expression> {
        let token = self.peek(0);
        let (form, operands) = match token.kind {
            Kind::Number(value) => {
                self.advance();
                let has_unit = self.peek(0).kind == Kind::Word && self.word_for_operator().is_none();
                (Form::Number(value), if has_unit { vec![self.tighter_than(Op::PRODUCT)?] } else { Vec::new() })
            }
            Kind::Text => (Form::Text(unquoted(self.advance().text)), Vec::new()),
            _ if self.eat("-") => (Form::Neg, vec![self.tighter_than(Op::PRODUCT)?]),
            _ if self.eat("!") => (Form::Not, vec![self.tighter_than(Op::PRODUCT)?]),
            _ if self.eat("[") => (Form::List, self.listed("]", Self::expression)?),
            _ if self.eat("(") => match <[_; 1]>::try_from(self.listed(")", Self::expression)?) {
                Ok([only]) => return Ok(only),
                Err(elements) => (Form::List, elements),
            },
            _ if self.eat("if") => {
                let (condition, then) = (self.expression()?, self.braced()?);
                self.expect("else")?;
                let otherwise = if self.peek(0).text == "if" { self.tighter_than(Op::POWER)? } else { self.braced()? };
                (Form::If, vec![condition, then, otherwise])
            }
            Kind::Word if token.text == "not" && self.peek(1).kind == Kind::Word => {
                return Err(Code::Syntax.at(token.span, "this is written `!(…)`"));
            }
            Kind::Word => {
                let name = self.dotted_name()?;
                match self.after("(", |parser| parser.listed(")", Self::expression))? {
                    Some(arguments) => (Form::Call(name), arguments),
                    None => (Form::Name(name.text), Vec::new()),
                }
            }
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        self.node(token.span, form, operands)
    }

    /// Reads `{ expression }`.
    fn braced(&mut self) -> Result<Expression> {
        self.expect("{")?;
        let inner = self.expression()?;
        self.expect("}").map(|()| inner)
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Code::Limit.at(span, format!("this expression is nested more than {MAX_DEPTH} deep"))
}
