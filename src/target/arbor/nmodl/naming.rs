//! Names for the locals that the model has no name for.
//!
//! ```text
//! v + 65   ->   v_plus_65;      v - ek   ->   driving_force;      the exp(…) in m_inf   ->   m_inf_exp
//! ```

use std::collections::HashMap;

use crate::expr::{Expr, IonQuantity, Node, Op, Symbol, post_order};
use crate::model::Mechanism;
use crate::units::shortest;

/// A name that spells out a formula is no longer than this.
const LONGEST_FORMULA: usize = 32;

/// It follows the name of a state, for the value that is about to be stored there.
pub const NEW: &str = "_new";

pub struct Naming<'a> {
    hints: &'a HashMap<Expr, String>,
    /// For each subexpression: the nearest named value that it is a part of, and the expression just around it.
    places: HashMap<&'a Expr, (&'a str, Option<&'a Expr>)>,
}

impl<'a> Naming<'a> {
    /// Each root comes with a name for its value.
    pub fn new(roots: &'a [(Expr, String)], hints: &'a HashMap<Expr, String>) -> Self {
        let mut places: HashMap<_, _> = roots.iter().rev().map(|(root, name)| (root, (name.as_str(), None))).collect();
        // The first use of a part comes last here, and so names it.
        for whole in post_order(roots.iter().map(|(root, _)| root)).into_iter().rev() {
            let owner = hints.get(whole).map_or(places[whole].0, String::as_str);
            places.extend(whole.operands().map(|part| (part, (owner, Some(whole)))));
        }
        places.extend(roots.iter().rev().map(|(root, name)| (root, (name.as_str(), None))));
        Self { hints, places }
    }

    pub fn of(&self, expr: &Expr) -> String {
        match (self.hints.get(expr), self.places[expr]) {
            (Some(name), _) => name.clone(),
            (None, (owner, None)) => owner.into(),
            (None, (owner, Some(whole))) => {
                self.formula(expr).unwrap_or_else(|| format!("{}_{}", owner.trim_end_matches(NEW), role(expr, whole)))
            }
        }
    }

    /// For one operation on values that have names.
    fn formula(&self, expr: &Expr) -> Option<String> {
        let name = |part: &Expr| match part.node() {
            Node::Number(value) if *value > 0.0 => Some(shortest(*value).replace('.', "p").replace('-', "m")),
            Node::Symbol(symbol) => Some(symbol.to_string()),
            _ => self.hints.get(part).cloned(),
        };
        let Node::Binary(op, a, b) = expr.node() else { return None };
        let (first, second) = (name(a).filter(|_| a.as_number().is_none())?, name(b)?);
        let is_reversal = matches!(b.as_symbol(), Some(Symbol::Ion(_, IonQuantity::Reversal)))
            || [Mechanism::REVERSAL, "erev"].contains(&&*second);
        let word = match op {
            Op::Sub if is_reversal && a.as_symbol() == Some(&Symbol::Voltage) => return Some("driving_force".into()),
            Op::Mul if a == b => return Some(format!("{first}_squared")),
            Op::Add => "plus",
            Op::Sub => "minus",
            Op::Mul => "times",
            Op::Div => "over",
            _ => return None,
        };
        // The name of a gate is said once.
        let shared = first.split_inclusive('_').next().filter(|start| start.ends_with('_')).unwrap_or_default();
        let formula = format!("{first}_{word}_{}", second.strip_prefix(shared).unwrap_or(&second));
        (formula.len() <= LONGEST_FORMULA).then_some(formula)
    }
}

/// What a part is to the expression just around it.
fn role(part: &Expr, whole: &Expr) -> String {
    match (part.node(), whole.node()) {
        (Node::Call(function, _), _) => return function.to_string(),
        (_, Node::Binary(Op::Div, _, below)) if below == part => "denominator",
        (_, Node::Binary(Op::Div, ..)) => "numerator",
        (_, Node::Binary(Op::Pow, base, _)) if base == part => "base",
        (_, Node::Binary(Op::Pow, ..)) => "exponent",
        (_, Node::Binary(Op::Mul, ..)) => "factor",
        (_, Node::Binary(Op::Add | Op::Sub, ..) | Node::Neg(_)) => "term",
        (_, Node::Select(..)) => "case",
        (_, Node::Call(..)) => "argument",
        (Node::Binary(Op::Add, ..), _) => "sum",
        _ => "compared",
    }
    .into()
}
