//! Drops the case that no time can reach, where conditions on the time leave no gap. A pulse then needs no state.
//!
//! ```text
//! select(t >= a, 1, select(t < a, 0, i))   ->   select(t >= a, 1, 0)
//! ```
//!
//! `time.rs` must first have made the time an input.

use indexmap::IndexSet;

use super::fold;
use crate::expr::{Dependence, Expr, Node, Op, Rewriter, Symbol};
use crate::model::Kernel;

/// A case says which of the comparisons hold. This has one bit for each case of up to six of them.
type Cases = u64;
const MOST_COMPARISONS: usize = 6;
/// How deep the pass looks into nested selects.
const DEPTH: usize = 4;

/// Drops the unreachable cases in every expression of a kernel.
pub fn close_gaps(kernel: &mut Kernel) {
    let parameters: IndexSet<_> = kernel.parameters.iter().map(|parameter| Symbol::named(&parameter.name)).collect();
    let mut varies =
        Dependence::on(|symbol| !matches!(symbol, Symbol::Input(_) | Symbol::Step) && !parameters.contains(symbol));
    let mut rewriter = Rewriter::new(|expr: Expr| {
        Pruner { varies: &mut |part| varies.of(part), comparisons: IndexSet::new() }.pruned(&expr, Cases::MAX, DEPTH)
    });
    kernel.map_expressions(|expr| rewriter.apply(expr));
}

struct Pruner<'a> {
    /// Whether a value depends on more than the time and the parameters, and so might be NaN.
    varies: &'a mut dyn FnMut(&Expr) -> bool,
    /// Each comparison `a < b` that has been met, as `(a, b)`. Its place is its bit in the number of a case.
    comparisons: IndexSet<(Expr, Expr)>,
}

impl Pruner<'_> {
    /// Returns a select without the branches that none of the `possible` cases takes.
    fn pruned(&mut self, expr: &Expr, possible: Cases, depth: usize) -> Expr {
        let Node::Select(condition, a, b) = expr.node() else { return expr.clone() };
        if depth == 0 {
            return expr.clone();
        }
        let Some(holds) = self.cases(condition) else { return expr.clone() };
        match (possible & holds, possible & !holds) {
            (0, rest) => self.pruned(b, rest, depth - 1),
            (then, 0) => self.pruned(a, then, depth - 1),
            (then, otherwise) => {
                fold::select(condition, &self.pruned(a, then, depth - 1), &self.pruned(b, otherwise, depth - 1))
            }
        }
    }

    /// Returns the cases in which a condition holds, or `None` if it is not made of such comparisons alone. It enters
    /// the comparisons that it meets into `comparisons`.
    fn cases(&mut self, condition: &Expr) -> Option<Cases> {
        let Node::Binary(op, a, b) = condition.node() else { return None };
        match op {
            _ if (self.varies)(condition) => None,
            Op::And => Some(self.cases(a)? & self.cases(b)?),
            Op::Or => Some(self.cases(a)? | self.cases(b)?),
            Op::Less => self.less(a, b),
            Op::Greater => self.less(b, a),
            Op::GreaterEqual => Some(!self.less(a, b)?),
            Op::LessEqual => Some(!self.less(b, a)?),
            _ => None,
        }
    }

    /// Enters the comparison `a < b` into `comparisons` if it is new, and returns the cases in which it holds. Returns
    /// `None` if it is one comparison too many.
    fn less(&mut self, a: &Expr, b: &Expr) -> Option<Cases> {
        let (index, _) = self.comparisons.insert_full((a.clone(), b.clone()));
        if index >= MOST_COMPARISONS {
            return None;
        }
        Some((0..Cases::BITS).filter(|case| case >> index & 1 == 1).map(|case| 1 << case).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Assignment;

    #[test]
    fn only_a_case_that_cannot_occur_is_dropped() {
        let (time, state) = (Expr::from(Symbol::Input("time".into())), Expr::named("i"));
        for (op, keeps_state) in [(Op::GreaterEqual, false), (Op::Greater, true)] {
            let before = time.clone().binary(Op::Less, 5.0).select(2.0, &state);
            let value = time.clone().binary(op, 5.0).select(1.0, before);
            let mut kernel = Kernel { with_currents: vec![Assignment::new("i", value)], ..Kernel::default() };
            close_gaps(&mut kernel);
            assert_eq!(kernel.with_currents[0].value.reads(&Symbol::named("i")), keeps_state);
        }
    }
}
