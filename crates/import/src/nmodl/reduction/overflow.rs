//! Keeps the limit that NEURON has on the argument of `exp`, where that matters.

use std::collections::HashMap;

use nmlcc_base::Result;

use super::rewriting::Reduction;
use crate::formula::{Function, Input, Operator};
use crate::nmodl::graph::{Node, Value};

/// NEURON's `exp` takes any larger argument to be this.
const LARGEST_EXPONENT: f64 = 700.0;
const EXTREME_VOLTAGES: [f64; 2] = [-150.3, 100.3];

impl Reduction<'_> {
    /// Holds an exponent at NEURON's limit, if that keeps a result from being undefined at an extreme voltage.
    pub fn bound_exponentials(&mut self) -> Result<()> {
        let roots: Vec<Value> = self.effects.values_mut().into_iter().map(|value| *value).collect();
        let mut replacements = HashMap::new();
        for voltage in EXTREME_VOLTAGES {
            let leaf =
                |leaf: &Node| if *leaf == Node::Input(Input::Voltage) { voltage } else { self.variables.typical(leaf) };
            let numbers = self.graph.evaluate(roots.iter().copied(), leaf);
            let undefined =
                roots.iter().copied().filter(|root| numbers.get(root).is_some_and(|number| number.is_nan()));
            for value in self.graph.below(undefined) {
                if let Node::Call(Function::Exp, exponent) = *self.graph.node(value)
                    && numbers.get(&exponent).is_some_and(|exponent| *exponent > LARGEST_EXPONENT)
                {
                    let largest = self.graph.number(LARGEST_EXPONENT);
                    let is_beyond = self.graph.binary(Operator::Greater, exponent, largest);
                    let held = self.graph.choose(is_beyond, largest, exponent);
                    replacements.insert(value, self.graph.call(Function::Exp, held));
                }
            }
        }
        self.substitute(&replacements)
    }
}
