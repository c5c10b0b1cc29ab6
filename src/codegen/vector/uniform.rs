//! Takes out of a loop what is costly and depends on the step alone, such as the factors of an exact step.

use std::collections::HashMap;

use super::batches::spelled_out;
use super::print::vector;
use crate::codegen::locals::{Binding, Local, bind};
use crate::expr::{Expr, Node, Rewriter, Symbol, largest_fixed_parts, post_order};
use crate::names::Namer;

/// The compiler moves up to about so many plain operations out of a loop by itself.
const FEW: usize = 16;

/// Moves the costly parts of the roots that depend on the step alone into locals, with new names from `names`. Returns
/// the lines that go before the loop, and the roots in terms of those locals.
pub fn take_out(roots: &[Expr], names: &mut Namer) -> (Vec<String>, Vec<Expr>) {
    let parts = largest_fixed_parts(roots, |symbol| *symbol == Symbol::Step);
    let parts: Vec<_> = parts.into_iter().filter(|part| is_costly(part)).cloned().collect();
    let mut spelling = Rewriter::new(spelled_out);
    let values: Vec<_> = parts.iter().map(|value| spelling.apply(value)).collect();
    let policy = |expr: &Expr| if values.contains(expr) { Binding::Always } else { Binding::IfUseful };
    let listing = bind(&values, &HashMap::new(), names, policy);
    let lines = listing.locals.iter().map(|Local { name, value }| format!("const real {name} = {};", vector(value)));
    let mut naming = Rewriter::replacing(parts.into_iter().zip(listing.results.clone()).collect());
    (lines.collect(), roots.iter().map(|root| naming.apply(root)).collect())
}

fn is_costly(expr: &Expr) -> bool {
    let parts = post_order([expr]);
    parts.len() > FEW || parts.iter().any(|part| matches!(part.node(), Node::Call(..)))
}
