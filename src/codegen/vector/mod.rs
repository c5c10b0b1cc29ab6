//! Expressions as C++ on the vectors of `nmlcc_math.hpp`.

pub mod batches;
pub mod pieces;
pub mod uniform;

use crate::codegen::procedure::Language;
use crate::expr::{Expr, Node, Op, Precedence};
use crate::passes::exponentials::is_near_singularity;
use crate::units::shortest;

/// The name and the text of the header that the generated code needs.
pub const MATH_HEADER: (&str, &str) = ("nmlcc_math.hpp", include_str!("nmlcc_math.hpp"));

pub fn literal(value: f64) -> String {
    match shortest(value) {
        _ if value.is_nan() => "__builtin_nan(\"\")".into(),
        _ if value.is_infinite() => format!("{:?}*__builtin_inf()", value.signum()),
        text if text.contains(['.', 'e']) => text,
        text => text + ".0",
    }
}

/// Every symbol is a vector, so only a bare number needs to be made one.
pub fn vector(expr: &Expr) -> String {
    vector_choosing(expr, &|_| false)
}

/// As [`vector`], given a test for the conditions that are the same in all lanes.
pub fn vector_choosing(expr: &Expr, is_uniform: &dyn Fn(&Expr) -> bool) -> String {
    let printed = || expr.print(&|part| dialect(part, is_uniform));
    expr.as_number().map_or_else(printed, |value| format!("nmlcc::all({})", literal(value)))
}

pub struct Vectors;

impl Language for Vectors {
    fn value(&self, expr: &Expr) -> String {
        vector(expr)
    }

    fn local(&self, name: &str, value: &str) -> String {
        format!("const real {name} = {value};")
    }

    fn any(&self, condition: &Expr) -> Option<String> {
        Some(format!("nmlcc::any({})", vector(condition)))
    }
}

fn dialect(expr: &Expr, is_uniform: &dyn Fn(&Expr) -> bool) -> Option<(String, Precedence)> {
    let vector = |part: &Expr| vector_choosing(part, is_uniform);
    let operand = |part: &Expr| part.print_within(Precedence::Atom, &|inner| dialect(inner, is_uniform));
    let text = match expr.node() {
        Node::Number(value) => {
            return Some((
                literal(*value),
                if *value > 0.0 && value.is_finite() { Precedence::Atom } else { Precedence::Product },
            ));
        }
        Node::Binary(op @ (Op::And | Op::Or), a, b) => {
            return Some((
                format!("{} {} {}", operand(a), if *op == Op::And { '&' } else { '|' }, operand(b)),
                Precedence::Or,
            ));
        }
        Node::Binary(Op::Pow, a, b) => format!("nmlcc::pow({}, {})", vector(a), vector(b)),
        Node::Binary(Op::Comma, a, b) => format!("{}, {}", vector(a), vector(b)),
        Node::Call(function, a) => format!("nmlcc::{function}({})", vector(a)),
        // A comparison of two numbers is no vector.
        Node::Select(condition, a, b) if condition.evaluate(|_| None).is_some() => {
            format!("({})", vector(if condition.evaluate(|_| None) == Some(0.0) { b } else { a }))
        }
        Node::Select(condition, a, b) if is_uniform(condition) => {
            format!("(({})[0] ? {} : {})", vector(condition), vector(a), vector(b))
        }
        Node::Select(condition, a, b) => {
            let select = if is_near_singularity(condition) { "seldom" } else { "select" };
            format!("nmlcc::{select}({}, {}, {})", vector(condition), vector(a), vector(b))
        }
        _ => return None,
    };
    Some((text, Precedence::Atom))
}
