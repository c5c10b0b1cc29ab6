//! Gives a name to each subexpression that is used twice, so that it is computed once.
//!
//! ```text
//! a = exp(x)/(1 + exp(x))   ->   aux = exp(x);  a = aux/(1 + aux)
//! ```
//!
//! Printers call it on each block, since they differ in what else needs a name.

use std::collections::HashMap;

use crate::expr::{Expr, post_order};
use crate::names::Namer;

/// Operators in one statement, beyond which a part gets a line of its own.
const LONGEST_STATEMENT: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Always,
    Never,
    /// If it is shared, long, or has a name in the model.
    IfUseful,
}

/// Straight-line code.
pub struct Listing {
    /// Each reads only those before it.
    pub locals: Vec<(String, Expr)>,
    /// The roots, in terms of the locals.
    pub results: Vec<Expr>,
}

pub fn bind(
    roots: &[Expr],
    hints: &HashMap<Expr, String>,
    names: &mut Namer,
    policy: impl FnMut(&Expr) -> Binding,
) -> Listing {
    bind_as(roots, hints, |expr| names.fresh(hints.get(expr).map_or("aux", String::as_str)), policy)
}

/// As [`bind`], for a printer that chooses the names itself.
pub fn bind_as(
    roots: &[Expr],
    hints: &HashMap<Expr, String>,
    mut fresh_name: impl FnMut(&Expr) -> String,
    mut policy: impl FnMut(&Expr) -> Binding,
) -> Listing {
    let order = post_order(roots);
    // A condition is no value in NMODL, nor is a list of arguments anywhere, so they are printed wherever they are used.
    let mut binding = |expr: &Expr| if expr.is_leaf() || !expr.is_value() { Binding::Never } else { policy(expr) };
    let mut uses: HashMap<&Expr, usize> = HashMap::new();
    roots.iter().for_each(|root| *uses.entry(root).or_default() += 1);
    for &expr in order.iter().rev() {
        let printed = if binding(expr) == Binding::Never { uses[expr].min(2) } else { 1 };
        expr.operands().for_each(|operand| *uses.entry(operand).or_default() += printed);
    }

    let mut locals = Vec::new();
    // Each subexpression as it is printed, and its count of operators.
    let mut printed: HashMap<&Expr, (Expr, usize)> = HashMap::new();
    for &expr in &order {
        let value = expr.map_operands(|operand| printed[operand].0.clone());
        let size = usize::from(!expr.is_leaf()) + expr.operands().map(|operand| printed[operand].1).sum::<usize>();
        let is_root_only = uses[expr] == 1 && roots.contains(expr);
        let is_useful =
            uses[expr] > 1 || (!is_root_only && (size > LONGEST_STATEMENT || (size > 1 && hints.contains_key(expr))));
        let entry = match binding(expr) {
            Binding::IfUseful if !is_useful => (value, size),
            Binding::Never => (value, size),
            Binding::Always | Binding::IfUseful => {
                let name = fresh_name(expr);
                locals.push((name.clone(), value));
                (Expr::named(&name), 0)
            }
        };
        printed.insert(expr, entry);
    }
    Listing { locals, results: roots.iter().map(|root| printed[root].0.clone()).collect() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::expr::strategies::*;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn sharing_keeps_the_value_exactly(roots in prop::array::uniform3(expression(NAMES)), mut values in values()) {
            let expected = roots.each_ref().map(|root| value(root, &values).to_bits());
            let listing = bind(&roots, &HashMap::new(), &mut Namer::default(), |_| Binding::IfUseful);
            listing.locals.into_iter().for_each(|local| store(&mut values, [local].into_iter()));
            prop_assert_eq!(listing.results.iter().map(|result| value(result, &values).to_bits()).collect::<Vec<_>>(), expected);
        }
    }
}
