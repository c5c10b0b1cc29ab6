//! Finds the factor by which an input enters an expression.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::expr::{Expr, Node, Op, Symbol};

/// How an expression depends on a cell's input.
#[derive(Clone)]
pub enum Slope {
    Zero,
    Linear(Expr),
    Curved,
}

/// Works out slopes through the derived variables of a mechanism, each once.
pub struct Slopes<'m> {
    input: Symbol,
    derived: &'m IndexMap<String, Expr>,
    known: HashMap<Expr, Slope>,
}

impl<'m> Slopes<'m> {
    pub fn new(input: Symbol, derived: &'m IndexMap<String, Expr>) -> Self {
        Self { input, derived, known: HashMap::new() }
    }

    pub fn of(&mut self, expr: &Expr) -> Slope {
        if let Some(slope) = self.known.get(expr) {
            return slope.clone();
        }
        let slope = self.of_node(expr);
        self.known.insert(expr.clone(), slope.clone());
        slope
    }

    fn of_node(&mut self, expr: &Expr) -> Slope {
        use Slope::{Curved, Linear, Zero};
        match expr.node() {
            Node::Symbol(symbol) if *symbol == self.input => Linear(1.0.into()),
            Node::Number(_) | Node::Symbol(_) => {
                expr.as_name().and_then(|name| self.derived.get(name)).map_or(Zero, |value| self.of(value))
            }
            Node::Neg(a) => match self.of(a) {
                Linear(slope) => Linear(-slope),
                other => other,
            },
            Node::Binary(op, a, b) => match (op, self.of(a), self.of(b)) {
                (_, Zero, Zero) => Zero,
                (Op::Add | Op::Sub, Linear(of_a), Linear(of_b)) => Linear(of_a.binary(*op, of_b)),
                (Op::Add | Op::Sub, Linear(slope), Zero) | (Op::Add, Zero, Linear(slope)) => Linear(slope),
                (Op::Sub, Zero, Linear(slope)) => Linear(-slope),
                (Op::Mul | Op::Div, Linear(slope), Zero) => Linear(slope.binary(*op, b)),
                (Op::Mul, Zero, Linear(slope)) => Linear(a * slope),
                _ => Curved,
            },
            Node::Select(condition, a, b) => match (self.of(condition), self.of(a), self.of(b)) {
                (Zero, Zero, Zero) => Zero,
                (Zero, Linear(of_a), Linear(of_b)) => Linear(condition.clone().select(of_a, of_b)),
                (Zero, Linear(slope), Zero) => Linear(condition.clone().select(slope, 0.0)),
                (Zero, Zero, Linear(slope)) => Linear(condition.clone().select(0.0, slope)),
                _ => Curved,
            },
            Node::Call(_, a) | Node::Lookup(_, a) => {
                if matches!(self.of(a), Zero) {
                    Zero
                } else {
                    Curved
                }
            }
        }
    }
}
