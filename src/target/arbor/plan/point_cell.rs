//! Makes a point cell's voltage, spikes and faults visible to Arbor. [`super::bus`] explains the scheme.
//!
//! ```text
//! when v > top { v := reset; spike }   ->   buso = v + select(v was > top, SPIKE_OFFSET, 0)
//! ```

use indexmap::IndexSet;

use super::bus;
use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::{Assignment, Kernel, Kind, Mechanism, Output};
use crate::passes::fold;
use crate::passes::system::{System, after};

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

/// The driver watches each cell's voltage for NaN and infinity, so a fault in any other state must show there.
pub fn expose_faults(kernel: &mut Kernel, mechanism: &Mechanism, watched: &[String]) {
    let is_sound = |total: Expr| total.call(Function::Abs).binary(Op::LessEqual, 1e300);
    // Instances that are merged must stay linear, and their states all reach the current anyway.
    if kernel.kind != Kind::PointCell && !kernel.is_additive && !watched.is_empty() {
        let total = Expr::sum(watched.iter().map(|state| Expr::named(state)));
        for current in kernel.currents.iter_mut().take(1) {
            current.value = is_sound(total.clone()).select(&current.value, f64::NAN);
        }
    }
    let signal = bus::signal().to_string();
    let in_procedure = kernel.set_by_procedure().into_iter().filter(|name| kernel.states.contains(name));
    // A schedule's whole turn is in `after_step`, where a state may have been renamed.
    let has_derivative = |state: &&String| {
        let mut moving = mechanism.derivatives.iter().filter(|own| fold::fold(&own.value).as_number() != Some(0.0));
        kernel.paths.get(*state).is_some_and(|path| moving.any(|own| mechanism.paths.get(&own.state) == Some(path)))
    };
    let stepped_after = kernel
        .after_step
        .iter()
        .map(|store| &store.state)
        .filter(|_| mechanism.schedule.is_some())
        .filter(has_derivative);
    let stepped = kernel.step.iter().map(|update| &update.state).chain(in_procedure).chain(stepped_after);
    let total = Expr::sum(IndexSet::<_>::from_iter(stepped.chain(watched)).into_iter().map(|state| Expr::named(state)));
    // With the old signal in it, a fault stays until the driver looks.
    // Folding it would repeat the work of the step in another form.
    let assigned = |symbol: &Symbol| kernel.after_step.iter().find(|own| Some(&*own.state) == symbol.name());
    let total = total.substitute(|symbol| Some(assigned(symbol)?.value.clone())) + Expr::named(&signal);
    if let Some(store) = kernel.after_step.iter_mut().find(|store| store.state == signal) {
        store.value = is_sound(total.clone()).select(&store.value, total * 1e300);
    }
}

pub fn voltage_process() -> Kernel {
    Kernel {
        name: bus::VOLTAGE_PROCESS.into(),
        description: "the link from a point cell's model to its membrane".into(),
        kind: Kind::Voltage,
        voltage: Some(bus::signal().into()),
        ..Kernel::default()
    }
}
