//! Drops the case that no time can reach, where conditions on the time leave no gap. A pulse then needs no state.
//!
//! ```text
//! select(t >= a, 1, select(t < a, 0, i))   ->   select(t >= a, 1, 0)
//! ```

use indexmap::IndexSet;

use super::fold;
use crate::expr::{Dependence, Expr, Node, Op, Rewriter, Symbol};
use crate::model::Kernel;

/// A case says which of the comparisons hold. This has one bit for each case of up to six of them.
type Cases = u64;
const MOST_COMPARISONS: usize = 6;
/// It looks no deeper into nested selects.
const DEPTH: usize = 4;

/// For a kernel that reads the time as an input.
pub fn close_gaps(kernel: &mut Kernel) {
    let parameters: IndexSet<_> = kernel.parameters.iter().map(|own| Symbol::named(&own.name)).collect();
    let mut varies = Dependence::on(|own| !matches!(own, Symbol::Input(_) | Symbol::Step) && !parameters.contains(own));
    let mut rewriter = Rewriter::new(|expr: Expr| {
        Pruner { varies: &mut |part| varies.of(part), comparisons: IndexSet::new() }.pruned(&expr, Cases::MAX, DEPTH)
    });
    kernel.map_expressions(|expr| rewriter.apply(expr));
}

struct Pruner<'a> {
    /// Whether a value depends on more than the time and the parameters, and so might be NaN.
    varies: &'a mut dyn FnMut(&Expr) -> bool,
    /// Each `a < b`, as `(a, b)`.
    comparisons: IndexSet<(Expr, Expr)>,
}

impl Pruner<'_> {
    fn pruned(&mut self, expr: &Expr, possible: Cases, depth: usize) -> Expr {
        let Node::Select(condition, a, b) = expr.node() else { return expr.clone() };
        let Some(holds) = (depth > 0).then(|| self.cases(condition)).flatten() else { return expr.clone() };
        match (possible & holds, possible & !holds) {
            (0, rest) => self.pruned(b, rest, depth - 1),
            (all, 0) => self.pruned(a, all, depth - 1),
            (then, otherwise) => {
                fold::select(condition, &self.pruned(a, then, depth - 1), &self.pruned(b, otherwise, depth - 1))
            }
        }
    }

    /// Those in which a condition holds.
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

    fn less(&mut self, a: &Expr, b: &Expr) -> Option<Cases> {
        let (index, _) = self.comparisons.insert_full((a.clone(), b.clone()));
        (index < MOST_COMPARISONS)
            .then(|| (0..Cases::BITS).filter(|case| case >> index & 1 == 1).map(|case| 1 << case).sum())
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
