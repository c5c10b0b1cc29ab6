//! A mechanism on its way to a kernel: its derived variables are written out, and its equations are not yet solved.

use indexmap::{IndexMap, IndexSet};

use super::fold;
use crate::expr::{Dependence, Expr, Reference, Rewriter, Symbol};
use crate::model::{Assignment, Instruction, Kernel, KernelOutput, Kind, Mechanism, Output, Scheme, Update};
use crate::names::Namer;

/// A kernel that is being built, with what the passes have yet to put into it.
pub struct System {
    /// The kernel so far. Its `after_step` holds the effect of the conditions.
    pub kernel: Kernel,
    /// The equations that no solver has taken yet.
    pub derivatives: Vec<Assignment>,
    /// The states whose equations are stiff. See [`Mechanism::stiff`].
    pub stiff: IndexSet<String>,
    /// See [`Mechanism::needs_whole_steps`].
    pub needs_whole_steps: bool,
    pub schemes: Vec<Scheme>,
    pub outputs: Vec<Output>,
    /// How many spikes the conditions send.
    pub spikes: Expr,
    /// Where in the step the first of them is, from 0 to 1, if the solver can tell.
    pub spike_share: Option<Expr>,
    /// Each condition that has an effect, before any has had one.
    pub triggers: Vec<Expr>,
    /// The membrane potential of a point cell.
    pub voltage: Option<Expr>,
    pub names: Namer,
    /// The simulator whose order of work it follows, if any.
    pub reference: Option<Reference>,
}

impl System {
    /// Returns a system with a mechanism's names and parameters, and nothing to do.
    pub fn of(mechanism: &Mechanism) -> Self {
        Self {
            kernel: Kernel::of(mechanism),
            derivatives: Vec::new(),
            stiff: mechanism.stiff.clone(),
            needs_whole_steps: mechanism.needs_whole_steps,
            schemes: Vec::new(),
            outputs: Vec::new(),
            spikes: 0.0.into(),
            spike_share: None,
            triggers: Vec::new(),
            voltage: None,
            names: Namer::for_variables(mechanism.ions().iter().map(String::as_str)).claiming(mechanism.variables()),
            reference: None,
        }
    }

    /// Replaces each expression of the kernel, the derivatives, the rates, the outputs, the spikes, the voltage and the
    /// triggers by what `map` makes of it.
    pub fn map_expressions(&mut self, mut map: impl FnMut(&Expr) -> Expr) {
        self.kernel.map_expressions(&mut map);
        let derivatives = self.derivatives.iter_mut().map(|derivative| &mut derivative.value);
        let rates = self.schemes.iter_mut().flat_map(|scheme| &mut scheme.transitions).map(|step| &mut step.rate);
        let outputs = self.outputs.iter_mut().map(|output| &mut output.value);
        let expressions = derivatives.chain(rates).chain(outputs).chain([&mut self.spikes]).chain(&mut self.voltage);
        for expr in expressions.chain(&mut self.triggers) {
            *expr = map(expr);
        }
    }

    /// Adds a state with a new name like `hint`, and returns that name.
    pub fn add_state(&mut self, hint: &str) -> String {
        let name = self.names.fresh(hint);
        self.kernel.states.push(name.clone());
        name
    }

    /// Moves the conditions of a point mechanism or a junction from after the step to the currents, where NEURON runs
    /// them, and clears its triggers. Any other kind of mechanism stays as it is.
    ///
    /// A clamp sets its current in a condition. That is then a function of the present voltage, and the step of the
    /// voltage is implicit in it.
    pub fn place_conditions(&mut self) {
        let kernel = &mut self.kernel;
        if matches!(kernel.kind, Kind::Point | Kind::Junction) {
            self.triggers.clear();
            let conditions = std::mem::take(&mut kernel.after_step);
            let values = kernel.currents.iter_mut().map(|current| &mut current.value);
            for value in values.chain(kernel.with_currents.iter_mut().map(|store| &mut store.value)) {
                *value = after(&conditions, value);
            }
            // They come first, so that what is recorded has no bearing on the order of their random numbers.
            kernel.with_currents.splice(..0, conditions);
        }
    }

    /// Makes each step begin with these assignments. The system must be solved already.
    pub fn start_step_with(&mut self, assignments: &[Assignment]) {
        let kernel = &mut self.kernel;
        if !kernel.procedure.is_empty() && !assignments.is_empty() {
            kernel.procedure.insert(0, Instruction::Set(assignments.to_vec()));
            return;
        }
        for Assignment { state, value } in assignments {
            let read = Symbol::named(state);
            for update in kernel.step.iter_mut().filter(|update| update.value.reads(&read)) {
                update.value = update.value.substitute(|symbol| (*symbol == read).then(|| value.clone()));
                update.derivative = None;
            }
            if kernel.step.iter().all(|update| update.state != *state) {
                kernel.step.push(Update { state: state.clone(), value: value.clone(), derivative: None });
            }
        }
    }

    /// Returns the state that counts the spikes of the last step, and adds one to the kernel if the count is no state
    /// yet. Returns `None` if there are never any spikes.
    pub fn store_spikes(&mut self) -> Option<String> {
        if self.spikes.is(0.0) {
            return None;
        }
        if let Some(state) = self.spikes.as_name() {
            return Some(state.into());
        }
        let state = self.add_state("spikes");
        self.kernel.initial.push(Assignment::new(&state, 0.0));
        self.kernel.after_step.push(Assignment::new(&state, &self.spikes));
        Some(state)
    }

    /// Turns the system into its kernel. Each output gets a state that bears its name, from which the simulator copies
    /// it: a state that is the output is renamed, and otherwise one is added.
    ///
    /// A kernel has no spikes. A target must first keep them, as with [`Self::store_spikes`].
    pub fn into_kernel(mut self) -> Kernel {
        let mut renamed: IndexMap<String, String> = IndexMap::new();
        for Output { symbol, value } in self.outputs {
            let mut name = symbol.to_string();
            if matches!(symbol, Symbol::Coupled(_)) && !self.names.claim(&name) {
                name = self.names.fresh(&name);
            }
            // Others read it in the next step, which starts where this one ends.
            let value = value.substitute(|read| (*read == Symbol::StepStart).then(|| Symbol::Time.into()));
            let kernel = &mut self.kernel;
            // Only an ion needs a state of its own name.
            if let Some(first) = value.as_name().and_then(|state| renamed.get(state))
                && matches!(symbol, Symbol::Coupled(_))
            {
                kernel.outputs.push(KernelOutput { symbol, state: String::clone(first) });
                continue;
            }
            match value
                .as_name()
                .filter(|state| kernel.states.iter().any(|existing| existing == state) && !renamed.contains_key(*state))
            {
                Some(state) => {
                    renamed.insert(state.to_owned(), name.clone());
                }
                None => {
                    kernel.states.push(name.clone());
                    kernel.initial.push(Assignment::new(&name, after(&kernel.initial, &value)));
                    let is_fixed = !Dependence::on(|symbol| !kernel.is_fixed(symbol)).of(&value);
                    if !is_fixed {
                        kernel.after_step.push(Assignment::new(&name, after(&kernel.after_step, &value)));
                    }
                }
            }
            self.kernel.outputs.push(KernelOutput { symbol, state: name });
        }
        self.kernel.rename_states(&renamed);
        self.kernel
    }
}

/// Returns the value that an expression has after some assignments, in terms of the values before them.
pub fn after(assignments: &[Assignment], expr: &Expr) -> Expr {
    let values: IndexMap<_, _> =
        assignments.iter().map(|assignment| (assignment.state.as_str(), &assignment.value)).collect();
    fold::fold(&Rewriter::substituting(|symbol| values.get(symbol.name()?).copied().cloned()).apply(expr))
}
