//! Computes once, at the start, what is costly and depends only on parameters, temperature and area.
//!
//! ```text
//! m' = 3^(0.1*(celsius - 6.3))*(a - b*m)   ->   initial: fixed = 3^(0.1*(celsius - 6.3));   m' = fixed*(a - b*m)
//! ```
//!
//! It must run after the passes that look for a form in the expressions, such as `additive.rs` and `exponentials.rs`,
//! since it hides their parts in states.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::fold::split_factor;
use crate::expr::{Expr, Node, Op, Rewriter, largest_fixed_parts, post_order};
use crate::model::{Assignment, Kernel};

/// Which fixed values are worth a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// Every value that takes longer to work out than to load gets a state.
    Speed,
    /// What a person would work out once gets a state: calls and powers, with no number in front.
    Reading,
}

/// Moves the largest fixed parts that suit the aim into new states, which the start sets.
pub fn fixed_values(kernel: &mut Kernel, aim: Aim) {
    let initial = std::mem::take(&mut kernel.initial);
    let fixed = largest_fixed_parts(kernel.expressions(), |symbol| kernel.is_fixed(symbol));
    let fixed: IndexSet<Expr> = match aim {
        Aim::Speed => fixed.into_iter().filter(|part| is_costly(part)).cloned().collect(),
        Aim::Reading => fixed
            .into_iter()
            .filter(|part| calls_a_function(part))
            .filter_map(|part| split_factor(part).1)
            .cloned()
            .collect(),
    };
    let mut names = kernel.namer();
    let mut name_for = |value: &Expr| names.fresh(kernel.hints.get(value).map_or("fixed", String::as_str));
    let stores: Vec<_> = fixed.iter().map(|value| Assignment::new(name_for(value), value)).collect();
    let replacements: HashMap<_, _> =
        stores.iter().map(|store| (store.value.clone(), Expr::named(&store.state))).collect();

    // The parts of the constants keep their names too.
    let hints = kernel.hints.clone();
    let mut rewriter = Rewriter::replacing(replacements);
    kernel.map_expressions(|expr| rewriter.apply(expr));
    kernel.hints.extend(hints);
    kernel.states.extend(stores.iter().map(|store| store.state.clone()));
    kernel.constants.extend(stores.iter().map(|store| store.state.clone()));
    kernel.initial = [initial, stores].concat();
}

/// Whether a value takes longer to work out than to load.
pub fn is_costly(expr: &Expr) -> bool {
    post_order([expr]).iter().any(|part| matches!(part.node(), Node::Call(..) | Node::Binary(Op::Div | Op::Pow, ..)))
}

fn calls_a_function(expr: &Expr) -> bool {
    post_order([expr]).iter().any(|part| matches!(part.node(), Node::Call(..) | Node::Binary(Op::Pow, ..)))
}
