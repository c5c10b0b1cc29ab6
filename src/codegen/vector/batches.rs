//! Takes the exponentials and logarithms out of a loop, to be computed in batches before it.
//!
//! ```text
//! m = 1/(exp(v) + 1)   ->   for each: x = 1.4427*v;   for all: x = exp2(x);   for each: m = 1/(x + 1)
//! ```
//!
//! A processor overlaps the turns of a short loop, and not those of a long one. The function is also compiled only once.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::LOG2_E;

use crate::expr::{Expr, Function, Node, Op, Rewriter, post_order};
use crate::names::Namer;
use crate::passes::exponentials::exprelr;
use crate::passes::fold;

/// Calls of one function, of which none needs another's result.
pub struct Batch {
    /// In `nmlcc_math.hpp`.
    pub function: &'static str,
    /// The name of each result, and the argument.
    pub calls: Vec<(String, Expr)>,
}

pub struct Batched {
    /// The arguments of a stage read only the results of earlier ones.
    pub stages: Vec<Vec<Batch>>,
    /// The roots, in terms of the results.
    pub results: Vec<Expr>,
    pub hints: HashMap<Expr, String>,
}

pub fn take_out(roots: &[Expr], hints: &HashMap<Expr, String>, names: &mut Namer) -> Batched {
    let mut spelling = Rewriter::new(spelled_out);
    let spelled: Vec<_> = roots.iter().map(|root| spelling.apply(root)).collect();

    let mut depths: HashMap<&Expr, usize> = HashMap::new();
    let mut stages: Vec<BTreeMap<&'static str, Vec<(String, Expr)>>> = Vec::new();
    let mut replacements = HashMap::new();
    for part in post_order(&spelled) {
        let mut depth = part.operands().map(|operand| depths[operand]).max().unwrap_or(0);
        if let Node::Call(function @ (Function::Exp | Function::Log), argument) = part.node() {
            let (batch, hint, argument) = match function {
                Function::Exp => ("exp2_all", "exponential", fold::scale(LOG2_E, argument)),
                _ => ("log_all", "logarithm", argument.clone()),
            };
            let name = names.fresh(hint);
            replacements.insert(part.clone(), Expr::named(&name));
            stages.resize_with(stages.len().max(depth + 1), BTreeMap::new);
            stages[depth].entry(batch).or_default().push((name, argument));
            depth += 1;
        }
        depths.insert(part, depth);
    }

    let mut naming = Rewriter::replacing(replacements);
    let mut batch = |(function, calls): (_, Vec<(String, Expr)>)| Batch {
        function,
        calls: calls.into_iter().map(|(name, argument)| (name, naming.apply(&argument))).collect(),
    };
    let stages = stages.into_iter().map(|stage| stage.into_iter().map(&mut batch).collect()).collect();
    let hinted = post_order(roots).into_iter().filter_map(|part| Some((part, hints.get(part)?)));
    let hints = hinted.map(|(part, name)| (naming.apply(&spelling.apply(part)), name.clone())).collect();
    Batched { stages, results: spelled.iter().map(|root| naming.apply(root)).collect(), hints }
}

/// In terms of `exp` and `log`, where that is possible.
pub fn spelled_out(expr: Expr) -> Expr {
    match expr.node() {
        Node::Call(Function::Exprelr, x) => exprelr(x, x.clone().call(Function::Exp)),
        Node::Binary(Op::Pow, a, b) => match (a.as_number(), b.as_number()) {
            (Some(base), _) if base > 0.0 => (base.ln() * b.clone()).call(Function::Exp),
            (_, Some(power)) if power.fract() != 0.0 => (power * a.clone().call(Function::Log)).call(Function::Exp),
            _ => expr,
        },
        _ => expr,
    }
}
