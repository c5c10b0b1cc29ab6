//! Cuts long loops into short ones, since a C++ compiler's time grows with the square of a function's length.
//!
//! ```text
//! for each: i = a + b + c + d   ->   for each: kept = a + b;   for each: i = kept + c + d
//! ```

use std::collections::{BTreeMap, HashMap};

use super::stages::{Batch, BatchCall, Batched};
use crate::expr::{Expr, Rewriter, post_order};
use crate::names::Namer;

/// No loop is cut while all together have at most so many operations. A result counts for a few, as it is loaded and
/// stored.
const MOST_IN_ALL: usize = 1200;
const OPERATIONS_PER_PIECE: usize = 200;
pub const STORES_PER_PIECE: usize = 32;

/// One call of a [`Batch`], taken out of it.
#[derive(Clone)]
struct Call {
    function: Option<&'static str>,
    /// The name of the result.
    name: String,
    argument: Expr,
}

impl Call {
    /// Returns a call that only keeps a value for a later loop.
    fn keeping(name: String, value: &Expr) -> Self {
        Self { function: None, name, argument: value.clone() }
    }
}

/// Cuts every stage into pieces if the code is too long as a whole. The results are then worked out in stages too.
pub fn cut_long_loops(batched: &mut Batched, names: &mut Namer) {
    let arguments = batched.stages.iter().flatten().flat_map(|batch| &batch.calls).map(|call| &call.argument);
    if operations(arguments.chain(&batched.results)).len() + 4 * batched.results.len() <= MOST_IN_ALL {
        return;
    }
    let calls = |Batch { function, calls }| {
        calls.into_iter().map(move |BatchCall { name, argument }| Call { function, name, argument })
    };
    let mut stages: Vec<Vec<Call>> =
        batched.stages.drain(..).map(|stage| stage.into_iter().flat_map(calls).collect()).collect();
    // A state is stored only when no piece is left to read it.
    let mut kept = Vec::new();
    for result in &mut batched.results {
        *result = keep(result, &mut kept, names);
    }
    stages.push(kept);
    batched.stages = stages.into_iter().flat_map(|calls| pieces(calls, names)).collect();
    batched.is_in_pieces = true;
}

/// Wraps lines in a function that the compiler leaves on its own. `lanes` declares the one vector that they work on.
pub fn apart(lanes: &str, lines: Vec<String>) -> Vec<String> {
    let body = [format!("{lanes};")].into_iter().chain(lines).map(|line| format!("    {line}"));
    ["nmlcc::apart([&] {".into()].into_iter().chain(body).chain(["});".into()]).collect()
}

/// Returns the distinct subexpressions that are neither numbers nor symbols, each after its operands.
fn operations<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> Vec<&'a Expr> {
    post_order(roots).into_iter().filter(|part| !part.is_leaf()).collect()
}

/// Adds a call that keeps a result, and returns what reads it. Of a condition, the operands are kept.
fn keep(result: &Expr, kept: &mut Vec<Call>, names: &mut Namer) -> Expr {
    if !result.is_value() {
        return result.map_operands(|operand| keep(operand, kept, names));
    }
    let name = names.fresh("result");
    kept.push(Call::keeping(name.clone(), result));
    Expr::named(&name)
}

/// Cuts one stage into several of at most [`OPERATIONS_PER_PIECE`] operations. Each keeps the values that a later one
/// reads.
fn pieces(calls: Vec<Call>, names: &mut Namer) -> Vec<Vec<Batch>> {
    let order = operations(calls.iter().map(|call| &call.argument));
    let piece_of: HashMap<_, _> =
        order.iter().enumerate().map(|(index, &part)| (part, index / OPERATIONS_PER_PIECE)).collect();
    let mut pieces: Vec<Vec<Call>> = vec![Vec::new(); order.len() / OPERATIONS_PER_PIECE + 1];
    let (copies, worked_out): (Vec<_>, Vec<_>) = calls.iter().cloned().partition(|call| call.argument.is_leaf());
    for call in worked_out {
        pieces[piece_of[&call.argument]].push(call);
    }
    pieces.extend(copies.chunks(STORES_PER_PIECE).map(<[_]>::to_vec));

    let mut last_reader: HashMap<&Expr, usize> = HashMap::new();
    let mut kept = vec![Vec::new(); pieces.len()];
    for &part in order.iter().rev() {
        let piece = piece_of[part];
        let last = last_reader.get(part).map_or(piece, |&last| last.max(piece));
        if part.is_value() && last > piece {
            kept[piece].push(Call::keeping(names.fresh("kept"), part));
        }
        // What is no value cannot be kept, and is worked out wherever it is read.
        let reader = if part.is_value() { piece } else { last };
        for operand in part.operands() {
            last_reader.entry(operand).and_modify(|last| *last = reader.max(*last)).or_insert(reader);
        }
    }

    let mut earlier = HashMap::new();
    let stage = |(calls, kept): (Vec<Call>, Vec<Call>)| {
        let mut naming = Rewriter::replacing(earlier.clone());
        let mut batches = BTreeMap::<_, Vec<_>>::new();
        earlier.extend(kept.iter().map(|call| (call.argument.clone(), Expr::named(&call.name))));
        for Call { function, name, argument } in calls.into_iter().chain(kept) {
            batches.entry(function).or_default().push(BatchCall { name, argument: naming.apply(&argument) });
        }
        Vec::from_iter(batches.into_iter().map(|(function, calls)| Batch { function, calls }))
    };
    pieces.into_iter().zip(kept).map(stage).filter(|stage| !stage.is_empty()).collect()
}
