//! Parses expressions.

use nmlcc_base::{Code, Result};

use super::cursor::Cursor;
use crate::formula::Operator::{self, *};
use crate::nmodl::syntax::{Expression, Place};
use crate::nmodl::tokens::Kind;

/// The operators that group to the left, each with how tightly it binds.
const OPERATORS: [(Operator, u8); 12] = [
    (Or, 1),
    (And, 2),
    (Less, 3),
    (LessOrEqual, 3),
    (Greater, 3),
    (GreaterOrEqual, 3),
    (Equal, 3),
    (NotEqual, 3),
    (Add, 4),
    (Subtract, 4),
    (Multiply, 5),
    (Divide, 5),
];

impl Cursor<'_> {
    pub fn expression(&mut self) -> Result<Expression> {
        self.operations(0)
    }

    /// Reads a chain of the operators that bind more tightly than `outer`.
    fn operations(&mut self, outer: u8) -> Result<Expression> {
        let depth = self.depth;
        let mut left = self.signed()?;
        while let Some(&(operator, binding)) =
            OPERATORS.iter().find(|(operator, binding)| *binding > outer && self.peek().is(operator.symbol()))
        {
            self.advance();
            self.descend()?;
            left = Expression::Binary(operator, Box::new(left), Box::new(self.operations(binding)?));
        }
        self.depth = depth;
        Ok(left)
    }

    fn signed(&mut self) -> Result<Expression> {
        self.descend()?;
        let expression = if self.accept("-") {
            Expression::Negate(Box::new(self.signed()?))
        } else if self.accept("!") {
            Expression::Not(Box::new(self.signed()?))
        } else {
            let base = self.operand()?;
            if self.accept("^") { Expression::Binary(Power, Box::new(base), Box::new(self.signed()?)) } else { base }
        };
        self.depth -= 1;
        Ok(expression)
    }

    fn operand(&mut self) -> Result<Expression> {
        if let Some(value) = self.peek_number() {
            self.advance();
            self.unit()?;
            return Ok(Expression::Number(value));
        }
        if self.accept("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(inner);
        }
        match self.peek().kind {
            Kind::Quoted => Ok(Expression::Quoted(self.advance().span)),
            Kind::Word if self.ahead(1).is("(") => {
                Ok(Expression::Call(self.name()?, self.bracketed(Self::expression)?))
            }
            Kind::Word => Ok(Expression::Place(self.place()?)),
            _ => Err(self.expected("a value")),
        }
    }

    pub fn place(&mut self) -> Result<Place> {
        let name = self.name()?;
        let is_derivative = self.accept("'");
        if self.peek().is("'") {
            let error = Code::Unsupported.at(self.peek().span, "a second derivative cannot be carried");
            return Err(error.hint("give the first derivative a state of its own"));
        }
        let mut index = None;
        if self.accept("[") {
            index = Some(Box::new(self.expression()?));
            self.expect("]")?;
        }
        Ok(Place { name, index, is_derivative })
    }
}
