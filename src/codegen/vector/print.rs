//! Prints an expression as C++ on vectors.

use crate::codegen::procedure::Language;
use crate::expr::{Expr, Node, Op, Precedence};
use crate::passes::exponentials::is_near_singularity;
use crate::units::shortest;

/// Prints a number as a C++ `double`.
pub fn literal(value: f64) -> String {
    match shortest(value) {
        _ if value.is_nan() => "__builtin_nan(\"\")".into(),
        _ if value.is_infinite() => format!("{:?}*__builtin_inf()", value.signum()),
        text if text.contains(['.', 'e']) => text,
        text => text + ".0",
    }
}

/// Prints an expression whose value is a vector. Every symbol is one, so only a bare number needs to be made one.
pub fn vector(expr: &Expr) -> String {
    vector_choosing(expr, &|_| false)
}

/// Does what [`vector`] does, but takes only one branch of a select whose condition `is_uniform` finds to be the same
/// in all lanes.
pub fn vector_choosing(expr: &Expr, is_uniform: &dyn Fn(&Expr) -> bool) -> String {
    let printed = || expr.print(&|part| dialect(part, is_uniform));
    expr.as_number().map_or_else(printed, |value| format!("nmlcc::all({})", literal(value)))
}

/// C++ in which each variable holds one vector of instances.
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

/// Returns the text of a node where it differs from the common form.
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
        // Only the direct engine takes tables, and it makes the id of each its place after the uniforms.
        Node::Lookup(table, place) => {
            format!("nmlcc::lookup(frame.uniforms + {}, {}, {})", table.id, table.values.len() - 1, vector(place))
        }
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
