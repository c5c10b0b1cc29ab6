//! A loop over instances, cut into stages that each work out some batches of values.

use std::collections::HashMap;

use crate::expr::Expr;

/// The most vectors of instances that go through the stages together.
const MOST_ROWS: usize = 16;
/// How many vectors all batches may hold together, so that they stay in the fastest cache.
const VECTORS_PER_BLOCK: usize = 256;

/// Calls of one function, of which none needs another's result.
pub struct Batch {
    /// The function in `nmlcc_math.hpp`. With none, the arguments are only kept for a later loop.
    pub function: Option<&'static str>,
    pub calls: Vec<BatchCall>,
}

/// One value that a [`Batch`] works out.
#[derive(Clone)]
pub struct BatchCall {
    /// The name of the result.
    pub name: String,
    pub argument: Expr,
}

/// Some expressions, with their exponentials and logarithms taken out.
pub struct Batched {
    /// The stages in their order. The arguments of one read only the results of earlier ones.
    pub stages: Vec<Vec<Batch>>,
    /// The roots, in terms of the results.
    pub results: Vec<Expr>,
    /// The model's names for values, which are now in terms of the results too.
    pub hints: HashMap<Expr, String>,
    /// Whether the code is so long that each loop must be a function of its own. Each result is then a result of a
    /// batch, or a condition on such.
    pub is_in_pieces: bool,
}

impl Batched {
    /// Returns how many vectors of instances go through the stages together.
    pub fn rows(&self) -> usize {
        let calls: usize = self.stages.iter().flatten().map(|batch| batch.calls.len()).sum();
        (VECTORS_PER_BLOCK / calls.max(1)).clamp(1, if self.is_in_pieces { 1 } else { MOST_ROWS })
    }
}
