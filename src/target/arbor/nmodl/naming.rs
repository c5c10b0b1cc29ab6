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

/// The ending that turns the name of a state into the name of the value that is about to be stored there.
pub const NEW: &str = "_new";

/// Suggests names for the subexpressions of one block.
pub struct Naming<'a> {
    /// The names that the model gave to values.
    hints: &'a HashMap<Expr, String>,
    places: HashMap<&'a Expr, Place<'a>>,
}

/// Where a subexpression is first used.
#[derive(Clone, Copy)]
struct Place<'a> {
    /// The name of the nearest named value that it is a part of.
    owner: &'a str,
    /// The expression just around it. A root has none.
    whole: Option<&'a Expr>,
}

impl<'a> Naming<'a> {
    /// Finds the place of each part of `roots`, each of which comes with a name for its value.
    pub fn new(roots: &'a [(Expr, String)], hints: &'a HashMap<Expr, String>) -> Self {
        let places_of_roots = || roots.iter().rev().map(|(root, name)| (root, Place { owner: name, whole: None }));
        let mut places: HashMap<_, _> = places_of_roots().collect();
        // The first use of a part comes last here, and so names it.
        for whole in post_order(roots.iter().map(|(root, _)| root)).into_iter().rev() {
            let owner = hints.get(whole).map_or(places[whole].owner, String::as_str);
            places.extend(whole.operands().map(|part| (part, Place { owner, whole: Some(whole) })));
        }
        places.extend(places_of_roots());
        Self { hints, places }
    }

    /// Suggests a name for a part of the roots. That is the model's name for it, or else the name of the root that it
    /// is, or else its formula in words, or else its role in a named value.
    pub fn of(&self, expr: &Expr) -> String {
        if let Some(name) = self.hints.get(expr) {
            return name.clone();
        }
        let Place { owner, whole } = self.places[expr];
        let Some(whole) = whole else { return owner.into() };
        self.formula(expr).unwrap_or_else(|| format!("{}_{}", owner.trim_end_matches(NEW), role(expr, whole)))
    }

    /// Spells out one operation on two values that have names, as in `v_plus_65`, if that is short enough.
    fn formula(&self, expr: &Expr) -> Option<String> {
        let name = |part: &Expr| match part.node() {
            Node::Number(value) if *value > 0.0 => Some(shortest(*value).replace('.', "p").replace('-', "m")),
            Node::Symbol(symbol) => Some(symbol.to_string()),
            _ => self.hints.get(part).cloned(),
        };
        let Node::Binary(op, a, b) = expr.node() else { return None };
        // A name cannot start with a digit.
        if a.as_number().is_some() {
            return None;
        }
        let first = name(a)?;
        let second = name(b)?;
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

/// Returns a word for what a part is to the expression just around it, such as `denominator`.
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
