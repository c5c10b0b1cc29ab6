//! The passes for a kernel that runs with no simulator around it. Its caller tells it the time.

use super::{Options, clock, dead_code, solved};
use crate::expr::Expr;
use crate::model::{Assignment, ByHand, Kernel, Mechanism, Solving};

pub struct Portable {
    pub kernel: Kernel,
    /// The component's exposures.
    pub outputs: Vec<Assignment>,
    /// The state that counts the spikes of the last step.
    pub spikes: Option<String>,
    pub by_hand: Vec<ByHand>,
}

/// `solving` is what the model's files ask for.
pub fn compile(mechanism: &Mechanism, solving: Solving, options: &Options) -> Portable {
    let mut system = solved(mechanism, &Options { solving: options.solving.or(solving), ..options.clone() });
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
    clock::count_from_start_of_step(&mut kernel);
    dead_code::remove(&mut kernel);

    // Here, what a probe would find in a state is worked out when it is asked for.
    let latches = std::mem::take(&mut kernel.with_currents);
    let latch = |state: &String| latches.iter().find(|latch| latch.state == *state).map(|latch| latch.value.clone());
    kernel.states.retain(|state| latch(state).is_none());
    let output = |(name, state)| Assignment::new(name, latch(&state).unwrap_or_else(|| Expr::named(&state)));
    Portable {
        kernel,
        outputs: exposures.into_iter().map(output).collect(),
        spikes,
        by_hand: mechanism.by_hand.clone(),
    }
}
