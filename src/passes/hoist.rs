//! Computes once, at the start, what is costly and depends only on parameters, temperature and area.
//!
//! ```text
//! m' = 3^(0.1*(celsius - 6.3))*(a - b*m)   ->   initial: fixed = 3^(0.1*(celsius - 6.3));   m' = fixed*(a - b*m)
//! ```

use std::collections::HashMap;

use crate::expr::{Expr, Node, Op, Rewriter, largest_fixed_parts, post_order};
use crate::model::{Assignment, Kernel};

pub fn fixed_values(kernel: &mut Kernel) {
    let initial = std::mem::take(&mut kernel.initial);
    let fixed = largest_fixed_parts(kernel.expressions(), |symbol| kernel.is_fixed(symbol));
    let fixed: Vec<_> = fixed.into_iter().filter(|part| is_costly(part)).cloned().collect();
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

/// Whether a value takes longer to work out than to load.
pub fn is_costly(expr: &Expr) -> bool {
    post_order([expr]).iter().any(|part| matches!(part.node(), Node::Call(..) | Node::Binary(Op::Div | Op::Pow, ..)))
}
