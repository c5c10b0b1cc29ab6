//! Takes the exponentials and logarithms out of a loop, to be computed in batches before it.
//!
//! ```text
//! m = 1/(exp(v) + 1)   ->   for each: x = 1.4427*v;   for all: x = exp2(x);   for each: m = 1/(x + 1)
//! ```
//!
//! A processor overlaps the turns of a short loop, and not those of a long one. The function is also compiled only
//! once.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::f64::consts::LOG2_E;

use super::pieces;
pub use super::stages::{Batch, BatchCall, Batched};
use crate::expr::{Expr, Function, Node, Op, Rewriter, post_order};
use crate::names::Namer;
use crate::passes::exponentials::exprelr;
use crate::passes::fold;

/// A value with fewer operations is worked out again in a later loop.
const LEAST_TO_KEEP: usize = 3;

/// Adds to each stage a batch that keeps the costly values which it works out on its way and a later loop needs too.
/// The later loops then read those.
fn keep_shared_values(batched: &mut Batched, names: &mut Namer) {
    for index in 0..batched.stages.len() {
        let (earlier, later) = batched.stages.split_at_mut(index + 1);
        let arguments = earlier[index].iter().flat_map(|batch| &batch.calls).map(|call| &call.argument);
        let worked_out: HashSet<_> = post_order(arguments).into_iter().cloned().collect();
        let later = later.iter_mut().flatten().flat_map(|batch| &mut batch.calls).map(|call| &mut call.argument);
        let readers: Vec<_> = later.chain(&mut batched.results).collect();

        let mut pending = Vec::from_iter(readers.iter().map(|reader| (**reader).clone()));
        let mut seen = HashSet::new();
        let mut calls = Vec::new();
        while let Some(part) = pending.pop() {
            if !seen.insert(part.clone()) {
                continue;
            }
            if worked_out.contains(&part) && is_worth_keeping(&part) {
                calls.push(BatchCall { name: names.fresh("kept"), argument: part });
            } else {
                pending.extend(part.operands().cloned());
            }
        }
        let mut naming =
            Rewriter::replacing(calls.iter().map(|call| (call.argument.clone(), Expr::named(&call.name))).collect());
        for reader in readers {
            *reader = naming.apply(reader);
        }
        if !calls.is_empty() {
            earlier[index].push(Batch { function: None, calls });
        }
    }
}

fn is_worth_keeping(value: &Expr) -> bool {
    let operations = || post_order([value]).into_iter().filter(|part| !part.is_leaf());
    value.is_value()
        && (operations().count() >= LEAST_TO_KEEP
            || operations().any(|operation| operation.as_binary(Op::Div).is_some()))
}

/// Puts each exponential and logarithm of the roots into the first stage that has its argument, and cuts loops that are
/// too long.
pub fn take_out(roots: &[Expr], hints: &HashMap<Expr, String>, names: &mut Namer) -> Batched {
    let mut spelling = Rewriter::new(spelled_out);
    let spelled: Vec<_> = roots.iter().map(|root| spelling.apply(root)).collect();

    let mut depths: HashMap<&Expr, usize> = HashMap::new();
    let mut stages: Vec<BTreeMap<&'static str, Vec<BatchCall>>> = Vec::new();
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
            stages[depth].entry(batch).or_default().push(BatchCall { name, argument });
            depth += 1;
        }
        depths.insert(part, depth);
    }

    let mut naming = Rewriter::replacing(replacements);
    let mut batch = |(function, calls): (_, Vec<BatchCall>)| Batch {
        function: Some(function),
        calls: calls.into_iter().map(|call| BatchCall { argument: naming.apply(&call.argument), ..call }).collect(),
    };
    let stages = stages.into_iter().map(|stage| stage.into_iter().map(&mut batch).collect()).collect();
    let hinted = post_order(roots).into_iter().filter_map(|part| Some((part, hints.get(part)?)));
    let hints = hinted.map(|(part, name)| (naming.apply(&spelling.apply(part)), name.clone())).collect();
    let results = spelled.iter().map(|root| naming.apply(root)).collect();
    let mut batched = Batched { stages, results, hints, is_in_pieces: false };
    keep_shared_values(&mut batched, names);
    pieces::cut_long_loops(&mut batched, names);
    batched
}

/// Rewrites one node in terms of `exp` and `log`, where that is possible.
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
