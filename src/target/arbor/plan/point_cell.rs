//! Makes a point cell's voltage, spikes and faults visible to Arbor. [`super::bus`] explains the scheme.
//!
//! ```text
//! when v > top { v := reset; spike }   ->   buso = v + select(v was > top, SPIKE_OFFSET, 0)
//! ```

use indexmap::IndexSet;

use super::bus;
use crate::expr::{Expr, Function, IonQuantity, Op, Symbol};
use crate::model::{Assignment, Kernel, Kind, Mechanism, Output};
use crate::passes::fold;
use crate::passes::system::{System, after};

/// Gives a point cell the state and the output of its signal, which is its voltage plus a tall pulse for each spike.
/// Any other mechanism stays as it is.
pub fn add_signal(system: &mut System) {
    if system.kernel.kind != Kind::PointCell {
        return;
    }
    let voltage = system.voltage.take().unwrap_or_else(|| 0.0.into());
    let signal = system.add_state("signal");
    let mut value = after(&system.kernel.after_step, &voltage);
    system.kernel.initial.push(Assignment::new(&signal, after(&system.kernel.initial, &voltage)));
    if !system.spikes.is(0.0) {
        // The detector must see the signal fall between two spikes, so a spike right after another waits one step.
        let waiting = system.add_state("waiting_spikes");
        let due = fold::add(&Expr::named(&waiting), &system.spikes);
        let sent =
            bus::is_spiking(Expr::named(&signal)).select(0.0, due.clone().binary(Op::Greater, 0.5).select(1.0, 0.0));
        let height = match (&system.spike_share, system.reference) {
            (Some(share), _) => bus::spike_height(share),
            (None, Some(_)) => {
                Expr::named(&waiting).binary(Op::Greater, 0.5).select(bus::LATE_SPIKE, bus::SPIKE_OFFSET)
            }
            (None, None) => bus::SPIKE_OFFSET.into(),
        };
        value = value + height * sent.clone();
        system.kernel.initial.push(Assignment::new(&waiting, 0.0));
        system.kernel.after_step.push(Assignment::new(waiting, due - sent));
    }
    system.kernel.after_step.push(Assignment::new(&signal, value));
    system.outputs.insert(0, Output { symbol: bus::signal(), value: Expr::named(&signal) });
}

/// Lets a point cell's kernel read the ion of each of its sums, also where it has no use for the value. A junction that
/// adds to a sum does not bring the ion to its compartment, and Arbor would then stop, or give the value to another cell.
pub fn hold_ions_of_sums(kernel: &mut Kernel, mechanism: &Mechanism) {
    if kernel.kind != Kind::PointCell {
        return;
    }
    let held = kernel.ions();
    for symbol in mechanism.symbols() {
        if matches!(&symbol, Symbol::Ion(ion, IonQuantity::Current) if !held.contains_key(&**ion)) {
            let state = kernel.namer().fresh("unused_sum");
            kernel.initial.push(Assignment::new(&state, 0.0));
            kernel.after_step.push(Assignment::new(&state, symbol));
            kernel.states.push(state);
        }
    }
}

/// Makes a state that is NaN or infinite show in the voltage of its cell, which is all that the driver watches.
///
/// `watched` are states that must show even if nothing reads them.
pub fn expose_faults(kernel: &mut Kernel, mechanism: &Mechanism, watched: &[String]) {
    expose_faults_in_current(kernel, watched);
    expose_faults_in_signal(kernel, mechanism, watched);
}

/// Returns a condition that fails for NaN and for anything near infinity.
fn is_sound(total: Expr) -> Expr {
    total.call(Function::Abs).binary(Op::LessEqual, 1e300)
}

/// Makes the first current of a channel or synapse NaN while a watched state is not sound.
fn expose_faults_in_current(kernel: &mut Kernel, watched: &[String]) {
    // Instances that are merged must stay linear, and their states all reach the current anyway.
    if kernel.kind == Kind::PointCell || kernel.is_additive || watched.is_empty() {
        return;
    }
    if let Some(current) = kernel.currents.first_mut() {
        let total = Expr::sum(watched.iter().map(|state| Expr::named(state)));
        current.value = is_sound(total).select(&current.value, f64::NAN);
    }
}

/// Makes a point cell's signal NaN or infinite once a state that is stepped or watched is not sound.
fn expose_faults_in_signal(kernel: &mut Kernel, mechanism: &Mechanism, watched: &[String]) {
    let signal = bus::signal().to_string();
    let mut states = stepped_states(kernel, mechanism);
    states.extend(watched);
    let total = Expr::sum(states.into_iter().map(|state| Expr::named(state)));
    // With the old signal in it, a fault stays until the driver looks.
    // Folding it would repeat the work of the step in another form.
    let store_to = |symbol: &Symbol| kernel.after_step.iter().find(|store| Some(&*store.state) == symbol.name());
    let total = total.substitute(|symbol| Some(store_to(symbol)?.value.clone())) + Expr::named(&signal);
    if let Some(store) = kernel.after_step.iter_mut().find(|store| store.state == signal) {
        store.value = is_sound(total.clone()).select(&store.value, total * 1e300);
    }
}

/// Returns the states that a solver advances in each step.
fn stepped_states<'a>(kernel: &'a Kernel, mechanism: &Mechanism) -> IndexSet<&'a String> {
    let mut states: IndexSet<_> = kernel.step.iter().map(|update| &update.state).collect();
    states.extend(kernel.set_by_procedure().into_iter().filter(|name| kernel.states.contains(name)));
    if mechanism.schedule.is_some() {
        // A schedule's whole turn is in `after_step`, where a state may have been renamed. Its path is the same.
        let moving_paths: Vec<_> = mechanism
            .derivatives
            .iter()
            .filter(|derivative| fold::fold(&derivative.value).as_number() != Some(0.0))
            .filter_map(|derivative| mechanism.paths.get(&derivative.state))
            .collect();
        let has_derivative =
            |state: &&String| kernel.paths.get(*state).is_some_and(|path| moving_paths.contains(&path));
        states.extend(kernel.after_step.iter().map(|store| &store.state).filter(has_derivative));
    }
    states
}

/// Returns the kernel that copies a point cell's signal to its membrane.
pub fn voltage_process() -> Kernel {
    Kernel {
        name: bus::VOLTAGE_PROCESS.into(),
        description: "the link from a point cell's model to its membrane".into(),
        kind: Kind::Voltage,
        voltage: Some(bus::signal().into()),
        ..Kernel::default()
    }
}
