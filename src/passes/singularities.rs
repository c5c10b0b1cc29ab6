//! Removes the 0/0 that rates have at their midpoint, and GHK currents at 0 mV.
//!
//! ```text
//! 0.1*(v + 40)/(1 - exp(-(v + 40)/10))         ->  exprelr(-0.1*(v + 40))
//! select(x != 0, 4*x/(1 - exp(-x)), 4)         ->  4*exprelr(-x)
//! ```
//!
//! It looks for a divisor `k*(exp(u) - 1)` together with a factor that is a multiple of `u`, however either is written.
//!
//! `inline.rs` and `schedule.rs` apply it as they write out derived variables, which could hide either part.

use std::collections::HashMap;

use super::fold;
use crate::expr::{Dependence, Expr, Function, Node, Op, Rewriter, Symbol};
use crate::units::tidy;

/// Returns how many nodes one search may visit. The bound keeps the pass linear.
fn budget() -> usize {
    200
}

/// Returns a rewriter that folds, and removes singularities. `varies` tells the symbols that can cross one during a
/// run.
pub fn simplifier(varies: impl Fn(&Symbol) -> bool) -> Rewriter<impl FnMut(Expr) -> Expr> {
    let mut varying = Dependence::on(varies);
    Rewriter::new(move |expr| {
        let folded = fold::node(expr);
        let improved = match folded.node() {
            Node::Binary(Op::Mul | Op::Div, ..) | Node::Neg(_) => use_exprelr(&folded, &mut |expr| varying.of(expr)),
            Node::Select(condition, a, b) => drop_guard(condition, a, b),
            _ => None,
        };
        improved.unwrap_or(folded)
    })
}

/// A number times powers of expressions that are no sums or products.
#[derive(Clone)]
struct Monomial {
    factor: f64,
    powers: Vec<(Expr, i32)>,
}

impl Monomial {
    /// Multiplies by `other` if `sign` is 1, and divides by it if `sign` is -1.
    fn times(&self, other: &Monomial, sign: i32) -> Monomial {
        let mut powers = self.powers.clone();
        for (base, power) in &other.powers {
            match powers.iter_mut().find(|(existing, _)| existing == base) {
                Some((_, total)) => *total += sign * power,
                None => powers.push((base.clone(), sign * power)),
            }
        }
        powers.retain(|(_, power)| *power != 0);
        Monomial { factor: if sign < 0 { self.factor / other.factor } else { self.factor * other.factor }, powers }
    }

    /// Whether the two differ at most in their factors.
    fn is_like(&self, other: &Monomial) -> bool {
        self.powers.len() == other.powers.len() && self.powers.iter().all(|power| other.powers.contains(power))
    }

    fn to_expr(&self) -> Expr {
        let side = |sign: i32| {
            let bases =
                self.powers.iter().flat_map(|(base, power)| std::iter::repeat_n(base, (sign * power).max(0) as usize));
            bases.fold(Expr::from(1.0), |product, base| fold::mul(&product, base))
        };
        fold::div(&fold::scale(self.factor, &side(1)), &side(-1))
    }
}

/// Turns an expression into a monomial without looking inside it.
fn atom(expr: &Expr) -> Monomial {
    expr.as_number().map_or_else(|| Monomial { factor: 1.0, powers: vec![(expr.clone(), 1)] }, number)
}

fn number(factor: f64) -> Monomial {
    Monomial { factor, powers: Vec::new() }
}

/// Writes an expression as a product, with sums left whole. Returns `None` once the budget is spent.
fn factorise(expr: &Expr, budget: &mut usize) -> Option<Monomial> {
    *budget = budget.checked_sub(1)?;
    Some(match expr.node() {
        Node::Neg(a) => factorise(a, budget)?.times(&number(-1.0), 1),
        Node::Binary(Op::Mul, a, b) => factorise(a, budget)?.times(&factorise(b, budget)?, 1),
        Node::Binary(Op::Div, a, b) => factorise(a, budget)?.times(&factorise(b, budget)?, -1),
        _ => atom(expr),
    })
}

/// Writes an expression as a sum, with products multiplied out. Returns `None` once the budget is spent.
fn expand(expr: &Expr, budget: &mut usize) -> Option<Vec<Monomial>> {
    let scaled =
        |terms: Vec<Monomial>, by: &Monomial, sign| terms.iter().map(|term| term.times(by, sign)).collect::<Vec<_>>();
    let terms = match expr.node() {
        _ if *budget == 0 => return None,
        Node::Neg(a) => scaled(expand(a, spend(budget))?, &number(-1.0), 1),
        Node::Binary(Op::Add, a, b) => [expand(a, spend(budget))?, expand(b, budget)?].concat(),
        Node::Binary(Op::Sub, a, b) => {
            [expand(a, spend(budget))?, scaled(expand(b, budget)?, &number(-1.0), 1)].concat()
        }
        Node::Binary(Op::Div, a, b) => scaled(expand(a, spend(budget))?, &factorise(b, budget)?, -1),
        Node::Binary(Op::Mul, a, b) => {
            let (left, right) = (expand(a, spend(budget))?, expand(b, budget)?);
            *budget = budget.checked_sub(left.len() * right.len())?;
            right.iter().flat_map(|term| scaled(left.clone(), term, 1)).collect()
        }
        _ => vec![atom(expr)],
    };
    let mut collected: Vec<Monomial> = Vec::new();
    for term in terms {
        match collected.iter_mut().find(|earlier| earlier.is_like(&term)) {
            Some(earlier) => earlier.factor += term.factor,
            None => collected.push(term),
        }
    }
    collected.retain(|term| term.factor != 0.0);
    Some(collected)
}

/// Takes one from a budget that is not yet spent.
fn spend(budget: &mut usize) -> &mut usize {
    *budget -= 1;
    budget
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-14 * a.abs().max(b.abs())
}

/// Returns `k` and `u`, if an expression is `k*(exp(u) - 1)`.
fn as_expm1(expr: &Expr) -> Option<(Monomial, Expr)> {
    let terms = expand(expr, &mut budget())?;
    let [a, b] = terms.as_slice() else { return None };
    [(a, b), (b, a)].into_iter().find_map(|(with_exp, constant)| {
        let ratio = with_exp.times(constant, -1);
        match ratio.powers.as_slice() {
            [(base, 1)] if is_close(ratio.factor, -1.0) => match base.node() {
                Node::Call(Function::Exp, exponent) => Some((constant.times(&number(-1.0), 1), exponent.clone())),
                _ => None,
            },
            _ => None,
        }
    })
}

/// Returns `a/b`, if that is a single product with nothing below the line that can pass through zero.
fn ratio(a: &Expr, b: &Expr, varies: &mut dyn FnMut(&Expr) -> bool) -> Option<Monomial> {
    let mut is_safe = |ratio: &Monomial| ratio.powers.iter().all(|(base, power)| *power > 0 || !varies(base));
    let direct = factorise(a, &mut budget())?.times(&factorise(b, &mut budget())?, -1);
    if is_safe(&direct) {
        return Some(direct);
    }
    let (above, below) = (expand(a, &mut budget())?, expand(b, &mut budget())?);
    let explains = |ratio: &Monomial| {
        let is_above =
            |term: Monomial| above.iter().any(|upper| upper.is_like(&term) && is_close(upper.factor, term.factor));
        above.len() == below.len() && below.iter().all(|term| is_above(term.times(ratio, 1)))
    };
    let first = below.first()?;
    above.iter().map(|term| term.times(first, -1)).find(|ratio| explains(ratio) && is_safe(ratio))
}

/// Rewrites a product that has a multiple of `u` above the line and `k*(exp(u) - 1)` below it, in terms of
/// `exprelr(u)`.
fn use_exprelr(expr: &Expr, varies: &mut dyn FnMut(&Expr) -> bool) -> Option<Expr> {
    let product = factorise(expr, &mut budget())?;
    for (divisor, _) in product.powers.iter().filter(|(_, power)| *power < 0) {
        let Some((k, exponent)) = as_expm1(divisor).filter(|(_, exponent)| varies(exponent)) else { continue };
        for (factor, _) in product.powers.iter().filter(|(_, power)| *power > 0) {
            if let Some(ratio) = ratio(factor, &exponent, varies) {
                let rest = product.times(&atom(divisor), 1).times(&atom(factor), -1).times(&ratio, 1).times(&k, -1);
                let rest = Monomial { factor: tidy(rest.factor, rest.factor), ..rest };
                return Some(fold::mul(&rest.to_expr(), &exponent.call(Function::Exprelr)));
            }
        }
    }
    None
}

/// Drops a test for a singular point, where the general case now gives the same value there.
fn drop_guard(condition: &Expr, a: &Expr, b: &Expr) -> Option<Expr> {
    let ((tested, point), general, special) = match condition.node() {
        Node::Binary(Op::NotEqual, tested, point) => ((tested, point), a, b),
        Node::Binary(Op::Equal, tested, point) => ((tested, point), b, a),
        _ => return None,
    };
    let has_exprelr = |product: Monomial| {
        product.powers.iter().any(|(base, _)| matches!(base.node(), Node::Call(Function::Exprelr, _)))
    };
    if point.as_number().is_none() || !factorise(general, &mut budget()).is_some_and(has_exprelr) {
        return None;
    }
    let mut at_point = Rewriter::replacing(HashMap::from([(tested.clone(), point.clone())]));
    let [general_there, special_there] = [general, special].map(|case| fold::fold(&at_point.apply(case)));
    (general_there == special_there).then(|| general.clone())
}
