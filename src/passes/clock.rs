//! Arbor does not tell a mechanism the time, so one that reads it counts the steps itself.
//!
//! ```text
//! i = select(t > delay, amplitude, 0)   ->   i = select(time + 0.5*dt > delay, amplitude, 0);  time = time + dt
//! ```

use super::fold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Update};

/// A sum of steps can fall just short of a time that it should equal. With this it is always just past.
const HEAD_START: f64 = 1.0 + 1e-9;

pub fn keep_time(kernel: &mut Kernel) {
    if !symbols(kernel.expressions()).contains(&Symbol::Time) {
        return;
    }
    let mut tolerant = tolerating_rounding();
    kernel.map_expressions(|expr| tolerant.apply(expr));
    let state = kernel.namer().fresh("time");
    let (time, dt) = (Expr::named(&state), Expr::from(Symbol::Step));

    // A stimulus holds for a whole step, so its middle is what counts.
    let is_stimulus = matches!(kernel.kind, Kind::Point | Kind::Junction);
    let mut with_currents = reading(if is_stimulus { &time + fold::scale(0.5, &dt) } else { time.clone() });
    let currents = kernel.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
    currents
        .chain(kernel.with_currents.iter_mut().map(|store| &mut store.value))
        .for_each(|expr| *expr = with_currents.apply(expr));
    let mut after_step = reading(HEAD_START * time.clone());
    kernel.after_step.iter_mut().for_each(|store| store.value = after_step.apply(&store.value));
    let mut at_start = reading(0.0.into());
    kernel.initial.iter_mut().for_each(|store| store.value = fold::fold(&at_start.apply(&store.value)));
    let mut elsewhere = reading(time.clone());
    kernel.map_expressions(|expr| elsewhere.apply(expr));

    kernel.initial.push(Assignment::new(&state, 0.0));
    kernel.step.push(Update { state: state.clone(), value: time + dt, derivative: None });
    kernel.states.push(state);
}

/// jLEMS adds up its steps in seconds, and the rounding of that sum decides whether a time that is a whole number of
/// steps has come. So this clock does the same sum. A component's whole turn sees the time at the end of the step.
pub fn keep_time_as_jlems(kernel: &mut Kernel) {
    if !symbols(kernel.expressions()).contains(&Symbol::Time) {
        return;
    }
    let nominal = Expr::named(&kernel.add_parameter("step_in_seconds", 0.0));
    kernel.step_in_seconds = nominal.as_name().map(String::from);
    // Arbor's step may be a hair longer than the model's. Whoever runs a recipe may also choose another.
    let actual = 0.001 * Expr::from(Symbol::Step);
    let is_nominal = (&actual - &nominal).call(Function::Abs).binary(Op::Less, 1e-6 * actual.clone());
    let state = kernel.namer().fresh("seconds");
    let seconds = Expr::named(&state) + is_nominal.select(nominal, actual);
    let mut at_end = reading(&seconds / 0.001);
    kernel.map_expressions(|expr| at_end.apply(expr));

    kernel.initial.push(Assignment::new(&state, 0.0));
    let turn = if kernel.kind == Kind::PointCell { &mut kernel.after_step } else { &mut kernel.with_currents };
    turn.push(Assignment::new(&state, seconds));
    kernel.states.push(state);
}

/// For a kernel that is told the time at which its step starts.
pub fn count_from_start_of_step(kernel: &mut Kernel) {
    let mut tolerant = tolerating_rounding();
    kernel.map_expressions(|expr| tolerant.apply(expr));
    let mut at_end = reading(HEAD_START * (Expr::from(Symbol::Time) + Symbol::Step));
    kernel.after_step.iter_mut().for_each(|store| store.value = at_end.apply(&store.value));
}

fn reading(time: Expr) -> Rewriter<impl FnMut(Expr) -> Expr> {
    Rewriter::substituting(move |symbol| (*symbol == Symbol::Time).then(|| time.clone()))
}

/// A sum of steps seldom equals a time to the last bit, and with its head start never does.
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
