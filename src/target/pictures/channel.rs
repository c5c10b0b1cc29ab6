//! A channel's gates against the voltage, and against the concentration of an ion that opens them.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use crate::expr::{Expr, IonQuantity, Symbol, symbols};
use crate::model::{Mechanism, Model};
use crate::passes::curves::{self, Gate};

/// The voltages at which the gates are drawn, in mV.
const VOLTAGES: RangeInclusive<i32> = -100..=60;
/// A gate that reads both the voltage and a concentration is drawn against the latter at each of these voltages, in mV.
const HELD_VOLTAGES: [f64; 2] = [-60.0, 0.0];
/// The least and the greatest concentration, as powers of ten in mM. Models differ by decades in what they take for a
/// high concentration.
const DECADES: [i32; 2] = [-8, 3];
const POINTS_PER_DECADE: i32 = 20;

/// Returns the curves of a channel's gates at a temperature, or `None` if it has no gates. Of several inner
/// concentrations that they read, the first is the ligand.
pub fn describe(model: &Model, mechanism: &Mechanism, celsius: f64) -> Option<Value> {
    let gates = curves::gates(mechanism);
    if gates.is_empty() {
        return None;
    }
    let channel = Channel { model, mechanism, celsius };
    let read = symbols(gates.iter().flat_map(Gate::expressions));
    let ligand = read.iter().copied().find(|symbol| matches!(symbol, Symbol::Ion(_, IonQuantity::Inner)));

    // A gate that reads the ligand and not the voltage is drawn only against the ligand.
    let is_drawn_by_voltage =
        |gate: &&Gate| reads(gate, &Symbol::Voltage) || ligand.is_none_or(|ligand| !reads(gate, ligand));
    let by_voltage = Vec::from_iter(gates.iter().filter(is_drawn_by_voltage));
    let voltages = Vec::from_iter(VOLTAGES.map(f64::from));
    let mut held_concentrations = Vec::new();
    for symbol in symbols(by_voltage.iter().flat_map(|gate| gate.expressions())) {
        if matches!(symbol, Symbol::Ion(..))
            && let Some(concentration) = channel.held_value(symbol)
        {
            held_concentrations.push(format!("{symbol} = {concentration} mM"));
        }
    }

    let temperature = if read.contains(&Symbol::Celsius) { format!(", {celsius} °C") } else { String::new() };
    let curves_by_voltage = by_voltage.iter().map(|gate| channel.curves(gate, &Symbol::Voltage, &voltages, None));
    Some(json!({
        "title": format!("{}{temperature}", mechanism.name),
        "conditions": held_concentrations,
        "voltages": Vec::from_iter(VOLTAGES),
        "gates": Value::from_iter(curves_by_voltage),
        "binding": ligand.map(|ligand| channel.binding(&gates, ligand)),
    }))
}

fn reads(gate: &Gate, symbol: &Symbol) -> bool {
    gate.expressions().any(|expr| expr.reads(symbol))
}

/// A channel, with the conditions under which it is drawn.
struct Channel<'a> {
    model: &'a Model,
    mechanism: &'a Mechanism,
    celsius: f64,
}

impl Channel<'_> {
    /// Returns the value at which a symbol is held while another varies. A parameter and a concentration have their
    /// defaults, any other variable has `None`, and whatever else a simulator provides, apart from the temperature and
    /// the time, is 0.
    fn held_value(&self, symbol: &Symbol) -> Option<f64> {
        match symbol {
            Symbol::Named(name) => {
                Some(self.mechanism.parameters.iter().find(|parameter| *parameter.name == **name)?.value)
            }
            Symbol::Celsius => Some(self.celsius),
            // At time 0, a steady state may give the start of its gate instead.
            Symbol::Time => Some(f64::MIN_POSITIVE),
            Symbol::Ion(ion, side) => {
                let species = self.model.ions.iter().find(|species| *species.name == **ion)?;
                Some(if *side == IonQuantity::Inner { species.inner } else { species.outer })
            }
            _ => Some(0.0),
        }
    }

    /// Returns a gate's steady state and time constant at each of the `values` of the symbol that is `varied`. A point
    /// that cannot be worked out is null.
    fn curves(&self, gate: &Gate, varied: &Symbol, values: &[f64], held_voltage: Option<f64>) -> Value {
        let curve = |expr: &Expr| {
            let at = |&value: &f64| {
                expr.evaluate(|symbol| match symbol {
                    _ if symbol == varied => Some(value),
                    Symbol::Voltage => held_voltage,
                    _ => self.held_value(symbol),
                })
            };
            Vec::from_iter(values.iter().map(at))
        };
        json!({
            "name": gate.name,
            "voltage": held_voltage,
            "steady_state": curve(&gate.steady_state),
            "time_constant": gate.time_constant.as_ref().map(curve),
        })
    }

    /// Returns the curves of those gates that read the concentration `ligand`, against that concentration.
    fn binding(&self, gates: &[Gate], ligand: &Symbol) -> Value {
        let points = DECADES[0] * POINTS_PER_DECADE..=DECADES[1] * POINTS_PER_DECADE;
        let concentrations =
            Vec::from_iter(points.map(|point| 10_f64.powf(f64::from(point) / f64::from(POINTS_PER_DECADE))));
        let mut curves = Vec::new();
        for gate in gates.iter().filter(|gate| reads(gate, ligand)) {
            if reads(gate, &Symbol::Voltage) {
                curves.extend(HELD_VOLTAGES.map(|voltage| self.curves(gate, ligand, &concentrations, Some(voltage))));
            } else {
                curves.push(self.curves(gate, ligand, &concentrations, None));
            }
        }
        json!({ "ligand": ligand.to_string(), "concentrations": concentrations, "gates": curves })
    }
}
