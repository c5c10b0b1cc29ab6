//! Arbor does not tell a mechanism the time, so one that reads it counts the steps itself.
//!
//! ```text
//! i = select(t > delay, amplitude, 0)   ->   i = select(time + 0.5*dt > delay, amplitude, 0);  time = time + dt
//! ```

use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Update};
use crate::passes::time::{read_by_phase, reading};

/// Arbor's own default.
const USUAL_STEP_IN_SECONDS: f64 = 25e-6;

pub fn keep_time(kernel: &mut Kernel) {
    if !symbols(kernel.expressions()).iter().any(|own| matches!(own, Symbol::Time | Symbol::StepStart)) {
        return;
    }
    let state = kernel.namer().fresh("time");
    let (time, dt) = (Expr::named(&state), Expr::from(Symbol::Step));
    // After the step, the state has been stepped too.
    read_by_phase(kernel, &time, &time);

    kernel.initial.push(Assignment::new(&state, 0.0));
    kernel.step.push(Update { state: state.clone(), value: time + dt, derivative: None });
    kernel.states.push(state);
}

/// Arbor has no step yet when a mechanism starts. Returns the parameter that takes it in seconds, if it is read then.
pub fn give_step_to_start(kernel: &mut Kernel) -> Option<String> {
    if !reads_step(&kernel.initial) {
        return None;
    }
    let parameter = kernel.add_parameter("step_in_seconds", USUAL_STEP_IN_SECONDS);
    read_step_from(&parameter, &mut kernel.initial);
    Some(parameter)
}

/// modcc's vector code does not compile with `dt` in NET_RECEIVE. `parameter` takes the step in seconds.
pub fn give_step_to_events(kernel: &mut Kernel, parameter: &mut Option<String>) {
    if reads_step(&kernel.on_event) {
        parameter.take_if(|name| !kernel.has_parameter(name));
        let name = parameter.get_or_insert_with(|| kernel.add_parameter("step_in_seconds", USUAL_STEP_IN_SECONDS));
        read_step_from(name, &mut kernel.on_event);
    }
}

fn reads_step(stores: &[Assignment]) -> bool {
    symbols(stores.iter().map(|store| &store.value)).contains(&Symbol::Step)
}

fn read_step_from(parameter: &str, stores: &mut [Assignment]) {
    let step = |symbol: &Symbol| (*symbol == Symbol::Step).then(|| 1000.0 * Expr::named(parameter));
    stores.iter_mut().for_each(|store| store.value = store.value.substitute(step));
}

/// jLEMS adds up its steps in seconds, and the rounding of that sum decides whether a time that is a whole number of
/// steps has come. So this clock does the same sum. A component's whole turn sees the time at the end of the step.
///
/// Returns the parameter that takes the step in seconds, if the kernel reads the time.
pub fn keep_time_as_jlems(kernel: &mut Kernel) -> Option<String> {
    if !symbols(kernel.expressions()).contains(&Symbol::Time) {
        return None;
    }
    let parameter = kernel.add_parameter("step_in_seconds", 0.0);
    let nominal = Expr::named(&parameter);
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
    Some(parameter)
}
