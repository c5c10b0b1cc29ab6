//! Gives the kernel of a compartment's densities its voltage, with the implicit step that Arbor takes.
//!
//! ```text
//! i = g*(v - e)   ->   v = v - (i + attachments_i)/(c/dt + g + attachments_g), before the states take their step
//! ```

use super::reach::NamedState;
use super::solved::{Port, Solved, events_of};
use crate::expr::{Coupling, Expr, IonQuantity, Op, Rewriter, Symbol};
use crate::model::{Assignment, Instruction, Kernel, KernelCurrent, KernelOutput, Parameter, Sum};

/// This and the next two are parameters that `compartments.rs` gives to the kernel. Only the names in this file start
/// with an underscore.
pub const AREA: &str = "_area";
pub const CAPACITANCE: &str = "_capacitance";
pub const FIRST_VOLTAGE: &str = "_first_v";
/// This and the next are the reductions over a compartment's attachments.
pub const CURRENT: &str = "membrane_current";
pub const CONDUCTANCE: &str = "membrane_conductance";
/// The name of the voltage, both as a state and as a recorded variable.
pub const VOLTAGE: &str = "_v";

/// 1 nA on 1 µm², in mA/cm².
const PER_AREA: f64 = 100.0;
/// 1 F/m² for each ms, in S/cm².
const PER_STEP: f64 = 0.1;

/// Where in its step the crossing of a threshold is said to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SpikeTimes {
    AtEndOfStep,
    Interpolated,
}

/// Returns the name of the parameter that holds the threshold of a port.
pub fn threshold(port: usize) -> String {
    format!("_threshold_{port}")
}

/// Returns the name of the parameter that holds the first value of a concentration.
pub fn first_concentration(symbol: &Symbol) -> String {
    format!("_first_{symbol}")
}

/// Turns the current of a device on a `<cell>`, and the slope of that current, into parts of two sums of its cell.
pub fn attach(kernel: &mut Kernel) {
    let parts = |KernelCurrent { value, conductance, .. }| [(CURRENT, value), (CONDUCTANCE, conductance)];
    let parts = std::mem::take(&mut kernel.currents).into_iter().flat_map(parts).filter(|(_, value)| !value.is(0.0));
    let sum =
        |(name, value): (&str, _)| KernelCurrent { sum: Sum::Attachments(name.into()), value, conductance: 0.0.into() };
    kernel.currents = parts.map(sum).collect();
}

/// Adds the voltage, its step and the ports of its thresholds to the kernel of a compartment. `parameters` are those of
/// the mechanism, of which the passes have dropped some. `read` is what devices read.
pub fn add_voltage(solved: &mut Solved, parameters: &[Parameter], read: &[Symbol], spike_times: SpikeTimes) {
    let kernel = &mut solved.kernel;
    kernel.parameters = parameters
        .iter()
        .filter(|parameter| !kernel.has_parameter(&parameter.name) && parameter.name.starts_with('_'))
        .chain(&kernel.parameters)
        .cloned()
        .collect();
    replace_simulator_values(kernel, read);

    let [current, conductance, before] = ["_current", "_conductance", "_last_v"];
    let currents = std::mem::take(&mut kernel.currents);
    kernel.with_currents.extend([
        Assignment::new(current, Expr::sum(currents.iter().map(|current| current.value.clone()))),
        Assignment::new(conductance, Expr::sum(currents.iter().map(|current| current.conductance.clone()))),
        Assignment::new(before, Expr::named(VOLTAGE)),
    ]);
    solved.locals = [current, conductance, before].map(String::from).into();
    let whole = |of_densities, name: &str| {
        Expr::named(of_densities) + PER_AREA / Expr::named(AREA) * Coupling::Attachments(name.into())
    };
    let (voltage, before) = (Expr::named(VOLTAGE), Expr::named(before));
    let stiffness = PER_STEP * Expr::named(CAPACITANCE) / Symbol::Step + whole(conductance, CONDUCTANCE);
    let stepped = Assignment::new(VOLTAGE, &voltage - whole(current, CURRENT) / stiffness);
    kernel.procedure.insert(0, Instruction::Set(vec![stepped]));

    for port in (0..).take_while(|&port| parameters.iter().any(|parameter| parameter.name == threshold(port))) {
        let top = Expr::named(&threshold(port));
        let crosses =
            before.clone().binary(Op::Less, &top).binary(Op::And, voltage.clone().binary(Op::GreaterEqual, &top));
        let mut add = |name: &str, value| {
            kernel.states.push(format!("_{name}_{port}"));
            kernel.after_step.push(Assignment::new(format!("_{name}_{port}"), value));
            format!("_{name}_{port}")
        };
        let share =
            (spike_times == SpikeTimes::Interpolated).then(|| add("share", (top - &before) / (&voltage - &before)));
        let signal = (port > 0).then(|| events_of(&port.to_string()));
        solved.ports.push(Port { signal, count: add("crossings", crosses.select(1.0, 0.0)), share });
    }
    kernel.recorded.insert(VOLTAGE.into(), VOLTAGE.into());
    kernel.paths.insert(VOLTAGE.into(), "v".into());
    solved.watched.push(VOLTAGE.into());
    let voltage = NamedState { place: VOLTAGE.into(), copies: Vec::new(), is_settable: true };
    solved.reach.states.insert(VOLTAGE.into(), voltage);
}

/// Turns the voltage, the area and the concentrations, which Arbor would provide, into variables of the kernel. Those
/// of them that are in `read` become its outputs, for its devices.
fn replace_simulator_values(kernel: &mut Kernel, read: &[Symbol]) {
    let outputs = kernel.outputs.clone();
    let variable = |symbol: &Symbol, at_start: bool| match symbol {
        Symbol::Voltage | Symbol::PeerVoltage => Some(if at_start { FIRST_VOLTAGE } else { VOLTAGE }.into()),
        Symbol::Area => Some(AREA.into()),
        Symbol::Ion(_, IonQuantity::Inner | IonQuantity::Outer) => {
            let pool = outputs.iter().find(|output| output.symbol == *symbol && !at_start);
            Some(pool.map_or_else(|| first_concentration(symbol), |output| output.state.clone()))
        }
        _ => None,
    };
    let reading = |at_start| Rewriter::substituting(move |symbol| Some(Expr::named(&variable(symbol, at_start)?)));
    let (mut at_start, mut later) = (reading(true), reading(false));
    for store in &mut kernel.initial {
        store.value = at_start.apply(&store.value);
    }
    kernel.map_expressions(|expr| later.apply(expr));
    kernel.states.push(VOLTAGE.into());
    kernel.initial.push(Assignment::new(VOLTAGE, Expr::named(FIRST_VOLTAGE)));

    kernel.outputs.clear();
    for (symbol, mut name) in read.iter().filter_map(|symbol| Some((symbol.clone(), variable(symbol, false)?))) {
        if !kernel.states.contains(&name) {
            let fixed = Expr::named(&name);
            name = format!("_shown{name}");
            kernel.states.push(name.clone());
            kernel.initial.push(Assignment::new(&name, fixed));
        }
        kernel.outputs.push(KernelOutput { symbol, state: name });
    }
}
