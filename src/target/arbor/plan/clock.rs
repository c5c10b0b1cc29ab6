//! Arbor does not tell a mechanism the time, so one that reads it counts the steps itself.
//!
//! ```text
//! i = select(t > delay, amplitude, 0)   ->   i = select(time + 0.5*dt > delay, amplitude, 0);  time = time + dt
//! ```

use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Update};
use crate::passes::time::{read_by_phase, reading};

/// The default of a parameter that takes the step. It is Arbor's default step.
const USUAL_STEP_IN_SECONDS: f64 = 25e-6;

/// The state in which a kernel adds up its steps.
#[derive(Clone, Debug)]
pub struct Clock {
    pub state: String,
    /// It is `ms` or `s`.
    pub unit: &'static str,
}

/// Gives a kernel that reads the time a state that adds up its steps, and makes it read that state.
///
/// Returns `None` if the kernel does not read the time.
pub fn keep_time(kernel: &mut Kernel) -> Option<Clock> {
    if !symbols(kernel.expressions()).iter().any(|symbol| matches!(symbol, Symbol::Time | Symbol::StepStart)) {
        return None;
    }
    let state = kernel.namer().fresh("time");
    let time = Expr::named(&state);
    // After the step, the state has been stepped too.
    read_by_phase(kernel, &time, &time);

    kernel.initial.push(Assignment::new(&state, 0.0));
    kernel.step.push(Update { state: state.clone(), value: time + Expr::from(Symbol::Step), derivative: None });
    kernel.states.push(state.clone());
    Some(Clock { state, unit: "ms" })
}

/// Makes a kernel's start read the step from a new parameter, since Arbor has no step yet when a mechanism starts.
///
/// Returns that parameter, which takes the step in seconds, or `None` if the start does not read the step.
pub fn give_step_to_start(kernel: &mut Kernel) -> Option<String> {
    if !reads_step(&kernel.initial) {
        return None;
    }
    let parameter = kernel.add_parameter("step_in_seconds", USUAL_STEP_IN_SECONDS);
    read_step_from(&parameter, &mut kernel.initial);
    Some(parameter)
}

/// Makes a kernel's events read the step from a parameter, since modcc's vector code does not compile with `dt` in
/// NET_RECEIVE.
///
/// `parameter` names the one that takes the step in seconds. If the kernel needs one and has none, it is set to a new
/// one.
pub fn give_step_to_events(kernel: &mut Kernel, parameter: &mut Option<String>) {
    if reads_step(&kernel.on_event) {
        parameter.take_if(|name| !kernel.has_parameter(name));
        let name = parameter.get_or_insert_with(|| kernel.add_parameter("step_in_seconds", USUAL_STEP_IN_SECONDS));
        read_step_from(name, &mut kernel.on_event);
    }
}

/// Makes a kernel's events read the step from a state, which is right at any step that a user's script chooses.
pub fn keep_step_for_events(kernel: &mut Kernel) {
    if !reads_step(&kernel.on_event) {
        return;
    }
    let state = kernel.namer().fresh("last_step");
    for store in &mut kernel.on_event {
        store.value = store.value.substitute(|symbol| (*symbol == Symbol::Step).then(|| Expr::named(&state)));
    }
    kernel.initial.push(Assignment::new(&state, Symbol::Step));
    kernel.step.push(Update { state: state.clone(), value: Symbol::Step.into(), derivative: None });
    kernel.states.push(state);
}

fn reads_step(stores: &[Assignment]) -> bool {
    symbols(stores.iter().map(|store| &store.value)).contains(&Symbol::Step)
}

/// Replaces the step in some assignments by a parameter that holds it in seconds.
fn read_step_from(parameter: &str, stores: &mut [Assignment]) {
    let step = |symbol: &Symbol| (*symbol == Symbol::Step).then(|| 1000.0 * Expr::named(parameter));
    for store in stores {
        store.value = store.value.substitute(step);
    }
}

/// Gives a kernel that reads the time a clock that adds up its steps in seconds, as jLEMS does.
///
/// The rounding of that sum decides whether a time that is a whole number of steps has come. A component's whole turn
/// sees the time at the end of the step.
///
/// Returns `None`, and changes nothing, if the kernel does not read the time. Otherwise it also adds a parameter that
/// takes the step in seconds, and sets `step_in_seconds` to its name.
pub fn keep_time_as_jlems(kernel: &mut Kernel, step_in_seconds: &mut Option<String>) -> Option<Clock> {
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
    kernel.states.push(state.clone());
    *step_in_seconds = Some(parameter);
    Some(Clock { state, unit: "s" })
}
