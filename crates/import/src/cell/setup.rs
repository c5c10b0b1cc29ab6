//! What a script has given to a mechanism, and whether all of its instances fit the equations that result.

use nmlcc_base::{Code, Result, shortest};

use super::description::{Description, PointProcess, name_in_neuron};
use super::instance::instances;
use crate::formula::{Formula, Input};
use crate::mechanism::{Definition, Mechanism, Parameter};
use crate::nmodl::Setup;

/// One `.mod` file may become this many mechanisms.
const MOST_VARIANTS: usize = 32;

/// Returns the values with which a mechanism is to be read, which are those of its first instance.
pub fn setup(name: &str, description: &Description) -> Setup {
    let Some(kind) = description.mechanisms.get(name) else { return Setup::default() };
    let mut values = kind.globals.clone();
    values.extend(instances(name, description).next().into_iter().flat_map(|first| first.variables()));
    Setup { values, tables: kind.tables.clone() }
}

/// Makes a mechanism of their own of the point processes for which the equations do not hold, since they have other
/// values of its fixed parameters. Returns the name of that, unless there are none, or too many mechanisms already.
pub fn split_off(name: &str, mechanism: &Mechanism, description: &mut Description) -> Option<String> {
    let differs = |point: &PointProcess| {
        let has_other =
            |fixed: &Parameter| point.values.get(&name_in_neuron(fixed)).is_some_and(|&it| it != fixed.default);
        point.mechanism == name && mechanism.fixed.iter().any(has_other)
    };
    let mut names = (2..=MOST_VARIANTS).map(|number| format!("{}_variant{number}", mechanism.name));
    let variant = names.find(|variant| !description.mechanisms.contains_key(variant))?;
    description.points.iter().find(|point| differs(point))?;
    description.mechanisms.insert(variant.clone(), description.mechanisms.get(name)?.clone());
    for point in description.points.iter_mut().filter(|point| differs(point)) {
        point.mechanism = variant.clone();
    }
    Some(variant)
}

/// Gives a mechanism the name that it has in the description, and makes a variable that follows a voltage its pointer.
/// It fails unless the equations then hold for every instance.
pub fn fit(name: &str, mut mechanism: Mechanism, description: &Description) -> Result<Mechanism> {
    mechanism.name = name.into();
    for parameter in &mechanism.fixed {
        let written = name_in_neuron(parameter);
        let mut values = instances(name, description).filter_map(|instance| instance.variable(&written));
        if let Some(other) = values.find(|&value| value != parameter.default) {
            let [first, other] = [parameter.default, other].map(shortest);
            let message = format!("`{written}` is {first} in one instance and {other} in another");
            let hint = "it bounds a loop, or switches off what cannot be carried, so it must have one value";
            return Err(Code::Unsupported.at(parameter.span, message).hint(hint));
        }
    }
    for point in description.placed_points(name) {
        point.peers.keys().try_for_each(|variable| make_pointer(variable, &mut mechanism))?;
    }
    let Some(pointer) = &mechanism.pointer else { return Ok(mechanism) };
    let is_astray = |point: &&PointProcess| !point.is_idle && !point.peers.contains_key(pointer);
    if let Some(point) = description.placed_points(name).find(is_astray) {
        let message = format!("`{pointer}` of {} follows something other than a voltage", point.name);
        return Err(Code::Unsupported.at(mechanism.span, message));
    }
    Ok(mechanism)
}

/// Lets a parameter be the voltage of the other cell. It fails if the mechanism has a pointer already, or takes events.
fn make_pointer(variable: &str, mechanism: &mut Mechanism) -> Result<()> {
    let Some(index) = mechanism.parameters.iter().position(|parameter| parameter.name == variable) else {
        return Ok(());
    };
    let parameter = mechanism.parameters.remove(index);
    if mechanism.pointer.is_some() || mechanism.on_event.is_some() {
        let error = Code::Unsupported.at(parameter.span, format!("`{variable}` follows a voltage"));
        return Err(error.hint("a point process can follow one voltage, and only if it has no NET_RECEIVE"));
    }
    let value = Formula::Input(Input::PeerVoltage);
    mechanism.derived.insert(0, Definition { name: parameter.name, unit: parameter.unit, value, span: parameter.span });
    mechanism.pointer = Some(variable.into());
    Ok(())
}
