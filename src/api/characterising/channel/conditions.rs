//! The temperature, the ions and the density with which a channel is clamped.

use serde_json::{Map, Value, json};

use super::reporting::MILLI;
use crate::api::characterising::options::CharacteriseOptions;
use crate::api::error::Error;
use crate::expr::{IonQuantity, Symbol};
use crate::model::{Condition, Mechanism, Origin, Patch};
use crate::passes::clamped;
use crate::units::{shift, tidy};

const CELSIUS_ZERO: f64 = 273.15;
/// A density that a `.mod` file leaves at 0 gets this value, in the file's unit.
const STAND_IN_DENSITY: f64 = 1e-3;

/// Returns the value of a parameter or a condition.
pub fn value_of(patch: &Patch, symbol: &Symbol) -> Option<f64> {
    let condition = patch.conditions.iter().find(|condition| condition.symbol == *symbol);
    let parameter = || patch.mechanism.parameters.iter().find(|parameter| symbol.name() == Some(&parameter.name));
    condition.map(|condition| condition.value).or_else(|| Some(parameter()?.value))
}

/// Gives the patches the reversal potential and the concentrations of the options. It fails if none reads one of them.
pub fn apply_options(patches: &mut [Patch], options: &CharacteriseOptions) -> Result<(), Error> {
    let mut give = |value: f64, is_meant: &dyn Fn(&Symbol) -> bool| {
        let conditions = patches.iter_mut().flat_map(|patch| &mut patch.conditions);
        let mut is_read = false;
        for condition in conditions.filter(|condition| is_meant(&condition.symbol)) {
            (condition.value, condition.origin, is_read) = (value, Origin::Caller, true);
        }
        is_read
    };
    if let Some(volts) = options.given_reversal()?
        && !give(shift(volts, 3), &is_reversal)
    {
        return Err(Error::usage(
            "no channel here is given a reversal potential: set its own parameter, or the concentrations of its ion",
        ));
    }
    for (name, value) in &options.concentrations {
        if !(value.is_finite() && *value >= 0.0) {
            return Err(Error::usage("a concentration must be a finite number of mM that is not below 0"));
        }
        let is_named = |symbol: &Symbol| {
            matches!(symbol, Symbol::Ion(_, IonQuantity::Inner | IonQuantity::Outer)) && symbol.to_string() == *name
        };
        if !give(*value, &is_named) {
            return Err(Error::usage(format!("no channel here reads the concentration `{name}`")));
        }
    }
    Ok(())
}

/// Returns a warning if the channel is given a reversal potential, and its ion has no usual one.
pub fn doubt_of_reversal(patch: &Patch, is_read: impl Fn(&Symbol) -> bool) -> Option<String> {
    let is_made_up = |condition: &Condition| condition.origin == Origin::Default && condition.value == 0.0;
    let mut reversals = patch.conditions.iter().filter(|condition| is_reversal(&condition.symbol));
    let has_doubt = reversals.any(|condition| is_made_up(condition) && is_read(&condition.symbol));
    has_doubt.then(|| "has no reversal potential in these files, so 0 mV is taken: --reversal gives one".into())
}

fn is_reversal(symbol: &Symbol) -> bool {
    matches!(symbol, Symbol::Ion(_, IonQuantity::Reversal)) || symbol.name() == Some(Mechanism::REVERSAL)
}

/// Gives a value to each factor of the current that a `.mod` file leaves at 0 for its cell to set. Returns a warning
/// for each.
pub fn fill_in_density(patch: &mut Patch) -> Vec<String> {
    if patch.density.is_some() {
        return Vec::new();
    }
    let scales = clamped::scales(&patch.mechanism);
    let Mechanism { parameters, swept, .. } = &mut patch.mechanism;
    let mut warnings = Vec::new();
    for parameter in parameters.iter_mut().filter(|parameter| scales.contains(&parameter.name)) {
        if parameter.value == 0.0 && !swept.contains(&parameter.name) {
            parameter.value = STAND_IN_DENSITY;
            let symbol = Symbol::named(&parameter.name);
            patch.conditions.push(Condition { symbol, value: STAND_IN_DENSITY, origin: Origin::Default });
            warnings.push(format!("leaves `{}` at 0, so its currents are those of a stand-in", parameter.name));
        }
    }
    warnings
}

/// Lists the conditions that some expressions read, each with its value in SI units and where that comes from.
pub fn describe(patch: &Patch, is_read: impl Fn(&Symbol) -> bool) -> Map<String, Value> {
    let entry = |Condition { symbol, value, origin }: &Condition| {
        let (name, value, unit) = match symbol {
            Symbol::Celsius => ("temperature".into(), value + CELSIUS_ZERO, "K"),
            Symbol::Diameter => ("diameter".into(), value * 1e-6, "m"),
            Symbol::Area => ("area".into(), value * 1e-12, "m2"),
            Symbol::Ion(_, IonQuantity::Inner | IonQuantity::Outer) => (symbol.to_string(), *value, "mol/m3"),
            Symbol::Ion(_, IonQuantity::Current) => (symbol.to_string(), *value, "A/m2"),
            Symbol::Ion(_, IonQuantity::Reversal) => (symbol.to_string(), value * MILLI, "V"),
            _ => {
                let mut parameters = patch.mechanism.parameters.iter();
                let parameter = parameters.find(|parameter| symbol.name() == Some(&parameter.name));
                let (factor, unit) = in_si(parameter.map_or("", |parameter| &parameter.unit));
                (if is_reversal(symbol) { "erev".into() } else { symbol.to_string() }, value * factor, unit)
            }
        };
        let origin = match origin {
            Origin::Model => "model",
            Origin::Default => "default",
            Origin::Caller => "option",
        };
        (name, json!({ "value": tidy(value, value), "unit": unit, "origin": origin }))
    };
    patch.conditions.iter().filter(|condition| is_read(&condition.symbol)).map(entry).collect()
}

/// Returns the factor that takes the unit of a density's parameter to SI, and the SI unit. Any other unit stays.
fn in_si(unit: &str) -> (f64, &str) {
    match unit {
        "mV" => (MILLI, "V"),
        "S/cm2" | "mho/cm2" => (1e4, "S/m2"),
        "cm/ms" => (10.0, "m/s"),
        _ => (1.0, unit),
    }
}
