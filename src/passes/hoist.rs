//! Computes once, at the start, what is costly and depends only on parameters, temperature and area.
//!
//! ```text
//! m' = 3^(0.1*(celsius - 6.3))*(a - b*m)   ->   initial: fixed = 3^(0.1*(celsius - 6.3));   m' = fixed*(a - b*m)
//! ```

use std::collections::{HashMap, HashSet};

use crate::expr::{Dependence, Expr, Node, Op, Rewriter, post_order};
use crate::model::{Assignment, Kernel};

pub fn fixed_values(kernel: &mut Kernel) {
    let initial = std::mem::take(&mut kernel.initial);
    let fixed = costly_fixed_values(kernel);
    let mut names = kernel.namer();
    let mut name_for = |value: &Expr| names.fresh(kernel.hints.get(value).map_or("fixed", String::as_str));
    let stores: Vec<_> = fixed.iter().map(|value| Assignment::new(name_for(value), value)).collect();
    let replacements: HashMap<_, _> =
        stores.iter().map(|store| (store.value.clone(), Expr::named(&store.state))).collect();

    let mut rewriter = Rewriter::replacing(replacements);
    kernel.map_expressions(|expr| rewriter.apply(expr));
    kernel.states.extend(stores.iter().map(|store| store.state.clone()));
    kernel.initial = [initial, stores].concat();
}

/// The largest such subexpressions.
fn costly_fixed_values(kernel: &Kernel) -> Vec<Expr> {
    let mut varying = Dependence::on(|symbol| !kernel.is_fixed(symbol));
    let is_costly = |part: &&Expr| matches!(part.node(), Node::Call(..) | Node::Binary(Op::Div | Op::Pow, ..));
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    let mut pending: Vec<_> = kernel.expressions().collect();
    while let Some(expr) = pending.pop() {
        if !seen.insert(expr) {
            continue;
        }
        if varying.of(expr) || expr.is_condition() {
            pending.extend(expr.operands());
        } else if post_order([expr]).iter().any(is_costly) {
            found.push(expr.clone());
        }
    }
    found
}
