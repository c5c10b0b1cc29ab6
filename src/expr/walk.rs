//! Traversals that visit each distinct subexpression once.

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};
use indexmap::IndexSet;

use super::{Expr, Symbol};

/// Returns every distinct subexpression, each after its operands.
pub fn post_order<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> Vec<&'a Expr> {
    let mut order = Vec::new();
    let mut seen = HashSet::with_capacity(32);
    let mut stack = Vec::new();
    for root in roots {
        stack.push((root, false));
        while let Some((expr, operands_done)) = stack.pop() {
            if operands_done {
                order.push(expr);
            } else if seen.insert(expr) {
                stack.push((expr, true));
                stack.extend(expr.operands().rev().map(|operand| (operand, false)));
            }
        }
    }
    order
}

/// Returns the symbols that the expressions read, from left to right.
pub fn symbols<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> IndexSet<&'a Symbol> {
    post_order(roots).into_iter().filter_map(Expr::as_symbol).collect()
}

/// Returns the largest subexpressions that are values, and that read only symbols which are fixed.
pub fn largest_fixed_parts<'a>(
    roots: impl IntoIterator<Item = &'a Expr>,
    is_fixed: impl Fn(&Symbol) -> bool,
) -> Vec<&'a Expr> {
    let mut varying = Dependence::on(|symbol| !is_fixed(symbol));
    let mut pending = Vec::from_iter(roots);
    let mut seen = HashSet::new();
    let mut parts = Vec::new();
    while let Some(expr) = pending.pop() {
        if !seen.insert(expr) {
            continue;
        }
        if varying.of(expr) || !expr.is_value() {
            pending.extend(expr.operands());
        } else {
            parts.push(expr);
        }
    }
    parts
}

/// Rebuilds expressions from the leaves up. The rule sees each node with its operands already rewritten.
pub struct Rewriter<F> {
    rule: F,
    /// The result for each expression so far, which later calls reuse.
    done: HashMap<Expr, Expr>,
}

impl<F: FnMut(Expr) -> Expr> Rewriter<F> {
    pub fn new(rule: F) -> Self {
        Self { rule, done: HashMap::new() }
    }

    /// Returns the rewritten expression, and keeps the result of each part for later calls.
    pub fn apply(&mut self, expr: &Expr) -> Expr {
        if let Some(result) = self.done.get(expr) {
            return result.clone();
        }
        let rebuilt = expr.map_operands(|operand| self.apply(operand));
        let result = (self.rule)(rebuilt);
        self.done.insert(expr.clone(), result.clone());
        result
    }
}

impl Rewriter<()> {
    /// Returns a rewriter that replaces symbols, all at once: a replacement is not searched again.
    pub fn substituting(mut lookup: impl FnMut(&Symbol) -> Option<Expr>) -> Rewriter<impl FnMut(Expr) -> Expr> {
        Rewriter::new(move |expr: Expr| expr.as_symbol().and_then(&mut lookup).unwrap_or(expr))
    }

    /// Returns a rewriter that replaces whole subexpressions, outermost first.
    pub fn replacing(replacements: std::collections::HashMap<Expr, Expr>) -> Rewriter<impl FnMut(Expr) -> Expr> {
        Rewriter { rule: |expr| expr, done: replacements.into_iter().collect() }
    }
}

/// Answers whether expressions read certain symbols.
pub struct Dependence<F> {
    is_source: F,
    answers: HashMap<Expr, bool>,
}

impl<F: Fn(&Symbol) -> bool> Dependence<F> {
    pub fn on(is_source: F) -> Self {
        Self { is_source, answers: HashMap::new() }
    }

    /// Returns whether the expression reads a symbol that `is_source` accepts, and keeps the answer for later calls.
    pub fn of(&mut self, expr: &Expr) -> bool {
        if let Some(symbol) = expr.as_symbol() {
            return (self.is_source)(symbol);
        }
        if let Some(&answer) = self.answers.get(expr) {
            return answer;
        }
        let answer = expr.operands().any(|operand| self.of(operand));
        self.answers.insert(expr.clone(), answer);
        answer
    }
}

impl Expr {
    /// Replaces each symbol for which `lookup` has a value, all at once.
    pub fn substitute(&self, lookup: impl FnMut(&Symbol) -> Option<Expr>) -> Expr {
        Rewriter::substituting(lookup).apply(self)
    }

    pub fn reads(&self, symbol: &Symbol) -> bool {
        Dependence::on(|read| read == symbol).of(self)
    }
}
