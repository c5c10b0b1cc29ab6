//! Removes `dt` from the equations, by finding the derivatives that a file's steps integrate.

use std::collections::HashMap;

use nmlcc_base::{Code, Result};

use super::rewriting::Reduction;
use crate::formula::Operator;
use crate::nmodl::calculus::{limit_of_ratio, rate_of_step, without_poles, without_step};
use crate::nmodl::execution::Changes;
use crate::nmodl::graph::{Graph, Node, Value, ZERO};
use crate::nmodl::variables::{Role, Variables};

impl Reduction<'_> {
    /// Takes the limit of each ratio whose sides vanish with `dt`, which some write as the right side of a derivative.
    /// It also cancels a `1/dt` that both sides have.
    pub fn cancel_steps(&mut self) -> Result<()> {
        let mut replacements = HashMap::new();
        for value in self.live() {
            if let Node::Binary(Operator::Divide, above, below) = *self.graph.node(value) {
                let tidier =
                    limit_of_ratio(self.graph, above, below).or_else(|| without_poles(self.graph, above, below));
                replacements.extend(tidier.map(|tidier| (value, tidier)));
                self.graph.charge(0, self.span)?;
            }
        }
        self.substitute(&replacements)
    }

    /// Turns a step such as `m = m + (1 - exp(-dt/tau))*(inf - m)` into the derivative that it integrates. What the
    /// step does to the variable afterwards, such as holding it above 0, remains as an update.
    pub fn recover_derivatives(&mut self) -> Result<()> {
        let mut rates = Changes::new();
        let mut replacements = HashMap::new();
        for (slot, stage) in self.effects.stages.iter().rev() {
            if rates.contains_key(slot) || !self.effects.step.contains_key(slot) {
                continue;
            }
            let present = self.graph.kept(*slot);
            let rate = rate_of_step(self.graph, *stage, present);
            if let Some(rate) = rate.filter(|rate| !is_instant(self.graph, *stage, *rate, self.variables)) {
                rates.insert(*slot, rate);
                replacements.insert(*stage, present);
            }
            self.graph.charge(1, self.span)?;
        }
        self.effects.stages.clear();
        for (slot, rate) in rates {
            let derivative = self.effects.derivatives.entry(slot).or_insert(ZERO);
            *derivative = self.graph.binary(Operator::Add, *derivative, rate);
        }
        self.substitute(&replacements)
    }

    /// Warns if `dt` remains. It fails if something is divided by it, since the equations then compare two steps.
    pub fn check_step(&mut self) -> Result<()> {
        let live = self.live();
        let stepped: Vec<Value> = live.into_iter().filter(|value| self.graph.facts(*value).reads_step).collect();
        if stepped.is_empty() {
            return Ok(());
        }
        let place = |graph: &Graph, from: usize| {
            stepped.iter().skip(from).find_map(|value| Some(graph.labels.get(value)?.span))
        };
        for (position, value) in stepped.iter().enumerate() {
            if let Node::Binary(Operator::Divide, _, divisor) = *self.graph.node(*value)
                && without_step(self.graph, divisor) == Some(ZERO)
            {
                let message = "a difference between two steps, which is divided by `dt`, cannot be carried";
                return Err(Code::Unsupported.at(place(self.graph, position).unwrap_or(self.span), message));
            }
            self.graph.charge(0, self.span)?;
        }
        let message = "this depends on `dt`, and is not the step of a differential equation";
        let warning = Code::Approximation.at(place(self.graph, 0).unwrap_or(self.span), message);
        self.report.add(warning.hint("the results depend on the time step, as they do in NEURON"));
        Ok(())
    }
}

/// Returns whether a step has a result and no rate, as it does if a parameter makes its time constant 0.
fn is_instant(graph: &mut Graph, step: Value, rate: Value, variables: &Variables) -> bool {
    let leaf = |leaf: &Node| match leaf {
        Node::Given(slot) if variables[*slot].role == Role::Parameter => variables[*slot].value,
        _ => variables.typical(leaf),
    };
    let numbers = graph.evaluate([step, rate], leaf);
    [step, rate].map(|value| numbers.get(&value).is_some_and(|number| number.is_finite())) == [true, false]
}
