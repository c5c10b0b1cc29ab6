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

/// The most operators in one statement. Beyond that, a part gets a line of its own.
const LONGEST_STATEMENT: usize = 12;

/// Whether a subexpression gets a local.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Always,
    Never,
    /// It gets one if it is shared, is long, or has a name in the model.
    IfUseful,
}

/// A subexpression in terms of the locals.
struct Printed {
    value: Expr,
    /// How many operators it has.
    size: usize,
}

/// A variable of straight-line code, which is assigned once.
#[derive(Clone)]
pub struct Local {
    pub name: String,
    pub value: Expr,
}

/// Straight-line code.
pub struct Listing {
    /// Each local reads only those before it.
    pub locals: Vec<Local>,
    /// The roots, in terms of the locals.
    pub results: Vec<Expr>,
}

/// Turns expressions into locals and results. `policy` chooses the parts that get a local, and `hints` has the model's
/// names for values. Each local takes a new name from `names`.
pub fn bind(
    roots: &[Expr],
    hints: &HashMap<Expr, String>,
    names: &mut Namer,
    policy: impl FnMut(&Expr) -> Binding,
) -> Listing {
    bind_as(roots, hints, |expr| names.fresh(hints.get(expr).map_or("aux", String::as_str)), policy)
}

/// Does what [`bind`] does, for a printer that chooses the names itself. `fresh_name` must give each local a name that
/// nothing else has.
pub fn bind_as(
    roots: &[Expr],
    hints: &HashMap<Expr, String>,
    mut fresh_name: impl FnMut(&Expr) -> String,
    mut policy: impl FnMut(&Expr) -> Binding,
) -> Listing {
    let order = post_order(roots);
    // A condition is no value in NMODL, nor is a list of arguments anywhere, so they are printed at each use.
    let mut binding = |expr: &Expr| if expr.is_leaf() || !expr.is_value() { Binding::Never } else { policy(expr) };
    let mut uses: HashMap<&Expr, usize> = HashMap::new();
    for root in roots {
        *uses.entry(root).or_default() += 1;
    }
    for &expr in order.iter().rev() {
        let printed = if binding(expr) == Binding::Never { uses[expr].min(2) } else { 1 };
        for operand in expr.operands() {
            *uses.entry(operand).or_default() += printed;
        }
    }

    let mut locals = Vec::new();
    let mut printed: HashMap<&Expr, Printed> = HashMap::new();
    for &expr in &order {
        let value = expr.map_operands(|operand| printed[operand].value.clone());
        let size = usize::from(!expr.is_leaf()) + expr.operands().map(|operand| printed[operand].size).sum::<usize>();
        let is_root_only = uses[expr] == 1 && roots.contains(expr);
        let is_useful =
            uses[expr] > 1 || (!is_root_only && (size > LONGEST_STATEMENT || (size > 1 && hints.contains_key(expr))));
        let form = match binding(expr) {
            Binding::IfUseful if !is_useful => Printed { value, size },
            Binding::Never => Printed { value, size },
            Binding::Always | Binding::IfUseful => {
                let name = fresh_name(expr);
                locals.push(Local { name: name.clone(), value });
                Printed { value: Expr::named(&name), size: 0 }
            }
        };
        printed.insert(expr, form);
    }
    Listing { locals, results: roots.iter().map(|root| printed[root].value.clone()).collect() }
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
            for local in listing.locals {
                store(&mut values, [(local.name, local.value)].into_iter());
            }
            prop_assert_eq!(listing.results.iter().map(|result| value(result, &values).to_bits()).collect::<Vec<_>>(), expected);
        }
    }
}
