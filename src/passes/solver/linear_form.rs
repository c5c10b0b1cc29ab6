//! Splits a derivative that is linear in its own state.

use std::collections::HashMap;

use crate::expr::{Dependence, Expr, Node, Op, Symbol, post_order};
use crate::passes::fold::{add, div, mul, neg, select, split_factor, sub};

/// A derivative as `(source - decay*x)/divisor`, with no `x` in the three. The divisor saves a division.
#[derive(Clone)]
pub struct Linear {
    pub source: Expr,
    pub decay: Expr,
    pub divisor: Expr,
    /// Whether the form differs from case to case of a select.
    pub switches: bool,
}

impl Linear {
    /// Splits `rate`, or returns `None` if it is not linear in `state`.
    pub fn of(rate: &Expr, state: &Expr) -> Option<Self> {
        let plain = |source: Expr, decay: Expr| Self { source, decay, divisor: 1.0.into(), switches: false };
        // This holds only the parts that read the state.
        let mut forms: HashMap<&Expr, Linear> = HashMap::from([(state, plain(0.0.into(), (-1.0).into()))]);
        for part in post_order([rate]) {
            let reads = |operand: &Expr| forms.contains_key(operand);
            let form =
                |operand: &Expr| forms.get(operand).cloned().unwrap_or_else(|| plain(operand.clone(), 0.0.into()));
            let result = match part.node() {
                _ if !part.operands().any(reads) => continue,
                Node::Neg(a) => form(a).map(neg),
                Node::Binary(Op::Add, a, b) => form(a).combine(form(b), add),
                Node::Binary(Op::Sub, a, b) => form(a).combine(form(b), sub),
                Node::Binary(Op::Mul, a, b) if !reads(a) => form(b).map(|term| mul(term, a)),
                Node::Binary(Op::Mul, a, b) if !reads(b) => form(a).map(|term| mul(term, b)),
                Node::Binary(Op::Div, a, b) if !reads(b) => Self { divisor: mul(&form(a).divisor, b), ..form(a) },
                Node::Select(test, a, b) => {
                    Self { switches: true, ..form(a).combine(form(b), |a, b| select(test, a, b)) }
                }
                _ => return None,
            };
            forms.insert(part, result);
        }
        Some(forms.remove(rate).unwrap_or_else(|| plain(rate.clone(), 0.0.into())))
    }

    /// Applies a linear operation to the source and the decay.
    fn map(self, change: impl Fn(&Expr) -> Expr) -> Self {
        Self { source: change(&self.source), decay: change(&self.decay), ..self }
    }

    /// Joins the sources and the decays of two forms, once they have one divisor.
    fn combine(self, other: Self, join: impl Fn(&Expr, &Expr) -> Expr) -> Self {
        let undivided = |form: Self| Self { divisor: 1.0.into(), ..form.clone().map(|part| div(part, &form.divisor)) };
        let (a, b) = if self.divisor == other.divisor { (self, other) } else { (undivided(self), undivided(other)) };
        Self {
            source: join(&a.source, &b.source),
            decay: join(&a.decay, &b.decay),
            switches: a.switches || b.switches,
            ..a
        }
    }

    /// Returns the derivative as a person would write it: as `decay*(steady - x)/divisor` if there is a divisor and the
    /// steady state is simple, and otherwise as `(source - decay*x)/divisor`.
    pub fn to_expr(&self, state: &Expr) -> Expr {
        let steady = div(&self.source, &self.decay);
        let is_plain = self.divisor.is(1.0)
            || split_factor(&steady)
                .1
                .and_then(|rest| rest.as_binary(Op::Div))
                .is_some_and(|(_, below)| Some(below) == split_factor(&self.decay).1);
        let above =
            if is_plain { sub(&self.source, &mul(&self.decay, state)) } else { mul(&self.decay, &sub(&steady, state)) };
        div(&above, &self.divisor)
    }
}

/// Returns whether a rate is linear in all of some states at once.
pub fn is_linear(rate: &Expr, is_state: impl Fn(&Symbol) -> bool) -> bool {
    let mut varies = Dependence::on(is_state);
    post_order([rate]).into_iter().all(|part| match part.node() {
        Node::Symbol(_) | Node::Neg(_) | Node::Select(..) | Node::Binary(Op::Add | Op::Sub, ..) => true,
        Node::Binary(Op::Mul, a, b) => !varies.of(a) || !varies.of(b),
        Node::Binary(Op::Div, _, b) => !varies.of(b),
        _ => !varies.of(part),
    })
}
