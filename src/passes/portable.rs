//! All the passes for a component that runs with no simulator around it. Any target that prints one plans with this.
//!
//! ```text
//! iSyn = attachments_i;  when v > top { spike }   ->   iSyn = input;  spikes = select(v > top, 1, 0)
//! ```

use super::options::Options;
use super::solving::solve;
use super::{dead_code, time};
use crate::expr::{Coupling, Expr, Rewriter, Symbol};
use crate::model::{Assignment, ByHand, Kernel, Mechanism, Model, validate};
use crate::names::Namer;
use crate::source::Result;

/// The input that stands for the length of a step wherever a kernel is not told it, which is outside its step.
pub const STEP_INPUT: &str = "dt";

/// A component that is ready to print. All its values are in SI units.
pub struct Portable {
    /// It has no currents and no outputs, so only `initial`, `on_event`, `procedure`, `step` and `after_step` matter.
    /// Besides its own variables, it may read inputs and random numbers. All but `initial` may read the time at the
    /// step's start. Only `procedure`, `step` and `after_step` read the step's length, and the rest read [`STEP_INPUT`].
    pub kernel: Kernel,
    /// The name and the value of each variable that the component exposes.
    pub exposures: Vec<Assignment>,
    /// The state that counts the spikes of the last step.
    pub spikes: Option<String>,
    /// The hand-written functions that the kernel calls.
    pub by_hand: Vec<ByHand>,
}

/// Compiles each mechanism of a model that was lowered with `Goal::Portable`. It declines a cell that does more than
/// add up its attachments.
pub fn compile(model: &Model, options: Options) -> Result<Vec<Portable>> {
    model.mechanisms.iter().map(|mechanism| compile_one(mechanism, options.or_those_of(model))).collect()
}

/// Runs all passes on one mechanism. The sums over a cell's attachments become inputs, and any other use of its
/// attachments is an error.
fn compile_one(mechanism: &Mechanism, options: Options) -> Result<Portable> {
    if let Some(obstacle) = mechanism.attachments.beyond_plain_sums().next().or(mechanism.need_of_direct_engine()) {
        return Err(obstacle);
    }
    let mut mechanism = mechanism.clone();
    mechanism.substitute(|symbol| {
        let Symbol::Coupled(Coupling::Attachments(exposure)) = symbol else { return None };
        let name = if &**exposure == "i" { "input".into() } else { format!("input_{exposure}") };
        Some(Symbol::Input(Namer::for_plain_code().fresh(&name).into()).into())
    });
    let mut system = solve(&mechanism, options);
    let spikes = system.store_spikes();
    let mut kernel = system.into_kernel();
    let exposures = kernel.recorded.clone();
    kernel.recorded.extend(spikes.iter().map(|state| (state.clone(), state.clone())));
    time::count_from_start_of_step(&mut kernel);
    read_outside_step(&mut kernel);
    dead_code::remove(&mut kernel);
    validate::kernel(&kernel)?;

    // Here, what a probe would find in a state is worked out when it is asked for.
    let on_demand = std::mem::take(&mut kernel.with_currents);
    let value = |state: &String| on_demand.iter().find(|store| store.state == *state).map(|store| store.value.clone());
    kernel.states.retain(|state| value(state).is_none());
    let output = |(name, state)| Assignment::new(name, value(&state).unwrap_or_else(|| Expr::named(&state)));
    Ok(Portable { kernel, exposures: exposures.into_iter().map(output).collect(), spikes, by_hand: mechanism.by_hand })
}

/// Gives the first values a time of 0, and makes all that is computed outside the step read its length as an input.
fn read_outside_step(kernel: &mut Kernel) {
    let mut at_start = time::reading(0.0.into());
    for store in &mut kernel.initial {
        store.value = at_start.apply(&store.value);
    }
    let mut as_input =
        Rewriter::substituting(|symbol| (*symbol == Symbol::Step).then(|| Symbol::Input(STEP_INPUT.into()).into()));
    for store in kernel.initial.iter_mut().chain(&mut kernel.on_event).chain(&mut kernel.with_currents) {
        store.value = as_input.apply(&store.value);
    }
}
