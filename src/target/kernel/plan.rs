//! Plans a kernel that runs with no simulator around it. Its caller tells it the time, and the sums of its inputs.

use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{Assignment, ByHand, Kernel, Mechanism, validate};
use crate::names::Namer;
use crate::passes::{self, Options, dead_code, time};
use crate::source::Result;

pub struct Plan {
    pub kernel: Kernel,
    /// The component's exposures.
    pub outputs: Vec<Assignment>,
    /// The state that counts the spikes of the last step.
    pub spikes: Option<String>,
    pub by_hand: Vec<ByHand>,
}

/// Declines a cell that does anything but add up one list of attachments.
pub fn of(mechanism: &Mechanism, options: Options) -> Result<Plan> {
    if let Some(obstacle) = mechanism.attachments.beyond_plain_sums().next() {
        return Err(obstacle);
    }
    let mut mechanism = mechanism.clone();
    mechanism.substitute(|symbol| {
        let Symbol::Coupled(Coupling::Attachments(exposure)) = symbol else { return None };
        let name = if &**exposure == "i" { "input".into() } else { format!("input_{exposure}") };
        Some(Symbol::Input(Namer::for_plain_code().fresh(&name).into()).into())
    });
    let mut system = passes::solve(&mechanism, options);
    let spikes = (!system.spikes.is(0.0)).then(|| {
        system.spikes.as_name().map(String::from).unwrap_or_else(|| {
            let state = system.add_state("spikes");
            system.kernel.initial.push(Assignment::new(&state, 0.0));
            system.kernel.after_step.push(Assignment::new(&state, &system.spikes));
            state
        })
    });
    let mut kernel = system.into_kernel();
    let exposures = kernel.recorded.clone();
    kernel.recorded.extend(spikes.iter().map(|state| (state.clone(), state.clone())));
    time::count_from_start_of_step(&mut kernel);
    dead_code::remove(&mut kernel);
    validate::kernel(&kernel)?;

    // Here, what a probe would find in a state is worked out when it is asked for.
    let on_demand = std::mem::take(&mut kernel.with_currents);
    let value = |state: &String| on_demand.iter().find(|own| own.state == *state).map(|own| own.value.clone());
    kernel.states.retain(|state| value(state).is_none());
    let output = |(name, state)| Assignment::new(name, value(&state).unwrap_or_else(|| Expr::named(&state)));
    Ok(Plan { kernel, outputs: exposures.into_iter().map(output).collect(), spikes, by_hand: mechanism.by_hand })
}
