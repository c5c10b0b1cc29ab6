//! The value of an expression. Conditions are 1 or 0.

use foldhash::HashMap;

use super::{Expr, Function, Node, Op, Symbol, post_order};

impl Op {
    /// Returns the operator's result for two numbers. A condition is 1 if it holds, and else 0.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::GreaterEqual => f64::from(a >= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
            Self::Comma => b,
        }
    }
}

impl Function {
    /// Returns the function's value, or `None` for one that only a target can work out.
    pub fn apply(self, x: f64) -> Option<f64> {
        Some(match self {
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Abs => x.abs(),
            Self::Round => x.round_ties_even(),
            Self::Exprelr if x == 0.0 => 1.0,
            Self::Exprelr => x / x.exp_m1(),
            Self::Philox | Self::ByHand(_) => return None,
        })
    }
}

impl Expr {
    /// Returns the value, or `None` if `lookup` has none for a symbol or a function cannot be worked out. That holds
    /// even in a branch that is not taken.
    pub fn evaluate(&self, lookup: impl Fn(&Symbol) -> Option<f64>) -> Option<f64> {
        let mut values: HashMap<&Expr, f64> = HashMap::default();
        for expr in post_order([self]) {
            let value_of = |operand: &Expr| values.get(operand).copied();
            let value = match expr.node() {
                Node::Number(value) => *value,
                Node::Symbol(symbol) => lookup(symbol)?,
                Node::Neg(a) => -value_of(a)?,
                Node::Binary(op, a, b) => op.apply(value_of(a)?, value_of(b)?),
                Node::Call(function, a) => function.apply(value_of(a)?)?,
                Node::Lookup(table, place) => table.at(value_of(place)?),
                Node::Select(condition, a, b) => value_of(if value_of(condition)? != 0.0 { a } else { b })?,
            };
            values.insert(expr, value);
        }
        values.get(self).copied()
    }
}
