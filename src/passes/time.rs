//! The time that a kernel reads. In its step that is the time of the step's start, and after the step that of its end.
//!
//! ```text
//! when t == 5   ->   when abs(t - 5) <= 2e-9*t
//! ```
//!
//! It must run after `late_step.rs` and whatever else moves an expression from one phase to another.

use super::fold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol};
use crate::model::{Kernel, Kind};

/// A sum of steps can fall just short of a time that it should equal. With this it is always just past.
const HEAD_START: f64 = 1.0 + 1e-9;

/// Gives each phase its time, for a kernel that is told only the time at which its step starts.
pub fn count_from_start_of_step(kernel: &mut Kernel) {
    let mut tolerant = tolerating_rounding();
    kernel.map_expressions(|expr| tolerant.apply(expr));
    let mut at_end = reading(HEAD_START * (Expr::from(Symbol::Time) + Symbol::Step));
    for store in &mut kernel.after_step {
        store.value = at_end.apply(&store.value);
    }
    read_start_of_step(kernel, &Symbol::Time.into(), &Symbol::Time.into());
}

/// Gives each phase of a kernel the time that it should see, in terms of those at the start and the end of the step.
pub fn read_by_phase(kernel: &mut Kernel, start: &Expr, end: &Expr) {
    let mut tolerant = tolerating_rounding();
    kernel.map_expressions(|expr| tolerant.apply(expr));

    // A stimulus holds for a whole step, so its middle is what counts.
    let is_stimulus = matches!(kernel.kind, Kind::Point | Kind::Junction);
    let middle = start + fold::scale(0.5, &Symbol::Step.into());
    let mut with_currents = reading(if is_stimulus { middle } else { start.clone() });
    let currents = kernel.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
    for expr in currents.chain(kernel.with_currents.iter_mut().map(|store| &mut store.value)) {
        *expr = with_currents.apply(expr);
    }
    let mut after_step = reading(HEAD_START * end.clone());
    for store in &mut kernel.after_step {
        store.value = after_step.apply(&store.value);
    }
    let mut at_start = reading(0.0.into());
    for store in &mut kernel.initial {
        store.value = fold::fold(&at_start.apply(&store.value));
    }
    let mut elsewhere = reading(start.clone());
    kernel.map_expressions(|expr| elsewhere.apply(expr));
    read_start_of_step(kernel, start, &(end - Symbol::Step));
}

/// Replaces [`Symbol::StepStart`] in every phase. `afterwards` is the same time as `start`, but as it is read after the
/// step. The first values read 0.
fn read_start_of_step(kernel: &mut Kernel, start: &Expr, afterwards: &Expr) {
    let as_start =
        |time: Expr| Rewriter::substituting(move |symbol| (*symbol == Symbol::StepStart).then(|| time.clone()));
    for (stores, time) in [(&mut kernel.initial, 0.0.into()), (&mut kernel.after_step, afterwards * HEAD_START)] {
        let mut rewriter = as_start(time);
        for store in stores {
            store.value = rewriter.apply(&store.value);
        }
    }
    for store in &mut kernel.initial {
        store.value = fold::fold(&store.value);
    }
    let mut elsewhere = as_start(start * HEAD_START);
    kernel.map_expressions(|expr| elsewhere.apply(expr));
}

/// Returns a rewriter that puts a value in the place of the time.
pub fn reading(time: Expr) -> Rewriter<impl FnMut(Expr) -> Expr> {
    Rewriter::substituting(move |symbol| (*symbol == Symbol::Time).then(|| time.clone()))
}

/// Returns a rewriter that lets `==` and `!=` on the time allow for rounding. A sum of steps seldom equals a time to
/// the last bit, and with its head start never does.
pub fn tolerating_rounding() -> Rewriter<impl FnMut(Expr) -> Expr> {
    let slack = 2.0 * (HEAD_START - 1.0) * Expr::from(Symbol::Time);
    Rewriter::new(move |expr: Expr| match expr.node() {
        Node::Binary(op @ (Op::Equal | Op::NotEqual), a, b)
            if [a, b].iter().any(|side| side.as_symbol() == Some(&Symbol::Time)) =>
        {
            (a - b).call(Function::Abs).binary(if *op == Op::Equal { Op::LessEqual } else { Op::Greater }, &slack)
        }
        _ => expr,
    })
}
