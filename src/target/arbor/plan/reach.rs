//! Finds what became of a mechanism's states in its kernel, so that a caller can read and change them during a run.
//!
//! ```text
//! the state v, which attachments read   ->   v is kept as busi;  after a change: buso = busi + any spike
//! ```

use indexmap::{IndexMap, IndexSet};

use super::bus;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Mechanism, Output};
use crate::passes::kept_states::{copies_of, name_in_kernel, state_of_output};
use crate::passes::system::System;

/// Says how a caller gets at the states of a kernel.
#[derive(Clone, Debug, Default)]
pub struct Reach {
    /// The states that the kernel has, by their names in the mechanism.
    pub states: IndexMap<String, NamedState>,
    /// What works out again the outputs that follow from the states, the parameters and the time.
    pub formulas: Vec<Assignment>,
    /// The states and parameters that an output follows from which cannot be worked out between two steps.
    pub read_by_other_outputs: IndexSet<String>,
}

/// Where a kernel keeps a state of its mechanism.
#[derive(Clone, Debug)]
pub struct NamedState {
    /// The kernel's name for it.
    pub name: String,
    /// The states in which the reference's order of work, or a recording, keeps a copy of it.
    pub copies: Vec<String>,
}

/// What a mechanism shows to others, before its outputs have states of their own.
pub struct Shown {
    outputs: Vec<Output>,
    /// The voltage of a point cell.
    voltage: Option<Expr>,
}

impl Shown {
    /// Copies the outputs and the voltage of a system. Call it before the system gets its signal.
    pub fn of(system: &System) -> Self {
        let voltage = system.voltage.clone().filter(|_| system.kernel.kind == Kind::PointCell);
        Self { outputs: system.outputs.clone(), voltage }
    }

    /// Returns the kernel's name for a state of the system, if it has that.
    pub fn name_in<'a>(&self, kernel: &'a Kernel, state: &str) -> Option<&'a str> {
        name_in_kernel(state, &self.outputs, kernel)
    }

    /// Returns how to get at the states of the finished kernel.
    pub fn reach(&self, mechanism: &Mechanism, kernel: &Kernel) -> Reach {
        let mut reach = Reach::default();
        for state in &mechanism.states {
            if let Some(name) = self.name_in(kernel, state) {
                let copies = copies_of(state, mechanism, &self.outputs, kernel);
                reach.states.insert(state.clone(), NamedState { name: name.into(), copies });
            }
        }
        for Output { symbol, value } in &self.outputs {
            if let Some(state) = state_of_output(symbol, kernel) {
                self.add_formula(state, value, |formula| formula, kernel, &mut reach);
            }
        }
        if let Some(voltage) = &self.voltage {
            self.add_formula(&bus::signal().to_string(), voltage, bus::signal_with_voltage, kernel, &mut reach);
        }
        reach
    }

    /// Adds to `reach` the formula that sets `state` to `finish` of `value`, which is still in the names of the system.
    /// If the value cannot be worked out between two steps, it notes the names that the value reads in
    /// `read_by_other_outputs`, and adds no formula.
    fn add_formula(&self, state: &str, value: &Expr, finish: fn(Expr) -> Expr, kernel: &Kernel, reach: &mut Reach) {
        let in_kernel = |symbol: &Symbol| match symbol {
            Symbol::Named(name) if !kernel.has_parameter(name) => Some(Expr::named(self.name_in(kernel, name)?)),
            Symbol::Named(_) | Symbol::Celsius | Symbol::Step | Symbol::Time => Some(symbol.clone().into()),
            Symbol::StepStart => Some(Symbol::Time.into()),
            _ => None,
        };
        let formula = value.substitute(in_kernel);
        if symbols([value]).into_iter().any(|symbol| in_kernel(symbol).is_none()) {
            let names = symbols([&formula]).into_iter().filter_map(|symbol| symbol.name());
            reach.read_by_other_outputs.extend(names.map(String::from));
        } else if formula.as_name() != Some(state) {
            reach.formulas.push(Assignment::new(state, finish(formula)));
        }
    }
}
