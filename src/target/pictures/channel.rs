//! A channel's gates against the voltage, and against the concentration of an ion that opens them.

use serde_json::{Value, json};

use crate::expr::{Expr, IonQuantity, Symbol, symbols};
use crate::model::{Mechanism, Model};
use crate::passes::curves::{self, Gate};

/// mV
const VOLTAGES: std::ops::RangeInclusive<i32> = -100..=60;
/// For a gate that reads both, in mV.
const HELD_VOLTAGES: [f64; 2] = [-60.0, 0.0];
/// Powers of ten in mM. Models differ by decades in what they take for a high concentration.
const DECADES: [i32; 2] = [-8, 3];
const POINTS_PER_DECADE: i32 = 20;

pub fn describe(model: &Model, mechanism: &Mechanism, celsius: f64) -> Option<Value> {
    let gates = Some(curves::gates(mechanism)).filter(|gates| !gates.is_empty())?;
    let held = |symbol: &Symbol| match symbol {
        Symbol::Named(name) => Some(mechanism.parameters.iter().find(|own| *own.name == **name)?.value),
        Symbol::Celsius => Some(celsius),
        Symbol::Ion(ion, side) => {
            let species = model.ions.iter().find(|own| *own.name == **ion)?;
            Some(if *side == IonQuantity::Inner { species.inner } else { species.outer })
        }
        _ => Some(0.0),
    };
    let lines = |gate: &Gate, varied: &Symbol, values: &[f64], voltage: Option<f64>| {
        let curve = |expr: &Expr| {
            let at = |&value: &f64| {
                expr.evaluate(|symbol| match symbol {
                    _ if symbol == varied => Some(value),
                    Symbol::Voltage => voltage,
                    _ => held(symbol),
                })
            };
            Vec::from_iter(values.iter().map(at))
        };
        let (steady_state, time_constant) = (curve(&gate.steady_state), gate.time_constant.as_ref().map(curve));
        json!({ "name": gate.name, "voltage": voltage, "steady_state": steady_state, "time_constant": time_constant })
    };
    let reads = |gate: &Gate, symbol: &Symbol| gate.expressions().any(|own| own.reads(symbol));

    let read = symbols(gates.iter().flat_map(Gate::expressions));
    let ligand = read.iter().copied().find(|symbol| matches!(symbol, Symbol::Ion(_, IonQuantity::Inner)));
    let by_voltage =
        gates.iter().filter(|gate| reads(gate, &Symbol::Voltage) || ligand.is_none_or(|own| !reads(gate, own)));
    let by_voltage = Vec::from_iter(by_voltage);
    let voltages = Vec::from_iter(VOLTAGES.map(f64::from));
    let concentration = |symbol: &Symbol| Some(format!("{symbol} = {} mM", held(symbol)?));
    let read_by_voltage = symbols(by_voltage.iter().flat_map(|gate| gate.expressions()));
    let conditions = read_by_voltage.into_iter().filter(|own| matches!(own, Symbol::Ion(..))).filter_map(concentration);

    let binding = ligand.map(|ligand| {
        let points = DECADES[0] * POINTS_PER_DECADE..=DECADES[1] * POINTS_PER_DECADE;
        let values = Vec::from_iter(points.map(|own| 10_f64.powf(f64::from(own) / f64::from(POINTS_PER_DECADE))));
        let mut all = Vec::new();
        for gate in gates.iter().filter(|gate| reads(gate, ligand)) {
            let voltages = if reads(gate, &Symbol::Voltage) { HELD_VOLTAGES.map(Some).into() } else { vec![None] };
            all.extend(voltages.into_iter().map(|voltage| lines(gate, ligand, &values, voltage)));
        }
        json!({ "ligand": ligand.to_string(), "concentrations": values, "gates": all })
    });
    let temperature = if read.contains(&Symbol::Celsius) { format!(", {celsius} °C") } else { String::new() };
    Some(json!({
        "title": format!("{}{temperature}", mechanism.name),
        "conditions": Vec::from_iter(conditions),
        "voltages": Vec::from_iter(VOLTAGES),
        "gates": Value::from_iter(by_voltage.iter().map(|gate| lines(gate, &Symbol::Voltage, &voltages, None))),
        "binding": binding,
    }))
}
