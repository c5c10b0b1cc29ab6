//! Carries a reversal potential that a mechanism writes.
//!
//! In NeuroML and on Arbor, only Nernst's equation moves such a potential. Where the file has another formula, the
//! mechanism gets to write the concentration outside for which Nernst's equation has the same result.

use nmlcc_base::{Code, Report, Result};

use crate::formula::IonVariable::{self, Inside, Outside, Reversal};
use crate::formula::Operator::*;
use crate::formula::{Function, Input};
use crate::mechanism::R_OVER_F;
use crate::nmodl::execution::Effects;
use crate::nmodl::graph::{Graph, Node, Value};
use crate::nmodl::variables::{Role, Variable, Variables};

/// Files have older values of the physical constants, which differ by up to this share.
const TOLERANCE: f64 = 1e-3;

/// Removes each reversal potential from the outputs. It fails on one that Nernst's equation cannot give.
pub fn carry_reversals(
    effects: &mut Effects,
    graph: &mut Graph,
    variables: &mut Variables,
    report: &Report,
) -> Result<()> {
    for (index, ion) in variables.ions.clone().into_iter().enumerate() {
        let input = |variable: IonVariable| Input::Ion(ion.name.clone(), variable);
        let slot_of = |variable| variables.slots().find(|slot| variables[*slot].role == Role::Output(input(variable)));
        let Some(potential) = slot_of(Reversal).and_then(|slot| effects.outputs.remove(&slot)) else { continue };
        let refusal = |reason: &str| {
            Code::Unsupported.at(ion.span, format!("`{}` cannot be carried, since {reason}", input(Reversal)))
        };
        let valence = ion.valence.filter(|valence| *valence != 0.0).ok_or_else(|| refusal("the ion has no VALENCE"))?;
        let live = graph.below(effects.values_mut().into_iter().map(|value| *value).chain([potential]));
        if live.contains(&graph.input(input(Reversal))) {
            return Err(refusal("the mechanism reads it before it sets it"));
        }
        let [inside, outside] = [Inside, Outside].map(|side| {
            let written = slot_of(side).and_then(|slot| effects.outputs.get(&slot).copied());
            written.unwrap_or_else(|| graph.input(input(side)))
        });
        let (celsius, freezing) = (graph.input(Input::Celsius), graph.number(273.15));
        let (kelvin, per_kelvin) = (graph.binary(Add, celsius, freezing), graph.number(R_OVER_F / valence));
        let slope = graph.binary(Multiply, per_kelvin, kelvin);
        let exponent = graph.binary(Divide, potential, slope);
        let ratio = graph.binary(Divide, outside, inside);
        if is_logarithm(exponent, ratio, graph, variables) {
            let message = format!("`{}` follows Nernst's equation with the usual constants", input(Reversal));
            report.add(Code::Approximation.at(ion.span, message).hint("the file's formula is within 0.1 % of that"));
            continue;
        }
        if ion.writes.contains(&Outside) {
            return Err(refusal("it does not follow Nernst's equation, and the concentration outside is written too"));
        }
        let growth = graph.call(Function::Exp, exponent);
        let stand_in = Variable::new(input(Outside).to_string(), Role::Output(input(Outside)), ion.span);
        effects.outputs.insert(variables.add(stand_in)?, graph.binary(Multiply, inside, growth));
        variables.ions[index].writes.push(Outside);
        variables.ions[index].has_stand_in = true;
    }
    Ok(())
}

/// Returns whether a value is the logarithm of another, at several values of all that they read.
fn is_logarithm(value: Value, of: Value, graph: &mut Graph, variables: &Variables) -> bool {
    [1.0, 0.6, 1.7].into_iter().all(|factor: f64| {
        let leaf = |leaf: &Node| match leaf {
            Node::Input(Input::Ion(_, Outside)) => 40.0 / factor,
            _ => variables.typical(leaf) * factor,
        };
        let numbers = graph.evaluate([value, of], leaf);
        numbers.get(&value).zip(numbers.get(&of)).is_some_and(|(value, of)| (value / of.ln() - 1.0).abs() <= TOLERANCE)
    })
}
